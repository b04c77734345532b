"""Enumeration of the likeliest states, with identical units merged."""

import math
from dataclasses import dataclass
from itertools import combinations_with_replacement
from typing import NamedTuple

import numpy as np

from gridrisk.reliability_core.composite.curtailment import EFFORTS, Evaluator, NetworkModel
from gridrisk.reliability_core.composite.frequency import conditional
from gridrisk.reliability_core.composite.load import LoadStates
from gridrisk.reliability_core.composite.measures import Columns
from gridrisk.reliability_core.composite.system import System

_PAIRS = 50_000  # solved at a time


class Limits(NamedTuple):
    """Which states are kept. An order is a number of components that are not whole."""

    states: int
    probability: float = 0.0
    order: float = math.inf
    branch_order: float = math.inf


def alike(system: System, components: np.ndarray, *, by_bus: bool) -> list[np.ndarray]:
    """Those of the `components` that can fail, in groups of units that nothing tells apart."""
    units, groups = system.units, dict[object, list[int]]()
    for k in components[system.components.unavailability[components] > 0]:
        key: object = k
        if k < units.ids.size:
            key = by_bus and units.bus[k], units.series[k], *units.capacity[k], *system.components.rates[k].flat
        groups.setdefault(key, []).append(k)
    return [np.array(group) for group in groups.values()]


def _choices(probability: np.ndarray, members: int) -> tuple[np.ndarray, np.ndarray]:
    """The ways in which identical members can be, in any order, and the probability of each."""
    possible = np.flatnonzero(probability)
    ways = np.array(list(combinations_with_replacement(possible, members)), np.uint8)
    log_factorial = np.append(0.0, np.cumsum(np.log(np.arange(1, members + 1))))
    orders = log_factorial[-1] - sum(log_factorial[(ways == state).sum(axis=1)] for state in possible)
    return ways, np.exp(orders + np.log(probability[ways]).sum(axis=1))


def count_states(system: System, groups: list[np.ndarray]) -> int:
    possible = np.count_nonzero(system.components.probability, axis=1)
    return math.prod(math.comb(group.size + int(possible[group[0]]) - 1, group.size) for group in groups)


def likeliest(system: System, groups: list[np.ndarray], limits: Limits) -> tuple[np.ndarray, np.ndarray]:
    """Rows of component states, the likeliest first, and the probability of all the states that each stands for."""
    choices = [_choices(system.components.probability[group[0]], group.size) for group in groups]
    best = math.prod(chance.max() for _, chance in choices)
    # Relative to the likeliest state, so that each further group can only lower a state's odds.
    odds, orders, trail = np.ones(1), np.zeros((2, 1), np.int32), []
    for group, (ways, chance) in zip(groups, choices, strict=True):
        down = (ways > 0).sum(axis=1, dtype=np.int32) * np.array([[1], [group[0] >= system.units.ids.size]], np.int32)
        odds = np.outer(chance / chance.max(), odds).ravel()
        earlier, orders = orders.shape[1], (down[:, :, None] + orders[:, None]).reshape(2, -1)
        allowed = (odds * best >= limits.probability) & (orders[0] <= limits.order) & (orders[1] <= limits.branch_order)
        kept = np.flatnonzero(allowed)
        if kept.size > limits.states:
            kept = kept[np.argsort(-odds[kept], kind="stable")[: limits.states]]
        odds, orders = odds[kept], orders[:, kept]
        trail.append(np.divmod(kept.astype(np.int32), max(earlier, 1)))
    row = order = np.argsort(-odds, kind="stable")
    states = np.zeros((odds.size, len(system.components)), np.uint8)
    for group, (ways, _), (way, parent) in reversed(list(zip(groups, choices, trail, strict=True))):
        states[:, group], row = ways[way[row]], parent[row]
    return states, odds[order] * best


def level_out(values: np.ndarray, groups: list[np.ndarray]) -> None:
    """Give each of a group's units their mean, as the merged states put the outages on the last of them."""
    for group in groups:
        values[group] = values[group].mean(axis=0)


@dataclass(frozen=True)
class Enumeration:
    columns: Columns
    load: LoadStates
    network: NetworkModel
    groups: list[np.ndarray]
    states: np.ndarray
    probability: np.ndarray

    @property
    def left_out(self) -> float:
        whole = len(self.states) == count_states(self.columns.system, self.groups)
        return 0.0 if whole else max(1 - math.fsum(self.probability), 0.0)


def enumeration(columns: Columns, load: LoadStates, network: NetworkModel, limits: Limits) -> Enumeration:
    system = columns.system
    groups = alike(system, np.arange(len(system.components)), by_bus=not network.single_node)
    return Enumeration(columns, load.merged(), network, groups, *likeliest(system, groups, limits))


def _sum_over_loads(model: Enumeration, evaluate: Evaluator, rows: np.ndarray) -> np.ndarray:
    load, totals = model.load, np.zeros(len(model.columns))
    order, done = np.argsort(load.points.reserve_mw(model.columns.system)[load.point], kind="stable"), 0
    while rows.size and done < order.size:
        chunk = order[done : done + max(min(done, _PAIRS // rows.size), 1)]
        row, level = np.repeat(rows, chunk.size), np.tile(chunk, rows.size)
        failed, values = conditional(model.columns, load, evaluate, model.states, row, level)
        totals += np.einsum("cf,f->c", values, model.probability[row[failed]] * load.probability[level[failed]])
        if evaluate.monotone:
            rows = row[failed[level[failed] == chunk[-1]]]
        done += chunk.size
    return totals


def enumerate_block(model: Enumeration, first: int, rows: int) -> dict[str, np.ndarray]:
    """What some of the states add to each column."""
    evaluate = model.network(model.load.points)
    totals = _sum_over_loads(model, evaluate, np.arange(first, first + rows))
    level_out(totals[model.columns["avoidable"]], model.groups)
    return {
        "probability": model.probability[first : first + rows],
        "totals": model.columns.complete(totals[:, None])[:, 0],
        "effort": np.array([evaluate.effort[name] for name in EFFORTS], float),
    }
