import numpy as np
import pytest

from gridrisk.reliability_core.composite import curtailment
from gridrisk.reliability_core.composite.curtailment import dc_network
from gridrisk.reliability_core.composite.linear_program import LinearProgram
from gridrisk.reliability_core.composite.load import Points, step_chain
from support.bulk_systems import conditions, least_shedding, random_load, random_system
from support.composite import expected, problem_of


def shedding(evaluate, states, points):
    failed, shed, _ = evaluate(states, np.arange(len(states)), points)
    dense = np.zeros((len(states), shed.shape[1]))
    dense[failed] = shed
    return dense


def plain_totals(system, points, states, at):
    program = LinearProgram(system.buses.ids.size, system.branches)
    cases = (conditions(system, points, state, point) for state, point in zip(states, at, strict=True))
    return np.array(
        [program.curtailment(capacity, demand, ratings, ratings == 0) for capacity, demand, ratings in cases]
    )


def rts_at(levels):
    system = problem_of("rts79", load=None).system
    return system, Points(np.array(levels, float)[:, None], system.buses.peak_mw[None], np.zeros((len(levels), 0)))


def test_the_reference_states_of_the_rts():
    table = expected("rts79_dc_states").fillna("")
    system, points = rts_at(table.load_pu)
    states = np.zeros((len(table), 70), np.uint8)
    for state, units, branches in zip(states, table.units_out, table.branches_out, strict=True):
        state[[int(unit) - 1 for unit in units.split()] + [31 + int(branch) for branch in branches.split()]] = 1
    shed = shedding(dc_network(system)(points), states, np.arange(len(table)))
    np.testing.assert_allclose(shed.sum(axis=1), table.curtailment_mw, atol=1e-3)


def test_the_screen_equals_a_linear_program_on_random_states_of_the_rts():
    rng, (system, points) = np.random.default_rng(1), rts_at(np.linspace(0.4, 1.15, 50))
    states, at = (
        (rng.random((2000, 70)) < rng.choice([0.03, 0.15], (2000, 1))).astype(np.uint8),
        rng.integers(50, size=2000),
    )
    evaluate = dc_network(system)(points)
    totals = shedding(evaluate, states, at).sum(axis=1)
    np.testing.assert_allclose(totals, plain_totals(system, points, states, at), atol=2e-6)
    assert (totals > 0).sum() > 2 * evaluate.effort["linear_programs"] > 100  # both ways were taken


@pytest.mark.parametrize("seed", range(24))
def test_totals_and_splits_on_random_networks(seed):
    rng = np.random.default_rng(seed)
    buses = int(rng.integers(3, 16))
    kinds = {"links": seed % 3 == 0, "ranked": seed % 4 == 0, "series": seed % 2, "derated": True}
    system = random_system(rng, buses, buses + 2, int(rng.integers(1, buses)), **kinds)
    chain = step_chain(random_load(rng, system, curves=1 + seed % 2))
    states = (rng.random((60, len(system.components))) < rng.choice([0.02, 0.1, 0.3], (60, 1))).astype(np.uint8)
    at, evaluate = rng.choice(chain.point, 60), dc_network(system)(chain.points)
    shed = shedding(evaluate, states, at)
    np.testing.assert_allclose(shed.sum(axis=1), plain_totals(system, chain.points, states, at), atol=2e-6)
    assert not evaluate.effort["unsplit"] + evaluate.effort["unsolved"]
    # The split is unique, so neither the order of the states nor the solver's start can change it.
    np.testing.assert_allclose(
        shedding(dc_network(system)(chain.points), states[::-1].copy(), at[::-1].copy())[::-1], shed, atol=1e-5
    )
    for row in np.flatnonzero(shed.any(axis=1))[:4]:
        capacity, demand, ratings = conditions(system, chain.points, states[row], at[row])
        total = least_shedding(system, capacity, demand, ratings)
        assert shed[row].sum() == pytest.approx(total, abs=1e-5)
        # A convex cost is least where no other optimum lies down its gradient.
        slope = system.buses.priority if kinds["ranked"] else shed[row] / np.where(demand > 0, demand, 1)
        assert slope @ shed[row] == pytest.approx(
            least_shedding(system, capacity, demand, ratings, slope, total + 1e-9), abs=1e-4
        )


def test_capacity_equal_to_demand_is_a_success():
    system, points = rts_at([3405 / 2850, 3405.001 / 2850])
    shed = shedding(dc_network(system, meshed=False)(points), np.zeros((2, 70), np.uint8), np.arange(2))
    np.testing.assert_allclose(shed, [0 * system.buses.peak_mw, 0.001 * system.buses.peak_mw / 2850], atol=1e-9)


@pytest.mark.parametrize(("failures", "shed_mw", "unsolved"), [(1, 246.9356, False), (2, 2850, True)])
def test_a_solver_failure_is_retried_and_never_a_success(monkeypatch, failures, shed_mw, unsolved):
    system, points = rts_at([1.0])
    state, left, run = np.zeros((1, 70), np.uint8), iter(range(failures)), LinearProgram._run
    state[0, [2, 3, 6, 7, 38, 45, 46]] = 1
    monkeypatch.setattr(LinearProgram, "_run", lambda self: next(left, None) is None and run(self))
    evaluate = dc_network(system)(points)
    found = evaluate(state, np.zeros(1, int), np.zeros(1, int))
    assert found.shed.sum() == pytest.approx(shed_mw, abs=1e-3)
    assert found.unsolved.tolist() == [unsolved] and evaluate.effort["unsolved"] == unsolved


def test_a_split_that_is_not_found_keeps_the_total_and_is_counted(monkeypatch):
    system, points = rts_at([1.0])
    state = np.zeros((1, 70), np.uint8)
    state[0, [2, 3, 6, 7, 38, 45, 46]] = 1
    monkeypatch.setattr(curtailment, "share_out", lambda *_: False)
    evaluate = dc_network(system)(points)
    assert shedding(evaluate, state, np.zeros(1, int)).sum() == pytest.approx(246.9356, abs=1e-3)
    assert evaluate.effort["unsplit"] == 1
