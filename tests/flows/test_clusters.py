"""Existing clusters and S3: every kind of study, workers that will not do, TLS and secrets."""

import os
import threading
from pathlib import Path

import dask
import pytest
import xarray
from distributed import Client, Security

import gridrisk
from gridrisk.tasks import buckets
from gridrisk.tasks.folder import locked
from gridrisk.tasks.locations import locate
from support.runs import SMALL_STUDIES, cli, contents
from support.services import Services, end, free_port

BRIEF = {"simulation.years": 2000}


@pytest.fixture(scope="module")
def services(tmp_path_factory):
    with Services(tmp_path_factory.mktemp("cluster")) as services, pytest.MonkeyPatch.context() as patch:
        services.environment |= services.s3()
        for name in [name for name in os.environ if name.startswith("AWS_")]:
            patch.delenv(name)
        for name, value in services.environment.items():
            patch.setenv(name, value)
        buckets._client.cache_clear()
        yield services


@pytest.fixture(scope="module")
def scheduler(services):
    services.ready(services.worker(scheduler := services.scheduler(), "sound"))
    return scheduler


@pytest.mark.parametrize("name", SMALL_STUDIES)
def test_every_kind_gives_the_same_files_on_a_cluster_with_s3(scheduler, name):
    here = gridrisk.run(name, "here", overrides=SMALL_STUDIES[name])
    there = gridrisk.run(name, f"s3://results/{name}", overrides=SMALL_STUDIES[name], scheduler=scheduler.address)
    assert str(there.report) == f"s3://results/{name}/report.html" and os.listdir() == ["here"]  # noqa: PTH208
    files = {path.relative_to("here").as_posix() for path in Path("here").rglob("[!.]*") if path.is_file()}
    assert set(there.folder.files()) == files
    seals = sorted(name for name in files if "/seal/c/" in name)[:20]  # each stands for a block's data
    for name in ("indices.csv", "report.html", *seals):
        assert (there.folder / name).read_bytes() == (here.folder / name).read_bytes(), name


def test_a_run_on_s3_is_mended_extended_guarded_and_replaced(services):
    out = "s3://results/a folder/of runs"
    gridrisk.run("papagaios", out, overrides={"simulation.years": 100_000})
    locate(out, "results.zarr/dic/c/1/0").write_bytes(b"rot")
    locate(out, "notes.txt").write_bytes(b"mine")
    with pytest.raises(gridrisk.InputError, match="missing or damaged"):
        gridrisk.open_results(out).dic.load()
    longer = gridrisk.run("papagaios", out, overrides={"simulation.years": 150_000})
    assert longer.indices.equals(gridrisk.run("papagaios", overrides={"simulation.years": 150_000}).indices)
    assert set(gridrisk.compare(longer, "results/papagaios").verdict) == {"same"}
    assert gridrisk.open_results(longer).dmic.identical(gridrisk.open_results("results/papagaios").dmic)
    assert b'"years_reused": 50000' in locate(out, "run.json").read_bytes()
    assert xarray.open_zarr(f"{out}/results.zarr", consolidated=False).dic.notnull().all()
    with pytest.raises(gridrisk.InputError, match="different study"):
        gridrisk.run("meshed", out)
    gridrisk.run("meshed", out, overrides={"methods": "analytical"}, overwrite=True)
    assert locate(out, "notes.txt").read_bytes() == b"mine" and not locate(out, "results.zarr/dic").exists()
    cli("report", out, "--language=pt")
    assert "Pontos fracos" in locate(out, "report.html").read_bytes().decode()


def test_a_lock_on_s3_keeps_others_out_until_it_is_no_longer_renewed(services, monkeypatch):
    monkeypatch.setattr(buckets, "RENEW_S", 0.1)
    folder = locate("s3://results/locked")
    with locked(folder), pytest.raises(gridrisk.InputError, match="another run is writing"), locked(folder):
        pass
    monkeypatch.setattr(buckets, "LEASE_S", 0.3)
    (folder / ".gridrisk.lock").write_bytes(b"of a killed run")
    with pytest.raises(OSError, match="took the folder over"), locked(folder):
        (folder / ".gridrisk.lock").write_bytes(b"of a run that thought us dead")
        threading.Event().wait(2)


