"""The layouts of an interruption log, and a piece of any of them as the same plain columns."""

import re
import unicodedata
from collections.abc import Callable, Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from gridrisk.tasks.problems import quoted
from gridrisk.tasks.reading.dates import DateOrder
from gridrisk.tasks.reading.files import Reading
from gridrisk.tasks.reading.grids import plain_name
from gridrisk.tasks.reading.pieces import read_pieces
from gridrisk.tasks.reading.tables import Column, Table

OTHER_EXCLUSION = 9  # an exclusion in words that none of ANEEL's eight codes is recognised in
_EXCLUSION_WORDS = {
    0: ("naohouve", "semexpurgo", "naoexpurg", "none", "nenhum"),
    3: ("situacaodeemergencia", "emergencysituation"),
    4: ("inadimpl", "suspensao"),
    2: ("obra",),
    1: ("falhanasinstalac", "falhanainstalac"),
    5: ("racionamento",),
    6: ("diacritico", "criticalday"),
    7: ("aliviodecarga",),
    8: ("extern",),
}
_PLANNED = {"programada": True, "programado": True, "naoprogramada": False, "naoprogramado": False}

Layout = dict[str, Column]  # by the part that the column plays

_PLAIN: Layout = {
    "start": Column("start", "time", required=True),
    "end": Column("end", "time"),
    "duration_h": Column("duration_h", "number"),
    "duration_min": Column("duration_min", "number"),
    "customers": Column("customers", "count", required=True),
    "set_customers": Column("set_customers", "count"),
    "feeder_customers": Column("feeder_customers", "count"),
    "planned": Column("planned", "flag"),
    "event": Column("event_id"),
    "exclusion": Column("exclusion_code"),
    "device": Column("device_type"),
    **{name: Column(name) for name in ("set", "feeder", "substation", "cause")},
}
_ANEEL: Layout = {
    "start": Column("DatInicioInterrupcao", "time", required=True),
    "end": Column("DatFimInterrupcao", "time", required=True, blanks=True),
    "name": Column("DscConjuntoUnidadeConsumidora"),
    "utility": Column("SigAgente"),
    "voltage": Column("NumNivelTensao"),
}
_UNTIL_2025: Layout = _ANEEL | {
    "set": Column("IdeConjuntoUnidadeConsumidora", required=True),
    "feeder": Column("DscAlimentadorSubestacao"),
    "substation": Column("DscSubestacaoDistribuicao"),
    "event": Column("NumOrdemInterrupcao"),
    "type": Column("DscTipoInterrupcao", required=True),
    "customers": Column("NumUnidadeConsumidora", "count", required=True),
    "set_customers": Column("NumConsumidorConjunto", "count", required=True, blanks=True),
}
_FROM_2026: Layout = _ANEEL | {
    "set": Column("CodConjUnidadeConsumidora", required=True),
    "feeder": Column("CodAlimentador"),
    "substation": Column("CodSubestacao"),
    "event": Column("CodOcorrencia"),
    "interruption": Column("CodInterrupcao"),
    "exclusion": Column("DscMotivoExpurgo", required=True, blanks=True),
    "type": Column("DscFatoGeradorTipo", required=True),
    "cause": Column("DscFatoGeradorCausa"),
    "detail": Column("DscFatoGeradorDetalhe"),
    "customers": Column("QtdConsumidoresAfetados", "count", required=True),
    "set_customers": Column("QtdConsumidoresAtivos", "count", required=True, blanks=True),
    "device": Column("DscTipoElementoInterrompido"),
}
# ANEEL's files and its dictionary spell two columns differently.
LAYOUTS = [
    _PLAIN,
    *(
        _UNTIL_2025 | {"exclusion": Column(exclusion, required=True, blanks=True), "levels": Column(cause)}
        for exclusion in ("IdeMotivoInterrupcao", "IdeMotivoExpurgo")
        for cause in ("DscFatoGeradorInterrupcao", "FatGeradorInterrupcao")
    ),
    _FROM_2026,
]


def folded(text: str) -> str:
    """Lower case without accents, since one cause is spelt in many ways."""
    letters = (letter for letter in unicodedata.normalize("NFKD", text) if not unicodedata.combining(letter))
    return " ".join("".join(letters).lower().split())


