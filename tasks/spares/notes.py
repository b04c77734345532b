"""What a reader should know of a spares study's inputs before trusting its numbers."""

from collections.abc import Iterator

import numpy as np

from gridrisk.reliability_core.spares.table import REPEAT_FAILURE_ERROR, lives_are_short, repeat_failure_error
from gridrisk.tasks.problems import listing
from gridrisk.tasks.spares.fleet import Fleet
from gridrisk.tasks.spares.goal import Goal
from gridrisk.tasks.spares.study import SparesStudy
from gridrisk.tasks.text import Text

LEAST_USUAL_PRICE, MOST_USUAL_RATE, MOST_USUAL_LOAD_MW = 20, 0.5, 2000


def _about_lives(study: SparesStudy, fleet: Fleet) -> Iterator[Text]:
    system = fleet.system
    if study.exponential_as_histogram:
        yield Text(
            "Constant failure rates were turned into histograms of 20 classes, which understate early failures by "
            "about 12 %, and deficits by far more.",
            "As taxas de falha constantes viraram histogramas de 20 classes, que subestimam as falhas iniciais em "
            "cerca de 12 %, e os déficits em muito mais.",
        )
    if fleet.ageing:
        yield Text(
            "The ageing model's histograms are themselves sampled. Standard errors leave that noise out; another "
            "seed shows its size.",
            "Os histogramas do modelo de envelhecimento também são sorteados. Os erros-padrão não incluem esse "
            "ruído; outra semente mostra o seu tamanho.",
        )
    if study.retirement:
        overdue = int(np.count_nonzero(system.retirement <= system.present))
        how = Text(
            "Each is replaced by a unit ordered in time, which takes no spare and is not charged.",
            "Cada uma é trocada por outra encomendada a tempo, que não usa reserva e não é cobrada.",
        )
        if study.retirement.from_stock:
            how = Text("Each takes a spare, as a failure does.", "Cada uma consome uma reserva, como uma falha.")
        note = Text(
            "Units retire at {} years; {} [is that old already and retires|are that old already and retire] at once. "
            "{}",
            "As unidades são retiradas aos {} anos; {} já [tem essa idade e sai|têm essa idade e saem] de imediato. {}",
        )
        yield note.format(study.retirement.age_years, overdue, how)


def _about_methods(fleet: Fleet, goal: Goal | None, plan_methods: tuple[str, ...]) -> Iterator[Text]:
    if "analytical" in plan_methods and not fleet.system.equal_loads:
        yield Text(
            "Loads are unequal, so the analytical method gives no energy and no operating cost.",
            "As cargas são desiguais, então o método analítico não dá energia nem custo de operação.",
        )
    short = "analytical" in plan_methods and lives_are_short(fleet.system)
    repeated = "analytical" in plan_methods and repeat_failure_error(fleet.system) > REPEAT_FAILURE_ERROR
    if short and repeated:
        yield Text(
            "Replacements fail early, so the analytical method may overstate or understate deficits. Trust the others.",
            "As unidades novas falham cedo: o método analítico pode exagerar ou subestimar os déficits. Use os outros.",
        )
    elif short:
        yield Text(
            "Lives are short beside the wait for a unit, so the analytical method overstates "
            "deficits. Trust the others.",
            "As vidas são curtas perto da espera por uma unidade: o método analítico exagera os "
            "déficits. Use os outros.",
        )
    elif repeated:
        yield Text(
            "Replacements fail too often for a fleet of this size, so the analytical method understates "
            "deficits. Trust the others.",
            "As unidades novas falham demais para um parque deste tamanho: o método analítico subestima os "
            "déficits. Use os outros.",
        )
    if goal and not goal.table_is_enough and (goal.keys.method == "dp" or goal.keys.evaluate == "table"):
        yield Text(
            "The year-by-stock table is not valid with limits, unequal loads or replacements that fail early, so the "
            "search was an evolutionary one on simulated histories, started from the table's best plans.",
            "A tabela de ano por estoque não vale com limites, cargas desiguais ou unidades novas que falham cedo; "
            "a busca foi evolutiva, sobre históricos simulados, partindo dos melhores planos da tabela.",
        )


def _about_units(study: SparesStudy, fleet: Fleet) -> Iterator[Text]:
    """Values that are possible, but far more often a slip of units."""
    prices = {key: getattr(study, key) for key in ("energy_price", "interruption_cost")}
    if low := [key for key, price in prices.items() if price and price < LEAST_USUAL_PRICE]:
        note = Text(
            "Check {}: [it is|they are] per MWh, not per kWh.",
            "Confira {}: [o valor é|os valores são] por MWh, não por kWh.",
        )
        yield note.format(listing(low))
    if (study.failure_rate or 0) > MOST_USUAL_RATE:
        note = Text(
            "Check failure_rate: it is per unit and year, not in percent or for the fleet, and gives a mean life of {} "
            "[year|years].",
            "Confira failure_rate: é por unidade e ano, não em porcentagem nem do parque, e dá vida média de {} "
            "[ano|anos].",
        )
        yield note.format(round(1 / (study.failure_rate or 1), 2))
    if (load := float(fleet.system.load_mw.max())) > MOST_USUAL_LOAD_MW:
        note = Text(
            "Check the loads: they are in MW, not kW, and one unit carries {}.",
            "Confira as cargas: são em MW, não kW, e uma unidade atende {}.",
        )
        yield note.format(load)


def input_notes(study: SparesStudy, fleet: Fleet, goal: Goal | None, plan_methods: tuple[str, ...]) -> list[Text]:
    notes = [*fleet.provenance, *_about_units(study, fleet), *_about_lives(study, fleet)]
    notes += _about_methods(fleet, goal, plan_methods)
    if not fleet.has_load:
        notes.append(
            Text(
                "No load is given, so energy not supplied and its cost are undefined.",
                "Nenhuma carga foi informada, então a energia não suprida e seu custo são indefinidos.",
            )
        )
    if not study.automatic_replenishment and study.has_horizon:
        notes.append(
            Text(
                "With no replenishment the plan pays for every unit. Its total cannot be compared with one under "
                "automatic replenishment, whose orders are not charged.",
                "Sem reposição, o plano paga todas as unidades. Seu total não se compara ao da reposição automática, "
                "cujas encomendas não são cobradas.",
            )
        )
    return notes
