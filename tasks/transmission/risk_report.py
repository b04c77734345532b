"""The report's parts on the years to come: the penalty, who causes it, its risk, and its variants."""

from typing import Any

import numpy as np

from gridrisk.reliability_core.estimates import Estimate, divide
from gridrisk.reliability_core.transmission.alternatives import Alternatives, cost_alternatives
from gridrisk.reliability_core.transmission.outages import SPAN_YEARS
from gridrisk.tasks.indices import Index, Scores
from gridrisk.tasks.outputs import Part
from gridrisk.tasks.problems import listing
from gridrisk.tasks.report.convergence import run_cautions, run_text
from gridrisk.tasks.report.document import Chart, Field, Figure, Phrase, Section, Table, heading, numbers, unit_text
from gridrisk.tasks.report.plots import convergence_plot, ranking_plot
from gridrisk.tasks.text import Text, figure_text
from gridrisk.tasks.transmission import charts
from gridrisk.tasks.transmission import glossary as g
from gridrisk.tasks.transmission.analytical import Analytical
from gridrisk.tasks.transmission.exhibits import asset_fields, scores_table, stacked
from gridrisk.tasks.transmission.inputs import Portfolio
from gridrisk.tasks.transmission.maintenance import CURRENT
from gridrisk.tasks.transmission.simulation import Simulated
from gridrisk.tasks.transmission.study import TransmissionStudy

_VAR, _CVAR = g.value_at_risk(0.95), g.conditional_value_at_risk(0.95)
_FEW_YEARS, _FEW_SPANS = 30, 20


def _said(scores: Scores, index: Index) -> Text:
    return figure_text(*scores[index].take(0))


def headline(portfolio: Portfolio, analytical: Analytical | None, simulated: Simulated | None) -> Part:
    penalty, percent = (
        (analytical.penalty, analytical.percent) if analytical and not simulated else (g.PENALTY, g.PENALTY_PCT)
    )
    best = simulated or analytical
    assert best is not None
    system = best.cases[0]
    text = Text(
        "Outages cost {} BRL a year on average, {} % of a revenue of {} BRL.",
        "Os desligamentos custam em média {} BRL por ano, {} % de uma receita de {} BRL.",
    ).format(_said(system, penalty), _said(system, percent), portfolio.revenue)
    if simulated:
        bad = Text(" One year in 20 costs more than {} BRL.", " Um ano em cada 20 custa mais de {} BRL.")
        text += bad.format(_said(system, _VAR))
    elif portfolio.regime:
        text += Text(
            " That is before the caps, which need monte_carlo.", " Isso antes dos limites, que exigem monte_carlo."
        )
    figures = []
    for index in (penalty, percent, _VAR, _CVAR):
        if index in system.values:
            note = g.METHODS[system.method]
            if simulated and analytical and index in (penalty, percent):
                exact = _said(analytical.cases[0], analytical.penalty if index is penalty else analytical.percent)
                note = (
                    (Text("before caps", "antes dos limites") if portfolio.regime else g.METHODS["analytical"])
                    + ": "
                    + exact
                )
            figures.append(Figure(index.symbol, *system[index].take(0), unit_text(index.unit), note))
    scores = [scores for result in (analytical, simulated) if result for scores in (*result.cases, result.assets)]
    return Part(scores + (simulated.thresholds if simulated else []), [], [text], figures)


