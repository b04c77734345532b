"""What a report says of the units' lives: their histograms, and the ageing model behind any of them."""

import numpy as np

from gridrisk.reliability_core.estimates import Estimate
from gridrisk.reliability_core.spares.ageing import loss_path
from gridrisk.reliability_core.spares.lives import DAYS_PER_YEAR, Life
from gridrisk.tasks.outputs import Part
from gridrisk.tasks.report.document import Chart, Field, Plot, Section, Table, numbers
from gridrisk.tasks.report.plots import ORANGE, PALETTE, axis, label, rounded
from gridrisk.tasks.spares.charts import plot, series
from gridrisk.tasks.spares.glossary import Glossary
from gridrisk.tasks.spares.inputs import SparesInputs
from gridrisk.tasks.text import Text

_MOST_PLOTS, _PATHS = 200, 5


def _histogram_plot(name: str, life: Life) -> Plot:
    middles, shares = rounded((life.edges[:-1] + life.edges[1:]) / 2), 100 * np.diff(life.cumulative)
    bars = series(
        middles, shares, Text("In the class", "Na classe"), type="bar", width=rounded(0.95 * np.diff(life.edges))
    )
    ended = Text("Ended by then", "Terminadas até então")
    line = series(rounded(life.edges), 100 * life.cumulative, ended, ORANGE, mode="lines", yaxis="y2")
    drawn = plot([bars, line], axis(Text("Remaining life (years)", "Vida restante (anos)")), "%", name)
    drawn.layout["yaxis2"] = axis("%", overlaying="y", side="right", showgrid=False, range=[0, 102], tickmode="auto")
    return drawn


def _ageing_charts(inputs: SparesInputs) -> list[Chart]:
    curves, paths = [], []
    for source in inputs.fleet.ageing[:_MOST_PLOTS]:
        name, curve = source.keys.life_id, source.hot_spot_c
        if curve is not None and curve.size > 1:
            line = series(np.arange(curve.size), curve, label(name), mode="lines")
            curves.append(plot([line], axis(Text("Hour", "Hora")), "°C", name))
        drawn = [loss_path(source.model, inputs.study.simulation.seed, sample) for sample in range(_PATHS)]
        lines = [
            series(rounded(path[:, 0]), path[:, 1], "", colour, mode="lines", showlegend=False)
            for path, colour in zip(drawn, PALETTE, strict=False)
        ]
        paths.append(plot(lines, axis(Text("Age (years)", "Idade (anos)")), "%", name))
    jumps = Text("Five sampled lives. Each jump is an impact.", "Cinco vidas sorteadas. Cada salto é um impacto.")
    return [
        Chart(Text("Hot-spot temperature", "Temperatura do ponto mais quente"), curves),
        Chart(Text("Loss of life", "Perda de vida"), paths, jumps),
    ]


def _classes(lives: dict[str, Life]) -> Table:
    """Under the names of the input's columns, so that the sheet can be saved as another study's histograms."""
    lower, upper, chance = (
        np.concatenate(part)
        for part in zip(*((x.edges[:-1], x.edges[1:], np.diff(x.cumulative)) for x in lives.values()), strict=True)
    )
    fields = [
        Field("life_id", [name for name, life in lives.items() for _ in life.edges[1:]]),
        numbers("lower_days", lower * DAYS_PER_YEAR),
        numbers("upper_days", upper * DAYS_PER_YEAR),
        numbers("probability", chance),
    ]
    return Table(Text("Life histograms", "Histogramas de vida"), fields)


def life_part(inputs: SparesInputs) -> Part:
    fleet, words = inputs.fleet, Glossary(inputs.study.currency)
    named = sorted(zip(fleet.life_names, fleet.system.lives, strict=True), key=lambda item: -item[1].mean)
    if not (lives := {name: life for name, life in named if not life.is_exponential}):
        return Part()
    mean, variance, fourth = np.array([(x.mean, x.central_moment(2), x.central_moment(4)) for x in lives.values()]).T
    samples = np.array([fleet.samples.get(name, np.nan) for name in lives])
    values = {
        "mean_life_years": Estimate(mean, np.sqrt(variance / samples)),
        "life_variance": Estimate(variance, np.sqrt((fourth - variance**2) / samples)),
    }
    plots = [_histogram_plot(name, life) for name, life in list(lives.items())[:_MOST_PLOTS]]
    exhibits: list[Table | Chart] = [
        *_ageing_charts(inputs),
        Chart(Text("Remaining life", "Vida restante"), plots),
        Table(Text("Lives", "Vidas"), [Field(Text("Life", "Vida"), list(lives)), *words.fields(values, values)]),
    ]
    exhibits += [_classes(lives)] if fleet.ageing else []
    section = Section(Text("Lives", "Vidas"), [*fleet.provenance], exhibits)
    return Part([words.scores("histogram", "life", list(lives), values)], sections=[section])
