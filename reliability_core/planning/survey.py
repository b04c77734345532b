"""A network and its options, summed into the arrays that the objective runs on."""

from dataclasses import dataclass, replace

import numpy as np

from gridrisk.reliability_core.distribution.analytical import by_element, weighted_rows
from gridrisk.reliability_core.distribution.effects import device_times, timed_effects
from gridrisk.reliability_core.distribution.faults import FaultAnalysis
from gridrisk.reliability_core.distribution.network import Kind
from gridrisk.reliability_core.distribution.staged import zone_ties
from gridrisk.reliability_core.distribution.topology import sum_below
from gridrisk.reliability_core.planning.actions import targeted_share
from gridrisk.reliability_core.planning.assessment import outages_of
from gridrisk.reliability_core.planning.design import type_of
from gridrisk.reliability_core.planning.objective import (
    ADD,
    AUTOMATE,
    FAULTS,
    LINES,
    LINK,
    MOVE,
    REPLACE,
    TIE,
    WORK,
    Terrain,
)
from gridrisk.reliability_core.planning.options import Menu

MOST_LEVELS = 16  # distinct device times; more are rounded up to so many, for the search alone


@dataclass(frozen=True)
class Goal:
    """What is to be least: the load points' FIC and DIC times their weights, their priced energy, and the charges."""

    per_fic: np.ndarray
    per_dic: np.ndarray
    charges: np.ndarray  # per option
    per_curve: float = 0.0  # the weight of the interruption cost by `Rules.cost`
    max_in_series: int = 1000


def _fault_columns(menu: Menu, levels: np.ndarray) -> np.ndarray:
    """Per element, the FIC and DIC that it gives a load point restored at each level."""
    design, rules = menu.design, menu.rules
    size = design.zone.size
    failing = np.flatnonzero((design.elements.failure_rate > 0) & (design.zone >= 0))
    columns = []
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

    load_kw, weights = np.nan_to_num(points.load_kw), np.zeros((node.size, FAULTS + faults.shape[1]))
    priced = np.nan_to_num(points.shares) * load_kw[:, None] * goal.per_curve
    np.add.at(weights[:, :FAULTS], points.bus, np.column_stack([goal.per_fic, goal.per_dic, load_kw, priced]))
    below = summed(np.pad(faults * ~turning[:, None], ((0, 0), (FAULTS, 0))), weights)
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
    open_links["spare_kw"], open_links["kind"], open_links["open"] = spare_kw, Kind.SWITCH, True

    works, tie_of = np.zeros(options.size, WORK), np.full(e.ids.size, -1)
    tie_of[ties] = np.arange(ties.size)
    link, claims, size = works["link"], works["claims"], e.ids.size
    link["kind"], link["isolation"], link["transfer"], link["spare_kw"] = new[:, 0], *level(new[:, 1:]).T, np.inf
    link["site"], link["rank"] = np.searchsorted(cuts, wanted), 2 * element - 1
    link["in_series"] = (link["kind"] <= Kind.FUSE) & (lines[bus[element]] - other * (role == ADD) > 0)
    link["new"] = True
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
