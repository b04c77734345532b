from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import gridrisk
from gridrisk.tasks.composite import glossary as g
from gridrisk.tasks.importers.matpower import read_matpower
from gridrisk.tasks.importers.output import write_import
from gridrisk.tasks.importers.rts_gmlc import read_rts_gmlc
from support.composite import assert_near, problem_of, solve
from support.runs import ROOT, cli

GMLC = ROOT.parent / "shared/data/rts_gmlc"
CASE = """function mpc = ring
%RING  Three buses in a ring; 100% invented.
mpc.version = '2';
mpc.baseMVA = 50;
%{
mpc.baseMVA = 1;
%}
mpc.bus = [
\t10\t3\t0\t0\t0\t0\t1\t1\t0\t230\t1\t1.05\t0.95;
\t20\t1\t58\t12\t2\t5\t1\t1\t0\t230\t1\t1.05\t0.95;  % with a shunt
\t35\t1\t-8\t0\t0\t0\t2\t1\t0\t0\t1\t1.1\t0.9;
\t40\t4\t9\t0\t0\t0\t2\t1\t0\t230\t1\t1.1\t0.9;
];
mpc.gen = [
  10, 5, 0, Inf, -Inf, 1, 100, 1, 50, 0
  10, 5, 0, 30, -30, 1, 100, 0, 70, 0
  10, 5, 0, 30, -30, 1, 100, 1, ... the rest follows
     5e1, 10
  20, 0, 0, 20, -10, 1, 100, 1, 0, 0
  20, 0, 0, 0, 0, 1, 100, 1, 0, -15
  40, 0, 0, 0, 0, 1, 100, 1, 10, 0
];
mpc.branch = [
  10 20 0.01 0.1 0.04 80 90 70 0 0 1 -360 360;
  10 35 0 0 0 0 0 0 1.02 3 1 -360 360;
  20 35 0.01 0.1 0 40 0 0 0 0 0 -360 360;
];
mpc.dcline = [35 20 1 0 0 0 0 1 1 1 10 0 0 0 0 0 0];
mpc.bus_name = {'Ten; 5% }'; 'Twenty'; 'Thirty-five'; 'Forty'};
"""
OUTAGES = (
    "kind,row,bus,mttf_h,mttr_h,failure_rate_per_yr\ngen,1,10,900,100,\ngen,3,,900,100,\nbranch,1,,,,0\nbranch,2,,,,0\n"
)
SMALL_GMLC = {
    "SourceData/bus": "Bus ID,Area,BaseKV,MW Load,MVAR Load,MVAR Shunt B\n7,1,138,30,5,0\n9,2,138,50,9,-10\n",
    "SourceData/gen": "GEN UID,Bus ID,Unit Type,PMax MW,QMin MVAR,QMax MVAR,MTTF Hr,MTTR Hr,FOR\n"
    "7_CT,7,CT,60,-9,9,450,50,0.1\n9_W,9,WIND,40,0,0,0,0,0\n9_P,9,PV,25,0,0,0,0,0\n"
    "9_S,9,STORAGE,5,0,0,0,0,0\n9_C,9,SYNC_COND,0,-5,20,0,0,0\n",
    "SourceData/branch": "UID,From Bus,To Bus,R,X,B,Cont Rating,LTE Rating,STE Rating,Perm OutRate,Duration,Tr Ratio\n"
    "A,7,9,0.01,0.1,0,99,99,99,0,0,0\n",
    "timeseries_data_files/Load/DAY_AHEAD_regional_Load": "Year,Period,1,2\n2020,1,20,50\n2020,2,30,45\n",
    "timeseries_data_files/WIND/DAY_AHEAD_wind": "Year,Period,9_W\n2020,1,41\n2020,2,10\n",
}


def matpower(case=CASE, outages=OUTAGES):
    Path("ring.m").write_text(case)
    Path("outages.csv").write_text(outages)
    return read_matpower(Path("ring.m"), Path("outages.csv"))


def notes(imported, kind):
    return sorted(name for note in imported.account.notes if note.kind == kind for name in note.ids)


def test_a_matpower_case_is_converted_and_accounted_for():
    imported = matpower()
    buses, units, branches, condensers = imported.tables.values()
    assert buses[["bus_id", "area", "peak_load_mw"]].to_numpy().tolist() == [
        ["10", "1", 0],
        ["20", "1", 60],
        ["35", "2", 0],
    ]
    assert dict(zip(units.unit_id, units.capacity_mw, strict=True)) == {"1": 50, "3": 50, "load_35": 8}
    assert condensers.to_numpy().tolist() == [["20", -10, 20]]
    assert list(branches.branch_id) == ["1", "2", "dc1"] and list(branches.origin)[1:] == ["side table", "assumed"]
    nan, columns = np.nan, ["x_pu", "b_pu", "tap_pu", "rating_normal_mva", "rating_short_emergency_mva"]
    np.testing.assert_allclose(
        branches[columns], [[0.2, 0.02, 1, 80, nan], [1e-4, 0, 1.02, nan, nan], [nan, nan, nan, 10, nan]]
    )
    assert notes(imported, "dropped") == ["1", "2", "2", "3", "40", "5", "6"]
    assert notes(imported, "repaired") == ["2", "20", "35"]
    write_import(imported, Path("out"), {})
    assert_near(solve(problem_of("out"), "non_sequential", 50_000)[g.EPNS], 0.18 * 2 + 0.01 * 52)


