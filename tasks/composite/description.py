"""A composite study in words and tables: what `check` prints and the report's assumptions."""

import numpy as np

from gridrisk.tasks.composite import glossary as g
from gridrisk.tasks.composite.inputs import CompositeInputs, Scenario
from gridrisk.tasks.composite.study import BY_LOAD_MODEL, CompositeStudy
from gridrisk.tasks.report.document import Field, Phrase, Section, Table, numbers
from gridrisk.tasks.text import Text

_SIZE = Text(
    "{} [bus|buses], {} [unit|units] and {} [branch|branches] in service; {} MW installed, and a highest demand of {} "
    "MW. Model: {}.",
    "{} [barra|barras], {} [unidade|unidades] e {} [ramo|ramos] em serviço; {} MW instalados e demanda máxima de {} "
    "MW. Modelo: {}.",
)
ANNUALISED = Text(
    "The load stays at its peak all year, so the indices are annualised: far above those of a real year.",
    "A carga fica no pico o ano todo, então os índices são anualizados: muito acima dos de um ano real.",
)
_CURVES = Text(
    "Load curves: {}, of {} [step|steps] of {} h, repeated in a cycle; the mean demand is {} MW.",
    "Curvas de carga: {}, de {} [passo|passos] de {} h, repetidas em ciclo; a demanda média é {} MW.",
)
_SERIES = Text(
    "{} [unit|units], of {} MW, [0:follows an|follow] availability series, and [0:has|have] {} MW on average before "
    "outages.",
    "{} [unidade|unidades], de {} MW, [0:segue uma série|seguem séries] de disponibilidade e [0:tem|têm] {} MW em "
    "média, antes das falhas.",
)
_FORECAST = Text(
    "The forecast is uncertain: the whole curve is multiplied by a factor from {} to {}.",
    "A previsão é incerta: a curva inteira é multiplicada por um fator de {} a {}.",
)
_LOSSES = Text(
    "Losses are allowed for: {} MW at the peak, falling with the square of the demand.",
    "Há uma margem para perdas: {} MW no pico, caindo com o quadrado da demanda.",
)
_RULES = {
    "proportional": Text(
        "The least possible load is shed, as evenly among buses as the network allows.",
        "Corta-se o mínimo possível de carga, repartido entre as barras tão igualmente quanto a rede permite.",
    ),
    "priority": Text(
        "The least possible load is shed, from the buses of lowest priority first.",
        "Corta-se o mínimo possível de carga, primeiro nas barras de menor prioridade.",
    ),
}
_RATINGS = {
    "long_emergency": Text(
        "With any unit or branch out, branches have their long-term emergency ratings.",
        "Com qualquer unidade ou ramo fora, os ramos têm sua capacidade de emergência de longa duração.",
    ),
    "short_emergency": Text(
        "With any unit or branch out, branches have their short-term emergency ratings.",
        "Com qualquer unidade ou ramo fora, os ramos têm sua capacidade de emergência de curta duração.",
    ),
}
_MODEL = Text(
    "A year is {} h. Units and branches fail independently. Redispatch is free and immediate; there is no maintenance, "
    "minimum output, storage or limit on energy.",
    "Um ano tem {} h. Unidades e ramos falham de forma independente. O redespacho é livre e imediato; não há "
    "manutenção, geração mínima, armazenamento nem limite de energia.",
)
_COHERENT = Text(
    "Convolution, enumeration and non-sequential sampling presume that a repair never causes a failure. That is exact "
    "on a single node; with a network their LOLF and LOLD are approximate, above all for areas and buses.",
    "Convolução, enumeração e amostragem não sequencial presumem que um reparo nunca causa falha. Isso é exato em "
    "barra única; com rede, sua LOLF e sua LOLD são aproximadas, sobretudo para áreas e barras.",
)
_AC = Text(
    "Voltages, reactive power and MVA flows must keep their limits, and load is shed at constant power factor. Shunts "
    "may be switched, in any fraction: {}. Taps may move, continuously: {}.",
    "Tensões, potência reativa e fluxos em MVA devem respeitar seus limites, e a carga é cortada com fator de potência "
    "constante. Os shunts podem ser manobrados, em qualquer fração: {}. Os tapes podem variar, continuamente: {}.",
)
_CORRECTED = Text(
    "Each method runs on the DC model with losses, and what the AC network changes is sampled apart and added.",
    "Cada método usa o modelo CC com perdas, e o que a rede CA altera é amostrado à parte e somado.",
)
_FIRST = Text(
    "The indices are the mean of {} [scenario|scenarios], weighted by probability. What follows describes the first.",
    "Os índices são a média de {} [cenário|cenários], ponderada pela probabilidade. O que segue descreve o primeiro.",
)


