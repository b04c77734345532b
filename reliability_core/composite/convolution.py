"""The exact indices of a single node, from the table of available capacity."""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from gridrisk.reliability_core import LimitError
from gridrisk.reliability_core.composite.enumeration import Limits, alike, count_states, level_out, likeliest
from gridrisk.reliability_core.composite.load import Load, LoadStates, step_chain
from gridrisk.reliability_core.composite.measures import Columns
from gridrisk.reliability_core.composite.system import LEAST_SHED_MW, System, summed

_PER_MW = 10**9  # capacities are added as whole numbers, so that equal sums meet
_MOST_CELLS = 2e7  # of all the stages of a table together
_MOST_JOINT_STATES = 2000


class _Stage(NamedTuple):
    """Adding a unit: the probabilities before it, and where each of them goes in each of the unit's states."""

    unit: int
    before: np.ndarray
    moves: np.ndarray


@dataclass(frozen=True)
class CapacityTable:
    """The capacities that the units without a series can have, from the least up."""

    capacity: np.ndarray
    probability: np.ndarray
    frequency: np.ndarray  # the probability times the mean of the units' frequency terms
    stages: list[_Stage]

    def below(self, amounts: np.ndarray, mw: np.ndarray) -> np.ndarray:
        """The sum of `amounts` over the capacities that fail to meet each demand."""
        return np.append(0.0, np.cumsum(amounts))[np.searchsorted(self.capacity, mw - LEAST_SHED_MW)]

    def shortfall(self, mw: np.ndarray) -> np.ndarray:
        """The expected MW by which capacity falls short of each demand."""
        return self.below(self.probability, mw) * mw - self.below(self.probability * self.capacity, mw)


def _firm(system: System) -> np.ndarray:
    return np.flatnonzero(system.units.series < 0)


def capacity_table(system: System) -> CapacityTable:
    sums, stages = np.zeros(1, np.int64), []
    probability: np.ndarray = np.ones(1)
    frequency: np.ndarray = np.zeros(1)
    for unit in _firm(system):
        possible = system.components.probability[unit] > 0
        chance, terms = (
            table[unit, possible, None] for table in (system.components.probability, system.components.terms)
        )
        added = np.rint(system.units.capacity[unit, possible, None] * _PER_MW).astype(np.int64)
        sums, moves = np.unique((sums + added).ravel(), return_inverse=True)
        stages.append(_Stage(unit, probability, moves.reshape(chance.size, -1)))
        frequency = np.bincount(moves, (chance * (frequency + terms * probability)).ravel())
        probability = np.bincount(moves, (chance * probability).ravel())
    return CapacityTable(sums / _PER_MW, probability, frequency, stages)


def tabulable(system: System) -> tuple[System, float]:
    """The system with its capacities rounded, if their sums are too many to list, and the step in MW or 0."""
    firm = _firm(system)
    capacity, most = system.units.capacity, _MOST_CELLS / max(firm.size, 40)
    whole = np.rint(capacity[firm] * _PER_MW).astype(np.int64)
    on_a_grid = whole[:, 0].sum() / max(np.gcd.reduce(whole, axis=None), 1)
    if min(on_a_grid, count_states(system, alike(system, firm, by_bus=False))) <= most:
        return system, 0.0
    finest = capacity[firm, 0].sum() / most
    step = next(step for k in (1, 2, 5, 10) if (step := k * 10.0 ** math.floor(math.log10(finest))) >= finest)
    rounded = np.where(system.units.series[:, None] < 0, np.rint(capacity / step) * step, capacity)
    return replace(system, units=replace(system.units, capacity=rounded)), step


def varying_groups(system: System) -> list[np.ndarray]:
    """The units that both follow a series and fail. No one table holds them, so their states are taken in turn."""
    groups = alike(system, np.flatnonzero(system.units.series >= 0), by_bus=False)
    if count_states(system, groups) > _MOST_JOINT_STATES:
        raise LimitError(
            f"convolution and the control variate take at most {_MOST_JOINT_STATES} joint states of the units that "
            "both follow a series and fail; use a sampling method without the control variate"
        )
    return groups


def _net_demands(system: System, load: LoadStates) -> list[tuple[np.ndarray, float, np.ndarray]]:
    """For each joint state of the units on series: the state, its probability, and what is left to supply by point."""
    varying = np.flatnonzero(system.units.series >= 0)
    shares, total = load.points.shares(system.units.series[varying]), load.points.total_mw
    states, chances = likeliest(system, varying_groups(system), Limits(_MOST_JOINT_STATES))
    outputs = (np.einsum("pu,u->p", shares, system.units.capacity[varying, state[varying]]) for state in states)
    return [(state, chance, total - mw) for state, chance, mw in zip(states, chances, outputs, strict=True)]


