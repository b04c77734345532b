"""An outage history by type of device: its summaries, and the rates and times that it gives a network."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from gridrisk.reliability_core.distribution.network import Kind
from gridrisk.reliability_core.planning.design import CAUSES, Design, DeviceType, type_of
from gridrisk.reliability_core.planning.estimation import estimate_rates
from gridrisk.tasks.distribution.data_checks import IMPLAUSIBLE_PER_KM
from gridrisk.tasks.distribution.network_tables import MAX_HOURS
from gridrisk.tasks.planning.device_types import Types
from gridrisk.tasks.planning.study import History
from gridrisk.tasks.problems import listing, quoted
from gridrisk.tasks.reading.files import Reading
from gridrisk.tasks.reading.study_files import StudyFile
from gridrisk.tasks.reading.tables import Column, Table, read_table
from gridrisk.tasks.text import Text

_GROUP = (Column("feeder_id"), Column("device_type", required=True))
_EVENTS = (
    *_GROUP,
    Column("cause", choices=CAUSES),
    Column("failures_in_year", "count"),
    Column("duration_min", "number", most=60 * MAX_HOURS),
    Column("transient", "flag"),
)


@dataclass(frozen=True)
class Record:
    """`events` has a row for each of the file's that counts. `estimates` has one per feeder and type of device."""

    events: pd.DataFrame
    estimates: pd.DataFrame
    transient: int


def _events(keys: History, source: StudyFile, reading: Reading) -> tuple[Table, pd.DataFrame] | None:
    table = read_table(source.path(keys.file), _EVENTS, reading)
    if table is None:
        return None
    if "failures_in_year" in table.present:
        table.require("failures_in_year", np.ones(len(table), bool), "write 1 for a single event")
    if (table["feeder_id"] != "").any():
        for index in np.flatnonzero(table["feeder_id"] == "").tolist():
            table.reject(index, "feeder_id", "is empty; name the feeder on every row, or on none")
    for column in ("feeder_id", "device_type"):  # or one spelt in two ways would be split in two
        spelt: dict[str, str] = {}
        for index, name in enumerate(table[column]):
            if (first := spelt.setdefault(name.casefold().rstrip("."), name)) != name:
                table.reject(index, column, f"{quoted(name)} is written {quoted(first)} in an earlier row")
    events = pd.DataFrame({"feeder": table["feeder_id"], "device_type": table["device_type"]})
    events["cause"] = [CAUSES.index(cause or "other") for cause in table["cause"]]
    events["count"], events["hours"] = np.nan_to_num(table["failures_in_year"], nan=1.0), table["duration_min"] / 60
    columns = (*_GROUP, Column("restore_time_h", "number", required=True, most=MAX_HOURS))
    if keys.restore_times and (times := read_table(source.path(keys.restore_times), columns, reading)):
        stated: dict[tuple[str, str], float] = {}
        for index, key in enumerate(zip(times["feeder_id"], times["device_type"], strict=True)):
            if key in stated:
                times.reject(index, "device_type", "this feeder and type already have a time")
            stated[key] = times["restore_time_h"][index]
        pairs = list(zip(table["feeder_id"], table["device_type"], strict=True))
        if idle := sorted(stated.keys() - {*pairs, *(("", name) for _, name in pairs)}):
            warning = Text(
                "No event matches the restoration times of {}.",
                "Nenhuma ocorrência corresponde aos tempos de restabelecimento de {}.",
            )
            reading.warnings.append(warning.format(listing(" ".join(key).strip() for key in idle)))
        events["hours"] = events.hours.fillna(
            pd.Series([stated.get(key, stated.get(("", key[1]))) for key in pairs], dtype=float)
        )
    return table, events


def _zones(design: Design, by_feeder: bool) -> pd.DataFrame:
    lines = np.flatnonzero((design.elements.kind == Kind.LINE) & (design.zone >= 0))
    zones = {"feeder": design.details.feeder[lines] if by_feeder else "", "line": lines, "zone": design.zone[lines]}
    zones |= {"device_type": design.details.device_type[design.zone[lines]], "km": design.details.length_km[lines]}
    return pd.DataFrame(zones)


