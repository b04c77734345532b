"""Feeders written as a tree of sections, turned into the tables that every study of a network reads."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from gridrisk.reliability_core.distribution.network import Kind
from gridrisk.reliability_core.planning.design import CAUSES, DeviceType, type_of, unused_name
from gridrisk.tasks.distribution.data_checks import IMPLAUSIBLE_PER_KM
from gridrisk.tasks.distribution.network_tables import ELEMENT_COLUMNS, LOAD_POINT_COLUMNS, MAX_HOURS, SHARES
from gridrisk.tasks.planning.device_types import Types
from gridrisk.tasks.planning.entries import optional_table
from gridrisk.tasks.planning.study import PlanningStudy
from gridrisk.tasks.problems import InputError, listing, quoted, suggestion
from gridrisk.tasks.reading.files import Reading
from gridrisk.tasks.reading.grids import plain_name
from gridrisk.tasks.reading.sources import read_named
from gridrisk.tasks.reading.study_files import StudyFile
from gridrisk.tasks.reading.tables import Column, Table

CAUSE_COLUMNS = tuple(Column(f"cause_{cause}", "fraction") for cause in CAUSES)
_SHARES = tuple(Column(name, "fraction") for name in SHARES)
_SECTIONS = (
    Column("section_id", required=True),
    Column("parent_section_id", required=True, blanks=True),
    Column("head_device_id", required=True, blanks=True),
    Column("head_device_type", required=True, blanks=True),
    Column("length_km", "number", required=True, most=10_000),
    Column("feeder_id"),
    Column("failure_rate_per_km_year", "number", most=IMPLAUSIBLE_PER_KM),
    Column("restore_time_h", "number", most=MAX_HOURS),
    *CAUSE_COLUMNS,
)
_POINTS = (
    Column("load_point_id", required=True),
    Column("section_id", required=True),
    Column("customers", "count", required=True),
    Column("average_load_kw", "number"),
    *_SHARES,
)
_TIES = (
    *(Column(name, required=True) for name in ("tie_id", "section_id", "device_type")),
    Column("to_section_id"),
    Column("spare_capacity_kw", "number"),
)
# In the matrix a cell is a fixed time that belongs to a device, and counts only from three minutes up.
_DEFAULTS = {"switching": "device", "min_duration_h": 0.05, "laws": {"repair": "constant", "switching": "constant"}}
TABLES = ("sections", "load_points", "ties", "device_types", "study", "actions")


def _stated(table: Table) -> dict[str, str]:
    """Other parameters are left alone, unless they look like a slip for one of ours."""
    table.reject_duplicates("parameter")
    ours, values = {plain_name(key): key for key in ("set_customers", "upstream_restoration")}, {}
    for index, (name, said) in enumerate(zip(table["parameter"], table["value"], strict=True)):
        if (key := ours.get(plain_name(name))) and said:
            value = {"verdadeiro": "true", "sim": "true", "falso": "false", "nao": "false"}.get(plain_name(said), said)
            try:
                StudyFile("", "", Path(), {"study": "planning", key: value}).validate(PlanningStudy)
                values[key] = value
            except InputError as error:
                table.reject(index, "value", error.problems[0].cause)
        elif not key and (hint := suggestion(name, ours.values())):
            table.reject(index, "parameter", f"unknown parameter {quoted(name)}{hint}")
    return values


def with_defaults(study: PlanningStudy, source: StudyFile, reading: Reading) -> PlanningStudy:
    """Keys that the study leaves out come from the network's table `study`, then from the matrix's own rules."""
    columns = Column("parameter", required=True), Column("value", required=True, blanks=True)
    table = optional_table(source.path(study.network), "study", columns, reading)
    values = _DEFAULTS | (_stated(table) if table else {})
    defaults = PlanningStudy.model_validate({"study": "planning", **values})
    return study.model_copy(update={key: getattr(defaults, key) for key in values if key not in study.model_fields_set})


def _refer(table: Table, column: str, known: Any, what: str) -> None:
    for index, name in enumerate(table[column]):
        if name and name not in known:
            table.reject(index, column, f"unknown {what} {quoted(name)}{table.reading.suggest(name, known)}")


def _roots(table: Table) -> dict[str, int]:
    """Each section's root, as a row. Reports loops, and several roots unless they are those of named feeders."""
    ids, parents = table["section_id"], table["parent_section_id"]
    row, root = {name: index for index, name in enumerate(ids)}, dict[str, int]()
    for name in ids:
        path: dict[str, None] = {}
        while name in row and name not in root and name not in path:
            path[name], top, name = None, row[name], parents[row[name]]
        if name in path:
            loop = list(path)[list(path).index(name) :]
            table.reject(
                row[name], "parent_section_id", f"loop: {listing(loop, 10)} feed one another and reach no breaker"
            )
        root |= dict.fromkeys(path, root.get(name, -1) if name else top)
    feeders: dict[str, int] = {}
    for index in np.flatnonzero(parents == "").tolist():
        if feeders.setdefault(table["feeder_id"][index], index) != index or (len(feeders) > 1 and "" in feeders):
            first = ids[next(iter(feeders.values()))]
            cause = f"is empty, so {ids[index]} is a second root beside {first}; or name each one's feeder_id"
            table.reject(index, "parent_section_id", cause)
    return root


