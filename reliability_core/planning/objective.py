"""What a plan is worth, in time proportional to the zones of the feeders that it touches.

The fault analysis is the one of `restoration.py`. What is saved is going through the elements: their faults and
customers are summed once below every place where a device is or may be, and a zone's are a difference of those sums.
"""

from typing import NamedTuple

import numpy as np

from gridrisk.reliability_core.compiled import hot_loop, kernel
from gridrisk.reliability_core.distribution.network import Kind
from gridrisk.reliability_core.distribution.restoration import Marks, Zones, list_feeds, mark_restoration
from gridrisk.reliability_core.graphs import depth_first, linked
from gridrisk.reliability_core.search import Fitness, Member

ADD, REPLACE, AUTOMATE, TIE, MOVE, LINES = range(6)  # the roles of works
_PER_FIC, _PER_DIC, _LOAD, _CLASSES, FAULTS = 0, 1, 2, 3, 6  # columns of `Terrain.below`
_RECLOSER, _FUSE = int(Kind.RECLOSER), int(Kind.FUSE)
# Working room. Zones are numbered as in the unchanged tree, and again once open points have moved:
# `was` leads from the new number to the old, and `number` back.
_ZONE = np.dtype(
    [
        ("fic", "f8"),
        ("dic", "f8"),
        *((name, "i4") for name in ("was", "number", "head", "worked", "series", "fused")),
        ("renewed", "?"),
    ],
    align=True,
)

# A device or a tie. Its times are numbers of levels; `faults` is its row of `Terrain.own`, and 0 is a row of zeros.
LINK = np.dtype(
    [
        *((name, "f8") for name in ("isolation", "transfer", "spare_kw")),
        *((name, "i4") for name in ("site", "far_site", "row", "rank", "faults")),
        *((name, "?") for name in ("in_series", "new", "open", "one_way", "turned")),
        ("kind", "i1"),
    ],
    align=True,
)
# Two works with a claim in common exclude each other. `link` is what a work installs; `tie` is -1 if it touches none.
WORK = np.dtype(
    [("link", LINK), ("tag", "i8"), ("charge", "f8"), ("claims", "i8", 2), ("parts", "i8", 2)]
    + [(name, "i8") for name in ("role", "tie", "saving")],
    align=True,
)


class Terrain(NamedTuple):
    """Sites are the places where a device is or may be, in depth-first order from the supply, which is site 0."""

    end: np.ndarray  # the sites below s are s + 1 to end[s] - 1
    below: np.ndarray  # by a link's `row`: weights, then FIC and DIC if restored at each level and if not
    saved: np.ndarray  # what each kind of work on lines would take off those
    own: np.ndarray  # the faults of devices, which count on whichever side is fed
    devices: np.ndarray
    part_devices: np.ndarray  # where each part's start. Parts do not interrupt one another; no fault reaches part -1
    ties: np.ndarray
    works: np.ndarray
    curve_h: np.ndarray
    curve: np.ndarray
    ideal: bool
    upstream: bool
    tied: bool
    max_in_series: int


class _Room(NamedTuple):
    links: np.ndarray  # the zones' heads, after a first for the supply, and then the ties
    ends: np.ndarray  # of each link, the zone on the side of its from_bus and that on the other
    state: np.ndarray
    contents: np.ndarray  # each zone's own part of `Terrain.below`
    tie_ends: np.ndarray
    tie_h: np.ndarray
    spare_kw: np.ndarray


@hot_loop
def _zone_at(site: int, heads: np.ndarray, parent: np.ndarray, end: np.ndarray) -> int:
    """The zone that holds a site; 0 if it is in none of them."""
    zone, after = 0, parent.size
    while after - zone > 1:
        middle = (zone + after) // 2
        zone, after = (middle, after) if heads[middle]["site"] <= site else (zone, middle)
    while end[heads[zone]["site"]] <= site:
        zone = parent[zone]
    return zone


