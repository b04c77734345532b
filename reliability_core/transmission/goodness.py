"""How well a law fits a sample: chi-squared over merged bins, and Kolmogorov-Smirnov."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import chdtri

from gridrisk.reliability_core.laws import EXPONENTIAL
from gridrisk.reliability_core.transmission import times
from gridrisk.reliability_core.transmission.estimation import LawRow

_KS_LARGE_SAMPLE = {0.10: 1.22, 0.05: 1.36, 0.01: 1.63}
LEVELS = tuple(_KS_LARGE_SAMPLE)


@dataclass(frozen=True)
class Testing:
    level: float = 0.05
    subtract_fitted: bool = False  # parameters, from the degrees of freedom
    exact_ks: bool = False  # judge by the distance at every value, not only at the bins' edges
    equal_width: bool = False  # bins, rather than bins of equal counts


@dataclass(frozen=True)
class Verdict:
    """Chi-squared and its critical value are NaN if the sample leaves no degree of freedom."""

    law: LawRow
    chi2: float
    freedom: int
    chi2_critical: float
    ks_binned: float
    ks_exact: float
    ks_critical: float
    accepted: bool


def bin_edges(values: np.ndarray, low: float, high: float, *, equal_width: bool) -> np.ndarray:
    """Edges of bins (lower, upper] over the range in which the values had to fall."""
    count = int(np.clip(min(2 * values.size**0.4, values.size / 5), 2, 30))
    if not equal_width:
        inner = np.quantile(values, np.arange(1, count) / count, method="inverted_cdf")
        return np.concatenate([[low], np.unique(inner[inner < values.max()]), [high]])
    return np.linspace(low, high if math.isfinite(high) else values.max(), count + 1)


def cumulative(law: LawRow, x: np.ndarray, low: float = 0.0, high: float = math.inf) -> np.ndarray:
    """P(X <= x) for the law renormalised over (low, high]."""
    top, bottom = times.reaching(np.array(law), np.array([low, high]))
    return (top - times.reaching(np.array(law), x)) / max(top - bottom, 1e-300)


def expected_counts(law: LawRow, edges: np.ndarray, size: int) -> np.ndarray:
    return size * np.diff(cumulative(law, edges, edges[0], edges[-1]))


def merge_bins(expected: np.ndarray) -> np.ndarray:
    """Number groups of neighbouring bins so that none expects under 1, and at most a fifth under 5."""
    sizes, counts = [1] * expected.size, list(expected)
    while len(counts) > 1 and (min(counts) < 1 or 5 * sum(count < 5 for count in counts) > len(counts)):
        least = int(np.argmin(counts))
        other = min((k for k in (least - 1, least + 1) if 0 <= k < len(counts)), key=counts.__getitem__)
        left = min(least, other)
        counts[left : left + 2] = [counts[left] + counts[left + 1]]
        sizes[left : left + 2] = [sizes[left] + sizes[left + 1]]
    return np.repeat(np.arange(len(sizes)), sizes)


def chi_squared(observed: np.ndarray, expected: np.ndarray, groups: np.ndarray) -> tuple[float, int]:
    """The statistic over the merged bins, and their number less one."""
    members = np.unique(groups, return_inverse=True)[1]
    seen, wanted = np.bincount(members, observed), np.bincount(members, expected)
    return float(((seen - wanted) ** 2 / np.maximum(wanted, 1e-300)).sum()), seen.size - 1


def chi_squared_critical(freedom: int, level: float) -> float:
    return float(chdtri(freedom, level))


def binned_distance(observed: np.ndarray, expected: np.ndarray) -> float:
    return float(np.abs(np.cumsum(observed - expected)).max() / observed.sum())


def widest_gap(fitted: np.ndarray) -> tuple[int, float]:
    """Given the fitted probabilities of a sorted sample: where the empirical one is furthest, and its value there."""
    steps = np.arange(fitted.size + 1) / fitted.size
    place = int(np.maximum(steps[1:] - fitted, fitted - steps[:-1]).argmax())
    return place, max(steps[place : place + 2], key=lambda step: abs(step - fitted[place]))


def distance_critical(size: int, level: float) -> float:
    if size > 40:
        return _KS_LARGE_SAMPLE[level] / math.sqrt(size)
    from scipy.stats import kstwo  # slow to import

    return float(kstwo.isf(level, size))


def judge(law: LawRow, values: np.ndarray, edges: np.ndarray, testing: Testing) -> Verdict:
    observed = np.bincount(np.searchsorted(edges[1:-1], values), minlength=edges.size - 1)
    expected = expected_counts(law, edges, values.size)
    chi2, freedom = chi_squared(observed, expected, merge_bins(expected))
    freedom -= testing.subtract_fitted * (1 if law[0] == EXPONENTIAL else 2)
    chi2, critical = (chi2, chi_squared_critical(freedom, testing.level)) if freedom > 0 else (math.nan, math.nan)
    fitted = cumulative(law, np.sort(values), edges[0], edges[-1])
    place, empirical = widest_gap(fitted)
    binned, exact = binned_distance(observed, expected), abs(empirical - fitted[place])
    limit = distance_critical(values.size, testing.level)
    accepted = chi2 < critical and (exact if testing.exact_ks else binned) < limit
    return Verdict(law, chi2, max(freedom, 0), critical, binned, exact, limit, bool(accepted))
