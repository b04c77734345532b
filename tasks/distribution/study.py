"""The keys of a distribution study. docs/distribution.md explains each."""

from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import Field, ValidationInfo, field_validator, model_validator

from gridrisk.reliability_core import HOURS_PER_YEAR
from gridrisk.reliability_core.distribution.network import Operation
from gridrisk.reliability_core.distribution.weather import Storms, Weather
from gridrisk.reliability_core.markov import AbsorbingChain
from gridrisk.tasks.contracts.study import Contracts
from gridrisk.tasks.settings import (
    Amount,
    AnyCase,
    Count,
    Name,
    Number,
    Settings,
    Several,
    Simulation,
    Study,
    TimeLaw,
)

Limits = Annotated[Several[Amount], Field(max_length=50)]


class Meshed(Settings):
    order: Annotated[Count, Field(ge=1, le=20)] = 2
    loop_faults: Annotated[Literal["self_clearing", "devices"], AnyCase] = "self_clearing"


class DeviceTimes(Settings):
    """For the devices whose rows give none."""

    manual_h: Annotated[Amount, Field(le=HOURS_PER_YEAR)] | None = None
    remote_h: Annotated[Amount, Field(le=HOURS_PER_YEAR)] | None = None


class Laws(Settings):
    failure: TimeLaw = TimeLaw()
    repair: TimeLaw = TimeLaw()
    switching: TimeLaw = TimeLaw()


class Selection(Settings):
    """The elements that match every list given."""

    element_id: Several[Name] = ()
    kind: Several[Annotated[Name, AnyCase]] = ()
    feeder: Several[Name] = ()
    component_type: Several[Name] = ()


class RateMultiplier(Selection):
    factor: Amount


class PlannedOutage(Selection):
    per_year: Annotated[Number, Field(ge=1e-9, le=365)]  # of each element
    duration_h: Annotated[Number, Field(gt=0, le=HOURS_PER_YEAR)]
    law: TimeLaw = TimeLaw(law="constant")
    notified: bool = True


class StormModel(Settings):
    per_year: Annotated[Number, Field(ge=1e-6, le=365)]
    duration_h: Annotated[Number, Field(ge=0.01)]
    rate_factor: Annotated[Number, Field(ge=1, le=100_000)]
    repair_factor: Annotated[Number, Field(ge=1, le=100)] = 1.0
    switching_factor: Annotated[Number, Field(ge=1, le=100)] = 1.0
    emergency_share: Annotated[Number, Field(ge=0, le=1)] = 0.0

    @model_validator(mode="after")
    def _exceptional(self) -> Self:
        if self.per_year * self.duration_h > HOURS_PER_YEAR / 2:
            raise ValueError("per_year times duration_h is more than half of the year; duration_h is that of one storm")
        return self


class NetworkStudy(Study):
    """The keys that say what a network is and how it is run, for any study of one."""

    network: Name
    ties: Annotated[Literal["network", "ideal", "none"], AnyCase] = "network"
    restoration: Annotated[Literal["fixed", "race", "none"], AnyCase] = "fixed"
    switching: Annotated[Literal["failed_element", "device"], AnyCase] = "failed_element"
    device_times: DeviceTimes = DeviceTimes()
    upstream_restoration: bool = True
    meshed: Meshed | None = None
    laws: Laws = Laws()
    min_duration_h: Amount = 0.0
    rate_multipliers: Several[RateMultiplier] = ()
    allow_high_rates: bool = False

    @field_validator("meshed", mode="before")
    @classmethod
    def _yes_or_no(cls, value: Any) -> Any:
        if isinstance(value, bool | str):
            return {"true": {}, "yes": {}, "false": None, "no": None}.get(str(value).lower(), value)
        return value

    @field_validator("device_times")
    @classmethod
    def _by_device(cls, times: DeviceTimes, info: ValidationInfo) -> DeviceTimes:
        if times != DeviceTimes() and info.data.get("switching") == "failed_element":
            raise ValueError("has no effect unless you also set switching: device")
        return times

    @property
    def operation(self) -> Operation:
        loop_faults = (self.meshed or Meshed()).loop_faults
        return Operation(
            self.ties, self.restoration, self.switching, loop_faults, self.min_duration_h, self.upstream_restoration
        )


class Cost(Settings):
    file: Name | None = None
    curve: Name | None = None

    @classmethod
    def from_shorthand(cls, data: Any) -> Any:
        return {"curve": data} if isinstance(data, str) else data


class LoadCurve(Settings):
    file: Name
    column: Name = "load_pu"
    step_h: Annotated[Number, Field(ge=1 / 60, le=8760)] = 1.0

    @classmethod
    def from_shorthand(cls, data: Any) -> Any:
        return {"file": data} if isinstance(data, str) else data


class Exceedance(Settings):
    fic: Limits = ()
    dic: Limits = ()
    dmic: Limits = ()
    saifi: Limits = ()
    saidi: Limits = ()
    ens: Limits = ()


class Risk(Settings):
    quantiles: Annotated[Several[Annotated[Number, Field(gt=0, lt=1)]], Field(max_length=50)] = (
        0.5,
        0.9,
        0.99,
    )
    exceedance: Exceedance = Exceedance()
    cemi: Annotated[Several[Count], Field(max_length=50)] = (3,)
    celid_total_h: Limits = (12.0,)
    celid_single_h: Limits = (4.0,)
    duration_h: Limits = (2.0, 6.0)


class DurationChain(Settings):
    name: Name
    entry: Annotated[tuple[Number, ...], Field(min_length=1, max_length=300)]
    generator: tuple[tuple[Number, ...], ...]

    @model_validator(mode="after")
    def _absorbs(self) -> Self:
        if len({len(row) for row in self.generator}) != 1:
            raise ValueError("the generator's rows must all have the same length")
        self.chain()
        return self

    def chain(self) -> AbsorbingChain:
        return AbsorbingChain(np.array(self.entry), np.array(self.generator))


class NetworkSimulation(Simulation):
    monitor: Annotated[Literal["system", "feeder", "load_point"], AnyCase] = "system"


class ExposedStudy(NetworkStudy):
    """The keys that say what weather a network meets, and what its interruptions cost."""

    cost: Cost | None = None
    seasons: Several[Amount] | None = None
    storms: StormModel | None = None
    contracts: Contracts = ()

    @property
    def weather(self) -> Weather | None:
        if not (self.seasons or self.storms):
            return None
        return Weather(self.seasons, Storms(**self.storms.model_dump()) if self.storms else Storms())

    @field_validator("seasons")
    @classmethod
    def _twelve(cls, factors: tuple[float, ...]) -> tuple[float, ...]:
        if len(factors) != 12:
            raise ValueError(f"needs a factor for each of the 12 months, not {len(factors)}; write 0.5 and not 0,5")
        if not any(factors):
            raise ValueError("the factors are all 0")
        return factors


class DistributionStudy(ExposedStudy):
    methods: Annotated[Several[Annotated[Literal["analytical", "monte_carlo"], AnyCase]], Field(min_length=1)] = (
        "analytical",
        "monte_carlo",
    )
    simulation: NetworkSimulation = NetworkSimulation()
    load_curve: LoadCurve | None = None
    risk: Risk = Risk()
    duration_chains: Several[DurationChain] = ()
    planned_outages: Several[PlannedOutage] = ()

    @field_validator("duration_chains")
    @classmethod
    def _named_apart(cls, chains: tuple[DurationChain, ...]) -> tuple[DurationChain, ...]:
        if len({chain.name for chain in chains}) < len(chains):
            raise ValueError("two chains have the same name")
        return chains
