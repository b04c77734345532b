"""Observed indices of feeders or load points, by year or by month, with gaps."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from gridrisk.reliability_core import HOURS_PER_YEAR
from gridrisk.tasks.calibration.study import CalibrationStudy
from gridrisk.tasks.problems import listing, quoted
from gridrisk.tasks.reading.dates import MONTH, YEAR, read_month
from gridrisk.tasks.reading.files import Reading
from gridrisk.tasks.reading.tables import Column, Table, read_table
from gridrisk.tasks.text import Text

_MOST = 1e5
FEEDER_COLUMNS = (
    Column("feeder", required=True),
    Column("period", required=True, monthly=True),
    Column("fec", "number", required=True, blanks=True, most=_MOST),
    Column("dec", "number", most=_MOST),
    Column("maifi", "number", most=_MOST),
)
POINT_COLUMNS = (
    Column("load_point", required=True),
    Column("period", required=True, monthly=True),
    Column("fic", "number", required=True, blanks=True, most=1000),
    Column("dic", "number", most=_MOST),
)
CUSTOMER_COLUMNS = (
    Column("feeder", required=True),
    Column("customers", "count"),
    Column("fic", "number", required=True, most=_MOST),
    Column("dic", "number", required=True, most=HOURS_PER_YEAR + 200),
)


@dataclass(frozen=True)
class Observations:
    """Each index by (member, period), NaN in the gaps. `members` number the network's feeders or load points."""

    ids: np.ndarray
    members: np.ndarray
    periods: tuple[str, ...]
    period_years: float
    values: dict[str, np.ndarray]

    def record(self, index: str, member: int) -> np.ndarray:
        values = self.values[index][member]
        return values[~np.isnan(values)]

    def yearly_mean(self, index: str) -> np.ndarray:
        """NaN for a member with no record."""
        counts = (~np.isnan(self.values[index])).sum(axis=1)
        return np.nansum(self.values[index], axis=1) / np.where(counts, counts, np.nan) / self.period_years


@dataclass(frozen=True)
class CustomerYears:
    """One year's FIC and DIC, each row of some customers who share both."""

    feeder: np.ndarray
    customers: np.ndarray
    fic: np.ndarray
    dic: np.ndarray


def _period(text: str) -> tuple[str, str]:
    """A period's name in one spelling, and its length: `year`, `month`, or empty if the name does not say."""
    if re.fullmatch(YEAR, text):
        return text, "year"
    if found := re.fullmatch(rf"month-{MONTH}", text.lower()):  # of a year that is not known
        return f"month-{int(found['month']):02d}", "month"
    if month := read_month(text):
        return month, "month"
    return text, ""


def _without_first_days(texts: np.ndarray, stated: str | None) -> list[str]:
    """Undo a spreadsheet's making dates of the periods. If all are in January, they could as well be years."""
    days = [re.fullmatch(rf"{YEAR}-{MONTH}-01", text) for text in texts]
    later = any(day and int(day["month"]) > 1 for day in days)
    length = len("2024-03") if later or stated == "month" else len("2024") if stated else None
    return [text[:length] if day else text for text, day in zip(texts, days, strict=True)]


def _periods(table: Table, stated: str | None) -> tuple[list[str], float]:
    """Taking months for years would put every rate out by twelve, so a name must say which, or the study."""
    names, lengths = zip(*map(_period, _without_first_days(table["period"], stated)), strict=True)
    counted = all(name.isdecimal() and len(name) < 6 for name in names) and "" in lengths  # 1, 2, ... may pass 1900
    length = stated or ("year" if counted else next(filter(None, lengths), "year"))
    for index, (name, own) in enumerate(zip(names, lengths, strict=True)):
        if own and own != length and not counted:
            table.reject(index, "period", f"{quoted(name)} is a {own}, but the periods are {length}s; use one length")
        elif not (own or stated or counted):
            cause = f"{quoted(name)} is neither a year (2024) nor a month (2024-03); rewrite it, or set period_length"
            table.reject(index, "period", cause)
    if counted and not stated:
        note = Text(
            "The periods of {} are numbered, and are taken as years. If they are months, set period_length: month.",
            "Os períodos de {} são numerados, e foram tomados como anos. Se forem meses, use period_length: month.",
        )
        table.reading.warnings.append(note.format(Path(table.file).name))
    return list(names), 1.0 if length == "year" else 1 / 12


