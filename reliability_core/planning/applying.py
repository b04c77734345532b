"""Applying an action: what follows from it in the rest of the design, and whether the result can be operated."""

import numpy as np

from gridrisk.reliability_core.distribution.network import Kind
from gridrisk.reliability_core.distribution.topology import feeder_heads, untimed_devices, zone_heads
from gridrisk.reliability_core.planning.actions import ACTIONS, Action, ActionError, Done, some_of
from gridrisk.reliability_core.planning.design import Design, DeviceType, Rules, type_of


def _unprotected(design: Design) -> np.ndarray:
    e, topology = design.elements, design.topology
    trips = topology.tree.parent_edge[zone_heads(topology, e.protects)[topology.site]]
    return e.ids[(e.kind == Kind.LINE) & (e.kind[trips] == Kind.SOURCE)]


def _check_shape(before: Design, after: Design, sectioned: bool) -> None:
    e, points, topology = after.elements, after.network.load_points, after.topology
    if topology.meshed:
        raise ActionError(f"this makes a loop through {some_of(e.ids[topology.loop >= 0][::-1])}")
    dark = after.bus_zone < 0
    newly = np.append(before.bus_zone >= 0, np.ones(dark.size - before.bus_zone.size, bool)) & dark
    lost = np.append(points.ids[dark[points.bus]], e.ids[newly[e.from_bus] | newly[e.to_bus]])
    if lost.size:
        raise ActionError(f"this makes an island, which cuts off {some_of(lost)}")
    if sectioned and (bare := _unprotected(after)).size:
        raise ActionError(f"this would leave {some_of(bare)} with no device that clears its faults")


def check_times(design: Design, rules: Rules) -> None:
    if (untimed := untimed_devices(design.network, design.topology, rules.operation)).any():
        names = design.elements.ids[untimed] + " (" + design.details.device_type[untimed] + ")"
        raise ActionError(
            f"restoring supply needs the isolation or transfer time of {some_of(names)}, which is not given"
        )


def _refed(before: Design, after: Design) -> Design:
    """What now hangs from another head breaker takes the name of that one's feeder."""

    def heads(design: Design) -> np.ndarray:
        return design.topology.site[feeder_heads(design.network, design.topology)]

    old, new, points = heads(before), heads(after), after.network.load_points
    was, now = old[before.network.load_points.bus], new[points.bus]
    if (was == now).all():
        return after
    names = dict(zip(was[::-1].tolist(), points.feeder[::-1], strict=True))
    feeder = np.where(
        was == now, points.feeder, [names.get(*pair) for pair in zip(now.tolist(), points.feeder, strict=True)]
    )
    site = after.topology.site
    moved = np.flatnonzero((np.append(old, new[old.size :]) != new)[site] & np.isin(new[site], list(names)))
    return after.changed(moved, feeder=[names[head] for head in new[site[moved]].tolist()]).with_points(feeder=feeder)


def rated_by_zone(design: Design, rules: Rules, lines: np.ndarray) -> Design:
    """Give the `lines` the rate and repair time of the type of their zone's device."""
    e, details, lines = design.elements, design.details, np.flatnonzero(lines)
    names, unknown = details.device_type[design.zone[lines]], DeviceType(Kind.LINE)
    types = [type_of(rules.types, *key) or unknown for key in zip(names, details.feeder[lines], strict=True)]
    per_km, repair_h = np.array([(own.rate_per_km, own.repair_h) for own in types]).reshape(-1, 2).T
    rate = per_km * details.length_km[lines] * details.rate_factor[lines]
    rate = np.where(details.own_rate[lines], e.failure_rate[lines], rate)
    repair_h = np.where(details.own_repair[lines], e.repair_h[lines], repair_h * details.repair_factor[lines])
    if (missing := np.isnan(rate) | ((rate > 0) & ~(repair_h > 0))).any():
        raise ActionError(
            f"the lines {some_of(e.ids[lines[missing]])} need their length_km, and the failure_rate_per_km_year and "
            f"restore_time_h of the device type {names[missing][0]!r}"
        )
    return design.changed(lines, failure_rate=rate, repair_h=np.nan_to_num(repair_h), device_type=names)


def apply(design: Design, action: Action, rules: Rules) -> Done:
    """Raises `ActionError` unless the result is a radial network that supplies everyone."""
    after, length_km = ACTIONS[action.action](design, action, rules)
    _check_shape(design, after, rules.sectioned)
    if action.action.startswith("move"):
        after = _refed(design, after)
    if rules.follow_device:
        e, types = after.elements, after.details.device_type
        after = rated_by_zone(after, rules, (e.kind == Kind.LINE) & (after.zone >= 0) & (types != types[after.zone]))
    if ((after.elements.failure_rate > 0) & ~(after.elements.repair_h > 0)).any():
        raise ActionError("this gives faults to a line that has no repair time")
    check_times(after, rules)
    return Done(after, length_km)
