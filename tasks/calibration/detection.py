"""The intrinsic-error test of every observed series: simulate the database, resample it, compare."""

import math
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from gridrisk.reliability_core.calibration.intrinsic import (
    ClassCounts,
    Limits,
    classify,
    limits,
    resample,
    sample_error,
)
from gridrisk.reliability_core.calibration.periods import PeriodModel, period_model, simulate_periods
from gridrisk.reliability_core.estimates import Estimate, Stopping, moments, worst_beta
from gridrisk.tasks.blocks import Job, Outcome, Summary, block_rows
from gridrisk.tasks.calibration.inputs import CalibrationInputs
from gridrisk.tasks.calibration.sampling import Bench, kept_whole, no_target, period_job
from gridrisk.tasks.fingerprints import fingerprint
from gridrisk.tasks.store import Arrays, Records, Variable, salt

_PILOT_PERIODS, _MOST_DRAWS_PER_BLOCK = 1000, 10_000


@dataclass(frozen=True)
class Series:
    """One index of one feeder or load point."""

    index: str
    column: int
    id: str
    record: np.ndarray
    width: float

    @property
    def name(self) -> str:
        return f"{self.index} {self.id}"


class Test(NamedTuple):
    series: Series
    probabilities: np.ndarray
    error: Estimate
    limits: Limits
    draws: np.ndarray

    @property
    def band(self) -> int:
        return int(self.limits.band(self.error.value))


@dataclass(frozen=True)
class Detection:
    tests: dict[tuple[str, int], Test]  # by index and column
    outcome: Outcome

    def positive(self, feeders: int) -> np.ndarray:
        return np.array([self.tests["fec", k].band == 2 for k in range(feeders)], bool)


def _series(inputs: CalibrationInputs, model: PeriodModel) -> list[Series]:
    """Unless given, a class of hours is a quarter of their spread. Finding it also compiles the kernels."""
    study, pilot, series = inputs.study, simulate_periods(model, inputs.rules.seed, 0, _PILOT_PERIODS), []
    stated = {"fec": study.class_width, "fic": 1.0, "dec": study.class_width_h, "dic": study.class_width_h}
    for index, values in pilot.items():
        observed = inputs.points if inputs.points and index in ("fic", "dic") else inputs.feeders
        for column, name in enumerate(observed.ids):
            if (record := observed.record(index, column)).size:
                # The interquartile range, as one long repair would swell a standard deviation.
                busy = values[values[:, column] > 0, column]
                spread = float(np.diff(np.quantile(busy, [0.25, 0.75]))[0]) if busy.size else 0.0
                series.append(Series(index, column, name, record, stated[index] or float(f"{spread / 4:.1g}") or 1.0))
    return series


def _summarise(series: list[Series], batch: int, arrays: Arrays, _first: int) -> Summary:
    counts = {s.name: ClassCounts(np.bincount(classify(arrays[s.index][:, s.column], s.width))) for s in series}
    return {"mean": moments(arrays["fec"], batch), **counts}


def _beta(summary: Summary) -> float:
    return worst_beta(summary["mean"].estimate)


def _draw(series: list[Series], laws: list[np.ndarray], seed: int, first: int, draws: int) -> Arrays:
    errors = [resample(p, p, s.record.size, seed, s.name, first, draws) for s, p in zip(series, laws, strict=True)]
    return {"error": np.array(errors).T}


def _resample(inputs: CalibrationInputs, series: list[Series], laws: list[np.ndarray], bench: Bench) -> np.ndarray:
    variable = Variable("error", {"series": len(series)}, "1", "intrinsic error of a record of the database", "float64")
    rows = min(block_rows(len(series), sum(s.record.size for s in series) / 10, 100), _MOST_DRAWS_PER_BLOCK)
    identity = salt(fingerprint(study=inputs.fingerprint, laws=laws), resample)  # more periods change the laws
    records = Records(bench.group("resampling"), "draw", rows, (variable,), identity)
    compute = partial(_draw, series, laws, inputs.rules.seed)
    compute(0, 1)  # so that workers find the kernel compiled
    job = Job(records, Stopping(inputs.rules.draws), compute, kept_whole, no_target)
    labels: dict[str, list[Any]] = {"series": [s.name for s in series], "class_width": [s.width for s in series]}
    outcome = bench.run(job, {name: ("series", values) for name, values in labels.items()})
    return np.concatenate(outcome.summary["error"])


def detect(inputs: CalibrationInputs, bench: Bench) -> Detection:
    rules, points = inputs.rules, inputs.points
    model = period_model(
        inputs.analysis, inputs.groups, rules.period_years, inputs.feeders.members, points.members if points else None
    )
    series = _series(inputs, model)
    summarise = partial(_summarise, series, model.model.batch)
    job = period_job(bench.group(""), model, rules.seed, inputs.fingerprint, inputs.study.stopping, summarise, _beta)
    labels = {"feeder": inputs.feeders.ids} | ({"load_point": points.ids} if points else {})
    outcome = bench.run(job, {name: (name, ids) for name, ids in labels.items()})

    laws, tests = [outcome.summary[s.name].probabilities for s in series], {}
    for s, p, draws in zip(series, laws, _resample(inputs, series, laws, bench).T, strict=True):
        error = sample_error(p, classify(s.record, s.width), outcome.rows)
        tests[s.index, s.column] = Test(
            s, p, error, limits(p, s.record.size, draws, rules.confidence, outcome.rows), draws
        )
    return Detection(tests, outcome)


def class_width(detection: Detection, index: str, feeder: int) -> float:
    test = detection.tests.get((index, feeder))
    return test.series.width if test else math.nan
