"""Writing a study's results to its folder, and its report again from the store."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from gridrisk.tasks.folder import INDICES, REPORT, WORKBOOK, locked, replacing, staged
from gridrisk.tasks.indices import Index, Scores, tabulate, write_csv
from gridrisk.tasks.locations import Location, Written
from gridrisk.tasks.problems import Problem
from gridrisk.tasks.report.document import Figure, Phrase, Report, Section, glossary, pack, unpack
from gridrisk.tasks.report.page import write_page
from gridrisk.tasks.report.workbook import write_workbook
from gridrisk.tasks.store import find_store, read_labels, start_group, write_labels
from gridrisk.tasks.text import Language, Text


@dataclass(frozen=True)
class Answer:
    """All that a study found. `facts` go into run.json. `failures` say why parts of it were left out."""

    scores: list[Scores]
    report: Report
    facts: dict[str, Any] = field(default_factory=dict)
    failures: tuple[Problem, ...] = ()


def definitions(scores: list[Scores]) -> Section:
    """What each index among the scores means."""
    used: dict[str, Index] = {}
    for index in (index for part in scores for index in part.values):
        used.setdefault(index.name, index)
    return Section(Text("Definitions", "Definições"), [], [glossary(list(used.values()))])


@dataclass
class Part:
    """What one question of a study adds to its answer."""

    scores: list[Scores] = field(default_factory=list)
    sections: list[Section] = field(default_factory=list)
    answer: list[Phrase] = field(default_factory=list)
    figures: list[Figure] = field(default_factory=list)
    cautions: list[Text] = field(default_factory=list)
    facts: dict[str, Any] = field(default_factory=dict)

    def __add__(self, other: "Part") -> "Part":
        joined = {name: own + vars(other)[name] for name, own in vars(self).items() if name != "facts"}
        return Part(**joined, facts=self.facts | other.facts)

    def finished(self, title: Phrase, assumptions: Section) -> Answer:
        """The whole answer, which ends in its assumptions and the definitions of the indices used."""
        sections = [*self.sections, assumptions, definitions(self.scores)]
        return Answer(self.scores, Report(title, self.answer, self.figures, self.cautions, sections), self.facts)


def _render(folder: Path, document: bytes, language: Language) -> None:
    report = unpack(document, language)
    with replacing(folder / REPORT) as path:
        write_page(report, language, path)
    with replacing(folder / WORKBOOK) as path:
        write_workbook(report, language, path)


def write_answer(folder: Path, store: Location, answer: Answer, language: Language) -> pd.DataFrame:
    table = tabulate(answer.scores)
    with replacing(folder / INDICES) as path:
        write_csv(table, path)
    # Kept in both languages, so that the report can be made again without the inputs.
    document, group = pack(answer.report), store / "report"
    start_group(group, {})
    write_labels(group, "document", "byte", np.frombuffer(document, np.uint8))
    _render(folder, document, language)
    return table


def rewrite_report(folder: Written, language: Language | None = None) -> Location:
    """Write report.html and results.xlsx again, by default in the study's own language."""
    store, attributes = find_store(folder)
    with locked(store.parent), staged(store.parent) as local:
        document = read_labels(store / "report", "document").tobytes()
        _render(local, document, language or attributes["language"])
    return store.parent / REPORT
