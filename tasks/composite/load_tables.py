"""Curves of load and of the availability of wind, solar and hydro units."""

from collections.abc import Iterable
from pathlib import Path

import numpy as np

from gridrisk.reliability_core.composite.load import SEVEN_STEPS, Load
from gridrisk.reliability_core.composite.system import System
from gridrisk.reliability_core.load_curves import from_factors, quantised
from gridrisk.tasks.composite.study import CompositeStudy, Forecast, LoadKeys
from gridrisk.tasks.composite.system_tables import MOST_MW, Tables, class_column
from gridrisk.tasks.problems import InputError, listing, quoted, suggestion
from gridrisk.tasks.reading.grids import plain_name
from gridrisk.tasks.reading.sources import read_named
from gridrisk.tasks.reading.study_files import StudyFile
from gridrisk.tasks.reading.tables import Column, Table, read_table
from gridrisk.tasks.text import Text

CONSTANT = "constant_peak"  # stands for a column of ones
MOST_STEPS, _MOST_PU = 500_000, 3.0
_SKIPS = Text(
    "{}, row {}: the hours skip or go back. Rows are taken as consecutive steps, in the order of the file.",
    "{}, linha {}: as horas saltam ou recuam. As linhas são tomadas como passos consecutivos, na ordem do arquivo.",
)
_ODD_COUNT = Text(
    "{} has {} [row|rows], not {}. Check that none is missing or repeated.",
    "{} tem {} [linha|linhas], e não {}. Confira se nenhuma falta ou se repete.",
)


def _path(written: str, tables: Tables, source: StudyFile) -> Path:
    """From the study's folder or, if it is not there, from the system's."""
    path, beside = source.path(written), tables.folder / written
    return beside if not path.exists() and beside.exists() else path


def _read_curves(path: Path, names: Iterable[str], tables: Tables) -> Table | None:
    wanted = [name for name in dict.fromkeys(names) if name != CONSTANT]
    columns = [Column(name, "number", required=True, blanks=True, most=MOST_MW) for name in wanted]
    hour = [Column("hour")] * ("hour" not in map(plain_name, wanted))
    if (table := read_table(path, [*columns, *hour], tables.buses.reading)) is None:
        return None
    for name in wanted:
        blank = np.isnan(table[name]) & [(index, name) not in table.faulty for index in range(len(table))]
        if blank.any() and blank[(first := blank.argmax()) :].all():
            cause = f"this curve ends after {first} steps, and the table has {len(table)}; curves must be equally long"
            table.reject(first, name, cause)
        else:
            table.require(name, blank, "a curve needs a value at every step")
    if len(table) > MOST_STEPS:
        table.reading.add(f"has {len(table)} steps, and the limit is {MOST_STEPS}", table.file)
    counted = [text.isdecimal() and len(text) < 10 for text in table["hour"]] if hour and len(table) > 2 else [False]
    if len(counted) > 1 and all(counted[:-1]) and not counted[-1]:
        table.reject(len(table) - 1, "hour", "is not an hour; remove any row of totals or averages")
    elif all(counted):
        hours = table["hour"].astype(int)
        gaps = np.diff(hours)
        # They may repeat within an hour, or start again each day.
        odd = (gaps != np.median(gaps)) & (gaps != 1) & ~((hours[1:] == hours.min()) & (hours[:-1] == hours.max()))
        if odd.any():
            table.reading.warnings.append(_SKIPS.format(path.name, str(table.rows[odd.argmax() + 1])))
    return table


def _in_mw(unit: str | None, column: str) -> bool:
    return unit == "mw" or (unit is None and column.lower().endswith(("_mw", " mw", "(mw)")))


def _curve_from_factors(folder: Path, tables: Tables) -> np.ndarray:
    reading = tables.buses.reading

    def read(name: str, labels: list[str], factors: list[str]) -> Table:
        columns = [Column(label, required=True) for label in labels]
        columns += [Column(factor, "number", required=True, most=100 * _MOST_PU) for factor in factors]
        if (table := read_named(folder, name, columns, reading)) is None:
            raise InputError(*reading.problems)
        for factor in factors:
            if table[factor].max() <= _MOST_PU:
                reading.add("should be in percent, as 85 and not 0.85", table.file, None, factor)
        reading.raise_if_any()
        return table

    weeks = read("load_weekly", ["season"], ["peak_pct_of_annual"])
    days = read("load_daily", ["day_type"], ["peak_pct_of_weekly"])
    names = [[f"{season}_{day}_pct".lower() for day in days["day_type"]] for season in weeks["season"]]
    hours = read("load_hourly", [], sorted({name for week in names for name in week}))
    for table, usual in ((days, 7), (hours, 24)):
        if len(table) != usual:
            reading.warnings.append(_ODD_COUNT.format(Path(table.file).name, len(table), usual))
    hourly = np.array([[hours[name] for name in week] for week in names])
    return from_factors(weeks["peak_pct_of_annual"], days["peak_pct_of_weekly"], hourly) / 100**3


