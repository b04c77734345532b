"""The one table reader: CSV or xlsx in, typed columns out, every problem named by row and column."""

import math
import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from functools import partial
from itertools import islice, zip_longest
from pathlib import Path
from typing import Any, Literal

import numpy as np

from gridrisk.tasks.problems import InputError, Problem, listing, quoted
from gridrisk.tasks.reading.dates import Calendar, DateOrder, calendar_of
from gridrisk.tasks.reading.files import Reading
from gridrisk.tasks.reading.grids import (
    Dated,
    Grid,
    Grouped,
    Percent,
    Unusable,
    cell_text,
    csv_grid,
    is_workbook,
    plain_name,
    sheet_grid,
)
from gridrisk.tasks.reading.headers import TOTALS, find_header, header_score, shifted_rows, totals_row
from gridrisk.tasks.reading.numbers import LOST_MARK, is_ambiguous, marks_for, marks_shown, read_number, readings
from gridrisk.tasks.reading.plain import Cells, plain_numbers, plain_table, plain_texts, without_repeats
from gridrisk.tasks.text import Text

_FLAGS = dict.fromkeys(("true", "yes", "y", "1", "x", "sim", "s", "verdadeiro"), True) | dict.fromkeys(
    ("false", "no", "n", "0", "", "nao", "falso"), False
)
_NO_NUMBER = ("-", "–", "—", "na", "n/a", "null", "none")


@dataclass(frozen=True)
class Column:
    """A `required` column must be there and, unless `blanks` are allowed, be filled in."""

    name: str
    type: Literal["text", "number", "count", "fraction", "flag", "time"] = "text"
    required: bool = False
    blanks: bool = False
    least: float = 0.0
    most: float = 1e15
    choices: tuple[str, ...] = ()
    date_order: DateOrder | None = None  # of a time, if the study states it
    monthly: bool = False  # a text that may name a month, which a spreadsheet turns into its first day


@dataclass(frozen=True)
class Table:
    """Columns by name. A blank, absent or faulty cell is "", NaN, NaT or False."""

    file: str
    rows: np.ndarray
    columns: dict[str, np.ndarray]
    present: frozenset[str]
    faulty: frozenset[tuple[int, str]]
    reading: Reading

    def __getitem__(self, name: str) -> np.ndarray:
        return self.columns[name]

    def __len__(self) -> int:
        return self.rows.size

    def filled(self, column: str) -> np.ndarray:
        """Which cells of a column of text are not blank."""
        return self[column].astype(bool) if column in self.present else np.zeros(len(self), bool)

    def reject(self, index: int | np.integer, column: str, cause: str) -> None:
        """Report a problem in a cell, unless reading it already did."""
        if (index, column) not in self.faulty:
            self.reading.add(cause, self.file, int(self.rows[index]), column)

    def require(self, column: str, needed: np.ndarray, reason: str) -> None:
        """Report the blanks among the `needed` rows of a numeric column, or that it is missing."""
        blank = np.flatnonzero(needed & np.isnan(self[column]))
        if blank.size and column not in self.present:
            self.reading.add(f"this column is missing; {reason}", self.file, None, column)
            return
        for index in blank:
            self.reject(index, column, f"is empty; {reason}")

    def places(self, column: str, known: np.ndarray, cause: str) -> np.ndarray:
        """Where each row's id is among the `known`; -1, with a problem, if it is not. `{}` in `cause` is the id."""
        place = {name: k for k, name in enumerate(known)}
        found = np.array([place.get(name, -1) for name in self[column]], np.int64)
        for index in np.flatnonzero(found < 0):
            name = self[column][index]
            self.reject(index, column, cause.replace("{}", quoted(name), 1) + self.reading.suggest(name, place))
        return found

    def reject_duplicates(self, column: str) -> None:
        first: dict[str, int] = {}
        if len(set(self[column].tolist())) == len(self):
            return
        for index, name in enumerate(self[column]):
            if name and first.setdefault(name, index) != index:
                self.reject(index, column, f"duplicate id {quoted(name)}, first used in row {self.rows[first[name]]}")


