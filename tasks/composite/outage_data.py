"""How units and branches fail: the columns that say so, and the Markov chains that they give."""

from pathlib import Path
from typing import NamedTuple

import numpy as np

from gridrisk.reliability_core import HOURS_PER_YEAR
from gridrisk.reliability_core.markov import stationary
from gridrisk.tasks.problems import listing
from gridrisk.tasks.reading.sources import has_table, read_named
from gridrisk.tasks.reading.tables import Column, Table
from gridrisk.tasks.text import Text

MAX_STATES = 20
_MOST_PER_YEAR = 1e5
_RATE, _MTTF, _MTTR, _FOR = "failure_rate_per_yr", "mttf_h", "mttr_h", "forced_outage_rate"
OUTAGE_COLUMNS = (
    Column(_RATE, "number", most=_MOST_PER_YEAR),
    Column(_MTTF, "number"),
    Column(_MTTR, "number", most=1e7),
    Column(_FOR, "fraction"),
)
_UNIT = Column("unit_id", required=True)
_STATE_COLUMNS = (
    _UNIT,
    Column("capacity_mw", "number", required=True),
    Column("probability", "fraction", required=True),
    Column("mean_duration_h", "number", least=0.01, most=1e7),
)
_TRANSITION_COLUMNS = (
    _UNIT,
    Column("from_mw", "number", required=True),
    Column("to_mw", "number", required=True),
    Column("rate_per_yr", "number", required=True, most=_MOST_PER_YEAR),
)
_CONTRADICTS = Text(
    "{}: {} contradicts {} and mttr_h, which are used, for {}.",
    "{}: {} contradiz {} e mttr_h, que são os usados, em {}.",
)
_MOSTLY_DOWN = Text(
    "{}: out of service most of the time: {}. Are the times to fail and to repair swapped?",
    "{}: fora de serviço na maior parte do tempo: {}. Os tempos até a falha e de reparo estão trocados?",
)


class Chain(NamedTuple):
    """A component's states from the whole one down: the share of its capacity in each, and the rates between them."""

    shares: np.ndarray
    rates: np.ndarray


def failure_rates(table: Table, ids: np.ndarray, needed: np.ndarray) -> np.ndarray:
    """Per 8760 h, from the failure rate, else the time to fail, else the forced outage rate. 0 never fails."""
    rate, mttf, mttr, outage = (table[name] for name in (_RATE, _MTTF, _MTTR, _FOR))
    sound = needed & ~np.isin(np.arange(len(table)), [index for index, _ in table.faulty])
    with np.errstate(divide="ignore", invalid="ignore"):
        # Some data sets write zero for both times of a unit that has no outage model.
        by_time = np.where((mttf == 0) & ~(mttr > 0) & ~(outage > 0), 0.0, HOURS_PER_YEAR / mttf)
        by_share = np.where(outage == 0, 0.0, HOURS_PER_YEAR * outage / ((1 - outage) * np.where(mttr > 0, mttr, 1.0)))
        found = np.where(np.isnan(rate), np.where(np.isnan(mttf), by_share, by_time), rate)
        share = np.where(found > 0, found * mttr / (found * mttr + HOURS_PER_YEAR), 0.0)
    needs = f"give {_RATE}, {_MTTF} or {_FOR}; a rate of 0 never fails"
    table.require(
        next((name for name in (_RATE, _MTTF, _FOR) if name in table.present), _MTTF), sound & np.isnan(found), needs
    )
    for index in np.flatnonzero(sound & (found > _MOST_PER_YEAR)):
        column = _FOR if np.isnan(mttf[index]) else _MTTF
        table.reject(index, column, f"would have it fail at once; for one that never fails, set {_RATE} to 0")
    table.require(_MTTR, sound & (found > 0), "what can fail needs a time to repair")
    for index in np.flatnonzero(sound & (found > 0) & (mttr < 0.01)):
        table.reject(index, _MTTR, "should be at least 0.01, as this component can fail")

    file, used = Path(table.file).name, _RATE if _RATE in table.present else _MTTF
    for column, given, implied in ((_FOR, outage, share), (_MTTF, by_time, found)):
        if (apart := sound & ~np.isnan(given + implied) & ~np.isclose(given, implied, rtol=0.02, atol=5e-5)).any():
            table.reading.warnings.append(_CONTRADICTS.format(file, column, used, listing(ids[apart])))
    if (down := sound & (share > 0.5)).any():
        table.reading.warnings.append(_MOSTLY_DOWN.format(file, listing(ids[down])))
    return np.where(needed, found, 0.0)


