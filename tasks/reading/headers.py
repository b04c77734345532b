"""Which row of a grid is its header, and which rows below it are data that fit."""

import difflib
import re
from collections.abc import Sequence
from functools import lru_cache
from itertools import islice
from pathlib import Path
from typing import TYPE_CHECKING, Any

from gridrisk.tasks.problems import InputError, Problem, listing, quoted
from gridrisk.tasks.reading.files import Reading
from gridrisk.tasks.reading.grids import Grid, Row, cell_text, plain_name, up_to_header
from gridrisk.tasks.text import Text
from gridrisk.tasks.vocabulary import in_another_unit, meant

if TYPE_CHECKING:
    from gridrisk.tasks.reading.tables import Column

# How a spreadsheet's row of totals starts.
TOTALS = r"(?i)(?:(?:grand )?total(?: geral)?|totais|sum|soma|average|m[eé]dia):?"


@lru_cache(maxsize=1024)
def _near(name: str, titles: tuple[str, ...], cutoff: float) -> str | None:
    """The title that seems to stand for a column: by another word, in another unit, or misspelt."""
    alike = [title for title in titles if meant(title, [name]) or in_another_unit(title, name)]
    plain = {plain_name(title): title for title in titles}
    alike += map(plain.__getitem__, difflib.get_close_matches(plain_name(name), plain, n=1, cutoff=cutoff))
    return alike[0] if alike else None


def find_header(grid: Grid, columns: Sequence["Column"], reading: Reading) -> tuple[dict[str, int], Row, list[Row]]:
    """Where each known column is, the header, and the rows of data under it."""
    fits = up_to_header((header_score(columns, cells), len(cells)) for _, cells in grid.rows)
    scores = [score for score, _ in fits]
    if not any(scores):
        expected = ", ".join(column.name for column in columns if column.required)
        first = listing(filter(None, map(cell_text, grid.rows[0][1])), 8) if scores else ""
        cause = f"no header row; expected {expected}, but it starts with {first[:200]}"
        raise InputError(Problem(cause if scores else f"empty; expected {expected}", grid.file))
    at = scores.index(max(scores))
    number, cells = grid.rows[at]
    titles = [cell_text(cell) for cell in cells]
    names = [plain_name(title) for title in titles]
    known = {plain_name(column.name) for column in columns}
    unknown = tuple(title for name, title in zip(names, titles, strict=True) if name not in known)
    places, problems = {}, []
    for column in columns:
        name = plain_name(column.name)
        if names.count(name) > 1:
            problems.append(Problem("this column appears twice", grid.file, number, column.name))
        elif name in names:
            places[column.name] = names.index(name)
        elif column.required:
            near = _near(column.name, unknown, 0.6)
            hint = f"; is it {quoted(near)}?" if near else f"; the header has {listing(titles, 15)}"
            hint += " If so, convert its values: the units differ" * in_another_unit(near or "", column.name)
            problems.append(Problem(f"this column is missing{hint}", grid.file, number, column.name))
        elif unknown and (near := _near(column.name, unknown, 0.75)):
            ignored = Text(
                "{}: column '{}' is ignored; rename it if it means {}.",
                "{}: a coluna '{}' é ignorada; renomeie-a se ela significa {}.",
            )
            if in_another_unit(near, column.name):
                ignored += Text(
                    " Convert its values too: the units differ.", " Converta os valores: a unidade é outra."
                )
            reading.warnings.append(ignored.format(Path(grid.file).name, near, column.name))
    if problems:
        raise InputError(*problems)

    def is_data(row: Sequence[Any]) -> bool:
        if type(first := row[0]) is str and first.isascii() and first[:1].isalnum() and first.strip() != titles[0]:
            return True
        filled = list(islice(filter(None, map(cell_text, row)), 2))
        comment = len(filled) == 1 and filled[0].startswith("#")
        return bool(filled) and not comment and (filled[0] != titles[0] or [cell_text(c) for c in row] != titles)

    width = max(k for k, title in enumerate(titles) if title) + 1
    return places, (number, cells[:width]), [row for row in grid.rows[at + 1 :] if is_data(row[1])]


def header_score(columns: Sequence["Column"], cells: Sequence[Any]) -> int:
    names = {plain_name(cell[:200]) for cell in cells if isinstance(cell, str)}
    return sum(plain_name(column.name) in names for column in columns)


def totals_row(grid: Grid, rows: list[Row], reading: Reading) -> set[int]:
    """Report a last row of totals, which would pass for one more unit, feeder or hour."""
    label = next(filter(None, map(cell_text, rows[-1][1])), "") if len(rows) > 1 else ""
    if not re.fullmatch(TOTALS, label):
        return set()
    reading.add(
        f"{quoted(label)} looks like a row of totals; remove it, or rename it if it is data", grid.file, rows[-1][0]
    )
    return {len(rows) - 1}


def shifted_rows(grid: Grid, rows: list[Row], width: int, reading: Reading) -> set[int]:
    """Report CSV rows with cells past the header or, in a file that stops in mid-row, too few."""
    if not grid.delimiter or {len(cells) for _, cells in rows} == {width}:
        return set()
    short = [index for index, (_, cells) in enumerate(rows) if len(cells) < width]
    cut = short if grid.unfinished and len(rows) > 2 and short == [len(rows) - 1] else []
    for index in cut:
        cause = f"has {len(rows[index][1])} cells where the others have {width}; is the file cut short?"
        reading.add(cause, grid.file, rows[index][0])
    usual = max(width, min(len(cells) for _, cells in rows))
    long = [
        index
        for index, (_, cells) in enumerate(rows)
        if any(map(cell_text, cells[width:])) or (grid.delimiter == "," and _split_number(cells, usual))
    ]
    for index in long:
        cause = f"has {len(rows[index][1])} cells but the header has {width}"
        hint = "; a decimal comma needs quotes, or semicolons between cells" * (grid.delimiter == ",")
        reading.add(cause + hint, grid.file, rows[index][0])
    return {*cut, *long}


def _split_number(cells: Sequence[str], usual: int) -> bool:
    """Whether an extra cell, even an empty last one, may come from a number cut at its decimal comma."""
    return len(cells) > usual and re.search(r"(^|,)-?[0-9]+,[0-9]+(,|$)", ",".join(cells)) is not None
