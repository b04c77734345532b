"""Who is restored, and when, after a fault in each zone of a radial network.

As time passes more devices can be operated, so the isolated region around the fault shrinks. What
lies above that region is restored from the source, and each branch below it through a tie.
"""

from typing import Any, NamedTuple

import numpy as np

from gridrisk.reliability_core.compiled import hot_loop, inlined, kernel

_DARK, _FREE = -1, -2  # a zone's supplier, where that is not a tie of limited capacity
_WHOLE: Any = np.int64  # one type for each argument, so that each function is compiled once
_ROUNDING = 1 + 1e-9  # a load that equals the spare capacity fits

# Working room, by zone. Records, since their fixed offsets spare the loops the registers that arrays would take.
_ZONE = np.dtype(
    [
        *((name, "f8") for name in ("soonest_h", "first_h", "tight_kw", "below_kw", "mark_h", "fed_h", "block_kw")),
        *((name, "i4") for name in ("trips", "isolating", "bounding", "answer", "listed", "chain", "supplier")),
        *((name, "i4") for name in ("block", "child", "sibling", "visited")),
        ("live", "?"),
    ],
    align=True,
)
_FEED = np.dtype([("room_kw", "f8"), ("turn", "i4")], align=True)
# The branches `fed[first:end]` that ties feed around one isolated region, and that region's answer before this one.
_ANSWER = np.dtype([("since_h", "f8"), ("until_h", "f8"), ("first", "i4"), ("end", "i4"), ("before", "i4")], align=True)


class Zones(NamedTuple):
    """A tree numbered depth first from the supply, which is zone 0. Each zone has a device at its head."""

    parent: np.ndarray
    end: np.ndarray  # the zones below y are y + 1 to end[y] - 1
    protects: np.ndarray
    isolation_h: np.ndarray  # when the head can be opened to restore what is above it; infinity if never
    transfer_h: np.ndarray  # and to back-feed what is below it
    load_kw: np.ndarray
    rank: np.ndarray  # decides between equal loads


class Feeds(NamedTuple):
    """Both ends of every tie, sorted by zone: zone y has `start[y]:start[y + 1]`."""

    start: np.ndarray
    zone: np.ndarray
    far: np.ndarray  # the end that must be live, or -1 for one that always is
    hours: np.ndarray  # infinity if power cannot come this way
    spare_kw: np.ndarray
    rank: np.ndarray


class Marks(NamedTuple):
    """A fault in zone z has the marks `start[z]:start[z + 1]`, sorted by zone.

    The first is the device that trips. From a mark's zone down, as far as the next marks, supply is
    back after `hours`; infinity is to wait for the repair. `outer_h` is the same for just above it.
    """

    start: np.ndarray
    zone: np.ndarray
    hours: np.ndarray
    outer_h: np.ndarray


@kernel
def list_feeds(zones: int, ends: np.ndarray, hours: np.ndarray, spare_kw: np.ndarray, ideal: bool) -> Feeds:
    """`ends` holds each tie's two zones, and `hours` when it can feed each of them."""
    start = np.zeros(zones + 2, np.int32)
    for tie in range(len(ends)):
        start[ends[tie, 0] + 2] += 1
        start[ends[tie, 1] + 2] += 1
    for zone in range(zones):
        start[zone + 2] += start[zone + 1]
    size = 2 * len(ends)
    zone_of, far, rank = np.empty(size, np.int32), np.empty(size, np.int32), np.empty(size, np.int32)
    feeds = Feeds(start[:-1], zone_of, far, np.empty(size), np.empty(size), rank)
    for tie in range(len(ends)):
        for side in range(2):
            feed = start[ends[tie, side] + 1]
            start[ends[tie, side] + 1] += 1
            zone_of[feed], far[feed], rank[feed] = ends[tie, side], -1, 2 * tie + side
            feeds.hours[feed], feeds.spare_kw[feed] = hours[tie, side], spare_kw[tie]
            if side and not ideal:
                other = start[ends[tie, 0] + 1] - 1 - (ends[tie, 0] == ends[tie, 1])
                far[feed], far[other] = other, feed
    return feeds


class _Room(NamedTuple):
    zones: np.ndarray
    feeds: np.ndarray
    answers: np.ndarray
    fed: np.ndarray
    found: np.ndarray  # the zones at which the time may change, for the fault in hand
    pending: np.ndarray


