"""Non-sequential Monte Carlo: independent states, weighed and compared with a single node if so asked."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Literal

import numpy as np

from gridrisk.reliability_core.composite.curtailment import EFFORTS, Evaluator, NetworkModel
from gridrisk.reliability_core.composite.draws import BATCH, Odds, Sampler, Source
from gridrisk.reliability_core.composite.frequency import conditional
from gridrisk.reliability_core.composite.importance import true_odds, weights
from gridrisk.reliability_core.composite.load import LoadStates
from gridrisk.reliability_core.composite.measures import Columns, Tests
from gridrisk.reliability_core.composite.walks import Walk, Walker
from gridrisk.reliability_core.estimates import Moments, moments

HEADLINE = ("lolp", "epns", "lolf")
_CHUNK_CELLS = 1_500_000  # of component states drawn at a time, so that they stay in the processor's cache

TestFunctions = Callable[[Evaluator, np.ndarray, np.ndarray, np.ndarray], Tests]  # of samples, states and levels


@dataclass(frozen=True)
class Sampling:
    columns: Columns
    load: LoadStates
    network: NetworkModel
    source: Source
    method: Literal["non_sequential"] | Walk
    laws: np.ndarray  # of the times up and down
    tilted: list[Odds] | None = None
    control: NetworkModel | None = None  # its exact expectation is to be added to the result

    def draws(self, first: int, rows: int) -> Iterator[tuple[np.ndarray, np.ndarray, np.ndarray]]:
        """The samples' numbers, component states and load states, some at a time."""
        system = self.columns.system
        draw = Sampler(system, self.source, self.tilted or [true_odds(system, self.load)])
        chunk = BATCH * int(np.clip(_CHUNK_CELLS // (BATCH * len(system.components)), 1, 50))
        for start in range(first, first + rows, chunk):
            count = min(chunk, first + rows - start)
            yield np.arange(start, start + count), *draw(start, count)

    def weights(self, states: np.ndarray, levels: np.ndarray) -> np.ndarray | float:
        return weights(true_odds(self.columns.system, self.load), self.tilted, states, levels) if self.tilted else 1.0

    def test_functions(self) -> TestFunctions:
        if self.method != "non_sequential":
            return Walker(self.method, self.columns, self.load, self.laws, self.source.of(self.method))
        return lambda evaluate, _, states, levels: conditional(
            self.columns, self.load, evaluate, states, np.arange(levels.size), levels
        )


def _zeros(rows: int, columns: int) -> Moments:
    return Moments(rows, np.zeros(columns), 1, rows, np.zeros(columns), np.zeros(columns))


class Tally:
    """A block's arrays: the system's test functions by sample, and the moments of every column."""

    def __init__(self, columns: Columns, rows: int, extra: int = 0) -> None:
        self._columns, self._rows = columns, rows
        self._moments, self._headline = _zeros(0, len(columns) + extra), np.zeros((len(HEADLINE), rows), np.float32)

    def add(self, rows: np.ndarray, values: np.ndarray) -> None:
        if rows.size:
            self._moments += moments(values.T)
            self._headline[:, rows] = values[self._columns.headline]

    def arrays(self, evaluate: Evaluator) -> dict[str, np.ndarray]:
        whole = self._moments + _zeros(self._rows - self._moments.rows, self._moments.total.size)
        return {
            **dict(zip(HEADLINE, self._headline, strict=True)),
            "moments": np.array([whole.total, whole.batch_mean, whole.batch_squares]),
            "effort": np.array([evaluate.effort[name] for name in EFFORTS], float),
        }


def sample_block(model: Sampling, first: int, rows: int) -> dict[str, np.ndarray]:
    columns, tests, tally = model.columns, model.test_functions(), Tally(model.columns, rows)
    evaluate, control = model.network(model.load.points), model.control and model.control(model.load.points)
    for samples, states, levels in model.draws(first, rows):
        found = tests(evaluate, samples, states, levels)
        if control:
            same = tests(control, samples, states, levels)
            same.values[columns["cost"]] = 0.0  # surcharges for duration have no exact value
            found -= same
        if model.tilted:
            found.values[:] *= model.weights(states[found.samples], levels[found.samples])
        tally.add(samples[found.samples] - first, columns.complete(found.values))
    return tally.arrays(evaluate)