@hot_loop
def _cut_zones(terrain: Terrain, plan: np.ndarray, chosen: np.ndarray, room: _Room, parent: np.ndarray) -> None:
    """List the devices of the chosen parts, old and new, and find what lies between them."""
    heads, state, contents, below, count = room.links, room.state, room.contents, terrain.below, 1
    for part in range(chosen.size):
        for device in range(terrain.part_devices[part], terrain.part_devices[part + chosen[part]]):
            heads[count], count = terrain.devices[device], count + 1
    for k in range(plan.size):
        work, place = terrain.works[plan[k]], count
        if work["role"] == ADD:
            while heads[place - 1]["site"] > work["link"]["site"]:
                heads[place], place = heads[place - 1], place - 1
            heads[place], count = work["link"], count + 1
    parent[0], state[0]["worked"] = 0, -1
    for zone in range(1, count):
        site, above, own = heads[zone]["site"], zone - 1, state[zone]
        while terrain.end[heads[above]["site"]] <= site:
            above = parent[above]
        parent[zone], own["was"], own["number"], own["head"], own["worked"] = above, zone, zone, zone, -1
        inner, outer, whole = contents[zone], contents[above], below[heads[zone]["row"]]
        for column in range(whole.size):
            inner[column] = whole[column]
            outer[column] -= whole[column]
    for k in range(plan.size):
        work = terrain.works[plan[k]]
        if work["role"] == LINES:
            state[_zone_at(work["link"]["site"], heads, parent, terrain.end)]["worked"] = work["saving"]
    for zone in range(1, count if len(terrain.saved) else 0):
        row, above = heads[zone]["row"], parent[zone]
        if heads[zone]["new"]:
            state[zone]["worked"] = state[above]["worked"]
        for column in range(terrain.saved.shape[2]):
            if state[zone]["worked"] >= 0:
                contents[zone, FAULTS + column] -= terrain.saved[state[zone]["worked"], row, column]
            if state[above]["worked"] >= 0:
                contents[above, FAULTS + column] += terrain.saved[state[above]["worked"], row, column]


@hot_loop
def _refit(terrain: Terrain, plan: np.ndarray, room: _Room, parent: np.ndarray) -> bool:
    """Add the ties, and make the plan's changes to them and to the devices. Returns whether an open point moved."""
    links, ends, zones, count, moved = room.links, room.ends, parent.size, parent.size + terrain.ties.size, False
    for tie in range(terrain.ties.size):
        links[zones + tie] = terrain.ties[tie]
    for k in range(plan.size):
        work = terrain.works[plan[k]]
        new, role = work["link"], work["role"]
        if role == TIE:
            links[count], count = new, count + 1
        elif role != ADD and role != LINES:
            on_tie = role == AUTOMATE and work["tie"] >= 0
            link = links[zones + work["tie"] if on_tie else _zone_at(new["site"], links, parent, terrain.end)]
            if role == MOVE:
                tie, moved = links[zones + work["tie"]], True
                link["open"], tie["open"], tie["new"] = True, False, True
                continue
            link["isolation"], link["transfer"] = new["isolation"], new["transfer"]
            if role == REPLACE:
                link["kind"], link["new"], link["in_series"] = new["kind"], not link["in_series"], new["in_series"]
    for k in range(1, count):
        if k < zones:
            ends[k, 1 - links[k]["turned"]], ends[k, 0 + links[k]["turned"]] = k, parent[k]
        else:
            ends[k, 0] = _zone_at(links[k]["site"], links, parent, terrain.end)
            ends[k, 1] = _zone_at(links[k]["far_site"], links, parent, terrain.end)
    return moved


@kernel
def _turn(room: _Room, parent: np.ndarray) -> bool:
    """Number the zones again from the supply. False if the open points leave a loop, and so an island."""
    closed, size = np.empty((3, parent.size - 1), np.int32), 0
    for k in range(1, room.links.size):
        if not room.links[k]["open"]:
            closed[0, size], closed[1, size], closed[2, size], size = room.ends[k, 0], room.ends[k, 1], k, size + 1
    tree = depth_first(linked(parent.size, closed[0], closed[1], closed[2], np.ones(size, np.bool_)), np.int64(0))
    state = room.state
    for zone in range(1, tree.order.size):
        was = state[zone]["was"] = tree.order[zone]
        state[was]["number"], state[zone]["head"] = zone, tree.parent_edge[was]
        parent[zone] = state[tree.parent[was]]["number"]
    return tree.order.size == parent.size


