import gzip
import re
import shutil
import sys
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from typer.testing import CliRunner

import gridrisk
from gridrisk import InputError
from gridrisk.flows.cli import app
from gridrisk.tasks.distribution import glossary as g
from gridrisk.tasks.distribution.inputs import read_inputs
from gridrisk.tasks.examples import example_study
from gridrisk.tasks.importers import bdgd_layers
from gridrisk.tasks.importers.account import Account
from gridrisk.tasks.importers.connections import connect, elements_of
from gridrisk.tasks.reading.study_files import load_study
from support.imports import MUX, Outcome, needs, synthetic
from support.pages import exhibit, opened
from support.runs import ROOT

ONLY_SEGMENTS = "component_type,failure_rate_per_km_yr,failure_rate_per_yr\nline,0.1,\ntransformer,,0\n"
FIC = [f"FIC_{month:02d}" for month in range(1, 13)]


def small():
    return synthetic.layers(spans=9, consumers=2)


def read(layers, **options):
    shutil.rmtree("csv", ignore_errors=True)
    return Outcome("bdgd", synthetic.write_csv(layers, "csv"), **options)


def zipped(layers):
    return Path(shutil.make_archive("base", "zip", ".", synthetic.write_geodatabase(layers, "base.gdb")))


def added(table, **row):
    return pd.concat([table, pd.DataFrame([table.iloc[0].to_dict() | row])], ignore_index=True)


def active(layers):
    return sum((layers[name].SIT_ATIV == "AT").sum() for name in ("UCBT_tab", "UCMT_tab"))


@pytest.fixture(scope="module")
def plain(tmp_path_factory):
    return Outcome("bdgd", synthetic.write_csv(small(), tmp_path_factory.mktemp("bdgd")))


def assert_same(found, plain):
    for name, table in plain.tables.items():
        pd.testing.assert_frame_equal(*(own.reset_index(drop=True) for own in (found.tables[name], table)), obj=name)


@needs(MUX)
@pytest.mark.parametrize("source", [MUX, MUX / "csv"], ids=["zip", "csv"])
def test_mux_energia_gives_its_published_totals_and_test_case(source):
    found = Outcome("bdgd", source, table=ONLY_SEGMENTS)
    elements, by_feeder = found.elements, found.elements.groupby("feeder")
    assert by_feeder.length_km.sum().tolist() == pytest.approx([31.07067, 56.32740], abs=1e-5)
    assert elements[elements.component_type == "transformer"].groupby("feeder").size().tolist() == [137, 136]
    assert found.points.groupby("feeder").customers.sum().tolist() == [7662, 5315]
    protects = elements.component_type.isin(["breaker", "recloser", "fuse"])
    assert elements[protects].groupby("feeder").size().tolist() == [44, 43]
    assert found.noted("repaired", "breakers hang off") == ["1DJ_15", "1DJ_16"]
    expected = {"devices": 211, "regulators": 3, "open_points": 32, "consumer_rows": 13340, "remote": 0, "loops": 0}
    assert (expected | {"islands": 0, "customers_dropped": 0}).items() <= found.totals.items()
    ties, feeder = elements[elements.kind == "tie"], elements[elements.kind != "tie"].set_index("to_bus").feeder
    across = ties.index[ties.from_bus.map(feeder) != ties.to_bus.map(feeder)]
    assert set(across) == {"1CS_34", "1CS_62", "1CS_73", "1CF_116", "1CF_130"}
    observed = found.tables["observed.csv"].groupby("feeder")[["fec", "dec"]].sum()
    assert observed.to_numpy().ravel() == pytest.approx([3.29705, 1.50533, 1.39022, 1.61607], abs=1e-5)
    years = found.tables["observed_customers.csv"]
    fic, dic = (np.repeat(years[name], years.customers) for name in ("fic", "dic"))
    assert np.quantile(fic, [0.5, 0.99, 1]).tolist() == [3, 6, 8]
    assert np.quantile(dic, [0.5, 0.99, 1]) == pytest.approx([1.154, 5.696, 6.586], rel=0.005)
    saifi = found.evaluated().feeders[g.SAIFI].value
    assert saifi == pytest.approx([1.66308179, 2.29571378], abs=1e-8)


@needs(MUX)
def test_one_mux_feeder_keeps_its_ties_to_the_other():
    found = Outcome("bdgd", MUX, feeders=["TJB15"])
    outward = found.noted("assumed", "feeders that were left out")
    assert set(outward) == {"1CS_34", "1CS_62", "1CS_73", "1CF_116", "1CF_130"}
    assert (found.totals["customers"], found.totals["customers_dropped"]) == (7662, 0)


