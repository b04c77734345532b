import json
from pathlib import Path

import pandas as pd
import pytest

from gridrisk import InputError
from support.imports import Outcome
from support.runs import cli

pp = pytest.importorskip("pandapower", reason="pandapower writes the files that these tests read")
CABLE = "NA2XS2Y 1x95 RM/25 12/20 kV"
TABLE = f"""component_type,element_id,failure_rate_per_km_yr,repair_time_h,switching_time_h,kind,customers
{CABLE},,0.1,4,,,
,load.0,,,,,10
,load.7,,,,,30
"""


@pytest.fixture
def net():
    """A breaker, 1 km, a load, a switch, 2 km, a load; labels have gaps."""
    net = pp.create_empty_network("small")
    for label in (10, 20, 30):
        pp.create_bus(net, 20, index=label, geodata=(7.8 + label / 1000, 48.4))
    pp.create_ext_grid(net, 10)
    pp.create_line(net, 10, 20, 1, CABLE, index=3)
    pp.create_line(net, 30, 20, 2, CABLE, index=5)
    pp.create_switch(net, 10, 3, "l", type="CB")
    pp.create_switch(net, 20, 5, "l", type="LBS")
    pp.create_load(net, 20, 0.2, scaling=0.5)
    pp.create_load(net, 30, 0.3, index=7)
    return net


def read(net, table=TABLE):
    pp.to_json(net, "net.json")
    return Outcome("pandapower", "net.json", table=table)


def test_a_radial_feeder_with_its_side_table(net):
    found = read(net)
    assert found.indices() == pytest.approx((0.3, 0.4 + 0.2 * (10 * 1 + 30 * 4) / 40))
    assert found.points.average_load_kw.tolist() == [100, 300]
    assert found.elements.loc["switch.1", ["from_bus", "kind"]].tolist() == ["bus.20", "switch"]
    assert read(net, TABLE + ",switch.1,,,,fuse,\n").indices() == pytest.approx((0.25, 1.0))
    assert "latitude" in found.tables["network/buses.csv"]
    cli("import", "pandapower", "net.json", "--failure-data", "table.csv", "--out", "out")
    assert pd.read_csv("out/network/elements.csv").failure_rate_per_yr.sum() == pytest.approx(0.3)


def test_columns_of_the_file_serve_as_the_table(net):
    net.line["failure_rate_per_yr"], net.line["repair_time_h"], net.load["customers"] = [0.1, 0.2], 4.0, [10, 30]
    assert read(net, None).indices(restoration="none") == pytest.approx((0.3, 1.2))


@pytest.mark.parametrize("spelling", ["out of service", "open at both ends", "open at one end", "between buses"])
def test_a_tie_feeds_back_however_it_is_written(net, spelling):
    pp.create_ext_grid(net, other := pp.create_bus(net, 20))
    if spelling == "between buses":
        pp.create_switch(net, 30, other, "b", closed=False)
    else:
        line = pp.create_line(net, other, 30, 5, CABLE, in_service=spelling != "out of service")
        for bus in {"open at both ends": (30, other), "open at one end": (30,)}.get(spelling, ()):
            pp.create_switch(net, bus, line, "l", closed=False)
    found = read(net)
    assert found.totals["ties"] == 1 and found.totals["km"] == (8 if spelling == "open at one end" else 3)
    assert found.indices() == pytest.approx((0.3, (0.1 * (10 * 4 + 30) + 0.2 * (10 + 30 * 4)) / 40))


def test_parallel_circuits_fail_alone_and_what_is_left_out_is_named(net):
    net.line.loc[5, "parallel"] = 2
    pp.create_sgen(net, 30, 1.0)
    pp.create_load(net, pp.create_bus(net, 20), 0.1, index=8)
    pp.create_load(net, 30, 0.1, index=9, in_service=False)
    middle, low = pp.create_bus(net, 20), pp.create_bus(net, 10)
    pp.create_transformer3w(net, 30, middle, low, "63/25/38 MVA 110/20/10 kV")
    pp.create_load(net, low, 0.1, index=10)
    found = read(net, TABLE + ",line.5,0.2,,,,\n,load.10,,,,,0\n")
    assert found.elements.failure_rate_per_yr[["line.5", "line.5/2"]].tolist() == pytest.approx([0.4, 0.4])
    assert found.indices()[0] == pytest.approx(0.1 + 0.02, abs=1e-3) and "load.10" in found.points.index
    named = [found.noted("dropped", words) for words in ("generator", "no closed path", "load is out of service")]
    assert named == [["sgen.0"], ["load.8"], ["load.9"]]


def test_bundled_networks():
    from pandapower import networks

    converted = read(networks.case33bw(), None)
    assert converted.noted("implausible", "Every line is 1 km") == [] and converted.totals["ties"] == 5
    assert converted.totals["load_kw"] == pytest.approx(3715) and converted.indices()[0] == pytest.approx(3.2)
    real = networks.create_cigre_network_mv()
    found = read(real, None)
    assert found.totals["km"] == pytest.approx(real.line.length_km.sum()) and found.totals["loops"] == 0
    assert found.totals["ties"] == 3 and found.indices()[0] > 0


def test_bad_files_get_a_clear_error_and_build_nothing(net):
    text = pp.to_json(net)
    stray = json.loads(text)
    stray["_object"]["name"] = {"_module": "absent_module", "_class": "Thing", "_object": "{}"}
    Path("net.json").write_text(json.dumps(stray))
    assert Outcome("pandapower", "net.json").totals["customers"] == 2
    for content, words in ((text[:500], "is cut short"), ("[1, 2]", "not a pandapower"), ('{"bus": 3}', "damaged")):
        Path("net.json").write_text(content)
        with pytest.raises(InputError, match=words):
            Outcome("pandapower", "net.json")
    with pytest.raises(InputError, match=r"row 5, column element_id: nothing in the network is 'line\.4'"):
        read(net, TABLE + ",line.4,1,,,,\n")
    net.line.loc[3, ["to_bus", "length_km"]] = 99, 1
    net.switch.loc[1, "element"] = 77
    with pytest.raises(InputError, match=r"(?s)to_bus of line\.3 is 99.*switch\.1 name no end"):
        read(net)
