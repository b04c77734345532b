"""Scalar results, one per row: the table behind indices.csv."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from gridrisk.reliability_core.estimates import Estimate
from gridrisk.tasks.text import Text

COLUMNS = ("case", "method", "scope", "id", "index", "value", "std_error", "unit")


@dataclass(frozen=True)
class Index:
    """What a result is called and what it means. `unit` is as indices.csv has it."""

    name: str
    symbol: Text | str
    unit: str
    meaning: Text


@dataclass(frozen=True)
class Scores:
    """One method's results for the members of one scope. A plain array is exact; NaN is undefined."""

    method: str
    scope: str
    ids: Sequence[str] | np.ndarray
    values: dict[Index, Estimate | np.ndarray] = field(default_factory=dict)
    case: str = "base"

    def __getitem__(self, index: Index) -> Estimate:
        value = self.values[index]
        return value if isinstance(value, Estimate) else Estimate(value, np.full(len(self.ids), np.nan))


def tabulate(scores: Iterable[Scores]) -> pd.DataFrame:
    parts = []
    for part in scores:
        indices, count = list(part.values), len(part.ids)
        value, error = (np.column_stack([part[index][k] for index in indices]).ravel() for k in (0, 1))
        columns: dict[str, Any] = {"case": part.case, "method": part.method, "scope": part.scope}
        columns["id"] = np.repeat(np.asarray(part.ids, dtype=object), len(indices))
        columns["index"] = [index.name for index in indices] * count
        columns["value"], columns["std_error"] = value.astype(float), np.where(np.isnan(value), np.nan, error)
        columns["unit"] = [index.unit for index in indices] * count
        parts.append(pd.DataFrame(columns))
    return pd.concat(parts, ignore_index=True)


def as_text(cell: str) -> str:
    """Mark a cell that a spreadsheet would run as a formula. The table reader takes the mark off."""
    runs = cell.startswith(("=", "+", "-", "@")) and not re.fullmatch(r"-[0-9.]+", cell)
    return f"'{cell}" if runs else cell


def write_csv(table: pd.DataFrame, path: Path) -> None:
    """UTF-8 and full precision, with the user's text kept as text."""
    safe = table.copy(deep=False)
    for name in table.columns:
        if table[name].dtype == np.float64:  # Python writes the same digits as NumPy, in half the time
            safe[name] = table[name].astype(object)
        elif not pd.api.types.is_numeric_dtype(table[name]):
            changed = {cell: as_text(cell) for cell in table[name].unique() if as_text(cell) != cell}
            safe[name] = table[name].map(changed).fillna(table[name]) if changed else table[name]
    safe.to_csv(path, index=False, lineterminator="\n", encoding="utf-8")
