"""A system's tables, checked and turned into arrays."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from gridrisk.reliability_core.composite.curtailment import islands
from gridrisk.reliability_core.composite.system import Branches, Buses, Components, System, Units
from gridrisk.reliability_core.markov import stationary
from gridrisk.tasks.composite.ac_tables import AC_COLUMNS
from gridrisk.tasks.composite.outage_data import OUTAGE_COLUMNS, Chain, two_state_chains, unit_chains
from gridrisk.tasks.composite.prices import COST, read_cost, shedding_priority
from gridrisk.tasks.composite.study import CompositeStudy
from gridrisk.tasks.problems import InputError, Problem, listing, quoted, suggestion
from gridrisk.tasks.reading.files import Reading, read_bytes
from gridrisk.tasks.reading.grids import plain_name
from gridrisk.tasks.reading.sources import read_named
from gridrisk.tasks.reading.study_files import StudyFile
from gridrisk.tasks.reading.tables import Column, Table
from gridrisk.tasks.text import Text

MOST_MW, MOST_SHIFT_FACTORS = 1e7, 2e7
PEAK, NORMAL, DC_LINK = "peak_load_mw", "rating_normal_mva", "dc_link"

_UNIT_COLUMNS = (
    Column("unit_id", required=True),
    Column("bus_id", required=True),
    Column("capacity_mw", "number", required=True, most=MOST_MW),
    Column("availability"),
    *OUTAGE_COLUMNS,
)
_BRANCH_COLUMNS = (
    *(Column(name, required=True) for name in ("branch_id", "from_bus", "to_bus")),
    Column("kind"),
    Column("x_pu", "number", required=True, blanks=True, least=-1e4, most=1e4),
    Column(NORMAL, "number", required=True, blanks=True),
    *(Column(f"rating_{span}_emergency_mva", "number") for span in ("long", "short")),
    *OUTAGE_COLUMNS,
)
_UNLIMITED = Text(
    "Branches with no rating, taken as unlimited: {}.", "Ramos sem capacidade, tomados como ilimitados: {}."
)
_SURPLUS = Text(
    "The units add up to {} times the peak load. Check that both are in MW.",
    "As unidades somam {} vezes a carga de pico. Confira se ambas estão em MW.",
)
_PER_UNIT = Text(
    "No branch is rated for even a tenth of the largest load. Check that the ratings are in MVA, not per unit.",
    "Nenhum ramo suporta nem um décimo da maior carga. Confira se as capacidades estão em MVA, e não em pu.",
)
_SPLIT = Text(
    "With every branch in service the network is in {} parts. [1:This bus is|These buses are] cut off from the "
    "largest: {}.",
    "Com todos os ramos em serviço a rede tem {} partes. [1:Esta barra está isolada|Estas barras estão isoladas] da "
    "maior: {}.",
)


@dataclass(frozen=True)
class Tables:
    """A system's tables, and which of their units and branches are in service."""

    folder: Path
    buses: Table
    units: Table
    branches: Table | None
    units_in: np.ndarray
    branches_in: np.ndarray


def class_column(name: str) -> str:
    return f"{name}_mw"


def _in_service(table: Table | None, what: str, study: CompositeStudy, source: StudyFile) -> np.ndarray:
    if table is None:
        return np.arange(0)
    key = {"unit": "units", "branch": "branches"}[what]
    ids, out = table[f"{what}_id"], getattr(study.out_of_service, key)
    table.reject_duplicates(f"{what}_id")
    for name in sorted(set(out) - set(ids)):
        cause = f"unknown {what} {quoted(name)}{suggestion(name, ids)}"
        table.reading.problems.append(source.problem(("out_of_service", key), cause))
    return np.flatnonzero([name not in out for name in ids])


def read_tables(study: CompositeStudy, source: StudyFile, reading: Reading) -> Tables:
    folder, classes = source.path(study.system), study.load.classes if study.load else {}
    if not folder.exists():
        read_bytes(folder, 0)  # says what is missing, and what is near it
    area = Column(study.area_column or "area", required=bool(study.area_column), blanks=True)
    columns = [Column("bus_id", required=True), area, Column(PEAK, "number", not classes, most=MOST_MW), COST]
    columns += [Column(class_column(name), "number", required=True, blanks=True, most=MOST_MW) for name in classes]
    if len({plain_name(column.name) for column in columns}) < len(columns):
        raise InputError(source.problem((), "area_column and each of load.classes need a column of their own"))

    def read(name: str, own: Sequence[Column]) -> Table | None:
        return read_named(folder, name, [*own, *AC_COLUMNS[name] * (study.network_model == "ac")], reading)

    buses, units = read("buses", columns), read("generators", _UNIT_COLUMNS)
    meshed = study.network_model != "single_node"
    branches = read("branches", _BRANCH_COLUMNS) if meshed else None
    if buses is None or units is None or (meshed and branches is None):
        raise InputError(*reading.problems)
    buses.reject_duplicates("bus_id")
    kept = _in_service(units, "unit", study, source), _in_service(branches, "branch", study, source)
    return Tables(folder, buses, units, branches, *kept)


