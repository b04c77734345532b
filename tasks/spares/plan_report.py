"""What a report says of purchase plans."""

import numpy as np

from gridrisk.reliability_core.estimates import Estimate
from gridrisk.tasks.outputs import Part
from gridrisk.tasks.problems import listing
from gridrisk.tasks.report.document import Field, Figure, Phrase, Section, Table
from gridrisk.tasks.spares.charts import cost_shares, sample_history, yearly_chart
from gridrisk.tasks.spares.evaluation import Evaluation
from gridrisk.tasks.spares.glossary import METHODS, PLAN, YEAR, Glossary, pick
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
    said,
)
from gridrisk.tasks.text import Text

_INDICES = ("reliability", "success_probability", "unavailability", "frequency", "duration_days", "eens")
_AVERAGES = ("availability", "unavailability_per_year", "frequency_per_year", "eens_per_year", "epns")


def _purchases(inputs: SparesInputs, plans: Evaluation) -> Text:
    text = Text("", "")
    for month, units, *_ in plans.plans[plans.featured].purchases:
        year = inputs.study.start_year + month // 12
        date = Text("{}", "{}") if inputs.study.first_year else Text("year {}", "{}º ano")
        date = date.format(f"{month % 12 + 1}/{year}" if month % 12 else str(year))
        word = "em" if inputs.study.first_year else "no"
        text += Text("{}{} in {}", "{}{} " + word + " {}").format(", " if text.en else "", units, date)
    return Text("buy ", "comprar ") + text if text.en else Text("buy nothing", "não comprar nada")


def _answer(inputs: SparesInputs, plans: Evaluation) -> list[Phrase]:
    opening = Text("Plan {}: {}.", "Plano {}: {}.")
    if plans.recommended and inputs.goal:
        opening = Text("The recommended plan is {}: {}.", "O plano recomendado é {}: {}.")
    elif plans.recommended and len(plans.cases) > 1:
        opening = Text("The best of the plans given is {}: {}.", "O melhor dos planos informados é {}: {}.")
    text = opening.format(plans.cases[plans.featured], _purchases(inputs, plans))
    if known(plans, "total_cost"):
        cost = Text(" Over {} [year|years] it costs {} {} in all.", " Em {} [ano|anos], o custo total é de {} {}.")
        text += cost.format(inputs.system.span, said(plans, "total_cost"), inputs.study.currency)
    if known(plans, "reliability"):
        safe = Text(" The chance of never running short is {}.", " A probabilidade de nunca faltar unidade é {}.")
        text += safe.format(said(plans, "reliability"))
    values = plans.values[plans.lead]
    if "tied" not in values or not (tied := np.flatnonzero(values["tied"].value)).size:
        return [text]
    note = Text(
        "The simulation cannot tell its cost from that of the plans marked as tied below ({} of them).",
        "A simulação não distingue o seu custo do dos planos marcados abaixo como empatados ({} ao todo).",
    )
    return [text, note.format(tied.size)]


def _contradictions(plans: Evaluation) -> list[Text]:
    """Where the simulation clearly disagrees with the table or with the recommendation."""
    simulated, table, cautions = plans.values.get("monte_carlo"), plans.values.get("analytical"), []
    if simulated is None:
        return []
    if table is not None:
        hours, error = simulated["unavailability"]
        apart = (np.abs(table["unavailability"].value - hours) > 4 * error + 0.1 * hours) & (error < 0.2 * hours)
        if apart.any():
            note = Text(
                "The analytical table and the simulation differ by over 10 % for {}. Trust the simulation.",
                "A tabela analítica e a simulação diferem em mais de 10 % para {}. Confie na simulação.",
            )
            cautions.append(note.format(listing(np.array(plans.cases)[apart])))
    if plans.recommended and "extra_cost" in simulated:
        extra, error = simulated["extra_cost"]
        rank = simulated["rank"].value
        if (cheaper := (extra < -3 * error) & (rank < rank[plans.featured])).any():
            note = Text(
                "The simulation finds {} clearly cheaper than the recommended plan.",
                "A simulação mostra que {} custa claramente menos que o plano recomendado.",
            )
            cautions.append(note.format(listing(np.array(plans.cases)[cheaper])))
    return cautions


