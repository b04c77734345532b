"""What a report says of sensitivity: one parameter at a time, equal shocks, and scenarios."""

from collections.abc import Sequence

import numpy as np

from gridrisk.reliability_core.estimates import Estimate, divide
from gridrisk.reliability_core.spares.costs import Values, exact, scenario_risk
from gridrisk.tasks.outputs import Part
from gridrisk.tasks.problems import listing
from gridrisk.tasks.report.document import Chart, Field, Phrase, Section, Table, heading, numbers
from gridrisk.tasks.report.plots import BLUE, ORANGE, PALETTE, axis, label
from gridrisk.tasks.spares.charts import plot, series
from gridrisk.tasks.spares.glossary import METHODS, PLAN, Glossary
from gridrisk.tasks.spares.inputs import SparesInputs
from gridrisk.tasks.spares.parts import SAMPLES, rare_deficits
from gridrisk.tasks.spares.sensitivity import Priced, Sensitivities
from gridrisk.tasks.spares.variations import base_value
from gridrisk.tasks.text import Text, figure_text

Exhibits = list[Table | Chart]
_SHOWN = ("total_cost", "investment", "eens", "lost_revenue")
_PARAMETER, _VALUE, _POLICY = Text("Parameter", "Parâmetro"), Text("Value", "Valor"), Text("Policy", "Política")
_NAMES = {
    "unit_price": Text("Unit price", "Preço da unidade"),
    "discount_rate": Text("Discount rate", "Taxa de desconto"),
    "interruption_cost": Text("Interruption cost", "Custo de interrupção"),
    "energy_price": Text("Energy price", "Preço da energia"),
    "lead_time_months": Text("Lead time (months)", "Prazo de entrega (meses)"),
    "field_units": Text("Units in the field", "Unidades em campo"),
}
_POLICIES = {"fixed_plan": Text("Keep the plan", "Manter o plano"), "reoptimised": Text("Optimise again", "Reotimizar")}


def _gathered(cells: Sequence[tuple[Priced, int]]) -> Values:
    return {name: Estimate(*np.array([p.values[name].take(plan) for p, plan in cells]).T) for name in _SHOWN}


def _grids(found: Sensitivities, words: Glossary, part: Part) -> Exhibits:
    if not (points := found.of_kind("grid")):
        return []
    references, plots = range(len(found.references)), []
    for parameter in dict.fromkeys(point.variation.name for point in points):
        own = [point for point in points if point.variation.name == parameter]
        lines: list[tuple[Phrase, Values]] = [
            (label(found.references[k].name), _gathered([(point, k) for point in own])) for k in references
        ]
        if own[0].best is not None:
            lines.append((_POLICIES["reoptimised"], _gathered([(point, point.best or 0) for point in own])))
        x = [point.variation.value for point in own]
        for name in ("total_cost", "eens", "lost_revenue"):
            data = [series(x, values[name], text, PALETTE[k % len(PALETTE)]) for k, (text, values) in enumerate(lines)]
            title, across = heading(words[name]), axis(_NAMES[parameter])
            plots.append(plot(data, across, title, _NAMES[parameter], words[name].symbol, tickformat=",.0f"))
    cells = [(point, plan) for point in points for plan in range(len(point.plans))]
    for point, plan in cells:
        values = _gathered([(point, plan)])
        values |= {} if point.best is None else {"recommended": exact([plan == point.best])}
        part.scores.append(
            words.scores(found.method, "sensitivity", [point.variation.label], values, point.plans[plan].name)
        )
    fields = [
        Field(_PARAMETER, [_NAMES[point.variation.name] for point, _ in cells]),
        numbers(_VALUE, np.array([point.variation.value for point, _ in cells])),
        Field(PLAN, [point.plans[plan].name for point, plan in cells]),
        Field(
            Text("Verdict", "Parecer"), [Text("best", "melhor") if plan == point.best else "" for point, plan in cells]
        ),
    ]
    title = Text("One parameter at a time", "Um parâmetro por vez")
    return [Chart(title, plots), Table(title, fields + words.fields(_gathered(cells), _SHOWN))]


def _shocks(found: Sensitivities, shock: float, words: Glossary, part: Part) -> Exhibits:
    if not (shocks := found.of_kind("shock")):
        return []
    (base,) = found.of_kind("base")
    before = base.values["total_cost"].take(0)
    shocks.sort(key=lambda priced: -abs(priced.values["total_cost"].value[0] - before.value))
    values = _gathered([(priced, 0) for priced in shocks])
    after = values["total_cost"]
    change = Estimate(after.value - before.value, np.hypot(after.std_error, before.std_error))
    values = {"cost_change": change.scaled(divide(100.0, before.value)), "total_cost": after, "eens": values["eens"]}
    keys, plan = [priced.variation.name for priced in shocks], found.references[0].name
    part.scores.append(words.scores(found.method, "shock", keys, values, plan))
    names, title = (
        [_NAMES[key] for key in keys],
        Text("Equal shocks of {} %", "Choques iguais de {} %").format(100 * shock),
    )
    said = Text(
        "Of the inputs raised by {} % in turn, the one that most changes the cost of plan {} is: {}, by {} %.",
        "Dos dados elevados em {} %, um por vez, o que mais muda o custo do plano {} é: {}, em {} %.",
    )
    part.answer.append(said.format(100 * shock, plan, names[0], figure_text(*values["cost_change"].take(0))))
    fields = [
        Field(_PARAMETER, names),
        numbers(
            Text("From", "De"), np.array([base_value(base.variation.system, base.variation.costs, k) for k in keys])
        ),
        numbers(Text("To", "Para"), np.array([priced.variation.value for priced in shocks])),
    ]
    bars = plot([series(names, values["cost_change"], "", type="bar")], axis(""), heading(words["cost_change"]))
    return [Chart(title, [bars], PLAN + f" {plan}."), Table(title, fields + words.fields(values, values))]