def ranking(portfolio: Portfolio, seed: int, analytical: Analytical | None, simulated: Simulated | None) -> Part:
    results = [result.assets for result in (simulated, analytical) if result]
    penalty, share = (analytical.penalty, analytical.share) if analytical and not simulated else (g.PENALTY, g.SHARE)
    best, names = results[0], portfolio.names
    order = np.argsort(best[g.RANK].value)
    bars = ranking_plot(list(names[order[:20]]), best[share].value[order[:20]], heading(share), ())
    exhibits: list[Table | Chart] = [Chart(Text("The assets that lose most", "Os ativos que mais perdem"), [bars])]
    for scores in results:
        indices = [index for index in scores.values if index is not g.RANK]
        title = Text("Assets, ", "Ativos, ") + g.METHODS[scores.method]
        exhibits.append(scores_table(title, asset_fields(portfolio), scores, indices, np.argsort(scores[g.RANK].value)))
    if simulated:
        exhibits += [charts.asset_chart(portfolio, simulated, order), charts.timeline_chart(portfolio, seed, order)]

    answer: list[Phrase] = []
    if names.size > 1 and best[penalty].value.any():
        count = int(np.searchsorted(best[g.CUMULATIVE].value[order], 50)) + 1
        text = Text(
            "{} % of the mean comes from {} of the {} [asset|assets]: {}.",
            "{} % da média vêm de {} [2:de|dos] {} [ativo|ativos]: {}.",
        )
        part = figure_text(*best[g.CUMULATIVE].take(order[count - 1]))
        answer.append(text.format(part, count, names.size, listing(names[order[:count]], 3)))
    cautions = []
    if (ruinous := best[penalty].value > portfolio.assets.revenue).any():
        note = Text(
            "The mean penalty of {} is more than its whole revenue; check its data.",
            "A parcela variável média de {} supera toda a sua receita; confira os dados.",
        )
        cautions.append(note.format(listing(names[ruinous])))
    return Part([], [Section(Text("Ranking", "Classificação"), [], exhibits)], answer, [], cautions)


def _measures_table(system: Scores) -> Table:
    amounts = [index for index in system.values if g.in_percent(index) in system.values]
    fields = [Field(Text("Measure", "Medida"), [index.symbol for index in amounts])]
    for header, indices in (
        (unit_text(g.MONEY), amounts),
        (Text("% of the revenue", "% da receita"), map(g.in_percent, amounts)),
    ):
        fields.append(numbers(header, Estimate(*np.array([system[index].take(0) for index in indices]).T)))
    return Table(Text("Risk measures", "Medidas de risco"), fields)


def risk(portfolio: Portfolio, study: TransmissionStudy, simulated: Simulated) -> Part:
    cases, thresholds = stacked(simulated.cases), stacked(simulated.thresholds)
    names = [variant.name for variant in portfolio.variants]
    several = len(names) > 1
    labels = [Field(g.CASE, np.repeat(names, len(study.risk.thresholds_pct)))] * several
    labels.append(numbers(Text("Threshold (%)", "Limiar (%)"), np.array(thresholds.ids, float)))
    covers = Text(
        "A fair premium is the mean payout, with no loading. The threshold is in percent of the revenue.",
        "O prêmio justo é a indenização média, sem carregamento. O limiar é em porcentagem da receita.",
    )
    approximate = Text(
        "Only an approximation, which can be far off in the tail: prefer the figures above.",
        "Apenas uma aproximação, que pode errar muito na cauda: prefira os valores acima.",
    )
    prices = [g.EXCEEDANCE, g.RETURN_PERIOD, g.STOP_LOSS, g.WHOLE]
    exhibits: list[Table | Chart] = [charts.portfolio_chart(portfolio, simulated), _measures_table(simulated.cases[0])]
    if portfolio.regime:
        exhibits.append(
            scores_table(Text("Effect of the caps", "Efeito dos limites"), [], cases, [*g.TOTALS.values(), g.PENALTY])
        )
    if thresholds.ids:
        exhibits.append(charts.insurance_chart(portfolio, simulated))
        exhibits.append(scores_table(Text("Insurance", "Seguro"), labels, thresholds, prices, caption=covers))
    paragraphs: list[Phrase] = []
    if np.isfinite(cases[g.LOG_MEAN].value).any():
        summary = [g.LOG_MEAN, g.LOG_SD, g.by_lognormal(g.PENALTY_PCT), g.KS]
        title = Text("Lognormal summary", "Aproximação lognormal")
        exhibits.append(scores_table(title, [Field(g.CASE, names)] * several, cases, summary, caption=approximate))
        if thresholds.ids:
            title = Text("Insurance, lognormal", "Seguro, lognormal")
            exhibits.append(scores_table(title, labels, thresholds, [g.by_lognormal(index) for index in prices]))
    else:
        paragraphs.append(
            Text(
                "There is no lognormal summary, since some year cost nothing or all cost the same.",
                "Não há aproximação lognormal, pois algum ano nada custou ou todos custaram o mesmo.",
            )
        )
    return Part([], [Section(Text("Risk", "Risco"), paragraphs, exhibits)], [], [], _thin_tails(study, simulated))


