"""Types of device and what they cost: the user's table of types, the catalogue, and the defaults of both."""

from dataclasses import dataclass, replace

import numpy as np

from gridrisk.reliability_core.distribution.network import Kind
from gridrisk.reliability_core.planning.design import Design, DeviceType
from gridrisk.reliability_core.planning.options import Item
from gridrisk.tasks.distribution.data_checks import IMPLAUSIBLE_PER_KM, SLOW, SUSPECT_SWITCHING_H
from gridrisk.tasks.distribution.network_tables import MAX_HOURS
from gridrisk.tasks.planning.entries import expand
from gridrisk.tasks.planning.study import ItemKeys, PlanningStudy
from gridrisk.tasks.problems import listing, quoted
from gridrisk.tasks.reading.files import Reading
from gridrisk.tasks.reading.sources import has_table, read_named
from gridrisk.tasks.reading.study_files import StudyFile
from gridrisk.tasks.reading.tables import Column, read_table

Types = dict[tuple[str, str], DeviceType]
MANUAL_H, REMOTE_H, SUSPECT_REMOTE_H = 1.0, 0.067, 2.0
DEFAULT_CURRENCY = "BRL"
# Round figures for an overhead 13.8 kV network. They are assumed, and every report that uses one says so.
DEFAULT_CATALOGUE = (
    ItemKeys(name="recloser_remote", kind="recloser", cost=90_000, remote_control=True),
    ItemKeys(name="switch_remote", kind="switch", cost=55_000, remote_control=True),
    ItemKeys(name="switch_manual", kind="switch", cost=8_000),
    ItemKeys(name="fuse", kind="fuse", cost=3_000, max_load_kw=300),
    ItemKeys(name="tie_remote", kind="tie", cost=55_000, cost_per_km=65_000, remote_control=True),
    ItemKeys(name="tie_manual", kind="tie", cost=8_000, cost_per_km=65_000),
    ItemKeys(name="automation", kind="automation", cost=45_000),
    ItemKeys(name="open_point", kind="open_point", cost=2_000),
)
_PLAIN = {"recloser_manual": "recloser", "recloser": "recloser", "switch": "switch", "tie": "tie"}
_KINDS = {
    "recloser": Kind.RECLOSER,
    "switch": Kind.SWITCH,
    "fuse": Kind.FUSE,
    "tie": Kind.TIE,
    "automation": Kind.SWITCH,
}
_COLUMNS = (
    Column("device_type", required=True),
    Column("feeder_id"),
    Column("protective", "flag", required=True),
    Column("can_isolate", "flag", required=True),
    Column("remote_control", "flag"),
    Column("failure_rate_per_km_year", "number", most=IMPLAUSIBLE_PER_KM),
    *(Column(f"{name}_time_h", "number", most=MAX_HOURS) for name in ("restore", "isolation", "transfer")),
)


def read_types(study: PlanningStudy, source: StudyFile, reading: Reading, *, needed: bool) -> Types:
    folder, table, types = source.path(study.network), None, Types()
    if study.device_types:
        table = read_table(source.path(study.device_types), _COLUMNS, reading)
    elif needed or has_table(folder, "device_types", reading):
        table = read_named(folder, "device_types", _COLUMNS, reading)
    if table is None:
        return types
    slow: dict[str, None] = {}
    for index, key in enumerate(zip(table["device_type"], table["feeder_id"], strict=True)):
        protects, isolates = table["protective"][index], table["can_isolate"][index]
        if key in types:
            table.reject(index, "device_type", f"duplicate type {quoted(key[0])}")
        if not (protects or isolates or (index, "protective") in table.faulty):
            table.reject(index, "can_isolate", "a device that neither clears faults nor isolates does nothing")
        if table["restore_time_h"][index] == 0:
            table.reject(index, "restore_time_h", "is 0, but a repair takes time")
        kind = Kind.SWITCH if not protects else Kind.RECLOSER if isolates else Kind.FUSE
        kind = Kind.BREAKER if protects and key[0].lower() in ("breaker", "disjuntor") else kind
        isolation_h, transfer_h = (
            table[name][index] if isolates and table[name][index] >= 0 else np.inf
            for name in ("isolation_time_h", "transfer_time_h")
        )
        remote = table["remote_control"][index] if "remote_control" in table.present else "remote" in key[0].lower()
        zone = table["failure_rate_per_km_year"][index], table["restore_time_h"][index]
        # What clears a fault has isolated it, so only its transfer time is ever used.
        types[key] = DeviceType(kind, bool(remote), transfer_h if protects else isolation_h, transfer_h, *zone)
        usual = SUSPECT_REMOTE_H if remote else SUSPECT_SWITCHING_H
        if any(usual < hours < np.inf for hours in (isolation_h, transfer_h)):
            slow[key[0]] = None
    if slow:
        reading.warnings.append(SLOW.format(listing(slow)))
    return types


