"""When the elements fail: the random half of the sequential simulation."""

from typing import NamedTuple

import numpy as np

from gridrisk.reliability_core.compiled import kernel
from gridrisk.reliability_core.laws import EXPONENTIAL, draw, draw_in_progress
from gridrisk.reliability_core.streams import State, choose, exponential, open_stream, stream_key, uniform

PURPOSE = stream_key("distribution faults")

MODE = np.dtype(
    [
        ("up_h", "f8"),
        ("repair_h", "f8"),  # 0 marks a momentary fault
        ("element", "i4"),
        ("failure_law", "u4"),
        ("repair_law", "u4"),
        ("switching_law", "u4"),
        ("first_row", "u4"),
        ("end_row", "u4"),
    ],
    align=True,
)
POOL = np.dtype([("key", "u8"), ("gap_h", "f8"), ("first_mode", "i8"), ("end_mode", "i8")], align=True)
# `switching` has mean 1: each row of the fault's effects scales it by its own time.
FAULT = np.dtype([("time", "f8"), ("repair_h", "f8"), ("switching", "f8"), ("mode", "u8")], align=True)


class Failures(NamedTuple):
    """Failure modes in pools, each with its own random stream.

    A feeder's modes with exponential up times are one pool. Every other mode is a pool by itself,
    so an element shared by feeders has the same history in all of them.
    """

    modes: np.ndarray
    pools: np.ndarray
    keep: np.ndarray  # with `alias`, each pool's table for choosing the mode that fails
    alias: np.ndarray
    laws: np.ndarray


@kernel
def _start_down(
    state: State, failures: Failures, mode: int, start: float, fault: np.void
) -> tuple[float, State]:
    """Fill in the fault of a mode found under repair at `start`, and return when the repair ends."""
    m = failures.modes[mode]
    age, length, state = draw_in_progress(state, failures.laws, m["repair_law"])
    fault["switching"], state = draw(state, failures.laws, m["switching_law"])
    fault["time"], fault["repair_h"], fault["mode"] = start - age * m["repair_h"], length * m["repair_h"], mode
    return fault["time"] + fault["repair_h"], state


@kernel
def _pool_faults(
    state: State, failures: Failures, pool: np.void, start: float, until: float, faults: np.ndarray
) -> int:
    """Write a pool's faults and return how many, which is `faults.size` if they did not fit."""
    first, end, gap_h = pool["first_mode"], pool["end_mode"], pool["gap_h"]
    modes, keep, alias = failures.modes[first:end], failures.keep[first:end], failures.alias[first:end]
    laws, count = failures.laws, 0
    up_at = np.full(modes.size, start)
    for k in range(modes.size):
        chance, state = uniform(state)
        if chance * (modes[k]["up_h"] + modes[k]["repair_h"]) < modes[k]["repair_h"] and count < faults.size:
            up_at[k], state = _start_down(state, failures, first + k, start, faults[count])
            count += 1

    ageing = laws[modes[0]["failure_law"], 0] != EXPONENTIAL
    time = start
    while count < faults.size:
        if not ageing:
            # One Poisson stream for the pool; dropping arrivals at elements still down thins it exactly.
            gap, state = exponential(state)
            time += gap * gap_h
        elif count:
            gap, state = draw(state, laws, modes[0]["failure_law"])
            time = up_at[0] + gap * gap_h
        else:
            age, length, state = draw_in_progress(state, laws, modes[0]["failure_law"])
            time = start + (length - age) * gap_h
        if time >= until:
            break
        chosen, state = choose(state, keep, alias)
        if time < up_at[chosen]:
            continue
        mode, fault = modes[chosen], faults[np.uint64(count)]
        repair, state = draw(state, laws, mode["repair_law"])
        switching, state = draw(state, laws, mode["switching_law"])
        repair *= mode["repair_h"]
        up_at[chosen] = time + repair
        fault["time"], fault["repair_h"], fault["switching"] = time, repair, switching
        fault["mode"] = np.uint64(first) + chosen
        count += 1
    return count


@kernel
def fault_history(
    failures: Failures, pools: np.ndarray, seed: int, span: int, start: float, until: float, faults: np.ndarray
) -> int:
    """Fill `faults` with the pools' faults in time order, from a stationary state at `start`.

    Returns how many, or -1 if `faults` is too short. The entry after the last has the time `until`.
    A later `until` only appends to the history.
    """
    count = 0
    for index in pools:
        pool = failures.pools[index]
        state = open_stream(seed, PURPOSE, span, pool["key"])
        count += _pool_faults(state, failures, pool, start, until, faults[count:])
    if count == faults.size:
        return -1
    faults[count]["time"] = until
    for k in range(1, count):
        if faults[k]["time"] < faults[k - 1]["time"]:
            unsorted = faults[:count].copy()
            times = np.array([fault["time"] for fault in unsorted])
            for place, source in enumerate(np.argsort(times, kind="mergesort")):
                faults[place] = unsorted[source]
            break
    return count
