"""From faults to yearly indices: the bookkeeping half of the sequential simulation.

A cohort is a set of load points that always lose supply together. Overlapping outages of a cohort
merge into one interruption, which is booked whole to the year in which it began.
"""

from typing import NamedTuple

import numpy as np

from gridrisk.reliability_core import HOURS_PER_YEAR
from gridrisk.reliability_core.compiled import inlined, kernel
from gridrisk.reliability_core.load_curves import energy_between

QUANTITIES = ("fic", "dic", "dmic", "cost_per_kw", "energy_per_kw", "maifi")
FIC, DIC, DMIC, COST, ENERGY, MAIFI = range(len(QUANTITIES))

# A row of `Effects`, over cohorts.
ROW = np.dtype(
    [("first", "u4"), ("waiting", "u4"), ("waiting_end", "u4"), ("end", "u4"), ("switching_h", "f8")], align=True
)
# Durations up to `edge_h` and above the previous edge. Within a bin each cost curve is a straight line.
BIN = np.dtype([("edge_h", "f8"), ("cost", "f8", 3), ("slope", "f8", 3)], align=True)
BIN_LOOKUP_PER_H, BIN_LOOKUP_SIZE = 20.0, 2048

u64 = np.uint64  # unsigned indices spare the hot loops numba's test for negative ones


class Rules(NamedTuple):
    """How an interruption is counted and priced."""

    race: bool
    min_duration_h: float
    bins: np.ndarray
    first_bin: np.ndarray  # where to start looking, by duration × BIN_LOOKUP_PER_H
    shares: np.ndarray  # (cohort, customer class)
    load_curve: np.ndarray
    load_step_h: float


@inlined
def _bin_of(bins: np.ndarray, first_bin: np.ndarray, hours: float) -> np.uint64:
    index = u64(first_bin[u64(np.int64(min(hours * BIN_LOOKUP_PER_H, BIN_LOOKUP_SIZE - 1.0)))])
    while hours > bins[index]["edge_h"]:
        index += u64(1)
    return index


@inlined
def _prices(b: np.void, hours: float, energy: float) -> tuple[float, float, float]:
    return (
        energy * (b["cost"][0] + b["slope"][0] * hours),
        energy * (b["cost"][1] + b["slope"][1] * hours),
        energy * (b["cost"][2] + b["slope"][2] * hours),
    )


