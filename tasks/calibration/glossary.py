"""The indices of a calibration study, and the names of its methods."""

from gridrisk.tasks.indices import Index
from gridrisk.tasks.text import Text

FEEDER, LOAD_POINT = Text("Feeder", "Alimentador"), Text("Load point", "Ponto de carga")
FACTOR = Text("Factor on the rates", "Fator das taxas")
METHODS = {
    "moments": Text("Moments", "Momentos"),
    "zones": Text("Zones", "Zonas"),
    "sensitivity": Text("Sensitivity", "Sensibilidade"),
    "evolution_strategy": Text("Published walk", "Passeio publicado"),
    "self_adaptive": Text("Self-adaptive search", "Busca autoadaptativa"),
}
BANDS = (Text("below the mean", "abaixo da média"), Text("transition", "transição"), Text("positive", "positivo"))
PARAMETERS = {
    "rate": Text("failure rate", "taxa de falha"),
    "momentary": Text("momentary rate", "taxa momentânea"),
    "repair": Text("repair time", "tempo de reparo"),
    "switching": Text("switching time", "tempo de manobra"),
}
INDEX_NAMES = {"fic": "FEC", "dic": "DEC", "maifi": "MAIFI"}
_INDEX_KEYS = {"fic": "saifi", "dic": "saidi", "maifi": "maifi"}


def _ratio(name: str, symbol: Text | str, en: str, pt: str) -> Index:
    return Index(name, symbol, "1", Text(en, pt))


def _prefixed(index: Index, prefix: str, of: Text | str) -> Index:
    return Index(f"{prefix}_{index.name}", Text("{}, {}", "{}, {}").format(index.symbol, of), index.unit, index.meaning)


FEC = Index("saifi", "FEC", "1/yr", Text("Interruptions per customer and year.", "Interrupções por cliente e ano."))
DEC = Index(
    "saidi", "DEC", "h/yr", Text("Hours without supply per customer and year.", "Horas sem energia por cliente e ano.")
)
SAMPLE_SIZE = _ratio("sample_size", "N", "Periods observed.", "Períodos observados.")
CLASS_WIDTH = _ratio(
    "class_width",
    Text("Class width", "Largura de classe"),
    "In the unit of the index tested.",
    "Na unidade do índice testado.",
)
MEAN_ERROR = _ratio(
    "mean_error", "μ", "Mean error of the database's own records.", "Erro médio das amostras do próprio banco de dados."
)
THRESHOLD = _ratio(
    "threshold", "T", "The error above which the test is positive.", "O erro acima do qual o teste é positivo."
)
COVERAGE = _ratio(
    "coverage",
    "P(E ≤ T)",
    "Share of the database's own records within T.",
    "Parcela das amostras do próprio banco até T.",
)
SAMPLE_ERROR = _ratio(
    "sample_error",
    "E",
    "Distance of the observed record from the database's law, from 0 to 2.",
    "Distância do histórico à distribuição do banco de dados, de 0 a 2.",
)
BAND = _ratio(
    "band",
    Text("Band", "Faixa"),
    "0: E ≤ μ. 1: transition, up to T. 2: positive.",
    "0: E ≤ μ. 1: transição, até T. 2: positivo.",
)
DETECTED = _ratio(
    "detected",
    Text("Positive", "Positivo"),
    "1 if the method's test rejects the database.",
    "1 se o teste do método rejeita o banco de dados.",
)
P_VALUE = _ratio(
    "p_value",
    "p",
    "Chance of a mean as far off, if the database is right.",
    "Chance de uma média tão afastada, se o banco de dados estiver certo.",
)
P_ADJUSTED = _ratio(
    "p_adjusted", "p (Holm)", "The same, corrected across the feeders.", "A mesma, corrigida entre os alimentadores."
)
DISPERSION = _ratio(
    "dispersion",
    Text("Dispersion", "Dispersão"),
    "Variance of the observed FEC over the fitted model's.",
    "Variância do FEC observado sobre a do modelo ajustado.",
)
ACCEPTED_LOW = _ratio(
    "accepted_low",
    Text("Accepted from", "Aceito de"),
    "Least swept factor that tests negative.",
    "Menor fator varrido com teste negativo.",
)
ACCEPTED_HIGH = _ratio(
    "accepted_high",
    Text("Accepted to", "Aceito até"),
    "Greatest swept factor that tests negative.",
    "Maior fator varrido com teste negativo.",
)
ITERATIONS = _ratio(
    "iterations", Text("Steps", "Passos"), "Iterations or generations of the search.", "Iterações ou gerações da busca."
)
CONVERGED = _ratio(
    "converged",
    Text("Runs converged", "Execuções convergidas"),
    "Share of the runs that found a factor.",
    "Parcela das execuções que acharam um fator.",
)
EVIDENCE = _ratio(
    "evidence",
    Text("Evidence (faults)", "Evidência (falhas)"),
    "The zone's own record is worth this many counted faults.",
    "O histórico da própria zona vale este número de falhas contadas.",
)
MEAN_TEST = _ratio(
    "mean_test",
    Text("Mean test positive", "Teste da média positivo"),
    "Share of records, before the correction across feeders.",
    "Parcela das amostras, antes da correção entre alimentadores.",
)
SHARES = {
    name: _ratio(
        f"share_{name}",
        band,
        "Share of the synthetic records in this band.",
        "Parcela das amostras sintéticas nesta faixa.",
    )
    for name, band in zip(("below_mean", "transition", "positive"), BANDS, strict=True)
}
_FACTOR_SYMBOLS = {
    "rate": Text("Rate factor", "Fator de taxa"),
    "momentary": Text("Momentary factor", "Fator momentâneo"),
    "repair": Text("Repair factor", "Fator de reparo"),
}


