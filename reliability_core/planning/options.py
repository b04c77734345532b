"""The works open to the optimiser: each item of a catalogue at each place where it makes sense."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

from gridrisk.reliability_core.distribution.effects import device_times
from gridrisk.reliability_core.distribution.network import SUPPLY, Kind
from gridrisk.reliability_core.distribution.topology import below, sum_below, zone_heads
from gridrisk.reliability_core.planning.actions import Action, targeted_share
from gridrisk.reliability_core.planning.design import Design, Rules, type_of
from gridrisk.reliability_core.planning.objective import ADD, AUTOMATE, LINES, MOVE, REPLACE, TIE

ItemKind = Literal["recloser", "switch", "fuse", "tie", "automation", "open_point", "reconductor", "maintain"]
_MOST_NEW_TIES, _TIES_PER_PAIR = 200, 4

# `element` is the line, the device, the switch to open or the zone's device. `other` is the end of the line
# (1 for the lower), the tie to close, or the candidate tie.
OPTION = np.dtype([("role", "i8"), ("item", "i8"), ("element", "i8"), ("other", "i8"), ("cost", "f8")], align=True)


@dataclass(frozen=True)
class Item:
    """What can be bought. A device, a tie or an automation also names a type of `Rules.types`."""

    name: str
    kind: ItemKind
    cost: float = 0.0
    cost_per_km: float = 0.0
    upkeep: float = 0.0  # a year, as a share of the cost
    max_load_kw: float = np.inf
    spare_capacity_kw: float | None = None
    factor: float = 1.0
    causes: tuple[str, ...] = ()


class NewTie(NamedTuple):
    bus: int
    to_bus: int
    length_km: float = 0.0
    spare_capacity_kw: float | None = None


@dataclass(frozen=True)
class Outline:
    """A design's tree, numbered so that the branch with the most customers comes first: neighbours along a trunk."""

    rank: np.ndarray  # per bus; -1 if it has no supply
    size: np.ndarray  # the buses at and below it
    part: np.ndarray  # per bus, the top bus of all that its faults can interrupt; -1 if no fault reaches it
    trunk: np.ndarray


def outline(design: Design) -> Outline:
    e, topology, points = design.elements, design.topology, design.network.load_points
    tree, buses = topology.tree, design.network.buses.size
    size = sum_below(tree, np.ones(buses)).astype(int)
    customers = sum_below(tree, np.bincount(points.bus, points.customers, buses))
    fed = tree.order[1:]
    fed = fed[np.lexsort((-size[fed], -customers[fed], tree.parent[fed]))]
    passed, offset = np.cumsum(size[fed]) - size[fed], np.zeros(buses, int)
    offset[fed] = passed - passed[np.searchsorted(tree.parent[fed], tree.parent[fed])]
    trips = np.zeros(buses, bool)
    trips[zone_heads(topology, e.protects)[topology.site[(e.failure_rate > 0) & (design.zone >= 0)]]] = True
    rank, part, trunk = [-1] * buses, [-1] * buses, [False] * buses
    rank[SUPPLY], order = 0, tree.order[1:]
    heads = np.isin(e.kind[tree.parent_edge[order]], (Kind.SOURCE, Kind.BREAKER))
    rows = (column.tolist() for column in (order, tree.parent[order], offset[order], trips[order], heads))
    for bus, above, before, tripping, head in zip(*rows, strict=True):
        rank[bus] = rank[above] + 1 + before
        part[bus] = bus if tripping and part[above] < 0 else part[above]
        trunk[bus] = head or part[bus] == bus or (trunk[above] and not before)
    return Outline(np.array(rank), size, np.array(part), np.array(trunk))


def _fused(design: Design) -> np.ndarray:
    """Per bus, the bus just below the nearest fuse above it, or -1."""
    fuse, tree = design.elements.kind == Kind.FUSE, design.topology.tree
    head = zone_heads(design.topology, fuse)
    return np.where(fuse[tree.parent_edge[head]] & (tree.parent[head] >= 0), head, -1)