@hot_loop
def _prepare(zones: Zones, feeds: Feeds, state: np.ndarray) -> None:
    """Point each zone at the nearest above it with a quicker head, and sum up the ties and the load below it."""
    parent, protects, isolation_h = zones.parent, zones.protects, zones.isolation_h
    for zone in range(parent.size):
        own = state[zone]
        own["soonest_h"], own["below_kw"] = min(isolation_h[zone], zones.transfer_h[zone]), zones.load_kw[zone]
        own["first_h"] = own["tight_kw"] = np.inf
        own["trips"], own["answer"], own["listed"] = zone, 0, 0
        for feed in range(feeds.start[zone], feeds.start[zone + 1]):
            own["first_h"] = min(own["first_h"], feeds.hours[feed])
            own["tight_kw"] = min(own["tight_kw"], feeds.spare_kw[feed])
        if protects[zone]:
            continue
        own["trips"], other = state[parent[zone]]["trips"], parent[zone]
        while not (protects[other] or isolation_h[other] < isolation_h[zone]):
            other = state[other]["isolating"]
        own["isolating"], other = other, parent[zone]
        while not (protects[other] or state[other]["soonest_h"] < own["soonest_h"]):
            other = state[other]["bounding"]
        own["bounding"] = other
    for zone in range(parent.size - 1, 0, -1):
        own, above = state[zone], state[parent[zone]]
        above["first_h"] = min(above["first_h"], own["first_h"])
        above["tight_kw"] = min(above["tight_kw"], own["tight_kw"])
        above["below_kw"] += own["below_kw"]


@inlined
def _is_fed(zone: int, branches: np.ndarray, size: int, end: np.ndarray, state: np.ndarray) -> bool:
    """Whether a zone lies in a live one of `branches[:size]`, which are in order."""
    low, high = 0, size
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (middle, high) if branches[middle] <= zone else (low, middle)
    return branches[low] <= zone < end[branches[low]] and state[branches[low]]["live"]


@hot_loop
def _fed_branches(
    zones: Zones, feeds: Feeds, room: _Room, top: int, dark: int, now: float, least_kw: float, count: int
) -> tuple[int, float]:
    """List after `room.fed[:count]` the branches that ties with `least_kw` to spare can feed.

    `top` heads the isolated region, and all else from zone `dark` down has no supply. Returns the
    new count, and the next time at which the answer can change.
    """
    start, end, state, branches = feeds.start, zones.end, room.zones, room.pending
    later, zone, size = np.inf, top, 0
    while zone < end[top]:
        if start[zone] == start[end[zone]]:
            zone = end[zone]
        elif zone > top and zones.transfer_h[zone] <= now:
            if state[zone]["first_h"] <= now:
                branches[size], state[zone]["live"], size = zone, False, size + 1
            else:
                later = min(later, state[zone]["first_h"])
            zone = end[zone]
        else:
            later = min(later, zones.transfer_h[zone]) if zone > top else later
            zone += 1
    again = True
    while again:  # a branch once fed can feed another
        found = waiting = False
        for own in branches[:size]:
            first, last = start[own], start[end[own]]
            for feed in range(first, first if state[own]["live"] else last):
                far = feeds.far[feed]
                if feeds.spare_kw[feed] < least_kw or first <= far < last:
                    continue
                if feeds.hours[feed] > now:
                    later = min(later, feeds.hours[feed])
                elif not start[dark] <= far < start[end[dark]] or _is_fed(feeds.zone[far], branches, size, end, state):
                    state[own]["live"] = found = True
                    room.fed[count], count = own, count + 1
                    break  # one tie is enough, which spares a deep feeder a pass over them all for each zone
                else:
                    waiting = True
        again = found and waiting
    return count, later


@hot_loop
def _behind(zones: Zones, feeds: Feeds, room: _Room, top: int, dark: int, feed: int) -> int:
    """What supplies the far end of a tie."""
    far = feeds.zone[feeds.far[feed]] if feeds.far[feed] >= 0 else 0
    if not dark <= far < zones.end[dark]:
        return _FREE
    return room.zones[room.zones[far]["block"]]["supplier"] if top <= far < zones.end[top] else _DARK


@hot_loop
def _take(zones: Zones, feeds: Feeds, room: _Room, top: int, dark: int, feed: int, kw: float) -> bool:
    """Put more load on a tie, if it fits. One that is fed through another loads that one too."""
    other = feed
    while other >= 0 and kw <= room.feeds[other]["room_kw"]:
        other = _behind(zones, feeds, room, top, dark, other)
    while other < 0 <= feed:
        room.feeds[feed]["room_kw"] -= kw
        feed = _behind(zones, feeds, room, top, dark, feed)
    return other < 0


