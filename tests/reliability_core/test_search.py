import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from gridrisk.reliability_core.search import Archive, Fitness, Space, Strategy, descend, evolve
from gridrisk.reliability_core.search_statistics import hit_rate, pool, quality_index

MIXED = Space(np.array([-5.0, -5, 0]), np.array([5.0, 5, 9]), np.array([False, False, True]))


def bowl(rows, _best):
    """Least at (1.5, -2.25, 6.4), but the first gene must not pass 1."""
    return [Fitness(max(row[0] - 1, 0.0), float(((row - [1.5, -2.25, 6.4]) ** 2).sum())) for row in rows]


@pytest.mark.parametrize(("method", "tolerance"), [("es", 0.05), ("de", 0.001)])
def test_real_and_integer_genes_reach_a_constrained_minimum(method, tolerance):
    archive = Archive(bowl)
    leaders = evolve(MIXED, Strategy(method, sigma=np.array([0.1, 0.1, 0.5]), generations=150, patience=50), archive, 1)
    assert leaders[-1].genes == pytest.approx((1, -2.25, 6), abs=tolerance)
    assert leaders[-1].fitness.violation == 0
    assert leaders[-1] == archive.best()[0]


@given(st.sampled_from(["es", "de"]), st.integers(0, 99), st.integers(0, 3), st.integers(4, 12))
def test_members_stay_in_their_space_and_are_evaluated_once(method, seed, top, population):
    def run():
        seen = []

        def objective(rows, _best):
            seen.extend(map(tuple, rows))
            return [Fitness(0.0, abs(row[0] - 2 * row[1])) for row in rows]

        space, strategy = Space(np.zeros(2), np.full(2, top), True), Strategy(method, population, generations=5)
        return seen, [leader.fitness.cost for leader in evolve(space, strategy, Archive(objective), seed)]

    seen, costs = run()
    assert len(set(seen)) == len(seen)
    assert set(np.ravel(seen)) <= set(range(top + 1))
    assert costs == sorted(costs, reverse=True)
    assert run() == (seen, costs)


def test_a_search_stops_once_its_leader_has_stood_long_enough():
    flat = Archive(lambda rows, _: [Fitness(0.0, 1.0)] * len(rows))
    assert len(evolve(Space(np.zeros(1), np.ones(1), True), Strategy(patience=7), flat, 1)) == 1 + 7


def test_local_search_ends_with_the_best_few():
    archive = Archive(lambda rows, _: [Fitness(0.0, abs(row[0] - 20.2)) for row in rows], keep=3)
    archive.evaluate([(0.0,)])
    descend(archive, lambda genes: [(genes[0] - 1,), (genes[0] + 1,)])
    assert [member.genes for member in archive.best()] == [(20,), (21,), (19,)]


def test_nan_is_refused_rather_than_ranked():
    with pytest.raises(ValueError, match="NaN"):
        Archive(lambda rows, _: [Fitness(0.0, np.nan)]).evaluate([(1.0,)])


def test_statistics_of_two_runs():
    runs = [{"a": 100.0, "b": 110.0}, {"b": 130.0, "c": 150.0}]
    pooled = pool(runs)
    assert pooled["b"] == (120, 10, (1, 2))
    assert np.isnan(pooled["a"].deviation)
    assert list(quality_index(runs, {key: entry.mean for key, entry in pooled.items()}, 100)) == [10, 35]
    assert hit_rate(runs, "a") == 0.5
