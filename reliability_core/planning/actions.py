"""The works that a planner can propose, each of which turns one design into another."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from gridrisk.reliability_core.distribution.network import SUPPLY, Kind
from gridrisk.reliability_core.planning.design import CAUSES, Design, DeviceType, Rules, type_of, unused_name


@dataclass(frozen=True)
class Action:
    """docs/planning.md says which fields each action reads."""

    action: str
    element_id: tuple[str, ...] = ()
    feeder: tuple[str, ...] = ()
    device_id: str | None = None
    device_type: str | None = None
    bus: str | None = None
    to_element_id: str | None = None
    to_bus: str | None = None
    load_point: str | None = None
    length_km: float | None = None
    factor: float | None = None
    switching_factor: float | None = None
    failure_rate_per_km_year: float | None = None
    causes: tuple[str, ...] = ()
    restore_time_h: float | None = None
    switching_time_h: float | None = None
    spare_capacity_kw: float | None = None


class ActionError(ValueError):
    """An action that cannot be done. If it names something unknown, `known` are the names that there are."""

    def __init__(self, cause: str, name: str = "", known: Any = ()) -> None:
        super().__init__(cause)
        self.name, self.known = name, known


class Done(NamedTuple):
    design: Design
    length_km: float = 0.0  # of line built or worked on


def _find(name: str, names: np.ndarray, what: str) -> int:
    if not (found := np.flatnonzero(names == name)).size:
        raise ActionError(f"unknown {what} {name!r}", name, names)
    return int(found[0])


def some_of(names: np.ndarray) -> str:
    return ", ".join(names[:5]) + (f" (+{names.size - 5})" if names.size > 5 else "")


def _element(design: Design, name: str) -> int:
    element = _find(name, design.elements.ids, "element")
    if design.zone[element] < 0 and not design.elements.is_tie[element]:
        raise ActionError(f"{name} has no supply in normal operation")
    return element


def _line(design: Design, action: Action) -> int:
    line = _element(design, action.element_id[0])
    if design.elements.isolates[line]:
        raise ActionError(f"{action.element_id[0]} is a {_kind(design, line)}; name a line")
    return line


def _kind(design: Design, element: int) -> str:
    return Kind(design.elements.kind[element]).name.lower()


def _device(design: Design, action: Action) -> int:
    """The device named, or that at the head of the line named."""
    name = action.element_id[0] if action.element_id else str(action.device_id)
    device = _element(design, name)
    device = device if design.elements.isolates[device] else design.head_device[device]
    if device < 0 or design.elements.kind[device] == Kind.SOURCE:
        raise ActionError(f"{name} is not a device, and has none at its head")
    return device


def _place(design: Design, bus: str | None, element: str | None) -> int:
    """The bus named, or that at the lower end of the element named."""
    if bus is None:
        return int(design.topology.site[_element(design, str(element))])
    if design.bus_zone[found := _find(bus, design.network.buses, "bus")] < 0:
        raise ActionError(f"bus {bus!r} has no supply in normal operation")
    return found


def _new_id(design: Design, name: str | None, otherwise: str) -> str:
    if name is not None and name in design.elements.ids:
        raise ActionError(f"there already is an element {name!r}")
    return name or unused_name(otherwise, design.elements.ids)


def _type(design: Design, action: Action, rules: Rules, near: int) -> DeviceType:
    name = str(action.device_type)
    if (found := type_of(rules.types, name, design.details.feeder[near])) is None:
        raise ActionError(f"unknown device type {name!r}", name, [own for own, _ in rules.types])
    return found


def _fitted(design: Design, action: Action, rules: Rules, near: int, *, tie: bool = False) -> dict[str, Any]:
    """The values of a device of the action's type."""
    own = _type(design, action, rules, near)
    if own.kind == Kind.TIE and not tie:
        raise ActionError(f"{action.device_type} is a type of tie")
    values = {"kind": Kind.TIE if tie else own.kind, "device_type": action.device_type, "remote": own.remote}
    if rules.operation.switching != "device":
        return values
    if action.switching_time_h is not None:
        return values | {"switching_h": action.switching_time_h, "transfer_h": action.switching_time_h}
    return values | {"switching_h": own.transfer_h if tie else own.isolation_h, "transfer_h": own.transfer_h}


