"""The indices and recurring words of a transmission study, as each language's trade has them."""

from collections.abc import Sequence
from dataclasses import replace

from gridrisk.tasks.indices import Index
from gridrisk.tasks.text import Text

MONEY, SIGMA = "BRL/yr", "\N{GREEK SMALL LETTER SIGMA}"
ASSET, CASE, FAMILY = Text("Asset", "Ativo"), Text("Case", "Caso"), Text("Family", "Família")
NAME, YEARS, FUNCTION = Text("Name", "Nome"), Text("years", "anos"), Text("Function", "Função")
METHODS = {"analytical": Text("analytical", "analítico"), "monte_carlo": Text("simulated", "simulado")}
VARIABLE_NAMES = (
    Text("times to failure", "tempos até a falha"),
    Text("short outages", "desligamentos curtos"),
    Text("long outages", "desligamentos longos"),
)
LAW_NAMES = {
    "weibull": Text("Weibull", "Weibull"),
    "lognormal": Text("lognormal", "lognormal"),
    "exponential": Text("exponential", "exponencial"),
}


def joined(texts: Sequence[Text], most: int = 8) -> Text:
    more = f" (+{len(texts) - most})" * (len(texts) > most)
    return Text(", ".join(t.en for t in texts[:most]), ", ".join(t.pt for t in texts[:most])) + more


def in_percent(index: Index) -> Index:
    meaning = index.meaning + Text(", in percent of the revenue", ", em porcentagem da receita")
    return replace(index, name=f"{index.name}_pct", unit="%", meaning=meaning)


def before_caps(index: Index) -> Index:
    symbol = Text("", "") + index.symbol + Text(" before caps", " antes dos limites")
    meaning = index.meaning + Text(
        ", before the caps and any yearly free hours of forced outage",
        ", antes dos limites e de eventual franquia anual de horas forçadas",
    )
    return Index(f"uncapped_{index.name}", symbol, index.unit, meaning)


def by_lognormal(index: Index) -> Index:
    meaning = index.meaning + Text(", by the lognormal summary", ", pela aproximação lognormal")
    return replace(index, name=f"lognormal_{index.name}", meaning=meaning)


def value_at_risk(level: float) -> Index:
    meaning = Text("The penalty that {} % of years do not exceed", "A parcela variável não superada em {} % dos anos")
    symbol = Text("VaR {}", "VaR {}").format(100 * level)
    return Index(f"var_{100 * level:.12g}", symbol, MONEY, meaning.format(100 * level))


def conditional_value_at_risk(level: float) -> Index:
    meaning = Text("The mean penalty of the worst {} % of years", "A parcela variável média dos {} % piores anos")
    symbol = Text("CVaR {}", "CVaR {}").format(100 * level)
    return Index(f"cvar_{100 * level:.12g}", symbol, MONEY, meaning.format(100 * (1 - level)))


