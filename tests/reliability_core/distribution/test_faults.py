import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from gridrisk.reliability_core.distribution.faults import analyse_faults
from gridrisk.reliability_core.distribution.meshed import build_mesh, searched_effects
from gridrisk.reliability_core.distribution.network import Operation
from support import brute_force
from support.networks import FEEDER, FEEDER_POINTS, SOURCE, Part, Point, build, random_network

seeds = st.integers(0, 10**6)
ties = st.sampled_from(["network", "ideal", "none"])
restorations = st.sampled_from(["fixed", "race", "none"])
NOT_HIT, WAITS = np.nan, np.inf


def assert_as_brute_force(effects, parts, points, *options):
    for index, part in enumerate(parts):
        if part.failure_rate_per_yr or part.momentary_rate_per_yr:
            expected = brute_force.outage(parts, points, part, *options)
            np.testing.assert_array_equal(effects.outage(index), expected, err_msg=part.element_id)


def outages(parts, points, **operation):
    effects = analyse_faults(build(parts, points), Operation(**operation)).effects
    return {part.element_id: effects.outage(k).tolist() for k, part in enumerate(parts) if part.failure_rate_per_yr}


def test_a_feeder_by_hand():
    expected = {"L1": [WAITS, 1, WAITS], "L2": [1, WAITS, 1], "L3": [NOT_HIT, NOT_HIT, WAITS]}
    np.testing.assert_equal(outages(FEEDER, FEEDER_POINTS), expected)
    assert outages(FEEDER, FEEDER_POINTS, ties="none")["L1"] == [WAITS] * 3


@settings(max_examples=300)
@given(seeds, ties, restorations)
def test_both_engines_agree_with_brute_force_on_radial_networks(seed, ties, restoration):
    parts, points = random_network(seed)
    network, operation = build(parts, points), Operation(ties, restoration)
    analysis = analyse_faults(network, operation)
    assert analysis.effects.element.size <= len(parts)  # a row per element, not a matrix
    assert_as_brute_force(analysis.effects, parts, points, ties, restoration)
    mesh = build_mesh(network, analysis.topology, operation)
    assert_as_brute_force(
        searched_effects(network, analysis.topology, operation, mesh), parts, points, ties, restoration
    )


@settings(max_examples=150)
@given(seeds, ties, restorations, st.sampled_from(["self_clearing", "devices"]), st.integers(1, 4))
def test_single_faults_in_meshes_agree_with_brute_force(seed, ties, restoration, loop_faults, loops):
    parts, points = random_network(seed, loops=loops)
    analysis = analyse_faults(build(parts, points), Operation(ties, restoration, loop_faults=loop_faults))
    assert_as_brute_force(analysis.effects, parts, points, ties, restoration, loop_faults)


def test_a_tie_to_a_neighbour_on_the_failed_busbar_helps_only_if_ideal():
    parts = [SOURCE, Part("BUS", "busbar", "s", "m", 0.1), Part("T", "tie", "a", "b")]
    parts += [Part(f"B{bus}", "breaker", "m", bus) for bus in "ab"]
    points = [Point("A", "a"), Point("B", "b")]
    assert outages(parts, points, ties="network")["BUS"] == [WAITS, WAITS]
    assert outages(parts, points, ties="ideal")["BUS"] == [1, 1]


def test_a_one_way_tie_feeds_one_way():
    parts = [Part("T", "tie", "a2", "b2", one_way=True)]
    for side in "ab":
        parts += [Part(f"S{side}", "source", "", side), Part(f"L{side}", "line", side, f"{side}1", 1.0)]
        parts.append(Part(f"W{side}", "switch", f"{side}1", f"{side}2"))
    for ties in ("network", "ideal"):
        found = outages(parts, [Point("A", "a2"), Point("B", "b2")], ties=ties)
        np.testing.assert_equal(found, {"La": [WAITS, NOT_HIT], "Lb": [NOT_HIT, 1]})


@pytest.mark.parametrize(("tie_h", "far_h"), [(0.1, 0.5), (2.0, 2.0), (4.0, WAITS)])
def test_with_device_times_a_transfer_takes_the_slower_device_and_never_outlasts_the_repair(tie_h, far_h):
    hours = {"SW": 0.5, "T": tie_h, "FU": np.inf}
    parts = [part._replace(switching_time_h=hours.get(part.element_id, 0.05)) for part in FEEDER]
    found = outages(parts, FEEDER_POINTS, switching="device")
    assert found["L1"] == [WAITS, far_h, WAITS]
    assert found["L2"] == [0.5, WAITS, 0.5]


def test_with_device_times_a_remote_switch_restores_those_above_it_first():
    parts = [
        SOURCE,
        Part("remote", "switch", "s", "a", switching_time_h=0.1),
        Part("manual", "switch", "a", "b"),
    ]
    parts.append(Part("L", "line", "b", "c", 1.0))
    assert outages(parts, [Point(bus, bus) for bus in "sac"], switching="device")["L"] == [0.1, 1, WAITS]
