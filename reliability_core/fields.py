"""Bytes cut into rows of fields, so that only a column's distinct fields need become Python objects."""

import numpy as np

from gridrisk.reliability_core.compiled import inlined, kernel

_END = ord("\n")
_MIX = np.uint64(0x9E3779B97F4A7C15)


@kernel
def field_starts(data: np.ndarray, separator: int, width: int, rows: int) -> np.ndarray:
    """Where each field starts, and one more for the end. Empty unless `data` is so many lines of `width` fields."""
    starts, found = np.zeros(rows * width + 2, np.int32), 1
    for at in range(data.size):
        starts[found] = at + 1
        found += (data[at] == separator) | (data[at] == _END)
        if found == starts.size:
            return starts[:0]
    if found != starts.size - 1:
        return starts[:0]
    for row in range(1, rows + 1):
        if data[starts[row * width] - 1] != _END:
            return starts[:0]
    return starts[:-1]


@inlined
def _same(data: np.ndarray, starts: np.ndarray, field: int, other: int) -> bool:
    size = starts[field + 1] - starts[field]
    if size != starts[other + 1] - starts[other]:
        return False
    at = 0
    while at < size - 1 and data[starts[field] + at] == data[starts[other] + at]:
        at += 1
    return at == size - 1


@kernel
def distinct_fields(data: np.ndarray, starts: np.ndarray, width: int, column: int) -> tuple[np.ndarray, np.ndarray]:
    """A column's distinct fields as lines, in the order in which they first appear, and each row's place among them."""
    rows, bits = starts.size // width, 2
    while 1 << bits < 3 * rows:
        bits += 1
    met = np.zeros(1 << bits, np.int32)  # a hash table of rows, counted from 1
    lines, which, size, count = np.empty(data.size, np.uint8), np.empty(rows, np.int64), 0, 0
    for row in range(rows):
        field, key = row * width + column, np.uint64(0)
        for at in range(starts[field], starts[field + 1] - 1):
            key = (key + np.uint64(data[at])) * _MIX
        slot = np.int64(key >> np.uint64(64 - bits))
        while met[slot] and not _same(data, starts, field, (met[slot] - 1) * width + column):
            slot = (slot + 1) & (met.size - 1)
        if met[slot]:
            which[row] = which[met[slot] - 1]
            continue
        met[slot], which[row], count = row + 1, count, count + 1
        for at in range(starts[field], starts[field + 1]):
            lines[size], size = data[at], size + 1
        lines[size - 1] = _END
    return lines[:size], which
