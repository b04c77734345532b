import numba
import numpy as np
import pytest
from scipy import stats

from gridrisk.reliability_core.laws import Law, cv_of_shape, draw, draw_in_progress, law_table, survival
from gridrisk.reliability_core.streams import open_stream

LAWS = [Law(), *(Law(family, cv) for family in ("weibull", "lognormal", "gamma") for cv in (0.3, 1.4))]
LAWS += [Law("normal", 0.1), Law("normal", 0.7)]


@numba.njit
def sample(table, count):
    state, values = open_stream(5, 6, 7, 8), np.empty((3, count))
    for k in range(count):
        values[0, k], state = draw(state, table, 0)
        values[1, k], values[2, k], state = draw_in_progress(state, table, 0)
    return values


def assert_mean(values, expected):
    assert abs(values.mean() - expected) <= 4 * values.std() / np.sqrt(values.size)


@pytest.mark.parametrize("law", LAWS, ids=str)
def test_draws_have_mean_one_and_the_spread_asked_for(law):
    values, ages, lengths = sample(law_table([law]), 400_000)
    second_moment = 1 + (law.cv or 1) ** 2
    assert values.min() >= 0
    assert_mean(values, 1)
    assert_mean(values**2, second_moment)
    assert stats.kstest(values, lambda x: 1 - survival(law, x)).pvalue > 1e-4
    # Renewal theory: the period under way has mean E[X²]/E[X], and half of it has passed.
    assert_mean(lengths, second_moment)
    assert_mean(ages, second_moment / 2)


def test_the_constant_law_is_constant():
    values, ages, lengths = sample(law_table([Law("constant")]), 10_000)
    assert set(values) == set(lengths) == {1}
    assert_mean(ages, 0.5)


def test_shapes_convert_to_cv():
    assert cv_of_shape("weibull", 2) == pytest.approx(np.sqrt(4 / np.pi - 1))
    assert cv_of_shape("gamma", 4) == 0.5


@pytest.mark.parametrize(("family", "cv"), [("exponential", 0.5), ("weibull", None), ("normal", 0.9), ("gamma", 0)])
def test_impossible_laws_are_refused(family, cv):
    with pytest.raises(ValueError, match="cv"):
        Law(family, cv)