def _as_table(source: Table, at: Sequence[int], rows: Sequence[dict[str, Any]], columns: Sequence[Column]) -> Table:
    """Rows of a common table. Its problems are reported at the rows `at` of the table that they came from."""
    blanks = {"text": ("", object), "flag": (False, bool)}
    values = {}
    for column in columns:
        blank, dtype = blanks.get(column.type, (np.nan, float))
        values[column.name] = np.array([row.get(column.name, blank) for row in rows], dtype)
    present = frozenset(name for row in rows for name in row)
    return Table(source.file, source.rows[list(at)], values, present, frozenset(), source.reading)


def _device(name: str, kind: Kind, type_name: str, own: DeviceType) -> dict[str, Any]:
    hours = own.transfer_h if kind == Kind.TIE else own.isolation_h
    row = {"element_id": name, "kind": kind.name.lower(), "component_type": type_name, "remote_control": own.remote}
    return row | {"switching_time_h": hours, "transfer_time_h": own.transfer_h}


def read_sections(folder: Path, types: Types, reading: Reading) -> tuple[Table, Table] | None:
    """The elements and the load points. A line without a rate of its own has 0, until it is given its zone's."""
    known = len(reading.problems)
    table = read_named(folder, "sections", _SECTIONS, reading)
    points = read_named(folder, "load_points", _POINTS, reading)
    ties = optional_table(folder, "ties", _TIES, reading)
    if table is None or points is None or not types:
        return None
    ids, devices, names = table["section_id"], table["head_device_id"], {name for name, _ in types}
    taken: set[str] = set()
    for own, column in ((table, "section_id"), (table, "head_device_id"), *([(ties, "tie_id")] if ties else [])):
        own.reject_duplicates(column)
        for index in np.flatnonzero([name in taken for name in own[column]]).tolist():
            own.reject(index, column, f"duplicate id {quoted(own[column][index])}, which a section or a device has")
        taken |= set(own[column]) - {""}
    points.reject_duplicates("load_point_id")
    references = [(table, "parent_section_id"), (points, "section_id")]
    for own, column in references + ([(ties, "section_id"), (ties, "to_section_id")] if ties else []):
        _refer(own, column, set(ids), "section")
    for own, column in [(table, "head_device_type")] + ([(ties, "device_type")] if ties else []):
        _refer(own, column, names, "device type")
    for index in np.flatnonzero((devices == "") != (table["head_device_type"] == "")).tolist():
        table.reject(index, "head_device_type" if devices[index] else "head_device_id", "is empty; a device needs both")
    for index in np.flatnonzero(table["restore_time_h"] == 0).tolist():
        table.reject(index, "restore_time_h", "is 0, but a repair takes time")
    root = _roots(table)
    if len(reading.problems) > known:
        return None

    def typed(own: Table, index: int, column: str, section: str) -> DeviceType:
        name, feeder = own[column][index], table["feeder_id"][root[section]]
        if (found := type_of(types, name, feeder)) is None:
            own.reject(index, column, f"the device type {quoted(name)} is given for other feeders only")
        return found or DeviceType(Kind.RECLOSER)

    station = unused_name("substation", taken)
    rows, at = [{"element_id": unused_name("source", taken), "kind": "source", "to_bus": station}], [0]
    for index, (name, parent) in enumerate(zip(ids, table["parent_section_id"], strict=True)):
        above, kind, feeder = parent or station, Kind.LINE, {"feeder": table["feeder_id"][root[name]]}
        if devices[index]:
            found, head = typed(table, index, "head_device_type", name), unused_name(f"{name}_head", taken)
            kind = found.kind if parent or found.kind == Kind.SWITCH else Kind.BREAKER
            device = _device(devices[index], kind, table["head_device_type"][index], found)
            rows.append(device | feeder | {"from_bus": above, "to_bus": head})
            at.append(index)
            above = head
        if not parent and kind != Kind.BREAKER:
            table.reject(index, "head_device_type", f"{name} is the root, so it needs a device that clears faults")
        line = {"element_id": name, "kind": "line", "from_bus": above, "to_bus": name, **feeder}
        line |= {column: table[column][index] for column in table.present if column.startswith(("cause_", "length"))}
        own_h = table["restore_time_h"][index]
        rate = table["failure_rate_per_km_year"][index] * table["length_km"][index]
        line |= {"own_rate": not np.isnan(rate), "own_repair": not np.isnan(own_h)}
        rows.append(line | {"failure_rate_per_yr": np.nan_to_num(rate), "repair_time_h": np.nan_to_num(own_h, nan=1.0)})
        at.append(index)
    for index, section in enumerate(ties["section_id"] if ties else ()):
        assert ties is not None
        if ties["to_section_id"][index] == section:
            ties.reject(index, "to_section_id", "is the same as section_id")
        tie = _device(
            ties["tie_id"][index], Kind.TIE, ties["device_type"][index], typed(ties, index, "device_type", section)
        )
        ends = {"from_bus": section, "to_bus": ties["to_section_id"][index]}
        rows.append(tie | ends | {"spare_capacity_kw": ties["spare_capacity_kw"][index]})
        at.append(root[section])

    renamed = {"load_point_id": "load_point", "section_id": "bus"}
    loads = [{renamed.get(name, name): points[name][k] for name in points.present} for k in range(len(points))]
    flags = Column("own_rate", "flag"), Column("own_repair", "flag")
    elements = _as_table(table, at, rows, (*ELEMENT_COLUMNS, *CAUSE_COLUMNS, *flags))
    converted = elements, _as_table(points, range(len(points)), loads, (*LOAD_POINT_COLUMNS, *_SHARES))
    return None if len(reading.problems) > known else converted
