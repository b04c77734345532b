"""The account of an import: totals to check, and what was assumed, dropped or repaired."""

from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from gridrisk.tasks.problems import listing
from gridrisk.tasks.report.document import Field, Phrase, Section, Table, numbers
from gridrisk.tasks.text import Language, Text, localise

# In the order in which they matter.
_KINDS = {
    "implausible": Text("Check", "Confira"),
    "dropped": Text("Dropped", "Descartado"),
    "repaired": Text("Repaired", "Corrigido"),
    "assumed": Text("Assumed", "Suposto"),
}


@dataclass(frozen=True)
class Total:
    name: str  # as account.csv and import.json have it
    label: Phrase
    value: float


@dataclass(frozen=True)
class Note:
    kind: str
    text: Text
    ids: tuple[str, ...]  # all that it concerns; people are shown the first few

    @property
    def brief(self) -> Text:
        return self.text + f" [{listing(self.ids)}]" if self.ids else self.text


@dataclass
class Account:
    """A note given `ids` is left out if there are none, and its `{}` becomes their number."""

    totals: list[Total] = field(default_factory=list)
    notes: list[Note] = field(default_factory=list)

    def total(self, name: str, label: Phrase, value: float) -> None:
        self.totals.append(Total(name, label, float(value)))

    def _note(self, kind: str, text: Text, ids: Iterable[object] | None) -> None:
        names = () if ids is None else tuple(map(str, ids))
        if ids is None or names:
            self.notes.append(Note(kind, text.counting(len(names)) if names else text, names))

    def implausible(self, text: Text, ids: Iterable[object] | None = None) -> None:
        self._note("implausible", text, ids)

    def dropped(self, text: Text, ids: Iterable[object] | None = None) -> None:
        self._note("dropped", text, ids)

    def repaired(self, text: Text, ids: Iterable[object] | None = None) -> None:
        self._note("repaired", text, ids)

    def assumed(self, text: Text, ids: Iterable[object] | None = None) -> None:
        self._note("assumed", text, ids)

    def ordered(self) -> list[Note]:
        return sorted(self.notes, key=lambda note: list(_KINDS).index(note.kind))

    def lines(self, *kinds: str) -> list[Text]:
        """The notes of some kinds, or of all, each headed by its kind."""
        return [_KINDS[note.kind] + ": " + note.brief for note in self.ordered() if note.kind in (kinds or _KINDS)]

    def totals_table(self) -> Table:
        labels, values = [t.label for t in self.totals], np.array([t.value for t in self.totals])
        fields = [Field(Text("Total", "Total"), labels), numbers(Text("Value", "Valor"), values)]
        return Table(Text("Totals to check", "Totais a conferir"), fields)

    def section(self) -> Section:
        notes = self.ordered()
        fields = [
            Field(Text("Kind", "Tipo"), [_KINDS[note.kind] for note in notes]),
            Field(Text("Note", "Nota"), [note.brief for note in notes]),
        ]
        title = Text("Assumed, dropped, repaired", "Suposto, descartado, corrigido")
        caption = Text("account.csv lists every id.", "account.csv lista todos os identificadores.")
        exhibits = [self.totals_table(), *([Table(title, fields, caption)] if notes else [])]
        return Section(Text("Account of the import", "Balanço da importação"), [], [*exhibits])

    def table(self, language: Language) -> pd.DataFrame:
        """A row for each total, and for each id of each note."""
        rows = [("total", t.name, t.value, localise(t.label, language)) for t in self.totals]
        for note in self.ordered():
            rows += [(note.kind, name, np.nan, localise(note.text, language)) for name in note.ids or ("",)]
        return pd.DataFrame(rows, columns=["kind", "id", "value", "text"])
