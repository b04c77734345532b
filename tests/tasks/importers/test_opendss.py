import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from gridrisk import InputError
from gridrisk.tasks.importers import opendss
from gridrisk.tasks.importers.dss_engine import _written, build
from gridrisk.tasks.importers.dss_script import parameters
from support.imports import SHARED, Outcome, needs
from support.runs import cli

CIRCUITS = SHARED / "opendss"
FAILS = "faultrate=0.1 pctperm=100 repair=4"
# A relay, 1 km, 10 customers, 2 km, 30 customers.
BASE = f"""Clear
New Circuit.small bus1=source basekv=12.47
New Line.a bus1=source bus2=B.1.2.3 length=1 units=km {FAILS}
New Line.b bus1=c bus2=b length=2 units=km {FAILS}  ! runs towards the source
New Load.near bus1=b kw=100 numcust=10
New Load.far bus1=C.1 phases=1 kw=300
~ numcust=30
New EnergyMeter.m Line.a 1
New Relay.r Line.a 1
"""


@pytest.fixture(autouse=True)
def engine_in_this_process(monkeypatch):
    """Half a second quicker a circuit. The tests of the command start the real process."""
    monkeypatch.setattr(opendss, "_described", lambda files: json.loads(json.dumps(build([*map(str, files)]))))


def read(more="", base=BASE, **options):
    Path("master.dss").write_text(base + more)
    return Outcome("opendss", "master.dss", **options)


@needs(CIRCUITS)
@pytest.mark.parametrize("name", ["ieee13", "ieee123", "ieee8500", "epri_ckt5", "epri_k1", "uberlandia_ulas628"])
def test_saifi_and_saidi_equal_relcalcs(name):
    reference = pd.read_csv(CIRCUITS / "relcalc_reference.csv", index_col="folder").loc[name]
    found = Outcome("opendss", CIRCUITS / name / reference.master, CIRCUITS / name / "reliability.dss")
    assert found.indices(restoration="none") == pytest.approx((reference.saifi, reference.saidi_h), abs=1e-6)
    saifi, saidi = found.indices()
    assert saifi == pytest.approx(reference.saifi, abs=1e-6) and saidi <= reference.saidi_h + 1e-6
    assert found.totals["customers"] == reference.customers and found.totals["loops"] == 0
    assert found.totals["faults_per_year"] == pytest.approx(reference.faults_per_year, abs=1e-6)
    assert sum(found.totals[kind] for kind in ("breakers", "reclosers", "fuses")) == reference.sections


@needs(CIRCUITS)
def test_the_8500_node_feeder_on_opendss_defaults():
    folder = CIRCUITS / "ieee8500"
    Path("meter.dss").write_text("New EnergyMeter.m Line.ln5815900-1 1\nNew Relay.r Line.ln5815900-1 1")
    found = Outcome("opendss", folder / "Master.dss", "meter.dss", folder / "TplxFaultrate.dss", folder / "Fuses.DSS")
    assert found.indices(restoration="none") == pytest.approx((2.00147315, 6.00441946), abs=1e-6)
    assert found.totals["mv_km"] == pytest.approx(169.789, abs=1e-3) and found.noted("dropped", "line codes")


@pytest.mark.parametrize(
    ("more", "expected"),
    [
        ("", (0.3, 1.2)),
        ("New Fuse.f Line.b 1", (0.25, 1.0)),
        # Where RelCalc is wrong, the true values.
        ("New Recloser.f Line.b 2\nDisable Relay.r", (0.25, 1.0)),
        ("New EnergyMeter.n Line.b 2\nNew Fuse.f Line.b 2\nLoad.far.relweight=2", (0.25, 1.0)),
        ("Edit EnergyMeter.m Int_Rate=1 Int_Duration=2", (1.3, 3.2)),
        ("New Fuse.f Line.b 2\nEdit Line.b faultrate=0", (0.1, 0.4)),
        ("Edit Line.b units=m length=2000 faultrate=0.0001", (0.3, 1.2)),
    ],
)
def test_the_case_worked_by_hand(more, expected):
    assert read(more).indices(restoration="none") == pytest.approx(expected)


def test_a_switch_earns_its_saving_and_a_second_line_is_redundant():
    found = read("Edit Line.b bus2=s\nNew Line.s bus1=b bus2=s switch=yes faultrate=0")
    assert found.indices() == pytest.approx((0.3, 0.4 + 0.2 * (10 * 1 + 30 * 4) / 40))
    found = read("New Line.b2 like=b bus1=b bus2=c")
    assert found.noted("implausible", "closes a loop") == ["line.b2"]
    assert found.indices(restoration="none") == pytest.approx((0.1, 0.4), abs=1e-4)


