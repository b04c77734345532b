"""Cross-entropy importance sampling: laws under which failures are common, and the weights that undo them.

A shortage of generation and a failure of the network have different causes, and no one law of independent
components makes both likely. So each gets a law of its own, and samples come from their mixture. A third law,
which only makes every branch fail often, keeps the weights small for causes that the tuning did not meet.
"""

from collections.abc import Callable

import numpy as np

from gridrisk.reliability_core.composite.curtailment import Evaluator
from gridrisk.reliability_core.composite.draws import Odds, Sampler, Source
from gridrisk.reliability_core.composite.load import LoadStates
from gridrisk.reliability_core.composite.system import LEAST_SHED_MW, System, summed

_ROUND, _MOST_ROUNDS, _BINS, _ENOUGH = 10_000, 8, 20, 300
_ELITE, _SMOOTHING, _CEILING, _KEPT, _EVEN = 0.1, 0.9, 0.95, 0.05, 0.15
# The outages of branches in a sample, on average: when their law is first sought, and at least ever after.
_BRANCHES_AT_FIRST, _BRANCHES_AT_LEAST = 0.5, 0.2

Elite = Callable[
    [np.ndarray, np.ndarray], tuple[np.ndarray, bool]
]  # the samples to follow, and if they are plenty of failures


def true_odds(system: System, load: LoadStates) -> Odds:
    return Odds(system.components.unavailability, load.probability)


def margins(system: System, load: LoadStates) -> Callable[[np.ndarray, np.ndarray], np.ndarray]:
    """A function from component states and load states to the MW by which capacity exceeds demand."""
    reserve, varying = load.points.reserve_mw(system)[load.point], np.flatnonzero(system.units.series >= 0)
    shares = load.points.shares(system.units.series[varying])

    def margin(states: np.ndarray, levels: np.ndarray) -> np.ndarray:
        idle = system.lost_mw[varying, states[:, varying]] * (1 - shares[load.point[levels]])
        return reserve[levels] - summed(system.lost_mw, states) + idle.sum(axis=1)

    return margin


def weights(true: Odds, laws: list[Odds], states: np.ndarray, levels: np.ndarray) -> np.ndarray:
    """The true probability of each sample over its probability under the mixture of `laws`."""
    q, ratios, out = true.unavailability, np.zeros(levels.size), (states > 0).view(np.uint8)
    for v, load in laws:
        logs = np.column_stack([np.log1p(-v) - np.log1p(-q), np.log(np.divide(v, q, np.ones(q.size), where=q > 0))])
        ratios += np.exp(summed(logs, out).clip(max=700)) * (load / true.load)[levels]
    return len(laws) / ratios


def _tune(system: System, load: LoadStates, source: Source, law: Odds, floor: np.ndarray, elite: Elite) -> Odds:
    true, settled = true_odds(system, load), 0
    bins = np.empty(load.point.size, np.int64)
    order = np.argsort(load.points.reserve_mw(system)[load.point], kind="stable")
    # Narrowest at the peak, where the risk is and where it changes fastest.
    bins[order] = _BINS * np.cbrt(np.cumsum(true.load[order]) - true.load[order] / 2)
    bins = np.unique(bins, return_inverse=True)[1]
    width = np.bincount(bins, true.load)
    even = true.load / (width[bins] * width.size)
    for round_ in range(_MOST_ROUNDS):
        states, levels = Sampler(system, source, [law])(round_ * _ROUND, _ROUND)
        chosen, failures = elite(states, levels)
        if chosen.size:
            states, levels = states[chosen], levels[chosen]
            weight = weights(true, [law], states, levels)
            weight /= weight.sum()
            out, q = np.einsum("ik,i->k", states > 0, weight), true.unavailability
            # Among many components, a few heavy samples would tilt some by chance alone, and spoil every weight.
            out = np.where(out > q + 2 * np.sqrt(q * (1 - q) * (weight**2).sum()), out, q)
            out = _SMOOTHING * out + (1 - _SMOOTHING) * law.unavailability
            # No bin is starved because a round happened to miss it, least of all one with little reserve.
            boost = np.maximum.accumulate((np.bincount(bins[levels], weight, width.size) / width)[::-1])[::-1]
            tilted = _SMOOTHING * boost[bins] * true.load / (boost * width).sum() + (1 - _SMOOTHING) * law.load
            tilted = (1 - _KEPT - _EVEN) * tilted + _KEPT * true.load + _EVEN * even
            law = Odds(np.maximum(np.minimum(out, _CEILING), floor), tilted)
        if (settled := settled + failures) == 2:
            break
    return law


def tuned_laws(system: System, load: LoadStates, source: Source, network: Evaluator | None) -> list[Odds]:
    """A law for shortages and, given a `network`, one for the failures that it alone causes and a wide one."""
    true, margin = true_odds(system, load), margins(system, load)

    def short(states: np.ndarray, levels: np.ndarray) -> tuple[np.ndarray, bool]:
        left = margin(states, levels)
        edge = np.quantile(left, _ELITE)
        return np.flatnonzero(left <= max(edge, -LEAST_SHED_MW)), bool(edge < -LEAST_SHED_MW)

    def constrained(states: np.ndarray, levels: np.ndarray) -> tuple[np.ndarray, bool]:
        assert network is not None
        rows = np.flatnonzero(margin(states, levels) >= -LEAST_SHED_MW)
        failed = rows[network(states, rows, load.point[levels[rows]]).failed]
        return failed, failed.size >= _ENOUGH or not failed.size

    laws = [_tune(system, load, source.of("shortages"), true, true.unavailability, short)]
    if network is not None:
        failing = (np.arange(len(system.components)) >= system.units.ids.size) & (true.unavailability > 0)
        each = failing / max(failing.sum(), 2)
        first, floor = (np.maximum(true.unavailability, each * n) for n in (_BRANCHES_AT_FIRST, _BRANCHES_AT_LEAST))
        wide = Odds(first, (true.load + laws[0].load) / 2)
        laws += [_tune(system, load, source.of("network"), wide, floor, constrained), wide]
    return laws
