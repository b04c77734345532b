"""Observed continuity: which months a log covers, yearly indices, major event days and rates by device."""

import math
from typing import NamedTuple

import numpy as np

from gridrisk.reliability_core.calendar_steps import MONTH
from gridrisk.reliability_core.estimates import Estimate, divide

_SILENCE = 10  # rows that a stretch with none would usually have held, for it to count as missing
_BUSY, _THIN = 20, 0.1  # a log with 20 rows in a usual month has a gap where a month has under a tenth of them


def covered_months(days: np.ndarray, rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The months from the first of the sorted `days` to the last, and which of them seem to be logged whole.

    A month that is only partly in a log would pass for a good one, and a missing one for a perfect one.
    """
    month = days.astype("datetime64[M]")
    months = np.arange(month[0], month[-1] + MONTH, MONTH)
    counts = np.bincount((month - month[0]).astype(int), rows)
    ordered = np.sort(counts)
    usual = ordered[
        np.searchsorted(ordered.cumsum(), ordered.sum() / 2)
    ]  # the median row's month: strays weigh nothing
    whole = (counts >= _THIN * usual) | (usual < _BUSY)
    before = (days[0] - months[0].astype("datetime64[D]")).astype(int)
    after = ((months[-1] + MONTH).astype("datetime64[D]") - days[-1]).astype(int) - 1
    whole[0] &= before * usual / 30 < _SILENCE
    whole[-1] &= after * usual / 30 < _SILENCE
    return months, whole


def all_but_silent(rows: np.ndarray, customers: np.ndarray) -> np.ndarray:
    """By (set, month): the month's rate per customer would give 50 rows or more, and under a twentieth came."""
    expected = customers * rows.sum(axis=0) / customers.sum(axis=0)
    return (expected >= 50) & (rows < expected / 20)


def yearly_index(monthly: np.ndarray, customers: np.ndarray) -> np.ndarray:
    """DEC or FEC of a year from its months, along the last axis: their sum, if the customers are constant."""
    return divide((monthly * customers).sum(axis=-1), customers.mean(axis=-1))


class MajorEventThreshold(NamedTuple):
    alpha: float
    beta: float
    threshold: float
    days: int


def major_event_threshold(daily_saidi: np.ndarray, multiplier: float = 2.5) -> MajorEventThreshold:
    """T_MED of IEEE 1366's beta method. Days without interruptions are dropped; NaN if under two are left."""
    logs = np.log(daily_saidi[daily_saidi > 0])
    if logs.size < 2:
        return MajorEventThreshold(math.nan, math.nan, math.nan, logs.size)
    alpha, beta = float(logs.mean()), float(logs.std(ddof=1))
    return MajorEventThreshold(alpha, beta, math.exp(alpha + multiplier * beta), logs.size)


def event_rate(events: np.ndarray, exposure: np.ndarray | float) -> Estimate:
    """Events per unit of exposure, with the error of a Poisson count."""
    return Estimate(divide(events, exposure), divide(np.sqrt(events), exposure))


def mean_duration(events: np.ndarray, hours: np.ndarray, squares: np.ndarray) -> Estimate:
    """A plain mean, not weighted by customers. One event leaves its error undefined."""
    mean = divide(hours, events)
    variance = divide(np.maximum(squares - hours * mean, 0), np.maximum(events - 1, 0))
    return Estimate(mean, np.sqrt(divide(variance, events)))
