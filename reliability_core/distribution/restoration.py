"""Who is restored, and when, after a fault in each zone of a radial network.

As time passes more devices can be operated, so the isolated region around the fault shrinks. What
lies above that region is restored from the source, and each branch below it through a tie.
"""

import heapq
from typing import Any, NamedTuple

import numpy as np

from gridrisk.reliability_core.compiled import kernel

_DARK, _FREE = -1, -2  # a zone's supplier, where that is not a tie of limited capacity
_index: Any = np.int64  # the entries of a list must all have one type
_ROUNDING = 1 + 1e-9  # a load that equals the spare capacity fits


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


@kernel
def _quicker(zones: Zones, hours: np.ndarray) -> np.ndarray:
    """Per zone, the nearest above it whose head is quicker, or else the one that trips."""
    above = np.zeros(hours.size, np.int32)
    for zone in range(1, hours.size):
        other = zones.parent[zone]
        while not (zones.protects[other] or hours[other] < hours[zone]):
            other = above[other]
        above[zone] = other
    return above


@kernel
def _fed_branches(
    zones: Zones, feeds: Feeds, top: int, dark: int, now: float, least_kw: float, scratch: np.ndarray, fed: list[int]
) -> float:
    """Add to `fed` the branches that ties with `least_kw` to spare can feed, while `top` heads the isolated region.

    All else from zone `dark` down has no supply. Returns the next time at which the answer can change.
    """
    start, end = feeds.start, zones.end
    branch, live, later, zone = scratch[0], scratch[1], np.inf, top
    while zone < end[top]:
        if start[zone] == start[end[zone]]:
            zone = end[zone]
        elif zone > top and zones.transfer_h[zone] <= now:
            for feed in range(start[zone], start[end[zone]]):
                branch[feed] = zone
            live[zone], zone = False, end[zone]
        else:
            for feed in range(start[zone], start[zone + 1]):
                branch[feed] = -1
            later = min(later, zones.transfer_h[zone]) if zone > top else later
            zone += 1
    first, last, again = start[top], start[end[top]], True
    while again:  # a branch once fed can feed another
        found = waiting = False
        for feed in range(first, last):
            own, far = branch[feed], feeds.far[feed]
            if own < 0 or live[own] or feeds.spare_kw[feed] < least_kw:
                continue
            if feeds.hours[feed] > now:
                later = min(later, feeds.hours[feed])
            elif not start[dark] <= far < start[end[dark]] or (
                first <= far < last and branch[far] >= 0 and live[branch[far]]
            ):
                live[own] = found = True
                fed.append(own)
            else:
                waiting = True
        again = found and waiting
    return later


@kernel
def _share_out(zones: Zones, feeds: Feeds, top: int, dark: int, now: float, supplier: np.ndarray) -> float:
    """Let each tie, the largest first, take the lightest neighbouring block for as long as that fits.

    A block is the zones that no device can part yet. Returns the next time at which more can be done.
    """
    size, first, last = zones.end[top] - top, feeds.start[top], feeds.start[zones.end[top]]
    block, child, sibling, seen = np.zeros(size, np.int32), np.zeros(size, np.int32), np.zeros(size, np.int32), 0
    load_kw, visited, room_kw, later = np.zeros(size), np.zeros(size, np.int32), feeds.spare_kw * _ROUNDING, np.inf
    for k in range(1, size):  # numbered from `top`, whose block is the isolated region
        above = block[zones.parent[top + k] - top]
        if zones.transfer_h[top + k] <= now:
            block[k], sibling[k], child[above] = k, child[above], k
        else:
            block[k], later = above, min(later, zones.transfer_h[top + k])
        load_kw[block[k]] += zones.load_kw[top + k]

    def behind(feed: int) -> int:
        far = feeds.zone[feeds.far[feed]] if feeds.far[feed] >= 0 else 0
        if not dark <= far < zones.end[dark]:
            return _FREE
        return supplier[top + block[far - top]] if top <= far < top + size else _DARK

    def take(feed: int, kw: float) -> bool:
        other = feed
        while other >= 0 and kw <= room_kw[other]:
            other = behind(other)
        if other >= 0:
            return False
        while feed >= 0:  # a tie fed through another loads that one too
            room_kw[feed] -= kw
            feed = behind(feed)
        return True

    for k in range(1, size):
        if block[k] == k and supplier[top + k] >= 0:
            take(supplier[top + k], load_kw[k])
    ready = [(-feeds.spare_kw[feed], feeds.rank[feed], feed) for feed in range(first, last) if feeds.hours[feed] <= now]
    ready.sort()
    again = True
    while again:
        again = False
        for _, _, feed in ready:
            if behind(feed) == _DARK:
                continue
            own, seen = _index(block[feeds.zone[feed] - top]), seen + 1
            frontier, visited[own] = [(0.0, 0, own)], seen
            while frontier:
                k = heapq.heappop(frontier)[2]
                if k and supplier[top + k] == _DARK:
                    if not take(feed, load_kw[k]):
                        break
                    supplier[top + k], again = feed, True
                if supplier[top + k] != feed:
                    continue
                other, below = _index(block[zones.parent[top + k] - top]), _index(child[k])
                while True:
                    if visited[other] != seen:
                        visited[other], kw = seen, load_kw[other] if supplier[top + other] == _DARK else -1.0
                        heapq.heappush(frontier, (kw, _index(zones.rank[top + other]), other))
                    if not below:
                        break
                    other, below = below, _index(sibling[below])
    for k in range(1, size):
        supplier[top + k] = supplier[top + block[k]]
    for feed in range(first, last):
        later = min(later, feeds.hours[feed]) if feeds.hours[feed] > now else later
    return later


