"""Reading an outage log, and setting aside what the rule does not charge as a forced outage."""

from dataclasses import dataclass

import numpy as np

from gridrisk.reliability_core.calendar_steps import MINUTE
from gridrisk.tasks.problems import InputError, listing, quoted
from gridrisk.tasks.reading.dates import calendar_of
from gridrisk.tasks.reading.grids import plain_name
from gridrisk.tasks.reading.study_files import StudyFile
from gridrisk.tasks.reading.tables import Column, Table, read_table
from gridrisk.tasks.text import Text
from gridrisk.tasks.transmission.periods import period_columns, read_minutes, reject_overlaps, shown
from gridrisk.tasks.transmission.study import EXEMPT_CAUSES, History, TransmissionStudy

_COLUMNS = (
    Column("asset_id", required=True),
    Column("kind", choices=("forced", "scheduled", "exempt")),
    Column("exempt", "flag"),
    Column("cause"),
    Column("outage_class", choices=("short", "long")),
)


@dataclass(frozen=True)
class Log:
    """The forced outages that count, by asset and then in order of time. Hours run from the start of the log."""

    asset: np.ndarray
    start_h: np.ndarray
    minutes: np.ndarray
    short: np.ndarray
    cause: np.ndarray
    labelled: bool  # short and long are the log's own labels
    opened: str
    length_h: float
    closed: bool  # the study says when observation ended
    scheduled_h: np.ndarray  # by asset, in all
    left_out: dict[str, int]  # outages by kind or exempt cause

    def rows_by_asset(self) -> list[slice]:
        ends = np.searchsorted(self.asset, np.arange(self.scheduled_h.size + 1))
        return [slice(*ends[asset : asset + 2]) for asset in range(self.scheduled_h.size)]


def _bound(study: TransmissionStudy, key: str, source: StudyFile) -> np.datetime64 | None:
    """`history.start` or `history.end`. A last day given with no time counts whole."""
    if (text := getattr(study.history, key)) is None:
        return None
    try:
        moment = np.datetime64(calendar_of([text], [], study.date_order).read_text(text), "s")
    except ValueError as error:
        raise InputError(source.problem(("history", key), str(error))) from None
    whole_day = key == "end" and ":" not in text and moment == moment.astype("M8[D]")
    return moment + np.timedelta64(int(whole_day), "D")


def _reasons(table: Table, history: History) -> np.ndarray:
    """Why each row is left out of the fit; empty for those that are kept."""
    causes = np.array([plain_name(cause) for cause in table["cause"]], object)
    if unseen := [cause for cause in history.exempt_causes if plain_name(cause) not in causes]:
        note = Text("No outage in the log has the exempt cause {}.", "Nenhum desligamento tem a causa isenta {}.")
        table.reading.warnings.append(note.format(listing(map(quoted, unseen))))
    exempt = np.isin(causes, [plain_name(cause) for cause in (*EXEMPT_CAUSES, *history.exempt_causes)])
    reasons = np.where(table["kind"] == "scheduled", "scheduled", "").astype(object)
    reasons[table["exempt"] | (table["kind"] == "exempt")] = "exempt"
    reasons[exempt] = table["cause"][exempt]
    return reasons


def _one_spelling(causes: np.ndarray) -> np.ndarray:
    first: dict[str, str] = {}
    return np.array([first.setdefault(plain_name(cause), cause) for cause in causes], object)


def read_log(study: TransmissionStudy, history: History, assets: Table, source: StudyFile) -> Log:
    """Raises `InputError` with every problem found so far."""
    reading, opened, closed = assets.reading, _bound(study, "start", source), _bound(study, "end", source)
    table = read_table(source.path(history.outages), [*_COLUMNS, *period_columns(study.date_order)], reading)
    if table is None:
        raise InputError(*reading.problems)
    asset, minutes = table.places("asset_id", assets["asset_id"], f"{{}} is not in {assets.file}"), read_minutes(table)
    reasons, start, labels = _reasons(table, history), table["start"], table["outage_class"]
    kept = reasons == ""
    reject_overlaps(table, asset, minutes)
    if not reading.problems:
        reject_overlaps(table, np.where(kept, asset, -1), minutes, touching=True)
    if opened is not None:
        for row in np.flatnonzero(start < opened):
            table.reject(row, "start", f"is before history.start, {shown(opened)}")
    if closed is not None:
        for row in np.flatnonzero(start >= closed):
            table.reject(row, "start", f"is after history.end, {shown(closed)}")
    if labelled := bool((labels[kept] != "").any()):
        for row in np.flatnonzero(kept & (labels == "")):
            table.reject(row, "outage_class", "is empty; label every forced outage, or none")
    if not kept.any():
        reading.add("has no forced outage that is not exempt, so there is nothing to fit", table.file)
    reading.raise_if_any()

    origin = start.min() if opened is None else opened
    hours = (start - origin) / MINUTE / 60
    length = (hours + minutes / 60).max() if closed is None else (closed - origin) / MINUTE / 60
    rows = np.flatnonzero(kept)
    rows = rows[np.lexsort((hours[rows], asset[rows]))]
    names, counts = np.unique(_one_spelling(reasons[~kept]), return_counts=True)
    return Log(
        asset=asset[rows],
        start_h=hours[rows],
        minutes=minutes[rows],
        short=labels[rows] == "short" if labelled else minutes[rows] <= history.short_max_min,
        cause=_one_spelling(table["cause"][rows]),
        labelled=labelled,
        opened=shown(origin),
        length_h=float(length),
        closed=closed is not None,
        scheduled_h=np.bincount(asset, minutes / 60 * (reasons == "scheduled"), len(assets)),
        left_out=dict(zip(names, counts.tolist(), strict=True)),
    )
