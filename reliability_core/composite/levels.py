"""The aggregated Markov model of a cyclic load curve, and the terms by which load changes enter the frequency."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from gridrisk.reliability_core.markov import frequency_terms

LEVEL_DECIMALS = 9  # values that agree this far are one level


def changes(sequence: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The distinct steps from one state to another in a cyclic sequence: from, to, and how many times."""
    size, following = sequence.max() + 1, np.roll(sequence, -1)
    pairs, counts = np.unique((sequence * size + following)[sequence != following], return_counts=True)
    return pairs // size, pairs % size, counts


@dataclass(frozen=True)
class Levels:
    """A curve's distinct values from the highest down, and the moves between them. Rates are per hour."""

    values: np.ndarray
    of_step: np.ndarray
    duration_h: np.ndarray
    source: np.ndarray
    target: np.ndarray
    rate: np.ndarray

    @cached_property
    def probability(self) -> np.ndarray:
        return self.duration_h / self.duration_h.sum()

    @property
    def cumulative(self) -> np.ndarray:
        """The probability that the load is at each level or above."""
        return np.cumsum(np.bincount(self.of_step)) / self.of_step.size

    @property
    def leaving(self) -> np.ndarray:
        return np.bincount(self.source, self.rate, self.values.size)

    @cached_property
    def terms(self) -> np.ndarray:
        """δ: the steps down out of each level less those down into it, per hour spent there."""
        return frequency_terms(self.probability, self.source, self.target, self.rate)

    @property
    def cumulative_frequency(self) -> np.ndarray:
        """How often, per hour, the load falls from each level or above to below it."""
        return np.append(np.cumsum(self.probability * self.terms)[:-1], 0.0)


def aggregate(curve: np.ndarray, step_h: float) -> Levels:
    _, first, of_step = np.unique(-curve.round(LEVEL_DECIMALS), return_index=True, return_inverse=True)
    duration_h = np.bincount(of_step) * step_h
    source, target, counts = changes(of_step)
    return Levels(curve[first], of_step, duration_h, source, target, counts / duration_h[source])


def step_terms(curve: np.ndarray, step_h: float) -> np.ndarray:
    """ε: per hour, +1 if the load falls after a step and −1 if it fell into it."""
    falls = np.roll(curve, -1).round(LEVEL_DECIMALS) < curve.round(LEVEL_DECIMALS)
    return (falls.astype(float) - np.roll(falls, 1)) / step_h


def clustered(curve: np.ndarray, clusters: int) -> np.ndarray:
    """The curve with each value replaced by the mean of its cluster, found by Ward's merging."""
    levels = aggregate(curve, 1.0)
    if clusters >= levels.values.size:
        return curve
    means, sizes, firsts = levels.values.copy(), levels.duration_h.copy(), np.arange(levels.values.size)
    while means.size > clusters:
        # On a line, the merger that adds least to the sum of squares is of two neighbours.
        k = np.argmin(np.diff(means) ** 2 * sizes[1:] * sizes[:-1] / (sizes[1:] + sizes[:-1]))
        means[k] = np.average(means[k : k + 2], weights=sizes[k : k + 2])
        sizes[k] += sizes[k + 1]
        means, sizes, firsts = (np.delete(values, k + 1) for values in (means, sizes, firsts))
    return means[np.searchsorted(firsts, levels.of_step, side="right") - 1]