def test_the_network_is_the_one_that_was_made(plain):
    layers, elements = small(), plain.elements
    assert plain.totals["km"] == pytest.approx(layers["SSDMT"].COMP.sum() / 1000)
    assert plain.totals["customers"] == active(layers) == plain.tables["customers.csv"].customers.sum()
    assert plain.totals["transformer_fuses"] == len(layers["UNTRMT"])
    assert elements.loc["CH1", ["kind", "from_bus"]].tolist() == ["breaker", elements.to_bus["F1:source"]]
    assert elements[elements.remote_control == "yes"].kind.tolist() == ["recloser"]
    assert set(elements.origin[elements.failure_rate_per_yr > 0]) == {"assumed"}
    ((tie, far),) = elements[elements.kind == "tie"].to_bus.items()
    assert far.startswith("F1_") and plain.noted("assumed", "found by position") == [tie]
    rows = pd.concat([layers["UCBT_tab"], layers["UCMT_tab"]]).query("SIT_ATIV == 'AT'")
    assert plain.tables["observed.csv"].fec.to_numpy() == pytest.approx(rows.groupby("CTMT")[FIC].mean().values.ravel())
    assert plain.tables["observed.csv"].period[0] == "2024-01"
    assert plain.totals["load_kw"] == pytest.approx(rows.filter(like="ENE").sum().sum() / 8760)
    assert set(plain.tables["customers.csv"].customer_class) == {"residential", "commercial", "industrial", "rural"}
    assert plain.indices()[1] < plain.indices(ties="none")[1] < plain.indices(restoration="none")[1]


def test_the_example_is_what_its_generator_writes():
    shipped = example_study("bdgd_pipeline").parent / "bdgd"
    for path in synthetic.write_csv(synthetic.layers(), "csv").iterdir():
        pd.testing.assert_frame_equal(pd.read_csv(path), pd.read_csv(shipped / path.name))


def test_every_form_of_the_file_reads_alike(plain, monkeypatch):
    monkeypatch.setattr(bdgd_layers, "PIECE_ROWS", 25)
    archive, layers = zipped(small()), small()
    Path("my files!.zip").mkdir()
    shutil.copytree("base.gdb", "my files!.zip/renamed")
    old = {{"UNTRMT": "UNTRD", "UCBT_tab": "UCBT", "UCMT_tab": "ucmt"}.get(n, n): t for n, t in layers.items()}
    old = {name: table.rename(columns={"UNI_TR_MT": "UNI_TR_D", "PAC_INI": "PAC"}) for name, table in old.items()}
    Path("saved").mkdir()
    for name, table in old.items():
        text = table.to_csv(sep=";", decimal=",", index=False, lineterminator="\r\n").encode("utf-8-sig")
        Path(f"saved/Utility_2024_{name}.csv.gz").write_bytes(gzip.compress(text))
    sources = [archive, "my files!.zip/renamed", synthetic.write_geodatabase(old, "old.gdb"), "saved"]
    for source in (*sources, shutil.make_archive("layers", "zip", "saved")):
        assert_same(Outcome("bdgd", source), plain)


def test_the_direction_of_rows_and_drawings_does_not_matter(plain):
    layers, rng = small(), np.random.default_rng(1)
    for table in (layers["SSDMT"], layers["UNSEMT"], layers["UNTRMT"]):
        turned = rng.random(len(table)) < 0.5
        table.loc[turned, ["PAC_1", "PAC_2"]] = table.loc[turned, ["PAC_2", "PAC_1"]].to_numpy()
    found = read({name: table.sample(frac=1, random_state=1) for name, table in layers.items()})
    pd.testing.assert_frame_equal(found.elements.sort_index(), plain.elements.sort_index())
    buses = [own.tables["network/buses.csv"].set_index("bus").sort_index() for own in (found, plain)]
    pd.testing.assert_frame_equal(*buses)


