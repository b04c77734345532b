"""Parameters from field data: failure rates from an outage history, and the size of a load survey."""

import math
from typing import NamedTuple

import numpy as np

from gridrisk.reliability_core.estimates import divide
from gridrisk.reliability_core.planning.design import CAUSES

_Z_95 = 1.96


class Estimates(NamedTuple):
    """Per group of zones. A group with no events has a rate of 0, and neither a time nor causes."""

    events: np.ndarray
    rate_per_km: np.ndarray
    restore_h: np.ndarray
    causes: np.ndarray  # shares, by `CAUSES`


def estimate_rates(
    group: np.ndarray, cause: np.ndarray, count: np.ndarray, mean_h: np.ndarray, length_km: np.ndarray, years: float
) -> Estimates:
    """From rows of `count` events each; `mean_h` may be NaN. `length_km` is each group's total, not a device's mean."""
    groups, timed = length_km.size, ~np.isnan(mean_h)
    by_cause = np.bincount(group * len(CAUSES) + cause, count, groups * len(CAUSES)).reshape(groups, len(CAUSES))
    events = by_cause.sum(axis=1)
    hours = np.bincount(group[timed], (count * mean_h)[timed], groups)
    rate = np.where(events > 0, divide(events, length_km * years), 0.0)
    return Estimates(
        events, rate, divide(hours, np.bincount(group, count * timed, groups)), divide(by_cause, events[:, None])
    )


def sample_size(population: float, cv: float, error: float) -> tuple[float, int]:
    """Customers to measure for a relative `error` in their mean load at 95 % confidence: exactly, and rounded up."""
    unbounded = (_Z_95 * cv / error) ** 2
    size = unbounded / (1 + unbounded / population)
    return size, math.ceil(size - 1e-9)