def _thin_tails(study: TransmissionStudy, simulated: Simulated) -> list[Text]:
    years, base = simulated.outcome.rows, simulated.thresholds[0]
    thin = [f"VaR {100 * level:g}" for level in study.risk.levels if (1 - level) * years < _FEW_YEARS]
    thin += [
        f"{u} %" for u, chance in zip(base.ids, base[g.EXCEEDANCE].value, strict=True) if chance * years < _FEW_YEARS
    ]
    note = Text(
        "Fewer than {} simulated years lie beyond {}, so figures and errors there are rough, and a zero is not exact.",
        "Menos de {} anos simulados ficam além de {}: ali valores e erros são grosseiros, e um zero não é exato.",
    )
    return [note.format(_FEW_YEARS, listing(thin))] if thin else []


def variants(portfolio: Portfolio, analytical: Analytical | None, simulated: Simulated | None) -> Part:
    tariffs = [variant.tariff for variant in portfolio.variants]
    fields = [Field(g.CASE, [variant.name for variant in portfolio.variants])]
    fields += [numbers("Kf", np.array([t.kf for t in tariffs])), numbers("Kp", np.array([t.kp for t in tariffs]))]
    fields.append(numbers(Text("Allowance", "Franquia"), np.array([t.allowance for t in tariffs], float)))
    if analytical:
        fields.append(numbers(Text("Analytical (%)", "Analítico (%)"), stacked(analytical.cases)[g.PENALTY_PCT]))
    if simulated:
        found = stacked(simulated.cases)
        fields += [numbers(heading(i), found[i]) for i in (g.PENALTY_PCT, g.in_percent(_VAR), g.in_percent(_CVAR))]
    caption = Text(
        "All cases share their outages, so differences between them are more precise than the errors suggest.",
        "Os casos usam os mesmos desligamentos: as diferenças entre eles são mais precisas do que os erros sugerem.",
    )
    exhibits: list[Table | Chart] = [charts.sweep_chart(portfolio, analytical, simulated)]
    exhibits.append(Table(Text("Cases", "Casos"), fields, caption if simulated else ""))
    return Part([], [Section(Text("Variants of the rule", "Variantes da regra"), [], exhibits)])


def maintenance(portfolio: Portfolio, alternatives: Alternatives) -> Part:
    costs = cost_alternatives(portfolio.assets, portfolio.tariff, alternatives)
    current, is_current = np.zeros(portfolio.assets.ids.size), alternatives.names == CURRENT
    current[alternatives.asset[is_current]] = costs.total[is_current]
    values: dict[Index, Any] = {g.RANK: costs.rank, g.COST: alternatives.cost, g.SCHEDULED: costs.scheduled}
    values |= {g.FORCED: costs.forced, g.TOTAL_COST: costs.total, g.SAVING: current[alternatives.asset] - costs.total}
    ids, scores = portfolio.assets.ids[alternatives.asset], []
    for name in dict.fromkeys(alternatives.names):
        rows = alternatives.names == name
        scores.append(Scores("analytical", "alternative", ids[rows], {i: v[rows] for i, v in values.items()}, name))

    labels = [
        *asset_fields(portfolio, alternatives.asset),
        Field(Text("Alternative", "Alternativa"), alternatives.names),
    ]
    caption = Text(
        "Expected values, before any cap. The effect of each alternative on outages is as the study assumes it.",
        "Valores esperados, antes de qualquer limite. O efeito de cada alternativa é o que o estudo supõe.",
    )
    whole, order = Scores("analytical", "alternative", ids, values), np.lexsort((costs.rank, alternatives.asset))
    table = scores_table(Text("Alternatives", "Alternativas"), labels, whole, list(values), order, caption)
    better = (costs.rank == 1) & ~is_current
    answer = Text(
        "Other maintenance is cheaper for {} of the {} [asset|assets] with alternatives, saving {} BRL a year.",
        "Outra manutenção sai mais barata em {} [1:de|dos] {} [ativo|ativos] com alternativas, economizando {} BRL por "
        "ano.",
    ).format(better.sum(), is_current.sum(), values[g.SAVING][better].sum())
    if portfolio.regime:
        answer += Text(" The caps are left out of this.", " Os limites não entram nessa conta.")
    return Part(scores, [Section(Text("Maintenance", "Manutenção"), [], [table])], [answer])


