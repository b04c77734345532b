"""The report of a distribution study: the answer first, then where it comes from."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from gridrisk.reliability_core.distribution.network import Kind
from gridrisk.reliability_core.estimates import Estimate, divide
from gridrisk.tasks.distribution import glossary as g
from gridrisk.tasks.distribution.analytical import Analytical, evaluate_chains
from gridrisk.tasks.distribution.charts import (
    convergence_chart,
    cost_chart,
    distribution_chart,
    map_charts,
    ranking_chart,
)
from gridrisk.tasks.distribution.description import (
    CUSTOMERS,
    FEEDER,
    KIND_NAMES,
    LOAD_POINT,
    SYSTEM,
    describe,
)
from gridrisk.tasks.distribution.diagram import network_diagram
from gridrisk.tasks.distribution.headlines import METHODS, headline_figures, is_shown, summary_sentence
from gridrisk.tasks.distribution.inputs import DistributionInputs
from gridrisk.tasks.distribution.scopes import Evaluation
from gridrisk.tasks.distribution.simulation import Simulated
from gridrisk.tasks.indices import Index, Scores
from gridrisk.tasks.outputs import Answer, Part
from gridrisk.tasks.problems import listing
from gridrisk.tasks.report.convergence import run_cautions, run_facts, run_text
from gridrisk.tasks.report.document import (
    Chart,
    Field,
    Phrase,
    Section,
    Table,
    heading,
    numbers,
)
from gridrisk.tasks.text import Text

_YEARS = Text("years", "anos")
_GROUP_MEANS = (g.SAIFI, g.SAIDI, g.CAIDI, g.ASAI, g.ENS, g.AENS, g.LOLC, g.LOLC_BY_EVENT, g.MAIFI)
_POINT_MEANS = (g.FIC, g.DIC, g.DMIC, g.R, g.ENS, g.AENS, g.LOLC, g.LOLC_BY_EVENT, g.MAIFI)


def _with_system(result: Evaluation, index: Index) -> Estimate:
    return Estimate(*(np.append(a, b) for a, b in zip(result.system[index], result.feeders[index], strict=True)))


def _group_table(title: Phrase, result: Evaluation, indices: Sequence[Index]) -> Table:
    fields = [numbers(heading(i), _with_system(result, i)) for i in indices if is_shown(result.system, i)]
    return Table(title, [Field(FEEDER, [SYSTEM, *result.feeders.ids]), *fields])


def _point_table(title: Phrase, inputs: DistributionInputs, scores: Scores, indices: Sequence[Index]) -> Table:
    """Load points from the worst DIC down."""
    points, order = inputs.network.load_points, np.argsort(-scores[g.DIC].value, kind="stable")
    fields = [Field(LOAD_POINT, points.ids[order]), Field(FEEDER, points.feeder[order])]
    fields.append(numbers(CUSTOMERS, points.customers[order]))
    return Table(title, fields + [numbers(heading(i), scores[i].take(order)) for i in indices if is_shown(scores, i)])


def _scores_table(title: Phrase, header: Phrase, scores: Scores) -> Table:
    fields = [numbers(heading(index), scores[index]) for index in scores.values if is_shown(scores, index)]
    return Table(title, [Field(header, scores.ids), *fields])


def _answer(inputs: DistributionInputs, system: Scores, analytical: Analytical | None) -> list[Phrase]:
    text = summary_sentence(inputs.study, system)
    if analytical is None or not system[g.SAIDI].value[0] or not is_shown(analytical.elements, g.share(g.SAIDI)):
        return [text]
    share = analytical.elements[g.share(g.SAIDI)].value[:3]
    weak = Text("Faults of {} cause {} % of those hours.", "Faltas em {} causam {} % dessas horas.")
    return [text, weak.format(listing(analytical.elements.ids[: share.size]), float(f"{share.sum():.2g}"))]


def _weak_spots(inputs: DistributionInputs, analytical: Analytical) -> Section:
    elements, scores = inputs.network.elements, analytical.elements
    number = {name: index for index, name in enumerate(elements.ids)}
    rows = np.array([number[name] for name in scores.ids], int)
    fields = [
        Field(Text("Element", "Elemento"), scores.ids),
        Field(Text("Kind", "Tipo"), [KIND_NAMES[Kind(kind)] for kind in elements.kind[rows]]),
        Field(FEEDER, inputs.element_feeder[rows]),
        numbers(Text("Faults per year", "Faltas por ano"), elements.failure_rate[rows]),
    ]
    for index in (g.SAIDI, g.SAIFI, g.ENS):
        fields += [numbers(heading(i), scores[i]) for i in (index, g.share(index)) if is_shown(scores, i)]
    caption = Text(
        "Each element's part in the system's indices, by the analytical method. The parts add up to the whole.",
        "A parcela de cada elemento nos índices do sistema, pelo método analítico. As parcelas somam o total.",
    )
    exhibits: list[Table | Chart] = [
        ranking_chart(analytical),
        Table(Text("Ranking", "Classificação"), fields, caption),
    ]
    if analytical.cuts:
        title = Text("Worst cuts of several elements", "Piores cortes múltiplos")
        exhibits.append(
            _scores_table(title, Text("Elements down together", "Elementos em falta juntos"), analytical.cuts)
        )
    return Section(Text("Weak spots", "Pontos fracos"), [], exhibits)


def _comparison(exact: Evaluation, simulated: Evaluation) -> Table:
    where: list[Phrase] = []
    what: list[Phrase] = []
    rows = []
    kinds: tuple[Phrase, ...] = (SYSTEM, FEEDER + " ", LOAD_POINT + " ")
    for kind, a, b in zip(kinds, exact, simulated, strict=True):
        wanted = (g.FIC, g.DIC) if a.scope == "load_point" else (g.SAIFI, g.SAIDI, g.ENS, g.LOLC, g.MAIFI)
        indices = [index for index in wanted if is_shown(a, index)]
        for place, name in enumerate(a.ids[:1000]):
            where += [Text("", "") + kind + name] * len(indices)
            what += map(heading, indices)
            rows += [(a[index].value[place], *b[index].take(place)) for index in indices]
    value, mean, error = np.array(rows).reshape(-1, 3).T
    fields = [Field(Text("Where", "Onde"), where), Field(Text("Index", "Índice"), what)]
    fields += [
        numbers(Text("Analytical", "Analítico"), value),
        numbers(Text("Simulated", "Simulado"), Estimate(mean, error)),
    ]
    gap = Estimate(np.abs(mean - value), error).scaled(divide(100.0, value))
    caption = Text(
        "The simulation merges interruptions that overlap and the analytical method counts them apart, so "
        "simulated values are a little lower, by more than their error in a long run. "
        "Up to 1000 load points are listed.",
        "A simulação funde interrupções sobrepostas e o método analítico as conta em separado, então os valores "
        "simulados são um pouco menores, além do erro em uma simulação longa. São listados até 1000 pontos de carga.",
    )
    title = Text("Analytical and simulated", "Analítico e simulado")
    return Table(title, [*fields, numbers(Text("Difference (%)", "Diferença (%)"), gap)], caption)


def _risk(
    inputs: DistributionInputs, results: list[Evaluation], simulated: Simulated | None, chains: Scores | None
) -> Section:
    exhibits: list[Table | Chart] = []
    risk, best = inputs.study.risk, results[-1]
    if simulated:
        exhibits.append(distribution_chart(inputs, simulated))
        for scope in (best.system, best.load_points):
            yearly = [index for index in g.YEARLY.values() if index in scope.values]
            quantiles = [g.quantile(index, level) for index in yearly for level in risk.quantiles]
            chances = [*g.customer_shares(risk), *g.exceedances(risk), *map(g.duration_risk, risk.duration_h)]
            for name, indices in (
                (Text("Quantiles", "Quantis"), quantiles),
                (Text("Probabilities", "Probabilidades"), chances),
            ):
                if indices and scope is best.system:
                    exhibits.append(_group_table(name + Text(", feeders", ", alimentadores"), best, indices))
                elif indices:
                    exhibits.append(
                        _point_table(name + Text(", load points", ", pontos de carga"), inputs, scope, indices)
                    )
    if results[0].system.method == "analytical" and risk.duration_h:
        indices = [index for index in results[0].load_points.values if index not in _POINT_MEANS]
        title = Text("Long interruptions, analytical", "Interrupções longas, analítico")
        exhibits.append(_point_table(title, inputs, results[0].load_points, indices))
    if chains:
        exhibits.append(_scores_table(Text("Markov chains", "Cadeias de Markov"), Text("Chain", "Cadeia"), chains))
    return Section(Text("Risk", "Risco"), [], exhibits)


def _blind_spots(inputs: DistributionInputs, analytical: Analytical | None, simulated: Simulated | None) -> list[Text]:
    """Zeros that come from the method's reach, not from the network."""
    ids, cautions = inputs.network.load_points.ids, []
    exact = analytical.indices.load_points[g.FIC].value if analytical else None
    if exact is not None and inputs.study.meshed and inputs.analysis.mesh is not None and (exact == 0).any():
        note = Text(
            "No cut of up to {} [element|elements] interrupts {}; raise meshed.order to look further.",
            "Nenhum corte de até {} [elemento|elementos] interrompe {}; aumente meshed.order para ir além.",
        )
        cautions.append(note.format(inputs.study.meshed.order, listing(ids[exact == 0])))
    if simulated:
        events = simulated.indices.load_points[g.FIC].value * simulated.outcome.rows
        rare = (events < 30) & (True if exact is None else exact > 0)
        if rare.any():
            note = Text(
                "Fewer than 30 interruptions were simulated at {}, so estimates and errors are rough. Run more years.",
                "Menos de 30 interrupções foram simuladas em {}: estimativas e erros são grosseiros. Simule mais anos.",
            )
            cautions.append(note.format(listing(ids[rare])))
    return cautions


