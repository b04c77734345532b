"""Minimal cut sets of second and higher order, for networks with loops."""

import math
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from gridrisk.reliability_core import HOURS_PER_YEAR, LimitError
from gridrisk.reliability_core.distribution.effects import runs
from gridrisk.reliability_core.distribution.faults import FaultAnalysis
from gridrisk.reliability_core.distribution.meshed import MAX_BUS_VISITS, restoration_h

MAX_COMBINATIONS = 2_000_000


@dataclass(frozen=True)
class Cuts:
    """Rows of (cut, range of load points in `Effects.order`). `members` is padded with -1."""

    members: np.ndarray
    rate: np.ndarray
    repair_h: np.ndarray  # until the first member is back
    starts: np.ndarray
    ends: np.ndarray
    level: np.ndarray  # when a tie can feed the range; infinity if none can


def candidates(analysis: FaultAnalysis, order: int) -> list[list[int]]:
    """The elements that can fail together, per set of joined loops; refuses hopeless enumerations."""
    if analysis.mesh is None:
        return []
    loop = np.where(analysis.network.elements.failure_rate > 0, analysis.mesh.loop, -1)
    groups = [np.flatnonzero(loop == label).tolist() for label in np.unique(loop[loop >= 0])]
    count = sum(math.comb(len(group), size) for group in groups for size in range(2, order + 1))
    limit = min(MAX_COMBINATIONS, MAX_BUS_VISITS // analysis.network.buses.size)
    if count > limit:
        raise LimitError(
            f"cut sets up to order {order} mean trying {count:,} combinations of elements, and the limit for "
            f"this network is {limit:,}; lower meshed.order, or use monte_carlo alone, which needs no cut sets"
        )
    return groups


def minimal_cuts(analysis: FaultAnalysis, order: int) -> Cuts:
    """Try every combination of up to `order` faults on joined loops.

    A combination is a minimal cut of the load points that it leaves without a closed path, less
    those that a smaller combination, or one member alone, already interrupts.
    """
    network, effects, mesh = analysis.network, analysis.effects, analysis.mesh
    load_bus = network.load_points.bus[effects.order]
    members: list[tuple[int, ...]] = []
    ranges: list[tuple[int, int, float]] = []
    for group in candidates(analysis, order):
        # Sets of load points are kept as the bits of an integer, which are quick to combine.
        lost: dict[tuple[int, ...], int] = {(e,): _bits(~np.isnan(effects.outage(e)[effects.order])) for e in group}
        for size in range(2, min(order, len(group)) + 1):
            smaller, lost = lost, {}
            for cut in combinations(group, size):
                hours = restoration_h(mesh, np.array(cut))[load_bus]
                known = 0
                for part in combinations(cut, size - 1):
                    known |= smaller.get(part, 0)
                new = _bits(hours >= 0) & ~known
                if size < order and known | new:
                    lost[cut] = known | new
                if new:
                    hours[~_mask(new, hours.size)] = -1.0
                    for start, end in zip(*runs(hours), strict=True):
                        if hours[start] >= 0:
                            members.append(cut + (-1,) * (order - size))
                            ranges.append((start, end, hours[start]))

    table = np.array(members, dtype=int).reshape(-1, order)
    present, elements = table >= 0, network.elements
    repair_h = np.where(present, elements.repair_h[table], np.inf)
    all_down = np.where(present, (elements.failure_rate * elements.repair_h)[table] / HOURS_PER_YEAR, 1.0).prod(axis=1)
    exit_rate = (1 / repair_h).sum(axis=1)
    starts, ends, level = np.array(ranges, dtype=float).reshape(-1, 3).T
    rate = all_down * exit_rate * HOURS_PER_YEAR
    return Cuts(table, rate, 1 / exit_rate, starts.astype(int), ends.astype(int), level)


def _bits(mask: np.ndarray) -> int:
    return int.from_bytes(np.packbits(mask).tobytes(), "big")


def _mask(bits: int, size: int) -> np.ndarray:
    return np.unpackbits(np.frombuffer(bits.to_bytes((size + 7) // 8, "big"), np.uint8), count=size).view(bool)
