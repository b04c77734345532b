"""The keys of a distribution study. docs/distribution.md explains each."""

from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import Field, field_validator, model_validator

from gridrisk.reliability_core.distribution.network import Operation
from gridrisk.reliability_core.markov import AbsorbingChain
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


class Laws(Settings):
    failure: TimeLaw = TimeLaw()
    repair: TimeLaw = TimeLaw()
    switching: TimeLaw = TimeLaw()


class RateMultiplier(Settings):
    """A factor on the failure rates of the elements that match every list given."""

    factor: Amount
    element_id: Several[Name] = ()
    kind: Several[Annotated[Name, AnyCase]] = ()
    feeder: Several[Name] = ()
    component_type: Several[Name] = ()


class NetworkStudy(Study):
    """The keys that say what a network is and how it is run, for any study of one."""

    network: Name
    ties: Annotated[Literal["network", "ideal", "none"], AnyCase] = "network"
    restoration: Annotated[Literal["fixed", "race", "none"], AnyCase] = "fixed"
    switching: Annotated[Literal["failed_element", "device"], AnyCase] = "failed_element"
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

    @property
    def operation(self) -> Operation:
        loop_faults = (self.meshed or Meshed()).loop_faults
        return Operation(self.ties, self.restoration, self.switching, loop_faults, self.min_duration_h)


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


class DistributionStudy(NetworkStudy):
    methods: Annotated[Several[Annotated[Literal["analytical", "monte_carlo"], AnyCase]], Field(min_length=1)] = (
        "analytical",
        "monte_carlo",
    )
    simulation: NetworkSimulation = NetworkSimulation()
    cost: Cost | None = None
    load_curve: LoadCurve | None = None
    risk: Risk = Risk()
    duration_chains: Several[DurationChain] = ()

    @field_validator("duration_chains")
    @classmethod
    def _named_apart(cls, chains: tuple[DurationChain, ...]) -> tuple[DurationChain, ...]:
        if len({chain.name for chain in chains}) < len(chains):
            raise ValueError("two chains have the same name")
        return chains
