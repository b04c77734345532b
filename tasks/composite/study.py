"""The keys of a composite study. docs/composite.md explains each."""

from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import Field, field_validator, model_validator

from gridrisk.reliability_core.composite.load import LoadModel
from gridrisk.reliability_core.estimates import Stopping
from gridrisk.reliability_core.load_curves import Rounding
from gridrisk.tasks.settings import (
    Amount,
    AnyCase,
    Count,
    Name,
    Number,
    Settings,
    Several,
    Share,
    Simulation,
    Study,
    TimeLaw,
    Years,
)

Method = Literal[
    "convolution",
    "enumeration",
    "non_sequential",
    "one_step",
    "pseudo_sequential",
    "markov_pseudo_sequential",
    "pseudo_chronological",
    "sequential",
]
EXACT = ("convolution", "enumeration")
BY_LOAD_MODEL = (*EXACT, "non_sequential")  # the others follow the curve itself
DEFAULT_BETA = 0.02
# What a run to a target counts: the least that it may, and by default the least and the most that it does.
_BOUNDS = {"samples": (1000, 1000, 100_000_000), "years": (20, 100, 200_000)}

Factor = Annotated[Number, Field(gt=0, le=100)]


class LoadKeys(Settings):
    file: Name | None = None
    factors: Name | None = None
    column: Name | None = None
    areas: dict[Name, Name] = Field(default_factory=dict)
    buses: dict[Name, Name] = Field(default_factory=dict)
    classes: dict[Name, Name] = Field(default_factory=dict)
    unit: Annotated[Literal["pu", "mw"], AnyCase] | None = None
    step_h: Annotated[Number, Field(ge=1 / 60, le=8784)] = 1.0
    rounding: Annotated[Rounding, AnyCase] = "none"
    full_correlation: bool = False

    @classmethod
    def from_shorthand(cls, data: Any) -> Any:
        return {"file": data} if isinstance(data, str) else data

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        if bool(self.file) == bool(self.factors):
            raise ValueError("give file, a table of curves, or factors, a folder of weekly, daily and hourly factors")
        if self.factors and (self.column or self.areas or self.buses or self.classes or self.unit):
            raise ValueError("factors make one curve for all buses; column, areas, buses, classes and unit need a file")
        if self.classes and (self.column or self.areas or self.buses or self.unit == "mw"):
            raise ValueError("classes are per unit and give every bus its curve; drop column, areas, buses and unit")
        return self


class Availability(Settings):
    file: Name
    unit: Annotated[Literal["pu", "mw"], AnyCase] | None = None

    @classmethod
    def from_shorthand(cls, data: Any) -> Any:
        return {"file": data} if isinstance(data, str) else data


class Forecast(Settings):
    """The error of the load forecast: a normal law, or factors with their probabilities."""

    sd_pct: Annotated[Number, Field(ge=0, le=30)] | None = None
    factors: Annotated[Several[Factor], Field(max_length=25)] = ()
    probabilities: Several[Annotated[Number, Field(gt=0, le=1)]] = ()

    @model_validator(mode="after")
    def _a_law(self) -> Self:
        if (self.sd_pct is None) != bool(self.factors) or len(self.factors) != len(self.probabilities):
            raise ValueError("give sd_pct, or as many factors as probabilities")
        if self.factors and abs(sum(self.probabilities) - 1) > 1e-3:
            raise ValueError(f"the probabilities sum to {sum(self.probabilities):g}, not 1")
        return self


class OutOfService(Settings):
    units: Several[Name] = ()
    branches: Several[Name] = ()


class Shedding(Settings):
    rule: Annotated[Literal["proportional", "priority"], AnyCase] = "proportional"
    order: Several[Name] = ()

    @classmethod
    def from_shorthand(cls, data: Any) -> Any:
        return {"rule": data} if isinstance(data, str) else data

    @model_validator(mode="after")
    def _order_is_used(self) -> Self:
        if self.order and self.rule != "priority":
            raise ValueError("an order needs rule: priority")
        return self


class Cost(Settings):
    per_kwh: Amount | None = None
    file: Name | None = None

    @model_validator(mode="after")
    def _one_price(self) -> Self:
        if self.per_kwh is not None and self.file:
            raise ValueError("give per_kwh or file, not both")
        return self


