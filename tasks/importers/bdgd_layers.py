"""The layers of a BDGD, from a geodatabase or CSV exports, by column and a piece at a time.

GDAL is only ever shown a scratch folder that holds tables of the geodatabase under their own fixed names. So neither
a path nor a file's content can lead it to another driver, a virtual file system or the network.
"""

import re
import struct
import tempfile
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from gridrisk.tasks.extras import require
from gridrisk.tasks.importers.archives import Member, is_zip, unpack, zip_members
from gridrisk.tasks.importers.output import file_hash
from gridrisk.tasks.problems import InputError, Problem, listing, suggestion
from gridrisk.tasks.reading.files import Reading
from gridrisk.tasks.reading.pieces import read_pieces
from gridrisk.tasks.reading.sources import SUFFIXES
from gridrisk.tasks.reading.tables import Column

PIECE_ROWS = 100_000
ENDS = ["x1", "y1", "x2", "y2"]  # a geometry's first and last points
# Today's names of layers and fields, each with those of the older model.
LAYERS = {
    "CTMT": (),
    "SSDMT": (),
    "UNSEMT": (),
    "UNREMT": (),
    "UNTRMT": ("UNTRD",),
    "UCBT_tab": ("UCBT",),
    "UCMT_tab": ("UCMT",),
    "BASE": (),
}
_OLD_FIELDS = {"UNI_TR_MT": "UNI_TR_D", "PAC_INI": "PAC"}
_SHAPE_COLUMNS, _POINT_COLUMNS = ("WKT", "geometry", "the_geom", "geom", "Shape"), ("X", "Y")
_CATALOGUE, _SYSTEM_TABLES = "a00000001.gdbtable", range(1, 9)
_NUMBER = r"[-+]?[0-9.]+(?:[eE][-+]?[0-9]+)?"
_VERTEX = re.compile(rf"[(,]\s*({_NUMBER})\s+({_NUMBER})")

Keep = tuple[str, Callable[[pd.Series], Any]] | None  # a text field, and which of its values to read


@dataclass(frozen=True)
class Fields:
    """What to read of a layer. Those that it lacks are left out of the result, unless `required`."""

    required: tuple[str, ...]
    texts: tuple[str, ...] = ()
    numbers: tuple[str, ...] = ()
    shapes: bool = False

    @property
    def names(self) -> list[str]:
        return list(dict.fromkeys([*self.required, *self.texts, *self.numbers]))

    def spelling(self, present: Sequence[str], layer: str) -> dict[str, str]:
        """The layer's own name for each field that it has."""
        known = {name.upper(): name for name in present}
        found = {name: known.get(name) or known.get(_OLD_FIELDS.get(name, "")) for name in self.names}
        if missing := [name for name in self.required if not found[name]]:
            raise InputError(*(Problem("this column is missing", layer, None, name) for name in missing))
        return {name: own for name, own in found.items() if own}


def row_names(rows: pd.DataFrame, layer: str) -> pd.Series:
    """COD_ID, which some files lack, or else the row's number."""
    blank = rows.COD_ID == ""
    return (
        rows.COD_ID.mask(blank, f"{layer} " + rows.index.astype(str).to_numpy(object)) if blank.any() else rows.COD_ID
    )


def _wkb_ends(shape: bytes | None) -> tuple[float, ...]:
    """GDAL gives points, lines and lines of several parts, flat and little-endian."""
    start = {1: 5, 2: 9, 4: 14, 5: 18}.get(shape[1]) if shape and shape[0] == 1 else None
    if shape is None or start is None or len(shape) < start + 16:
        return (np.nan,) * 4
    return struct.unpack_from("<2d", shape, start) + struct.unpack_from("<2d", shape, len(shape) - 16)


def _wkt_ends(shape: str) -> tuple[float, ...]:
    points = _VERTEX.findall(shape)
    try:
        return tuple(map(float, points[0] + points[-1]))
    except (IndexError, ValueError):
        return (np.nan,) * 4


def _texts(values: np.ndarray) -> np.ndarray:
    """Codes and ids are text even where a file stores numbers, and a blank is a space."""
    codes, distinct = pd.factorize(values)
    if values.dtype.kind == "f":
        distinct = np.array([int(value) if value.is_integer() else value for value in distinct.tolist()], object)
    words = map(str.strip, map(str, distinct.tolist()))
    return np.array([*words, ""], object)[codes]


def _numbers(values: np.ndarray) -> np.ndarray:
    if values.dtype != object:
        return values.astype(float)
    return pd.to_numeric(pd.Series(_texts(values)).str.replace(",", "."), errors="coerce").to_numpy(float)


@dataclass
class Source:
    """A BDGD that has been found but not read. `tables` are a geodatabase's; `exports` are files by layer."""

    name: str
    hashes: dict[str, str]
    most_bytes: float
    tables: list[Member] = field(default_factory=list)
    exports: dict[str, list[Member]] = field(default_factory=dict)