def _risk(chances: np.ndarray, costs: Estimate) -> list[tuple[float, float]]:
    """Expected cost, deviation and CV. Scenarios share their random numbers, so errors are added whole."""
    mean, deviation = scenario_risk(chances, costs.value)
    mean_error = chances @ costs.std_error
    deviation_error = divide((chances * np.abs(costs.value - mean)) @ costs.std_error, deviation)
    cv = divide(100 * deviation, mean)
    cv_error = divide(100 * deviation_error + cv * mean_error, mean)
    return [(mean, mean_error), (deviation, float(deviation_error)), (float(cv), float(cv_error))]


def _scenarios(found: Sensitivities, words: Glossary, part: Part) -> Exhibits:
    if not (scenarios := found.of_kind("scenario")):
        return []
    names, chances = [s.variation.name for s in scenarios], np.array([s.variation.value for s in scenarios])
    policies = {"fixed_plan": [(scenario, 0) for scenario in scenarios]}
    if scenarios[0].best is not None:
        policies["reoptimised"] = [(scenario, scenario.best or 0) for scenario in scenarios]
    for policy, cells in policies.items():
        for priced, plan in cells:
            values = _gathered([(priced, plan)])
            part.scores.append(
                words.scores(found.method, policy, [priced.variation.name], values, priced.plans[plan].name)
            )
    costs = {policy: _gathered(cells)["total_cost"] for policy, cells in policies.items()}
    risks = np.array([_risk(chances, cost) for cost in costs.values()])
    summary = {name: Estimate(*risks[:, k].T) for k, name in enumerate(("expected_cost", "deviation", "cv"))}
    part.scores.append(words.scores(found.method, "policy", list(policies), summary))
    caption: Phrase = ""
    if len(policies) == 2:
        expected = summary["expected_cost"]
        caption = Text(
            "Optimising again presumes that the scenario is known beforehand. The gap, {} {}, is "
            "the value of perfect information.",
            "Reotimizar supõe conhecer o cenário de antemão. A diferença, {} {}, é o valor da informação perfeita.",
        ).format(figure_text(expected.value[0] - expected.value[1], np.hypot(*expected.std_error)), words.currency)
    cells = [cell for listed in policies.values() for cell in listed]
    fields = [
        Field(_POLICY, [_POLICIES[policy] for policy in policies for _ in names]),
        Field(Text("Scenario", "Cenário"), names * len(policies)),
        numbers(Text("Probability", "Probabilidade"), np.tile(chances, len(policies))),
        Field(PLAN, [priced.plans[plan].name for priced, plan in cells]),
    ]
    bars = [
        series([label(name) for name in names], cost, _POLICIES[policy], colour, type="bar")
        for (policy, cost), colour in zip(costs.items(), (BLUE, ORANGE), strict=False)
    ]
    title, across = Text("Scenarios", "Cenários"), axis("", type="category")
    by_policy = [Field(_POLICY, [_POLICIES[policy] for policy in policies]), *words.fields(summary, summary)]
    return [
        Chart(title, [plot(bars, across, heading(words["total_cost"]), tickformat=",.0f")]),
        Table(title, fields + words.fields(_gathered(cells), _SHOWN[:3])),
        Table(Text("Risk of each policy", "Risco de cada política"), by_policy, caption),
    ]


def _cautions(inputs: SparesInputs, found: Sensitivities) -> list[Text]:
    cautions = []
    if simulated := [(p.variation.label, p.sampled) for p in found.priced if p.sampled]:
        deficits = np.array([sampled.outcome.summary["deficits"].min() for _, sampled in simulated])
        cautions += rare_deficits([name for name, _ in simulated], deficits, SAMPLES["horizons"])
    short = Text("The simulation of {} did not reach its target β.", "A simulação de {} não atingiu a meta de β.")
    unmet = Text("No plan within the limits was found for {}.", "Nenhum plano dentro dos limites foi achado para {}.")
    bound = Text(
        "The plan optimised again for {} reaches a bound of the search; a better one may lie beyond it.",
        "O plano reotimizado para {} atinge um limite da busca; pode haver um melhor além dele.",
    )
    again = [(p, p.best) for p in found.priced if p.best is not None]
    for text, names in (
        (short, [name for name, sampled in simulated if sampled.stopping.beta and not sampled.outcome.converged]),
        (unmet, [p.variation.label for p, best in again if inputs.limits.violation(p.values)[best] > 0]),
        (bound, [p.variation.label for p, _ in again if p.at_bound]),
    ):
        cautions += [text.format(listing(names))] if names else []
    return cautions


def sensitivity_part(inputs: SparesInputs, found: Sensitivities, shock: float) -> Part:
    words, part = Glossary(inputs.study.currency), Part(cautions=_cautions(inputs, found))
    exhibits = [*_grids(found, words, part), *_shocks(found, shock, words, part), *_scenarios(found, words, part)]
    text = Text(
        "Method: {}. Another lead time moves its law and keeps its width. Another number of units keeps the fleet's "
        "mix of ages.",
        "Método: {}. Outro prazo de entrega desloca sua lei e mantém a largura. Outro número de unidades mantém a "
        "composição de idades da frota.",
    ).format(METHODS[found.method])
    if found.method == "monte_carlo":
        text += Text(
            " Variations share their random numbers, so the errors of their differences are upper bounds.",
            " As variações usam os mesmos números aleatórios; os erros de suas diferenças são limites superiores.",
        )
    part.sections.append(Section(Text("Sensitivity", "Sensibilidade"), [text], exhibits))
    return part
