"""The indices of a distribution study, under the names that each language's trade uses."""

from functools import lru_cache

from gridrisk.reliability_core.distribution.statistics import Tail
from gridrisk.tasks.distribution.study import Risk
from gridrisk.tasks.indices import Index
from gridrisk.tasks.text import Text


def _index(name: str, symbol: Text | str, unit: str, english: str, portuguese: str) -> Index:
    return Index(name, symbol, unit, Text(english, portuguese))


FIC = _index(
    "fic",
    "FIC",
    "1/yr",
    "Interruptions of a load point in a year",
    "Interrupções de um ponto de carga em um ano",
)
DIC = _index(
    "dic",
    "DIC",
    "h/yr",
    "Hours that a load point is without supply in a year",
    "Horas em que um ponto de carga fica sem energia em um ano",
)
DMIC = _index(
    "dmic",
    "DMIC",
    "h",
    "A load point's longest interruption in a year; 0 if it has none",
    "A interrupção mais longa de um ponto de carga em um ano; 0 se não houver",
)
R = _index(
    "r",
    "r",
    "h",
    "Mean duration of an interruption: DIC over FIC",
    "Duração média de uma interrupção: DIC dividido por FIC",
)
SAIFI = _index(
    "saifi",
    Text("SAIFI", "FEC"),
    "1/yr",
    "Interruptions per customer in a year (FEC in Brazil)",
    "Frequência equivalente de interrupção: interrupções por cliente em um ano (SAIFI)",
)
SAIDI = _index(
    "saidi",
    Text("SAIDI", "DEC"),
    "h/yr",
    "Hours without supply per customer in a year (DEC in Brazil)",
    "Duração equivalente de interrupção: horas sem energia por cliente em um ano (SAIDI)",
)
CAIDI = _index(
    "caidi",
    "CAIDI",
    "h",
    "Mean duration of a customer's interruption: SAIDI over SAIFI",
    "Duração média da interrupção de um cliente: DEC dividido por FEC",
)
ASAI = _index(
    "asai",
    "ASAI",
    "1",
    "Share of the time that a customer has supply",
    "Fração do tempo em que um cliente tem energia",
)
ASUI = _index(
    "asui",
    "ASUI",
    "1",
    "Share of the time that a customer has none",
    "Fração do tempo em que um cliente fica sem energia",
)
ENS = _index("ens", "ENS", "kWh/yr", "Energy not supplied in a year", "Energia não suprida em um ano")
AENS = _index("aens", "AENS", "kWh/customer/yr", "Energy not supplied per customer", "Energia não suprida por cliente")
MAIFI = _index(
    "maifi",
    "MAIFI",
    "1/yr",
    "Momentary interruptions per customer, including those under the minimum duration",
    "Interrupções momentâneas por cliente, inclusive as abaixo da duração mínima",
)
LOLC = _index(
    "lolc",
    "LOLC",
    "USD/yr",
    "Cost of interruptions to customers, priced at each load point's mean duration",
    "Custo das interrupções para os clientes, calculado na duração média de cada ponto de carga",
)
LOLC_BY_EVENT = _index(
    "lolc_by_event",
    Text("LOLC by event", "LOLC por evento"),
    "USD/yr",
    "The same cost with each interruption priced at its own duration",
    "O mesmo custo, com cada interrupção calculada na sua própria duração",
)
YEARLY = {index.name: index for index in (FIC, DIC, DMIC, SAIFI, SAIDI, ENS)}


def _tag(value: float) -> str:
    return f"{value:.12g}"


def share(of: Index) -> Index:
    meaning = Text("An element's part in the system's {}", "A parcela de um elemento no {} do sistema")
    return Index(
        f"{of.name}_share_pct",
        Text("Share of {}", "Parcela de {}").format(of.symbol),
        "%",
        meaning.format(of.symbol),
    )