def _export_layer(member: Member) -> str | None:
    """The layer that a file's name ends in, as in SSDMT.csv or Utility_2024_SSDMT.csv.gz."""
    name = member.place.name.lower().removesuffix(".gz")
    if not name.endswith(SUFFIXES) or name.startswith((".", "~$")):
        return None
    spellings = (own for layer, old in LAYERS.items() for own in (layer, *old))
    return next((own for own in spellings if re.search(rf"(^|[\W_]){own.lower()}\.\w+$", name)), None)


def _members(path: Path, most_bytes: float) -> list[Member]:
    """Of a folder: its own files or, if they are no BDGD, those of the one geodatabase, zip or folder in it."""
    if path.is_file():
        exported = _export_layer(Member(path))
        return zip_members(path, most_bytes) if is_zip(path) and not exported else [Member(path)]
    if not path.is_dir():
        siblings = [entry.name for entry in path.parent.iterdir()] if path.parent.is_dir() else []
        raise InputError(Problem(f"no such file or folder{suggestion(path.name, siblings)}", str(path)))
    entries = sorted(entry for entry in path.iterdir() if not entry.name.startswith("."))
    own = [Member(entry) for entry in entries if entry.is_file()]
    if any(member.path.name.lower() == _CATALOGUE or _export_layer(member) for member in own):
        return own
    inner = [entry for entry in entries if entry.suffix.lower() in (".gdb", ".zip")]
    if len(inner) > 1:
        raise InputError(Problem(f"holds {listing(entry.name for entry in inner)}; name one of them", str(path)))
    return _members(inner[0], most_bytes) if inner else own


def find_source(paths: Sequence[Path], most_bytes: float) -> Source:
    """The quick checks, which unpack nothing."""
    name = str(paths[0] if len(paths) == 1 else paths[0].parent)
    try:
        members = [member for path in paths for member in _members(path, most_bytes)]
        source = Source(name, {}, most_bytes)
        homes = sorted({member.place.parent for member in members if member.place.name.lower() == _CATALOGUE})
        if len(homes) > 1:
            raise InputError(Problem(f"holds the geodatabases {listing(homes)}; import one at a time", name))
        for member in members:
            if member.place.parent in homes and re.fullmatch(r"a[0-9a-f]{8}\.gdbtabl[ex]", member.place.name.lower()):
                source.tables.append(member)
            elif not homes and (layer := _export_layer(member)):
                source.exports.setdefault(layer, []).append(member)
        used = [*source.tables, *(member for own in source.exports.values() for member in own)]
        source.hashes = {str(path): file_hash(path) for path in dict.fromkeys(member.path for member in used)}
    except OSError as error:
        raise InputError(Problem(f"cannot be read: {error.strerror}", str(error.filename or name))) from None
    if not used:
        expected = "a zipped geodatabase, a .gdb folder, or a CSV file for each layer (CTMT.csv, SSDMT.csv and so on)"
        raise InputError(Problem(f"is not a BDGD; expected {expected}", name))
    if source.tables:
        require("pyogrio", "bdgd", "Reading a geodatabase")
    return source


@contextmanager
def _gdal(place: str) -> Iterator[Any]:
    pyogrio = require("pyogrio", "bdgd", "Reading a geodatabase")
    errors = pyogrio.errors
    try:
        with warnings.catch_warnings(action="ignore"):
            yield pyogrio
    except (errors.DataSourceError, errors.DataLayerError, UnicodeDecodeError) as error:
        cause = re.sub(r"\S*base\.gdb/?", "", str(error)).split(";")[0]
        raise InputError(Problem(f"the geodatabase is damaged: {cause}", place)) from None


