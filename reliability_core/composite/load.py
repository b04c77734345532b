"""Demand through the year, and the Markov models that stand for it."""

from dataclasses import dataclass, field, replace
from typing import Literal, NamedTuple

import numpy as np

from gridrisk.reliability_core import HOURS_PER_YEAR
from gridrisk.reliability_core.composite.levels import LEVEL_DECIMALS, aggregate, changes, clustered, step_terms
from gridrisk.reliability_core.composite.system import System
from gridrisk.reliability_core.load_curves import equivalent_curve

LoadModel = Literal[
    "hourly", "constant", "clustered", "m1", "m2", "m3", "no_transitions", "m1_by_area", "m2_by_area", "m3_by_area"
]

# The usual seven-step normal law of a forecast's error, at -3 to 3 standard deviations.
SEVEN_STEPS = np.array([0.006, 0.061, 0.242, 0.382, 0.242, 0.061, 0.006])


@dataclass(frozen=True)
class Load:
    """Cyclic curves. A bus's demand is the sum, over the curves, of its peak on the curve times the curve's value."""

    curves: np.ndarray  # (step, curve)
    peaks: np.ndarray  # MW by (curve, bus)
    availability: np.ndarray  # (step, series): the share of their capacity that wind, solar or hydro units have
    step_h: float = 1.0
    loss_mw: float = 0.0  # when every bus is at its peak
    forecast: np.ndarray = field(default_factory=lambda: np.ones((1, 2)))  # rows of (factor, probability)

    @property
    def total_mw(self) -> np.ndarray:
        return (self.curves * self.peaks.sum(axis=1)).sum(axis=1)

    @property
    def simple(self) -> bool:
        """Whether one number, the level of one curve, says all that changes with time."""
        return self.curves.shape[1] == 1 and not self.availability.size

    def area_mw(self, area: np.ndarray) -> np.ndarray:
        """Demand by (step, area), given each bus's area."""
        peaks = np.array([np.bincount(area, row) for row in self.peaks])
        return np.einsum("hk,ka->ha", self.curves, peaks)

    def fully_correlated(self) -> "Load":
        """The same total at every step, with every bus on one curve."""
        curve = equivalent_curve(self.curves, self.peaks.sum(axis=1))
        return replace(self, curves=curve[:, None], peaks=self.peaks.sum(axis=0, keepdims=True))


class Points(NamedTuple):
    """The distinct conditions of load and weather, with losses and forecast error in them."""

    factors: np.ndarray  # (point, curve)
    peaks: np.ndarray  # (curve, bus)
    availability: np.ndarray  # (point, series)

    @property
    def total_mw(self) -> np.ndarray:
        return (self.factors * self.peaks.sum(axis=1)).sum(axis=1)

    @property
    def simple(self) -> bool:
        return self.factors.shape[1] == 1 and not self.availability.size

    def demand(self, points: np.ndarray | slice) -> np.ndarray:
        return np.einsum("pk,kb->pb", self.factors[points], self.peaks)

    def shares(self, series: np.ndarray) -> np.ndarray:
        """By (point, unit): the availability of units on these `series`, and 1 for those on none."""
        return np.column_stack([self.availability, np.ones(len(self.factors))])[:, series]

    def reserve_mw(self, system: System) -> np.ndarray:
        """Capacity less demand at each point, with every unit whole."""
        series, count = system.units.series, self.availability.shape[1]
        installed = np.bincount(series + 1, system.units.capacity[:, 0], count + 1)
        return installed[0] + (self.availability * installed[1:]).sum(axis=1) - self.total_mw


@dataclass(frozen=True)
class LoadStates:
    """What a sampler draws: states with a point, a probability and a term of the frequency function each.

    `source`, `target` and `rate` are the moves between them, sorted by source. Rates and terms are per 8760 h.
    Without a `term`, states are steps of the curve, and the frequency comes from solving the step after.
    """

    points: Points
    point: np.ndarray
    probability: np.ndarray
    term: np.ndarray | None
    source: np.ndarray
    target: np.ndarray
    rate: np.ndarray

    def merged(self) -> "LoadStates":
        """As few states as give the same expectations. Only `target` and `rate` then say what follows a state."""
        following = self.point[self.target] if self.term is None else 0
        _, first, state = np.unique(self.point * len(self.point) + following, return_index=True, return_inverse=True)
        probability, nothing = np.bincount(state, self.probability), np.arange(0)
        if self.term is None:
            moves = np.arange(first.size), state[self.target[first]], self.rate[first]
            return LoadStates(self.points, self.point[first], probability, None, *moves)
        term = np.bincount(state, self.probability * self.term) / probability
        return LoadStates(self.points, self.point[first], probability, term, nothing, nothing, np.zeros(0))


