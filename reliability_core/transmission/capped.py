"""Simulated years under today's rule: outages booked by calendar month, then capped concession by concession."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from gridrisk.reliability_core.compiled import hot_loop, kernel, likely
from gridrisk.reliability_core.transmission.assets import Assets, Tariff, fixed_penalty
from gridrisk.reliability_core.transmission.caps import (
    Accounts,
    Caps,
    blank_accounts,
    book_two_rates,
    fill_accounts,
    total,
    withhold,
)
from gridrisk.reliability_core.transmission.outages import SPAN_YEARS, Process, draw_span, process

_DAYS = (31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31)
TOTALS = ("gross", "written_off", "suspended")


@dataclass(frozen=True)
class Regime:
    """What today's rule adds to a tariff."""

    caps: Caps
    concession: np.ndarray  # of each asset, numbered from 0
    frequency_standard: np.ndarray  # outages a year; NaN where there is none
    forced_free_min: float  # in each calendar year

    @property
    def warm_up_years(self) -> int:
        """Long enough for the caps' memory. A balance that is never written off can last for decades."""
        return 75 if self.caps.keep_carrying else 3


@dataclass(frozen=True)
class CappedModel:
    assets: Assets
    source: Process
    tariff: Tariff
    regime: Regime


def build_capped(assets: Assets, tariff: Tariff, regime: Regime) -> CappedModel:
    return CappedModel(assets, process(assets), tariff, regime)


class _Rule(NamedTuple):
    """What the kernels need of the tariff and the regime. Amounts are by asset, and for a whole month."""

    edges: np.ndarray
    month_of_day: np.ndarray  # with a day to spare, for a start that rounds up to the very end
    revenue: np.ndarray
    concession: np.ndarray
    fixed: np.ndarray
    first_rate: np.ndarray
    later_rate: np.ndarray
    least_min: float
    full_rate_min: float
    yearly_free_min: float
    caps: Caps


@hot_loop
def _book_asset(rule: _Rule, asset: int, drawn: np.ndarray, count: int, gross: np.ndarray, counts: np.ndarray) -> float:
    """Add to `gross` (month, asset) and its `counts` by year. Returns the minutes of the longest outage.

    Which outages count, and which open a year, cannot be predicted: both are settled without a branch.
    """
    edges, one = rule.edges, np.uint64(1)
    first, full_rate, later = rule.first_rate[asset], rule.full_rate_min, rule.later_rate[asset]
    year, left, longest = np.uint32(0), rule.yearly_free_min, 0.0
    for outage in range(count):
        start, counted = 60 * drawn[0, outage], drawn[1, outage] >= rule.least_min
        minutes = drawn[1, outage] * counted
        month = np.uint64(rule.month_of_day[np.uint64(np.int64(start * (1 / 1440)))])
        year, before, free = np.uint32(month) // np.uint32(12), year, 0.0
        if rule.yearly_free_min > 0:
            left = max(left, rule.yearly_free_min * (year > before))
            free = min(left, minutes)
            left -= free
        longest = max(longest, minutes)
        counts[year] += counted
        if likely(start + minutes <= edges[month + one]):
            head, tail = max(min(minutes, full_rate) - free, 0.0), max(minutes - max(free, full_rate), 0.0)
            gross[month, asset] += (first * head + later * tail) / (edges[month + one] - edges[month])
        else:
            book_two_rates(gross[:, asset], edges, np.int64(month), (start, minutes, free), (first, full_rate, later))
    return longest


@hot_loop
def _by_year(monthly: np.ndarray, yearly: np.ndarray) -> None:
    for year in range(len(yearly)):
        months, out = monthly[12 * year : 12 * year + 12], yearly[year]
        for k in range(out.size):
            amount = 0.0
            for month in range(12):
                amount += months[month, k]
            out[k] = amount


@hot_loop
def _reset(rows: np.ndarray, values: np.ndarray) -> None:
    for row in range(len(rows)):
        for k in range(values.size):
            rows[row, k] = values[k]


