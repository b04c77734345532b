"""A report's tables as a workbook. Text is written as text, so none of it can become a formula."""

import re
from pathlib import Path
from typing import Any

import xlsxwriter

from gridrisk.tasks.text import Language, Text, localise

_SUMMARY = Text("Summary", "Resumo")
_ERROR = Text("standard error", "erro-padrão")


def _write_row(sheet: Any, row: int, cells: Any, style: Any = None) -> None:
    for column, cell in enumerate(cells):
        if isinstance(cell, str):
            # xlsxwriter takes a string of this shape for ready-made XML; a word joiner breaks the shape.
            sheet.write_string(row, column, cell + "\u2060" * cell.startswith("<r>"), style)
        elif cell is not None:
            sheet.write_number(row, column, cell)


def write_workbook(report: dict[str, Any], language: Language, path: Path) -> None:
    error = localise(_ERROR, language)
    with path.open("wb") as file, xlsxwriter.Workbook(file, {"constant_memory": True}) as book:
        bold = book.add_format({"bold": True, "text_wrap": True, "valign": "bottom"})
        summary = book.add_worksheet(localise(_SUMMARY, language))
        summary.set_column(0, 4, 18)
        lines = [[report["title"]], *([line] for line in report["answer"]), [], [None, None, error]]
        lines += [[f["label"], f["value"], f["std_error"], f["unit"], f["note"]] for f in report["figures"]]
        for row, cells in enumerate([*lines, [], *([caution] for caution in report["cautions"])]):
            _write_row(summary, row, cells)

        tables = [e for section in report["sections"] for e in section["exhibits"] if "fields" in e]
        for number, table in enumerate(tables, 1):
            name = re.sub(r"[\[\]:*?/\\']", "", table["title"])[:31]
            taken = name.casefold() in (sheet.name.casefold() for sheet in book.worksheets())
            sheet = book.add_worksheet(f"{name[:27]} {number}" if taken else name)
            headers, columns = [], []
            for field in table["fields"]:
                headers.append(field["header"])
                columns.append(field["values"])
                if field["errors"] is not None:
                    headers.append(f"{field['header']}, {error}")
                    columns.append(field["errors"])
            for column, values in enumerate(columns):
                longest = max((len(value) for value in values[:100] if isinstance(value, str)), default=0)
                sheet.set_column(column, column, min(max(longest + 2, 16), 90))
            sheet.freeze_panes(1, 1)
            _write_row(sheet, 0, headers, bold)
            for row, values in enumerate(zip(*columns, strict=True), 1):
                _write_row(sheet, row, values)
