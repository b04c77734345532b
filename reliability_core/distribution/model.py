"""A network and its fault effects, compiled into the arrays that the simulation runs on."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from gridrisk.reliability_core import HOURS_PER_YEAR
from gridrisk.reliability_core.distribution.costs import CostCurve
from gridrisk.reliability_core.distribution.effects import Effects, runs
from gridrisk.reliability_core.distribution.faults import FaultAnalysis
from gridrisk.reliability_core.distribution.history import MODE, POOL, Failures
from gridrisk.reliability_core.distribution.interruptions import FORCED, NOTIFIED, PLANNED
from gridrisk.reliability_core.distribution.ledger import (
    BIN,
    BIN_LOOKUP_PER_H,
    BIN_LOOKUP_SIZE,
    BOUNDS,
    MIX,
    ROW,
    Rules,
)
from gridrisk.reliability_core.distribution.overlaps import Loops
from gridrisk.reliability_core.distribution.planned import Planned, planned_effects
from gridrisk.reliability_core.distribution.topology import independent_parts
from gridrisk.reliability_core.distribution.weather import Weather
from gridrisk.reliability_core.laws import Law, law_table
from gridrisk.reliability_core.load_curves import cumulative_load
from gridrisk.reliability_core.numbering import distinct_rows, numbered
from gridrisk.reliability_core.streams import alias_table, stream_key

# The simulation restarts from a fresh stationary state every so many years. Spans are independent,
# so blocks of them need no shared state. Where elements age, a span's years are correlated and the
# span is also the batch that errors come from; it is shorter, so that there are enough of them.
SPAN_YEARS, AGEING_SPAN_YEARS = 50, 10

_EDGES_H = (0.05, 0.25, *np.arange(0.5, 6.1, 0.5), 7, 8, 10, 12, 16, 20, 24, 36, 48, 72, 120, 168, 336, 720)


@dataclass(frozen=True)
class Model:
    """Parts (feeders, or all that loops join) are simulated one by one, each from its own pools."""

    cohort: np.ndarray  # per load point
    part_cohorts: np.ndarray  # part p has cohorts `part_cohorts[p]:part_cohorts[p + 1]`
    part_pools: np.ndarray  # and, likewise, these entries of `pools`
    pools: np.ndarray
    failures: Failures
    rows: np.ndarray
    rules: Rules
    loops: Loops | None
    quantities: tuple[str, ...]  # those of the ledger's that this study gives a meaning to
    ageing: bool
    slowest_switching_h: float
    causes: np.ndarray  # per mode
    weather: Weather | None

    @property
    def cohorts(self) -> int:
        return int(self.part_cohorts[-1])

    @property
    def energy(self) -> str:
        """The quantity that holds energy not supplied per kW. At constant load it is just the hours."""
        return "energy_per_kw" if "energy_per_kw" in self.quantities else "dic"

    @property
    def span(self) -> int:
        return AGEING_SPAN_YEARS if self.ageing else SPAN_YEARS

    @property
    def batch(self) -> int:
        return self.span if self.ageing else 1

    @property
    def warm_up_h(self) -> float:
        """Elements start as they stand in normal weather. This lets switching, and storms' repairs, catch up."""
        if self.weather is None:
            return 40 * self.slowest_switching_h
        storms, repair_h = self.weather.storms, self.failures.modes["repair_h"][self.causes == FORCED].max(initial=0.0)
        return float(40 * self.slowest_switching_h * storms.switching_factor + 20 * repair_h * storms.repair_factor)

    @property
    def faults_per_year(self) -> float:
        pools = self.failures.pools
        factors = np.where(pools["planned"], 1.0, self.weather.mean_rate_factor if self.weather else 1.0)
        return float((HOURS_PER_YEAR / pools["gap_h"] * factors).sum())


def _cohorts(
    analysis: FaultAnalysis, bounds: np.ndarray, part: np.ndarray, priced: bool
) -> tuple[np.ndarray, np.ndarray]:
    """Per position in the effects' order, its cohort; and each cohort's first position."""
    points, effects = analysis.network.load_points, analysis.effects
    # Positions covered by the same ranges get the same sum of the ranges' random 64-bit tags.
    tags = np.random.default_rng(0).integers(0, 2**64, (len(bounds), 2), dtype=np.uint64)
    steps = np.zeros(part.size + 1, np.uint64)
    np.add.at(steps, bounds[:, [0, 1]], tags)
    np.subtract.at(steps, bounds[:, [3, 2]], tags)
    alike = [np.cumsum(steps)[:-1].view(np.int64), part]
    alike.append(numbered(points.feeder.tolist())[1][effects.order])
    if priced:
        alike.append(distinct_rows(points.shares)[1][effects.order])
    if analysis.mesh is not None:
        alike.append(points.bus[effects.order])
    firsts, which = distinct_rows(np.column_stack(alike))
    # Numbered by first position, the cohorts inside any of the ranges are consecutive.
    return np.argsort(np.argsort(firsts))[which], np.sort(firsts)


