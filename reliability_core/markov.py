"""Continuous-time Markov chains: their long run, and the time that an absorbing one takes to be absorbed."""

from dataclasses import dataclass

import numpy as np

_ROUNDING = 1e-9


def stationary(rates: np.ndarray) -> np.ndarray:
    """The long-run probabilities of a chain with these (from, to) rates, in which every state leads to every other.

    By Grassmann, Taksar and Heyman's elimination, which never subtracts and so keeps tiny probabilities accurate.
    """
    reduced = rates.astype(float)
    for last in range(len(rates) - 1, 0, -1):
        if not (leaving := reduced[last, :last].sum()):
            raise ValueError("some state is never left, or does not lead back to the others")
        reduced[:last, last] /= leaving
        reduced[:last, :last] += np.outer(reduced[:last, last], reduced[last, :last])
    weights = np.ones(len(rates))
    for state in range(1, len(rates)):
        weights[state] = (weights[:state] * reduced[:state, state]).sum()
    if not weights.all():
        raise ValueError("some state is never reached")
    return weights / weights.sum()


def frequency_terms(probability: np.ndarray, source: np.ndarray, target: np.ndarray, rate: np.ndarray) -> np.ndarray:
    """For states ordered worst first: each one's rate to better states, less the inflow from worse ones.

    Weighted by probability and summed over the worst few states, they give the frequency of leaving that set.
    Flows between two states need not balance.
    """
    flow = np.where(target > source, probability[source] * rate, 0.0)
    net = np.bincount(source, flow, probability.size) - np.bincount(target, flow, probability.size)
    return net / np.where(probability > 0, probability, 1.0)


@dataclass(frozen=True)
class AbsorbingChain:
    """Entry probabilities and the generator's block over the transient states, per hour."""

    entry: np.ndarray
    generator: np.ndarray

    def __post_init__(self) -> None:
        entry, generator = self.entry, self.generator
        if generator.shape != (entry.size, entry.size):
            raise ValueError(f"the generator must be {entry.size} by {entry.size}, like the entry vector")
        if (entry < 0).any() or abs(entry.sum() - 1) > _ROUNDING:
            raise ValueError("the entry probabilities must be non-negative and sum to 1")
        moves = generator - np.diag(np.diag(generator))
        if (moves < 0).any():
            raise ValueError("rates off the generator's diagonal cannot be negative")
        exits, slack = -generator.sum(axis=1), _ROUNDING * np.abs(np.diag(generator))
        if (exits < -slack).any():
            raise ValueError(f"row {np.argmax(exits < -slack) + 1} of the generator sums to more than 0")
        leaves = exits > slack
        for _ in entry:
            leaves = leaves | (moves[:, leaves] > 0).any(axis=1)
        if not leaves.all():
            raise ValueError(f"supply is never restored from state {np.argmin(leaves) + 1}")

    def _occupancy(self, hours: float) -> np.ndarray:
        from scipy.linalg import expm

        return self.entry @ expm(self.generator * hours)

    def risk(self, hours: float) -> float:
        """P(duration > hours)."""
        return float(self._occupancy(hours).sum())

    def density(self, hours: float) -> float:
        return float(-self._occupancy(hours) @ self.generator.sum(axis=1))

    def mean(self) -> float:
        return float(-self.entry @ np.linalg.solve(self.generator, np.ones(self.entry.size)))
