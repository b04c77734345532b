"""The report of a study over many networks: what is missing, the worst feeders, then the sets."""

from dataclasses import replace

import numpy as np

from gridrisk.reliability_core.distribution.utility import Utility
from gridrisk.reliability_core.estimates import divide
from gridrisk.tasks.distribution import glossary as g
from gridrisk.tasks.distribution.description import CUSTOMERS, FEEDER, LOAD_POINT, SYSTEM
from gridrisk.tasks.distribution.headlines import headline_figures, is_shown, summary_sentence
from gridrisk.tasks.indices import Index, Scores
from gridrisk.tasks.outputs import Answer, Part
from gridrisk.tasks.problems import listing
from gridrisk.tasks.report.convergence import run_cautions, run_facts, run_text
from gridrisk.tasks.report.document import Chart, Field, Phrase, Plot, Section, Table, heading, numbers
from gridrisk.tasks.report.plots import convergence_plot, histogram_plots, ranking_plot
from gridrisk.tasks.text import Text, figure_text
from gridrisk.tasks.utility.description import NETWORK, common_notes, describe_utility
from gridrisk.tasks.utility.indices import Scopes, analytical, simulated
from gridrisk.tasks.utility.inputs import UtilityInputs, unmatched
from gridrisk.tasks.utility.simulation import Rolled

MAX_BARS, MAX_IN_MENU = 15, 20
_SET, _YEARS = Text("Customer set", "Conjunto"), Text("years", "anos")
_MEANS = (g.SAIDI, g.SAIFI, g.CAIDI, g.ENS, g.LOLC, g.MAIFI)
_SHARE = Text("Share of customer hours (%)", "Parcela das horas-cliente (%)")


def _worst_first(scores: Scores, index: Index = g.SAIDI) -> np.ndarray:
    return np.argsort(-np.nan_to_num(scores[index].value, nan=-1.0), kind="stable")


def _fields(scores: Scores, indices: tuple[Index, ...], order: np.ndarray) -> list[Field]:
    return [numbers(heading(index), scores[index].take(order)) for index in indices if is_shown(scores, index)]


def _ranking(header: Text, scope: str, results: list[Scopes], inputs: UtilityInputs, utility: Utility) -> list[Field]:
    scores, customers = results[-1][scope], utility.customers[utility.columns[scope]]
    order = _worst_first(scores)
    fields = [Field(header, np.array(scores.ids, object)[order]), numbers(CUSTOMERS, customers[order])]
    tails = tuple(g.quantile(g.SAIDI, level) for level in inputs.study.risk.quantiles if level > 0.5)
    fields += _fields(
        scores, (*_MEANS, *tails, *g.customer_shares(inputs.study.risk), *g.exceedances(inputs.study.risk)), order
    )
    if len(results) > 1:
        fields.append(
            numbers(heading(g.SAIDI) + Text(", analytical", ", analítico"), results[0][scope][g.SAIDI].take(order))
        )
    return fields


def _worst_feeders(results: list[Scopes], inputs: UtilityInputs, rolled: Rolled, utility: Utility) -> Part:
    feeders, customers = results[-1]["feeder"], utility.customers[utility.columns["feeder"]]
    if not is_shown(feeders, g.SAIDI):
        return Part()
    hours = np.nan_to_num(feeders[g.SAIDI].value) * customers
    share, order, names = divide(100 * hours, hours.sum()), _worst_first(feeders), np.array(feeders.ids, object)
    bars: list[tuple[Phrase, Phrase, np.ndarray]] = [
        (index.symbol, heading(index), feeders[index].value)
        for index in (g.SAIDI, g.SAIFI, g.ENS)
        if is_shown(feeders, index)
    ]
    plots = []
    for choice, title, values in [*bars, (_SHARE, _SHARE, share)]:
        top = np.argsort(-np.nan_to_num(values), kind="stable")[:MAX_BARS]
        plots.append(ranking_plot(list(names[top]), values[top], title, (choice,)))
    fields = _ranking(FEEDER, "feeder", results, inputs, utility)
    if weakest := {name: element for survey in rolled.surveys.values() for name, element in survey.weakest.items()}:
        fields.append(Field(Text("Weakest element", "Elemento mais fraco"), [weakest.get(n, "") for n in names[order]]))
    title = Text("Worst feeders", "Piores alimentadores")
    worst = Text("", "")
    for place in order[:3]:
        hours_text = figure_text(*feeders[g.SAIDI].take(place))
        worst += Text("{}{} ({} h)", "{}{} ({} h)").format(", " if worst.en else "", names[place], hours_text)
    said = Text(
        "The worst [of|of the] {} [feeder|feeders], by hours without supply in a year: {}.",
        "[O pior de|Os piores dos] {} [alimentador|alimentadores], em horas sem energia por ano: {}.",
    )
    section = Section(title, [], [Chart(title, plots), Table(Text("Feeders", "Alimentadores"), fields)])
    return Part(sections=[section], answer=[said.format(names.size, worst)])