_SOUND = {"failure_rate": 0.0, "momentary_rate": 0.0, "repair_h": 0.0, "length_km": np.nan, "causes": np.nan}


def _rejoined(design: Design, element: int, old: int, new: int) -> Design:
    return design.changed(element, **{"from_bus" if design.elements.from_bus[element] == old else "to_bus": new})


def add_device(design: Design, action: Action, rules: Rules) -> Done:
    e, line = design.elements, _line(design, action)
    upper = design.topology.tree.parent[design.topology.site[line]]
    bus = upper if action.bus is None else _place(design, action.bus, None)
    if bus not in (e.from_bus[line], e.to_bus[line]):
        both = " and ".join(design.network.buses[[e.from_bus[line], e.to_bus[line]]])
        raise ActionError(f"{e.ids[line]} joins the buses {both}, not {action.bus}")
    if rules.sectioned and bus == upper and design.head_device[line] >= 0:
        raise ActionError(
            f"{e.ids[line]} already has {e.ids[design.head_device[line]]} at its head; use replace_device"
        )
    name, new = _new_id(design, action.device_id, f"{action.device_type}_{e.ids[line]}"), design.network.buses.size
    ends = {"from_bus": bus, "to_bus": new} if bus == upper else {"from_bus": new, "to_bus": bus}
    grown = _rejoined(design.with_bus(f"{name}_bus"), line, bus, new)
    return Done(grown.added(line, line, ids=name, **ends, **_SOUND, **_fitted(design, action, rules, line)))


def replace_device(design: Design, action: Action, rules: Rules) -> Done:
    e, device = design.elements, _device(design, action)
    values = _fitted(design, action, rules, device, tie=bool(e.is_tie[device]))
    if action.device_id not in (None, e.ids[device]):
        values["ids"] = _new_id(design, action.device_id, "")
    return Done(design.changed(device, **values))


def remove_device(design: Design, action: Action, _: Rules) -> Done:
    """A plain joint is left in its place, so that both of its buses keep their names."""
    device = _device(design, action)
    if design.elements.is_tie[device]:
        return Done(design.without(device))
    joint = unused_name(f"{design.elements.ids[device]}_removed", design.elements.ids)
    return Done(design.changed(device, ids=joint, kind=Kind.BUSBAR, remote=False, **_SOUND))


def remove_tie(design: Design, action: Action, _: Rules) -> Done:
    tie = _element(design, action.device_id or action.element_id[0])
    if not design.elements.is_tie[tie]:
        raise ActionError(f"{design.elements.ids[tie]} is a {_kind(design, tie)}, not a tie")
    return Done(design.without(tie))


def automate(design: Design, action: Action, rules: Rules) -> Done:
    device = _device(design, action)
    if rules.operation.switching != "device":
        raise ActionError("automation changes nothing unless the study has switching: device")
    if design.elements.kind[device] == Kind.FUSE:
        raise ActionError(f"{design.elements.ids[device]} is a fuse, which cannot be automated; use replace_device")
    hours = action.switching_time_h
    if hours is None:
        hours = _type(design, action, rules, device).transfer_h
    return Done(design.changed(device, remote=True, switching_h=hours, transfer_h=hours))


def add_tie(design: Design, action: Action, rules: Rules) -> Done:
    near, far = _place(design, action.bus, next(iter(action.element_id), None)), SUPPLY
    if action.to_bus or action.to_element_id:
        far = _place(design, action.to_bus, action.to_element_id)
    if near == far:
        raise ActionError(f"both ends of the tie are at bus {design.network.buses[near]!r}")
    like = design.topology.tree.parent_edge[near]
    name = _new_id(design, action.device_id, f"tie_{design.network.buses[near]}")
    values = _SOUND | _fitted(design, action, rules, like, tie=True) | _spare(design, action)
    return Done(design.added(like, ids=name, from_bus=near, to_bus=far, **values), action.length_km or 0.0)


def _spare(design: Design, action: Action) -> dict[str, Any]:
    if action.spare_capacity_kw is None:
        return {}
    if np.isnan(design.network.load_points.load_kw).any():
        raise ActionError("a spare capacity needs the load points' average_load_kw")
    return {"spare_kw": action.spare_capacity_kw}


