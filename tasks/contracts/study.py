"""The keys of a contract, and of the rule sets behind it. docs/contracts.md explains each."""

import re
import unicodedata
from itertools import pairwise
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, field_validator, model_validator

from gridrisk.reliability_core.contracts.exclusions import StormRule
from gridrisk.reliability_core.contracts.incentives import Basis, Curve
from gridrisk.tasks.settings import Amount, AnyCase, Count, Name, Number, Positive, Settings, Several

VOLTAGES, AREAS = ("lv", "mv", "hv"), ("urban", "non_urban")
WIDTHS = tuple(step / 10 for step in range(10))


def _band(widths: tuple[float, ...]) -> tuple[float, ...]:
    if len(widths) not in (1, 2):
        raise ValueError("should be [below, above], as in [0.3, 0.2]; write 0.3 and not 0,3")
    if not 0 <= widths[0] < 1:
        raise ValueError(f"the band below the standard is a fraction of it, at least 0 and under 1, not {widths[0]:g}")
    if widths[-1] < 0:
        raise ValueError(f"the band above the standard is a fraction of it, at least 0, not {widths[-1]:g}")
    return widths[0], widths[-1]


def _curve(points: tuple[tuple[float, ...], ...]) -> Curve:
    if any(len(point) != 2 for point in points):
        raise ValueError("each point should be [value, amount]; write 0.5 and not 0,5")
    values = [point[0] for point in points]
    if any(b < a for a, b in pairwise([0, *values])):
        raise ValueError("the points' values must start at 0 or more, and never fall")
    if values.count(0) > 1 or any(a == b for a, b in zip(values, values[2:], strict=False)):
        raise ValueError("a jump is two points at one value above 0; for no interruption at all, jump at a FIC of 0.5")
    return tuple((point[0], point[1]) for point in points)


def _widths(value: Any) -> Any:
    return (WIDTHS if value else ()) if isinstance(value, bool) else value


DeadBand = Annotated[Several[Number], AfterValidator(_band)]
Points = Annotated[
    tuple[tuple[Annotated[Number, Field(ge=-1e15, le=1e15)], ...], ...], Field(max_length=100), AfterValidator(_curve)
]
DmicBasis = Annotated[Basis, AnyCase]
CurveAxis = Annotated[Literal["value", "standard"], AnyCase]


class Standards(Settings):
    fic: Positive | None = None
    dic: Positive | None = None
    dmic: Positive | None = None


class Curves(Settings):
    fic: Points = ()
    dic: Points = ()
    dmic: Points = ()


class PenaltyRules(Settings):
    """Caps are in yearly bills; there is none unless given."""

    penalty_factor: Amount
    penalty_cap: Amount | None = None
    dmic_basis: DmicBasis


class BonusRules(PenaltyRules):
    bonus_factor: Amount
    bonus_cap: Amount | None = None


class BandRules(BonusRules):
    dead_band: DeadBand


class CurveRules(BonusRules):
    curves: Curves = Curves()
    curve_axis: CurveAxis


class ByVoltage(Settings):
    lv: Amount | None = None
    mv: Amount | None = None
    hv: Amount | None = None

    @classmethod
    def from_shorthand(cls, data: Any) -> Any:
        return dict.fromkeys(cls.model_fields, data) if isinstance(data, str | int | float) else data


class Caps(Settings):
    """In monthly charges. A rule settles quarters or years only if it has a cap for them."""

    month: Positive
    quarter: Positive | None = None
    year: Positive | None = None


class Emergency(Settings):
    factor: Positive
    exponent: Annotated[Number, Field(ge=0, le=1)]


class CompensationRules(Settings):
    pays: Annotated[Literal["whole", "excess"], AnyCase]
    kei1: ByVoltage
    kei2: ByVoltage = ByVoltage()
    kei3: ByVoltage = ByVoltage()
    month_h: Positive
    min_duration_h: Amount
    minimum: Amount
    cap: Caps
    cap_on: Annotated[Literal["each_term", "total"], AnyCase]
    longer_periods: Annotated[Literal["net", "added"], AnyCase] | None = None
    limits: Name | None = None
    critical_day_deviations: Amount
    emergency: Emergency

    @model_validator(mode="after")
    def _periods_combine(self) -> Self:
        if (self.cap.quarter or self.cap.year) and not self.longer_periods:
            raise ValueError("a cap for quarters or years needs longer_periods: net or added")
        return self


class Limits(Settings):
    dic: Positive | None = None
    fic: Positive | None = None
    dmic: Positive | None = None
    dicri: Positive | None = None
    dise: Positive | None = None
    dic_quarter: Positive | None = None
    fic_quarter: Positive | None = None
    dic_year: Positive | None = None
    fic_year: Positive | None = None


class ConsumerSet(Settings):
    name: Name = "all"
    feeders: Several[Name] = ()  # by default, those of no other set
    dec: Positive
    fec: Positive
    critical_day_occurrences: Amount | None = None


