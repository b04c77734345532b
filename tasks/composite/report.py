"""The report of a composite study: the answer first, then where the risk lies and what it comes from."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from gridrisk.reliability_core.estimates import Estimate
from gridrisk.tasks.composite import glossary as g
from gridrisk.tasks.composite.ac_report import ac_part
from gridrisk.tasks.composite.description import ANNUALISED, describe
from gridrisk.tasks.composite.findings import Found
from gridrisk.tasks.composite.inputs import CompositeInputs
from gridrisk.tasks.composite.load_report import load_part
from gridrisk.tasks.composite.precision_report import precision_part
from gridrisk.tasks.composite.scores import Scored, scored
from gridrisk.tasks.composite.study import CompositeStudy
from gridrisk.tasks.indices import Index, Scores
from gridrisk.tasks.outputs import Answer, Part
from gridrisk.tasks.report.document import Chart, Field, Figure, Plot, Section, Table, heading, numbers, unit_text
from gridrisk.tasks.report.plots import BLUE, ORANGE, axis, histogram_plots, label, ranking_plot
from gridrisk.tasks.text import Text, figure_text

_RANKED = 20
_ANSWER = Text(
    "Some load is shed for {} hours a year, in {} interruptions, and {} MWh a year is not supplied ({}; {}).",
    "Há corte de carga em {} horas por ano, em {} interrupções, e {} MWh por ano deixam de ser supridos ({}; {}).",
)
_WORST_BUS = Text("Bus {} loses the most energy: {} MWh a year.", "A barra {} perde mais energia: {} MWh por ano.")
_WORST_COMPONENT = Text(
    "{} {} matters most: without its outages, EENS would be {} MWh a year less.",
    "O componente que mais pesa é: {} {}. Sem suas falhas, a EENS seria {} MWh por ano menor.",
)
_BY_LOAD = Text(
    "Changes of load or availability, rather than of equipment, account for {} % of the interruptions.",
    "Variações de carga ou disponibilidade, e não de equipamento, respondem por {} % das interrupções.",
)


def _leading(runs: list[Scored], study: CompositeStudy) -> Scored:
    """The run that the report is about: the most precise of those that are complete, under the first load model."""

    def doubt(run: Scored) -> tuple[bool, bool, bool, float]:
        found, eens = run.found, run[g.EENS]
        partial = found.method == "convolution" and study.network_model != "single_node"
        thin = not all(sampled.trusted for sampled in found.simulations)
        error = np.nan_to_num(eens.std_error) / (eens.value or 1.0)
        missing = np.nan_to_num(run[g.LEFT_OUT].value) / max(run[g.LOLP].value, 1e-300)
        return partial, run.biased, thin, abs(error) + missing

    return min((run for run in runs if run.found.model == study.load_model[0]), key=doubt)


def _across(runs: Sequence[Scored], index: Index) -> Estimate:
    return Estimate(*np.array([run[index] for run in runs], float).T)


def _system_fields(runs: Sequence[Scored]) -> list[Field]:
    indices = dict.fromkeys(index for run in runs for index in run.scopes["system"].values)
    shown = [index for index in indices if index in (*g.MAIN, g.LOAD_SHARE) or index.name == "lolc"]
    return [numbers(heading(index), _across(runs, index)) for index in shown]


def _headline(run: Scored, study: CompositeStudy) -> Part:
    stated = (figure_text(*run[index]) for index in (g.LOLE, g.LOLF, g.EENS))
    network = "single_node" if run.found.method == "convolution" else study.network_model
    answer = _ANSWER.format(*stated, g.NETWORKS[network], g.METHODS[run.found.method] + ", " + run.load_model)
    part = Part(answer=[answer, ANNUALISED] if run.load_model == g.LOAD_MODELS["constant"] else [answer])
    for index in (*g.MAIN, g.cost_index(study.currency)):
        if index in run.scopes["system"].values:
            value, error = map(float, run[index])
            figure = Figure(
                index.symbol, value, None if np.isnan(error) else error, unit_text(index.unit), index.meaning
            )
            part.figures.append(figure)
    if run[g.LOAD_SHARE].value > 0:
        part.answer.append(_BY_LOAD.format(figure_text(*run[g.LOAD_SHARE])))
    return part


def _dots(runs: list[Scored], index: Index) -> Plot:
    found, places = _across(runs, index), list(range(len(runs)))
    dots: dict[str, Any] = {"x": found.value, "y": places, "mode": "markers", "hoverinfo": "x"}
    dots["marker"] = {"size": 10, "color": [ORANGE if run.biased else BLUE for run in runs]}
    dots["error_x"] = {"array": 2 * np.nan_to_num(found.std_error), "color": BLUE, "thickness": 1}
    names = axis("", tickvals=places, ticktext=[run.label for run in runs], autorange="reversed", zeroline=False)
    return Plot(
        [dots], {"xaxis": axis(heading(index)), "yaxis": names, "height": 130 + 30 * len(runs)}, (index.symbol,)
    )


def _comparison(runs: list[Scored]) -> Part:
    names = [Field(g.METHOD, [run.method for run in runs]), Field(g.LOAD_MODEL, [run.load_model for run in runs])]
    exhibits: list[Table | Chart] = [Table(Text("System indices", "Índices do sistema"), names + _system_fields(runs))]
    if len(runs) > 1:
        caption = Text(
            "Bars span two standard errors either way. Biased load models are in orange.",
            "As barras cobrem dois erros-padrão para cada lado. Os modelos de carga com viés estão em laranja.",
        )
        plots = [_dots(runs, index) for index in (g.LOLF, g.EENS, g.LOLE, g.LOLD)]
        exhibits.append(Chart(Text("Side by side", "Lado a lado"), plots, caption))
    further = (g.LOLE_DAYS, g.LEFT_OUT, g.LOLP_UPPER, g.UNSOLVED, g.LOLP_LOWER, g.EENS_LOWER)
    if having := [run for run in runs if any(np.isfinite(run[index].value) for index in further)]:
        columns = {index: _across(having, index) for index in further}
        fields = [numbers(heading(index), found) for index, found in columns.items() if np.isfinite(found.value).any()]
        title = Text("Further figures", "Outros valores")
        exhibits.append(Table(title, [Field(g.METHOD, [run.label for run in having]), *fields]))
    return Part(sections=[Section(Text("Methods and load models", "Métodos e modelos de carga"), [], exhibits)])


def _ranked(title: Text, name: Text, scores: Scores, caption: Text) -> Table:
    order = np.argsort(-scores[g.EENS].value, kind="stable")
    fields = [numbers(heading(index), scores[index].take(order)) for index in scores.values]
    return Table(title, [Field(name, np.asarray(scores.ids)[order]), *fields], caption)


def _places(run: Scored) -> Part:
    buses, plots = run.scopes["bus"], []
    ids = np.asarray(buses.ids)
    for index in (g.EENS, *(index for index in buses.values if index not in (g.EENS, g.LOLP, g.EPNS, g.LOLD))):
        top = np.argsort(-buses[index].value, kind="stable")[:_RANKED]
        plots.append(ranking_plot(list(ids[top]), buses[index].value[top], heading(index), (index.symbol,)))
    caption = run.label + Text(
        ". Energy and cost add up over buses; probabilities and frequencies do not.",
        ". Energia e custo se somam entre barras; probabilidades e frequências, não.",
    )
    exhibits: list[Table | Chart] = [Chart(Text("Ranking of buses", "Classificação das barras"), plots)]
    exhibits.append(_ranked(Text("Buses", "Barras"), g.BUS, buses, caption))
    if len(run.scopes["area"].ids) > 1:
        exhibits.append(_ranked(Text("Areas", "Áreas"), g.AREA, run.scopes["area"], run.label + "."))
    part = Part(sections=[Section(Text("Where load is shed", "Onde a carga é cortada"), [], exhibits)])
    if ids.size > 1 and buses[g.EENS].value[worst := buses[g.EENS].value.argmax()] > 0:
        part.answer.append(_WORST_BUS.format(ids[worst], figure_text(*buses[g.EENS].take(worst))))
    return part


def _components(run: Scored) -> Part:
    scopes = [run.scopes[kind] for kind in g.KINDS if kind in run.scopes]
    value, error = np.hstack([scores[g.AVOIDABLE] for scores in scopes])
    order = np.argsort(-value, kind="stable")
    names = [(g.KINDS[scores.scope], name) for scores in scopes for name in scores.ids]
    kinds, ids = zip(*(names[k] for k in order), strict=True)
    avoidable = Estimate(value, error).take(order)
    fields = [Field(Text("Kind", "Tipo"), kinds), Field(g.COMPONENT, ids), numbers(heading(g.AVOIDABLE), avoidable)]
    plot = ranking_plot(ids[:_RANKED], avoidable.value[:_RANKED], heading(g.AVOIDABLE), ())
    ticks = [kind + " " + label(name) for kind, name in zip(kinds[:_RANKED], ids, strict=False)]
    plot = replace(plot, layout=plot.layout | {"yaxis": plot.layout["yaxis"] | {"ticktext": ticks}})
    caption = Text(
        "A value within two standard errors of 0 is noise. For a component that seldom fails, so may the error be.",
        "Um valor a menos de dois erros-padrão de 0 é ruído. Se o componente raramente falha, o erro também pode ser.",
    )
    title = Text("Units and branches", "Unidades e ramos")
    exhibits: list[Table | Chart] = [
        Chart(Text("The most critical", "Os mais críticos"), [plot]),
        Table(title, fields, caption),
    ]
    part = Part(
        sections=[Section(Text("What causes it", "O que causa o corte"), [g.AVOIDABLE.meaning + "."], exhibits)]
    )
    if avoidable.value[0] > 0:
        part.answer.append(_WORST_COMPONENT.format(kinds[0], ids[0], figure_text(*avoidable.take(0))))
    return part


def _years(run: Scored) -> Part:
    histogram, levels = run.found.simulations[0].outcome.summary["histogram"], (0.5, 0.9, 0.95, 0.99)
    plots = [
        replace(histogram_plots(histogram, np.array([k]), np.ones(1), heading(index))[0], choices=(index.symbol,))
        for k, index in enumerate(g.YEARLY)
    ]
    quantiles = Estimate(*np.array([histogram.quantile(level) for level in levels]).transpose(1, 2, 0))
    fields = [
        Field(
            Text("Not exceeded in", "Não excedido em"),
            [Text("{} % of years", "{} % dos anos").format(100 * level) for level in levels],
        )
    ]
    fields += [numbers(heading(index), quantiles.take(k)) for k, index in enumerate(g.YEARLY)]
    exhibits: list[Table | Chart] = [
        Chart(Text("Distribution of a year", "Distribuição de um ano"), plots),
        Table(Text("Bad years", "Anos ruins"), fields, run.label + "."),
    ]
    return Part(sections=[Section(Text("From year to year", "De um ano para outro"), [], exhibits)])


def _scenarios(parts: list[Scored], inputs: CompositeInputs) -> Part:
    chances = np.array([scenario.probability for scenario in inputs.scenarios])
    fields = [
        Field(g.SCENARIO, [part.found.scenario for part in parts]),
        numbers(Text("Probability", "Probabilidade"), chances),
    ]
    title = Text("Weighted scenarios", "Cenários ponderados")
    return Part(sections=[Section(title, [], [Table(title, fields + _system_fields(parts), parts[0].label + ".")])])


def compose(inputs: CompositeInputs, findings: list[list[Found]]) -> Answer:
    """`findings` has, for each run, the whole study's and then each scenario's."""
    study = inputs.study
    everything = [[scored(found, study) for found in run] for run in findings]
    runs = [run[0] for run in everything]
    leading = _leading(runs, study)
    parts = [_headline(leading, study), _comparison(runs)]
    if study.weighted_scenarios:
        parts.append(_scenarios(next(run[1:] for run in everything if run[0] is leading), inputs))
    if "ac_causes" in leading.found.values:
        parts.append(ac_part(leading))
    parts += [_places(leading), _components(leading)]
    if not study.weighted_scenarios:
        parts += [_years(run) for run in runs if run.found.method == "sequential"][:1]
    parts += [load_part(inputs), precision_part(runs, study)]
    scores = [scores for run in everything for each in run for scores in each.scopes.values()]
    title = study.title.text if study.title else Text("Adequacy of {}", "Adequação de {}").format(inputs.name)
    return sum(parts, Part(scores, cautions=inputs.cautions)).finished(title, describe(inputs))