@hot_loop
def _grow(zones: Zones, feeds: Feeds, room: _Room, top: int, dark: int, feed: int, visit: int) -> bool:
    """Let a tie take the lightest neighbouring block for as long as that fits. Returns whether it took any."""
    state, pending, count, grew = room.zones, room.pending, 1, False
    pending[0] = state[feeds.zone[feed]]["block"]
    state[pending[0]]["visited"] = visit
    while count:
        best = 0
        for k in range(count):
            own, rival = state[pending[k]], state[pending[best]]
            if own["supplier"] != _DARK:
                best = k
                break
            if (own["block_kw"], zones.rank[pending[k]]) < (rival["block_kw"], zones.rank[pending[best]]):
                best = k
        block, count = pending[best], count - 1
        pending[best], own = pending[count], state[block]
        if block != top and own["supplier"] == _DARK:
            if not _take(zones, feeds, room, top, dark, feed, own["block_kw"]):
                break
            own["supplier"], grew = feed, True
        if own["supplier"] == feed:
            other, below = state[zones.parent[block]]["block"], own["child"]
            while other:
                if state[other]["visited"] != visit:
                    state[other]["visited"], pending[count], count = visit, other, count + 1
                other, below = below, state[below]["sibling"]
    return grew


@hot_loop
def _share_out(zones: Zones, feeds: Feeds, room: _Room, top: int, dark: int, now: float, count: int) -> float:
    """Ties with no limit feed whole branches; then the others, the largest first, take what blocks they can.

    A block is the zones that no device can part yet. Returns the next time at which more can be done.
    """
    state, ends, end, later = room.zones, room.feeds, zones.end, np.inf
    for k in range(count, _fed_branches(zones, feeds, room, top, dark, now, np.inf, count)[0]):
        for zone in range(room.fed[k], end[room.fed[k]]):
            state[zone]["supplier"] = _FREE
    for zone in range(top, end[top]):
        own = state[zone]
        own["block"], own["child"], own["visited"], own["block_kw"] = zone, 0, 0, 0.0
        if zone > top:
            above = state[zones.parent[zone]]["block"]
            if zones.transfer_h[zone] <= now:
                own["sibling"], state[above]["child"] = state[above]["child"], zone
            else:
                own["block"], later = above, min(later, zones.transfer_h[zone])
        state[own["block"]]["block_kw"] += zones.load_kw[zone]
    ready = 0
    for feed in range(feeds.start[top], feeds.start[end[top]]):
        ends[feed]["room_kw"], place = feeds.spare_kw[feed] * _ROUNDING, ready
        if feeds.hours[feed] > now:
            later = min(later, feeds.hours[feed])
            continue
        while place and (-feeds.spare_kw[feed], feeds.rank[feed]) < (
            -feeds.spare_kw[ends[place - 1]["turn"]],
            feeds.rank[ends[place - 1]["turn"]],
        ):
            ends[place]["turn"], place = ends[place - 1]["turn"], place - 1
        ends[place]["turn"], ready = feed, ready + 1
    for zone in range(top + 1, end[top]):
        if state[zone]["block"] == zone and state[zone]["supplier"] >= 0:
            _take(zones, feeds, room, top, dark, _WHOLE(state[zone]["supplier"]), state[zone]["block_kw"])
    visit, again = _WHOLE(0), True
    while again:
        again = False
        for place in range(ready):
            feed, visit = _WHOLE(ends[place]["turn"]), visit + 1
            if _behind(zones, feeds, room, top, dark, feed) != _DARK:
                again |= _grow(zones, feeds, room, top, dark, feed, visit)
    for zone in range(top + 1, end[top]):
        own = state[zone]
        own["supplier"] = state[own["block"]]["supplier"]
        own["fed_h"] = own["fed_h"] if own["supplier"] == _DARK else min(own["fed_h"], now)
    return later