def _shed_while_out(system: System, table: CapacityTable, mw: np.ndarray, chance: np.ndarray) -> np.ndarray:
    """For each unit of the table, E[shortfall; the unit is out]. One pass backwards serves them all."""
    order = np.argsort(mw)
    short = np.searchsorted(mw[order], table.capacity + LEAST_SHED_MW, side="right")
    above, energy = (np.append(np.cumsum(amounts[order][::-1])[::-1], 0.0)[short] for amounts in (chance, chance * mw))
    expected, shed = energy - above * table.capacity, np.zeros(len(system.components))
    for unit, before, moves in reversed(table.stages):
        probability = system.components.probability[unit]
        by_state = probability[probability > 0, None] * expected[moves]
        expected, shed[unit] = by_state.sum(axis=0), (by_state[1:] * before).sum()
    return shed


def convolve(columns: Columns, load: LoadStates) -> np.ndarray:
    """The exact expectation of each column under the load model's own estimator. Branches play no part."""
    system, load = columns.system, load.merged()
    table, values = capacity_table(system), np.zeros(len(columns))
    demand = load.points.demand(load.point)[:, columns.load_buses].T
    # Buses of equal priority shed together, once those before them have shed all they have.
    _, tier = np.unique(system.buses.priority[columns.load_buses], return_inverse=True)
    of_tier = np.array([demand[tier == each].sum(axis=0) for each in range(tier.max() + 1)])
    before = np.vstack([np.zeros(load.point.size), np.cumsum(of_tier, axis=0)])
    share = demand / np.where(of_tier > 0, of_tier, 1.0)[tier]
    first = np.where(demand > 0, tier[:, None], len(of_tier))  # past the last tier, nothing is left to shed
    area = system.buses.area[columns.load_buses]
    of_areas = [first[area == each].min(axis=0, initial=len(of_tier)) for each in range(system.buses.area_ids.size)]
    first, level = np.vstack([first.min(axis=0), *of_areas, first]), np.arange(load.point.size)

    cases = _net_demands(system, load)
    on_series = np.append(system.units.series >= 0, np.zeros(system.branches.ids.size, bool))
    shed_while_out = values[columns["avoidable"]]
    for state, chance, net in cases:
        mw, weight = net[load.point] - before, chance * load.probability
        mw[-1] = 0.0
        fails, shortfall = table.below(table.probability, mw)[first, level], table.shortfall(mw)
        by_load = load.rate * (fails - fails[:, load.target]).clip(0.0) if load.term is None else load.term * fails
        term = summed(system.components.terms * on_series[:, None], state[None])
        frequency = table.below(table.frequency, mw)[first, level] + term * fails + by_load
        epns = columns.by_scope((share * (shortfall[:-1] - shortfall[1:])[tier] * weight).sum(axis=1))
        values[columns["lolp"]] += (fails * weight).sum(axis=1)
        values[columns["epns"]] += epns
        values[columns["lolf"]] += (frequency * weight).sum(axis=1)
        values[columns["lolf_by_load"]] += (by_load[0] * weight).sum()
        shed_while_out += (state > 0) * epns[0]
    level_out(shed_while_out, varying_groups(system))
    mw, chance = np.concatenate([[net[load.point], chance * load.probability] for _, chance, net in cases], axis=1)
    shed_while_out += _shed_while_out(system, table, mw, chance)
    branches = slice(system.units.ids.size, None)
    shed_while_out[branches] = system.components.unavailability[branches] * values[columns["epns"]][0]
    return columns.complete(values[:, None])[:, 0]


def daily_peak_risk(system: System, load: Load) -> float:
    """The mean, over the days, of the chance of a shortfall at the day's worst step. NaN unless days are whole."""
    per_day, steps = 24 / load.step_h if len(load.curves) > 1 else 1.0, len(load.curves)
    if not per_day.is_integer() or steps % per_day:
        return math.nan
    table, states = capacity_table(system), step_chain(load)
    risk = sum(chance * table.below(table.probability, net) for _, chance, net in _net_demands(system, states))
    days = np.asarray(risk)[states.point].reshape(len(load.forecast), -1, int(per_day))
    return float((days.max(axis=2).mean(axis=1) * load.forecast[:, 1]).sum())
