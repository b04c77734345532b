"""The block runner and the store, on a study that has nothing to do with feeders."""

import shutil
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
import pytest
import zarr

from gridrisk.reliability_core.estimates import Stopping, moments, worst_beta
from gridrisk.tasks.blocks import Job, run_blocks
from gridrisk.tasks.cluster import open_cluster
from gridrisk.tasks.store import Records, Variable, read_block
from support import dice


@pytest.fixture(scope="module")
def client():
    with open_cluster(3) as client:
        yield client


def job_of(folder, stopping, salt="a"):
    records = Records(str(Path(folder).absolute()), "throw", 100, (Variable("score", {"die": 2}, "1", "score"),), salt)
    return Job(records, stopping, partial(dice.throw, 7), dice.summarise, dice.beta)


def test_the_outcome_is_that_of_the_rows_in_order(client):
    job = job_of("s", Stopping(1050))
    (outcome,) = run_blocks(client, [job])
    stored = zarr.open_array("s/score")[:]
    assert np.array_equal(
        stored, np.vstack([dice.throw(7, first, 100)["score"] for first in range(0, 1100, 100)])[:1050]
    )
    assert (outcome.rows, outcome.reused_rows, outcome.converged) == (1050, 0, False)
    assert outcome.summary["score"].estimate.value == pytest.approx(stored.mean(axis=0, dtype=float))


@pytest.mark.parametrize("target", [0.1, 0.02])
def test_a_target_stops_at_the_first_test_that_meets_it_and_leaves_nothing_more(client, target):
    (outcome,) = run_blocks(client, [job_of("s", Stopping(100_000, 10, target))])
    stored = zarr.open_array("s/score")[:]
    tests = [rows for rows in (10, 20, 40, 80, *range(100, 5000, 100)) if rows <= outcome.rows]
    betas = [worst_beta(moments(stored[:rows]).estimate) for rows in tests]
    assert outcome.converged and len(stored) == tests[-1] and betas[-1] <= target < min(betas[:-1])
    assert len(list(Path("s/score/c").glob("*/0"))) == -(-outcome.rows // 100)


def test_several_jobs_share_one_window(client):
    jobs = [job_of("a", Stopping(5000, 10, 0.03)), job_of("b", Stopping(250))]
    together = run_blocks(client, jobs)
    for job, outcome in zip(jobs, together, strict=True):
        (alone,) = run_blocks(client, [job])
        assert (alone.rows, alone.beta, alone.reused_rows) == (outcome.rows, outcome.beta, outcome.rows)


def test_a_shorter_run_keeps_the_blocks_of_a_longer_one(client):
    reused = [run_blocks(client, [job_of("s", Stopping(rows))])[0].reused_rows for rows in (550, 200, 800)]
    assert reused == [0, 200, 500]


def flip(path):
    data = bytearray(path.read_bytes())
    data[len(data) // 2] ^= 4
    path.write_bytes(data)


@pytest.mark.parametrize("array", ["score", "blocks/seal"])
@pytest.mark.parametrize(
    "damage",
    [
        Path.unlink,
        flip,
        lambda path: path.write_bytes(b""),
        lambda path: shutil.copy(path.parents[1] / "0/0", path),
    ],
    ids=["missing", "flipped", "empty", "misplaced"],
)
def test_a_damaged_block_is_never_read_and_alone_is_recomputed(client, array, damage):
    job = job_of("s", Stopping(400))
    (before,) = run_blocks(client, [job])
    damage(Path("s", array, "c/2/0"))
    assert read_block(job.records, 2, 100) is None
    (after,) = run_blocks(client, [job])
    assert (after.reused_rows, after.beta) == (300, before.beta)
    assert read_block(job.records, 2, 100) is not None


def test_another_studys_blocks_are_not_reused(client):
    run_blocks(client, [job_of("s", Stopping(200))])
    assert run_blocks(client, [job_of("s", Stopping(200), salt="b")])[0].reused_rows == 0


def test_a_failing_block_stops_the_run_and_the_rest_is_kept(client):
    job = job_of("s", Stopping(600))
    with pytest.raises(OSError, match="disk full"):
        run_blocks(client, [replace(job, compute=partial(dice.throw_until, 500))])
    assert run_blocks(client, [job])[0].reused_rows == 500
