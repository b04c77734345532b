"""A schematic of the network: each load point on its own line, to the right of what feeds it."""

from dataclasses import dataclass

import numpy as np

from gridrisk.reliability_core.distribution.network import SUPPLY, Network


@dataclass(frozen=True)
class Layout:
    """Positions per bus, NaN where a bus is not drawn, and the (upstream, downstream) buses of each line."""

    x: np.ndarray
    y: np.ndarray
    lines: np.ndarray


def supply_tree(network: Network) -> tuple[np.ndarray, np.ndarray]:
    """Buses nearest first, and each one's parent. Breadth first, so that a loop opens in its middle."""
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import breadth_first_order

    e, size = network.elements, network.buses.size
    closed = ~e.is_tie
    graph = coo_array((np.ones(closed.sum()), (e.from_bus[closed], e.to_bus[closed])), (size, size))
    return breadth_first_order(graph.tocsr(), SUPPLY, directed=False)


def lay_out(parent: np.ndarray, wanted: np.ndarray) -> Layout:
    """Draw the paths from the sources to the `wanted` buses. A chain with nothing on it is one line."""
    children: dict[int, list[int]] = {SUPPLY: []}
    shown = set(wanted.tolist())
    for bus in dict.fromkeys(wanted.tolist()):
        below: list[int] = []
        while bus not in children:
            children[bus], below, bus = below, [bus], int(parent[bus])
        children[bus] += below

    x, y = np.full(parent.size, np.nan), np.full(parent.size, np.nan)
    lines, row = [], 0
    pending = [(bus, SUPPLY) for bus in reversed(children[SUPPLY])]
    while pending:
        bus, above = pending.pop()
        if above == SUPPLY:
            x[bus] = 0
        else:
            while bus not in shown and len(children[bus]) == 1:
                bus = children[bus][0]
            x[bus] = x[above] + 1
            lines.append((above, bus))
        y[bus] = row
        row += not children[bus]
        pending += [(child, bus) for child in reversed(children[bus])]
    return Layout(x, y, np.array(lines, dtype=int).reshape(-1, 2))
