"""A network and its options, summed into the arrays that the objective runs on."""

from dataclasses import dataclass, replace

import numpy as np

from gridrisk.reliability_core.distribution.analytical import by_element, weighted_rows
from gridrisk.reliability_core.distribution.effects import device_times, timed_effects
from gridrisk.reliability_core.distribution.faults import FaultAnalysis
from gridrisk.reliability_core.distribution.network import Kind
from gridrisk.reliability_core.distribution.staged import zone_ties
from gridrisk.reliability_core.distribution.topology import sum_below
from gridrisk.reliability_core.graphs import nearest_marked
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


class _Sites:
    """Each bus has two nodes: the element above it, and then itself. A site cuts the tree just above a node."""

    def __init__(self, menu: Menu) -> None:
        self.design, shape, options = menu.design, menu.outline, menu.options
        e, tree, bus = self.design.elements, self.design.topology.tree, self.design.topology.site
        node, adds = 2 * shape.rank, options["role"] == ADD
        devices = np.flatnonzero(e.isolates & ~e.is_tie & (shape.part[bus] >= 0))
        self.devices = devices[np.argsort(node[bus[devices]])]
        wanted = node[bus[options["element"]]] + np.where(adds, options["other"], 0)
        cuts = np.unique(np.concatenate([[0], node[bus[devices]], wanted[adds]]))
        self.of_element, self.of_option = np.searchsorted(cuts, node[bus]), np.searchsorted(cuts, wanted)
        self.bus, self.lower = tree.order[np.argsort(shape.rank[tree.order])][cuts // 2], cuts % 2
        self.end = np.searchsorted(cuts, node[self.bus] + 2 * shape.size[self.bus])
        top = shape.part[self.bus]
        self.part = np.unique(np.where(top < 0, -1, node[top]), return_inverse=True)[1] - 1
        above = np.where(shape.rank < 0, -1, 0)
        above[self.bus] = np.arange(cuts.size)  # of two at one bus, the lower comes last
        self.above = above[nearest_marked(tree, above > 0)].astype(np.int32)  # per bus; -1 if it has no supply

    def below(self, amounts: np.ndarray, at_buses: np.ndarray | float = 0.0) -> np.ndarray:
        """Per site, the sums of some columns of the elements' amounts, and of the buses'."""
        e, topology = self.design.elements, self.design.topology
        on_edges, on_buses = np.zeros((2, self.above.size, amounts.shape[1]))
        np.add.at(on_edges, topology.site[~e.is_tie], amounts[~e.is_tie])
        np.add.at(on_buses, topology.site[e.is_tie], amounts[e.is_tie])
        totals = [sum_below(topology.tree, column.copy())[self.bus] for column in (on_edges + on_buses + at_buses).T]
        return np.column_stack(totals) - on_edges[self.bus] * self.lower[:, None]


def _levels(*hours: np.ndarray) -> np.ndarray:
    levels = np.unique(np.concatenate(hours))
    levels = levels[np.isfinite(levels)]
    return (
        levels[np.unique(np.linspace(0, levels.size - 1, MOST_LEVELS).round().astype(int))] if levels.size else levels
    )


def _level(levels: np.ndarray, hours: np.ndarray) -> np.ndarray:
    return np.where(np.isinf(hours), np.inf, np.searchsorted(levels, hours))


def _lines_below(menu: Menu) -> np.ndarray:
    """Per element, itself included."""
    topology = menu.design.topology
    lines = np.bincount(topology.site, menu.design.elements.kind == Kind.LINE, topology.tree.parent.size)
    return sum_below(topology.tree, lines)[topology.site]


def _ties(menu: Menu, sites: _Sites, links: np.ndarray, levels: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The ties' elements and links. Even where they are never closed, an open point can move."""
    operation = menu.rules.operation
    operation = replace(operation, ties="network") if operation.ties == "none" else operation
    elements, ends, hours, spare_kw = zone_ties(menu.design.network, operation, sites.above)
    backwards = np.isinf(hours[:, 1]) & np.isfinite(hours[:, 0])  # two ties through an island may work this way only
    ties = links[elements]
    ties["site"], ties["far_site"] = np.where(backwards[:, None], ends[:, ::-1], ends).T
    ties["transfer"], ties["one_way"] = _level(levels, hours.min(axis=1)), np.isinf(hours).any(axis=1)
    ties["spare_kw"], ties["kind"], ties["open"] = spare_kw, Kind.SWITCH, True
    return elements, ties


def _works(menu: Menu, sites: _Sites, fitted: np.ndarray, tie_elements: np.ndarray, ties: np.ndarray) -> np.ndarray:
    """`fitted` has the kind and the two levels of what each option installs."""
    role, element, other, size = *(menu.options[name] for name in ("role", "element", "other")), menu.design.zone.size
    works, tie_of = np.zeros(role.size, WORK), np.full(size, -1)
    tie_of[tie_elements] = np.arange(tie_elements.size)
    link, claims = works["link"], works["claims"]
    link["kind"], link["isolation"], link["transfer"] = fitted.T
    link["site"] = link["row"] = sites.of_option
    link["rank"], link["new"], link["spare_kw"] = 2 * element - 1, True, np.inf
    link["in_series"] = (link["kind"] <= Kind.FUSE) & (_lines_below(menu)[element] - other * (role == ADD) > 0)
    works["role"], works["tag"] = role, np.random.default_rng(0).integers(-(2**63), 2**63, role.size)
    works["tie"] = np.where(role == AUTOMATE, tie_of[element], -1)
    works["tie"][role == MOVE] = tie_of[other[role == MOVE]]
    for option in np.flatnonzero(role == TIE).tolist():
        tie, spare_kw = menu.ties[other[option]], menu.spare_kw(option)
        link["site"][option], link["far_site"][option] = sites.above[[tie.bus, tie.to_bus]]
        link["spare_kw"][option], link["open"][option] = np.inf if spare_kw is None else spare_kw, True
    # An element can be claimed for each of its ends, for its type, for its state and for its zone's lines.
    first = np.select([role == ADD, role == MOVE, role == LINES], [other, 3, 4], 2) * size + element
    claims[:, 0] = np.where(role == TIE, 5 * size + other, first)
    claims[:, 1] = np.select([role == REPLACE, role == MOVE], [3 * size + element, 3 * size + other], claims[:, 0])
    ends = np.column_stack([link["site"], np.where(role == TIE, link["far_site"], link["site"])])
    touched = ties[works["tie"][works["tie"] >= 0]]
    ends[works["tie"] >= 0] = np.column_stack([touched["site"], touched["far_site"]])
    works["parts"] = sites.part[ends]
    return works


def survey(menu: Menu, goal: Goal) -> Terrain:
    design, operation, options, sites = menu.design, menu.rules.operation, menu.options, _Sites(menu)
    e, points = design.elements, design.network.load_points
    times, fitted = device_times(design.network, operation), _new_times(menu)
    levels = _levels(*times, fitted[:, 1:].ravel())
    faults, fitted[:, 1:] = _fault_columns(menu, levels), _level(levels, fitted[:, 1:])
    movable = np.append(sites.devices, options["other"][options["role"] == MOVE])
    turning = np.isin(np.arange(e.ids.size), movable) & (e.failure_rate > 0)

    links = np.zeros(e.ids.size, LINK)
    links["isolation"], links["transfer"] = (_level(levels, hours) for hours in times)
    links["site"] = links["row"] = sites.of_element
    links["rank"], links["faults"] = 2 * np.arange(e.ids.size), np.cumsum(turning) * turning
    links["kind"], links["turned"], links["spare_kw"] = e.kind, e.from_bus == design.topology.site, np.inf
    links["in_series"] = e.protects & (e.kind != Kind.SOURCE) & (_lines_below(menu) > 0)
    tie_elements, ties = _ties(menu, sites, links, levels)
    works, on_lines = _works(menu, sites, fitted, tie_elements, ties), options["role"] == LINES
    line_items, works["saving"][on_lines] = np.unique(options["item"][on_lines], return_inverse=True)
    works["charge"] = goal.charges

    load_kw, weights = np.nan_to_num(points.load_kw), np.zeros((sites.above.size, FAULTS + faults.shape[1]))
    priced = np.nan_to_num(points.shares) * load_kw[:, None] * goal.per_curve
    np.add.at(weights[:, :FAULTS], points.bus, np.column_stack([goal.per_fic, goal.per_dic, load_kw, priced]))
    saved = np.zeros((line_items.size, sites.end.size, faults.shape[1]))
    for k, item in enumerate(menu.items[number] for number in line_items):
        share = (1 - item.factor) * np.nan_to_num(targeted_share(design, item.causes)) * (e.kind == Kind.LINE)
        saved[k] = sites.below(faults * share[:, None])
    curve = menu.rules.cost if goal.per_curve else None
    return Terrain(
        end=sites.end.astype(np.int32),
        below=sites.below(np.pad(faults * ~turning[:, None], ((0, 0), (FAULTS, 0))), weights),
        saved=saved,
        own=np.vstack([np.zeros(faults.shape[1]), faults[turning]]),
        devices=links[sites.devices],
        part_devices=np.searchsorted(sites.part[sites.of_element[sites.devices]], np.arange(sites.part.max() + 2)),
        ties=ties,
        works=works,
        curve_h=curve.duration_h.astype(float) if curve else np.zeros(0),
        curve=np.ascontiguousarray(curve.per_kwh, float) if curve else np.zeros((0, 3)),
        ideal=operation.ties == "ideal",
        upstream=operation.upstream_restoration,
        tied=operation.ties != "none",
        max_in_series=goal.max_in_series,
    )


def excerpt(terrain: Terrain, plans: np.ndarray) -> tuple[Terrain, np.ndarray]:
    """Only what some plans need, which is far less to send to a worker; and the plans, renumbered to match."""
    used = np.unique(plans[plans >= 0]).astype(int)
    works, devices = terrain.works[used], terrain.devices.copy()
    adds = works["role"] == ADD
    rows, row = np.unique(np.append(devices["row"], works["link"]["row"][adds]), return_inverse=True)
    devices["row"], works["link"]["row"][adds] = np.split(row, [devices.size])
    kept = terrain._replace(below=terrain.below[rows], saved=terrain.saved.take(rows, 1), devices=devices, works=works)
    return kept, np.where(plans < 0, -1.0, np.searchsorted(used, plans))
