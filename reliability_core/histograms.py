"""Distributions of many columns in memory that does not grow with the number of samples.

Values fall in bins under 1.6 % wide, told from their float32 bits, so no range is set beforehand.
Each bin keeps its smallest and largest value, which makes whole numbers up to 128, and any value
alone in its bin, exact.
"""

from dataclasses import dataclass

import numpy as np

from gridrisk.reliability_core.compiled import kernel
from gridrisk.reliability_core.estimates import Estimate

_DROPPED_BITS = 17
_BINS = 1 << (32 - _DROPPED_BITS)


@kernel
def _fill(columns: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    room = columns.shape[0] * min(columns.shape[1], _BINS)
    keys, counts = np.empty(room, np.int64), np.empty(room, np.int64)
    bounds = np.empty((room, 2), np.float32)
    count = np.zeros(_BINS, np.int64)
    low, high = np.full(_BINS, np.inf, np.float32), np.full(_BINS, -np.inf, np.float32)
    bits = columns.view(np.uint32)
    used = 0
    for k in range(columns.shape[0]):
        first = used
        for row in range(columns.shape[1]):
            value = columns[k, row]
            # Negative floats count away from zero; flipping them puts the bins in numerical order.
            top = bits[k, row] >> _DROPPED_BITS
            slot = np.uint32(top ^ (_BINS - 1 if top >= _BINS // 2 else _BINS // 2))
            if count[slot] == 0:
                keys[used] = slot
                used += 1
            count[slot] += 1
            low[slot] = min(low[slot], value)
            high[slot] = max(high[slot], value)
        for entry in range(first, used):
            key = keys[entry]
            keys[entry], counts[entry] = k * _BINS + key, count[key]
            bounds[entry, 0], bounds[entry, 1] = low[key], high[key]
            count[key], low[key], high[key] = 0, np.inf, -np.inf
    return keys[:used], counts[:used], bounds[:used]


@dataclass(frozen=True)
class Histogram:
    """The occupied bins of each column, in order. `a + b` pools the samples."""

    keys: np.ndarray
    counts: np.ndarray
    low: np.ndarray
    high: np.ndarray

    def __add__(self, other: "Histogram") -> "Histogram":
        keys = np.concatenate([self.keys, other.keys])
        order = np.argsort(keys, kind="stable")
        starts = np.flatnonzero(np.diff(keys[order], prepend=-1))
        return Histogram(
            keys[order][starts],
            np.add.reduceat(np.concatenate([self.counts, other.counts])[order], starts),
            np.minimum.reduceat(np.concatenate([self.low, other.low])[order], starts),
            np.maximum.reduceat(np.concatenate([self.high, other.high])[order], starts),
        )

    @property
    def _starts(self) -> np.ndarray:
        return np.searchsorted(self.keys, np.arange(self.keys[-1] // _BINS + 1) * _BINS)

    def _at(self, level: float) -> np.ndarray:
        starts, passed = self._starts, np.cumsum(self.counts)
        rows = passed[-1] // len(starts)
        rank = np.arange(len(starts)) * rows + np.clip(np.ceil(level * rows - 1e-9), 1, rows).astype(np.int64)
        entry = np.searchsorted(passed, rank)
        inside = 1 - (passed[entry] - rank) / np.maximum(self.counts[entry] - 1, 1)
        return self.low[entry] + inside * (self.high[entry].astype(float) - self.low[entry])

    def quantile(self, level: float) -> Estimate:
        """The smallest value with P(X <= value) >= level, per column.

        Its error is half the distance between the quantiles one binomial error to either side.
        """
        rows = self.counts.sum() // len(self._starts)
        step = np.sqrt(level * (1 - level) / rows)
        return Estimate(self._at(level), (self._at(level + step) - self._at(level - step)) / 2)

    def cumulative(self, column: int, values: np.ndarray) -> np.ndarray:
        """P(X <= value) for one column, to the resolution of the bins."""
        part = slice(*np.searchsorted(self.keys, [column * _BINS, (column + 1) * _BINS]))
        low, high = self.low[part].astype(float), self.high[part].astype(float)
        x = values[:, None]
        covered = np.where(x >= high, 1.0, np.clip((x - low) / np.where(high > low, high - low, 1), 0, 1))
        return (covered * self.counts[part]).sum(axis=1) / self.counts[part].sum()


def histogram(samples: np.ndarray) -> Histogram:
    """Bin (row, column) samples."""
    keys, counts, bounds = _fill(np.ascontiguousarray(samples.T, dtype=np.float32))
    order = np.argsort(keys)
    return Histogram(keys[order], counts[order], bounds[order, 0], bounds[order, 1])
