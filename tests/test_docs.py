import re
import runpy
import shlex
from pathlib import Path

import pytest
import typer

import gridrisk
from gridrisk.flows.cli import app
from gridrisk.flows.registry import kind_of
from gridrisk.tasks.examples import copy_example
from gridrisk.tasks.reading.study_files import load_study
from gridrisk.tasks.reading.yaml_files import parse_yaml
from support.runs import ROOT, cli

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def block(page, language, place=0):
    text = (ROOT / "docs" / page).read_text(encoding="utf-8")
    return re.findall(rf"```{language}\n(.*?)```", text, re.DOTALL)[place]


def test_the_python_example_runs_and_the_page_covers_the_api():
    names = {}
    exec(block("python.md", "python"), names)
    assert abs(names["chance"] - 0.77) < 4 * names["error"]
    text = (ROOT / "docs/python.md").read_text(encoding="utf-8")
    assert all(name in text and getattr(gridrisk, name) for name in gridrisk.__all__)


@pytest.mark.parametrize(
    ("page", "example"),
    [
        ("distribution.md", "rbts_bus2"),
        ("contracts.md", "rbts_bus2"),
        ("calibration.md", "calibration_rbts"),
        ("history.md", "history"),
        ("utility.md", "utility"),
    ],
)
def test_a_pages_smallest_study_runs(page, example):
    copy_example(example, Path()).write_text(block(page, "yaml"), encoding="utf-8")
    assert {"saidi", "rate_factor"} & set(gridrisk.run("study.yaml").indices["index"])


@pytest.mark.parametrize(
    ("page", "place", "example", "before"),
    [
        ("distribution.md", 1, "papagaios", ""),
        ("contracts.md", 1, "rbts_bus2", "contracts:\n"),
        ("spares.md", 1, "spares_cemig177", ""),
        ("spares.md", 2, "spares_cemig177", "first_year: 2026\nlast_year: 2030\n"),
        ("spares.md", 3, "spares_optimise", ""),
        ("transmission.md", 1, "transmission_fit", ""),
        ("transmission.md", 2, "transmission_today", ""),
        ("transmission.md", 3, "transmission_today", "assets: null\nsimulation: null\nrisk: null\n"),
    ],
)
def test_a_pages_further_keys_fit_an_example(page, place, example, before):
    study = copy_example(example, Path())
    Path("hot_spot.csv").write_text("hot_spot_c\n" + "85\n" * 24)
    if example == "transmission_today":
        Path("functions.csv").write_text(Path("assets.csv").read_text().replace("asset_id", "function"))
    source = load_study(study, parse_yaml(before + block(page, "yaml", place), page)[0])
    inputs, keys = kind_of(source).read(source), {key[0] for key in source.overridden}
    assert {key for key in keys if source.values[key]} <= inputs.study.model_fields_set


def commands(page):
    lines = re.findall(r"(?m)^ *gridrisk ([a-z]+(?: .*)?)$", page.read_text(encoding="utf-8"))
    return [shlex.split(line, comments=True) for line in lines]


def test_every_command_in_the_manual_is_one_that_the_program_takes():
    for words in (words for page in PAGES for words in commands(page)):
        command = typer.main.get_command(app)
        while hasattr(command, "commands"):
            command = command.commands[words.pop(0)]
        command.make_context("gridrisk", words)  # raises on an option or argument that it does not take


def test_the_readmes_own_network_can_be_followed():
    steps = [words for words in commands(ROOT / "README.md") if "mine" in " ".join(words)]
    assert [words[0] for words in steps] == ["init", "check", "run", "report"]
    for words in steps:
        cli(*words, *["--set=simulation.years=1000"] * (words[0] == "run"))
    assert "Pontos fracos" in Path("results/mine/report.html").read_text(encoding="utf-8")


def test_the_reference_of_keys_is_up_to_date():
    written = (ROOT / "docs/keys.md").read_text(encoding="utf-8")
    assert runpy.run_path(str(ROOT / "docs/make_keys.py"))["page"]() == written, "run python docs/make_keys.py"


def test_the_sweep_example_runs():
    copy_example("rbts_bus2", Path()).write_text(block("sweeps.md", "yaml"))
    assert gridrisk.run("study.yaml").indices.case.nunique() == 6


def test_links_lead_somewhere():
    for page in PAGES:
        for target, anchor in re.findall(r"\]\(([\w./]*)(?:#([\w-]+))?\)", page.read_text(encoding="utf-8")):
            path = page.parent / target if target else page
            assert path.exists(), (page.name, target)
            titles = re.findall(r"(?m)^#+ (.*)", path.read_text(encoding="utf-8")) if anchor else []
            assert not anchor or anchor in [re.sub(r"[^\w -]", "", title.lower()).replace(" ", "-") for title in titles]
