"""Reports, opened in headless Chromium."""

import csv
import shutil

import openpyxl
import pytest

import gridrisk
from gridrisk.tasks.outputs import rewrite_report
from support.networks import FEEDER, FEEDER_POINTS, Part, Point, write_study
from support.pages import exhibit, opened
from support.runs import pick


def test_the_report_answers_first_and_its_controls_work(browser):
    results = gridrisk.run("papagaios", overrides={"simulation.years": 5000})
    with opened(browser, results.report) as page:
        shown = page.locator(".figure", has_text="SAIDI").locator(".value").inner_text().split()
        assert float(shown[0]) == pytest.approx(pick(results, "monte_carlo", "system").at["", "saidi"], abs=0.01)
        assert shown[1] == "±" and "inferred" in page.locator("aside").inner_text()
        assert exhibit(page, "Network, analytical").locator(".point").count() >= 61
        assert "18.051" in exhibit(page, "Analytical and simulated").inner_text()
        assert exhibit(page, "Convergence").locator(".trace").count() == 4

        ranking = exhibit(page, "Ranking")
        assert ranking.locator("td").first.inner_text() == "LD0038"
        ranking.get_by_text("Faults per year").click()
        assert ranking.locator("td").first.inner_text() == "LD0040"
        ranking.locator("input").fill("ld0007")
        assert ranking.locator("tbody tr").count() == 1

        chart = exhibit(page, "Distribution over the years")
        for subject in ("System", "Feeder 1", "Load point LP0017"):
            chart.locator("select").first.select_option(subject)
            for index in chart.locator("select").last.locator("option").all_inner_texts():
                chart.locator("select").last.select_option(index)
                assert sum(chart.locator(".plot").evaluate("plot => plot.data[0].y")) == pytest.approx(100, abs=0.2)
                assert index in chart.locator(".xtitle").text_content()


def test_the_report_is_made_again_in_portuguese_without_the_inputs(browser):
    results = gridrisk.run(write_study(methods=["analytical", "monte_carlo"]))
    shutil.rmtree("network")
    with opened(browser, rewrite_report(results.folder, "pt")) as page:
        text = page.locator("body").inner_text()
        assert page.locator(".label").all_inner_texts()[:2] == ["FEC", "DEC"]
        assert "analítico: 0,75833" in text and page.locator("html").get_attribute("lang") == "pt-BR"
        assert not [word for word in (" the ", "Feeder", "Load point", "simulated", "years") if word in text]
    assert openpyxl.load_workbook(results.folder / "results.xlsx").sheetnames[0] == "Resumo"


def test_users_text_stays_text_everywhere(browser):
    names = ["</script><img src=x onerror='window.hit=1'>", '=HYPERLINK("x")', "<a href='x'>{0}%{x}</a>"]
    points = [point._replace(load_point=name, feeder=name) for point, name in zip(FEEDER_POINTS, names, strict=True)]
    points.append(Point("007", "d", feeder="<r>007</r>"))
    lines = iter(names)
    parts = [part._replace(element_id=next(lines)) if part.kind == "line" else part for part in FEEDER]
    results = gridrisk.run(write_study(parts, points, title=names[0], assumptions=names))
    with opened(browser, results.report) as page:
        assert page.evaluate("window.hit") is None and page.locator("img, main a").count() == 0
        assert page.locator("h1").inner_text() == names[0]
        assert {*names, "007"} <= set(exhibit(page, "Load points, simulated").locator("td").all_inner_texts())
        assert set(names) == set(exhibit(page, "Elements that matter most").locator(".ytick").all_text_contents())

    cells = [cell for sheet in openpyxl.load_workbook(results.folder / "results.xlsx") for row in sheet for cell in row]
    assert {*names, "007"} <= {cell.value for cell in cells}
    assert not any(cell.data_type == "f" or cell.hyperlink for cell in cells)
    with (results.folder / "indices.csv").open(encoding="utf-8") as file:
        ids = {row["id"] for row in csv.DictReader(file)}
    assert f"'{names[1]}" in ids and names[1] not in ids and "007" in ids


def test_a_meshed_report_lists_its_cuts(browser):
    results = gridrisk.run("meshed", overrides={"simulation": {"years": 2000}})
    with opened(browser, results.report) as page:
        assert exhibit(page, "Worst cuts of several elements").locator("td").first.inner_text() == "L1 + L2"


@pytest.mark.parametrize("feeders", [1, 40])
def test_ten_thousand_load_points_fit_in_ten_megabytes(browser, feeders):
    parts, points = [Part("S", "source", "", "s")], []
    for k in range(10_000):
        own, place = k % feeders, k // feeders
        above = f"n{own + feeders * ((place - 1) // 2)}" if place else "s"
        parts.append(Part(f"D{k}", "breaker" if not place else "fuse" if k % 3 else "switch", above, f"m{k}"))
        parts.append(Part(f"L{k}", "line", f"m{k}", f"n{k}", 0.01 + k % 97 / 1000, 2 + k % 7))
        points.append(Point(f"TR-{k * 7919 % 10**6:06}", f"n{k}", 1 + k % 83, 1 + k % 59, f"AL-{own}"))
    results = gridrisk.run(write_study(parts, points, simulation={"years": 100}))
    assert results.report.stat().st_size < 10_000_000
    with opened(browser, results.report) as page:
        assert page.locator("tr").count() < 300
        table = exhibit(page, "Load points, simulated")
        assert table.locator("output").inner_text() == "1–12 of 10000"
        table.locator("input").fill(points[-1].load_point)
        assert table.locator("td").first.inner_text() == points[-1].load_point
