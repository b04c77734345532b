"""What each part of a spares study adds to the answer."""

from collections.abc import Sequence

import numpy as np

from gridrisk.reliability_core.spares.costs import Values
from gridrisk.reliability_core.spares.simulation import ENOUGH_DEFICITS
from gridrisk.tasks.indices import Scores
from gridrisk.tasks.outputs import Part
from gridrisk.tasks.problems import listing
from gridrisk.tasks.report.convergence import run_cautions, run_facts, run_text
from gridrisk.tasks.report.document import Chart, Field, Figure, Phrase, Section, Table, heading, unit_text
from gridrisk.tasks.report.plots import convergence_plot
from gridrisk.tasks.spares.evaluation import Evaluation
from gridrisk.tasks.spares.glossary import METHODS, Glossary, pick
from gridrisk.tasks.text import Text, figure_text

COSTS = ("rank", "total_cost", "extra_cost", "investment", "interruption_cost", "lost_revenue", "storage_cost")
MOBILE = ("mobile_eens", "mobile_cost", "total_with_mobile")
SAMPLES = {"horizons": Text("horizons", "horizontes"), "years": Text("years", "anos")}
NO_PRICES = Text(
    "Prices or loads are missing, so there is no total cost to rank by.",
    "Faltam preços ou cargas, então não há custo total para ordenar.",
)
UNCHECKED = Text(
    "The method does not give every limited index, so the limits were not checked and nothing is recommended.",
    "O método não dá todos os índices limitados; os limites não foram conferidos e nada é recomendado.",
)


def said(evaluation: Evaluation, name: str) -> Text:
    """An index of the featured case, in words."""
    return figure_text(*evaluation.values[evaluation.lead][name].take(evaluation.featured))


def known(evaluation: Evaluation, name: str) -> bool:
    values = evaluation.values[evaluation.lead]
    return name in values and bool(np.isfinite(values[name].value[evaluation.featured]))


def headline(evaluation: Evaluation, words: Glossary, names: Sequence[str]) -> list[Figure]:
    figures, values = [], pick(evaluation.values[evaluation.lead], evaluation.featured)
    for name in [name for name in names if known(evaluation, name)]:
        note = Text("", "") if name == "investment" else METHODS[evaluation.lead]
        for method, other in evaluation.values.items():
            if method not in (evaluation.lead, "poisson") and name in other and name != "investment":
                note = METHODS[method] + ": " + figure_text(*other[name].take(evaluation.featured))
        value, error = map(float, values[name])
        figures.append(Figure(words[name].symbol, value, error, unit_text(words[name].unit), note))
    return figures


def _verdicts(values: Values) -> list[Field]:
    marks = {
        "recommended": (1, Text("recommended", "recomendado")),
        "feasible": (0, Text("outside limits", "fora dos limites")),
        "tied": (1, Text("tied", "empatado")),
    }
    cells = [
        next((word for name, (mark, word) in marks.items() if name in values and values[name].value[row] == mark), "")
        for row in range(next(iter(values.values())).value.size)
    ]
    return [Field(Text("Verdict", "Parecer"), cells)] if any(cells) else []


def case_tables(
    evaluation: Evaluation, words: Glossary, header: Text, title: Text, names: Sequence[str], caption: Phrase = ""
) -> list[Table | Chart]:
    """One table for each method that gives any of `names`, the leading method first."""
    tables: list[Table | Chart] = []
    for method in sorted(evaluation.values, key=lambda method: method != evaluation.lead):
        values = evaluation.values[method]
        if fields := words.fields(values, names):
            verdicts = _verdicts(values) if "rank" in names else []
            fields = [Field(header, evaluation.cases), *verdicts, *fields]
            tables.append(Table(title + ", " + METHODS[method], fields, "" if tables else caption))
    return tables


def case_scores(evaluation: Evaluation, words: Glossary) -> list[Scores]:
    return [s for method, values in evaluation.values.items() for s in words.by_case(method, evaluation.cases, values)]


def rare_deficits(names: Sequence[str], deficits: np.ndarray, samples: Text, *, stocks: bool = False) -> list[Text]:
    few = Text(
        "Fewer than 30 deficits were simulated for {}, so those estimates and their errors are rough. Run more {}.",
        "Menos de 30 déficits foram simulados para {}: essas estimativas e seus erros são grosseiros. Simule mais {}.",
    )
    none = Text(
        "No deficit was simulated for {}. The zeros there mean too rare to see in these {}, not impossible.",
        "Nenhum déficit foi simulado para {}. Ali, zero quer dizer raro demais para estes {}, e não impossível.",
    )
    groups = (few, (deficits > 0) & (deficits < ENOUGH_DEFICITS)), (none, deficits == 0)
    named = Text("[a stock|stocks] of {}", "[o estoque|os estoques] de {}") if stocks else Text("{}", "{}")
    return [text.format(named.format(listing(np.array(names)[rows])), samples) for text, rows in groups if rows.any()]


def precision(evaluation: Evaluation, words: Glossary, seed: int, counted: str) -> Part:
    """How far the simulation ran, if there was one."""
    if (sampled := evaluation.sampled) is None:
        return Part()
    outcome, samples, eens = sampled.outcome, SAMPLES[counted], words["eens"]
    cautions = run_cautions(outcome, sampled.stopping, samples)
    cautions += rare_deficits(evaluation.cases, outcome.summary["deficits"], samples, stocks=counted == "years")
    exact = next((v["eens"].value for m, v in evaluation.values.items() if m != "monte_carlo" and "eens" in v), None)
    plots = []
    for case in sorted(range(len(evaluation.cases)), key=lambda case: case != evaluation.featured):
        if known(evaluation, "eens"):
            line = None if exact is None or np.isnan(exact[case]) else exact[case]
            trace = outcome.summary["trace", case]
            plots.append(convergence_plot(trace, heading(eens), samples, line, (evaluation.cases[case],)))
    chart = Chart(Text("Convergence", "Convergência"), plots)
    section = Section(Text("Precision", "Precisão"), [run_text(outcome, seed, samples)], [chart])
    return Part(cautions=cautions, sections=[section], facts=run_facts(outcome, sampled.stopping, seed, counted))
