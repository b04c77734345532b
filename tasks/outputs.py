"""Writing a study's results to its folder, and its report again from the store."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from gridrisk.tasks.folder import INDICES, REPORT, WORKBOOK, locked, replacing
from gridrisk.tasks.indices import Scores, tabulate, write_csv
from gridrisk.tasks.report.document import Report, pack, unpack
from gridrisk.tasks.report.page import write_page
from gridrisk.tasks.report.workbook import write_workbook
from gridrisk.tasks.store import STORE_NAME, find_store, read_labels, start_group, write_labels
from gridrisk.tasks.text import Language


@dataclass(frozen=True)
class Answer:
    """All that a study found. `facts` go into run.json."""

    scores: list[Scores]
    report: Report
    facts: dict[str, Any] = field(default_factory=dict)


def _render(folder: Path, document: bytes, language: Language) -> None:
    report = unpack(document, language)
    with replacing(folder / REPORT) as path:
        write_page(report, language, path)
    with replacing(folder / WORKBOOK) as path:
        write_workbook(report, language, path)


def write_answer(folder: Path, answer: Answer, language: Language) -> pd.DataFrame:
    table = tabulate(answer.scores)
    with replacing(folder / INDICES) as path:
        write_csv(table, path)
    # Kept in both languages, so that the report can be made again without the inputs.
    document, group = pack(answer.report), folder / STORE_NAME / "report"
    start_group(group, {})
    write_labels(group, "document", "byte", np.frombuffer(document, np.uint8))
    _render(folder, document, language)
    return table


def rewrite_report(folder: Path, language: Language | None = None) -> Path:
    """Write report.html and results.xlsx again, by default in the study's own language."""
    store, attributes = find_store(folder)
    with locked(store.parent):
        document = read_labels(store / "report", "document").tobytes()
        _render(store.parent, document, language or attributes["language"])
    return store.parent / REPORT