def factor(name: str) -> Index:
    meaning = Text("Multiplies the {} of the adjustable elements.", "Multiplica, nos elementos ajustáveis: {}.")
    return Index(f"{name}_factor", _FACTOR_SYMBOLS[name], "1", meaning.format(PARAMETERS[name]))


def interval(name: str) -> tuple[Index, Index]:
    meaning = Text(
        "An end of the factor's interval, at the study's confidence.",
        "Um extremo do intervalo do fator, na confiança do estudo.",
    )
    return Index(f"{name}_factor_low", Text("From", "De"), "1", meaning), Index(
        f"{name}_factor_high", Text("To", "Até"), "1", meaning
    )


def of_hours(index: Index, series: str) -> Index:
    """The same result, for a test on DEC or DIC."""
    return _prefixed(index, series, series.upper())


def slope(index: str, name: str) -> Index:
    meaning = Text(
        "Change in {} per unit of the factor on the {}, at the database.",
        "Variação de {} por unidade do fator, no banco de dados: {}.",
    )
    symbol = Text("∂{}/∂({})", "∂{}/∂({})").format(INDEX_NAMES[index], PARAMETERS[name])
    return Index(
        f"d_{_INDEX_KEYS[index]}_d_{name}",
        symbol,
        "h/yr" if index == "dic" else "1/yr",
        meaning.format(INDEX_NAMES[index], PARAMETERS[name]),
    )


def long_run(index: Index) -> tuple[Index, Index]:
    meaning = Text(
        "An end of the range of long-run {} that the record allows, at the study's confidence.",
        "Um extremo da faixa de {} de longo prazo que o histórico admite, na confiança do estudo.",
    ).format(index.symbol)
    low, high = (Text("{}, " + en, "{}, " + pt).format(index.symbol) for en, pt in (("from", "de"), ("to", "até")))
    return Index(f"{index.name}_low", low, index.unit, meaning), Index(f"{index.name}_high", high, index.unit, meaning)


def shape_chance(name: str) -> Index:
    meaning = Text(
        "Of simulated years with a mean {} like the observed, the share that spread it over customers as unusually.",
        "Dos anos simulados de {} médio como o observado, a parcela que o distribui de modo igualmente atípico.",
    )
    return Index(f"{name}_shape_p", f"p, {name.upper()}", "1", meaning.format(name.upper()))
