"""What a report says of the search: its method, its certificate, the bounds it met and how its runs compare."""

import numpy as np

from gridrisk.reliability_core.estimates import Estimate, divide, moments
from gridrisk.reliability_core.search import Genes
from gridrisk.reliability_core.search_statistics import hit_rate, pool, quality_index
from gridrisk.reliability_core.spares.costs import Values, exact
from gridrisk.reliability_core.spares.system import plan_name
from gridrisk.tasks.outputs import Part
from gridrisk.tasks.problems import listing
from gridrisk.tasks.report.document import Chart, Field, Figure, Phrase, Section, Table, heading
from gridrisk.tasks.report.plots import PALETTE, axis
from gridrisk.tasks.spares.charts import plot, series, whole_axis
from gridrisk.tasks.spares.evaluation import Evaluation
from gridrisk.tasks.spares.glossary import METHODS, PLAN, Glossary
from gridrisk.tasks.spares.goal import Goal
from gridrisk.tasks.spares.optimisation import Found
from gridrisk.tasks.text import Text, figure_text

_RUN = Text("Run", "Rodada")


def _table_costs(goal: Goal, plans: list[Genes]) -> np.ndarray:
    return goal.yearly_costs(goal.bounds).total(np.array(plans))


def _bounds_touched(goal: Goal, found: Found) -> list[Text]:
    reaching: dict[str, list[str]] = {}
    for member in found.shortlist:
        for key in goal.bounds_reached(member.genes):
            reaching.setdefault(key, []).append(plan_name(member.genes))
    touch = Text(
        "The bound optimise.{} = {} is reached by {}; a better plan may lie beyond it.",
        "O limite optimise.{} = {} é atingido por {}; pode haver plano melhor além dele.",
    )
    cautions = [touch.format(key, getattr(goal.keys, key), listing(names, 2)) for key, names in reaching.items()]
    if cautions and found.exact:
        free, held = goal.yearly_costs(goal.unbounded).cheapest(goal.unbounded, 1)[0], found.exact[0].fitness.cost
        verdict = Text(" By the table, none does.", " Pela tabela, não há.")
        if free.fitness.cost < held * (1 - 1e-9):
            verdict = Text(" By the table, {} is {} % cheaper.", " Pela tabela, {} é {} % mais barato.")
            verdict = verdict.format(plan_name(free.genes), float(f"{100 * (1 - free.fitness.cost / held):.2g}"))
        cautions[-1] += verdict
    return cautions


def _method_text(goal: Goal, found: Found, plans: Evaluation) -> list[Phrase]:
    bounds = goal.bounds
    text = Text(
        "The method was {}, among the {} plans with at most {} [unit|units] in the first year, {} in each later one "
        "and {} in all.",
        "O método foi {}, entre os {} planos com até {} [unidade|unidades] no primeiro ano, {} em cada seguinte e {} "
        "no total.",
    ).format(
        METHODS[goal.method], bounds.count if bounds.count < 1e15 else "> 10¹⁵", *bounds.caps[[0, -1]], bounds.total
    )
    if goal.method == "dp":
        text += Text(
            " Costs separate by year, so the shortlist is the exact best of the year-by-stock table.",
            " Os custos se separam por ano, então a lista é exatamente a melhor da tabela de ano por estoque.",
        )
    if goal.simulated:
        text += Text(
            " Plans were compared on {} common horizons, and the leaders again on {} others.",
            " Os planos foram comparados em {} horizontes comuns, e os melhores de novo em {} outros.",
        ).format(found.search_horizons, found.final_horizons)
    if found.runs and goal.keys.local_search:
        text += Text(
            " A local search then found no better plan one unit away from the best: added, removed or shifted.",
            " Depois, uma busca local não achou plano melhor a uma unidade do melhor: a mais, a menos ou deslocada.",
        )
    if plans.sampled:
        text += Text(
            " The shortlist was confirmed on fresh random numbers.",
            " A lista foi confirmada com novos números aleatórios.",
        )
    if found.exact and plans.lead == "monte_carlo":
        text += Text(
            " The table has no sampling noise, so its best of them is recommended unless the simulation finds another "
            "cheaper by over three errors.",
            " A tabela não tem ruído amostral; o melhor por ela é o recomendado, a menos que a "
            "simulação ache outro mais "
            "barato por mais de três erros.",
        )
    return [text]


def _certificate(goal: Goal, found: Found) -> tuple[float, Text]:
    best = found.exact[0]
    costs = _table_costs(goal, [best.genes, *(member.genes for member in found.shortlist)])
    gap = float(divide(100 * (costs[1:].min() - costs[0]), costs[0]))
    text = Text(
        "The shortlist holds the exact optimum of the year-by-stock table, {}, which costs {} there.",
        "A lista contém o ótimo exato da tabela de ano por estoque, {}, que nela custa {}.",
    )
    if gap > 0:
        text = Text(
            "The search missed the exact optimum of the year-by-stock table, {}, which costs {} there, by {} %.",
            "A busca não achou o ótimo exato da tabela de ano por estoque, {}, que nela custa {}; ficou a {} %.",
        )
    return gap, text.format(plan_name(best.genes), figure_text(costs[0]), float(f"{gap:.2g}"))


