"""Reading each asset's scheduled hours, and the other ways in which it could be maintained."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from gridrisk.reliability_core.transmission.alternatives import Alternatives
from gridrisk.tasks.problems import listing, quoted
from gridrisk.tasks.reading.tables import Column, Table, read_table
from gridrisk.tasks.text import Text
from gridrisk.tasks.transmission.asset_tables import SCHEDULED

CURRENT = "current"
_ASSET = Column("asset_id", required=True)
_FACTORS = ("mttf_factor", "short_duration_factor", "long_duration_factor")


def read_scheduled_hours(path: Path, assets: Table) -> np.ndarray:
    """The hours of each asset, from a table of their own; NaN for an asset with none."""
    hours = assets[SCHEDULED.name].copy()
    table = read_table(path, [_ASSET, replace(SCHEDULED, required=True)], assets.reading)
    if table is None:
        return hours
    table.reject_duplicates("asset_id")
    rows, given = table.places("asset_id", assets["asset_id"], f"{{}} is not in {assets.file}"), table[SCHEDULED.name]
    for row in np.flatnonzero((rows >= 0) & (np.abs(hours[rows] - given) > 0)):
        table.reject(row, SCHEDULED.name, f"{assets.file} has {hours[rows[row]]:g} for this asset; keep one of the two")
    hours[rows[rows >= 0]] = given[rows >= 0]
    return hours


def without_blanks(hours: np.ndarray, assets: Table) -> np.ndarray:
    if 0 < (blank := np.isnan(hours)).sum() < hours.size:
        note = Text(
            "No scheduled hours are given for {}; they are taken as 0.",
            "Não há horas programadas para {}; elas são tomadas como 0.",
        )
        assets.reading.warnings.append(note.format(listing(assets["asset_id"][blank])))
    return np.nan_to_num(hours)


def read_alternatives(path: Path, assets: Table, scheduled_h: np.ndarray) -> Alternatives | None:
    """The rows of the table, after one called `current` for each of its assets that has none of that name."""
    columns = [_ASSET, Column("alternative", required=True), Column("cost_brl_per_yr", "number", True, least=-1e15)]
    columns += [SCHEDULED, *(Column(name, "number", least=1e-3, most=1e3) for name in _FACTORS)]
    if (table := read_table(path, columns, assets.reading)) is None:
        return None
    asset = table.places("asset_id", assets["asset_id"], f"{{}} is not in {assets.file}")
    names = np.array([CURRENT if name.lower() == CURRENT else name for name in table["alternative"]], object)
    first: dict[tuple[str, str], int] = {}
    for row, key in enumerate(zip(table["asset_id"], names, strict=True)):
        if first.setdefault(key, row) != row:
            table.reject(
                row, "alternative", f"this asset already has {quoted(key[1])}, in row {table.rows[first[key]]}"
            )
    added = np.setdiff1d(asset, asset[names == CURRENT])
    hours = np.where(np.isnan(table[SCHEDULED.name]), scheduled_h[asset], table[SCHEDULED.name])
    factors = np.nan_to_num(np.column_stack([table[name] for name in _FACTORS]), nan=1.0)
    return Alternatives(
        asset=np.append(added, asset),
        names=np.append(np.full(added.size, CURRENT, object), names),
        cost=np.append(np.zeros(added.size), table["cost_brl_per_yr"]),
        scheduled_h=np.append(scheduled_h[added], hours),
        factors=np.vstack([np.ones((added.size, 3)), factors]),
    )
