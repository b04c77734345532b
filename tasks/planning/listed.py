"""Works on feeders that are not modelled: their modular costs, and indices found elsewhere."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from gridrisk.tasks.planning.study import ALL_WORKS, BASE, SELECTED, PlanningStudy
from gridrisk.tasks.problems import listing, quoted
from gridrisk.tasks.reading.files import Reading
from gridrisk.tasks.reading.study_files import StudyFile
from gridrisk.tasks.reading.tables import Column, read_table
from gridrisk.tasks.text import Text

_WORKS = (
    Column("work_id", required=True),
    Column("feeder_id", required=True),
    Column("action"),
    Column("length_km", "number", most=10_000),
    Column("conductor"),
    Column("cost", "number"),
    Column("plan_year", "count"),
    Column("feeder_violation"),
)
_LONG_WORK_KM = 200
_LONG = Text(
    "Over {} km of line in {}: check that length_km is in km, not metres.",
    "Mais de {} km de linha em {}: confira se length_km está em km, e não em metros.",
)
_INDICES = {
    "saidi_before": "dec_before_h_per_year",
    "saidi_after": "dec_after_h_per_year",
    "saifi_before": "fec_before_per_year",
    "saifi_after": "fec_after_per_year",
}


@dataclass(frozen=True)
class Listed:
    works: pd.DataFrame
    feeders: (
        pd.DataFrame | None
    )  # by name: each one's contribution to the set before and after its works, and their cost


def read_unit_costs(study: PlanningStudy, source: StudyFile, reading: Reading) -> dict[str, float]:
    """The costs are in `cost_per_km`, or in a column that names the study's currency."""
    names = "cost_per_km", f"cost_{study.currency.lower()}_per_km"
    columns = Column("conductor", required=True), *(Column(name, "number") for name in names)
    if not study.unit_costs or (table := read_table(source.path(study.unit_costs), columns, reading)) is None:
        return {}
    table.reject_duplicates("conductor")
    name = names[names[1] in table.present]
    table.require(name, np.ones(len(table), bool), f"give each conductor's cost in {study.currency} per km")
    return dict(zip(table["conductor"], table[name].tolist(), strict=True))


def read_listed(
    study: PlanningStudy, unit_costs: dict[str, float], source: StudyFile, reading: Reading
) -> Listed | None:
    table = read_table(source.path(study.works or ""), _WORKS, reading)
    if table is None:
        return None
    table.reject_duplicates("work_id")
    modular = np.isnan(table["cost"])
    table.require("length_km", modular, "a work needs a cost, or a length and a conductor")
    for index, name in enumerate(table["conductor"]):
        if modular[index] and name not in unit_costs:
            hint = reading.suggest(name, unit_costs) if unit_costs else ", as the study has no unit_costs"
            table.reject(
                index, "conductor", f"unknown conductor {quoted(name)}{hint}" if name else "is empty, and so is cost"
            )
    if (long := table["length_km"] > _LONG_WORK_KM).any():
        reading.warnings.append(_LONG.format(_LONG_WORK_KM, listing(table["work_id"][long])))
    works = pd.DataFrame(table.columns)
    works["cost"] = np.where(
        modular, table["length_km"] * [unit_costs.get(name, np.nan) for name in table["conductor"]], table["cost"]
    )
    columns = Column("feeder_id", required=True), *(Column(name, "number", required=True) for name in _INDICES.values())
    if not study.feeder_indices or (given := read_table(source.path(study.feeder_indices), columns, reading)) is None:
        return Listed(works, None)
    given.reject_duplicates("feeder_id")
    names = set(given["feeder_id"])
    for index, name in enumerate(table["feeder_id"]):
        if name not in names:
            table.reject(index, "feeder_id", f"feeder_indices has no {quoted(name)}{reading.suggest(name, names)}")
    feeders = pd.DataFrame({name: given[column] for name, column in _INDICES.items()}, given["feeder_id"])
    feeders["cost"] = [works.cost[works.feeder_id == name].sum() for name in feeders.index]
    feeders["worked"] = feeders.index.isin(works.feeder_id)
    changed = (feeders.saidi_before != feeders.saidi_after) | (feeders.saifi_before != feeders.saifi_after)
    for index in np.flatnonzero(changed & ~feeders.worked).tolist():
        given.reject(index, "feeder_id", "its indices change, but no work is listed for it")
    for index in np.flatnonzero(feeders.index.isin([BASE, SELECTED, ALL_WORKS])).tolist():
        given.reject(index, "feeder_id", "this name is taken by the study's own results")
    return Listed(works, feeders)
