"""A utility's results, by feeder, by customer set and as a whole."""

from dataclasses import replace

import numpy as np

from gridrisk.reliability_core import HOURS_PER_YEAR
from gridrisk.reliability_core.distribution.statistics import HEADLINE
from gridrisk.reliability_core.distribution.utility import Utility, side_by_side
from gridrisk.reliability_core.estimates import Estimate, divide, ratio
from gridrisk.tasks.distribution import glossary as g
from gridrisk.tasks.distribution.study import Risk
from gridrisk.tasks.indices import Index, Scores
from gridrisk.tasks.utility.simulation import Rolled

Scopes = dict[str, Scores]
_MEANS = (g.SAIFI, g.SAIDI, g.ENS, g.LOLC, g.MAIFI)


def _by_scope(method: str, utility: Utility, values: dict[Index, Estimate]) -> Scopes:
    down = values[g.SAIDI].scaled(1 / HOURS_PER_YEAR)
    values |= {g.ASAI: Estimate(1 - down.value, down.std_error), g.ASUI: down}
    values[g.AENS] = values[g.ENS].scaled(divide(1.0, utility.customers))
    ids = {"system": [""], "set": utility.sets, "feeder": utility.feeders}
    return {
        scope: Scores(method, scope, ids[scope], {index: value.take(columns) for index, value in values.items()})
        for scope, columns in utility.columns.items()
        if ids[scope]
    }


def _with_points(scopes: Scopes, parts: list[Scores]) -> Scopes:
    if not parts:
        return scopes
    joined = {i: Estimate(*(np.concatenate([part[i][k] for part in parts]) for k in (0, 1))) for i in parts[0].values}
    ids = np.array([name for part in parts for name in part.ids], object)
    return scopes | {"load_point": replace(parts[0], ids=ids, values={**joined})}


def analytical(rolled: Rolled, utility: Utility) -> Scopes:
    found = utility.indices(side_by_side([survey.expected for survey in rolled.surveys.values()]))
    exact = {index: found[index.name] for index in _MEANS} | {g.CAIDI: divide(found["saidi"], found["saifi"])}
    scopes = _by_scope(
        "analytical", utility, {index: Estimate(value, np.nan * value) for index, value in exact.items()}
    )
    return _with_points(scopes, [survey.points for survey in rolled.surveys.values() if survey.points])


def simulated(rolled: Rolled, utility: Utility, risk: Risk) -> Scopes:
    summary, undefined = rolled.outcome.summary, Estimate(*np.full((2, utility.customers.size), np.nan))
    values = {i: summary[i.name].estimate if i.name in summary else undefined for i in (*_MEANS, g.LOLC_BY_EVENT)}
    if rolled.lolc is not None:  # priced at each load point's mean duration over all the years
        values[g.LOLC] = Estimate(utility.total(rolled.lolc), values[g.LOLC].std_error)
    values[g.CAIDI] = ratio(*(summary[name] for name in ("saidi", "saifi", "saifi+saidi")))
    defined = {name: 1 + 0 * values[g.YEARLY[name]].value for name in HEADLINE}
    for level in risk.quantiles:
        for name in HEADLINE:
            values[g.quantile(g.YEARLY[name], level)] = summary[name, "histogram"].quantile(level).scaled(defined[name])
    values |= {index: summary[tail].estimate for index, tail in g.customer_shares(risk).items()}
    values |= {i: summary[t].estimate.scaled(defined[t.of]) for i, t in g.exceedances(risk).items() if t.of in HEADLINE}
    return _with_points(_by_scope("monte_carlo", utility, values), rolled.points)
