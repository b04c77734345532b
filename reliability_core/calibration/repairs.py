"""How far a feeder's DEC, once its FEC is accounted for, can stray by chance."""

import math

import numpy as np


def residuals(fec: np.ndarray, dec: np.ndarray, hours_per_interruption: float) -> np.ndarray:
    """Simulated DEC less what fitting the rates to FEC would explain, about a mean of 0.

    A year with many faults has a high DEC too, and that says nothing of the repair time.
    """
    left = dec.astype(float) - hours_per_interruption * fec.astype(float)
    return left - left.mean()


def residual_test(simulated: np.ndarray, observed: float, size: int, draws: int, rng: np.random.Generator) -> float:
    """The two-sided p-value of a mean of `size` residuals. By resampling, since durations are far from normal."""
    means = sum(simulated[rng.integers(simulated.size, size=draws)] for _ in range(size)) / size
    tail = min(np.count_nonzero(means <= observed), np.count_nonzero(means >= observed))
    return min(2 * (tail + 1) / (draws + 1), 1.0)


def factor_error(simulated: np.ndarray, size: int, slope: float) -> float:
    """The standard error of a repair factor, by the delta method; `slope` is a period's DEC per unit of factor."""
    return float(simulated.std(ddof=1)) / math.sqrt(size) / slope
