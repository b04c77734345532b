"""Test functions with the frequency by conditional probability, which solves no change of equipment."""

import numpy as np

from gridrisk.reliability_core.composite.curtailment import Evaluator
from gridrisk.reliability_core.composite.load import LoadStates
from gridrisk.reliability_core.composite.measures import Columns, Tests
from gridrisk.reliability_core.composite.system import summed


def succeeding(columns: Columns, evaluate: Evaluator, states: np.ndarray, points: np.ndarray) -> np.ndarray:
    """By (scope, state): whether it sheds nothing."""
    shortfall, supplied = evaluate(states, np.arange(points.size), points), np.ones((columns.scopes, points.size), bool)
    supplied[:, shortfall.failed] = ~columns.shed(shortfall)[1]
    return supplied


def conditional(
    columns: Columns, load: LoadStates, evaluate: Evaluator, states: np.ndarray, rows: np.ndarray, levels: np.ndarray
) -> Tests:
    """For pairs of a row of `states` and a state of the load.

    Moves between two failed states cancel only on average, so the frequency is often negative and is never clipped.
    """
    shortfall = evaluate(states, rows, load.point[levels])
    states, levels = states[rows[shortfall.failed]], levels[shortfall.failed]
    values = columns.of_failures(shortfall, states)
    if load.term is None:
        by_load = load.rate[levels] * succeeding(columns, evaluate, states, load.point[load.target[levels]])
    else:
        by_load = load.term[levels][None]
    values[columns["lolf"]] = values[columns["lolp"]] * (summed(columns.system.components.terms, states) + by_load)
    values[columns["lolf_by_load"]] = by_load[0]
    return Tests(shortfall.failed, values)