def _assignments(keys: LoadKeys, system: System, tables: Tables, source: StudyFile) -> list[tuple[str, np.ndarray]]:
    """Each column in use, with the bus peaks that follow it. A bus's own curve goes before its area's."""
    buses, problems = system.buses, tables.buses.reading.problems
    if keys.classes:
        return [(column, np.nan_to_num(tables.buses[class_column(name)])) for name, column in keys.classes.items()]
    assigned, left = [], buses.peak_mw > 0
    for key, ids, of_bus in (("buses", buses.ids, buses.ids), ("areas", buses.area_ids, buses.area_ids[buses.area])):
        for name, column in getattr(keys, key).items():
            if name not in ids:
                hint = suggestion(name, ids) or f"; known: {listing(ids, 10)}"
                problems.append(source.problem(("load", key), f"the system has none named {quoted(name)}{hint}"))
            elif key == "buses" and not left[of_bus == name].any():
                problems.append(source.problem(("load", key), f"bus {quoted(name)} has no peak_load_mw to follow it"))
            assigned.append((column, np.where(left & (of_bus == name), buses.peak_mw, 0.0)))
            left = left & (of_bus != name)
    if left.any() and assigned and not keys.column:
        cause = f"no curve for the buses {listing(buses.ids[left])}; list their areas, or give a column for the rest"
        problems.append(source.problem(("load",), cause))
    elif left.any():
        assigned.append((keys.column or "load_pu", np.where(left, buses.peak_mw, 0.0)))
    return [(column, peaks) for column, peaks in assigned if peaks.any()]


def _curves(keys: LoadKeys, system: System, tables: Tables, source: StudyFile) -> tuple[np.ndarray, np.ndarray]:
    """Per-unit values by (step, curve), and peaks by (curve, bus)."""
    reading = tables.buses.reading
    if keys.factors:
        return _curve_from_factors(source.path(keys.factors), tables)[:, None], system.buses.peak_mw[None]
    assigned = _assignments(keys, system, tables, source)
    reading.raise_if_any()
    if all(column == CONSTANT for column, _ in assigned):
        return np.ones((1, 1)), system.buses.peak_mw[None]
    table = _read_curves(_path(keys.file or "", tables, source), (column for column, _ in assigned), tables)
    reading.raise_if_any()
    assert table is not None
    curves = []
    for column, peaks in assigned:
        in_mw = _in_mw(keys.unit, column) and not keys.classes
        curves.append(np.ones(len(table)) if column == CONSTANT else table[column] / (peaks.sum() if in_mw else 1.0))
        if (top := curves[-1].max()) > _MOST_PU:
            hint = "" if in_mw else "; if the curve is in MW set load.unit to mw, and if in percent divide it by 100"
            table.reject(curves[-1].argmax(), column, f"is {top:.4g} times the peak load of its buses{hint}")
        elif top == 0:
            reading.add("the load is 0 throughout", table.file, None, column)
    return np.column_stack(curves), np.array([peaks for _, peaks in assigned])


def series_names(tables: Tables) -> list[str]:
    return [name for name in dict.fromkeys(tables.units["availability"]) if name]


def _availability(study: CompositeStudy, tables: Tables, source: StudyFile) -> np.ndarray:
    """By (step, series), as a share of the capacity of the units that follow each."""
    names, units, keys = series_names(tables), tables.units, study.availability
    if bool(names) != bool(keys):
        cause = f"this key is required, as units follow the series {listing(names)}"
        idle = "no unit follows a series; name one of the file's columns in the generators' column availability"
        raise InputError(source.problem(("availability",), cause if names else idle))
    if not keys:
        return np.zeros((1, 0))
    table = _read_curves(_path(keys.file, tables, source), names, tables)
    units.reading.raise_if_any()
    assert table is not None
    shares = []
    for name in names:
        in_mw, installed = _in_mw(keys.unit, name), units["capacity_mw"][units["availability"] == name].sum()
        shares.append(np.ones(len(table)) if name == CONSTANT else table[name] / ((installed or 1.0) if in_mw else 1.0))
        if shares[-1].max() > 1 + 1e-6:
            cause = f"is above the {installed:g} MW of the units that follow it"
            hint = "is above 1; if the series is in MW, set availability.unit to mw"
            table.reject(shares[-1].argmax(), name, cause if in_mw else hint)
    return np.column_stack(shares).clip(max=1.0)


def _forecast(keys: Forecast | None) -> np.ndarray:
    if keys and keys.factors:
        return np.column_stack([keys.factors, np.divide(keys.probabilities, sum(keys.probabilities))])
    if keys and keys.sd_pct:
        return np.column_stack([1 + keys.sd_pct / 100 * np.arange(-3, 4), SEVEN_STEPS])
    return np.ones((1, 2))


def read_load(study: CompositeStudy, system: System, tables: Tables, source: StudyFile) -> Load:
    keys = study.load
    curves, peaks = _curves(keys, system, tables, source) if keys else (np.ones((1, 1)), system.buses.peak_mw[None])
    availability = _availability(study, tables, source)
    steps = max(len(curves), len(availability))
    if steps % len(curves) or steps % len(availability):
        cause = f"has {len(availability)} steps and the load has {len(curves)}; one must be whole repeats of the other"
        tables.buses.reading.problems.append(source.problem(("availability",), cause))
    tables.buses.reading.raise_if_any()
    curves = quantised(np.resize(curves, (steps, len(peaks))), keys.rounding if keys else "none")
    # Areas that follow the same curve are one curve, for which more load models hold.
    followers: dict[bytes, list[int]] = {}
    for k, curve in enumerate(curves.T):
        followers.setdefault(curve.tobytes(), []).append(k)
    load = Load(
        curves[:, [same[0] for same in followers.values()]],
        np.array([peaks[same].sum(axis=0) for same in followers.values()]),
        np.tile(availability, (steps // len(availability), 1)),
        keys.step_h if keys else 1.0,
        study.loss_allowance_mw,
        _forecast(study.forecast_error),
    )
    return load.fully_correlated() if keys and keys.full_correlation else load
