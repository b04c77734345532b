"""The keys of a calibration study. docs/calibration.md explains each."""

from typing import Annotated, Any, Literal, Self

from pydantic import Field, field_validator, model_validator

from gridrisk.reliability_core.estimates import Stopping
from gridrisk.tasks.distribution.study import NetworkStudy, Selection
from gridrisk.tasks.settings import Amount, AnyCase, Count, Name, Number, Settings, Several, Simulation

CORRECTIONS = ("moments", "sensitivity", "self_adaptive", "evolution_strategy")  # in order of preference
DEFAULT_PERIODS = 100_000

Correction = Literal["moments", "sensitivity", "self_adaptive", "evolution_strategy"]
Positive = Annotated[Number, Field(gt=0, le=1e6)]
Factors = Annotated[Several[Annotated[Number, Field(ge=0, le=1000)]], Field(min_length=1, max_length=1000)]
Runs = Annotated[Count, Field(ge=2, le=1000)]


class Adjustable(Selection):
    """Lines, unless elements are named by id, kind or type."""

    @property
    def resolved(self) -> Selection:
        named = self.element_id or self.kind or self.component_type
        return self if named else Selection(kind=("line",), feeder=self.feeder)


class Targets(Settings):
    saifi: Amount | None = None
    saidi: Amount | None = None
    maifi: Amount | None = None


class Walk(Settings):
    sigma: Annotated[Number, Field(ge=0.001, le=10)] = 0.5
    max_iterations: Annotated[Count, Field(ge=1, le=100_000)] = 1000
    runs: Runs = 10
    require_dec: bool = False


class SelfAdaptive(Settings):
    parents: Annotated[Count, Field(ge=1, le=1000)] = 3
    children: Annotated[Count, Field(ge=1, le=1000)] = 12
    selection: Annotated[Literal["plus", "comma"], AnyCase] = "plus"
    generations: Annotated[Count, Field(ge=1, le=1000)] = 10
    runs: Runs = 3

    @model_validator(mode="after")
    def _selects(self) -> Self:
        if self.selection == "comma" and self.children <= self.parents:
            raise ValueError("comma selection needs more children than parents")
        return self


class FactorSweep(Settings):
    factors: Factors | None = None

    @classmethod
    def from_shorthand(cls, data: Any) -> Any:
        return {} if data is True else {"factors": data} if isinstance(data, list | tuple) else data


class Experiment(Adjustable):
    """Synthetic records of one feeder, whose selected elements have been altered."""

    name: Name
    true_factors: Factors = (1.0,)
    database_factors: Factors = (1.0,)
    sample_sizes: Annotated[Several[Annotated[Count, Field(ge=1, le=10_000)]], Field(min_length=1)] = (10,)
    records: Annotated[Count, Field(ge=10, le=1_000_000)] = 3000


class CalibrationStudy(NetworkStudy):
    observed: Name | None = None
    observed_load_points: Name | None = None
    observed_customers: Name | None = None
    period_length: Annotated[Literal["year", "month"], AnyCase] | None = None
    unknown_feeders: Annotated[Literal["refuse", "ignore"], AnyCase] = "refuse"
    methods: Several[Annotated[Literal["intrinsic_error", Correction], AnyCase]] = ("intrinsic_error", "moments")
    adjust: Adjustable = Adjustable()
    times: Annotated[Literal["repair", "all"], AnyCase] = "repair"
    correction: Annotated[Correction, AnyCase] | None = None
    correct: Annotated[Literal["detected", "all"], AnyCase] = "detected"
    confidence: Annotated[Number, Field(ge=0.5, le=0.999)] = 0.9
    class_width: Positive = 0.1
    class_width_h: Annotated[Number, Field(ge=0.001, le=1e6)] | None = None  # or the classes would end too soon
    resamples: Annotated[Count, Field(ge=1000, le=1_000_000)] = 20_000
    simulation: Simulation = Simulation()
    factor_model: Annotated[Literal["poisson", "chronological"], AnyCase] = "poisson"
    prior_events: Positive = 2.0
    targets: Targets | None = None
    evolution_strategy: Walk = Walk()
    self_adaptive: SelfAdaptive = SelfAdaptive()
    factor_sweep: FactorSweep | None = None
    evaluation: Several[Experiment] = ()

    @field_validator("factor_sweep", mode="before")
    @classmethod
    def _no(cls, value: Any) -> Any:
        return None if value is False else value

    @field_validator("evaluation")
    @classmethod
    def _named_apart(cls, cases: tuple[Experiment, ...]) -> tuple[Experiment, ...]:
        if len({case.name for case in cases}) < len(cases):
            raise ValueError("two experiments have the same name")
        return cases

    def runs(self, method: str) -> bool:
        """Without observations, only the sensitivity method has something to match."""
        return (method == "sensitivity" and self.targets is not None) or (
            method in self.methods and bool(self.observed)
        )

    @property
    def searches(self) -> bool:
        return self.runs("evolution_strategy") or self.runs("self_adaptive")

    @property
    def applied(self) -> str | None:
        """The method whose factors go into the calibrated network."""
        return self.correction or next(filter(self.runs, CORRECTIONS), None)

    @property
    def stopping(self) -> Stopping:
        simulation = self.simulation
        return simulation.stopping if simulation.years or simulation.beta else Stopping(DEFAULT_PERIODS)
