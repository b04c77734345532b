import csv
import datetime
import io
import zipfile
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from gridrisk.tasks.indices import write_csv
from gridrisk.tasks.problems import InputError
from gridrisk.tasks.reading import grids, plain, tables
from gridrisk.tasks.reading.files import MAX_TABLE_BYTES, Reading
from gridrisk.tasks.reading.sources import read_named
from gridrisk.tasks.reading.tables import Column, read_table

COLUMNS = [
    Column("asset_id", required=True),
    Column("rate_per_yr", "number", required=True),
    Column("customers", "count"),
]
HEADER = ["asset_id", "rate_per_yr", "customers"]
ROWS = [["007", 0.125, 12], ["São João; 2, B", 1.234, 1500], ["NA", 1e-05, 0], ["1e3", 2500.5, 3]]


def read(data, name="t.csv", columns=COLUMNS):
    Path(name).write_bytes(data.encode() if isinstance(data, str) else data)
    reading = Reading()
    table = read_table(Path(name), columns, reading)
    rows = table and [list(row) for row in zip(*(table[column.name].tolist() for column in columns), strict=True)]
    return rows, [str(problem) for problem in reading.problems]


def workbook(rows, change=lambda sheet: None):
    book, file = openpyxl.Workbook(), io.BytesIO()
    for row in rows:
        book.active.append(row)
    change(book.active)
    book.save(file)
    return file.getvalue()


@settings(max_examples=300)
@given(
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252"]),
    st.sampled_from(",;\t"),
    st.sampled_from(".,"),
    st.sampled_from(["\n", "\r\n", "\r"]),
    st.sampled_from([str, str.upper, lambda name: f" {name.replace('_', ' ').title()} "]),
    st.sampled_from([[], [["Relatório; de falhas, 2026"], []], [["sep=;"]], [["customers"], ["", ""]]]),
    st.sampled_from([[], [[]], [["", "", ""]], [["# revisado"]], [HEADER]]),
    st.permutations(range(3)),
    st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
)
def test_a_file_as_people_save_it_reads_like_the_clean_one(
    encoding, delimiter, mark, end, spell, title, gap, order, quoting
):
    def cells(row):
        return [str(row[k]).replace(".", mark) if k == 1 else row[k] for k in order]

    header = [spell(HEADER[k]) for k in order]
    body = [line for row in ROWS for line in (cells(row), *([header] if gap == [HEADER] else gap))]
    text = io.StringIO(newline="")
    csv.writer(text, delimiter=delimiter, lineterminator=end, quoting=quoting).writerows([*title, header, *body])
    assert read(text.getvalue().encode(encoding)) == (ROWS, [])


@given(st.binary(max_size=200), st.sampled_from([b"", b"asset_id,rate_per_yr\n", b"PK\x03\x04", b"\xff\xfe"]))
def test_any_bytes_give_a_table_or_a_problem(data, start):
    rows, problems = read(start + data)
    assert rows or problems