@hot_loop
def _sort(values: np.ndarray, count: int) -> None:
    """Shell's method: the lists are short, and compiling a library sort would take seconds."""
    gap = count
    while gap > 1:
        gap = max(gap * 5 // 11, 1)
        for k in range(gap, count):
            value, place = values[k], k
            while place >= gap and value < values[place - gap]:
                values[place], place = values[place - gap], place - gap
            values[place] = value


@inlined
def _put(marks: Marks, count: int, zone: int, hours: float, outer_h: float) -> int:
    marks.zone[count], marks.hours[count], marks.outer_h[count] = zone, hours, outer_h
    return count + 1


@hot_loop
def _mark(zones: Zones, feeds: Feeds, faulty: np.ndarray, upstream: bool, room: _Room, marks: Marks) -> bool:
    """False if `marks` is too short."""
    state, answers, found, nest, end = room.zones, room.answers, room.found, room.pending, zones.end
    count, answered, fed = 0, 1, _WHOLE(0)
    _prepare(zones, feeds, state)
    for zone in range(1, end.size):
        marks.start[zone] = marks.start[zone + 1] = count
        if not faulty[zone]:
            continue
        tripped, top, hours, size = _WHOLE(state[zone]["trips"]), zone, np.inf, 1
        while upstream and top != tripped:
            found[size], state[top]["mark_h"], state[top]["chain"], size = top, hours, zone, size + 1
            top, hours = state[top]["isolating"], zones.isolation_h[top]
        found[0], state[tripped]["mark_h"], state[tripped]["chain"] = tripped, hours, zone

        now, limited = state[tripped]["first_h"], state[tripped]["tight_kw"] < state[tripped]["below_kw"]
        for other in range(tripped, end[tripped] if limited else 0):
            state[other]["supplier"], state[other]["fed_h"] = _DARK, np.inf
        while now < np.inf:
            top, later = zone, np.inf
            while upstream and top != tripped and state[top]["soonest_h"] > now:
                top, later = state[top]["bounding"], state[top]["soonest_h"]
            dark = top if upstream else tripped
            if answered == answers.size or fed + feeds.zone.size > room.fed.size:  # no room for more: start afresh
                answered, fed = 1, 0
                for other in range(end.size):
                    state[other]["answer"] = 0
            if limited:
                later = min(later, _share_out(zones, feeds, room, top, dark, now, fed))
            elif state[top]["first_h"] < np.inf:
                known = state[top]["answer"]  # faults with the same isolated region share an answer
                while known and not answers[known]["since_h"] <= now < answers[known]["until_h"]:
                    known = answers[known]["before"]
                answer = answers[known or answered]
                if not known:
                    answer["since_h"], answer["first"], answer["before"] = now, fed, state[top]["answer"]
                    fed, answer["until_h"] = _fed_branches(zones, feeds, room, top, dark, now, 0.0, fed)
                    answer["end"], state[top]["answer"], answered = fed, answered, answered + 1
                for k in range(answer["first"], answer["end"]):
                    branch = state[room.fed[k]]
                    if branch["listed"] != zone:
                        found[size], branch["listed"], branch["mark_h"], size = room.fed[k], zone, now, size + 1
                later = min(later, answer["until_h"])
            now = later

        if count + (end[tripped] - tripped if limited else size) > marks.zone.size:
            return False
        count = _put(marks, count, tripped, state[tripped]["mark_h"], np.nan)
        if limited:  # a branch may be fed in part, so go zone by zone
            for other in range(tripped + 1, end[tripped]):
                own, above = state[other], state[zones.parent[other]]
                own["mark_h"] = own["mark_h"] if own["chain"] == zone else above["mark_h"]
                hours, outer_h = min(own["mark_h"], own["fed_h"]), min(above["mark_h"], above["fed_h"])
                if hours != outer_h:
                    count = _put(marks, count, other, hours, outer_h)
        else:
            _sort(found, size)
            depth, nest[0] = 0, tripped
            for k in range(1, size):
                other = found[k]
                while other >= end[nest[depth]]:
                    depth -= 1
                hours, outer_h = state[other]["mark_h"], state[nest[depth]]["mark_h"]
                if hours < outer_h or (state[other]["chain"] == zone and hours != outer_h):
                    count = _put(marks, count, other, hours, outer_h)
                    depth += 1
                    nest[depth] = other
        marks.start[zone + 1] = count
    return True


@kernel
def mark_restoration(zones: Zones, feeds: Feeds, faulty: np.ndarray, upstream: bool) -> Marks:
    """The marks of the `faulty` zones. Without `upstream`, only zones below the fault's are ever restored.

    The time taken is in proportion to the zones, for each distinct time, plus the ties tried in vain.
    Where a tie's capacity can run out, each fault also takes a pass over the zones that it interrupts.
    """
    count, ends = zones.parent.size, feeds.zone.size
    lists = np.empty(4 * (count + ends), np.int32), np.empty(count, np.int32), np.empty(count, np.int32)
    size = 12 * count
    while True:
        room = _Room(np.zeros(count, _ZONE), np.empty(ends, _FEED), np.empty(2 * count, _ANSWER), *lists)
        marks = Marks(np.zeros(count + 1, np.int32), np.empty(size, np.int32), np.empty(size), np.empty(size))
        if _mark(zones, feeds, faulty, upstream, room, marks):
            return marks
        size *= 4
