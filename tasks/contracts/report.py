"""The part of a distribution report that is about money."""

from collections.abc import Sequence

import numpy as np

from gridrisk.reliability_core.contracts.compensation import Compensation
from gridrisk.reliability_core.contracts.incentives import Incentive
from gridrisk.reliability_core.estimates import Estimate, divide
from gridrisk.tasks.contracts.assessment import HEADS, PARTS, Assessment, assess
from gridrisk.tasks.contracts.cautions import cautions
from gridrisk.tasks.contracts.charts import (
    by_cost,
    loss_chart,
    month_chart,
    overlay_chart,
    owed_chart,
    payment_chart,
    sweep_chart,
)
from gridrisk.tasks.contracts.description import titled
from gridrisk.tasks.contracts.storing import REPLAYED, Annex, rule_facts
from gridrisk.tasks.distribution.description import FEEDER, LOAD_POINT, SYSTEM
from gridrisk.tasks.distribution.inputs import DistributionInputs
from gridrisk.tasks.distribution.simulation import Simulated
from gridrisk.tasks.indices import Index, Scores
from gridrisk.tasks.outputs import Part
from gridrisk.tasks.problems import listing
from gridrisk.tasks.report.document import (
    Chart,
    Field,
    Figure,
    Phrase,
    Section,
    Table,
    heading,
    numbers,
    unit_text,
)
from gridrisk.tasks.text import Text, figure_text

_CONTRACT, _INDEX = Text("Contract", "Contrato"), Text("Index", "Índice")
_RULE_SET, _CURRENCY = Text("Rule set", "Conjunto de regras"), Text("Currency", "Moeda")


def _system(own: Assessment, index: Index) -> Estimate:
    return own.results.system[index].take(0) if index in own.results.system.values else Estimate(np.nan, np.nan)


def _stacked(estimates: Sequence[Estimate]) -> Estimate:
    return Estimate(*np.array(estimates, float).reshape(-1, 2).T)


def _named(own: Assessment) -> Text:
    return _RULE_SET + f": {own.given.rule_set.name}."


def _answer(inputs: DistributionInputs, own: Assessment) -> Text:
    mean, money = _system(own, own.index(own.contract.headline)), own.given.keys.money
    loss, level = mean.scaled(own.contract.loss_sign), own.given.keys.risk_levels[0]
    text = Text(
        "Under {}, the utility pays {} {} a year on average", "Sob {}, a distribuidora paga em média {} {} por ano"
    )
    if loss.value < 0:
        text = Text(
            "Under {}, the utility gains {} {} a year on average",
            "Sob {}, a distribuidora ganha em média {} {} por ano",
        )
    text = text.format(own.name, figure_text(abs(loss.value), loss.std_error), money)
    bad = _system(own, own.at_risk()[0])
    tail = Text("; one year in {} it pays {} or more.", "; um ano em cada {} ela paga {} ou mais.")
    if bad.value < 0:
        tail = Text("; one year in {} it gains {} or less.", "; um ano em cada {} ela ganha {} ou menos.")
    text += tail.format(1 / (1 - level), figure_text(abs(bad.value), bad.std_error)) if bad.value else "."
    owed = own.results.load_points[own.index("compensation" if isinstance(own.contract, Compensation) else "penalty")]
    if top := [point for point in by_cost(own)[:3] if owed.value[point] > 0]:
        text += Text(" Owed most: {}.", " Maiores credores: {}.").format(listing(inputs.network.load_points.ids[top]))
    return text


def _figures(own: Assessment) -> list[Figure]:
    indices = [own.index(own.contract.headline), own.at_risk()[1], own.index("revenue_change")]
    of_loss = Text(" of the loss", " da perda")
    return [
        Figure(
            titled(own.name, Text("", "") + index.symbol + (of_loss if index is indices[1] else "")),
            *_system(own, index),
            unit_text(index.unit),
            own.given.rule_set.name,
        )
        for index in indices
        if index in own.results.system.values
    ]


