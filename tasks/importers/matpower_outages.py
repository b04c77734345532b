"""The side table that gives a MATPOWER case its outage data. The format has no ids, so it goes by row numbers."""

from pathlib import Path

import numpy as np
import pandas as pd

from gridrisk.tasks.composite.outage_data import OUTAGE_COLUMNS, failure_rates
from gridrisk.tasks.importers.account import Account
from gridrisk.tasks.reading.files import Reading
from gridrisk.tasks.reading.tables import Column, Table, read_table
from gridrisk.tasks.text import Text

# Failures a year and hours to repair: round figures of the size of those of the IEEE RTS-79.
ASSUMED = {"gen": (8.0, 50.0), "branch": (0.4, 10.0), "dcline": (0.4, 10.0)}
_KINDS = {"gen": "gen", "generator": "gen", "unit": "gen", "branch": "branch", "dcline": "dcline"}
_PLACES = ("bus", "from_bus", "to_bus")
_COLUMNS = (
    Column("kind", required=True, choices=tuple(_KINDS)),
    Column("row", "count", required=True, least=1),
    *(Column(name, "count") for name in _PLACES),
    *OUTAGE_COLUMNS,
)
_ASSUMED = Text(
    "{} [row|rows] of mpc.{} [0:has|have] no outage data. [0:It|Each] is given {} failures a year and {} h to repair.",
    "{} [linha|linhas] de mpc.{} não [0:tem|têm] dados de falha. [0:Ela|Cada uma] recebe {} falhas por ano e {} h de "
    "reparo.",
)


def _check_rows(side: Table, rows: np.ndarray, kind: str, matrix: pd.DataFrame) -> None:
    first: dict[float, int] = {}
    for index in rows:
        if (row := side["row"][index]) > len(matrix):
            side.reject(index, "row", f"mpc.{kind} has only {len(matrix)} rows")
        elif first.setdefault(row, index) != index:
            side.reject(index, "row", f"this {kind} is already in row {side.rows[first[row]]}")
        elif row >= 1:
            for column in (name for name in _PLACES if name in matrix and not np.isnan(side[name][index])):
                if side[column][index] != (bus := matrix[column].loc[int(row)]):
                    side.reject(index, column, f"in row {row:.0f} of mpc.{kind} it is {bus:.0f}; have the rows moved?")


def read_outages(path: Path | None, matrices: dict[str, pd.DataFrame], reading: Reading) -> dict[str, pd.DataFrame]:
    """For each kind, by row number: the failure rate and the time to repair, or NaN."""
    columns = ["failure_rate_per_yr", "mttr_h"]
    found = {kind: pd.DataFrame(np.nan, matrices[kind].index, columns) for kind in ASSUMED}
    if path and (side := read_table(path, _COLUMNS, reading)):
        kinds = np.array([_KINDS.get(kind, "") for kind in side["kind"]])
        names = np.array([f"{kind} {row:.0f}" for kind, row in zip(kinds, side["row"], strict=True)], object)
        given = np.any([~np.isnan(side[column.name]) for column in OUTAGE_COLUMNS], axis=0)
        rates = failure_rates(side, names, given)
        for kind in ASSUMED:
            _check_rows(side, np.flatnonzero(kinds == kind), kind, matrices[kind])
        reading.raise_if_any()
        for kind in ASSUMED:
            rows = given & (kinds == kind)
            found[kind].loc[side["row"][rows].astype(int)] = np.column_stack([rates, side["mttr_h"]])[rows]
    reading.raise_if_any()
    return found


def completed(kind: str, outages: pd.DataFrame, account: Account) -> pd.DataFrame:
    """The outage data of the rows that are kept, with assumed figures where there are none."""
    (rate, hours), missing = ASSUMED[kind], outages["failure_rate_per_yr"].isna()
    account.assumed(_ASSUMED.format("{}", kind, rate, hours), outages.index[missing])
    filled = outages.assign(origin=np.where(missing, "assumed", "side table"))
    filled.loc[missing, ["failure_rate_per_yr", "mttr_h"]] = rate, hours
    return filled


def blank_table(matrices: dict[str, pd.DataFrame]) -> pd.DataFrame:
    """A side table to fill in."""
    parts = [matrices[kind].reindex(columns=_PLACES).astype("Int64").assign(kind=kind) for kind in ASSUMED]
    rows = pd.concat([part for part in parts if len(part)]).rename_axis("row").reset_index()
    return rows.reindex(columns=[column.name for column in _COLUMNS])
