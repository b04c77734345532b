import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from gridrisk.reliability_core.composite.draws import inversion_table, invert
from gridrisk.reliability_core.composite.levels import aggregate, clustered, step_terms
from gridrisk.reliability_core.composite.load import Load, load_states
from gridrisk.reliability_core.load_curves import duration_curve, equivalent_curve, quantised
from gridrisk.reliability_core.markov import stationary
from support.composite import expected

curves = st.lists(st.integers(1, 9), min_size=1, max_size=40).map(lambda values: np.array(values) / 10)


def load_of(*columns):
    return Load(np.column_stack(columns), np.eye(len(columns)), np.zeros((len(columns[0]), 0)))


def drawn(load, model, u):
    """The state, counted from 1, and each curve's value in it."""
    states = load_states(load, model, np.arange(load.curves.shape[1]))
    state = invert(u, *inversion_table(states.probability))
    return state + 1, states.points.factors[states.point[state]].tolist()


@pytest.mark.parametrize(
    ("name", "terms"),
    [
        ("cycle_12h", [1, 0.5, 0.4, -1]),
        ("day_24h", [1 / 2, 0, 1 / 7, 0, -1, 0, 0, 0, 0, 0, 1, -1 / 2, 0, -1 / 2]),
    ],
)
def test_the_published_levels_rates_and_terms(name, terms):
    levels = aggregate(expected(name).load_pu.to_numpy(), 1.0)
    table, rates = (expected(file).query(f"curve == '{name}'") for file in ("levels", "transition_rates"))
    found = [levels.values, levels.duration_h, levels.probability, levels.cumulative]
    np.testing.assert_allclose(np.transpose(found), table.iloc[:, 2:], atol=1e-7)
    np.testing.assert_allclose(
        np.transpose([levels.source + 1, levels.target + 1, levels.rate]), rates.iloc[:, 1:], atol=1e-7
    )
    np.testing.assert_allclose(levels.terms, terms, atol=1e-7)


@pytest.mark.parametrize(("area", "tolerance"), [(1, 0.001), (2, 0.007)])
def test_the_published_weekly_tables(area, tolerance):
    levels = aggregate(expected("two_area_week")[f"area{area}_pu"].to_numpy(), 1.0)
    table = expected("two_area_week_levels").query("area == @area")
    np.testing.assert_allclose(levels.values, table.level_pu)
    np.testing.assert_allclose(levels.cumulative, table.cumulative_probability, atol=tolerance)


def test_the_published_draws():
    day, week = load_of(expected("day_24h").load_pu), expected("two_area_week")
    assert drawn(day, "m1", 0.8) == (12, [0.5])
    assert drawn(day, "m2", 0.85) == (21, [0.72])
    assert drawn(load_of(week.area1_pu, week.area2_pu), "m1_by_area", 0.5)[1] == [0.89, 0.72]
    assert drawn(load_of(week.area1_pu, week.area2_pu), "m2_by_area", 0.5) == (85, [1.0, 0.91])


def test_the_published_equivalent_of_two_areas():
    peaks, table = np.array([30.0, 20.0]), expected("two_area_12h_equivalent")
    areas = expected("two_area_12h")[["area1_mw", "area2_mw"]].to_numpy() / peaks
    np.testing.assert_allclose(equivalent_curve(areas, peaks), table.system_pu)
    one = Load(areas, np.diag(peaks), np.zeros((12, 0))).fully_correlated()
    np.testing.assert_allclose(one.area_mw(np.arange(2)), table.iloc[:, 3:])


def test_exact_values_keep_their_level():
    values = np.arange(101) / 100
    assert (quantised(values, "truncate") == values).all()
    assert quantised(np.array([0.579, 0.575]), "truncate").tolist() == [0.57, 0.57]
    assert quantised(np.array([0.574, 0.575]), "round").tolist() == [0.57, 0.58]


@given(curves, st.sampled_from([0.5, 1.0, 3.0]))
def test_every_term_counts_the_falls_below_a_level(curve, step_h):
    levels, steps = aggregate(curve, step_h), step_terms(curve, step_h)
    for level, frequency, share in zip(levels.values, levels.cumulative_frequency, levels.cumulative, strict=True):
        above = curve >= level
        falls = (above & ~np.roll(above, -1)).mean() / step_h
        assert frequency == pytest.approx(falls, abs=1e-12)
        assert (levels.terms[levels.of_step] * above).mean() == pytest.approx(falls, abs=1e-12)
        assert (steps * above).mean() == pytest.approx(falls, abs=1e-12)
        hours, ordered = duration_curve(curve, step_h)
        assert hours[ordered >= level][-1] == pytest.approx(share * curve.size * step_h)
    rates = np.zeros((levels.values.size,) * 2)
    rates[levels.source, levels.target] = levels.rate
    np.testing.assert_allclose(stationary(rates), levels.probability)


@given(curves, st.integers(1, 10))
def test_clustering_keeps_the_energy_and_the_order(curve, clusters):
    merged, distinct = clustered(curve, clusters), np.unique(curve).size
    assert np.unique(merged).size == min(clusters, distinct)
    assert merged.sum() == pytest.approx(curve.sum())
    assert (np.diff(merged[np.argsort(curve)]) >= 0).all()
    assert clusters < distinct or (merged == curve).all()
