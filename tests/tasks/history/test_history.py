import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import gridrisk
from gridrisk.tasks.history.inputs import read_inputs
from gridrisk.tasks.history.layouts import cause_of, exclusion_code
from gridrisk.tasks.reading import pieces
from gridrisk.tasks.reading.study_files import load_study
from support.pages import opened
from support.runs import ROOT, pick

ANEEL = ROOT.parent / "shared/data/aneel_open_data"
PLAIN = "start,end,customers,set,set_customers,feeder,exclusion_code,planned,device_type,cause\n"
LOG = PLAIN + (
    "2024-01-01 10:00,2024-01-01 12:00,50,A,1000,F1,0,no,fuse,Vegetação\n"
    "2024-01-05 10:00,2024-01-05 10:03,100,A,1000,F1,0,no,Fuse,vegetacao\n"
    "2024-01-06 10:00:00,2024-01-06 10:02:59,900,A,1000,F2,0,no,breaker,animal\n"
    "2024-01-07 10:00,2024-01-07 11:00,400,A,1000,F1,6,no,breaker,wind\n"
    "2024-01-31 23:00,2024-02-01 03:00,10,A,1000,F1,0,yes,fuse,works\n"
    "2024-03-31 10:00,2024-03-31 11:00,300,B,600,F2,,no,breaker,animal\n"
)


def study(log=LOG, **keys):
    Path("log.csv").write_text(log, encoding="utf-8")
    return {"study": "history", "interruptions": "log.csv", **keys}


def refusal(log=LOG, **keys):
    with pytest.raises(gridrisk.InputError) as error:
        gridrisk.run(study(log, **keys), "out")
    assert not Path("out").exists()
    return str(error.value)


def monthly(results, scope):
    rows = results.indices.query("method == 'observed' and scope == @scope")
    return rows.pivot(index=["id", "case"], columns="index", values="value")


@pytest.mark.skipif(not ANEEL.is_dir(), reason="ANEEL's sample is not the project's to ship; it belongs in ../shared")
@pytest.mark.parametrize("piece_rows", [10_000, 997])
def test_energisa_acre_gives_its_reference_values(monkeypatch, piece_rows):
    monkeypatch.setattr(pieces, "PIECE_ROWS", piece_rows)
    results = gridrisk.run({"study": "history", "interruptions": ANEEL / "interruptions_energisa_acre_2024_01.csv"})
    expected = pd.read_csv(ANEEL / "reference/set_indices.csv", dtype={"set_id": str}).set_index(["set_id", "month"])
    found = monthly(results, "set")
    assert list(found.index) == list(expected.index)
    ours = ["saidi", "saifi", "saidi_with_excluded", "saifi_with_excluded", "rows_counted", "customers"]
    theirs = ["dec_h", "fec", "dec_with_excluded_h", "fec_with_excluded", "rows_counted", "set_customers"]
    np.testing.assert_allclose(found[ours], expected[theirs], atol=5.1e-7, rtol=0)
    assert pick(results, "observed", "reason").rows.sum() == 6231
    assert set(pd.read_csv(results.folder / "observed.csv").period) == {"2024-01"}  # February has three rows
    assert any("set 12590 has almost no rows" in warning for warning in results.warnings)


def test_a_plain_log_by_hand():
    Path("feeders.csv").write_text("feeder,customers,network_feeder\nF1,500,1\nF2,900,\n")
    Path("devices.csv").write_text("device_type,zone_km,restoration_time_h\nfuse,10,\nbreaker,2,\nrecloser,5,2.5\n")
    results = gridrisk.run(study(feeders="feeders.csv", devices="devices.csv"))
    sets = monthly(results, "set")
    assert list(sets.loc[("A", "2024-01"), ["saifi", "saidi"]]) == pytest.approx([0.16, 0.145])
    assert list(sets.loc["B"].saifi) == [0, 0, 0.5]
    assert monthly(results, "system").saifi.iloc[0] == pytest.approx(160 / 1600)
    assert pick(results, "observed", "reason").rows.to_dict() == {"counted": 4, "short": 1, "code_6": 1}
    observed = pd.read_csv(results.folder / "observed.csv").query("feeder == '1'")
    assert list(observed.fec) == [0.3, 0, 0]  # without the planned outage, and with the quiet months
    assert observed.dec.iloc[0] == pytest.approx(105 / 500)
    devices = pick(results, "observed", "device_type")
    assert devices.failure_rate["fuse"] == pytest.approx(2 / (10 * 91 / 366))
    assert devices.restoration_time.to_dict() == pytest.approx({"fuse": 1.025, "breaker": 1, "recloser": 2.5})
    assert pick(results, "observed", "device_cause").events["fuse: vegetacao"] == 2
    assert any("recloser" in warning for warning in results.warnings)


