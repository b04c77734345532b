"""Frequency from the states next to a sampled failure: one step ahead, or a walk to both ends of the interruption.

None of these presumes that repairs and load drops only ever help, so they also hold for each area and bus.
"""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from gridrisk.reliability_core import HOURS_PER_YEAR, LimitError
from gridrisk.reliability_core.compiled import hot_loop
from gridrisk.reliability_core.composite.curtailment import Evaluator
from gridrisk.reliability_core.composite.draws import Source, uniforms
from gridrisk.reliability_core.composite.frequency import succeeding
from gridrisk.reliability_core.composite.load import LoadStates
from gridrisk.reliability_core.composite.measures import Columns, Tests
from gridrisk.reliability_core.composite.system import Components
from gridrisk.reliability_core.laws import draw, draw_in_progress
from gridrisk.reliability_core.streams import open_stream

Walk = Literal["one_step", "pseudo_chronological", "markov_pseudo_sequential", "pseudo_sequential"]
_MOST_STEPS = 200_000
ENDLESS = "some interruptions do not end, so they cannot be walked through; use non_sequential or sequential"


@hot_loop
def _fill_times(
    source: Source, samples: np.ndarray, step: int, laws: np.ndarray, law: np.ndarray, out: np.ndarray
) -> None:
    """Times of mean 1: at step 0 the age and the remainder of periods under way, later whole periods."""
    for row in range(samples.size):
        stream = open_stream(source.seed, source.purpose, samples[row], np.uint64(step))
        for k in range(law.shape[1]):
            if step == 0:
                age, length, stream = draw_in_progress(stream, laws, law[row, k])
                out[0, row, k], out[1, row, k] = length - age, age
            else:
                out[0, row, k], stream = draw(stream, laws, law[row, k])


def _pick(weights: np.ndarray, u: np.ndarray) -> np.ndarray:
    """A column for each row, in proportion to its weights."""
    passed = np.cumsum(weights, axis=1)
    return (passed > (u * passed[:, -1])[:, None]).argmax(axis=1)


class _Chains:
    """The chains of the components and of the load, in one direction of time."""

    def __init__(self, components: Components, load: LoadStates, backwards: bool) -> None:
        source, target, rate = load.source, load.target, load.rate
        if backwards:
            order = np.argsort(target, kind="stable")
            rate = rate * load.probability[source] / load.probability[target]
            source, target, rate, components = target[order], source[order], rate[order], components.reversed()
        self.components, self.load_rate = components, np.bincount(source, rate, load.point.size)
        self._target, self._passed = target, np.append(0.0, np.cumsum(rate))
        self._first = np.searchsorted(source, np.arange(load.point.size + 1))

    def rates(self, states: np.ndarray, levels: np.ndarray) -> np.ndarray:
        """Per 8760 h, at which each component changes and, last, the load."""
        return np.column_stack([self.components.leaving[np.arange(states.shape[1]), states], self.load_rate[levels]])

    def move(self, states: np.ndarray, levels: np.ndarray, changing: np.ndarray, u: np.ndarray) -> np.ndarray:
        """Change, in place, one component or the load of each row. Returns whether it was the load."""
        by_load = changing == states.shape[1]
        rows, k = np.flatnonzero(~by_load), changing[~by_load]
        states[rows, k] = _pick(self.components.rates[k, states[rows, k]], u[rows])
        first, stop = self._first[levels[by_load]], self._first[levels[by_load] + 1]
        mark = self._passed[first] + u[by_load] * self.load_rate[levels[by_load]]
        levels[by_load] = self._target[np.minimum(np.searchsorted(self._passed, mark, side="right"), stop) - 1]
        return by_load


@dataclass
class _Walkers:
    """The samples still on their way. With `clocks`, the hours until each component and the load change."""

    samples: np.ndarray
    states: np.ndarray
    levels: np.ndarray
    clocks: np.ndarray | None

    def take(self, rows: np.ndarray) -> "_Walkers":
        clocks = None if self.clocks is None else self.clocks[rows]
        return _Walkers(self.samples[rows], self.states[rows], self.levels[rows], clocks)


def _mean_hours(rates: np.ndarray) -> np.ndarray:
    return np.divide(HOURS_PER_YEAR, rates, out=np.full(rates.shape, np.inf), where=rates > 0)


