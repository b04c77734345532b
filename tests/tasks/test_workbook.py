"""The workbook's rows, which are written as XML, against XlsxWriter's own for the same cells."""

import math
import zipfile

import openpyxl
import xlsxwriter

from gridrisk.tasks.report import workbook
from gridrisk.tasks.report.workbook import write_workbook

TEXTS = ["=1+1", "007", " a ", "a\nb\tc\r", "<r>x</r>", "&amp;", "]]>", "\x00\x1b", "_x0041_", "ação 😀", "x" * 40_000]
NUMBERS = [0, -1, 0.1 + 0.2, 1e-300, -1.5e22, 2**53, None]


def book_of(columns, path, title="Table"):
    fields = [{"header": f"h{k}", "values": values, "errors": None} for k, values in enumerate(columns)]
    figure = {"label": "SAIDI", "value": 1.5, "std_error": None, "unit": "h", "note": "n"}
    report = {"title": "T", "answer": ["A"], "figures": [figure], "cautions": ["C"]}
    write_workbook(report | {"sections": [{"exhibits": [{"title": title, "fields": fields}]}]}, "en", path)
    return openpyxl.load_workbook(path, read_only=True)  # which trusts each sheet's stated size


def test_cells_read_back_as_those_of_xlsxwriter(tmp_path):
    columns = [TEXTS + ["t"] * 1100, (NUMBERS * 200)[: len(TEXTS) + 1100]]
    with xlsxwriter.Workbook(tmp_path / "twin.xlsx", {"constant_memory": True}) as twin:
        sheet = twin.add_worksheet()
        for row, (text, number) in enumerate([("h0", "h1"), *zip(*columns, strict=True)]):
            sheet.write_string(row, 0, text.replace("<r>", "(r)"))  # which it would take for XML
            sheet.write(row, 1, number)
    expected = [(a.replace("(r)", "<r>"), b) for a, b in openpyxl.load_workbook(tmp_path / "twin.xlsx").active.values]
    assert list(book_of(columns, tmp_path / "ours.xlsx")["Table"].values) == expected
    assert b"<f>" not in zipfile.ZipFile(tmp_path / "ours.xlsx").read("xl/worksheets/sheet2.xml")


def test_the_summary_and_a_table_with_no_rows(tmp_path):
    book = book_of([[], []], tmp_path / "book.xlsx")
    assert list(book["Table"].values) == [("h0", "h1")]
    rows = list(book["Summary"].values)
    assert [row[0] for row in rows] == ["T", "A", None, None, "SAIDI", None, "C"]
    assert rows[3][2] == "standard error" and rows[4] == ("SAIDI", 1.5, None, "h", "n")


def test_a_table_too_large_for_a_sheet_goes_on_in_others(tmp_path, monkeypatch):
    for limit, value in (("_MOST_ROWS", 4), ("_MOST_COLUMNS", 3), ("_MANY_CELLS", 5)):
        monkeypatch.setattr(workbook, limit, value)
    book = book_of([list("abcdefg"), *([10 * k + row for row in range(7)] for k in (1, 2, 3))], tmp_path / "book.xlsx")
    assert book.sheetnames[1:] == ["Table", *(f"Table ({number})" for number in range(2, 7))]
    found = []
    for sheet in book.worksheets[1:]:
        headers, *rows = sheet.values
        assert len(rows) <= 3 and len(headers) <= 3
        found += [(row[0], *cell) for row in rows for cell in zip(headers[1:], row[1:], strict=True)]
    assert sorted(found) == [(name, f"h{k}", 10 * k + row) for row, name in enumerate("abcdefg") for k in (1, 2, 3)]


def test_truth_values_numbers_that_are_not_finite_and_a_reserved_name(tmp_path):
    book = book_of([[True, False, math.nan, math.inf, -math.inf, 1]], tmp_path / "book.xlsx", "History")
    assert [repr(value) for (value,) in book["History (2)"].values][1:] == ["True", "False", *["None"] * 3, "1"]