@kernel
def book(
    rules: Rules,
    modes: np.ndarray,
    rows: np.ndarray,
    faults: np.ndarray,
    joint: list[tuple[int, int, float]],
    first: int,
    tally: np.ndarray,
    bin_steps: np.ndarray,
) -> bool:
    """Add the faults' interruptions to `tally[year, cohort - first, quantity]`.

    The last fault only marks where the history ends. `bin_steps` holds the counts of interruptions
    by (cohort - first, bin) as differences between cohorts, so a range costs two steps. Returns
    False if the history ended before an interruption did.
    """
    bins, first_bin, shares = rules.bins, rules.first_bin, rules.shares[first:]
    curve, step_h, least_h, race = rules.load_curve, rules.load_step_h, rules.min_duration_h, rules.race
    horizon, cohorts = tally.shape[0] * HOURS_PER_YEAR, tally.shape[1]
    began, lasts = np.full(cohorts, -np.inf), np.zeros(cohorts)  # each cohort's latest unbooked interruption

    def settle(c: np.uint64) -> None:
        start, hours = began[c], lasts[c]
        if not 0.0 <= start < horizon:
            return
        year = u64(np.int64(start / HOURS_PER_YEAR))
        if hours < least_h:
            tally[year, c, MAIFI] += 1.0
            return
        index, energy = _bin_of(bins, first_bin, hours), energy_between(curve, step_h, start, hours)
        price = _prices(bins[index], hours, energy)
        tally[year, c, FIC] += 1.0
        tally[year, c, DIC] += hours
        tally[year, c, DMIC] = max(tally[year, c, DMIC], hours)
        tally[year, c, COST] += shares[c, 0] * price[0] + shares[c, 1] * price[1] + shares[c, 2] * price[2]
        tally[year, c, ENERGY] += energy
        bin_steps[c, index] += 1
        bin_steps[c + u64(1), index] -= 1

    def interrupt(c: np.uint64, time: float, hours: float) -> None:
        if time - began[c] <= lasts[c]:
            lasts[c] = max(lasts[c], time - began[c] + hours)
        else:
            settle(c)
            began[c], lasts[c] = time, hours

    busy_until, next_joint, joints = -np.inf, 0, len(joint)
    for k in range(faults.size - 1):
        fault = faults[u64(k)]
        time, repair_h, mode = fault["time"], fault["repair_h"], modes[fault["mode"]]
        counted = 0.0 <= time < horizon
        year = u64(np.int64(time / HOURS_PER_YEAR))
        alone = counted and time > busy_until
        for r in range(mode["first_row"], mode["end_row"]):
            row = rows[u64(r)]
            # Rows of shared elements reach past this part's cohorts.
            low = u64(min(max(np.int64(row["first"]) - first, 0), cohorts))
            waiting = u64(min(max(np.int64(row["waiting"]) - first, 0), cohorts))
            waiting_end = u64(min(max(np.int64(row["waiting_end"]) - first, 0), cohorts))
            high = u64(min(max(np.int64(row["end"]) - first, 0), cohorts))
            switched_h = row["switching_h"] * fault["switching"]
            if race:
                switched_h = min(switched_h, repair_h)
            back = time + max(repair_h, switched_h)

            if mode["repair_h"] == 0.0:
                for c in range(low, high):
                    if counted and time - began[c] > lasts[c]:  # no one sees a blink in the dark
                        tally[year, c, MAIFI] += 1.0
                continue
            busy_until = max(busy_until, back)
            if not (alone and back < faults[u64(k + 1)]["time"] and min(repair_h, switched_h) >= least_h):
                for c in range(low, high):
                    interrupt(c, time, repair_h if waiting <= c < waiting_end else switched_h)
                continue

            # Nearly every fault overlaps no other: work out its two durations once for all cohorts.
            repair_bin, switched_bin = _bin_of(bins, first_bin, repair_h), _bin_of(bins, first_bin, switched_h)
            bin_steps[low, switched_bin] += 1
            bin_steps[waiting, switched_bin] -= 1
            bin_steps[waiting, repair_bin] += 1
            bin_steps[waiting_end, repair_bin] -= 1
            bin_steps[waiting_end, switched_bin] += 1
            bin_steps[high, switched_bin] -= 1
            repair_energy = energy_between(curve, step_h, time, repair_h)
            switched_energy = energy_between(curve, step_h, time, switched_h)
            waited = (repair_h, repair_energy, *_prices(bins[repair_bin], repair_h, repair_energy))
            switched = (switched_h, switched_energy, *_prices(bins[switched_bin], switched_h, switched_energy))
            for c in range(low, high):
                hours, energy, p0, p1, p2 = waited if c - waiting < waiting_end - waiting else switched
                tally[year, c, FIC] += 1.0
                tally[year, c, DIC] += hours
                tally[year, c, DMIC] = max(tally[year, c, DMIC], hours)
                tally[year, c, COST] += shares[c, 0] * p0 + shares[c, 1] * p1 + shares[c, 2] * p2
                tally[year, c, ENERGY] += energy
        if joints:
            busy_until = max(busy_until, time + repair_h)
            while next_joint < joints and joint[next_joint][0] == k:
                _, cohort, hours = joint[next_joint]
                interrupt(u64(cohort - first), time, hours)
                busy_until = max(busy_until, time + hours)
                next_joint += 1

    for c in range(u64(cohorts)):
        if 0.0 <= began[c] < horizon and began[c] + lasts[c] >= faults[-1]["time"]:
            return False
        settle(c)
    return True
