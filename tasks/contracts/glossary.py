"""The results of a contract. Their unit follows its currency."""

from gridrisk.tasks.indices import Index
from gridrisk.tasks.text import Text

_MONEY = "money"
_BONUS, _PENALTY, _BALANCE = Text("Bonus", "Bônus"), Text("Penalty", "Penalidade"), Text("Balance", "Saldo")

# For each index, and for the three together. In the meaning, {} names which.
_OF_AN_INDEX = {
    "bonus": (_BONUS, _MONEY, Text("Bonus earned in a year on {}", "Bônus recebido em um ano por {}")),
    "penalty": (_PENALTY, _MONEY, Text("Penalty paid in a year on {}", "Penalidade paga em um ano por {}")),
    "balance": (
        _BALANCE,
        _MONEY,
        Text(
            "Bonus less penalty on {}; positive favours the utility",
            "Bônus menos penalidade por {}; positivo favorece a distribuidora",
        ),
    ),
    "baseline": (
        Text("Penalty without PBR", "Penalidade sem PBR"),
        _MONEY,
        Text("Penalty on {} with no dead band and no bonus", "Penalidade por {} sem zona morta e sem bônus"),
    ),
    "offset_pct": (
        Text("Offset", "Cobertura"),
        "%",
        Text("Share of the penalty on {} that the bonus offsets", "Parte da penalidade por {} que o bônus cobre"),
    ),
    "break_even_factor": (
        Text("Break-even bonus factor", "Fator de bônus de equilíbrio"),
        "1",
        Text(
            "The bonus factor at which the expected balance on {} is 0, if no cap binds",
            "O fator de bônus que zera o saldo esperado por {}, se nenhum teto for atingido",
        ),
    ),
}


def _term(symbol: Text | str, english: str, portuguese: str) -> tuple[Text | str, str, Text]:
    return symbol, _MONEY, Text("Compensation in a year for ", "Compensação em um ano por ") + Text(english, portuguese)


_OTHERS: dict[str, tuple[Text | str, str, Text]] = {
    "compensation": (
        Text("Compensation", "Compensação"),
        _MONEY,
        Text("Credited to customers in a year", "Creditado aos clientes em um ano"),
    ),
    "compensation_per_customer": (
        Text("Per customer", "Por cliente"),
        _MONEY,
        Text("Compensation per customer in a year", "Compensação por cliente em um ano"),
    ),
    **{
        f"{index.lower()}_compensation": _term(
            Text("For ", "Por ") + index, f"the months in which {index} paid most", f"meses em que o {index} pagou mais"
        )
        for index in ("DIC", "FIC", "DMIC")
    },
    "dicri_compensation": _term("DICRI", "long interruptions on critical days", "interrupções longas em dias críticos"),
    "dise_compensation": _term(
        "DISE", "long interruptions in emergencies", "interrupções longas em situações de emergência"
    ),
    "period_compensation": _term(
        Text("Longer periods", "Períodos maiores"), "quarterly and yearly limits", "limites trimestrais e anuais"
    ),
    "p_loss": (
        Text("Probability of loss", "Probabilidade de perda"),
        "1",
        Text(
            "Probability that the utility pays more than it earns in a year",
            "Probabilidade de a distribuidora pagar mais do que recebe em um ano",
        ),
    ),
    "p_cap": (
        Text("Probability of a cap", "Probabilidade de teto"),
        "1",
        Text(
            "Probability that a cap limits some payment in a year",
            "Probabilidade de um teto limitar algum pagamento em um ano",
        ),
    ),
    "saidi": (
        Text("DEC assessed", "DEC apurado"),
        "h/yr",
        Text(
            "A set's SAIDI as the rule counts it, over its LV and MV customers",
            "O DEC de um conjunto após os expurgos, sobre seus clientes de BT e MT",
        ),
    ),
    "saifi": (
        Text("FEC assessed", "FEC apurado"),
        "1/yr",
        Text(
            "A set's SAIFI as the rule counts it, over its LV and MV customers",
            "O FEC de um conjunto após os expurgos, sobre seus clientes de BT e MT",
        ),
    ),
    **{
        name: (
            Text("P({} over limit)", "P({} acima do limite)").format(which),
            "1",
            Text(
                "Probability that a set's {} breaches its yearly limit",
                "Probabilidade de o {} de um conjunto violar seu limite anual",
            ).format(which),
        )
        for name, which in (
            ("p_dec_breach", "DEC"),
            ("p_fec_breach", "FEC"),
            ("p_breach", Text("DEC or FEC", "DEC ou FEC")),
        )
    },
    "q_pct": (
        "Q",
        "%",
        Text("Component Q of the X factor; negative is a reward", "Componente Q do Fator X; negativo é prêmio"),
    ),
    "revenue_change": (
        Text("Revenue change by Q", "Variação de receita por Q"),
        _MONEY,
        Text(
            "Minus Q times Parcela B; it is not part of the compensation",
            "Menos Q vezes a Parcela B; não faz parte da compensação",
        ),
    ),
}


def index(name: str, money: str) -> Index:
    head, _, tail = name.partition("_")
    if name in _OTHERS:
        symbol, unit, meaning = _OTHERS[name]
    elif name in _OF_AN_INDEX:
        symbol, unit, meaning = _OF_AN_INDEX[name]
        meaning = meaning.format(Text("FIC, DIC and DMIC together", "FIC, DIC e DMIC somados"))
    else:
        symbol, unit, meaning = _OF_AN_INDEX[tail]
        symbol, meaning = symbol + f", {head.upper()}", meaning.format(head.upper())
    return Index(name, symbol, f"{money}/yr" if unit == _MONEY else unit, meaning)


def at_risk(level: float, money: str) -> tuple[Index, Index]:
    """VaR and CVaR."""
    percent = round(100 * level, 8)
    var = Text(
        "The yearly net loss that is not exceeded in {} % of the years; negative is a gain",
        "A perda líquida anual que não é excedida em {} % dos anos; negativa é ganho",
    )
    cvar = Text("The mean net loss in the worst {} % of the years", "A perda líquida média nos piores {} % dos anos")
    return (
        Index(f"var_{percent:.10g}", Text("VaR {} %", "VaR {} %").format(percent), f"{money}/yr", var.format(percent)),
        Index(
            f"cvar_{percent:.10g}",
            Text("CVaR {} %", "CVaR {} %").format(percent),
            f"{money}/yr",
            cvar.format(100 - percent),
        ),
    )
