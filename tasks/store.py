"""The Zarr store: arrays written a block of rows at a time, each block sealed with checksums.

A block is done when its seal matches its data. The seal is written last and also covers the study,
the block's position and its length, so a missing, torn, stale or misplaced chunk never passes.
docs/results.md describes the format.
"""

from collections.abc import Callable, Collection
from dataclasses import dataclass
from typing import Any

import numpy as np
import xxhash

from gridrisk import __version__
from gridrisk.reliability_core.compiled import source_digest
from gridrisk.tasks.locations import Location, Written, get, given_folder, locate, names_in, put, remove
from gridrisk.tasks.problems import InputError, Problem
from gridrisk.tasks.zarr_files import METADATA, chunk_file, decode, encode, put_array, put_group, read_metadata

FORMAT_VERSION = 1
STORE_NAME = "results.zarr"
_LABEL_LEVEL = 3
_ZSTD_LEVEL = -1  # higher levels save little on simulated times, and cost more than they save in writing

Arrays = dict[str, np.ndarray]


@dataclass(frozen=True)
class Variable:
    """An array with one row per sample or, if `per_block`, one per block. `axes` are the others."""

    name: str
    axes: dict[str, int]
    unit: str
    long_name: str
    dtype: str = "float32"
    per_block: bool = False

    @property
    def path(self) -> str:
        return f"blocks/{self.name}" if self.per_block else self.name


@dataclass(frozen=True)
class Records:
    """A group of the store that blocks are written to. `salt` names the study and the code that made it.

    `annexes` are further groups with the same blocks, which are computed with these but sealed apart,
    so that one of them can change while the others are kept.
    """

    folder: str
    dimension: str
    block_rows: int
    variables: tuple[Variable, ...]
    salt: str
    annexes: tuple["Records", ...] = ()
    zstd_level: int = _ZSTD_LEVEL

    @property
    def seals(self) -> Variable:
        return Variable("seal", {"variable": len(self.variables)}, "", "checksums", "uint64", per_block=True)


class Block(Arrays):
    """A block's arrays with those of its annexes. One that was read is not written back to its `origin`."""

    def __init__(self, arrays: Arrays, origin: tuple[str, int] | None = None) -> None:
        super().__init__(arrays)
        self.origin = origin
        self.annexed: dict[str, Arrays] = {}  # by folder


def salt(fingerprint: str, compute: Callable[..., Any]) -> str:
    """Blocks from other code are as valid, but a mixture could not be reproduced: they are recomputed."""
    return f"{fingerprint} {source_digest(compute.__module__)}"


def start_group(folder: Written, attributes: dict[str, Any]) -> None:
    put_group(locate(folder), attributes)


def start_store(store: Location, study: str, language: str, record: dict[str, Any]) -> None:
    """Mark the store as unfinished and as this study's, in case run.json is lost."""
    versions = {"format_version": FORMAT_VERSION, "gridrisk_version": __version__}
    owner = {key: record[key] for key in ("fingerprint", "files")}
    start_group(store, {**versions, **owner, "study": study, "language": language, "complete": False})


def update_attributes(folder: Written, attributes: dict[str, Any]) -> None:
    start_group(folder, read_attributes(folder) | attributes)


def read_attributes(folder: Written) -> dict[str, Any]:
    """A group's or an array's attributes; none if it is absent or damaged."""
    return read_metadata(locate(folder)).get("attributes", {})


def keep_groups(folder: Written, wanted: Collection[str]) -> None:
    """Make a group hold none but the `wanted` groups. If there are none, it goes too."""
    parent = locate(folder)
    for name in names_in(parent):
        if name not in wanted and name != METADATA:
            remove(parent / name)
    if wanted:
        start_group(parent, {})
    else:
        remove(parent)


def find_store(folder: Written) -> tuple[Location, dict[str, Any]]:
    """The store of a finished run, given its results folder or the store itself, and its attributes."""
    place = given_folder(folder)
    store = place if place.name == STORE_NAME else place / STORE_NAME
    attributes = read_attributes(store)
    if "format_version" not in attributes:
        cause = "is damaged; run the study again to mend it" if store.exists() else "holds no Gridrisk results"
    elif attributes["format_version"] > FORMAT_VERSION:
        cause = f"has format {attributes['format_version']}, from a newer Gridrisk; upgrade to open it"
    elif not attributes.get("complete"):
        cause = "holds a run that has not finished; run the study again to resume it"
    else:
        return store.absolute(), attributes
    raise InputError(Problem(cause, str(place)))


def write_labels(folder: Written, name: str, dimension: str, values: np.ndarray, unit: str = "") -> None:
    """A small one-dimensional array, written whole."""
    node, values = locate(folder, name), values.astype(object) if values.dtype.kind in "UT" else values
    attributes = {"units": unit} if unit else {}
    put_array(node, {dimension: values.size}, max(values.size, 1), values.dtype, _LABEL_LEVEL, attributes)
    if values.size and get(chunk_file(node, 0, 0)) != (data := encode(values, _LABEL_LEVEL)):
        put(chunk_file(node, 0, 0), data)