@pytest.mark.parametrize(
    ("rates", "customers", "expected"),
    [
        (("1,234", "0,5"), ("1.234", "7"), [[1.234, 1234], [0.5, 7]]),
        (("1.234", "0.5"), ("1,234", "7"), [[1.234, 1234], [0.5, 7]]),
        (("1.234,5", "1 234,5"), ("1.234.567", "1\u00a0000"), [[1234.5, 1234567], [1234.5, 1000]]),
        (("1,234.5", "2,5E-3"), ("12,0", "1e3"), [[1234.5, 12], [0.0025, 1000]]),
        (("194.760", "2.567.280"), ("1", "2"), [[194760, 1], [2567280, 2]]),
        (("R$ 1.250,50", " R$ 50,00 "), ("1", "2"), [[1250.5, 1], [50, 2]]),
        (("3.400", "20"), ("1.234.567", "2"), [[3400, 1234567], [20, 2]]),
        (("0,500", "1,250"), ("12,000", "0,000"), [[0.5, 12], [1.25, 0]]),
    ],
)
def test_other_numbers_settle_what_a_mark_means(rates, customers, expected):
    text = "asset_id;rate_per_yr;customers\n" + "".join(f"a;{r};{c}\n" for r, c in zip(rates, customers, strict=True))
    assert read(text) == ([["a", *row] for row in expected], [])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("asset_id;rate_per_yr\na;1,234\nb;2\n", "row 2, column rate_per_yr: '1,234' is ambiguous"),
        ("asset_id;rate_per_yr\na;1.234\nb;0,5\n", "row 2, column rate_per_yr: '1.234' is ambiguous"),
        ('asset_id,rate_per_yr\na,0.5\nb,"1,234"\n', "row 3, column rate_per_yr: '1,234' is ambiguous"),
        ("asset_id,rate_per_yr,customers\na,0.5,1.000\n", "row 2, column customers: '1.000' is ambiguous"),
        (
            "asset_id,rate_per_yr,customers\na,0.5,1.234\n",
            "row 2, column customers: 1.234 is not a whole number",
        ),
        ("asset_id,rate_per_yr\na,R$ 1.234\n", "'R$ 1.234' is ambiguous"),
        ("asset_id;rate_per_yr;customers\na;1.234;1.234.567\nb;0,5;1\n", "'1.234' is ambiguous"),
        ("asset_id;rate_per_yr\na;0.5\nb;2.739.726\n", "row 3, column rate_per_yr: '2.739.726' groups thousands"),
        ("asset_id;rate_per_yr;customers\na;1.250;1,0\nb;12.5;1\n", "'1.250' is ambiguous"),
        ("asset_id;rate_per_yr;customers\na;1; -   \n", "column customers: holds a dash"),
        ("asset_id;rate_per_yr\na; R$ -   \n", "column rate_per_yr: holds a dash"),
        ("ativo,rate_per_yr\na,1\n", "is it 'ativo'?"),
        ("asset_id,rate_per_km_yr\na,1\n", "convert its values: the units differ"),
        ("asset_id,rate_per_yr\na,0,5\n", "row 2: has 3 cells but the header has 2; a decimal comma"),
        ("asset_id,rate_per_yr,customers\na,1,\nb,0,5,\n", "row 3: has 4 cells but the header has 3"),
        ("asset_id,rate_per_yr,customers\na,1,2\nb,1,2\nc,0.", "row 4: has 2 cells where the others have 3"),
        ('rate_per_yr,asset_id\n1,"a\n2,b\n3,c\n', "row 2: cannot be read as CSV: a quotation mark"),
        ("Title\n\nasset_id,rate_per_yr\n\na,-1\n", "row 5, column rate_per_yr: -1 is negative"),
        ("asset_id,rate_per_yr\na,inf\n", "'inf' is not a finite number"),
        ("asset_id,rate_per_yr\na,NaN\n", "'NaN' is not a finite number"),
        ("asset_id,rate_per_yr\na,1e999\n", "'1e999' is not a finite number"),
        ("asset_id,rate_per_yr\na,1_0\n", "'1_0' is not a number"),
        ("asset_id,rate_per_yr\na,\n", "row 2, column rate_per_yr: is empty"),
        (
            "asset_id,rate_per_year\na,1\n",
            "column rate_per_yr: this column is missing; is it 'rate_per_year'?",
        ),
        ("asset_id,rate_per_yr,Rate per yr\na,1,2\n", "appears twice"),
        ("asset_id,rate_per_yr\n", "no rows"),
        ("a,b\n1,2\n", "no header row; expected asset_id, rate_per_yr, but it starts with a,b"),
        ("", "empty"),
        (
            "asset_id,rate_per_yr\nSão,1\n".encode() + "João,2\n".encode("cp1252"),
            "row 3: the text is damaged or mixes",
        ),
        ("asset_id,rate_per_yr\nЛиния,1\n".encode("cp1251"), "row 2: the text is neither UTF-8 nor Windows-1252"),
        (b"\xd0\xcf\x11\xe0old", "save it as .xlsx"),
        (b"PK\x03\x04torn", "cannot be read as an .xlsx workbook"),
    ],
)
def test_a_fault_is_named_with_its_place(text, message):
    (problem,) = read(text)[1]
    assert problem.startswith("t.csv") and message in problem


def test_ids_saved_as_decimals_throughout_are_whole_again():
    assert [row[0] for row in read("asset_id,rate_per_yr\n1.0,1\n20.0,1\n")[0]] == ["1", "20"]
    assert [row[0] for row in read("asset_id,rate_per_yr\n1.0,1\n1.10,1\n")[0]] == ["1.0", "1.10"]


def test_a_workbook_reads_like_the_csv():
    def as_a_spreadsheet_would(sheet):
        sheet["A4"], sheet["A4"].number_format, sheet["B4"] = 7, "000", "0,125"
        sheet.parent.create_sheet("Notes", 0).append(["see the other sheet"])

    assert read(workbook([["Title"], [], HEADER, *ROWS], as_a_spreadsheet_would), "t.xlsx") == (ROWS, [])


