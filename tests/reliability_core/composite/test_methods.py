"""Every method against the definitions, summed over the whole Markov chain of a small system."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from gridrisk.reliability_core.composite.convolution import convolve
from gridrisk.reliability_core.composite.curtailment import dc_network
from gridrisk.reliability_core.composite.draws import Sampler, Source
from gridrisk.reliability_core.composite.enumeration import Limits, enumerate_block, enumeration
from gridrisk.reliability_core.composite.importance import true_odds, tuned_laws
from gridrisk.reliability_core.composite.load import level_chain, load_states, step_chain
from gridrisk.reliability_core.composite.measures import Columns
from gridrisk.reliability_core.composite.sampling import Sampling, sample_block
from gridrisk.reliability_core.composite.sequential import SPAN_YEARS, play_years, sequential, simulate_block
from gridrisk.reliability_core.composite.system import Components
from gridrisk.reliability_core.distribution.costs import CostCurve
from gridrisk.reliability_core.estimates import Estimate
from gridrisk.reliability_core.laws import Law, law_table
from gridrisk.tasks.composite.problem import stored_moments
from support.bulk_systems import by_definition, random_load, random_system
from support.composite import assert_near

SOURCE, EXPONENTIAL = Source(1, np.uint64(2)), law_table([Law(), Law()])
SHAPED = law_table([Law("weibull", 0.5), Law("lognormal", 1.2)])
FORECAST = np.array([[0.9, 0.3], [1.1, 0.7]])


@cache
def small(seed, meshed, curves=2, series=1, ranked=False):
    rng = np.random.default_rng(seed)
    system = random_system(rng, 3, 4, 1, series=series, derated=True, ranked=ranked)
    system = system if meshed else system.without_branches()
    load = random_load(rng, system, 6, curves, step_h=4.0, loss_mw=2.0, forecast=FORECAST)
    columns, network = Columns(system), dc_network(system, meshed=meshed)
    return columns, load, network, by_definition(columns, network, step_chain(load))


def check(columns, found, truth, names=("lolp", "epns", "lolf", "lolf_by_load", "avoidable")):
    assert truth["lolp"][0] > 1e-4
    for name in names:
        assert_near(found.take(columns[name]), truth[name], slack=1e-7)


def exactly(values):
    return Estimate(values, np.zeros(values.size))


def sampled(model, samples=40_000):
    return stored_moments(sample_block(model, 0, samples), samples).estimate


def played(model, years):
    return stored_moments(simulate_block(model, 10, 0, years), years, SPAN_YEARS).estimate


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("model", ["hourly", "m1", "m2", "m3"])
def test_the_exact_methods_on_a_single_node(seed, model):
    shape = (2, seed % 3) if model == "hourly" else (1, 0)
    columns, load, network, truth = small(seed, False, *shape, ranked=seed % 2 == 1)
    states = load_states(load, model, columns.system.buses.area)
    check(columns, exactly(convolve(columns, states)), truth)
    listing = enumeration(columns, states, network, Limits(1000))
    check(columns, exactly(enumerate_block(listing, 0, len(listing.states))["totals"]), truth)
    assert listing.left_out == 0


@pytest.mark.parametrize(
    "limits", [Limits(12), Limits(1000, order=1), Limits(1000, 1e-3), Limits(1000, branch_order=0)]
)
def test_enumeration_bounds_what_it_leaves_out(limits):
    columns, load, network, truth = small(0, True)
    listing, whole = (enumeration(columns, step_chain(load), network, each) for each in (limits, Limits(1000)))
    lolp = enumerate_block(listing, 0, len(listing.states))["totals"][0]
    assert lolp < truth["lolp"][0] <= lolp + listing.left_out < 1
    down = (whole.states > 0)[: limits.states]
    kept = (down.sum(axis=1) <= limits.order) & (down[:, 4:].sum(axis=1) <= limits.branch_order)
    chances = whole.probability[: limits.states]
    np.testing.assert_allclose(listing.probability, chances[kept & (chances >= limits.probability)])


@pytest.mark.parametrize(
    "method", ["one_step", "pseudo_chronological", "markov_pseudo_sequential", "pseudo_sequential"]
)
@pytest.mark.parametrize("reduced", [False, True])
def test_the_walks_give_every_bus_its_frequency(method, reduced):
    columns, load, network, truth = small(1, True)
    states = level_chain(load) if method == "markov_pseudo_sequential" else step_chain(load)
    model, known = Sampling(columns, states, network, SOURCE, method, SHAPED), np.zeros(len(columns))
    if reduced:
        laws = tuned_laws(columns.system, states, SOURCE, network(states.points))
        model = replace(model, tilted=laws, control=dc_network(columns.system, meshed=False))
        known = convolve(columns, step_chain(load))
    found = sampled(model, 6000)
    check(columns, Estimate(found.value + known, found.std_error), truth)


@pytest.mark.parametrize("meshed", [False, True])
def test_non_sequential_sampling_meets_the_enumeration(meshed):
    columns, load, network, _ = small(2, meshed)
    listing = enumeration(columns, step_chain(load), network, Limits(1000))
    totals = enumerate_block(listing, 0, len(listing.states))["totals"]
    assert_near(sampled(Sampling(columns, step_chain(load), network, SOURCE, "non_sequential", EXPONENTIAL)), totals)


@pytest.mark.parametrize("laws", [EXPONENTIAL, SHAPED])
@pytest.mark.parametrize(("meshed", "curves", "series"), [(False, 2, 1), (False, 1, 0), (True, 1, 0), (True, 2, 1)])
def test_sequential_simulation_whatever_the_laws(laws, meshed, curves, series):
    columns, load, network, truth = small(1, meshed, curves, series)
    # Years of 100 h make much of what happens at the ends of years and spans.
    check(columns, played(sequential(columns, load, network, laws, 100.0, SOURCE), 3000), truth)


def test_a_curve_of_several_years_is_played_a_year_at_a_time():
    columns, load, network, truth = small(1, False)
    model = sequential(columns, load, network, EXPONENTIAL, 8.0, SOURCE)
    assert model.year_h == 8
    check(columns, played(model, 50_000), truth)


def one_unit(repair_h):
    """A unit that is down a tenth of the time, with a load of 10 MW that costs 4 a kWh at first and 1 after 20 h."""
    rng, cost = np.random.default_rng(0), CostCurve(np.array([0.0, 20.0]), np.array([[4.0, 4.0], [1.0, 1.0]]))
    system = random_system(rng, 2, 2, 1, cost=cost).without_branches()
    rates = np.array([[[0, 8760 / 9], [8760, 0]], np.zeros((2, 2))]) / repair_h
    units = replace(system.units, capacity=np.array([[20.0, 0.0], [0.0, 0.0]]))
    buses = replace(system.buses, peak_mw=np.array([4.0, 6.0]))
    system = replace(system, buses=buses, units=units, components=Components(np.array([[0.9, 0.1], [1, 0]]), rates))
    return (
        Columns(system),
        replace(random_load(rng, system, 1), curves=np.ones((1, 1))),
        dc_network(system, meshed=False),
    )


def test_interruptions_are_priced_at_their_own_duration():
    columns, load, network = one_unit(10.0)
    hours = np.arange(0.005, 300, 0.01)
    # Energy falls in interruptions in proportion to their length.
    price = (np.interp(hours, [0, 20], [4, 1]) * hours * np.exp(-hours / 10) / 100).sum() * 0.01
    per_hour = 0.1 * 1000 * price * np.array([10, 4, 6, 4, 6])
    walk = Sampling(columns, step_chain(load), network, SOURCE, "pseudo_sequential", EXPONENTIAL)
    assert_near(sampled(walk, 200_000).take(columns["cost"]), per_hour)
    years = sequential(columns, load, network, EXPONENTIAL, 8760.0, SOURCE)
    assert_near(played(years, 500).take(columns["cost"]), per_hour)


def test_an_interruption_is_listed_whole_in_the_year_that_it_starts():
    columns, load, network = one_unit(3000.0)
    model = sequential(columns, load, network, law_table([Law(), Law("constant")]), 8760.0, SOURCE)
    means, listed = play_years(model, network(model.points), 100, 998)
    year, start, duration, energy, deepest = listed.T
    np.testing.assert_allclose(np.bincount(year.astype(int) - 101, minlength=998), means[columns["lolf"]][0])
    np.testing.assert_allclose(np.transpose([duration, energy, deepest]), [[3000, 30_000, 10]] * len(listed))
    assert ((year % SPAN_YEARS == 0) & (start > 6000)).any()  # some outlast their span
    assert (np.diff(year * 8760 + start) > 0).all() and 0 <= start.min() < start.max() < 8760


def test_samples_and_years_depend_on_their_number_alone():
    columns, load, network, _ = small(1, True)
    draw = Sampler(columns.system, SOURCE, [true_odds(columns.system, step_chain(load))] * 2)
    for whole, part in zip(draw(0, 3000), draw(1000, 1500), strict=True):
        assert (whole[1000:2500] == part).all()
    model = sequential(columns, load, network, EXPONENTIAL, 100.0, SOURCE)
    whole, part = (simulate_block(model, 10, *rows)["bus_eens"] for rows in ((0, 30), (10, 12)))
    np.testing.assert_allclose(whole[10:22], part, rtol=1e-6)
