import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from gridrisk.reliability_core.distribution.analytical import expected_indices, in_weather, list_outages, with_planned
from gridrisk.reliability_core.distribution.faults import analyse_faults
from gridrisk.reliability_core.distribution.history import FAULT, fault_history
from gridrisk.reliability_core.distribution.interruptions import FORCED, NOTIFIED, PLANNED
from gridrisk.reliability_core.distribution.model import build_model
from gridrisk.reliability_core.distribution.network import Operation
from gridrisk.reliability_core.distribution.planned import Planned
from gridrisk.reliability_core.distribution.simulation import simulate, simulate_with_log
from gridrisk.reliability_core.distribution.weather import MONTH_DAYS, MONTH_ENDS_H, Storms, Weather, weather_spells
from gridrisk.reliability_core.estimates import moments
from gridrisk.reliability_core.laws import Law
from support import brute_force
from support.contracts import interruptions_of, logged
from support.networks import FEEDER, FEEDER_POINTS, SOURCE, Part, Point, build, random_network

SEASONS = (3, 2, 1, 1, 0, 0, 0, 1, 1, 1, 2, 4)
LINE = [SOURCE, Part("L", "line", "s", "a", 2.0, 3.0)]


def works(elements, per_year=1.0, hours=5.0, notified=True):
    same = np.ones(len(elements))
    return Planned(
        np.array(elements),
        per_year * same,
        hours * same,
        (0 * same).astype(int),
        same * notified > 0,
        (Law("constant"),),
    )


def assert_mean(samples, expected, batch=1):
    mean, error = moments(samples.reshape(len(samples), -1), batch).estimate
    assert (np.abs(mean - expected) <= 4 * error + 1e-12).all(), (mean, expected, error)


def slow_interruptions(parts, points, point, model, faults):
    """(start, end, cause) of one load point, from brute-force effects."""
    effects, merged = [brute_force.outage(parts, points, part, "network", "fixed")[point] for part in parts], []
    for time, repair_h, switching, mode in faults.tolist():
        mean_h, cause = effects[model.failures.modes["element"][mode]], model.causes[mode]
        if np.isnan(mean_h) or repair_h == 0 or (cause != FORCED and mean_h < np.inf):
            continue
        end = time + (repair_h if mean_h == np.inf else mean_h * switching)
        if not merged or time > merged[-1][1]:
            merged.append([time, end, cause])
        elif end > merged[-1][1]:
            merged[-1][1:] = end, PLANNED if merged[-1][2] == NOTIFIED != cause else merged[-1][2]
    return merged


@given(st.integers(0, 10**6), st.sampled_from([3.0, 200.0]), st.sampled_from([None, Law("weibull", 0.5)]))
def test_the_log_lists_exactly_the_interruptions_of_the_slow_way(seed, repair_h, failure):
    parts, points = random_network(seed, size=10, rate=3.0, repair_h=repair_h)
    weather, planned = (
        Weather(SEASONS, Storms(6, 50, 10, 2, 3, 0.5)),
        works([1, 2, 3, 4, 4], 3.0, 2 * repair_h, [1, 0, 1, 0, 1]),
    )
    model = build_model(analyse_faults(build(parts, points, failure), Operation()), weather=weather, planned=planned)
    arrays, log = logged(model, seed, 6)
    faults, start, until = np.empty(50_000, FAULT), -model.warm_up_h, 16 * 8760.0
    spells = weather_spells(weather.sky, seed, 0, start, until)
    faults = faults[
        : fault_history(model.failures, np.arange(model.failures.pools.size), seed, 0, start, until, faults, spells)
    ]
    for point, cohort in enumerate(model.cohort):
        slow = np.array(
            [row for row in slow_interruptions(parts, points, point, model, faults) if 0 <= row[0] < 6 * 8760]
        ).reshape(-1, 3)
        entries, hours = interruptions_of(log, cohort)
        began = entries["year"] * 8760.0 + entries["hour"]
        np.testing.assert_allclose(
            np.column_stack([began, began + hours, entries["cause"]])[np.argsort(began)], slow, atol=1e-7
        )
        assert np.array_equal(entries["storm"], spells["storm"][np.searchsorted(spells["end"], began)])
        np.testing.assert_allclose(np.bincount(entries["year"], hours, 6), arrays["dic"][:, cohort], rtol=2e-7)
    felt = faults[
        (model.failures.modes["repair_h"] > 0)[faults["mode"]] & (faults["time"] >= 0) & (faults["time"] < 6 * 8760)
    ]
    assert log.entries["occurrence"].sum() == felt.size


def test_neither_steps_nor_a_full_log_change_the_years():
    # Ten spurs behind a breaker whose faults nearly always overlap with a spur's, and so are listed one by one.
    parts = [*LINE, Part("M", "line", "a", "b", 50.0, 1.0)]
    parts += [
        p for n in "0123456789" for p in (Part(f"F{n}", "fuse", "b", n), Part(f"L{n}", "line", n, n * 2, 0.5, 2000.0))
    ]
    analysis = analyse_faults(build(parts, [Point(n, n * 2) for n in "0123456789"]), Operation())
    model = build_model(analysis, weather=Weather(SEASONS, Storms(6, 5, 10)))
    steps = [arrays["dic"] for arrays, _ in simulate_with_log(model, 1, 0, 130, 50, -1.0)]
    arrays, log = logged(model, 1, 130)
    assert log.entries.size > 2 * model.faults_per_year * 130 + 256  # more than there is room for at first
    assert interruptions_of(log, 0)[1].size == arrays["fic"][:, 0].sum()
    assert np.array_equal(np.vstack(steps), arrays["dic"])
    assert np.array_equal(np.vstack(steps), simulate(model, 1, 0, 130)["dic"])


