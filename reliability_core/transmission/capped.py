"""Simulated years under today's rule: outages booked by calendar month, then capped concession by concession."""

from dataclasses import dataclass

import numpy as np

from gridrisk.reliability_core.compiled import kernel
from gridrisk.reliability_core.transmission.assets import MINUTES_PER_YEAR, Assets, Tariff, fixed_penalty
from gridrisk.reliability_core.transmission.caps import Caps, apply_caps, book_two_rates, suspensions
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


@kernel
def _book_span(
    source: Process,
    seed: int,
    span: int,
    edges: np.ndarray,
    rates: np.ndarray,
    limits: tuple[float, float, float, float],
    gross: np.ndarray,
    counts: np.ndarray,
) -> np.ndarray:
    """Add to `gross` (month, asset) and `counts` (asset, year). Returns the outages long enough for a suspension."""
    least, full_rate, yearly_free, suspension = limits
    drawn, long = np.empty((2, 256)), [(0.0, 0.0, 0.0) for _ in range(0)]
    for asset in range(gross.shape[1]):
        drawn, count = draw_span(source, asset, seed, span, 0.0, counts.shape[1], drawn, np.int64(0))
        amounts, year, left = gross[:, asset], 0, yearly_free
        for outage in range(count):
            start, minutes = 60 * drawn[0, outage], drawn[1, outage]
            if minutes < least:
                continue
            # Calendar months keep within a few days of twelfths of the year.
            month = min(int(start * (12 / MINUTES_PER_YEAR)), amounts.size - 1)
            month += int(edges[month + 1] <= start) - int(start < edges[month])
            month = min(month, amounts.size - 1)
            if month // 12 > year:
                year, left = month // 12, yearly_free
            free = min(left, minutes)
            left -= free
            book_two_rates(amounts, edges, month, (start, minutes, free), (rates[asset, 0], full_rate, rates[asset, 1]))
            counts[asset, year] += 1
            if minutes > suspension:
                long.append((float(asset), start, start + minutes))
    found = np.empty((len(long), 3))
    for row in range(len(long)):
        found[row, 0], found[row, 1], found[row, 2] = long[row]
    return found


def simulate_capped(model: CappedModel, seed: int, first: int, years: int) -> dict[str, np.ndarray]:
    """As `simulate`, with `outages` (year, asset) and the portfolio's `TOTALS`. The penalty is all that is lost."""
    assets, tariff, regime = model.assets, model.tariff, model.regime
    count, skipped = assets.ids.size, regime.warm_up_years
    run = skipped + SPAN_YEARS
    edges = np.append(0.0, np.cumsum(np.tile(_DAYS, run) * 1440.0))
    rates = np.column_stack([tariff.kf * assets.revenue / 12, tariff.k_tail * assets.revenue / 12])
    limits = (tariff.min_duration_min, tariff.full_rate_min, regime.forced_free_min, regime.caps.suspension_min)
    fixed, gross, accounts = fixed_penalty(assets, tariff) / 12, np.empty((12 * run, count)), None

    penalty, outages = (np.empty((years, count), np.float32, order="F") for _ in range(2))
    portfolio, totals = np.empty((years, 1), np.float32), {name: np.zeros(years, np.float32) for name in TOTALS}
    for row in range(0, years, SPAN_YEARS):
        gross[:], counts, span = fixed, np.zeros((count, run)), (first + row) // SPAN_YEARS
        long = _book_span(model.source, seed, span, edges, rates, tuple(map(float, limits)), gross, counts)
        accounts = apply_caps(gross, assets.revenue, regime.concession, regime.caps, accounts)
        rows, kept = slice(row, row + SPAN_YEARS), slice(skipped, skipped + min(SPAN_YEARS, years - row))
        lost = accounts.deducted.reshape(run, 12, count)[kept].sum(axis=1)
        if long.size:
            withheld = suspensions(long, edges, assets.revenue, accounts, regime.caps)
            withheld = withheld.reshape(count, run, 12)[:, kept].sum(axis=2).T
            lost, totals["suspended"][rows] = lost + withheld, withheld.sum(axis=1)
        penalty[rows], outages[rows], portfolio[rows, 0] = lost, counts.T[kept], lost.sum(axis=1)
        for name, amounts in (("gross", gross), ("written_off", accounts.written_off)):
            totals[name][rows] = amounts.reshape(run, -1)[kept].sum(axis=1)
    return {"penalty": penalty, "portfolio": portfolio, "outages": outages, **totals}
