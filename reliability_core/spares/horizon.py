"""The chronological simulation of one horizon after another, for one schedule of stock.

A horizon's first failures come from one stream, in the order of the positions. Each position then has
a stream of its own, which yields lead time and life in turn. So the n-th replacement at a position
draws the same numbers under every plan.
"""

import math
from typing import NamedTuple

import numpy as np

from gridrisk.reliability_core import HOURS_PER_YEAR
from gridrisk.reliability_core.compiled import hot_loop, inlined, kernel
from gridrisk.reliability_core.laws import draw
from gridrisk.reliability_core.spares.model import Model
from gridrisk.reliability_core.spares.system import MAX_STOCK
from gridrisk.reliability_core.streams import State, open_stream, uniform

# The columns of a horizon's tallies. The last three are weighted by year, for pricing.
HOURS, FAILURES, ENERGY, ENDS_SHORT, UNIT_FAILURES, RETIREMENTS, MOBILE = range(7)
PRICED_ENERGY, PRICED_MOBILE, PRICED_USE = range(7, 10)  # USE: unit-years of spares taken out of the store
TALLIES = 10
_ARRIVAL = -1  # in place of a position in the queue, where it sorts first: supplies come before failures
_UNLIMITED = 3 * MAX_STOCK


class Played(NamedTuple):
    tallies: np.ndarray  # by horizon
    yearly: np.ndarray  # sums and sums of squares over the horizons, of HOURS, FAILURES and ENERGY, by year
    peaks: np.ndarray  # the most spares wanted at once, by horizon and step
    log: np.ndarray  # (time, position or -1, spares in store, positions short) after each event


class _Room(NamedTuple):
    times: np.ndarray  # with `owners`, a binary heap of coming events
    owners: np.ndarray
    streams: np.ndarray
    retiring: np.ndarray
    waiting: np.ndarray  # positions in deficit, longest first
    by_year: np.ndarray


@inlined
def _before(time: float, owner: int, room: _Room, slot: int) -> bool:
    return time < room.times[slot] or (time == room.times[slot] and owner < room.owners[slot])


@hot_loop
def _push(room: _Room, size: int, time: float, owner: int) -> int:
    slot = size
    while slot and _before(time, owner, room, (slot - 1) >> 1):
        room.times[slot], room.owners[slot] = room.times[(slot - 1) >> 1], room.owners[(slot - 1) >> 1]
        slot = (slot - 1) >> 1
    room.times[slot], room.owners[slot] = time, owner
    return size + 1


@inlined
def _pop(room: _Room, size: int) -> int:
    size -= 1
    time, owner, slot, child = room.times[size], room.owners[size], 0, 1
    while child < size:
        if child + 1 < size and _before(room.times[child + 1], room.owners[child + 1], room, child):
            child += 1
        if _before(time, owner, room, child):
            break
        room.times[slot], room.owners[slot] = room.times[child], room.owners[child]
        slot, child = child, 2 * child + 1
    room.times[slot], room.owners[slot] = time, owner
    return size


@inlined
def _life(model: Model, law: int, chance: float) -> float:
    """The life that is not reached with this chance."""
    edge = model.bounds[law]
    if edge == model.bounds[law + 1]:
        return -math.log1p(-chance) / model.rates[law] if model.rates[law] else math.inf
    while model.cumulative[edge + 1] <= chance:
        edge += 1
    inside = (chance - model.cumulative[edge]) / (model.cumulative[edge + 1] - model.cumulative[edge])
    return model.edges[edge] + inside * (model.edges[edge + 1] - model.edges[edge])


@inlined
def _schedule(model: Model, room: _Room, size: int, position: int, failure: float, due: float) -> int:
    room.retiring[position] = due <= failure
    time = min(failure, due)
    return _push(room, size, time, position) if 12 * time < model.months[-1] else size


@inlined
def _stream(room: _Room, position: int) -> State:
    return room.streams[position, 0], room.streams[position, 1], room.streams[position, 2], room.streams[position, 3]


@inlined
def _keep(room: _Room, position: int, state: State) -> None:
    for word in range(4):
        room.streams[position, word] = state[word]


@inlined
def _first_failures(model: Model, room: _Room, horizon: int) -> int:
    size, state = 0, open_stream(model.seed, model.purpose, horizon, 0)
    for position in range(model.entry.size):
        chance, state = uniform(state)
        if chance < model.at_risk[position]:
            _keep(room, position, open_stream(model.seed, model.purpose, horizon, position + 1))
            failure = model.entry[position] + _life(model, model.current[position], chance)
            size = _schedule(model, room, size, position, failure, model.retirement[position])
    return size


@inlined
def _install(model: Model, room: _Room, size: int, position: int, now: float) -> int:
    chance, state = uniform(_stream(room, position))
    _keep(room, position, state)
    failure = now + _life(model, model.replacement[position], chance)
    return _schedule(model, room, size, position, failure, now + model.retirement_age)


@inlined
def _lead_time(model: Model, room: _Room, position: int) -> float:
    state = _stream(room, position)
    value, state = uniform(state) if model.lead_uniform else draw(state, model.lead_law, 0)
    _keep(room, position, state)
    return model.lead_least + model.lead_scale * value