@dataclass
class Layers:
    source: Source
    scratch: Path
    numbers: dict[str, int] = field(default_factory=dict)  # of a geodatabase's tables, by layer

    @property
    def _folder(self) -> Path:
        return self.scratch / "base.gdb"

    def _unpack(self, numbers: Sequence[int]) -> None:
        self._folder.mkdir(exist_ok=True)
        for member in self.source.tables:
            target = self._folder / member.place.name.lower()
            if int(target.stem[1:], 16) in numbers and not target.exists():
                unpack(member, target, self.source.most_bytes)

    def read_catalogue(self) -> None:
        self._unpack(_SYSTEM_TABLES)
        with _gdal(self.source.name) as pyogrio:
            options = {"columns": ["Name"], "return_fids": True, "LIST_ALL_TABLES": "YES"}
            _, numbers, _, (names,) = pyogrio.raw.read(self._folder, layer="GDB_SystemCatalog", **options)
        self.numbers = dict(zip(names, numbers.tolist(), strict=True))

    @property
    def present(self) -> list[str]:
        return [name for name in self.numbers or self.source.exports if not name.startswith("GDB_")]

    def spellings(self, layer: str) -> list[str]:
        """The names under which the file has a layer, today's first."""
        known = {name.upper(): name for name in self.present}
        return [known[name.upper()] for name in (layer, *LAYERS[layer]) if name.upper() in known]

    def _table(self, layer: str, fields: Fields, keep: Keep) -> Iterator[pd.DataFrame]:
        self._unpack([self.numbers[layer]])
        place = f"{self.source.name} [{layer}]"
        with _gdal(place) as pyogrio:
            info = pyogrio.read_info(self._folder, layer=layer)
        if not info["features"]:
            return
        spelling = fields.spelling(list(info["fields"]), place)

        def read(names: Sequence[str], rows: np.ndarray | None, shapes: bool) -> pd.DataFrame:
            with _gdal(place) as pyogrio:
                options = {"read_geometry": shapes, "force_2d": True, "return_fids": True, "fids": rows}
                columns = [spelling[name] for name in names]
                meta, rows, geometry, arrays = pyogrio.raw.read(self._folder, layer=layer, columns=columns, **options)
            found = dict(zip(meta["fields"], arrays, strict=True))
            values = {n: (_numbers if n in fields.numbers else _texts)(found[spelling[n]]) for n in names}
            if geometry is not None:
                values |= zip(ENDS, np.array([_wkb_ends(shape) for shape in geometry]).T, strict=True)
            return pd.DataFrame(values, index=rows)

        every = read([], None, False).index.to_numpy()
        if every.size < info["features"]:
            raise InputError(
                Problem(f"the geodatabase is damaged: {every.size} of {info['features']} rows read", place)
            )
        for rows in (every[start : start + PIECE_ROWS] for start in range(0, every.size, PIECE_ROWS)):
            if keep and keep[0] in spelling:
                rows = rows[np.asarray(keep[1](read([keep[0]], rows, False)[keep[0]]))]
            if rows.size:
                yield read(list(spelling), rows, fields.shapes)

    def _export(self, member: Member, fields: Fields, keep: Keep) -> Iterator[pd.DataFrame]:
        path, reading = member.path, Reading()
        if member.entry or path.suffix.lower() == ".gz":
            path = self.scratch / f"{_export_layer(member)}.csv"
            if not path.exists():
                unpack(member, path, self.source.most_bytes)
        texts = [name for name in fields.names if name not in fields.numbers]
        texts += [_OLD_FIELDS[name] for name in texts if name in _OLD_FIELDS] + [*_SHAPE_COLUMNS] * fields.shapes
        numbers = [*fields.numbers, *_POINT_COLUMNS * fields.shapes]
        layout = [*map(Column, texts), *(Column(name, "number", least=-1e15) for name in numbers)]
        for _, table in read_pieces(path, [layout], reading):
            spelling = fields.spelling(list(table.present), str(member))
            piece = pd.DataFrame({name: table[own] for name, own in spelling.items()}, index=table.rows)
            rows = np.asarray(keep[1](piece[keep[0]])) if keep and keep[0] in piece else np.ones(len(piece), bool)
            piece = piece[rows]
            if shapes := [table[name][rows] for name in _SHAPE_COLUMNS if name in table.present]:
                piece = piece.join(pd.DataFrame(map(_wkt_ends, shapes[0]), piece.index, ENDS, float))
            elif table.present >= set(_POINT_COLUMNS):
                piece = piece.assign(**{e: table[n][rows] for e, n in zip(ENDS, _POINT_COLUMNS * 2, strict=True)})
            if len(piece):
                yield piece
        expected = f"no header row; expected {', '.join(fields.required or fields.names)}"
        problems = [problem for problem in reading.problems if problem.cause != "has a header but no rows"]
        if problems:
            causes = [expected if p.cause.startswith(("no header", "empty;")) else p.cause for p in problems]
            raise InputError(*(replace(p, file=str(member), cause=c) for p, c in zip(problems, causes, strict=True)))

    def pieces(self, layer: str, fields: Fields, keep: Keep = None) -> Iterator[pd.DataFrame]:
        """Indexed by row. Of a layer that is there under two names, the first that has rows."""
        for name in self.spellings(layer):
            members = self.source.exports.get(name, [])
            if len(members) > 1:
                raise InputError(Problem(f"{listing(members)} are all the layer {name}; keep one", self.source.name))
            found = False
            for piece in self._export(members[0], fields, keep) if members else self._table(name, fields, keep):
                found = True
                yield piece
            if found:
                return

    def read(self, layer: str, fields: Fields, keep: Keep = None) -> pd.DataFrame:
        """The whole layer with every field, blank where the file lacks one."""
        pieces = list(self.pieces(layer, fields, keep))
        whole = pd.concat(pieces) if pieces else pd.DataFrame()
        blanks = {name: np.nan if name in fields.numbers else "" for name in fields.names}
        blanks |= dict.fromkeys(ENDS * fields.shapes, np.nan)
        missing = {name: blank for name, blank in blanks.items() if name not in whole}
        return whole.assign(**missing).astype({name: object for name, blank in blanks.items() if blank == ""})


@contextmanager
def open_layers(source: Source) -> Iterator[Layers]:
    with tempfile.TemporaryDirectory(prefix="gridrisk-") as scratch:
        layers = Layers(source, Path(scratch))
        if source.tables:
            layers.read_catalogue()
        yield layers
