"""The charts of a distribution report, other than the diagram."""

from dataclasses import replace

import numpy as np

from gridrisk.reliability_core.distribution.costs import CostCurve
from gridrisk.reliability_core.estimates import divide
from gridrisk.tasks.distribution import glossary as g
from gridrisk.tasks.distribution.analytical import Analytical
from gridrisk.tasks.distribution.description import FEEDER, LOAD_POINT, SYSTEM
from gridrisk.tasks.distribution.inputs import DistributionInputs
from gridrisk.tasks.distribution.maps import Drawing, network_map
from gridrisk.tasks.distribution.simulation import Simulated
from gridrisk.tasks.indices import Index, Scores
from gridrisk.tasks.report.document import Chart, Phrase, Plot, heading
from gridrisk.tasks.report.plots import (
    BLUE,
    PALETTE,
    axis,
    convergence_plot,
    histogram_plots,
    ranking_plot,
    rounded,
)
from gridrisk.tasks.text import Text

MAX_BARS, MAX_FEEDERS, MAX_LOAD_POINTS = 15, 50, 100
_DURATION = Text("Duration of one interruption", "Duração de uma interrupção")


def _defined(system: Scores) -> list[Index]:
    return [index for index in (g.SAIDI, g.SAIFI, g.ENS) if np.isfinite(system[index].value[0])]


def ranking_chart(analytical: Analytical) -> Chart:
    elements, plots = analytical.elements, []
    for index in _defined(analytical.indices.system):
        top = np.argsort(elements[g.rank(index)].value)[:MAX_BARS]
        names = [elements.ids[place] for place in top]
        plots.append(ranking_plot(names, elements[g.share(index)].value[top], heading(g.share(index)), (index.symbol,)))
    return Chart(Text("Elements that matter most", "Elementos que mais pesam"), plots)


def map_charts(inputs: DistributionInputs, scores: Scores, title: Text) -> list[Chart]:
    """A map if the network has coordinates."""
    if inputs.coordinates is None:
        return []
    points, drawing = inputs.network.load_points, Drawing.of(inputs.network, inputs.element_feeder, inputs.coordinates)
    shades = {heading(index): scores[index].value for index in (g.DIC, g.FIC, *([g.ENS] if inputs.has_load else []))}
    return [network_map(title, drawing, points.ids, points.bus, points.feeder, shades)]


def _duration_plot(edges: np.ndarray, counts: np.ndarray, subject: Phrase) -> Plot:
    used = np.flatnonzero(counts > 1e-5 * counts.sum()).max(initial=0) + 1
    names = [Text("≤ {}", "≤ {}").format(edge) for edge in edges[:-1]] + [Text("> {}", "> {}").format(edges[-2])]
    shares = rounded(divide(100 * counts[:used], counts.sum()))
    bars = {"type": "bar", "x": names[:used], "y": shares, "marker": {"color": BLUE}}
    classes = axis(
        _DURATION + Text(" (h), in classes of unequal width", " (h), em classes de largura desigual"),
        type="category",
    )
    return Plot(
        [bars],
        {"xaxis": classes, "yaxis": axis(Text("% of interruptions", "% das interrupções"))},
        (subject, _DURATION),
    )


def _worst(values: np.ndarray, most: int) -> np.ndarray:
    """Everyone in the tables' order if there is room, else the worst first."""
    return np.arange(values.size) if values.size <= most else np.argsort(-np.nan_to_num(values), kind="stable")[:most]


def distribution_chart(inputs: DistributionInputs, simulated: Simulated) -> Chart:
    model, summary, points = simulated.model, simulated.outcome.summary, inputs.network.load_points
    groups, indices = inputs.groups.pooled(model.cohort), simulated.indices
    edges, durations = model.rules.bins["edge_h"], summary["cohort", "durations"]
    plots: list[Plot] = []

    def add(
        level: str, series: str, index: Index, subjects: list[Phrase], columns: np.ndarray, scales: np.ndarray
    ) -> None:
        made = histogram_plots(
            summary[level, series, "histogram"], columns, scales, heading(index), whole=index is g.FIC
        )
        plots.extend(
            replace(plot, choices=(subject, index.symbol)) for plot, subject in zip(made, subjects, strict=True)
        )

    saidi = np.append(indices.feeders[g.SAIDI].value, indices.system[g.SAIDI].value)
    columns = np.array([len(groups.names), *_worst(saidi[:-1], MAX_FEEDERS)])
    columns = columns[np.isfinite(saidi[columns])]
    subjects: list[Phrase] = [FEEDER + " " + groups.names[c] if c < len(groups.names) else SYSTEM for c in columns]
    for index in _defined(indices.system):
        add("group", index.name, index, subjects, columns, np.ones(columns.size))
    pooled = groups.total(durations.T, groups.customers)
    plots += [_duration_plot(edges, pooled[:, c], subject) for c, subject in zip(columns, subjects, strict=True)]

    shown = _worst(indices.load_points[g.DIC].value, MAX_LOAD_POINTS)
    subjects, columns = [LOAD_POINT + " " + name for name in points.ids[shown]], model.cohort[shown]
    for index in (g.DIC, g.FIC, g.DMIC):
        add("cohort", index.name, index, subjects, columns, np.ones(columns.size))
    if inputs.has_load:
        add("cohort", model.energy, g.ENS, subjects, columns, points.load_kw[shown])
    plots += [_duration_plot(edges, durations[c], subject) for c, subject in zip(columns, subjects, strict=True)]
    caption = Text("A grey bar gathers all years beyond the axis.", "Uma barra cinza reúne todos os anos além do eixo.")
    if shown.size < points.ids.size or len(groups.names) > MAX_FEEDERS:
        caption += Text(
            " The menu has the worst feeders and load points; results.zarr has them all.",
            " O menu traz os piores alimentadores e pontos de carga; results.zarr tem todos.",
        )
    return Chart(Text("Distribution over the years", "Distribuição ao longo dos anos"), plots, caption)


def convergence_chart(simulated: Simulated, analytical: Analytical | None) -> Chart:
    years = Text("Years simulated", "Anos simulados")
    plots = [
        convergence_plot(
            simulated.outcome.summary["group", index.name, "trace"],
            heading(index),
            years,
            analytical.indices.system[index].value[0] if analytical else None,
            (index.symbol,),
        )
        for index in _defined(simulated.indices.system)
    ]
    return Chart(Text("Convergence", "Convergência"), plots)


def cost_chart(cost: CostCurve) -> Chart:
    hours = np.unique([0.0, *cost.duration_h, 1.25 * max(cost.duration_h[-1], 1)])
    names = (Text("Residential", "Residencial"), Text("Commercial", "Comercial"), "Industrial")
    data = [
        {"x": hours, "y": values, "mode": "lines", "name": name, "line": {"color": colour}}
        for values, name, colour in zip(cost.at(hours).T, names, PALETTE, strict=False)
    ]
    layout = {"xaxis": axis(_DURATION + " (h)"), "yaxis": axis("USD/kWh", rangemode="tozero"), "height": 320}
    return Chart(Text("Unit cost of interruption", "Custo unitário de interrupção"), [Plot(data, layout)])
