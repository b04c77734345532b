"""The Monte Carlo step: years simulated on the cluster, kept in the store, reduced to estimates."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from gridrisk.reliability_core import HOURS_PER_YEAR
from gridrisk.reliability_core.distribution.model import Model, build_model
from gridrisk.reliability_core.distribution.simulation import simulate
from gridrisk.reliability_core.distribution.statistics import (
    COHORT_INDICES,
    HEADLINE,
    Questions,
    Summary,
    beta_reached,
    duration_risk,
    summarise,
)
from gridrisk.reliability_core.estimates import Estimate, divide, ratio
from gridrisk.tasks.blocks import Job, Outcome, block_rows, run_blocks
from gridrisk.tasks.contracts.storing import with_repriced
from gridrisk.tasks.distribution import glossary as g
from gridrisk.tasks.distribution.inputs import DistributionInputs
from gridrisk.tasks.distribution.scopes import Evaluation, Values, evaluation
from gridrisk.tasks.locations import Location, locate
from gridrisk.tasks.results import View, publish
from gridrisk.tasks.store import Records, Variable, salt, write_labels

if TYPE_CHECKING:
    from distributed import Client

_STORED = {
    "fic": ("1/yr", "interruptions"),
    "dic": ("h/yr", "hours without supply"),
    "dmic": ("h", "longest interruption"),
    "maifi": ("1/yr", "momentary interruptions"),
    "energy_per_kw": ("kWh/kW/yr", "energy not supplied per kW of average load"),
    "cost_per_kw": ("USD/kW/yr", "interruption cost by event per kW of average load"),
}


@dataclass(frozen=True)
class Simulated:
    indices: Evaluation
    model: Model
    outcome: Outcome


def model_of(inputs: DistributionInputs) -> Model:
    study, curve = inputs.study, None
    if study.load_curve and inputs.load_factors is not None:
        curve = inputs.load_factors, study.load_curve.step_h
    return build_model(inputs.analysis, inputs.cost, curve, study.risk.duration_h, study.weather, inputs.planned)


def job_of(inputs: DistributionInputs, model: Model, store: Location) -> Job:
    study, risk = inputs.study, inputs.study.risk
    tails = dict.fromkeys([*g.customer_shares(risk).values(), *g.exceedances(risk).values()])
    questions = Questions(inputs.groups.pooled(model.cohort), tuple(tails), inputs.cost)

    variables = [Variable(name, {"cohort": model.cohorts}, *_STORED[name]) for name in model.quantities]
    bins = {"cohort": model.cohorts, "duration_bin": model.rules.bins.size}
    variables.append(Variable("durations", bins, "1", "interruptions by duration", "int32", per_block=True))
    size = block_rows(model.cohorts, model.faults_per_year, model.span)
    return Job(
        Records(str(store.absolute()), "year", size, tuple(variables), salt(inputs.fingerprint, simulate)),
        study.simulation.stopping,
        partial(simulate, model, study.simulation.seed),
        partial(summarise, model, questions),
        partial(beta_reached, study.simulation.monitor),
    )


def prepare(inputs: DistributionInputs, store: Location) -> tuple[Model, Job]:
    """Build the job and run a scrap of it, so that workers find the kernels compiled."""
    job = job_of(inputs, model := model_of(inputs), store)
    scrap = job.summarise(job.compute(0, 2), 0)
    _ = [part + part for part in scrap.values()]
    return model, job


def publish_years(inputs: DistributionInputs, model: Model, job: Job, years: int) -> None:
    points, folder = inputs.network.load_points, job.records.folder
    labels = {
        "load_point": points.ids,
        "feeder": points.feeder,
        "customers": points.customers,
        "load_kw": points.load_kw,
    }
    for name, values in (labels | {"cohort_of": model.cohort}).items():
        write_labels(folder, name, "load_point", values, "kW" if name == "load_kw" else "")
    write_labels(locate(folder, "blocks"), "duration_bin", "duration_bin", model.rules.bins["edge_h"].copy(), "h")
    views = [View(name, name, *_STORED[name], "cohort_of") for name in model.quantities if "per_kw" not in name]
    views.append(View("ens", model.energy, g.ENS.unit, "energy not supplied", "cohort_of", "load_kw"))
    if inputs.cost is not None:
        views.append(View("lolc_by_event", "cost_per_kw", g.LOLC.unit, "interruption cost", "cohort_of", "load_kw"))
    publish(job.records, years, list(labels), views)


def _at_load_points(inputs: DistributionInputs, model: Model, summary: Summary) -> Values:
    points, risk, cohort = inputs.network.load_points, inputs.study.risk, model.cohort

    def mean(name: object, missing: float = np.nan) -> Estimate:
        if ("cohort", name) not in summary:
            return Estimate(*np.full((2, cohort.size), missing))
        return summary["cohort", name].estimate.take(cohort)

    hours = ratio(*(summary["cohort", name] for name in ("dic", "fic", "fic+dic"))).take(cohort)
    ens = mean(model.energy).scaled(points.load_kw)
    unit_cost = inputs.cost.unit_cost(hours.value, points.shares) if inputs.cost else np.nan
    values: Values = {g.FIC: mean("fic"), g.DIC: mean("dic"), g.DMIC: mean("dmic"), g.R: hours, g.ENS: ens}
    values[g.AENS] = ens.scaled(divide(1.0, points.customers))
    values[g.LOLC] = Estimate(ens.value * unit_cost, mean("lolc").std_error * points.load_kw)
    values[g.LOLC_BY_EVENT] = mean("cost_per_kw").scaled(points.load_kw)
    values[g.MAIFI] = mean("maifi", 0.0)
    energy = summary["cohort", model.energy, "histogram"]
    for level in risk.quantiles:
        for name in COHORT_INDICES:
            values[g.quantile(g.YEARLY[name], level)] = (
                summary["cohort", name, "histogram"].quantile(level).take(cohort)
            )
        values[g.quantile(g.ENS, level)] = energy.quantile(level).take(cohort).scaled(points.load_kw)
    tails = g.customer_shares(risk) | g.exceedances(risk)
    values |= {index: mean(tail) for index, tail in tails.items() if tail.of in COHORT_INDICES}
    return values | {g.duration_risk(h): duration_risk(model, summary, h).take(cohort) for h in risk.duration_h}


def _at_groups(inputs: DistributionInputs, summary: Summary, point: Values) -> Values:
    groups, risk = inputs.groups, inputs.study.risk
    customers = groups.total(groups.customers)
    # Factors of 1 where an index is defined and NaN where it is not.
    served, loaded = divide(customers, customers), 1.0 if inputs.has_load else np.nan

    def mean(name: object, missing: float = np.nan) -> Estimate:
        if ("group", name) not in summary:
            return Estimate(*np.full((2, customers.size), missing))
        return summary["group", name].estimate

    saifi, ens, down = mean("saifi"), mean("ens").scaled(loaded), mean("saidi").scaled(1 / HOURS_PER_YEAR)
    values: Values = {g.SAIFI: saifi, g.SAIDI: mean("saidi")}
    values[g.CAIDI] = ratio(*(summary["group", name] for name in ("saidi", "saifi", "saifi+saidi")))
    values |= {g.ASAI: Estimate(1 - down.value, down.std_error), g.ASUI: down, g.ENS: ens}
    values[g.AENS] = ens.scaled(divide(1.0, customers))
    values[g.LOLC] = Estimate(groups.total(point[g.LOLC][0]), mean("lolc").std_error)
    values |= {g.LOLC_BY_EVENT: mean("lolc_by_event"), g.MAIFI: mean("maifi", 0.0).scaled(served)}
    defined = {"saifi": served, "saidi": served, "ens": loaded}
    for level in risk.quantiles:
        for name in HEADLINE:
            found = summary["group", name, "histogram"].quantile(level)
            values[g.quantile(g.YEARLY[name], level)] = found.scaled(defined[name])
    values |= {index: mean(tail) for index, tail in g.customer_shares(risk).items()}
    values |= {i: mean(tail).scaled(defined[tail.of]) for i, tail in g.exceedances(risk).items() if tail.of in HEADLINE}
    for index in map(g.duration_risk, risk.duration_h):
        # Neighbours share their interruptions, so their errors are added whole: an upper bound.
        parts = (groups.per_customer(np.nan_to_num(part) * point[g.FIC][0]) for part in point[index])
        values[index] = Estimate(*parts).scaled(divide(1.0, saifi.value))
    return values


def estimates(inputs: DistributionInputs, model: Model, summary: Summary) -> Evaluation:
    point = _at_load_points(inputs, model, summary)
    return evaluation("monte_carlo", inputs, point, _at_groups(inputs, summary, point))


def simulate_years(
    inputs: DistributionInputs,
    model: Model,
    job: Job,
    client: "Client",
    progress: Callable[[Job, Outcome], None],
) -> Simulated:
    (outcome,) = run_blocks(client, [job], progress)
    outcome = with_repriced(outcome)
    publish_years(inputs, model, job, outcome.rows)
    return Simulated(estimates(inputs, model, outcome.summary), model, outcome)
