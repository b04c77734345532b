from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import poisson

from gridrisk.reliability_core.calibration.counts import expected_faults, zone_tree
from gridrisk.reliability_core.calibration.feeders import FeederFaults, group_means, scaled
from gridrisk.reliability_core.calibration.intrinsic import classify, mean_error, resample, sample_error
from gridrisk.reliability_core.calibration.moments import estimate_factor, holm, mean_test
from gridrisk.reliability_core.calibration.periods import period_model, simulate_periods
from gridrisk.reliability_core.calibration.poisson import fec_law
from gridrisk.reliability_core.calibration.repairs import factor_error, residual_test, residuals
from gridrisk.reliability_core.calibration.sensitivity import Status, solve
from gridrisk.reliability_core.calibration.strategies import Population, fitness, self_adaptive
from gridrisk.reliability_core.calibration.zones import PointRecords, Prior, locate
from gridrisk.reliability_core.distribution.network import Operation
from gridrisk.reliability_core.generators import generator
from gridrisk.reliability_core.search import Archive
from support.calibration import SECTIONS, SEVEN_LINES, network, records, trial

LAWS = (
    st.lists(st.integers(0, 50), min_size=1, max_size=12).filter(any).map(lambda counts: np.array(counts) / sum(counts))
)


@given(LAWS, st.integers(1, 200))
def test_resampling_agrees_with_the_closed_form_and_with_numpy(p, size):
    errors = resample(p, p, size, 1, "x", 0, 4000)
    twin = np.abs(np.random.default_rng(1).multinomial(size, p, 4000) / size - p).sum(axis=1)
    for found in (errors, twin):
        assert found.mean() == pytest.approx(mean_error(p, size).value, abs=4.5 * found.std() / np.sqrt(4000) + 1e-12)
    assert np.array_equal(resample(p, p, size, 1, "x", 3000, 10), errors[3000:3010])


def test_the_error_counts_classes_that_either_side_lacks():
    assert sample_error(np.array([0.5, 0.5]), np.array([0, 0, 0, 7])).value == pytest.approx(0.25 + 0.5 + 0.25)
    assert list(classify(np.array([0.04, 0.05, 0.35, 1.0], np.float32), 0.1)) == [0, 1, 4, 10]


def test_stated_errors_match_the_spread_between_simulations():
    rng, p, classes = np.random.default_rng(1), np.array([0.62, 0.23, 0.12, 0.03]), np.array([0, 0, 1, 1, 1, 3])
    estimates = rng.multinomial(5000, p, 800) / 5000
    for measure in (lambda q: mean_error(q, 10, 5000), lambda q: sample_error(q, classes, 5000)):
        assert np.std([measure(q).value for q in estimates]) == pytest.approx(
            measure(p).std_error, rel=4 / np.sqrt(1600)
        )


@given(
    st.lists(st.tuples(st.integers(1, 5000), st.floats(0.001, 20)), min_size=1, max_size=6),
    st.sampled_from([1 / 12, 1, 500]),
)
def test_the_lattice_has_the_poisson_sums_mean_and_variance(parts, years):
    customers, rate = np.array(parts).T
    faults = FeederFaults(np.arange(rate.size), customers, rate, np.ones(rate.size, bool), 5000.0)
    law = fec_law(faults, 2.0, years)
    mean = law.values @ law.mass
    assert mean == pytest.approx(2 * years * faults.cumulant(1)[1], rel=1e-5)
    assert (law.values - mean) ** 2 @ law.mass == pytest.approx(2 * years * faults.cumulant(2)[1], rel=0.02)


def test_where_every_fault_trips_the_feeder_the_mean_test_is_poissons():
    faults = trial("papagaios").faults
    assert mean_test(faults, 21.0, 10) == pytest.approx(2 * poisson.sf(209, 10 * faults.rate.sum()))
    assert list(holm(np.array([0.04, np.nan, 0.01, 0.03]))) == pytest.approx([0.06, np.nan, 0.03, 0.06], nan_ok=True)


