"""The steps that repeat the intrinsic-error test over factors: sweep, walks, population search, evaluation."""

import math
from dataclasses import dataclass
from functools import cache, partial
from itertools import product

import numpy as np
import pandas as pd

from gridrisk.reliability_core.calibration.moments import estimate_factor, factor_variance
from gridrisk.reliability_core.calibration.strategies import Population, fitness, self_adaptive, walk
from gridrisk.reliability_core.calibration.trials import Trial
from gridrisk.reliability_core.estimates import Estimate
from gridrisk.reliability_core.generators import generator
from gridrisk.reliability_core.search import Archive
from gridrisk.tasks.calibration.detection import Detection, class_width
from gridrisk.tasks.calibration.inputs import CalibrationInputs
from gridrisk.tasks.calibration.sampling import Bench, run_each
from gridrisk.tasks.calibration.study import Walk
from gridrisk.tasks.search import on_cluster, recorded
from gridrisk.tasks.store import Records, Variable, salt

SWEEP_POINTS = 41
BANDS = ("below_mean", "transition", "positive")
_SWEPT = ("error", "error_se", "mean", "mean_se", "threshold", "threshold_se", "band")
_EVALUATED = (*(f"{band}{part}" for band in BANDS for part in ("", "_se")), "mean_test")


@dataclass(frozen=True)
class Searched:
    """By feeder. The factor is that of the first run to find one; its error is the record's and the runs'."""

    factor: Estimate
    steps: np.ndarray  # of that run
    converged: np.ndarray  # the share of runs that found one
    paths: dict[int, np.ndarray]  # the factors that it met


def _records(
    inputs: CalibrationInputs, bench: Bench, group: str, rows: int, axes: dict[str, int], meaning: str
) -> Records:
    variable = Variable("value", axes, "1", meaning, "float64")
    return Records(bench.group(group), "trial", rows, (variable,), salt(inputs.fingerprint, walk))


def _trial(inputs: CalibrationInputs, k: int, detection: Detection | None = None) -> Trial:
    widths = {"fec": inputs.study.class_width, "dec": class_width(detection, "dec", k) if detection else math.nan}
    return Trial(inputs.analysis, inputs.groups, int(inputs.feeders.members[k]), inputs.faults[k], inputs.rules, widths)


def _sweep_factors(inputs: CalibrationInputs, k: int) -> list[float]:
    """The study's or, by default, well past the moment estimate's interval on both sides."""
    if (sweep := inputs.study.factor_sweep) and sweep.factors:
        return sorted(set(sweep.factors))
    years = inputs.feeders.record("fec", k).size * inputs.rules.period_years
    fit = estimate_factor(inputs.faults[k], inputs.feeders.yearly_mean("fec")[k], years, 1 - 1e-9)
    return sorted({1.0, *(float(f"{factor:.4g}") for factor in np.linspace(fit.low, fit.high, SWEEP_POINTS))})


def _swept(trial: Trial, factor: float, record: np.ndarray) -> np.ndarray:
    error, limits = trial.verdict(factor, record)
    return np.array([*error, *limits.mean, *limits.threshold, limits.band(error.value)])


def sweep_factors(inputs: CalibrationInputs, bench: Bench) -> pd.DataFrame:
    """Each feeder's record, tested against the database at each factor."""
    trials = {k: _trial(inputs, k) for k, faults in enumerate(inputs.faults) if faults.adjustable.any()}
    cases = pd.DataFrame(
        [(k, factor) for k in trials for factor in _sweep_factors(inputs, k)], columns=["feeder", "factor"]
    )
    if cases.empty:
        return cases
    items = [(trials[k], factor, inputs.feeders.record("fec", k)) for k, factor in cases.itertuples(index=False)]
    records = _records(inputs, bench, "factor_sweep", 14, {"quantity": len(_SWEPT)}, "the test at one factor")
    labels = {
        "quantity": ("quantity", _SWEPT),
        "feeder": ("trial", inputs.feeders.ids[cases.feeder]),
        "factor": ("trial", list(cases.factor)),
    }
    return cases.join(pd.DataFrame(run_each(bench, records, _swept, items, labels), columns=_SWEPT))


def accepted_range(sweep: pd.DataFrame, feeders: int) -> tuple[np.ndarray, np.ndarray]:
    """The least and the greatest factor that tested negative; NaN where none did."""
    accepted = sweep[sweep.band < 2].groupby("feeder").factor
    return accepted.min().reindex(range(feeders)).to_numpy(), accepted.max().reindex(range(feeders)).to_numpy()


def _to_search(inputs: CalibrationInputs, detection: Detection, *, with_dec: bool = False) -> list[int]:
    positive = detection.positive(len(inputs.faults))
    for (index, k), test in detection.tests.items():
        if with_dec and index == "dec":
            positive[k] |= test.band == 2
    return [k for k, faults in enumerate(inputs.faults) if positive[k] and faults.adjustable.any()]