def _modes(analysis: FaultAnalysis) -> np.ndarray:
    """Sustained and momentary modes of the elements that can interrupt anyone, sorted by element id."""
    e, effects = analysis.network.elements, analysis.effects
    felt = np.flatnonzero(np.bincount(effects.element))
    looped = felt if analysis.mesh is None else np.union1d(felt, np.flatnonzero(analysis.mesh.loop >= 0))
    sustained, momentary = looped[e.failure_rate[looped] > 0], felt[e.momentary_rate[felt] > 0]
    element = np.concatenate([sustained, momentary])
    modes = np.zeros(element.size, MODE)  # law 0 is the exponential, which momentary faults keep
    modes["element"] = element
    modes["up_h"] = HOURS_PER_YEAR / np.concatenate([e.failure_rate[sustained], e.momentary_rate[momentary]])
    modes["repair_h"][: sustained.size] = e.repair_h[sustained]
    modes["failure_law"][: sustained.size] = e.failure_law[sustained] + 1
    modes["repair_law"][: sustained.size] = e.repair_law[sustained] + 1
    modes["switching_law"][: sustained.size] = e.switching_law[sustained] + 1
    modes["first_row"] = np.searchsorted(effects.element, element)
    modes["end_row"] = np.searchsorted(effects.element, element, side="right")
    return modes[np.argsort(e.ids[element].astype(str), kind="stable")]


def _planned_modes(analysis: FaultAnalysis, planned: Planned, works: Effects) -> tuple[np.ndarray, np.ndarray]:
    """The modes and causes of the works that can interrupt anyone. Their rows and laws follow the faults'."""
    modes, numbers = np.zeros(planned.element.size, MODE), np.arange(planned.element.size)
    modes["element"], modes["up_h"] = planned.element, HOURS_PER_YEAR / planned.per_year
    modes["repair_h"], modes["repair_law"] = planned.duration_h, planned.law + len(analysis.network.laws) + 1
    modes["first_row"] = np.searchsorted(works.element, numbers) + len(analysis.effects.bounds)
    modes["end_row"] = np.searchsorted(works.element, numbers, side="right") + len(analysis.effects.bounds)
    felt = modes["first_row"] < modes["end_row"]
    if analysis.mesh is not None:
        felt |= analysis.mesh.loop[planned.element] >= 0
    order = np.flatnonzero(felt)
    order = order[np.argsort(analysis.network.elements.ids[planned.element[order]].astype(str), kind="stable")]
    return modes[order], np.where(planned.notified[order], NOTIFIED, PLANNED)


