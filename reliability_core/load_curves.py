"""Load that varies through the year."""

import math
from typing import Literal

import numpy as np

from gridrisk.reliability_core import HOURS_PER_YEAR
from gridrisk.reliability_core.compiled import inlined

Rounding = Literal["none", "truncate", "round"]


def from_factors(weekly: np.ndarray, daily: np.ndarray, hourly: np.ndarray) -> np.ndarray:
    """A curve from each week's peak, each day's share of it, and `hourly` factors by (week, day, hour)."""
    return (weekly[:, None, None] * daily[None, :, None] * hourly).ravel()


def quantised(curve: np.ndarray, rounding: Rounding) -> np.ndarray:
    """The curve at two decimals. The nudge keeps 0.57, which binary holds as a little less, at its level."""
    if rounding == "none":
        return curve
    return np.floor(100 * curve + (0.5 if rounding == "round" else 0.0) + 1e-9) / 100


def equivalent_curve(curves: np.ndarray, peaks: np.ndarray) -> np.ndarray:
    """The one curve that keeps the total of (step, area) curves. It reaches 1 only if the areas peak together."""
    return (curves * peaks).sum(axis=1) / peaks.sum()


def duration_curve(curve: np.ndarray, step_h: float) -> tuple[np.ndarray, np.ndarray]:
    """The hours for which each value is reached or exceeded, and the values from the highest down."""
    return step_h * np.arange(1, curve.size + 1), np.sort(curve)[::-1]


def cumulative_load(factors: np.ndarray, step_h: float) -> np.ndarray:
    """Rows of (energy so far, load) per step, for a curve repeated from New Year to fill the year.

    The curve is scaled to a yearly mean of 1, so it moves energy in time and adds none.
    """
    steps = math.ceil(HOURS_PER_YEAR / step_h - 1e-9)
    load = np.resize(factors, steps).astype(float)
    energy = load * np.diff(np.minimum(np.arange(steps + 1) * step_h, HOURS_PER_YEAR))
    return np.column_stack([np.cumsum(energy) - energy, load]) * (HOURS_PER_YEAR / energy.sum())


@inlined
def _energy_until(curve: np.ndarray, step_h: float, time: float) -> float:
    years = math.floor(time / HOURS_PER_YEAR) * HOURS_PER_YEAR
    step = min(int((time - years) / step_h), len(curve) - 1)
    return years + curve[step, 0] + curve[step, 1] * (time - years - step * step_h)


@inlined
def energy_between(curve: np.ndarray, step_h: float, start: float, hours: float) -> float:
    """Energy used in `hours` from `start`, per kW of mean load. An empty curve is constant load."""
    if len(curve) == 0:
        return hours
    return max(_energy_until(curve, step_h, start + hours) - _energy_until(curve, step_h, start), 0.0)
