from itertools import product

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from gridrisk.reliability_core import LimitError
from gridrisk.reliability_core.distribution.analytical import expected_indices, list_outages
from gridrisk.reliability_core.distribution.costs import CostCurve
from gridrisk.reliability_core.distribution.faults import analyse_faults
from gridrisk.reliability_core.distribution.history import FAULT, fault_history
from gridrisk.reliability_core.distribution.model import build_model
from gridrisk.reliability_core.distribution.network import Operation
from gridrisk.reliability_core.distribution.simulation import simulate
from gridrisk.reliability_core.estimates import moments
from gridrisk.reliability_core.laws import Law
from support import brute_force
from support.networks import FEEDER, FEEDER_POINTS, SOURCE, Part, Point, bridge, build, random_network

COST = CostCurve(np.array([0.5, 3.3, 40.0]), np.array([[1.0, 5.0, 9.0], [2.0, 3.0, 4.0], [0.5, 8.0, 1.0]]))
DAY = np.array([1.0, 3.0, 2.0, 0.0])
SHAPED = [Law("weibull", 0.4), Law("lognormal", 1.2), Law("gamma", 1.5), Law("normal", 0.3), Law("constant")]


def model_of(parts, points, laws=None, **operation):
    return build_model(analyse_faults(build(parts, points, **(laws or {})), Operation(**operation)))


def years_of(model, years, seed=1):
    return {
        name: values[:, model.cohort] for name, values in simulate(model, seed, 0, years).items() if name != "durations"
    }


def assert_mean(samples, expected, batch=1):
    mean, error = moments(samples.reshape(len(samples), -1), batch).estimate
    assert (np.abs(mean - expected) <= 4 * error + 1e-12).all(), (mean, expected, error)


