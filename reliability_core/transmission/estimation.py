"""Estimating a law from times observed, some of which may not have ended."""

import math

import numpy as np
from scipy.optimize import brentq
from scipy.special import log_ndtr

from gridrisk.reliability_core.laws import EXPONENTIAL, LOGNORMAL, WEIBULL
from gridrisk.reliability_core.transmission.times import SHAPE_RANGE, usable

LawRow = tuple[float, float, float]
NOTHING = np.empty(0)


def small_sample_factor(count: int) -> float:
    """c2: the mean, for normal samples of this size, of the deviation with divisor n over the true one."""
    return math.sqrt(2 / count) * math.exp(math.lgamma(count / 2) - math.lgamma((count - 1) / 2))


def _weibull(ended: np.ndarray, running: np.ndarray) -> LawRow | None:
    logs = np.log(np.concatenate([ended, running]))
    top = logs.max()  # times are taken over the longest, so that no power overflows
    logs, centre = logs - top, np.log(ended).mean() - top

    def score(shape: float) -> float:
        powers = np.exp(shape * logs)
        return float((powers * logs).sum() / powers.sum() - 1 / shape - centre)

    if not score(SHAPE_RANGE[0]) < 0 < score(SHAPE_RANGE[1]):
        return None
    shape = brentq(score, *SHAPE_RANGE, xtol=1e-12)
    return WEIBULL, shape, math.exp(top) * (np.exp(shape * logs).sum() / ended.size) ** (1 / shape)


def _censored_normal(ended: np.ndarray, running: np.ndarray) -> tuple[float, float]:
    """Maximum likelihood by expectation and maximisation: each running value is replaced by its moments."""
    count, both = ended.size + running.size, np.concatenate([ended, running])
    mu, sigma = both.mean(), both.std()
    for _ in range(10_000):
        z = (running - mu) / sigma
        lift = np.exp(-z * z / 2 - log_ndtr(-z)) / math.sqrt(2 * math.pi)
        shift = ((ended - mu).sum() + sigma * lift.sum()) / count
        squares = (((ended - mu) ** 2).sum() + sigma**2 * (1 + z * lift).sum()) / count
        mu, before, sigma = mu + shift, sigma, math.sqrt(squares - shift**2)
        if abs(shift) + abs(sigma - before) < 1e-10:
            break
    return mu, sigma


def _lognormal(ended: np.ndarray, running: np.ndarray, small_sample: bool) -> LawRow:
    logs, count = np.log(ended), ended.size
    mu, sigma = _censored_normal(logs, np.log(running)) if running.size else (logs.mean(), logs.std())
    correction = 1 / small_sample_factor(count) if small_sample else math.sqrt(count / (count - 1))
    return LOGNORMAL, float(mu), float(sigma * correction)


def estimate(
    code: float, ended: np.ndarray, running: np.ndarray = NOTHING, *, least: int = 2, small_sample: bool = False
) -> LawRow | None:
    """The law of family `code`; None with under `least` distinct values, or if what fits is too wild to use.

    `running` are right-censored: times that had lasted so long when observation stopped.
    """
    if np.unique(ended).size < max(least, 2):
        return None
    if code == EXPONENTIAL:
        return EXPONENTIAL, 1.0, float(ended.sum() + running.sum()) / ended.size
    law = _weibull(ended, running) if code == WEIBULL else _lognormal(ended, running, small_sample)
    return law if law and usable(law) else None
