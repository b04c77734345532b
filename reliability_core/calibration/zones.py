"""Factors by protection zone, from load points' FIC and DIC, shrunk towards their feeder's."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from gridrisk.reliability_core.calibration.counts import fit_factors, zone_tree
from gridrisk.reliability_core.calibration.feeders import FeederFaults, scaled
from gridrisk.reliability_core.calibration.moments import Fitted
from gridrisk.reliability_core.distribution.analytical import by_element, list_outages, weighted_rows
from gridrisk.reliability_core.distribution.faults import FaultAnalysis
from gridrisk.reliability_core.distribution.topology import zone_heads

_NUDGE = 1e-3


class Prior(NamedTuple):
    """The feeder's factors, and how many faults they weigh as."""

    rate: float
    repair: float
    events: float


class PointRecords(NamedTuple):
    """FIC and DIC by (load point, period), NaN in the gaps."""

    points: np.ndarray
    fic: np.ndarray
    dic: np.ndarray
    period_years: float


@dataclass(frozen=True)
class Zones:
    """Zones that the observed load points cannot tell apart are one. Factors are NaN where nothing is known."""

    elements: list[np.ndarray]
    rate: Fitted
    repair: Fitted
    faults: np.ndarray  # how many counted faults would give the rate factor its precision
    negative_repair: np.ndarray  # where DIC would need one


def protecting_devices(analysis: FaultAnalysis) -> np.ndarray:
    """Per element, the device that clears its faults."""
    topology = analysis.topology
    return topology.tree.parent_edge[zone_heads(topology, analysis.network.elements.protects)[topology.site]]


def _gamma(mean: np.ndarray, relative_variance: np.ndarray, confidence: float) -> Fitted:
    from scipy.special import gammaincinv

    shape = 1 / np.where((mean > 0) & (relative_variance > 0), relative_variance, np.nan)
    ends = (gammaincinv(shape, (1 + side * confidence) / 2) * mean / shape for side in (-1, 1))
    return Fitted(np.where(np.isnan(shape), np.nan, mean), mean / np.sqrt(shape), *ends)


def _hours(analysis: FaultAnalysis, points: np.ndarray, element: np.ndarray) -> np.ndarray:
    """What each element adds to each load point's yearly DIC."""
    outages, count = list_outages(analysis), analysis.network.elements.ids.size
    rows = (weighted_rows(outages, (np.arange(outages.order.size) == point) * 1.0) for point in points)
    return np.array([by_element(outages, own.dic, count)[element] for own in rows])


def _repair_factors(
    analysis: FaultAnalysis,
    faults: FeederFaults,
    member: np.ndarray,
    rates: np.ndarray,
    records: PointRecords,
    prior: Prior,
) -> tuple[np.ndarray, np.ndarray]:
    """The credibility (linear Bayes) estimate from mean DIC, at the elements' fitted `rates`; and its variance."""
    kept = ~np.isnan(records.dic).all(axis=1)
    seen = ~np.isnan(records.dic[kept]) * 1.0
    years, elements = seen.sum(axis=1) * records.period_years, analysis.network.elements
    chosen = np.isin(np.arange(elements.ids.size), faults.element[faults.adjustable])
    each, nudged = (
        _hours(
            scaled(analysis, repair=np.where(chosen, prior.repair + step, 1.0)), records.points[kept], faults.element
        )
        / faults.rate
        for step in (0.0, _NUDGE)
    )
    design, variance = (nudged - each) * rates / _NUDGE @ member, prior.repair**2 / prior.events
    # An exponential time's mean square is twice its squared mean. The counts' share is left in, to be safe.
    noise = 2 * (each * rates) @ each.T * (seen @ seen.T) * records.period_years / np.outer(years, years)
    gain = variance * design.T @ np.linalg.pinv(variance * design @ design.T + noise, 1e-10, hermitian=True)
    factors = prior.repair + gain @ (np.nansum(records.dic[kept], axis=1) / years - each @ rates)
    unknown = np.clip(1 - np.einsum("zp,pz->z", gain, design), 1e-12, 1.0)
    return factors, unknown * np.maximum(prior.repair, factors) ** 2 / prior.events


def locate(
    analysis: FaultAnalysis, faults: FeederFaults, records: PointRecords, prior: Prior, confidence: float
) -> Zones:
    hit = np.array([~np.isnan(analysis.effects.outage(element)[records.points]) for element in faults.element])
    reach, first, zone = np.unique(hit, axis=0, return_index=True, return_inverse=True)
    order = np.lexsort((first, -reach.sum(axis=1)))[: reach.any(axis=1).sum()]
    inside = zone.reshape(-1, 1) == order  # by (element, zone); one that no observed load point feels is in none
    fixed, adjustable = (
        records.period_years * (faults.rate * own) @ inside for own in (~faults.adjustable, faults.adjustable)
    )
    member = inside[:, adjustable > 0] & faults.adjustable[:, None]
    if not member.size:
        return Zones([], Fitted(*np.zeros((4, 0))), Fitted(*np.zeros((4, 0))), np.zeros(0), np.zeros(0, bool))

    tree = zone_tree(reach[order], records.fic, float(((fixed + prior.rate * adjustable) @ reach[order]).max()))
    factors, spread = fit_factors(tree, fixed, adjustable, prior.rate, prior.events)
    repairs, mean = Fitted(*np.full((4, factors.size), np.nan)), np.ones(factors.size)
    if not np.isnan(records.dic).all():
        rates = faults.rates(prior.rate) + faults.rate * (member @ (factors - prior.rate))
        mean, variance = _repair_factors(analysis, faults, member, rates, records, prior)
        repairs = _gamma(mean, variance / mean**2, confidence)
    elements = [faults.element[column] for column in member.T]
    return Zones(
        elements, _gamma(factors, spread, confidence), repairs, np.maximum(1 / spread - prior.events, 0.0), mean <= 0
    )
