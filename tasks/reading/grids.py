"""The cells of a CSV file or a worksheet, before any meaning is given to them."""

import csv
import io
import re
import unicodedata
import warnings
import zipfile
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import lru_cache
from itertools import islice
from typing import Any

from gridrisk.tasks.problems import InputError, Problem, listing
from gridrisk.tasks.reading.files import MEGABYTE, decode

MAX_ROWS, MAX_COLUMNS, MAX_UNPACKED_BYTES = 1_000_000, 2_000, 500 * MEGABYTE
HEADER_WITHIN_ROWS = 100
_DELIMITERS = ";,\t|"
_INVISIBLE = dict.fromkeys(map(ord, "\u200b\u200c\u200d\u200e\u200f\u2060\u00ad")) | {0xA0: " "}

Row = tuple[int, Sequence[Any]]  # its number in the file, and its cells


@dataclass(frozen=True)
class Grid:
    file: str
    rows: list[Row]
    delimiter: str = ""  # none in a workbook
    unfinished: bool = False  # the last line has no end


@dataclass(frozen=True)
class Unusable:
    """A worksheet cell that holds neither text nor a number."""

    cause: str


@dataclass(frozen=True)
class Dated(Unusable):
    """A worksheet's date or time, which only a column of times can use."""

    value: Any


class Padded(int):
    """A whole number that its cell shows with leading zeros, as ids such as 007 are."""

    digits = 1


class Grouped(int):
    """A whole number that its cell shows with a thousands separator."""


class Percent(float):
    """A share that its cell shows in percent."""


def cell_text(cell: Any) -> str:
    if isinstance(cell, str):
        text = (cell if cell.isascii() else unicodedata.normalize("NFC", cell.translate(_INVISIBLE))).strip()
        if not text.startswith(("=", "'")):
            return text
        # ="007" and a leading apostrophe are how CSV files tell a spreadsheet that a cell is text.
        if text.startswith('="') and text.endswith('"') and text.count('"') == 2:
            return text[2:-1]
        return text[1:] if re.match(r"'[=+\-@0-9][^']*$", text) else text
    if isinstance(cell, Padded):
        return f"{cell:0{cell.digits}d}"
    if isinstance(cell, float) and cell.is_integer():
        return str(int(cell))
    return "" if cell is None else str(cell)


@lru_cache(maxsize=4096)
def plain_name(name: str) -> str:
    """A header or sheet name without case, accents, spaces or punctuation."""
    return re.sub(r"[\W_]", "", unicodedata.normalize("NFKD", name).casefold())


def is_workbook(data: bytes) -> bool:
    return data.startswith(b"PK\x03\x04")


def filled_rows(rows: Iterator[Row], file: str) -> list[Row]:
    kept: list[Row] = []
    for number, cells in rows:
        if len(kept) > MAX_ROWS or len(cells) > MAX_COLUMNS:
            raise InputError(Problem(f"the limit is {MAX_ROWS:,} rows of {MAX_COLUMNS:,} columns", file, number))
        if any(cells) or any(cell is not None and cell != "" for cell in cells):
            kept.append((number, cells))
    return kept


def split_lines(lines: Iterable[str], delimiter: str, file: str) -> Iterator[Row]:
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    start = 1
    try:
        for cells in reader:
            if reader.line_num > start and any(cell.count(delimiter) > 1 and "\n" in cell for cell in cells):
                # Rows swallowed by a stray quotation mark would otherwise vanish without a word.
                width = max(cell.count(delimiter) for cell in "\n".join(cells).split("\n"))
                if width >= len(cells) - 1:
                    raise csv.Error("a quotation mark opened here is not closed on this row")
            yield start, cells
            start = reader.line_num + 1
    except csv.Error as error:
        raise InputError(Problem(f"cannot be read as CSV: {error}", file, start)) from None


def is_header(known_names: int, cells: int) -> bool:
    """Whether a row can only be the header."""
    return known_names >= 3 and 4 * known_names >= cells


def up_to_header(fits: Iterable[tuple[int, ...]]) -> list[tuple[int, ...]]:
    """The first rows' (known names, cells, ...), as far as the header if that is beyond doubt."""
    seen = []
    for fit in islice(fits, HEADER_WITHIN_ROWS):
        seen.append(fit)
        if is_header(*fit[:2]):
            break
    return seen


def find_delimiter(text: str, header_score: Callable[[Sequence[Any]], int]) -> str:
    """The delimiter under which some early row looks most like the expected header."""

    def fit(line: str, delimiter: str) -> tuple[int, int]:
        cells = [cell.strip('"') for cell in line[:100_000].split(delimiter)]
        return (score, len(cells)) if (score := header_score(cells)) else (0, 0)

    lines = (line for line in io.StringIO(text) if line.strip(" \n,;\t"))
    tried = (max((*fit(line, mark), -place) for place, mark in enumerate(_DELIMITERS)) for line in lines)
    _, cells, place = max(up_to_header(tried), default=(0, 0, 0))
    return ";" if cells == 1 else _DELIMITERS[-place]  # in a single column, commas are part of the numbers