def test_every_spelling_of_an_open_point_is_a_tie():
    lines = [
        f"New Line.t{k} bus1=b bus2=d{k} switch=yes\nNew Line.u{k} bus1=c bus2=d{k} switch=F units=km" for k in range(8)
    ]
    lines[5], lines[6] = lines[5].replace("bus2=d5", "bus2=D5_OPEN", 1), "!" + lines[6].replace("Line.t6", '"Line.t6"')
    lines += ["Open Line.t0 1", "open line.t1 term=2", "New SwtControl.s Line.t2 1 action=open", "Disable Line.t3"]
    lines += ["New Fuse.f Line.t4 1 action=open", "Open Line.t7 1 2"]
    found = read("\n".join(lines))
    ties = found.elements.index[found.elements.kind == "tie"]
    assert sorted(ties) == ["line.t0", "line.t1", "line.t2", "line.t3", "line.t4", "line.t5:open", "line.t6"]
    assert len(found.noted("assumed", "switch=no")) == 8
    assert found.totals["loops"] == 1  # one open phase leaves a terminal closed


def test_banks_windings_and_phases_routed_apart_are_no_loops():
    bank = "".join(f"New Line.p{k} phases=1 bus1=c.{k} bus2=d.{k} length=1 units=km {FAILS}\n" for k in (1, 2))
    found = read(
        f"""{bank}New Line.round phases=1 bus1=b.3 bus2=e.3 units=km faultrate=0
New Line.about phases=1 bus1=e.3 bus2=d.3 units=km faultrate=0
New Transformer.t phases=1 windings=3 buses=[d.1 x.1.0 x.0.2] kvs=[7.2 .12 .12] faultrate=0.1 pctperm=50
New Reactor.neutral phases=1 bus1=x.4 bus2=x.0
New Capacitor.shunt bus1=c
New Load.low bus1=x.1.2 phases=1 kv=.24 numcust=10"""
    )
    assert found.totals["loops"] == 0 and found.noted("repaired", "same two buses") == ["line.p2"]
    assert len(found.noted("repaired", "another route")) == 1
    assert found.noted("repaired", "repair time of 0") == ["transformer.t"]
    assert found.indices(restoration="none") == pytest.approx((0.55, 2.2))


def test_rates_and_units():
    defaults = BASE.replace(FAILS, "")
    in_metres = read("Edit Line.b units=m length=2000\nNew Transformer.t buses=[c x]", defaults)
    assert in_metres.indices(restoration="none") == pytest.approx((0.06, 0.18))
    assert in_metres.noted("implausible", "not in km") == ["line.b"]
    assert in_metres.noted("assumed", "pctperm of 0") == ["transformer.t"]
    with pytest.raises(InputError, match=r"implausible: 200.1 faults a year on 3 km \(line.b 200 a year"):
        read("Edit Line.b units=m length=2000")
    with pytest.raises(InputError, match=r"2 lines have no unit of length.*--length-unit"):
        read(base=defaults.replace("units=km", ""))
    coded = "New LineCode.cable units=kft faultrate=9\nNew Line.k bus1=c bus2=d linecode=cable length=10"
    table = "component_type,failure_rate_per_km_yr\ncable,0.5\n"
    found = read(coded, defaults.replace("units=km", ""), length_unit="mi", table=table)
    assert found.totals["faults_per_year"] == pytest.approx(3 * 1.609344 * 0.02 + 3.048 * 0.5)


def test_loads_are_counted_and_none_vanishes():
    halves = "".join(f"New Load.uc{k}-{half} bus1=c kw=1\n" for k in range(3) for half in (1, 2))
    more = f"{halves}New Load.neighbour bus1=source numcust=500\nNew Load.lost bus1=nowhere numcust=7"
    found = read(more)
    assert (found.totals["customers"], found.totals["customers_dropped"]) == (46, 507)
    assert found.noted("dropped", "500 customers, lies outside") == ["load.neighbour"]
    assert found.noted("dropped", "7 customers, has no closed path") == ["load.lost"]
    assert len(found.noted("implausible", "come in pairs")) == 6
    whole = read(more, whole_circuit=True, half_loads=True)
    assert whole.totals["customers"] == 543 and whole.points.average_load_kw["load.uc0"] == 2


