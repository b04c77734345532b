"""One network's tables cut into the parts that only ties join, before any of their values is checked.

So a bad value spoils one part alone. Whatever leaves a doubt keeps parts together, where reading them says why.
"""

import csv
import io
from array import array
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from gridrisk.tasks.distribution.inputs import COST_TABLE
from gridrisk.tasks.distribution.network_tables import ELEMENT_COLUMNS, LOAD_POINT_COLUMNS
from gridrisk.tasks.problems import InputError, Problem
from gridrisk.tasks.reading.copies import other_tables
from gridrisk.tasks.reading.files import Reading
from gridrisk.tasks.reading.grids import Grid, Unusable, cell_text, plain_name, sheet_grid
from gridrisk.tasks.reading.headers import find_header, header_score
from gridrisk.tasks.reading.numbers import readings
from gridrisk.tasks.reading.pieces import file_grids
from gridrisk.tasks.reading.sources import files_named, has_table, read_named
from gridrisk.tasks.reading.tables import Column
from gridrisk.tasks.utility.parcels import ELEMENTS, LOAD_POINTS, Parcel, Sent


@dataclass
class _Lines:
    """A table's rows, each kept as a line of CSV."""

    file: str = ""
    delimiter: str = ","
    places: dict[str, int] = field(default_factory=dict)
    header: tuple[int, str] = (0, "")
    numbers: array = field(default_factory=lambda: array("i"))
    lines: list[str] = field(default_factory=list)

    def line(self, cells: Sequence[Any]) -> str:
        texts = [c if isinstance(c, str) else c.cause if isinstance(c, Unusable) else cell_text(c) for c in cells]
        plain = self.delimiter.join(texts)
        if '"' not in plain and "\n" not in plain and plain.count(self.delimiter) < len(texts):
            return plain + "\n"
        csv.writer(text := io.StringIO(), delimiter=self.delimiter, lineterminator="\n").writerow(texts)
        return text.getvalue()

    def sent(self, rows: Sequence[int], changed: dict[int, str]) -> Sent:
        lines = [self.header[1], *(changed.get(row) or self.lines[row] for row in rows)]
        numbers = [self.header[0], *(self.numbers[row] for row in rows)]
        of_lines = np.repeat(np.array(numbers, np.int32), [line.count("\n") for line in lines])
        return Sent.of(self.file, "".join(lines).encode(), of_lines)


def _grids(source: Path, name: str, columns: Sequence[Column], reading: Reading) -> Iterator[Grid]:
    score = partial(header_score, columns)
    if not source.is_dir():
        return iter([sheet_grid(reading.read(source), str(source), name, score, by_name=True)])
    if len(found := files_named(source, name)) != 1:
        read_named(source, name, columns, reading)
        reading.raise_if_any()
    return file_grids(found[0], score, reading)


def _rows(
    source: Path, name: str, columns: Sequence[Column], reading: Reading, table: _Lines
) -> Iterator[Sequence[Any]]:
    """Each row's cells, as it is added to `table`."""
    for grid in _grids(source, name, columns, reading):
        table.places, header, rows = find_header(grid, columns, Reading())
        table.file, table.delimiter = grid.file, grid.delimiter or ","
        table.header = header[0], table.line(header[1])
        if grid.unfinished and len(rows) > 2 and len(rows[-1][1]) < min(len(cells) for _, cells in rows[:-1]):
            raise InputError(Problem("has fewer cells than the others; is the file cut short?", grid.file, rows[-1][0]))
        for number, cells in rows:
            table.numbers.append(number)
            table.lines.append(table.line(cells))
            yield cells


def _cell(table: _Lines, cells: Sequence[Any], column: str) -> str:
    at = table.places.get(column, len(cells))
    return cell_text(cells[at]) if at < len(cells) else ""


class _Links:
    """Rows, and the names that they use: rows that share a name belong together."""

    def __init__(self) -> None:
        self.first: dict[str, dict[str, int]] = {"bus": {}, "feeder": {}, "element": {}, "point": {}}
        self.pairs = array("i")

    def add(self, row: int, kind: str, name: str) -> None:
        if name and (first := self.first[kind].setdefault(name, row)) != row:
            self.pairs.extend((row, first))

    def parts(self, rows: int) -> np.ndarray:
        from scipy.sparse import coo_array
        from scipy.sparse.csgraph import connected_components

        a, b = np.array(self.pairs, np.int32).reshape(-1, 2).T
        return connected_components(coo_array((np.ones(a.size, bool), (a, b)), shape=(rows, rows)), directed=False)[1]