def _points(load: Load) -> tuple[Points, np.ndarray]:
    """The points, and which of them each (forecast, step) is."""
    rows = np.hstack([load.curves, load.availability]).round(LEVEL_DECIMALS)
    # From the highest down, so that the points of one curve are its levels.
    _, first, of_step = np.unique(-(rows[:, 0] if load.simple else rows), True, True, axis=None if load.simple else 0)
    scales = load.forecast[:, 0]
    factors = (scales[:, None, None] * load.curves[first]).reshape(-1, load.curves.shape[1])
    total = (factors * load.peaks.sum(axis=1)).sum(axis=1, keepdims=True)
    factors = factors * (1 + load.loss_mw * total / load.peaks.sum() ** 2)
    arrays = factors, load.peaks, np.tile(load.availability[first], (scales.size, 1))
    points = Points(*(np.ascontiguousarray(array, float) for array in arrays))
    return points, of_step.ravel() + first.size * np.arange(scales.size)[:, None]


def _layered(
    load: Load, steps: np.ndarray, chance: np.ndarray, term: np.ndarray | None, moves: tuple[np.ndarray, ...]
) -> LoadStates:
    """States that stand at `steps` of the curve, repeated for each forecast, which no move changes."""
    points, point = _points(load)
    layers, (source, target, rate) = len(load.forecast), moves
    offsets = steps.size * np.arange(layers)[:, None]
    return LoadStates(
        points,
        point[:, steps].ravel(),
        np.outer(load.forecast[:, 1], chance).ravel(),
        None if term is None else np.tile(term * HOURS_PER_YEAR, layers),
        (source + offsets).ravel(),
        (target + offsets).ravel(),
        np.tile(rate * HOURS_PER_YEAR, layers),
    )


def step_chain(load: Load, term: np.ndarray | None = None) -> LoadStates:
    """Every step is a state, and moves on to the next."""
    steps = np.arange(len(load.curves))
    rate = np.full(steps.size, (steps.size > 1) / load.step_h)
    return _layered(load, steps, np.full(steps.size, 1 / steps.size), term, (steps, np.roll(steps, -1), rate))


def level_chain(load: Load) -> LoadStates:
    """Equal steps are one state. Its terms are those of the total, and are right only for a simple load."""
    of_step = _points(load)[1][0]
    _, steps, counts = np.unique(of_step, return_index=True, return_counts=True)
    source, target, times = changes(of_step)
    levels = aggregate(load.total_mw / load.peaks.sum(), load.step_h)
    moves = source, target, times / (counts[source] * load.step_h)
    return _layered(load, steps, counts / of_step.size, levels.terms[levels.of_step[steps]], moves)


def _by_area(load: Load, area: np.ndarray, together: bool) -> LoadStates:
    """Each area's own levels, with their terms weighted by the area's share of the demand."""
    peaks = np.where(area == np.arange(area.max() + 1)[:, None], load.peaks.sum(axis=0), 0.0)
    loaded = peaks.any(axis=1)
    peaks, curves = peaks[loaded], load.area_mw(area)[:, loaded] / peaks[loaded].sum(axis=1)
    levels = [aggregate(curve, load.step_h) for curve in curves.T]
    # One random number inverted through every area's distribution takes the same rank from each.
    chosen = [np.sort(each.of_step) if together else each.of_step for each in levels]
    curves = np.column_stack([each.values[level] for each, level in zip(levels, chosen, strict=True)])
    terms = np.column_stack([each.terms[level] for each, level in zip(levels, chosen, strict=True)])
    demand = curves * peaks.sum(axis=1)
    term = (demand * terms).sum(axis=1) / np.where(demand.any(axis=1), demand.sum(axis=1), 1.0)
    return step_chain(replace(load, curves=curves, peaks=peaks) if together else load, term)


def chronology(load: Load, model: LoadModel, clusters: int) -> Load:
    """The curves as a model sees them: most leave them as they are."""
    if model == "constant":
        steps = len(load.curves) if load.availability.size else 1
        peak = np.repeat(load.curves[[load.total_mw.argmax()]], steps, axis=0)
        return replace(load, curves=peak, availability=load.availability[:steps])
    return replace(load, curves=clustered(load.curves[:, 0], clusters)[:, None]) if model == "clustered" else load


def load_states(load: Load, model: LoadModel, area: np.ndarray) -> LoadStates:
    """The states of a model, from its `chronology`."""
    total = load.total_mw / load.peaks.sum()
    if model in ("m1_by_area", "m2_by_area"):
        return _by_area(load, area, together=model == "m1_by_area")
    if model in ("m3", "m3_by_area"):
        return step_chain(load, step_terms(total, load.step_h))
    if model == "no_transitions":
        states = level_chain(load)
        return replace(states, term=np.zeros(states.point.size))
    if not load.simple:
        return step_chain(load)
    if model in ("m1", "clustered"):
        return level_chain(load)
    levels = aggregate(total, load.step_h)
    return step_chain(load, levels.terms[levels.of_step])
