"""The plots that studies share."""

import html
import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from gridrisk.reliability_core.estimates import Trace
from gridrisk.reliability_core.histograms import Histogram
from gridrisk.tasks.report.document import Phrase, Plot
from gridrisk.tasks.text import Text

BLUE, ORANGE, GREY = "#2a6f97", "#d9730d", "#8a949e"
INK, HEAT = "#1d2730", [[0, "#ffe9a8"], [0.5, "#f08a3c"], [1, "#a4161a"]]
PALETTE = (BLUE, "#4c956c", "#7b5ea7", "#9c6644", "#00a6a6", "#c9508c", "#6c757d", "#a39400")


def label(text: str) -> str:
    """The user's text for a plot, where Plotly would otherwise read tags and links in it."""
    return html.escape(text if len(text) <= 48 else f"{text[:30]}…{text[-17:]}", quote=False)


def rounded(values: Any) -> np.ndarray:
    """Five significant digits: all that a plot can show, in a third of the bytes."""
    return np.array([float(f"{value:.5g}") for value in np.ravel(values)])


def axis(title: Phrase, **settings: Any) -> dict[str, Any]:
    return {"title": {"text": title, "standoff": 12}, "automargin": True, **settings}


def ranking_plot(names: Sequence[str], values: np.ndarray, title: Phrase, choices: tuple[Phrase, ...]) -> Plot:
    """Horizontal bars, first at the top."""
    places, labels = list(range(len(names))), [label(name) for name in names]
    bars = {"type": "bar", "orientation": "h", "x": rounded(values), "y": places, "marker": {"color": BLUE}}
    bars |= {"hovertext": labels, "hovertemplate": "%{hovertext}: %{x}<extra></extra>"}
    ticks = axis("", tickvals=places, ticktext=labels, autorange="reversed", showgrid=False, zeroline=False)
    return Plot([bars], {"xaxis": axis(title), "yaxis": ticks, "height": 110 + 22 * len(names)}, choices)


def round_step(size: float) -> float:
    power = 10.0 ** math.floor(math.log10(size))
    return next(step * power for step in (1, 2, 5, 10) if step * power >= size)


def histogram_plots(
    histogram: Histogram, columns: np.ndarray, scales: np.ndarray, title: Phrase, *, whole: bool = False
) -> list[Plot]:
    """Bars for the share of samples in each class and a line for the chance of exceeding it.

    Values are multiplied by `scales`. A long tail is gathered in one last, grey bar.
    """
    bottom, bulk, top = (histogram.quantile(level).value for level in (0.0005, 0.95, 0.9995))
    plots = []
    for column, scale in zip(columns, scales, strict=True):
        origin = min(bottom[column], 0.0)  # amounts of money can be negative
        low, high = bottom[column] * scale, min(top[column], origin + (3 * (bulk[column] - origin) or math.inf)) * scale
        step = max(round_step((high - low or abs(high) or 1) / 45), float(whole))
        edges = step * np.arange(math.ceil(low / step), math.ceil(high / step) + 1)
        edges = np.concatenate([edges[:1] - step, edges])
        below = histogram.cumulative(column, edges / scale) if scale else (edges >= 0) * 1.0
        shares = np.append(np.diff(below), 1 - below[-1])
        # A class (a, b] is drawn over its middle, except that counts and exact zeros stand on their value.
        centres = np.append(edges[1:], edges[-1] + step)
        centres = centres - (step - whole) / 2 * np.where((centres == 0) & (origin == 0), 0, 1)
        widths = np.where(centres == 0, 0.3 if not whole else 0.9, 0.9) * step
        bars: dict[str, Any] = {
            "type": "bar",
            "x": rounded(centres),
            "y": rounded(100 * shares),
            "width": rounded(widths),
        }
        bars |= {
            "marker": {"color": [BLUE] * (shares.size - 1) + [GREY]},
            "name": Text("In the class", "Na classe"),
        }
        line = {"x": rounded(edges[1:]), "y": rounded(100 * (1 - below[1:])), "yaxis": "y2", "mode": "lines"}
        line |= {"line": {"color": ORANGE}, "name": Text("Above the value", "Acima do valor")}
        second = axis(Text("% of years above", "% dos anos acima"), overlaying="y", side="right", showgrid=False)
        layout = {"xaxis": axis(title), "yaxis": axis(Text("% of years", "% dos anos"))}
        second |= {"range": [0, 102], "tickmode": "auto"}
        if 0.95 < shares[0] < 1 and not origin:  # a rare event, whose years would be too few to see
            layout["yaxis"] |= {"type": "log", "dtick": 1}
            second["range"] = [0, 102 * (1 - shares[0])]
        plots.append(Plot([bars, line], layout | {"yaxis2": second}))
    return plots


def convergence_plot(
    trace: Trace, title: Phrase, samples: Phrase, exact: float | None, choices: tuple[Phrase, ...]
) -> Plot:
    """The running mean of a trace's first column, in a band of two standard errors."""
    points = [point for point in trace.points if point.rows < trace.whole.rows] + [trace.whole]
    rows = [point.rows for point in points]
    mean, error = np.array([[part[0] for part in point.estimate] for point in points]).T
    band = {"x": rows, "mode": "lines", "line": {"width": 0}, "hoverinfo": "skip"}
    data: list[dict[str, Any]] = [
        band | {"y": mean + 2 * error, "showlegend": False},
        band
        | {"y": mean - 2 * error, "fill": "tonexty", "fillcolor": "rgba(42,111,151,0.18)"}
        | {"name": Text("± 2 standard errors", "± 2 erros-padrão")},
        {
            "x": rows,
            "y": mean,
            "mode": "lines+markers",
            "line": {"color": BLUE},
            "name": Text("Simulated", "Simulado"),
        },
    ]
    if exact is not None:
        dashed = {
            "mode": "lines",
            "line": {"color": ORANGE, "dash": "dash"},
            "name": Text("Analytical", "Analítico"),
        }
        data.append(dashed | {"x": [rows[0], rows[-1]], "y": [exact, exact]})
    return Plot(data, {"xaxis": axis(samples, type="log", dtick=1), "yaxis": axis(title)}, choices)