class Laws(Settings):
    failure: TimeLaw = TimeLaw()
    repair: TimeLaw = TimeLaw()


class EnumerationKeys(Settings):
    max_order: Count | None = None
    max_branch_order: Count | None = None
    min_probability: Share = 1e-12
    max_states: Annotated[Count, Field(ge=1, le=5_000_000)] | None = None


class AcKeys(Settings):
    switch_shunts: bool = True
    move_taps: bool = True
    control_variate: bool = True
    samples: Annotated[Years, Field(ge=1000)] | None = None


class CompositeSimulation(Simulation):
    """The sequential method counts `years`, and the others `samples`."""

    samples: Years | None = None
    min_samples: Years | None = None
    max_samples: Years | None = None
    indices: Annotated[
        Several[Annotated[Literal["lolp", "lole", "epns", "eens", "lolf"], AnyCase]], Field(min_length=1)
    ] = ("lolp", "eens", "lolf")

    COUNTED: ClassVar[tuple[str, ...]] = ("years", "samples")

    def stopping_in(self, name: str) -> Stopping:
        # How many are enough depends on how rare failures are, so the default is a precision.
        (fixed, least, most), (floor, usual, limit) = self.counts(name), _BOUNDS[name]
        if fixed:
            return Stopping(fixed)
        most = most or max(limit, least or 0)
        return Stopping(most, max(least or min(usual, most), floor), self.beta or DEFAULT_BETA)


class WeightedScenario(Settings):
    """What it leaves out is as in the study."""

    name: Name
    probability: Annotated[Number, Field(gt=0, le=1)]
    system: Name | None = None
    out_of_service: OutOfService | None = None
    load: LoadKeys | None = None
    availability: Availability | None = None
    peak_factor: Factor | None = None
    peak_mw: Annotated[Amount, Field(gt=0)] | None = None


class CompositeStudy(Study):
    system: Name
    network_model: Annotated[Literal["single_node", "dc", "ac"], AnyCase] = "dc"
    ratings: Annotated[Literal["normal", "long_emergency", "short_emergency"], AnyCase] = "normal"
    loss_allowance_mw: Amount = 0.0
    area_column: Name | None = None
    out_of_service: OutOfService = OutOfService()
    load: LoadKeys | None = None
    availability: Availability | None = None
    peak_factor: Factor | None = None
    peak_mw: Annotated[Amount, Field(gt=0)] | None = None
    forecast_error: Forecast | None = None
    load_model: Annotated[Several[Annotated[LoadModel, AnyCase]], Field(min_length=1)] = ("hourly",)
    clusters: Annotated[Count, Field(ge=1)] = 36
    weighted_scenarios: Annotated[Several[WeightedScenario], Field(max_length=200)] = ()
    shedding: Shedding = Shedding()
    cost: Cost = Cost()
    currency: Annotated[Name, Field(max_length=12)] = "USD"
    period_h: Annotated[Number, Field(ge=1, le=87_840)] = 8760.0
    methods: Several[Annotated[Method, AnyCase]] = ()
    variance_reduction: Several[Annotated[Literal["control_variate", "importance_sampling"], AnyCase]] = ()
    enumeration: EnumerationKeys = EnumerationKeys()
    ac: AcKeys = AcKeys()
    laws: Laws = Laws()
    simulation: CompositeSimulation = CompositeSimulation()

    @field_validator("methods", "load_model", "variance_reduction")
    @classmethod
    def _each_once(cls, names: tuple[str, ...]) -> tuple[str, ...]:
        return tuple(dict.fromkeys(names))

    @property
    def default_method(self) -> Method:
        if any(self.simulation.counts("years")):
            return "sequential"
        exact = self.network_model == "single_node" and not any(self.simulation.counts("samples"))
        return "convolution" if exact else "non_sequential"

    @property
    def runs(self) -> list[tuple[Method, LoadModel]]:
        """Each method with each load model that makes a difference to it."""
        first = self.load_model[0]
        runs = []
        for method in self.methods:
            seen = set()
            for model in self.load_model:
                variant = model if method in BY_LOAD_MODEL or model in ("constant", "clustered") else "hourly"
                runs += [(method, model)] * (variant not in seen)
                seen.add(variant)
        return sorted(runs, key=lambda run: run[1] != first)