def _overview(assessed: Sequence[Assessment]) -> Table:
    fields = [
        Field(_CONTRACT, [own.name for own in assessed]),
        Field(_RULE_SET, [own.given.rule_set.name for own in assessed]),
        Field(_CURRENCY, [own.given.keys.money for own in assessed]),
    ]
    losses = [_system(own, own.index(own.contract.headline)).scaled(own.contract.loss_sign) for own in assessed]
    fields.append(numbers(Text("Expected net loss", "Perda líquida esperada"), _stacked(losses)))
    risks = [{index.symbol: _system(own, index) for index in (own.index("p_loss"), *own.at_risk())} for own in assessed]
    for symbol in dict.fromkeys(symbol for found in risks for symbol in found):
        fields.append(numbers(symbol, _stacked([found.get(symbol, Estimate(np.nan, np.nan)) for found in risks])))
    caption = Text(
        "The system in one year, with every contract priced on the same outages. A negative loss is a gain.",
        "O sistema em um ano, com todos os contratos avaliados sobre as mesmas interrupções. Perda negativa é ganho.",
    )
    return Table(Text("Contracts compared", "Contratos comparados"), fields, caption)


def _side_by_side(assessed: Sequence[Assessment]) -> list[Table]:
    rows = [(own, head) for head in HEADS for own in assessed if isinstance(own.contract, Incentive)]
    if not rows:
        return []
    fields = [
        Field(_INDEX, [head[:-1].upper() or "Total" for _, head in rows]),
        Field(_CONTRACT, [own.name for own, _ in rows]),
        Field(_CURRENCY, [own.given.keys.money for own, _ in rows]),
    ]
    for part in (*PARTS, "offset_pct", "break_even_factor", "baseline"):
        found, index = _stacked([_system(own, own.index(head + part)) for own, head in rows]), rows[0][0].index(part)
        fields += (
            [numbers(heading(index) if index.unit == "%" else index.symbol, found)]
            if np.isfinite(found.value).any()
            else []
        )
    caption = Text(
        "The system's expected yearly amounts. The indices are settled apart; the total only adds them up.",
        "Valores anuais esperados do sistema. Os índices são liquidados em separado; o total apenas os soma.",
    )
    return [Table(Text("Bonus and penalty compared", "Bônus e penalidade comparados"), fields, caption)]


def _listed(
    title: Text, own: Assessment, header: Phrase, scores: Scores, order: np.ndarray, names: Sequence[str], risk: bool
) -> Table:
    """The system, then the members of one scope in the given order."""
    indices = [*map(own.index, names), *([own.index("p_loss"), *own.at_risk()] if risk else [])]
    fields = [Field(header, [SYSTEM, *np.asarray(scores.ids, object)[order]])]
    for index in (index for index in indices if index in scores.values):
        found = Estimate(
            *(np.append(a, b[order]) for a, b in zip(own.results.system[index], scores[index], strict=True))
        )
        fields.append(numbers(index.symbol, found))
    caption = Text("Amounts are in {} a year. ", "Valores em {} por ano. ").format(own.given.keys.money) + _named(own)
    return Table(titled(own.name, title), fields, caption)


def _plain_table(title: Text, own: Assessment, fields: list[Field], scores: Scores, caption: Text) -> Table:
    fields = fields + [numbers(heading(index), scores[index]) for index in scores.values]
    return Table(titled(own.name, title), fields, caption + _named(own))


def _cross_check(own: Assessment, contract: Incentive) -> Table:
    assert own.binned is not None
    indices = list(own.binned.system.values)
    direct, binned = (
        _stacked([scores[index].take(0) for index in indices]) for scores in (own.results.system, own.binned.system)
    )
    fields = [Field(_INDEX, [heading(index) for index in indices]), numbers(Text("Direct", "Direto"), direct)]
    fields.append(numbers(Text("By classes", "Por classes"), binned))
    caption = Text(
        "The older method sums payment × probability over classes, here {} h wide. Both use the same years, so the "
        "difference is the classes' doing. ",
        "O método antigo soma pagamento × probabilidade por classes, aqui de {} h. Os dois usam os mesmos anos, então "
        "a diferença vem das classes. ",
    )
    fields.append(
        numbers(
            Text("Difference (%)", "Diferença (%)"),
            divide(100 * (binned.value - direct.value), np.abs(direct.value)).round(2),
        )
    )
    return Table(
        titled(own.name, Text("cross-check", "verificação")),
        fields,
        caption.format(contract.terms.class_h or 0) + _named(own),
    )


