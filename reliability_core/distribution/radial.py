"""Fault effects of a radial network, in linear time."""

import numpy as np

from gridrisk.reliability_core.compiled import kernel
from gridrisk.reliability_core.distribution.effects import Effects
from gridrisk.reliability_core.distribution.network import SUPPLY, Network, Operation
from gridrisk.reliability_core.distribution.topology import Topology, zone_heads
from gridrisk.reliability_core.graphs import depth_first, link


def _gates(network: Network, zone: np.ndarray, ties: str) -> np.ndarray:
    """Per zone, the nearest zone that all its supply must cross even with the ties closed."""
    elements = network.elements
    tail, head = zone[elements.from_bus], zone[elements.to_bus]
    usable = (tail != head) & (~elements.is_tie | (ties == "network"))
    tail, head = tail[usable], head[usable]
    if ties == "ideal":
        ends = zone[np.concatenate([elements.from_bus[elements.is_tie], elements.to_bus[elements.is_tie]])]
        tail, head = np.concatenate([tail, ends]), np.concatenate([head, np.full_like(ends, SUPPLY)])
    return depth_first(link(zone.size, tail, head, np.arange(tail.size)), SUPPLY).gate


@kernel
def _number(
    zones: np.ndarray, above: np.ndarray, stranded: np.ndarray, load_zone: np.ndarray, buses: int
) -> tuple[np.ndarray, np.ndarray]:
    """Number the load points so that each zone's subtree, and the part of it that waits, are ranges.

    A zone's own load points come first, then the branches that its fault strands, then those that a
    tie can feed. Returns the order, and (first, end of waiting, end) per zone.
    """
    own = np.zeros(buses, np.int32)
    for zone in load_zone:
        own[zone] += 1
    size, waiting = own.copy(), own.copy()
    for k in range(zones.size - 1, -1, -1):
        size[above[k]] += size[zones[k]]
        waiting[above[k]] += size[zones[k]] * stranded[k]
    ranges = np.zeros((buses, 3), np.int32)
    cursor = np.zeros((buses, 2), np.int32)  # next free position among the fed, and the stranded
    cursor[SUPPLY, 0] = waiting[SUPPLY]
    for k in range(zones.size):
        zone, side = zones[k], np.int64(stranded[k])
        first = cursor[above[k], side]
        cursor[above[k], side] += size[zone]
        ranges[zone, 0], ranges[zone, 1], ranges[zone, 2] = first, first + waiting[zone], first + size[zone]
        cursor[zone, 0], cursor[zone, 1] = first + waiting[zone], first + own[zone]
    order = np.empty(load_zone.size, np.int32)
    for point in range(load_zone.size - 1, -1, -1):
        own[load_zone[point]] -= 1
        order[ranges[load_zone[point], 0] + own[load_zone[point]]] = point
    return order, ranges


def radial_effects(network: Network, topology: Topology, operation: Operation) -> Effects:
    """Protection interrupts a subtree; of it, the fault's zone and what no tie can feed wait."""
    elements, tree = network.elements, topology.tree
    zone = zone_heads(topology, elements.isolates)
    zones = tree.order[1:][zone[tree.order[1:]] == tree.order[1:]]
    above = zone[tree.parent[zones]]
    stranded = _gates(network, zone, operation.ties)[zones] == above
    order, ranges = _number(zones, above, stranded, zone[network.load_points.bus], zone.size)

    failing = np.flatnonzero(elements.fails)
    site = topology.site[failing]
    tripped = ranges.take(zone_heads(topology, elements.protects)[site], axis=0)
    isolated = tripped[:, ::2] if operation.restoration == "none" else ranges.take(zone[site], axis=0)
    bounds = np.column_stack([tripped[:, 0], isolated[:, 0], isolated[:, 1], tripped[:, 2]])
    felt = np.flatnonzero(bounds[:, 0] < bounds[:, 3])
    return Effects(order, failing[felt], bounds.take(felt, axis=0), elements.switching_h[failing[felt]])
