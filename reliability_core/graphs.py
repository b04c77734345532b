"""Graph searches on plain arrays, each in time linear in the size of the graph."""

from typing import NamedTuple

import numpy as np

from gridrisk.reliability_core.compiled import kernel


class Graph(NamedTuple):
    """Arcs leaving node v are `start[v]:start[v + 1]`; each has a target node and an edge label."""

    start: np.ndarray
    target: np.ndarray
    edge: np.ndarray


class Tree(NamedTuple):
    """A depth-first tree and the graph's biconnected blocks. Nodes not reached hold -1."""

    order: np.ndarray  # nodes reached, each before its descendants, which follow it without a break
    parent: np.ndarray
    parent_edge: np.ndarray
    gate: np.ndarray  # the nearest node that every path from the root to this one must cross
    block: np.ndarray  # of the parent edge, named by the block's first node after its gate


@kernel
def linked(nodes: int, tail: np.ndarray, head: np.ndarray, edges: np.ndarray, back: np.ndarray) -> Graph:
    start = np.zeros(nodes + 2, np.int32)
    for k in range(edges.size):
        start[tail[k] + 2] += 1
        start[head[k] + 2] += back[k]
    for node in range(nodes):
        start[node + 2] += start[node + 1]
    target, edge = np.empty(start[-1], np.int32), np.empty(start[-1], np.int32)
    for k in range(edges.size):
        for a, b in ((tail[k], head[k]), (head[k], tail[k])):
            target[start[a + 1]], edge[start[a + 1]] = b, edges[k]
            start[a + 1] += 1
            if not back[k]:
                break
    return Graph(start[:-1], target, edge)


def link(nodes: int, tail: np.ndarray, head: np.ndarray, edges: np.ndarray, one_way: np.ndarray | None = None) -> Graph:
    """A graph of the labelled edges tail-head, which run both ways unless marked `one_way`."""
    back = np.ones(edges.size, bool) if one_way is None else ~one_way
    return linked(nodes, *(np.asarray(a, dtype=np.int32) for a in (tail, head, edges)), back)


@kernel
def depth_first(graph: Graph, root: int) -> Tree:
    """Search an undirected graph, which may have parallel edges, by Hopcroft and Tarjan's method."""
    nodes = graph.start.size - 1
    parent, parent_edge = np.full(nodes, -1, np.int32), np.full(nodes, -1, np.int32)
    found, low = np.full(nodes, -1, np.int32), np.zeros(nodes, np.int32)
    order, cursor = np.empty(nodes, np.int32), graph.start[:-1].copy()
    order[0], found[root], count, node = root, 0, 1, root
    while node >= 0:
        arc = cursor[node]
        if arc == graph.start[node + 1]:
            above = parent[node]
            if above >= 0:
                low[above] = min(low[above], low[node])
            node = above
            continue
        cursor[node] += 1
        other = graph.target[arc]
        if found[other] < 0:
            parent[other], parent_edge[other] = node, graph.edge[arc]
            found[other] = low[other] = count
            order[count] = other
            count += 1
            node = other
        elif graph.edge[arc] != parent_edge[node]:
            low[node] = min(low[node], found[other])
    gate, block = np.full(nodes, -1, np.int32), np.full(nodes, -1, np.int32)
    for node in order[1:count]:
        above = parent[node]
        if low[node] >= found[above]:
            gate[node], block[node] = above, node
        else:
            gate[node], block[node] = gate[above], block[above]
    return Tree(order[:count], parent, parent_edge, gate, block)


@kernel
def reach(graph: Graph, origin: int, barred_edge: np.ndarray, barred_node: np.ndarray) -> np.ndarray:
    """Which nodes can be reached from `origin` without using a barred edge or entering a barred node."""
    seen = np.zeros(barred_node.size, np.bool_)
    pending = np.empty(barred_node.size, np.int32)
    seen[origin], pending[0], count = True, origin, 1
    while count:
        count -= 1
        node = pending[count]
        for arc in range(graph.start[node], graph.start[node + 1]):
            other = graph.target[arc]
            if not (seen[other] or barred_node[other] or barred_edge[graph.edge[arc]]):
                seen[other], pending[count] = True, other
                count += 1
    return seen


@kernel
def nearest_marked(tree: Tree, marked: np.ndarray) -> np.ndarray:
    """For each node, the nearest marked node at or above it; itself if there is none."""
    nearest = np.arange(marked.size, dtype=np.int32)
    for node in tree.order[1:]:
        if not marked[node] and marked[nearest[tree.parent[node]]]:
            nearest[node] = nearest[tree.parent[node]]
    return nearest