@pytest.mark.parametrize(
    ("cell", "cause"),
    [("=1+1", "formula with no saved result"), ("#DIV/0!", "error"), (datetime.date(2026, 5, 1), "date")],
)
def test_a_cell_without_a_number_is_not_taken_for_blank(cell, cause):
    (problem,) = read(workbook([HEADER, ["a", 1, cell]]), "t.xlsx")[1]
    assert problem.startswith("t.xlsx [Sheet], row 2, column customers") and cause in problem


@pytest.mark.parametrize(("other", "refused"), [("0.5", True), (0.5, False)])
def test_a_workbook_that_took_decimals_for_thousands_is_refused(other, refused):
    def grouped(sheet):
        sheet["B2"].number_format = sheet["C2"].number_format = "#,##0"

    _, problems = read(workbook([HEADER, ["a", 1250, 1500], ["b", other, 1]], grouped), "t.xlsx")
    assert ["row 2, column rate_per_yr: 1250 is shown with" in problem for problem in problems] == [True] * refused


def test_a_column_in_percent_reads_as_the_spreadsheet_shows_it():
    def in_percent(sheet):
        sheet["A2"].number_format = sheet["B2"].number_format = "0.0%"

    columns = [Column("loss_pct", "number"), Column("share", "fraction")]
    assert read(workbook([["loss_pct", "share"], [0.07, 0.07]], in_percent), "t.xlsx", columns) == ([[7, 0.07]], [])
    assert read("loss_pct;share\n7,0%;7,0%\n", columns=columns) == ([[7, 0.07]], [])


@pytest.mark.parametrize("rows", [2, 900])  # the longer table is read the quick way
@pytest.mark.parametrize("label", ["Total", "SOMA", "Total Geral", "Média"])
def test_a_last_row_of_totals_is_not_taken_for_data(rows, label):
    (problem,) = read("asset_id,rate_per_yr,customers\n" + "a,1,1\n" * rows + f"{label},{rows},{rows}\n")[1]
    assert f"row {rows + 2}: '{label}' looks like a row of totals" in problem


def test_reais_are_not_taken_for_dollars():
    (problem,) = read("cost_usd\nR$ 1,50\n", columns=[Column("cost_usd", "number")])[1]
    assert "row 2, column cost_usd: 'R$ 1,50' is in reais" in problem


@pytest.mark.parametrize(
    ("rows", "taken"),
    [
        ("a,1.250,1\nb,850,1", "a decimal"),
        ("a;1.250;1.234.567\nb;850;1", "1250"),
        ('a,1,"8,000"', "8000"),
        ("a,1.250,1\nb,0.5,1", None),
        ("a;1,250;1,0\nb;850;1", None),
        ("a;1.250;1\nb;1.234.567;1", None),
    ],
)
def test_a_number_read_on_weak_evidence_is_pointed_out(rows, taken):
    Path("t.csv").write_text(f"{rows[1].join(HEADER)}\n{rows}\n")
    read_table(Path("t.csv"), COLUMNS, reading := Reading())
    assert not reading.problems
    assert [f"is taken as {taken}." in warning.en for warning in reading.warnings] == [True] * bool(taken)


def test_a_misspelt_optional_column_is_pointed_out():
    Path("t.csv").write_text("asset_id,rate_per_yr,costumers,comment\na,1,5,x\n")
    reading = Reading()
    assert np.isnan(read_table(Path("t.csv"), COLUMNS, reading)["customers"][0])
    assert [warning.en for warning in reading.warnings] == [
        "t.csv: column 'costumers' is ignored; rename it if it means customers."
    ]


def test_two_files_for_one_table_are_refused():
    Path("Assets.CSV").write_text("asset_id,rate_per_yr\na,1\n")
    Path("~$assets.xlsx").write_text("lock")
    assert read_named(Path(), "assets", COLUMNS, Reading())["asset_id"].tolist() == ["a"]
    Path("assets.xlsx").write_bytes(workbook([HEADER, *ROWS]))
    assert read_named(Path(), "assets", COLUMNS, reading := Reading()) is None
    assert "keep only one" in reading.problems[0].cause


