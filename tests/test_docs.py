import re
from pathlib import Path

import gridrisk
from gridrisk.tasks.examples import copy_example
from support.runs import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def block(page, language):
    return re.search(rf"```{language}\n(.*?)```", (ROOT / "docs" / page).read_text(encoding="utf-8"), re.DOTALL)[1]


def test_the_python_example_runs_and_the_page_covers_the_api():
    names = {}
    exec(block("python.md", "python"), names)
    assert abs(names["chance"] - 0.77) < 4 * names["error"]
    text = (ROOT / "docs/python.md").read_text(encoding="utf-8")
    assert all(name in text and getattr(gridrisk, name) for name in gridrisk.__all__)


def test_the_smallest_distribution_study_runs():
    copy_example("rbts_bus2", Path()).write_text(block("distribution.md", "yaml"))
    assert gridrisk.open_results(gridrisk.run("study.yaml")).sizes["year"] == 20_000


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
