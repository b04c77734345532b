"""A planning study in words and tables: what `check` prints and the report's assumptions."""

from collections import Counter
from collections.abc import Iterable
from typing import Any

import numpy as np

from gridrisk.reliability_core.planning.options import Menu
from gridrisk.tasks.contracts.description import describe_contracts
from gridrisk.tasks.distribution.conditions import describe_conditions
from gridrisk.tasks.distribution.description import model_limits, operation_rows
from gridrisk.tasks.planning.base import Base, as_distribution
from gridrisk.tasks.planning.cases import Case
from gridrisk.tasks.planning.comparison import joined
from gridrisk.tasks.planning.glossary import CASE, Glossary, case_name, in_words
from gridrisk.tasks.planning.inputs import Modelled, PlanningInputs
from gridrisk.tasks.planning.study import PlanningStudy
from gridrisk.tasks.problems import listing
from gridrisk.tasks.report.document import Field, Phrase, Section, Table, numbers
from gridrisk.tasks.text import Text

NOT_CHECKED = Text(
    "Voltage and protection settings are not checked, and loading only against the spare capacities given. "
    "Confirm each work with a power flow and a coordination study.",
    "Tensão e ajustes de proteção não são verificados, e o carregamento só contra as folgas de capacidade informadas. "
    "Confirme cada obra com um fluxo de potência e um estudo de coordenação.",
)
RATES = {
    "stay_with_line": Text(
        "Failure rates and repair times stay with the line, whatever device protects it.",
        "Taxas de falha e tempos de reparo ficam com a linha, qualquer que seja o dispositivo que a protege.",
    ),
    "follow_device": Text(
        "Failure rates and repair times follow the type of each zone's device, so part of a device's gain is only a "
        "change of data. Set rates: stay_with_line to see what the device itself does.",
        "Taxas de falha e tempos de reparo seguem o tipo do dispositivo de cada zona, então parte do ganho de um "
        "dispositivo é só mudança de dados. Use rates: stay_with_line para ver o efeito do próprio dispositivo.",
    ),
}


def assumed(base: Base, cases: Iterable[Case], menu: Menu | None) -> list[Text]:
    """What the works and the search took from the defaults."""
    proposals = [work.proposal for case in cases for work in case.own_works]
    offered = [menu.items[number].name for number in np.unique(menu.options["item"])] if menu else []
    types = {own.action.device_type for own in proposals if own.action.switching_time_h is None} | {*offered}
    notes = []
    if base.catalogue.assumed_costs and (offered or any(own.item and own.cost is None for own in proposals)):
        notes.append(
            Text(
                "The costs of devices are assumed, not quoted. "
                "Give a catalogue with your own before spending on these results.",
                "Os custos dos dispositivos são supostos, não cotados. "
                "Informe um catalogue com os seus antes de gastar com base nestes resultados.",
            )
        )
    if timed := sorted(base.catalogue.assumed_times & types):
        note = Text(
            "The switching times of the [type|types] {} are assumed: "
            "the median of such devices on the feeder or the network, else a round figure.",
            "Os tempos de manobra [do tipo|dos tipos] {} são supostos: "
            "a mediana de tais dispositivos no alimentador ou na rede, ou um valor redondo.",
        )
        notes.append(note.format(listing(timed, 8)))
    return notes


def _settings(study: PlanningStudy, base: Base) -> Table:
    rows = [(f"rates: {study.rates}", RATES[study.rates]), *operation_rows(study, base.design.network)]
    rows += describe_conditions(as_distribution(study), None)
    modelled = base.design.network.load_points.customers.sum()
    divisor = Text("{}, of whom {} [is|are] modelled", "{}, dos quais {} [está|estão] no modelo").format(
        base.rules.customers, modelled
    )
    rows.append((Text("Customers of the set", "Clientes do conjunto"), divisor))
    if study.budget is not None:
        rows.append((Text("Budget", "Orçamento"), Text("{} {}", "{} {}").format(study.budget, study.currency)))
    if keys := study.optimise:
        aim = Text(
            "{}; at most {} protective [device|devices] in series",
            "{}; no máximo {} [dispositivo|dispositivos] de proteção em série",
        )
        rows.append(
            (
                Text("Objective", "Objetivo"),
                aim.format(Glossary(study.currency)[keys.objective].symbol, keys.max_in_series),
            )
        )
    if economics := study.money:
        terms = Text("{} [year|years] at {} % a year", "{} [ano|anos] a {} % ao ano").format(
            economics.years, 100 * economics.discount_rate
        )
        if not {"years", "discount_rate"} <= economics.model_fields_set:
            terms += Text(" (assumed)", " (suposto)")
        if economics.cost_per_kwh is not None:
            terms += Text("; {} {} per kWh not supplied", "; {} {} por kWh não suprido").format(
                economics.cost_per_kwh, study.currency
            )
        elif base.rules.cost is not None:
            terms += Text("; cost curve {}", "; curva de custo {}").format(base.cost_name or "–")
            terms += (
                Text(" at {} {} per USD", " a {} {} por USD").format(economics.per_usd, study.currency)
                if economics.per_usd
                else ""
            )
        rows.append((Text("Present value", "Valor presente"), terms))
    names, meanings = zip(*rows, strict=True)
    return Table(
        Text("Settings", "Configurações"),
        [Field(Text("Setting", "Configuração"), names), Field(Text("Meaning", "Significado"), meanings)],
    )


