"""The indices of a planning study, and its works in words."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from gridrisk.reliability_core.estimates import Estimate
from gridrisk.reliability_core.planning.actions import Action
from gridrisk.tasks.distribution import glossary as network
from gridrisk.tasks.indices import Index, Scores
from gridrisk.tasks.planning.study import ALL_WORKS, BASE, OPTIMUM, SELECTED
from gridrisk.tasks.planning.valuation import Values, plain
from gridrisk.tasks.problems import listing
from gridrisk.tasks.report.document import Field, Phrase, heading, numbers
from gridrisk.tasks.text import Text

CASE, WORK, STEP = Text("Case", "Caso"), Text("Work", "Obra"), Text("Step", "Etapa")
ZONE, SET, DEVICE_TYPE = Text("Zone", "Zona"), Text("Set", "Conjunto"), Text("Device type", "Tipo de dispositivo")
YES, NO = Text("yes", "sim"), Text("no", "não")
CAUSE_NAMES = {
    "conductor": Text("conductor", "condutor"),
    "pole": Text("pole", "poste"),
    "crossarm": Text("crossarm", "cruzeta"),
    "insulator": Text("insulator", "isolador"),
    "surge_arrester": Text("surge arrester", "para-raios"),
    "vegetation": Text("vegetation", "vegetação"),
    "other": Text("other", "outras"),
}
_CASES = {
    BASE: Text("base", "base"),
    OPTIMUM: Text("best plan", "melhor plano"),
    SELECTED: Text("selected", "seleção"),
    ALL_WORKS: Text("all works", "todas as obras"),
}

# name: unit, then symbol and meaning in each language. $ is the currency; {} is each of SAIFI, SAIDI and ENS.
_OF_INDEX = {
    "reduction_pct": ("%", "{} cut", "Redução de {}", "Fall in {} from the base", "Queda de {} em relação à base"),
    "step_pct": (
        "%",
        "{} cut in the step",
        "Redução de {} na etapa",
        "Fall in {} from the case before",
        "Queda de {} em relação ao caso anterior",
    ),
    "gain": ("", "{} gain", "Ganho de {}", "{} of the base less that of the case", "{} da base menos o do caso"),
    "gain_pct": (
        "%",
        "{} gain",
        "Ganho de {}",
        "The gain in {} over the base value of the feeders worked on",
        "O ganho de {} sobre o valor base dos alimentadores das obras",
    ),
    "gain_per_million": (
        "*",
        "{} gain per million",
        "Ganho de {} por milhão",
        "The gain in {} for each million invested",
        "O ganho de {} por milhão investido",
    ),
    "contribution": (
        "",
        "Part of {}",
        "Parcela de {}",
        "A feeder's or a zone's part in the {} of its customer set",
        "A parcela de um alimentador ou de uma zona no {} do seu conjunto",
    ),
    "share_pct": (
        "%",
        "Share of {}",
        "Participação em {}",
        "A zone's share of the modelled {}",
        "A participação de uma zona no {} modelado",
    ),
}
_OTHERS = {
    "investment": (
        "$",
        "Investment",
        "Investimento",
        "The cost of all works since the base",
        "O custo de todas as obras desde a base",
    ),
    "cost": ("$", "Cost", "Custo", "The cost of one work", "O custo de uma obra"),
    "interruption_cost": (
        "$/yr",
        "Interruption cost",
        "Custo de interrupção",
        "What interruptions cost the customers in a year",
        "O que as interrupções custam aos clientes em um ano",
    ),
    "compensation": (
        "$/yr",
        "Compensation",
        "Compensação",
        "Mean yearly payments under the contracts, less any bonus",
        "Pagamento anual médio pelos contratos, descontados os bônus",
    ),
    "compensation_saved": (
        "$/yr",
        "Compensation saved",
        "Compensação evitada",
        "The base's payments less the case's, in the same simulated years",
        "Os pagamentos da base menos os do caso, nos mesmos anos simulados",
    ),
    "npv": (
        "$",
        "NPV",
        "VPL",
        "Present value of the interruption cost and compensation saved, less upkeep and investment",
        "Valor presente do custo de interrupção e da compensação evitados, menos manutenção e investimento",
    ),
    "npv_estimate": (
        "$",
        "NPV in the search",
        "VPL na busca",
        "The same with compensation priced by the hour, not simulated",
        "O mesmo com a compensação valorada por hora, sem simular",
    ),
    "meets_targets": (
        "1",
        "Meets the targets",
        "Atende às metas",
        "1 if DEC and FEC are within their targets",
        "1 se DEC e FEC estão dentro das metas",
    ),
    "selected": (
        "1",
        "Selected",
        "Selecionada",
        "1 if its works are among those chosen for the budget",
        "1 se suas obras estão entre as escolhidas para o orçamento",
    ),
    "utility": (
        "1",
        "Weighted score",
        "Nota ponderada",
        "Weighted sum of the criteria, each scaled from 0 for the worst to 1 for the best",
        "Soma ponderada dos critérios, cada um de 0 para o pior a 1 para o melhor",
    ),
    "ties": (
        "1",
        "Ties",
        "Interligações",
        "Ties that can feed a feeder from another, or from outside",
        "Interligações que podem socorrer um alimentador a partir de outro, ou de fora",
    ),
    "meets_tie_criterion": (
        "1",
        "Enough ties",
        "Interligações suficientes",
        "1 if an urban feeder has two ties, or a rural one has one",
        "1 se um alimentador urbano tem duas interligações, ou um rural tem uma",
    ),
    "length_km": ("km", "Length", "Extensão", "Length of line", "Extensão de linha"),
    "faults": ("1/yr", "Faults", "Faltas", "Sustained faults in a year", "Faltas permanentes em um ano"),
    "customers": ("1", "Customers", "Clientes", "Customers connected", "Clientes ligados"),
    "works": ("1", "Works", "Obras", "The number of works", "O número de obras"),
    "devices": (
        "1",
        "Devices",
        "Dispositivos",
        "Devices of a type whose zones hold lines",
        "Dispositivos de um tipo cujas zonas têm linhas",
    ),
    "events": ("1", "Events", "Ocorrências", "Sustained faults in the history", "Faltas permanentes no histórico"),
    "rate_per_km": (
        "1/km/yr",
        "Failure rate",
        "Taxa de falha",
        "Events over the years and the total length of the type's zones",
        "Ocorrências divididas pelos anos e pela extensão total das zonas do tipo",
    ),
    "restore_h": (
        "h",
        "Restoration time",
        "Tempo de restabelecimento",
        "Plain mean of the events' durations",
        "Média simples das durações das ocorrências",
    ),
    "sample_size": (
        "1",
        "Sample",
        "Amostra",
        "Customers to measure, at 95 % confidence",
        "Clientes a medir, com 95 % de confiança",
    ),
    "sample_size_exact": (
        "1",
        "Before rounding",
        "Antes de arredondar",
        "The same before rounding up",
        "O mesmo antes de arredondar para cima",
    ),
}
_SHARED = {index.name: index for index in (network.SAIFI, network.SAIDI, network.ENS, network.FIC, network.DIC)}
_FLAGS = ("meets_targets", "selected", "meets_tie_criterion")


def case_name(name: str) -> Phrase:
    return _CASES.get(name, name)


@dataclass(frozen=True)
class Glossary:
    currency: str

    def __getitem__(self, name: str) -> Index:
        if name in _SHARED:
            return _SHARED[name]
        if name.endswith("_rank"):
            of = self[name.removesuffix("_rank")]
            meaning = Text("Place by {}; 1 is the best", "Posição por {}; 1 é a melhor").format(heading(of))
            return Index(
                name,
                Text("By {}", "Por {}").format(heading(of) if name.endswith("pct_rank") else of.symbol),
                "1",
                meaning,
            )
        first, _, rest = name.partition("_")
        unit, *words = _OTHERS.get(name) or _OF_INDEX[rest]
        symbol, meaning = Text(*words[:2]), Text(*words[2:])
        if name not in _OTHERS:
            of = _SHARED[first]
            unit = unit.replace("*", "") or of.unit
            symbol = symbol.format(of.symbol)
            meaning = meaning.format(of.symbol)
        return Index(name, symbol, unit.replace("$", self.currency), meaning)

    def scores(self, scope: str, ids: Sequence[str] | np.ndarray, values: Values, case: str = BASE) -> list[Scores]:
        """Simulated values go under their own method. What is undefined throughout is left out, but for ENS."""
        kept = {name: value for name, value in values.items() if name == "ens" or not np.isnan(plain(value)).all()}
        found = [
            Scores(
                method, scope, ids, {self[n]: v for n, v in kept.items() if isinstance(v, Estimate) == simulated}, case
            )
            for method, simulated in (("analytical", False), ("monte_carlo", True))
        ]
        return [scores for scores in found if scores.values and len(ids)]

    def by_case(self, names: Sequence[str], values: Values) -> list[Scores]:
        return [own for k, name in enumerate(names) for own in self.scores("system", [""], pick(values, [k]), name)]

    def fields(self, values: Values, names: Iterable[str] | None = None) -> list[Field]:
        """Table columns for those of `names` that have something to say."""
        shown = [name for name in names or values if name in values and np.isfinite(plain(values[name])).any()]
        return [
            Field(self[name].symbol, [{1.0: YES, 0.0: NO}.get(flag, "") for flag in plain(values[name]).tolist()])
            if name in _FLAGS
            else numbers(heading(self[name]), values[name])
            for name in shown
        ]


def pick(values: Values, rows: list[int]) -> Values:
    return {name: own.take(rows) if isinstance(own, Estimate) else own[rows] for name, own in values.items()}


_WORDS = {
    "add_device": Text("Install a {1} on {0}", "Instalar {1} em {0}"),
    "replace_device": Text("Put a {1} in place of the device at {0}", "Substituir o dispositivo em {0} por {1}"),
    "remove_device": Text("Remove the device {0}", "Retirar o dispositivo {0}"),
    "automate": Text("Automate {0}", "Automatizar {0}"),
    "add_tie": Text("Build a tie ({1}) from {0} to {2}", "Construir interligação ({1}) de {0} a {2}"),
    "remove_tie": Text("Remove the tie {0}", "Retirar a interligação {0}"),
    "move_open_point": Text("Close {3} and open {0}", "Fechar {3} e abrir {0}"),
    "move_section": Text("Feed {0} from {2}", "Alimentar {0} por {2}"),
    "add_section": Text("Build the line {0} from {2}", "Construir a linha {0} a partir de {2}"),
    "remove_section": Text("Remove the line {0}", "Retirar a linha {0}"),
    "move_load_point": Text("Move the load point {0} to {2}", "Transferir o ponto de carga {0} para {2}"),
    "reconductor": Text("Reconductor {0}", "Recondutorar {0}"),
    "maintain": Text("Maintain {0}", "Fazer manutenção em {0}"),
    "faster_crews": Text("Speed up the crews for {0}", "Agilizar as equipes em {0}"),
}


_TYPES = {
    f"{name}{suffix}": Text(before + name, noun + after)
    for name, noun in (("recloser", "religador"), ("switch", "chave"), ("fuse", "chave fusível"), ("tie", "chave NA"))
    for suffix, before, after in (
        ("", "", ""),
        ("_manual", "manual ", " manual"),
        ("_remote", "remote ", " com telecomando"),
    )
} | {"breaker": Text("breaker", "disjuntor")}


def type_name(device_type: str) -> Phrase:
    """A usual type of device in words; any other is the user's own name."""
    return _TYPES.get(device_type, device_type)


def in_words(action: Action) -> Text:
    subject: Phrase = listing(action.element_id, 3) or action.load_point or action.bus or action.device_id or ""
    if not subject:
        whole = Text("the whole network", "toda a rede")
        subject = Text("feeder {}", "alimentador {}").format(listing(action.feeder)) if action.feeder else whole
    target = action.to_element_id or action.to_bus or Text("an outside supply", "uma fonte externa")
    words = _WORDS[action.action].format(subject, type_name(action.device_type or ""), target, action.device_id or "")
    if action.action == "add_device" and action.bus:
        words += Text(", at bus {}", ", na barra {}").format(action.bus)
    if action.factor is not None:
        words += Text(", × {}", ", × {}").format(action.factor)
    for number, cause in enumerate(action.causes):
        words += (Text(", ", ", ") if number else Text(" for ", " para ")) + CAUSE_NAMES[cause]
    return words
