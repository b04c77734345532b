"""From faults to yearly indices: the bookkeeping half of the sequential simulation.

A cohort is a set of load points that always lose supply together. Overlapping outages of a cohort
merge into one interruption, which is booked whole to the year in which it began.
"""

from typing import NamedTuple

import numpy as np

from gridrisk.reliability_core import HOURS_PER_YEAR
from gridrisk.reliability_core.compiled import hot_loop, inlined, likely
from gridrisk.reliability_core.distribution.interruptions import FORCED, NOTIFIED, PLANNED, Log, note
from gridrisk.reliability_core.load_curves import energy_between

QUANTITIES = ("fic", "dic", "dmic", "energy_per_kw", "cost_per_kw", "maifi")

# Records, since their fixed offsets spare the hot loops the registers that strides would take.
TOTALS = np.dtype([(name, "f8") for name in QUANTITIES], align=True)
SUMS = np.dtype([("fic", "f8"), ("dic", "f8"), ("dmic", "f8"), ("energy", "f8"), ("cost", "f8", 3)], align=True)
MIX = np.dtype([("shares", "f8", 3)], align=True)

# A row of `Effects`, over cohorts. Rows with the same bounds have the same `reach`.
BOUNDS = ("first", "waiting", "waiting_end", "end")
ROW = np.dtype([*((bound, "u4") for bound in BOUNDS), ("reach", "u8"), ("switching_h", "f8")], align=True)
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
    mixes: np.ndarray  # of customer classes, per cohort
    load_curve: np.ndarray
    load_step_h: float


class Ledger(NamedTuple):
    """Where one part's interruptions are booked. `tally` starts at its `first` cohort."""

    first: int
    tally: np.ndarray  # TOTALS by (year, cohort)
    bin_steps: np.ndarray  # counts by (cohort, bin), as differences between cohorts: a range is two steps
    sums: np.ndarray  # zeroed SUMS: for each reach, of the switched and then of the waiting
    touched: np.ndarray  # room for a row of each reach, and one more


@inlined
def _switched_h(row: np.void, fault: np.void, race: bool) -> float:
    return min(row["switching_h"] * fault["switching"], fault["repair_h"] if race else np.inf)


@inlined
def _measure(rules: Rules, start: float, hours: float, sums: np.void) -> np.uint64:
    """Add one interruption to `sums` and return its duration bin."""
    index = u64(rules.first_bin[u64(np.int64(min(hours * BIN_LOOKUP_PER_H, BIN_LOOKUP_SIZE - 1.0)))])
    while not likely(hours <= rules.bins[index]["edge_h"]):
        index += u64(1)
    energy, line = energy_between(rules.load_curve, rules.load_step_h, start, hours), rules.bins[index]
    sums["fic"] += 1.0
    sums["dic"] += hours
    sums["dmic"] = max(sums["dmic"], hours)
    sums["energy"] += energy
    for k in range(3):
        sums["cost"][k] += energy * (line["cost"][k] + line["slope"][k] * hours)
    return index


@inlined
def _post(sums: np.void, totals: np.void, mix: np.void) -> None:
    """Add `sums` to a cohort's totals for the year."""
    cost, shares = sums["cost"], mix["shares"]
    totals["cost_per_kw"] += shares[0] * cost[0] + shares[1] * cost[1] + shares[2] * cost[2]
    totals["fic"] += sums["fic"]
    totals["dic"] += sums["dic"]
    totals["dmic"] = max(totals["dmic"], sums["dmic"])
    totals["energy_per_kw"] += sums["energy"]


@inlined
def _clear(sums: np.void) -> None:
    sums["fic"] = sums["dic"] = sums["dmic"] = sums["energy"] = 0.0
    sums["cost"][0] = sums["cost"][1] = sums["cost"][2] = 0.0


@hot_loop
def _book_lone_faults(
    rules: Rules, modes: np.ndarray, rows: np.ndarray, faults: np.ndarray, k: int, ledger: Ledger
) -> int:
    """Book faults from `k` for as long as each is over before the next; return where that stops.

    This is nearly every fault. Those with the same reach are summed first and posted to their
    cohorts once a year, so a fault costs the same however many cohorts it interrupts.
    """
    first, tally, bin_steps, sums, touched = ledger
    mixes, end = rules.mixes, first + tally.shape[1]
    while k < faults.size - 1 and faults[k]["time"] < tally.shape[0] * HOURS_PER_YEAR:
        year = int(faults[k]["time"] / HOURS_PER_YEAR)
        new_year, reaches, lone = min((year + 1) * HOURS_PER_YEAR, faults[-1]["time"]), u64(0), True
        while faults[u64(k)]["time"] < new_year:
            fault = faults[u64(k)]
            time, repair_h, mode = fault["time"], fault["repair_h"], modes[fault["mode"]]
            lone = mode["end_row"] - mode["first_row"] == 1
            if not likely(lone):
                break
            row = rows[mode["first_row"]]
            switched_h = _switched_h(row, fault, rules.race)
            lone = (
                (time + max(repair_h, switched_h) < faults[u64(k + 1)]["time"])
                & (min(repair_h, switched_h) >= rules.min_duration_h)
                & (repair_h > 0.0)
                & (row["first"] >= first)
                & (row["end"] <= end)
            )
            if not likely(lone):
                break
            reach = row["reach"] * u64(2)
            touched[reaches] = mode["first_row"]
            reaches += u64(sums[reach]["fic"] == 0.0)
            switched_bin = _measure(rules, time, switched_h, sums[reach])
            bin_steps[row["first"], switched_bin] += 1
            bin_steps[row["end"], switched_bin] -= 1
            if row["waiting"] < row["waiting_end"]:
                repair_bin = _measure(rules, time, repair_h, sums[reach + u64(1)])
                bin_steps[row["waiting"], switched_bin] -= 1
                bin_steps[row["waiting"], repair_bin] += 1
                bin_steps[row["waiting_end"], repair_bin] -= 1
                bin_steps[row["waiting_end"], switched_bin] += 1
            k += 1
        totals = tally[year]
        for entry in range(reaches):
            row = rows[touched[entry]]
            reach, waiting = row["reach"] * u64(2), u64(row["waiting"])
            for c in range(u64(row["first"]), u64(row["end"])):
                waits = u64(c - waiting < row["waiting_end"] - waiting)
                _post(sums[reach + waits], totals[c - u64(first)], mixes[c])
            _clear(sums[reach])
            _clear(sums[reach + u64(1)])
        if not (lone and reaches):
            break
    return k