def _mean(values: np.ndarray) -> Estimate:
    return moments(np.asarray(values, float)[:, None]).estimate


def _runs(goal: Goal, found: Found, words: Glossary) -> tuple[Part, list[Table | Chart]]:
    runs, names = found.runs, [str(number) for number in range(1, len(found.runs) + 1)]
    listed = [{member.genes: member.fitness.cost for member in run.best} for run in runs]
    pooled = pool(listed)
    means = {plan: entry.mean for plan, entry in pooled.items()}
    by_run: Values = {
        "generations": exact([len(run.leaders) - 1 for run in runs]),
        "plans_evaluated": exact([run.evaluated for run in runs]),
        "horizons_simulated": exact([run.horizons for run in runs]),
        "quality_index": exact(quality_index(listed, means, min(means.values()))),
    }
    if found.exact:
        costs = dict(zip(pooled, _table_costs(goal, list(pooled)), strict=True))
        by_run["exact_quality_index"] = exact(quality_index(listed, costs, found.exact[0].fitness.cost))
    overall = {name: _mean(values.value) for name, values in by_run.items()}
    hits = hit_rate(listed, (found.exact or found.shortlist)[0].genes)
    overall["hit_rate"] = Estimate(np.array([hits]), np.sqrt(divide(np.array([hits * (1 - hits)]), len(runs) - 1)))
    part = Part([words.scores(goal.method, "run", names, by_run), words.scores(goal.method, "search", [""], overall)])

    lines = [
        series(
            list(range(len(run.leaders))),
            np.array([m.fitness.cost for m in run.leaders]),
            _RUN + f" {k + 1}",
            PALETTE[k % len(PALETTE)],
        )
        for k, run in enumerate(runs[:16])
    ]
    steps = whole_axis(Text("Generation", "Geração"), max(len(run.leaders) for run in runs))
    progress = plot(lines, steps, heading(words["total_cost"]), tickformat=",.0f")
    rough = Text(
        "Costs as the search saw them, on its own histories.", "Custos como a busca os viu, nos seus históricos."
    )
    fields = [Field(_RUN, names), Field(Text("Best plan", "Melhor plano"), [plan_name(r.best[0].genes) for r in runs])]
    exhibits: list[Table | Chart] = [
        Chart(Text("Best cost by generation", "Melhor custo por geração"), [progress], rough),
        Table(Text("Runs", "Rodadas"), fields + words.fields(by_run, by_run)),
    ]
    if len(runs) == 1:
        return part, exhibits

    mean, deviation = np.array([entry[:2] for entry in pooled.values()]).T
    errors = [[m.fitness.error for run in runs for m in run.best if m.genes == plan] for plan in pooled]
    error = np.array([np.linalg.norm(each) / len(each) if goal.simulated else np.nan for each in errors])
    values = {
        "pooled_cost": Estimate(mean, error),
        "deviation": exact(deviation),
        "cv": exact(divide(100 * deviation, mean)),
    }
    plans = [plan_name(plan) for plan in pooled]
    part.scores.append(words.scores(goal.method, "pooled_plan", plans, values))
    where = Field(Text("In runs", "Nas rodadas"), [" ".join(map(str, entry.runs)) for entry in pooled.values()])
    lucky = Text(
        "The least pooled cost tends to be a lucky estimate, the more so if few runs list it.",
        "O menor custo agrupado tende a ser uma estimativa de sorte, ainda mais se poucas rodadas o listam.",
    )
    bars = [
        series(names, by_run[name], words[name].symbol, colour, type="bar")
        for name, colour in zip(("quality_index", "exact_quality_index"), PALETTE, strict=False)
        if name in by_run
    ]
    return part, [
        *exhibits,
        Table(Text("Mean of the runs", "Média das rodadas"), words.fields(overall, overall)),
        Chart(
            Text("Quality index by run", "Índice de qualidade por rodada"),
            [plot(bars, axis(_RUN, type="category"), "%")],
        ),
        Table(
            Text("Pooled costs", "Custos agrupados"), [Field(PLAN, plans), where, *words.fields(values, values)], lucky
        ),
    ]


def search_part(goal: Goal, found: Found, plans: Evaluation, currency: str) -> Part:
    words, paragraphs = Glossary(currency), _method_text(goal, found, plans)
    part, exhibits = _runs(goal, found, words) if found.runs else (Part(), [])
    part.cautions = _bounds_touched(goal, found)
    part.facts = {"optimiser": goal.method, "shortlist": [plan_name(member.genes) for member in found.shortlist]}
    if found.runs:
        for name, counts in (
            ("plans_evaluated", [r.evaluated for r in found.runs]),
            ("horizons_simulated", [r.horizons for r in found.runs]),
        ):
            part.figures += [Figure(words[name].symbol, sum(counts), None, "", METHODS[goal.method])] * any(counts)
    if found.runs and found.exact:
        gap, text = _certificate(goal, found)
        part.scores.append(words.scores(goal.method, "search", [""], {"certificate_gap": exact([gap])}))
        paragraphs.append(text)
        part.cautions += [text] * (gap > 0)
    part.sections.append(Section(Text("Search", "Busca"), paragraphs, exhibits))
    return part
