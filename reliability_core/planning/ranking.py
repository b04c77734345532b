"""Putting works in order of merit, and choosing among them under a budget."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

_ROUNDING = 1e-12
_MOST_KEPT = 20_000


def places(merit: np.ndarray) -> np.ndarray:
    """1 for the highest. Equals share a place, and what is undefined has none."""
    ahead = merit[None, :] > merit[:, None] + _ROUNDING * np.abs(np.nan_to_num(merit[:, None], posinf=0, neginf=0))
    return np.where(np.isnan(merit), np.nan, 1.0 + ahead.sum(axis=1))


def utility(merits: Mapping[str, np.ndarray], weights: Mapping[str, float]) -> np.ndarray:
    """The weighted sum of the criteria, each scaled from 0 for the worst to 1 for the best, or 1 if all are equal."""
    total = np.zeros(len(next(iter(merits.values()))))
    for name, weight in weights.items():
        merit = merits[name]
        if weight and np.isfinite(merit).any():
            worst, best = merit[np.isfinite(merit)].min(), merit[np.isfinite(merit)].max()
            scaled = np.clip((merit - worst) / (best - worst), 0, 1) if best > worst else 1.0 * (merit >= best)
            total += weight * np.where(np.isnan(merit), np.nan, scaled)
        elif weight:
            total += np.nan
    return total


class Choice(NamedTuple):
    cost: float
    gain: float
    works: tuple[int, ...]


def efficient(choices: Sequence[Choice], tolerance: float = 0.0) -> list[Choice]:
    """From the cheapest, those that gain more than any cheaper one."""
    kept: list[Choice] = []
    for choice in sorted(choices, key=lambda choice: (choice.cost, -choice.gain, len(choice.works), choice.works)):
        if not kept or choice.gain > kept[-1].gain + max(tolerance, _ROUNDING * abs(kept[-1].gain)):
            kept.append(choice)
    return kept


def select(groups: Sequence[Sequence[Choice]], budget: float) -> Choice:
    """The greatest gain within the budget, taking at most one choice from each of several independent groups.

    Exact while under 20,000 combinations are efficient; past that, gains within 0.01 % count as equal.
    """
    best = [Choice(0.0, 0.0, ())]
    for group in groups:
        joined = [Choice(a.cost + b.cost, a.gain + b.gain, a.works + b.works) for a in best for b in efficient(group)]
        best = efficient([*best, *(choice for choice in joined if choice.cost <= budget * (1 + _ROUNDING))])
        if len(best) > _MOST_KEPT:
            best = efficient(best, 1e-4 * best[-1].gain)
    return best[-1]
