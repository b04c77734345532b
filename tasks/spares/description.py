"""A spares study in words: what `gridrisk check` prints, and the report's assumptions."""

import math
from collections.abc import Iterator

import numpy as np

from gridrisk.tasks.report.document import Field, Phrase, Section, Table
from gridrisk.tasks.spares.glossary import METHODS, Glossary
from gridrisk.tasks.spares.inputs import SparesInputs
from gridrisk.tasks.text import Text, figure_text

Row = tuple[Phrase, Phrase]
_MODEL = Text(
    "Positions share one stock. Only failures that scrap a unit count; a spare goes in at once, and neither ages nor "
    "fails in store. A position without a unit loses its whole load, and the largest load is served first. Automatic "
    "orders are not charged.",
    "As posições dividem um estoque. Só contam falhas que inutilizam a unidade; a reserva entra de imediato e não "
    "envelhece nem falha guardada. Uma posição sem unidade perde toda a carga, e a maior carga é atendida primeiro. "
    "As encomendas automáticas não são cobradas.",
)


def _fleet(inputs: SparesInputs) -> Iterator[Row]:
    study, system = inputs.study, inputs.system
    yield Text("Positions", "Posições"), str(system.size)
    if study.has_horizon and (later := np.count_nonzero(system.installed > system.present)):
        yield Text("Of them, entering later", "Das quais, entram depois"), str(later)
    if inputs.fleet.has_load:
        totals = (system.load_mw * system.in_service).sum(axis=0) if study.has_horizon else [system.load_mw.sum()]
        load = figure_text(totals[0])
        yield (
            Text("Total load (MW)", "Carga total (MW)"),
            load if totals[0] == totals[-1] else load + " → " + figure_text(totals[-1]),
        )
    if (rate := system.common_rate) is not None:
        yield Text("Failures per unit and year", "Falhas por unidade e ano"), figure_text(rate)
    else:
        yield Text("Laws of life in use", "Leis de vida em uso"), str(len(system.lives))
    if flagged := int(np.count_nonzero(system.mobile_h)):
        wait = Text(
            "{} [position waits|positions wait] {} h after a failure",
            "{} [posição espera|posições esperam] {} h após uma falha",
        )
        yield Text("Mobile substations", "Subestações móveis"), wait.format(flagged, study.mobile_connection_h)


def _supply(inputs: SparesInputs) -> Iterator[Row]:
    study, lead = inputs.study, inputs.system.lead_time
    law = {
        "exponential": Text("exponential, mean {}", "exponencial, média {}").format(12 * lead.centre),
        "uniform": Text("uniform, {} ± {}", "uniforme, {} ± {}").format(12 * lead.centre, 12 * lead.spread),
        "normal": Text(
            "normal, mean {} and deviation {}, cut at 0", "normal, média {} e desvio {}, cortada em 0"
        ).format(12 * lead.centre, 12 * lead.spread),
    }[lead.law]
    yield Text("Lead time (months)", "Prazo de entrega (meses)"), law
    on = Text("each failure places an order", "cada falha gera uma encomenda")
    yield Text("Replenishment", "Reposição"), on if study.automatic_replenishment else Text("none", "nenhuma")
    if study.has_horizon:
        yield Text("Horizon", "Horizonte"), f"{study.first_month}/{inputs.calendar[0]} – 12/{inputs.calendar[-1]}"
        yield Text("Stock at the start, not charged", "Estoque inicial, não cobrado"), str(study.initial_stock)
    if study.lead_in_months:
        yield Text("Months simulated before it", "Meses simulados antes dele"), str(study.lead_in_months)
    if inputs.stock_methods == ("monte_carlo",):
        settled = Text(
            "all positions in service, each with units of its replacement law",
            "todas as posições em operação, cada uma com unidades de sua lei de reposição",
        )
        yield Text("Long run", "Longo prazo"), settled


def _money(inputs: SparesInputs) -> Iterator[Row]:
    costs, currency = inputs.costs, inputs.study.currency
    if not math.isnan(costs.unit_price):
        terms = Text(
            "{} {}, amortised over {} [month|months] at {} % a year",
            "{} {}, amortizados em {} [mês|meses] a {} % ao ano",
        )
        price = terms.format(costs.unit_price, currency, costs.amortisation_months, 100 * costs.discount_rate)
        yield Text("Unit price", "Preço da unidade"), price
    if not math.isnan(costs.per_mwh):
        prices = Text("{} of interruption and {} of lost revenue, {}", "{} de interrupção e {} de receita perdida, {}")
        valued = (
            Text("discounted", "descontados") if costs.discount_operation else Text("not discounted", "sem desconto")
        )
        yield currency + "/MWh", prices.format(costs.interruption_cost, costs.energy_price, valued)
    if costs.storage_per_year:
        storage = Text("{} {} a year for each unit in store", "{} {} por ano para cada unidade guardada")
        yield Text("Storage", "Armazenagem"), storage.format(costs.storage_per_year, currency)


def _questions(inputs: SparesInputs) -> Iterator[Row]:
    words = Glossary(inputs.study.currency)
    for name, limit in inputs.limits.given.items():
        side = " ≥ " if name == "reliability" else " ≤ "
        yield Text("Limit", "Limite"), Text("{}{}{}", "{}{}{}").format(words[name].symbol, side, limit)
    if inputs.goal:
        yield Text("Optimiser", "Otimizador"), METHODS[inputs.goal.method]
    for title, methods in (
        (Text("Methods for stocks", "Métodos para estoques"), inputs.stock_methods),
        (Text("Methods for plans", "Métodos para planos"), inputs.plan_methods),
    ):
        if methods:
            yield title, ", ".join(methods)


def describe(inputs: SparesInputs) -> Section:
    names, values = zip(*_fleet(inputs), *_supply(inputs), *_money(inputs), *_questions(inputs), strict=True)
    fields = [Field(Text("Setting", "Configuração"), names), Field(Text("Value", "Valor"), values)]
    return Section(Text("Assumptions", "Premissas"), [_MODEL], [Table(Text("Settings", "Configurações"), fields)])