def nearby_ties(design: Design, position_km: np.ndarray, most_km: float) -> list[NewTie]:
    """Short gaps between the unfused lines of different feeders: one per pair of zones, a few per pair of feeders."""
    from scipy.spatial import KDTree

    e, site, zone = design.elements, design.topology.site, design.bus_zone
    lines = np.flatnonzero((e.kind == Kind.LINE) & (design.zone >= 0))
    lines = lines[(_fused(design)[site[lines]] < 0) & np.isfinite(position_km[site[lines]]).all(axis=1)]
    buses, feeder = site[lines], np.unique(design.details.feeder[lines].astype(str), return_inverse=True)[1]
    # Near a substation all feeders run side by side, but a tie there has nothing above it to get round.
    gaps, faults = [], _faults_above(design)
    for own in range(1, feeder.max(initial=0) + 1):
        others, mine = np.flatnonzero(feeder < own), np.flatnonzero(feeder == own)
        km, nearest = KDTree(position_km[buses[others]]).query(position_km[buses[mine]], distance_upper_bound=most_km)
        for a, b, length in zip(mine[km <= most_km], others[nearest[km <= most_km]], km[km <= most_km], strict=True):
            worth = (faults[buses[a]] + faults[buses[b]]) / (length + most_km / 2)
            gaps.append((-worth, int(buses[a]), int(buses[b]), float(length), (own, feeder[b])))
    joined = {frozenset(pair) for pair in zip(zone[e.from_bus[e.is_tie]], zone[e.to_bus[e.is_tie]], strict=True)}
    ties, pairs = list[NewTie](), list[tuple[int, int]]()
    for _, a, b, length, pair in sorted(gaps):
        if frozenset((zone[a], zone[b])) not in joined and pairs.count(pair) < _TIES_PER_PAIR:
            joined.add(frozenset((zone[a], zone[b])))
            pairs.append(pair)
            ties.append(NewTie(a, b, round(length, 3)))
    return ties[:_MOST_NEW_TIES]


def _faults_above(design: Design) -> np.ndarray:
    """Per bus, the faults a year on its path from the source."""
    tree = design.topology.tree
    faults = design.elements.failure_rate[tree.parent_edge] * (tree.parent >= 0)
    for bus in tree.order[1:]:
        faults[bus] += faults[tree.parent[bus]]
    return faults


@dataclass(frozen=True)
class Menu:
    """The options, with those of one role and item together and in the order of their places."""

    design: Design
    rules: Rules
    outline: Outline
    items: tuple[Item, ...]
    ties: tuple[NewTie, ...]
    options: np.ndarray

    def zone_lines(self, device: int) -> np.ndarray:
        return np.flatnonzero((self.design.zone == device) & (self.design.elements.kind == Kind.LINE))

    def action(self, option: int) -> Action:
        """It can be done before or after any other of the same plan."""
        role, number, element, other, _ = self.options[option].tolist()
        item, ids, buses = self.items[number], self.design.elements.ids, self.design.network.buses
        if role == ADD:
            bus = self.design.topology.site[element]
            bus = bus if other else self.design.topology.tree.parent[bus]
            return Action("add_device", (ids[element],), device_type=item.name, bus=buses[bus])
        if role in (REPLACE, AUTOMATE):
            return Action("replace_device" if role == REPLACE else "automate", (ids[element],), device_type=item.name)
        if role == MOVE:
            return Action("move_open_point", (ids[element],), device_id=ids[other])
        if role == LINES:
            return Action(item.kind, tuple(ids[self.zone_lines(element)]), factor=item.factor, causes=item.causes)
        tie = self.ties[other]
        ends = {"bus": buses[tie.bus], "to_bus": buses[tie.to_bus] or None, "length_km": tie.length_km}
        return Action("add_tie", device_type=item.name, spare_capacity_kw=self.spare_kw(option), **ends)

    def spare_kw(self, option: int) -> float | None:
        own = self.ties[self.options["other"][option]].spare_capacity_kw
        return self.items[self.options["item"][option]].spare_capacity_kw if own is None else own


def _moves(design: Design, rules: Rules, shape: Outline, most_share: float) -> tuple[np.ndarray, np.ndarray]:
    """Pairs of a switch to open and a tie to close, on a loop without fuses, that hand over few enough customers."""
    e, topology, points = design.elements, design.topology, design.network.load_points
    site, fused = topology.site, _fused(design)
    customers = sum_below(topology.tree, np.bincount(points.bus, points.customers, fused.size))
    whole = dict(zip(points.feeder, [0.0] * points.ids.size, strict=True))
    for feeder, count in zip(points.feeder, points.customers, strict=True):
        whole[feeder] += count
    switches = np.flatnonzero((e.kind == Kind.SWITCH) & (shape.part[site] >= 0))
    limit = most_share * np.array([whole.get(name, 0.0) for name in design.details.feeder[switches]])
    switches = switches[customers[site[switches]] <= limit]
    ties = e.is_tie & ~e.one_way & (shape.part[e.from_bus] >= 0) & (shape.part[e.to_bus] >= 0)
    ties &= (fused[e.from_bus] == fused[e.to_bus]) & (True if e.spare_kw is None else np.isinf(e.spare_kw))
    for k in np.flatnonzero(ties):  # one that would protect once closed is left where it is
        own = type_of(rules.types, design.details.device_type[k], design.details.feeder[k])
        ties[k] = own is None or own.kind != Kind.RECLOSER
    tie = np.flatnonzero(ties)
    ends = (below(topology, site[switches][:, None], bus[tie]) for bus in (e.from_bus, e.to_bus))
    switch, closed = np.nonzero(np.not_equal(*ends))
    return switches[switch], tie[closed]


