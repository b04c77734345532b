"""The thesis's figures, and those of an independent calculation of its methods."""

from functools import cache, partial

import numpy as np
import pandas as pd
import pytest
from scipy.stats import binom

from gridrisk.reliability_core.calibration.intrinsic import classify, resample, sample_error, surely_positive
from gridrisk.reliability_core.calibration.moments import estimate_factor
from gridrisk.reliability_core.calibration.periods import period_model, simulate_periods
from gridrisk.reliability_core.calibration.strategies import walk
from support.calibration import SECTIONS, SEVEN_LINES, network, records, trial
from support.runs import ROOT

WIDTH = {"rbts_bus2": 0.034, "papagaios": 0.1}
# Of the mean and the threshold, by feeder. The thesis does not state its classes, on which both depend.
TOLERANCE = {
    "rbts_bus2": [(0.07, 0.07), (0.015, 0.03), (0.07, 0.07), (0.07, 0.07)],
    "papagaios": [(0.015, 0.03), (0.13, 0.13), (0.015, 0.03), (0.03, 0.03)],
}


def published(table):
    tables = {
        name: pd.read_csv(ROOT / f"tests/data/calibration/{name}_{table}.csv")
        .astype(object)
        .map(lambda cell: "" if pd.isna(cell) else cell)
        for name in WIDTH
    }
    return [
        pytest.param(name, int(row.feeder[1]) - 1, row, id=f"{name} row {row.Index}")
        for name, rows in tables.items()
        for row in rows.itertuples()
    ]


@cache
def simulated_fec(name):
    return simulate_periods(period_model(*network(name), 1.0, np.arange(4)), 1, 0, 200_000)["fec"]


@pytest.mark.parametrize(("name", "feeder", "row"), published("intrinsic_error"))
def test_mean_error_and_threshold(name, feeder, row):
    p = np.bincount(classify(simulated_fec(name)[:, feeder], WIDTH[name])) / 200_000
    limits = trial(name, feeder).limits(p, row.sample_size)
    assert limits.mean.value == pytest.approx(row.mean_error, rel=TOLERANCE[name][feeder][0])
    assert limits.threshold.value == pytest.approx(row.threshold_90, rel=TOLERANCE[name][feeder][1])
    assert limits.coverage.value >= 0.9


@pytest.mark.parametrize("name", WIDTH)
def test_false_alarms_on_chronological_records_as_a_file_would_hold_them(name):
    fresh = simulate_periods(period_model(*network(name), 1.0, np.arange(4)), 2, 0, 20_000)["fec"].round(4)
    for feeder in range(4):
        p = np.bincount(classify(simulated_fec(name)[:, feeder], WIDTH[name])) / 200_000
        errors = [sample_error(p, own).value for own in classify(fresh[:, feeder], WIDTH[name]).reshape(-1, 10)]
        limits = trial(name, feeder).limits(p, 10)
        assert 0.07 <= 1 - limits.coverage.value <= 0.12
        assert np.mean(limits.band(np.array(errors)) == 2) == pytest.approx(
            1 - limits.coverage.value, abs=4 * 0.3 / np.sqrt(2000)
        )


@pytest.mark.parametrize(("name", "feeder", "row"), published("detection"))
def test_published_samples_are_likely_draws(name, feeder, row):
    own = trial(name, feeder, row.altered_elements, WIDTH[name])
    p = own.probabilities(1.0)
    errors = resample(own.probabilities(row.true_factor), p, row.sample_size, 2, "records", 0, 3000)
    low, high = np.quantile(errors, [0.005, 0.995])
    assert low - 0.03 <= row.sample_error <= high + 0.03
    power = np.mean(own.limits(p, row.sample_size).band(errors) == 2)
    if row.true_factor == 1:
        assert 0.07 <= power <= 0.12
    if row.positives_in_10_samples != "":
        fewest, most = binom.interval(0.99, 10, power)
        assert fewest <= row.positives_in_10_samples <= most


@pytest.mark.parametrize(
    ("name", "altered", "factor", "size", "intrinsic", "mean_test"),
    [
        ("rbts_bus2", "LT001", 1, 10, 0.08, 0.09),
        ("rbts_bus2", "LT001", 3, 10, 0.17, 0.19),
        ("rbts_bus2", "LT001", 3, 100, 0.49, 0.63),
        ("rbts_bus2", "LT001", 3, 1000, 1.00, 1.00),
        ("rbts_bus2", "LT001", 10, 10, 0.64, 0.75),
        ("rbts_bus2", "LT001 LT004 LT007", 6, 10, 0.89, 0.95),
        ("rbts_bus2", SECTIONS, 5, 10, 0.89, 0.95),
        ("papagaios", SEVEN_LINES, 1, 10, 0.10, 0.10),
        ("papagaios", SEVEN_LINES, 0.75, 10, 0.20, 0.61),
        ("papagaios", SEVEN_LINES, 1.25, 10, 0.24, 0.58),
        ("papagaios", SEVEN_LINES, 1.5, 10, 0.65, 0.98),
        ("papagaios", "LD0001 LD0002 LD0003 LD0004", 3, 10, 0.99, 1.00),
    ],
)
def test_power_of_both_tests(name, altered, factor, size, intrinsic, mean_test):
    shares, power = trial(name, 0, altered, 0.04 if name == "rbts_bus2" else 0.1).evaluate(factor, 1.0, size, 3000)
    for ours, theirs, samples in ((shares[2].value, intrinsic, 2), (power, mean_test, 1)):
        # Four standard errors of 3,000 records, on each side that sampled, and the reference's rounding.
        assert ours == pytest.approx(theirs, abs=4 * np.sqrt(samples * theirs * (1 - theirs) / 3000) + 0.005)


