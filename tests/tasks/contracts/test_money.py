import subprocess
import time
from pathlib import Path

import numpy as np
import pytest
import xarray

import gridrisk
from gridrisk.reliability_core import risk
from gridrisk.tasks.distribution import simulation
from support.contracts import MONTHLY, PBR, STORMS, amounts
from support.networks import FEEDER, FEEDER_POINTS, Part, Point, write_study
from support.pages import exhibit, opened
from support.runs import COMMAND, contents, record

PARTS = [*FEEDER, Part("B2", "breaker", "s", "g"), Part("L4", "line", "g", "h", 1.0, 3.0)]
POINTS = [*FEEDER_POINTS, Point("twin", "d", 7, 3.0), Point("idle", "d", 0, 0.0), Point("other", "h", 20, 9.0, "G")]
YEARLY = PBR | {"name": "yearly", "dmic_basis": "annual_maximum"}
Q = {"parcel_b": 1e6, "dec": [[0, -1], [100, 9]], "fec": [[0, 0], [100, 1]]}


def run(contracts, out="out", years=3000, workers=None, **keys):
    return gridrisk.run(
        write_study(PARTS, POINTS, simulation={"years": years}, contracts=contracts) | keys, out, workers=workers
    )


@pytest.fixture
def small_blocks(monkeypatch):
    monkeypatch.setattr(simulation, "block_rows", lambda *_: 1000)


def test_indices_are_those_of_the_stored_years_summed_year_by_year(small_blocks):
    results = run([PBR, MONTHLY | {"q_component": Q}], years=4500)
    for case, name, sign in (("pbr", "balance", -1), ("prodist", "compensation", 1)):
        stored = gridrisk.open_results(results, f"contracts/{case}").load()
        points = stored[name]
        assert (
            points.dims == ("year", "load_point")
            and stored.attrs["rule_set"] in record("out")["contracts"][case]["rule_set"]
        )
        np.testing.assert_allclose(points.sum("load_point"), stored[f"system_{name}"], rtol=1e-5, atol=1e-3)
        np.testing.assert_allclose(points.sel(load_point="other"), stored[f"feeder_{name}"].sel(feeder="G"), rtol=1e-6)
        for scope, years, ids in (
            ("load_point", points, stored.load_point.values),
            ("feeder", stored[f"feeder_{name}"], stored.feeder.values),
            ("system", stored[f"system_{name}"].expand_dims("all", 1), [""]),
        ):
            value, error = (amounts(results, case, scope, column).loc[ids] for column in ("value", "std_error"))
            loss = sign * years.values
            for index, exact in ((name, risk.mean(years.values)), ("p_loss", risk.exceedance(loss, 0))):
                np.testing.assert_allclose([value[index], error[index]], exact, rtol=1e-5, atol=1e-9)
            for index, measure in (("var_95", risk.value_at_risk), ("cvar_95", risk.conditional_value_at_risk)):
                exact = measure(loss, 0.95)  # histograms are good to the width of a bin
                np.testing.assert_allclose(value[index], exact.value, rtol=1e-12 if scope == "system" else 1e-3)
            np.testing.assert_allclose(error.cvar_95, exact.std_error, rtol=0.01)

    sets, system = amounts(results, "prodist", "set").loc["all"], amounts(results, "prodist", "system").iloc[0]
    assert sets.p_dec_breach == pytest.approx((stored.dec > 4).mean()) and 0 < sets.p_fec_breach < sets.p_breach < 1
    assert system.q_pct == pytest.approx(-1 + sets.saidi / 10 + sets.saifi / 100)
    assert system.revenue_change == pytest.approx(-1e4 * system.q_pct)
    assert sets.saifi < amounts(results, "base", "system").saifi.iloc[0]  # by those under 3 minutes
    assert (
        xarray.open_zarr("out/results.zarr", group="contracts/pbr", consolidated=False).system_balance.notnull().all()
    )
    with pytest.raises(gridrisk.InputError, match="did you mean 'contracts/pbr'"):
        gridrisk.open_results(results, "contracts/pbr1")


def test_the_break_even_factor_breaks_even_unless_a_cap_binds():
    factor = amounts(run([YEARLY | {"bonus_factor": 2}]), "yearly", "system").break_even_factor.iloc[0]
    results = run(
        [
            YEARLY | {"bonus_factor": factor},
            YEARLY | {"name": "capped", "bonus_factor": 0.5, "bonus_cap": 0.0003},
            YEARLY | {"name": "tight", "penalty_cap": 0.001},
        ]
    )
    even, capped = (amounts(results, case, "system").iloc[0] for case in ("yearly", "capped"))
    assert abs(even.balance) < 2.0**-23 * even.penalty and even.offset_pct == pytest.approx(100)
    assert capped.p_cap == even.p_cap == 0  # 1.5 h at most is under the cap of 2.6 h, but not at the break-even factor
    assert [warning.split(":")[0] for warning in results.warnings if "cap may bind" in warning] == ["capped"]
    tight = amounts(results, "tight", "system").iloc[0]
    assert tight.penalty < even.penalty and tight.p_cap > 0


