"""Chronological histories of the equipment, as the stretches of time in which nothing fails or is repaired."""

import math
from typing import NamedTuple

import numpy as np

from gridrisk.reliability_core.compiled import hot_loop, inlined
from gridrisk.reliability_core.laws import EXPONENTIAL, draw, draw_in_progress
from gridrisk.reliability_core.streams import State, exponential, open_stream, uniform

WINDOW = 16  # steps that are first looked at together
_ONE = np.uint64(1)  # unsigned indices spare the test for a negative one


class Equipment(NamedTuple):
    keys: np.ndarray
    entry: np.ndarray  # (component, state): cumulative long-run probabilities
    moves: np.ndarray  # (component, from, to): cumulative chances of the next state
    stay: np.ndarray  # (component, state): the mean, in steps
    lost_mw: np.ndarray
    laws: np.ndarray  # of the times up and down


class Calendar(NamedTuple):
    """Time is in steps of the curve, from the start of a span's first window."""

    reserve: np.ndarray  # (forecast, step): capacity less demand with every unit whole; its end repeats its start
    least: np.ndarray  # (forecast, step): the least reserve in the window that starts there
    sparse: bool  # whether a stretch with reserve to spare is a success, as on a single node


class Scratch(NamedTuple):
    times: np.ndarray  # when each outage starts and ends
    condition: np.ndarray  # the state that each of those times begins
    first: np.ndarray  # each component's first entry in them
    cursor: np.ndarray
    due: np.ndarray
    state: np.ndarray
    exposure: np.ndarray  # by window
    risky: np.ndarray


class Stretches(NamedTuple):
    span: np.ndarray
    start: np.ndarray
    end: np.ndarray
    worst: np.ndarray  # the step of the curve with the least reserve
    states: np.ndarray


@inlined
def _choose(stream: State, cumulative: np.ndarray) -> tuple[int, State]:
    u, stream = uniform(stream)
    state = 0
    while cumulative[state] <= u:
        state += 1
    return state, stream


@hot_loop
def _draw_outages(
    equipment: Equipment, seed: int, purpose: int, span: int, start: float, end: float, s: Scratch
) -> bool:
    """List each component's outages from a stationary start. False if they do not fit."""
    count, times, condition, laws = 0, s.times, s.condition, equipment.laws
    memoryless = laws[0, 0] == laws[1, 0] == EXPONENTIAL
    for k in range(len(equipment.stay)):
        s.first[k], stay = count, equipment.stay[k]
        if stay[0] == np.inf:
            continue
        stream = open_stream(seed, purpose, span, equipment.keys[k])
        state, stream = _choose(stream, equipment.entry[k])
        age, length, stream = draw_in_progress(stream, laws, min(state, 1))
        now, until = start, start + (length - age) * stay[state]
        up, down, usual = stay[0], stay[1], memoryless and equipment.entry[k, 1] >= 1.0
        while True:
            while usual and not state and until < end and count + 2 <= times.size:  # the same, a cycle at a time
                repair, stream = exponential(stream)
                length, stream = exponential(stream)
                at, now = np.uint64(count), until + repair * down
                times[at], times[at + _ONE], condition[at], condition[at + _ONE] = until, min(now, end), 1, 0
                until, count = now + length * up, count + 2
            if state:
                if count + 2 > times.size:
                    return False
                times[count], times[count + 1], condition[count], condition[count + 1] = now, min(until, end), state, 0
                count += 2
            if until >= end:
                break
            state, stream = _choose(stream, equipment.moves[k, state])
            length, stream = draw(stream, laws, min(state, 1))
            now, until = until, until + length * stay[state]
    s.first[len(equipment.stay)] = count
    return True


@inlined
def _window(time: float) -> np.uint64:
    return np.uint64(np.int64(time * (1 / WINDOW)))


