"""Rows that each have a start and a length, as outage logs and lists of events do."""

import numpy as np

from gridrisk.reliability_core.calendar_steps import MINUTE
from gridrisk.reliability_core.transmission.assets import MINUTES_PER_YEAR
from gridrisk.tasks.reading.dates import DateOrder
from gridrisk.tasks.reading.tables import Column, Table

SECOND_MIN = 1 / 60
_LONGEST_MIN = 10 * MINUTES_PER_YEAR


def period_columns(order: DateOrder | None) -> list[Column]:
    return [
        Column("start", "time", required=True, date_order=order),
        Column("end", "time", date_order=order),
        Column("duration_min", "number", most=_LONGEST_MIN),
    ]


def shown(moment: np.datetime64) -> str:
    return str(moment.astype("M8[m]")).replace("T", " ")


def read_minutes(table: Table) -> np.ndarray:
    """Each row's length, from `duration_min` or else from `end`; NaN where a problem is reported."""
    given, measured = table["duration_min"], (table["end"] - table["start"]) / MINUTE
    unreadable = np.array([(row, "end") in table.faulty for row in range(len(table))])
    table.require("duration_min", np.isnat(table["end"]) & ~unreadable, "give it, or the column end")
    minutes = np.where(np.isnan(given), measured, given)
    for row in np.flatnonzero(np.abs(given - measured) > 1):  # clocks are often logged to the minute only
        table.reject(row, "end", f"is {measured[row]:g} min after the start, but duration_min is {given[row]:g}")
    for row in np.flatnonzero((minutes <= 0) | (minutes > _LONGEST_MIN)):
        column = "end" if np.isnan(given[row]) else "duration_min"
        cause = "is before the start" if minutes[row] < 0 else "is over ten years after the start"
        zero = "the length is zero; for under a minute give a fraction in duration_min, such as 0.5"
        table.reject(row, column, zero if minutes[row] == 0 else cause)
        minutes[row] = np.nan
    return minutes


def reject_overlaps(table: Table, group: np.ndarray, minutes: np.ndarray, *, touching: bool = False) -> None:
    """Report rows that start before an earlier one of their `group` ends or, if `touching`, just as it does.

    Rows whose group is negative take no part.
    """
    start = (table["start"] - np.datetime64(0, "s")) / MINUTE
    rows = np.flatnonzero((group >= 0) & ~np.isnan(start + minutes))
    last = None  # the row that ends latest so far
    for row in rows[np.lexsort((start[rows], group[rows]))]:
        if last is not None and group[last] == group[row]:
            gap = start[row] - start[last] - minutes[last]
            if gap < (SECOND_MIN if touching else -SECOND_MIN) / 2:
                other = f"row {table.rows[last]} ({shown(table['start'][last])}, {minutes[last]:g} min)"
                how = f"begins just as {other} ends, with no time in service" if touching else f"overlaps {other}"
                table.reject(row, "start", f"{how}; correct one of them, or merge them")
            if gap + minutes[row] < 0:
                continue
        last = row
