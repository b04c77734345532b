"""The analytical step: expected indices, long-interruption risk and the ranking of elements."""

from dataclasses import dataclass, replace

import numpy as np

from gridrisk.reliability_core import HOURS_PER_YEAR
from gridrisk.reliability_core.distribution.analytical import (
    Outages,
    by_element,
    expected_indices,
    in_weather,
    list_outages,
    long_outages,
    weighted_rows,
    with_planned,
)
from gridrisk.reliability_core.estimates import divide
from gridrisk.tasks.distribution import glossary as g
from gridrisk.tasks.distribution.inputs import DistributionInputs
from gridrisk.tasks.distribution.scopes import Evaluation, Values, evaluation
from gridrisk.tasks.indices import Scores

METHOD = "analytical"


@dataclass(frozen=True)
class Analytical:
    indices: Evaluation
    elements: Scores
    cuts: Scores | None  # those of second and higher order, worst first
    ranked: np.ndarray  # the numbers of `elements`


def _contributions(inputs: DistributionInputs, outages: Outages, loaded: Outages) -> dict[g.Index, np.ndarray]:
    """Each row's part in the system's indices."""
    points = inputs.network.load_points
    per_customer = weighted_rows(outages, divide(points.customers, points.customers.sum()))
    return {
        g.SAIFI: per_customer.fic,
        g.SAIDI: per_customer.dic,
        g.ENS: weighted_rows(loaded, points.load_kw).dic,
    }


def _rank_elements(
    inputs: DistributionInputs, outages: Outages, parts: dict[g.Index, np.ndarray]
) -> tuple[Scores, np.ndarray]:
    elements = inputs.network.elements
    amounts = {index: by_element(outages, rows, elements.ids.size) for index, rows in parts.items()}
    failing = np.flatnonzero(elements.failure_rate > 0)
    if inputs.planned is not None:
        failing = np.union1d(failing, inputs.planned.element)
    failing = failing[np.argsort(-amounts[g.SAIDI][failing], kind="stable")]
    values: Values = {}
    for index, amount in amounts.items():
        own = amount[failing] + 0 * amount.sum()  # undefined for one is undefined for all
        places = 0 * own
        places[np.argsort(-own, kind="stable")] += np.arange(1, own.size + 1)
        values |= {index: own, g.share(index): divide(100 * own, own.sum()), g.rank(index): places}
    return Scores(METHOD, "element", elements.ids[failing], values), failing


def _rank_cuts(inputs: DistributionInputs, outages: Outages, parts: dict[g.Index, np.ndarray]) -> Scores | None:
    rows = np.flatnonzero((outages.members >= 0).sum(axis=1) > 1)
    if not rows.size:
        return None
    cuts, which = np.unique(outages.members[rows], axis=0, return_inverse=True)
    amounts = {index: np.bincount(which.ravel(), part[rows]) for index, part in parts.items()}
    worst = np.argsort(-amounts[g.SAIDI], kind="stable")[:1000]
    names = [" + ".join(inputs.network.elements.ids[cut[cut >= 0]]) for cut in cuts[worst]]
    return Scores(METHOD, "cut", names, {index: amount[worst] for index, amount in amounts.items()})


def evaluate(inputs: DistributionInputs) -> Analytical:
    study, groups, points = inputs.study, inputs.groups, inputs.network.load_points
    outages = list_outages(inputs.analysis, study.meshed.order if study.meshed else 1)
    if study.storms and study.weather:
        outages = in_weather(outages, study.weather)
    loaded = outages  # the same, with each fault weighted by the load that it meets
    if study.seasons and study.weather and study.load_curve and inputs.load_factors is not None:
        factor = study.weather.load_at_faults(inputs.load_factors, study.load_curve.step_h)
        loaded = replace(outages, rate=outages.rate * factor)
    if inputs.planned is not None:
        outages, loaded = (with_planned(own, inputs.analysis, inputs.planned) for own in (outages, loaded))
    expected = expected_indices(outages)
    hours, ens = divide(expected.dic, expected.fic), expected_indices(loaded).dic * points.load_kw
    lolc = ens * (inputs.cost.unit_cost(hours, points.shares) if inputs.cost else np.nan)
    point: Values = {g.FIC: expected.fic, g.DIC: expected.dic, g.R: hours, g.ENS: ens}
    point |= {g.AENS: divide(ens, points.customers), g.LOLC: lolc, g.MAIFI: expected.maifi}

    saifi, saidi = groups.per_customer(expected.fic), groups.per_customer(expected.dic)
    group: Values = {g.SAIFI: saifi, g.SAIDI: saidi, g.CAIDI: divide(saidi, saifi)}
    group |= {g.ASAI: 1 - saidi / HOURS_PER_YEAR, g.ASUI: saidi / HOURS_PER_YEAR, g.ENS: groups.total(ens)}
    group |= {g.AENS: divide(groups.total(ens), groups.total(points.customers)), g.LOLC: groups.total(lolc)}
    group[g.MAIFI] = groups.per_customer(expected.maifi)

    for limit in study.risk.duration_h:
        long = long_outages(outages, expected.fic, limit)
        point |= {g.duration_risk(limit): long.risk, g.exceedance(g.DMIC, limit): long.annual_risk}
        point |= {g.long_interruptions(limit): long.per_year, g.excess_hours(limit): long.excess_h}
        group[g.duration_risk(limit)] = divide(groups.per_customer(long.per_year), saifi)
    parts = _contributions(inputs, outages, loaded)
    elements, ranked = _rank_elements(inputs, outages, parts)
    return Analytical(evaluation(METHOD, inputs, point, group), elements, _rank_cuts(inputs, outages, parts), ranked)


def evaluate_chains(inputs: DistributionInputs) -> Scores | None:
    """The study's own Markov chains of an interruption."""
    study = inputs.study
    chains = [entry.chain() for entry in study.duration_chains]
    values: Values = {g.R: np.array([chain.mean() for chain in chains])}
    for limit in study.risk.duration_h:
        values[g.duration_risk(limit)] = np.array([chain.risk(limit) for chain in chains])
        values[g.duration_density(limit)] = np.array([chain.density(limit) for chain in chains])
    return Scores(METHOD, "chain", [entry.name for entry in study.duration_chains], values) if chains else None
