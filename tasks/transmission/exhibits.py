"""What the parts of a transmission report are built from."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from gridrisk.reliability_core.estimates import Estimate
from gridrisk.tasks.indices import Index, Scores
from gridrisk.tasks.report.document import Field, Phrase, Table, heading, numbers
from gridrisk.tasks.report.plots import GREY, rounded
from gridrisk.tasks.text import Text
from gridrisk.tasks.transmission import glossary as g
from gridrisk.tasks.transmission.inputs import Portfolio

DIAGONAL = {"x": [0, 1], "y": [0, 1], "mode": "lines", "line": {"color": GREY, "dash": "dot"}, "showlegend": False}
CUMULATIVE = Text("Cumulative probability", "Probabilidade acumulada")
FITTED = Text("Fitted probability", "Probabilidade ajustada")
EMPIRICAL = Text("Empirical probability", "Probabilidade empírica")


def asset_fields(portfolio: Portfolio, rows: Any = slice(None)) -> list[Field]:
    names = [Field(g.NAME, portfolio.labels["name"][rows])] if "name" in portfolio.labels else []
    return [Field(g.ASSET, portfolio.assets.ids[rows]), *names]


def scores_table(
    title: Phrase,
    labels: list[Field],
    scores: Scores,
    indices: Sequence[Index],
    order: Any = slice(None),
    caption: Phrase = "",
) -> Table:
    """The `indices` that are defined somewhere, with the rows in `order`."""
    fields = [Field(f.header, np.asarray(f.values, object)[order], numeric=f.numeric) for f in labels]
    shown = [index for index in indices if index in scores.values and np.isfinite(scores[index].value).any()]
    return Table(title, fields + [numbers(heading(index), scores[index].take(order)) for index in shown], caption)


def stacked(parts: Sequence[Scores]) -> Scores:
    """The rows of several cases as those of one."""
    values: dict[Index, Any] = {
        index: Estimate(*(np.concatenate([part[index][k] for part in parts]) for k in (0, 1)))
        for index in parts[0].values
    }
    return Scores(parts[0].method, parts[0].scope, [name for part in parts for name in part.ids], values)


def line(x: Any, y: Any, name: Phrase, colour: str, **style: Any) -> dict[str, Any]:
    return {"x": rounded(x), "y": rounded(y), "mode": "lines", "name": name, "line": {"color": colour, **style}}


def points(x: Any, found: Estimate, name: Phrase, colour: str) -> dict[str, Any]:
    """Estimates, with bars of two standard errors."""
    bars = {"array": rounded(2 * found.std_error), "thickness": 1}
    return line(x, found.value, name, colour) | {"mode": "lines+markers", "error_y": bars}


def gap_line(x: float, fitted: float, empirical: float) -> dict[str, Any]:
    name = Text("KS gap, {}", "Distância KS, {}").format(float(f"{abs(fitted - empirical):.2g}"))
    return line([x, x], [fitted, empirical], name, "#c9184a", width=4) | {"mode": "lines+markers"}
