"""What a user should know about a study's choices and data before trusting its figures."""

from dataclasses import replace

import numpy as np

from gridrisk.reliability_core.composite.convolution import tabulable
from gridrisk.reliability_core.composite.curtailment import dc_network
from gridrisk.reliability_core.composite.load import Load, step_chain
from gridrisk.reliability_core.composite.system import LEAST_SHED_MW, System
from gridrisk.tasks.composite.study import BY_LOAD_MODEL, EXACT, AcKeys, CompositeStudy, Laws
from gridrisk.tasks.text import Text

_BIASED = {
    "no_transitions": Text(
        "The load model no_transitions is biased on purpose: its LOLF and LOLD leave out the changes of load.",
        "O modelo de carga no_transitions é enviesado de propósito: sua LOLF e sua LOLD omitem as variações da carga.",
    ),
    "m1_by_area": Text(
        "The load model m1_by_area is biased: it makes all areas peak together, which overstates the risk. "
        "It is for comparison only; hourly is unbiased.",
        "O modelo de carga m1_by_area é enviesado: faz todas as áreas atingirem o pico juntas, o que exagera o risco. "
        "Serve só para comparação; hourly não tem viés.",
    ),
    "m2_by_area": Text(
        "The load model m2_by_area is approximate: its LOLF and LOLD are biased, as it weights each area's changes by "
        "its share of the demand. hourly is unbiased.",
        "O modelo de carga m2_by_area é aproximado: sua LOLF e sua LOLD têm viés, pois pondera as variações de cada "
        "área por sua parcela da demanda. hourly não tem viés.",
    ),
    "clustered": Text(
        "The load model clustered is approximate: it flattens peaks, and with few clusters it understates LOLF.",
        "O modelo de carga clustered é aproximado: achata os picos e, com poucos grupos, subestima a LOLF.",
    ),
}
_M3_BY_AREA = Text(
    "With a network, the load model m3_by_area is approximate: it presumes that a lower total never does harm.",
    "Com rede, o modelo de carga m3_by_area é aproximado: presume que um total menor nunca prejudica.",
)
_CORRELATED = Text(
    "Full correlation puts every bus on one curve: the total is kept, but not where the load is.",
    "A correlação total põe todas as barras em uma curva: o total se mantém, mas não a localização da carga.",
)
_NO_NETWORK = Text(
    "Convolution ignores the network: its figures are those of a single node.",
    "A convolução ignora a rede: seus valores são os de barra única.",
)
_IDLE = Text(
    "{} has no effect with these methods and this network model.",
    "{} não tem efeito com estes métodos e este modelo de rede.",
)
_SHORT = Text(
    "At its worst step the demand exceeds the capacity of all units by {} MW, even with nothing out.",
    "No pior passo, a demanda excede a capacidade de todas as unidades em {} MW, mesmo sem nenhuma falha.",
)
_CURED_BY_OUTAGES = Text(
    "With nothing out, the normal ratings shed load that the emergency ratings would not, so a repair can cause a "
    "failure. LOLF is then too low, and LOLD too high, by enumeration and non_sequential; one_step is unbiased.",
    "Sem nenhuma falha, as capacidades normais cortam carga que as de emergência não cortariam, e um reparo pode "
    "causar um corte. Assim, enumeration e non_sequential subestimam a LOLF e exageram a LOLD; one_step não tem viés.",
)
_ROUNDED = Text(
    "The capacities have too many distinct sums, so convolution rounds each to a multiple of {} MW.",
    "As capacidades têm somas distintas demais, então a convolução arredonda cada uma para um múltiplo de {} MW.",
)
_NO_PRICE = Text(
    "The cost depends on how long an interruption lasts, so only the sequential method and the walks give it.",
    "O custo depende da duração da interrupção, então só o método sequencial e os pseudossequenciais o fornecem.",
)
_LARGE_LOSS = Text(
    "The loss allowance is {} % of the peak load; it should be the MW lost at the peak.",
    "A margem de perdas é {} % da carga de pico; deve ser a potência perdida no pico, em MW.",
)
_DC_YEARS = Text(
    "The indices are those of the AC network, but the stored years, their distribution and the interruptions are those "
    "of the DC model with losses. Set ac.control_variate to false to solve every year by AC.",
    "Os índices são os da rede CA, mas os anos armazenados, sua distribuição e as interrupções são os do modelo CC com "
    "perdas. Defina ac.control_variate como false para resolver todos os anos em CA.",
)
WITHOUT_DURATIONS = (*BY_LOAD_MODEL, "one_step")


