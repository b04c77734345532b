"""The network before any works, from either way of writing one."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from gridrisk.reliability_core.distribution.network import Kind
from gridrisk.reliability_core.planning.actions import ActionError
from gridrisk.reliability_core.planning.applying import check_times, rated_by_zone
from gridrisk.reliability_core.planning.design import CAUSES, Design, Details, Rules
from gridrisk.tasks.contracts.inputs import ContractInput, read_contracts
from gridrisk.tasks.distribution.conditions import check_storms, note_conditions
from gridrisk.tasks.distribution.coordinates import Coordinates, read_coordinates
from gridrisk.tasks.distribution.data_checks import check_rates
from gridrisk.tasks.distribution.inputs import _read_cost as read_cost
from gridrisk.tasks.distribution.network_tables import (
    ELEMENT_COLUMNS,
    KINDS,
    LOAD_POINT_COLUMNS,
    SHARES,
    NetworkInput,
    build_network,
    read_network,
)
from gridrisk.tasks.distribution.study import DistributionStudy, ExposedStudy
from gridrisk.tasks.planning import sections
from gridrisk.tasks.planning.device_types import Catalogue, Types, read_catalogue, read_types
from gridrisk.tasks.planning.history import Record, read_history, with_history
from gridrisk.tasks.planning.study import PlanningStudy
from gridrisk.tasks.problems import InputError, listing, quoted
from gridrisk.tasks.reading.copies import all_columns, other_tables
from gridrisk.tasks.reading.files import Reading
from gridrisk.tasks.reading.grids import plain_name
from gridrisk.tasks.reading.sources import has_table
from gridrisk.tasks.reading.study_files import StudyFile
from gridrisk.tasks.reading.tables import Column


@dataclass(frozen=True)
class Sets:
    """The areas that DEC and FEC are reported for. A target that is not given is NaN."""

    names: tuple[str, ...]
    of: np.ndarray  # per load point
    customers: np.ndarray
    dec: np.ndarray
    fec: np.ndarray


@dataclass(frozen=True)
class Written:
    """The network's tables as the user has them, for writing an edited copy."""

    elements: dict[str, Any]
    load_points: dict[str, Any]
    others: dict[str, bytes]


@dataclass(frozen=True)
class Base:
    design: Design
    rules: Rules
    feeders: tuple[str, ...]
    sets: Sets
    catalogue: Catalogue
    contracts: tuple[ContractInput, ...]
    coordinates: Coordinates | None
    cost_name: str
    written: Written

    @property
    def has_load(self) -> bool:
        return not np.isnan(self.design.network.load_points.load_kw).any()


def as_distribution(study: PlanningStudy) -> DistributionStudy:
    """The same network, run in the same way, as a distribution study."""
    return DistributionStudy.model_construct(**{key: getattr(study, key) for key in ExposedStudy.model_fields})


def _causes(found: NetworkInput, study: PlanningStudy) -> np.ndarray:
    table = found.element_table
    given = np.column_stack([table[column.name] for column in sections.CAUSE_COLUMNS])
    total, own = np.nansum(given, axis=1), ~np.isnan(given).all(axis=1)
    for index in np.flatnonzero(total > 1.0101):
        table.reject(
            index, sections.CAUSE_COLUMNS[0].name, f"the shares of the causes sum to {total[index]:g}, above 1"
        )
    shares = np.nan_to_num(given) / np.maximum(total, 1)[:, None]
    shares[:, -1] += np.maximum(1 - total, 0)
    usual = [study.cause_shares.get(cause, 0.0) if study.cause_shares else np.nan for cause in CAUSES]
    return np.where(own[:, None], shares, usual)


def _design(found: NetworkInput, study: PlanningStudy, types: Types) -> Design:
    table, names, size = found.element_table, {name for name, _ in types}, len(found.element_table)
    device_type = [
        own if own in names else KINDS[kind]
        for own, kind in zip(table["component_type"], found.network.elements.kind, strict=True)
    ]
    details = Details(
        row=np.arange(size),
        feeder=found.element_feeder,
        device_type=np.array(device_type, object),
        remote=table["remote_control"],
        length_km=table["length_km"],
        causes=_causes(found, study),
        rate_factor=found.rate_factors,
        repair_factor=np.ones(size),
        own_rate=table.columns.get("own_rate", np.zeros(size, bool)),
        own_repair=table.columns.get("own_repair", np.zeros(size, bool)),
    )
    design = Design(found.network, details)
    return design.changed(lines := ~design.elements.isolates, device_type=details.device_type[design.zone[lines]])


def known_feeders(names: Any, feeders: tuple[str, ...], source: StudyFile, key: Any, reading: Reading) -> None:
    for name in (name for name in names if name not in feeders):
        hint = reading.suggest(name, feeders) or f"; there are {listing(feeders, 10)}"
        reading.problems.append(source.problem(key, f"unknown feeder {quoted(name)}{hint}"))


