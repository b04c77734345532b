import datetime
from pathlib import Path

import numpy as np
import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from gridrisk.tasks.reading.dates import read_month
from gridrisk.tasks.reading.files import Reading
from gridrisk.tasks.reading.tables import Column, read_table


def read(cells, order=None, *, workbook=False):
    path, reading = Path("log.xlsx" if workbook else "log.csv"), Reading()
    if workbook:
        book = openpyxl.Workbook()
        for row in [("id", "start"), *enumerate(cells)]:
            book.active.append(row)
        book.save(path)
    else:
        path.write_text("id;start\n" + "".join(f"{k};{cell}\n" for k, cell in enumerate(cells)), encoding="utf-8")
    table = read_table(path, [Column("id"), Column("start", "time", date_order=order)], reading)
    return [str(moment) for moment in table["start"]], [str(problem) for problem in reading.problems]


@pytest.mark.parametrize(
    "text",
    [
        "2025-03-31T14:30",
        "2025-03-31 14:30:00.2",
        "2025/3/31 14:30-03:00",
        "31/03/2025 14h30",
        "31.03.2025, 14:30",
        "3/31/2025 2:30 PM",
        "31-Mar-2025 14:30",
        "31 de março de 2025 14:30",
        "March 31, 2025 14:30",
    ],
)
def test_spellings_of_one_moment(text):
    assert read([text, ""]) == (["2025-03-31T14:30:00", "NaT"], [])


def test_other_dates_or_the_study_settle_the_order():
    assert read(["01/02/2025", "13/02/2025"])[0][0].startswith("2025-02-01")
    assert read(["01/02/2025", "02/13/2025"])[0][0].startswith("2025-01-02")
    assert read(["01/02/2025"], "day_first")[0][0].startswith("2025-02-01")
    assert read(["01/02/2025"], "month_first")[0][0].startswith("2025-01-02")
    assert read(["31/12/2025 24:00", "01/01/2026 12:05 am"])[0] == ["2026-01-01T00:00:00", "2026-01-01T00:05:00"]


@pytest.mark.parametrize(
    ("cells", "order", "cause"),
    [
        (["2025-01-20", "01/02/2025"], None, "date_order: day_first"),
        (["13/02/2025", "02/13/2025"], None, "month first, unlike other dates"),
        (["01/02/2025", "02/13/2025"], "day_first", "not a day of the calendar when read day first"),
        (["2025-01-20", "20/01/25"], None, "four-digit year"),
        (["2025-01-20", "45678.5"], None, "is not a date"),
        (["2025-01-20", "2025-02-29"], None, "not a day of the calendar"),
        (["2025-01-20", "2025-01-20 24:01"], None, "impossible time"),
        (["2025-01-20", "0205-01-20"], None, "outside 1901"),
        (["2025-01-20T10:00-02:00", "2025-03-20T10:00-03:00"], None, "time zone"),
    ],
)
def test_doubtful_dates_are_refused_by_row(cells, order, cause):
    (problem,) = read(cells, order)[1]
    assert problem.startswith("log.csv, row 3, column start") and cause in problem


def test_a_worksheets_own_dates():
    cells = [datetime.datetime(2025, 3, 4, 5, 6, 7), datetime.date(2025, 3, 20), "25/03/2025"]
    assert read(cells, workbook=True) == (["2025-03-04T05:06:07", "2025-03-20T00:00:00", "2025-03-25T00:00:00"], [])
    assert "with no date" in read([datetime.time(8)], workbook=True)[1][0]
    assert "swapped day and month" in read([datetime.datetime(2025, 3, 4), "25/03/2025"], workbook=True)[1][0]


@given(st.lists(st.datetimes(datetime.datetime(1950, 1, 1), datetime.datetime(2099, 1, 1)), min_size=1, max_size=4))
def test_a_date_is_read_rightly_or_refused_but_never_misread(moments):
    for form in ("%d/%m/%Y %H:%M:%S", "%m/%d/%Y %I:%M:%S %p"):
        found, problems = read([moment.strftime(form) for moment in moments])
        assert found.count("NaT") == len(problems)
        assert all(text in ("NaT", str(np.datetime64(m, "s"))) for text, m in zip(found, moments, strict=True))


def test_a_month_is_read_as_a_spreadsheet_rewrites_it():
    assert {*map(read_month, ["2024-02", "02/2024", "202402", "fev/24", "Feb-24", "fevereiro/2024"])} == {"2024-02"}
    assert read_month("dez/98") == "1998-12"
    assert {*map(read_month, ["2024", "13/2024", "02/24", "run-24", "01/02/2024"])} == {None}
