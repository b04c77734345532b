"""The indices and recurring words of a composite study, as each language's trade has them."""

from gridrisk.tasks.indices import Index
from gridrisk.tasks.text import Text

BUS, AREA, COMPONENT = Text("Bus", "Barra"), Text("Area", "Área"), Text("Component", "Componente")
METHOD, LOAD_MODEL = Text("Method", "Método"), Text("Load model", "Modelo de carga")
SCENARIO, SYSTEM = Text("Scenario", "Cenário"), Text("System", "Sistema")
COUNTED = {"samples": Text("samples", "sorteios"), "years": Text("years", "anos")}
KINDS = {"unit": Text("Unit", "Unidade"), "branch": Text("Branch", "Ramo")}
METHODS = {
    "convolution": Text("convolution", "convolução"),
    "enumeration": Text("enumeration", "enumeração"),
    "non_sequential": Text("non-sequential", "não sequencial"),
    "one_step": Text("one step ahead", "um passo à frente"),
    "pseudo_sequential": Text("pseudo-sequential", "pseudossequencial"),
    "markov_pseudo_sequential": Text("Markov pseudo-sequential", "pseudossequencial markoviano"),
    "pseudo_chronological": Text("pseudo-chronological", "pseudocronológico"),
    "sequential": Text("sequential", "sequencial"),
}
LOAD_MODELS = {
    "hourly": Text("hourly", "horário"),
    "constant": Text("constant peak", "pico constante"),
    "clustered": Text("clustered", "agrupado"),
    "m1": Text("M1", "M1"),
    "m2": Text("M2", "M2"),
    "m3": Text("M3", "M3"),
    "no_transitions": Text("no transitions", "sem transições"),
    "m1_by_area": Text("M1 by area", "M1 por área"),
    "m2_by_area": Text("M2 by area", "M2 por área"),
    "m3_by_area": Text("M3 by area", "M3 por área"),
}
NETWORKS = {
    "single_node": Text("single node", "barra única"),
    "dc": Text("DC network", "rede CC"),
    "ac": Text("AC network", "rede CA"),
}


def _index(name: str, symbol: Text | str, unit: str, en: str, pt: str) -> Index:
    return Index(name, symbol, unit, Text(en, pt))


LOLP = _index("lolp", "LOLP", "1", "Probability that some load is being shed", "Probabilidade de haver corte de carga")
LOLE = _index("lole", "LOLE", "h/yr", "Expected hours with load shed", "Número esperado de horas com corte de carga")
EPNS = _index("epns", "EPNS", "MW", "Expected power not supplied", "Potência esperada não suprida")
EENS = _index("eens", "EENS", "MWh/yr", "Expected energy not supplied", "Energia esperada não suprida")
LOLF = _index("lolf", "LOLF", "1/yr", "Expected number of interruptions", "Número esperado de interrupções")
LOLD = _index("lold", "LOLD", "h", "Mean duration of an interruption", "Duração média de uma interrupção")
MAIN, YEARLY = (LOLP, LOLE, EPNS, EENS, LOLF, LOLD), (LOLE, EENS, LOLF)
LOAD_SHARE = _index(
    "lolf_load_share_pct",
    Text("LOLF by load", "LOLF pela carga"),
    "%",
    "Share of the interruptions that a change of load or availability, and not of equipment, begins and ends",
    "Parcela das interrupções que uma variação de carga ou disponibilidade, e não de equipamento, inicia e encerra",
)
LOLE_DAYS = _index(
    "lole_days",
    Text("LOLE at daily peaks", "LOLE nos picos diários"),
    "d/yr",
    "Expected days whose peak exceeds the capacity; it is not LOLE over 24",
    "Número esperado de dias cujo pico excede a capacidade; não é a LOLE dividida por 24",
)
AVOIDABLE = _index(
    "eens_avoidable",
    Text("Avoidable EENS", "EENS evitável"),
    "MWh/yr",
    "How much less the system's EENS would be if this component never failed. These do not add up",
    "Quanto a EENS do sistema cairia se este componente nunca falhasse. Estes valores não se somam",
)
LEFT_OUT = _index(
    "probability_left_out",
    Text("Left out", "Não enumerado"),
    "1",
    "Probability of the states that the enumeration did not solve",
    "Probabilidade dos estados que a enumeração não avaliou",
)
LOLP_UPPER = _index(
    "lolp_upper",
    Text("LOLP at most", "LOLP máxima"),
    "1",
    "LOLP if every state left out fails",
    "LOLP se todo estado não enumerado falhar",
)
UNSOLVED = _index(
    "unsolved_probability",
    Text("Unsolved", "Sem solução"),
    "1",
    "Probability of the states for which the solver found no answer; the indices take them to shed all their load",
    "Probabilidade dos estados para os quais não se achou solução; os índices supõem que cortam toda a sua carga",
)
LOLP_LOWER = _index(
    "lolp_lower",
    Text("LOLP at least", "LOLP mínima"),
    "1",
    "LOLP if no unsolved state sheds any load",
    "LOLP se nenhum estado sem solução cortar carga",
)
EENS_LOWER = _index(
    "eens_lower",
    Text("EENS at least", "EENS mínima"),
    "MWh/yr",
    "EENS if no unsolved state sheds any load",
    "EENS se nenhum estado sem solução cortar carga",
)


def cost_index(currency: str) -> Index:
    meaning = "Expected cost of interruptions to customers", "Custo esperado das interrupções para os consumidores"
    return _index("lolc", "LOLC", f"{currency}/yr", *meaning)


CAUSES = {
    "losses": Text("Losses", "Perdas"),
    "voltage": Text("Voltage and reactive power", "Tensão e potência reativa"),
    "overload": Text("Overload", "Sobrecarga"),
    "unsolved": Text("Unsolved states", "Estados sem solução"),
    "total": Text("All causes", "Todas as causas"),
}


def added_by(index: Index, cause: str) -> Index:
    meaning = Text(
        "What the AC network adds to the {} of the lossless DC model",
        "O que a rede CA acrescenta à {} do modelo CC sem perdas",
    )
    return Index(
        f"{index.name}_ac_{cause}",
        Text("{}: {}", "{}: {}").format(index.symbol, CAUSES[cause]),
        index.unit,
        meaning.format(index.symbol),
    )
