"""The keys of a transmission study. docs/transmission.md explains each."""

from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, field_validator, model_validator

from gridrisk.reliability_core.transmission.goodness import LEVELS
from gridrisk.tasks.reading.dates import DateOrder
from gridrisk.tasks.settings import AnyCase, Count, Name, Number, Settings, Several, Simulation, Study

EXEMPT_CAUSES = ("force_majeure", "special_protection", "other_plant", "system_operator", "maintenance_refused")
MAX_VARIANTS = 100


def _off(value: Any) -> Any:
    return None if value is False or str(value).strip().lower() in ("off", "none") else value


Factor = Annotated[Number, Field(ge=0, le=1e6)]
Minutes = Annotated[Number, Field(ge=0, le=1e6)]
Allowance = Annotated[Annotated[Count, Field(le=1000)] | None, BeforeValidator(_off)]
LawChoice = Annotated[Literal["auto", "weibull", "lognormal", "exponential"], AnyCase]


class Rule(Settings):
    preset: Annotated[Literal["computed_2001", "contract_2001", "literal_2001", "today"], AnyCase] | None = None
    kf: Factor | None = None
    kp: Factor | None = None
    k_tail: Factor | None = None
    allowance: Allowance = None
    min_duration_min: Minutes | None = None
    full_rate_min: Minutes | None = None
    floor_min: Minutes | None = None
    rule_set: Name | None = None
    values: dict[str, Any] | None = None

    @classmethod
    def from_shorthand(cls, data: Any) -> Any:
        return {"preset": data} if isinstance(data, str) else data


class Case(Settings):
    """A variant that changes several things at once. What it leaves out is as in `rule`."""

    name: Name
    kf: Factor | None = None
    kp: Factor | None = None
    k_tail: Factor | None = None
    allowance: Allowance = None


class Variants(Settings):
    allowance: Several[Annotated[Count, Field(le=1000)]] = ()
    kf: Several[Factor] = ()
    kf_over_kp: Several[Annotated[Factor, Field(ge=1e-3)]] = ()
    cases: Several[Case] = ()

    @model_validator(mode="after")
    def _few(self) -> Self:
        if len(self.allowance + self.kf + self.kf_over_kp + self.cases) > MAX_VARIANTS:
            raise ValueError(f"the limit is {MAX_VARIANTS} variants")
        return self


class Risk(Settings):
    levels: Annotated[Several[Annotated[Number, Field(gt=0, lt=1)]], Field(max_length=20)] = (0.95, 0.99)
    thresholds_pct: Annotated[Several[Annotated[Number, Field(gt=0, le=1e6)]], Field(max_length=50)] = (2.0,)

    @field_validator("levels")
    @classmethod
    def _with_the_headline(cls, levels: tuple[float, ...]) -> tuple[float, ...]:
        return tuple(sorted({0.95, *levels}))

    @field_validator("thresholds_pct")
    @classmethod
    def _each_once(cls, thresholds: tuple[float, ...]) -> tuple[float, ...]:
        return tuple(dict.fromkeys(thresholds))


class LawChoices(Settings):
    ttf: LawChoice = "auto"
    short: LawChoice = "auto"
    long: LawChoice = "auto"


class Tests(Settings):
    level: Number = 0.05
    subtract_fitted: bool = False
    ks: Annotated[Literal["binned", "exact"], AnyCase] = "binned"
    bins: Annotated[Literal["equal_count", "equal_width"], AnyCase] = "equal_count"

    @field_validator("level")
    @classmethod
    def _tabulated(cls, level: float) -> float:
        if level not in LEVELS:
            raise ValueError(f"should be one of {', '.join(map(str, LEVELS))}")
        return level


class History(Settings):
    outages: Name
    start: Name | None = None
    end: Name | None = None
    exempt_causes: Several[Name] = ()
    short_max_min: Annotated[Minutes, Field(gt=0)] = 10.0
    laws: LawChoices = LawChoices()
    tests: Tests = Tests()
    min_values: Annotated[Count, Field(ge=2)] = 2
    small_sample_sd: bool = False
    bootstrap: Annotated[Count, Field(le=10_000)] = 0

    @classmethod
    def from_shorthand(cls, data: Any) -> Any:
        return {"outages": data} if isinstance(data, str) else data

    @field_validator("bootstrap")
    @classmethod
    def _enough(cls, replicates: int) -> int:
        if 0 < replicates < 40:
            raise ValueError("an interval needs at least 40 replicates; 0 turns the bootstrap off")
        return replicates


class Settlement(Settings):
    events: Name
    functions: Name | None = None
    until: Name | None = None

    @classmethod
    def from_shorthand(cls, data: Any) -> Any:
        return {"events": data} if isinstance(data, str) else data


class TransmissionStudy(Study):
    assets: Name | None = None
    scheduled_hours: Name | None = None
    rule: Rule = Rule()
    methods: Annotated[Several[Annotated[Literal["analytical", "monte_carlo"], AnyCase]], Field(min_length=1)] = (
        "analytical",
        "monte_carlo",
    )
    simulation: Simulation = Simulation()
    variants: Variants = Variants()
    risk: Risk = Risk()
    history: History | None = None
    alternatives: Name | None = None
    settlement: Settlement | None = None
    date_order: Annotated[DateOrder, AnyCase] | None = None

    @property
    def preset(self) -> str:
        rule = self.rule
        return rule.preset or ("today" if self.settlement or rule.rule_set or rule.values else "computed_2001")
