"""The curtailment of many states on a single node or a DC network: the screen first, then the linear program."""

from collections import Counter
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Protocol

import numpy as np

from gridrisk.reliability_core.composite.dc_state import (
    CAPACITY,
    DEMAND,
    HIGHEST,
    LOWER,
    LOWEST,
    RATING,
    UPPER,
    VALUE,
    Grid,
    workspace,
)
from gridrisk.reliability_core.composite.linear_program import LinearProgram
from gridrisk.reliability_core.composite.load import Points
from gridrisk.reliability_core.composite.nearest_dispatch import share_out
from gridrisk.reliability_core.composite.screening import screen
from gridrisk.reliability_core.composite.system import LEAST_SHED_MW, Branches, System

# What an evaluator counts. A state is `unsplit` if its total is known but its split is the solver's own.
EFFORTS = ("states", "linear_programs", "power_flows", "optimal_flows", "unsolved", "unsplit")
MOST_CACHED = 20_000
_PUSH = 1e3  # per step of priority, against a pull towards proportion of at most 1


class Shortfall(NamedTuple):
    """The pairs that fail, in order, and the MW that each bus sheds. An unsolved state is taken to shed everything."""

    failed: np.ndarray
    shed: np.ndarray
    unsolved: np.ndarray


class Evaluator(Protocol):
    effort: Counter[str]
    monotone: bool  # a state that succeeds at one point does so at every point with more reserve

    def __call__(self, states: np.ndarray, rows: np.ndarray, points: np.ndarray) -> Shortfall:
        """Solve each pair of a row of component `states` and a point."""


class NetworkModel(Protocol):
    """Caches and warm starts live in an evaluator. Each block makes its own, so no block depends on another."""

    @property
    def single_node(self) -> bool: ...

    def __call__(self, points: Points) -> Evaluator: ...


def islands(buses: int, ends: np.ndarray) -> np.ndarray:
    """For each bus, the first bus of the island that these branches put it in."""
    first = np.arange(buses)
    while ((joined := first[ends])[:, 0] != joined[:, 1]).any():
        np.minimum.at(first, joined, joined.min(axis=1, keepdims=True))
        first = first[first]
    while (first != first[first]).any():
        first = first[first]
    return first


def shift_factors(buses: int, branches: Branches) -> np.ndarray:
    """The flow on each branch per MW that a bus sends to the first bus of its island."""
    incidence = np.zeros((buses, branches.ids.size))
    for side, sign in ((0, 1.0), (1, -1.0)):
        incidence[branches.ends[:, side], np.arange(branches.ids.size)] = sign * ~branches.link
    weighted = incidence / np.where(branches.link, 1.0, branches.reactance)
    free = islands(buses, branches.ends[~branches.link]) != np.arange(buses)
    shift = np.zeros_like(incidence)
    shift[free] = np.linalg.solve(weighted[free] @ incidence[free].T, weighted[free])
    return shift


def _push(priority: np.ndarray) -> np.ndarray:
    steps = np.diff(np.unique(priority))
    return (priority - priority.min()) * (_PUSH / max(steps.min(), np.ptp(priority) / 1e3) if steps.size else 0.0)


@dataclass(frozen=True)
class DcNetwork:
    """The `single_node` and `dc` network models."""

    branches: Branches
    grid: Grid

    @property
    def single_node(self) -> bool:
        return not self.grid.meshed

    def __call__(self, points: Points) -> "DcEvaluator":
        return DcEvaluator(self, points)


def dc_network(system: System, *, meshed: bool = True) -> DcNetwork:
    units, buses = system.units, system.buses.ids.size
    branches = system.branches if meshed else system.branches.take(np.arange(0))
    # Padded to whole vectors of the processor.
    shift = np.pad(shift_factors(buses, branches), ((0, -buses % 4), (0, -branches.ids.size % 8)))
    own = np.column_stack([np.arange(buses), np.full(buses, -1)])
    gives = np.vstack([own, own, branches.ends[branches.link, ::-1]])
    arrays = units.bus, units.capacity, units.series, branches.ends, branches.ratings, branches.link, shift
    contiguous = [np.ascontiguousarray(array) for array in (*arrays, _push(system.buses.priority), gives)]
    return DcNetwork(branches, Grid._make([*contiguous, meshed]))