def _searched(inputs: CalibrationInputs, runs: dict[int, list[tuple[float, np.ndarray]]]) -> Searched:
    """`runs` hold each searched feeder's (factor or NaN, path). A feeder that tested negative keeps a factor of 1."""
    value = np.array([1.0 if faults.adjustable.any() else np.nan for faults in inputs.faults])
    error, steps, converged, paths = value * np.nan, value * 0, value.copy(), {}
    for k, own in runs.items():
        found = [run for run in own if not math.isnan(run[0])]
        value[k], paths[k] = (found or own)[0]
        steps[k], converged[k] = paths[k].size - 1, len(found) / len(own)
        # Runs can agree to many digits on a record that fixes the factor to one.
        years = inputs.feeders.record("fec", k).size * inputs.rules.period_years
        between = np.var([factor for factor, _ in found], ddof=1) if len(found) > 1 else 0.0
        error[k] = math.sqrt(between + factor_variance(inputs.faults[k], value[k], years))
    return Searched(Estimate(value, error), steps, converged, paths)


def _walks(trial: Trial, records: dict[str, np.ndarray], settings: Walk) -> np.ndarray:
    """By run: the factor accepted, then the path, padded with NaN."""
    accepts, rows = (
        cache(lambda factor: trial.accepts(factor, records)),
        np.full((settings.runs, settings.max_iterations + 2), np.nan),
    )
    for run, row in enumerate(rows):
        rng = generator(trial.rules.seed, f"calibration walk {trial.groups.names[trial.feeder]}", run)
        path, converged = walk(accepts, settings.sigma, settings.max_iterations, rng)
        row[: len(path) + 1] = path[-1] if converged else np.nan, *path
    return rows


def walk_to_acceptance(inputs: CalibrationInputs, detection: Detection, bench: Bench) -> Searched:
    settings = inputs.study.evolution_strategy
    if not (feeders := _to_search(inputs, detection, with_dec=settings.require_dec)):
        return _searched(inputs, {})
    items = []
    for k in feeders:
        indices = ("fec", "dec") if settings.require_dec and ("dec", k) in detection.tests else ("fec",)
        items.append(
            (_trial(inputs, k, detection), {index: inputs.feeders.record(index, k) for index in indices}, settings)
        )
    axes = {"run": settings.runs, "step": settings.max_iterations + 2}
    records = _records(inputs, bench, "walks", 1, axes, "the factor accepted, then those met")
    found = run_each(bench, records, _walks, items, {"feeder": ("trial", inputs.feeders.ids[feeders])})
    return _searched(
        inputs,
        {k: [(row[0], row[1:][~np.isnan(row[1:])]) for row in rows] for k, rows in zip(feeders, found, strict=True)},
    )


def search_population(inputs: CalibrationInputs, detection: Detection, bench: Bench) -> Searched:
    settings, runs = inputs.study.self_adaptive, dict[int, list[tuple[float, np.ndarray]]]()
    population = Population(settings.parents, settings.children, settings.selection == "plus", settings.generations)
    bench.group("self_adaptive")
    for k in _to_search(inputs, detection):
        objective = on_cluster(bench.client, partial(fitness, _trial(inputs, k), inputs.feeders.record("fec", k)))
        with recorded(
            objective, bench.store / "self_adaptive" / str(k), salt(f"{inputs.fingerprint} {k}", fitness), 1
        ) as kept:
            for run in range(settings.runs):
                archive = Archive(kept)
                path = self_adaptive(
                    archive,
                    population,
                    generator(inputs.rules.seed, f"calibration population {inputs.feeders.ids[k]}", run),
                )
                (best,) = archive.best(1)
                factor = math.nan if best.fitness.violation else math.exp(best.genes[0])
                runs.setdefault(k, []).append((factor, np.append(1.0, path[:, 0])))
    return _searched(inputs, runs)


def _evaluated(trial: Trial, true: float, database: float, size: int, records: int) -> np.ndarray:
    shares, power = trial.evaluate(true, database, size, records)
    return np.append(np.ravel(shares), power)


def evaluate(inputs: CalibrationInputs, bench: Bench) -> pd.DataFrame:
    """How often each test is positive, on synthetic records whose truth is known."""
    items, rows = [], []
    for case, (feeder, faults) in zip(inputs.study.evaluation, inputs.experiments, strict=True):
        trial = Trial(inputs.analysis, inputs.groups, feeder, faults, inputs.rules, {"fec": inputs.study.class_width})
        for setting in product(
            *(sorted(set(own)) for own in (case.true_factors, case.database_factors, case.sample_sizes))
        ):
            items.append((trial, *setting, case.records))
            rows.append((case.name, inputs.groups.names[feeder], *setting))
    cases = pd.DataFrame(rows, columns=["experiment", "feeder", "true_factor", "database_factor", "sample_size"])
    records = _records(inputs, bench, "evaluation", 7, {"quantity": len(_EVALUATED)}, "shares of the records")
    labels = {name: ("trial", list(cases[name])) for name in cases} | {"quantity": ("quantity", list(_EVALUATED))}
    return cases.join(pd.DataFrame(run_each(bench, records, _evaluated, items, dict(labels)), columns=_EVALUATED))
