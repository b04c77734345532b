"""When the elements fail: the random half of the sequential simulation."""

from typing import NamedTuple

import numpy as np

from gridrisk.reliability_core.compiled import hot_loop, inlined, kernel, likely
from gridrisk.reliability_core.distribution.weather import slow_down, wear_out
from gridrisk.reliability_core.laws import EXPONENTIAL, draw, draw_in_progress
from gridrisk.reliability_core.streams import State, choose, exponential, open_stream, stream_key, uniform

PURPOSE = stream_key("distribution faults")
Clock = tuple[float, float, float]  # start, mean gap between failures, end
Spells = np.ndarray | None  # of `weather_spells`; None compiles the loops without weather

MODE = np.dtype(
    [
        ("up_h", "f8"),
        ("repair_h", "f8"),  # 0 marks a momentary fault
        ("up_at", "f8"),  # scratch: when the latest repair ends
        ("keep", "f8"),  # with `alias`, the pool's table for choosing the mode that fails
        ("alias", "u4"),
        ("index", "u4"),
        ("element", "i4"),
        ("failure_law", "u4"),
        ("repair_law", "u4"),
        ("switching_law", "u4"),
        ("first_row", "u4"),
        ("end_row", "u4"),
    ],
    align=True,
)
POOL = np.dtype(
    [("key", "u8"), ("gap_h", "f8"), ("first_mode", "i8"), ("end_mode", "i8"), ("planned", "?")], align=True
)
# `switching` has mean 1: each row of the fault's effects scales it by its own time.
FAULT = np.dtype([("time", "f8"), ("repair_h", "f8"), ("switching", "f8"), ("mode", "u8")], align=True)


class Failures(NamedTuple):
    """Failure modes in pools, each with its own random stream.

    A feeder's modes with exponential up times are one pool. Every other mode is a pool by itself,
    so an element shared by feeders has the same history in all of them.
    """

    modes: np.ndarray
    pools: np.ndarray
    laws: np.ndarray
    plain: bool  # every law is exponential


@inlined
def _time(state: State, laws: np.ndarray | None, law: int) -> tuple[float, State]:
    if laws is None:
        return exponential(state)
    return draw(state, laws, law)


@inlined
def _fail(
    state: State, laws: np.ndarray | None, spells: Spells, spell: int, mode: np.void, time: float, fault: np.void
) -> State:
    repair, state = _time(state, laws, mode["repair_law"])
    fault["switching"], state = _time(state, laws, mode["switching_law"])
    fault["time"], fault["repair_h"], fault["mode"] = time, repair * mode["repair_h"], mode["index"]
    slow_down(spells, spell, fault)
    mode["up_at"] = time + fault["repair_h"]
    return state


@hot_loop
def _poisson_faults(
    state: State,
    laws: np.ndarray | None,
    spells: Spells,
    modes: np.ndarray,
    clock: Clock,
    faults: np.ndarray,
    count: int,
) -> int:
    """One Poisson stream for the pool; dropping the arrivals at elements still down thins it exactly.

    `laws` is None when all are exponential, which compiles a loop without the other laws in it.
    """
    time, gap_h, until = clock
    spell = 0
    while count < faults.size:
        gap, state = exponential(state)
        time, spell = wear_out(spells, spell, time, gap * gap_h)
        if not likely(time < until):
            break
        chosen, state = choose(state, modes)
        if likely(time >= modes[chosen]["up_at"]):
            state = _fail(state, laws, spells, spell, modes[chosen], time, faults[np.uint64(count)])
            count += 1
    return count


@hot_loop
def _ageing_faults(
    state: State, laws: np.ndarray, spells: Spells, mode: np.void, clock: Clock, faults: np.ndarray, count: int
) -> int:
    """Alternate one element's up and down times. Each repair leaves it as good as new."""
    time, up_h, until = clock
    spell = 0
    while count < faults.size:
        if count:
            life, state = draw(state, laws, mode["failure_law"])
            time, spell = wear_out(spells, spell, mode["up_at"], life * up_h)
        else:
            age, life, state = draw_in_progress(state, laws, mode["failure_law"])
            time, spell = wear_out(spells, spell, time, (life - age) * up_h)
        if time >= until:
            break
        state = _fail(state, laws, spells, spell, mode, time, faults[count])
        count += 1
    return count


@hot_loop
def _pool_faults(
    state: State, laws: np.ndarray, spells: Spells, modes: np.ndarray, clock: Clock, plain: bool, faults: np.ndarray
) -> int:
    """Write a pool's faults and return how many, which is `faults.size` if they did not fit."""
    count = 0
    for k in range(modes.size):
        mode = modes[k]
        mode["up_at"] = clock[0]
        chance, state = uniform(state)
        if chance * (mode["up_h"] + mode["repair_h"]) < mode["repair_h"] and count < faults.size:
            fault = faults[count]
            age, length, state = draw_in_progress(state, laws, mode["repair_law"])
            fault["switching"], state = draw(state, laws, mode["switching_law"])
            fault["time"], fault["repair_h"] = clock[0] - age * mode["repair_h"], length * mode["repair_h"]
            fault["mode"], mode["up_at"] = mode["index"], fault["time"] + fault["repair_h"]
            count += 1
    if plain:
        return _poisson_faults(state, None, spells, modes, clock, faults, count)
    if laws[modes[0]["failure_law"], 0] == EXPONENTIAL:
        return _poisson_faults(state, laws, spells, modes, clock, faults, count)
    return _ageing_faults(state, laws, spells, modes[0], clock, faults, count)


@kernel
def fault_history(
    failures: Failures,
    pools: np.ndarray,
    seed: int,
    span: int,
    start: float,
    until: float,
    faults: np.ndarray,
    spells: Spells = None,
) -> int:
    """Fill `faults` with the pools' faults in time order, from a stationary state at `start`.

    Returns how many, or -1 if `faults` is too short. The entry after the last has the time `until`.
    A later `until` only appends to the history. The modes' scratch field is overwritten.
    """
    count = 0
    for index in pools:
        pool = failures.pools[index]
        state = open_stream(seed, PURPOSE, span, pool["key"])
        modes, clock = failures.modes[pool["first_mode"] : pool["end_mode"]], (start, pool["gap_h"], until)
        if spells is None:
            count += _pool_faults(state, failures.laws, None, modes, clock, failures.plain, faults[count:])
        else:  # planned work knows only the last spell, which is normal weather without end
            felt = spells[spells.size - 1 if pool["planned"] else 0 :]
            count += _pool_faults(state, failures.laws, felt, modes, clock, failures.plain, faults[count:])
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
