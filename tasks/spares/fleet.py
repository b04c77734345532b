"""The fleet of a spares study, from its keys or from tables of positions."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from gridrisk.reliability_core.spares.system import System
from gridrisk.tasks.problems import listing, quoted
from gridrisk.tasks.reading.files import Reading
from gridrisk.tasks.reading.study_files import StudyFile
from gridrisk.tasks.reading.tables import Column, Table, read_table
from gridrisk.tasks.spares.life_tables import AgeingSource, Catalogue, read_catalogue
from gridrisk.tasks.spares.study import MAX_RATE, SparesStudy
from gridrisk.tasks.text import Text

_COLUMNS = (
    Column("position", required=True),
    Column("install_year", "count", most=9999),
    Column("load_mw", "number", most=1e5),
    Column("current_life_id"),
    Column("replacement_life_id"),
    Column("failure_rate", "number", most=MAX_RATE),
    Column("loss_of_life_pct", "number", most=99.999),
    Column("needs_mobile", "flag"),
    Column("install_year_origin"),
)


@dataclass(frozen=True)
class Fleet:
    """Without loads, each position counts as 1 MW, and no energy or cost that depends on it is reported."""

    system: System
    ids: np.ndarray
    life_names: tuple[str, ...]
    ageing: tuple[AgeingSource, ...]
    has_load: bool
    samples: dict[str, int]  # the lives behind each sampled histogram
    provenance: tuple[Text, ...]  # what the tables say is not measured


class _Positions(NamedTuple):
    ids: np.ndarray
    installed: np.ndarray
    load: np.ndarray
    current: np.ndarray
    replacement: np.ndarray
    mobile: np.ndarray


def _present(study: SparesStudy) -> float:
    return (study.first_month - 1 - study.lead_in_months) / 12


def _unit_load(study: SparesStudy) -> float:
    if study.rating_mva:
        return study.rating_mva * (study.power_factor or 1) * (study.loading_factor or 1)
    return study.load_per_unit_mw or math.nan


def _laws(table: Table, column: str, ages: np.ndarray, catalogue: Catalogue) -> np.ndarray:
    rates = np.where(
        np.isnan(table["failure_rate"]), np.array(catalogue.study.failure_rate, float), table["failure_rate"]
    )
    laws, present_unit = np.zeros(len(table), np.int64), column == "current_life_id"
    if column not in table.present and np.isnan(rates).all():
        table.reading.add("this column is missing; give it, or a failure_rate", table.file, None, column)
        return laws
    for index, (name, age, loss) in enumerate(zip(table[column], ages, table["loss_of_life_pct"], strict=True)):
        known_loss = present_unit and not math.isnan(loss)
        try:
            if known_loss and name not in catalogue.ageing:
                raise ValueError("loss_of_life_pct needs the life id of an ageing model here")
            if name in catalogue.ageing and math.isnan(age) and not known_loss:
                raise ValueError("an ageing model needs the unit's install_year or loss_of_life_pct")
            if name:
                laws[index] = catalogue.named(name, age, loss if known_loss else None)
            elif not math.isnan(rates[index]):
                laws[index] = catalogue.exponential(rates[index])
            elif (index, "failure_rate") not in table.faulty:
                raise ValueError("is empty; name a life, or give a failure_rate")
        except ValueError as error:
            table.reject(index, column, str(error))
    return laws


def _from_table(table: Table, study: SparesStudy, catalogue: Catalogue) -> _Positions:
    year = np.where(table["install_year"] == 0, np.nan, table["install_year"])
    if not study.has_horizon:  # the long run has forgotten the present units
        year = np.full(len(table), float(study.start_year))
    for index in np.flatnonzero(year < study.start_year - 200):
        table.reject(index, "install_year", f"{year[index]:g} is over 200 years before first_year; write it in full")
    if study.has_horizon and study.first_year is None and not np.isnan(year).all():
        table.reading.add("installation years need the study's first_year", table.file, None, "install_year")
    if study.retirement:
        for index in np.flatnonzero(table["install_year"] == 0):
            table.reject(index, "install_year", "retirement needs each unit's real year")
        table.require("install_year", np.ones(len(table), bool), "retirement needs each unit's age")
    load = np.where(np.isnan(table["load_mw"]), _unit_load(study), table["load_mw"])
    if "load_mw" in table.present:
        table.require("load_mw", np.isnan(load), "give the load, or the study's load_per_unit_mw")
    note = Text(
        "{}: the installation [1:year|years] of {} [position is not a record|positions are not records] (origin: {}).",
        "{}: [1:o ano|os anos] de instalação de {} [posição não é um registro|posições não são registros] (origem: "
        "{}).",
    )
    catalogue.note_origins(table, "install_year_origin", note, table["position"])
    installed = year - study.start_year
    ages = np.maximum(_present(study) - installed, 0.0)
    replacement = _laws(table, "replacement_life_id", np.zeros(len(table)), catalogue)
    current = _laws(table, "current_life_id", ages, catalogue) if study.has_horizon else replacement
    installed = np.nan_to_num(installed, nan=_present(study))
    return _Positions(table["position"], installed, load, current, replacement, table["needs_mobile"])


def _read_positions(study: SparesStudy, source: StudyFile, catalogue: Catalogue) -> _Positions | None:
    parts: list[_Positions] = []
    tables = [read_table(source.path(file), _COLUMNS, catalogue.reading) for file in study.positions]
    for table in filter(None, tables):
        table.reject_duplicates("position")
        earlier = {name for part in parts for name in part.ids}
        for index in [index for index, name in enumerate(table["position"]) if name in earlier]:
            table.reject(index, "position", f"{quoted(table['position'][index])} is in an earlier file too")
        parts.append(_from_table(table, study, catalogue))
    return _Positions(*map(np.concatenate, zip(*parts, strict=True))) if len(parts) == len(tables) else None


def _identical(study: SparesStudy, catalogue: Catalogue) -> _Positions:
    count = study.field_units or 0
    law = np.full(count, catalogue.exponential(study.failure_rate or 0.0))
    ids, load = np.arange(1, count + 1).astype(str).astype(object), np.full(count, _unit_load(study))
    return _Positions(ids, np.full(count, _present(study)), load, law, law, np.zeros(count, bool))


def _grown(positions: _Positions, years: int, study: SparesStudy, source: StudyFile, reading: Reading) -> np.ndarray:
    """Loads by position and year. Within a year, percentages come before megawatts."""
    factor, added = np.ones((len(positions.ids), years)), np.zeros((len(positions.ids), years))
    for number, growth in enumerate(study.load_growth):
        first, last = (year - study.start_year for year in (growth.year, growth.last_year or growth.year))
        if unknown := [name for name in growth.position if name not in positions.ids]:
            reading.problems.append(
                source.problem(("load_growth", number, "position"), f"no such position: {listing(unknown)}")
            )
        if not 0 <= first < years:
            cause = f"is outside the horizon, {study.start_year} to {study.start_year + years - 1}"
            reading.problems.append(source.problem(("load_growth", number, "year"), cause))
        rows = np.isin(positions.ids, growth.position) if growth.position else slice(None)
        factor[rows, first : last + 1] *= 1 + (growth.percent or 0) / 100
        added[rows, first : last + 1] += growth.mw or 0
    loads, load = np.empty_like(factor), positions.load
    for year in range(years):
        loads[:, year] = load = load * factor[:, year] + added[:, year]
    if (loads < 0).any():
        cause = f"makes the load negative at {listing(positions.ids[(loads < 0).any(axis=1)])}"
        reading.problems.append(source.problem(("load_growth",), cause))
    return loads


def _check_whole(fleet: Fleet, study: SparesStudy, source: StudyFile, reading: Reading) -> None:
    system, key = fleet.system, ("positions",)
    if np.isnan(system.load_mw).any():
        reading.problems.append(source.problem(key, "some files have load_mw and some do not"))
    elif not (system.load_mw * system.in_service).any():
        reading.problems.append(source.problem(key, "no position carries any load within the horizon"))
    brief = [fleet.life_names[law] for law in np.unique(system.replacement) if system.lives[law].mean < 1 / MAX_RATE]
    if brief and not study.failure_rate:
        cause = f"new units of {listing(brief)} last under a month on average; are the classes in days?"
        reading.problems.append(source.problem(("life_histograms",), cause))
    if study.has_horizon and (late := fleet.ids[~system.in_service[:, -1]]).size:
        note = Text(
            "[Position|Positions] {} [enters|enter] service after the horizon, and [plays|play] no part.",
            "[A posição|As posições] {} [entra|entram] em operação depois do horizonte e não [participa|participam].",
        )
        reading.warnings.append(note.format(listing(late)))


def read_fleet(study: SparesStudy, years: int, source: StudyFile, reading: Reading) -> Fleet | None:
    catalogue = read_catalogue(study, source, reading)
    positions = _read_positions(study, source, catalogue) if study.positions else _identical(study, catalogue)
    if positions is None:
        return None
    has_load = not np.isnan(positions.load).all()
    loads = _grown(
        positions if has_load else positions._replace(load=np.ones(len(positions.ids))), years, study, source, reading
    )
    if reading.problems:
        return None
    system = System(
        installed=positions.installed,
        load_mw=loads,
        current=positions.current,
        replacement=positions.replacement,
        mobile_h=study.mobile_connection_h * positions.mobile,
        lives=tuple(catalogue.used.values()),
        lead_time=study.lead_time.to_law(),
        first_month=study.first_month - 1,
        lead_in_months=study.lead_in_months,
        initial_stock=study.initial_stock,
        replenish=study.automatic_replenishment,
        retirement_age=study.retirement.age_years if study.retirement else math.inf,
        retire_from_stock=bool(study.retirement and study.retirement.from_stock),
    )
    fleet = Fleet(
        system,
        positions.ids,
        tuple(catalogue.used),
        tuple(catalogue.ageing.values()),
        has_load,
        catalogue.samples,
        tuple(catalogue.provenance),
    )
    _check_whole(fleet, study, source, reading)
    return fleet
