"""VRC from energy, and sets from the table of customers."""

from pathlib import Path

import pytest

from gridrisk.tasks.distribution.inputs import read_inputs
from gridrisk.tasks.examples import copy_example
from gridrisk.tasks.reading.study_files import load_study
from support.contracts import MONTHLY
from support.runs import problems

TABLE = """load_point,customers,voltage_class,monthly_kwh,vrc,set
LP01,200,lv,100,,north
LP01,10,mv,1000,,south
LP02,210,lv,100,7,south
"""


def study(table=TABLE, **keys):
    if not Path("network").exists():
        copy_example("rbts_bus2", Path())
    Path("customers.csv").write_text(table)
    return {
        "study": "distribution",
        "network": "network",
        "contracts": [MONTHLY | {"customers": "customers.csv"} | keys],
    }


def test_a_row_has_its_own_vrc_or_its_energys_or_the_contracts():
    sets = [{"name": "south", "dec": 5, "fec": 6}, {"dec": 7, "fec": 8}]
    terms = read_inputs(load_study(study(vrc_per_kwh={"lv": 0.25, "mv": 0.1}, sets=sets))).contracts[0].terms
    assert terms.customers.vrc[:4].tolist() == pytest.approx([25, 100, 7, 50])
    assert [terms.sets.names[k] for k in terms.sets.of[:3]] == ["north", "south", "all"]
    assert terms.sets.dec[terms.sets.of[:3]].tolist() == [7, 5, 7]


def test_refusals():
    south = {"name": "south", "dec": 5, "fec": 6}
    assert "did you mean 'north'" in problems(study(sets=[south, south | {"name": "nort"}]))[0]
    assert "per kWh that is 0.25" in problems(study(vrc_per_kwh={"lv": 250}))[0]
    assert "no limits for the sets" in problems(study(sets=[south]))[0]
    assert "column monthly_kwh" in problems(study("load_point,vrc\nLP01,5\n", vrc_per_kwh=0.2))[0]