def is_biased(study: CompositeStudy, model: str) -> bool:
    return model in _BIASED or (model == "m3_by_area" and study.network_model != "single_node")


def about_methods(study: CompositeStudy) -> list[Text]:
    methods, meshed, simulation = set(study.methods), study.network_model != "single_node", study.simulation
    by_states = bool(methods - {*EXACT, "sequential"})
    notes = [_BIASED.get(model, _M3_BY_AREA) for model in study.load_model if is_biased(study, model)]
    notes += [_CORRELATED] * bool(study.load and study.load.full_correlation)
    notes += [_NO_NETWORK] * (meshed and "convolution" in methods)
    if (ac := study.network_model == "ac") and study.ac.control_variate:
        notes += [_DC_YEARS] * ("sequential" in methods)
    idle = {
        "simulation.years": any(simulation.counts("years")) and "sequential" not in methods,
        "simulation.samples": any(simulation.counts("samples")) and not by_states,
        "control_variate": "control_variate" in study.variance_reduction and not (by_states and meshed),
        "importance_sampling": "importance_sampling" in study.variance_reduction and not (by_states or ac),
        "laws": study.laws != Laws() and methods.isdisjoint(("sequential", "pseudo_sequential")),
        "ac": study.ac != AcKeys() and not ac,
        "out_of_service.branches": bool(study.out_of_service.branches) and not meshed,
    }
    return notes + [_IDLE.format(key) for key, unused in idle.items() if unused]


def _outage_can_cure(system: System, load: Load) -> bool:
    """Whether, at some step, the intact network sheds less on the ratings that any outage would give it."""
    ratings, points = system.branches.ratings, step_chain(load).points
    if not (ratings[1] > ratings[0]).any():
        return False
    raised = replace(system, branches=replace(system.branches, ratings=ratings[[1, 1]]))
    whole, every = np.zeros((1, len(system.components)), np.uint8), np.arange(len(points.factors))
    try:
        normal = dc_network(system)(points)(whole, 0 * every, every)
        eased = dc_network(raised)(points)(whole, 0 * normal.failed, normal.failed)
    except np.linalg.LinAlgError:  # the run says why
        return False
    return bool(normal.shed.sum() - eased.shed.sum() > LEAST_SHED_MW * max(normal.failed.size, 1))


def about_data(study: CompositeStudy, system: System, load: Load) -> list[Text]:
    installed, cost = system.units.capacity[:, 0], system.buses.cost
    supply = installed[system.units.series < 0].sum()
    for series, shares in enumerate(load.availability.T):
        supply = supply + shares * installed[system.units.series == series].sum()
    notes = [_SHORT.format(short)] if (short := float((load.total_mw - supply).max())) > 1e-6 else []
    by_rates = study.network_model != "single_node" and {"enumeration", "non_sequential"} & set(study.methods)
    if by_rates and _outage_can_cure(system, load):
        notes.append(_CURED_BY_OUTAGES)
    if "convolution" in study.methods and (step := tabulable(system)[1]):
        notes.append(_ROUNDED.format(step))
    if cost and cost.duration_h.size > 1 and set(study.methods) & set(WITHOUT_DURATIONS):
        notes.append(_NO_PRICE)
    if (share := 100 * load.loss_mw / load.peaks.sum()) > 15:
        notes.append(_LARGE_LOSS.format(round(share)))
    return notes
