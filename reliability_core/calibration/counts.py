"""Fault counts by protection zone, inferred from the interruptions that load points counted.

In a period, a load point's FIC is the sum of the Poisson counts of the zones above it. Means alone cannot
tell a trunk from all its laterals; the periods can, since a trunk's fault strikes everyone at once. One
pass up the tree of zones and one down give the exact likelihood, whatever gaps the records have.
"""

import math
from dataclasses import dataclass

import numpy as np

# The log-odds against a record's being one interruption out, as when two overlap or one goes unlogged.
_MISCOUNT = 14.0
_FLOOR = 1e-300


@dataclass(frozen=True)
class ZoneTree:
    """Zones come before those below them. `evidence` is a log-likelihood by (period, faults down to the zone)."""

    parent: np.ndarray  # -1 at the top
    evidence: list[np.ndarray | float]
    shape: tuple[int, int]


def zone_tree(reach: np.ndarray, fic: np.ndarray, most_expected: float) -> ZoneTree:
    """`reach` is by (zone, load point), widest zone first; `fic` by (load point, period), NaN in the gaps."""
    fic = fic[:, ~np.isnan(fic).all(axis=0)]
    top = np.nanmax(fic) + most_expected  # room for the faults of zones that nobody was watching
    counts = np.arange(math.ceil(top + 6 * math.sqrt(top) + 6))
    lowest, parent = np.full(reach.shape[1], -1), np.empty(len(reach), int)
    for zone, points in enumerate(reach):
        parent[zone], lowest[points] = lowest[points].max(), zone
    evidence: list[np.ndarray | float] = [0.0] * len(reach)
    for zone, record in zip(lowest, fic, strict=True):
        if zone >= 0:
            evidence[zone] = evidence[zone] - _MISCOUNT * np.nan_to_num(np.abs(record[:, None] - counts))
    return ZoneTree(parent, evidence, (fic.shape[1], counts.size))


def expected_faults(tree: ZoneTree, means: np.ndarray) -> tuple[float, np.ndarray]:
    """Given each zone's mean faults in a period: the log-likelihood, and its expected faults in all the periods."""
    counts = np.arange(tree.shape[1])
    added = counts - counts[:, None]  # by (faults above, faults down to the zone)
    factorials = np.log(np.maximum(counts, 1)).cumsum()
    chances = np.exp(counts * np.log(means)[:, None] - means[:, None] - factorials)

    def step(zone: int) -> np.ndarray:
        return np.where(added >= 0, chances[zone][added], 0.0)

    logs = [np.zeros(tree.shape) + own for own in (*tree.evidence, 0.0)]  # the last stands above the top
    below, passed, likelihood = {}, {}, 0.0
    for zone in reversed(range(means.size)):
        peak = logs[zone].max(axis=1, keepdims=True)
        below[zone], likelihood = np.exp(logs[zone] - peak), likelihood + peak.sum()
        passed[zone] = below[zone] @ step(zone).T + _FLOOR
        logs[tree.parent[zone]] += np.log(passed[zone])

    posterior, faults = {-1: np.tile(counts == 0, (tree.shape[0], 1)) * 1.0}, np.empty(means.size)
    for zone in range(means.size):
        above, own = posterior[tree.parent[zone]] / passed[zone], step(zone)
        posterior[zone] = above @ own * below[zone]
        faults[zone] = (above @ (own * added) * below[zone]).sum()
    return float(likelihood + logs[-1][:, 0].sum()), faults


def fit_factors(
    tree: ZoneTree, fixed: np.ndarray, adjustable: np.ndarray, prior: float, events: float
) -> tuple[np.ndarray, np.ndarray]:
    """The factors of the zones with `adjustable` faults, and the variances of their logarithms.

    Each has a gamma prior about `prior` that weighs as `events`. The posterior's peak in the logarithm is
    its mean, (events + faults)/(events/prior + expected faults), wherever the faults can be counted.
    """
    from scipy.optimize import minimize

    free, periods = adjustable > 0, tree.shape[0]

    def cost(logs: np.ndarray) -> tuple[float, np.ndarray]:
        factors, means = np.exp(logs), fixed.copy()
        means[free] += (own := adjustable[free] * factors)
        likelihood, faults = expected_faults(tree, means)
        slope = own * (faults / means - periods)[free] + events * (1 - factors / prior)
        return -likelihood - events * (logs - factors / prior).sum(), -slope

    start = np.full(free.sum(), math.log(prior))
    bounds = [(at - 12, at + 12) for at in start]
    peak = minimize(cost, start, jac=True, method="L-BFGS-B", bounds=bounds, options={"ftol": 1e-14, "gtol": 1e-6}).x
    slope = cost(peak)[1]
    curvature = np.array([cost(peak + 1e-6 * unit)[1] - slope for unit in np.eye(peak.size)]) / 1e-6
    return np.exp(peak), np.linalg.inv((curvature + curvature.T) / 2).diagonal()
