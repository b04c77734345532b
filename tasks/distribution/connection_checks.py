"""Checks on how a network is connected: sources, islands, loops and ties."""

from collections import defaultdict

import numpy as np

from gridrisk.reliability_core.distribution.faults import needs_search
from gridrisk.reliability_core.distribution.network import SUPPLY, Kind, Network
from gridrisk.reliability_core.distribution.topology import (
    Topology,
    pieces,
    supplied_buses,
    untimed_devices,
)
from gridrisk.tasks.distribution.study import NetworkStudy
from gridrisk.tasks.problems import MAX_SHOWN, listing, quoted
from gridrisk.tasks.reading.tables import Table
from gridrisk.tasks.text import Text


def _check_ties(network: Network, table: Table) -> None:
    e = network.elements
    ends = np.bincount(np.concatenate([e.from_bus, e.to_bus]), minlength=network.buses.size)
    ends[SUPPLY] = 0
    for column, buses in (("from_bus", e.from_bus), ("to_bus", e.to_bus)):
        for index in np.flatnonzero(e.is_tie & (ends[buses] == 1)):
            name = network.buses[buses[index]]
            hint = table.reading.suggest(name, (other for other in network.buses if other != name))
            way_out = "(leave to_bus empty for a tie to a supply outside this network)"
            table.reject(index, column, f"unknown bus {quoted(name)}: no other element ends there {way_out}{hint}")


def _check_islands(network: Network, topology: Topology, table: Table, point_table: Table) -> None:
    e, points, names = network.elements, network.load_points, network.buses
    dark = topology.tree.parent < 0
    dark[SUPPLY] = False
    if not dark.any():
        return
    island = pieces(network, e.is_tie)
    members, stranded = defaultdict(list), defaultdict(list)
    for index in np.flatnonzero(~e.is_tie & dark[e.to_bus]):
        members[island[e.to_bus[index]]].append(index)
    for index in np.flatnonzero(dark[points.bus]):
        stranded[island[points.bus[index]]].append(index)
    fed_by_tie, entered, live = (
        supplied_buses(network, through_ties=True),
        set(e.to_bus[~e.is_tie]),
        names[~dark],
    )

    for label, indices in members.items():
        # The likeliest slip is where the island starts: at a from_bus that nothing leads to.
        first = next((index for index in indices if e.from_bus[index] not in entered), indices[0])
        bus, cut_off = e.from_bus[first], points.ids[stranded[label]]
        if fed_by_tie[bus] and not cut_off.size:
            warning = Text(
                "Reached only through ties, so their faults interrupt no one: {}.",
                "Alcançados apenas por interligações, de modo que suas faltas não interrompem ninguém: {}.",
            )
            table.reading.warnings.append(warning.format(listing(e.ids[indices])))
            continue
        lost = f", which cuts off load points {listing(cut_off)}" if cut_off.size else ""
        cause = f"island: no closed path joins bus {quoted(names[bus])} of {e.ids[first]} to a source{lost}"
        table.reject(first, "from_bus", cause + table.reading.suggest(names[bus], live))
    for index in (index for label, own in stranded.items() if label not in members for index in own):
        point_table.reject(index, "bus", f"island: only open ties reach {points.ids[index]}")


def _loop_through(topology: Topology, network: Network, closing: int) -> list[int]:
    """The elements of the loop that `closing` closes. In a depth-first tree it leads to an ancestor."""
    tree, ends = topology.tree, [network.elements.from_bus[closing], network.elements.to_bus[closing]]
    for bus, top in (ends, ends[::-1]):
        loop = [closing]
        while bus not in (top, SUPPLY):
            loop.append(tree.parent_edge[bus])
            bus = tree.parent[bus]
        if bus == top:
            break
    return loop


def _check_loops(network: Network, topology: Topology, table: Table) -> None:
    e = network.elements
    # An element with an unknown kind, or a blank or repeated bus, is already reported; its loop would only mislead.
    faulty = (e.from_bus == e.to_bus) | (e.to_bus == SUPPLY) | ((e.from_bus == SUPPLY) & (e.kind != Kind.SOURCE))
    faulty |= table["kind"] == ""
    for closing in topology.closing[:MAX_SHOWN]:
        loop = sorted(_loop_through(topology, network, closing), reverse=True)  # late rows are often new
        if faulty[loop].any():
            continue
        between = " between two sources" if (e.kind[loop] == Kind.SOURCE).any() else ""
        cause = f"closed loop{between} through {listing(e.ids[loop], 10)}"
        table.reject(loop[0], "to_bus", f"{cause}; make its open point a tie, or set meshed: true if it runs closed")


def check_connections(
    network: Network, topology: Topology, table: Table, point_table: Table, study: NetworkStudy
) -> None:
    e = network.elements
    if not (e.kind == Kind.SOURCE).any():
        table.reading.add("no element is a source, so nothing is supplied", table.file, None, "kind")
        return
    _check_ties(network, table)
    _check_islands(network, topology, table, point_table)
    if study.meshed is None and topology.meshed:
        _check_loops(network, topology, table)
    if e.one_way.any():
        bus = network.load_points.bus
        for index in np.flatnonzero(~supplied_buses(network)[bus] & (topology.tree.parent[bus] >= 0)):
            point_table.reject(index, "bus", "island: every closed path to it runs against a one_way element")


def check_transfers(
    network: Network, topology: Topology, table: Table, point_table: Table, study: NetworkStudy
) -> None:
    """Each device that is operated has a time, and capacities are given only where they can be honoured."""
    e = network.elements
    if e.spare_kw is None and study.switching != "device":
        return
    limited = ~np.isnan(table["spare_capacity_kw"])
    untimed = untimed_devices(network, topology, study.operation)
    if needs_search(network, topology) and study.switching == "device" and study.restoration != "none":
        switches = (e.kind == Kind.SWITCH) | (e.is_tie & (study.ties != "none"))
        untimed = (switches | np.isin(e.kind, (Kind.BREAKER, Kind.RECLOSER))) & np.isinf(e.switching_h) & switches.any()
    reason = "with switching: device, each device needs its own time, or the study needs device_times"
    table.require("switching_time_h", untimed, reason)
    if e.spare_kw is None and e.transfer_h is None:
        return
    if needs_search(network, topology) and (study.meshed or not topology.meshed):
        cause = "needs a radial network in which only ties are one_way; leave this column empty"
        table.reading.add(cause, table.file, None, "spare_capacity_kw" if limited.any() else "transfer_time_h")
    for index in np.flatnonzero(limited & ~e.is_tie):
        table.reject(index, "spare_capacity_kw", "only a tie has a spare capacity")
    dark = (topology.tree.parent < 0) & (np.arange(network.buses.size) != SUPPLY)
    for index in np.flatnonzero(limited & e.is_tie & (dark[e.from_bus] | dark[e.to_bus])):
        table.reject(index, "spare_capacity_kw", "one end of this tie is reached only through ties; leave it empty")
    if limited.any() and np.isnan(point_table["average_load_kw"]).all():
        cause = "every load point needs one, to be compared with the ties' spare_capacity_kw"
        table.reading.add(cause, point_table.file, None, "average_load_kw")
