"""The plots of a spares study."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from gridrisk.reliability_core.estimates import Estimate
from gridrisk.reliability_core.spares.costs import Values
from gridrisk.reliability_core.spares.horizon import HOURS, play
from gridrisk.reliability_core.spares.model import build_model
from gridrisk.reliability_core.spares.system import Plan, System, stock_levels
from gridrisk.tasks.report.document import Chart, Phrase, Plot, heading
from gridrisk.tasks.report.plots import BLUE, GREY, ORANGE, PALETTE, axis, label, rounded
from gridrisk.tasks.spares.glossary import SPARES, YEAR, Glossary
from gridrisk.tasks.text import Text

_COST_PARTS = ("investment", "interruption_cost", "lost_revenue", "storage_cost")
_SEARCHED_HORIZONS, _MOST_EVENTS = 500, 1500
TWO_ERRORS = Text("Whiskers are two standard errors.", "As hastes são dois erros-padrão.")


def series(x: Any, y: Estimate | np.ndarray, name: Phrase, colour: str = BLUE, **more: Any) -> dict[str, Any]:
    """A line or, given `type`, bars, with whiskers if the values are estimates."""
    values, errors = y if isinstance(y, Estimate) else (y, np.nan)
    trace = {"x": x, "y": rounded(values), "name": name, "marker": {"color": colour}, **more}
    if not np.isnan(errors).all():
        trace["error_y"] = {"array": rounded(2 * errors), "thickness": 1, "color": "#333"}
    return trace


def plot(data: list[dict[str, Any]], x: dict[str, Any], y: Phrase, *choices: Phrase, **y_settings: Any) -> Plot:
    return Plot(data, {"xaxis": x, "yaxis": axis(y, **y_settings)}, choices)


def whole_axis(title: Phrase, count: int) -> dict[str, Any]:
    return axis(title, tickformat="d", dtick=max(count // 12, 1))


def cost_shares(cases: Sequence[str], values: Values, words: Glossary) -> Chart:
    places, total = list(range(len(cases))), values["total_cost"].value
    bars = [
        {"type": "bar", "orientation": "h", "y": places, "x": rounded(values[name].value), "name": words[name].symbol}
        | {"marker": {"color": colour}, "customdata": rounded(100 * values[name].value / np.where(total, total, 1))}
        | {"hovertemplate": "%{x:,.0f} (%{customdata:.1f} %)"}
        for name, colour in zip(_COST_PARTS, (BLUE, ORANGE, PALETTE[1], GREY), strict=True)
        if name in values
    ]
    ticks = axis("", tickvals=places, ticktext=[label(case) for case in cases], autorange="reversed", showgrid=False)
    layout: dict[str, Any] = {
        "barmode": "stack",
        "xaxis": axis(label(words.currency), tickformat=",.0f"),
        "yaxis": ticks,
    }
    layout |= {
        "height": 130 + 30 * len(cases),
        "legend": {"orientation": "h", "y": 1, "yanchor": "bottom", "traceorder": "normal"},
    }
    plots = [Plot(bars, layout)] if np.isfinite(total).all() else []
    return Chart(Text("What the cost is made of", "De que se compõe o custo"), plots)


def cost_by_stock(stocks: np.ndarray, values: Values, words: Glossary) -> Chart:
    lines = [
        series(stocks, values[name], words[name].symbol, colour)
        for name, colour in (("total_cost", BLUE), ("investment", PALETTE[1]), ("operating_cost", ORANGE))
        if name in values and np.isfinite(values[name].value).all()
    ]
    unit = Text("{} a year", "{} por ano").format(label(words.currency))
    plots = (
        [plot(lines, whole_axis(SPARES, stocks.size), unit, type="log", dtick=1, tickformat=",.0f")] if lines else []
    )
    return Chart(Text("Cost against stock", "Custo em função do estoque"), plots)


def yearly_chart(cases: Sequence[str], first: int, years: np.ndarray, yearly: Values, words: Glossary) -> Chart:
    plots = []
    for case in sorted(range(len(cases)), key=lambda case: case != first):
        for name in ("eens", "unavailability", "frequency"):
            values = yearly[name].take(case)
            if np.isfinite(values.value).all():
                bars = series(years, values, Text("In the year", "No ano"), type="bar")
                ends, level = [years[0] - 0.5, years[-1] + 0.5], np.full(2, values.value.mean())
                mean = series(ends, level, Text("Horizon mean", "Média do horizonte"), ORANGE, mode="lines")
                title = heading(words[name])
                plots.append(plot([bars, mean], whole_axis(YEAR, years.size), title, cases[case], words[name].symbol))
    caption = Text(
        "A year well above the mean is one in which to buy. ", "Um ano bem acima da média é um ano para comprar. "
    )
    return Chart(Text("Year by year", "Ano a ano"), plots, caption + TWO_ERRORS)


def _outages(log: np.ndarray, system: System) -> list[tuple[int, float, float]]:
    """(position, start, end) of the time that each failed position was without a unit; 0 with a spare at hand."""
    outages, waiting = [], {}
    for time, position, _, short in log:
        if position >= 0:
            waiting[int(position)] = time
        while len(waiting) > short:
            served = max(waiting, key=system.load_mw[:, max(int(time), 0)].__getitem__)
            outages.append((served, waiting.pop(served), time))
    return outages + [(position, start, system.years) for position, start in waiting.items()]


def sample_history(system: System, plan: Plan, ids: np.ndarray, first_year: int, seed: int) -> Chart:
    model = build_model(system, np.ones(system.years), seed, "sample", [plan])
    levels = stock_levels(system, plan, model.months[:-1])
    chosen = np.argmax(play(model, np.arange(_SEARCHED_HORIZONS), levels).tallies[:, HOURS] > 0)
    log = play(model, np.array([chosen]), levels, log=_MOST_EVENTS).log
    end = system.years if len(log) < _MOST_EVENTS else log[-1, 0]
    times, spare, short = np.vstack([log, [end, *log[-1, 1:]]])[:, [0, 2, 3]].T
    steps: dict[str, Any] = {"mode": "lines", "line": {"shape": "hv"}}
    when, years = (first_year + times).round(3), whole_axis(YEAR, system.years)
    store, deficit = Text("Spares in store", "Reservas em estoque"), Text("Deficit", "Déficit")
    serving, states = Text("Units in service", "Unidades em operação"), Text("Unit states", "Estados das unidades")
    lines = [series(when, spare, store, **steps), series(when, short, deficit, ORANGE, **steps)]
    working = np.searchsorted(np.sort(system.entry), times, "right") - short
    marks: dict[str, list] = {"x": [], "y": []}
    for position, start, stop in _outages(log, system):
        marks["x"] += [round(first_year + start, 3), round(first_year + min(stop, end), 3), None]
        marks["y"] += [label(ids[position])] * 2 + [None]
    outages = marks | {"mode": "lines+markers", "line": {"color": ORANGE, "width": 4}}
    plots = [
        plot(lines, years, Text("Units", "Unidades"), store + ", " + deficit, tickformat="d"),
        plot([series(when, working, serving, **steps)], years, serving, serving, tickformat="d"),
        plot([outages], years, Text("Position", "Posição"), states, type="category"),
    ]
    caption = Text(
        "For {}: the first of up to {} sampled histories that has a deficit, so not a typical one. Among the unit "
        "states, a dot is a unit replaced at once and a bar is a position left without one.",
        "Para {}: o primeiro de até {} históricos sorteados que tem déficit; não é, portanto, típico. Nos estados "
        "das unidades, um ponto é uma troca imediata e uma barra é uma posição que ficou sem unidade.",
    )
    return Chart(
        Text("A sample history", "Um histórico sorteado"), plots, caption.format(plan.name, _SEARCHED_HORIZONS)
    )
