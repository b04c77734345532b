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
def _merge(keys: np.ndarray, bins: np.ndarray, split: int) -> tuple[np.ndarray, np.ndarray]:
    """Pool two runs of bins, each in order: those before `split` and those from it on."""
    merged_keys, merged, used = np.empty_like(keys), np.empty_like(bins), 0
    left, right = 0, split
    while left < split or right < keys.size:
        from_left = right == keys.size or (left < split and keys[left] <= keys[right])
        entry = left if from_left else right
        left, right = left + from_left, right + (not from_left)
        if used and merged_keys[used - 1] == keys[entry]:
            last = merged[used - 1]
            last["count"] += bins[entry]["count"]
            last["low"], last["high"] = (
                min(last["low"], bins[entry]["low"]),
                max(last["high"], bins[entry]["high"]),
            )
        else:
            merged_keys[used], merged[used] = keys[entry], bins[entry]
            used += 1
    return merged_keys[:used].copy(), merged[:used].copy()


@dataclass(frozen=True)
class Histogram:
    """The occupied bins of each column, in order. `a + b` pools the samples."""

    keys: np.ndarray
    bins: np.ndarray

    def __add__(self, other: "Histogram") -> "Histogram":
        # Joined as plain words: NumPy copies records field by field, many times slower.
        bins = np.concatenate([self.bins.view(np.int64), other.bins.view(np.int64)]).view(_SLOT)
        return Histogram(*_merge(np.concatenate([self.keys, other.keys]), bins, self.keys.size))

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
