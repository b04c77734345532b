from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from gridrisk.reliability_core import risk
from gridrisk.reliability_core.contracts.incentives import INDICES, IncentiveTerms, build_incentive
from gridrisk.reliability_core.contracts.payments import pay, through
from gridrisk.reliability_core.contracts.pricing import price_years
from gridrisk.reliability_core.distribution.faults import analyse_faults
from gridrisk.reliability_core.distribution.groups import group_by_feeder
from gridrisk.reliability_core.distribution.model import build_model
from gridrisk.reliability_core.distribution.network import Operation
from gridrisk.reliability_core.distribution.simulation import simulate
from gridrisk.reliability_core.distribution.weather import Storms, Weather
from gridrisk.reliability_core.histograms import histogram
from support.contracts import interruptions_of, logged
from support.networks import build, random_network

ONE = np.ones(1)
FLOAT32 = 2.0**-23  # a year's amount is rounded once


def balance(payment, values):
    values = np.array([values], np.float32)
    bonus, penalty = (pay(side, np.inf, np.zeros(1, int), values, values[0] < 0)[0] for side in payment)
    return bonus.astype(float) - penalty


def rbts(from_edges, standards=(1, 6, 6), band=(0.3, 0.2), bonus_factor=1.0):
    return IncentiveTerms(np.array([standards], float), 107 * ONE, bonus_factor * ONE, 10 * ONE, band, from_edges)


def paid(terms, index, values):
    return 107 * balance(terms.payment(index, np.array([0])), values)


def test_the_worked_example():
    assert paid(rbts(False), "fic", [0, 1, 2]) == pytest.approx([642, 0, -6420])
    assert paid(rbts(True), "fic", [0, 1, 2]) == pytest.approx([449.40, 0, -5136])
    assert paid(rbts(False), "dic", [7, 10]) == pytest.approx([0, -4280])
    assert paid(rbts(True), "dic", [7, 10]) == pytest.approx([0, -2996])


def test_the_edges_belong_to_the_dead_band_whatever_the_rounding():
    for standard in range(1, 200):
        for tenths in range(10):
            terms, edges = (
                rbts(False, [standard] * 3, (tenths / 10,) * 2),
                standard * np.array([10 - tenths, 10 + tenths]) / 10,
            )
            assert not paid(terms, "dic", edges).any()
            assert np.sign(paid(terms, "dic", edges * [0.99999, 1.00001])).tolist() == [1, -1]


@given(st.floats(0, 0.95), st.floats(0, 2), st.sampled_from(INDICES))
def test_pbr2_never_pays_more_and_without_a_band_both_are_the_rule_of_2000(below, above, index):
    values = np.arange(0, 40, 0.25)
    first, second = (paid(rbts(edges, (4, 10, 5), (below, above)), index, values) for edges in (False, True))
    assert (np.abs(second) <= np.abs(first) + 1e-9).all() and (first * second >= 0).all()
    fines = {"fic": (values / 4 - 1) * 10, "dic": values - 10, "dmic": values - 5}[index].clip(0) * 107 * 10
    for edges in (False, True):
        np.testing.assert_allclose(paid(rbts(edges, (4, 10, 5), (0, 0), 0.0), index, values), -fines, rtol=FLOAT32)


@given(st.dictionaries(st.integers(0, 40), st.integers(-20, 20), min_size=1), st.sampled_from([1.0, 2.5]))
def test_any_curve_is_its_interpolation_with_each_side_scaled_by_its_factor(points, stretch):
    curve, values = sorted(points.items()), np.arange(0, 120, 0.125)
    expected = np.interp(values / stretch, *zip(*curve, strict=True))
    found = balance(through(curve, stretch * ONE, (2 * ONE, 3 * ONE)), values)
    np.testing.assert_allclose(found, expected * np.where(expected > 0, 2, 3), rtol=FLOAT32, atol=1e-9)


def test_a_jump_belongs_to_the_side_nearer_zero():
    curve = [(0, 6), (4.2, 1.8), (4.2, 0), (7.2, 0), (7.2, -12), (106, -1000)]
    values = [0, 4.19, 4.2, 7.2, 7.21, 50]
    np.testing.assert_allclose(107 * balance(through(curve, ONE, (ONE, ONE)), values), paid(rbts(False), "dic", values))


