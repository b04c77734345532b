"""What a report says, apart from how it is shown. Any text in it may be a `Text` in both languages."""

import dataclasses
import json
import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from gridrisk.reliability_core.estimates import Estimate
from gridrisk.tasks.indices import Index
from gridrisk.tasks.text import Language, Text

Phrase = Text | str

_UNITS_PT = {"yr": "ano", "yr²": "ano²", "customer": "cliente"}
_AS_THEY_ARE = frozenset({str, int, bool, type(None)})


@dataclass(frozen=True)
class Figure:
    """A headline number."""

    label: Phrase
    value: float
    std_error: float | None
    unit: Phrase
    note: Phrase = ""


@dataclass(frozen=True)
class Field:
    """A table's column, of text or of numbers. Simulated numbers carry `errors`."""

    header: Phrase
    values: Sequence[Any] | np.ndarray
    errors: np.ndarray | None = None
    numeric: bool = False


@dataclass(frozen=True)
class Table:
    title: Phrase  # also names its sheet in the workbook, which keeps 31 characters
    fields: list[Field]
    caption: Phrase = ""


@dataclass(frozen=True)
class Plot:
    """Plotly traces and layout. Each of the `choices` is an entry of one of the chart's menus."""

    data: list[dict[str, Any]]
    layout: dict[str, Any]
    choices: tuple[Phrase, ...] = ()


@dataclass(frozen=True)
class Chart:
    title: Phrase
    plots: list[Plot]
    caption: Phrase = ""


@dataclass(frozen=True)
class Section:
    title: Phrase
    paragraphs: list[Phrase] = field(default_factory=list)
    exhibits: list[Table | Chart] = field(default_factory=list)
    chapter: Phrase = ""  # groups the sections of a long report


@dataclass(frozen=True)
class Report:
    title: Phrase
    answer: list[Phrase]
    figures: list[Figure]
    cautions: list[Text]
    sections: list[Section]


def unit_text(unit: str) -> Text:
    unit = "" if unit == "1" else unit
    return Text(unit, "/".join(_UNITS_PT.get(part, part) for part in unit.split("/")))


def heading(index: Index) -> Text:
    """An index's symbol with its unit."""
    symbol, unit = Text("", "") + index.symbol, unit_text(index.unit)
    return symbol + " (" + unit + ")" if unit.en else symbol


def numbers(header: Phrase, values: Estimate | np.ndarray) -> Field:
    if not isinstance(values, Estimate):
        return Field(header, values, numeric=True)
    return Field(header, values.value, None if np.isnan(values.std_error).all() else values.std_error, True)


def glossary(indices: Sequence[Index]) -> Table:
    return Table(
        Text("Definitions", "Definições"),
        [
            Field(Text("Index", "Índice"), [index.symbol for index in indices]),
            Field(Text("Meaning", "Significado"), [index.meaning for index in indices]),
            Field(Text("Unit", "Unidade"), [unit_text(index.unit) for index in indices]),
            Field(Text("In indices.csv", "Em indices.csv"), [index.name for index in indices]),
        ],
    )


def _plain(value: Any) -> Any:
    if type(value) in _AS_THEY_ARE or isinstance(value, str):
        return value
    if isinstance(value, Text):
        return {"en": value.en, "pt": value.pt}
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, np.ndarray) and value.dtype.kind == "f":
        finite = np.isfinite(value)
        return (value if finite.all() else np.where(finite, value, np.array(None))).tolist()
    if isinstance(value, np.ndarray | np.generic):
        return _plain(value.tolist())
    if isinstance(value, list | tuple):
        return [item if type(item) in _AS_THEY_ARE else _plain(item) for item in value]
    if dataclasses.is_dataclass(value):
        return {entry.name: _plain(getattr(value, entry.name)) for entry in dataclasses.fields(value)}
    return None if isinstance(value, float) and not math.isfinite(value) else value


def pack(report: Report) -> bytes:
    """The report as JSON, in both languages, less any chart or section with nothing in it."""
    plain = _plain(report)
    for section in plain["sections"]:
        section["exhibits"] = [exhibit for exhibit in section["exhibits"] if exhibit.get("plots", True)]
    plain["sections"] = [section for section in plain["sections"] if section["exhibits"] or section["paragraphs"]]
    return json.dumps(plain, separators=(",", ":"), allow_nan=False).encode()


def unpack(document: bytes, language: Language) -> dict[str, Any]:
    """A packed report as plain values, in one language."""
    return json.loads(document, object_hook=lambda item: item[language] if item.keys() == {"en", "pt"} else item)


def restore(document: bytes) -> Report:
    """A packed report as it was, but that its arrays are lists."""
    whole = json.loads(document, object_hook=lambda item: Text(**item) if item.keys() == {"en", "pt"} else item)

    def exhibit(own: Any) -> Table | Chart:
        if "fields" in own:
            return Table(**own | {"fields": [Field(**column) for column in own["fields"]]})
        return Chart(**own | {"plots": [Plot(**plot) for plot in own["plots"]]})

    sections = [Section(**own | {"exhibits": [*map(exhibit, own["exhibits"])]}) for own in whole["sections"]]
    figures = [
        Figure(**own | {"value": math.nan if own["value"] is None else own["value"]}) for own in whole["figures"]
    ]
    return Report(**whole | {"figures": figures, "sections": sections})
