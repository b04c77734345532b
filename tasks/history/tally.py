"""An interruption log reduced, piece by piece, to sums whose size does not grow with its rows."""

from collections import Counter
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from gridrisk.tasks.history.layouts import Layout
from gridrisk.tasks.history.study import HistoryStudy
from gridrisk.tasks.reading.tables import Table

WHOLE_LOG = "all"  # the set of a log that names none
MAX_SECONDS = 366 * 86_400
_SERVED = ("interrupted", "customer_h", "planned_interrupted", "planned_customer_h")


class Seen:
    """Which rows have been met before, at eight bytes a row."""

    def __init__(self) -> None:
        self.hashes = np.zeros(0, np.uint64)

    def repeats(self, rows: pd.DataFrame) -> np.ndarray:
        hashes, first = np.unique(pd.util.hash_pandas_object(rows, index=False).to_numpy(), return_index=True)
        at = np.searchsorted(self.hashes, hashes)
        new = np.searchsorted(self.hashes, hashes, side="right") == at
        self.hashes = np.insert(self.hashes, at[new], hashes[new])
        repeated = np.ones(len(rows), bool)
        repeated[first[new]] = False
        return repeated


@dataclass
class Tally:
    """`sums` are by (set, month), (feeder, month), day, and (month, device, cause, planned).

    Days and months are counted from 1970, as NumPy does.
    """

    sums: dict[str, pd.DataFrame] = field(default_factory=dict)
    rows: Counter[str] = field(default_factory=Counter)  # by what became of them
    oddities: Counter[str] = field(default_factory=Counter)
    set_names: dict[str, str] = field(default_factory=dict)
    utilities: set[str] = field(default_factory=set)
    feeder_peak: dict[str, float] = field(default_factory=dict)  # the most customers in one row
    seen: Seen = field(default_factory=Seen)
    events: Seen = field(default_factory=Seen)

    def add(self, name: str, rows: pd.DataFrame, keys: list[str], columns: list[str]) -> None:
        part = rows.groupby(keys)[columns].sum().astype(float)
        self.sums[name] = pd.concat([self.sums[name], part]).groupby(keys).sum() if name in self.sums else part


def _faults(
    rows: pd.DataFrame, table: Table, layout: Layout, study: HistoryStudy
) -> list[tuple[str, str, pd.Series, str]]:
    """Ways in which a row that reads well is impossible: the reason, the column, which rows, and the message."""
    end = next(name for name in (layout["end"].name, "duration_h", "duration_min") if name in table.present)
    served, named = layout["set_customers"].name, rows.set != ""
    faults = [
        ("no_end", end, rows.seconds.isna(), "is empty"),
        ("ends_before_start", end, rows.seconds < 0, "the interruption ends before it starts"),
        ("over_a_year", end, rows.seconds > MAX_SECONDS, "the interruption lasts more than a year"),
        ("no_set", layout["set"].name, ~named & (named.any() or bool(study.sets)), "is empty"),
    ]
    if served in table.present:
        faults.append(("no_customers", served, ~(rows.set_customers > 0), "is empty or 0"))
    return faults


def _reasons(rows: pd.DataFrame, table: Table, layout: Layout, study: HistoryStudy, tally: Tally) -> np.ndarray:
    """Why each row is not looked at; empty if it is. The first reason that applies is given."""
    reason = np.full(len(rows), "", object)

    def leave(name: str, which: pd.Series | np.ndarray) -> np.ndarray:
        chosen = np.asarray(which) & (reason == "")
        reason[chosen] = name
        return chosen

    if study.utility:
        leave("not_selected", ~rows.utility.str.casefold().isin([name.casefold() for name in study.utility]))
    if study.sets:
        leave("not_selected", ~rows.set.isin([*study.sets, ""]))
    if study.months:
        month = rows.start.to_numpy().astype("datetime64[M]")
        leave(
            "outside_months", (month < np.datetime64(study.months.first)) | (month > np.datetime64(study.months.last))
        )
    for name, column, which, cause in _faults(rows, table, layout, study):
        for index in np.flatnonzero(leave(name, which) & (study.bad_rows == "refuse")):
            table.reject(index, column, f"{cause}; mend it, or set bad_rows: skip to leave such rows out")
    repeated = tally.seen.repeats(rows) & (reason == "")
    if study.duplicates == "drop":
        leave("duplicate", repeated)
    else:
        tally.oddities["duplicate"] += int(repeated.sum())
    return reason


def add_piece(tally: Tally, rows: pd.DataFrame, table: Table, layout: Layout, study: HistoryStudy) -> None:
    reason = _reasons(rows, table, layout, study, tally)
    tally.rows.update(reason[reason != ""])
    rows = rows[reason == ""].copy()
    if table.reading.problems or rows.empty:
        return
    excluded, short = rows.code.isin(study.excluded_codes), rows.seconds < round(60 * study.min_duration_min, 3)
    counted, major = ~excluded & ~short, study.major_events
    tally.rows.update({f"code_{code}": int(count) for code, count in rows.code[excluded].value_counts().items()})
    tally.rows.update(short=int((short & ~excluded).sum()), counted=int(counted.sum()))

    start, hours = rows.start.to_numpy(), rows.seconds / 3600
    rows["month"], rows["day"] = (start.astype(f"datetime64[{unit}]").astype(int) for unit in "MD")
    rows["set"] = rows.set.where(rows.set != "", WHOLE_LOG)
    rows["rows"], rows["counted"] = 1, counted
    rows["hours"], rows["squares"] = hours * counted, hours**2 * counted
    sustained = (rows.seconds > round(60 * major.longer_than_min, 3)) & ~rows.code.isin(major.excluded_codes)
    for prefix, which in (("", counted), ("planned_", counted & rows.planned), ("any_", ~short), ("ieee_", sustained)):
        rows[f"{prefix}interrupted"] = rows.customers * which
        rows[f"{prefix}customer_h"] = rows.customers * hours * which
    rows["set_stated"], rows["feeder_stated"] = rows.set_customers > 0, rows.feeder_customers > 0

    common = ["rows", "counted", *_SERVED]
    tally.add(
        "set", rows, ["set", "month"], [*common, "any_interrupted", "any_customer_h", "set_customers", "set_stated"]
    )
    tally.add("feeder", rows[rows.feeder != ""], ["feeder", "month"], [*common, "feeder_customers", "feeder_stated"])
    tally.add("day", rows, ["day"], ["rows", "ieee_interrupted", "ieee_customer_h"])
    keys = ["month", "device", "cause", "planned"]
    tally.add("cause", rows[counted], keys, ["counted", "hours", "squares", "interrupted", "customer_h"])

    faults = rows[counted & ~rows.planned & (rows.device != "") & (rows.event != "")]
    tally.oddities["shared_event"] += int(tally.events.repeats(faults[["event", "set", "month"]]).sum())
    tally.oddities["no_feeder"] += int((counted & (rows.feeder == "")).sum())
    tally.oddities["above_set"] += int((counted & (rows.customers > rows.set_customers)).sum())
    tally.set_names.update(zip(rows.set, rows.name, strict=True))
    tally.utilities.update(rows.utility.unique())
    for feeder, most in rows.groupby("feeder").customers.max().items():
        tally.feeder_peak[feeder] = max(most, tally.feeder_peak.get(feeder, 0))
