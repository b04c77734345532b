"""Fault effects by graph search: for loops and one-way elements."""

from typing import NamedTuple

import numpy as np

from gridrisk.reliability_core import LimitError
from gridrisk.reliability_core.compiled import kernel
from gridrisk.reliability_core.distribution.effects import Effects, device_times, runs, timed_effects
from gridrisk.reliability_core.distribution.network import SUPPLY, Network, Operation
from gridrisk.reliability_core.distribution.topology import Topology, pieces
from gridrisk.reliability_core.graphs import Graph, link, reach

MAX_BUS_VISITS = 10_000_000_000


class Mesh(NamedTuple):
    """What a search needs to tell who has supply while some elements are under repair."""

    paths: Graph  # every way that power may flow, ties included
    tie_h: np.ndarray  # per element: -1 if closed, else when the tie can be closed (infinity: never)
    levels: np.ndarray  # the distinct times at which switching can restore someone
    zone: np.ndarray  # per bus, the piece of network that is isolated as one
    fault_zone: np.ndarray  # per element, the zone that its fault takes out, or -1 for itself alone
    loop: np.ndarray  # per element, the loops in which it can be one of several in a cut, or -1


def build_mesh(network: Network, topology: Topology, operation: Operation) -> Mesh:
    e, tree = network.elements, topology.tree
    index = np.arange(e.ids.size)
    tail, head, one_way = e.from_bus, e.to_bus, e.one_way
    if operation.ties == "ideal":  # each end that can receive power is fed straight from the supply
        back = np.flatnonzero(e.is_tie & ~e.one_way)
        tail = np.concatenate([np.where(e.is_tie, SUPPLY, tail), np.full(back.size, SUPPLY)])
        head, index = np.concatenate([head, e.from_bus[back]]), np.concatenate([index, back])
        one_way = np.concatenate([one_way | e.is_tie, np.ones(back.size, bool)])
    device_h = device_times(network, operation)[0]
    tie_h = np.where(e.is_tie, np.inf if operation.ties == "none" else device_h, -1.0)

    zone = pieces(network, e.protects | e.is_tie | np.isfinite(device_h))
    alone = (topology.loop >= 0) & (operation.loop_faults == "self_clearing")
    # A zone joins a cut only if it lies inside the loops; holding their entrance, it is a cut alone.
    zones, first = np.unique(zone[tree.order[1:]], return_index=True)
    zone_loop = np.full(zone.max() + 1, -1, np.int32)
    zone_loop[zones] = topology.loop[tree.parent_edge[tree.order[1:][first]]]
    fault_zone = zone[topology.site]
    return Mesh(
        link(network.buses.size, tail, head, index, one_way),
        tie_h,
        np.unique(device_h[np.isfinite(device_h)]),
        zone,
        np.where(alone, -1, fault_zone).astype(np.int32),
        np.where(alone, topology.loop, zone_loop[fault_zone]).astype(np.int32),
    )


@kernel
def supplied(mesh: Mesh, failed: np.ndarray, hours: float) -> np.ndarray:
    """Which buses have supply with `failed` isolated, using the ties that close within `hours`."""
    barred_edge, barred_bus = np.empty(mesh.tie_h.size, np.bool_), np.zeros(mesh.zone.size, np.bool_)
    for element in range(barred_edge.size):
        barred_edge[element] = mesh.tie_h[element] > hours
    for element in failed:
        barred_edge[element] = True
        if mesh.fault_zone[element] >= 0:
            for bus in range(barred_bus.size):
                barred_bus[bus] |= mesh.zone[bus] == mesh.fault_zone[element]
    return reach(mesh.paths, SUPPLY, barred_edge, barred_bus)


@kernel
def restoration_h(mesh: Mesh, failed: np.ndarray) -> np.ndarray:
    """Per bus, with `failed` isolated: -1 if a closed path is left, else when a tie can feed it."""
    hours = np.full(mesh.zone.size, np.inf)
    for step in range(-1, mesh.levels.size):
        level = mesh.levels[step] if step >= 0 else -1.0
        live, dark = supplied(mesh, failed, level), False
        for bus in range(hours.size):
            if live[bus]:
                hours[bus] = min(hours[bus], level)
            dark |= not live[bus]
        if not dark:
            break
    return hours


def depth_first_order(network: Network, topology: Topology) -> np.ndarray:
    """Load points in an order that keeps those behind the same element together."""
    rank = np.zeros(network.buses.size, int)
    rank[topology.tree.order] = np.arange(topology.tree.order.size)
    return np.argsort(rank[network.load_points.bus], kind="stable").astype(np.int32)


def searched_effects(network: Network, topology: Topology, operation: Operation, mesh: Mesh) -> Effects:
    """Trip the protection around each fault, then try the devices from the quickest to the slowest."""
    e = network.elements
    order = depth_first_order(network, topology)
    load_bus, device_h = network.load_points.bus[order], device_times(network, operation)[0]
    protects, is_tie, nowhere = e.protects, e.is_tie, np.zeros(network.buses.size, bool)

    def outage(element: int) -> np.ndarray:
        if mesh.fault_zone[element] < 0:
            return restoration_h(mesh, np.array([element]))[load_bus]
        site = topology.site[element]
        live = reach(mesh.paths, SUPPLY, is_tie, reach(topology.closed, site, protects, nowhere))
        hours = np.where(live, -1.0, np.inf)
        left_off = nowhere
        if not operation.upstream_restoration:
            left_off = reach(mesh.paths, SUPPLY, is_tie, reach(topology.closed, site, e.isolates, nowhere)) & ~live
        for level in mesh.levels[::-1]:
            isolated = reach(topology.closed, site, device_h <= level, live) | left_off
            hours[reach(mesh.paths, SUPPLY, mesh.tie_h > level, isolated) & ~live] = level
        return hours[load_bus]

    failing = np.flatnonzero(e.fails & (topology.tree.parent[topology.site] >= 0))
    places = np.where(mesh.fault_zone[failing] < 0, -1 - failing, mesh.fault_zone[failing])
    visits = np.unique(places).size * (mesh.levels.size + 1) * network.buses.size
    if visits > MAX_BUS_VISITS:
        raise LimitError(
            f"searching this network takes {visits:.2g} bus visits and the limit is {MAX_BUS_VISITS:.0g}; "
            "study its feeders separately, or use fewer distinct device times"
        )
    known: dict[int, tuple[np.ndarray, ...]] = {}
    rows: list[tuple[np.ndarray, ...]] = [(np.zeros(0, int), np.zeros(0, int), np.zeros(0, int), np.zeros(0))]
    for element, place in zip(failing.tolist(), places.tolist(), strict=True):
        if place not in known:
            hours = outage(element)
            starts, ends = runs(hours)
            hit = hours[starts] >= 0
            known[place] = starts[hit], ends[hit], hours[starts[hit]]
        rows.append((np.full(known[place][0].size, element), *known[place]))
    failed, starts, ends, hours = (np.concatenate(column) for column in zip(*rows, strict=True))
    return timed_effects(network, operation, order, failed, starts, ends, hours)