@hot_loop
def _note_lone_faults(log: Log, race: bool, modes: np.ndarray, rows: np.ndarray, faults: np.ndarray) -> None:
    """A pass of its own, since the booking loop has no registers to spare."""
    for k in range(faults.size):
        fault = faults[k]
        row, repair_h = rows[modes[fault["mode"]]["first_row"]], fault["repair_h"]
        bounds = row["first"], row["waiting"], row["waiting_end"], row["end"]
        note(log, fault["time"], bounds, (_switched_h(row, fault, race), repair_h), log.causes[fault["mode"]], True)


@inlined
def _settle(rules: Rules, ledger: Ledger, log: Log, cohort: int, pending: np.ndarray) -> None:
    start, hours, cause = pending[0, cohort], pending[1, cohort], int(pending[2, cohort])
    if not 0.0 <= start < ledger.tally.shape[0] * HOURS_PER_YEAR:
        return
    totals, sums = ledger.tally[int(start / HOURS_PER_YEAR), cohort], ledger.sums[0]
    if hours < rules.min_duration_h:
        totals["maifi"] += 1.0
        return
    index = _measure(rules, start, hours, sums)
    _post(sums, totals, rules.mixes[ledger.first + cohort])
    _clear(sums)
    ledger.bin_steps[ledger.first + cohort, index] += 1
    ledger.bin_steps[ledger.first + cohort + 1, index] -= 1
    own = ledger.first + cohort
    note(log, start, (own, own, own + 1, own + 1), (0.0, hours), cause, False)


@hot_loop
def book(
    rules: Rules,
    modes: np.ndarray,
    rows: np.ndarray,
    faults: np.ndarray,
    joint: np.ndarray,
    ledger: Ledger,
    pending: np.ndarray,
    log: Log,
) -> bool:
    """Add a history's interruptions to the ledger; False if the history ended before one of them did.

    The last fault only marks that end. `joint` holds the rows of `overlaps.joint_outages`, and
    `pending` is room for each cohort's latest interruption, which a later fault may yet extend.
    """
    first, tally = ledger.first, ledger.tally
    horizon, cohorts = tally.shape[0] * HOURS_PER_YEAR, tally.shape[1]
    began, lasts, causes = pending[0], pending[1], pending[2]
    for c in range(cohorts):
        began[c], lasts[c], causes[c] = -np.inf, 0.0, FORCED

    def interrupt(c: int, time: float, hours: float, cause: int) -> None:
        if time - began[c] <= lasts[c]:
            if causes[c] == NOTIFIED and cause != NOTIFIED and time - began[c] + hours > lasts[c]:
                causes[c] = PLANNED  # it has outlasted its announced window
            lasts[c] = max(lasts[c], time - began[c] + hours)
        else:
            _settle(rules, ledger, log, c, pending)
            began[c], lasts[c], causes[c] = time, hours, cause

    k, next_joint, busy_until = 0, 0, 0.0
    while True:
        if faults[k]["time"] > busy_until:
            stop = _book_lone_faults(rules, modes, rows, faults, k, ledger)
            if log.longer_than_h < np.inf:
                _note_lone_faults(log, rules.race, modes, rows, faults[k:stop])
            k = stop
        if k == faults.size - 1:
            break
        fault = faults[k]
        time, repair_h, mode = fault["time"], fault["repair_h"], modes[fault["mode"]]
        busy_until, cause = max(busy_until, time + repair_h), log.causes[fault["mode"]]
        if mode["first_row"] < mode["end_row"] and repair_h > 0.0 and 0.0 <= time < horizon:
            place = rows[mode["first_row"]]["first"]
            if first <= place < first + cohorts:  # once, though several parts may share the element
                note(log, time, (place, place, place, place), (0.0, 0.0), cause, True)
        for row in rows[mode["first_row"] : mode["end_row"]]:
            switched_h = _switched_h(row, fault, rules.race)
            busy_until = max(busy_until, time + switched_h)
            # The row of a shared element reaches past this part's cohorts.
            for c in range(max(row["first"] - first, 0), min(row["end"] - first, cohorts)):
                if mode["repair_h"] > 0.0:
                    waits = row["waiting"] <= first + c < row["waiting_end"]
                    interrupt(c, time, repair_h if waits else switched_h, cause)
                elif 0.0 <= time < horizon and time - began[c] > lasts[c]:  # no one sees a blink in the dark
                    tally[int(time / HOURS_PER_YEAR), c]["maifi"] += 1.0
        while next_joint < len(joint) and joint[next_joint, 0] == k:
            interrupt(int(joint[next_joint, 1]) - first, time, joint[next_joint, 2], cause)
            busy_until = max(busy_until, time + joint[next_joint, 2])
            next_joint += 1
        k += 1

    for c in range(cohorts):
        if 0.0 <= began[c] < horizon and began[c] + lasts[c] >= faults[-1]["time"]:
            return False
        _settle(rules, ledger, log, c, pending)
    return True