def move_open_point(design: Design, action: Action, rules: Rules) -> Done:
    e, tie, switch = design.elements, _element(design, str(action.device_id)), _device(design, action)
    if not e.is_tie[tie]:
        raise ActionError(f"device_id is the tie to close, and {e.ids[tie]} is a {_kind(design, tie)}")
    if e.to_bus[tie] == SUPPLY:
        raise ActionError(f"{e.ids[tie]} leads out of the network, so closing it would hide its neighbour's faults")
    if e.kind[switch] in (Kind.TIE, Kind.FUSE):
        raise ActionError(f"element_id is the switch to open, and {e.ids[switch]} is a {_kind(design, switch)}")
    if e.spare_kw is not None and np.isfinite(e.spare_kw[tie]) and action.spare_capacity_kw is None:
        raise ActionError(f"{e.ids[tie]} has a spare capacity, so give the new open point's spare_capacity_kw")
    own = type_of(rules.types, design.details.device_type[tie], design.details.feeder[tie])
    kind = Kind.RECLOSER if own and own.kind == Kind.RECLOSER else Kind.SWITCH
    closed = design.changed(tie, kind=kind, spare_kw=np.inf, one_way=False)
    return Done(closed.changed(switch, kind=Kind.TIE, **_spare(design, action)))


def move_section(design: Design, action: Action, _: Rules) -> Done:
    """The device at its head goes with it, and so does all that it feeds."""
    element, tree = _element(design, action.element_id[0]), design.topology.tree
    if design.elements.kind[element] in (Kind.SOURCE, Kind.TIE):
        raise ActionError(f"{action.element_id[0]} is a {_kind(design, element)}; name a line")
    top = element if design.head_device[element] < 0 else design.head_device[element]
    parent = above = _place(design, action.to_bus, action.to_element_id)
    while above not in (SUPPLY, design.topology.site[top]):
        above = tree.parent[above]
    if above != SUPPLY:
        where = action.to_bus or action.to_element_id
        raise ActionError(f"{where} is fed through {action.element_id[0]}, so this makes a loop with no source")
    moved = _rejoined(design, top, tree.parent[design.topology.site[top]], parent)
    if action.length_km is None:
        return Done(moved)
    rate = action.length_km * _per_km(design, action, element)
    return Done(moved.changed(element, length_km=action.length_km, failure_rate=rate), action.length_km)


def _per_km(design: Design, action: Action, line: int) -> float:
    if action.failure_rate_per_km_year is not None:
        return action.failure_rate_per_km_year
    if not design.details.length_km[line] > 0:
        raise ActionError(f"{design.elements.ids[line]} has no length_km, so give a failure_rate_per_km_year")
    return design.elements.failure_rate[line] / design.details.length_km[line]


def add_section(design: Design, action: Action, _: Rules) -> Done:
    """It is like the nearest line above it, but for what the action gives."""
    parent = bus = _place(design, action.to_bus, action.to_element_id)
    e, tree, km = design.elements, design.topology.tree, float(action.length_km or 0)
    while bus != SUPPLY and e.kind[tree.parent_edge[bus]] != Kind.LINE:
        bus = tree.parent[bus]
    like = tree.parent_edge[bus or parent]
    if bus == SUPPLY and None in (action.failure_rate_per_km_year, action.restore_time_h):
        raise ActionError("there is no line above it to copy, so give failure_rate_per_km_year and restore_time_h")
    name = _new_id(design, action.element_id[0], "")
    values = {"kind": Kind.LINE, "length_km": km, "failure_rate": km * _per_km(design, action, like), "remote": False}
    values |= {"momentary_rate": 0.0, "repair_h": action.restore_time_h or e.repair_h[like]}
    values |= {"own_rate": action.failure_rate_per_km_year is not None, "own_repair": action.restore_time_h is not None}
    return Done(design.with_bus(name).added(like, ids=name, from_bus=parent, to_bus=tree.parent.size, **values), km)


def remove_section(design: Design, action: Action, _: Rules) -> Done:
    return Done(design.without(_line(design, action)))