@kernel
def _simulate(
    source: Process,
    rule: _Rule,
    seed: int,
    first_span: int,
    accounts: Accounts,
    by_asset: np.ndarray,
    totals: np.ndarray,
) -> None:
    """Fill `by_asset` (penalty or outages, asset, year) and `totals` (the penalty, then `TOTALS`; year)."""
    (run, assets), years, caps = accounts.carried.shape, totals.shape[1], rule.caps
    skipped, drawn = run - SPAN_YEARS, np.empty((2, 256))
    gross, counts, withheld = np.empty((12 * run, assets)), np.empty(run, np.int32), np.empty(12 * run)
    arisen, lost = np.empty((SPAN_YEARS, assets)), np.empty((SPAN_YEARS, assets))
    for row in range(0, years, SPAN_YEARS):
        span, kept, long = first_span + row // SPAN_YEARS, min(SPAN_YEARS, years - row), [0 for _ in range(0)]
        _reset(gross, rule.fixed)
        for asset in range(assets):
            drawn, count = draw_span(source, asset, seed, span, 0.0, run, drawn, np.int64(0))
            counts.fill(0)
            if _book_asset(rule, asset, drawn, count, gross, counts) > caps.suspension_min:
                long.append(asset)
            for year in range(kept):
                by_asset[1, asset, np.uint64(row + year)] = counts[np.uint64(skipped + year)]
        fill_accounts(gross, rule.revenue, rule.concession, caps, accounts)
        _by_year(gross[12 * skipped :], arisen)
        _by_year(accounts.deducted[12 * skipped :], lost)
        suspended = np.zeros(SPAN_YEARS)
        for asset in long:  # so rare that their outages are drawn again rather than kept
            drawn, count = draw_span(source, asset, seed, span, 0.0, run, drawn, np.int64(0))
            withheld.fill(0.0)
            for outage in range(count):
                start, minutes = 60 * drawn[0, outage], drawn[1, outage]
                if minutes > caps.suspension_min and minutes >= rule.least_min:
                    payment = rule.revenue[asset] / 12
                    withhold((asset, start, start + minutes), rule.edges, payment, accounts, caps, withheld)
            for year in range(kept):
                amount = total(withheld[12 * (skipped + year) : 12 * (skipped + year + 1)])
                lost[year, asset] += amount
                suspended[year] += amount
        for asset in range(assets):
            for year in range(kept):
                by_asset[0, asset, np.uint64(row + year)] = lost[year, asset]
        for year in range(kept):
            totals[0, row + year], totals[1, row + year] = total(lost[year]), total(arisen[year])
            totals[2, row + year], totals[3, row + year] = total(accounts.written_off[skipped + year]), suspended[year]


def simulate_capped(model: CappedModel, seed: int, first: int, years: int) -> dict[str, np.ndarray]:
    """As `simulate`, with `outages` (year, asset) and the portfolio's `TOTALS`. The penalty is all that is lost."""
    assets, tariff, regime = model.assets, model.tariff, model.regime
    count, run = assets.ids.size, regime.warm_up_years + SPAN_YEARS
    days = np.tile(_DAYS, run)
    rule = _Rule(
        np.append(0.0, np.cumsum(days * 1440.0)),
        np.append(np.repeat(np.arange(12 * run), days), 12 * run - 1).astype(np.uint16),
        np.array(assets.revenue, float),
        np.array(regime.concession, np.int64),
        fixed_penalty(assets, tariff) / 12,
        tariff.kf * assets.revenue / 12,
        tariff.k_tail * assets.revenue / 12,
        float(tariff.min_duration_min),
        float(tariff.full_rate_min),
        float(regime.forced_free_min),
        regime.caps,
    )
    by_asset, totals = np.empty((2, count, years), np.float32), np.empty((1 + len(TOTALS), years), np.float32)
    _simulate(model.source, rule, seed, first // SPAN_YEARS, blank_accounts(12 * run, run, count), by_asset, totals)
    named = dict(zip(TOTALS, totals[1:], strict=True))
    return {"penalty": by_asset[0].T, "portfolio": totals[0, :, None], "outages": by_asset[1].T, **named}
