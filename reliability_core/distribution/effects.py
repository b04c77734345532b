"""What each fault does to the load points, without an elements-by-load-points matrix."""

from dataclasses import dataclass

import numpy as np

from gridrisk.reliability_core.distribution.network import Network, Operation


@dataclass(frozen=True)
class Effects:
    """Ranges of load points, numbered by their position in `order`.

    In each row `bounds` is (first, first waiting, end of waiting, end): a fault of `element`
    interrupts the whole range; the inner range waits for the repair and the rest is restored by
    switching, after a mean of `switching_h`. Rows are sorted by element. One element's rows never
    overlap, and follow one another in `order`.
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


def device_times(network: Network, operation: Operation) -> tuple[np.ndarray, np.ndarray]:
    """Per element, when it can be operated to isolate and to transfer. With the failed element's time, all at 0."""
    e = network.elements
    operated, own = e.isolates & (operation.restoration != "none"), operation.switching == "device"
    isolation_h = np.where(operated, e.switching_h if own else 0.0, np.inf)
    return isolation_h, np.where(operated, e.transfer_h, np.inf) if own and e.transfer_h is not None else isolation_h


def switching_times(
    network: Network, operation: Operation, element: np.ndarray, level: np.ndarray, repair_h: np.ndarray
) -> np.ndarray:
    """Mean time to restore by switching after `element` fails; infinity to wait for the repair."""
    if operation.switching == "failed_element":
        return np.where(np.isinf(level), np.inf, network.elements.switching_h[element])
    # No crew goes to a device that takes longer to operate than the repair itself.
    return np.where((level >= repair_h) & (operation.restoration == "fixed"), np.inf, level)


def timed_effects(network: Network, operation: Operation, order: np.ndarray, *rows: np.ndarray) -> Effects:
    """From rows of the failed element, a range's start and end, and the level of `device_times` that restores it."""
    failed, starts, ends, level = rows
    switching_h = switching_times(network, operation, failed, level, network.elements.repair_h[failed])
    waits = np.isinf(switching_h)
    return Effects(order, failed, waiting_bounds(starts, ends, waits), np.where(waits, 0.0, switching_h))
