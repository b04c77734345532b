"""The shape of a network in normal operation: its tree, loops, islands and feeders."""

from dataclasses import dataclass

import numpy as np

from gridrisk.reliability_core.compiled import kernel
from gridrisk.reliability_core.distribution.network import SUPPLY, Kind, Network, Operation
from gridrisk.reliability_core.graphs import Graph, Tree, depth_first, link, nearest_marked, reach


@dataclass(frozen=True)
class Topology:
    closed: Graph  # every element but the ties
    tree: Tree
    closing: np.ndarray  # the elements left out of the tree: each closes a loop
    loop: np.ndarray  # per element, the set of joined loops that it lies on, or -1
    site: np.ndarray  # per element, the bus at which its faults count

    @property
    def meshed(self) -> bool:
        return self.closing.size > 0


def trace_network(network: Network) -> Topology:
    """Orient the network from its sources; the order of an element's two buses does not matter."""
    elements = network.elements
    closed = np.flatnonzero(~elements.is_tie)
    graph = link(network.buses.size, elements.from_bus[closed], elements.to_bus[closed], closed)
    tree = depth_first(graph, SUPPLY)
    fed = tree.order[1:]

    # A device belongs to the zone that it heads, so faults count on an element's load side.
    site = np.where(elements.is_tie, elements.from_bus, elements.to_bus)
    site[tree.parent_edge[fed]] = fed
    spare = ~elements.is_tie & (tree.parent[site] >= 0)
    spare[tree.parent_edge[fed]] = False
    closing = np.flatnonzero(spare)

    loop = np.full(elements.ids.size, -1, np.int32)
    if closing.size:
        rank = np.zeros(network.buses.size, int)
        rank[tree.order] = np.arange(tree.order.size)
        a, b = elements.from_bus[closing], elements.to_bus[closing]
        loop[closing] = tree.block[np.where(rank[a] > rank[b], a, b)]
        looped = fed[np.isin(tree.block[fed], loop[closing])]
        loop[tree.parent_edge[looped]] = tree.block[looped]
        site[loop >= 0] = elements.to_bus[loop >= 0]  # on a loop only the table can tell the sides apart
    return Topology(graph, tree, closing, loop, site)


def supplied_buses(network: Network, *, through_ties: bool = False) -> np.ndarray:
    """Which buses reach a source, respecting one-way elements."""
    e = network.elements
    graph = link(network.buses.size, e.from_bus, e.to_bus, np.arange(e.ids.size), e.one_way)
    return reach(graph, SUPPLY, e.is_tie & (not through_ties), np.zeros(network.buses.size, bool))


def pieces(network: Network, bounding: np.ndarray) -> np.ndarray:
    """Per bus, a label of all that it reaches without crossing a `bounding` element."""
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    e, size = network.elements, network.buses.size
    joined = coo_array((np.ones((~bounding).sum()), (e.from_bus[~bounding], e.to_bus[~bounding])), (size, size))
    return connected_components(joined, directed=False)[1].astype(np.int32)


def zone_heads(topology: Topology, bounding: np.ndarray) -> np.ndarray:
    """Per bus, the bus just below the nearest `bounding` element above it in the tree."""
    tree = topology.tree
    return nearest_marked(tree, bounding[tree.parent_edge] & (tree.parent >= 0))


@kernel
def _heads(tree: Tree, is_breaker: np.ndarray) -> np.ndarray:
    head = np.full(tree.parent.size, -1, np.int32)
    for bus in tree.order[1:]:
        above, edge = head[tree.parent[bus]], tree.parent_edge[bus]
        head[bus] = edge if above < 0 or (is_breaker[edge] and not is_breaker[above]) else above
    return head


def feeder_heads(network: Network, topology: Topology) -> np.ndarray:
    """Per bus, its head breaker: the first breaker or recloser from the source, else the source."""
    kind = network.elements.kind
    return _heads(topology.tree, (kind == Kind.BREAKER.value) | (kind == Kind.RECLOSER.value))


def independent_parts(network: Network, topology: Topology) -> np.ndarray:
    """Per bus, a label of the part that it can be simulated with: its feeder, or all that loops join."""
    if topology.meshed:
        return nearest_marked(topology.tree, topology.tree.parent == SUPPLY)
    return feeder_heads(network, topology)


@kernel
def sum_below(tree: Tree, amounts: np.ndarray) -> np.ndarray:
    """Per bus, its own amount and those of all the buses that it feeds."""
    sums = amounts.copy()
    for k in range(tree.order.size - 1, 0, -1):
        sums[tree.parent[tree.order[k]]] += sums[tree.order[k]]
    return sums


def below(topology: Topology, tops: np.ndarray, buses: np.ndarray) -> np.ndarray:
    """Whether `buses` are at or below `tops`, broadcast against each other."""
    tree = topology.tree
    rank = np.full(tree.parent.size, -1)
    rank[tree.order] = np.arange(tree.order.size)
    return (rank[tops] <= rank[buses]) & (rank[buses] < rank[tops] + sum_below(tree, np.ones(rank.size))[tops])


def untimed_devices(network: Network, topology: Topology, operation: Operation) -> np.ndarray:
    """The devices of a radial network that restoration would operate, but that have no time. Fuses need none."""
    e, tree = network.elements, topology.tree
    if operation.switching != "device" or operation.restoration == "none":
        return np.zeros(e.ids.size, bool)
    ties = e.is_tie & (operation.ties != "none")
    ends = np.bincount(np.append(e.from_bus[ties], e.to_bus[ties]), minlength=tree.parent.size)
    # A head breaker has to be opened only for a fault above it.
    source = nearest_marked(tree, tree.parent == SUPPLY)[topology.site]
    heads = feeder_heads(network, topology)
    shared = np.bincount(source, e.fails & (e.kind[heads[topology.site]] == Kind.SOURCE), ends.size)
    exposed = (heads[topology.site] != np.arange(e.ids.size)) | (shared[source] > 0)
    tied = (sum_below(tree, ends.astype(float))[topology.site] > 0) & exposed
    transfers = ties | (tied & np.isin(e.kind, (Kind.BREAKER, Kind.RECLOSER, Kind.SWITCH)))
    isolates = (e.kind == Kind.SWITCH) & operation.upstream_restoration
    transfer_h = e.switching_h if e.transfer_h is None else e.transfer_h
    return (transfers & np.isinf(transfer_h)) | (isolates & np.isinf(e.switching_h))
