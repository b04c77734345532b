"""Load that varies through the year."""

import math

import numpy as np

from gridrisk.reliability_core import HOURS_PER_YEAR
from gridrisk.reliability_core.compiled import inlined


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