@dataclass
class Habits:
    """How a file writes its values, carried from piece to piece so that all are read alike."""

    calendar: Calendar | None = None
    marks: dict[str, set[str]] = field(default_factory=dict)
    idle_decimals: dict[str, bool] = field(default_factory=dict)


def _number(cell: Any, text: str, column: Column, marks: set[str]) -> float:
    in_percent = "_pct" in column.name
    if isinstance(cell, Grouped) and marks and column.type != "count":
        raise ValueError(f"{text} is shown with a thousands separator, while other numbers are text; {LOST_MARK}")
    if isinstance(cell, Percent) and in_percent:
        return round(100 * cell, 12)
    if isinstance(cell, int | float) and not isinstance(cell, bool):
        return float(cell)
    if text.endswith("%") and (in_percent or column.type == "fraction"):
        return read_number(text[:-1].strip(), marks) / (1 if in_percent else 100)
    if "R$" in text and "_usd" in column.name:
        raise ValueError(f"{quoted(text)} is in reais, but this column is in dollars; convert it")
    return read_number(text, marks, whole=column.type == "count")


def _value(cell: Any, column: Column, marks: set[str], calendar: Calendar, reading: Reading) -> Any:
    if isinstance(cell, Dated) and column.type == "time":
        return calendar.read_cell(cell.value)
    if isinstance(cell, Dated) and column.monthly and (day := re.fullmatch(r"(\d{4}-\d\d-01)[ 0:]*", str(cell.value))):
        return day[1]
    if isinstance(cell, Unusable):
        raise ValueError(f"holds {cell.cause}")
    text = cell_text(cell)
    numeric = column.type not in ("text", "flag")
    if numeric and isinstance(cell, str) and re.fullmatch(r"\s*(R\$\s*-\s*|-\s{2,})", cell):
        raise ValueError("holds a dash, as an accounting format shows zero; write 0, or leave the cell empty")
    if not text or (numeric and text.lower() in _NO_NUMBER):
        if column.required and not column.blanks:
            raise ValueError("is empty")
        return _blank(column)
    if column.type == "time":
        return calendar.read_text(text)
    if column.type == "flag":
        text = re.sub(r"^([01])[.,]0+$", r"\1", text)  # as a column with blanks is saved
        if plain_name(text) not in _FLAGS:
            raise ValueError(f"{quoted(text)} is neither yes nor no")
        return _FLAGS[plain_name(text)]
    if column.choices and plain_name(text) not in map(plain_name, column.choices):
        hint = reading.suggest(text, column.choices)
        raise ValueError(f"unknown {column.name} {quoted(text)} (known: {', '.join(column.choices)}){hint}")
    if not numeric:
        return next((choice for choice in column.choices if plain_name(choice) == plain_name(text)), text)

    value = _number(cell, text, column, marks)
    if not math.isfinite(value):
        raise ValueError(f"{quoted(text)} is not a finite number")
    if value < column.least:
        raise ValueError(f"{text} is {'negative' if column.least == 0 else f'below {column.least:g}'}")
    if value > (most := 1 if column.type == "fraction" else column.most):
        raise ValueError(f"{text} is above the limit of {most:g}")
    if column.type == "count" and not value.is_integer():
        raise ValueError(f"{text} is not a whole number; write counts without a thousands separator")
    return value + 0.0  # so that -0 reads as 0


def _blank(column: Column) -> Any:
    return {"text": "", "flag": False, "time": np.datetime64("NaT", "s")}.get(column.type, math.nan)


def _calendar(columns: Sequence[Column], cells: dict[str, Cells]) -> Calendar:
    found = [cell for column in columns if column.name in cells for cell in cells[column.name].distinct]
    texts = (cell_text(cell) for cell in found if isinstance(cell, str))
    stated = next((column.date_order for column in columns if column.date_order), None)
    return calendar_of(texts, (cell.value for cell in found if isinstance(cell, Dated)), stated)


