"""The Monte Carlo step: years simulated on the cluster, kept in the store, reduced to estimates."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from gridrisk.reliability_core.estimates import Estimate, Stopping
from gridrisk.reliability_core.transmission import lognormal
from gridrisk.reliability_core.transmission.capped import TOTALS, build_capped, simulate_capped
from gridrisk.reliability_core.transmission.lognormal import Lognormal
from gridrisk.reliability_core.transmission.outages import SPAN_YEARS
from gridrisk.reliability_core.transmission.simulation import build_model, simulate
from gridrisk.reliability_core.transmission.statistics import (
    Marks,
    Measures,
    Summary,
    beta_reached,
    first_pass,
    marks,
    second_pass,
)
from gridrisk.tasks.blocks import Job, Outcome, block_rows, run_blocks
from gridrisk.tasks.indices import Index, Scores
from gridrisk.tasks.locations import Location
from gridrisk.tasks.results import View, publish
from gridrisk.tasks.store import Records, Variable, salt, write_labels
from gridrisk.tasks.transmission import glossary as g
from gridrisk.tasks.transmission.analytical import ranks
from gridrisk.tasks.transmission.inputs import Portfolio, TransmissionInputs
from gridrisk.tasks.transmission.study import Risk

if TYPE_CHECKING:
    from distributed import Client


@dataclass(frozen=True)
class Simulated:
    """The lists run over the cases."""

    cases: list[Scores]  # of the system
    thresholds: list[Scores]
    lognormals: list[Lognormal]  # of the penalty in percent
    assets: Scores
    outcome: Outcome


def prepare(inputs: TransmissionInputs, store: Location) -> Job:
    """Build the job and run a scrap of it, so that workers find the kernels compiled."""
    portfolio, settings = inputs.portfolio, inputs.study.simulation
    assert portfolio is not None
    assets, regime, by_asset = portfolio.assets, portfolio.regime, {"asset": portfolio.assets.ids.size}
    variables = [
        Variable("penalty", by_asset, g.MONEY, "revenue lost by an asset, in the base case"),
        Variable("portfolio", {"case": len(portfolio.variants)}, g.MONEY, "revenue lost by all the assets"),
    ]
    compute: partial[dict[str, np.ndarray]]
    if regime is None:
        compute = partial(simulate, build_model(assets, tuple(v.tariff for v in portfolio.variants)), settings.seed)
    else:
        compute = partial(simulate_capped, build_capped(assets, portfolio.tariff, regime), settings.seed)
        variables.append(Variable("outages", by_asset, "1/yr", "forced outages that count"))
        variables += [Variable(name, {}, g.MONEY, g.TOTALS[name].meaning.en.lower()) for name in TOTALS]
    # Not sized by the variants, whose presence must not change the base case by a digit.
    size = block_rows(max(assets.ids.size, 20), assets.outages_per_year.sum(), SPAN_YEARS)
    job = Job(
        Records(str(store.absolute()), "year", size, tuple(variables), salt(inputs.fingerprint, compute.func)),
        settings.stopping,
        compute,
        partial(first_pass, regime.frequency_standard if regime else None),
        beta_reached,
    )
    scrap = job.summarise(job.compute(0, 2), 0)
    _ = [part + part for part in scrap.values()]
    return job


def marks_for(inputs: TransmissionInputs, summary: Summary) -> Marks:
    assert inputs.portfolio is not None
    risk = inputs.study.risk
    return marks(summary, (0.5, *risk.levels), tuple(u * inputs.portfolio.revenue / 100 for u in risk.thresholds_pct))


def _publish(portfolio: Portfolio, records: Records, years: int) -> None:
    cases = np.array([variant.name for variant in portfolio.variants], object)
    write_labels(records.folder, "asset", "asset", portfolio.assets.ids)
    write_labels(records.folder, "name", "asset", portfolio.names)
    write_labels(records.folder, "revenue", "asset", portfolio.assets.revenue, g.MONEY)
    write_labels(records.folder, "case", "case", cases)
    views = [View(v.name, v.name, v.unit, v.long_name) for v in records.variables]
    publish(records, years, ["asset", "name", "revenue", "case"], views)


def _stacked(estimates: list[Estimate]) -> Estimate:
    return Estimate(*np.array(estimates, float).reshape(-1, 2).T)


def _of_system(portfolio: Portfolio, risk: Risk, measures: Measures, fits: list[Lognormal]) -> list[Scores]:
    mean, percent = measures.first["portfolio"].estimate, 100 / portfolio.revenue
    amounts = {g.PENALTY: mean}
    for level in risk.levels:
        amounts[g.value_at_risk(level)] = measures.value_at_risk(level)
        amounts[g.conditional_value_at_risk(level)] = measures.conditional_value_at_risk(level)
    amounts |= {g.SD: measures.standard_deviation, g.MEDIAN: measures.value_at_risk(0.5)}
    for index, level in ((g.MINIMUM, 0), (g.MAXIMUM, 1)):
        amounts[index] = Estimate(measures.extreme(level), np.full(len(fits), np.nan))
    values: dict[Index, Estimate] = {}
    for index, amount in amounts.items():
        values |= {index: amount, g.in_percent(index): amount.scaled(percent)}
    values[g.NET_REVENUE] = Estimate(portfolio.revenue - mean.value, mean.std_error)
    values |= {g.TOTALS[name]: measures.first[name].estimate for name in TOTALS if name in measures.first}
    values[g.LOG_MEAN] = _stacked([fit.of(lambda mu, _: mu) for fit in fits])
    values[g.LOG_SD] = _stacked([fit.of(lambda _, sigma: sigma) for fit in fits])
    values[g.by_lognormal(g.PENALTY_PCT)] = _stacked([fit.of(lognormal.implied_mean) for fit in fits])
    values[g.KS] = _stacked([fit.distance(measures.first["histogram", k], percent) for k, fit in enumerate(fits)])
    return [
        Scores("monte_carlo", "system", [""], {index: value.take([k]) for index, value in values.items()}, variant.name)
        for k, variant in enumerate(portfolio.variants)
    ]


def _of_thresholds(portfolio: Portfolio, risk: Risk, measures: Measures, fits: list[Lognormal]) -> list[Scores]:
    empirical = {
        g.EXCEEDANCE: measures.exceedance,
        g.RETURN_PERIOD: measures.return_period,
        g.STOP_LOSS: measures.stop_loss,
        g.WHOLE: measures.whole_premium,
    }
    found = {index: [measure(u) for u in measures.against.thresholds] for index, measure in empirical.items()}
    money, ids, scores = portfolio.revenue / 100, [f"{u:.12g}" for u in risk.thresholds_pct], []
    for k, (variant, fit) in enumerate(zip(portfolio.variants, fits, strict=True)):
        values: dict[Index, Any] = {index: _stacked([e.take(k) for e in each]) for index, each in found.items()}
        for index, function, scale in (
            (g.EXCEEDANCE, lognormal.exceedance, 1.0),
            (g.STOP_LOSS, lognormal.stop_loss, money),
            (g.WHOLE, lognormal.whole_premium, money),
        ):
            values[g.by_lognormal(index)] = _stacked([fit.of(function, u) for u in risk.thresholds_pct]).scaled(scale)
        scores.append(Scores("monte_carlo", "threshold", ids, values, variant.name))
    return scores


def _of_assets(portfolio: Portfolio, measures: Measures) -> Scores:
    mean, histogram = measures.first["penalty"].estimate, measures.first["asset histogram"]
    values: dict[Index, Any] = {g.PENALTY: mean, g.SHARE: measures.share().scaled(100.0), g.RANK: ranks(mean.value)}
    values[g.CUMULATIVE] = measures.share(cumulative=True).scaled(100.0)
    values |= {g.MINIMUM: histogram.quantile(0).value, g.MAXIMUM: histogram.quantile(1).value}
    if portfolio.regime:
        defined = np.where(np.isnan(portfolio.regime.frequency_standard), np.nan, 1.0)
        values[g.ABOVE_STANDARD] = measures.first["above standard"].estimate.scaled(defined)
    return Scores("monte_carlo", "asset", portfolio.assets.ids, values)


def simulate_years(
    inputs: TransmissionInputs, job: Job, client: "Client", progress: Callable[[Job, Outcome], None]
) -> Simulated:
    portfolio, risk = inputs.portfolio, inputs.study.risk
    assert portfolio is not None
    (outcome,) = run_blocks(client, [job], progress)
    against = marks_for(inputs, outcome.summary)
    # The blocks are in the store by now, so this pass only reads them.
    again = replace(job, stopping=Stopping(outcome.rows), summarise=partial(second_pass, against), beta=no_target)
    measures = Measures(outcome.summary, against, run_blocks(client, [again])[0].summary)
    _publish(portfolio, job.records, outcome.rows)
    fits = [measures.lognormal(case, 100 / portfolio.revenue) for case in range(len(portfolio.variants))]
    cases, thresholds = _of_system(portfolio, risk, measures, fits), _of_thresholds(portfolio, risk, measures, fits)
    return Simulated(cases, thresholds, fits, _of_assets(portfolio, measures), outcome)


def no_target(summary: Summary) -> float:
    """The precision of a job that runs a fixed number of rows."""
    return float("nan")
