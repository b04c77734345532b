"""Distributions of many columns in memory that does not grow with the number of samples.

Bins are told from the values' float32 bits, so no range is set beforehand. They are at most 0.1 %
wide for a few columns and 1.6 % for very many. A value on an edge has a bin to itself and each bin
keeps its extremes, which makes whole numbers up to 128, and any value alone in its bin, exact.
"""

from dataclasses import dataclass

import numpy as np

from gridrisk.reliability_core.compiled import kernel, likely
from gridrisk.reliability_core.estimates import Estimate

_BINS = 1 << 20  # keys of one column
_ENDLESS = np.float32(np.inf)
_SLOT = np.dtype([("count", "i8"), ("low", "f4"), ("high", "f4")], align=True)


@kernel
def _fill(columns: np.ndarray, dropped_bits: int, slots: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The keys and contents of each column's occupied bins. `slots` is zeroed room for one column's."""
    keys, bins, used = np.empty(columns.size, np.int64), np.empty(columns.size, _SLOT), 0
    zero, below_edge = slots.size // 2, (1 << dropped_bits) - 1
    for k in range(columns.shape[0]):
        values, bits = columns[k], columns[k].view(np.int32)
        least, most, negative = zero, 0, False  # the steps from zero that were seen, to limit the sweep
        for row in range(values.size):
            size = int(bits[row]) & 0x7FFFFFFF
            step = (size >> dropped_bits) + ((size + below_edge) >> dropped_bits)
            slot, value = slots[np.uint64(zero + (step if bits[row] >= 0 else -step))], values[row]
            if not likely(slot["count"] > 0):
                slot["low"] = slot["high"] = value
                least, most, negative = min(least, step or zero), max(most, step), negative or value < 0
            slot["count"] += 1
            slot["low"], slot["high"] = min(slot["low"], value), max(slot["high"], value)
        for first, end in ((-most, 1 - least if negative else -most), (0, 1), (least, most + 1)):
            for key in range(zero + first, zero + end):
                if slots[key]["count"]:
                    keys[used], bins[used] = k * _BINS + key, slots[key]
                    slots[key]["count"] = 0
                    used += 1
    return keys[:used].copy(), bins[:used].copy()


@kernel
def _merge(keys: np.ndarray, bins: np.ndarray, more_keys: np.ndarray, more: np.ndarray) -> tuple[np.ndarray, ...]:
    """Pool two runs of bins, each in order. Which comes next cannot be predicted, so there is no branch on it."""
    merged_keys, merged = np.empty(keys.size + more.size, np.int64), np.empty(keys.size + more.size, _SLOT)
    left = right = used = np.uint64(0)
    while left < np.uint64(keys.size) and right < np.uint64(more.size):
        first, second = keys[left] <= more_keys[right], more_keys[right] <= keys[left]
        one, other, both = bins[left], more[right], merged[used]
        merged_keys[used] = min(keys[left], more_keys[right])
        both["count"] = one["count"] * first + other["count"] * second
        both["low"] = min(one["low"] if first else _ENDLESS, other["low"] if second else _ENDLESS)
        both["high"] = max(one["high"] if first else -_ENDLESS, other["high"] if second else -_ENDLESS)
        left, right, used = left + np.uint64(first), right + np.uint64(second), used + np.uint64(1)
    end = np.int64(used)
    for rest_keys, rest in ((keys[left:], bins[left:]), (more_keys[right:], more[right:])):
        for k in range(rest.size):
            merged_keys[end], merged[end], end = rest_keys[k], rest[k], end + 1
    return merged_keys[:end], merged[:end]


@dataclass(frozen=True)
class Histogram:
    """The occupied bins of each column, in order. `a + b` pools the samples."""

    keys: np.ndarray
    bins: np.ndarray

    def __add__(self, other: "Histogram") -> "Histogram":
        return Histogram(*_merge(self.keys, self.bins, other.keys, other.bins))

    @property
    def _starts(self) -> np.ndarray:
        return np.searchsorted(self.keys, np.arange(self.keys[-1] // _BINS + 1) * _BINS)

    def _at(self, level: float) -> np.ndarray:
        starts, passed = self._starts, np.cumsum(self.bins["count"])
        rows = passed[-1] // len(starts)
        rank = np.arange(len(starts)) * rows + np.clip(np.ceil(level * rows - 1e-9), 1, rows).astype(np.int64)
        entry = np.searchsorted(passed, rank)
        inside = 1 - (passed[entry] - rank) / np.maximum(self.bins["count"][entry] - 1, 1)
        return self.bins["low"][entry] + inside * (self.bins["high"][entry].astype(float) - self.bins["low"][entry])

    def quantile(self, level: float) -> Estimate:
        """The smallest value with P(X <= value) >= level, per column.

        Its error is half the distance between the quantiles one binomial error to either side.
        """
        rows = self.bins["count"].sum() // len(self._starts)
        step = np.sqrt(level * (1 - level) / rows)
        return Estimate(self._at(level), (self._at(level + step) - self._at(level - step)) / 2)

    def tail_mean(self, level: float) -> Estimate:
        """The mean of the largest 1 - `level` of each column's samples (CVaR), taken as independent."""
        starts, counts = self._starts, self.bins["count"]
        rows, edge = counts.sum() // len(starts), self._at(level)
        low, high = (self.bins[end] - edge[self.keys // _BINS] for end in ("low", "high"))
        # Samples are spread evenly over a bin, and the quantile may cut one.
        above = counts * np.where(low >= 0, 1.0, np.maximum(high, 0) / np.where(high > low, high - low, 1))
        low, high = np.maximum(low, 0), np.maximum(high, 0)
        excess = np.add.reduceat(above * (low + high) / 2, starts) / rows
        square = np.add.reduceat(above * (low**2 + low * high + high**2) / 3, starts) / rows
        error = np.sqrt(np.maximum(square - excess**2, 0) / max(rows - 1, 1))
        return Estimate(edge + excess / (1 - level), error / (1 - level))

    def cumulative(self, column: int, values: np.ndarray) -> np.ndarray:
        """P(X <= value) for one column, to the resolution of the bins."""
        part = slice(*np.searchsorted(self.keys, [column * _BINS, (column + 1) * _BINS]))
        low, high = self.bins["low"][part].astype(float), self.bins["high"][part].astype(float)
        x = values[:, None]
        covered = np.where(x >= high, 1.0, np.clip((x - low) / np.where(high > low, high - low, 1), 0, 1))
        return (covered * self.bins["count"][part]).sum(axis=1) / self.bins["count"][part].sum()


def histogram(samples: np.ndarray) -> Histogram:
    """Bin (row, column) samples. A column of NaN, being undefined, counts as zeros."""
    columns = np.ascontiguousarray(samples.T, dtype=np.float32)
    if np.isnan(columns[:, 0]).any():
        columns = np.nan_to_num(columns)
    kept_bits = int(np.clip(13 - np.ceil(np.log2(len(columns))), 6, 10))
    return Histogram(*_fill(columns, 23 - kept_bits, np.zeros(1 << (10 + kept_bits), _SLOT)))
