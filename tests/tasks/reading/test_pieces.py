from pathlib import Path

import numpy as np
import pytest

from gridrisk.tasks.reading import pieces
from gridrisk.tasks.reading.files import Reading
from gridrisk.tasks.reading.tables import Column, read_table

COLUMNS = (Column("when", "time", required=True), Column("name"), Column("size", "number", required=True))
ROWS = [f'{1 + k // 8:02d}/03/2024 10:00;"ação\r\n{k}";{"1,5" if k == 0 else "2,125"}' for k in range(200)]


@pytest.fixture(autouse=True)
def small_pieces(monkeypatch):
    monkeypatch.setattr(pieces, "PIECE_BYTES", 300)
    monkeypatch.setattr(pieces, "PIECE_ROWS", 7)


def read(rows, encoding="utf-8"):
    path, reading = Path("log.csv"), Reading()
    path.write_bytes("\r\n".join(["A title", "When;Name;Size", *rows, ""]).encode(encoding))
    return [table for _, table in pieces.read_pieces(path, [[Column("other")], COLUMNS], reading)], reading


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "cp1252", "utf-16"])
def test_pieces_read_as_the_whole_does(encoding):
    # Only the first row shows the decimal mark, and only the later ones the order of day and month.
    tables, reading = read([*ROWS, *["# the end"] * 9], encoding)
    whole = read_table(Path("log.csv"), COLUMNS, expected := Reading())
    assert len(tables) > 20 or encoding == "utf-16"
    assert not reading.problems and reading.hashes == expected.hashes
    assert np.array_equal(np.concatenate([table.rows for table in tables]), whole.rows)
    for column in COLUMNS:
        assert np.array_equal(np.concatenate([table[column.name] for table in tables]), whole[column.name])


def test_dates_that_no_piece_settles_are_asked_about():
    assert "row 3, column when: '01/03/2024 10:00' is ambiguous" in str(read(ROWS[:90])[1].problems[0])


def test_a_late_piece_cannot_change_the_order_of_day_and_month():
    (problem,) = read([*ROWS, "03/25/2024;x;1"])[1].problems
    assert problem.row == 403 and "when read day first" in problem.cause