def test_seasons_move_faults_between_months_and_add_none():
    parts = [SOURCE, Part("L", "line", "s", "a", 2.0, 0.001)]
    weather = Weather(SEASONS)
    entries = logged(
        build_model(analyse_faults(build(parts, [Point("P", "a")]), Operation()), weather=weather), 1, 20_000
    )[1].entries
    entries = entries[entries["occurrence"]]
    counts = np.bincount(12 * entries["year"] + np.searchsorted(MONTH_ENDS_H, entries["hour"]), minlength=240_000)
    assert_mean(counts.reshape(-1, 12).astype(float), 2 * MONTH_DAYS * SEASONS / (MONTH_DAYS @ SEASONS))


def test_an_element_in_storms_follows_its_markov_chain():
    """States: up in calm, up in a storm, and under a calm or a stormy repair in either weather."""
    storms, rate, repair_h = Storms(20, 60, 50, 4), 2 / 8760, 30.0
    begins, ends = 1 / (8760 / 20 - 60), 1 / 60
    chain = np.kron(np.eye(3), [[0, begins], [ends, 0]])
    chain[0, 2], chain[1, 5] = rate, 50 * rate
    chain[2, 0] = chain[3, 1] = 1 / repair_h
    chain[4, 0] = chain[5, 1] = 1 / (4 * repair_h)
    chain -= np.diag(chain.sum(axis=1))
    share = np.linalg.lstsq(np.vstack([chain.T, np.ones(6)]), np.eye(7)[6], rcond=None)[0]
    network = build([SOURCE, Part("L", "line", "s", "a", 2.0, repair_h)], [Point("P", "a")])
    arrays, _ = logged(build_model(analyse_faults(network, Operation()), weather=Weather(None, storms)), 1, 40_000)
    for years in (slice(None), slice(None, None, 50)):  # the first year of a span is like any other
        assert_mean(arrays["fic"][years], 8760 * rate * (share[0] + 50 * share[1]))
        assert_mean(arrays["dic"][years], 8760 * share[2:].sum())


def test_feeders_share_their_storms():
    parts = [SOURCE] + [
        p for n in "AB" for p in (Part(f"B{n}", "breaker", "s", n), Part(f"L{n}", "line", n, n * 2, 2.0, 1e-4))
    ]
    analysis = analyse_faults(build(parts, [Point(n, n * 2, feeder=n) for n in "AB"]), Operation())
    weather = Weather(None, Storms(3, 10, 500, emergency_share=0.25))
    arrays, log = logged(build_model(analysis, weather=weather), 1, 20_000)
    stormy, memory_h = weather.stormy, 10 * (1 - weather.stormy)
    variance_h = 2 * stormy * (1 - stormy) * memory_h * (8760 - memory_h)  # of a year's hours of storm
    deviations = arrays["fic"] - 2 * weather.mean_rate_factor
    assert_mean(deviations[:, 0] * deviations[:, 1], (2 * 499 / 8760) ** 2 * variance_h)
    decreed = log.entries[log.entries["decreed"] & log.entries["occurrence"]]
    assert_mean(np.bincount(decreed["year"], minlength=20_000).astype(float), 0.25 * 4 * 500 * stormy)


def test_planned_work_spares_those_who_can_be_switched_and_leaves_the_faults_as_they_were():
    analysis = analyse_faults(build(FEEDER, FEEDER_POINTS), Operation())
    plain, worked = build_model(analysis), build_model(analysis, planned=works([2], 2.0, 0.01))  # L1; far has a tie
    before, after = (logged(model, 1, 5000)[0]["fic"][:, model.cohort] for model in (plain, worked))
    assert np.array_equal(before[:, 1], after[:, 1])
    assert_mean((after - before)[:, [0, 2]], 2.0)


@pytest.mark.parametrize("restoration", ["fixed", "race", "none"])
def test_the_analytical_method_agrees_while_overlaps_are_rare(restoration):
    parts = [part._replace(repair_time_h=part.repair_time_h / 1000, switching_time_h=0.002) for part in FEEDER]
    analysis = analyse_faults(build(parts, FEEDER_POINTS), Operation(restoration=restoration))
    weather, planned = Weather(SEASONS, Storms(10, 40, 15, 3, 2)), works([2, 3, 6], 0.3, 0.005)
    model = build_model(analysis, weather=weather, planned=planned)
    exact = expected_indices(with_planned(in_weather(list_outages(analysis), weather), analysis, planned))
    arrays, _ = logged(model, 1, 30_000)
    assert_mean(arrays["fic"][:, model.cohort], exact.fic)
    assert_mean(arrays["dic"][:, model.cohort], exact.dic)


def test_a_fault_during_work_on_the_parallel_line_interrupts():
    parts = [SOURCE, Part("A", "line", "s", "t", 0.0), Part("B", "line", "s", "t", 5.0, 40.0)]
    model = build_model(analyse_faults(build(parts, [Point("P", "t")]), Operation()), planned=works([1], 4.0, 100.0))
    arrays, log = logged(model, 1, 20_000)
    assert_mean(arrays["dic"], 8760 * (400 / 9160) * (200 / 8960))
    assert interruptions_of(log, 0)[1].sum() == pytest.approx(arrays["dic"].sum(dtype=float))
