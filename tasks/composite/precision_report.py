"""How far each method ran, and what could make its figures less sure than they look."""

from typing import Any

import numpy as np

from gridrisk.reliability_core.composite.curtailment import EFFORTS
from gridrisk.tasks.composite import glossary as g
from gridrisk.tasks.composite.findings import Sampled
from gridrisk.tasks.composite.methods import run_name
from gridrisk.tasks.composite.precision import LEAST_SEEN
from gridrisk.tasks.composite.scores import Scored
from gridrisk.tasks.composite.study import CompositeStudy
from gridrisk.tasks.outputs import Part
from gridrisk.tasks.report.convergence import run_cautions, run_facts, run_text
from gridrisk.tasks.report.document import Chart, Field, Phrase, Section, Table, heading, numbers
from gridrisk.tasks.report.plots import convergence_plot, label
from gridrisk.tasks.text import Text, figure_text

_EFFORTS = {
    "states": Text("States solved", "Estados avaliados"),
    "linear_programs": Text("Linear programs", "Programas lineares"),
    "power_flows": Text("AC power flows", "Fluxos de potência CA"),
    "optimal_flows": Text("AC optimal flows", "Fluxos ótimos CA"),
    "unsolved": Text("Unsolved", "Sem solução"),
}
_THIN = Text(
    "only {} [failure, or difference|failures, or differences] from the control variate, [was|were] seen. With fewer "
    "than {} the standard errors cannot be trusted, and an index of 0 does not mean that there is no risk.",
    "só {} [falha, ou diferença|falhas, ou diferenças] em relação à variável de controle, [foi observada|foram "
    "observadas]. Com menos de {} os erros-padrão não são confiáveis, e um índice 0 não significa ausência de risco.",
)
_UNSOLVED = Text(
    "{} [state|states] had no solution, with probability {}. [0:It is|They are] taken to shed all [0:its|their] load, "
    "so the true LOLP lies between {} and the one shown, and the true EENS between {} MWh/yr and the one shown.",
    "{} [estado ficou|estados ficaram] sem solução, com probabilidade {}. Supõe-se que [0:corta|cortam] toda a sua "
    "carga; assim, a LOLP verdadeira está entre {} e a mostrada, e a EENS verdadeira, entre {} MWh/ano e a mostrada.",
)
_UNSPLIT = Text(
    "in {} [state|states] the total shed is right, but its split among buses may not follow the rule.",
    "em {} [estado|estados] o corte total está certo, mas sua divisão entre as barras pode não seguir a regra.",
)
_LEFT_OUT = Text(
    "states of probability {} were left out, so the indices are too low: LOLP lies between {} and {}. Widen the "
    "limits under the key enumeration, or sample.",
    "estados de probabilidade {} ficaram de fora, então os índices estão baixos: a LOLP está entre {} e {}. Amplie os "
    "limites na chave enumeration, ou use amostragem.",
)


def _name(run: Scored, sampled: Sampled) -> Text:
    stage = Text(", AC correction", ", correção CA") if sampled.correction else ""
    return run.label + stage + (f" ({sampled.scenario})" if sampled.scenario else "")


def _cautions(run: Scored) -> list[Text]:
    notes, effort = [], dict(zip(EFFORTS, run.found.effort, strict=True))
    for sampled in run.found.simulations:
        own = run_cautions(sampled.outcome, sampled.stopping, g.COUNTED[sampled.counted])
        own += [] if sampled.trusted else [_THIN.format(sampled.seen, LEAST_SEEN)]
        notes += [_name(run, sampled) + ": " + note for note in own]
    own = [_UNSPLIT.format(effort["unsplit"])] if effort["unsplit"] else []
    if effort["unsolved"]:
        bounds = (figure_text(*run[index]) for index in (g.UNSOLVED, g.LOLP_LOWER, g.EENS_LOWER))
        own.append(_UNSOLVED.format(effort["unsolved"], *bounds))
    if run[g.LEFT_OUT].value > 0.01 * run[g.LOLP].value:
        own.append(_LEFT_OUT.format(*(run[index].value for index in (g.LEFT_OUT, g.LOLP, g.LOLP_UPPER))))
    notes += [run.label + ": " + note for note in own]
    return notes


def _facts(runs: list[Scored], study: CompositeStudy) -> dict[str, Any]:
    """Each run's own entry and, at the top, those of the first that counts years and the first that counts samples."""
    entries, top = {}, list[dict[str, Any]]()
    for run in runs:
        found = run.found
        entry: dict[str, Any] = dict(zip(EFFORTS, map(int, found.effort), strict=True))
        for sampled in found.simulations:
            facts = run_facts(sampled.outcome, sampled.stopping, study.simulation.seed, sampled.counted)
            own = entry.setdefault("scenarios", {}).setdefault(sampled.scenario, {}) if sampled.scenario else entry
            if sampled.correction:  # its β is that of the corrected indices
                both = facts["converged"] and top[-1]["converged"]
                top[-1] |= {"beta": facts["beta"], "converged": both}
                own |= top[-1] | {"ac_samples": facts["samples"]}
            else:
                top.append(facts)
                own |= facts
        entries[run_name(study, found.method, found.model)] = entry
    merged = {key: value for facts in reversed(top) for key, value in facts.items()}
    if targets := [facts["converged"] for facts in top if facts["converged"] is not None]:
        merged["converged"] = all(targets)
    return merged | {"runs": entries}


def precision_part(runs: list[Scored], study: CompositeStudy) -> Part:
    paragraphs: list[Phrase] = []
    plots = []
    for run in runs:
        for sampled in run.found.simulations:
            name, counted = _name(run, sampled), g.COUNTED[sampled.counted]
            text = run_text(sampled.outcome, study.simulation.seed, counted)
            paragraphs.append(name + ": " + text)
            choice = _name(run, sampled._replace(scenario=label(sampled.scenario)))
            plots.append(convergence_plot(sampled.outcome.summary["trace"], heading(g.EENS), counted, None, (choice,)))
    exhibits: list[Table | Chart] = [Chart(Text("Convergence", "Convergência"), plots)]
    if solving := [run for run in runs if run.found.effort.any()]:
        effort = dict(zip(EFFORTS, np.array([run.found.effort for run in solving]).T, strict=True))
        fields = [Field(g.METHOD, [run.label for run in solving])]
        fields += [numbers(title, effort[name]) for name, title in _EFFORTS.items() if effort[name].any()]
        caption = Text(
            "States that needed no solver were settled exactly by the screen, or had been met before.",
            "Os estados que dispensaram o otimizador foram resolvidos de forma exata na triagem, ou já eram "
            "conhecidos.",
        )
        exhibits.append(Table(Text("Work done", "Trabalho realizado"), fields, caption))
    cautions = [note for run in runs for note in _cautions(run)]
    section = Section(Text("Precision", "Precisão"), paragraphs, exhibits)
    return Part(sections=[section], cautions=cautions, facts=_facts(runs, study))