@pytest.mark.parametrize("start", ["upstream", "unlabelled", "shared busbar", "shared start", "unknown"])
def test_the_breaker_heads_its_feeder_wherever_the_first_node_is(plain, start):
    layers = small()
    if start.startswith("shared"):
        layers["UNSEMT"]["PAC_1"] = layers["UNSEMT"].PAC_1.replace(r"F._bay", "BAR", regex=True)
    starts = {"upstream": ["F1_bay", "F2_bay"], "shared start": "BAR", "unknown": "nowhere"}
    if start == "unlabelled":
        layers["UNSEMT"].loc[layers["UNSEMT"].TIP_UNID == "29", "CTMT"], starts[start] = " ", starts["upstream"]
    layers["CTMT"]["PAC_INI"] = starts.get(start, layers["CTMT"].PAC_INI)
    found = read(layers)
    assert found.totals["loops"] == 0 and found.indices() == pytest.approx(plain.indices())
    assert found.elements.from_bus["CH1"] == found.elements.to_bus["F1:source"]


def test_devices_take_their_role_from_their_code():
    layers = small()
    switches = layers["UNSEMT"].astype({"TIP_UNID": str}).set_index("COD_ID")
    fuses = switches.index[switches.TIP_UNID == "22"]
    behind = switches[(switches.CTMT == "F1") & (switches.TIP_UNID == "22")].index[-1]
    switches.loc[fuses[0], "CAP_ELO"] = "LAM"
    switches.loc[[fuses[1], behind], "TIP_UNID"] = "35"
    switches.loc[fuses[-3:], "TIP_UNID"] = ["57", "1.5E+01", "27,0"]
    layers["UNTRMT"].loc[:1, "CAP_ELO"] = ["LAM", " "]
    found = read(layers | {"UNSEMT": switches.reset_index()})
    kinds = found.elements.kind[[*fuses[:2], behind, *fuses[-3:]]].tolist()
    assert kinds == ["switch", "switch", "recloser", "switch", "switch", "fuse"]
    assert found.elements.switching_time_h[fuses[-2]] == 2 and found.noted("assumed", "(57)") == [fuses[-3]]
    assert found.elements.kind[["TR1:switch", "TR2:fuse"]].tolist() == ["switch", "fuse"]


def test_no_customer_vanishes_silently():
    layers = small()
    consumers = layers["UCBT_tab"]
    lost, moved = consumers.index[consumers.SIT_ATIV == "AT"][:2]
    consumers.loc[lost, "UNI_TR_MT"], consumers.loc[moved, "CTMT"] = "absent", "F2"
    found = read({name: table for name, table in layers.items() if name != "UNREMT"})
    unknown, dark = found.noted("dropped", "not in the network"), found.noted("dropped", "are in islands")
    assert unknown == [consumers.COD_ID[lost]] and found.noted("repaired", "consumer is") == [consumers.COD_ID[moved]]
    assert found.totals["customers_dropped"] == 1 + len(dark) == active(layers) - found.totals["customers"] > 5
    assert found.totals["islands"] == 1 and found.indices()[0] > 0
    assert found.noted("implausible", "no layer UNREMT") == found.noted("implausible", "were dropped") == []


def test_loops_are_opened_at_a_switch_or_where_feeders_meet(plain):
    layers = small()
    switches, segments = layers["UNSEMT"], layers["SSDMT"]
    tie = switches.P_N_OPE == "A"
    switches.loc[tie, ["PAC_1", "P_N_OPE"]] = plain.elements.to_bus[switches.COD_ID[tie]].item(), "F"
    layers["SSDMT"] = added(added(segments, COD_ID="twin"))
    found = read(layers)
    assert set(found.noted("repaired", "closed loops")) == {"twin", switches.COD_ID[tie].item()}
    assert found.noted("dropped", "repeats an earlier") == ["S1"]
    assert found.totals["km"] == pytest.approx(plain.totals["km"] + segments.COMP[0] / 1000)
    assert found.points.feeder.equals(plain.points.feeder) and found.indices()[0] > plain.indices()[0]


def test_a_transformer_between_two_medium_voltages_feeds_what_lies_beyond(plain):
    layers = small()
    step = layers["UNREMT"].iloc[0].to_dict()
    found = read(layers | {"UNREMT": layers["UNREMT"][:0], "UNTRMT": added(layers["UNTRMT"], **step)})
    assert (found.totals["customers"], found.totals["islands"]) == (plain.totals["customers"], 0)


@pytest.mark.parametrize(("metres", "ties"), [(1.8, 1), (2.2, 0)])
def test_a_tie_reaches_two_metres(metres, ties):
    layers = small()
    row = layers["UNSEMT"].P_N_OPE == "A"
    east, north = map(float, layers["UNSEMT"].WKT[row].item()[7:-1].split())
    layers["UNSEMT"].loc[row, "WKT"] = f"POINT ({east + metres / 111_195 / np.cos(np.radians(north))} {north})"
    assert read(layers).totals["ties"] == ties