def test_files_past_the_limits_are_refused_unread(monkeypatch):
    with Path("big.csv").open("wb") as file:
        file.truncate(MAX_TABLE_BYTES + 1)
    assert read_table(Path("big.csv"), COLUMNS, reading := Reading()) is None
    assert "limit is 250 MB" in reading.problems[0].cause

    monkeypatch.setattr(grids, "MAX_UNPACKED_BYTES", 1_000_000)
    packed = io.BytesIO(workbook([HEADER, *ROWS]))
    with zipfile.ZipFile(packed, "a", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("padding", bytes(3_000_000))
    assert "unpacks to 3 MB" in read(packed.getvalue(), "t.xlsx")[1][0]
    monkeypatch.setattr(grids, "MAX_ROWS", 10)
    assert "limit is 10 rows" in read("asset_id,rate_per_yr\n" + "a,1\n" * 11)[1][0]


def test_text_marked_against_spreadsheets_reads_back_unmarked():
    names = ["=1+1", "+a", "-a", "@a", "-1", "007", "'quoted'"]
    write_csv(pd.DataFrame({"asset_id": names, "rate_per_yr": 1.0}), Path("out.csv"))
    assert [line[0] for line in Path("out.csv").read_text().splitlines()[1:5]] == ["'"] * 4
    assert [row[0] for row in read(Path("out.csv").read_bytes())[0]] == names


CELLS = [
    "",
    "1",
    "07",
    "1.5",
    "1,5",
    "1.234",
    "1,234",
    "0.234",
    "1.000",
    "2.400E+03",
    "1e3",
    "7.0",
    "-1",
    " 2",
    "é",
    "#",
]


@settings(max_examples=400)
@given(
    st.lists(
        st.lists(st.sampled_from([*CELLS, "asset_id", "'=1", "a"]), min_size=2, max_size=4), min_size=1, max_size=3
    )
    | st.lists(st.tuples(st.sampled_from("ab7"), *[st.sampled_from(CELLS[:12])] * 2), min_size=1, max_size=4),
    st.sampled_from(",;\t"),
)
def test_the_quick_way_of_reading_gives_what_the_full_rules_give(rows, delimiter):
    def outcome():
        Path("t.csv").write_text("".join(delimiter.join(row) + "\n" for row in [HEADER, *rows]), encoding="utf-8")
        table = read_table(Path("t.csv"), COLUMNS, reading := Reading())
        return repr((reading, table and (table.rows, table.columns, sorted(table.faulty), sorted(table.present))))

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(plain, "_WORTH_A_KERNEL", 0)
        quick = outcome()
        patch.setattr(tables, "without_repeats", lambda cells: plain.Cells(list(cells), np.arange(len(cells))))
        for name in ("plain_table", "plain_numbers", "plain_texts"):
            patch.setattr(tables, name, lambda *_: None)
        assert outcome() == quick


def test_flags_and_counts_as_programs_save_them():
    Path("t.csv").write_text("asset_id,customers,spare\na,2.400E+03,1.0\nb,7,0.0\nc,1,\n")
    table = read_table(Path("t.csv"), [COLUMNS[0], COLUMNS[2], Column("spare", "flag")], reading := Reading())
    assert not reading.problems and list(table["customers"]) == [2400, 7, 1] and list(table["spare"]) == [1, 0, 0]


@pytest.mark.parametrize(
    ("text", "warned"),
    [("x\n1\n2\n\n4\n", True), ("x\n\n1\n\n2\n\n4\n\n", False), ("x\n1\n# noon\n2\n4\n\n\n", False)],
)
def test_a_gap_in_a_lone_column_of_numbers_is_pointed_out(text, warned):
    Path("t.csv").write_text(text)
    reading = Reading()
    assert read_table(Path("t.csv"), [Column("x", "number")], reading)["x"].tolist() == [1, 2, 4]
    assert ["skipped (4)" in warning.en for warning in reading.warnings] == [True] * warned


@pytest.mark.parametrize(("title", "name"), [("Expurgo", "exclusion_code"), ("SAIDI", "dec"), ("DEC (min)", "dec")])
def test_an_optional_column_under_another_name_is_not_dropped_in_silence(title, name):
    Path("t.csv").write_text(f"asset_id;{title};site\na;1;x\n", encoding="utf-8")
    read_table(Path("t.csv"), [COLUMNS[0], Column(name), Column("cause")], reading := Reading())
    (warning,) = reading.warnings
    assert f"'{title}' is ignored; rename it if it means {name}" in warning.en
    assert ("units differ" in warning.en) == ("min" in title)


def test_one_slip_down_a_long_column_does_not_hide_another():
    Path("t.csv").write_text("asset_id,rate_per_yr,customers\n" + "a,x,1\n" * 300 + "a,1,-1\n")
    read_table(Path("t.csv"), COLUMNS, reading := Reading())
    assert str(InputError(*reading.problems)).endswith("column customers: -1 is negative\n... and 280 more")
