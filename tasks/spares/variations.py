"""The changed fleets and prices that a sensitivity study asks for."""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from gridrisk.reliability_core.spares.costs import Costs
from gridrisk.reliability_core.spares.system import System
from gridrisk.tasks.reading.files import Reading
from gridrisk.tasks.reading.grids import plain_name
from gridrisk.tasks.reading.study_files import StudyFile
from gridrisk.tasks.reading.tables import Column, read_table
from gridrisk.tasks.spares.study import MAX_LEAD_MONTHS, MAX_POSITIONS, Sensitivity

PRICES = ("unit_price", "discount_rate", "interruption_cost", "energy_price")
PARAMETERS = (*PRICES, "lead_time_months", "field_units")


@dataclass(frozen=True)
class Variation:
    """`name` is the parameter changed to `value`, or a scenario with that probability."""

    kind: Literal["base", "grid", "shock", "scenario"]
    name: str
    value: float
    system: System
    costs: Costs

    @property
    def label(self) -> str:
        return f"{self.name}={self.value:.10g}" if self.kind == "grid" else self.name


def base_value(system: System, costs: Costs, parameter: str) -> float:
    others = {"lead_time_months": 12 * system.lead_time.centre, "field_units": system.size}
    return others[parameter] if parameter in others else getattr(costs, parameter)


def _changed(system: System, costs: Costs, changes: dict[str, float]) -> tuple[System, Costs]:
    if "lead_time_months" in changes:
        system = replace(system, lead_time=system.lead_time.moved_to(changes["lead_time_months"] / 12))
    if "field_units" in changes:
        system = system.resized(max(round(changes["field_units"]), 1))
    return system, replace(costs, **{name: changes[name] for name in PRICES if name in changes})  # type: ignore[arg-type]


def _scenarios(file: str, currency: str, source: StudyFile, reading: Reading) -> list[tuple[str, float, dict]]:
    columns = {
        "unit_price": Column(f"unit_price_{currency}", "number"),
        "energy_price": Column(f"energy_price_{currency}_per_mwh", "number"),
        "interruption_cost": Column(f"interruption_cost_{currency}_per_mwh", "number"),
        "discount_rate": Column("discount_rate_per_year", "fraction"),
        "lead_time_months": Column("lead_time_months", "number", least=0.01, most=MAX_LEAD_MONTHS),
        "field_units": Column("field_units", "count", least=1, most=MAX_POSITIONS),
    }
    required = [Column("scenario", required=True), Column("probability", "fraction", required=True)]
    # A table written for the default currency would otherwise lose its prices without a word.
    in_brl = "unit_price_brl", "energy_price_brl_per_mwh", "interruption_cost_brl_per_mwh"
    strays = [Column(name) for name in in_brl if plain_name(currency) != "brl"]
    if (table := read_table(source.path(file), [*required, *columns.values(), *strays], reading)) is None:
        return []
    for name in sorted(table.present & {column.name for column in strays}):
        reading.add(f"is in BRL, but the study's currency is {currency.upper()}", table.file, None, name)
    table.reject_duplicates("scenario")
    if abs((total := table["probability"].sum()) - 1) > 0.001:
        reading.add(f"the probabilities sum to {total:.6g}, not 1", table.file, None, "probability")
        return []
    if not table.present & {column.name for column in columns.values()}:
        reading.add(f"changes nothing; give one of {', '.join(c.name for c in columns.values())}", table.file)
    found = []
    for row, (name, chance) in enumerate(zip(table["scenario"], table["probability"] / total, strict=True)):
        cells = {key: float(table[column.name][row]) for key, column in columns.items()}
        found.append((name, chance, {key: value for key, value in cells.items() if not np.isnan(value)}))
    return found


def read_variations(
    keys: Sensitivity, system: System, costs: Costs, currency: str, source: StudyFile, reading: Reading
) -> tuple[Variation, ...]:
    """The study as it stands, then each change to it."""
    variations = [Variation("base", "base", 0.0, system, costs)]
    for name in PARAMETERS:
        for value in sorted(set(getattr(keys, name))):
            variations.append(Variation("grid", name, value, *_changed(system, costs, {name: value})))
    for name in PARAMETERS if keys.shock else ():
        value = base_value(system, costs, name) * (1 + (keys.shock or 0))
        value = max(round(value), 1) if name == "field_units" else value
        variations.append(Variation("shock", name, value, *_changed(system, costs, {name: value})))
    for name, chance, changes in (
        _scenarios(keys.scenarios, currency.lower(), source, reading) if keys.scenarios else ()
    ):
        variations.append(Variation("scenario", name, chance, *_changed(system, costs, changes)))
    if len(variations) == 1 and not keys.scenarios:
        reading.problems.append(source.problem(("sensitivity",), "give values of a parameter, a shock or scenarios"))
    return tuple(variations)