def read_labelled(folder: Written, name: str) -> tuple[list[str], np.ndarray, dict[str, Any]]:
    """The dimensions, values and attributes of what `write_labels` wrote."""
    node = locate(folder, name)
    about = read_metadata(node)
    if {"shape", "data_type", "dimension_names"} <= about.keys():
        empty = np.zeros(0, about["data_type"].replace("string", "object")) if about["shape"] == [0] else None
        values = decode(get(chunk_file(node, 0, 0)), about["shape"], about["data_type"]) if empty is None else empty
        if values is not None:
            return about["dimension_names"], values, about["attributes"]
    raise damaged(folder, name)


def read_labels(folder: Written, name: str) -> np.ndarray:
    return read_labelled(folder, name)[1]


def damaged(folder: Written, what: str) -> InputError:
    return InputError(Problem(f"{what} is missing or damaged; run the study again to mend it", str(folder)))


def declare(records: Records, rows: int) -> None:
    """Give the arrays room for `rows`. Chunks past that end stay on disk, for a longer run to reuse."""
    for annex in records.annexes:
        declare(annex, rows)
    start_group(locate(records.folder, "blocks"), {})
    for variable in (*records.variables, records.seals):
        length = {"block": -(-rows // records.block_rows)} if variable.per_block else {records.dimension: rows}
        put_array(
            locate(records.folder, variable.path),
            length | variable.axes,
            1 if variable.per_block else records.block_rows,
            np.dtype(variable.dtype),
            records.zstd_level,
            {"units": variable.unit, "long_name": variable.long_name},
        )


def check_shared(group: Location) -> None:
    """A worker that joined late may lack the shared folder, and would write its blocks where no one looks."""
    if not (group / METADATA).is_file():
        raise FileNotFoundError(f"a worker cannot see {group}; --out must be a folder that all share")


def _seal(records: Records, variable: Variable, block: int, rows: int, values: np.ndarray) -> int:
    digest = xxhash.xxh3_64(f"{records.salt} {variable.name} {block} {records.block_rows} {rows}".encode())
    digest.update(np.ascontiguousarray(values.T).data)
    return digest.intdigest()


def _chunk(records: Records, variable: Variable, block: int) -> Location:
    return chunk_file(locate(records.folder, variable.path), block, len(variable.axes))


def _shape(variable: Variable, rows: int) -> tuple[int, ...]:
    return (*([] if variable.per_block else [rows]), *variable.axes.values())


def drop_block(records: Records, block: int) -> None:
    for annex in records.annexes:
        drop_block(annex, block)
    for variable in (records.seals, *records.variables):
        _chunk(records, variable, block).unlink(missing_ok=True)


def write_block(records: Records, block: int, rows: int, arrays: Arrays) -> None:
    if isinstance(arrays, Block):
        for annex in records.annexes:
            write_block(annex, block, rows, arrays.annexed[annex.folder])
        if arrays.origin == (records.folder, block):
            return
    seals = []
    for variable in records.variables:
        values = chunk = arrays[variable.name]
        if (values.shape, values.dtype) != (shape := _shape(variable, rows), variable.dtype):
            raise ValueError(f"{variable.name} is {values.dtype} {values.shape}, not {variable.dtype} {shape}")
        if not variable.per_block and rows < records.block_rows:
            fill = np.nan if values.dtype.kind == "f" else 0
            chunk = np.full(_shape(variable, records.block_rows), fill, variable.dtype, order="F")
            chunk[:rows] = values
        put(_chunk(records, variable, block), encode(chunk, records.zstd_level))
        seals.append(_seal(records, variable, block, rows, values))
    put(_chunk(records, records.seals, block), encode(np.array(seals, np.uint64), records.zstd_level))


def _read_chunk(records: Records, variable: Variable, block: int) -> np.ndarray | None:
    return decode(get(_chunk(records, variable, block)), _shape(variable, records.block_rows), variable.dtype)


def _sealed(records: Records, variable: Variable, block: int, rows: int, seals: np.ndarray) -> np.ndarray | None:
    if (values := _read_chunk(records, variable, block)) is None:
        return None
    values = values if variable.per_block else np.asfortranarray(values[:rows])
    seal = seals[records.variables.index(variable)]
    return values if np.uint64(_seal(records, variable, block, rows, values)) == seal else None


def read_variable(records: Records, variable: Variable, block: int, rows: int) -> np.ndarray | None:
    """One variable of a block, or None unless it is exactly what was sealed."""
    seals = _read_chunk(records, records.seals, block)
    return None if seals is None else _sealed(records, variable, block, rows, seals)


def read_block(records: Records, block: int, rows: int) -> Block | None:
    """A block, or None unless all of it is sound, annexes included."""
    if (seals := _read_chunk(records, records.seals, block)) is None:
        return None
    arrays = Block({}, (records.folder, block))
    for annex in records.annexes:
        if (found := read_block(annex, block, rows)) is None:
            return None
        arrays.annexed[annex.folder] = found
    for variable in records.variables:
        if (values := _sealed(records, variable, block, rows, seals)) is None:
            return None
        arrays[variable.name] = values
    return arrays
