"""Networks' tables as bytes, so that workers can read them without the user's files."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np
from numcodecs import Zstd

from gridrisk.tasks.distribution.inputs import COST_TABLE
from gridrisk.tasks.fingerprints import fingerprint
from gridrisk.tasks.problems import InputError, Problem, listing
from gridrisk.tasks.reading.files import Reading
from gridrisk.tasks.reading.grids import is_workbook, plain_name, sheet_names
from gridrisk.tasks.reading.sources import named_among
from gridrisk.tasks.text import Text

ELEMENTS, LOAD_POINTS = "elements", "load_points"
_WORKBOOK_BYTES_PER_ROW = 50


@dataclass(frozen=True)
class Sent:
    """A file, or some rows of one. `rows` gives the number that each of its lines has in `origin`."""

    origin: str
    packed: bytes
    lines: int
    rows: np.ndarray | None = None

    @staticmethod
    def of(origin: str | Path, data: bytes, rows: np.ndarray | None = None) -> "Sent":
        lines = len(data) // _WORKBOOK_BYTES_PER_ROW if is_workbook(data) else data.count(b"\n")
        return Sent(str(origin), Zstd(level=-1).encode(data), max(lines, 1), rows)

    @property
    def data(self) -> bytes:
        return Zstd().decode(self.packed)

    def at_origin(self, problem: Problem, copy: Path) -> Problem:
        """A problem found in the `copy`, as it stands in the user's file."""
        moved = replace(problem, file=problem.file.replace(str(copy), self.origin))
        if (rows := self.rows) is None or moved == problem:
            return moved
        cause = re.sub(r"(?<=first used in row )\d+", lambda found: str(rows[int(found[0]) - 1]), problem.cause)
        return replace(moved, cause=cause, row=problem.row and int(rows[problem.row - 1]))


@dataclass(frozen=True)
class Parcel:
    """A network that is simulated by itself: a folder's `files` by name, or one workbook under an empty name."""

    name: str
    origin: str
    files: dict[str, Sent] = field(default_factory=dict)
    problems: tuple[Problem, ...] = ()  # why it could not be packed

    @property
    def group(self) -> str:
        """Its place in the store, safe on any file system, and the same when other networks come and go."""
        return f"{re.sub('[^A-Za-z0-9_]', '_', self.name)[:40]}-{fingerprint(name=self.name)[:8]}"

    def rows(self, table: str) -> int:
        """About how many rows a table has."""
        names = [name for name in self.files if plain_name(Path(name).stem) in (plain_name(table), "")]
        return max((self.files[name].lines for name in names), default=1)


def _tables_in(folder: Path, names: tuple[str, ...] = (ELEMENTS, LOAD_POINTS)) -> list[Path]:
    entries = sorted(folder.iterdir())
    return [path for name in names for path in named_among(entries, name)]


def _entries(folder: Path) -> list[Path]:
    seen = (path for path in sorted(folder.iterdir()) if not path.name.startswith((".", "~$", "__")))
    return [path for path in seen if path.is_dir() or path.suffix.lower() == ".xlsx"]


def _parcel(entry: Path, reading: Reading) -> Parcel | None:
    """None if the entry is not meant as a network."""
    if entry.is_dir():
        folder = entry if _tables_in(entry) or not (entry / "network").is_dir() else entry / "network"  # an import's
        paths = _tables_in(folder, (ELEMENTS, LOAD_POINTS, COST_TABLE))
        if paths == named_among(paths, COST_TABLE):
            return None
        return Parcel(entry.name, str(folder), {path.name: Sent.of(path, reading.read(path)) for path in paths})
    data = reading.read(entry)
    sheets = {plain_name(name).removesuffix("csv") for name in sheet_names(data, str(entry))}
    meant = sheets & {plain_name(ELEMENTS), plain_name(LOAD_POINTS)}
    return Parcel(entry.stem, str(entry), {"": Sent.of(entry, data)}) if meant else None


def holds_networks(folder: Path) -> bool:
    """Whether a folder has no tables of its own, but holds a network."""
    try:
        return folder.is_dir() and not _tables_in(folder) and any(_parcel(e, Reading()) for e in _entries(folder))
    except (OSError, InputError):
        return True  # `pack_folder` names the entry that cannot be read, and goes on


def _note_copies(parcels: Iterable[Parcel], reading: Reading) -> None:
    first: dict[tuple[bytes, ...], str] = {}
    named = ((parcel.name, tuple(sent.packed for sent in parcel.files.values())) for parcel in parcels if parcel.files)
    if copies := [f"{name} = {first[tables]}" for name, tables in named if first.setdefault(tables, name) != name]:
        note = Text(
            "Some networks have the very same tables, and each is counted: {}. Remove any that is only a copy.",
            "Algumas redes têm exatamente as mesmas tabelas, e todas são contadas: {}. Remova as que forem só cópias.",
        )
        reading.warnings.append(note.format(listing(copies)))


def pack_folder(folder: Path, reading: Reading) -> list[Parcel]:
    """A parcel for each subfolder and each workbook."""
    parcels, others = dict[str, Parcel](), []
    for entry in _entries(folder):
        name = entry.name if entry.is_dir() else entry.stem
        try:
            parcel = _parcel(entry, reading)
        except OSError as error:
            parcel = Parcel(name, str(entry), problems=(Problem(f"cannot be read: {error.strerror}", str(entry)),))
        except InputError as error:
            parcel = Parcel(name, str(entry), problems=error.problems)
        if parcel is None:
            others.append(entry.name)
        elif name in parcels:
            twice = Problem(f"is the same network as {parcels[name].origin}; keep only one of them", str(entry))
            parcels[name] = Parcel(name, str(entry), problems=(twice,))
        else:
            parcels[name] = parcel
    if others:
        note = Text(
            "Not read, as they hold neither elements nor load_points: {}.",
            "Não lidos, pois não têm elements nem load_points: {}.",
        )
        reading.warnings.append(note.format(listing(others)))
    _note_copies(parcels.values(), reading)
    return list(parcels.values())