def _at_once(
    column: Column, cells: list[Any], numbers: tuple[np.ndarray, str, set[str]] | None, marks: set[str]
) -> list[Any] | np.ndarray | None:
    """A column's values, if it is plainly written and none of them is at fault."""
    needed = column.required and not column.blanks
    if column.type == "text" and (texts := plain_texts(cells)) is not None:
        known = not column.choices or set(texts) <= {*column.choices, ""}
        return texts if known and (all(texts) or not needed) else None
    if numbers is None or column.choices:
        return None
    values, mark, _ = numbers
    if (mark and (marks != {mark} or column.type == "count")) or (needed and np.isnan(values).any()):
        return None
    outside = (values < column.least) | (values > (1 if column.type == "fraction" else column.most))
    return None if outside.any() or (column.type == "count" and (values % 1 > 0).any()) else values


def _warn_of_gaps(grid: Grid, header: int, reading: Reading) -> None:
    """In a table of one column an empty cell is an empty row, and skipping it shifts a curve in time."""
    filled = np.array([number for number, cells in grid.rows if number > header and any(map(cell_text, cells))])
    steps = np.diff(filled)
    if steps.size and (gaps := filled[:-1][steps > steps.min()] + 1).size:  # a double-spaced file has none
        skipped = Text(
            "{}: empty rows are skipped ({}), so later values move up; fill them in if values are missing.",
            "{}: linhas vazias são puladas ({}), e os valores seguintes sobem; preencha-as se faltam valores.",
        )
        reading.warnings.append(skipped.format(Path(grid.file).name, listing(map(str, gaps))))


def _warn_of_guess(file: str, column: Column, cells: list[Any], marks: set[str], reading: Reading) -> None:
    """Say how a number such as 1.250 was read, if neither its column nor a decimal elsewhere showed that."""
    texts = (cell_text(cell) for cell in cells if isinstance(cell, str))
    if not (text := next(filter(is_ambiguous, texts), None)) or ("," if "," in text else ".") in marks:
        return
    guessed = Text(
        "{}, column {}: '{}' can be read two ways, and is taken as {}. If that is wrong, save the table as .xlsx.",
        "{}, coluna {}: '{}' admite duas leituras, e é tomado como {}. Se não for isso, salve a tabela como .xlsx.",
    )
    with suppress(ValueError):  # reported with its row
        value = read_number(text, marks or {"."}, whole=column.type == "count")
        taken = f"{value:.0f}" if value >= 1000 else Text("a decimal", "decimal")
        reading.warnings.append(guessed.format(Path(file).name, column.name, text, taken))


def parse_grid(grid: Grid, columns: Sequence[Column], reading: Reading, habits: Habits | None = None) -> Table:
    places, (header, titles), rows = find_header(grid, columns, reading)
    if len(titles) == 1 and any(column.type == "number" and column.name in places for column in columns):
        _warn_of_gaps(grid, header, reading)
    if not rows and not (habits and habits.calendar):  # a later piece may hold only comments
        raise InputError(Problem("has a header but no rows", grid.file))
    habits, shifted = habits or Habits(), shifted_rows(grid, rows, len(titles), reading) if rows else set()
    shifted |= totals_row(grid, rows, reading)
    across = list(islice(zip_longest(*(row for _, row in rows)), len(titles)))
    cells = {
        name: without_repeats(across[at] if at < len(across) else [None] * len(rows)) for name, at in places.items()
    }
    return _parse(grid, cells, np.array([number for number, _ in rows]), shifted, columns, reading, habits)