@kernel
def mark_restoration(zones: Zones, feeds: Feeds, faulty: np.ndarray, upstream: bool) -> Marks:
    """The marks of the `faulty` zones. Without `upstream`, only zones below the fault's are ever restored.

    The time taken is in proportion to the zones plus the depths of the ties, for each distinct time.
    Where a tie's capacity can run out, each fault also takes a pass over the zones that it interrupts.
    """
    count, end = zones.parent.size, zones.end
    soonest_h = np.minimum(zones.isolation_h, zones.transfer_h)
    isolating, bounding = _quicker(zones, zones.isolation_h), _quicker(zones, soonest_h)
    first_h, tight_kw, below_kw = np.full(count, np.inf), np.full(count, np.inf), zones.load_kw.copy()
    for feed in range(feeds.zone.size):
        zone = feeds.zone[feed]
        first_h[zone], tight_kw[zone] = min(first_h[zone], feeds.hours[feed]), min(tight_kw[zone], feeds.spare_kw[feed])
    for zone in range(count - 1, 0, -1):
        above = zones.parent[zone]
        first_h[above], tight_kw[above] = min(first_h[above], first_h[zone]), min(tight_kw[above], tight_kw[zone])
        below_kw[above] += below_kw[zone]

    start, trips = np.zeros(count + 1, np.int32), np.zeros(count, np.int32)
    scratch, supplier = np.empty((2, max(count, feeds.zone.size)), np.int32), np.empty(count, np.int32)
    nest, nest_h = np.empty(count + 1, np.int32), np.empty(count + 1)
    # Faults with the same isolated region share an answer: (from when, until when, branches, the answer before).
    answers, latest, fed = [(0.0, 0.0, 0, 0, 0)], np.zeros(count, np.int32), [0]
    marks, found = [(0, 0.0, 0.0)], [(0, 0.0)]
    marks.pop()
    for zone in range(1, count):
        trips[zone] = tripped = zone if zones.protects[zone] else trips[zones.parent[zone]]
        start[zone] = start[zone + 1] = len(marks)
        if not faulty[zone]:
            continue
        found.clear()
        top, hours = _index(zone), np.inf
        while upstream and top != tripped:
            found.append((top, hours))
            top, hours = _index(isolating[top]), zones.isolation_h[top]
        found.append((_index(tripped), hours))

        now, limited = first_h[tripped], tight_kw[tripped] < below_kw[tripped]
        if limited:
            supplier[tripped : end[tripped]] = _DARK
        while now < np.inf:
            top, later = _index(zone), np.inf
            while upstream and top != tripped and soonest_h[top] > now:
                top, later = _index(bounding[top]), soonest_h[top]
            dark = top if upstream else _index(tripped)
            if limited:
                before, branches = supplier[top : end[top]].copy(), len(fed)
                _fed_branches(zones, feeds, top, dark, now, np.inf, scratch, fed)
                while len(fed) > branches:
                    branch = fed.pop()
                    supplier[branch : end[branch]] = _FREE
                later = min(later, _share_out(zones, feeds, top, dark, now, supplier))
                for other in range(top + 1, end[top]):
                    if before[other - top] == _DARK and supplier[other] != _DARK:
                        nest_h[other] = now
            elif first_h[top] < np.inf:
                known = latest[top]
                while known and not answers[known][0] <= now < answers[known][1]:
                    known = answers[known][4]
                if not known:
                    branches = len(fed)
                    until = _fed_branches(zones, feeds, top, dark, now, 0.0, scratch, fed)
                    answers.append((now, until, branches, len(fed), _index(latest[top])))
                    known = latest[top] = len(answers) - 1
                for k in range(answers[known][2], answers[known][3]):
                    found.append((fed[k], now))
                later = min(later, answers[known][1])
            now = later

        _sort(found)
        if limited:  # a branch may be fed in part, so go zone by zone
            step = 0
            for other in range(tripped, end[tripped]):
                if step < len(found) and found[step][0] == other:
                    soonest, step = found[step][1], step + 1
                    nest[other] = step - 1
                else:
                    nest[other] = nest[zones.parent[other]]
                    soonest = found[nest[other]][1]
                nest_h[other] = soonest if supplier[other] == _DARK else min(soonest, nest_h[other])
                if other == tripped or nest_h[other] != nest_h[zones.parent[other]]:
                    marks.append((other, nest_h[other], np.nan if other == tripped else nest_h[zones.parent[other]]))
        else:
            depth, nest[0], nest_h[0] = 0, 0, np.nan
            for other, hours in found:
                while other >= end[nest[depth]]:
                    depth -= 1
                if hours < nest_h[depth] or (other <= zone < end[other] and hours != nest_h[depth]):
                    marks.append((other, hours, nest_h[depth]))
                    depth += 1
                    nest[depth], nest_h[depth] = other, hours
        start[zone + 1] = len(marks)

    listed = Marks(start, np.empty(len(marks), np.int32), np.empty(len(marks)), np.empty(len(marks)))
    for k, mark in enumerate(marks):
        listed.zone[k], listed.hours[k], listed.outer_h[k] = mark
    return listed


@kernel
def _sort(marks: list[tuple[int, float]]) -> None:
    """By insertion where the list is short, as nearly all are."""
    if len(marks) > 40:
        marks.sort()
    for k in range(1, len(marks)):
        mark, place = marks[k], k
        while place and mark < marks[place - 1]:
            marks[place], place = marks[place - 1], place - 1
        marks[place] = mark