def cause_of(levels: str) -> str:
    """The cause and its detail, out of ANEEL's string of origin, type, cause and detail."""
    separator = next((mark for mark in (" - ", ";") if mark in levels), "/")
    parts = [part.strip() for part in folded(levels).split(separator, 3)]
    leading = ("interna", "interno", "externa", "externo", *_PLANNED)
    return " - ".join(part for k, part in enumerate(parts) if part and not (k < 2 and plain_name(part) in leading))


def exclusion_code(text: str) -> int:
    if not text or re.fullmatch(r"0*[0-8]([.,]0+)?", text):
        return int(re.split("[.,]", text)[0] or 0)
    name = plain_name(text)
    if name in ("no", "nao", "false", "na", ""):
        return 0
    if name.isdigit():
        raise ValueError(f"unknown exclusion code {quoted(text)}; ANEEL's run from 0 (the row counts) to 8")
    return next((code for code, words in _EXCLUSION_WORDS.items() if any(w in name for w in words)), OTHER_EXCLUSION)


def _is_planned(text: str) -> bool:
    if plain_name(text) not in _PLANNED:
        raise ValueError(f"{quoted(text)} is neither Programada nor Não Programada")
    return _PLANNED[plain_name(text)]


def feeder_id(substation: Any, feeder: Any) -> np.ndarray:
    """Feeder codes repeat from one substation to the next."""
    return np.where((substation != "") & (feeder != ""), substation + "/" + feeder, feeder)


def _translated(table: Table, column: Column | None, meaning: Callable[[str], Any], dtype: type) -> np.ndarray:
    """Each distinct text is interpreted once."""
    if column is None:
        return np.full(len(table), meaning(""), dtype)
    which, texts = pd.factorize(table[column.name])
    values: np.ndarray = np.zeros(len(texts), dtype)
    for k, text in enumerate(texts):
        try:
            values[k] = meaning(text)
        except ValueError as error:
            for index in np.flatnonzero(which == k):
                table.reject(index, column.name, str(error))
    return values[which]


def _seconds(table: Table, layout: Layout) -> np.ndarray:
    """From the end if there is one, else from a duration."""
    seconds = (table[layout["end"].name] - table[layout["start"].name]) / np.timedelta64(1, "s")
    for part, unit in (("duration_min", 60), ("duration_h", 3600)):
        if part in layout:
            seconds = np.where(np.isnan(seconds), np.round(table[part] * unit, 3), seconds)
    return seconds


def _plain_rows(table: Table, layout: Layout) -> pd.DataFrame:
    def part(name: str, blank: Any = "") -> np.ndarray:
        return (
            table[layout[name].name] if name in layout else np.full(len(table), blank, object if blank == "" else float)
        )

    cause = _translated(
        table, layout.get("levels") or layout["cause"], cause_of if "levels" in layout else folded, object
    )
    detail = _translated(table, layout.get("detail"), folded, object)
    feeder = feeder_id(part("substation"), part("feeder"))
    columns = {
        **{name: part(name) for name in ("start", "customers", "set_customers", "set", "name", "utility", "event")},
        "seconds": _seconds(table, layout),
        "feeder": feeder if layout is _PLAIN else np.where(part("substation") != "", feeder, ""),
        "feeder_customers": part("feeder_customers", np.nan),
        "planned": part("planned") if "planned" in layout else _translated(table, layout["type"], _is_planned, bool),
        "code": _translated(table, layout["exclusion"], exclusion_code, int),
        "cause": np.where(detail != "", cause + " - " + detail, cause),
        "device": _translated(table, layout.get("device"), folded, object),
        "other": part("voltage") + "|" + part("interruption"),  # only to tell rows apart
    }
    return pd.DataFrame({name: pd.Series(values, dtype=values.dtype) for name, values in columns.items()})


def read_log(path: Path, order: DateOrder | None, reading: Reading) -> Iterator[tuple[pd.DataFrame, Table, Layout]]:
    """Each piece as plain rows, with the table and the layout by which to name a faulty one."""
    layouts = [[replace(c, date_order=order) if c.type == "time" else c for c in own.values()] for own in LAYOUTS]
    for number, table in read_pieces(path, layouts, reading):
        if not table.present & {LAYOUTS[number]["end"].name, "duration_h", "duration_min"}:
            reading.add("this column is missing; give end, duration_h or duration_min", table.file, None, "end")
            return
        yield _plain_rows(table, LAYOUTS[number]), table, LAYOUTS[number]
