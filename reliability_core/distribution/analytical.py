"""Expected indices: every cut adds its rate and its hours to the load points that it interrupts.

Overlapping interruptions are counted apart, which holds while rate × repair time ≪ 8760 h.
"""

from dataclasses import dataclass, replace

import numpy as np

from gridrisk.reliability_core.compiled import kernel
from gridrisk.reliability_core.distribution.cut_sets import minimal_cuts
from gridrisk.reliability_core.distribution.durations import Durations
from gridrisk.reliability_core.distribution.effects import switching_times, waiting_bounds
from gridrisk.reliability_core.distribution.faults import FaultAnalysis
from gridrisk.reliability_core.distribution.planned import Planned, planned_effects
from gridrisk.reliability_core.distribution.weather import Weather
from gridrisk.reliability_core.estimates import divide
from gridrisk.reliability_core.laws import Law


@dataclass(frozen=True)
class Outages:
    """Every way of losing supply that the method counts, with ranges as in `Effects`."""

    order: np.ndarray
    members: np.ndarray  # the elements that are down, padded with -1
    bounds: np.ndarray
    rate: np.ndarray
    momentary_rate: np.ndarray
    repair: Durations
    switching: Durations
    min_duration_h: float


@dataclass(frozen=True)
class Expected:
    """Yearly expectations per load point or, weighted over the load points, per row of `Outages`."""

    fic: np.ndarray
    dic: np.ndarray
    maifi: np.ndarray


@dataclass(frozen=True)
class LongOutages:
    """Per load point, interruptions longer than a limit."""

    risk: np.ndarray  # that one interruption is
    per_year: np.ndarray
    excess_h: np.ndarray  # per year, past the limit

    @property
    def annual_risk(self) -> np.ndarray:
        """P(DMIC > limit), taking interruptions as a Poisson stream."""
        return -np.expm1(-self.per_year)


def list_outages(analysis: FaultAnalysis, order: int = 1) -> Outages:
    """Single faults and, where there are loops, minimal cuts of up to `order` elements."""
    network, effects, operation = analysis.network, analysis.effects, analysis.operation
    e, laws, last = network.elements, (*network.laws, Law()), effects.element
    members, bounds, switching_h = last[:, None], effects.bounds, effects.switching_h
    rate, momentary = e.failure_rate[last], e.momentary_rate[last]
    repair_h, repair_law = e.repair_h[last], e.repair_law[last]
    if analysis.mesh is not None and order > 1:
        # One row for each member that can fail last, since its switching time is the one that counts.
        cuts = minimal_cuts(analysis, order)
        cut, place = np.nonzero(cuts.members >= 0)
        final, cut_h = cuts.members[cut, place], cuts.repair_h[cut]
        switched_h = switching_times(network, operation, final, cuts.level[cut], cut_h)
        waits = np.isinf(switched_h)
        alone = np.pad(members, ((0, 0), (0, order - 1)), constant_values=-1)
        members = np.vstack([alone, cuts.members[cut]])
        bounds = np.vstack([bounds, waiting_bounds(cuts.starts[cut], cuts.ends[cut], waits)])
        last, switching_h = np.append(last, final), np.append(switching_h, np.where(waits, 0.0, switched_h))
        rate = np.append(rate, cuts.rate[cut] * cut_h / e.repair_h[final])
        momentary, repair_h = np.append(momentary, np.zeros(cut.size)), np.append(repair_h, cut_h)
        repair_law = np.append(repair_law, np.full(cut.size, len(laws) - 1))
    rival = (repair_h, repair_law) if operation.restoration == "race" else (None, None)
    repair = Durations(laws, repair_h, repair_law)
    switching = Durations(laws, switching_h, e.switching_law[last], *rival)
    return Outages(effects.order, members, bounds, rate, momentary, repair, switching, operation.min_duration_h)


def _joined(a: Outages, b: Outages) -> Outages:
    """The rows of both. The laws of `b` begin with those of `a`."""
    arrays = {
        name: np.concatenate([getattr(a, name), getattr(b, name)])
        for name in ("members", "bounds", "rate", "momentary_rate")
    }
    return Outages(
        a.order,
        **arrays,
        repair=a.repair + b.repair,
        switching=a.switching + b.switching,
        min_duration_h=a.min_duration_h,
    )


def in_weather(outages: Outages, weather: Weather) -> Outages:
    """Split each single fault into those of normal weather and of storms. Seasons change neither FIC nor DIC.

    Cuts of several elements keep their normal rates, though storms bunch their faults.
    """
    storms, alone = weather.storms, (outages.members >= 0).sum(axis=1) == 1

    def share(factor: np.ndarray) -> Outages:
        return replace(outages, rate=outages.rate * factor, momentary_rate=outages.momentary_rate * factor)

    stormy = replace(
        share(alone * weather.stormy * storms.rate_factor),
        repair=outages.repair.slowed(storms.repair_factor),
        switching=outages.switching.slowed(storms.switching_factor, storms.repair_factor),
    )
    return _joined(share(1 - alone * weather.stormy), stormy)