def _left_out(inputs: UtilityInputs, rolled: Rolled) -> Part:
    if not rolled.failures:
        return Part()
    said = Text(
        "{} of the {} [network|networks] [0:has|have] bad data and [0:is|are] left out of every total, for sets too: "
        "{}. Mend [0:it|them] and run again.",
        "{} [1:de|das] {} [rede|redes] [0:tem|têm] dados inválidos e [0:fica|ficam] fora de todos os totais, inclusive "
        "dos conjuntos: {}. [0:Corrija-a|Corrija-as] e execute de novo.",
    ).format(len(rolled.failures), len(inputs.parcels), listing(rolled.failures))
    names, causes = zip(*((name, str(p)) for name, own in rolled.failures.items() for p in own), strict=True)
    title = Text("Left out", "Deixadas de fora")
    table = Table(title, [Field(NETWORK, names), Field(Text("Problem", "Problema"), causes)])
    doubts = unmatched(inputs.common, (match for own in rolled.surveys.values() for match in own.matches))
    among = Text("Among the networks that were read: {}.", "Entre as redes lidas: {}.")
    cautions = [said, *(among.format(str(problem)) for problem in doubts)]
    return Part(sections=[Section(title, [], [table])], cautions=cautions)


def _sets(results: list[Scopes], inputs: UtilityInputs, utility: Utility) -> Part:
    if not utility.sets:
        return Part()
    title, cautions = Text("Customer sets", "Conjuntos"), []
    if outside := utility.customers[-1] - utility.customers[utility.columns["set"]].sum():
        note = Text(
            "{} [customer is|customers are] in no set; [it counts for its feeder|they count for their feeders] and for "
            "the utility.",
            "{} [cliente não está|clientes não estão] em nenhum conjunto; [ele conta para seu alimentador|eles contam "
            "para seus alimentadores] e para a distribuidora.",
        )
        cautions.append(note.format(outside))
    return Part(
        sections=[Section(title, [], [Table(title, _ranking(_SET, "set", results, inputs, utility))])],
        cautions=cautions,
    )


def _years(results: list[Scopes], inputs: UtilityInputs, rolled: Rolled, utility: Utility) -> Part:
    best, outcome, keys = results[-1], rolled.outcome, inputs.study.simulation
    subjects: dict[int, Phrase] = {utility.customers.size - 1: SYSTEM}
    for scope, name in (("set", _SET), ("feeder", FEEDER)):
        for place in _worst_first(best[scope])[:MAX_IN_MENU] if scope in best else ():
            subjects[utility.columns[scope].start + place] = name + " " + best[scope].ids[place]
    columns, spread, running = np.array(list(subjects)), list[Plot](), []
    for index in (index for index in (g.SAIDI, g.SAIFI, g.ENS) if is_shown(best["system"], index)):
        made = histogram_plots(outcome.summary[index.name, "histogram"], columns, np.ones(columns.size), heading(index))
        spread += [
            replace(plot, choices=(own, index.symbol)) for plot, own in zip(made, subjects.values(), strict=True)
        ]
        exact = results[0]["system"][index].value[0] if len(results) > 1 else None
        years = Text("Years simulated", "Anos simulados")
        running.append(
            convergence_plot(outcome.summary[index.name, "trace"], heading(index), years, exact, (index.symbol,))
        )
    caption = Text(
        "The menu has the worst sets and feeders; results.zarr has them all.",
        "O menu traz os piores conjuntos e alimentadores; results.zarr tem todos.",
    )
    sections = [
        Section(
            Text("Risk", "Risco"),
            [],
            [Chart(Text("Distribution over the years", "Distribuição ao longo dos anos"), spread, caption)],
        ),
        Section(
            Text("Precision", "Precisão"),
            [run_text(outcome, keys.seed, _YEARS)],
            [Chart(Text("Convergence", "Convergência"), running)],
        ),
    ]
    facts = run_facts(outcome, keys.stopping, keys.seed, "years") | {"networks_simulated": sorted(rolled.simulated)}
    return Part(sections=sections, cautions=run_cautions(outcome, keys.stopping, _YEARS), facts=facts)


def _load_points(best: Scopes) -> Part:
    title = Text("Load points", "Pontos de carga")
    if (points := best.get("load_point")) is None:
        said = Text(
            "Load points are not listed; list_load_points: true lists them. Their simulated years are in results.zarr.",
            "Os pontos de carga não são listados; list_load_points: true os lista. "
            "Seus anos simulados estão em results.zarr.",
        )
        return Part(sections=[Section(title, [said])])
    order = _worst_first(points, g.DIC)
    fields = [Field(LOAD_POINT, np.array(points.ids, object)[order])]
    fields += _fields(points, (g.FIC, g.DIC, g.DMIC, g.R, g.ENS, g.LOLC), order)
    return Part(sections=[Section(title, [], [Table(title, fields)])])


def compose_utility(inputs: UtilityInputs, rolled: Rolled) -> Answer:
    study, utility = inputs.study, rolled.utility
    results = [analytical(rolled, utility)] if "analytical" in study.methods else []
    results += [simulated(rolled, utility, study.risk)] if rolled.outcome.rows else []
    system, exact = results[-1]["system"], results[0]["system"]
    missing = _left_out(inputs, rolled)
    whole = Part([scores for result in results for scores in result.values()], cautions=missing.cautions)
    whole += _worst_feeders(results, inputs, rolled, utility)
    whole += Part([], missing.sections, [summary_sentence(study, system)], headline_figures(system, exact))
    whole += Part(cautions=[*inputs.cautions, *common_notes(rolled.surveys)]) + _sets(results, inputs, utility)
    whole += (_years(results, inputs, rolled, utility) if rolled.outcome.rows else Part()) + _load_points(results[-1])
    whole.facts |= {"networks": len(inputs.parcels), "networks_failed": list(rolled.failures)}
    whole.facts["worker_seconds"] = {what: round(seconds, 3) for what, seconds in rolled.seconds.items()}
    title = study.title.text if study.title else Text("Reliability of {}", "Confiabilidade de {}").format(inputs.name)
    answer = whole.finished(title, describe_utility(inputs, rolled.surveys))
    return replace(answer, failures=rolled.problems)