def _cautions(inputs: SparesInputs, plans: Evaluation) -> list[Text]:
    values, cautions = pick(plans.values[plans.lead], plans.featured), []
    if not known(plans, "total_cost"):
        cautions.append(NO_PRICES)
    cautions += _contradictions(plans)
    if inputs.limits.given and not known(plans, "feasible"):
        return [*cautions, UNCHECKED]
    if inputs.limits.given and not plans.values[plans.lead]["feasible"].value.any():
        cautions.append(Text("None of these plans is within the limits.", "Nenhum destes planos atende aos limites."))
    elif plans.recommended and inputs.limits.violation(values, 2.0) > 0:
        cautions.append(
            Text(
                "The recommended plan is within two standard errors of a limit. Lower "
                "simulation.beta to be sure of it.",
                "O plano recomendado está a menos de dois erros-padrão de um limite. Reduza "
                "simulation.beta para confirmar.",
            )
        )
    return cautions


def _yearly_table(inputs: SparesInputs, plans: Evaluation, words: Glossary) -> Table:
    flat = {name: Estimate(*map(np.ravel, value)) for name, value in plans.yearly[plans.lead].items()}
    cases, years = np.repeat(plans.cases, inputs.calendar.size), np.tile(inputs.calendar, len(plans.cases))
    fields = [Field(PLAN, cases), Field(YEAR, years.astype(str)), *words.fields(flat, flat)]
    return Table(Text("By year, ", "Por ano, ") + METHODS[plans.lead], fields)


def plan_part(inputs: SparesInputs, plans: Evaluation) -> Part:
    study, words, annual = inputs.study, Glossary(inputs.study.currency), Glossary(inputs.study.currency, per_year=True)
    scores, years = case_scores(plans, words), list(map(str, inputs.calendar))
    for method, yearly in plans.yearly.items():
        scores += [annual.scores(method, "year", years, pick(yearly, k), case) for k, case in enumerate(plans.cases)]
    paired = Text(
        "A plan lists the units bought in each year from {}. All plans meet the same simulated failures, so their "
        "differences are known better than their costs. Tied plans differ from the recommended one "
        "by under two errors.",
        "Um plano lista as unidades compradas em cada ano desde {}. Todos enfrentam as mesmas falhas simuladas, então "
        "as diferenças são mais precisas que os custos. Empatados diferem do recomendado por menos de dois erros.",
    ).format(years[0])
    apart = Text(
        "Nearly the same for every plan, so left out of the total cost and of the ranking.",
        "Quase igual em todos os planos, por isso fica fora do custo total e da ordem.",
    )
    counts = (*_AVERAGES, "unit_failures", "retirements")
    exhibits = [
        *case_tables(plans, words, PLAN, Text("Costs", "Custos"), COSTS, paired if plans.lead == "monte_carlo" else ""),
        cost_shares(plans.cases, plans.values[plans.lead], words),
        *case_tables(plans, words, PLAN, Text("Indices", "Índices"), _INDICES),
        *case_tables(plans, words, PLAN, Text("Averages and counts", "Médias e contagens"), counts)[:1],
        *case_tables(plans, words, PLAN, Text("Mobile units", "Móveis"), MOBILE, apart)[:1],
    ]
    plan = plans.plans[plans.featured]
    timing = [
        yearly_chart(plans.cases, plans.featured, inputs.calendar, plans.yearly[plans.lead], annual),
        _yearly_table(inputs, plans, annual),
    ]
    if plans.sampled:
        timing.append(sample_history(inputs.system, plan, inputs.fleet.ids, study.start_year, study.simulation.seed))
    figures = headline(plans, words, ("total_cost", "investment", "eens", "unavailability", "reliability"))
    bought = sum(purchase.units for purchase in plan.purchases)
    figures.append(Figure(Text("Units bought", "Unidades compradas"), bought, None, "", plan.name))
    sections = [Section(Text("Plans", "Planos"), [], exhibits), Section(Text("Timing", "No tempo"), [], timing)]  # type: ignore[arg-type]
    facts = {"recommended_plan": plan.name if plans.recommended else None}
    return Part(scores, sections, _answer(inputs, plans), figures, _cautions(inputs, plans), facts)