def with_planned(outages: Outages, analysis: FaultAnalysis, planned: Planned) -> Outages:
    """Add the planned outages that interrupt someone by themselves."""
    works = planned_effects(analysis, planned)
    work, laws, none = works.element, (*outages.repair.laws, *planned.laws), np.zeros(works.element.size)
    members = np.full((work.size, outages.members.shape[1]), -1)
    members[:, 0] = planned.element[work]
    law = planned.law[work] + len(outages.repair.laws)
    rival = (None, None) if outages.switching.rival_h is None else (none, law)
    times = Durations(laws, planned.duration_h[work], law), Durations(laws, none, law, *rival)
    return _joined(outages, Outages(works.order, members, works.bounds, planned.per_year[work], none, *times, 0.0))


@kernel
def _spread(order: np.ndarray, bounds: np.ndarray, waiting: np.ndarray, switched: np.ndarray) -> np.ndarray:
    """Per load point, the sum of the rows' amounts over the ranges that hold it.

    One sweep adds each amount where its range starts and takes it off where it ends. A second word
    carries each step's rounding error, so that a tiny amount survives next to a large one, and a
    count makes an uncovered load point exactly zero.
    """
    steps = np.zeros((order.size + 1, 3))
    for row in range(len(bounds)):
        for k in range(3):
            amount = waiting[row] if k == 1 else switched[row]
            if amount != 0.0 and bounds[row, k] < bounds[row, k + 1]:
                for place, sign in ((bounds[row, k], 1.0), (bounds[row, k + 1], -1.0)):
                    steps[place, 0], error = _two_sum(steps[place, 0], sign * amount)
                    steps[place, 1] += error
                    steps[place, 2] += sign
    sums = np.empty(order.size)
    total = carried = covering = 0.0
    for place in range(order.size):
        total, error = _two_sum(total, steps[place, 0])
        carried += error + steps[place, 1]
        covering += steps[place, 2]
        sums[order[place]] = max(total + carried, 0.0) if covering else 0.0
    return sums


@kernel
def _two_sum(a: float, b: float) -> tuple[float, float]:
    total = a + b
    part = total - a
    return total, (a - (total - part)) + (b - part)


def _per_row(outages: Outages) -> tuple[Expected, Expected]:
    """What each row adds to a load point that waits for the repair, and to one that is switched."""

    def adds(durations: Durations) -> Expected:
        if outages.min_duration_h == 0 and durations.rival_h is None:  # whatever the law, all count in full
            return Expected(outages.rate, outages.rate * durations.mean_h, outages.momentary_rate)
        counted, excess = durations.beyond(outages.min_duration_h, inclusive=True)
        fic = outages.rate * counted
        dic = outages.rate * excess + fic * outages.min_duration_h
        return Expected(fic, dic, outages.momentary_rate + (outages.rate - fic))

    return adds(outages.repair), adds(outages.switching)


def expected_indices(outages: Outages) -> Expected:
    """Expected FIC, DIC and momentary interruptions of each load point."""
    waiting, switched = _per_row(outages)
    blinks = waiting.maifi.any() or switched.maifi.any()
    return Expected(
        _spread(outages.order, outages.bounds, waiting.fic, switched.fic),
        _spread(outages.order, outages.bounds, waiting.dic, switched.dic),
        _spread(outages.order, outages.bounds, waiting.maifi, switched.maifi)
        if blinks
        else np.zeros(outages.order.size),
    )


def weighted_rows(outages: Outages, weights: np.ndarray) -> Expected:
    """Each row's part in the sum of the load points' indices times their weights."""
    passed = np.concatenate([[0.0], np.cumsum(weights[outages.order])])[outages.bounds]
    waits = passed[:, 2] - passed[:, 1]
    others = (passed[:, 1] - passed[:, 0]) + (passed[:, 3] - passed[:, 2])
    waiting, switched = _per_row(outages)
    return Expected(
        waiting.fic * waits + switched.fic * others,
        waiting.dic * waits + switched.dic * others,
        waiting.maifi * waits + switched.maifi * others,
    )


def by_element(outages: Outages, amounts: np.ndarray, elements: int) -> np.ndarray:
    """Credit each row's amount to its elements; the members of a cut share it equally."""
    present = outages.members >= 0
    share = np.broadcast_to((amounts / present.sum(axis=1))[:, None], present.shape)
    return np.bincount(outages.members[present], share[present], elements).astype(float)


def long_outages(outages: Outages, fic: np.ndarray, limit_h: float) -> LongOutages:
    """The risk of an interruption longer than `limit_h`.

    With exponential times this is the absorbing Markov chain with one state per cut, whose
    generator is diagonal; other laws put their own survival function in the exponential's place.
    """
    start = max(limit_h, outages.min_duration_h)
    (waits, waits_h), (switched, switched_h) = (
        durations.beyond(start, inclusive=start > limit_h) for durations in (outages.repair, outages.switching)
    )
    order, bounds, rate = outages.order, outages.bounds, outages.rate
    per_year = _spread(order, bounds, rate * waits, rate * switched)
    excess = _spread(order, bounds, rate * waits_h, rate * switched_h) + per_year * (start - limit_h)
    return LongOutages(divide(per_year, fic), per_year, excess)
