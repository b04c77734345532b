"""The sensitivity method of Brown and Ochoa: Newton steps that bring mean indices to their targets."""

from collections.abc import Callable
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from gridrisk.reliability_core.distribution.analytical import Expected

TOLERANCE, MOST_STEPS = 1e-9, 60
_NUDGE, _LEAST, _MOST = 1e-4, 1e-9, 1e4
# Each factor with the index that sets it, in the order of solving: FEC does not depend on the other two.
PAIRS = (("rate", "fic"), ("momentary", "maifi"), ("repair", "dic"))

Means = Callable[[dict[str, np.ndarray]], Expected]  # from factors by group, to indices by group


class Status(IntEnum):
    SOLVED = 0
    NO_TARGET = 1
    SINGULAR = 2  # the factor does not move the index
    NEGATIVE = 3  # the index is above its target even at a factor of 0
    UNREACHED = 4


class Solution(NamedTuple):
    """By group. The factor is NaN unless solved."""

    factor: np.ndarray
    slope: np.ndarray
    status: np.ndarray


def slope_at(index: Callable[[np.ndarray], np.ndarray], factor: np.ndarray, value: np.ndarray) -> np.ndarray:
    return (index(factor + _NUDGE) - value) / _NUDGE


def solve(index: Callable[[np.ndarray], np.ndarray], target: np.ndarray) -> Solution:
    """The factors at which a rising `index` meets its target, for groups that do not affect one another."""
    factor = np.ones(target.size)
    value, floor = index(factor), index(factor * _LEAST)
    slope = slope_at(index, factor, value)
    cases = [np.isnan(target), slope * _NUDGE <= 1e-13 * value, target <= floor]
    status = np.select(cases, [Status.NO_TARGET, Status.SINGULAR, Status.NEGATIVE], Status.UNREACHED)
    for _ in range(MOST_STEPS):
        status[(status == Status.UNREACHED) & (np.abs(value - target) <= TOLERANCE * target)] = Status.SOLVED
        moving = (status == Status.UNREACHED) & (slope > 0)
        if not moving.any():
            break
        step = (target - value)[moving] / slope[moving]
        # Under `race` DEC is concave, and a full step down could pass zero.
        factor[moving] = np.clip(factor[moving] + step, factor[moving] / 10, _MOST)
        value = index(factor)
        slope = slope_at(index, factor, value)
    return Solution(np.where(status == Status.SOLVED, factor, np.nan), slope, status)


def along(means: Means, factors: dict[str, np.ndarray], name: str, index: str) -> Callable[[np.ndarray], np.ndarray]:
    """One index as a function of one factor, the others held."""
    return lambda factor: getattr(means(factors | {name: factor}), index)


def jacobian(means: Means, groups: int) -> dict[tuple[str, str], np.ndarray]:
    """The derivative of each index by each factor, at the database."""
    ones, base = np.ones(groups), means({})
    return {
        (index, name): slope_at(along(means, {}, name, index), ones, getattr(base, index))
        for name, _ in PAIRS
        for _, index in PAIRS
    }


def match_targets(means: Means, targets: Expected) -> dict[str, Solution]:
    """Rates first, then the repair time. The Jacobian is triangular, so it is solved by substitution.

    Only where short interruptions do not count does the repair time move the frequencies; hence the repeats.
    """
    factors: dict[str, np.ndarray] = {}
    for _ in range(MOST_STEPS):
        before, found = dict(factors), {}
        for name, index in PAIRS:
            found[name] = solve(along(means, factors, name, index), getattr(targets, index))
            factors[name] = found[name].factor
        moved = [~np.isclose(factors[name], before.get(name, -1.0), rtol=1e-6, equal_nan=True) for name in factors]
        if not (unsettled := np.any(moved, axis=0)).any():
            break
    return {
        name: Solution(np.where(unsettled, np.nan, s.factor), s.slope, np.where(unsettled, Status.UNREACHED, s.status))
        for name, s in found.items()
    }