def _only_back_feeds(table: _Lines, cells: Sequence[Any]) -> bool:
    """Whether a tie is known to work both ways and never to fail, so that each side can take it for a source."""
    rates = (_cell(table, cells, name) or "0" for name in ("failure_rate_per_yr", "momentary_rate_per_yr"))
    one_way = plain_name(_cell(table, cells, "one_way")) not in ("", "0", "no", "false", "nao", "falso")
    return not one_way and all(set(readings(rate).values()) == {0} for rate in rates)


def _cost_table(source: Path, reading: Reading) -> dict[str, Sent]:
    if source.is_dir():
        return {path.name: Sent.of(path, reading.read(path)) for path in files_named(source, COST_TABLE)}
    sheets = other_tables(source, ELEMENTS) if has_table(source, COST_TABLE, reading) else {}
    wanted = [name for name in sheets if plain_name(Path(name).stem) == plain_name(COST_TABLE)]
    return {name: Sent.of(f"{source} [{COST_TABLE}]", sheets[name]) for name in wanted}


def split_network(source: Path, reading: Reading) -> list[Parcel]:
    """A parcel for each part that has load points or faulty connections, named after its first feeder."""
    elements, points, links = _Lines(), _Lines(), _Links()
    ties: dict[int, list[Any]] = {}
    sources: dict[int, str] = {}
    for row, cells in enumerate(_rows(source, ELEMENTS, ELEMENT_COLUMNS, reading, elements)):
        cell = partial(_cell, elements, cells)
        kind = plain_name(cell("kind"))
        links.add(row, "element", cell("element_id"))
        if kind == "tie" and _only_back_feeds(elements, cells):
            ties[row] = [*cells, *[""] * (max(elements.places.values()) + 1 - len(cells))]
            continue
        if kind == "source":
            sources[row] = cell("element_id")
        else:
            links.add(row, "bus", cell("from_bus"))
            links.add(row, "feeder", cell("feeder"))
        links.add(row, "bus", cell("to_bus"))
    first_point, buses = len(elements.lines), links.first["bus"]
    for row, cells in enumerate(_rows(source, LOAD_POINTS, LOAD_POINT_COLUMNS, reading, points), first_point):
        for kind, column in (("bus", "bus"), ("feeder", "feeder"), ("point", "load_point")):
            links.add(row, kind, _cell(points, cells, column))

    count = first_point + len(points.lines)
    part = links.parts(count)
    supplied, between = set(part[list(sources)].tolist()), {}
    for row, cells in ties.items():
        ends = [buses.get(_cell(elements, cells, column), -1) for column in ("from_bus", "to_bus")]
        if min(ends) >= 0 and supplied.issuperset(part[ends].tolist()):
            between[row] = ends[1]
        links.pairs.extend(end for own in ends[: 2 - (row in between)] if own >= 0 for end in (row, own))
    part = links.parts(count)

    members: dict[int, list[int]] = {}
    for row, label in enumerate(part.tolist()):
        members.setdefault(label, []).append(row)
    changed: dict[int, dict[int, str]] = {label: {} for label in members}
    tail, head = elements.places["from_bus"], elements.places["to_bus"]
    for row, far in between.items():
        if part[far] != part[row]:
            members[part[far]].append(row)
            for label, end in ((part[row], tail), (part[far], head)):
                cells = list(ties[row])
                cells[tail], cells[head] = cells[end], ""
                changed[label][row] = elements.line(cells)

    names: dict[int, str] = {}
    for row, name in [*((row, name) for name, row in links.first["feeder"].items()), *sources.items()]:
        names.setdefault(part[row], name)
    supplied, cost, parcels = set(part[list(sources)].tolist()), _cost_table(source, reading), dict[str, Parcel]()
    for label, rows in members.items():
        own, served = (
            sorted(row for row in rows if row < first_point),
            [r - first_point for r in rows if r >= first_point],
        )
        if label in supplied and not served:
            continue  # a spare source: its faults interrupt no one
        table, row = (elements, own[0]) if own else (points, served[0])
        name = names.get(label, "")
        name = name if name and name not in parcels else f"{name} (row {table.numbers[row]} of {Path(table.file).name})"
        files = {f"{ELEMENTS}.csv": elements.sent(own, changed[label]), f"{LOAD_POINTS}.csv": points.sent(served, {})}
        cause = "island: no path joins it to a source" if own else "unknown bus: no element ends there"
        stray = () if label in supplied else (Problem(cause, table.file, table.numbers[row]),)
        parcels[name] = Parcel(name.strip(), str(source), files | cost, stray)
    return list(parcels.values())
