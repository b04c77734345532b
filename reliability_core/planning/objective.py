"""What a plan is worth, in time proportional to the zones of the feeders that it touches.

The fault analysis is the one of `restoration.py`. What is saved is going through the elements: their faults and
customers are summed once below every place where a device is or may be, and a zone's are a difference of those sums.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from gridrisk.reliability_core.compiled import kernel
from gridrisk.reliability_core.distribution.analytical import by_element, weighted_rows
from gridrisk.reliability_core.distribution.effects import device_times, timed_effects
from gridrisk.reliability_core.distribution.faults import FaultAnalysis
from gridrisk.reliability_core.distribution.network import Kind
from gridrisk.reliability_core.distribution.restoration import Zones, list_feeds, mark_restoration
from gridrisk.reliability_core.distribution.staged import zone_ties
from gridrisk.reliability_core.distribution.topology import sum_below
from gridrisk.reliability_core.graphs import depth_first, linked
from gridrisk.reliability_core.planning.actions import targeted_share
from gridrisk.reliability_core.planning.assessment import outages_of
from gridrisk.reliability_core.planning.design import type_of
from gridrisk.reliability_core.planning.options import ADD, AUTOMATE, LINES, MOVE, REPLACE, TIE, Menu
from gridrisk.reliability_core.search import Fitness, Member

MOST_LEVELS = 16  # distinct device times; more are rounded up to so many, for the search alone
_PER_FIC, _PER_DIC, _LOAD, _CLASSES, _FAULTS = 0, 1, 2, 3, 6  # columns of `Terrain.below`
_RECLOSER, _FUSE, _SWITCH = int(Kind.RECLOSER), int(Kind.FUSE), int(Kind.SWITCH)

# A device or a tie. Its times are numbers of levels; `faults` is its row of `Terrain.own`, and 0 is a row of zeros.
LINK = np.dtype(
    [
        *((name, "f8") for name in ("isolation", "transfer", "spare_kw")),
        *((name, "i4") for name in ("site", "far_site", "rank", "faults")),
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


@dataclass(frozen=True)
class Goal:
    """What is to be least: the load points' FIC and DIC times their weights, their priced energy, and the charges."""

    per_fic: np.ndarray
    per_dic: np.ndarray
    charges: np.ndarray  # per option
    per_curve: float = 0.0  # the weight of the interruption cost by `Rules.cost`
    max_in_series: int = 1000


class Terrain(NamedTuple):
    """Sites are the places where a device is or may be, in depth-first order from the supply, which is site 0."""

    end: np.ndarray  # the sites below s are s + 1 to end[s] - 1
    part: np.ndarray  # parts do not interrupt one another; -1 is where no fault reaches
    below: np.ndarray  # weights, then FIC and DIC of the faults if restored at each level and if waited for
    saved: np.ndarray  # what each kind of work on lines would take off those
    own: np.ndarray  # the faults of devices, which count on whichever side is fed
    devices: np.ndarray
    part_devices: np.ndarray  # part p has the devices `part_devices[p]:part_devices[p + 1]`
    ties: np.ndarray
    works: np.ndarray
    curve_h: np.ndarray
    curve: np.ndarray
    ideal: bool
    upstream: bool
    tied: bool
    max_in_series: int


def _fault_columns(menu: Menu, levels: np.ndarray) -> np.ndarray:
    """Per element, the FIC and DIC that it gives a load point restored at each level."""
    design, rules = menu.design, menu.rules
    size, failing, columns = (
        design.zone.size,
        np.flatnonzero((design.elements.failure_rate > 0) & (design.zone >= 0)),
        [],
    )
    for level in (*levels, np.inf):
        ranges = np.zeros(failing.size), np.ones(failing.size), np.full(failing.size, level)
        effects = timed_effects(design.network, rules.operation, np.zeros(1, np.int32), failing, *ranges)
        outages = outages_of(FaultAnalysis(design.network, rules.operation, design.topology, effects, None), rules)
        rows = weighted_rows(outages, np.ones(1))
        columns += [by_element(outages, rows.fic, size), by_element(outages, rows.dic, size)]
    return np.column_stack(columns)


