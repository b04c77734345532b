"""The keys that every kind of study shares, and the types that its own keys are built from."""

import os
import re
from dataclasses import dataclass
from typing import Annotated, Any, ClassVar, Self, TypeVar

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, model_validator

from gridrisk.reliability_core.estimates import Stopping
from gridrisk.reliability_core.laws import Family, Law, cv_of_shape
from gridrisk.tasks.problems import quoted
from gridrisk.tasks.reading.numbers import read_number
from gridrisk.tasks.text import Language, Text

Item = TypeVar("Item")
MAX_SAMPLES = 10**10
# Keys whose values often run to thousands, and seldom have three decimals.
_LARGE = re.compile(
    r"budget|cost|cost_per_km|parcel_b|unit_price|interruption_cost|\w+_cost_per_year|vrc|\w+_(kw|days)"
)
_SMALL = re.compile(r"factor|(?<!period)(?<!unavailability)_h$|cv$|shape$|sigma$")


def _number(value: Any, key: str | None, *, whole: bool = False) -> Any:
    if isinstance(value, bool):
        raise ValueError("should be a number, not true or false")
    if not isinstance(value, str):
        return value
    if re.fullmatch(r"[0-9]+(_[0-9]{3})*", value):
        return int(value)
    # Decimals take a point in YAML, so 1.234 is one. But a count or a sum of money could be thousands, as could
    # 1.500, whose last zero no decimal needs, unless the key never runs to thousands.
    text = value.strip()
    doubtful = whole or _LARGE.fullmatch(key or "") or (text.endswith("0") and not _SMALL.search(key or ""))
    return read_number(text, set() if doubtful else {"."}, whole=whole)


def _word(value: Any) -> Any:
    return value.strip().lower() if isinstance(value, str) else value


def _language(value: Any) -> Any:
    return re.sub(r"^(en|pt)[-_][a-z]{2}$", r"\1", _word(value)) if isinstance(value, str) else value


def _name(value: Any) -> Any:
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    if isinstance(value, str) and re.search(r"[\x00-\x1f]", value):
        raise ValueError(f"{quoted(value)} holds a control character; write Windows paths with /")
    return str(value) if type(value) is int else value


def _several(value: Any) -> Any:
    return [value] if isinstance(value, str | int | float | dict | os.PathLike) else value


Number = Annotated[
    float, BeforeValidator(lambda value, info: _number(value, info.field_name)), Field(allow_inf_nan=False)
]
Amount = Annotated[Number, Field(ge=0, le=1e15)]
Positive = Annotated[Number, Field(gt=0, le=1e15)]
Share = Annotated[Number, Field(ge=0, le=1)]
Count = Annotated[int, BeforeValidator(lambda value: _number(value, None, whole=True)), Field(ge=0)]
Name = Annotated[str, BeforeValidator(_name), Field(min_length=1)]
AnyCase = BeforeValidator(_word)
Several = Annotated[tuple[Item, ...], BeforeValidator(_several)]  # a list, or one value standing for a list


class Settings(BaseModel):
    """Frozen, and strict about unknown keys. A key left empty takes its default."""

    model_config = ConfigDict(extra="forbid", frozen=True)

    @model_validator(mode="before")
    @classmethod
    def _expand(cls, data: Any) -> Any:
        data = cls.from_shorthand(data)
        if not isinstance(data, dict):
            return data
        return {key: value for key, value in data.items() if value is not None or key not in cls.model_fields}

    @classmethod
    def from_shorthand(cls, data: Any) -> Any:
        """The keys that a bare value stands for."""
        return data


class Words(Settings):
    """The user's own text: one string, or one per language."""

    en: str = ""
    pt: str = ""

    @classmethod
    def from_shorthand(cls, data: Any) -> Any:
        return {"en": str(data)} if isinstance(data, str | int) else data

    @property
    def text(self) -> Text:
        return Text(self.en or self.pt, self.pt or self.en)


class TimeLaw(Settings):
    law: Annotated[Family, AnyCase] = "exponential"
    cv: Amount | None = None
    shape: Annotated[Number, Field(ge=0.04, le=2500)] | None = None

    @classmethod
    def from_shorthand(cls, data: Any) -> Any:
        return {"law": data} if isinstance(data, str) else data

    @model_validator(mode="after")
    def _possible(self) -> Self:
        if self.cv is not None and self.shape is not None:
            raise ValueError("give cv or shape, not both")
        self.to_law()
        return self

    def to_law(self) -> Law:
        return Law(self.law, self.cv if self.shape is None else cv_of_shape(self.law, self.shape))


Years = Annotated[Count, Field(ge=2, le=MAX_SAMPLES)]


class Simulation(Settings):
    """A fixed number of years, or a target precision between two bounds."""

    years: Years | None = None
    beta: Annotated[Number, Field(gt=0, lt=1)] | None = None
    min_years: Years | None = None
    max_years: Years | None = None
    seed: Annotated[Count, Field(lt=2**63)] = 1

    # A subclass that counts something else adds its name here, with the keys NAME, min_NAME and max_NAME.
    COUNTED: ClassVar[tuple[str, ...]] = ("years",)

    def counts(self, name: str) -> tuple[int | None, int | None, int | None]:
        """The fixed, least and most number of `name`."""
        return getattr(self, name), getattr(self, f"min_{name}"), getattr(self, f"max_{name}")

    @model_validator(mode="after")
    def _one_rule(self) -> Self:
        for name in self.COUNTED:
            fixed, least, most = self.counts(name)
            if fixed is not None and self.beta is not None:
                raise ValueError(f"give {name} or beta, not both; with --set, clear one as in simulation.{name}=null")
            if self.beta is None and (least or most):
                raise ValueError(f"min_{name} and max_{name} bound a run to a target beta; without one, give {name}")
            if least and most and least > most:
                raise ValueError(f"min_{name} is above max_{name}")
        return self

    def stopping_in(self, name: str) -> Stopping:
        fixed, least, most = self.counts(name)
        if self.beta is None:
            return Stopping(fixed or 10_000)
        most = most or max(10_000_000, least or 0)
        return Stopping(most, least or min(1000, most), self.beta)

    @property
    def stopping(self) -> Stopping:
        return self.stopping_in("years")


class Study(Settings):
    study: Annotated[str, AnyCase]
    title: Words | None = None
    language: Annotated[Language, BeforeValidator(_language)] = "en"
    assumptions: Several[Words] = ()


@dataclass(frozen=True)
class Inputs:
    """What reading any study gives. Each kind adds its own data."""

    study: Study
    name: str
    fingerprint: str
    hashes: dict[str, str]
    warnings: tuple[Text, ...]

    @property
    def cautions(self) -> list[Text]:
        """The study's stated assumptions, then what reading it turned up."""
        return [*(words.text for words in self.study.assumptions), *self.warnings]
