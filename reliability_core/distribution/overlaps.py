"""Interruptions that need several faults at once, in networks with loops.

The network is searched at each overlap, so cuts of every order count and none is enumerated.
"""

from typing import NamedTuple

import numpy as np

from gridrisk.reliability_core.compiled import kernel
from gridrisk.reliability_core.distribution.meshed import Mesh, restoration_h, supplied


class Loops(NamedTuple):
    mesh: Mesh
    cohort_bus: np.ndarray
    switching_h: np.ndarray  # per element; empty if times belong to the devices


@kernel
def joint_outages(loops: Loops, modes: np.ndarray, faults: np.ndarray, first: int, end: int, race: bool) -> np.ndarray:
    """Rows of (fault, cohort, hours): who among `first:end` a fault cuts off jointly with earlier ones."""
    mesh = loops.mesh
    outages = [0.0 for _ in range(0)]
    down = [0 for _ in range(0)]  # faults under repair, the soonest to end first
    for k in range(faults.size):
        fault = faults[k]
        mode = modes[fault["mode"]]
        element, time = mode["element"], fault["time"]
        if mesh.loop[element] < 0 or mode["repair_h"] == 0.0:
            continue
        while down and faults[down[0]]["time"] + faults[down[0]]["repair_h"] <= time:
            down.pop(0)
        place = 0
        for j in down:
            place += faults[j]["time"] + faults[j]["repair_h"] < time + fault["repair_h"]
        down.insert(place, k)
        if len(down) == 1:
            continue
        group = [j for j in down if mesh.loop[modes[faults[j]["mode"]]["element"]] == mesh.loop[element]]
        if len(group) == 1:
            continue

        failed = np.array([np.int64(modes[faults[j]["mode"]]["element"]) for j in group])
        level = restoration_h(mesh, failed)
        before = supplied(mesh, failed[failed != element], -1.0)
        # Follow the repairs until each bus has a path through ties, and a closed one, again.
        tied_after, closed_after = np.full(level.size, np.inf), np.full(level.size, np.inf)
        exit_rate = 0.0
        for step, j in enumerate(group):
            exit_rate += 1.0 / modes[faults[j]["mode"]]["repair_h"]
            hours = faults[j]["repair_h"] + (faults[j]["time"] - time)
            for bus, then in enumerate(restoration_h(mesh, failed[step + 1 :])):
                if then < np.inf:
                    tied_after[bus] = min(tied_after[bus], hours)
                if then < 0.0:
                    closed_after[bus] = min(closed_after[bus], hours)
        for cohort in range(first, end):
            bus = loops.cohort_bus[cohort]
            if level[bus] == np.inf:
                outages.extend([float(k), float(cohort), tied_after[bus]])
            elif level[bus] >= 0.0 and before[bus]:
                by_device = loops.switching_h.size == 0
                hours = (level[bus] if by_device else loops.switching_h[element]) * fault["switching"]
                if race:
                    hours = min(hours, closed_after[bus])
                elif by_device and level[bus] * exit_rate >= 1.0:
                    hours = closed_after[bus]
                outages.extend([float(k), float(cohort), hours])
    return np.array(outages).reshape(-1, 3)