class Walker:
    """`laws` is a `law_table` of the times up and down, which only the pseudo-sequential walk draws."""

    def __init__(self, walk: Walk, columns: Columns, load: LoadStates, laws: np.ndarray, source: Source) -> None:
        self._walk, self._columns, self._load, self._laws, self._source = walk, columns, load, laws, source
        self._chains = [_Chains(columns.system.components, load, backwards) for backwards in (False, True)]

    def _clocks(self, walkers: _Walkers) -> np.ndarray:
        """By direction. Each sample is an instant of a history of its own, which is drawn only as far as needed."""
        times, law = np.empty((2, *walkers.states.shape)), (walkers.states > 0).astype(np.int64)
        _fill_times(self._source.of("under way"), walkers.samples, 0, self._laws, law, times)
        (elapsed,) = uniforms(self._source.of("instant"), walkers.samples, 0, 1)
        times = np.dstack([times, np.array([1 - elapsed, elapsed])])
        return np.maximum(times, 1e-12) * _mean_hours(self._chains[0].rates(walkers.states, walkers.levels))

    def _advance(self, walkers: _Walkers, direction: int, step: int) -> tuple[np.ndarray, np.ndarray]:
        """Take one step. Returns the hours spent before it, and whether it was the load's."""
        chains, source = self._chains[direction], self._source.of(f"direction {direction}")
        which, where = uniforms(source, walkers.samples, step, 2)
        if walkers.clocks is None:
            rates = chains.rates(walkers.states, walkers.levels)
            changing, hours = _pick(rates, which), _mean_hours(rates.sum(axis=1))
        else:
            changing, hours = walkers.clocks.argmin(axis=1), walkers.clocks.min(axis=1)
        if np.isinf(hours).any():
            raise LimitError(ENDLESS)
        by_load = chains.move(walkers.states, walkers.levels, changing, where)
        if walkers.clocks is not None:
            rows, k = np.arange(hours.size), np.where(by_load, 0, changing)
            state, times = walkers.states[rows, k], np.empty((1, hours.size, 1))
            _fill_times(source.of("times"), walkers.samples, step, self._laws, (state > 0)[:, None] * 1, times)
            rate = np.where(by_load, chains.load_rate[walkers.levels], chains.components.leaving[k, state])
            walkers.clocks -= hours[:, None]
            walkers.clocks[rows, changing] = np.where(by_load, 1.0, times.ravel()) * _mean_hours(rate)
        return hours, by_load

    def _to_the_end(
        self, evaluate: Evaluator, walkers: _Walkers, direction: int, shed: np.ndarray, fails: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The hours and MWh of each scope's own interruption in one direction, and whether the load ends it."""
        duration, energy, ended_by_load = np.zeros(shed.shape), np.zeros(shed.shape), np.zeros(shed.shape[1], bool)
        rows = np.arange(shed.shape[1])
        for step in range(1, _MOST_STEPS):
            hours, ended_by_load[rows] = self._advance(walkers, direction, step)
            # Both directions count the sampled state's mean stay, whereas a drawn stay is cut at the instant.
            spent = fails * (hours / 2 if step == 1 and walkers.clocks is None else hours)
            duration[:, rows] += spent
            energy[:, rows] += spent * shed
            shortfall = evaluate(walkers.states, np.arange(rows.size), self._load.point[walkers.levels])
            if not shortfall.failed.size:
                return duration, energy, ended_by_load
            shed, still = self._columns.shed(shortfall)
            walkers, rows = walkers.take(shortfall.failed), rows[shortfall.failed]
            fails = fails[:, shortfall.failed] & still
        raise LimitError(ENDLESS)

    def __call__(self, evaluate: Evaluator, samples: np.ndarray, states: np.ndarray, levels: np.ndarray) -> Tests:
        columns = self._columns
        shortfall = evaluate(states, np.arange(levels.size), self._load.point[levels])
        walkers = _Walkers(samples, states, levels, None).take(shortfall.failed)
        values = columns.of_failures(shortfall, walkers.states)
        shed, fails = values[columns["epns"]], values[columns["lolp"]] > 0
        if self._walk == "one_step":
            hours, by_load = self._advance(walkers, 0, 1)
            supplied = succeeding(columns, evaluate, walkers.states, self._load.point[walkers.levels])
            per_hour = (fails & supplied) / hours
        else:
            clocks = list(self._clocks(walkers)) if self._walk == "pseudo_sequential" else [None, None]
            everyone = np.arange(shortfall.failed.size)
            (ahead, energy, by_load), (behind, earlier, _) = (
                self._to_the_end(evaluate, replace(walkers.take(everyone), clocks=own), direction, shed, fails)
                for direction, own in enumerate(clocks)
            )
            per_hour = fails / np.where(fails, ahead + behind, 1.0)
            if columns.system.buses.cost:
                surcharge = columns.surcharge((ahead + behind)[columns.buses])
                values[columns["cost"]] = columns.by_scope(surcharge * ((energy + earlier) * per_hour)[columns.buses])
        values[columns["lolf"]] = HOURS_PER_YEAR * per_hour
        values[columns["lolf_by_load"]] = HOURS_PER_YEAR * per_hour[0] * by_load
        return Tests(shortfall.failed, values)
