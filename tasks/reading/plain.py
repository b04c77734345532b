"""Columns so plainly written that they can be read whole, many times quicker than cell by cell.

Each function gives None at the least doubt, and the column is then read by the full rules.
"""

import codecs
import re
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from gridrisk.reliability_core.numbering import numbered
from gridrisk.tasks.reading.grids import MAX_COLUMNS, MAX_ROWS, find_delimiter, is_header

_WORTH_A_KERNEL = 4_000  # bytes
_ROW_STARTS = np.array([bytes([byte]).isalnum() for byte in range(256)])
_UNSURE = ("=", "'")  # a spreadsheet's marks of text
_SPACES = " \t\r\v\f\x1c\x1d\x1e\x1f"
_EXPONENT = r"(?:[eE][+-]?[0-9]{1,2})?"
_DECIMALS = {mark: re.compile(rf"(?:(?:[0-9]++(?:[{mark}][0-9]++)?{_EXPONENT})?\n)*+") for mark in ".,"}
_NOT_THOUSANDS = {
    mark: re.compile(
        rf"(?m)^(?![1-9][0-9]{{0,2}}[{mark}][0-9]{{3}}$|[1-9][0-9]{{1,2}}[{mark}][0-9]{{3}}[eE])[0-9]+[{mark}]"
    )
    for mark in ".,"
}


class Cells(NamedTuple):
    """A column, with each text once: row k holds `distinct[which[k]]`."""

    distinct: list[Any]
    which: np.ndarray


def without_repeats(cells: Sequence[Any]) -> Cells:
    if set(map(type, cells)) <= {str, type(None)}:
        distinct, which = numbered(cells)
        return Cells(list(distinct), which)
    # A workbook's 1, 1.0 and TRUE would pass for each other.
    keys, which = numbered([cell if isinstance(cell, str) else row for row, cell in enumerate(cells)])
    return Cells([key if isinstance(key, str) else cells[key] for key in keys], which)


class PlainTable(NamedTuple):
    delimiter: str
    titles: list[str]
    rows: int
    column: Callable[[int], Cells]


def plain_table(data: bytes, score: Callable[[Sequence[Any]], int]) -> PlainTable | None:
    """A CSV file that is a header and full rows, with no quoting."""
    if len(data) < _WORTH_A_KERNEL:
        return None
    data = data.removeprefix(codecs.BOM_UTF8)
    data = data.replace(b"\r\n", b"\n") if b"\r" in data else data
    try:
        text = data.decode()
    except UnicodeDecodeError:
        return None
    if not text.endswith("\n") or any(odd in text for odd in '"\r\0\x1a\ufeff'):
        return None
    delimiter = find_delimiter(head := text[: text.index("\n")], score)
    titles, body = head.split(delimiter), np.frombuffer(data, np.uint8)[data.index(b"\n") + 1 :]
    width, rows = len(titles), int(np.count_nonzero(body == ord("\n")))
    if not (is_header(score(titles), width) and titles[-1].strip().isidentifier() and titles[0].isidentifier()):
        return None
    if not 0 < rows < MAX_ROWS or width >= MAX_COLUMNS or rows * width > body.size:
        return None
    from gridrisk.reliability_core.fields import distinct_fields, field_starts

    starts = field_starts(body, ord(delimiter), width, rows)
    # A row that starts otherwise may be blank, a comment, or the header again.
    if not starts.size or not _ROW_STARTS[body[starts[:-1:width]]].all() or f"\n{titles[0]}" in text:
        return None

    def column(at: int) -> Cells:
        lines, which = distinct_fields(body, starts, width, at)
        return Cells(str(lines[:-1].data, "utf-8").split("\n"), which)

    return PlainTable(delimiter, titles, rows, column)


def _joined(cells: Sequence[Any]) -> str | None:
    try:
        text = "\n".join(cells) + "\n"
    except TypeError:  # a workbook's numbers, or a short row
        return None
    return text if text.isascii() and text.count("\n") == len(cells) else None


def plain_texts(cells: list[Any]) -> list[str] | None:
    if (text := _joined(cells)) is None or any(mark in text for mark in _UNSURE):
        return None
    return list(map(str.strip, cells)) if any(space in text for space in _SPACES) else cells


def plain_numbers(cells: list[Any]) -> tuple[np.ndarray, str, set[str]] | None:
    """Unsigned decimals and blanks: their values if any mark in them is a decimal one, that mark, and those shown."""
    if (text := _joined(cells)) is None or not _DECIMALS[mark := "," if "," in text else "."].fullmatch(text):
        return None
    pointed = text.replace(",", ".").split("\n")[:-1] if mark == "," else cells
    values = np.array([float(cell or "nan") for cell in pointed])
    return values, mark * (mark in text), {mark} if mark in text and _NOT_THOUSANDS[mark].search(text) else set()