class DcEvaluator:
    def __init__(self, network: DcNetwork, points: Points) -> None:
        self.effort: Counter[str] = Counter()
        self.monotone = points.simple
        self._network, self._points, self._work = network, points, workspace(network.grid)
        self._known: dict[tuple[bytes, bytes, int, int], np.ndarray | None] = {}

    @cached_property
    def _program(self) -> LinearProgram:
        return LinearProgram(self._network.grid.push.size, self._network.branches)

    def _split(self, demand: np.ndarray, ratings: np.ndarray) -> np.ndarray:
        """Among all the optima, which are those that keep the pinned variables, the one that follows the rule."""
        grid, work, buses = self._network.grid, self._work, demand.size
        values, pinned = self._program.vertex()
        values[buses : 2 * buses] = demand - values[buses : 2 * buses]
        upper = np.concatenate([work.bus[CAPACITY, :buses], demand, np.where(work.out, 0.0, ratings)])
        lower = np.append(np.zeros(2 * buses), -upper[2 * buses :])
        values = values.clip(lower, upper)
        lower, upper = np.where(pinned, values, lower), np.where(pinned, values, upper)
        chosen, limits = np.append(np.ones(2 * buses, bool), grid.link), work.branch.copy()
        work.variable[[VALUE, LOWER, UPPER]] = values[chosen], lower[chosen], upper[chosen]
        work.branch[[LOWEST, HIGHEST], : ratings.size] = lower[2 * buses :], upper[2 * buses :]
        found, vertex = share_out(grid, work, 1000 + 5 * buses), values[buses : 2 * buses]
        work.branch[:] = limits
        shed = work.variable[VALUE, buses : 2 * buses].clip(0.0)
        if found and abs(shed.sum() - vertex.sum()) < 1e-5:
            return shed
        self.effort["unsplit"] += 1
        return vertex

    def _solve(self, point: int) -> np.ndarray | None:
        """The shedding of the state that the screen has left in its workspace; None if the solver fails."""
        grid, work = self._network.grid, self._work
        capacity, demand = work.bus[[CAPACITY, DEMAND], : grid.push.size]
        key = capacity.tobytes(), work.out.tobytes(), int(work.counts[RATING]), point
        if key not in self._known:
            if len(self._known) >= MOST_CACHED:
                self._known.clear()
            ratings = grid.ratings[work.counts[RATING]]
            total = self._program.curtailment(capacity, demand, ratings, work.out > 0)
            self.effort["linear_programs"] += 1
            shed = self._split(demand, ratings) if total > LEAST_SHED_MW else np.zeros(demand.size)
            self._known[key] = None if np.isnan(total) else shed
        return self._known[key]

    def __call__(self, states: np.ndarray, rows: np.ndarray, points: np.ndarray) -> Shortfall:
        grid, work, pairs = self._network.grid, self._work, rows.size
        failed, shed, unsolved = np.empty(pairs, np.int64), np.empty((pairs, grid.push.size)), np.zeros(pairs, bool)
        pair = count = 0
        while pair < pairs:
            pair, listed = screen(grid, self._points, work, states, rows, points, pair, failed[count:], shed[count:])
            count += listed
            if pair < pairs:
                found = self._solve(int(points[pair]))
                if found is None or found.any():
                    failed[count], unsolved[count] = pair, found is None
                    shed[count] = work.bus[DEMAND, : grid.push.size] if found is None else found
                    count += 1
                pair += 1
        self.effort.update(states=pairs, unsolved=int(unsolved[:count].sum()))
        return Shortfall(failed[:count], shed[:count], unsolved[:count])
