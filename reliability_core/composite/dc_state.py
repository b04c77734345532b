"""One state of a DC network in the kernels' working room: its islands, its limits and its flows.

The variables of a dispatch are generation by bus, then shedding by bus, then the flow of each link.
"""

from typing import NamedTuple

import numpy as np

from gridrisk.reliability_core.compiled import hot_loop, inlined

SLACK_MW = 1e-8  # by which a limit may be passed
_MOST_ROWS = 200


class Grid(NamedTuple):
    unit_bus: np.ndarray
    capacity: np.ndarray  # (unit, state)
    series: np.ndarray
    ends: np.ndarray
    ratings: np.ndarray
    link: np.ndarray
    shift: np.ndarray  # (bus, branch): the flow per MW injected, in the intact network; padded with zeros
    push: np.ndarray  # how hard each bus resists shedding; zeros for the proportional rule
    gives: np.ndarray  # (variable, 2): the bus that a variable feeds, and the one it draws from or -1
    meshed: bool  # false for a single node


class Work(NamedTuple):
    """One state as the screen leaves it, and its scratch space."""

    bus: np.ndarray  # rows as named below, by bus or by island
    branch: np.ndarray
    variable: np.ndarray
    labels: np.ndarray  # (2, bus): the island, and the part of it that alternating current holds together
    counts: np.ndarray  # islands, parts, branches removed, which row of ratings holds
    out: np.ndarray
    removed: np.ndarray
    movable: np.ndarray  # the variables not fixed, over which `rows` and the last three rows of `variable` run
    transfer: np.ndarray  # (removal, branch): where the flow of a removed branch goes
    rows: np.ndarray  # (2, active row, variable): the normals, and the same made orthogonal
    row_values: np.ndarray  # (active row, ...): its multiplier, how fast that falls, and its triangle of factors


CAPACITY, DEMAND, FIRM, REACH, USABLE, INJECTION, SUPPLY, NEED, INJECTED = range(9)
LOWEST, HIGHEST, FLOW, INTACT_FLOW = range(4)
VALUE, LOWER, UPPER, CENTRE, WEIGHT, BEFORE, EASE, HELD, PULL = range(9)
ISLANDS, PARTS, REMOVALS, RATING = range(4)


def workspace(grid: Grid) -> Work:
    (padded, width), variables, branches = grid.shift.shape, len(grid.gives), len(grid.ends)
    rows = min(variables, _MOST_ROWS) + 1
    return Work(
        np.zeros((9, padded)),
        np.zeros((4, width)),
        np.zeros((9, variables)),
        np.zeros((2, grid.push.size), np.int64),
        np.full(4, -1),
        np.zeros(branches, np.uint8),
        np.zeros(branches, np.int64),
        np.zeros(variables, np.uint64),
        np.empty((branches, width)),
        np.zeros((2, rows, variables)),
        np.zeros((rows, rows + 2)),
    )


@inlined
def _root(parent: np.ndarray, bus: int) -> int:
    while parent[bus] != bus:
        parent[bus] = parent[parent[bus]]
        bus = parent[bus]
    return bus


@inlined
def _join(parent: np.ndarray, one: int, other: int) -> bool:
    """Put two buses in one set, whose root is its first bus. False if they already were."""
    one, other = _root(parent, one), _root(parent, other)
    parent[max(one, other)] = min(one, other)
    return one != other


@inlined
def _number(parent: np.ndarray) -> int:
    """Turn sets into labels from 0 up, and count them."""
    count = 0
    for bus in range(parent.size):
        if parent[bus] == bus:
            parent[bus] = count
            count += 1
        else:
            parent[bus] = parent[parent[bus]]
    return count


@inlined
def _divert(flow: np.ndarray, removed: np.ndarray, transfer: np.ndarray, removals: int) -> None:
    """Turn flows of the intact network into those with the removed branches out."""
    for k in range(removals):
        carried = flow[removed[k]]
        for branch in range(flow.size):
            flow[branch] += carried * transfer[k, branch]


@hot_loop
def rewire(grid: Grid, work: Work) -> None:
    """Find the islands and limits of `work.out`, and one update of the flows for each outage."""
    island, part, ends, out = work.labels[0], work.labels[1], grid.ends, work.out
    for bus in range(island.size):
        part[bus] = bus if grid.meshed else 0
        work.bus[REACH, bus] = 0.0 if grid.meshed else np.inf
    for branch in range(out.size):
        rating = 0.0 if out[branch] else grid.ratings[work.counts[RATING], branch]
        work.branch[LOWEST, branch], work.branch[HIGHEST, branch] = -rating, rating
        work.bus[REACH, ends[branch, 0]] += rating
        work.bus[REACH, ends[branch, 1]] += rating
        if not (out[branch] or grid.link[branch]):
            _join(part, ends[branch, 0], ends[branch, 1])
    for bus in range(island.size):
        island[bus] = part[bus]
    removals = 0
    for branch in range(out.size):
        start, end = ends[branch, 0], ends[branch, 1]
        # An outage that splits the network needs no update: between balanced islands the branch carries nothing.
        if out[branch] and not grid.link[branch] and not _join(island, start, end):
            transfer = work.transfer[removals]
            for other in range(transfer.size):
                transfer[other] = grid.shift[start, other] - grid.shift[end, other]
            _divert(transfer, work.removed, work.transfer, removals)
            gain = 1.0 / (1.0 - transfer[branch])
            for other in range(transfer.size):
                transfer[other] *= gain
            transfer[branch], work.removed[removals] = -1.0, branch
            removals += 1
    for bus in range(island.size):
        island[bus] = part[bus]
    for branch in range(out.size):
        if grid.link[branch] and not out[branch]:
            _join(island, ends[branch, 0], ends[branch, 1])
    work.counts[ISLANDS], work.counts[PARTS], work.counts[REMOVALS] = _number(island), _number(part), removals


@inlined
def find_flows(shift: np.ndarray, work: Work) -> None:
    flow, injection = work.branch[FLOW], work.bus[INJECTION]
    for branch in range(flow.size):
        flow[branch] = 0.0
    for quartet in range(len(shift) // 4):
        at = 4 * quartet
        a, b, c, d = injection[at], injection[at + 1], injection[at + 2], injection[at + 3]
        p, q, r, s = shift[at], shift[at + 1], shift[at + 2], shift[at + 3]
        for branch in range(flow.size):
            flow[branch] += (a * p[branch] + b * q[branch]) + (c * r[branch] + d * s[branch])
    _divert(flow, work.removed, work.transfer, work.counts[REMOVALS])


@inlined
def follow_flows(shift: np.ndarray, work: Work) -> None:
    """As `find_flows`, at the cost of only the injections that have changed since the last call."""
    flow, intact, injection, before = (
        work.branch[FLOW],
        work.branch[INTACT_FLOW],
        work.bus[INJECTION],
        work.bus[INJECTED],
    )
    for bus in range(injection.size):
        change, before[bus], factors = injection[bus] - before[bus], injection[bus], shift[bus]
        for branch in range(flow.size if change else 0):
            intact[branch] += change * factors[branch]
    for branch in range(flow.size):
        flow[branch] = intact[branch]
    _divert(flow, work.removed, work.transfer, work.counts[REMOVALS])
