"""The plots of a calibration report."""

from typing import Any

import numpy as np
import pandas as pd

from gridrisk.tasks.calibration import glossary as g
from gridrisk.tasks.calibration.detection import Test
from gridrisk.tasks.calibration.searches import BANDS, Searched
from gridrisk.tasks.report.document import Phrase, Plot
from gridrisk.tasks.report.plots import BLUE, GREY, ORANGE, PALETTE, axis, label, rounded
from gridrisk.tasks.text import Text, figure_text

MOST_PLOTTED = 60
_BAND_COLOURS = (BLUE, "#e9c46a", ORANGE)
_OWN_RECORDS = Text("Records of the database", "Amostras do banco de dados")
_RECORDS = Text("% of records", "% das amostras")


def _line(x: Any, y: Any, name: Phrase, colour: str, dash: str = "solid", mode: str = "lines") -> dict[str, Any]:
    return {"x": rounded(x), "y": rounded(y), "mode": mode, "name": name, "line": {"color": colour, "dash": dash}}


def error_plot(test: Test) -> Plot:
    """The database's own errors, against which the record's is judged."""
    counts, edges = np.histogram(test.draws, 40)
    shares, (mean, threshold, _) = 100 * counts / test.draws.size, test.limits
    bars = {"type": "bar", "x": rounded((edges[1:] + edges[:-1]) / 2), "y": rounded(shares), "marker": {"color": BLUE}}
    height = [0, 1.05 * shares.max()]
    marks = (
        ("μ", mean, GREY, "dot"),
        ("T", threshold, "#333333", "dash"),
        (Text("Observed E", "E observado"), test.error, ORANGE, "solid"),
    )
    lines = [_line([at.value] * 2, height, name, colour, dash) for name, at, colour, dash in marks]
    region = {"type": "rect", "x0": mean.value, "x1": threshold.value, "y0": 0, "y1": height[1], "layer": "below"}
    region |= {"fillcolor": "rgba(233,196,106,0.3)", "line": {"width": 0}}
    layout = {"xaxis": axis(Text("Error", "Erro")), "yaxis": axis(_RECORDS), "shapes": [region]}
    series = test.series
    return Plot(
        [bars | {"name": _OWN_RECORDS}, *lines],
        layout,
        (f"{series.index.upper()} {label(series.id)}, N = {series.record.size}",),
    )


def sweep_plot(rows: pd.DataFrame, feeder: str) -> Plot:
    error = _line(rows.factor, rows.error, "E", GREY, mode="lines+markers")
    error["marker"] = {"color": [_BAND_COLOURS[int(band)] for band in rows.band], "size": 8}
    data = [
        error,
        _line(rows.factor, rows.threshold, "T", "#333333", "dash"),
        _line(rows.factor, rows["mean"], "μ", GREY, "dot"),
    ]
    return Plot(
        data, {"xaxis": axis(g.FACTOR), "yaxis": axis(Text("Error", "Erro"))}, (g.FEEDER + f" {label(feeder)}",)
    )


def path_plots(searches: dict[str, Searched], feeders: np.ndarray) -> list[Plot]:
    plots = []
    for k in sorted({k for searched in searches.values() for k in searched.paths})[:MOST_PLOTTED]:
        data = [
            _line(np.arange(searched.paths[k].size), searched.paths[k], g.METHODS[method], colour, mode="lines+markers")
            for (method, searched), colour in zip(searches.items(), PALETTE, strict=False)
            if k in searched.paths
        ]
        layout = {"xaxis": axis(Text("Iteration or generation", "Iteração ou geração")), "yaxis": axis(g.FACTOR)}
        plots.append(Plot(data, layout, (g.FEEDER + f" {label(feeders[k])}",)))
    return plots


def evaluation_plots(cases: pd.DataFrame) -> list[Plot]:
    """Band shares against whichever factor an experiment varies, with the mean test's power as a line."""
    plots = []
    for name, own in cases.groupby("experiment", sort=False):
        varied, held, title = "true_factor", "database_factor", Text("True factor", "Fator verdadeiro")
        holding = Text("database × {}", "banco × {}")
        if own.database_factor.nunique() > own.true_factor.nunique():
            varied, held, title = held, varied, Text("Factor on the database", "Fator no banco de dados")
            holding = Text("truth × {}", "verdade × {}")
        for (factor, size), rows in own.groupby([held, "sample_size"]):
            x = [figure_text(value) for value in rows[varied]]
            data = [
                {"type": "bar", "x": x, "y": rounded(100 * rows[band]), "name": text, "marker": {"color": colour}}
                for band, text, colour in reversed(list(zip(BANDS, g.BANDS, _BAND_COLOURS, strict=True)))
            ]
            data.append(_line([], 100 * rows.mean_test, g.MEAN_TEST.symbol, "#333333", mode="lines+markers") | {"x": x})
            layout = {"barmode": "stack", "xaxis": axis(title, type="category"), "yaxis": axis(_RECORDS)}
            plots.append(
                Plot(
                    data,
                    layout,
                    (Text("{}, {}, N = {}", "{}, {}, N = {}").format(label(name), holding.format(factor), size),),
                )
            )
    return plots[:MOST_PLOTTED]
