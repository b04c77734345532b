"""Tables too long to hold, read a piece at a time by the rules of the one reader."""

import hashlib
import io
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from itertools import chain, islice
from pathlib import Path
from typing import Any

from gridrisk.tasks.problems import MAX_SHOWN, InputError, Problem
from gridrisk.tasks.reading.dates import Calendar, calendar_of, needs_order
from gridrisk.tasks.reading.files import MEGABYTE, Reading, decode
from gridrisk.tasks.reading.grids import (
    HEADER_WITHIN_ROWS,
    Grid,
    Row,
    cell_text,
    csv_grid,
    filled_rows,
    find_delimiter,
    is_workbook,
    plain_name,
    sheet_grid,
    split_lines,
)
from gridrisk.tasks.reading.headers import header_score
from gridrisk.tasks.reading.tables import Column, Habits, Table, parse_grid

PIECE_BYTES, PIECE_ROWS = MEGABYTE, 10_000

Layout = Sequence[Column]
Score = Callable[[Sequence[Any]], int]


def _texts(path: Path, reading: Reading) -> Iterator[str]:
    """The file in runs of whole lines. Its hash is noted once the end is reached."""
    digest, lines = hashlib.sha256(), 0
    with path.open("rb") as file:
        while data := file.read(PIECE_BYTES) + file.readline():
            digest.update(data)
            try:
                text = decode(data, str(path))
            except InputError as error:
                raise InputError(*(replace(p, row=p.row and p.row + lines) for p in error.problems)) from None
            lines += text.count("\n")
            yield text
    reading.hashes[str(path)] = digest.hexdigest()


def _streams(path: Path) -> bool:
    """Whether a file is long, and text that can be cut at any line feed, as UTF-16 and workbooks cannot."""
    if not path.is_file() or path.stat().st_size <= PIECE_BYTES:
        return False
    with path.open("rb") as file:
        return b"\0" not in file.read(4096)


def _header(rows: list[Row], score: Score) -> list[Row]:
    return sorted(rows[:HEADER_WITHIN_ROWS], key=lambda row: -score(row[1]))[:1]


def file_grids(path: Path, score: Score, reading: Reading) -> Iterator[Grid]:
    """Each piece starts with the header, and its rows keep their numbers in the file."""
    file = str(path)
    if not _streams(path):
        data = reading.read(path)
        yield (
            sheet_grid(data, file, path.stem, score, by_name=False)
            if is_workbook(data)
            else csv_grid(data, file, score)
        )
        return
    texts, last = _texts(path, reading), ""

    def lines(first: str) -> Iterator[str]:
        nonlocal last
        for last in chain([first], texts):
            yield from io.StringIO(last)

    first = next(texts)
    delimiter = find_delimiter(first, score)
    rows = split_lines(lines(first), delimiter, file)
    piece = filled_rows(islice(rows, PIECE_ROWS), file)
    header = _header(piece, score)
    while following := list(islice(rows, 1)):
        yield Grid(file, piece, delimiter)
        piece = header + filled_rows(chain(following, islice(rows, PIECE_ROWS - 1)), file)
    yield Grid(file, piece, delimiter, not last.endswith("\n"))


def _calendar_ahead(grids: Iterator[Grid], layout: Layout, score: Score) -> Calendar | None:
    """Read on until some date shows the order of day and month: a sorted log starts with twelve that do not."""
    names = {plain_name(column.name) for column in layout if column.type == "time"}
    for grid in grids:
        places = [k for k, title in enumerate(_header(grid.rows, score)[0][1]) if plain_name(cell_text(title)) in names]
        texts = [cell_text(cells[k]) for _, cells in grid.rows for k in places if k < len(cells)]
        if not any(map(needs_order, texts)):
            return None
        if (calendar := calendar_of(texts, (), None)).order:
            return calendar
    return None


def read_pieces(path: Path, layouts: Sequence[Layout], reading: Reading) -> Iterator[tuple[int, Table]]:
    """The pieces of a table, each with the number of the layout that its header fits best.

    Problems go to `reading`, as with `read_table`; reading stops once they fill a message.
    """

    def score(cells: Sequence[Any]) -> int:
        return max(header_score(layout, cells) for layout in layouts)

    try:
        habits, chosen = Habits(), None
        for grid in file_grids(path, score, reading):
            if chosen is None:
                titles = next((cells for _, cells in _header(grid.rows, score)), ())
                chosen = max(range(len(layouts)), key=lambda k: header_score(layouts[k], titles))
                if score(titles) and _streams(path) and not any(column.date_order for column in layouts[chosen]):
                    habits.calendar = _calendar_ahead(file_grids(path, score, reading), layouts[chosen], score)
            table = parse_grid(grid, layouts[chosen], reading, habits)
            reading.warnings[:] = dict.fromkeys(reading.warnings)
            if len(table):
                yield chosen, table
            if len(reading.problems) > MAX_SHOWN:
                return
    except OSError as error:
        reading.problems.append(Problem(f"cannot be read: {error.strerror}", str(path)))
    except InputError as error:
        reading.problems.extend(error.problems)