def csv_grid(data: bytes, file: str, header_score: Callable[[Sequence[Any]], int]) -> Grid:
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(Problem("an old .xls or password-protected workbook; save it as .xlsx or CSV", file))
    text = decode(data, file)
    delimiter = find_delimiter(text, header_score)
    rows = filled_rows(split_lines(io.StringIO(text), delimiter, file), file)
    return Grid(file, rows, delimiter, not text.endswith("\n"))


def _cell(cell: Any, formula: Any) -> Any:
    value = cell.value
    if value is None and formula is not None and formula.data_type == "f" and cell.data_type != "str":
        return Unusable("a formula with no saved result; open the workbook in a spreadsheet and save it")
    if cell.data_type == "e":
        return Unusable(f"the spreadsheet error {value}")
    if cell.data_type == "d":
        return Dated(f"a date or time ({value}); format the cell as text or as a number and retype it", value)
    if cell.data_type != "n" or value is None or (style := cell.number_format) == "General":
        return value
    if re.fullmatch("00+", style) and value % 1 == 0:
        value = Padded(value)
        value.digits = len(style)
    elif style == "#,##0" and abs(value) >= 1000 and value % 1 == 0:
        value = Grouped(value)
    elif re.search("[0#] ?%", style):  # a quoted or escaped sign does not scale the value
        value = Percent(value)
    return value


def _sheet_rows(data: bytes, title: str, has_formulas: bool) -> Iterator[Row]:
    from openpyxl import load_workbook

    def rows(data_only: bool) -> Iterator[Any]:
        sheet = load_workbook(io.BytesIO(data), read_only=True, data_only=data_only)[title]
        sheet.reset_dimensions()  # some programs record a size that would cut the table short
        return sheet.iter_rows()

    formulas = rows(False) if has_formulas else None
    for number, cells in enumerate(rows(True), 1):
        twins = next(formulas) if formulas else [None] * len(cells)
        values = [_cell(cell, twin) for cell, twin in zip(cells, twins, strict=True)]
        while values and values[-1] is None:
            values.pop()
        yield number, values


def sheet_names(data: bytes, file: str) -> list[str]:
    from openpyxl import load_workbook

    try:
        unpacked = sum(entry.file_size for entry in zipfile.ZipFile(io.BytesIO(data)).infolist())
        if unpacked <= MAX_UNPACKED_BYTES:
            with warnings.catch_warnings(action="ignore"):
                return [sheet.title for sheet in load_workbook(io.BytesIO(data), read_only=True).worksheets]
    except Exception as error:  # openpyxl lets out whatever its XML and zip libraries raise
        raise InputError(Problem(f"cannot be read as an .xlsx workbook: {error}", file)) from None
    cause = f"it unpacks to {unpacked // MEGABYTE} MB and the limit is {MAX_UNPACKED_BYTES // MEGABYTE} MB"
    raise InputError(Problem(cause, file))


def sheet_grid(
    data: bytes, file: str, name: str, header_score: Callable[[Sequence[Any]], int], *, by_name: bool
) -> Grid:
    """The sheet called `name` or else, unless `by_name`, the one sheet that has the expected header."""
    titles = sheet_names(data, file)
    chosen = [title for title in titles if plain_name(title) in (plain_name(name), plain_name(name) + "csv")]
    try:
        archive = zipfile.ZipFile(io.BytesIO(data))
        parts = (part for part in archive.namelist() if "worksheets/" in part)
        has_formulas = any(re.search(rb"<(\w+:)?f[ >/]", archive.read(part)) for part in parts)
        with warnings.catch_warnings(action="ignore"):
            if not chosen and not by_name:
                heads = {t: islice(_sheet_rows(data, t, False), HEADER_WITHIN_ROWS) for t in titles}
                scores = {t: max((header_score(row) for _, row in head), default=0) for t, head in heads.items()}
                chosen = [title for title in titles if scores[title] == max(scores.values())]
            if len(chosen) != 1:
                raise InputError(Problem(f"expected one sheet named {name!r} among {listing(titles, 20)}", file))
            place = f"{file} [{chosen[0]}]"
            return Grid(place, filled_rows(_sheet_rows(data, chosen[0], has_formulas), place))
    except InputError:
        raise
    except Exception as error:
        raise InputError(Problem(f"cannot be read as an .xlsx workbook: {error}", file)) from None
