"""How well a search does, judged from the best members of several independent runs."""

from collections.abc import Hashable, Mapping, Sequence
from typing import NamedTuple, TypeVar

import numpy as np

from gridrisk.reliability_core.estimates import divide

Key = TypeVar("Key", bound=Hashable)


class Pooled(NamedTuple):
    """A member's cost over the runs that list it. `deviation` divides by their count, and is NaN for one."""

    mean: float
    deviation: float
    runs: tuple[int, ...]


def pool(runs: Sequence[Mapping[Key, float]]) -> dict[Key, Pooled]:
    """Pool each run's costs of its best members, cheapest first."""
    pooled = {}
    for member in dict.fromkeys(member for run in runs for member in run):
        listed = tuple(number for number, run in enumerate(runs, 1) if member in run)
        costs = np.array([runs[number - 1][member] for number in listed])
        pooled[member] = Pooled(float(costs.mean()), float(costs.std()) if costs.size > 1 else np.nan, listed)
    return dict(sorted(pooled.items(), key=lambda item: item[1].mean))


def quality_index(runs: Sequence[Mapping[Key, float]], cost: Mapping[Key, float], least: float) -> np.ndarray:
    """Per run, the mean excess of its members' `cost` over `least`, in per cent."""
    return divide(100 * np.array([np.mean([cost[member] - least for member in run]) for run in runs]), least)


def hit_rate(runs: Sequence[Mapping[Key, float]], best: Key) -> float:
    return float(np.mean([best in run for run in runs]))
