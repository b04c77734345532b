"""From the tables `elements` and `load_points` to a checked network."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import count

import numpy as np

from gridrisk.reliability_core.distribution.network import (
    CUSTOMER_CLASSES,
    SUPPLY,
    Elements,
    Kind,
    LoadPoints,
    Network,
)
from gridrisk.reliability_core.distribution.topology import Topology, feeder_heads, trace_network
from gridrisk.reliability_core.laws import FAMILIES, Law
from gridrisk.reliability_core.numbering import numbered
from gridrisk.tasks.distribution.connection_checks import check_connections, check_transfers
from gridrisk.tasks.distribution.data_checks import OPERATED, check_loads, check_rates, check_times, note_origins
from gridrisk.tasks.distribution.study import NetworkStudy, Selection
from gridrisk.tasks.problems import listing, quoted, suggestion
from gridrisk.tasks.reading.files import Reading
from gridrisk.tasks.reading.sources import read_named
from gridrisk.tasks.reading.study_files import StudyFile
from gridrisk.tasks.reading.tables import Column, Table
from gridrisk.tasks.reading.yaml_files import Key
from gridrisk.tasks.text import Text

KINDS = tuple(kind.name.lower() for kind in Kind)
_KIND_NUMBERS = {name: number for number, name in enumerate(KINDS)} | {"": int(Kind.LINE)}
TIMES = ("failure", "repair", "switching")
SHARES = tuple(f"share_{name}" for name in CUSTOMER_CLASSES)
MAX_HOURS = 87_600

ELEMENT_COLUMNS = (
    Column("element_id", required=True),
    Column("kind", required=True, choices=KINDS),
    Column("from_bus", required=True, blanks=True),
    Column("to_bus", required=True, blanks=True),
    Column("failure_rate_per_yr", "number", required=True, blanks=True),
    Column("repair_time_h", "number", most=MAX_HOURS),
    Column("switching_time_h", "number", most=MAX_HOURS),
    Column("remote_control", "flag"),
    Column("remote_time_h", "number", most=MAX_HOURS),
    Column("transfer_time_h", "number", most=MAX_HOURS),
    Column("spare_capacity_kw", "number"),
    Column("momentary_rate_per_yr", "number"),
    Column("length_km", "number"),
    Column("one_way", "flag"),
    Column("feeder"),
    Column("component_type"),
    Column("origin"),
    *(Column(f"{time}_law", choices=FAMILIES) for time in TIMES),
    *(Column(f"{time}_cv", "number") for time in TIMES),
)
LOAD_POINT_COLUMNS = (
    Column("load_point", required=True),
    Column("bus", required=True),
    Column("customers", "count", required=True),
    Column("average_load_kw", "number"),
    Column("feeder"),
)


@dataclass(frozen=True)
class NetworkInput:
    network: Network
    element_feeder: np.ndarray  # each element's feeder; empty if it is shared or feeds no one
    element_table: Table
    point_table: Table
    rate_factors: np.ndarray


def _laws(table: Table, study: NetworkStudy) -> tuple[tuple[Law, ...], list[np.ndarray]]:
    """The distinct laws, and each element's for each of `TIMES`: its own if it has one, else the study's."""
    numbers: dict[Law, int] = {}
    columns = []
    for time in TIMES:
        default: Law = getattr(study.laws, time).to_law()
        column = np.full(len(table), numbers.setdefault(default, len(numbers)), np.int32)
        family, cv = table[f"{time}_law"], table[f"{time}_cv"]
        for index in np.flatnonzero(table.filled(f"{time}_law") | ~np.isnan(cv)):
            own = family[index] or default.family
            inherited = default.cv if own == default.family else None
            try:
                law = Law(own, inherited if np.isnan(cv[index]) else float(cv[index]))
                column[index] = numbers.setdefault(law, len(numbers))
            except ValueError as error:
                table.reject(index, f"{time}_cv", str(error))
        columns.append(column)
    return tuple(numbers), columns


def _switching_times(table: Table, kind: np.ndarray, study: NetworkStudy) -> np.ndarray:
    """With device times, the first that is given of a device's own and the study's, remote before manual."""
    hours, times = table["switching_time_h"], study.device_times
    if study.switching != "device":
        return hours
    if times.manual_h is not None:
        hours = np.where(np.isnan(hours) & np.isin(kind, OPERATED), times.manual_h, hours)
    if times.remote_h is not None:
        hours = np.where(table["remote_control"], times.remote_h, hours)
    return np.where(table["remote_control"] & ~np.isnan(table["remote_time_h"]), table["remote_time_h"], hours)


def _elements(table: Table, study: NetworkStudy) -> tuple[Elements, dict[str, int], tuple[Law, ...]]:
    table.reject_duplicates("element_id")
    kind = np.fromiter(map(_KIND_NUMBERS.get, table["kind"].tolist()), np.int8, len(table))
    source, tie = kind == Kind.SOURCE, kind == Kind.TIE
    ends = np.column_stack([np.where(source, "", table["from_bus"]), table["to_bus"]]).ravel().tolist()
    names, numbers = numbered(["", *ends])  # the supply comes first
    buses, (tail, head) = dict(zip(names, count())), numbers[1:].astype(np.int32).reshape(-1, 2).T
    fed = source.copy()
    fed[source] = [name != "" and name in buses for name in table["from_bus"][source]]
    known = table.filled("kind")
    for column, wrong, cause in (
        ("from_bus", (tail == SUPPLY) & ~source & known, "is empty, which only a source's may be"),
        ("to_bus", (head == SUPPLY) & ~tie & known, "is empty, which only a tie's may be"),
        ("to_bus", (tail == head) & (head != SUPPLY), "is the same bus as from_bus"),
        ("from_bus", fed, "must be empty for a source"),
    ):
        for index in np.flatnonzero(wrong):
            table.reject(index, column, cause)

    switching_h = _switching_times(table, kind, study)
    check_times(table, kind, switching_h, study)
    transfer_h, spare_kw = table["transfer_time_h"], table["spare_capacity_kw"]
    unused = np.inf if study.switching == "device" else 0.0
    laws, (failure_law, repair_law, switching_law) = _laws(table, study)
    switching_h = np.where(np.isnan(switching_h), unused, switching_h)
    transfer_h = np.where(np.isnan(transfer_h) | (kind > Kind.TIE), switching_h, transfer_h)
    elements = Elements(
        ids=table["element_id"],
        kind=kind,
        from_bus=tail.copy(),
        to_bus=head.copy(),
        one_way=table["one_way"],
        failure_rate=np.nan_to_num(table["failure_rate_per_yr"]),
        momentary_rate=np.nan_to_num(table["momentary_rate_per_yr"]),
        repair_h=np.nan_to_num(table["repair_time_h"]),
        switching_h=switching_h,
        failure_law=failure_law,
        repair_law=repair_law,
        switching_law=switching_law,
        transfer_h=transfer_h if study.switching == "device" and (transfer_h != switching_h).any() else None,
        spare_kw=None if np.isnan(spare_kw).all() else np.where(np.isnan(spare_kw), np.inf, spare_kw),
    )
    return elements, buses, laws


def _load_points(table: Table, buses: dict[str, int] | None) -> LoadPoints:
    table.reject_duplicates("load_point")
    if "average_load_kw" in table.present and not np.isnan(table["average_load_kw"]).all():
        table.require("average_load_kw", np.ones(len(table), bool), "write 0 if there is no load")
    bus = np.full(len(table), SUPPLY, np.int32)
    if buses is not None:
        bus[:] = [buses.get(name, -1) for name in table["bus"].tolist()]
        for index in np.flatnonzero(bus < 0).tolist():
            name, bus[index] = table["bus"][index], SUPPLY
            cause = f"unknown bus {quoted(name)}: no element ends there{table.reading.suggest(name, buses)}"
            table.reject(index, "bus", cause)

    shares = np.full((len(table), len(SHARES)), np.nan)
    if table.present.intersection(SHARES):
        given = np.column_stack([table[name] for name in SHARES])
        total = np.nansum(given, axis=1)
        if total.any():
            for index in np.flatnonzero(np.abs(total - 1) > 0.0101).tolist():  # 0.33 three times will do
                if not any((index, name) in table.faulty for name in SHARES):
                    table.reject(index, SHARES[0], f"the three shares sum to {total[index]:g}, not 1")
            shares = np.nan_to_num(given) / np.maximum(total, 0.5)[:, None]
    return LoadPoints(table["load_point"], bus, table["feeder"], table["customers"], table["average_load_kw"], shares)


def _name_feeders(network: Network, topology: Topology, table: Table) -> tuple[np.ndarray, np.ndarray]:
    """Each load point's feeder and each element's.

    A load point's own label comes first; then those under the same head breaker, that breaker's
    label, and its id.
    """
    points, heads = network.load_points, feeder_heads(network, topology)
    labels: dict[int, dict[str, None]] = {}
    for head, label in dict.fromkeys(zip(heads[points.bus].tolist(), points.feeder.tolist(), strict=True)):
        labels.setdefault(head, {}).update({label: None} if label else {})
    names = {head: next(iter(own), table["feeder"][head] or table["element_id"][head]) for head, own in labels.items()}
    mixed = [head for head, own in labels.items() if len(own) > 1]
    if mixed and not topology.meshed:
        warning = Text(
            "Load points below {} carry different feeder names. Faults follow the connections; "
            "results are grouped by the names.",
            "Pontos de carga a jusante de {} têm nomes de alimentador diferentes. As faltas seguem as conexões; "
            "os resultados são agrupados pelos nomes.",
        )
        table.reading.warnings.append(warning.format(listing(table["element_id"][mixed])))
    of_head = np.full(len(table) + 1, "", object)  # the last is for buses with no head
    of_head[list(names)] = list(names.values())
    of_points, of_elements = of_head[heads[points.bus]], of_head[heads[topology.site]]
    of_points = np.where(points.feeder != "", points.feeder, of_points)
    return of_points, np.where(table.filled("feeder"), table["feeder"], of_elements)


def select_elements(table: Table, feeder: np.ndarray, selection: Selection, source: StudyFile, key: Key) -> np.ndarray:
    """Which elements match the selection that stands at `key` in the study."""
    chosen, problems = np.ones(len(table), bool), []
    for column in Selection.model_fields:
        values, wanted = feeder if column == "feeder" else table[column], set(getattr(selection, column))
        for name in sorted(wanted - set(values)):
            cause = f"no element has {column} {quoted(name)}{suggestion(name, set(values))}"
            problems.append(source.problem((*key, column), cause))
        chosen &= [value in wanted or not wanted for value in values]
    if not (problems or chosen.any()):
        problems.append(source.problem(key, "no element matches all of these"))
    table.reading.problems.extend(problems)
    return chosen


def _rate_factors(table: Table, feeder: np.ndarray, study: NetworkStudy, source: StudyFile) -> np.ndarray:
    factors = np.ones(len(table))
    for number, multiplier in enumerate(study.rate_multipliers):
        factors[select_elements(table, feeder, multiplier, source, ("rate_multipliers", number))] *= multiplier.factor
    return factors


def read_network(
    study: NetworkStudy,
    source: StudyFile,
    reading: Reading,
    *,
    with_shares: bool = False,
    more_columns: Sequence[Column] = (),
    more_point_columns: Sequence[Column] = (),
) -> NetworkInput | None:
    """Read and check the study's network. Every problem goes to `reading`; if there is any, None."""
    path, problems = source.path(study.network), len(reading.problems)
    element_table = read_named(path, "elements", (*ELEMENT_COLUMNS, *more_columns), reading)
    share_columns = [Column(name, "fraction") for name in SHARES if with_shares]
    point_table = read_named(path, "load_points", (*LOAD_POINT_COLUMNS, *share_columns, *more_point_columns), reading)
    if element_table is None:
        if point_table is not None:
            _load_points(point_table, None)
        return None
    return build_network(element_table, point_table, study, source, problems)


def build_network(
    element_table: Table, point_table: Table | None, study: NetworkStudy, source: StudyFile, problems: int
) -> NetworkInput | None:
    """The same from tables already read, before which their reading had so many `problems`."""
    reading = element_table.reading
    elements, buses, laws = _elements(element_table, study)
    if point_table is None:
        check_rates(element_table, np.ones(len(element_table)), study)
        return None

    network = Network(np.array(list(buses), object), elements, _load_points(point_table, buses), laws)
    topology = trace_network(network)
    check_connections(network, topology, element_table, point_table, study)
    check_transfers(network, topology, element_table, point_table, study)
    point_feeder, element_feeder = _name_feeders(network, topology, element_table)
    factors = _rate_factors(element_table, element_feeder, study, source)
    check_rates(element_table, factors, study)
    check_loads(point_table)
    note_origins(element_table)
    if len(reading.problems) > problems:
        return None
    network = replace(
        network,
        elements=replace(elements, failure_rate=elements.failure_rate * factors),
        load_points=replace(network.load_points, feeder=point_feeder),
    )
    return NetworkInput(network, element_feeder, element_table, point_table, factors)