@pytest.mark.parametrize("feeder", ["F1", "feeder 2"])
@pytest.mark.parametrize("form", ["csv", "zip"])
def test_a_feeder_alone_has_the_indices_that_it_has_among_all(plain, feeder, form):
    layers = small()
    layers["UCBT_tab"]["CTMT"] = "F2"  # consumers go with their transformer
    found = read(layers, feeders=[feeder]) if form == "csv" else Outcome("bdgd", zipped(layers), feeders=[feeder])
    place = int(feeder[-1]) - 1
    assert found.totals["ties"] == 1 and set(found.points.feeder) == {f"F{place + 1}"}
    assert found.indices()[1] == pytest.approx(plain.evaluated().feeders[g.SAIDI].value[place])
    strays = plain.tables["customers.csv"].query("voltage_class == 'lv'").customers.sum() - found.totals["customers_lv"]
    assert found.totals["customers_dropped"] == place * strays


@pytest.mark.parametrize(
    ("layer", "columns", "factor", "words"),
    [
        ("SSDMT", "COMP", 1e-3, "COMP should be in metres"),
        ("UCBT_tab", "DIC", 60, "DIC is in hours"),
        ("UCBT_tab", "ENE", 1e5, "ENE is in kWh"),
    ],
)
def test_a_slip_of_units_is_called_out(plain, layer, columns, factor, words):
    layers = small()
    layers[layer][layers[layer].filter(like=columns).columns] *= factor
    found = read(layers)
    assert found.noted("implausible", words) == [] and any(
        words in line.en for line in found.imported.study["assumptions"]
    )
    assert not plain.imported.account.lines("implausible")


def test_yearly_or_absent_observations(plain):
    layers = small()
    for name in ("UCBT_tab", "UCMT_tab"):
        table = layers[name]
        sums = {index: table.filter(like=index).sum(axis=1) for index in ("FIC", "DIC")}
        layers[name] = table.drop(columns=table.filter(regex="^.IC_").columns).assign(**sums)
    found = read(layers)
    assert found.tables["observed.csv"].period.tolist() == ["2024"] * 2
    assert found.totals["observed_dic"] == pytest.approx(plain.totals["observed_dic"])
    found = read({name: table.drop(columns=["FIC", "DIC", "WKT"], errors="ignore") for name, table in layers.items()})
    assert found.noted("implausible", "nothing to calibrate") == found.noted("implausible", "no geometry") == []
    assert not found.imported.studies and "network/buses.csv" not in found.tables


