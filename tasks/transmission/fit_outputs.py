"""What comes of a log besides the simulation: the assets table fitted to it, and its own outages priced."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from gridrisk.reliability_core.estimates import divide
from gridrisk.reliability_core.transmission.assets import MINUTES_PER_YEAR, charged_minutes
from gridrisk.tasks.folder import replacing
from gridrisk.tasks.indices import Index, Scores, write_csv
from gridrisk.tasks.transmission import glossary as g
from gridrisk.tasks.transmission.asset_tables import SCHEDULED, law_cells
from gridrisk.tasks.transmission.fitting import Fitted
from gridrisk.tasks.transmission.inputs import Portfolio

FITTED_ASSETS = "fitted_assets.csv"
NO_CAUSE = "unstated"


def write_fitted_assets(portfolio: Portfolio, folder: Path) -> None:
    """A table that `assets` reads, so that later studies need neither the log nor the fit."""
    assert portfolio.fitted is not None
    assets, cells = portfolio.assets, dict(portfolio.labels)
    if "in_service" in cells:
        cells["in_service"] = np.where(np.isnat(cells["in_service"]), "", cells["in_service"].astype(str))
    if assets.scheduled_h.any():
        cells[SCHEDULED.name] = assets.scheduled_h
    with replacing(folder / FITTED_ASSETS) as path:
        write_csv(pd.DataFrame(cells | law_cells(assets, portfolio.fitted.bases)), path)


@dataclass(frozen=True)
class Observed:
    """The log's forced outages at the base case's tariff, before any cap, per year of the log."""

    system: Scores
    assets: Scores
    causes: Scores  # from the costliest down
    by_asset_and_cause: np.ndarray


def price_log(portfolio: Portfolio, fitted: Fitted) -> Observed:
    log, assets = fitted.log, portfolio.assets
    year = (np.datetime64(log.opened, "s") + np.round(3600 * log.start_h).astype("m8[s]")).astype("M8[Y]")
    minutes = [
        charged_minutes(log.start_h[rows], log.minutes[rows], portfolio.tariff.take(asset), year[rows])
        for asset, rows in enumerate(log.rows_by_asset())
    ]
    amounts = np.concatenate(minutes) * assets.revenue[log.asset] / MINUTES_PER_YEAR / fitted.years
    names, cause = np.unique(np.where(log.cause == "", NO_CAUSE, log.cause), return_inverse=True)
    order = np.argsort(-np.bincount(cause, amounts), kind="stable")
    names, cause = names[order], np.argsort(order)[cause]

    def totals(scope: str, ids: Any, member: np.ndarray) -> Scores:
        weights = {g.FORCED: amounts, g.OUTAGES: 1 / fitted.years, g.OUTAGE_HOURS: log.minutes / 60 / fitted.years}
        values: dict[Index, Any] = {
            index: np.bincount(member, np.broadcast_to(each, member.shape), len(ids)) for index, each in weights.items()
        }
        shares = {} if scope == "system" else {g.SHARE: divide(100 * values[g.FORCED], amounts.sum())}
        return Scores("observed", scope, ids, values | shares)

    both = np.zeros((assets.ids.size, names.size))
    np.add.at(both, (log.asset, cause), amounts)
    system = totals("system", [""], np.zeros_like(cause))
    return Observed(system, totals("asset", assets.ids, log.asset), totals("cause", names, cause), both)