def read_history(keys: History, source: StudyFile, reading: Reading, design: Design | None) -> Record | None:
    known = len(reading.problems)
    if (found := _events(keys, source, reading)) is None or len(reading.problems) > known:
        return None
    table, events = found
    transient = int(events["count"][table["transient"]].sum())
    events = events[~table["transient"] & (events["count"] > 0)]
    groups = dict.fromkeys(zip(events.feeder, events.device_type, strict=True), (np.nan, np.nan))
    if design is not None:
        zones = _zones(design, bool((table["feeder_id"] != "").any()))
        if zones.km.isna().any():
            cause = (
                f"rates per km need every line's length_km: {listing(design.elements.ids[zones.line[zones.km.isna()]])}"
            )
            reading.problems.append(source.problem(("history",), cause))
            return None
        groups |= {key: (own.km.sum(), own.zone.nunique()) for key, own in zones.groupby(["feeder", "device_type"])}
        for index, feeder, name in zip(events.index, events.feeder, events.device_type, strict=True):
            if feeder and feeder not in set(zones.feeder):
                table.reject(
                    index, "feeder_id", f"unknown feeder {quoted(feeder)}{reading.suggest(feeder, set(zones.feeder))}"
                )
            elif not groups[feeder, name][0] > 0:
                hint = "" if name in set(zones.device_type) else reading.suggest(name, set(zones.device_type))
                table.reject(index, "device_type", f"no length of line lies in the zones of a {quoted(name)}{hint}")
    number = {key: k for k, key in enumerate(sorted(groups))}
    length_km, devices = np.array([groups[key] for key in number], float).reshape(-1, 2).T
    group = np.array([number[key] for key in zip(events.feeder, events.device_type, strict=True)], int)
    rows = events.cause.to_numpy(int), events["count"].to_numpy(float), events.hours.to_numpy(float)
    own = estimate_rates(group, *rows, length_km, keys.years)
    estimates = pd.DataFrame(list(number), columns=["feeder", "device_type"]).assign(
        devices=devices, length_km=length_km, events=own.events, rate_per_km=own.rate_per_km, restore_h=own.restore_h
    )
    for row in estimates[estimates.rate_per_km > IMPLAUSIBLE_PER_KM].itertuples():
        cause = f"{row.rate_per_km:.3g} faults per km and year for {row.device_type} is implausible; check the years"
        reading.problems.append(source.problem(("history",), cause))
    estimates[list(CAUSES)] = own.causes
    return None if len(reading.problems) > known else Record(events, estimates, transient)


def with_history(record: Record, design: Design, given: Types, reading: Reading) -> tuple[Design, Types]:
    """The types with their estimated rates and times, and the lines with their zones' causes of failure.

    Where there are no events or no durations, what the table of types gives is kept.
    """
    zones, types, idle = _zones(design, bool((record.estimates.feeder != "").any())), dict(given), []
    for row in record.estimates.itertuples():
        own = zones[(zones.feeder == row.feeder) & (zones.device_type == row.device_type)]
        e, device = design.elements, own.zone.iloc[0]
        like = DeviceType(Kind(e.kind[device]), design.details.remote[device], *[e.switching_h[device]] * 2)
        old = type_of(given, row.device_type, row.feeder) or like
        rate = row.rate_per_km if row.events or np.isnan(old.rate_per_km) else old.rate_per_km
        repair_h = row.restore_h if row.restore_h > 0 else old.repair_h
        types[row.device_type, row.feeder] = replace(old, rate_per_km=rate, repair_h=repair_h)
        if row.events:
            design = design.changed(own.line.to_numpy(), causes=[getattr(row, cause) for cause in CAUSES])
        else:
            idle.append(f"{row.device_type} {row.feeder}".strip())
    if idle:
        warning = Text(
            "The history has no faults for {}. Their lines take the rate of the table of device types, or else 0.",
            "O histórico não tem faltas para {}. Suas linhas tomam a taxa da tabela de tipos, ou então 0.",
        )
        reading.warnings.append(warning.format(listing(idle)))
    return design, types