def rank(of: Index) -> Index:
    meaning = Text(
        "An element's place by its part in {}, from 1",
        "A posição de um elemento pela parcela de {}, a partir de 1",
    )
    return Index(
        f"{of.name}_rank",
        Text("Rank by {}", "Posição por {}").format(of.symbol),
        "1",
        meaning.format(of.symbol),
    )


def quantile(of: Index, level: float) -> Index:
    percent = round(100 * level, 10)
    meaning = Text("The {} that is not exceeded in {} % of years", "O valor de {} que não é superado em {} % dos anos")
    symbol = Text("{} P{}", "{} P{}").format(of.symbol, percent)
    return Index(f"{of.name}_q{_tag(percent)}", symbol, of.unit, meaning.format(of.symbol, percent))


@lru_cache(maxsize=256)  # asked for again by each of a utility's networks
def exceedance(of: Index, limit: float) -> Index:
    meaning = Text("Probability that a year's {} is above {}", "Probabilidade de {} de um ano superar {}")
    symbol = Text("P({} > {})", "P({} > {})").format(of.symbol, limit)
    return Index(f"p_{of.name}_gt_{_tag(limit)}", symbol, "1", meaning.format(of.symbol, limit))


@lru_cache(maxsize=256)
def _at(name: str, symbol: Text, unit: str, meaning: Text, limit: float) -> Index:
    return Index(name.format(_tag(limit)), symbol.format(limit), unit, meaning.format(limit))


def duration_risk(limit: float) -> Index:
    meaning = Text(
        "Probability that one interruption lasts more than {} h",
        "Probabilidade de uma interrupção durar mais de {} h",
    )
    return _at("risk_{}h", Text("Risk > {} h", "Risco > {} h"), "1", meaning, limit)


def long_interruptions(limit: float) -> Index:
    meaning = Text("Interruptions longer than {} h in a year", "Interrupções de mais de {} h em um ano")
    return _at("fic_over_{}h", Text("FIC > {} h", "FIC > {} h"), "1/yr", meaning, limit)


def excess_hours(limit: float) -> Index:
    meaning = Text(
        "Hours in a year by which interruptions outlast {} h",
        "Horas em um ano em que as interrupções passam de {} h",
    )
    return _at("excess_over_{}h", Text("Excess > {} h", "Excesso > {} h"), "h/yr", meaning, limit)


def duration_density(limit: float) -> Index:
    meaning = Text(
        "Probability density of an interruption's duration at {} h",
        "Densidade de probabilidade da duração em {} h",
    )
    return _at("density_{}h", Text("Density at {} h", "Densidade em {} h"), "1/h", meaning, limit)


def customer_shares(risk: Risk) -> dict[Index, Tail]:
    """CEMI and CELID: shares of a group's customers, or the probability for one load point."""
    cemi = Text(
        "Share of customers with more than {} [interruption|interruptions] in a year",
        "Fração dos clientes com mais de {} [interrupção|interrupções] em um ano",
    )
    total = Text(
        "Share of customers without supply for {} h or more in a year",
        "Fração dos clientes sem energia por {} h ou mais em um ano",
    )
    single = Text(
        "Share of customers with one interruption of {} h or more in a year",
        "Fração dos clientes com uma interrupção de {} h ou mais em um ano",
    )
    return {
        _at(name, Text(symbol, symbol), "1", meaning, limit): Tail(of, limit, inclusive=of != "fic")
        for name, symbol, meaning, of, limits in (
            ("cemi_{}", "CEMI {}", cemi, "fic", risk.cemi),
            ("celid_t_{}h", "CELID-t {} h", total, "dic", risk.celid_total_h),
            ("celid_s_{}h", "CELID-s {} h", single, "dmic", risk.celid_single_h),
        )
        for limit in limits
    }


def exceedances(risk: Risk) -> dict[Index, Tail]:
    """Those asked for, and DMIC over each duration limit, which the analytical method also gives."""
    limits = [(name, limit) for name in YEARLY for limit in getattr(risk.exceedance, name)]
    limits += [("dmic", limit) for limit in risk.duration_h]
    return {exceedance(YEARLY[name], limit): Tail(name, limit) for name, limit in limits}
