"""The charts of the penalty: its distribution, its sweeps, and the outages behind it."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from gridrisk.reliability_core import HOURS_PER_YEAR
from gridrisk.reliability_core.histograms import Histogram
from gridrisk.reliability_core.transmission.lognormal import Lognormal
from gridrisk.reliability_core.transmission.outages import outages_of, process
from gridrisk.reliability_core.transmission.simulation import WARM_UP_YEARS
from gridrisk.tasks.report.document import Chart, Phrase, Plot, heading
from gridrisk.tasks.report.plots import BLUE, ORANGE, PALETTE, axis, histogram_plots, label, rounded
from gridrisk.tasks.text import Text
from gridrisk.tasks.transmission import glossary as g
from gridrisk.tasks.transmission.analytical import Analytical
from gridrisk.tasks.transmission.exhibits import (
    CUMULATIVE,
    DIAGONAL,
    EMPIRICAL,
    FITTED,
    gap_line,
    line,
    points,
    stacked,
)
from gridrisk.tasks.transmission.inputs import Portfolio
from gridrisk.tasks.transmission.simulation import Simulated

PLOTTED_ASSETS, _TIMELINE_ASSETS, _TIMELINE_YEARS = 100, 12, 5
_PERCENT = Text("Penalty of a year (% of the revenue)", "Parcela variável de um ano (% da receita)")
_LOGNORMAL, _SIMULATED = Text("Lognormal", "Lognormal"), Text("Simulated", "Simulado")
_SWEPT = {
    "allowance": Text("Allowance (outages in 12 months)", "Franquia (desligamentos em 12 meses)"),
    "kf": Text("Kf", "Kf"),
    "kf_over_kp": Text("Kf/Kp", "Kf/Kp"),
}
_BARS = Text("Bars are two standard errors.", "As barras são dois erros-padrão.")


def _views_of_case(histogram: Histogram, fit: Lognormal, scale: float) -> dict[Text, Plot]:
    (bars,) = histogram_plots(histogram, np.array([0]), np.array([scale]), _PERCENT)
    views = {Text("Histogram", "Histograma"): bars}
    if math.isnan(fit.mu):
        return views
    centres = bars.data[0]["x"][:-1]
    half = bars.data[0]["width"].max() / 0.9 / 2
    shares = fit.cumulative(centres + half) - fit.cumulative(np.maximum(centres - half, 1e-300))
    bars.data.append(line(centres, 100 * shares, _LOGNORMAL, PALETTE[1]))
    bars.layout["yaxis"]["rangemode"] = "tozero"
    x = np.linspace(histogram.quantile(0.0005).value[0], histogram.quantile(0.9995).value[0], 120)
    empirical, fitted = histogram.cumulative(0, x), fit.cumulative(scale * x)
    widest = np.abs(empirical - fitted).argmax()
    curves = [line(scale * x, empirical, _SIMULATED, BLUE), line(scale * x, fitted, _LOGNORMAL, PALETTE[1])]
    curves.append(gap_line(scale * x[widest], fitted[widest], empirical[widest]))
    views[CUMULATIVE] = Plot(curves, {"xaxis": axis(_PERCENT), "yaxis": axis(CUMULATIVE)})
    layout = {"xaxis": axis(FITTED), "yaxis": axis(EMPIRICAL)}
    views[Text("P-P plot", "Gráfico P-P")] = Plot([DIAGONAL, line(fitted, empirical, _LOGNORMAL, BLUE)], layout)
    return views


def portfolio_chart(portfolio: Portfolio, simulated: Simulated) -> Chart:
    plots = []
    for case, (variant, fit) in enumerate(zip(portfolio.variants, simulated.lognormals, strict=True)):
        views = _views_of_case(simulated.outcome.summary["histogram", case], fit, 100 / portfolio.revenue)
        plots += [replace(plot, choices=(variant.name, view)) for view, plot in views.items()]
    caption = Text("The grey bar gathers all the worse years.", "A barra cinza reúne todos os anos piores.")
    return Chart(Text("The yearly penalty", "A parcela variável anual"), plots, caption)


def asset_chart(portfolio: Portfolio, simulated: Simulated, ranking: np.ndarray) -> Chart:
    rows, title = ranking[:PLOTTED_ASSETS], Text("Penalty of a year (BRL)", "Parcela variável de um ano (BRL)")
    plots = histogram_plots(simulated.outcome.summary["asset histogram"], rows, np.ones(rows.size), title)
    named = [replace(plot, choices=(name,)) for plot, name in zip(plots, portfolio.names[rows], strict=True)]
    return Chart(Text("The yearly penalty of an asset", "A parcela variável anual de um ativo"), named)


def insurance_chart(portfolio: Portfolio, simulated: Simulated) -> Chart:
    plots = []
    for variant, scores in zip(portfolio.variants, simulated.thresholds, strict=True):
        x = np.array(scores.ids, float)
        order = np.argsort(x)
        covers = ((g.STOP_LOSS, BLUE), (g.WHOLE, ORANGE))
        data = [points(x[order], scores[index].take(order), index.symbol, colour) for index, colour in covers]
        layout = {"xaxis": axis(Text("Threshold (% of the revenue)", "Limiar (% da receita)"))}
        plots += [Plot(data, layout | {"yaxis": axis(Text("BRL/yr", "BRL/ano"))}, (variant.name,))] * (x.size > 1)
    return Chart(Text("The price of insurance", "O preço do seguro"), plots, _BARS)


def sweep_chart(portfolio: Portfolio, analytical: Analytical | None, simulated: Simulated | None) -> Chart:
    plots = []
    for swept, title in _SWEPT.items():
        cases = [case for case, variant in enumerate(portfolio.variants) if variant.swept == swept]
        x, data = [portfolio.variants[case].value for case in cases], []
        if cases and simulated:
            found = stacked([simulated.cases[case] for case in cases])
            data.append(points(x, found[g.PENALTY_PCT], Text("Mean, simulated", "Média, simulada"), BLUE))
            data.append(points(x, found[g.in_percent(g.value_at_risk(0.95))], "VaR 95", PALETTE[2]))
        if cases and analytical:
            exact = [analytical.cases[case][g.PENALTY_PCT].value[0] for case in cases]
            data.append(line(x, exact, Text("Mean, analytical", "Média, analítica"), ORANGE, dash="dash"))
        layout = {"xaxis": axis(title), "yaxis": axis(heading(g.PENALTY_PCT), rangemode="tozero")}
        plots += [Plot(data, layout, (title,))] * bool(data)
    return Chart(Text("Sweeps", "Varreduras"), plots, _BARS if simulated else "")


def timeline_plot(names: Any, outages: list[tuple[np.ndarray, np.ndarray]], years: float, title: Phrase) -> Plot:
    """A line for each asset that drops while it is out. `outages` are each one's start hours and minutes."""
    data = []
    for row, (start_h, minutes) in enumerate(outages):
        start, end = start_h / HOURS_PER_YEAR, (start_h + minutes / 60) / HOURS_PER_YEAR
        x = np.concatenate([[0], np.column_stack([start, end]).ravel(), [years]])
        y = row + np.concatenate([[-0.3], np.tile([0.3, -0.3], start.size), [-0.3]])
        notes = ["", *(Text("{} min", "{} min").format(length) for length in np.repeat(minutes, 2)), ""]
        trace = line(np.minimum(x, years), y, label(names[row]), BLUE, shape="hv", width=1)
        data.append(trace | {"hovertext": notes, "hoverinfo": "text+name", "showlegend": False})
    ticks = axis("", tickvals=list(range(len(names))), ticktext=[label(name) for name in names], autorange="reversed")
    layout = {"xaxis": axis(title, range=rounded([0, years])), "yaxis": ticks | {"showgrid": False, "zeroline": False}}
    return Plot(data, layout | {"height": 120 + 28 * len(names)})


def timeline_chart(portfolio: Portfolio, seed: int, ranking: np.ndarray) -> Chart:
    source, rows, outages = process(portfolio.assets), ranking[:_TIMELINE_ASSETS], []
    for asset in rows.tolist():
        start, minutes = outages_of(
            source, asset, seed, 0, portfolio.regime.warm_up_years if portfolio.regime else WARM_UP_YEARS
        )
        early = (start >= 0) & (start < _TIMELINE_YEARS * HOURS_PER_YEAR)
        outages.append((start[early], minutes[early]))
    plot = timeline_plot(portfolio.names[rows], outages, _TIMELINE_YEARS, Text("Simulated years", "Anos simulados"))
    caption = Text(
        "The first years simulated of the assets that lose most. A line drops while its asset is out.",
        "Os primeiros anos simulados dos ativos que mais perdem. A linha desce enquanto o ativo está fora.",
    )
    return Chart(Text("In service and out", "Em serviço e fora"), [plot], caption)