def list_options(
    design: Design,
    rules: Rules,
    items: Sequence[Item],
    allowed: np.ndarray | bool = True,
    ties: Sequence[NewTie] = (),
    max_moved_share: float = 0.25,
) -> Menu:
    """`allowed` says which elements may be worked on."""
    e, details, points, shape = design.elements, design.details, design.network.load_points, outline(design)
    tree, site, operation, buses = design.topology.tree, design.topology.site, rules.operation, shape.rank.size
    by_device, switched = operation.switching == "device", operation.restoration != "none"
    ties = tuple(ties) if operation.ties != "none" and switched else ()

    def under(at: np.ndarray, amounts: np.ndarray | None = None) -> np.ndarray:
        return sum_below(tree, np.bincount(at, amounts, buses).astype(float))[site]

    tie_ends = np.append(e.from_bus[e.is_tie], e.to_bus[e.is_tie])
    tied = under(tie_ends) > 0
    may_be_tied = (tied & (operation.ties != "none")) | (under(np.array([tie[:2] for tie in ties], int).ravel()) > 0)
    fails, load_kw = under(site, e.failure_rate) > 0, under(points.bus, np.nan_to_num(points.load_kw))
    inside = allowed & (shape.part[site] >= 0) & (shape.part[site] != site)
    lateral = ~tied & ~shape.trunk[site] & (under(site, np.isin(e.kind, (Kind.BREAKER, Kind.RECLOSER))) == 0)
    unfused = _fused(design)[tree.parent[site]] < 0
    line, on_lines = inside & (e.kind == Kind.LINE), under(site, e.kind == Kind.LINE) > 0
    joined = np.bincount(np.concatenate([e.from_bus, e.to_bus, points.bus]), minlength=buses)
    upper = line & (design.head_device < 0) & (fails | may_be_tied)
    lower = line & may_be_tied & (joined[site] > 2) & (not rules.sectioned)  # parts the line from what it feeds
    slowest_h = np.maximum(*device_times(design.network, operation))
    supplied = (design.bus_zone >= 0) | (np.arange(buses) == SUPPLY)
    operable = inside & np.isin(e.kind, (Kind.BREAKER, Kind.RECLOSER, Kind.SWITCH))
    operable |= allowed & e.is_tie & supplied[e.from_bus] & supplied[e.to_bus] & (operation.ties != "none")
    rows = []

    def offer(
        role: int, number: int, elements: np.ndarray, other: np.ndarray | int = 0, km: np.ndarray | float = 0
    ) -> None:
        own, item = np.zeros(elements.size, OPTION), items[number]
        own["role"], own["item"], own["element"], own["other"] = role, number, elements, other
        own["cost"] = item.cost + (item.cost_per_km and item.cost_per_km * km)
        rows.append(own[np.isfinite(own["cost"])])

    for number, item in enumerate(items):
        if item.kind == "open_point":
            switch, tie = _moves(design, rules, shape, max_moved_share)
            offer(MOVE, number, switch[inside[switch]], tie[inside[switch]])
        elif item.kind == "tie":
            own = np.array([tie[:3] for tie in ties]).reshape(-1, 3)
            offer(TIE, number, tree.parent_edge[own[:, 0].astype(int)], np.arange(len(ties)), own[:, 2])
        elif item.kind in ("reconductor", "maintain"):
            lines = (e.kind == Kind.LINE) & (design.zone >= 0)
            zone, barred = design.zone[lines], np.isnan(targeted_share(design, item.causes)) & (e.failure_rate > 0)
            zones = np.setdiff1d(design.zone[line & (e.failure_rate > 0)], design.zone[lines & (barred | ~line)])
            offer(LINES, number, zones, km=np.bincount(zone, details.length_km[lines], e.ids.size)[zones])
        elif item.kind == "automation":
            quicker = slowest_h > rules.types[item.name, ""].transfer_h
            offer(AUTOMATE, number, np.flatnonzero(operable & ~details.remote & quicker & by_device & switched))
        elif item.kind != "switch" or switched:
            fits = (load_kw <= item.max_load_kw) & {"fuse": lateral, "recloser": unfused, "switch": True}[item.kind]
            offer(ADD, number, np.flatnonzero(upper & fits))
            offer(ADD, number, np.flatnonzero(lower & fits), 1)
            if item.kind == "switch":
                old = (e.kind == Kind.SWITCH) & (slowest_h > rules.types[item.name, ""].transfer_h)
            else:
                old = (e.kind == Kind.SWITCH) | ((e.kind == Kind.FUSE) & (item.kind == "recloser"))
            offer(REPLACE, number, np.flatnonzero(old & inside & fits & on_lines))
    options = np.concatenate([np.zeros(0, OPTION), *rows])
    order = np.lexsort((options["other"], shape.rank[site[options["element"]]], options["item"]))
    return Menu(design, rules, shape, tuple(items), ties, options[order])