def _sets(study: PlanningStudy, design: Design, feeders: tuple[str, ...], source: StudyFile, reading: Reading) -> Sets:
    points, number = design.network.load_points, dict[str, int]()
    rows: list[tuple[Any, ...]] = [
        (own.name, own.customers, own.dec, own.fec, ("sets", k, "customers")) for k, own in enumerate(study.sets)
    ]
    for k, own in enumerate(study.sets):
        known_feeders(own.feeders, feeders, source, ("sets", k, "feeders"), reading)
        if twice := [name for name in own.feeders if number.setdefault(name, k) != k]:
            reading.problems.append(
                source.problem(("sets", k, "feeders"), f"{listing(twice)} is in an earlier set too")
            )
        if own.name in (row[0] for row in rows[:k]):
            reading.problems.append(source.problem(("sets", k, "name"), f"two sets are named {quoted(own.name)}"))
    if study.sets and (left := [name for name in feeders if name not in number]):
        reading.problems.append(source.problem(("sets",), f"no set has the feeders {listing(left)}"))
    if study.sets and "set_customers" in source.values and source.values["set_customers"] is not None:
        reading.problems.append(source.problem(("set_customers",), "with sets, give each set its own customers"))
    rows = rows or [("", study.set_customers, None, None, ("set_customers",))]
    of = np.array([number.get(name, 0) for name in points.feeder])
    customers = np.bincount(of, points.customers, len(rows))
    for k, (_, given, _, _, key) in enumerate(rows):
        if (given or customers[k]) < max(customers[k], 1):
            cause = f"{given} is below the {customers[k]:.0f} customers of its load points"
            reading.problems.append(
                source.problem(key, cause if given else "is needed, as the load points have no customers")
            )
        customers[k] = given or customers[k]
    dec, fec = np.array([row[2:4] for row in rows], float).T
    return Sets(tuple(row[0] for row in rows), of, customers, dec, fec)


def _written(folder: Path, found: NetworkInput, sectioned: bool) -> Written:
    ours = sections.TABLES if sectioned else ("load_points", "actions")
    others = other_tables(folder, but="elements")
    others = {name: data for name, data in others.items() if plain_name(Path(name).stem) not in map(plain_name, ours)}
    tables = found.element_table, found.point_table
    if sectioned:
        hidden = ("own_rate", "own_repair")
        elements, points = ({n: t[n] for n in t.columns if n in t.present and n not in hidden} for t in tables)
        return Written(elements, points, others)
    point_columns = (*LOAD_POINT_COLUMNS, *(Column(name, "fraction") for name in SHARES))
    elements = all_columns(folder, "elements", (*ELEMENT_COLUMNS, *sections.CAUSE_COLUMNS), tables[0])
    return Written(elements, all_columns(folder, "load_points", point_columns, tables[1]), others)


def _check_switching(study: PlanningStudy, found: NetworkInput) -> None:
    """A network with no switches may leave its switching times blank, but a planned switch would then take none."""
    if study.switching == "failed_element" and study.restoration != "none":
        reason = "works bring switching, so each element that fails needs one, or the study needs switching: device"
        found.element_table.require("switching_time_h", found.network.elements.failure_rate > 0, reason)


def _check_zone_rates(design: Design, found: NetworkInput, study: PlanningStudy) -> None:
    """Lines that took their zone's rate and time are held to the same limits as those that state them."""
    table, now, before = found.element_table, design.elements, found.network.elements
    changed = (now.failure_rate != before.failure_rate) | (now.repair_h != before.repair_h)
    taken = {"failure_rate_per_yr": now.failure_rate * changed, "repair_time_h": now.repair_h}
    check_rates(replace(table, columns=table.columns | taken), np.ones(len(table)), study)
    table.reading.raise_if_any()


def read_base(study: PlanningStudy, source: StudyFile, reading: Reading) -> tuple[PlanningStudy, Base, Record | None]:
    """Also returns the study with the defaults that its kind of network brings. Raises `InputError`."""
    folder = source.path(study.network)
    sectioned = has_table(folder, "sections", reading) and not has_table(folder, "elements", reading)
    study = sections.with_defaults(study, source, reading) if sectioned else study
    if sectioned and study.switching != "device":
        raise InputError(source.problem(("switching",), "in a network of sections the times belong to the devices"))
    types, shared = read_types(study, source, reading, needed=sectioned), as_distribution(study)
    cost, cost_name = read_cost(shared, source, reading)
    if not sectioned:
        found = read_network(study, source, reading, with_shares=True, more_columns=sections.CAUSE_COLUMNS)
    else:
        tables = sections.read_sections(folder, types, reading)
        found = tables and build_network(*tables, study, source, len(reading.problems))
    reading.raise_if_any()
    assert found is not None

    design, points = _design(found, study, types), found.network.load_points
    record = study.history and read_history(study.history, source, reading, design)
    if record:
        design, types = with_history(record, design, types, reading)
    feeders = tuple(dict.fromkeys(points.feeder))
    sets = _sets(study, design, feeders, source, reading)
    catalogue = read_catalogue(study, source, reading, design, types)
    _check_switching(study, found)
    check_storms(shared, found, source)
    contracts = read_contracts(shared, points, source, reading)
    if np.isnan(points.load_kw).any() or np.isnan(points.shares).any():
        if study.cost:
            reading.problems.append(
                source.problem(("cost",), f"needs the load points' average_load_kw, {', '.join(SHARES)}")
            )
        cost = None
    reading.raise_if_any()

    follow = study.rates == "follow_device"
    rules = Rules(study.operation, catalogue.types, sets.customers.sum(), follow, sectioned, study.weather, cost)
    try:
        if sectioned or record:
            design = rated_by_zone(design, rules, (design.elements.kind == Kind.LINE) & (design.zone >= 0))
        check_times(design, rules)
    except ActionError as error:
        raise InputError(source.problem(("device_types" if study.device_types else "network",), str(error))) from None
    if sectioned or record:
        _check_zone_rates(design, found, study)
    reading.warnings.extend(note_conditions(shared, meshed=False)[:1])
    coordinates = read_coordinates(folder, found.network, reading)
    written = _written(folder, found, sectioned)
    return (
        study,
        Base(design, rules, feeders, sets, catalogue, contracts, coordinates, cost_name, written),
        record or None,
    )