def _about_load(scenario: Scenario) -> list[Text]:
    load, units = scenario.load, scenario.system.units
    steps, curves = load.curves.shape
    constant = np.ptp(load.curves, axis=0).max() == 0
    notes = [ANNUALISED if constant else _CURVES.format(curves, steps, load.step_h, load.total_mw.mean())]
    if (varying := units.series >= 0).any():
        installed = units.capacity[varying, 0]
        mean = (load.availability.mean(axis=0)[units.series[varying]] * installed).sum()
        notes.append(_SERIES.format(varying.sum(), installed.sum(), mean))
    if (factors := load.forecast[:, 0]).size > 1 or factors[0] != 1:
        notes.append(_FORECAST.format(factors.min(), factors.max()))
    return notes + [_LOSSES.format(load.loss_mw)] * bool(load.loss_mw and not scenario.circuit)


def _areas(scenario: Scenario) -> Table:
    system, count = scenario.system, scenario.system.buses.area_ids.size
    area, demand = system.buses.area, scenario.load.area_mw(system.buses.area)
    columns = {
        Text("Buses", "Barras"): np.bincount(area),
        Text("Units", "Unidades"): np.bincount(area[system.units.bus], minlength=count),
        Text("Installed (MW)", "Instalada (MW)"): np.bincount(
            area[system.units.bus], system.units.capacity[:, 0], count
        ),
        Text("Highest demand (MW)", "Demanda máxima (MW)"): demand.max(axis=0),
        Text("Mean demand (MW)", "Demanda média (MW)"): demand.mean(axis=0),
    }
    fields = [Field(g.AREA, system.buses.area_ids), *(numbers(name, 1.0 * values) for name, values in columns.items())]
    return Table(Text("Capacity and demand", "Capacidade e demanda"), fields)


def _about_methods(study: CompositeStudy) -> list[Text]:
    listed = Text("Methods: {}.", "Métodos: {}.").format(", ".join(study.methods))
    models = Text(" Load models: {}.", " Modelos de carga: {}.").format(", ".join(study.load_model))
    notes = [listed + models if study.load else listed]
    if study.network_model == "ac":
        yes_no = (
            Text("yes", "sim") if allowed else Text("no", "não")
            for allowed in (study.ac.switch_shunts, study.ac.move_taps)
        )
        notes += [_AC.format(*yes_no), *[_CORRECTED] * study.ac.control_variate]
    if study.network_model != "single_node":
        notes += [_RATINGS[study.ratings]] if study.ratings in _RATINGS else []
        notes += [_COHERENT] * bool(set(study.methods) & set(BY_LOAD_MODEL))
    return notes


def describe(inputs: CompositeInputs) -> Section:
    study, scenario = inputs.study, inputs.scenarios[0]
    system, highest = scenario.system, scenario.load.total_mw.max()
    counts = system.buses.ids.size, system.units.ids.size, system.branches.ids.size
    paragraphs: list[Phrase] = [_FIRST.format(len(inputs.scenarios))] if scenario.name else []
    paragraphs.append(
        _SIZE.format(*counts, system.units.capacity[:, 0].sum(), highest, g.NETWORKS[study.network_model])
    )
    paragraphs += [*_about_load(scenario), _RULES[study.shedding.rule], _MODEL.format(study.period_h)]
    return Section(Text("Assumptions", "Premissas"), [*paragraphs, *_about_methods(study)], [_areas(scenario)])
