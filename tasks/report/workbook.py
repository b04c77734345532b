"""A report's tables as a workbook. Text is written as text, so none of it can become a formula.

XlsxWriter lays out the book, with its sheets, widths and headers. The rows under them are spliced in as XML, a column
at a time, which is several times quicker than a call for each cell.
"""

import io
import math
import re
import zipfile
from collections.abc import Iterator, Sequence
from itertools import count, product, zip_longest
from pathlib import Path
from typing import Any

import xlsxwriter
from xlsxwriter.utility import xl_col_to_name, xl_rowcol_to_cell

from gridrisk.tasks.text import Language, Text, localise

_SUMMARY = Text("Summary", "Resumo")
_ERROR = Text("standard error", "erro-padrão")
_MOST_ROWS, _MOST_COLUMNS, _MOST_CHARACTERS = 1_048_576, 16_384, 32_767  # of the format
_ROWS_AT_ONCE = 1000
_MANY_CELLS = 5_000_000  # may take over 2 GB, which a zip must be told beforehand
_ENTITIES = {"&": "&amp;", "<": "&lt;", ">": "&gt;"}
# What XML cannot hold is spelt _xHHHH_, and so is the underscore of a text that already looks like that.
_ESCAPED = re.compile(r"[&<>\x00-\x08\x0b-\x1f\ud800-\udfff\ufffe\uffff]|_(?=x[0-9a-fA-F]{4})")

Columns = Sequence[Sequence[Any]]  # a sheet's cells from its second row down


def _height(columns: Columns) -> int:
    return max(map(len, columns), default=0)


def _text_cell(place: str, text: str) -> str:
    if len(text) > _MOST_CHARACTERS // 2:  # the limit counts UTF-16 units
        text = text.encode("utf-16-le", "replace")[: 2 * _MOST_CHARACTERS].decode("utf-16-le", "ignore")
    text = _ESCAPED.sub(lambda found: _ENTITIES.get(found[0]) or f"_x{ord(found[0]):04X}_", text)
    space = ' xml:space="preserve"' if text != text.strip() else ""
    return f'<c r="{place}" t="inlineStr"><is><t{space}>{text}</t></is></c>'


def _cells(column: str, rows: list[str], values: Sequence[Any]) -> list[str]:
    """The format has no number that is not finite: such a cell is left empty, as an undefined one is."""
    return [
        _text_cell(column + row, value)
        if isinstance(value, str)
        else ""
        if value is None or not math.isfinite(value)
        else f'<c r="{column}{row}" t="b"><v>{value:d}</v></c>'
        if value is True or value is False
        else f'<c r="{column}{row}"><v>{value:.16G}</v></c>'
        for row, value in zip(rows, values, strict=True)
    ]


def _rows(body: Columns) -> Iterator[str]:
    for first in range(0, _height(body), _ROWS_AT_ONCE):
        end = min(first + _ROWS_AT_ONCE, _height(body))
        rows = [str(row + 2) for row in range(first, end)]
        cells = [_cells(xl_col_to_name(k), rows, values[first:end]) for k, values in enumerate(body)]
        yield "".join([f'<row r="{row}">{"".join(own)}</row>' for row, *own in zip(rows, *cells, strict=True)])


def _write_header(sheet: Any, cells: Sequence[str], style: Any = None) -> None:
    for column, cell in enumerate(cells):
        # xlsxwriter takes a string of this shape for ready-made XML; a word joiner breaks the shape.
        sheet.write_string(0, column, cell + "\u2060" * cell.startswith("<r>"), style)


def _free_name(title: str, taken: set[str]) -> str:
    """A sheet's name, numbered from the second that would share it. Adds it to `taken`."""
    stem = re.sub(r"[\[\]:*?/\\'\x00-\x1f]", "", title)
    endings = (f" ({number})" if number > 1 or not stem else "" for number in count(1))
    name = next(name for end in endings if (name := stem[: 31 - len(end)] + end).casefold() not in taken)
    taken.add(name.casefold())
    return name


def _pieces(table: dict[str, Any], error: str) -> Iterator[tuple[Sequence[str], Columns]]:
    """A table's headers and columns, on as many sheets as it takes. Each repeats the headers and the first column."""
    named = []
    for field in table["fields"]:
        named.append((field["header"], field["values"]))
        if field["errors"] is not None:
            named.append((f"{field['header']}, {error}", field["errors"]))
    height, width = _MOST_ROWS - 1, _MOST_COLUMNS - 1
    tops = range(0, max(_height([values for _, values in named]), 1), height)
    for left, top in product(range(1, max(len(named), 2), width), tops):
        own = named[:1] + named[left : left + width]
        yield [header for header, _ in own], [values[top : top + height] for _, values in own]


def _lay_out(book: Any, report: dict[str, Any], language: Language) -> Iterator[Columns]:
    """Add each sheet with its first row, and give the rest of it."""
    error, bold = localise(_ERROR, language), book.add_format({"bold": True, "text_wrap": True, "valign": "bottom"})
    summary = book.add_worksheet(localise(_SUMMARY, language))
    summary.set_column(0, 4, 18)
    _write_header(summary, [report["title"]])
    lines = [*([line] for line in report["answer"]), [], [None, None, error]]
    lines += [[f["label"], f["value"], f["std_error"], f["unit"], f["note"]] for f in report["figures"]]
    lines += [[], *([caution] for caution in report["cautions"])] if report["cautions"] else []
    yield list(zip_longest(*lines))

    taken = {summary.name.casefold(), "history"}  # Excel keeps that name for itself
    for table in (e for section in report["sections"] for e in section["exhibits"] if "fields" in e):
        for headers, columns in _pieces(table, error):
            sheet = book.add_worksheet(_free_name(table["title"], taken))
            for column, values in enumerate(columns):
                longest = max((len(value) for value in values[:100] if isinstance(value, str)), default=0)
                sheet.set_column(column, column, min(max(longest + 2, 16), 90))
            sheet.freeze_panes(1, 1)
            _write_header(sheet, headers, bold)
            yield columns


def _filled(sheet: str, body: Columns) -> Iterator[str]:
    head, closing, tail = sheet.rpartition("</sheetData>")
    corner = xl_rowcol_to_cell(_height(body), len(body) - 1)
    yield re.sub(r'<dimension ref="[^"]*"', f'<dimension ref="A1:{corner}"', head, count=1)
    yield from _rows(body)
    yield closing + tail


def write_workbook(report: dict[str, Any], language: Language, path: Path) -> None:
    frame = io.BytesIO()
    with xlsxwriter.Workbook(frame, {"in_memory": True}) as book:
        bodies = {f"xl/worksheets/sheet{k}.xml": body for k, body in enumerate(_lay_out(book, report, language), 1)}
    # The default level takes three times as long, to save a fifth.
    with zipfile.ZipFile(frame) as parts, zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as whole:
        for name in parts.namelist():
            part, body = parts.read(name).decode(), bodies.get(name, [])
            with whole.open(name, "w", force_zip64=len(body) * _height(body) > _MANY_CELLS) as file:
                for piece in _filled(part, body) if _height(body) else [part]:
                    file.write(piece.encode())
