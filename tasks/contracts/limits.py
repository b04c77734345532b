"""The table of individual limits, and the look-up by voltage, area and the set's own limits."""

from pathlib import Path

import numpy as np

from gridrisk.tasks.contracts.place import reject_zeros
from gridrisk.tasks.contracts.study import AREAS, VOLTAGES
from gridrisk.tasks.reading.files import Reading
from gridrisk.tasks.reading.tables import Column, Table, read_table

# In the order of `months.LIMITS`.
LIMIT_COLUMNS = {
    "dic": "dic_h_per_month",
    "fic": "fic_per_month",
    "dmic": "dmic_h",
    "dicri": "dicri_h",
    "dise": "dise_h",
    "dic_quarter": "dic_h_per_quarter",
    "fic_quarter": "fic_per_quarter",
    "dic_year": "dic_h_per_year",
    "fic_year": "fic_per_year",
}
_COLUMNS = (
    Column("voltage_class", required=True, choices=VOLTAGES),
    Column("area", required=True, choices=AREAS),
    Column("set_limit_up_to", "number", required=True, blanks=True),
    *(Column(name, "number", required=key in ("dic", "fic", "dmic")) for key, name in LIMIT_COLUMNS.items()),
)


def read_limits(path: Path, reading: Reading) -> Table | None:
    table = read_table(path, _COLUMNS, reading)
    if table is None:
        return None
    reject_zeros(table, list(LIMIT_COLUMNS.values()))
    first: dict[tuple[str, str, float], int] = {}
    for index, band in enumerate(zip(table["voltage_class"], table["area"], _bounds(table), strict=True)):
        if first.setdefault(band, index) != index:
            table.reject(index, "set_limit_up_to", f"row {table.rows[first[band]]} already has this class and band")
    return table


def _bounds(table: Table) -> np.ndarray:
    return np.where(np.isnan(table["set_limit_up_to"]), np.inf, table["set_limit_up_to"])


def look_up(table: Table, voltage: str, area: str, dec: float, fec: float) -> np.ndarray:
    """A class's limits, NaN where the table has none. Those of FIC follow the set's FEC limit, the rest its DEC.

    With no set's limit (NaN), only a value that all the class's bands share is found.
    """
    rows = np.flatnonzero((table["voltage_class"] == voltage) & (table["area"] == area))
    rows = rows[np.argsort(_bounds(table)[rows])]
    found = np.full(len(LIMIT_COLUMNS), np.nan)
    for place, (key, column) in enumerate(LIMIT_COLUMNS.items()):
        limit = fec if key.startswith("fic") else dec
        values = table[column][rows if np.isnan(limit) else rows[_bounds(table)[rows] >= limit][:1]]
        if values.size and (values == values[0]).all():
            found[place] = values[0]
    return found
