"""The plots that the parts of a planning report share."""

from collections.abc import Mapping, Sequence
from itertools import cycle
from typing import Any

import numpy as np

from gridrisk.tasks.indices import Index
from gridrisk.tasks.report.document import Phrase, Plot, heading
from gridrisk.tasks.report.plots import GREY, ORANGE, PALETTE, axis, label, rounded


def shown(name: Phrase) -> Phrase:
    return label(name) if isinstance(name, str) else name


def bars_plot(
    names: Sequence[Phrase],
    series: Mapping[Phrase, np.ndarray],
    index: Index,
    target: float | None = None,
    **layout: object,
) -> Plot:
    """Bars side by side, the first series in grey if there are several. A target is a dashed line."""
    places, colours = list(range(len(names))), cycle((GREY, *PALETTE) if len(series) > 1 else PALETTE)
    data: list[dict[str, Any]] = [
        {"type": "bar", "x": places, "y": rounded(values), "name": shown(name), "marker": {"color": next(colours)}}
        for name, values in series.items()
    ]
    if target is not None:
        line = {"mode": "lines", "line": {"color": ORANGE, "dash": "dash"}, "showlegend": False}
        data.append(line | {"x": [-0.5, len(names) - 0.5], "y": [target, target], "hoverinfo": "y"})
    axes = {"xaxis": axis("", tickvals=places, ticktext=list(map(shown, names))), "yaxis": axis(heading(index))}
    return Plot(data, axes | {"showlegend": len(series) > 1, **layout}, (index.symbol,))


def paths_plot(
    paths: Mapping[Phrase, tuple[np.ndarray, np.ndarray, Sequence[Phrase]]], across: Phrase, index: Index, **x: object
) -> Plot:
    """Lines through named points, each given as (x, y, names). A few points have their names written beside them."""
    data = []
    for (name, (xs, ys, names)), colour in zip(paths.items(), cycle(PALETTE), strict=False):
        trace: dict[str, Any] = {
            "x": rounded(xs),
            "y": rounded(ys),
            "name": shown(name),
            "line": {"color": colour},
            "cliponaxis": False,
        }
        trace |= {"text": list(map(shown, names)), "textposition": "top right", "textfont": {"color": colour}}
        data.append(trace | {"mode": "lines+markers" + "+text" * (len(names) <= 10 and len(paths) <= 3)})
    axes = {"xaxis": axis(across, zeroline=False, **x), "yaxis": axis(heading(index)), "showlegend": len(paths) > 1}
    return Plot(data, axes, (index.symbol,))
