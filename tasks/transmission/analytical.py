"""The analytical step: exact long-run means, for every case."""

from dataclasses import dataclass

import numpy as np

from gridrisk.reliability_core.estimates import divide
from gridrisk.reliability_core.transmission.assets import fixed_penalty
from gridrisk.reliability_core.transmission.closed_form import forced_penalty
from gridrisk.tasks.indices import Index, Scores
from gridrisk.tasks.transmission import glossary as g
from gridrisk.tasks.transmission.inputs import Portfolio


@dataclass(frozen=True)
class Analytical:
    """`penalty`, `percent` and `share` are the indices under which its means stand."""

    cases: list[Scores]  # of the system
    assets: Scores
    penalty: Index
    percent: Index
    share: Index


def ranks(values: np.ndarray) -> np.ndarray:
    """1 for the largest."""
    return np.argsort(np.argsort(-values, kind="stable")) + 1.0


def evaluate(portfolio: Portfolio) -> Analytical:
    assets, capped = portfolio.assets, portfolio.regime is not None
    # No formula gives the mean after the caps, and the one before them must not pass for it.
    penalty, percent, share = (g.before_caps(i) if capped else i for i in (g.PENALTY, g.PENALTY_PCT, g.SHARE))
    parts = [
        {g.FORCED: forced_penalty(assets, variant.tariff), g.SCHEDULED: fixed_penalty(assets, variant.tariff)}
        for variant in portfolio.variants
    ]
    rates = {g.OUTAGES: assets.outages_per_year, g.OUTAGE_HOURS: assets.outage_hours, g.REVENUE: assets.revenue}

    cases = []
    for variant, part in zip(portfolio.variants, parts, strict=True):
        sums = {index: values.sum(keepdims=True) for index, values in (part | rates).items()}
        total = sums[g.FORCED] + sums[g.SCHEDULED]
        means = dict.fromkeys((g.PENALTY, g.PENALTY_PCT), np.array([np.nan]))
        means |= {penalty: total, percent: 100 * total / portfolio.revenue}
        means[g.NET_REVENUE] = portfolio.revenue - means[g.PENALTY]
        cases.append(Scores("analytical", "system", [""], {**means, **sums}, variant.name))

    own = parts[0][g.FORCED] + parts[0][g.SCHEDULED]
    shares, rank = divide(100 * own, own.sum()), ranks(own)
    means = dict.fromkeys((g.PENALTY, g.SHARE), np.full(own.size, np.nan))
    means |= {penalty: own, share: shares, g.RANK: rank}
    means[g.CUMULATIVE] = np.cumsum(shares[np.argsort(rank)])[rank.astype(int) - 1]
    by_asset = Scores("analytical", "asset", assets.ids, {**means, **parts[0], **rates})
    return Analytical(cases, by_asset, penalty, percent, share)