def _parse(
    grid: Grid,
    cells: dict[str, Cells],
    rows: np.ndarray,
    shifted: set[int],
    columns: Sequence[Column],
    reading: Reading,
    habits: Habits,
) -> Table:
    shown, plain = habits.marks, {}
    for column in columns:
        if column.name in cells and column.type not in ("text", "flag", "time"):
            plain[column.name] = found = plain_numbers(cells[column.name].distinct)
            texts = () if found else {cell for cell in cells[column.name].distinct if isinstance(cell, str)}
            own = found[2] if found else marks_shown(cell_text(text).rstrip("% ") for text in texts)
            shown.setdefault(column.name, set()).update(own)
    in_file = set().union(*shown.values())
    usual = in_file or ({"."} if grid.delimiter == "," else set())
    calendar = habits.calendar = habits.calendar or _calendar(
        [column for column in columns if column.type == "time"], cells
    )

    values, faulty = {}, {(index, column.name) for index in shifted for column in columns}
    for column in columns:
        dtype: Any = {"text": object, "flag": bool, "time": "datetime64[s]"}.get(column.type, float)
        if column.name not in cells:
            values[column.name] = np.empty(len(rows), dtype)
            values[column.name].fill(_blank(column))
            continue
        distinct, which = cells[column.name]
        distinct, own = _without_idle_decimals(column, distinct, habits), shown.get(column.name, set())
        marks, numbers = marks_for(own, usual), plain.get(column.name)
        guessed = column.type == "number" or (column.type == "count" and not in_file)
        if guessed and marks and not own and (numbers is None or numbers[1]):
            _warn_of_guess(grid.file, column, distinct, in_file, reading)
        parsed, causes = _at_once(column, distinct, numbers, marks), {}
        if parsed is None:
            parsed = [_blank(column)] * len(distinct)
            for place, cell in enumerate(distinct):
                try:
                    parsed[place] = _value(cell, column, marks, calendar, reading)
                except ValueError as error:
                    causes[place] = str(error)
        values[column.name] = np.array(parsed, dtype)[which]
        for index in np.flatnonzero(np.isin(which, list(causes))).tolist() if causes else ():
            faulty.add((index, column.name))
            if index not in shifted:
                reading.add(causes[which[index]], grid.file, int(rows[index]), column.name)
    return Table(grid.file, rows, values, frozenset(cells), frozenset(faulty), reading)


def _without_idle_decimals(column: Column, cells: list[Any], habits: Habits) -> list[Any]:
    """Undo a whole column's being saved as decimals: ids as 7.0, or counts as 7.000."""
    if (zeros := {"text": "0", "count": "000"}.get(column.type)) is None:
        return cells
    form = re.compile(rf"[0-9]+[.,]{zeros}")
    idle = all(form.fullmatch(cell_text(cell)) for cell in cells if cell)
    if idle and column.type == "count":  # they may all be thousands; 0.000 or 1500.000 could not
        idle = habits.idle_decimals.get(column.name) or any(len(readings(cell_text(cell))) == 1 for cell in cells)
    if not (habits.idle_decimals.setdefault(column.name, idle) and idle):
        return cells
    return [cell and cell_text(cell)[: -1 - len(zeros)] for cell in cells]


def _may_end_in_totals(data: bytes) -> bool:
    return re.match(TOTALS, data[data.rfind(b"\n", 0, -1) + 1 :][:20].decode(errors="ignore")) is not None


def read_table(path: Path, columns: Sequence[Column], reading: Reading, *, sheet: str | None = None) -> Table | None:
    """Read a CSV file, or a workbook's `sheet`. Problems go to `reading`; None if there is no table."""
    try:
        data = reading.read(path)
        if is_workbook(data):
            name = sheet or path.stem
            grid = sheet_grid(data, str(path), name, lambda row: header_score(columns, row), by_name=bool(sheet))
        elif sheet:
            raise InputError(Problem(f"is not a workbook with a sheet {sheet!r}, nor a folder", str(path)))
        elif not _may_end_in_totals(data) and (plain := plain_table(data, partial(header_score, columns))):
            grid = Grid(str(path), [(1, plain.titles)], plain.delimiter)
            cells = {name: plain.column(at) for name, at in find_header(grid, columns, reading)[0].items()}
            return _parse(grid, cells, np.arange(2, plain.rows + 2), set(), columns, reading, Habits())
        else:
            grid = csv_grid(data, str(path), lambda row: header_score(columns, row))
        return parse_grid(grid, columns, reading)
    except InputError as error:
        reading.problems.extend(problem for problem in error.problems if problem not in reading.problems)
        return None