PENALTY = Index(
    "penalty",
    Text("Penalty", "Parcela variável"),
    MONEY,
    Text("Mean revenue lost in a year", "Receita média perdida em um ano"),
)
PENALTY_PCT = in_percent(PENALTY)
REVENUE = Index("revenue", Text("Revenue", "Receita"), MONEY, Text("Regulated revenue", "Receita anual permitida"))
NET_REVENUE = Index(
    "net_revenue",
    Text("Net revenue", "Receita líquida"),
    MONEY,
    Text("Revenue less the mean penalty", "Receita menos a parcela variável média"),
)
FORCED = Index(
    "forced_penalty",
    Text("Forced", "Forçados"),
    MONEY,
    Text("Charged for forced outages, before any cap", "Cobrado por desligamentos forçados, antes de qualquer limite"),
)
SCHEDULED = Index(
    "scheduled_penalty",
    Text("Scheduled", "Programados"),
    MONEY,
    Text(
        "Charged for scheduled outages and restrictions, before any cap",
        "Cobrado por desligamentos programados e restrições, antes de qualquer limite",
    ),
)
OUTAGES = Index(
    "outages",
    Text("Outages", "Desligamentos"),
    "1/yr",
    Text("Forced outages in a year, however brief", "Desligamentos forçados em um ano, por mais breves que sejam"),
)
OUTAGE_HOURS = Index(
    "outage_hours",
    Text("Time out", "Tempo fora"),
    "h/yr",
    Text("Hours of forced outage in a year", "Horas de desligamento forçado em um ano"),
)
SHARE = Index(
    "share_pct",
    Text("Share", "Participação"),
    "%",
    Text("Part of the portfolio's mean penalty", "Parte da parcela variável média do conjunto"),
)
CUMULATIVE = Index(
    "cumulative_share_pct",
    Text("Cumulative", "Acumulada"),
    "%",
    Text("The share of an asset and of all ranked above it", "A participação de um ativo e de todos acima dele"),
)
RANK = Index(
    "rank",
    Text("Rank", "Posição"),
    "1",
    Text(
        "1 for the asset that loses most, or for an asset's cheapest alternative",
        "1 para o ativo que mais perde, ou para a alternativa mais barata de um ativo",
    ),
)
SD = Index(
    "sd",
    Text("Standard deviation", "Desvio-padrão"),
    MONEY,
    Text("Spread of the penalty from year to year", "Dispersão da parcela variável de ano para ano"),
)
MEDIAN = Index(
    "median",
    Text("Median", "Mediana"),
    MONEY,
    Text("The penalty that half the years do not exceed", "A parcela variável não superada em metade dos anos"),
)
MINIMUM = Index(
    "minimum",
    Text("Best year", "Melhor ano"),
    MONEY,
    Text(
        "The least penalty of this sample of years; no estimate, so no error",
        "A menor parcela variável desta amostra de anos; não é estimativa e não tem erro",
    ),
)
MAXIMUM = Index(
    "maximum",
    Text("Worst year", "Pior ano"),
    MONEY,
    Text(
        "The greatest penalty of this sample of years, which grows with its size",
        "A maior parcela variável desta amostra de anos, que cresce com seu tamanho",
    ),
)
LOG_MEAN = Index(
    "log_mean",
    "μ",
    "1",
    Text("Mean of the logarithm of the penalty in percent", "Média do logaritmo da parcela variável em porcentagem"),
)
LOG_SD = Index("log_sd", SIGMA, "1", Text("Standard deviation of that logarithm", "Desvio-padrão desse logaritmo"))
KS = Index(
    "lognormal_ks",
    Text("KS distance", "Distância KS"),
    "1",
    Text(
        "The widest gap between the lognormal and the simulated probabilities",
        "A maior distância entre as probabilidades lognormal e simulada",
    ),
)
EXCEEDANCE = Index(
    "exceedance",
    Text("Probability", "Probabilidade"),
    "1",
    Text(
        "Probability that a year's penalty is above the threshold",
        "Probabilidade de a parcela variável de um ano superar o limiar",
    ),
)
RETURN_PERIOD = Index(
    "return_period",
    Text("Return period", "Período de retorno"),
    "yr",
    Text("One over that probability", "O inverso dessa probabilidade"),
)
STOP_LOSS = Index(
    "stop_loss_premium",
    Text("Premium, excess only", "Prêmio, só o excedente"),
    MONEY,
    Text(
        "Fair price of a cover that pays the penalty's excess over the threshold",
        "Preço justo de um seguro que paga o que exceder o limiar",
    ),
)
WHOLE = Index(
    "whole_premium",
    Text("Premium, whole penalty", "Prêmio, parcela inteira"),
    MONEY,
    Text(
        "Fair price of a cover that refunds all the penalty of a year above the threshold",
        "Preço justo de um seguro que devolve toda a parcela variável de um ano acima do limiar",
    ),
)
TOTALS = {
    "gross": Index(
        "gross_penalty", Text("Gross", "Bruto"), MONEY, Text("Charged before the caps", "Apurado antes dos limites")
    ),
    "written_off": Index(
        "written_off_penalty",
        Text("Written off", "Cancelado"),
        MONEY,
        Text("Cut by a 12-month cap, and never paid", "Cortado por um limite de 12 meses, e nunca pago"),
    ),
    "suspended": Index(
        "suspended_revenue",
        Text("Suspended", "Suspenso"),
        MONEY,
        Text("Payment suspended, which is part of the penalty", "Pagamento suspenso, incluído na parcela variável"),
    ),
}
ABOVE_STANDARD = Index(
    "above_standard",
    Text("Above the standard", "Acima do padrão"),
    "1",
    Text(
        "Probability that 12 months have more outages than the frequency standard",
        "Probabilidade de 12 meses terem mais desligamentos que o padrão de frequência",
    ),
)
COST = Index(
    "maintenance_cost",
    Text("Maintenance", "Manutenção"),
    MONEY,
    Text("An alternative's cost, as given", "O custo informado de uma alternativa"),
)
TOTAL_COST = Index(
    "total_cost",
    Text("Total", "Total"),
    MONEY,
    Text(
        "Maintenance plus the expected charges, before any cap",
        "Manutenção mais as cobranças esperadas, antes de qualquer limite",
    ),
)
SAVING = Index(
    "saving",
    Text("Saving", "Economia"),
    MONEY,
    Text("The current total cost less the alternative's", "O custo total atual menos o da alternativa"),
)
PENALTY_SD = Index(
    "penalty_sd",
    Text("Uncertainty", "Incerteza"),
    MONEY,
    Text(
        "Standard deviation of the expected penalty, before any cap, over resampled logs",
        "Desvio-padrão da parcela variável esperada, antes de qualquer limite, entre históricos reamostrados",
    ),
)
PENALTY_LOW = Index(
    "penalty_low",
    Text("Low, 5 %", "Baixa, 5 %"),
    MONEY,
    Text("The lower end of its 90 % interval", "O extremo inferior de seu intervalo de 90 %"),
)
PENALTY_HIGH = Index(
    "penalty_high",
    Text("High, 95 %", "Alta, 95 %"),
    MONEY,
    Text("The upper end of its 90 % interval", "O extremo superior de seu intervalo de 90 %"),
)