@pytest.mark.parametrize(
    ("name", "altered", "true", "years"),
    [
        ("rbts_bus2", SECTIONS, 5, 10),
        ("rbts_bus2", SECTIONS, 5, 1000),
        ("rbts_bus2", "", 2, 10),
        ("papagaios", SEVEN_LINES, 3, 10),
        ("papagaios", SEVEN_LINES, 5, 10),
        ("papagaios", "", 0.5, 3),
    ],
)
def test_the_default_estimator_is_unbiased_and_its_interval_covers(name, altered, true, years):
    faults = trial(name, 0, altered).faults
    fit = estimate_factor(faults, records(faults, true, (20_000,), np.random.default_rng(1), years) / years, years, 0.9)
    assert abs(fit.value.mean() / true - 1) < 0.02
    assert 0.87 <= np.mean((fit.low <= true) & (true <= fit.high)) <= 0.93


@pytest.mark.parametrize("name", ["rbts_bus2", "papagaios"])
def test_a_sound_network_seldom_raises_an_alarm(name):
    # Chronological records, with the overlaps and the shared busbar that the test leaves out.
    means = (
        simulate_periods(period_model(*network(name), 1.0, np.arange(4)), 3, 0, 50_000)["fec"]
        .reshape(-1, 10, 4)
        .mean(axis=1)
    )
    p_values = np.column_stack([mean_test(trial(name, k).faults, means[:, k], 10) for k in range(4)])
    assert 0.04 < np.mean([holm(row).min() <= 0.1 for row in p_values]) <= 0.12


def test_a_repair_factors_error_and_test_hold_over_many_records():
    analysis, groups = network("papagaios")
    analysis = scaled(replace(analysis, operation=Operation(restoration="none")))
    years = simulate_periods(period_model(analysis, groups, 1.0, np.array([0])), 1, 0, 20_000)
    fec, dec, means = years["fec"][:, 0], years["dec"][:, 0], group_means(analysis, groups, np.array([0]))
    hours = (means.dic / means.fic).item()  # every fault keeps everyone out for its repair
    own = residuals(fec[:10_000], dec[:10_000], hours)
    fec, dec = (values[10_000:].reshape(-1, 10).mean(axis=1) for values in (fec, dec))
    factors = dec / fec / hours
    assert abs(factors.mean() - 1) < 0.02
    assert factors.std() == pytest.approx(factor_error(own, 10, means.dic.item()), rel=4 / np.sqrt(2000))
    alarms = [residual_test(own, gap, 10, 1000, np.random.default_rng(1)) <= 0.1 for gap in dec - hours * fec]
    assert np.mean(alarms) == pytest.approx(0.1, abs=4 * 0.3 * np.sqrt(2 / 1000))


def test_simulated_months_are_twelfths_of_a_year():
    model = period_model(*network("rbts_bus2"), 1 / 12, np.arange(4))
    months, means = simulate_periods(model, 1, 0, 600_000), group_means(*network("rbts_bus2"), np.arange(4))
    for values, mean in ((months["fec"], means.fic), (months["dec"], means.dic)):
        assert (np.abs(values.mean(axis=0, dtype=float) - mean / 12) < 4 * values.std(axis=0) / np.sqrt(600_000)).all()


def test_the_shortcut_and_the_simulator_give_the_same_classes():
    exact, simulated = (
        trial("rbts_bus2", 0, SECTIONS, chronological=flag).probabilities(3.0)[:25] for flag in (False, True)
    )
    assert (np.abs(exact - simulated) <= 4 * np.sqrt(exact / 20_000) + 1e-3).all()  # overlaps move a few years


def test_newton_steps_say_why_they_fail():
    found = solve(lambda m: np.array([1, 1, 1, 0, 1]) * m / (m + 1) + 1, np.array([1.1, 0.5, 3.0, 2.0, np.nan]))
    assert found.factor[0] == pytest.approx(1 / 9) and np.isnan(found.factor[1:]).all()
    assert list(found.status) == [Status.SOLVED, Status.NEGATIVE, Status.UNREACHED, Status.SINGULAR, Status.NO_TARGET]


