"""Factors found from means: rates from FEC, repair times from DEC, zones from FIC and DIC, and by sensitivity."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from gridrisk.reliability_core.calibration.feeders import all_feeder_faults, group_means, per_element, scaled
from gridrisk.reliability_core.calibration.moments import (
    Fitted,
    dispersion,
    estimate_factor,
    holm,
    mean_test,
    needed_factor,
    plus_or_minus,
)
from gridrisk.reliability_core.calibration.periods import period_model
from gridrisk.reliability_core.calibration.repairs import factor_error, residual_test, residuals
from gridrisk.reliability_core.calibration.sensitivity import (
    PAIRS,
    Means,
    Solution,
    along,
    jacobian,
    match_targets,
    slope_at,
    solve,
)
from gridrisk.reliability_core.calibration.zones import PointRecords, Prior, Zones, locate
from gridrisk.reliability_core.distribution.analytical import Expected
from gridrisk.reliability_core.distribution.faults import FaultAnalysis
from gridrisk.reliability_core.estimates import Stopping, divide
from gridrisk.reliability_core.generators import generator
from gridrisk.tasks.calibration.inputs import CalibrationInputs
from gridrisk.tasks.calibration.sampling import Bench, period_job

REPAIR_PERIODS = 10_000
_OBSERVED = {"fic": "fec", "dic": "dec", "maifi": "maifi"}


@dataclass(frozen=True)
class Tested:
    """A factor by feeder, with the test of whether it is 1."""

    factor: Fitted
    p_value: np.ndarray
    adjusted: np.ndarray  # across the feeders
    detected: np.ndarray


@dataclass(frozen=True)
class Rates(Tested):
    needed: np.ndarray  # the factor before it is floored at 0
    dispersion: np.ndarray
    overdispersed: np.ndarray


@dataclass(frozen=True)
class Repairs(Tested):
    status: np.ndarray


@dataclass(frozen=True)
class Sensitivity:
    """By feeder or, for stated targets, of the one system."""

    member: np.ndarray
    solutions: dict[str, Solution]
    factors: dict[str, Fitted]
    slopes: dict[tuple[str, str], np.ndarray]


def _adjusted(inputs: CalibrationInputs, member: np.ndarray, factors: dict[str, np.ndarray]) -> FaultAnalysis:
    each = {name: per_element(values, member) for name, values in factors.items()}
    if "repair" in factors:
        each["switching"] = per_element(factors["repair"], inputs.crews(stated=member is not inputs.member))
    return scaled(inputs.analysis, **each)


def _means(
    inputs: CalibrationInputs, member: np.ndarray, columns: np.ndarray, factors: dict[str, np.ndarray]
) -> Expected:
    return group_means(_adjusted(inputs, member, factors), inputs.groups, columns)


def feeder_means(inputs: CalibrationInputs) -> Means:
    return partial(_means, inputs, inputs.member, inputs.feeders.members)


def at_final_times(inputs: CalibrationInputs) -> CalibrationInputs:
    """Where short interruptions do not count, the times decide how many faults FEC sees; so both are fitted first."""
    observed = Expected(*map(inputs.feeders.yearly_mean, _OBSERVED.values()))
    repair = match_targets(feeder_means(inputs), replace(observed, maifi=observed.maifi * np.nan))["repair"].factor
    analysis = _adjusted(inputs, inputs.member, {"repair": repair})
    return replace(inputs, faults=all_feeder_faults(analysis, inputs.groups, inputs.feeders.members, inputs.member))


def estimate_rates(inputs: CalibrationInputs) -> Rates:
    rules, rows = inputs.rules, []
    for k, (faults, mean) in enumerate(zip(inputs.faults, inputs.feeders.yearly_mean("fec"), strict=True)):
        record = inputs.feeders.record("fec", k)
        years = record.size * rules.period_years
        fit = estimate_factor(faults, mean, years, rules.confidence)
        spread = dispersion(faults, record, rules.period_years, np.nan_to_num(fit.value, nan=1.0))
        rows.append([*fit, mean_test(faults, mean, years), needed_factor(faults, mean), *spread])
    *factor, p_value, needed, ratio, chance = np.array(rows).T
    adjusted = holm(p_value)
    return Rates(
        Fitted(*factor), p_value, adjusted, adjusted <= 1 - rules.confidence, needed, ratio, holm(chance) < 0.01
    )


def _residuals(inputs: CalibrationInputs, factors: dict[str, np.ndarray], group: str, bench: Bench) -> list[np.ndarray]:
    """Each feeder's simulated DEC, less the part that goes with its FEC, in a network with these factors."""
    means, rules = feeder_means(inputs), inputs.rules
    rate, base = np.nan_to_num(factors["rate"], nan=1.0), means(factors)
    slopes = [slope_at(along(means, factors, "rate", index), rate, getattr(base, index)) for index in ("dic", "fic")]
    model = period_model(
        _adjusted(inputs, inputs.member, factors), inputs.groups, rules.period_years, inputs.feeders.members
    )
    job = period_job(bench.group(group), model, rules.seed, inputs.fingerprint + group, Stopping(REPAIR_PERIODS))
    job.compute(0, 1)  # so that workers find the kernels compiled
    summary = bench.run(job, {"feeder": ("feeder", inputs.feeders.ids)}).summary
    fec, dec = (np.concatenate(summary[name]).T for name in ("fec", "dec"))
    return list(map(residuals, fec, dec, divide(*slopes)))


