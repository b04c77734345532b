"""The keys of a distribution study over many networks. docs/utility.md explains them."""

from typing import Any

from pydantic import field_validator

from gridrisk.tasks.distribution.study import DistributionStudy, NetworkSimulation


class ManyNetworks(DistributionStudy):
    by_feeder: bool = False
    list_load_points: bool | None = None


class UtilityStudy(ManyNetworks):
    @field_validator("contracts", "duration_chains")
    @classmethod
    def _one_network_only(cls, given: Any) -> Any:
        if given:
            raise ValueError("needs a study of one network, read whole")
        return given

    @field_validator("simulation")
    @classmethod
    def _no_load_points(cls, simulation: NetworkSimulation) -> NetworkSimulation:
        if simulation.monitor == "load_point":
            raise ValueError("over many networks, monitor is system or feeder")
        return simulation