@pytest.mark.parametrize("keep_parents", [True, False])
def test_the_population_crosses_the_plateau_and_shortens_its_step(keep_parents):
    own = trial("papagaios", 0, SEVEN_LINES, draws=1000)
    record = records(own.faults, 8, (100,), np.random.default_rng(1))
    archive = Archive(lambda members, best: fitness(own, record, members, best))
    path = self_adaptive(archive, Population(3, 12, keep_parents, 20), generator(1, "calibration x", 0))
    (best,) = archive.best(1)
    assert best.fitness.violation == 0 and np.exp(best.genes[0]) == pytest.approx(8, rel=0.06)
    assert path[-1, 1] < 0.5


def test_a_zone_whose_faults_can_be_counted_gets_the_gamma_posterior():
    faults, fic = trial("papagaios").faults, np.array([[25.0] * 4 + [np.nan]] * 2)
    seen = PointRecords(np.array([0, 5]), fic, fic * np.nan, 1.0)
    zones = locate(network("papagaios")[0], faults, seen, Prior(1.2, 1.0, 2.0), 0.9)
    shape, rate = 2 + 100, 2 / 1.2 + 4 * faults.rate.sum()
    assert [zones.rate.value.item(), zones.rate.std_error.item()] == pytest.approx(
        [shape / rate, np.sqrt(shape) / rate], rel=1e-4
    )


@given(st.lists(st.floats(0.1, 2), min_size=3, max_size=3), st.integers(0, 4), st.integers(0, 4))
def test_the_tree_agrees_with_summing_over_the_trunks_faults(means, left, right):
    fic = np.array([[left, 2.0], [right, np.nan]])
    tree = zone_tree(np.array([[1, 1], [1, 0], [0, 1]], bool), fic, 4.0)
    likelihood, faults = expected_faults(tree, np.array(means))
    trunk = np.arange(5)
    both = poisson.pmf(trunk, means[0]) * poisson.pmf(left - trunk, means[1]) * poisson.pmf(right - trunk, means[2])
    assert likelihood == pytest.approx(np.log(both.sum() * poisson.pmf(2, means[0] + means[1])), abs=1e-3)
    assert faults[0] == pytest.approx(trunk @ both / both.sum() + 2 * means[0] / (means[0] + means[1]), abs=1e-3)


def test_an_altered_lateral_is_told_from_its_trunk_through_gaps():
    analysis, groups = network("rbts_bus2")
    lateral, points = analysis.network.elements.ids == "LT002", np.flatnonzero(groups.feeder == 0)
    truth = scaled(analysis, np.where(lateral, 8.0, 1.0), np.where(lateral, 3.0, 1.0))
    years = simulate_periods(period_model(truth, groups, 1.0, np.arange(1), points), 1, 0, 2000)
    gaps = np.where(np.random.default_rng(1).random((points.size, 2000)) < 0.2, np.nan, 1.0)
    seen = PointRecords(points, years["fic"].T * gaps, years["dic"].T * gaps, 1.0)
    zones = locate(analysis, trial("rbts_bus2").faults, seen, Prior(1.3, 1.0, 2.0), 0.9)
    altered = np.array([lateral[elements].any() for elements in zones.elements])
    assert altered.size == 8
    for fitted, true in ((zones.rate, 8.0), (zones.repair, 3.0)):
        assert (np.abs(fitted.value - np.where(altered, true, 1.0)) < 4 * fitted.std_error).all()
    assert zones.rate.low[altered] > zones.rate.high[~altered].max()


@pytest.mark.parametrize(("size", "years", "width"), [(2, 1.0, 0.1), (10, 1.0, 0.1), (10, 1.0, 5.0), (36, 1 / 12, 0.1)])
def test_a_record_called_far_off_tests_positive(size, years, width):
    own = trial("papagaios", 3, width=width, draws=500, years=years)
    record = records(own.faults, 3.0, (size,), np.random.default_rng(size), years)
    far = [factor for factor in np.geomspace(0.01, 60, 40) if own.far_off(factor, record)]
    assert far and not own.far_off(3.0, record)
    for factor in far:
        error, limits = own.verdict(factor, record)
        assert limits.band(error.value) == 2
