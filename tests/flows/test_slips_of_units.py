"""A whole column of an example in the wrong unit is refused or pointed out."""

from pathlib import Path

import pandas as pd
import pytest

import gridrisk
from gridrisk.flows.registry import kind_of
from gridrisk.tasks.examples import copy_example
from gridrisk.tasks.reading.study_files import load_study


def said(study, overrides=None):
    source = load_study(study, overrides)
    try:
        return " ".join(warning.en for warning in kind_of(source).read(source).warnings)
    except gridrisk.InputError as error:
        return str(error)


def scale(file, column, factor):
    table = pd.read_csv(file, dtype=str)
    table[column] = table[column].astype(float) * factor
    table.to_csv(file, index=False)


@pytest.mark.parametrize(
    ("example", "file", "column", "factor", "words"),
    [
        ("rbts_bus2", "network/elements", "switching_time_h", 60, "not minutes"),
        ("rbts_bus2", "network/load_points", "average_load_kw", 0.001, "not MW"),
        ("rbts_bus2", "network/load_points", "average_load_kw", 730, "not W or kWh"),
        ("placement", "network/elements", "switching_time_h", 60, "not minutes"),
        ("esteio", "network/device_types", "transfer_time_h", 60, "not minutes"),
        ("esteio", "network/device_types", "restore_time_h", 60, "repair times are in hours"),
        ("sectionalising", "network/sections", "length_km", 1000, "on 1000 km is implausible"),
        ("seven_feeders", "works", "length_km", 1000, "not metres"),
        ("rbts", "system/generators", "capacity_mw", 1000, "both are in MW"),
    ],
)
def test_a_column_in_another_unit(example, file, column, factor, words):
    study = copy_example(example, Path())
    assert words not in said(study)
    scale(f"{file}.csv", column, factor)
    assert words in said(study)


@pytest.mark.parametrize(("example", "key"), [("placement", "economics.cost_per_kwh"), ("rbts", "cost.per_kwh")])
def test_a_price_per_mwh(example, key):
    assert "price of a MWh" not in said(example, {key: 15})
    assert "price of a MWh" in said(example, {key: 15_000})


def test_a_year_at_peak_load_is_called_so_in_the_headline():
    report = gridrisk.run("rbts", overrides={"methods": "convolution"}, workers=1).report
    assert "indices are annualised" in report.read_text(encoding="utf-8").partition("</header>")[0]


def test_zones_in_metres():
    study = copy_example("history", Path())
    scale("devices.csv", "zone_km", 1000)
    assert any("not metres" in warning for warning in gridrisk.run(study).warnings)


def test_a_day_that_lacks_an_hour():
    study, file = copy_example("rts79", Path()), Path("load/load_hourly.csv")
    pd.read_csv(file)[:-1].to_csv(file, index=False)
    assert "load_hourly.csv has 23 rows, not 24" in said(study)
