"""A scenario under one load model, ready for any method."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from gridrisk.reliability_core import LimitError
from gridrisk.reliability_core.composite.ac import AcNetwork
from gridrisk.reliability_core.composite.ac_correction import typical_losses
from gridrisk.reliability_core.composite.curtailment import EFFORTS, DcNetwork, NetworkModel, dc_network
from gridrisk.reliability_core.composite.draws import Source
from gridrisk.reliability_core.composite.load import Load, LoadModel, LoadStates, chronology, load_states, step_chain
from gridrisk.reliability_core.composite.measures import Columns
from gridrisk.reliability_core.composite.system import System
from gridrisk.reliability_core.estimates import Moments
from gridrisk.reliability_core.laws import law_table
from gridrisk.reliability_core.streams import stream_key
from gridrisk.tasks.composite.findings import Found, Sampled
from gridrisk.tasks.composite.inputs import CompositeInputs, Scenario
from gridrisk.tasks.composite.study import CompositeStudy, Method
from gridrisk.tasks.store import Arrays, Variable

EFFORT = Variable("effort", {"effort": len(EFFORTS)}, "", f"counts of {', '.join(EFFORTS)}", "float64", per_block=True)


@dataclass(frozen=True)
class Problem:
    inputs: CompositeInputs
    scenario: Scenario
    model: LoadModel

    @property
    def study(self) -> CompositeStudy:
        return self.inputs.study

    @property
    def system(self) -> System:
        return self.scenario.system

    @cached_property
    def columns(self) -> Columns:
        return Columns(self.system)

    @property
    def solves_ac(self) -> bool:
        """Whether the methods themselves use the AC model, and not the DC model with losses and a correction."""
        return self.scenario.circuit is not None and not self.study.ac.control_variate

    @cached_property
    def _lossless(self) -> Load:
        return replace(chronology(self.scenario.load, self.model, self.study.clusters), loss_mw=0.0)

    @cached_property
    def with_losses(self) -> Load:
        """The load of the DC model. For the AC model's sake, an allowance that is not given is worked out."""
        loss_mw = self.scenario.load.loss_mw
        if self.scenario.circuit and not loss_mw:
            loss_mw = typical_losses(self.ac_network, step_chain(self._lossless), self.source.of("losses"))
        return replace(self._lossless, loss_mw=loss_mw)

    @property
    def load(self) -> Load:
        return self._lossless if self.solves_ac else self.with_losses

    def load_states(self, load: Load) -> LoadStates:
        # δ presumes that less load never does harm, and under AC it may: voltages rise.
        if self.scenario.circuit and self.model == "hourly":
            return step_chain(load)
        return load_states(load, self.model, self.system.buses.area)

    @cached_property
    def ac_network(self) -> AcNetwork:
        assert self.scenario.circuit is not None
        network = AcNetwork(self.system, self.scenario.circuit, self.linear_network)
        return network.primed(step_chain(self._lossless).points)

    @cached_property
    def linear_network(self) -> DcNetwork:
        try:
            return dc_network(self.system, meshed=self.study.network_model != "single_node")
        except np.linalg.LinAlgError:
            raise LimitError("the reactances cancel around a loop, so the DC flow has no solution") from None

    @property
    def network(self) -> NetworkModel:
        return self.ac_network if self.solves_ac else self.linear_network

    @property
    def work_per_state(self) -> float:
        """Roughly what solving a state costs, in the units of `block_rows`."""
        if self.solves_ac:
            return 5000.0
        return (len(self.system.components) + self.system.buses.ids.size * self.system.branches.ids.size / 10) / 8

    @property
    def source(self) -> Source:
        return Source(self.study.simulation.seed, stream_key(f"composite {self.scenario.name}"))

    @property
    def laws(self) -> np.ndarray:
        return law_table([self.study.laws.failure.to_law(), self.study.laws.repair.to_law()])

    def identity(self, method: str) -> str:
        return f"{self.inputs.fingerprint} {self.scenario.name} {self.model} {method}"

    def found(self, method: Method, values: dict, simulation: Sampled | None, effort: np.ndarray) -> Found:
        about = method, self.model, self.scenario.name, self.columns, self.system.names
        return Found(*about, values, [simulation] if simulation else [], effort)


def moments_variable(columns: int) -> Variable:
    meaning = "of every measure: its total, the mean of its batches and their squared deviations"
    return Variable("moments", {"moment": 3, "measure": columns}, "", meaning, "float64", per_block=True)


def stored_moments(arrays: Arrays, rows: int, batch: int = 1) -> Moments:
    total, mean, squares = arrays["moments"]
    return Moments(rows, total, batch, rows // batch, mean, squares)
