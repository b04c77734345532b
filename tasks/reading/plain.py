"""Columns so plainly written that they can be read whole, many times quicker than cell by cell.

Each function gives None at the least doubt, and the column is then read by the full rules.
"""

import re
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from gridrisk.tasks.reading.grids import MAX_COLUMNS, MAX_ROWS, find_delimiter, is_header

_EXPONENT = r"(?:[eE][+-]?[0-9]{1,2})?"
_DECIMALS = {mark: re.compile(rf"(?:(?:[0-9]++(?:[{mark}][0-9]++)?{_EXPONENT})?\n)*+") for mark in ".,"}
_NOT_THOUSANDS = {
    mark: re.compile(
        rf"(?m)^(?![1-9][0-9]{{0,2}}[{mark}][0-9]{{3}}$|[1-9][0-9]{{1,2}}[{mark}][0-9]{{3}}[eE])[0-9]+[{mark}]"
    )
    for mark in ".,"
}


def plain_table(data: bytes, score: Callable[[Sequence[Any]], int]) -> tuple[str, list[str], list[list[str]]] | None:
    """The delimiter, titles and columns of a CSV file that is a header and full rows, with no quoting."""
    try:
        text = data.decode("utf-8-sig").replace("\r\n", "\n")
    except UnicodeDecodeError:
        return None
    head, _, body = text.partition("\n")
    if not body.endswith("\n") or any(odd in text for odd in '"\r\0\x1a\ufeff'):
        return None
    delimiter = find_delimiter(head, score)
    titles, rows = head.split(delimiter), body.count("\n")
    if not (is_header(score(titles), len(titles)) and titles[-1].strip().isidentifier() and titles[0].isidentifier()):
        return None
    # Each line's end becomes a cell of its own, so a row of another width shows as one out of place.
    cells, step = body.replace("\n", f"{delimiter}\n{delimiter}").split(delimiter), len(titles) + 1
    if (
        len(cells) != rows * step + 1
        or cells[step - 1 :: step].count("\n") != rows
        or rows >= MAX_ROWS
        or step > MAX_COLUMNS
    ):
        return None
    columns = [cells[at:-1:step] for at in range(len(titles))]
    # A row that starts otherwise may be blank, a comment, or the header again.
    odd = re.search(rf"\n(?:[^A-Za-z0-9]|{re.escape(titles[0])})", text)
    return None if odd else (delimiter, titles, columns)


def _joined(cells: Sequence[Any]) -> str | None:
    try:
        text = "\n".join(cells) + "\n"
    except TypeError:  # a workbook's numbers, or a short row
        return None
    return text if text.isascii() and text.count("\n") == len(cells) else None


def plain_texts(cells: Sequence[Any]) -> list[str] | None:
    text = _joined(cells)
    if text is None or "=" in text or "'" in text:
        return None
    return list(map(str.strip, cells))


def plain_numbers(cells: Sequence[Any]) -> tuple[np.ndarray, str, set[str]] | None:
    """Unsigned decimals and blanks: their values if any mark in them is a decimal one, that mark, and those shown."""
    distinct = list(dict.fromkeys(cells))
    if (text := _joined(distinct)) is None or not _DECIMALS[mark := "," if "," in text else "."].fullmatch(text):
        return None
    numbers = [float(cell or "nan") for cell in text.replace(",", ".").split("\n")[:-1]]
    values = np.fromiter(map(dict(zip(distinct, numbers, strict=True)).get, cells), float, len(cells))
    return values, mark * (mark in text), {mark} if mark in text and _NOT_THOUSANDS[mark].search(text) else set()
