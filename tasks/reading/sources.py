"""Sets of named tables: a folder of files, or the sheets of one workbook."""

from collections.abc import Iterable, Sequence
from pathlib import Path

from gridrisk.tasks.problems import InputError, listing, suggestion
from gridrisk.tasks.reading.files import Reading
from gridrisk.tasks.reading.grids import is_workbook, plain_name, sheet_names
from gridrisk.tasks.reading.tables import Column, Table, read_table

SUFFIXES = (".csv", ".xlsx", ".tsv", ".txt")


def named_among(paths: Iterable[Path], name: str) -> list[Path]:
    return [
        path
        for path in paths
        if path.suffix.lower() in SUFFIXES
        and not path.name.startswith(("~$", "."))  # the lock files of open workbooks, and the like
        and plain_name(path.stem) == plain_name(name)
    ]


def files_named(folder: Path, name: str) -> list[Path]:
    return named_among(sorted(folder.iterdir()), name)


def has_table(source: Path, name: str, reading: Reading) -> bool:
    if (entries := reading.entries(source)) is not None:
        return bool(named_among(entries, name))
    try:
        data = reading.read(source)
        return is_workbook(data) and plain_name(name) in map(plain_name, sheet_names(data, str(source)))
    except InputError:
        return False  # reading the tables that must be there says why


def read_named(source: Path, name: str, columns: Sequence[Column], reading: Reading) -> Table | None:
    """The table `name` of a folder or a workbook."""
    if (entries := reading.entries(source)) is None:
        return read_table(source, columns, reading, sheet=name)
    found = named_among(entries, name)
    if len(found) == 1:
        return read_table(found[0], columns, reading)
    if found:
        reading.add(f"holds {listing(path.name for path in found)}; keep only one of them", str(source))
    else:
        hint = suggestion(f"{name}.csv", (path.name for path in entries))
        reading.add(f"has no {name}.csv or {name}.xlsx{hint}", str(source))
    return None
