"""How a year's FIC and DIC are spread over the customers, as simulated and as observed."""

import math
from dataclasses import dataclass

import numpy as np

from gridrisk.reliability_core.calibration.moments import normal_score
from gridrisk.reliability_core.distribution.model import Model
from gridrisk.reliability_core.distribution.simulation import simulate

CLASSES, LEAST_RIVALS, INDICES = 30, 200, ("fic", "dic")


@dataclass(frozen=True)
class Crowd:
    """The customers of a feeder or of the system, by cohort, and the widths of their classes of FIC and DIC."""

    cohorts: np.ndarray
    customers: np.ndarray
    widths: tuple[float, float]


def shares_by_class(values: np.ndarray, customers: np.ndarray, width: float) -> np.ndarray:
    """From values by (year, group) to shares by (year, class).

    Class 0 holds the zeros, class k ends at k widths, and the last holds all beyond.
    """
    place = np.clip(np.ceil(values / width - 1e-6), 0, CLASSES - 1).astype(int)
    place = np.maximum(place, values > 0) + CLASSES * np.arange(len(values))[:, None]
    weights = np.broadcast_to(customers / customers.sum(), values.shape)
    return np.bincount(place.ravel(), weights.ravel(), CLASSES * len(values)).reshape(-1, CLASSES)


def simulate_shares(model: Model, crowds: list[Crowd], seed: int, first: int, count: int) -> dict[str, np.ndarray]:
    """For each index: the shares by (year, crowd, class), and the mean by (year, crowd)."""
    arrays, found = simulate(model, seed, first, count), {}
    for k, name in enumerate(INDICES):
        own = [(arrays[name][:, crowd.cohorts].astype(float), crowd) for crowd in crowds]
        shares = [shares_by_class(values, crowd.customers, crowd.widths[k]) for values, crowd in own]
        found[f"{name}_share"] = np.stack(shares, axis=1).astype(np.float32)
        means = [values @ crowd.customers / crowd.customers.sum() for values, crowd in own]
        found[name] = np.column_stack(means).astype(np.float32)
    return found


def odd_years(simulated: np.ndarray, means: np.ndarray, observed: np.ndarray, mean: float) -> np.ndarray:
    """Of the simulated years with a mean like the observed one, which have shares as far from their average.

    Only those are rivals, since the network was fitted to that mean. The distance is the area between cumulative
    shares, which unlike the intrinsic error knows that classes are neighbours.
    """
    alike = simulated[np.argsort(np.abs(means - mean), kind="stable")[: max(means.size // 10, LEAST_RIVALS)]]
    distance = np.abs((np.vstack([observed, alike]) - alike.mean(axis=0)).cumsum(axis=1)).sum(axis=1)
    return distance[1:] >= distance[0] - 1e-6


def long_run_interval(mean: float, variance: float, years: float, confidence: float) -> tuple[float, float]:
    """The long-run means that could have given a record with this mean, where `variance` is a year's at that mean.

    A sum of independent faults has a variance in proportion to its mean, and each candidate is judged by its own.
    """
    if not mean > 0:
        return math.nan, math.nan
    reach = normal_score(confidence) ** 2 * variance / mean / years / 2
    half = math.sqrt(reach * (2 * mean + reach))
    return mean + reach - half, mean + reach + half