def _buses(table: Table, study: CompositeStudy, source: StudyFile) -> Buses:
    column, peak = study.area_column or "area", table[PEAK]
    if study.load and study.load.classes:
        peak = np.nansum([table[class_column(name)] for name in study.load.classes], axis=0)
        for index in np.flatnonzero((table[PEAK] > 0) & (peak == 0)):
            table.reject(index, PEAK, "this bus has load, but none in any of the study's classes")
    if not (np.nansum(peak) > 0 or table.faulty):
        table.reading.add("no bus has any load", table.file, None, PEAK)
    names = table[column] if any(table[column]) else np.full(len(table), "1", object)
    for index in np.flatnonzero(names == ""):
        table.reject(index, column, "is empty, while other buses have an area")
    area_ids = np.array(list(dict.fromkeys(names)), object)
    place = {name: k for k, name in enumerate(area_ids)}
    cost = read_cost(table, peak > 0, study, source)
    priority = shedding_priority(table, peak > 0, cost, study, source)
    return Buses(table["bus_id"], area_ids, np.array([place[name] for name in names]), peak, priority, cost)


def _branches(table: Table, bus_ids: np.ndarray, study: CompositeStudy) -> Branches:
    ends = np.column_stack([table.places(column, bus_ids, "unknown bus {}") for column in ("from_bus", "to_bus")])
    for index in np.flatnonzero((ends[:, 0] == ends[:, 1]) & (ends[:, 0] >= 0)):
        table.reject(index, "to_bus", "is the same as from_bus")
    link = np.array([plain_name(kind) in (plain_name(DC_LINK), "hvdc") for kind in table["kind"]])
    table.require("x_pu", ~link, f"only a {DC_LINK} has no reactance")
    for index in np.flatnonzero(~link & (np.abs(table["x_pu"]) < 1e-6)):
        table.reject(index, "x_pu", "is 0 or nearly so; give a small reactance such as 0.0001, or merge the two buses")
    table.require(NORMAL, link, f"a {DC_LINK} needs a rating")
    emergency = f"rating_{study.ratings}_mva"
    for column in dict.fromkeys((NORMAL, emergency)):
        for index in np.flatnonzero(table[column] == 0):
            table.reject(index, column, "is 0; leave it empty if the branch has no limit")
    if emergency not in table.present:
        table.reading.add(
            f"this column is missing; the study has ratings: {study.ratings}", table.file, None, emergency
        )
    for index in np.flatnonzero(table[emergency] < table[NORMAL]):
        table.reject(index, emergency, "is below the normal rating")
    if (unlimited := np.isnan(table[NORMAL])).any():
        table.reading.warnings.append(_UNLIMITED.format(listing(table["branch_id"][unlimited])))
    normal = np.where(unlimited, np.inf, table[NORMAL])
    ratings = np.array([normal, np.fmax(table[emergency], normal)])
    return Branches(table["branch_id"], ends, np.where(link, 0.0, table["x_pu"]), ratings, link)


def _components(chains: list[Chain]) -> tuple[Components, np.ndarray]:
    """The chains padded to one length, and the share of its capacity that each has in each state."""
    size = max([2, *(chain.shares.size for chain in chains)])
    probability, shares, rates = (
        np.zeros((len(chains), size)),
        np.zeros((len(chains), size)),
        np.zeros((len(chains), size, size)),
    )
    for k, chain in enumerate(chains):
        own = slice(chain.shares.size)
        probability[k, own], shares[k, own], rates[k, own, own] = stationary(chain.rates), *chain
    return Components(probability, rates), shares


def _note_parts(system: System, reading: Reading) -> None:
    part = islands(system.buses.ids.size, system.branches.ends)
    if (apart := part != np.bincount(part).argmax()).any():
        reading.warnings.append(_SPLIT.format(np.unique(part).size, listing(system.buses.ids[apart], 10)))


def build_system(tables: Tables, series: list[str], study: CompositeStudy, source: StudyFile) -> System:
    """`series` names the columns of availability. Raises `InputError` with every problem found so far."""
    table, reading, kept = tables.units, tables.units.reading, tables.units_in
    buses = _buses(tables.buses, study, source)
    bus, chains = table.places("bus_id", buses.ids, "unknown bus {}"), unit_chains(tables.folder, table)
    chains = [chains[unit] for unit in kept]
    branches = Branches(
        np.zeros(0, object), np.zeros((0, 2), np.int64), np.zeros(0), np.zeros((2, 0)), np.zeros(0, bool)
    )
    if tables.branches:
        branches = _branches(tables.branches, buses.ids, study).take(tables.branches_in)
        failing = two_state_chains(tables.branches, "branch_id", np.ones(len(tables.branches), bool))
        chains += [failing[branch] for branch in tables.branches_in]
    if not kept.size:
        reading.problems.append(source.problem(("out_of_service", "units"), "leaves no unit in service"))
    reading.raise_if_any()
    if buses.ids.size * branches.ids.size > MOST_SHIFT_FACTORS:
        cause = f"buses times branches may be at most {MOST_SHIFT_FACTORS:.0f}; reduce the network, or use single_node"
        raise InputError(Problem(cause, str(tables.folder)))
    if (surplus := table["capacity_mw"].sum() / np.nansum(buses.peak_mw)) > 100:
        reading.warnings.append(_SURPLUS.format(round(surplus)))
    if (rated := branches.ratings[np.isfinite(branches.ratings)]).size and 10 * rated.max() < np.nanmax(buses.peak_mw):
        reading.warnings.append(_PER_UNIT)
    components, shares = _components(chains)
    follows = np.array([series.index(name) if name else -1 for name in table["availability"][kept]], np.int64)
    units = Units(table["unit_id"][kept], bus[kept], table["capacity_mw"][kept, None] * shares[: kept.size], follows)
    system = System(buses, units, branches, components)
    if tables.branches:
        _note_parts(system, reading)
    return system


def scaled(system: System, factor: float) -> System:
    return replace(system, buses=replace(system.buses, peak_mw=system.buses.peak_mw * factor))
