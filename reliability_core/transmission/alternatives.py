"""Ways of maintaining an asset, ranked by their cost plus the penalty to be expected under each."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from gridrisk.reliability_core.transmission import times
from gridrisk.reliability_core.transmission.assets import Assets, Tariff, fixed_penalty
from gridrisk.reliability_core.transmission.closed_form import forced_penalty


@dataclass(frozen=True)
class Alternatives:
    """One row for each alternative of each asset."""

    asset: np.ndarray
    names: np.ndarray
    cost: np.ndarray  # per year
    scheduled_h: np.ndarray
    factors: np.ndarray  # (row, variable): on the up times and the short and long durations


class Costs(NamedTuple):
    scheduled: np.ndarray
    forced: np.ndarray
    total: np.ndarray
    rank: np.ndarray  # among the asset's alternatives; 1 is the cheapest, and a tie goes to the earlier row


def cost_alternatives(assets: Assets, tariff: Tariff, alternatives: Alternatives) -> Costs:
    changed, tariff = assets.take(alternatives.asset), tariff.take(alternatives.asset)
    laws = times.stretched(changed.laws, alternatives.factors)
    changed = replace(changed, laws=laws, scheduled_h=alternatives.scheduled_h)
    scheduled, forced = fixed_penalty(changed, tariff), forced_penalty(changed, tariff)
    total = alternatives.cost + scheduled + forced
    order = np.lexsort((total, alternatives.asset))
    rank = np.empty(order.size)
    rank[order] = np.arange(order.size) - np.searchsorted(alternatives.asset[order], alternatives.asset[order]) + 1
    return Costs(scheduled, forced, total, rank)
