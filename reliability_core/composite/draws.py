"""Random states of the equipment and the load, and the random numbers of what follows them."""

import math
from typing import NamedTuple

import numpy as np

from gridrisk.reliability_core.compiled import hot_loop
from gridrisk.reliability_core.composite.system import System
from gridrisk.reliability_core.streams import exponential, open_stream, stream_key, uniform

BATCH = 1000  # samples that share their streams; a sample depends on its number alone


class Odds(NamedTuple):
    """A law that states are drawn from: components and load are independent."""

    unavailability: np.ndarray
    load: np.ndarray


class Source(NamedTuple):
    """What names the random streams of a run."""

    seed: int
    purpose: np.uint64

    def of(self, use: str) -> "Source":
        return Source(self.seed, stream_key(f"{self.purpose} {use}"))


def component_keys(system: System) -> np.ndarray:
    """The stream of each component, and last the load's."""
    return np.array([stream_key(name) for name in (*system.names, "load")], np.uint64)


def inversion_table(probability: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Cumulative probabilities, and where to start looking in them for each equal part of [0, 1)."""
    cumulative = np.cumsum(probability)
    cumulative[-1] = np.inf
    return cumulative, np.searchsorted(cumulative, np.arange(probability.size) / probability.size, side="right")


@hot_loop
def invert(u: float, cumulative: np.ndarray, guide: np.ndarray) -> int:
    """The first state whose cumulative probability exceeds `u`."""
    state = guide[min(int(u * guide.size), guide.size - 1)]
    while cumulative[state] <= u:
        state += 1
    return state


@hot_loop
def _draw(
    source: Source,
    keys: np.ndarray,
    first_batch: int,
    gaps: np.ndarray,
    worse: np.ndarray,
    cumulative: np.ndarray,
    guide: np.ndarray,
    states: np.ndarray,
    levels: np.ndarray,
) -> None:
    laws, components = gaps.shape
    for batch in range(levels.size // BATCH):
        start, stop = batch * BATCH, (batch + 1) * BATCH
        stream = open_stream(source.seed, source.purpose, first_batch + batch, keys[components])
        # The laws take turns, from a random one, so that each sample has the law of their mixture.
        u, stream = uniform(stream)
        turn = law = int(u * laws)
        for sample in range(start, stop):
            u, stream = uniform(stream)
            levels[sample] = invert(u, cumulative[law], guide[law])
            law = law + 1 if law + 1 < laws else 0
        for k in range(components):
            stream = open_stream(source.seed, source.purpose, first_batch + batch, keys[k])
            for law in range(laws if gaps[0, k] < np.inf else 0):
                # Outages are rare, so it is the gaps between them that are drawn.
                sample = start + (law - turn) % laws - laws
                while True:
                    gap, stream = exponential(stream)
                    sample += laws * (1 + int(min(gap * gaps[law, k], BATCH)))
                    if sample >= stop:
                        break
                    state = 1
                    if worse[k, 1] < 1.0:
                        u, stream = uniform(stream)
                        while worse[k, state] <= u:
                            state += 1
                    states[sample, k] = state


class Sampler:
    """Draws from a mixture of `laws` in equal parts. A component that is out has its states in their true ratios."""

    def __init__(self, system: System, source: Source, laws: list[Odds]) -> None:
        out = np.array([law.unavailability for law in laws])
        gaps = np.divide(-1.0, np.log1p(-out), out=np.full(out.shape, np.inf), where=out > 0)
        worse = np.cumsum(system.components.probability * (np.arange(system.units.capacity.shape[1]) > 0), axis=1)
        worse = np.divide(worse, worse[:, -1:], out=np.ones_like(worse), where=worse[:, -1:] > 0)
        tables = map(np.array, zip(*(inversion_table(law.load) for law in laws), strict=True))
        self._source, self._keys, self._tables = source, component_keys(system), (gaps, worse, *tables)

    def __call__(self, first: int, count: int) -> tuple[np.ndarray, np.ndarray]:
        """Rows of component states, and states of the load, from sample `first`, which starts a batch."""
        room = math.ceil(count / BATCH) * BATCH
        states, levels = np.zeros((room, self._keys.size - 1), np.uint8), np.empty(room, np.int64)
        _draw(self._source, self._keys, first // BATCH, *self._tables, states, levels)
        return states[:count], levels[:count]


@hot_loop
def _fill_uniform(source: Source, samples: np.ndarray, step: int, values: np.ndarray) -> None:
    for row in range(samples.size):
        stream = open_stream(source.seed, source.purpose, samples[row], np.uint64(step))
        for column in range(len(values)):
            values[column, row], stream = uniform(stream)


def uniforms(source: Source, samples: np.ndarray, step: int, count: int) -> np.ndarray:
    """`count` rows of uniform numbers, each of which depends only on its sample's number and the `step`."""
    values = np.empty((count, samples.size))
    _fill_uniform(source, samples, step, values)
    return values
