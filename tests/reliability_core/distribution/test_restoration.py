import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from gridrisk.reliability_core.distribution.analytical import expected_indices, list_outages
from gridrisk.reliability_core.distribution.faults import analyse_faults
from gridrisk.reliability_core.distribution.meshed import build_mesh, searched_effects
from gridrisk.reliability_core.distribution.model import build_model
from gridrisk.reliability_core.distribution.network import Operation
from gridrisk.reliability_core.distribution.simulation import simulate
from gridrisk.reliability_core.distribution.staged import staged_effects
from gridrisk.reliability_core.distribution.topology import trace_network
from support import brute_force
from support.networks import SOURCE, Part, Point, build, random_network

seeds = st.integers(0, 10**6)
ties = st.sampled_from(["network", "network", "ideal", "none"])
WAITS = np.inf


def field_network(seed, *, islands=0, limited=False, **options):
    """A random network with more ties, some of them one-way, and devices of several speeds."""
    (parts, points), rng = random_network(seed, **options), np.random.default_rng([seed, 1])
    buses = sorted({part.to_bus for part in parts} | {f"island{k}" for k in range(islands)})
    for k in range(rng.integers(0, 6) + 3 * islands):
        a, b = map(str, rng.choice(buses, 2, replace=False))
        parts.append(Part(f"T{k}", "tie", a or b, b if a else "", one_way=rng.random() < 0.2))

    def timed(part):
        part = part._replace(switching_time_h=rng.choice([0.1, 0.5, 2.0, *[np.inf] * 3 * (part.kind == "fuse")]))
        if limited and rng.random() < 0.3:
            part = part._replace(transfer_time_h=rng.choice([0.1, 0.7, 3.0]))
        if limited and part.kind == "tie" and rng.random() < 0.8:
            part = part._replace(spare_capacity_kw=rng.uniform(0, 30))
        return part

    return [timed(part) for part in parts], points


@settings(max_examples=300)
@given(seeds, ties, st.sampled_from(["fixed", "race", "none"]), st.booleans(), st.booleans(), st.integers(0, 2))
def test_the_radial_path_gives_the_very_rows_of_the_graph_search(seed, ties, restoration, device, upstream, islands):
    network = build(*field_network(seed, islands=islands))
    switching, topology = "device" if device else "failed_element", trace_network(network)
    operation = Operation(ties, restoration, switching, upstream_restoration=upstream)
    searched = searched_effects(network, topology, operation, build_mesh(network, topology, operation))
    np.testing.assert_equal(vars(staged_effects(network, topology, operation)), vars(searched))


@settings(max_examples=80)
@given(seeds, ties, st.booleans())
def test_spare_capacities_and_transfer_times_agree_with_a_replay(seed, ties, upstream):
    parts, points = field_network(seed, limited=True, size=18)
    effects = analyse_faults(build(parts, points), Operation(ties, "race", "device", "devices", 0, upstream)).effects
    for index, part in enumerate(parts):
        if part.failure_rate_per_yr:
            expected = brute_force.staged_outage(parts, points, part, ties, upstream)
            np.testing.assert_array_equal(effects.outage(index), expected, err_msg=part.element_id)


def chain(*ties):
    """A fault at the head of four zones of 100 kW, each behind a switch."""
    parts = [SOURCE, Part("L", "line", "s", "z0", 1.0), *ties]
    parts += [Part(f"W{k}", "switch", f"z{k}", f"z{k + 1}", switching_time_h=0.5) for k in range(4)]
    network = build(parts, [Point(f"P{k}", f"z{k}", 10, 100.0) for k in range(1, 5)])
    return analyse_faults(network, Operation(switching="device")).effects.outage(1).tolist()


@pytest.mark.parametrize(("spare_kw", "taken"), [(0, 0), (99, 0), (100, 1), (250, 2), (400, 4), (None, 4)])
def test_a_tie_takes_the_nearest_zones_that_fit(spare_kw, taken):
    assert chain(Part("T", "tie", "z4", "", spare_capacity_kw=spare_kw)) == [WAITS] * (4 - taken) + [1] * taken


def test_a_slower_tie_takes_what_a_quick_one_left():
    quick = Part("T1", "tie", "z4", "", switching_time_h=0.1, spare_capacity_kw=100)
    assert chain(quick, Part("T2", "tie", "z1", "", spare_capacity_kw=200)) == [1, 1, WAITS, 0.5]


@pytest.mark.parametrize(
    ("seed", "restoration", "upstream"), [(1, "fixed", True), (2, "race", True), (3, "fixed", False)]
)
def test_the_simulation_agrees_with_the_analytical_method(seed, restoration, upstream):
    parts, points = field_network(seed, limited=True, rate=0.2, repair_h=3.0)
    analysis = analyse_faults(build(parts, points), Operation("network", restoration, "device", "devices", 0, upstream))
    model, expected = build_model(analysis), expected_indices(list_outages(analysis))
    yearly = simulate(model, 1, 0, 40_000)
    for index in ("fic", "dic"):
        years = yearly[index][:, model.cohort].astype(float)
        error = years.std(axis=0) / np.sqrt(len(years))
        assert (np.abs(years.mean(axis=0) - getattr(expected, index)) <= 4 * error).all()