def move_load_point(design: Design, action: Action, _: Rules) -> Done:
    points = design.network.load_points
    bus = points.bus.copy()
    bus[_find(str(action.load_point), points.ids, "load point")] = _place(design, action.to_bus, action.to_element_id)
    return Done(design.with_points(bus=bus))


def _chosen(design: Design, action: Action) -> np.ndarray:
    """The elements named, where a device stands for its zone; or those of the feeders named; or all."""
    e, chosen = design.elements, np.full(design.elements.ids.size, not action.element_id)
    number = {name: k for k, name in enumerate(e.ids)}
    named = np.array([number[name] if name in number else _element(design, name) for name in action.element_id], int)
    chosen[named] = True
    chosen |= np.isin(design.zone, named) & ~e.is_tie
    for name in action.feeder:
        _find(name, design.details.feeder, "feeder")
    return chosen & (np.isin(design.details.feeder, action.feeder) | (not action.feeder))


def targeted_share(design: Design, causes: tuple[str, ...]) -> np.ndarray:
    """Per element, the share of its faults that have these causes, or any if none is named."""
    return design.details.causes[:, np.isin(CAUSES, causes)].sum(axis=1) if causes else np.ones(design.zone.size)


def lower_rates(design: Design, action: Action, _: Rules) -> Done:
    e, details = design.elements, design.details
    chosen = _chosen(design, action) & (e.kind == Kind.LINE if action.action == "reconductor" else ~e.isolates)
    if not chosen.any():
        raise ActionError("this takes in no line")
    km = details.length_km[chosen & (e.kind == Kind.LINE)].sum() if action.length_km is None else action.length_km
    if action.factor is None:
        chosen &= e.kind == Kind.LINE
        if (unknown := chosen & np.isnan(details.length_km)).any():
            raise ActionError(f"{some_of(e.ids[unknown])} has no length_km, so give a factor")
        rate = details.length_km[chosen] * action.failure_rate_per_km_year
        return Done(design.changed(chosen, failure_rate=rate, own_rate=True), km)
    share = targeted_share(design, action.causes)
    if (unknown := chosen & np.isnan(share) & (e.failure_rate > 0)).any():
        raise ActionError(f"the causes of the faults of {some_of(e.ids[unknown])} are unknown; give cause_shares")
    factor = 1 - (1 - action.factor) * np.nan_to_num(share[chosen])
    left = details.causes[chosen] * np.where(np.isin(CAUSES, action.causes or CAUSES), action.factor, 1.0)
    causes = np.divide(left, factor[:, None], out=details.causes[chosen], where=factor[:, None] > 0)
    rates = {"failure_rate": e.failure_rate[chosen] * factor, "rate_factor": details.rate_factor[chosen] * factor}
    return Done(design.changed(chosen, causes=causes, **rates), km)


def faster_crews(design: Design, action: Action, _: Rules) -> Done:
    e, chosen, factor = design.elements, _chosen(design, action), action.factor or 1.0
    values = {"repair_h": e.repair_h[chosen] * factor, "repair_factor": design.details.repair_factor[chosen] * factor}
    design = design.changed(chosen, **values)
    if action.restore_time_h is not None:
        design = design.changed(chosen & (e.repair_h > 0), repair_h=action.restore_time_h, own_repair=True)
    by_hand, factor = chosen & ~design.details.remote, action.switching_factor or 1.0
    transfer_h = e.switching_h if e.transfer_h is None else e.transfer_h
    times = {"switching_h": e.switching_h[by_hand] * factor, "transfer_h": transfer_h[by_hand] * factor}
    return Done(design.changed(by_hand, **times))


ACTIONS: dict[str, Callable[[Design, Action, Rules], Done]] = {
    "add_device": add_device,
    "replace_device": replace_device,
    "remove_device": remove_device,
    "automate": automate,
    "add_tie": add_tie,
    "remove_tie": remove_tie,
    "move_open_point": move_open_point,
    "move_section": move_section,
    "add_section": add_section,
    "remove_section": remove_section,
    "move_load_point": move_load_point,
    "reconductor": lower_rates,
    "maintain": lower_rates,
    "faster_crews": faster_crews,
}