def _catalogue(menu: Menu, base: Base, currency: str) -> Table:
    items, places = menu.items, Counter(menu.options["item"].tolist())
    types = [base.rules.types.get((item.name, "")) for item in items]
    hours = np.array(
        [own.transfer_h if own and base.rules.operation.switching == "device" else np.nan for own in types]
    )
    columns: dict[Text, Any] = {
        Text("Cost ({})", "Custo ({})").format(currency): [item.cost for item in items],
        Text("Per km ({})", "Por km ({})").format(currency): [item.cost_per_km or np.nan for item in items],
        Text("Switching (h)", "Manobra (h)"): hours,
        Text("Most load (kW)", "Carga máxima (kW)"): [item.max_load_kw for item in items],
        Text("Places", "Locais"): [places[number] for number in range(len(items))],
    }
    fields = [numbers(header, np.array(own, float)) for header, own in columns.items() if np.isfinite(own).any()]
    title = (
        Text("Catalogue (assumed costs)", "Catálogo (custos supostos)")
        if base.catalogue.assumed_costs
        else Text("Catalogue", "Catálogo")
    )
    return Table(title, [Field(Text("Item", "Item"), [item.name for item in items]), *fields])


def _network(study: PlanningStudy, modelled: Modelled) -> tuple[list[Phrase], list[Table]]:
    base, cases = modelled.base, list(modelled.alternatives.cases.values())[1:]
    network = base.design.network
    shape = Text(
        "Feeders: {}. Elements: {}. Load points: {}.", "Alimentadores: {}. Elementos: {}. Pontos de carga: {}."
    )
    tables = [_settings(study, base)]
    if cases:
        fields = [Field(CASE, [case.name for case in cases])]
        fields.append(
            Field(Text("Builds on", "Parte de"), [case_name(case.builds_on.name) for case in cases if case.builds_on])
        )
        fields.append(
            Field(
                Text("Works", "Obras"),
                [joined([in_words(w.proposal.action) for w in case.own_works], 4) for case in cases],
            )
        )
        tables.append(Table(Text("Alternatives", "Alternativas"), fields))
    tables += [_catalogue(modelled.menu, base, study.currency)] if modelled.menu else []
    words: list[Phrase] = [
        shape.format(len(base.feeders), network.elements.ids.size, network.load_points.ids.size),
        model_limits(network),
    ]
    return words, [*tables, *describe_contracts(base.contracts)]


def describe(inputs: PlanningInputs) -> Section:
    words, tables = _network(inputs.study, inputs.modelled) if inputs.modelled else ([], [])
    if inputs.listed:
        listed = Text(
            "{} [work|works] on {} [feeder that is|feeders that are] not modelled.",
            "{} [obra|obras] em {} [alimentador que não está modelado|alimentadores que não estão modelados].",
        )
        words.append(listed.format(len(inputs.listed.works), inputs.listed.works.feeder_id.nunique()))
    if inputs.history and inputs.study.history:
        said = Text(
            "Outage history: {} sustained [fault|faults]; years: {}.",
            "Histórico: {} [falta permanente|faltas permanentes]; anos: {}.",
        )
        words.append(said.format(inputs.history.events["count"].sum(), inputs.study.history.years))
    if inputs.study.load_survey:
        words.append(
            Text("Strata of the load survey: {}.", "Estratos da campanha de medição: {}.").format(
                len(inputs.study.load_survey)
            )
        )
    return Section(Text("Assumptions", "Premissas"), words, [*tables])
