"""From the keys of a search to the works that it may choose among."""

import numpy as np

from gridrisk.reliability_core.distribution.faults import needs_search
from gridrisk.reliability_core.distribution.network import SUPPLY, Kind
from gridrisk.reliability_core.planning.design import Design, type_of
from gridrisk.reliability_core.planning.options import Item, Menu, NewTie, list_options, nearby_ties
from gridrisk.tasks.distribution.coordinates import Coordinates
from gridrisk.tasks.planning.base import Base, known_feeders
from gridrisk.tasks.planning.entries import expand
from gridrisk.tasks.planning.study import Limited, Optimise, PlanningStudy, Saturation
from gridrisk.tasks.problems import listing, quoted
from gridrisk.tasks.reading.files import Reading
from gridrisk.tasks.reading.study_files import StudyFile
from gridrisk.tasks.text import Text

_KM_PER_DEGREE = 111.2


def _allowed(keys: Limited, key: str, base: Base, source: StudyFile, reading: Reading) -> np.ndarray:
    """A line among the places brings the device at its head with it."""
    design, ids = base.design, base.design.elements.ids
    known_feeders(keys.feeders, base.feeders, source, (key, "feeders"), reading)
    for name in sorted(set(keys.places) - set(ids)):
        reading.problems.append(
            source.problem((key, "places"), f"unknown element {quoted(name)}{reading.suggest(name, ids)}")
        )
    if needs_search(design.network, design.topology):
        reading.problems.append(source.problem((key,), "needs a network in which only ties are one_way"))
    places = set(keys.places)
    named = np.array([name in places or not places for name in ids])
    named[design.head_device[named & (design.head_device >= 0)]] = True
    return named & (np.isin(design.details.feeder, keys.feeders) | (not keys.feeders))


def _in_km(coordinates: Coordinates, design: Design) -> np.ndarray | None:
    """Positions in unknown units are scaled by the lengths of the lines."""
    points, e = coordinates.points, design.elements
    if coordinates.in_degrees:
        return points * _KM_PER_DEGREE * [np.cos(np.radians(np.nanmean(points[:, 1]))), 1]
    spans = np.hypot(*(points[e.from_bus] - points[e.to_bus]).T)
    measured = (e.kind == Kind.LINE) & (spans > 0) & (design.details.length_km > 0)
    return points * np.median(design.details.length_km[measured] / spans[measured]) if measured.any() else None


def _ties(keys: Optimise, base: Base, allowed: np.ndarray, source: StudyFile, reading: Reading) -> list[NewTie]:
    design = base.design
    if keys.ties is None:
        position = _in_km(base.coordinates, design) if base.coordinates else None
        edge = design.topology.tree.parent_edge
        found = [] if position is None else nearby_ties(design, position, keys.max_tie_km)
        return [tie for tie in found if allowed[edge[tie.bus]] and allowed[edge[tie.to_bus]]]
    buses = {name: k for k, name in enumerate(design.network.buses) if design.bus_zone[k] >= 0} | {"": SUPPLY}
    ties = []
    for own, blame in expand(keys.ties, ("bus", "length_km"), source, ("optimise", "ties"), reading):
        if unknown := [name for name in (own.bus, own.to_bus or "") if name not in buses]:
            reading.problems.append(
                blame(f"no supplied bus is named {quoted(unknown[0])}{reading.suggest(unknown[0], buses)}")
            )
        elif own.bus == own.to_bus:
            reading.problems.append(blame("both ends of the tie are at the same bus"))
        elif own.spare_capacity_kw is not None and not base.has_load:
            reading.problems.append(blame("a spare capacity needs the load points' average_load_kw"))
        else:
            ties.append(NewTie(buses[own.bus], buses[own.to_bus or ""], own.length_km or 0.0, own.spare_capacity_kw))
    return ties


def _usable(base: Base, source: StudyFile, reading: Reading) -> list[Item]:
    """The catalogue's items, less those of the default one that could do nothing here."""
    rules, items = base.rules, list(base.catalogue.items.values())
    types = {item.name: rules.types.get((item.name, "")) for item in items}
    if rules.operation.switching != "device":
        idle = [item.name for item in items if item.kind != "recloser" and (own := types[item.name]) and own.remote]
        if idle:
            note = Text(
                "Remote control shortens nothing without switching: device, so these were not considered: {}.",
                "O telecomando nada encurta sem switching: device, então estes não foram considerados: {}.",
            )
            reading.warnings.append(note.format(listing(idle)))
        return [item for item in items if item.name not in idle]
    switched = rules.operation.restoration != "none"
    for item in items if switched else ():
        own = types[item.name]
        if own and item.kind == "switch" and np.isinf(own.isolation_h) and rules.operation.upstream_restoration:
            reading.problems.append(source.problem(("catalogue",), f"the type {item.name} has no isolation time"))
        elif own and item.kind != "fuse" and np.isinf(own.transfer_h) and _may_transfer(base, items):
            reading.problems.append(source.problem(("catalogue",), f"the type {item.name} has no transfer time"))
    for item in (item for item in items if item.kind in ("reconductor", "maintain")):
        if item.causes and np.isnan(base.design.details.causes).all():
            reading.problems.append(source.problem(("catalogue",), f"{item.name} targets causes, so give cause_shares"))
    return items


