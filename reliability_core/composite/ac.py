"""The curtailment of states of an AC network: a power flow where one keeps every limit, or else an optimal flow."""

import hashlib
from collections import Counter
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from gridrisk.reliability_core.composite.circuit import (
    Circuit,
    Island,
    Operation,
    admittance,
    branch_powers,
    two_ports,
)
from gridrisk.reliability_core.composite.curtailment import MOST_CACHED, DcNetwork, Shortfall, islands
from gridrisk.reliability_core.composite.load import Points
from gridrisk.reliability_core.composite.optimal_flow import OptimalFlow, Optimum
from gridrisk.reliability_core.composite.power_flow import power_flow
from gridrisk.reliability_core.composite.system import BASE_MVA, System

LEAST_AC_SHED_MW = 1e-3  # an interior-point method stops just short of zero
_MOST_CELLS = 2e6  # of the admittance matrices kept
_BANDS = 20  # of load up to the peak
_MOST_SETTINGS, _TRIES = 40, 5  # remembered for each network, and tried on a state


class Outcome(NamedTuple):
    """A solved state, in MW."""

    shed: np.ndarray  # by bus
    explained: float  # the part of it that the DC model gives if told the losses
    losses: float
    unsolved: bool
    at_rating: bool


class _Layout(NamedTuple):
    """The network under some outages."""

    ratings: np.ndarray
    reach: np.ndarray  # by bus, the sum of its ratings
    part: np.ndarray


# By the branches in service: operating points that shed nothing, each with its total demand.
Settings = dict[bytes, list[tuple[float, Operation]]]


