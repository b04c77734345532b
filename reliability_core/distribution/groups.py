"""Feeders and the system, as weighted sums of their load points."""

from dataclasses import dataclass

import numpy as np

from gridrisk.reliability_core.compiled import kernel
from gridrisk.reliability_core.distribution.network import LoadPoints
from gridrisk.reliability_core.estimates import divide
from gridrisk.reliability_core.numbering import numbered


@kernel
def _roll_up(columns: np.ndarray, weights: np.ndarray, feeder: np.ndarray, feeders: int) -> np.ndarray:
    # Plain loops, not a matrix product, whose order of summing depends on the number of threads.
    sums = np.zeros((feeders + 1, columns.shape[1]))
    for k in range(columns.shape[0]):
        source, target, weight = columns[k], sums[feeder[k]], weights[k]
        for row in range(source.size):
            target[row] += weight * source[row]
    system = sums[feeders]
    for source in sums[:feeders]:
        for row in range(source.size):
            system[row] += source[row]
    return sums


@dataclass(frozen=True)
class Groups:
    """Who belongs to which feeder. Results have a column per feeder and a last one for the system."""

    names: tuple[str, ...]
    feeder: np.ndarray
    customers: np.ndarray
    load_kw: np.ndarray

    def total(self, values: np.ndarray, weights: np.ndarray | None = None) -> np.ndarray:
        """Weighted sums over the last axis, which is the members'."""
        weights = np.ones(self.feeder.size) if weights is None else weights
        columns = np.ascontiguousarray(np.atleast_2d(values).T)
        sums = _roll_up(columns, weights, self.feeder, len(self.names)).T
        return sums if values.ndim == 2 else sums[0]

    def per_customer(self, values: np.ndarray) -> np.ndarray:
        sums = self.total(values, self.customers)
        sums *= divide(1.0, self.total(self.customers))
        return sums

    def pooled(self, cohort: np.ndarray) -> "Groups":
        """The same groups over cohorts of load points, each within one feeder."""
        feeder = self.feeder[np.unique(cohort, return_index=True)[1]]
        return Groups(self.names, feeder, np.bincount(cohort, self.customers), np.bincount(cohort, self.load_kw))


def group_by_feeder(points: LoadPoints) -> Groups:
    """Feeders in the order in which the load points first name them."""
    return Groups(*numbered(points.feeder.tolist()), points.customers, points.load_kw)
