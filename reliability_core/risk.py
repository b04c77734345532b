"""Risk measures of a yearly amount, from its samples, each with a standard error.

The amount may have either sign, and large values are the bad ones: negate a gain to measure its risk.
Samples run down the first axis, and any further axis holds separate amounts. As in `estimates`, years may be
correlated within a `batch` of rows, and batches are independent.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from gridrisk.reliability_core.estimates import Estimate, moments

_SPREAD = 2.0  # a quantile's error is read from its confidence interval of this many standard errors


def _checked(samples: Any) -> np.ndarray:
    values = np.asarray(samples, dtype=float)
    if values.size == 0 or not np.isfinite(values).all():
        raise ValueError("the samples are empty or hold a value that is not finite")
    return values


def _rank(level: Any, years: int) -> np.ndarray:
    """Where, in sorted samples, a share `level` of them is first reached."""
    # Rounded first, or 0.07 * 100 would land just above 7 and take the eighth.
    return np.clip(np.ceil(np.round(level * years, 6)).astype(int) - 1, 0, years - 1)


def _quantile(ordered: np.ndarray, level: Any) -> np.ndarray:
    ranks = np.broadcast_to(_rank(level, len(ordered)), ordered.shape[1:])
    return np.take_along_axis(ordered, ranks[np.newaxis], axis=0)[0]


def tail_seen(level: float, years: int) -> float:
    """1, or NaN when no year lies beyond the quantile: the samples then say nothing of its error."""
    if not 0 < level < 1:
        raise ValueError(f"the level must lie between 0 and 1, not {level}")
    return 1.0 if _rank(level, years) < years - 1 else math.nan


def mean(samples: Any, batch: int = 1) -> Estimate:
    """The expected amount."""
    values = _checked(samples)
    value, error = moments(values.reshape(len(values), -1), batch).estimate
    return Estimate(value.reshape(values.shape[1:])[()], error.reshape(values.shape[1:])[()])


def standard_deviation(samples: Any, batch: int = 1) -> Estimate:
    """The spread of the amount from year to year, with divisor n - 1."""
    values = _checked(samples)
    variance = mean((values - values.mean(axis=0)) ** 2, batch)
    unbiased = len(values) / (len(values) - 1) if len(values) > 1 else math.nan
    value = np.sqrt(variance.value * unbiased)
    return Estimate(value, variance.std_error * unbiased / (2 * np.where(value > 0, value, 1.0)))


def exceedance(samples: Any, threshold: Any, batch: int = 1) -> Estimate:
    """The probability that a year's amount is strictly above `threshold`."""
    if np.asarray(samples).dtype == np.float32:  # round alike, or a stored 0.1 would count as above 0.1
        threshold = np.asarray(threshold, dtype=np.float32)
    return mean(_checked(samples) > threshold, batch)


def stop_loss(samples: Any, threshold: Any, batch: int = 1) -> Estimate:
    """The expected excess over `threshold`: the fair premium of a cover that pays only that excess."""
    return mean(np.maximum(_checked(samples) - threshold, 0.0), batch)


def quantile_error(quantile: Callable[[Any], Any], level: float, *chance_errors: Any) -> Any:
    """Woodruff's error of a quantile: that of the probability there, mapped back through the `quantile` function.

    It needs no density, so it also serves amounts with a mass at zero or at a cap. Either edge of such a mass can
    be the uncertain one, so give the errors of both P(X > value) and P(X >= value).
    """
    error = np.maximum.reduce(chance_errors)
    reach = _SPREAD * np.nan_to_num(error)
    width = quantile(np.minimum(level + reach, 1.0)) - quantile(np.maximum(level - reach, 0.0))
    return np.where(np.isnan(error), np.nan, width / (2 * _SPREAD))[()]


def value_at_risk(samples: Any, level: float, batch: int = 1) -> Estimate:
    """The smallest amount that is not exceeded in a share `level` of the years, such as 0.95."""
    values = _checked(samples)
    seen, ordered = tail_seen(level, len(values)), np.sort(values, axis=0)
    value = _quantile(ordered, level)
    errors = mean(values > value, batch).std_error, mean(values >= value, batch).std_error
    return Estimate(value, seen * quantile_error(lambda at: _quantile(ordered, at), level, *errors))


def conditional_value_at_risk(samples: Any, level: float, batch: int = 1) -> Estimate:
    """The mean amount in the worst 1 - `level` of the years, taking of a mass at the quantile only what fits."""
    values = _checked(samples)
    seen, value = tail_seen(level, len(values)), _quantile(np.sort(values, axis=0), level)
    # Rockafellar and Uryasev's form is flat in the quantile, so the quantile's own error adds nothing.
    excess = stop_loss(values, value, batch).scaled(1 / (1 - level))
    return Estimate(value + excess.value, seen * excess.std_error)
