"""Reading the functions and events that are to be settled."""

import re
from dataclasses import dataclass

import numpy as np

from gridrisk.reliability_core import HOURS_PER_YEAR
from gridrisk.reliability_core.calendar_steps import MONTH, YEAR
from gridrisk.reliability_core.transmission.settlement import CHARGED_OUTAGES, EVENT_KINDS, Events, Functions
from gridrisk.tasks.problems import InputError, listing
from gridrisk.tasks.reading.files import Reading
from gridrisk.tasks.reading.study_files import StudyFile
from gridrisk.tasks.reading.tables import Column, Table, read_table
from gridrisk.tasks.text import Text
from gridrisk.tasks.transmission.asset_tables import REVENUE, check_earners
from gridrisk.tasks.transmission.periods import period_columns, read_minutes, reject_overlaps, shown
from gridrisk.tasks.transmission.rule_today import Values, function_columns
from gridrisk.tasks.transmission.study import Settlement, TransmissionStudy

_LOST = "capacity_reduction_fraction"
MAX_LEDGER_ROWS = 1_000_000


@dataclass(frozen=True)
class Claims:
    """All that a settlement works from, besides the rule."""

    functions: Functions
    events: Events
    rows: np.ndarray  # of each event in its file
    last_month: np.datetime64


def read_functions(study: TransmissionStudy, file: str, source: StudyFile, reading: Reading) -> Table | None:
    columns = [Column("function", required=True), Column("kind"), REVENUE, *function_columns(study.date_order)]
    table = read_table(source.path(file), columns, reading)
    if table is not None:
        check_earners(table, "function")
    return table


def _check_details(table: Table) -> None:
    """Each detail belongs to one kind of event. Elsewhere it would be ignored, so the kind is probably wrong."""
    known = table["kind"] != ""
    for column, kind, neutral in ((_LOST, "restriction", (0, 1)), ("notice_days", "cancelled", (0,))):
        table.require(column, table["kind"] == kind, f"an event of kind {kind} needs it")
        stray = known & (table["kind"] != kind) & ~np.isnan(table[column]) & ~np.isin(table[column], neutral)
        for row in np.flatnonzero(stray):
            table.reject(row, column, f"applies only to an event of kind {kind}")


def _last_month(settlement: Settlement, events: Events, count: int, source: StudyFile) -> np.datetime64:
    key, latest = ("settlement", "until"), (events.end - np.timedelta64(1, "s")).max()
    last = (latest.astype("M8[Y]") + YEAR).astype("M8[M]") - MONTH
    if settlement.until is not None:
        if not re.fullmatch(r"[12]\d{3}-(0[1-9]|1[0-2])", settlement.until):
            raise InputError(source.problem(key, "should be a month, as in 2025-12"))
        last = np.datetime64(settlement.until, "M")
    months = (last - events.start.min().astype("M8[M]")).astype(int) + 1
    if months < 1:
        raise InputError(source.problem(key, f"is before the first event, at {shown(events.start.min())}"))
    if months * count > MAX_LEDGER_ROWS:
        cause = f"{months} months of {count} functions are over the limit of {MAX_LEDGER_ROWS:,} rows of ledger"
        raise InputError(source.problem(key, cause))
    return last


def read_claims(
    study: TransmissionStudy,
    settlement: Settlement,
    functions: Functions,
    listed: Table,
    values: Values,
    source: StudyFile,
) -> Claims:
    """Raises `InputError` with every problem found so far. `listed` is the table that `functions` came from."""
    columns = [
        Column("function", required=True),
        Column("kind", required=True, choices=EVENT_KINDS),
        *period_columns(study.date_order),
        Column(_LOST, "fraction"),
        Column("notice_days", "number"),
        Column("exemption", choices=tuple(values.exemption_h) or ("",)),
        Column("free_min", "number", most=600 * HOURS_PER_YEAR),
    ]
    reading = listed.reading
    if (table := read_table(source.path(settlement.events), columns, reading)) is None:
        raise InputError(*reading.problems)
    function, minutes, kind = (
        table.places("function", functions.ids, f"{{}} is not in {listed.file}"),
        read_minutes(table),
        table["kind"],
    )
    _check_details(table)
    for kinds in ((*CHARGED_OUTAGES, "exempt"), ("restriction",), ("cancelled",), ("delay",)):
        reject_overlaps(table, np.where(np.isin(kind, kinds), function, -1), minutes)
    early = (function >= 0) & (kind != "delay") & (table["start"] < functions.in_service[function])
    for row in np.flatnonzero(early):
        table.reject(
            row, "start", f"is before the function entered service, {shown(functions.in_service[function[row]])}"
        )
    reading.raise_if_any()

    free = np.nan_to_num(table["free_min"]) + [60 * values.exemption_h.get(name, 0.0) for name in table["exemption"]]
    events = Events(function, table["start"], minutes, kind, table[_LOST], table["notice_days"], free)
    last = _last_month(settlement, events, functions.ids.size, source)
    if (late := events.end > (last + MONTH).astype("M8[s]")).any():
        note = Text(
            "The ledger ends in {}, before the [1:event of row|events of rows] {} [does|do]; the rest of [it|them] is "
            "not in it.",
            "O razão termina em {}, antes [1:do evento da linha|dos eventos das linhas] {}; o restante [dele|deles] "
            "não consta nele.",
        )
        reading.warnings.append(note.format(str(last), listing(table.rows[late])))
    if (unspared := (kind == "preventive") & (functions.free_h[function] == 0)).any():
        note = Text(
            "The preventive maintenance of {} is charged in full: free hours go by a function's kind.",
            "A manutenção preventiva de {} é cobrada integralmente: a franquia depende do tipo (kind) da função.",
        )
        reading.warnings.append(note.format(listing(dict.fromkeys(table["function"][unspared]))))
    return Claims(functions, events, table.rows, last)
