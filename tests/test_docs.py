import re
import runpy
import shlex
from pathlib import Path

import pytest
import typer

import gridrisk
from gridrisk.flows.cli import app
from gridrisk.tasks.examples import copy_example
from support.runs import ROOT, cli

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def block(page, language):
    return re.search(rf"```{language}\n(.*?)```", (ROOT / "docs" / page).read_text(encoding="utf-8"), re.DOTALL)[1]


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