def _growing_balance(portfolio: Portfolio, system: Scores) -> list[Text]:
    """A balance that is never written off has no steady state if more arises than the caps let through."""
    if not (portfolio.regime and portfolio.regime.caps.keep_carrying):
        return []
    gross, suspended, lost = (system[index].take(0) for index in (g.TOTALS["gross"], g.TOTALS["suspended"], g.PENALTY))
    growth = gross.value + suspended.value - lost.value
    # An upper bound on its error. The last term is the rounding of the stored years.
    if not growth > 3 * (gross.std_error + suspended.std_error + lost.std_error) + 1e-6 * gross.value:
        return []
    note = Text(
        "The balance carried grows by about {} BRL a year, which the penalty leaves out. The figures are those of "
        "years {} to {} after a start with no balance: earlier years cost less, and later ones may cost more.",
        "O saldo transferido cresce cerca de {} BRL por ano, o que a parcela variável não inclui. Os valores são dos "
        "anos {} a {} após um início sem saldo: os anos anteriores custam menos, e os seguintes podem custar mais.",
    )
    first = portfolio.regime.warm_up_years
    return [note.format(float(f"{growth:.2g}"), first + 1, first + SPAN_YEARS)]


def precision(
    portfolio: Portfolio, study: TransmissionStudy, analytical: Analytical | None, simulated: Simulated
) -> Part:
    outcome, settings = simulated.outcome, study.simulation
    exact = analytical.cases[0][analytical.penalty].value[0] if analytical else None
    plot = convergence_plot(
        outcome.summary["trace"], heading(g.PENALTY), g.YEARS, None if portfolio.regime else exact, ()
    )
    spans = Text(
        "Years come in independent spans of {}, each with a stationary start. Their spread gives the errors.",
        "Os anos vêm em trechos independentes de {}, com início estacionário. A dispersão entre eles dá os erros.",
    )
    paragraphs: list[Phrase] = [run_text(outcome, settings.seed, g.YEARS), spans.format(SPAN_YEARS)]
    cautions = run_cautions(outcome, settings.stopping, g.YEARS)
    mean, error = simulated.cases[0][g.TOTALS["gross"] if portfolio.regime else g.PENALTY].take(0)
    if np.isnan(outcome.beta):
        cautions = [
            Text(
                "No simulated year had a penalty, so β is undefined and the run went to its limit.",
                "Nenhum ano simulado teve parcela variável, então β é indefinido e a simulação foi até o limite.",
            )
        ]
    elif exact is not None and abs(mean - exact) > 4 * error + 1e-6 * exact:
        note = Text(
            "The simulated mean is {} % of the exact one, beyond four standard errors: rare, long outages weigh more "
            "than these years can show. Run more years.",
            "A média simulada é {} % da exata, além de quatro erros-padrão: desligamentos raros e longos pesam mais "
            "do que estes anos conseguem mostrar. Simule mais anos.",
        )
        cautions.append(note.format(float(divide(100 * mean, exact))))
    cautions += _growing_balance(portfolio, simulated.cases[0])
    if outcome.rows < _FEW_SPANS * SPAN_YEARS:
        note = Text(
            "The errors come from only {} independent spans of years, and can be far too small. Run {} years or more.",
            "Os erros vêm de só {} trechos independentes de anos e podem ser pequenos demais. Simule {} anos ou mais.",
        )
        cautions.append(note.format(outcome.rows // SPAN_YEARS, _FEW_SPANS * SPAN_YEARS))
    section = Section(Text("Precision", "Precisão"), paragraphs, [Chart(Text("Convergence", "Convergência"), [plot])])
    return Part([], [section], [], [], cautions)
