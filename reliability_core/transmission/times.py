"""Laws of up times and outage durations, in their own units, for many assets at once.

A law is a row (code, a, b) as in `laws.law_table`: shape and scale, or the mean and deviation of the logarithm.
Arrays of laws have that row as their last axis, and broadcast against the times.
"""

import math
from typing import Any

import numpy as np
from scipy.special import gamma, gammainc, ndtr

from gridrisk.reliability_core.laws import EXPONENTIAL, LOGNORMAL, WEIBULL

CODES = {"weibull": WEIBULL, "lognormal": LOGNORMAL, "exponential": EXPONENTIAL}
NAMES = {code: name for name, code in CODES.items()}
UNUSED = (EXPONENTIAL, 1.0, 1.0)  # stands for the short or long law of an asset that has no such outages

# Past these a mean rests on draws too rare for any simulation to meet.
SHAPE_RANGE, MAX_LOG_SD = (0.15, 1000.0), 4.0


def _split(laws: np.ndarray) -> tuple[np.ndarray, ...]:
    """Which laws are lognormal; then shape and scale, and mu and sigma, each harmless where it does not apply."""
    log, a, b = laws[..., 0] == LOGNORMAL, laws[..., 1], laws[..., 2]
    return log, np.where(log, 1.0, a), np.where(log, 1.0, b), np.where(log, a, 0.0), np.where(log, b, 1.0)


def _standardised(laws: np.ndarray, x: Any) -> tuple[np.ndarray, np.ndarray]:
    """The Weibull's cumulative hazard and the lognormal's normal score at `x`."""
    _, shape, scale, mu, sigma = _split(laws)
    with np.errstate(divide="ignore", over="ignore", invalid="ignore"):
        # With no spread the time is exp(mu) itself, as the simulation computes it, and is not below itself.
        constant = np.where(np.exp(mu) < x, np.inf, -np.inf)
        return (x / scale) ** shape, np.where(sigma > 0, (np.log(x) - mu) / sigma, constant)


def mean(laws: np.ndarray) -> np.ndarray:
    log, shape, scale, mu, sigma = _split(laws)
    return np.where(log, np.exp(mu + sigma**2 / 2), scale * gamma(1 + 1 / shape))


def reaching(laws: np.ndarray, x: Any) -> np.ndarray:
    """P(X >= x)."""
    hazard, score = _standardised(laws, x)
    return np.where(laws[..., 0] == LOGNORMAL, ndtr(-score), np.exp(-hazard))


def mean_below(laws: np.ndarray, x: Any) -> np.ndarray:
    """E[X; X < x]: the part of the mean that comes from values below `x`."""
    log, shape, _, _, sigma = _split(laws)
    hazard, score = _standardised(laws, x)
    return mean(laws) * np.where(log, ndtr(score - sigma), gammainc(1 + 1 / shape, hazard))


def limited_mean(laws: np.ndarray, x: Any) -> np.ndarray:
    """E[min(X, x)]."""
    return mean_below(laws, x) + x * reaching(laws, x)


def stretched(laws: np.ndarray, factor: np.ndarray) -> np.ndarray:
    """The laws of the times multiplied by `factor`."""
    log, a, b = laws[..., 0] == LOGNORMAL, laws[..., 1], laws[..., 2]
    return np.stack([laws[..., 0], np.where(log, a + np.log(factor), a), np.where(log, b, b * factor)], axis=-1)


def usable(law: tuple[float, float, float]) -> bool:
    code, a, b = law
    return b <= MAX_LOG_SD if code == LOGNORMAL else SHAPE_RANGE[0] <= a <= SHAPE_RANGE[1] and math.isfinite(b)
