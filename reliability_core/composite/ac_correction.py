"""What the AC network adds to the DC model with losses, from the few samples in which the two may differ.

Every sample is solved by the DC model. It goes to the AC model with a chance that depends on that answer, and the
difference is then divided by the chance, so the mean is unbiased whatever the chances are.
"""

from dataclasses import dataclass

import numpy as np

from gridrisk.reliability_core.composite.ac import AcEvaluator, AcNetwork
from gridrisk.reliability_core.composite.curtailment import Evaluator
from gridrisk.reliability_core.composite.draws import Odds, Sampler, Source, uniforms
from gridrisk.reliability_core.composite.frequency import conditional
from gridrisk.reliability_core.composite.importance import margins, true_odds
from gridrisk.reliability_core.composite.load import LoadStates
from gridrisk.reliability_core.composite.sampling import Sampling, Tally
from gridrisk.reliability_core.composite.system import BASE_MVA, LEAST_SHED_MW, System

# After the usual columns come these, for LOLP and then for EPNS: what each adds to the lossless DC model.
CAUSES = ("losses", "voltage", "overload", "unsolved", "total")
_LEAST_CHANCE, _BRANCH_OUTAGES_SOLVED = 0.04, 0.15  # the latter as a share of all samples


@dataclass(frozen=True)
class Correction:
    linear: Sampling  # with losses in its load
    load: LoadStates  # the same states without them
    network: AcNetwork


def typical_losses(network: AcNetwork, load: LoadStates, source: Source) -> float:
    """The loss allowance that best stands for states with no capacity to spare, from a few of them."""
    system, evaluate, found = network.system, network(load.points), []
    states, levels = Sampler(system, source, [true_odds(system, load)])(0, 5000)
    for sample in np.argsort(np.abs(margins(system, load)(states, levels)), kind="stable")[:6]:
        whole = evaluate.conditions(states[sample], load.point[levels[sample]])
        demand = whole.demand.real.sum()
        tight = whole._replace(capacity=whole.capacity * demand / (whole.capacity.sum() or 1.0))
        for island in evaluate.islands(tight):
            if island.live.all() and demand and (point := evaluate.optimise(island)):
                losses = point.active.sum() + point.shed.sum() - demand
                found.append(losses * system.buses.peak_mw.sum() ** 2 / (BASE_MVA * demand**2))
    return round(max(float(np.median(found)), 0.0), 1) if found else 0.0


def with_more_branch_outages(system: System, load: LoadStates) -> Odds:
    """Voltage and overload come mostly with them, and a short run that met none would understate its error."""
    out, branches = system.components.unavailability.copy(), slice(system.units.ids.size, None)
    out[branches] *= np.clip(_BRANCH_OUTAGES_SOLVED / (out[branches].sum() or 1.0), 1.0, 20.0)
    return Odds(out, load.probability)


def _totals(evaluate: Evaluator, states: np.ndarray, points: np.ndarray) -> np.ndarray:
    shortfall, totals = evaluate(states, np.arange(points.size), points), np.zeros(points.size)
    totals[shortfall.failed] = shortfall.shed.sum(axis=1)
    return totals


def _chances(model: Correction, states: np.ndarray, levels: np.ndarray, shed: np.ndarray) -> np.ndarray:
    """Certain near the edge of failure, which losses move, and high where a branch that is out may be the cause."""
    system, load = model.network.system, model.linear.load
    margin, demand = margins(system, load), load.points.total_mw[load.point[levels]]
    edge = np.maximum((demand - model.load.points.total_mw[load.point[levels]]) / 3, 0.002 * demand) + LEAST_SHED_MW
    distance = np.where(shed > 0, shed, np.abs(margin(states, levels)))
    if load.term is None:  # a failure is solved at the next step too
        distance = np.where(shed > 0, np.minimum(distance, np.abs(margin(states, load.target[levels]))), distance)
    branches = slice(system.units.ids.size, None)
    some_out = 1 - np.prod(1 - (model.linear.tilted or [true_odds(system, load)])[-1].unavailability[branches])
    unexplained = states[:, branches].any(axis=1) & (margin(states, levels) > 0)
    outage = unexplained * _BRANCH_OUTAGES_SOLVED / max(some_out, _BRANCH_OUTAGES_SOLVED)
    return np.maximum((edge / np.maximum(distance, edge)) ** 2, outage).clip(_LEAST_CHANCE)


def _steps(totals: np.ndarray) -> np.ndarray:
    """From MW by (model, sample) to what each model adds to the one before, as rows of `CAUSES`."""
    added = np.diff([totals > LEAST_SHED_MW, totals], axis=1).round(9)
    return np.concatenate([added, added.sum(axis=1, keepdims=True)], axis=1).reshape(2 * len(CAUSES), -1)


def _by_cause(evaluate: AcEvaluator, states: np.ndarray, points: np.ndarray, shed: np.ndarray) -> np.ndarray:
    """Starting from what the DC model with losses sheds."""
    totals = np.array([evaluate.causes(state, point) for state, point in zip(states, points, strict=True)]).T
    totals = totals.reshape(len(CAUSES) - 1, -1)
    return _steps(np.vstack([shed, np.where(np.isnan(totals), shed, totals)]))


def correct_block(model: Correction, first: int, rows: int) -> dict[str, np.ndarray]:
    linear, load, columns = model.linear, model.load, model.linear.columns
    with_losses, lossless, ac = (
        linear.network(linear.load.points),
        linear.network(load.points),
        model.network(load.points),
    )
    tally = Tally(columns, rows, 2 * len(CAUSES))
    for samples, states, levels in linear.draws(first, rows):
        shed, without = (_totals(evaluate, states, load.point[levels]) for evaluate in (with_losses, lossless))
        chance = _chances(model, states, levels, shed)
        picked = np.flatnonzero(uniforms(linear.source.of("picks"), samples, 0, 1)[0] < chance)
        found = conditional(columns, load, ac, states, picked, levels[picked])
        found -= conditional(columns, linear.load, with_losses, states, picked, levels[picked])

        rows_seen = np.union1d(picked, np.flatnonzero(shed + without))
        values, at = np.zeros((len(columns) + 2 * len(CAUSES), rows_seen.size)), np.searchsorted(rows_seen, picked)
        values[: len(columns), at[found.samples]] = columns.complete(found.values)
        values[len(columns) :, at] = _by_cause(ac, states[picked], load.point[levels[picked]], shed[picked])
        values[:, at] /= chance[picked]
        values[len(columns) :] += _steps(np.array([without, *[shed] * (len(CAUSES) - 1)])[:, rows_seen])
        tally.add(samples[rows_seen] - first, values * linear.weights(states[rows_seen], levels[rows_seen]))
    return tally.arrays(ac)