def energy(start, end):
    """Of the curve DAY in steps of 6 h, scaled to a mean of 1."""
    steps = np.arange(start // 6, end // 6 + 1)
    return ((np.minimum(end, 6 * steps + 6) - np.maximum(start, 6 * steps)) * DAY[steps.astype(int) % 4]).sum() / 1.5


def slow_years(parts, points, model, operation, seed, years):
    """The same faults, booked one load point at a time from brute-force effects."""
    faults = np.empty(100_000, FAULT)
    pools, warm_up_h = np.arange(model.failures.pools.size), 40 * model.slowest_switching_h
    faults = faults[: fault_history(model.failures, pools, seed, 0, -warm_up_h, (years + 20) * 8760.0, faults)]
    effects = [brute_force.outage(parts, points, part, operation.ties, operation.restoration) for part in parts]
    booked = {
        name: np.zeros((years, len(points))) for name in ("fic", "dic", "dmic", "maifi", "energy_per_kw", "cost_per_kw")
    }
    durations = [[] for _ in points]
    for k, point in enumerate(points):
        spans, blinks = [], []
        for time, repair_h, switching, mode in faults.tolist():
            mean_h = effects[model.failures.modes["element"][mode]][k]
            hours = repair_h if mean_h == np.inf else mean_h * switching
            hours = min(hours, repair_h) if operation.restoration == "race" else hours
            dark = spans and time <= spans[-1][1]
            if np.isnan(mean_h):
                continue
            if repair_h == 0:
                blinks += [] if dark else [time]
            elif dark:
                spans[-1][1] = max(spans[-1][1], time + hours)
            else:
                spans.append([time, time + hours])
        blinks += [start for start, end in spans if end - start < operation.min_duration_h]
        for time in (time for time in blinks if 0 <= time < years * 8760):
            booked["maifi"][int(time // 8760), k] += 1
        for start, end in spans:
            if 0 <= start < years * 8760 and (hours := end - start) >= operation.min_duration_h:
                at = int(start // 8760), k
                price = sum(
                    s * np.interp(hours, COST.duration_h, c) for s, c in zip(point[5:], COST.per_kwh.T, strict=True)
                )
                booked["fic"][at] += 1
                booked["dic"][at] += hours
                booked["dmic"][at] = max(booked["dmic"][at], hours)
                booked["energy_per_kw"][at] += energy(start, end)
                booked["cost_per_kw"][at] += energy(start, end) * price
                durations[k].append(hours)
    return booked, durations


@given(
    st.integers(0, 10**6),
    st.sampled_from(["fixed", "race", "none"]),
    st.sampled_from([3.0, 300.0]),
    st.sampled_from([0.0, 0.8]),
    st.sampled_from([None, Law("weibull", 0.5)]),
)
def test_the_kernel_books_exactly_what_the_slow_way_does(seed, restoration, repair_h, least_h, failure):
    parts, points = random_network(seed, size=14, rate=3.0, repair_h=repair_h)
    operation = Operation("network", restoration, min_duration_h=least_h)
    model = build_model(analyse_faults(build(parts, points, failure), operation), COST, (DAY, 6.0), [2.4])
    fast, (slow, durations) = (
        simulate(model, seed, 0, 8),
        slow_years(parts, points, model, operation, seed, 8),
    )
    for name in model.quantities:
        np.testing.assert_allclose(fast[name][:, model.cohort], slow[name], rtol=2e-7, atol=1e-7, err_msg=name)
    edges = [-1, *model.rules.bins["edge_h"]]
    assert fast["durations"][model.cohort].tolist() == [np.histogram(own, edges)[0].tolist() for own in durations]


@given(st.integers(0, 10**6), st.integers(0, 2), st.integers(1, 99))
def test_years_do_not_depend_on_how_they_are_split(seed, loops, shorter):
    model = model_of(*random_network(seed, size=12, loops=loops, rate=2.0, repair_h=100.0))
    whole, first, rest = simulate(model, 1, 0, 120), simulate(model, 1, 0, 50), simulate(model, 1, 50, 70)
    assert np.array_equal(whole["durations"], first["durations"] + rest["durations"])
    for name in model.quantities:
        assert np.array_equal(whole[name], np.vstack([first[name], rest[name]]))
        assert np.array_equal(whole[name][:shorter], simulate(model, 1, 0, shorter)[name])


@given(st.integers(0, 10**6))
def test_the_order_of_the_rows_does_not_change_the_history(seed):
    parts, points = random_network(seed)
    forward, backward = (years_of(model_of(rows, points), 20)["fic"] for rows in (parts, parts[::-1]))
    assert np.array_equal(forward, backward)


@pytest.mark.parametrize("law", [Law(), *SHAPED], ids=str)
def test_the_first_year_of_a_span_is_as_stationary_as_the_last(law):
    """One element, down a third of the time for most of a year: any start-up bias is glaring."""
    parts, points = [SOURCE, Part("L", "line", "s", "t", 0.5, 8000.0)], [Point("P", "t")]
    model = model_of(parts, points, {"failure": law, "repair": law})
    years = years_of(model, 20_000 * model.span)
    frequency = 8760 / (17_520 + 8000)
    for year in (0, 1, model.span - 1):
        assert_mean(years["fic"][year :: model.span], frequency)
        assert_mean(years["dic"][year :: model.span], frequency * 8000)


def test_switching_that_outlasts_its_repair_is_stationary_too():
    parts = [SOURCE, Part("W", "switch", "s", "a"), Part("L", "line", "a", "b", 2.0, 1e-6, 4000.0)]
    fic = years_of(model_of(parts, [Point("P", "s")]), 1_000_000)["fic"]
    assert_mean(fic[::50], 2 * np.exp(-2 * 4000 / 8760))  # busy periods of an M/M/∞ queue


def test_overlaps_merge_as_in_a_series_system():
    rates, hours = np.array([6.0, 9.0]), np.array([300.0, 100.0])
    parts = [
        SOURCE,
        Part("A", "line", "s", "m", rates[0], hours[0]),
        Part("B", "line", "m", "t", rates[1], hours[1]),
    ]
    years, up = years_of(model_of(parts, [Point("P", "t")]), 100_000), (8760 / (8760 + rates * hours)).prod()
    assert_mean(years["fic"], up * rates.sum(), 50)
    assert_mean(years["dic"], 8760 * (1 - up), 50)


@pytest.mark.parametrize("law", [Law(), *SHAPED], ids=str)
@pytest.mark.parametrize("restoration", ["fixed", "race"])
def test_rare_faults_match_the_analytical_method_under_every_law(law, restoration):
    parts = [part._replace(momentary_rate_per_yr=part.failure_rate_per_yr / 2) for part in FEEDER]
    network = build(parts, FEEDER_POINTS, failure=law, repair=law, switching=law)
    analysis = analyse_faults(network, Operation(restoration=restoration, min_duration_h=1.0))
    model, expected = build_model(analysis), expected_indices(list_outages(analysis))
    years = years_of(model, 100_000)
    for name in ("fic", "dic", "maifi"):
        assert_mean(years[name], getattr(expected, name), model.batch)


def test_errors_allow_for_correlation_between_the_years_of_ageing_elements():
    model = model_of([SOURCE, Part("L", "line", "s", "t", 0.3)], [Point("P", "t")], {"failure": Law("gamma", 3.0)})
    runs = years_of(model, 400 * 1000)["fic"].reshape(400, 1000).T
    mean, error = moments(runs, model.batch).estimate
    # The spread of 400 runs is itself known to 1/√800.
    assert abs(np.sqrt((error**2).mean()) / mean.std(ddof=1) - 1) < 4 / np.sqrt(800)
    assert moments(runs).estimate.std_error.mean() < 0.8 * mean.std(ddof=1)


@pytest.mark.parametrize("failure", [None, Law("weibull", 0.5)], ids=str)
def test_feeders_share_the_history_of_their_busbar_and_nothing_else(failure):
    def years(busbar_rate, line_rate, other_rate):
        parts = [SOURCE, Part("BUS", "busbar", "s", "m", busbar_rate)]
        for side, rate in (("a", line_rate), ("b", other_rate)):
            parts += [
                Part(f"B{side}", "breaker", "m", side),
                Part(f"L{side}", "line", side, f"{side}2", rate),
            ]
        return years_of(model_of(parts, [Point("A", "a2"), Point("B", "b2")], {"failure": failure}), 20_000)

    shared, mixed = years(1.0, 0, 0)["dic"], years(1.0, 1.0, 1.0)["fic"]
    assert shared.any() and np.array_equal(shared[:, 0], shared[:, 1])
    assert np.array_equal(mixed[:, 0], years(1.0, 1.0, 7.0)["fic"][:, 0])
    apart = years(0, 1.0, 1.0)["fic"]
    assert_mean((apart[:, 0] - apart[:, 0].mean()) * (apart[:, 1] - apart[:, 1].mean()), 0, 10)


def exact_by_states(parts, points):
    """Frequency and hours without any path, summed over every state of the elements."""
    failing = [part for part in parts if part.failure_rate_per_yr]
    down = np.array([part.failure_rate_per_yr * part.repair_time_h for part in failing])
    down /= 8760 + down

    def dark(out):
        live = brute_force.fed([part for part in parts if part not in out], "none")
        return np.array([point.bus not in live for point in points])

    fic, dic = np.zeros((2, len(points)))
    for state in product([False, True], repeat=len(failing)):
        out = [part for part, is_down in zip(failing, state, strict=True) if is_down]
        chance, now = np.where(state, down, 1 - down).prod(), dark(out)
        dic += 8760 * chance * now
        fic += chance * sum(part.failure_rate_per_yr * (dark([*out, part]) & ~now) for part in failing)
    return fic, dic


@pytest.mark.parametrize("repair", [None, Law("lognormal", 0.7)], ids=str)
def test_a_stressed_mesh_matches_the_sum_over_its_states(repair):
    parts = [*bridge(8.0, 300.0), Part("F", "fuse", "t", "w"), Part("G", "line", "w", "x", 3.0, 200.0)]
    parts += [Part(name, "line", "v", "y", 5.0, 400.0) for name in "HI"]
    points = [Point(bus, bus) for bus in "utxy"]
    years, (fic, dic) = (
        years_of(model_of(parts, points, {"repair": repair}), 20_000),
        exact_by_states(parts, points),
    )
    assert_mean(years["fic"], fic, 50)
    assert_mean(years["dic"], dic, 50)


@pytest.mark.parametrize("switching", ["failed_element", "device"])
@pytest.mark.parametrize("restoration", ["fixed", "race", "none"])
def test_a_mesh_with_a_tie_matches_its_cut_sets(restoration, switching):
    parts = [SOURCE, Part("A", "line", "s", "t", 3.0, 6.0, 0.5), Part("B", "line", "s", "t", 2.0, 12.0, 3.0)]
    parts.append(Part("T", "tie", "t", "", switching_time_h=2.0))
    analysis = analyse_faults(build(parts, [Point("P", "t")]), Operation(restoration=restoration, switching=switching))
    years, expected = years_of(build_model(analysis), 500_000), expected_indices(list_outages(analysis, 2))
    assert_mean(years["fic"], expected.fic)
    assert_mean(years["dic"], expected.dic)


def test_a_network_that_never_fails_gives_zeros():
    assert not years_of(model_of([SOURCE], [Point("P", "s")]), 60)["dic"].any()


def test_a_load_point_that_is_almost_never_supplied_is_refused():
    parts = [Part(f"L{k}", "line", f"n{k}", f"n{k + 1}", 100.0, 87.6) for k in range(20)]
    with pytest.raises(LimitError, match="almost never supplied"):
        simulate(model_of([Part("S", "source", "", "n0"), *parts], [Point("P", "n20")]), 1, 0, 5000)
