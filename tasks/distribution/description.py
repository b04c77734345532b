"""A distribution study in words and tables: what `check` prints and the report's assumptions."""

import numpy as np

from gridrisk.reliability_core.distribution.network import Kind, Network
from gridrisk.reliability_core.laws import Law
from gridrisk.tasks.contracts.description import describe_contracts
from gridrisk.tasks.distribution.conditions import describe_conditions
from gridrisk.tasks.distribution.inputs import DistributionInputs
from gridrisk.tasks.distribution.study import NetworkStudy
from gridrisk.tasks.problems import listing
from gridrisk.tasks.report.document import Field, Phrase, Section, Table, numbers
from gridrisk.tasks.text import Text

FEEDER, SYSTEM = Text("Feeder", "Alimentador"), Text("System", "Sistema")
LOAD_POINT, CUSTOMERS = Text("Load point", "Ponto de carga"), Text("Customers", "Clientes")
_KIND_FORMS = {
    Kind.SOURCE: Text("[source|sources]", "[fonte|fontes]"),
    Kind.BREAKER: Text("[breaker|breakers]", "[disjuntor|disjuntores]"),
    Kind.RECLOSER: Text("[recloser|reclosers]", "[religador|religadores]"),
    Kind.FUSE: Text("[fuse|fuses]", "[fusível|fusíveis]"),
    Kind.SWITCH: Text("[switch|switches]", "[chave|chaves]"),
    Kind.TIE: Text("[tie|ties]", "[interligação|interligações]"),
    Kind.LINE: Text("[line|lines]", "[linha|linhas]"),
    Kind.TRANSFORMER: Text("[transformer|transformers]", "[transformador|transformadores]"),
    Kind.BUSBAR: Text("[busbar|busbars]", "[barramento|barramentos]"),
}
KIND_NAMES = {kind: forms.format(1) for kind, forms in _KIND_FORMS.items()}
_NO_UPSTREAM = Text(
    "only load points below the fault can be restored before the repair",
    "só os pontos de carga a jusante da falta podem ser restabelecidos antes do reparo",
)
_OPTIONS = {
    ("ties", "network"): Text(
        "a tie back-feeds only if its far side still reaches a source",
        "uma interligação só socorre se o outro lado ainda alcança uma fonte",
    ),
    ("ties", "ideal"): Text(
        "the far side of a tie is always live", "o outro lado de uma interligação está sempre energizado"
    ),
    ("ties", "none"): Text("ties are never closed", "as interligações nunca são fechadas"),
    ("restoration", "fixed"): Text(
        "load points that can be switched wait for the switching",
        "os pontos de carga que podem ser manobrados esperam pela manobra",
    ),
    ("restoration", "race"): Text(
        "load points that can be switched wait for the switching or the repair, whichever ends first",
        "os pontos de carga que podem ser manobrados esperam pela manobra ou pelo reparo, o que terminar primeiro",
    ),
    ("restoration", "none"): Text(
        "everyone interrupted waits for the repair", "todos os interrompidos esperam pelo reparo"
    ),
    ("switching", "failed_element"): Text(
        "the switching time is that of the failed element", "o tempo de manobra é o do elemento em falta"
    ),
    ("switching", "device"): Text(
        "the switching time is that of the slowest device needed",
        "o tempo de manobra é o do dispositivo mais lento necessário",
    ),
    ("loop_faults", "self_clearing"): Text(
        "a fault on a loop takes out that element alone",
        "uma falta em malha retira apenas o próprio elemento",
    ),
    ("loop_faults", "devices"): Text(
        "a fault on a loop trips the breakers and fuses listed",
        "uma falta em malha abre os disjuntores e fusíveis listados",
    ),
}
_FAMILIES_PT = {"exponential": "exponencial", "gamma": "gama", "constant": "constante"}
_TIMES = {
    "failure": Text("Times to failure", "Tempos até a falha"),
    "repair": Text("Repair times", "Tempos de reparo"),
    "switching": Text("Switching times", "Tempos de manobra"),
}


def _laws_text(laws: list[Law]) -> Text:
    if len(laws) > 1:
        return Text("{} different laws, by element", "{} leis diferentes, por elemento").format(len(laws))
    name = Text(laws[0].family, _FAMILIES_PT.get(laws[0].family, laws[0].family))
    return name if laws[0].cv is None else Text("{}, cv {}", "{}, cv {}").format(name, laws[0].cv)


def operation_rows(study: NetworkStudy, network: Network) -> list[tuple[Phrase, Phrase]]:
    """For a table of settings: how the network is run, and the laws of its times."""
    rows: list[tuple[Phrase, Phrase]] = []
    for key in ("ties", "restoration", "switching", *(["loop_faults"] if study.meshed else [])):
        value = getattr(study.operation, key)
        rows.append((f"{key}: {value}", _OPTIONS[key, value]))
    if not study.upstream_restoration:
        rows.append(("upstream_restoration: false", _NO_UPSTREAM))
    for time, name in _TIMES.items():
        used = np.unique(getattr(network.elements, f"{time}_law")[network.elements.failure_rate > 0])
        rows += [(name, _laws_text([network.laws[law] for law in used]))] if used.size else []
    rows.append((Text("Minimum duration", "Duração mínima"), Text("{} h", "{} h").format(study.min_duration_h)))
    return rows


