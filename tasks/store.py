"""The Zarr store: arrays written a block of rows at a time, each block sealed with checksums.

A block is done when its seal matches its data. The seal is written last and also covers the study,
the block's position and its length, so a missing, torn, stale or misplaced chunk never passes.
docs/results.md describes the format.
"""

import uuid
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import xxhash
import zarr
from numcodecs import Zstd
from zarr.codecs import TransposeCodec, ZstdCodec
from zarr.storage import LocalStore

from gridrisk import __version__
from gridrisk.reliability_core.compiled import source_digest
from gridrisk.tasks.problems import InputError, Problem

FORMAT_VERSION = 1
STORE_NAME = "results.zarr"
SEALS = "blocks/seal"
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

    @property
    def fill(self) -> float:
        """NaN if it can be, so that to plain xarray a gap does not look like a year without faults."""
        return np.nan if np.dtype(self.dtype).kind == "f" else 0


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


class Block(Arrays):
    """A block's arrays with those of its annexes. One that was read is not written back to its `origin`."""

    def __init__(self, arrays: Arrays, origin: tuple[str, int] | None = None) -> None:
        super().__init__(arrays)
        self.origin = origin
        self.annexed: dict[str, Arrays] = {}  # by folder


def salt(fingerprint: str, compute: Callable[..., Any]) -> str:
    """Blocks from other code are as valid, but a mixture could not be reproduced: they are recomputed."""
    return f"{fingerprint} {source_digest(compute.__module__)}"


def _group(folder: str | Path) -> zarr.Group:
    return zarr.open_group(LocalStore(Path(folder)), mode="r+", use_consolidated=False)


def open_array(folder: str | Path, path: str) -> zarr.Array:
    return zarr.open_array(LocalStore(Path(folder, path), read_only=True), mode="r", zarr_format=3)


def _forget_metadata(folder: str | Path, path: str) -> LocalStore:
    """Metadata is always written anew, which mends it and changes a shape while keeping the chunks."""
    Path(folder, path, "zarr.json").unlink(missing_ok=True)
    return LocalStore(Path(folder, path))


def start_group(folder: str | Path, attributes: dict[str, Any]) -> None:
    zarr.create_group(_forget_metadata(folder, ""), attributes=attributes)


def start_store(store: Path, study: str, language: str, record: dict[str, Any]) -> None:
    """Mark the store as unfinished and as this study's, in case run.json is lost."""
    versions = {"format_version": FORMAT_VERSION, "gridrisk_version": __version__}
    owner = {key: record[key] for key in ("fingerprint", "files")}
    start_group(store, {**versions, **owner, "study": study, "language": language, "complete": False})


def update_attributes(folder: str | Path, attributes: dict[str, Any]) -> None:
    _group(folder).update_attributes(attributes)


def read_attributes(folder: str | Path) -> dict[str, Any]:
    """A group's attributes; none if it is absent or damaged."""
    try:
        return dict(zarr.open_group(LocalStore(Path(folder), read_only=True), mode="r", zarr_format=3).attrs)
    except Exception:  # zarr has no one error for metadata that it cannot make sense of
        return {}


def find_store(folder: str | Path) -> tuple[Path, dict[str, Any]]:
    """The store of a finished run, given its results folder or the store itself, and its attributes."""
    store = Path(folder) if Path(folder).name == STORE_NAME else Path(folder, STORE_NAME)
    attributes = read_attributes(store)
    if "format_version" not in attributes:
        cause = "is damaged; run the study again to mend it" if store.exists() else "holds no Gridrisk results"
    elif attributes["format_version"] > FORMAT_VERSION:
        cause = f"has format {attributes['format_version']}, from a newer Gridrisk; upgrade to open it"
    elif not attributes.get("complete"):
        cause = "holds a run that has not finished; run the study again to resume it"
    else:
        return store.absolute(), attributes
    raise InputError(Problem(cause, str(folder)))


def write_labels(folder: str | Path, name: str, dimension: str, values: np.ndarray, unit: str = "") -> None:
    """A small one-dimensional array, written whole."""
    Path(folder, name, "c", "0").unlink(missing_ok=True)
    array = zarr.create_array(
        _forget_metadata(folder, name),
        shape=values.shape,
        chunks=(max(values.size, 1),),
        dtype=str if values.dtype == object else values.dtype,
        compressors=ZstdCodec(level=3, checksum=True),
        dimension_names=[dimension],
        attributes={"units": unit} if unit else {},
        config={"write_empty_chunks": True},
    )
    array[:] = values


def read_labels(folder: str | Path, name: str) -> np.ndarray:
    try:
        if not Path(folder, name, "c", "0").is_file():  # zarr would hand back fill values
            raise FileNotFoundError(name)
        values = np.asarray(open_array(folder, name)[:])
    except Exception:
        raise damaged(folder, name) from None
    return values.astype(object) if values.dtype.kind == "T" else values


def damaged(folder: str | Path, what: str) -> InputError:
    return InputError(Problem(f"{what} is missing or damaged; run the study again to mend it", str(folder)))


