"""What an interruption costs at each bus, and the order in which buses are shed."""

import numpy as np

from gridrisk.reliability_core.distribution.costs import CostCurve
from gridrisk.tasks.composite.study import CompositeStudy
from gridrisk.tasks.prices import note_dear_kwh
from gridrisk.tasks.problems import quoted, suggestion
from gridrisk.tasks.reading.study_files import StudyFile
from gridrisk.tasks.reading.tables import Column, Table, read_table

COST = Column("cost_per_kwh", "number", most=1e9)
_CURVE_COLUMNS = (
    Column("duration_h", "number", required=True),
    Column(COST.name, "number", required=True, most=COST.most),
    Column("bus_id"),
)

Curve = tuple[np.ndarray, np.ndarray]  # hours, and the cost per kWh of an interruption that long


def _read_curves(file: str, buses: Table, source: StudyFile) -> dict[str, Curve]:
    """By bus; that of all other buses has no name."""
    table, curves = read_table(source.path(file), _CURVE_COLUMNS, buses.reading), {}
    for name in dict.fromkeys(table["bus_id"]) if table else ():
        assert table is not None
        rows = np.flatnonzero(table["bus_id"] == name)
        if name and name not in buses["bus_id"]:
            table.reject(rows[0], "bus_id", f"unknown bus {quoted(name)}{suggestion(name, buses['bus_id'])}")
        rows = rows[np.argsort(table["duration_h"][rows], kind="stable")]
        for index in rows[1:][np.diff(table["duration_h"][rows]) == 0]:
            table.reject(index, "duration_h", "this curve already has a point at this duration")
        curves[name] = table["duration_h"][rows], table[COST.name][rows]
    return curves


def read_cost(buses: Table, loaded: np.ndarray, study: CompositeStudy, source: StudyFile) -> CostCurve | None:
    """A bus takes its own curve, else its own price, else the study's."""
    curves = _read_curves(study.cost.file, buses, source) if study.cost.file else {}
    if study.cost.per_kwh is not None:
        curves[""] = np.zeros(1), np.array([study.cost.per_kwh])
    for name, price in zip(buses["bus_id"], buses[COST.name], strict=True):
        if not np.isnan(price):
            curves.setdefault(name, (np.zeros(1), np.array([price])))
    if not curves:
        return None
    own = [curves.get(name) or curves.get("") for name in buses["bus_id"]]
    buses.require(COST.name, loaded & [curve is None for curve in own], "other buses have a cost; see the key cost")
    hours = np.unique(np.concatenate([curve[0] for curve in curves.values()]))
    per_kwh = np.column_stack([np.interp(hours, *curve) if curve else np.zeros(hours.size) for curve in own])
    # A short interruption may well cost that much a kWh, so the longest is judged.
    buses.reading.warnings += note_dear_kwh(float(per_kwh[-1].max()), study.currency)
    return CostCurve(hours[:1], per_kwh[:1]) if (per_kwh == per_kwh[0]).all() else CostCurve(hours, per_kwh)


def shedding_priority(
    buses: Table, loaded: np.ndarray, cost: CostCurve | None, study: CompositeStudy, source: StudyFile
) -> np.ndarray:
    """The lower, the sooner shed. Buses that an order leaves out come last, together."""
    order, ids, problems = study.shedding.order, buses["bus_id"], buses.reading.problems
    for k, name in enumerate(order):
        if name not in ids or name in order[:k]:
            cause = "is listed twice" if name in ids else f"is no bus{suggestion(name, ids)}"
            problems.append(source.problem(("shedding", "order", k), f"{quoted(name)} {cause}"))
    if order:
        priority = np.array([order.index(name) if name in order else len(order) for name in ids], float)
    elif study.shedding.rule == "priority" and cost:
        priority = cost.per_kwh[-1]
    else:
        priority = np.zeros(ids.size)
        if study.shedding.rule == "priority":
            problems.append(source.problem(("shedding",), "priority needs an order of buses, or their cost_per_kwh"))
    return np.where(loaded, priority, priority[loaded].min(initial=priority.max()))