def estimate_repairs(inputs: CalibrationInputs, bench: Bench) -> Repairs:
    """The rates are first fitted to the FEC of the very periods that have a DEC."""
    observed, rules, means = inputs.feeders, inputs.rules, feeder_means(inputs)
    paired = ~np.isnan(observed.values["dec"])
    sizes = paired.sum(axis=1)
    fec = divide(np.where(paired, observed.values["fec"], 0.0).sum(axis=1), sizes * rules.period_years)
    rate = np.array(list(map(needed_factor, inputs.faults, fec)))
    fitted = {"rate": np.where(rate > 0, rate, np.nan)}
    target = np.where(rate > 0, observed.yearly_mean("dec"), np.nan)
    solution, gap = (
        solve(along(means, fitted, "repair", "dic"), target),
        (target - means(fitted).dic) * rules.period_years,
    )

    null = _residuals(inputs, fitted, "repair_test", bench)
    own = _residuals(inputs, fitted | {"repair": solution.factor}, "repair_fit", bench)
    p_value, error = np.full((2, sizes.size), np.nan)
    for k in np.flatnonzero(~np.isnan(target)):
        p_value[k] = residual_test(
            null[k], gap[k], sizes[k], rules.draws, generator(rules.seed, f"calibration dec {observed.ids[k]}", 0)
        )
        if solution.factor[k] > 0:
            error[k] = factor_error(own[k], sizes[k], solution.slope[k] * rules.period_years)
    factor, adjusted = plus_or_minus(solution.factor, error, rules.confidence), holm(p_value)
    return Repairs(factor, p_value, adjusted, adjusted <= 1 - rules.confidence, solution.status)


def estimate_zones(inputs: CalibrationInputs, rates: Rates, repairs: Repairs | None) -> dict[int, Zones]:
    """For each observed feeder that has a factor and observed load points."""
    points, rules, found = inputs.points, inputs.rules, {}
    assert points is not None
    analysis = inputs.analysis
    if repairs and inputs.study.times == "all":
        analysis = scaled(analysis, switching=per_element(repairs.factor.value, inputs.crews()))
    for k, feeder in enumerate(inputs.feeders.members):
        own = inputs.groups.feeder[points.members] == feeder
        if own.any() and rates.factor.value[k] > 0:
            repair = np.nan_to_num(repairs.factor.value[k], nan=1.0) if repairs else 1.0
            records = PointRecords(
                points.members[own], points.values["fic"][own], points.values["dic"][own], rules.period_years
            )
            prior = Prior(rates.factor.value[k], repair, inputs.study.prior_events)
            found[k] = locate(analysis, inputs.faults[k], records, prior, rules.confidence)
    return found


def _sampling_error(inputs: CalibrationInputs, index: str) -> np.ndarray:
    """Of each feeder's yearly mean, from the record's own spread."""
    records = (inputs.feeders.record(index, k) for k in range(inputs.feeders.ids.size))
    errors = [record.std(ddof=1) / np.sqrt(record.size) if record.size > 1 else np.nan for record in records]
    return np.array(errors) / inputs.rules.period_years


def match_means(inputs: CalibrationInputs) -> Sensitivity:
    """Stated targets are the system's, and exact; else each feeder's are its observed means."""
    if stated := inputs.study.targets:
        member = np.where(inputs.chosen, 0, -1)
        means: Means = partial(_means, inputs, member, np.array([-1]))
        targets = Expected(*np.array([[stated.saifi], [stated.saidi], [stated.maifi]], float))
    else:
        member, means = inputs.member, feeder_means(inputs)
        targets = Expected(*map(inputs.feeders.yearly_mean, _OBSERVED.values()))
    solutions, factors = match_targets(means, targets), {}
    for name, index in PAIRS:
        value, slope, _ = solutions[name]
        error = value * np.nan if stated else divide(_sampling_error(inputs, _OBSERVED[index]), slope)
        factors[name] = plus_or_minus(value, error, inputs.rules.confidence)
    return Sensitivity(member, solutions, factors, jacobian(means, targets.fic.size))