@hot_loop
def _lay_out(terrain: Terrain, room: _Room, zones: Zones) -> tuple[int, int]:
    """Fill in the zones and the ties. Returns how many ties there are, and how often the works break a rule.

    What the network breaks already is not held against them.
    """
    links = room.links
    ends = room.ends
    state = room.state
    contents = room.contents
    parent = zones.parent
    end = zones.end
    ties = breaches = 0
    for zone in range(parent.size):
        own, above = state[zone], state[parent[zone]]
        link = links[own["head"]]
        end[zone], zones.protects[zone], zones.rank[zone] = zone + 1, link["kind"] <= _FUSE, link["rank"]
        zones.isolation_h[zone], zones.transfer_h[zone] = link["isolation"], link["transfer"]
        zones.load_kw[zone] = contents[own["was"], _LOAD]
        for column in range(terrain.own.shape[1] if link["faults"] else 0):
            contents[own["was"], FAULTS + column] += terrain.own[link["faults"], column]
        own["series"] = above["series"] + link["in_series"]
        own["renewed"] = above["renewed"] | (link["new"] & (link["in_series"] | (own["head"] >= parent.size)))
        own["fused"] = above["fused"] | (link["new"] & (link["kind"] == _FUSE))
        breaches += link["in_series"] & own["renewed"] & (own["series"] > terrain.max_in_series)
        breaches += (link["kind"] <= _RECLOSER) & own["fused"]
    for zone in range(parent.size - 1, 0, -1):
        end[parent[zone]] = max(end[parent[zone]], end[zone])
    for k in range(1, links.size):
        link = links[k]
        if link["open"] and (ends[k, 0] or ends[k, 1]):
            for column in range(terrain.own.shape[1] if link["faults"] else 0):
                contents[ends[k, 0], FAULTS + column] += terrain.own[link["faults"], column]
            for side in range(2):
                room.tie_ends[ties, side] = zone = state[ends[k, side]]["number"]
                room.tie_h[ties, side] = link["transfer"] if terrain.tied and (side or not link["one_way"]) else np.inf
                breaches += state[zone]["fused"]
            room.spare_kw[ties], ties = link["spare_kw"], ties + 1
    return ties, breaches


@hot_loop
def _unit_cost(knots: np.ndarray, curve: np.ndarray, hours: float, weights: np.ndarray) -> float:
    after = 0
    while after < knots.size - 1 and knots[after] < hours:
        after += 1
    before, cost = max(after - 1, 0), 0.0
    along = min((hours - knots[before]) / (knots[after] - knots[before]), 1.0) if after else 0.0
    for k in range(3):
        cost += weights[_CLASSES + k] * (curve[before, k] * (1 - along) + curve[after, k] * along)
    return cost


@hot_loop
def _add_up(terrain: Terrain, room: _Room, parent: np.ndarray, marks: Marks) -> float:
    """Each mark changes FIC and DIC from its zone down; one sweep passes the changes on."""
    state, waiting, value = room.state, (room.contents.shape[1] - FAULTS) / 2 - 1, 0.0
    for zone in range(1, parent.size):
        faults = room.contents[state[zone]["was"]]
        for mark in range(marks.start[zone], marks.start[zone + 1]):
            own, inner = state[marks.zone[mark]], FAULTS + 2 * int(min(marks.hours[mark], waiting))
            own["fic"] += faults[inner]
            own["dic"] += faults[inner + 1]
            if mark > marks.start[zone]:
                outer = FAULTS + 2 * int(min(marks.outer_h[mark], waiting))
                own["fic"] -= faults[outer]
                own["dic"] -= faults[outer + 1]
    for zone in range(1, parent.size):
        own, above = state[zone], state[parent[zone]]
        fic, dic, weights = own["fic"] + above["fic"], own["dic"] + above["dic"], room.contents[own["was"]]
        own["fic"], own["dic"] = fic, dic
        value += weights[_PER_FIC] * fic + weights[_PER_DIC] * dic
        if terrain.curve_h.size and fic > 0:
            value += dic * _unit_cost(terrain.curve_h, terrain.curve, dic / fic, weights)
    return value