@inlined
def _take_largest(room: _Room, short: int, load: np.ndarray) -> int:
    """Take the waiting position with the largest load off the list; of equals, the one waiting longest."""
    best = 0
    for place in range(1, short):
        if load[room.waiting[place]] > load[room.waiting[best]]:
            best = place
    position = room.waiting[best]
    for place in range(best, short - 1):
        room.waiting[place] = room.waiting[place + 1]
    return position


@inlined
def _play_one(model: Model, room: _Room, horizon: int, levels: np.ndarray, out: Played, row: int) -> int:
    size, spare, short, logged = _first_failures(model, room, horizon), 0, 0, 0
    tally = out.tallies[row]
    for step in range(levels.size):
        now, end, year = model.months[step] / 12, model.months[step + 1] / 12, model.year[step]
        load, owner = model.load[max(year, 0)], _ARRIVAL
        spare += levels[step] - (levels[step - 1] if step else 0)
        peak, hours, failures, energy, mobile, use = 0, 0.0, 0.0, 0.0, 0.0, 0.0
        while True:
            while spare and short:
                size = _install(model, room, size, _take_largest(room, short, load), now)
                spare, short = spare - 1, short - 1
            if logged < len(out.log):
                entry = out.log[logged]
                entry[0], entry[1], entry[2], entry[3] = now, owner, spare, short
                logged += 1
            peak = max(peak, levels[step] - spare + short)
            until = min(room.times[0], end) if size else end
            use += (levels[step] - spare) * (until - now)
            if short:
                hours += HOURS_PER_YEAR * (until - now)
                for place in range(short):
                    energy += HOURS_PER_YEAR * (until - now) * load[room.waiting[place]]
            if until == end:
                break
            now, owner = until, room.owners[0]
            size = _pop(room, size)
            if owner == _ARRIVAL:
                spare += 1
                continue
            arrival, retiring = now + _lead_time(model, room, owner), room.retiring[owner]
            tally[RETIREMENTS if retiring else UNIT_FAILURES] += year >= 0
            if retiring and not model.retire_from_stock:
                size, owner = _install(model, room, size, owner, now), _ARRIVAL
                continue
            if model.replenish and 12 * arrival < model.months[-1]:
                size = _push(room, size, arrival, _ARRIVAL)
            mobile += 0.0 if retiring else model.mobile_h[owner] * load[owner]
            failures += spare == 0 and short == 0
            room.waiting[short] = owner
            short += 1
        out.peaks[row, step] = min(peak, _UNLIMITED)
        if year >= 0:
            for column, value in ((HOURS, hours), (FAILURES, failures), (ENERGY, energy)):
                tally[column] += value
                room.by_year[column, year] += value
            tally[MOBILE] += mobile
            for column, value in ((PRICED_ENERGY, energy), (PRICED_MOBILE, mobile), (PRICED_USE, use)):
                tally[column] += model.weight[step] * value
    tally[ENDS_SHORT] = short > 0
    return logged


@hot_loop
def _play(model: Model, room: _Room, horizons: np.ndarray, levels: np.ndarray, out: Played) -> int:
    logged = 0
    for row in range(horizons.size):
        logged = _play_one(model, room, horizons[row], levels, out, row)
        if out.tallies[row, HOURS] or out.tallies[row, FAILURES]:
            for column in range(3):
                for year in range(room.by_year.shape[1]):
                    value, room.by_year[column, year] = room.by_year[column, year], 0.0
                    out.yearly[0, column, year] += value
                    out.yearly[1, column, year] += value * value
    return logged


@kernel
def played(model: Model, horizons: np.ndarray, levels: np.ndarray, log: int) -> Played:
    """`play`, for other kernels."""
    years, positions = model.load.shape
    events = 2 * positions + levels.max()  # a failure per position, and an order per missing unit
    room = _Room(
        np.empty(events),
        np.empty(events, np.int64),
        np.empty((positions, 4), np.uint64),
        np.empty(positions, np.bool_),
        np.empty(positions, np.int64),
        np.zeros((3, years)),
    )
    peaks = np.empty((horizons.size, levels.size), np.int16)
    out = Played(np.zeros((horizons.size, TALLIES)), np.zeros((2, 3, years)), peaks, np.empty((log, 4)))
    logged = _play(model, room, horizons, levels, out)
    return Played(out.tallies, out.yearly, out.peaks, out.log[:logged])


def play(model: Model, horizons: np.ndarray, levels: np.ndarray | None = None, *, log: int = 0) -> Played:
    """Simulate the numbered `horizons` with the stock bought by each step, or with no lack of spares.

    Up to `log` events of the last horizon are kept.
    """
    levels = np.full(model.year.size, _UNLIMITED) if levels is None else levels
    return played(model, horizons.astype(np.int64), levels.astype(np.int64), log)


@kernel
def running_short(peaks: np.ndarray, levels: np.ndarray) -> np.ndarray:
    """The rows whose need, with no lack of spares, ever passes the stock. The others go the same with it."""
    rows, count = np.empty(len(peaks), np.int64), 0
    for row in range(len(peaks)):
        passed = False
        for step in range(levels.size):
            passed |= peaks[row, step] > levels[step]
        rows[count] = row
        count += passed
    return rows[:count]