class QCurves(Settings):
    parcel_b: Positive
    dec: Points = ()
    fec: Points = ()

    @model_validator(mode="after")
    def _given(self) -> Self:
        if not (self.dec or self.fec):
            raise ValueError("give a curve of Q in % against dec, fec or both; there is no default")
        if any(a[0] == b[0] for curve in (self.dec, self.fec) for a, b in pairwise(curve)):
            raise ValueError("a curve of Q has two points at one value; set a step's ends slightly apart")
        return self


_EVERY = {"name", "rule", "rule_set", "currency", "risk_levels", "storms"}
_YEARLY = {"standards", "price_per_kwh", "load_points", "binned_class_h"}
_BANDED = _YEARLY | {*BandRules.model_fields, "dead_band_sweep"}
_KEYS = {
    "penalty_2000": _YEARLY | {*PenaltyRules.model_fields},
    "pbr1": _BANDED,
    "pbr2": _BANDED,
    "piecewise": _YEARLY | {*CurveRules.model_fields},
    "compensation": {
        "values",
        "voltage_class",
        "area",
        "vrc",
        "vrc_per_kwh",
        "limits",
        "customers",
        "sets",
        "utility_customers",
        "q_component",
    },
}


class Contract(Settings):
    name: Name
    rule: Annotated[Literal["penalty_2000", "pbr1", "pbr2", "piecewise", "compensation"], AnyCase]
    rule_set: Name | None = None
    currency: Annotated[Name, Field(max_length=8)] | None = None
    risk_levels: Annotated[Several[Annotated[Number, Field(gt=0, lt=1)]], Field(min_length=1, max_length=10)] = (
        0.95,
        0.99,
    )
    storms: Annotated[StormRule, AnyCase] | None = None

    standards: Standards = Standards()
    price_per_kwh: Amount | None = None
    load_points: Name | None = None
    dead_band: DeadBand | None = None
    bonus_factor: Amount | None = None
    penalty_factor: Amount | None = None
    bonus_cap: Amount | None = None
    penalty_cap: Amount | None = None
    dmic_basis: DmicBasis | None = None
    curves: Curves | None = None
    curve_axis: CurveAxis | None = None
    dead_band_sweep: Annotated[
        Several[Annotated[Number, Field(ge=0, lt=1)]], Field(max_length=50), BeforeValidator(_widths)
    ] = ()
    binned_class_h: Annotated[Number, Field(ge=0.001, le=1000)] | None = None

    values: dict[str, Any] | None = None
    voltage_class: Annotated[Literal["lv", "mv", "hv"], AnyCase] | None = None
    area: Annotated[Literal["urban", "non_urban"], AnyCase] | None = None
    vrc: Amount | None = None
    vrc_per_kwh: ByVoltage = ByVoltage()
    limits: Limits = Limits()
    customers: Name | None = None
    sets: Several[ConsumerSet] = ()
    utility_customers: Annotated[Count, Field(ge=1, le=10**10)] | None = None
    q_component: QCurves | None = None

    @field_validator("vrc_per_kwh")
    @classmethod
    def _not_per_mwh(cls, prices: ByVoltage) -> ByVoltage:
        # Tariffs are published per MWh, and no wire charge comes near this limit per kWh.
        if (most := max(prices.model_dump(exclude_none=True).values(), default=0)) > 10:
            raise ValueError(f"{most:g} looks like a price per MWh; per kWh that is {most / 1000:g}")
        return prices

    @field_validator("name")
    @classmethod
    def _names_a_folder(cls, name: str) -> str:
        name = unicodedata.normalize("NFC", name)
        if not re.fullmatch(r"\w([\w .+%()-]{0,58}[\w%)])?", name):
            raise ValueError("also names a folder, so use up to 60 letters, digits, spaces and _ - . + % ( )")
        if name.casefold() in ("base", "zarr.json"):
            raise ValueError(f"{name!r} is taken by the study's own results")
        return name

    @model_validator(mode="after")
    def _keys_fit_the_rule(self) -> Self:
        if foreign := sorted(self.model_dump(exclude_defaults=True).keys() - _EVERY - _KEYS[self.rule]):
            raise ValueError(f"the rule {self.rule} takes no {', '.join(foreign)}")
        if self.rule != "compensation" and self.storms not in (None, "count", "excuse"):
            raise ValueError(f"under the rule {self.rule}, storms is count or excuse")
        return self

    @property
    def money(self) -> str:
        return self.currency or ("BRL" if self.rule == "compensation" else "USD")


def _named_apart(contracts: tuple[Contract, ...]) -> tuple[Contract, ...]:
    names = [contract.name.casefold() for contract in contracts]
    if twice := [contract.name for contract in contracts if names.count(contract.name.casefold()) > 1]:
        raise ValueError(f"two contracts are named {twice[0]!r}")
    return contracts


Contracts = Annotated[Several[Contract], Field(max_length=100), AfterValidator(_named_apart)]