@kernel
def _worth(terrain: Terrain, plan: np.ndarray, chosen: np.ndarray) -> tuple[float, float]:
    """The breaches and the goal's value in the chosen parts, to which all of `plan` belongs."""
    count, ties = 1, terrain.ties.size
    for part in range(chosen.size):
        count += chosen[part] * (terrain.part_devices[part + 1] - terrain.part_devices[part])
    for option in plan:
        count, ties = count + (terrain.works[option]["role"] == ADD), ties + (terrain.works[option]["role"] == TIE)
    links, ends = np.zeros(count + ties, LINK), np.empty((count + ties, 2), np.int32)
    tie_lists = np.empty((ties, 2), np.int32), np.empty((ties, 2)), np.empty(ties)
    room = _Room(links, ends, np.zeros(count, _ZONE), np.zeros((count, terrain.below.shape[1])), *tie_lists)
    parent, end, rank = np.empty(count, np.int32), np.empty(count, np.int32), np.empty(count, np.int32)
    zones = Zones(parent, end, np.empty(count, np.bool_), np.empty(count), np.empty(count), np.empty(count), rank)
    _cut_zones(terrain, plan, chosen, room, parent)
    if _refit(terrain, plan, room, parent) and not _turn(room, parent):
        return 1.0, 0.0
    used, breaches = _lay_out(terrain, room, zones)
    if breaches:
        return float(breaches), 0.0
    feeds = list_feeds(count, room.tie_ends[:used], room.tie_h[:used], room.spare_kw[:used], terrain.ideal)
    marks = mark_restoration(zones, feeds, np.ones(count, np.bool_), terrain.upstream)
    return 0.0, _add_up(terrain, room, parent, marks)


@kernel
def _judge(terrain: Terrain, plans: np.ndarray) -> np.ndarray:
    """Breaches and value of each plan, whose row is padded with -1. Plans that agree on a part share its evaluation."""
    works, parts = terrain.works, terrain.part_devices.size - 1
    found, known = np.zeros((len(plans), 2)), {0: (0.0, 0.0)}
    group, chosen, own = np.empty(parts + 1, np.int64), np.zeros(parts, np.bool_), np.empty(plans.shape[1], np.int64)
    tags = np.empty(parts + 1, np.int64)
    for row in range(len(plans)):
        size = 0
        while size < plans.shape[1] and plans[row, size] >= 0:
            size += 1
        for part in range(parts + 1):  # the last stands for the part -1
            group[part], tags[part] = part, part + 1
        for k in range(size):
            work = works[plans[row, k]]
            found[row, 1] += work["charge"]
            for other in plans[row, :k]:
                for claim in work["claims"]:
                    found[row, 0] += claim == works[other]["claims"][0] or claim == works[other]["claims"][1]
            a, b = group[work["parts"][0]], group[work["parts"][1]]
            for part in range(parts if work["role"] == MOVE else 0):
                group[part] = min(a, b) if group[part] == max(a, b) else group[part]
        for option in plans[row, :size]:
            a, b = group[works[option]["parts"][0]], group[works[option]["parts"][1]]
            tags[a] += works[option]["tag"]
            tags[b] += works[option]["tag"] * (a != b)
        for first in range(parts):
            if group[first] != first or found[row, 0]:
                continue
            if tags[first] not in known:
                count = 0
                for part in range(parts):
                    chosen[part] = group[part] == first
                for option in plans[row, :size]:
                    if group[works[option]["parts"][0]] == first or group[works[option]["parts"][1]] == first:
                        own[count], count = option, count + 1
                known[tags[first]] = _worth(terrain, own[:count], chosen)
            breaches, value = known[tags[first]]
            found[row, 0], found[row, 1] = found[row, 0] + breaches, found[row, 1] + value
    return found


def judge(terrain: Terrain, plans: np.ndarray, _best: list[Member] | None = None) -> list[Fitness]:
    """An objective of the shared search. A plan's genes are the numbers of its options, and then -1."""
    return [Fitness(breaches, value) for breaches, value in _judge(terrain, plans.astype(np.int64)).tolist()]
