"""What a report says of fixed stocks."""

from dataclasses import replace

import numpy as np

from gridrisk.reliability_core.spares import chains
from gridrisk.reliability_core.spares.costs import exact
from gridrisk.reliability_core.spares.system import Plan
from gridrisk.tasks.outputs import Part
from gridrisk.tasks.report.document import Chart, Figure, Section, Table, heading, numbers
from gridrisk.tasks.report.plots import histogram_plots
from gridrisk.tasks.spares.charts import cost_by_stock, sample_history
from gridrisk.tasks.spares.evaluation import Evaluation
from gridrisk.tasks.spares.glossary import SPARES, Glossary
from gridrisk.tasks.spares.inputs import SparesInputs
from gridrisk.tasks.spares.parts import (
    COSTS,
    MOBILE,
    NO_PRICES,
    UNCHECKED,
    case_scores,
    case_tables,
    headline,
    known,
    precision,
    said,
)
from gridrisk.tasks.text import Text

_LONG_RUN = ("availability", "unavailability", "frequency", "duration_days", "mttf_years", "mtbf_years", "epns", "eens")
_HISTORY_YEARS, _LEAST_SHOWN = 30, 1e-12


def _answer(inputs: SparesInputs, stocks: Evaluation) -> Text:
    stock = stocks.cases[stocks.featured]
    text = Text("These figures are for a stock of {}.", "Estes números são para um estoque de {}.").format(stock)
    if stocks.recommended:
        text = Text("Hold a stock of {}.", "Mantenha um estoque de {}.").format(stock)
    if known(stocks, "total_cost"):
        cost = Text(" It costs {} {} a year in all.", " O custo total é de {} {} por ano.")
        text += cost.format(said(stocks, "total_cost"), inputs.study.currency)
    if known(stocks, "unavailability"):
        short = Text(
            " In the long run some position is without a unit for {} hours a year.",
            " No longo prazo, alguma posição fica sem unidade {} horas por ano.",
        )
        return text + short.format(said(stocks, "unavailability"))
    lasts = Text(
        " The chance of no deficit in {} [year|years] is {}.",
        " A probabilidade de nenhum déficit em {} [ano|anos] é {}.",
    )
    return text + lasts.format(inputs.mission, said(stocks, "reliability"))


def _cautions(inputs: SparesInputs, stocks: Evaluation) -> list[Text]:
    if inputs.limits.given and not known(stocks, "feasible"):
        return [UNCHECKED]
    if not stocks.recommended:
        none = Text("None of these stocks is within the limits.", "Nenhum destes estoques atende aos limites.")
        return [none if inputs.limits.given else NO_PRICES]
    stock = inputs.stocks[stocks.featured]
    untried = [n for n in (stock - 1, stock + 1) if n >= 0 and n not in inputs.stocks]
    note = Text(
        "A stock of {} was not evaluated, and may be better. Add it to stocks.",
        "Um estoque de {} não foi avaliado e pode ser melhor. Inclua-o em stocks.",
    )
    return [note.format(int(n)) for n in untried]


def _states(inputs: SparesInputs, stock: int, words: Glossary) -> tuple[Part, list[Table | Chart]]:
    system, values = inputs.system, {}
    if system.replenish:
        values["stationary_probability"] = exact(chains.stationary_states(system, stock))
    if chains.has_exact_transient(system):
        values["transient_probability"] = exact(chains.transient_states(system, stock, inputs.mission))
    states = np.flatnonzero(np.max([chance.value for chance in values.values()], axis=0) > _LEAST_SHOWN)
    values, deficit = {name: chance.take(states) for name, chance in values.items()}, np.maximum(states - stock, 0)
    fields = [
        numbers(Text("Units on order", "Unidades encomendadas"), states),
        numbers(Text("Deficit", "Déficit"), deficit),
    ]
    if inputs.fleet.has_load:
        fields.append(numbers(Text("Not supplied (MW)", "Não suprido (MW)"), deficit * system.mean_load[0]))
    table = Table(
        Text("States, stock of {}", "Estados, estoque de {}").format(stock), fields + words.fields(values, values)
    )
    return Part([words.scores("markov", "state", list(map(str, states)), values, str(stock))]), [table]


def _distribution(stocks: Evaluation, words: Glossary) -> Chart:
    plots, count = [], len(stocks.cases)
    if stocks.sampled and known(stocks, "eens"):
        order = np.array(sorted(range(count), key=lambda case: case != stocks.featured))
        found = histogram_plots(
            stocks.sampled.outcome.summary["histogram"], order, np.ones(count), heading(words["eens"])
        )
        plots = [
            replace(plot, choices=(SPARES + ": " + stocks.cases[k],)) for plot, k in zip(found, order, strict=True)
        ]
    return Chart(Text("Energy not supplied in a year", "Energia não suprida em um ano"), plots)


def stock_part(inputs: SparesInputs, stocks: Evaluation) -> Part:
    words, stock = Glossary(inputs.study.currency, per_year=True), int(inputs.stocks[stocks.featured])
    mission = Text(
        "For a mission of {} [year|years] from a full stock. The Poisson model has no replenishment.",
        "Para uma missão de {} [ano|anos], partindo do estoque cheio. O modelo de Poisson não tem reposição.",
    ).format(inputs.mission)
    exhibits = [
        cost_by_stock(inputs.stocks, stocks.values[stocks.lead], words),
        *case_tables(stocks, words, SPARES, Text("Annual costs", "Custos anuais"), COSTS),
        *case_tables(stocks, words, SPARES, Text("Long run", "Longo prazo"), _LONG_RUN),
        *case_tables(stocks, words, SPARES, Text("Mobile units", "Móveis"), MOBILE),
        *case_tables(
            stocks,
            words,
            SPARES,
            Text("Mission", "Missão"),
            ("reliability", "risk", "gain", "success_probability"),
            mission,
        ),
    ]
    states, tables = _states(inputs, stock, words) if "markov" in stocks.values else (Part(), [])
    exhibits += [*tables, _distribution(stocks, words)]
    if stocks.sampled:
        loads = np.repeat(inputs.system.load_mw, _HISTORY_YEARS, axis=1)
        held = replace(inputs.system, load_mw=loads, initial_stock=stock)
        name, study = Plan(str(stock), ()), inputs.study
        exhibits.append(sample_history(held, name, inputs.fleet.ids, study.start_year, study.simulation.seed))
    part = Part(case_scores(stocks, words), [], [_answer(inputs, stocks)], [], _cautions(inputs, stocks))
    if not inputs.study.has_horizon:  # a plan's figures have the same names
        names = [
            "total_cost" if known(stocks, "total_cost") else "operating_cost",
            "unavailability",
            "frequency",
            "eens",
        ]
        names += ["reliability"] * (not known(stocks, "unavailability"))
        part.figures = [Figure(SPARES, stock, None, ""), *headline(stocks, words, names)]
    part.sections.append(Section(Text("Fixed stocks", "Estoques fixos"), [], exhibits))
    return part + states + precision(stocks, words, inputs.study.simulation.seed, "years")