@dataclass(frozen=True)
class AcNetwork:
    system: System
    circuit: Circuit
    linear: DcNetwork
    settings: Settings = field(default_factory=dict)
    single_node = False

    def __call__(self, points: Points) -> "AcEvaluator":
        return AcEvaluator(self, points)

    def primed(self, points: Points) -> "AcNetwork":
        """With settings for the intact system in each band of load, which every block then starts with."""
        evaluate, whole = self(points), np.zeros(len(self.system.components), np.uint8)
        bands = (_BANDS * points.total_mw / self.system.buses.peak_mw.sum()).astype(int)
        for band in np.unique(bands):
            within = np.flatnonzero(bands == band)
            evaluate.solve(whole, within[np.argsort(points.total_mw[within], kind="stable")[within.size // 2]])
        return replace(self, settings=evaluate.settings)


class AcEvaluator:
    monotone = False  # light load can raise voltages past their limits

    def __init__(self, network: AcNetwork, points: Points) -> None:
        self.effort: Counter[str] = Counter()
        self.settings = {key: list(known) for key, known in network.settings.items()}
        self._network, self._points, self._optimal = network, points, OptimalFlow(network.circuit)
        self._known: dict[tuple[bytes, int], Outcome] = {}
        self._layouts: dict[bytes, _Layout] = {}
        self._ports: dict[tuple[int, bytes], tuple[np.ndarray, np.ndarray]] = {}
        self._short: Optimum | None = None  # the last optimum that shed load

    def _layout(self, state: np.ndarray) -> _Layout:
        system = self._network.system
        branches, buses = system.branches, system.buses.ids.size
        ratings = np.where(state[system.units.ids.size :] > 0, 0.0, branches.ratings[int(state.any())] / BASE_MVA)
        if (key := ratings.tobytes()) not in self._layouts:
            reach = np.bincount(branches.ends.ravel(), np.repeat(ratings, 2), buses)
            self._layouts[key] = _Layout(ratings, reach, islands(buses, branches.ends[(ratings > 0) & ~branches.link]))
        return self._layouts[key]

    def conditions(self, state: np.ndarray, point: int) -> Island:
        """The whole network in a state, before it is cut into islands."""
        system, circuit, points = self._network.system, self._network.circuit, self._points
        units, peak = system.units, system.buses.peak_mw
        mw = units.capacity[np.arange(units.ids.size), state[: units.ids.size]]
        running = (mw > 0) | (state[: units.ids.size] == 0)
        reactive = np.array([np.bincount(units.bus, limit * running, peak.size) for limit in circuit.reactive_range])
        if points.availability.size:
            mw = mw * np.append(points.availability[point], 1.0)[units.series]
        active = (points.factors[point, :, None] * points.peaks).sum(axis=0)
        level = np.divide(active, peak, out=np.full(peak.size, active.sum() / peak.sum()), where=peak > 0)
        supply = np.bincount(units.bus, mw, peak.size) / BASE_MVA, reactive + circuit.condenser_range
        demand, layout = active / BASE_MVA + 1j * level * circuit.reactive_peak, self._layout(state)
        return Island(np.ones(peak.size, bool), layout.part, *supply, demand, layout.ratings)

    def islands(self, whole: Island) -> list[Island]:
        """Those that have both load and generation. A link cannot feed a part that has no unit to hold its voltage."""
        part, circuit = whole.references, self._network.circuit
        if not part.any():
            return [whole._replace(references=np.array([whole.capacity.argmax()]))] * bool(whole.capacity.any())
        fed, found = (np.bincount(part, whole.capacity) > 0)[part], []
        served = (whole.ratings > 0) & fed[circuit.ends].all(axis=1)
        island = islands(part.size, circuit.ends[served]) if circuit.link.any() else part
        for label in np.unique(island[fed & (whole.demand.real > 0)]):
            live = fed & (island == label)
            references = np.array([(whole.capacity * (part == each)).argmax() for each in np.unique(part[live])])
            ratings = np.where(served & live[circuit.ends[:, 0]], whole.ratings, 0.0)
            own = whole.capacity * live, whole.reactive_range * live, whole.demand * live
            found.append(Island(live, references, *own, ratings))
        return found

    def _flows_within_limits(self, island: Island, layout: _Layout, setting: Operation) -> float | None:
        """The losses of a power flow with these voltages, taps and shunts, if it keeps every limit. Links stay idle."""
        circuit, served = self._network.circuit, island.ratings > 0
        if (key := (id(setting), served.tobytes())) not in self._ports:
            if len(self._ports) * island.live.size**2 > _MOST_CELLS:
                self._ports.clear()
            tap = setting.tap.clip(*circuit.tap_range)
            ports = two_ports(circuit, tap, served)
            self._ports[key] = ports, admittance(circuit, ports, setting.shunt.clip(*circuit.shunt_range))
        (ports, matrix), phasors, losses = self._ports[key], np.zeros(island.live.size, complex), 0.0
        self.effort["power_flows"] += 1
        for reference in island.references:
            at = np.flatnonzero(layout.part == layout.part[reference])
            demand, (lowest, highest) = island.demand[at], circuit.voltage_range[:, at]
            # Units share the load in proportion, but leave room for reactive power on a bus's own branches.
            usable = np.minimum(island.capacity[at], demand.real + 0.85 * layout.reach[at])
            own = matrix if at.size == len(matrix) else matrix[np.ix_(at, at)]
            start = setting.voltage[at], setting.angle[at], int(np.searchsorted(at, reference))
            flow = power_flow(own, demand, 0 * usable, usable, island.reactive_range[:, at], *start)
            if not (flow and 0 <= flow.slack <= 1 and ((lowest <= flow.voltage) & (flow.voltage <= highest)).all()):
                return None
            phasors[at] = flow.voltage * np.exp(1j * flow.angle)
            losses += flow.slack * usable.sum() - demand.real.sum()
        return losses if (np.abs(branch_powers(circuit, ports, phasors)) <= island.ratings).all() else None

    def _screen(self, island: Island, layout: _Layout, level: float) -> float | None:
        """Try the settings that served this network, and then the intact one, at the nearest loads."""
        if island.capacity.sum() > island.demand.real.sum():
            served = island.ratings > 0
            for network in dict.fromkeys((served.tobytes(), np.ones_like(served).tobytes())):
                for _, setting in sorted(self.settings.get(network, ()), key=lambda known: abs(known[0] - level))[
                    :_TRIES
                ]:
                    if (losses := self._flows_within_limits(island, layout, setting)) is not None:
                        return losses
        return None

    def optimise(self, island: Island) -> Operation | None:
        short = island.capacity.sum() < 1.01 * island.demand.real.sum()
        optimum = self._optimal(island, self._short if short else None)
        self.effort["optimal_flows"] += 1
        if optimum and short and island.live.all():
            self._short = optimum
        return optimum.point if optimum else None

    def _solve(self, state: np.ndarray, point: int, whole: Island, rated: bool) -> Outcome:
        circuit, layout = self._network.circuit, self._layout(state)
        level = whole.demand.real.sum()
        shed, losses, unsolved, at_rating = whole.demand.real.copy(), 0.0, False, False
        for island in self.islands(whole):
            if rated and (lost := self._screen(island, layout, level)) is not None:
                shed[island.live], losses = 0.0, losses + lost
            elif found := self.optimise(island):
                own, served = found.shed.clip(0.0), island.ratings > 0
                shed[island.live] = (own * (own * BASE_MVA > LEAST_AC_SHED_MW))[island.live]
                losses += found.active.sum() + own.sum() - island.demand.real.sum()
                powers = branch_powers(
                    circuit, two_ports(circuit, found.tap, served), found.voltage * np.exp(1j * found.angle)
                )
                at_rating |= bool((served & (np.abs(powers + found.transfer) > island.ratings - 1e-4)).any())
                known = self.settings.setdefault(served.tobytes(), [])
                if rated and served.any() and not shed[island.live].any() and len(known) < _MOST_SETTINGS:
                    known.append((level, found))
            else:
                unsolved = True
        outcome = Outcome(shed * BASE_MVA, 0.0, losses * BASE_MVA, unsolved, at_rating)
        return self._by_the_rule(state, point, outcome, whole) if rated and shed.any() and not unsolved else outcome

    def _by_the_rule(self, state: np.ndarray, point: int, outcome: Outcome, whole: Island) -> Outcome:
        """Split what the DC model explains as it does. The optimum sheds wherever saves a trace of losses."""
        demand, points, first = whole.demand.real * BASE_MVA, self._points, np.zeros(1, np.int64)
        factors = points.factors[[point]] * (1 + outcome.losses / demand.sum())
        linear = self._network.linear(Points(factors, points.peaks, points.availability[[point]]))
        shed, total = linear(state[None].copy(), first, first).shed.sum(axis=0), outcome.shed.sum()
        explained = total if shed.sum() > total - 10 * LEAST_AC_SHED_MW else shed.sum()
        split = shed * explained / (shed.sum() or 1.0) + outcome.shed * (1 - explained / total)
        fits = shed.any() and (split <= demand + LEAST_AC_SHED_MW).all()
        return outcome._replace(shed=split if fits else outcome.shed, explained=explained)

    def solve(self, state: np.ndarray, point: int) -> Outcome:
        whole = self.conditions(state, point)
        equipment = whole.capacity.tobytes() + whole.reactive_range.tobytes() + whole.ratings.tobytes()
        key = hashlib.blake2b(equipment, digest_size=16).digest(), int(point)
        if key not in self._known:
            if len(self._known) >= MOST_CACHED:
                self._known.clear()
                self._layouts.clear()
            self._known[key] = self._solve(state, point, whole, rated=True)
        return self._known[key]

    def causes(self, state: np.ndarray, point: int) -> np.ndarray:
        """The MW shed as limits are added: losses, voltage and reactive power, ratings; then if unsolved."""
        outcome = self.solve(state, point)
        total = unrated = outcome.shed.sum()
        if outcome.unsolved:
            return np.array([np.nan, np.nan, np.nan, total])
        if outcome.at_rating and total > outcome.explained:
            whole = self.conditions(state, point)
            ratings = np.where((whole.ratings > 0) & ~self._network.circuit.link, np.inf, whole.ratings)
            relaxed = self._solve(state, point, whole._replace(ratings=ratings), rated=False)
            unrated = np.clip(relaxed.shed.sum(), outcome.explained, total)
        return np.array([outcome.explained, unrated, total, total])

    def __call__(self, states: np.ndarray, rows: np.ndarray, points: np.ndarray) -> Shortfall:
        pairs = list(zip(rows.tolist(), points.tolist(), strict=True))
        solved = {pair: self.solve(states[pair[0]], pair[1]) for pair in dict.fromkeys(pairs)}
        failing = {pair for pair, outcome in solved.items() if outcome.shed.any()}
        failed = np.flatnonzero([pair in failing for pair in pairs])
        shed = np.array([solved[pairs[k]].shed for k in failed]).reshape(-1, self._points.peaks.shape[1])
        unsolved = np.array([solved[pairs[k]].unsolved for k in failed], bool)
        self.effort.update(states=len(pairs), unsolved=int(unsolved.sum()))
        return Shortfall(failed, shed, unsolved)
