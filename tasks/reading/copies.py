"""The tables of a folder or a workbook with all their columns, for writing an edited copy."""

import csv
import io
from collections.abc import Iterable, Sequence
from functools import partial
from pathlib import Path
from typing import Any

from gridrisk.tasks.reading.files import MAX_TABLE_BYTES, MEGABYTE, read_bytes
from gridrisk.tasks.reading.grids import (
    HEADER_WITHIN_ROWS,
    Dated,
    Unusable,
    cell_text,
    csv_grid,
    is_workbook,
    plain_name,
    sheet_grid,
    sheet_names,
)
from gridrisk.tasks.reading.headers import header_score
from gridrisk.tasks.reading.sources import SUFFIXES, files_named
from gridrisk.tasks.reading.tables import Column, Table

MAX_COPIED_BYTES = 50 * MEGABYTE


def _written(cell: Any) -> str:
    return str(cell.value) if isinstance(cell, Dated) else "" if isinstance(cell, Unusable) else cell_text(cell)


def csv_bytes(rows: Iterable[Sequence[Any]]) -> bytes:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(rows)
    return text.getvalue().encode()


def all_columns(source: Path, name: str, columns: Sequence[Column], table: Table) -> dict[str, Any]:
    """Every column of the `table` read from `source`, in order: known ones as read, the others as text."""
    path, score = files_named(source, name)[0] if source.is_dir() else source, partial(header_score, columns)
    data, file = read_bytes(path, MAX_TABLE_BYTES), str(path)
    grid = (
        sheet_grid(data, file, name, score, by_name=path == source)
        if is_workbook(data)
        else csv_grid(data, file, score)
    )
    header = max((cells for _, cells in grid.rows[:HEADER_WITHIN_ROWS]), key=score)
    known, cells = {plain_name(name): name for name in table.present}, dict(grid.rows)
    found: dict[str, Any] = {}
    for at, title in enumerate(map(cell_text, header)):
        if own := known.get(plain_name(title)):
            found[own] = table[own]
        elif title:
            found[title] = [_written(cells[row][at]) if at < len(cells[row]) else "" for row in table.rows]
    return found


def other_tables(source: Path, but: str) -> dict[str, bytes]:
    """By file name: a folder's tables as they are, or a workbook's sheets as CSV."""
    if source.is_dir():
        return {
            path.name: read_bytes(path, MAX_TABLE_BYTES)
            for path in sorted(source.iterdir())
            if path.suffix.lower() in SUFFIXES
            and path.is_file()
            and not path.name.startswith(("~$", "."))
            and plain_name(path.stem) != plain_name(but)
            and path.stat().st_size <= MAX_COPIED_BYTES
        }
    data, copies = read_bytes(source, MAX_TABLE_BYTES), {}
    for title in sheet_names(data, str(source)):
        stem = "".join(letter if letter.isalnum() else "_" for letter in title.lower().removesuffix(".csv"))
        if plain_name(stem) != plain_name(but):
            grid = sheet_grid(data, str(source), title, len, by_name=True)
            width = max((len(cells) for _, cells in grid.rows), default=0)
            copies[f"{stem}.csv"] = csv_bytes([*map(_written, c), *[""] * (width - len(c))] for _, c in grid.rows)
    return copies
