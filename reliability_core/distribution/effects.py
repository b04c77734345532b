"""What each fault does to the load points, without an elements-by-load-points matrix."""

from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True)
class Effects:
    """Ranges of load points, numbered by their position in `order`.

    In each row `bounds` is (first, first waiting, end of waiting, end): a fault of `element`
    interrupts the whole range; the inner range waits for the repair and the rest is restored by
    switching, after a mean of `switching_h`. Rows are sorted by element. One element's rows never
    overlap, and in a radial network it has just one.
    """

    order: np.ndarray
    element: np.ndarray
    bounds: np.ndarray
    switching_h: np.ndarray

    def outage(self, element: int) -> np.ndarray:
        """Per load point: the switching time, infinity to wait for the repair, NaN if not interrupted."""
        hours = np.full(self.order.size, np.nan)
        for row in range(*np.searchsorted(self.element, [element, element + 1])):
            first, waiting, waiting_end, end = self.bounds[row]
            hours[self.order[first:end]] = self.switching_h[row]
            hours[self.order[waiting:waiting_end]] = np.inf
        return hours


def runs(values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Where each run of equal values starts and ends."""
    starts = np.flatnonzero(np.concatenate([[True], values[1:] != values[:-1]]))
    return starts, np.append(starts[1:], values.size)


def waiting_bounds(starts: np.ndarray, ends: np.ndarray, waits: np.ndarray) -> np.ndarray:
    """Rows of `Effects.bounds` for ranges that wholly wait for the repair or are wholly switched."""
    return np.column_stack([starts, starts, np.where(waits, ends, starts), ends]).astype(np.int32)
