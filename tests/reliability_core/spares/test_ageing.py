import numpy as np
import pytest
from scipy import stats

from gridrisk.reliability_core.estimates import Estimate, probability
from gridrisk.reliability_core.laws import Law
from gridrisk.reliability_core.spares.ageing import Ageing, loss_path, remaining_life, sample_lives, thermal_rate
from gridrisk.reliability_core.spares.lives import exponential_histogram, from_classes
from support.spares import assert_within, published

FITTED = Ageing(np.array([0.31]), 0.876, 1.61, 0.000855)


@pytest.fixture(scope="module")
def lives():
    return sample_lives(FITTED, 1, 1_000_000)


@pytest.mark.parametrize("age", [10, 40, 55, 70])
def test_lives_follow_the_closed_form(lives, age):
    impacts = np.arange(1, 400)
    spared = stats.poisson.pmf(impacts, 0.876 * age) @ stats.gamma.cdf(100 - 0.31 * age, impacts, scale=1.61)
    assert_within(probability(lives, above=age), np.exp(-0.000855 * age) * (np.exp(-0.876 * age) + spared))


def test_the_fitted_model_gives_the_published_fragments(lives):
    assert lives.mean() == pytest.approx(57.5, abs=0.3)
    fragments = published("cemig177", "life_histogram_fragments").query("positions != '3'")
    assert len(fragments) == 4
    for row in fragments.itertuples():
        life = remaining_life(lives, 2013 - row.install_year if row.unit == "current" else 0, 20, 38_240 / 365)
        assert 365 * life.edges[1] == pytest.approx(row.class_width_days, rel=0.002)
        assert np.diff(life.cumulative)[:5] == pytest.approx([row.p1, row.p2, row.p3, row.p4, row.p5], rel=0.2)


@pytest.mark.parametrize(("hot_spot", "insulation"), [(78.32, 65), (65.66, 55)])
def test_heat_alone_gives_the_325_year_life(hot_spot, insulation):
    model = Ageing(thermal_rate(np.array([hot_spot]), insulation))
    assert sample_lives(model, 1, 2) == pytest.approx(325, abs=0.5)


def test_a_hot_spot_curve_is_inverted_as_if_stepped_hour_by_hour():
    rate = thermal_rate(110 + 25 * np.sin(np.arange(8760) / 900), 65)
    hours = np.searchsorted(np.cumsum(np.tile(rate, 20)) / 8760, 100 - 12.5)
    assert hours <= 8760 * sample_lives(Ageing(rate), 1, 1, start_loss=12.5)[0] <= hours + 1


def test_impacts_of_one_size_end_a_life_at_a_gamma_time():
    lives = sample_lives(Ageing(np.array([1e-6]), 2.0, 30.0, severity=Law("constant")), 1, 20_000)
    assert_within(Estimate(lives.mean(), stats.sem(lives)), 4 / 2.0)


def test_a_path_climbs_to_the_end_of_its_life(lives):
    path = loss_path(FITTED, 1, 3)
    assert (np.diff(path, axis=0) >= 0).all()
    assert tuple(path[-1]) == (lives[3], 100)


def test_a_unit_older_than_every_life_is_an_error(lives):
    with pytest.raises(ValueError, match="no sampled life is longer than 150"):
        remaining_life(lives, 150)


def test_the_histogram_of_an_exponential():
    life, table = exponential_histogram(0.0135), published("cemig176", "exponential_histogram")
    assert list(life.edges[table["class"]]) == list(table["upper_years"])
    assert np.diff(life.cumulative)[table["class"] - 1] == pytest.approx(table["probability"].to_numpy(), abs=1e-6)
    assert life.failed_by(1) == pytest.approx(0.01183, abs=5e-6)


def test_mean_and_variance_of_a_histogram_with_a_gap():
    life = from_classes(np.array([0.0, 4]), np.array([2.0, 6]), np.array([3.0, 3]))
    assert (life.mean, life.central_moment(2), life.failed_by(3)) == pytest.approx((3, 4 + 1 / 3, 0.5))