def slow_amounts(terms, point, years_of_hours):
    """The six amounts of each year, from its interruptions' durations, as the contract words them."""
    standards, factors = terms.standards[point], (terms.bonus_factor[point], terms.penalty_factor[point])

    def once(k, value):
        lower, upper = standards[k] * (1 - terms.dead_band[0]), standards[k] * (1 + terms.dead_band[1])
        hours = standards[1] / standards[0] if k == 0 else 1
        bonus = (value < lower - 1e-9) * factors[0] * hours * ((lower if terms.from_edges else standards[k]) - value)
        penalty = (value > upper + 1e-9) * factors[1] * hours * (value - (upper if terms.from_edges else standards[k]))
        return np.array([bonus, penalty])

    rows = []
    for hours in years_of_hours:
        each, longest = sum(once(2, h) for h in hours or [0]), once(2, max(hours, default=0))
        dmic = {"per_interruption": each, "annual_maximum": longest, "penalty_per_interruption": [longest[0], each[1]]}
        rows.append(
            np.minimum([once(0, len(hours)), once(1, sum(hours)), dmic[terms.dmic_basis]], terms.caps_h).ravel()
        )
    return np.array(rows)


def contract_on(seed, stormy, **terms):
    network = build(*random_network(seed, size=12, rate=2.0, repair_h=20.0))
    weather = Weather(None, Storms(8, 40, 10, 2, 2, 0.5)) if stormy else None
    model, rng = build_model(analyse_faults(network, Operation()), weather=weather), np.random.default_rng(seed)
    size = network.load_points.ids.size
    own = IncentiveTerms(
        rng.choice([5.0, 30.0], (size, 3)),
        rng.random(size),
        rng.choice([0.0, 2.0], size),
        np.full(size, 10.0),
        (0.4, 0.2),
    )
    return model, build_incentive(replace(own, **terms), model.cohort, group_by_feeder(network.load_points))


@given(
    st.integers(0, 10**6),
    st.booleans(),
    st.sampled_from(["per_interruption", "annual_maximum", "penalty_per_interruption"]),
    st.sampled_from([(np.inf, np.inf), (20.0, 300.0)]),
    st.booleans(),
)
def test_settlement_is_what_the_slow_way_pays(seed, from_edges, basis, caps, excuse):
    model, contract = contract_on(
        seed, excuse, from_edges=from_edges, dmic_basis=basis, caps_h=caps, excuse_storms=excuse
    )
    arrays, log = logged(model, seed, 12)
    fast, system = contract.settle(arrays, log).amounts, np.zeros(12)
    for point, (cohort, account) in enumerate(zip(model.cohort, contract.accounts.of, strict=True)):
        entries, hours = interruptions_of(log, cohort)
        slow = slow_amounts(
            contract.terms, point, [list(hours[(entries["year"] == y) & (entries["storm"] == 0)]) for y in range(12)]
        )
        found = [fast[f"{index}_{side}"][:, account] for index in INDICES for side in ("bonus", "penalty")]
        np.testing.assert_allclose(np.transpose(found), slow, rtol=1e-6, atol=1e-3)  # yearly indices are float32
        system += contract.terms.hourly_bill[point] * (slow @ [1, -1, 1, -1, 1, -1])
    # A run lists only the long interruptions, and must come to the same.
    base, (block,) = price_years(model, seed, 0, 12, [contract])
    np.testing.assert_allclose(block["system_balance"], system, rtol=1e-6, atol=1e-2)
    assert all(np.array_equal(base[name], values) for name, values in simulate(model, seed, 0, 12).items())


def test_the_binned_method_is_payment_times_class_probability():
    model, contract = contract_on(3, False, class_h=4.0)
    arrays, log = logged(model, 1, 500)
    found, terms = contract.settle(arrays, log).amounts, contract.terms
    point = int(np.argmax(arrays["fic"].mean(axis=0)[model.cohort]))
    cohort, account, edges = model.cohort[point], contract.accounts.of[point], np.arange(0, 4000, 4.0)
    for index, hours in (("dic", arrays["dic"][:, cohort]), ("dmic", interruptions_of(log, cohort)[1])):
        counts = np.histogram(hours[hours > 0], edges)[0]
        penalties = -balance(terms.payment(index, np.array([point])), edges[:-1] + 2).clip(None, 0)
        assert found[f"binned_{index}_penalty"][:, account].mean() == pytest.approx(penalties @ counts / 500)
        assert penalties @ counts > 0


@given(st.integers(0, 10**6), st.sampled_from([0.5, 0.95, 0.99]))
def test_a_histograms_tail_mean_is_the_cvar_of_its_samples(seed, level):
    rng = np.random.default_rng(seed)
    years = np.column_stack(
        [rng.normal(-50, 20, 4000), rng.exponential(3, 4000) * (rng.random(4000) < 0.03), rng.poisson(2, 4000) - 3]
    )
    found, exact = histogram(years).tail_mean(level), risk.conditional_value_at_risk(years.astype(np.float32), level)
    assert (np.abs(found.value - exact.value) <= 0.02 * exact.std_error + 1e-6).all()
    np.testing.assert_allclose(found.std_error, exact.std_error, rtol=0.01)
