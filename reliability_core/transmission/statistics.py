"""Reducing simulated years to estimates, in memory that does not grow with the years.

It takes two passes. The first finds the means, the quantiles and the ranking. The second measures the years
against them, span by span, which gives every tail measure an error that allows for correlated years. It also
counts the few years beside each quantile, which makes that exact even where many years sit at a cap.
"""

import math
from collections import Counter
from dataclasses import dataclass
from typing import Any

import numpy as np

from gridrisk.reliability_core.estimates import Estimate, Moments, divide, moments, ratio, trace, worst_beta
from gridrisk.reliability_core.histograms import histogram
from gridrisk.reliability_core.risk import quantile_error, tail_seen
from gridrisk.reliability_core.transmission.lognormal import Lognormal
from gridrisk.reliability_core.transmission.outages import SPAN_YEARS

Summary = dict[Any, Any]
_BIN = 2.0**-10  # the widest bin of a case's histogram, over its values


def _by_span(values: np.ndarray) -> Moments:
    return moments(values, SPAN_YEARS)


def _logarithm(portfolio: np.ndarray) -> np.ndarray:
    """Zeros give 0: a case that has one has no lognormal summary anyway."""
    return np.log(np.where(portfolio > 0, portfolio, 1), dtype=float)


def first_pass(frequency_standard: np.ndarray | None, arrays: dict[str, np.ndarray], first: int) -> Summary:
    portfolio = arrays["portfolio"]
    summary: Summary = {name: _by_span(values.reshape(len(values), -1)) for name, values in arrays.items()}
    summary |= {"log": moments(_logarithm(portfolio)), "trace": trace(portfolio[:, :1], first, SPAN_YEARS)}
    summary["asset histogram"] = histogram(arrays["penalty"])
    # One each, since a histogram of many columns is coarser, and a variant must not change the base case.
    summary |= {("histogram", case): histogram(portfolio[:, [case]]) for case in range(portfolio.shape[1])}
    if frequency_standard is not None:
        summary["above standard"] = _by_span((arrays["outages"] > frequency_standard).astype(np.float32))
    return summary


def beta_reached(summary: Summary) -> float:
    return worst_beta(summary["portfolio"].estimate.take(slice(1)))


@dataclass(frozen=True)
class Marks:
    """What the second pass measures the years against. Arrays run over the cases, except `ranking`."""

    mean: np.ndarray
    log_mean: np.ndarray
    quantiles: dict[float, np.ndarray]
    thresholds: tuple[float, ...]
    ranking: np.ndarray  # assets from the largest mean penalty down


def marks(summary: Summary, levels: tuple[float, ...], thresholds: tuple[float, ...]) -> Marks:
    mean = summary["portfolio"].estimate.value
    histograms = [summary["histogram", case] for case in range(mean.size)]
    quantiles = {level: np.concatenate([h.quantile(level).value for h in histograms]) for level in levels}
    ranking = np.argsort(-summary["penalty"].estimate.value, kind="stable")
    return Marks(mean, summary["log"].estimate.value, quantiles, thresholds, ranking)


def second_pass(against: Marks, arrays: dict[str, np.ndarray], first: int) -> Summary:
    years = arrays["portfolio"].astype(float)
    logs = _logarithm(years) - against.log_mean
    columns: Summary = {"squares": (years - against.mean) ** 2, "log": logs, "log squares": logs**2}
    columns["log both"] = logs + logs**2
    beside: Summary = {}
    for level, value in against.quantiles.items():
        gap = years - value
        columns |= {("above", level): gap > 0, ("reaching", level): gap >= 0, ("tail", level): np.maximum(gap, 0.0)}
        case, row = np.divmod(np.flatnonzero((np.abs(gap) <= _BIN * value).T), len(years))
        beside["beside", level] = Counter(zip(case.tolist(), years[row, case].tolist(), strict=True))
    for threshold in against.thresholds:
        above = years > np.float32(threshold)  # rounded as the stored years are, or a cap would exceed itself
        columns |= {("exceeds", threshold): above, ("whole", threshold): above * years}
        columns["excess", threshold] = above * (years - threshold)
    summary = beside | {key: _by_span(values.astype(float, copy=False)) for key, values in columns.items()}

    # A share is a ratio to the total, and the spread of their sum gives its error. Only span totals matter to it.
    own = np.add.reduceat(arrays["penalty"], np.arange(0, len(years), SPAN_YEARS), axis=0, dtype=float)
    running = np.cumsum(own[:, against.ranking], axis=1)
    for name, spans in (("own", own), ("running", running), ("total", running[:, -1:])):
        summary[name] = _span_totals(spans, len(years))
        summary[name, "and total"] = _span_totals(spans + running[:, -1:], len(years))
    return summary