def test_power_against_lower_rates_turns_on_a_tie():
    # Ten quiet years all have one error, and 89.9 % of sound records lie below it: a threshold from 20,000
    # draws falls on either side. The reference's 0.12 counts such records as positive.
    own = trial("rbts_bus2", 0, SECTIONS, 0.04)
    p = own.probabilities(1.0)
    quiet = sample_error(p, np.zeros(10, int)).value - 1e-9
    assert np.mean(resample(p, p, 10, 1, "sound", 0, 20_000) < quiet) == pytest.approx(
        0.9, abs=4 * 0.3 / np.sqrt(20_000)
    )
    power = np.mean(resample(own.probabilities(0.2), p, 10, 1, "records", 0, 3000) > quiet)
    assert power == pytest.approx(0.12, abs=4 * np.sqrt(2 * 0.12 * 0.88 / 3000))
    assert own.evaluate(0.2, 1.0, 10, 10)[1] == pytest.approx(0.21, abs=4 * np.sqrt(0.21 * 0.79 / 3000))


@pytest.mark.parametrize(
    ("name", "altered", "true", "size", "walked", "walk_rms", "moment_rms", "thesis"),
    [
        ("rbts_bus2", SECTIONS, 5, 10, 2.98, 0.50, 0.31, 6.99),
        ("rbts_bus2", SECTIONS, 5, 1000, 4.96, 0.061, 0.033, 5.29),
        ("papagaios", SEVEN_LINES, 3, 10, 2.75, 0.14, 0.062, 2.78),
        ("papagaios", SEVEN_LINES, 5, 10, 4.64, 0.11, 0.048, 5.79),
    ],
)
def test_the_walk_is_biased_and_the_estimator_is_not(name, altered, true, size, walked, walk_rms, moment_rms, thesis):
    rbts, rng = name == "rbts_bus2", np.random.default_rng(1)
    own = trial(name, 0, altered, 0.04 if rbts else 0.1, draws=2000)
    law = cache(own.probabilities)
    limits = cache(lambda factor: own.limits(law(factor), size))

    def accepts(classes, factor):
        factor = round(factor if factor < 3 * true else 3 * true, 1 + (size > 10))  # fewer thresholds to find
        p = law(factor)
        return (
            not (size > 10 and surely_positive(p, classes, 0.9))
            and limits(factor).band(sample_error(p, classes).value) < 2
        )

    samples = records(own.faults, true, (200, size), rng)
    tests = [cache(partial(accepts, classify(sample, own.widths["fec"]))) for sample in samples]
    walks = [([1.0], True) if test(1.0) else walk(test, 1.0 if rbts else 0.5, 300, rng) for test in tests]
    ends = np.array([path[-1] for path, converged in walks if converged])
    assert ends.mean() == pytest.approx(walked, abs=4 * ends.std() * np.sqrt(1 / ends.size + 1 / 400))
    estimates = estimate_factor(own.faults, samples.mean(axis=1), size, 0.9).value
    for found, rms in ((ends, walk_rms), (estimates, moment_rms)):
        assert np.sqrt(np.mean((found / true - 1) ** 2)) == pytest.approx(rms, rel=4 * np.sqrt(1 / 400 + 1 / 800))
    # The thesis's one draw is inside the median accepted range, so about half of the records or more accept it.
    assert np.mean([test(thesis) for test in tests]) > 0.5 - 4 * np.sqrt(0.25 / 200)


@pytest.mark.parametrize(
    ("true", "size", "accepted", "rejected"),
    [(5, 10, (5, 6), (1,)), (5, 1000, (5,), (4, 6)), (6, 10, (5, 9), (1,)), (6, 1000, (6,), (5, 7))],
)
def test_the_published_sweeps(true, size, accepted, rejected):
    own = trial("rbts_bus2", 0, SECTIONS, 0.034, draws=3000)
    for factor in (*accepted, *rejected):
        assert (own.evaluate(true, factor, size, 1000)[0][2].value < 0.5) == (factor in accepted)
