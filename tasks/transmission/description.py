"""A transmission study in words and tables: what `check` prints and the report's assumptions."""

import numpy as np

from gridrisk.reliability_core.transmission import times
from gridrisk.reliability_core.transmission.assets import Tariff
from gridrisk.tasks.report.document import Chart, Field, Phrase, Section, Table, heading, numbers
from gridrisk.tasks.rule_sets import STATUS, RuleSet
from gridrisk.tasks.text import Text, figure_text
from gridrisk.tasks.transmission import glossary as g
from gridrisk.tasks.transmission.exhibits import asset_fields
from gridrisk.tasks.transmission.inputs import Portfolio, TransmissionInputs
from gridrisk.tasks.transmission.rule_today import Values

_KEY, _VALUE = Text("Key", "Chave"), Text("Value", "Valor")
_BASES = {"family": Text(" (family)", " (família)"), "portfolio": Text(" (portfolio)", " (conjunto)")}
_KINDS = {
    "line": Text("line", "linha"),
    "transformer": Text("transformer", "transformador"),
    "general_module": Text("general module", "módulo geral"),
    "reactor": Text("reactor", "reator"),
    "static_compensator": Text("static compensator", "compensador estático"),
    "series_capacitor": Text("series capacitor", "capacitor série"),
    "shunt_capacitor": Text("shunt capacitor", "banco de capacitores"),
    "synchronous_condenser": Text("synchronous condenser", "compensador síncrono"),
    "insulated_cable": Text("insulated cable", "cabo isolado"),
    "dc_line": Text("DC line", "linha CC"),
}
_MODEL = Text(
    "Assets fail independently of each other, with no trend, weather or season. Scheduled hours are the same every "
    "year and do not change the failures.",
    "Os ativos falham de forma independente, sem tendência, clima ou sazonalidade. As horas programadas são as "
    "mesmas todo ano e não alteram as falhas.",
)
_EVEN = Text(
    "Scheduled hours are spread evenly over the months and count as preventive maintenance, of which each year has "
    "an equal part of the free hours.",
    "As horas programadas se distribuem igualmente pelos meses e contam como manutenção preventiva, cabendo a cada "
    "ano uma parte igual da franquia.",
)
_CONCESSION = Text(
    "A concession's revenue is that of its functions listed here: leaving some out lowers its 12-month cap.",
    "A receita de uma concessão é a de suas funções listadas aqui: omitir algumas reduz seu limite de 12 meses.",
)


def _tariff_table(tariff: Tariff) -> Table:
    meanings = {
        "kf": Text("Factor on a forced outage", "Fator de um desligamento forçado"),
        "full_rate_min": Text("Minutes for which it holds", "Minutos em que ele vale"),
        "k_tail": Text("Factor after them", "Fator depois deles"),
        "kp": Text("Factor on scheduled hours", "Fator das horas programadas"),
        "min_duration_min": Text("Shorter outages are ignored", "Desligamentos mais curtos são ignorados"),
        "allowance": Text(
            "Outages in 12 months before the floor applies", "Desligamentos em 12 meses antes de valer o piso"
        ),
        "floor_min": Text("Least minutes charged past the allowance", "Mínimo de minutos cobrados além da franquia"),
    }
    values = numbers(_VALUE, np.array([getattr(tariff, key) for key in meanings], float))
    return Table(
        Text("Rule", "Regra"),
        [Field(_KEY, list(meanings)), values, Field(Text("Meaning", "Significado"), list(meanings.values()))],
    )


def _rule_set_table(rules: RuleSet[Values]) -> Table:
    words = {True: Text("yes", "sim"), False: Text("no", "não")}
    entries = [entry for entry in rules.entries if entry.value != {}]
    fields = [Field(_KEY, [entry.key for entry in entries])]
    fields.append(
        Field(_VALUE, [words[e.value] if isinstance(e.value, bool) else figure_text(e.value) for e in entries])
    )
    fields.append(Field(Text("Status", "Situação"), [STATUS[entry.status] for entry in entries]))
    return Table(Text("Rule", "Regra"), [*fields, Field(Text("Source", "Fonte"), [entry.source for entry in entries])])


def laws_table(portfolio: Portfolio) -> Table:
    assets, share = portfolio.assets, portfolio.assets.short_fraction
    fields = [*asset_fields(portfolio), numbers(Text("Short (%)", "Curtos (%)"), 100 * share)]
    means = (
        Text("Mean up time (h)", "Tempo médio em serviço (h)"),
        Text("Mean short (min)", "Curto médio (min)"),
        Text("Mean long (min)", "Longo médio (min)"),
    )
    for variable, used in enumerate((share >= 0, share > 0, share < 1)):
        laws = assets.laws[:, variable]
        bases = portfolio.fitted.bases[:, variable] if portfolio.fitted else [""] * share.size
        names = [
            g.LAW_NAMES[times.NAMES[int(law[0])]] + _BASES.get(basis, "")
            for law, basis in zip(laws, bases, strict=True)
        ]
        fields.append(numbers(means[variable], np.where(used, times.mean(laws), np.nan)))
        fields.append(Field(Text("Law", "Lei"), [name if ok else "" for name, ok in zip(names, used, strict=True)]))
    return Table(
        Text("Laws of the assets", "Leis dos ativos"),
        [*fields, numbers(Text("Scheduled (h/yr)", "Programado (h/ano)"), assets.scheduled_h)],
    )


def _census(portfolio: Portfolio) -> Table:
    assets = portfolio.assets
    kinds, member = np.unique(portfolio.labels.get("kind", np.full(assets.ids.size, "")), return_inverse=True)
    columns = {Text("Assets", "Ativos"): np.ones(member.size), heading(g.REVENUE): assets.revenue}
    columns |= {heading(g.OUTAGES): assets.outages_per_year, heading(g.OUTAGE_HOURS): assets.outage_hours}
    rows = slice(-1, None) if kinds.size == 1 else slice(None)
    fields = [numbers(header, np.append(np.bincount(member, v), v.sum())[rows]) for header, v in columns.items()]
    return Table(
        Text("Portfolio", "Conjunto de ativos"),
        [
            Field(Text("Kind", "Tipo"), [*(_KINDS.get(kind, kind) for kind in kinds), Text("All", "Todos")][rows]),
            *fields,
        ],
    )


def describe(inputs: TransmissionInputs) -> Section:
    portfolio, claims = inputs.portfolio, inputs.claims
    paragraphs: list[Phrase] = []
    exhibits: list[Table | Chart] = []
    if portfolio:
        paragraphs += [_MODEL, *[_EVEN] * bool(portfolio.regime and portfolio.assets.scheduled_h.any())]
        exhibits.append(_census(portfolio))
    if claims:
        text = Text(
            "{} [event|events] of {} [function|functions] [0:is|are] settled, up to {}.",
            "[É apurado|São apurados] {} [evento|eventos] de {} [função|funções], até {}.",
        )
        paragraphs.append(text.format(claims.rows.size, claims.functions.ids.size, str(claims.last_month)))
    if inputs.rules:
        paragraphs.append(_CONCESSION)
        exhibits.append(_rule_set_table(inputs.rules))
    elif portfolio:
        exhibits.append(_tariff_table(portfolio.tariff))
    return Section(Text("Assumptions", "Premissas"), paragraphs, exhibits)
