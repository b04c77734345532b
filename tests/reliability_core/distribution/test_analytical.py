from itertools import combinations, pairwise

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate

from gridrisk.reliability_core import LimitError
from gridrisk.reliability_core.distribution.analytical import (
    by_element,
    expected_indices,
    list_outages,
    long_outages,
    weighted_rows,
)
from gridrisk.reliability_core.distribution.cut_sets import minimal_cuts
from gridrisk.reliability_core.distribution.durations import Durations
from gridrisk.reliability_core.distribution.faults import analyse_faults
from gridrisk.reliability_core.distribution.network import Operation
from gridrisk.reliability_core.laws import Law, survival
from gridrisk.reliability_core.markov import AbsorbingChain
from support import brute_force
from support.networks import FEEDER, FEEDER_POINTS, SOURCE, Part, Point, bridge, build, random_network

seeds = st.integers(0, 10**6)
LOAD = [Point("P", "t")]


def outages_of(parts, points, order=1, **operation):
    return list_outages(analyse_faults(build(parts, points), Operation(**operation)), order)


@given(seeds, st.sampled_from(["fixed", "race", "none"]))
def test_indices_are_the_sums_over_brute_force_effects(seed, restoration):
    parts, points = random_network(seed)
    fic, dic, maifi = np.zeros((3, len(points)))
    for part in parts:
        hours = np.array(brute_force.outage(parts, points, part, "network", restoration))
        r, s = part.repair_time_h, part.switching_time_h
        hit, switched_h = ~np.isnan(hours), r * s / (r + s) if restoration == "race" else s
        fic += hit * part.failure_rate_per_yr
        dic += hit * part.failure_rate_per_yr * np.where(np.isinf(hours), r, switched_h)
        maifi += hit * part.momentary_rate_per_yr
    found = expected_indices(outages_of(parts, points, restoration=restoration))
    np.testing.assert_allclose([found.fic, found.dic, found.maifi], [fic, dic, maifi], rtol=1e-12)


@given(seeds, st.integers(0, 2))
def test_contributions_add_up_to_the_system(seed, loops):
    parts, points = random_network(seed, loops=loops)
    outages, weights = outages_of(parts, points, 2), np.array([point.customers for point in points], float)
    parts_of_dic = by_element(outages, weighted_rows(outages, weights).dic, len(parts))
    assert parts_of_dic.sum() == pytest.approx(expected_indices(outages).dic @ weights)


@given(seeds)
def test_an_elements_contribution_is_what_removing_its_faults_saves(seed):
    parts, points = random_network(seed)
    weights, outages = np.arange(len(points)) + 1.0, outages_of(parts, points)
    without = outages_of([parts[0]._replace(failure_rate_per_yr=0), *parts[1:]], points)
    saved = (expected_indices(outages).dic - expected_indices(without).dic) @ weights
    assert by_element(outages, weighted_rows(outages, weights).dic, len(parts))[0] == pytest.approx(saved, abs=1e-9)


@given(seeds)
def test_better_ties_never_lengthen_and_never_change_the_frequency(seed):
    parts, points = random_network(seed)
    none, network, ideal = (
        expected_indices(outages_of(parts, points, ties=ties, restoration="race"))
        for ties in ("none", "network", "ideal")
    )
    np.testing.assert_allclose([none.fic, network.fic], [ideal.fic] * 2, rtol=1e-12)
    assert (ideal.dic <= network.dic + 1e-9).all() and (network.dic <= none.dic + 1e-9).all()


def test_a_tiny_rate_survives_beside_a_large_one():
    parts = [
        SOURCE,
        Part("tiny", "line", "s", "m", 1e-18),
        Part("F", "fuse", "m", "a"),
        Part("G", "fuse", "m", "b"),
    ]
    parts += [Part("big", "line", "a", "a2", 30.1)]
    found = expected_indices(outages_of(parts, [Point("A", "a2"), Point("B", "b"), Point("M", "m")]))
    np.testing.assert_allclose(found.fic, [30.1, 1e-18, 1e-18], rtol=1e-12)


def cut_names(parts, points, order):
    """Per load point, its cuts of several elements and whether a tie bypasses each."""
    analysis = analyse_faults(build(parts, points), Operation())
    cuts, found = minimal_cuts(analysis, order), [{} for _ in points]
    for members, start, end, level in zip(cuts.members, cuts.starts, cuts.ends, cuts.level, strict=True):
        for point in analysis.effects.order[start:end]:
            found[point]["".join(sorted(parts[k].element_id for k in members if k >= 0))] = np.isfinite(level)
    return found


def test_the_bridge_has_its_four_minimal_cuts():
    assert set(cut_names(bridge(), LOAD, 5)[0]) == {"AB", "CD", "ADE", "BCE"}
    assert set(cut_names(bridge(), LOAD, 2)[0]) == {"AB", "CD"}


def test_a_one_way_cross_link_changes_the_cuts():
    parts = [part._replace(one_way=part.element_id == "E") for part in bridge()]
    assert set(cut_names(parts, LOAD, 3)[0]) == {"AB", "CD", "AD", "BCE"}


