"""Lists of a study that may be written out or kept in tables, each entry with the way to report its problems."""

import re
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import Any, TypeVar, get_args

import numpy as np

from gridrisk.tasks.planning.study import Filed
from gridrisk.tasks.problems import InputError, Problem
from gridrisk.tasks.reading.files import Reading
from gridrisk.tasks.reading.sources import has_table, read_named
from gridrisk.tasks.reading.study_files import StudyFile
from gridrisk.tasks.reading.tables import Column, Table, read_table
from gridrisk.tasks.reading.yaml_files import Key
from gridrisk.tasks.settings import Settings

Model = TypeVar("Model", bound=Settings)
Entry = TypeVar("Entry", bound=Filed)
Blame = Callable[[str], Problem]


def optional_table(source: Path, name: str, columns: Sequence[Column], reading: Reading) -> Table | None:
    """A table of a network that may be absent, or be only a header."""
    if not has_table(source, name, reading):
        return None
    known = len(reading.problems)
    table = read_named(source, name, columns, reading)
    reading.problems[known:] = [own for own in reading.problems[known:] if own.cause != "has a header but no rows"]
    return table


def _holds(annotation: Any, kind: type) -> bool:
    return annotation is kind or any(_holds(argument, kind) for argument in get_args(annotation))


def columns_of(model: type[Settings], *required: str) -> list[Column]:
    """A column for each key."""
    return [
        Column(
            name,
            "number" if _holds(field.annotation, float) else "flag" if field.annotation is bool else "text",
            required=name in required,
        )
        for name, field in model.model_fields.items()
        if name != "file"
    ]


def row_as(model: type[Model], table: Table, index: int, names: Sequence[str]) -> Model | None:
    """The filled cells of a row, checked as if they were keys of the study."""
    if any((index, name) in table.faulty for name in table.columns):
        return None
    cells = {name: table[name][index] for name in names}
    values: dict[str, Any] = {name: cell for name, cell in cells.items() if isinstance(cell, str) and cell}
    values |= {name: cell.item() for name, cell in cells.items() if isinstance(cell, np.generic) and cell == cell}
    if "causes" in values:
        values["causes"] = re.split(r"[\s,;|]+", values["causes"])
    try:
        return StudyFile("", table.file, Path(), values).validate(model)
    except InputError as error:
        for problem in error.problems:
            table.reject(index, problem.column.split(".")[0], problem.cause)
        return None


def blame_row(table: Table, index: int) -> Blame:
    return partial(Problem, file=table.file, row=int(table.rows[index]))


def expand(
    entries: Sequence[Entry], required: Sequence[str], source: StudyFile, key: Key, reading: Reading
) -> list[tuple[Entry, Blame]]:
    found: list[tuple[Entry, Blame]] = []
    for number, entry in enumerate(entries):
        if entry.file is None:
            found.append((entry, partial(source.problem, (*key, number))))
        elif table := read_table(source.path(entry.file), columns_of(type(entry), *required), reading):
            rows = (row_as(type(entry), table, index, list(table.columns)) for index in range(len(table)))
            found += [(row, blame_row(table, index)) for index, row in enumerate(rows) if row is not None]
    return found