def two_state_chains(table: Table, id_column: str, needed: np.ndarray) -> list[Chain]:
    rates = failure_rates(table, table[id_column], needed)
    repairs = np.divide(HOURS_PER_YEAR, table[_MTTR], out=np.zeros(len(table)), where=table[_MTTR] > 0)
    return [
        Chain(np.array([1.0, 0.0]), np.array([[0.0, rate], [repair, 0.0]]))
        if rate > 0
        else Chain(np.ones(1), np.zeros((1, 1)))
        for rate, repair in zip(rates, repairs, strict=True)
    ]


def _levels(table: Table, rows: np.ndarray, columns: tuple[str, ...], capacity: float) -> np.ndarray:
    """A unit's capacities from the whole one down."""
    for column in columns:
        for index in rows[table[column][rows] > capacity]:
            table.reject(index, column, f"is above the unit's capacity of {capacity:g} MW")
    levels = np.unique(np.concatenate([[capacity], *(table[column][rows] for column in columns)]))[::-1]
    if levels.size > MAX_STATES:
        table.reject(rows[0], "unit_id", f"this unit has {levels.size} states, and the limit is {MAX_STATES}")
    return levels


def _from_probabilities(table: Table, rows: np.ndarray, capacity: float, mttr: float) -> Chain:
    """Each reduced state is entered from the whole one, and returns to it."""
    levels = _levels(table, rows, ("capacity_mw",), capacity)
    mw, chance, hours = (table[name][rows] for name in ("capacity_mw", "probability", "mean_duration_h"))
    for index in np.delete(rows, np.unique(mw, return_index=True)[1]):
        table.reject(index, "capacity_mw", "this unit already has a state of this capacity")
    reduced, hours = (mw < capacity) & (chance > 0), np.where(np.isnan(hours), mttr, hours)
    whole = 1 - chance[reduced].sum()
    if whole <= 1e-9 or (np.abs(chance[mw == capacity] - whole) > 1e-3).any():
        cause = f"this unit's states sum to {chance.sum():g}; with the whole state they must sum to 1"
        table.reject(rows[0], "probability", cause)
    for index in rows[reduced & ~(hours > 0)]:
        table.reject(index, "mean_duration_h", "is empty, and the unit has no mttr_h to stand for it")
    order = np.flatnonzero(reduced)[np.argsort(-mw[reduced])]
    rates = np.zeros((order.size + 1, order.size + 1))
    if not table.reading.problems:
        rates[1:, 0] = HOURS_PER_YEAR / hours[order]
        rates[0, 1:] = rates[1:, 0] * chance[order] / whole
    return Chain(np.append(1.0, mw[order] / levels[0]), rates)


def _from_transitions(table: Table, rows: np.ndarray, capacity: float, _: float) -> Chain:
    levels = _levels(table, rows, ("from_mw", "to_mw"), capacity)
    rates = np.zeros((levels.size, levels.size))
    for index in rows:
        source, target = (np.argmax(levels == table[column][index]) for column in ("from_mw", "to_mw"))
        if source == target or rates[source, target]:
            table.reject(index, "to_mw", "is the same as from_mw" if source == target else "this move is listed twice")
        rates[source, target] = table["rate_per_yr"][index]
    try:
        stationary(rates)
    except ValueError as error:
        table.reject(rows[0], "unit_id", f"in this unit's chain, which must include {capacity:g} MW, {error}")
    return Chain(levels / (capacity or 1.0), rates)


def unit_chains(folder: Path, units: Table) -> list[Chain]:
    """Two states each, but for the units of the tables unit_states and unit_transitions."""
    reading, special = units.reading, {}
    for name, columns, build in (
        ("unit_states", _STATE_COLUMNS, _from_probabilities),
        ("unit_transitions", _TRANSITION_COLUMNS, _from_transitions),
    ):
        if has_table(folder, name, reading) and (table := read_named(folder, name, columns, reading)):
            unit_of = table.places("unit_id", units["unit_id"], "unknown unit {}")
            for unit in np.unique(unit_of[unit_of >= 0]):
                rows = np.flatnonzero(unit_of == unit)
                if unit in special:
                    table.reject(rows[0], "unit_id", "this unit is in unit_states too; keep it in one table")
                capacity, mttr = units["capacity_mw"][unit], units[_MTTR][unit]
                special[unit] = None if table.faulty or np.isnan(capacity) else build(table, rows, capacity, mttr)
    chains = two_state_chains(units, "unit_id", ~np.isin(np.arange(len(units)), list(special)))
    return [special.get(unit) or chain for unit, chain in enumerate(chains)]