def test_without_outage_data_they_are_assumed_and_a_table_is_left_to_fill():
    Path("ring.m").write_bytes(CASE.replace("\n", "\r\n").encode("utf-8-sig"))
    assert (
        "Assumed: 2 rows of mpc.gen have no outage data" in cli("import", "matpower", "ring.m", "--out", "out").stdout
    )
    assert any("no outage data" in caution.en for caution in problem_of("out").inputs.cautions)
    blank = pd.read_csv("out/outages_to_fill.csv").assign(mttf_h=500, mttr_h=5)
    assert not [note for note in matpower(outages=blank.to_csv(index=False)).account.notes if "outage" in note.text.en]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (
            "mpc.bus_name",
            "mpc.bus(:, 3) = mpc.bus(:, 3) / 1e3;\nmpc.bus_name",
            "row 29: this statement is not plain data",
        ),
        ("= 50;", "= 50 * 2;", "row 4: this statement is not plain data"),
        ("= 50;", "= base;", "row 4: this statement is not plain data"),
        ("0 0 0 0 0 0];", "0 0 0 0 0 0]';", "row 28: this statement is not plain data"),
        ("\t58\t12", "\t58 - 12", "row 10: this statement is not plain data"),
        ("\t58\t12", "\t58", "row 10: has 12 values, and the rows above have 13"),
        ("\t58\t12", "\tNaN\t12", "row 10, column pd: is not a finite number"),
        ("20, 0, 0, 20", "21, 0, 0, 20", "row 19, column bus: unknown bus 21"),
        ("\t40\t4", "\t20\t4", "row 12: bus number 20 is used twice"),
        ("mpc.gen =", "mpc.gens =", "mpc.gen is missing or empty"),
    ],
)
def test_a_case_that_is_not_plain_data_is_refused(old, new, message):
    with pytest.raises(gridrisk.InputError, match=message):
        matpower(CASE.replace(old, new))


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("gen,7,,900,100,", "row 6, column row: mpc.gen has only 6 rows"),
        ("gen,3,,900,100,", "already in row 3"),
        ("gen,4,10,900,100,", "in row 4 of mpc.gen it is 20"),
        ("gen,4,,900,,", "what can fail needs a time to repair"),
    ],
)
def test_a_side_table_that_does_not_fit_is_refused(row, message):
    with pytest.raises(gridrisk.InputError, match=message):
        matpower(outages=f"{OUTAGES}{row}\n")


@given(st.integers(0, len(CASE)), st.integers(0, 6), st.sampled_from(["", "0", "-", "]", "'", "%", ";", "\n", "x"]))
def test_a_damaged_case_is_read_or_refused(at, cut, inserted):
    try:
        imported = matpower(CASE[:at] + inserted + CASE[at + cut :])
    except gridrisk.InputError as error:
        assert error.problems[0].file in ("ring.m", "outages.csv")
    else:
        assert (imported.tables["system/generators.csv"].capacity_mw > 0).all()


@pytest.mark.parametrize("source", ["set", "set/RTS_Data/SourceData"])
def test_the_rts_gmlc_layout_with_series(source):
    for name, text in SMALL_GMLC.items():
        Path("set/RTS_Data", name).parent.mkdir(parents=True, exist_ok=True)
        Path("set/RTS_Data", f"{name}.csv").write_text(text)
    imported = read_rts_gmlc(Path(source))
    assert (notes(imported, "dropped"), notes(imported, "repaired")) == (["9_P", "9_S"], ["9_W"])
    write_import(imported, Path("out"), {})
    # Net of wind the demand is 30 and 65 MW.
    assert_near(solve(problem_of("out"), "non_sequential", 20_000)[g.EPNS], 0.9 * 2.5 + 0.1 * 47.5)
    Path("set/RTS_Data/SourceData/gen.csv").unlink()
    with pytest.raises(gridrisk.InputError, match=r"has no gen\.csv"):
        read_rts_gmlc(Path(source))


@pytest.mark.skipif(not GMLC.is_dir(), reason="RTS-GMLC is not ours to ship; it belongs in ../shared")
def test_the_real_rts_gmlc_meets_its_reference():
    write_import(read_rts_gmlc(GMLC), Path("out"), {})
    assert "DOE/NREL/ALLIANCE in any publication" in Path("out/account.html").read_text(encoding="utf-8")
    problem, row = problem_of("out"), pd.read_csv(GMLC / "reference/system_indices.csv").iloc[0]
    system, exact = problem.system, solve(problem, "convolution")
    assert (system.buses.ids.size, system.units.ids.size, system.branches.ids.size) == (73, 93, 121)
    sampled = solve(problem_of("out", network_model="single_node"), "non_sequential", 50_000)
    for index, column in ((g.LOLP, "lolp"), (g.EPNS, "epns_mw"), (g.LOLF, "lolf_per_yr")):
        assert exact[index].value == pytest.approx(row[column], rel=1e-6)
        assert_near(sampled[index], row[column])
    value, error = solve(problem, "non_sequential", 20_000)[g.EPNS]
    assert row.epns_mw - 4 * error < value < 2 * row.epns_mw
