"""What earlier releases stored still opens, whole."""

import json
import tarfile
from pathlib import Path

import pytest

import gridrisk
from gridrisk.flows.registry import KINDS, kind_of
from gridrisk.tasks.examples import example_study
from gridrisk.tasks.outputs import rewrite_report
from gridrisk.tasks.reading.study_files import load_study
from gridrisk.tasks.store import FORMAT_VERSION
from support.runs import SMALL_STUDIES, record
from support.stored import STORED, digest


def test_every_kind_has_a_small_study_and_a_stored_result():
    assert {load_study(example_study(name)).values["study"] for name in SMALL_STUDIES} == set(KINDS)
    assert all((STORED / f"format{FORMAT_VERSION}_{name}.tar.xz").exists() for name in SMALL_STUDIES)


@pytest.mark.parametrize("archive", sorted(STORED.glob("*.tar.xz")), ids=lambda path: path.name)
def test_a_stored_study_is_still_itself_and_its_results_open(archive):
    with tarfile.open(archive) as packed:
        packed.extractall(filter="data")
    expected = json.loads(Path("expected.json").read_text())
    assert digest("results") == expected["arrays"]
    assert 'lang="pt-BR"' in rewrite_report("results", "pt").read_text(encoding="utf-8")
    assert set(gridrisk.compare("results", "results").verdict) == {"same"}
    source = load_study("study", expected["overrides"])
    assert kind_of(source).read(source).fingerprint == record("results")["fingerprint"]