def declare(records: Records, rows: int) -> None:
    """Give the arrays room for `rows`. Chunks past that end stay on disk, for a longer run to reuse."""
    for annex in records.annexes:
        declare(annex, rows)
    start_group(Path(records.folder, "blocks"), {})
    seals = Variable("seal", {"variable": len(records.variables)}, "", "checksums", "uint64", per_block=True)
    for variable in (*records.variables, seals):
        length, chunk = (-(-rows // records.block_rows), 1) if variable.per_block else (rows, records.block_rows)
        axes = len(variable.axes) + 1
        zarr.create_array(
            _forget_metadata(records.folder, variable.path),
            shape=(length, *variable.axes.values()),
            chunks=(chunk, *variable.axes.values()),
            dtype=variable.dtype,
            fill_value=variable.fill,
            filters=[TransposeCodec(order=tuple(reversed(range(axes))))],  # kernels write column by column
            compressors=ZstdCodec(level=records.zstd_level, checksum=True),
            dimension_names=["block" if variable.per_block else records.dimension, *variable.axes],
            attributes={"units": variable.unit, "long_name": variable.long_name},
        )


def _seal(records: Records, variable: Variable, block: int, rows: int, values: np.ndarray) -> int:
    digest = xxhash.xxh3_64(f"{records.salt} {variable.name} {block} {records.block_rows} {rows}".encode())
    digest.update(np.ascontiguousarray(values.T).data)
    return digest.intdigest()


def _selection(records: Records, variable: Variable, block: int, rows: int) -> slice:
    first = block if variable.per_block else block * records.block_rows
    return slice(first, first + (1 if variable.per_block else rows))


def _chunk(records: Records, path: str, block: int, axes: int) -> Path:
    return Path(records.folder, path, "c", str(block), *"0" * axes)


def drop_block(records: Records, block: int) -> None:
    for annex in records.annexes:
        drop_block(annex, block)
    _chunk(records, SEALS, block, 1).unlink(missing_ok=True)
    for variable in records.variables:
        _chunk(records, variable.path, block, len(variable.axes)).unlink(missing_ok=True)


def _write_chunk(path: Path, values: np.ndarray, level: int) -> None:
    """Encode a whole chunk as `declare` describes it, in the caller's thread.

    Through Zarr's event loop a block changes threads some thirty times, which leaves cores idle.
    """
    data = np.ascontiguousarray(values.T, values.dtype.newbyteorder("<"))
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_name(f"{uuid.uuid4().hex}.partial")  # its own, as Dask may run a block twice at once
    try:
        partial.write_bytes(Zstd(level=level, checksum=True).encode(data))
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)


def write_block(records: Records, block: int, rows: int, arrays: Arrays) -> None:
    if isinstance(arrays, Block):
        for annex in records.annexes:
            write_block(annex, block, rows, arrays.annexed[annex.folder])
        if arrays.origin == (records.folder, block):
            return
    seals = []
    for variable in records.variables:
        values = chunk = arrays[variable.name]
        shape = (*([] if variable.per_block else [rows]), *variable.axes.values())
        if (values.shape, values.dtype) != (shape, variable.dtype):
            raise ValueError(f"{variable.name} is {values.dtype} {values.shape}, not {variable.dtype} {shape}")
        if not variable.per_block and rows < records.block_rows:
            chunk = np.full((records.block_rows, *shape[1:]), variable.fill, variable.dtype, order="F")
            chunk[:rows] = values
        _write_chunk(_chunk(records, variable.path, block, len(variable.axes)), chunk, records.zstd_level)
        seals.append(_seal(records, variable, block, rows, values))
    _write_chunk(_chunk(records, SEALS, block, 1), np.array(seals, np.uint64), records.zstd_level)


def read_variable(records: Records, variable: Variable, block: int, rows: int) -> np.ndarray | None:
    """One variable of a block, or None unless it is exactly what was sealed."""
    if not _chunk(records, SEALS, block, 1).exists():
        return None
    try:
        seal = open_array(records.folder, SEALS)[block, records.variables.index(variable)]
        values = np.asarray(open_array(records.folder, variable.path)[_selection(records, variable, block, rows)])
    except MemoryError:
        raise
    except Exception:  # each codec has its own errors for bytes that it cannot decode
        return None
    values = values[0] if variable.per_block else np.asfortranarray(values)
    return values if np.uint64(_seal(records, variable, block, rows, values)) == seal else None


def read_block(records: Records, block: int, rows: int) -> Block | None:
    """A block, or None unless all of it is sound, annexes included."""
    if not all(_chunk(part, SEALS, block, 1).exists() for part in (records, *records.annexes)):
        return None
    arrays = Block({}, (records.folder, block))
    for annex in records.annexes:
        if (found := read_block(annex, block, rows)) is None:
            return None
        arrays.annexed[annex.folder] = found
    for variable in records.variables:
        if (values := read_variable(records, variable, block, rows)) is None:
            return None
        arrays[variable.name] = values
    return arrays
