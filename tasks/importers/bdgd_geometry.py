"""Where a BDGD's nodes stand, and the far sides of its open switches, which only position gives."""

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from gridrisk.tasks.importers.bdgd_layers import ENDS

REACH_M, EARTH_M = 2.0, 6_371_000.0


def in_degrees(points: np.ndarray) -> bool:
    """ANEEL's files are, but an export may have been projected."""
    return not (np.abs(points) > (180, 90)).any()


def metres(points: np.ndarray) -> np.ndarray:
    """Points in space whose distances are those on the ground."""
    if not in_degrees(points):
        return np.column_stack([points, np.zeros(len(points))])
    east, north = np.radians(points).T
    return EARTH_M * np.column_stack([np.cos(north) * np.cos(east), np.cos(north) * np.sin(east), np.sin(north)])


def node_positions(elements: pd.DataFrame) -> pd.DataFrame:
    """By node, x and y. A segment may be drawn either way, so it is turned to meet its neighbours."""
    placed = elements[elements[ENDS].notna().all(axis=1)]
    ends = placed[ENDS].to_numpy(float).reshape(-1, 2, 2)
    node, names = pd.factorize(placed[["from_bus", "to_bus"]].to_numpy(object).ravel())
    # Each end's witness is the next element at its node, and is itself if there is no other.
    order = np.argsort(node, kind="stable")
    first = np.searchsorted(node[order], node[order])
    following = first + (np.arange(node.size) - first + 1) % np.bincount(node)[node[order]]
    witness = np.empty_like(order)
    witness[order] = order[following] // 2
    seen = ends[witness.reshape(-1, 2)]  # by (element, node, the witness's end, axis)

    def miss(points: np.ndarray) -> np.ndarray:
        return np.linalg.norm(points[:, :, None] - seen, axis=3).min(axis=2).sum(axis=1)

    points = np.where((miss(ends[:, ::-1]) < miss(ends))[:, None, None], ends[:, ::-1], ends).reshape(-1, 2)
    return pd.DataFrame(points[np.unique(node, return_index=True)[1]], names, ["x", "y"])


def nodes_near(points: np.ndarray, positions: pd.DataFrame, reach_m: float = REACH_M) -> list[dict[str, float]]:
    """For each point, the nodes within reach of it, and how many metres away they are."""
    found: list[dict[str, float]] = [{} for _ in points]
    placed = np.flatnonzero(np.isfinite(points).all(axis=1))
    if placed.size and len(positions):
        space = metres(np.vstack([points[placed], positions.to_numpy(float)]))
        distance, nearest = KDTree(space[placed.size :]).query(space[: placed.size], 16, distance_upper_bound=reach_m)
        names = positions.index.to_numpy(object)
        for place, own, away in zip(placed, nearest, distance, strict=True):
            found[place] = dict(zip(names[own[away < np.inf]], away[away < np.inf].tolist(), strict=True))
    return found
