"""The few kinds of Zarr 3 file that the store is made of.

Zarr's own library reads them, but is not used to write: its event loop costs milliseconds for each array and
chunk, which is more than simulating them, and leaves cores idle. The tests open every store with it.
"""

import json
from collections.abc import Sequence
from typing import Any

import numpy as np
from numcodecs import VLenUTF8, Zstd

from gridrisk.tasks.locations import Location, get, put

METADATA = "zarr.json"


def _put_metadata(node: Location, metadata: dict[str, Any]) -> None:
    """Written again whenever it differs, which mends it, and changes a shape while keeping the chunks."""
    data = json.dumps({**metadata, "zarr_format": 3}).encode()
    if get(node / METADATA) != data:
        put(node / METADATA, data)


def read_metadata(node: Location) -> dict[str, Any]:
    """Empty if it is absent or damaged."""
    try:
        found = json.loads(get(node / METADATA) or b"{}")
    except ValueError:
        return {}
    return found if isinstance(found, dict) and isinstance(found.get("attributes"), dict) else {}


def put_group(node: Location, attributes: dict[str, Any]) -> None:
    _put_metadata(node, {"attributes": attributes, "node_type": "group"})


def put_array(
    node: Location, axes: dict[str, int], rows: int, dtype: np.dtype, level: int, attributes: dict[str, str]
) -> None:
    """An array cut into chunks of so many `rows`. A gap reads as NaN if it can, and not as a year without faults."""
    shape, text = [int(size) for size in axes.values()], dtype.kind == "O"
    columnwise = {"name": "transpose", "configuration": {"order": list(range(len(shape)))[::-1]}}  # as kernels write
    little = {"name": "bytes", "configuration": {"endian": "little"}}
    codecs = [{"name": "vlen-utf8", "configuration": {}}] if text else [columnwise, little]
    metadata = {
        "shape": shape,
        "data_type": "string" if text else dtype.name,
        "chunk_grid": {"name": "regular", "configuration": {"chunk_shape": [int(rows), *shape[1:]]}},
        "chunk_key_encoding": {"name": "default", "configuration": {"separator": "/"}},
        "fill_value": {"O": "", "f": "NaN", "b": False}.get(dtype.kind, 0),
        "codecs": [*codecs, {"name": "zstd", "configuration": {"level": level, "checksum": True}}],
        "attributes": attributes,
        "dimension_names": list(axes),
        "node_type": "array",
    }
    _put_metadata(node, metadata)


def chunk_file(node: Location, number: int, other_axes: int) -> Location:
    return node / f"c/{number}{'/0' * other_axes}"


def encode(values: np.ndarray, level: int) -> bytes:
    if values.dtype == object:
        return Zstd(level=level, checksum=True).encode(VLenUTF8().encode(values))
    return Zstd(level=level, checksum=True).encode(np.ascontiguousarray(values.T, values.dtype.newbyteorder("<")))


def decode(data: bytes | None, shape: Sequence[int], dtype: str) -> np.ndarray | None:
    """A whole chunk, or None if it is missing, fails its checksum or has another size."""
    if not data:
        return None
    try:
        if dtype == "string":
            return VLenUTF8().decode(Zstd().decode(data)).reshape(shape)
        values = np.frombuffer(bytearray(Zstd().decode(data)), np.dtype(dtype).newbyteorder("<"))
        return values.reshape(shape, order="F")
    except (RuntimeError, ValueError, TypeError, MemoryError, OverflowError):  # a damaged header can claim any size
        return None
