"""A network with some rates and repair times scaled, and each feeder's faults as FEC sees them."""

from dataclasses import dataclass, replace

import numpy as np

from gridrisk.reliability_core.distribution.analytical import (
    Expected,
    by_element,
    expected_indices,
    list_outages,
    weighted_rows,
)
from gridrisk.reliability_core.distribution.faults import FaultAnalysis, analyse_faults
from gridrisk.reliability_core.distribution.groups import Groups

Factor = np.ndarray | float  # one for each element, or for all


def scaled(
    analysis: FaultAnalysis, rate: Factor = 1.0, repair: Factor = 1.0, momentary: Factor = 1.0, switching: Factor = 1.0
) -> FaultAnalysis:
    """Analysed afresh, since who waits for a repair can depend on how long it takes."""
    e = analysis.network.elements
    elements = replace(
        e,
        failure_rate=e.failure_rate * rate,
        repair_h=e.repair_h * repair,
        momentary_rate=e.momentary_rate * momentary,
        switching_h=e.switching_h * switching,
        transfer_h=None if e.transfer_h is None else e.transfer_h * switching,
    )
    return analyse_faults(replace(analysis.network, elements=elements), analysis.operation)


def per_element(factors: np.ndarray, member: np.ndarray) -> np.ndarray:
    """Each element takes the factor of its group: 1 if it has none (-1), or the factor is undefined."""
    return np.append(np.where(np.isnan(factors), 1.0, factors), 1.0)[member]


def group_means(analysis: FaultAnalysis, groups: Groups, columns: np.ndarray) -> Expected:
    """Yearly FEC, DEC and MAIFI of some feeders; the last column is the system's."""
    points = expected_indices(list_outages(analysis))
    return Expected(*(groups.per_customer(values)[columns] for values in (points.fic, points.dic, points.maifi)))


def owners(analysis: FaultAnalysis, groups: Groups) -> np.ndarray:
    """Per element, the one feeder that its faults interrupt; -1 if they reach none, or several."""
    effects, count = analysis.effects, analysis.network.elements.ids.size
    feeder = groups.feeder[effects.order]
    changes = np.concatenate([[0], np.cumsum(np.diff(feeder) != 0)])
    first, last = effects.bounds[:, 0], effects.bounds[:, 3] - 1
    own = np.where(changes[first] == changes[last], feeder[first], -1)
    low, high = np.full(count, len(groups.names)), np.full(count, -1)
    np.minimum.at(low, effects.element, own)
    np.maximum.at(high, effects.element, own)
    return np.where(low == high, high, -1)


@dataclass(frozen=True)
class FeederFaults:
    """FEC as Σ customers·Poisson(rate)/served, over the elements that interrupt the feeder. Overlaps are ignored."""

    element: np.ndarray
    customers: np.ndarray
    rate: np.ndarray
    adjustable: np.ndarray
    served: float

    def rates(self, factor: float) -> np.ndarray:
        return np.where(self.adjustable, factor, 1.0) * self.rate

    def cumulant(self, order: int) -> tuple[float, float]:
        """Of a year's FEC, the mean (order 1) or the variance (2): its fixed part, and its part per unit of factor."""
        parts = (self.customers / self.served) ** order * self.rate
        return float(parts[~self.adjustable].sum()), float(parts[self.adjustable].sum())


def feeder_faults(analysis: FaultAnalysis, groups: Groups, feeder: int, chosen: np.ndarray) -> FeederFaults:
    """Interruptions too short to count thin the rate, which keeps the mean exact."""
    outages, weights = list_outages(analysis), groups.customers * (groups.feeder == feeder)
    once = replace(outages, rate=np.ones(outages.rate.size), min_duration_h=0.0)
    reach, yearly = (by_element(outages, weighted_rows(o, weights).fic, chosen.size) for o in (once, outages))
    element = np.flatnonzero(yearly > 0)
    customers = np.rint(reach[element])
    return FeederFaults(element, customers, yearly[element] / customers, chosen[element], float(weights.sum()))


def all_feeder_faults(
    analysis: FaultAnalysis, groups: Groups, feeders: np.ndarray, member: np.ndarray
) -> list[FeederFaults]:
    """Those of each of the `feeders`, whose adjustable elements have its place as their `member`.

    Feeders that share no fault with another, as most do, are found in one pass.
    """
    owner, together = owners(analysis, groups), replace(groups, feeder=0 * groups.feeder)
    whole, served = feeder_faults(analysis, together, 0, member >= 0), np.bincount(groups.feeder, groups.customers)
    if (owner[whole.element] < 0).any():
        return [feeder_faults(analysis, groups, feeder, member == k) for k, feeder in enumerate(feeders)]
    order = np.argsort(owner[whole.element], kind="stable")
    starts, ends = (np.searchsorted(owner[whole.element][order], feeders, side) for side in ("left", "right"))
    return [
        FeederFaults(whole.element[rows], whole.customers[rows], whole.rate[rows], whole.adjustable[rows], float(total))
        for start, end, total in zip(starts, ends, served[feeders], strict=True)
        for rows in [order[start:end]]
    ]