def _settings(inputs: DistributionInputs) -> Table:
    study, rows = inputs.study, operation_rows(inputs.study, inputs.network)
    if study.meshed and "analytical" in study.methods:
        cuts = Text(
            "the analytical method leaves out cuts of more than {} [element|elements]",
            "o método analítico ignora cortes de mais de {} [elemento|elementos]",
        )
        rows.append((Text("Cut sets", "Conjuntos de corte"), cuts.format(study.meshed.order)))
    load = Text("constant at its average", "constante no valor médio")
    if study.load_curve:
        load = Text("follows {}, scaled to the average", "segue {}, ajustada à média").format(study.load_curve.file)
    rows.append((Text("Load", "Carga"), load))
    if inputs.cost:
        rows.append((Text("Cost curve", "Curva de custo"), inputs.cost_name or "–"))
    for multiplier in study.rate_multipliers:
        chosen = multiplier.model_dump(exclude_defaults=True, exclude={"factor"})
        where = "; ".join(f"{key} {listing(names)}" for key, names in chosen.items())
        rows.append(
            (
                Text("Failure rates × {}", "Taxas de falha × {}").format(multiplier.factor),
                where or Text("all", "todas"),
            )
        )
    rows += describe_conditions(study, inputs.planned)
    names, meanings = zip(*rows, strict=True)
    return Table(
        Text("Settings", "Configurações"),
        [Field(Text("Setting", "Configuração"), names), Field(Text("Meaning", "Significado"), meanings)],
    )


def _feeders(inputs: DistributionInputs) -> Table:
    groups, rates = inputs.groups, inputs.network.elements.failure_rate
    number = {name: index for index, name in enumerate(groups.names)}
    feeder = [number.get(name, len(number)) for name in inputs.element_feeder]
    faults = np.append(np.bincount(feeder, rates, len(number) + 1)[:-1], rates.sum())
    return Table(
        Text("Network data", "Dados da rede"),
        [
            Field(FEEDER, [*groups.names, SYSTEM]),
            numbers(Text("Load points", "Pontos de carga"), groups.total(np.ones(groups.feeder.size))),
            numbers(CUSTOMERS, groups.total(groups.customers)),
            numbers(
                Text("Average load (kW)", "Carga média (kW)"),
                groups.total(inputs.network.load_points.load_kw),
            ),
            numbers(Text("Faults per year", "Faltas por ano"), faults),
        ],
    )


def model_limits(network: Network) -> Text:
    model = Text(
        "Elements fail independently and devices never fail to operate. ",
        "Os elementos falham de forma independente e os dispositivos nunca deixam de operar. ",
    )
    if network.elements.spare_kw is None:
        return model + Text(
            "Back-feeding has no limit of capacity or voltage.", "O socorro não tem limite de capacidade nem de tensão."
        )
    limited = Text(
        "Ties with a spare capacity ({}) take only the zones whose average load fits. Voltage is not checked.",
        "As interligações com folga de capacidade ({}) só assumem as zonas cuja carga média cabe nela. "
        "A tensão não é verificada.",
    )
    return model + limited.format(listing(network.elements.ids[np.isfinite(network.elements.spare_kw)]))


def describe(inputs: DistributionInputs) -> Section:
    elements, topology = inputs.network.elements, inputs.analysis.topology
    census = Text("", "")
    for kind, count in zip(*np.unique(elements.kind, return_counts=True), strict=True):
        census += Text("{}{} {}", "{}{} {}").format(
            ", " * bool(census.en), count, _KIND_FORMS[Kind(kind)].format(count)
        )
    shape = Text("A radial network of {} elements: {}.", "Rede radial de {} elementos: {}.")
    if topology.meshed:
        shape = Text("A meshed network of {} elements: {}.", "Rede malhada de {} elementos: {}.")
    model = model_limits(inputs.network)
    study = inputs.study
    if study.storms:
        model += Text(
            " Storms strike the whole network at once.", " As tempestades atingem toda a rede ao mesmo tempo."
        )
    elif not (study.seasons or study.planned_outages):
        model += Text(
            " There is no weather and no planned outage.", " Não há efeito do clima nem desligamento programado."
        )
    paragraphs: list[Phrase] = [shape.format(elements.ids.size, census), model]
    return Section(
        Text("Assumptions", "Premissas"),
        paragraphs,
        [_feeders(inputs), _settings(inputs), *describe_contracts(inputs.contracts)],
    )