def _new_times(menu: Menu) -> np.ndarray:
    """Per option, the kind, isolation time and transfer time of what it installs."""
    operation, options = menu.rules.operation, menu.options
    keys = list(zip(options["item"].tolist(), menu.design.details.feeder[options["element"]], strict=True))
    types = {key: type_of(menu.rules.types, menu.items[key[0]].name, key[1]) for key in set(keys)}
    known = {
        key: (own.kind, own.isolation_h, own.transfer_h) if own else (0, np.inf, np.inf) for key, own in types.items()
    }
    found = np.array([known[key] for key in keys], float).reshape(-1, 3)
    found[:, 1] = np.where(np.isin(options["role"], (AUTOMATE, TIE)), found[:, 2], found[:, 1])
    if operation.restoration == "none" or operation.switching != "device":
        found[:, 1:] = np.inf if operation.restoration == "none" else 0.0
    return found


def survey(menu: Menu, goal: Goal) -> Terrain:
    design, rules, shape, options = menu.design, menu.rules, menu.outline, menu.options
    e, points, tree, bus = design.elements, design.network.load_points, design.topology.tree, design.topology.site
    role, element, other = options["role"], options["element"], options["other"]
    times, new = np.column_stack(device_times(design.network, rules.operation)), _new_times(menu)
    levels = np.unique(np.append(times, new[:, 1:]))
    levels = levels[np.isfinite(levels)]
    if levels.size > MOST_LEVELS:
        levels = levels[np.linspace(0, levels.size - 1, MOST_LEVELS).round().astype(int)]

    def level(hours: np.ndarray) -> np.ndarray:
        return np.where(np.isinf(hours), np.inf, np.searchsorted(levels, hours))

    # Each bus has two nodes: the element above it, and then itself. A site cuts the tree just above a node.
    node = 2 * shape.rank
    listed = np.flatnonzero(e.isolates & ~e.is_tie & (shape.part[bus] >= 0))
    listed = listed[np.argsort(node[bus[listed]])]
    wanted = node[bus[element]] + np.where(role == ADD, other, 0)
    cuts = np.unique(np.concatenate([[0], node[bus[listed]], wanted[role == ADD]]))
    cut_bus = tree.order[np.argsort(shape.rank[tree.order])][cuts // 2]
    end = np.searchsorted(cuts, node[cut_bus] + 2 * shape.size[cut_bus])
    roots, part = np.unique(
        np.append(-1, node[shape.part[cut_bus]] * (shape.part[cut_bus] >= 0) - 1), return_inverse=True
    )
    part = part[1:] - 1
    site_of = np.zeros(node.size, np.int32)  # per bus, the nearest site above it
    site_of[cut_bus] = np.arange(cuts.size)
    site_of[shape.rank < 0] = -1
    for own in tree.order[1:].tolist():
        site_of[own] = site_of[own] or site_of[tree.parent[own]]

    faults = _fault_columns(menu, levels)
    ties, tie_ends, tie_h, spare_kw = zone_ties(design.network, replace(rules.operation, ties="network"), site_of)
    if rules.operation.ties == "ideal":
        ties, tie_ends, tie_h, spare_kw = zone_ties(design.network, rules.operation, site_of)
    turning = np.isin(np.arange(e.ids.size), np.append(listed, other[role == MOVE])) & (e.failure_rate > 0)
    own_row = np.cumsum(turning) * turning

    def summed(amounts: np.ndarray, at_buses: np.ndarray) -> np.ndarray:
        """Per site, the elements' amounts and the buses' below it."""
        on_edges = np.zeros_like(at_buses)
        np.add.at(on_edges, bus[~e.is_tie], amounts[~e.is_tie])
        np.add.at(at_buses, bus[e.is_tie], amounts[e.is_tie])
        totals = np.column_stack([sum_below(tree, column.copy()) for column in (at_buses + on_edges).T])
        return totals[cut_bus] - on_edges[cut_bus] * (cuts % 2)[:, None]

    load_kw, weights = np.nan_to_num(points.load_kw), np.zeros((node.size, _FAULTS + faults.shape[1]))
    priced = np.nan_to_num(points.shares) * load_kw[:, None] * goal.per_curve
    np.add.at(weights[:, :_FAULTS], points.bus, np.column_stack([goal.per_fic, goal.per_dic, load_kw, priced]))
    below = summed(np.pad(faults * ~turning[:, None], ((0, 0), (_FAULTS, 0))), weights)
    line_items, saving = np.unique(np.append(options["item"][role == LINES], len(menu.items)), return_inverse=True)
    saved = np.zeros((line_items.size - 1, cuts.size, faults.shape[1]))
    for k, item in enumerate(menu.items[number] for number in line_items[:-1]):
        share = (1 - item.factor) * np.nan_to_num(targeted_share(design, item.causes)) * (e.kind == Kind.LINE)
        saved[k] = summed(faults * share[:, None], np.zeros((node.size, faults.shape[1])))

    links = np.zeros(e.ids.size, LINK)
    links["isolation"], links["transfer"], links["spare_kw"] = *level(times).T, np.inf
    links["site"], links["rank"], links["faults"] = np.searchsorted(cuts, node[bus]), 2 * np.arange(e.ids.size), own_row
    lines = sum_below(tree, np.bincount(bus, e.kind == Kind.LINE, node.size))
    links["kind"], links["turned"] = e.kind, e.from_bus == bus
    links["in_series"] = e.protects & (e.kind != Kind.SOURCE) & (lines[bus] > 0)
    open_links = links[ties]
    open_links["site"], open_links["far_site"] = tie_ends.T
    # A tie through an island stands for two, and may work one way only.
    backwards = np.isinf(tie_h[:, 1]) & np.isfinite(tie_h[:, 0])
    open_links["site"][backwards], open_links["far_site"][backwards] = tie_ends[backwards, ::-1].T
    open_links["transfer"], open_links["one_way"] = level(tie_h.min(axis=1)), np.isinf(tie_h).any(axis=1)
    open_links["spare_kw"], open_links["kind"], open_links["open"] = spare_kw, _SWITCH, True

    works, tie_of = np.zeros(options.size, WORK), np.full(e.ids.size, -1)
    tie_of[ties] = np.arange(ties.size)
    link, claims, size = works["link"], works["claims"], e.ids.size
    link["kind"], link["isolation"], link["transfer"], link["spare_kw"] = new[:, 0], *level(new[:, 1:]).T, np.inf
    link["site"], link["rank"] = np.searchsorted(cuts, wanted), 2 * element - 1
    link["in_series"], link["new"] = (link["kind"] <= _FUSE) & (lines[bus[element]] - other * (role == ADD) > 0), True
    works["role"], works["charge"], works["saving"][role == LINES] = role, goal.charges, saving[:-1]
    works["tie"] = np.where(role == AUTOMATE, tie_of[element], -1)
    works["tie"][role == MOVE] = tie_of[other[role == MOVE]]
    works["tag"] = np.random.default_rng(0).integers(-(2**63), 2**63, options.size)
    for option in np.flatnonzero(role == TIE).tolist():
        tie, spare = menu.ties[other[option]], menu.spare_kw(option)
        link["site"][option], link["far_site"][option] = site_of[tie.bus], site_of[tie.to_bus]
        link["spare_kw"][option], link["open"][option] = np.inf if spare is None else spare, True
    # An element can be claimed for each of its ends, for its type, for its state and for its zone's lines.
    first = np.select([role == ADD, role == MOVE, role == LINES], [other, 3, 4], 2) * size + element
    claims[:, 0] = np.where(role == TIE, 5 * size + other, first)
    claims[:, 1] = np.select([role == REPLACE, role == MOVE], [3 * size + element, 3 * size + other], claims[:, 0])
    ends = np.column_stack([link["site"], np.where(role == TIE, link["far_site"], link["site"])])
    touched = open_links[works["tie"][works["tie"] >= 0]]
    ends[works["tie"] >= 0] = np.column_stack([touched["site"], touched["far_site"]])
    works["parts"] = part[ends]

    curve = rules.cost if goal.per_curve else None
    return Terrain(
        end,
        part,
        below,
        saved,
        np.vstack([np.zeros(faults.shape[1]), faults[turning]]),
        links[listed],
        np.searchsorted(part[links["site"][listed]], np.arange(roots.size)),
        open_links,
        works,
        curve.duration_h.astype(float) if curve else np.zeros(0),
        np.ascontiguousarray(curve.per_kwh, float) if curve else np.zeros((0, 3)),
        rules.operation.ties == "ideal",
        rules.operation.upstream_restoration,
        rules.operation.ties != "none",
        goal.max_in_series,
    )


@kernel
def _zone_at(site: int, heads: np.ndarray, parent: np.ndarray, end: np.ndarray) -> int:
    """The zone that holds a site; 0 if it is in none of them."""
    zone, after = 0, parent.size
    while after - zone > 1:
        middle = (zone + after) // 2
        zone, after = (middle, after) if heads[middle]["site"] <= site else (zone, middle)
    while end[heads[zone]["site"]] <= site:
        zone = parent[zone]
    return zone


@kernel
def _heads(terrain: Terrain, plan: np.ndarray, chosen: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The devices of the chosen parts, old and new, in order and after a first for the supply; and their parents."""
    count = 1 + plan.size
    for part in range(chosen.size):
        count += chosen[part] * (terrain.part_devices[part + 1] - terrain.part_devices[part])
    heads, parent, count = np.zeros(count, LINK), np.zeros(count, np.int32), 1
    for part in range(chosen.size):
        for device in range(terrain.part_devices[part], terrain.part_devices[part + chosen[part]]):
            heads[count], count = terrain.devices[device], count + 1
    for option in plan:
        work, place = terrain.works[option], count
        if work["role"] == ADD:
            while heads[place - 1]["site"] > work["link"]["site"]:
                heads[place], place = heads[place - 1], place - 1
            heads[place], count = work["link"], count + 1
    for zone in range(1, count):
        above = zone - 1
        while terrain.end[heads[above]["site"]] <= heads[zone]["site"]:
            above = parent[above]
        parent[zone] = above
    return heads[:count], parent[:count]


@kernel
def _contents(terrain: Terrain, plan: np.ndarray, heads: np.ndarray, parent: np.ndarray) -> np.ndarray:
    """Each zone's own part of `Terrain.below`, after the works on its lines."""
    below, worked = terrain.below, np.full(parent.size, -1)
    contents = np.zeros((parent.size, below.shape[1]))
    for option in plan:
        work = terrain.works[option]
        if work["role"] == LINES:
            worked[_zone_at(work["link"]["site"], heads, parent, terrain.end)] = work["saving"]
    for zone in range(1, parent.size):
        site, above = heads[zone]["site"], parent[zone]
        for column in range(below.shape[1]):
            contents[zone, column] = below[site, column]
            contents[above, column] -= below[site, column]
        if heads[zone]["new"]:
            worked[zone] = worked[above]
        for holder, sign in ((zone, -1.0), (np.int64(above), 1.0)):
            for column in range(below.shape[1] - _FAULTS if worked[holder] >= 0 else 0):
                contents[holder, _FAULTS + column] += sign * terrain.saved[worked[holder], site, column]
    return contents


@kernel
def _links(
    terrain: Terrain, plan: np.ndarray, heads: np.ndarray, parent: np.ndarray
) -> tuple[np.ndarray, np.ndarray, bool]:
    """The zones' heads and then the ties, as the plan leaves them; their zones; and whether an open point moved."""
    zones, old = parent.size, terrain.ties.size
    links, count, moved = np.empty(zones + old + plan.size, LINK), zones + old, False
    for k in range(count):
        links[k] = heads[k] if k < zones else terrain.ties[k - zones]
    for option in plan:
        work = terrain.works[option]
        new, role = work["link"], work["role"]
        if role == TIE:
            links[count], count = new, count + 1
        elif role != ADD and role != LINES:
            on_tie = role == AUTOMATE and work["tie"] >= 0
            link = links[zones + work["tie"] if on_tie else _zone_at(new["site"], heads, parent, terrain.end)]
            if role == MOVE:
                tie, moved = links[zones + work["tie"]], True
                link["open"], tie["open"], tie["new"] = True, False, True
                continue
            link["isolation"], link["transfer"] = new["isolation"], new["transfer"]
            if role == REPLACE:
                link["kind"], link["new"], link["in_series"] = new["kind"], not link["in_series"], new["in_series"]
    ends = np.zeros((count, 2), np.int32)  # the first is on the side of from_bus
    for k in range(1, count):
        if k < zones:
            ends[k, 1 - links[k]["turned"]], ends[k, 0 + links[k]["turned"]] = k, parent[k]
        else:
            ends[k, 0] = _zone_at(links[k]["site"], heads, parent, terrain.end)
            ends[k, 1] = _zone_at(links[k]["far_site"], heads, parent, terrain.end)
    return links[:count], ends, moved


@kernel
def _breaches(links: np.ndarray, head: np.ndarray, parent: np.ndarray, tie_ends: np.ndarray, limit: int) -> int:
    """How often the works break a rule of protection. What the network breaks already is not held against them."""
    series, renewed = np.zeros(head.size, np.int32), np.zeros(head.size, np.bool_)
    fused, breaches = np.zeros(head.size, np.int8), 0  # 1 below an old fuse, 2 below a new one
    for zone in range(1, head.size):
        link, above = links[head[zone]], parent[zone]
        series[zone], fused[zone] = series[above] + link["in_series"], fused[above]
        renewed[zone] = renewed[above] or (link["new"] and (link["in_series"] or head[zone] >= head.size))
        breaches += link["in_series"] and renewed[zone] and series[zone] > limit
        if link["kind"] == _FUSE:
            fused[zone] = max(fused[zone], 1 + link["new"])
        breaches += link["kind"] <= _RECLOSER and fused[zone] == 2
    for tie in range(len(tie_ends)):
        breaches += fused[tie_ends[tie, 0]] == 2 or fused[tie_ends[tie, 1]] == 2
    return breaches


@kernel
def _unit_cost(terrain: Terrain, hours: float, weights: np.ndarray) -> float:
    knots, after = terrain.curve_h, 0
    while after < knots.size - 1 and knots[after] < hours:
        after += 1
    before, cost = max(after - 1, 0), 0.0
    along = min((hours - knots[before]) / (knots[after] - knots[before]), 1.0) if after else 0.0
    for k in range(3):
        cost += weights[_CLASSES + k] * (terrain.curve[before, k] * (1 - along) + terrain.curve[after, k] * along)
    return cost


@kernel
def _worth(terrain: Terrain, plan: np.ndarray, chosen: np.ndarray) -> tuple[float, float]:
    """The breaches and the goal's value in the chosen parts, to which all of `plan` belongs."""
    heads, parent = _heads(terrain, plan, chosen)
    contents, count = _contents(terrain, plan, heads, parent), parent.size
    links, ends, moved = _links(terrain, plan, heads, parent)
    order, number, head = np.arange(count), np.arange(count), np.arange(count)
    if moved:
        closed, size = np.empty((3, count - 1), np.int32), 0
        for k in range(1, links.size):
            if not links[k]["open"]:
                closed[0, size], closed[1, size], closed[2, size], size = ends[k, 0], ends[k, 1], k, size + 1
        tree = depth_first(linked(count, closed[0], closed[1], closed[2], np.ones(size, np.bool_)), 0)
        if tree.order.size < count:
            return 1.0, 0.0
        for zone in range(1, count):
            was = order[zone] = tree.order[zone]
            number[was], head[zone], parent[zone] = zone, tree.parent_edge[was], number[tree.parent[was]]

    end, protects, rank = np.empty(count, np.int32), np.empty(count, np.bool_), np.empty(count, np.int32)
    zones = Zones(parent, end, protects, np.empty(count), np.empty(count), np.empty(count), rank)
    for zone in range(count):
        link = links[head[zone]]
        end[zone], protects[zone], rank[zone] = zone + 1, link["kind"] <= _FUSE, link["rank"]
        zones.isolation_h[zone], zones.transfer_h[zone] = link["isolation"], link["transfer"]
        zones.load_kw[zone] = contents[order[zone], _LOAD]
        for column in range(terrain.own.shape[1] if link["faults"] else 0):
            contents[order[zone], _FAULTS + column] += terrain.own[link["faults"], column]
    for zone in range(count - 1, 0, -1):
        end[parent[zone]] = max(end[parent[zone]], end[zone])
    room = links.size - count
    tie_ends, tie_h, spare_kw, ties = np.empty((room, 2), np.int32), np.empty((room, 2)), np.empty(room), 0
    for k in range(1, links.size):
        link = links[k]
        if link["open"] and (ends[k, 0] or ends[k, 1]):
            for column in range(terrain.own.shape[1] if link["faults"] else 0):
                contents[ends[k, 0], _FAULTS + column] += terrain.own[link["faults"], column]
            tie_ends[ties, 0], tie_ends[ties, 1] = number[ends[k, 0]], number[ends[k, 1]]
            tie_h[ties, 1] = link["transfer"] if terrain.tied else np.inf
            tie_h[ties, 0] = np.inf if link["one_way"] else tie_h[ties, 1]
            spare_kw[ties], ties = link["spare_kw"], ties + 1
    breaches = _breaches(links, head, parent, tie_ends[:ties], terrain.max_in_series)
    if breaches:
        return float(breaches), 0.0

    feeds = list_feeds(count, tie_ends[:ties], tie_h[:ties], spare_kw[:ties], terrain.ideal)
    marks = mark_restoration(zones, feeds, np.ones(count, np.bool_), terrain.upstream)
    indices, waiting, value = np.zeros((count, 2)), (contents.shape[1] - _FAULTS) / 2 - 1, 0.0
    for zone in range(1, count):
        for mark in range(marks.start[zone], marks.start[zone + 1]):
            for level, sign in ((marks.hours[mark], 1.0), (marks.outer_h[mark], -1.0)):
                if not np.isnan(level):
                    column = _FAULTS + 2 * int(min(level, waiting))
                    indices[marks.zone[mark], 0] += sign * contents[order[zone], column]
                    indices[marks.zone[mark], 1] += sign * contents[order[zone], column + 1]
    for zone in range(1, count):
        fic = indices[zone, 0] = indices[zone, 0] + indices[parent[zone], 0]
        dic = indices[zone, 1] = indices[zone, 1] + indices[parent[zone], 1]
        value += contents[order[zone], _PER_FIC] * fic + contents[order[zone], _PER_DIC] * dic
        if terrain.curve_h.size and fic > 0:
            value += dic * _unit_cost(terrain, dic / fic, contents[order[zone]])
    return 0.0, value


@kernel
def _judge(terrain: Terrain, plans: np.ndarray) -> np.ndarray:
    """Breaches and value of each plan, whose row is padded with -1. Plans that agree on a part share its evaluation."""
    works, parts = terrain.works, terrain.part_devices.size - 1
    found, known = np.zeros((len(plans), 2)), {(-1, 0): (0.0, 0.0)}
    group, chosen, own = np.empty(parts + 1, np.int64), np.zeros(parts, np.bool_), np.empty(plans.shape[1], np.int64)
    tags = np.empty(parts + 1, np.int64)
    for row in range(len(plans)):
        size = 0
        while size < plans.shape[1] and plans[row, size] >= 0:
            size += 1
        for part in range(parts + 1):  # the last stands for the part -1
            group[part], tags[part] = part, 0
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
            if (first, tags[first]) not in known:
                count = 0
                for part in range(parts):
                    chosen[part] = group[part] == first
                for option in plans[row, :size]:
                    if group[works[option]["parts"][0]] == first or group[works[option]["parts"][1]] == first:
                        own[count], count = option, count + 1
                known[first, tags[first]] = _worth(terrain, own[:count], chosen)
            breaches, value = known[first, tags[first]]
            found[row, 0], found[row, 1] = found[row, 0] + breaches, found[row, 1] + value
    return found


def judge(terrain: Terrain, plans: np.ndarray, _best: list[Member] | None = None) -> list[Fitness]:
    """An objective of the shared search. A plan's genes are the numbers of its options, and then -1."""
    return [Fitness(breaches, value) for breaches, value in _judge(terrain, plans.astype(np.int64)).tolist()]