def test_windows_names_and_spaces_work_and_a_script_changes_nothing():
    folder, elsewhere = Path("my circuits/Feeder 1"), Path("elsewhere").absolute()
    (folder / "Sub Folder").mkdir(parents=True)
    elsewhere.mkdir()
    head, tail = BASE.split("New Load.near")
    (folder / "Sub Folder/LOADS.DSS").write_bytes(
        f"! Tensão\nNew Load.near{tail}".replace("\n", "\r\n").encode("cp1252")
    )
    (folder / "XY.csv").write_text("source, 1, 1\nB, 2, 1\nc, 2, 3\n")
    (folder / "Master.dss").write_text(
        rf"""{head}/* Redirect absent.dss
*/
var @loads="sub folder\loads.dss" @shell=DOScmd
Redir @loads
BusCoords C:\Users\someone\xy.CSV
DOScmd echo ran > "{elsewhere}/shell.txt"
@shell echo ran > shell.txt
New LoadShape.shape npts=2 mult=[1 2] action=dblsave
New Generator.g bus1=c debugtrace=yes usermodel=absent
Edit EnergyMeter.m Line.a 1 zonedump
Set DataPath="{elsewhere}" editor=absent recorder=yes
Solve mode=yearly number=100000000
Export Voltages "{elsewhere}/volts.csv"
Save circuit dir="{elsewhere}/saved"
Show voltages
cd "{elsewhere}"
"""
    )
    before = {path: path.stat().st_mtime_ns for path in Path().rglob("*")}
    done = cli("import", "opendss", folder / "Master.dss", "--out", "out")
    after = {path: path.stat().st_mtime_ns for path in Path().rglob("*") if path.parts[0] != "out"}
    assert after == before
    assert "Left out: doscmd, energymeter.action, solve, export, save, show, cd" in done.stdout
    assert pd.read_csv("out/network/load_points.csv").customers.tolist() == [10, 30]
    assert pd.read_csv("out/network/buses.csv").y.tolist() == [1, 1, 3]


@pytest.mark.parametrize(
    ("more", "words"),
    [
        ("New Line.x bus1=c bus2=d lenght=2", "line 10: .*no property 'lenght'; did you mean 'length'"),
        ("New Line.x bus1=c bus2=d linecode=absent", "line 10: the circuit does not compile: .*absent"),
        ("Edit Line.z length=2", "line 10: .*there is no line.z"),
        ("Redirect master.dss", "line 10: master.dss is redirected to from within itself"),
        ("Redirect absent.dss", "line 10: no such file: 'absent.dss'"),
        ("element_id,kind", "line 10: 'element_id' is not an OpenDSS command"),
        ("Clear", "defines no circuit"),
    ],
)
def test_a_circuit_that_does_not_compile_names_its_line(more, words):
    with pytest.raises(InputError, match=f"master.dss.*{words}"):
        read(more)


@given(st.text(alphabet="ab =,!/'\"()[]{}.", min_size=1))
def test_a_value_cannot_break_out_of_its_quotes(value):
    assert [name for name, _ in parameters(f"bus1={_written(value)} length=1")] == ["bus1", "length"]


def test_the_command_names_the_line_that_does_not_compile():
    Path("master.dss").write_text(BASE + "New Lien.x")
    assert "master.dss, line 10" in cli("import", "opendss", "master.dss", "--out", "out", status=2).stderr
    assert not Path("out").exists()


@pytest.mark.parametrize("seed", range(5))
def test_random_feeders_give_what_the_engine_itself_does(seed):
    from dss import DSS

    rng, lines = np.random.default_rng(seed), [BASE]
    for k in range(25):
        ends = rng.permutation([f"n{rng.integers(k)}" if k else "c", f"n{k}"])
        unit, km = [("km", 1), ("ft", 3.048e-4), ("mi", 1.609)][rng.integers(3)]
        data = f"faultrate={rng.uniform(0.1, 1) * km} pctperm={rng.integers(5, 100)} repair={rng.uniform(1, 9)}"
        lines += [f"New Line.l{k} {ends[0]} {ends[1]} length={rng.uniform(0.1, 2) / km} units={unit} {data}"]
        lines += [f"New Load.l{k} bus1=n{k} numcust={rng.integers(40)}"]
        lines += [f"New {rng.choice(['Fuse', 'Recloser'])}.l{k} Line.l{k} {rng.integers(1, 3)}"] * (rng.random() < 0.3)
    found = read(base="\n".join(lines))
    for command in (f'redirect "{Path("master.dss").absolute()}"', "makebuslist", "relcalc"):
        DSS.Text.Command = command
    meter = DSS.ActiveCircuit.Meters
    assert meter.First and found.indices(restoration="none") == pytest.approx((meter.SAIFI, meter.SAIDI), abs=1e-9)