def compose(
    inputs: DistributionInputs, analytical: Analytical | None, simulated: Simulated | None, money: Part | None = None
) -> Answer:
    """`money` is what the contracts found, which goes before the rest."""
    study, chains = inputs.study, evaluate_chains(inputs)
    results = [part.indices for part in (analytical, simulated) if part]
    best = results[-1]  # the headline is the simulation's if there is one
    scores = [scope for result in results for scope in result]
    scores += filter(None, [analytical.elements if analytical else None, chains])

    feeders = [
        _group_table(Text("Feeders, ", "Alimentadores, ") + METHODS[r.system.method], r, _GROUP_MEANS)
        for r in results[::-1]
    ]
    points = [
        _point_table(
            Text("Load points, ", "Pontos de carga, ") + METHODS[r.system.method],
            inputs,
            r.load_points,
            _POINT_MEANS,
        )
        for r in results[::-1]
    ]
    drawn = Text("Network, ", "Rede, ") + METHODS[results[0].system.method]
    diagram = network_diagram(inputs, results[0].load_points, drawn)
    maps = map_charts(inputs, results[0].load_points, Text("Map, ", "Mapa, ") + METHODS[results[0].system.method])
    sections = [_weak_spots(inputs, analytical)] if analytical and len(analytical.elements.ids) else []
    sections.append(
        Section(
            Text("Feeders and load points", "Alimentadores e pontos de carga"),
            [],
            [*maps, diagram, *feeders, *points],
        )
    )
    sections.append(_risk(inputs, results, simulated, chains))

    cautions, facts = _blind_spots(inputs, analytical, simulated), {}
    if simulated:
        stopping, seed = study.simulation.stopping, study.simulation.seed
        exhibits: list[Table | Chart] = [convergence_chart(simulated, analytical)]
        exhibits += [_comparison(analytical.indices, simulated.indices)] if analytical else []
        sections.append(Section(Text("Precision", "Precisão"), [run_text(simulated.outcome, seed, _YEARS)], exhibits))
        cautions += run_cautions(simulated.outcome, stopping, _YEARS)
        facts = run_facts(simulated.outcome, stopping, seed, "years")
    assumptions = describe(inputs)
    assumptions = replace(
        assumptions, exhibits=assumptions.exhibits + ([cost_chart(inputs.cost)] if inputs.cost else [])
    )
    answer, figures = _answer(inputs, best.system, analytical), headline_figures(best.system, results[0].system)
    whole = Part(scores, cautions=inputs.cautions) + (money or Part())
    whole += Part([], sections, answer, figures, cautions, facts)
    title = study.title.text if study.title else Text("Reliability of {}", "Confiabilidade de {}").format(inputs.name)
    return whole.finished(title, assumptions)