def _span_totals(spans: np.ndarray, years: int) -> Moments:
    """The moments of `years`, from their totals by span. A last, short span counts in the mean alone."""
    whole = moments(spans[: years // SPAN_YEARS] / SPAN_YEARS)
    return Moments(years, spans.sum(axis=0), SPAN_YEARS, whole.batches, whole.batch_mean, whole.batch_squares)


@dataclass(frozen=True)
class Measures:
    """Both passes, read as estimates. Each is an array over the cases, unless it says otherwise."""

    first: Summary
    against: Marks
    second: Summary

    @property
    def years(self) -> int:
        return int(self.first["portfolio"].rows)

    def _deviation(self, squares: str) -> Estimate:
        variance = self.second[squares].estimate.scaled(self.years / (self.years - 1))
        value = np.sqrt(variance.value)
        return Estimate(value, variance.std_error / (2 * np.where(value > 0, value, 1.0)))

    @property
    def standard_deviation(self) -> Estimate:
        return self._deviation("squares")

    def extreme(self, level: float) -> np.ndarray:
        """The least (0) or the greatest (1) of the years simulated."""
        cases = range(self.against.mean.size)
        return np.concatenate([self.first["histogram", case].quantile(level).value for case in cases])

    def _exact(self, level: float) -> tuple[np.ndarray, np.ndarray]:
        """The quantile and the mean excess over it, from those at the first pass's mark and the years beside that."""
        listed = np.array([(*key, count) for key, count in sorted(self.second["beside", level].items())])
        rank, found = max(math.ceil(level * self.years - 1e-9), 1), []
        for case, mark in enumerate(self.against.quantiles[level]):
            _, values, counts = listed[listed[:, 0] == case].T
            beyond = round(self.second["above", level].total[case]) - counts[values > mark].sum()
            value = values[np.searchsorted(self.years - beyond - counts.sum() + np.cumsum(counts), rank)]
            moved = counts @ (np.maximum(values - value, 0.0) - np.maximum(values - mark, 0.0)) + beyond * (
                mark - value
            )
            found.append((value, max(self.second["tail", level].total[case] + moved, 0.0) / self.years))
        quantile, excess = np.transpose(found)
        return quantile, excess

    def value_at_risk(self, level: float) -> Estimate:
        above, reaching = (self.second[side, level].estimate.std_error for side in ("above", "reaching"))
        errors = []
        for case, chance_errors in enumerate(zip(above, reaching, strict=True)):
            found = self.first["histogram", case]
            errors.append(quantile_error(lambda at, found=found: found.quantile(at).value[0], level, *chance_errors))  # type: ignore[misc]
        return Estimate(self._exact(level)[0], np.array(errors) * tail_seen(level, self.years))

    def conditional_value_at_risk(self, level: float) -> Estimate:
        (value, excess), error = self._exact(level), self.second["tail", level].estimate.std_error
        return Estimate(value + excess / (1 - level), error / (1 - level) * tail_seen(level, self.years))

    def exceedance(self, threshold: float) -> Estimate:
        return self.second["exceeds", threshold].estimate

    def return_period(self, threshold: float) -> Estimate:
        chance, error = self.exceedance(threshold)
        return Estimate(divide(1.0, chance), divide(error, chance**2))

    def whole_premium(self, threshold: float) -> Estimate:
        return self.second["whole", threshold].estimate

    def stop_loss(self, threshold: float) -> Estimate:
        return self.second["excess", threshold].estimate

    def lognormal(self, case: int, scale: float) -> Lognormal:
        """The summary of the penalty times `scale`; none if some year cost nothing, or all cost the same."""
        if not 0 < self.extreme(0)[case] < self.extreme(1)[case]:
            return Lognormal()
        sigma, sigma_error = self._deviation("log squares").take(case)
        mu, squares, both = (self.second[key].estimate.std_error[case] for key in ("log", "log squares", "log both"))
        between = (both**2 - mu**2 - squares**2) / 2 / (2 * sigma)
        return Lognormal(self.against.log_mean[case] + np.log(scale), sigma, (mu**2, sigma_error**2, between))

    def share(self, *, cumulative: bool = False) -> Estimate:
        """Each asset's part of the base case's mean or, if `cumulative`, that of it and all ranked above it."""
        name = "running" if cumulative else "own"
        found = ratio(self.second[name], self.second["total"], self.second[name, "and total"])
        if not cumulative:
            return found
        found.std_error[-1] *= 0  # all the assets are exactly the whole; only rounding says otherwise
        return found.take(np.argsort(self.against.ranking))