def _details(own: Assessment) -> Section:
    contract, (_, feeders, points), order = own.contract, own.results, by_cost(own)
    names: Sequence[str] = PARTS
    if isinstance(contract, Compensation):
        names = ["compensation", "compensation_per_customer"]
    tables: list[Table | Chart] = [
        _listed(Text("feeders", "alimentadores"), own, FEEDER, feeders, np.arange(len(feeders.ids)), names, True),
        _listed(Text("load points", "pontos de carga"), own, LOAD_POINT, points, order, names, True),
    ]
    if isinstance(contract, Compensation):
        tables.append(
            _listed(Text("by violation", "por violação"), own, LOAD_POINT, points, order, contract.parts, False)
        )
        if own.sets:
            sets = contract.terms.sets
            fields = [Field(Text("Set", "Conjunto"), sets.names)]
            fields += [
                numbers(Text("DEC limit", "Limite de DEC"), sets.dec),
                numbers(Text("FEC limit", "Limite de FEC"), sets.fec),
            ]
            caption = Text(
                "A breach of these carries no automatic fine. ", "Violar estes limites não gera multa automática. "
            )
            tables.append(_plain_table(Text("sets", "conjuntos"), own, fields, own.sets, caption))
    else:
        for index in contract.terms.settled:
            parts = [f"{index}_{part}" for part in (*PARTS, "baseline", "break_even_factor")]
            tables.append(_listed(Text(index.upper(), index.upper()), own, LOAD_POINT, points, order, parts, False))
        if own.sweep:
            fields = [numbers(Text("Width (%)", "Largura (%)"), 100 * np.array(contract.terms.sweep))]
            caption = Text(
                "The system, with the same width on both sides. ", "O sistema, com a mesma largura dos dois lados. "
            )
            tables.append(_plain_table(Text("dead bands", "zonas mortas"), own, fields, own.sweep, caption))
        tables += [_cross_check(own, contract)] if own.binned else []
    return Section(_CONTRACT + f" {own.name}", [own.given.rule_set.caution], tables)


def report_money(inputs: DistributionInputs, annexes: Sequence[Annex], simulated: Simulated) -> Part:
    outcome = simulated.outcome
    assessed = [
        assess(inputs, given, annex.contract, annex.summary(outcome.summary), simulated.model.batch)
        for given, annex in zip(inputs.contracts, annexes, strict=True)
    ]
    exhibits: list[Table | Chart] = [_overview(assessed), loss_chart(inputs, assessed), owed_chart(inputs, assessed)]
    exhibits += [month_chart(assessed), *_side_by_side(assessed), payment_chart(inputs, assessed)]
    exhibits += [overlay_chart(inputs, assessed, simulated), sweep_chart(inputs, assessed)]
    rule_sets = ", ".join(f"{own.name}: {own.given.rule_set.name}" for own in assessed)
    opening = Text(
        "Rule sets: {}. An amount of 0 ± 0 was never due in the simulated years, which does not make it impossible. "
        "The menus hold the load points that are owed most; the tables hold them all.",
        "Conjuntos de regras: {}. Um valor de 0 ± 0 nunca foi devido nos anos simulados, o que não o torna impossível. "
        "Os menus trazem os pontos de carga com mais a receber; as tabelas trazem todos.",
    )
    return Part(
        [scores for own in assessed for scores in own.scores],
        [
            Section(Text("Money at risk", "Dinheiro em risco"), [opening.format(rule_sets)], exhibits),
            *map(_details, assessed),
        ],
        [_answer(inputs, own) for own in assessed],
        [figure for own in assessed for figure in _figures(own)],
        [caution for own in assessed for caution in cautions(own, simulated)],
        {
            "contracts": {own.name: rule_facts(own.given) for own in assessed},
            "years_replayed": outcome.summary[REPLAYED],
        },
    )