def test_bad_files_get_a_clear_error(monkeypatch):
    layers, whole = small(), zipped(small()).read_bytes()
    Path("cut.zip").write_bytes(whole[: len(whole) // 2])
    Path("notes.txt").write_text("hello")
    with zipfile.ZipFile("filler.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("../x.gdb/a00000001.gdbtable", bytes(110_000_000))
    with zipfile.ZipFile("other.zip", "w") as archive:
        archive.writestr("x.gdb/a00000001.gdbtable", "<OGRVRTDataSource/>")
    shutil.copytree("base.gdb", "torn.gdb")
    largest = max(Path("torn.gdb").glob("*.gdbtable"), key=lambda path: path.stat().st_size * (path.name > "a00000008"))
    largest.write_bytes(largest.read_bytes()[:-3000])
    synthetic.write_csv({name: table for name, table in layers.items() if name != "SSDMT"}, "lacking")
    synthetic.write_csv(layers | {"UNSEMT": layers["UNSEMT"].drop(columns="P_N_OPE")}, "narrow")
    synthetic.write_csv(layers | {"SSDMT": added(layers["SSDMT"], COMP="long")}, "wordy")
    for source, options, words in (
        ("cut.zip", {}, "cut short"),
        ("notes.txt", {}, "is not a BDGD"),
        ("base.zp", {}, "no such file or folder; did you mean 'base.zip'"),
        ("/vsizip/base.zip", {}, "no such file"),
        ("base.zip", {"max_unpacked_gb": 1e-5}, "the limit is 1e-05 GB"),
        ("filler.zip", {}, "too much for its size"),
        ("other.zip", {}, "geodatabase is damaged"),
        ("torn.gdb", {}, "geodatabase is damaged"),
        ("lacking", {}, "has no layer SSDMT"),
        ("narrow", {}, r"UNSEMT.csv, column P_N_OPE: this column is missing"),
        ("wordy", {}, r"SSDMT.csv, row \d+, column COMP: 'long' is not a number"),
        ("base.zip", {"feeders": "F11"}, "no feeder 'F11'; did you mean 'F1'"),
        ("base.zip", {"table": "component_type,repair_time_h\noverhead_urbn,2\n"}, "row 2.*mean 'overhead_urban'"),
        ("base.zip", {"table": "component_type,failure_rate_per_km_yr\nline,20\n"}, "rates are implausible"),
    ):
        with pytest.raises(InputError, match=words):
            Outcome("bdgd", source, **options)
    monkeypatch.setattr("gridrisk.tasks.extras.find_spec", lambda name: None if name == "pyogrio" else sys)
    with pytest.raises(InputError, match=r'needs the package pyogrio.*"\.\[bdgd\]"'):
        Outcome("bdgd", "base.zip")


def test_the_command_reads_the_edited_table_and_its_study_draws_a_map(browser):
    command = "import", "bdgd", synthetic.write_csv(small(), "csv"), "--out", "my net"
    assert 'gridrisk run "my net/study.yaml"' in CliRunner().invoke(app, [*map(str, command)]).stdout
    table = Path("my net/failure_data.csv")
    table.write_text(
        edited := table.read_text().replace("overhead_rural,0.1,,4.0,1.0,assumed", "overhead_rural,0.5,,4,1,")
    )
    assert "edited after the import" in read_inputs(load_study("my net")).warnings[-1].en
    assert CliRunner().invoke(app, [*map(str, command)]).exit_code == 0
    rural = pd.read_csv("my net/network/elements.csv").query("component_type == 'overhead_rural'")
    assert np.allclose(rural.failure_rate_per_yr, rural.length_km / 2) and set(rural.origin) == {"given"}
    assert table.read_text() == edited
    results = gridrisk.run("my net", overrides={"methods": "analytical"})
    assert not any("edited" in note for note in results.warnings)
    with opened(browser, results.report) as page:
        assert exhibit(page, "Map, analytical").locator(".xtitle").text_content() == "Longitude"
    Path("my net/network/buses.csv").write_text("bus,longitude,latitude\nF1_0,500,0\n")
    assert any("no map" in note for note in gridrisk.run("my net", overrides={"methods": "analytical"}).warnings)


@settings(max_examples=30)
@given(
    st.lists(st.tuples(st.integers(0, 7), st.integers(0, 7), st.sampled_from(["line", "switch", "tie"])), min_size=1)
)
def test_any_tangle_becomes_a_tree_and_every_element_is_accounted_for(links):
    rows = [
        {"element_id": f"e{k}", "from_bus": f"b{a}", "to_bus": f"b{b}", "kind": kind}
        for k, (a, b, kind) in enumerate(links)
    ]
    rows += [{"element_id": f"s{k}", "to_bus": f"b{k}", "kind": "source", "feeder": f"f{k}"} for k in (0, 1)]
    account = Account()
    elements = connect(elements_of(rows), account, radial=True).elements
    dropped = [name for note in account.notes if note.kind == "dropped" for name in note.ids]
    assert sorted([*elements.element_id, *dropped]) == sorted(row["element_id"] for row in rows)
    reached = {""}
    for element in elements.itertuples():
        assert element.from_bus in reached and (element.to_bus in reached) == (element.kind == "tie")
        reached.add(element.to_bus)
    assert (elements.kind == "source").sum() == 2


def test_the_pages_table_of_failure_data_is_read_as_it_says():
    table = re.search(r"```csv\n(.*?)```", (ROOT / "docs/importing.md").read_text(encoding="utf-8"), re.DOTALL)[1]
    elements = read(small(), table=table).elements
    assert elements.loc[["S12", "TR1"], "failure_rate_per_yr"].tolist() == [0.4, 0.03]
    assert elements.remote_time_h.max() == 0.05 and elements.origin["S1"] == "assumed"


@pytest.mark.parametrize("column", ["ENE_03", "FIC_12"])
def test_part_of_a_year_is_refused(column):
    layers = small()
    del layers["UCBT_tab"][column]
    with pytest.raises(InputError, match=rf"UCBT_tab\]: lacks {column}; give all twelve months"):
        read(layers)


def test_one_layer_without_energy_or_observations_is_called_out():
    layers = small()
    layers["UCBT_tab"] = layers["UCBT_tab"].filter(regex="^(?!ENE|FIC|DIC)")
    found = read(layers)
    assert found.noted("implausible", "layer without FIC and DIC") == []
    assert found.noted("implausible", "have no energy") == []