def _parts_hit(
    analysis: FaultAnalysis, bounds: np.ndarray, modes: np.ndarray, part: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The first part that each mode can interrupt, and the one after its last."""
    network, effects = analysis.network, analysis.effects
    if analysis.mesh is None:
        first, end = bounds[modes["first_row"], 0], bounds[modes["end_row"] - 1, 3]
        return part[first], part[end - 1] + 1
    label = independent_parts(network, analysis.topology)
    part_of_label = np.full(label.size, -1)
    part_of_label[label[network.load_points.bus[effects.order]]] = part
    own = part_of_label[label[analysis.topology.site[modes["element"]]]]
    return np.maximum(own, 0), own + 1


def _pool(
    analysis: FaultAnalysis,
    laws: tuple[Law, ...],
    modes: np.ndarray,
    causes: np.ndarray,
    hit: tuple[np.ndarray, ...],
    parts: int,
) -> tuple[Failures, np.ndarray, np.ndarray, np.ndarray]:
    """Gather the modes into pools. Also returns each part's pools, and the causes in the modes' new order."""
    ageing = np.array([law != Law() for law in laws])[modes["failure_law"]]
    first, end = hit
    # Momentary faults and planned work are pooled apart, so that adding them leaves the other faults unchanged.
    stream = np.where(causes == FORCED, modes["repair_h"] == 0, 2)
    label = np.where(ageing | (end - first != 1), -1 - np.arange(modes.size), 3 * first + stream)
    order = np.argsort(label, kind="stable")
    modes, first, end, stream = modes[order], first[order], end[order], stream[order]

    starts, ends = runs(label[order]) if modes.size else (order, order)
    modes["index"] = np.arange(modes.size)
    pools = np.zeros(starts.size, POOL)
    by_part: list[list[int]] = [[] for _ in range(parts)]
    named: Counter[str] = Counter()
    for index, (start, stop) in enumerate(zip(starts, ends, strict=True)):
        rates = 1 / modes["up_h"][start:stop]
        modes["keep"][start:stop], modes["alias"][start:stop] = alias_table(rates)
        name = f"{stream[start]}:{analysis.network.elements.ids[modes['element'][start]]}"
        key = stream_key("+" * named[name] + name)  # two works on one element must not share their draws
        named[name] += 1
        pools[index] = key, 1 / rates.sum(), start, stop, stream[start] == 2
        for part in range(first[start], end[start]):
            by_part[part].append(index)
    listed = np.array([index for own in by_part for index in own], dtype=np.int64)
    offsets = np.cumsum([0, *map(len, by_part)])
    failures = Failures(modes, pools, law_table(laws), set(laws) == {Law()})
    return failures, offsets, listed, causes[order].astype(np.uint8)


def _bins(cost: CostCurve | None, limits_h: Sequence[float]) -> tuple[np.ndarray, np.ndarray]:
    knots = () if cost is None else cost.duration_h[cost.duration_h > 0]
    edges = np.unique([*_EDGES_H, *knots, *limits_h, np.inf])
    bins = np.zeros(edges.size, BIN)
    bins["edge_h"] = edges
    if cost is not None:
        lower = np.concatenate([[0.0], edges[:-1]])
        bins["slope"] = cost.slope(lower)
        bins["cost"] = cost.at(lower) - bins["slope"] * lower[:, None]
    cells = np.arange(BIN_LOOKUP_SIZE) / BIN_LOOKUP_PER_H
    return bins, np.searchsorted(edges, cells * (1 - 1e-12)).astype(np.uint16)


def build_model(
    analysis: FaultAnalysis,
    cost: CostCurve | None = None,
    load_curve: tuple[np.ndarray, float] | None = None,
    limits_h: Sequence[float] = (),
    weather: Weather | None = None,
    planned: Planned | None = None,
) -> Model:
    """`load_curve` is (factors, hours per step). Interruptions longer than each of `limits_h` are counted."""
    network, effects, operation = analysis.network, analysis.effects, analysis.operation
    elements, points = network.elements, network.load_points
    starts, ends = runs(independent_parts(network, analysis.topology)[points.bus[effects.order]])
    part = np.repeat(np.arange(starts.size), ends - starts)
    ranges, modes, laws = effects.bounds, _modes(analysis), (Law(), *network.laws)
    causes = np.full(modes.size, FORCED)
    if planned is not None:
        works = planned_effects(analysis, planned)
        work_modes, work_causes = _planned_modes(analysis, planned, works)
        modes, causes = np.concatenate([modes, work_modes], dtype=MODE), np.append(causes, work_causes)
        ranges, laws = np.vstack([ranges, works.bounds]), (*laws, *planned.laws)
    cohort_at, firsts = _cohorts(analysis, ranges, part, cost is not None)
    leader = effects.order[firsts]

    rows = np.zeros(len(ranges), ROW)
    bounds = np.searchsorted(firsts, ranges)
    bounds[bounds[:, 1] == bounds[:, 2], 1:3] = bounds[bounds[:, 1] == bounds[:, 2], :1]
    for field, bound in zip(BOUNDS, bounds.T, strict=True):
        rows[field] = bound
    rows["reach"] = distinct_rows(bounds)[1]
    rows["switching_h"][: len(effects.bounds)] = effects.switching_h
    hit = _parts_hit(analysis, ranges, modes, part)
    failures, part_pools, pools, causes = _pool(analysis, laws, modes, causes, hit, starts.size)
    rules = Rules(
        operation.restoration == "race",
        float(operation.min_duration_h),
        *_bins(cost, limits_h),
        np.nan_to_num(points.shares[leader]).ravel().view(MIX),
        np.zeros((0, 2)) if load_curve is None else cumulative_load(*load_curve),
        1.0 if load_curve is None else float(load_curve[1]),
    )
    loops, switching_h = None, effects.switching_h
    if analysis.mesh is not None:
        own_h = elements.switching_h if operation.switching == "failed_element" else np.zeros(0)
        loops = Loops(analysis.mesh, points.bus[leader], own_h)
        switching_h = np.concatenate([switching_h, own_h[np.isfinite(own_h)], analysis.mesh.levels])
    optional = {
        "cost_per_kw": cost is not None,
        "energy_per_kw": load_curve is not None,
        "maifi": operation.min_duration_h > 0 or elements.momentary_rate.any(),
    }
    return Model(
        cohort=cohort_at[np.argsort(effects.order)],
        part_cohorts=np.searchsorted(firsts, [*starts, part.size]),
        part_pools=part_pools,
        pools=pools,
        failures=failures,
        rows=rows,
        rules=rules,
        loops=loops,
        quantities=("fic", "dic", "dmic", *(name for name, wanted in optional.items() if wanted)),
        ageing=any(laws[law] != Law() for law in np.unique(modes["failure_law"])),
        slowest_switching_h=float(switching_h.max(initial=0.0)),
        causes=causes,
        weather=weather,
    )