@dataclass(frozen=True)
class Catalogue:
    items: dict[str, Item]
    types: Types
    assumed_costs: bool
    assumed_times: frozenset[str]  # the types whose time nothing states


def _usual_times(study: PlanningStudy, design: Design, *, remote: bool) -> tuple[dict[str, float], bool]:
    """A new device's time by feeder, from the devices already there; and whether the study itself states it."""
    if (stated := study.device_times.remote_h if remote else study.device_times.manual_h) is not None and remote:
        return {"": stated}, True
    e, details = design.elements, design.details
    alike = np.isin(e.kind, (Kind.RECLOSER, Kind.SWITCH, Kind.TIE)) & (details.remote == remote)
    alike &= np.isfinite(e.switching_h) & (e.switching_h > 0) & (study.switching == "device")
    times = {
        name: float(np.median(e.switching_h[alike & (details.feeder == name)])) for name in set(details.feeder[alike])
    }
    otherwise = float(np.median(e.switching_h[alike])) if alike.any() else REMOTE_H if remote else MANUAL_H
    return dict(sorted(times.items())) | {"": otherwise if stated is None else stated}, set(times.values()) <= {
        stated
    } != {None}


def read_catalogue(
    study: PlanningStudy, source: StudyFile, reading: Reading, design: Design, given: Types
) -> Catalogue:
    """An item named as one of the `given` types behaves as that type does."""
    listed, names = list[ItemKeys](), set[str]()
    for keys, blame in expand(study.catalogue or (), ("name", "kind"), source, ("catalogue",), reading):
        kinds = {own.kind for (name, _), own in given.items() if name == keys.name}
        if keys.name in names:
            reading.problems.append(blame(f"two items are named {quoted(keys.name)}"))
        elif keys.kind in ("recloser", "switch", "fuse") and kinds - {_KINDS[keys.kind]}:
            reading.problems.append(blame(f"the device type {quoted(keys.name)} is not a {keys.kind}"))
        elif keys.spare_capacity_kw is not None and np.isnan(design.network.load_points.load_kw).any():
            reading.problems.append(blame("a spare capacity needs the load points' average_load_kw"))
        listed.append(keys)
        names.add(keys.name)
    unlisted = [keys for keys in DEFAULT_CATALOGUE if keys.name not in names]
    plain = [ItemKeys.model_construct(name=name, kind=kind) for name, kind in _PLAIN.items() if name not in names]
    usual = {remote: _usual_times(study, design, remote=remote) for remote in (False, True)}
    types, assumed = dict(given), set()
    for keys in (*listed, *unlisted, *plain):
        if keys.kind not in _KINDS:
            continue
        own = {feeder: found for (name, feeder), found in given.items() if name == keys.name}
        remote = keys.remote_control or keys.kind == "automation"
        times, stated = usual[remote]
        if keys.switching_time_h is not None or keys.kind == "fuse":
            times, stated = {"": np.inf if keys.switching_time_h is None else keys.switching_time_h}, True
        if not own:
            own = {feeder: DeviceType(_KINDS[keys.kind], remote, hours, hours) for feeder, hours in times.items()}
            assumed |= set() if stated else {keys.name}
        elif keys.switching_time_h is not None:
            own = {feeder: replace(found, isolation_h=times[""], transfer_h=times[""]) for feeder, found in own.items()}
        types |= {(keys.name, feeder): found for feeder, found in ({"": next(iter(own.values()))} | own).items()}

    by_default = study.catalogue is None and study.currency == DEFAULT_CURRENCY
    items = {
        keys.name: Item(
            keys.name,
            keys.kind or "switch",
            keys.cost or 0.0,
            keys.cost_per_km or 0.0,
            keys.upkeep,
            np.inf if keys.max_load_kw is None else keys.max_load_kw,
            keys.spare_capacity_kw,
            1.0 if keys.factor is None else keys.factor,
            keys.causes,
        )
        for keys in (unlisted if by_default else listed)
        if not (by_default and keys.kind in _KINDS and keys.kind not in ("tie", "automation"))
        or types[keys.name, ""].kind == _KINDS[keys.kind]
    }
    return Catalogue(items, types, by_default, frozenset(assumed if study.switching == "device" else ()))
