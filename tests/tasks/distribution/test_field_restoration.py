from pathlib import Path

import pytest

import gridrisk
from gridrisk.tasks.distribution.inputs import read_inputs
from gridrisk.tasks.reading.study_files import load_study
from support.runs import pick, problems

ELEMENTS = """element_id,kind,from_bus,to_bus,failure_rate_per_yr,repair_time_h,switching_time_h,remote_control,\
remote_time_h,spare_capacity_kw
S,source,,s,,,,,,
B,breaker,s,a,,,,,,
L1,line,a,b,1,4,,,,
W1,switch,b,c,,,,,,
L2,line,c,d,0.5,4,,,,
W2,switch,d,e,,,2,yes,,
L3,line,e,f,0.25,4,,,,
T,tie,f,,,,,yes,0.2,150
"""
POINTS = "load_point,bus,customers,average_load_kw\nP1,b,1,100\nP2,d,1,100\nP3,f,1,100\n"


def study(elements=ELEMENTS, points=POINTS, **keys):
    Path("elements.csv").write_text(elements)
    Path("load_points.csv").write_text(points)
    times = {"manual_h": 1, "remote_h": 0.1}
    return {"study": "distribution", "network": ".", "switching": "device", "device_times": times, **keys}


@pytest.mark.parametrize(
    ("spare", "upstream", "dic"),
    [
        ("150", True, [4 + 0.5 + 0.025, 4 + 2 + 0.025, 0.2 + 0.1 + 1]),
        ("200", True, [4 + 0.5 + 0.025, 1 + 2 + 0.025, 0.2 + 0.1 + 1]),
        ("150", False, [7, 7, 0.2 + 0.1 + 1]),
    ],
)
def test_remote_devices_come_first_and_a_tie_takes_what_fits(spare, upstream, dic):
    keys = study(ELEMENTS.replace("150", spare), upstream_restoration=upstream, simulation={"years": 20_000})
    results = gridrisk.run(keys)
    assert pick(results, "analytical", "load_point").dic.tolist() == pytest.approx(dic)
    simulated, error = (pick(results, "monte_carlo", "load_point", column).dic for column in ("value", "std_error"))
    assert (abs(simulated - dic) < 4 * error).all()


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"elements": ELEMENTS.replace("W1,switch,b,c,,,,,,", "W1,switch,b,c,,,,,,9")}, "row 5, column spare_cap"),
        ({"elements": ELEMENTS.replace("1,4,,,,", "1,4,,yes,,")}, "row 4, column remote_control: a line cannot"),
        ({"points": POINTS.replace("100", "")}, "column average_load_kw: every load point needs one"),
        ({"elements": ELEMENTS + "X,line,a,f,0,,,,,\n", "meshed": True}, "needs a radial network"),
        ({"device_times": {"remote_h": 0.1}}, "row 5, column switching_time_h: is empty"),
        ({"switching": "failed_element"}, "key device_times: has no effect"),
    ],
)
def test_what_cannot_be_honoured_is_refused(keys, message):
    assert message in problems(study(**keys))[0]


def test_capacity_is_part_of_a_study_s_identity():
    studies = (study(ELEMENTS.replace("150", spare)) for spare in ("150", "200", ""))
    assert len({read_inputs(load_study(keys)).fingerprint for keys in studies}) == 3