def test_changing_a_contract_reprices_or_replays_and_leaves_the_rest_alone(small_blocks):
    def written(folder):
        return {path: path.stat().st_mtime_ns for path in Path("out/results.zarr", folder).rglob("c/*/0")}

    def work():
        return record("out")["years_reused"], record("out")["years_replayed"]

    plain, outages = run([]), written("dic")
    assert len(outages) == 3
    run([YEARLY])
    assert work() == (3000, 0)
    priced = written("contracts/yearly/per_account")
    after = run([YEARLY, PBR, MONTHLY])
    assert work() == (3000, 3000) and written("dic") == outages and written("contracts/yearly/per_account") == priced
    assert after.indices.query("case == 'base'").equals(plain.indices)
    run([YEARLY, PBR, MONTHLY])
    assert work() == (3000, 0)

    changed = [MONTHLY | {"vrc": 70}, PBR | {"dead_band": [0.1, 0.1]}]
    run(changed)
    run(changed, "fresh", workers=1)
    assert contents("out") == contents("fresh") and written("dic") == outages
    run([])
    assert not Path("out/results.zarr/contracts").exists()


def test_damage_is_mended_and_a_target_precision_stops_where_it_would_without_contracts(small_blocks):
    target = {"simulation": {"beta": 0.013, "min_years": 200}}
    run([], "plain", **target)
    run([PBR, MONTHLY], workers=3, **target)
    run([PBR, MONTHLY], "one", workers=1, **target)
    assert contents("out") == contents("one") and record("out")["years"] == record("plain")["years"] > 1000
    Path("out/results.zarr/contracts/pbr/per_account/c/1/0").write_bytes(b"torn")
    Path("out/results.zarr/dic/c/0/0").unlink()
    with pytest.raises(gridrisk.InputError, match="damaged"):
        gridrisk.open_results("out", "contracts/pbr").load()
    run([PBR, MONTHLY], **target)
    assert contents("out") == contents("one")


def test_a_killed_run_resumes():
    arguments = ["run", "compensation", "--set=simulation.years=60000", "--workers=1", "--out=out"]
    with subprocess.Popen([*COMMAND, *arguments], stderr=subprocess.DEVNULL) as process:
        while process.poll() is None and not Path("out/results.zarr/blocks/seal/c/0/0").exists():
            time.sleep(0.005)
        process.kill()
    assert record("out")["status"] == "running"
    for out in ("out", "whole"):
        gridrisk.run("compensation", out, overrides={"simulation.years": 60_000})
    assert contents("out") == contents("whole") and record("out")["years_reused"] >= 25_000


def test_storms_are_counted_excused_or_reclassified_on_the_same_outages():
    monthly = [MONTHLY | {"name": rule, "storms": rule} for rule in ("count", "excuse", "reclassify")]
    monthly.append(MONTHLY | {"name": "thresholds", "storms": "thresholds", "utility_customers": 1})
    results = run([*monthly, PBR, PBR | {"name": "spared", "storms": "excuse"}], storms=STORMS)
    count, excuse, moved, tested, pbr, spared = (
        amounts(results, case, "system").iloc[0] for case in (*(c["name"] for c in monthly), "pbr", "spared")
    )
    assert excuse.compensation < moved.compensation < count.compensation and spared.penalty < pbr.penalty / 2
    assert moved.compensation == pytest.approx(excuse.compensation + moved.dicri_compensation + moved.dise_compensation)
    assert count.dicri_compensation == 0 < moved.dise_compensation < tested.dise_compensation
    assert any("a day is critical from this many faults on: all 1" in warning for warning in results.warnings)


def test_the_report_shows_the_money_in_both_languages(browser):
    curve = {"name": "own", "rule": "piecewise", "price_per_kwh": 1, "curves": {"dic": [[0, 5], [10, -5]]}}
    results = run([PBR | {"dead_band_sweep": True, "binned_class_h": 0.5}, curve, MONTHLY], language="pt")
    with opened(browser, results.report) as page:
        text = page.inner_text("body")
        assert all(
            words in text
            for words in ("Conjunto de regras prodist_2025", "Não confirmados: cap_on", "falhar mais compensa")
        )
        for title in (
            "Curvas de pagamento",
            "Anos frente à curva de pagamento",
            "Sensibilidade à zona morta",
            "Quem tem mais a receber",
            "pbr: verificação",
            "prodist: conjuntos",
        ):
            assert exhibit(page, title).count() == 1, title
    assert results.indices.query("case != 'base'").dropna(subset="value").std_error.notna().all()
