"""The moment estimator of a feeder's rate factor, and the test of its mean FEC."""

import math
from statistics import NormalDist
from typing import Any, NamedTuple

import numpy as np

from gridrisk.reliability_core.calibration.feeders import FeederFaults
from gridrisk.reliability_core.calibration.poisson import Lattice, fec_law

LEAST_P = 1e-9  # the lattice resolves nothing smaller


class Fitted(NamedTuple):
    """A factor with its standard error and interval: numbers, or arrays of one shape."""

    value: Any
    std_error: Any
    low: Any
    high: Any


def normal_score(confidence: float) -> float:
    return NormalDist().inv_cdf((1 + confidence) / 2)


def plus_or_minus(value: np.ndarray, std_error: np.ndarray, confidence: float) -> Fitted:
    """The normal interval, cut at 0."""
    reach = normal_score(confidence) * std_error
    return Fitted(value, std_error, np.maximum(value - reach, 0.0), value + reach)


def needed_factor(faults: FeederFaults, yearly_fec: Any) -> Any:
    """The factor at which the mean FEC is `yearly_fec`. It may be negative; NaN if nothing is adjustable."""
    fixed, slope = faults.cumulant(1)
    return (yearly_fec - fixed) / (slope or math.nan)


def factor_variance(faults: FeederFaults, factor: Any, years: float) -> Any:
    """Of the estimate from a record of `years`, if the true factor is `factor`."""
    steady, growing = faults.cumulant(2)
    return (steady + growing * factor) / (years * (faults.cumulant(1)[1] or math.nan) ** 2)


def estimate_factor(faults: FeederFaults, yearly_fec: Any, years: float, confidence: float) -> Fitted:
    """Floored at 0. The interval holds each k that is within z of its own standard errors of the estimate.

    That is the estimate ± z errors when faults are many, and does not shrink to a point when there were none.
    """
    z, value = normal_score(confidence), np.maximum(needed_factor(faults, yearly_fec), 0.0)
    steady = factor_variance(faults, 0.0, years)
    growing = factor_variance(faults, 1.0, years) - steady
    centre = value + z**2 * growing / 2
    half = z * np.sqrt(steady + growing * value + (z * growing / 2) ** 2)
    return Fitted(value, np.sqrt(steady + growing * value), np.maximum(centre - half, 0.0), centre + half)


def _two_sided(law: Lattice) -> np.ndarray:
    return np.clip(2 * np.minimum(law.mass.cumsum(), law.mass[::-1].cumsum()[::-1]), LEAST_P, 1.0)


def _p_values(law: Lattice, totals: Any) -> np.ndarray:
    place = np.rint((totals - law.values[0]) / law.step) + 1
    return np.pad(_two_sided(law), 1, constant_values=LEAST_P)[np.clip(place, 0, law.mass.size + 1).astype(int)]


def mean_test(faults: FeederFaults, yearly_fec: Any, years: float) -> np.ndarray:
    """The two-sided p-value of a mean FEC under the database's rates."""
    return _p_values(fec_law(faults, 1.0, years), yearly_fec * years)


def mean_test_power(faults: FeederFaults, true: float, database: float, years: float, confidence: float) -> float:
    """How often the test of one feeder is positive."""
    truth = fec_law(faults, true, years)
    return float(truth.mass[_p_values(fec_law(faults, database, years), truth.values) <= 1 - confidence].sum())


def holm(p_values: np.ndarray) -> np.ndarray:
    """P-values adjusted so that the chance of any false alarm is the level. NaN marks a test not made."""
    order = np.argsort(p_values, kind="stable")[: np.isfinite(p_values).sum()]
    adjusted = np.full(p_values.size, np.nan)
    adjusted[order] = np.minimum(np.maximum.accumulate(p_values[order] * np.arange(order.size, 0, -1)), 1.0)
    return adjusted


def dispersion(faults: FeederFaults, values: np.ndarray, period_years: float, factor: float) -> tuple[float, float]:
    """A record's variance over the model's at `factor`, and the chance of one as large.

    The chance is from a gamma law with the ratio's own mean and variance, as rare faults are far from normal.
    """
    from scipy.special import gammaincc

    second, fourth = (period_years * np.dot(faults.cumulant(order), (1.0, factor)) for order in (2, 4))
    if values.size < 2 or not second > 0:
        return math.nan, math.nan
    ratio, variance = values.var(ddof=1) / second, 2 / (values.size - 1) + fourth / second**2 / values.size
    return float(ratio), float(gammaincc(1 / variance, ratio / variance))