def _may_transfer(base: Base, items: list[Item]) -> bool:
    own_ties = not base.catalogue.assumed_costs and any(item.kind == "tie" for item in items)
    return base.rules.operation.ties != "none" and (own_ties or bool(base.design.elements.is_tie.any()))


def read_menu(study: PlanningStudy, keys: Optimise, base: Base, source: StudyFile, reading: Reading) -> Menu | None:
    known, allowed = len(reading.problems), _allowed(keys, "optimise", base, source, reading)
    items, ties = _usable(base, source, reading), _ties(keys, base, allowed, source, reading)
    for wrong, key, cause in (
        (
            base.rules.follow_device,
            "rates",
            "a search would buy devices for the rates that follow them; use stay_with_line",
        ),
        (
            not base.catalogue.items,
            "catalogue",
            f"this key is required, as the default costs are not in {study.currency}",
        ),
        (
            study.budget is None and not keys.max_works and keys.objective != "npv",
            "budget",
            "give this, or optimise.max_works",
        ),
        (keys.objective == "ens" and not base.has_load, "optimise", "energy needs the load points' average_load_kw"),
        (keys.ties and not any(item.kind == "tie" for item in items), "catalogue", "has no tie for optimise.ties"),
    ):
        if wrong:
            reading.problems.append(source.problem((key,), cause))
    if len(reading.problems) > known:
        return None
    if not base.has_load and (limited := [item.name for item in items if np.isfinite(item.max_load_kw)]):
        unheeded = Text(
            "The load points have no average_load_kw, so the load limit of {} is not applied.",
            "Os pontos de carga não têm average_load_kw, então o limite de carga de {} não é aplicado.",
        )
        reading.warnings.append(unheeded.format(listing(limited)))
    if not ties and keys.ties is None and any(item.kind == "tie" for item in items):
        note = Text(
            "No new tie was considered. List some in optimise.ties, or give the buses' coordinates.",
            "Nenhuma interligação nova foi considerada. Liste-as em optimise.ties, ou dê as coordenadas das barras.",
        )
        near = Text(
            "No new tie was considered: no two feeders' unfused lines come within optimise.max_tie_km.",
            "Nenhuma interligação nova foi considerada: não há dois troncos a menos de optimise.max_tie_km.",
        )
        reading.warnings.append(near if base.coordinates else note)
    menu = list_options(base.design, base.rules, items, allowed, ties, keys.max_moved_share)
    placed = set(menu.options["item"].tolist())
    if idle := [
        item.name for k, item in enumerate(items) if k not in placed and item.kind in ("reconductor", "maintain")
    ]:
        untried = Text(
            "{} was not tried anywhere: it needs lines that fail, with their length_km if it is priced by the km.",
            "{} não foi tentado em lugar algum: requer linhas com falhas, e seu length_km se o preço for por km.",
        )
        reading.warnings.append(untried.format(listing(idle)))
    return menu


def read_saturation(keys: Saturation, base: Base, source: StudyFile, reading: Reading) -> Menu | None:
    """The places for one more device of one type."""
    known, allowed = len(reading.problems), _allowed(keys, "saturation", base, source, reading)
    own, names = type_of(base.rules.types, keys.device_type, base.feeders[0]), {name for name, _ in base.rules.types}
    item = base.catalogue.items.get(keys.device_type)
    if own is None or own.kind not in (Kind.RECLOSER, Kind.SWITCH, Kind.FUSE):
        hint = "" if own else reading.suggest(keys.device_type, names)
        cause = f"{quoted(keys.device_type)} is no type of recloser, switch or fuse{hint}"
        reading.problems.append(source.problem(("saturation", "device_type"), cause))
    elif item is None and keys.budget is not None:
        reading.problems.append(source.problem(("saturation", "budget"), f"the catalogue has no {keys.device_type}"))
    if own is None or len(reading.problems) > known:
        return None
    kind = "recloser" if own.kind == Kind.RECLOSER else "switch" if own.kind == Kind.SWITCH else "fuse"
    unit = Item(keys.device_type, kind, 1.0, max_load_kw=item.max_load_kw if item else np.inf)  # type: ignore[arg-type]
    return list_options(base.design, base.rules, [unit], allowed)
