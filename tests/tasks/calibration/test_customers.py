"""Calibration to one year of customers' FIC and DIC."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import gridrisk
from gridrisk.reliability_core.calibration.customers import CLASSES, long_run_interval, odd_years, shares_by_class
from gridrisk.reliability_core.calibration.feeders import all_feeder_faults, feeder_faults, owners
from gridrisk.tasks.examples import copy_example
from support.calibration import network
from support.runs import pick


def test_shares_by_class_match_a_plain_count():
    rng = np.random.default_rng(1)
    values, customers = rng.exponential(5, (4, 50)).round(1) * (rng.random((4, 50)) < 0.8), rng.integers(1, 9, 50)
    edges = [-1, *(0.5 * np.arange(CLASSES - 1) + 1e-9), np.inf]
    plain = [np.histogram(year, edges, weights=customers)[0] / customers.sum() for year in values]
    assert shares_by_class(values, customers, 0.5) == pytest.approx(np.array(plain))


def test_the_long_run_range_covers_the_truth_as_often_as_it_says():
    rng, weights, rates = np.random.default_rng(2), np.array([1, 0.3, 0.05]), np.array([3, 6, 20])
    truth, ratio = weights @ rates, weights**2 @ rates / (weights @ rates)
    records = rng.poisson(rates, (4000, 3)) @ weights
    low, high = np.array([long_run_interval(mean, ratio * mean, 1, 0.9) for mean in records]).T
    assert abs(np.mean((low < truth) & (truth < high)) - 0.9) < 4 * np.sqrt(0.09 / 4000)


def test_a_year_of_the_wrong_shape_is_unusual_and_the_models_own_are_not():
    rng, customers = np.random.default_rng(3), np.ones(20)
    years = rng.poisson(1, (4200, 1)) + rng.poisson(2, (4200, 20))
    shares, means = shares_by_class(years, customers, 1), years.mean(axis=1)
    chances = np.array([odd_years(shares[200:], means[200:], shares[k], means[k]).mean() for k in range(200)])
    assert abs(np.mean(chances < 0.1) - 0.1) < 4 * np.sqrt(0.09 / 200)
    everyone_alike = shares_by_class(np.full((1, 20), 3), customers, 1)[0]
    assert odd_years(shares, means, everyone_alike, 3).mean() < 0.01


@pytest.mark.parametrize("name", ["papagaios", "rbts_bus2"])
def test_all_feeders_at_once_are_each_feeder_alone(name):
    analysis, groups = network(name)
    member, feeders = owners(analysis, groups), np.arange(len(groups.names))
    for feeder, together in zip(feeders, all_feeder_faults(analysis, groups, feeders, member), strict=True):
        for field, alone in vars(feeder_faults(analysis, groups, feeder, member == feeder)).items():
            assert getattr(together, field) == pytest.approx(alone)


@pytest.mark.parametrize(("method", "switching"), [("moments", "failed_element"), ("sensitivity", "device")])
def test_outages_shorter_than_any_switching_are_matched_by_scaling_all_times(method, switching):
    copy_example("rbts_bus2", Path())
    Path("observed.csv").write_text("feeder,period,fec,dec\n1,2023,2,0.7\n1,2024,4,1.1\n")
    Path("customers.csv").write_text("feeder,fic,dic\n1,3,0.5\n1,5,1.7\n")
    run = {"network": "network", "min_duration_h": 0.05, "switching": switching}
    run |= {"device_times": {"manual_h": 1}} if switching == "device" else {}
    keys = {"observed": "observed.csv", "observed_customers": "customers.csv", "times": "all", "correct": "all"}
    keys["adjust"] = {"kind": ["line", "transformer"]}
    found = gridrisk.run({"study": "calibration", "methods": method, **run, **keys}, "calibrated")
    again = {"study": "distribution", "methods": "analytical", **run, "network": "calibrated/calibrated_network"}
    means = pick(gridrisk.run(again), "analytical", "feeder").loc["1", ["saifi", "saidi"]]
    assert means.tolist() == pytest.approx([3, 0.9], rel=1e-4)
    changes = pd.read_csv("calibrated/changes.csv", dtype={"feeder": str})
    assert set(changes.feeder[changes.parameter == "switching_time_h"]) == {"1"}
    simulated, error = (pick(found, "monte_carlo", "feeder", column).loc["1"] for column in ("value", "std_error"))
    assert (abs(simulated - means) < 4 * error)[["saifi", "saidi"]].all()
    assert simulated.saifi_low < 3 < simulated.saifi_high
    Path("customers.csv").write_text("feeder,fic,dic\n1,3,0.5\n9,5,1.7\n")
    with pytest.raises(gridrisk.InputError, match="row 3, column feeder: no feeder '9'"):
        gridrisk.run({"study": "calibration", **run, **keys}, "refused")