@given(seeds, st.integers(1, 4))
def test_cuts_agree_with_trying_every_combination(seed, loops):
    parts, points = random_network(seed, size=9, loops=loops)
    failing = [part for part in parts if part.failure_rate_per_yr and brute_force.on_loop(parts, part)]
    parts = [part if part in failing else part._replace(failure_rate_per_yr=0) for part in parts]
    expected, known = [{} for _ in points], [[] for _ in points]
    for cut in (cut for size in (1, 2, 3) for cut in combinations(failing, size)):
        left = [part for part in parts if part not in cut]
        live, restored = brute_force.fed(left, "none"), brute_force.fed(left, "network")
        for k, point in enumerate(points):
            if point.bus not in live and not any(smaller <= set(cut) for smaller in known[k]):
                known[k].append(set(cut))
                expected[k]["".join(sorted(part.element_id for part in cut))] = point.bus in restored
    assert cut_names(parts, points, 3) == expected


def test_parallel_elements_follow_the_textbook_formulas():
    rates, hours = np.array([2.0, 3.0, 5.0]), np.array([10.0, 30.0, 20.0])
    parts = [SOURCE, *(Part(f"L{k}", "line", "s", "t", rates[k], hours[k]) for k in range(3))]
    pair, triple = (
        expected_indices(outages_of(parts[:3], LOAD, 2)),
        expected_indices(outages_of(parts, LOAD, 3)),
    )
    assert (pair.fic, pair.dic / pair.fic) == pytest.approx((2 * 3 * 40 / 8760, 300 / 40))
    assert triple.fic == pytest.approx(rates.prod() * hours.prod() * (1 / hours).sum() / 8760**2)
    assert triple.fic / triple.dic == pytest.approx((1 / hours).sum())
    tied = expected_indices(outages_of([*parts[:3], Part("T", "tie", "t", "")], LOAD, 2, restoration="race"))
    assert (tied.fic, tied.dic / tied.fic) == pytest.approx((pair.fic[0], 7.5 / 8.5))


def test_a_hopeless_enumeration_is_refused_before_it_starts():
    ring = [Part(f"L{k}", "line", f"n{k}", f"n{(k + 1) % 200}", 0.1) for k in range(200)]
    with pytest.raises(LimitError, match="combinations"):
        outages_of([Part("S", "source", "", "n0"), *ring], [Point("P", "n9")], 6)


def test_duration_risk_is_the_markov_chains():
    outages = outages_of(FEEDER, FEEDER_POINTS)
    fic = expected_indices(outages).fic
    chain = AbsorbingChain(np.array([0.5, 0.25, 0.125]) / 0.875, -np.diag([1 / 4, 1, 1 / 2]))
    long = long_outages(outages, fic, 3.0)
    assert long.risk[2] == pytest.approx(chain.risk(3))
    assert long.annual_risk[2] == pytest.approx(1 - np.exp(-0.875 * chain.risk(3)))
    assert long.excess_h[2] == pytest.approx(0.875 * integrate.quad(chain.risk, 3, 200)[0])


@pytest.mark.parametrize("hours", [0.0, 0.7, 9.0])
@pytest.mark.parametrize(
    "law", [Law("weibull", 2.5), Law("lognormal", 1.5), Law("gamma", 0.1), Law("normal", 0.5)], ids=str
)
@pytest.mark.parametrize("rival", [None, Law(), Law("constant")], ids=str)
def test_shaped_durations_agree_with_adaptive_quadrature(law, rival, hours):
    def beyond(t):
        return survival(law, np.array(t / 4)) * (survival(rival, np.array(t / 3)) if rival else 1)

    race = (np.array([3.0]), np.array([1])) if rival else ()
    chance, excess = Durations((law, rival or law), np.array([4.0]), np.array([0]), *race).beyond(hours)
    edges = [hours, *(edge for edge in (3, 4, 20, 500) if edge > hours), np.inf]
    area = sum(integrate.quad(beyond, a, b)[0] for a, b in pairwise(edges))
    assert (chance[0], excess[0]) == pytest.approx((beyond(hours), area), rel=1e-6, abs=1e-12)


def test_device_times_give_the_eight_node_feeder_of_marques():
    """Marques (UFSM, 2016), table 1, with invented lengths: DEC 1.6465 h, and 1.7781 h without the tie."""
    zones = [("DJ", "breaker", "s", 0.94, 0.48, 0.067), ("NF", "switch", "DJ", 0.72, 2.54, 0.16)]
    zones += [("FU1", "fuse", "NF", 0.63, 3.52, np.inf), ("FU2", "fuse", "DJ", 0.21, 3.52, np.inf)]
    parts = [SOURCE, Part("NA", "tie", "NF", "", switching_time_h=0.16)]
    for name, kind, above, rate, repair_h, device_h in zones:
        parts += [
            Part(name, kind, above, f"{name}'", 0, 0, device_h),
            Part(f"{name} zone", "line", f"{name}'", name, rate, repair_h),
        ]
    points, weights = [Point(zone[0], zone[0]) for zone in zones], np.array([250, 250, 100, 200]) / 800
    for ties, dec in (("network", 1.6465), ("none", 1.7781)):
        found = expected_indices(outages_of(parts, points, switching="device", ties=ties))
        assert (found.dic @ weights, found.fic @ weights) == pytest.approx((dec, 1.79125), abs=5e-5)