def test_workers_that_will_not_do_are_named_before_anything_is_removed(services, scheduler, monkeypatch):
    out = "s3://results/kept"
    gridrisk.run("papagaios", out, overrides=BRIEF)
    before = locate(out, "indices.csv").read_bytes()
    lost = services.worker(scheduler, "cut-off", AWS_ENDPOINT_URL=f"http://127.0.0.1:{free_port()}")
    old = services.worker(scheduler, "outdated")
    services.ready(lost, old)
    with Client(scheduler.address, set_as_default=False) as client:
        address = next(a for a, pid in client.run(os.getpid).items() if pid == old.pid)
        client.run(lambda: setattr(__import__("gridrisk"), "__version__", "0.0.1"), workers=[address])
        errors = cli(
            "run", "meshed", f"--out={out}", f"--scheduler={scheduler.address}", "--overwrite", status=2
        ).stderr
        assert "(outdated): has Gridrisk 0.0.1" in errors and "(cut-off): cannot use the results folder" in errors
        assert "sound" not in errors and "secret" not in errors and locate(out, "indices.csv").read_bytes() == before

        from gridrisk.tasks.dispatch import _checked, build

        with pytest.raises(gridrisk.InputError, match=r"worker outdated: has Gridrisk 0\.0\.1"):  # had it joined late
            client.submit(_checked, build(), print, workers=[address]).result()
    end(lost), end(old)


@pytest.mark.parametrize(
    ("option", "message"),
    [
        ("--out=s3://no-such-bucket/x", "NoSuchBucket"),
        ("--out=s3://key:hunter2@results/x", "no credentials"),
        ("--out=s3://results/x?secret=hunter2", "no credentials"),
        ("--out=gs://results/x", "s3://BUCKET/FOLDER"),
        ("--scheduler=tls://me:hunter2@127.0.0.1:1", "no credentials"),
    ],
)
def test_an_address_that_will_not_do_is_refused_without_its_secrets(services, option, message):
    key, value = option.removeprefix("--").split("=", 1)
    with pytest.raises(gridrisk.InputError, match=message) as refusal:
        gridrisk.run("papagaios", **{key: value})
    assert "hunter2" not in str(refusal.value) and not list(Path().iterdir())


def test_a_store_that_does_not_answer_is_named(services):
    silent = os.environ | {"AWS_ENDPOINT_URL": f"http://127.0.0.1:{free_port()}"}
    assert (
        "s3://results/x: cannot be reached" in cli("run", "meshed", "--out=s3://results/x", status=2, env=silent).stderr
    )


def test_a_tls_cluster_works_through_dasks_configuration():
    keys = Security.temporary()
    Path("cert.pem").write_text(keys.tls_client_cert)
    Path("key.pem").write_text(keys.tls_client_key)
    cert, key = (str(Path(name).absolute()) for name in ("cert.pem", "key.pem"))
    tls = {"ca-file": cert} | {
        f"{r}.{k}": v for r in ("scheduler", "worker", "client") for k, v in (("cert", cert), ("key", key))
    }
    variables = {
        f"DASK_DISTRIBUTED__COMM__TLS__{k.replace('.', '__').replace('-', '_').upper()}": v for k, v in tls.items()
    }
    with Services("cluster", **variables) as services:
        services.ready(services.worker(scheduler := services.scheduler("--protocol", "tls"), "secure"))
        assert scheduler.address.startswith("tls://")
        with pytest.raises(gridrisk.InputError, match=r"distributed\.comm\.tls"):
            gridrisk.run("papagaios", "out", overrides=BRIEF, scheduler=scheduler.address)
        with dask.config.set({f"distributed.comm.tls.{name}": value for name, value in tls.items()}):
            secure = gridrisk.run("papagaios", "out", overrides=BRIEF, scheduler=scheduler.address)
    assert contents(secure) == contents(gridrisk.run("papagaios", overrides=BRIEF))
    assert "PRIVATE" not in Path("out/run.json").read_text() and key not in Path("out/run.json").read_text()