OLD = (
    "IdeConjuntoUnidadeConsumidora;DscAlimentadorSubestacao;DscSubestacaoDistribuicao;DscTipoInterrupcao;{};"
    "DatInicioInterrupcao;DatFimInterrupcao;{};NumUnidadeConsumidora;NumConsumidorConjunto\r\n"
    "7;01;AB;Não Programada;0;2025-05-02 01:00:00;2025-05-02 03:00:00;"
    '"INTERNA;NÃO PROGRAMADA;MEIO AMBIENTE;VENTO";20;80\r\n'
    "7;01;;Não Programada;6;2025-05-30 01:00:00;2025-05-30 02:00:00;;40;80\r\n"
)
NEW = (
    "QtdConsumidoresAtivos;CodConjUnidadeConsumidora;CodAlimentador;CodSubestacao;DscMotivoExpurgo;DatInicioInterrupcao;"
    "DatFimInterrupcao;DscFatoGeradorTipo;DscFatoGeradorCausa;DscFatoGeradorDetalhe;QtdConsumidoresAfetados\r\n"
    "80;7;01;AB;Não houve Expurgo;2025-05-02 01:00:00;2025-05-02 03:00:00;Não Programada;Meio Ambiente;Vento;20\r\n"
    "80;7;01;;Ocorrida em dia crítico;2025-05-30 01:00:00;2025-05-30 02:00:00;Não Programada;;;40\r\n"
)


@pytest.mark.parametrize(
    "log",
    [
        OLD.format("IdeMotivoInterrupcao", "DscFatoGeradorInterrupcao"),
        OLD.format("IdeMotivoExpurgo", "FatGeradorInterrupcao"),
        NEW,
    ],
    ids=["until 2025", "dictionary", "from 2026"],
)
def test_each_of_aneels_layouts(log):
    Path("log.csv").write_bytes(log.encode("latin-1"))
    results = gridrisk.run({"study": "history", "interruptions": "log.csv"})
    assert list(monthly(results, "set").iloc[0][["saifi", "saidi", "saifi_with_excluded"]]) == [0.25, 0.5, 0.75]
    assert list(pick(results, "observed", "cause").index) == ["meio ambiente - vento"]
    feeder = monthly(results, "feeder").loc["AB/01"].iloc[0]
    assert np.isnan(feeder.saifi) and feeder.customer_hours == 40


def test_causes_and_exclusions_in_their_spellings():
    assert {cause_of(f"Interna{s}Não Programada{s}Terceiros{s}Pipa") for s in (" - ", ";", "/")} == {"terceiros - pipa"}
    assert [exclusion_code(text) for text in ("", "0", "06", "3.0", "Não houve Expurgo", "outro")] == [0, 0, 6, 3, 0, 9]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("2024-01-01 12:00", "2024-01-01 09:00", "row 2, column end: the interruption ends before it starts"),
        ("2024-01-01 12:00", "", "row 2, column end: is empty"),
        (",50,", ",-50,", "row 2, column customers: -50 is negative"),
        ("B,600", "B,0", "row 7, column set_customers: is empty or 0"),
        ("B,600", ",600", "row 7, column set: is empty"),
        ("F1,6,", "F1,12,", "row 5, column exclusion_code: unknown exclusion code '12'"),
        ("2024-01-05 10:00", "05/01/2024 10:00", "row 3, column start: '05/01/2024 10:00' is ambiguous"),
        ("start,end", "start,finish", "column end: this column is missing"),
        ("set_customers", "served", "key customers: DEC and FEC need the customers served"),
    ],
)
def test_bad_logs_are_refused_by_row(old, new, message):
    assert message in refusal(LOG.replace(old, new))


def test_faults_of_a_device_with_no_length_are_refused():
    Path("devices.csv").write_text("device_type,zone_km\nfuse,10\n")
    assert "faults of 'breaker', which has no zone_km" in refusal(devices="devices.csv")


def test_rows_left_out_are_counted_by_reason():
    log = LOG.replace("2024-01-01 12:00", "") + LOG.splitlines()[2] + "\n"
    kept = read_inputs(load_study(study(log, bad_rows="skip")))
    assert kept.tally.rows["counted"] == 4 and any("1 row repeats" in warning.en for warning in kept.warnings)
    keys = {"bad_rows": "skip", "duplicates": "drop", "months": {"first": "2024-01", "last": "2024-02"}}
    rows = read_inputs(load_study(study(log, **keys))).tally.rows
    assert rows == {"no_end": 1, "duplicate": 1, "outside_months": 1, "counted": 2, "short": 1, "code_6": 1}


def test_two_spellings_of_a_set_are_pointed_out():
    warnings = read_inputs(load_study(study(LOG.replace("100,A", "100,a")))).warnings
    assert any("A = a" in warning.en for warning in warnings)


def test_a_log_of_feeders_and_durations_alone():
    log = "start,duration_min,customers,feeder,feeder_customers\n2024-01-02,30,10,a,100\n2024-01-30,60,30,b,300\n"
    results = gridrisk.run(study(log))
    assert list(monthly(results, "feeder").saidi) == [0.05, 0.1]
    assert list(monthly(results, "set").saifi) == [0.1]


def test_the_example_finds_its_storms_and_its_report_opens(browser):
    results = gridrisk.run("history")
    assert {"2023-01-16", "2024-11-01"} <= set(pick(results, "ieee_1366", "day").index)
    months = monthly(results, "feeder").loc["N1"].saidi
    year = results.indices.query("method == 'annual' and case == '2022' and id == 'N1' and index == 'saidi'")
    assert year.value.item() == pytest.approx(months["2022-01":"2022-12"].sum())
    with opened(browser, results.report) as page:
        assert "The log is simulated" in page.inner_text("body")


def test_a_log_that_lost_its_times_of_day_is_pointed_out():
    def warned(log):
        return any("too short to count" in note.en for note in read_inputs(load_study(study(log))).warnings)

    assert warned(re.sub(r" \d\d:[\d:]+", "", LOG)) and not warned(LOG)