@hot_loop
def _drop_harmless(lost_mw: np.ndarray, least: np.ndarray, phase: int, end: float, s: Scratch) -> None:
    """Keep only the outages that touch a window whose reserve all its outages together would exhaust."""
    windows, times, condition, exposure, risky = int(end / WINDOW) + 1, s.times, s.condition, s.exposure, s.risky
    for window in range(windows + 1):
        exposure[window] = 0.0
    for k in range(len(lost_mw)):
        for outage in range(s.first[k] // 2, s.first[k + 1] // 2):
            at = np.uint64(2 * outage)
            mw = lost_mw[k, condition[at]]
            exposure[_window(times[at])] += mw
            exposure[_window(times[at + _ONE]) + _ONE] -= mw
    mw, step, found, risky[0] = 0.0, phase, 0, 0
    for window in range(windows):
        mw += exposure[window]
        found += mw > least[np.uint64(step)]
        risky[window + 1] = found
        step += WINDOW
        if step >= least.size:
            step %= least.size
    count = 0
    for k in range(len(lost_mw)):
        first, s.first[k] = s.first[k], count
        for outage in range(first // 2, s.first[k + 1] // 2):
            at = np.uint64(2 * outage)
            start, stop = times[at], times[at + _ONE]
            if risky[_window(stop) + _ONE] > risky[_window(start)]:
                times[count], times[count + 1], condition[count] = start, stop, condition[at]
                count += 2
    s.first[len(lost_mw)] = count


@inlined
def _worst_step(reserve: np.ndarray, least: np.ndarray, step: int, steps: int, below: float) -> int:
    """Among some steps from `step` on, the one with the least reserve if that is `below` a mark, or else -1."""
    worst, steps = -1, min(steps, least.size)
    while steps > 0:
        if least[step] < below:
            for each in range(step, step + min(steps, WINDOW)):
                if reserve[each] < below:
                    worst, below = each, reserve[each]
        steps, step = steps - WINDOW, step + WINDOW
        if step >= least.size:
            step %= least.size
    return worst % least.size if worst >= 0 else -1


@hot_loop
def find_stretches(
    equipment: Equipment,
    calendar: Calendar,
    seed: int,
    purpose: int,
    spans: np.ndarray,
    start: float,
    end: float,
    s: Scratch,
    out: Stretches,
) -> tuple[int, int]:
    """List the stretches that may fail in `spans`, given as rows of (number, forecast, step of the curve at time 0).

    Returns how many spans there was room for, and how many stretches they have.
    """
    count, components = 0, len(equipment.stay)
    for row in range(len(spans)):
        phase, reserve, least = spans[row, 2], calendar.reserve[spans[row, 1]], calendar.least[spans[row, 1]]
        if not _draw_outages(equipment, seed, purpose, spans[row, 0], start, end, s):
            return row, count
        if calendar.sparse:
            _drop_harmless(equipment.lost_mw, least, phase, end, s)
        if count + s.first[components] + 1 > out.span.size:
            return row, count
        for k in range(components):
            s.state[k], s.cursor[k] = 0, s.first[k]
            s.due[k] = s.times[s.first[k]] if s.first[k] < s.first[k + 1] else end
        now, lost = start, 0.0
        while now < end:
            changing, until = 0, end
            for k in range(components):
                changing, until = (k, s.due[k]) if s.due[k] < until else (changing, until)
            if until > now:
                step, below = int(now), lost if calendar.sparse else np.inf
                worst = _worst_step(reserve, least, (phase + step) % least.size, math.ceil(until) - step, below)
                if worst >= 0:
                    out.span[count], out.start[count], out.end[count], out.worst[count] = row, now, until, worst
                    for k in range(components):
                        out.states[count, k] = s.state[k]
                    count += 1
            if until < end:
                k, at = changing, s.cursor[changing]
                lost += equipment.lost_mw[k, s.condition[at]] - equipment.lost_mw[k, s.state[k]]
                s.state[k], s.cursor[k] = s.condition[at], at + 1
                s.due[k] = s.times[at + 1] if at + 1 < s.first[k + 1] else end
            now = until
    return len(spans), count