def _check_values(table: Table, count: str, hours: str, period_years: float) -> None:
    for index in np.flatnonzero(table[hours] > HOURS_PER_YEAR * period_years * 1.02):
        table.reject(index, hours, f"{table[hours][index]:g} is more than the hours in the period; is it in minutes?")
    for index in np.flatnonzero(np.isnan(table[count]) & ~np.isnan(table[hours])):
        table.reject(index, count, f"is empty; {hours} cannot be used without it")


def read_observations(
    path: Path, columns: Sequence[Column], known: Sequence[str] | None, study: CalibrationStudy, reading: Reading
) -> Observations | None:
    """`known` are the network's feeders or load points; None if it could not be read."""
    if (table := read_table(path, columns, reading)) is None:
        return None
    key, _, count, hours = (column.name for column in columns[:4])
    periods, period_years = _periods(table, study.period_length)
    _check_values(table, count, hours, period_years)
    if known is None:
        return None
    number, first, strangers = {name: k for k, name in enumerate(known)}, dict[tuple[str, str], int](), []
    for index, (name, period) in enumerate(zip(table[key], periods, strict=True)):
        if name not in number and name not in strangers:
            strangers.append(name)
            if study.unknown_feeders == "refuse":
                hint = reading.suggest(name, number) or f"; the network has {listing(number, 8)}"
                table.reject(index, key, f"unknown {key.replace('_', ' ')} {quoted(name)}{hint}")
        elif first.setdefault((name, period), index) != index:
            table.reject(
                index, "period", f"{quoted(name)} already has this period, in row {table.rows[first[name, period]]}"
            )
    if strangers:
        note = Text("Not in the network, and ignored: {}.", "Fora da rede, e ignorados: {}.")
        reading.warnings.append(note.format(listing(strangers)))

    rows = np.flatnonzero([name in number for name in table[key]] & ~np.isnan(table[count]))
    if not rows.size:
        if not reading.problems:
            reading.add(f"has no {count} of any {key.replace('_', ' ')} of the network", table.file)
        return None
    members, row = np.unique([number[name] for name in table[key][rows]], return_inverse=True)
    names, place = np.unique(np.array(periods)[rows], return_inverse=True)
    values = {column.name: np.full((members.size, names.size), np.nan) for column in columns[2:]}
    for name, grid in values.items():
        grid[row, place] = table[name][rows]
    return Observations(np.array(known, object)[members], members, tuple(names.tolist()), period_years, values)


def read_customers(
    path: Path, served: dict[str, float], study: CalibrationStudy, reading: Reading
) -> CustomerYears | None:
    """`served` has the customers of each of the network's feeders, in order."""
    if (table := read_table(path, CUSTOMER_COLUMNS, reading)) is None or not served:
        return None
    number = {name: k for k, (name, customers) in enumerate(served.items()) if customers}
    feeder, customers = (
        np.array([number.get(name, -1) for name in table["feeder"]]),
        np.nan_to_num(table["customers"], nan=1),
    )
    if study.unknown_feeders == "refuse":
        for name, index in zip(*np.unique(np.where(feeder < 0, table["feeder"], ""), return_index=True), strict=True):
            if name:
                table.reject(index, "feeder", f"no feeder {quoted(name)} has customers{reading.suggest(name, number)}")
    rows = np.flatnonzero((feeder >= 0) & (customers > 0))
    if not (rows.size or reading.problems):
        reading.add("has no customer of any feeder of the network", table.file)
    return CustomerYears(feeder[rows], customers[rows], table["fic"][rows], table["dic"][rows])
