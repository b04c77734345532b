"""Fault effects of a radial network that is restored in stages: device by device, or as far as its ties can carry."""

import numpy as np

from gridrisk.reliability_core.compiled import kernel
from gridrisk.reliability_core.distribution.effects import Effects, device_times, timed_effects
from gridrisk.reliability_core.distribution.network import SUPPLY, Network, Operation
from gridrisk.reliability_core.distribution.restoration import Marks, Zones, list_feeds, mark_restoration
from gridrisk.reliability_core.distribution.topology import Topology, pieces
from gridrisk.reliability_core.graphs import Tree


@kernel
def _zone_tree(tree: Tree, isolates: np.ndarray, load_bus: np.ndarray) -> tuple[np.ndarray, ...]:
    """Each bus's zone; each zone's head, parent, end and range of load points; and their order."""
    buses = tree.parent.size
    zone, own, first = np.full(buses, -1, np.int32), np.zeros(buses, np.int32), np.zeros(buses, np.int32)
    head, parent = np.zeros(buses, np.int32), np.zeros(buses, np.int32)
    ranges = np.zeros((buses, 2), np.int32)
    for bus in load_bus:
        own[bus] += 1
    zone[SUPPLY], count, passed = 0, 1, own[SUPPLY]
    for bus in tree.order[1:]:
        zone[bus] = zone[tree.parent[bus]]
        if isolates[tree.parent_edge[bus]]:
            head[count], parent[count], ranges[count, 0] = tree.parent_edge[bus], zone[bus], passed
            zone[bus], count = count, count + 1
        first[bus], passed = passed, passed + own[bus]
        ranges[zone[bus], 1] = passed
    end = np.arange(1, count + 1, dtype=np.int32)
    for k in range(count - 1, 0, -1):
        end[parent[k]] = max(end[parent[k]], end[k])
        ranges[parent[k], 1] = max(ranges[parent[k], 1], ranges[k, 1])
    order = np.empty(load_bus.size, np.int32)
    for point, bus in enumerate(load_bus):
        order[first[bus]] = point
        first[bus] += 1
    return zone, head[:count], parent[:count], end, ranges[:count], order


@kernel
def _spell_out(marks: Marks, end: np.ndarray, ranges: np.ndarray, fault_zone: np.ndarray) -> tuple[np.ndarray, ...]:
    """A row for each run of load points with the same time: the fault, the run's start and end, and the time."""
    room = 2 * marks.start[-1]
    starts, ends, hours = np.empty(room, np.int32), np.empty(room, np.int32), np.empty(room)
    first, nest, count = np.zeros(end.size + 1, np.int64), np.empty(end.size, np.int32), 0
    for zone in range(end.size):
        mark, last, depth, place = marks.start[zone], marks.start[zone + 1], 0, 0
        while mark < last or depth:
            enters = mark < last and (depth == 0 or marks.zone[mark] < end[marks.zone[nest[depth - 1]]])
            until = ranges[marks.zone[mark], 0] if enters else ranges[marks.zone[nest[depth - 1]], 1]
            if depth and place < until:
                if count == first[zone] or hours[count - 1] != marks.hours[nest[depth - 1]]:
                    starts[count], hours[count], count = place, marks.hours[nest[depth - 1]], count + 1
                ends[count - 1] = until
            if enters:
                nest[depth] = mark
            place, mark, depth = until, mark + enters, depth + (1 if enters else -1)
        first[zone + 1] = count
    total = 0
    for zone in fault_zone:
        total += first[zone + 1] - first[zone]
    fault, run, row = np.empty(total, np.int64), np.empty(total, np.int64), 0
    for k, zone in enumerate(fault_zone):
        for own in range(first[zone], first[zone + 1]):
            fault[row], run[row], row = k, own, row + 1
    return fault, starts[run], ends[run], hours[run]


def zone_ties(network: Network, operation: Operation, zone: np.ndarray) -> tuple[np.ndarray, ...]:
    """Each usable tie's element, its two zones, when it can feed each, and its spare capacity.

    `zone` is -1 for a bus that only ties reach. Ties that meet on such an island act as one, the slower.
    """
    e = network.elements
    ties = np.flatnonzero(e.is_tie & (operation.ties != "none"))
    buses, hours = np.column_stack([e.from_bus[ties], e.to_bus[ties]]), device_times(network, operation)[1][ties]
    ends, hours = zone[buses], np.column_stack([np.where(e.one_way[ties], np.inf, hours), hours])
    if operation.ties == "ideal":
        ends = np.maximum(ends, 0)
    elif (ends < 0).any():
        ends = np.where(ends < 0, -1 - pieces(network, e.is_tie)[buses], ends)
        for island in np.unique(ends[ends < 0]):
            meets = ends == island
            tie, side = np.nonzero(meets & ~meets[:, ::-1])
            a, b = np.triu_indices(tie.size, 1)
            outer, into, out = ends[tie, 1 - side], hours[tie, side], hours[tie, 1 - side]
            through = np.column_stack([np.maximum(out[a], into[b]), np.maximum(out[b], into[a])])
            kept = ~meets.any(axis=1)
            ends = np.vstack([ends[kept], np.column_stack([outer[a], outer[b]])])
            ties, hours = np.append(ties[kept], ties[tie[a]]), np.vstack([hours[kept], through])
    return ties, ends.astype(np.int32), hours, np.full(ties.size, np.inf) if e.spare_kw is None else e.spare_kw[ties]


def staged_effects(network: Network, topology: Topology, operation: Operation) -> Effects:
    e, points = network.elements, network.load_points
    zone, head, parent, end, ranges, order = _zone_tree(topology.tree, e.isolates, points.bus)
    isolation_h, transfer_h = device_times(network, operation)
    protects, load_kw = e.protects[head], np.bincount(zone[points.bus], np.nan_to_num(points.load_kw), head.size)
    protects[0] = True
    zones = Zones(parent, end, protects, isolation_h[head], transfer_h[head], load_kw, head)
    feeds = list_feeds(head.size, *zone_ties(network, operation, zone)[1:], operation.ties == "ideal")

    failing = np.flatnonzero(e.fails & (zone[topology.site] > 0))
    fault_zone = zone[topology.site[failing]]
    faulty = np.bincount(fault_zone, minlength=head.size) > 0
    marks = mark_restoration(zones, feeds, faulty, operation.upstream_restoration)
    fault, starts, ends, hours = _spell_out(marks, end, ranges, fault_zone)
    return timed_effects(network, operation, order, failing[fault], starts, ends, hours)
