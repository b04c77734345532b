"""The report's part on the outage log: the laws and their tests, the causes, and what the log leaves uncertain."""

import math
from dataclasses import replace

import numpy as np

from gridrisk.reliability_core import HOURS_PER_YEAR
from gridrisk.reliability_core.estimates import divide
from gridrisk.reliability_core.transmission import times
from gridrisk.reliability_core.transmission.assets import UP
from gridrisk.reliability_core.transmission.closed_form import forced_penalty
from gridrisk.reliability_core.transmission.goodness import Verdict, cumulative, widest_gap
from gridrisk.reliability_core.transmission.history import Choice
from gridrisk.tasks.indices import Scores
from gridrisk.tasks.outputs import Part
from gridrisk.tasks.report.document import Chart, Field, Phrase, Plot, Section, Table, heading, numbers
from gridrisk.tasks.report.plots import BLUE, GREY, ORANGE, PALETTE, axis, label, ranking_plot, rounded
from gridrisk.tasks.text import Text, figure_text
from gridrisk.tasks.transmission import glossary as g
from gridrisk.tasks.transmission.charts import PLOTTED_ASSETS, timeline_plot
from gridrisk.tasks.transmission.exhibits import (
    CUMULATIVE,
    DIAGONAL,
    EMPIRICAL,
    FITTED,
    asset_fields,
    gap_line,
    line,
    scores_table,
)
from gridrisk.tasks.transmission.fit_outputs import FITTED_ASSETS, NO_CAUSE, Observed, price_log
from gridrisk.tasks.transmission.fitting import Fitted
from gridrisk.tasks.transmission.inputs import Portfolio

_COLOURS = dict(zip(times.CODES.values(), (BLUE, ORANGE, PALETTE[1]), strict=True))
_POINTS, _PLOTTED_FAMILIES, _CAUSE = 150, 20, Text("Cause", "Causa")
_APART = 1.25  # the ratio between the fit and the log that is worth a caution
_LOGGED = Text("Log", "Histórico")


def _law_name(verdict: Verdict) -> Text:
    return g.LAW_NAMES[times.NAMES[int(verdict.law[0])]]


def _views(choice: Choice, unit: str) -> dict[Text, Plot]:
    values, span = np.sort(choice.values), (choice.edges[0], choice.edges[-1])
    few = np.unique(np.linspace(0, values.size - 1, _POINTS).astype(int))
    grid, empirical = np.geomspace(values[0], values[-1], _POINTS), (few + 1) / values.size
    against, by_law = [DIAGONAL], {}
    edges = np.minimum(choice.edges, values[-1])
    share = np.bincount(np.searchsorted(edges[1:-1], values), minlength=edges.size - 1) / values.size
    bars = {"type": "bar", "x": rounded((edges[1:] + edges[:-1]) / 2), "y": rounded(divide(share, np.diff(edges)))}
    densities = [bars | {"width": rounded(np.diff(edges)), "marker": {"color": "#d5dade"}, "name": _LOGGED}]
    for verdict in choice.verdicts:
        name, colour = _law_name(verdict), _COLOURS[int(verdict.law[0])]
        fitted, curve = cumulative(verdict.law, values, *span), cumulative(verdict.law, grid, *span)
        against.append(
            line(fitted[few], (few + 0.5) / values.size, name, colour) | {"mode": "markers", "marker": {"size": 4}}
        )
        densities.append(line((grid[1:] + grid[:-1]) / 2, np.diff(curve) / np.diff(grid), name, colour))
        place, step = widest_gap(fitted)
        data = [line(values[few], empirical, _LOGGED, GREY, shape="hv"), line(grid, curve, name, colour)]
        layout = {"xaxis": axis(unit, type="log"), "yaxis": axis(CUMULATIVE)}
        by_law[CUMULATIVE + ", " + name] = Plot([*data, gap_line(values[place], fitted[place], step)], layout)
    density, top = Text("Density", "Densidade"), 1.3 * np.nanmax(divide(share, np.diff(edges)))
    limits = {"xaxis": axis(unit, range=[span[0], np.quantile(values, 0.97)]), "yaxis": axis(density, range=[0, top])}
    probabilities = Plot(against, {"xaxis": axis(FITTED), "yaxis": axis(EMPIRICAL)})
    return {Text("P-P plot", "Gráfico P-P"): probabilities, **by_law, density: Plot(densities, limits)}


def _fit_chart(fitted: Fitted) -> Chart:
    plots = []
    for family, choices in list(zip(fitted.family_names, fitted.choices, strict=True))[:_PLOTTED_FAMILIES]:
        for variable, choice in enumerate(choices):
            views = _views(choice, "h" if variable == UP else "min") if choice.verdicts else {}
            plots += [replace(plot, choices=(family, g.VARIABLE_NAMES[variable], view)) for view, plot in views.items()]
    caption = Text(
        "In a P-P plot the better law keeps closer to the diagonal.",
        "Em um gráfico P-P a melhor lei fica mais perto da diagonal.",
    )
    return Chart(Text("How the laws fit", "Aderência das leis"), plots, caption)


def _tests_table(fitted: Fitted) -> Table:
    rows = [
        (family, name, choice, verdict)
        for family, choices in zip(fitted.family_names, fitted.choices, strict=True)
        for name, choice in zip(g.VARIABLE_NAMES, choices, strict=True)
        for verdict in choice.verdicts
    ]
    verdicts = [row[3] for row in rows]

    def outcome(choice: Choice, verdict: Verdict) -> Text:
        word = Text("passes", "aceita") if verdict.accepted else Text("fails", "rejeitada")
        word = Text("untested", "não testada") if math.isnan(verdict.chi2) else word
        return word + (Text(", in use", ", em uso") if verdict.law[0] == choice.code else "")

    fields = [Field(g.FAMILY, [row[0] for row in rows]), Field(Text("Variable", "Variável"), [row[1] for row in rows])]
    fields.append(Field(Text("Law", "Lei"), [_law_name(verdict) for verdict in verdicts]))
    fields.append(Field(Text("Verdict", "Resultado"), [outcome(*row[2:]) for row in rows]))
    fields.append(numbers("n", np.array([row[2].values.size for row in rows])))
    fields.append(numbers(Text("Shape, or μ", "Forma, ou μ"), np.array([verdict.law[1] for verdict in verdicts])))
    fields.append(
        numbers(Text("Scale, or ", "Escala, ou ") + g.SIGMA, np.array([verdict.law[2] for verdict in verdicts]))
    )
    for header, name in (
        (Text("χ²", "χ²"), "chi2"),
        (Text("Degrees", "Graus"), "freedom"),
        (Text("χ² limit", "χ² crítico"), "chi2_critical"),
        (Text("KS, bins", "KS, classes"), "ks_binned"),
        (Text("KS, exact", "KS, exato"), "ks_exact"),
        (Text("KS limit", "KS crítico"), "ks_critical"),
    ):
        fields.append(numbers(header, np.array([getattr(verdict, name) for verdict in verdicts])))
    caption = Text(
        "Unless the study names a law, the one with the lowest χ² is used, even if it fails. Both tests are lenient, "
        "since the parameters come from the same sample. Times still running at the end take no part in them.",
        "Se o estudo não fixa a lei, usa-se a de menor χ², mesmo rejeitada. Os dois testes são brandos, pois os "
        "parâmetros vêm da mesma amostra. Os tempos ainda em curso no fim não entram neles.",
    )
    return Table(Text("Tests of fit", "Testes de aderência"), fields, caption)


def _trend_chart(portfolio: Portfolio, fitted: Fitted, ranking: np.ndarray) -> Chart:
    log, rows = fitted.log, fitted.log.rows_by_asset()
    since = Text("Years since {}", "Anos desde {}").format(log.opened[:10])
    top = ranking[:12]
    outages = [(log.start_h[rows[asset]][:500], log.minutes[rows[asset]][:500]) for asset in top]
    timeline = timeline_plot(portfolio.names[top], outages, fitted.years, since)
    groups = [(name, fitted.evidence.family[log.asset] == k) for k, name in enumerate(fitted.family_names)]
    plots = []
    for name, chosen in (
        *groups[:_PLOTTED_FAMILIES],
        *((portfolio.names[k], rows[k]) for k in ranking[:PLOTTED_ASSETS]),
    ):
        years = np.concatenate([[0], np.sort(log.start_h[chosen]) / HOURS_PER_YEAR])
        few = np.unique(np.linspace(0, years.size - 1, _POINTS).astype(int))
        steps = line([*years[few], fitted.years], [*few, few[-1]], label(name), BLUE, shape="hv")
        steady = line([0, fitted.years], [0, few[-1]], Text("Steady rate", "Taxa constante"), GREY, dash="dot")
        counted = Text("Outages so far", "Desligamentos acumulados")
        plots.append(Plot([steps, steady], {"xaxis": axis(since), "yaxis": axis(counted)}, (counted, name)))
    plots.append(replace(timeline, choices=(Text("In service and out", "Em serviço e fora"), "")))
    caption = Text(
        "The laws assume no trend. A curve that bends away from the dotted line says that there is one.",
        "As leis supõem que não há tendência. Uma curva que se afasta da linha pontilhada indica que há.",
    )
    return Chart(Text("The log over time", "O histórico no tempo"), plots, caption)


def _causes(portfolio: Portfolio, observed: Observed) -> list[Table | Chart]:
    causes, both = observed.causes, observed.by_asset_and_cause
    names = np.where(np.asarray(causes.ids) == NO_CAUSE, "–", causes.ids)
    bars = ranking_plot(list(names[:15]), causes[g.SHARE].value[:15], heading(g.SHARE), ())
    asset, cause = np.nonzero(both)
    order = np.argsort(-both[asset, cause], kind="stable")
    asset, cause = asset[order], cause[order]
    fields = [*asset_fields(portfolio, asset), Field(_CAUSE, names[cause])]
    fields.append(numbers(heading(g.FORCED), both[asset, cause]))
    fields.append(
        numbers(Text("Of the asset's (%)", "Do ativo (%)"), 100 * both[asset, cause] / both.sum(axis=1)[asset])
    )
    return [
        Chart(Text("Penalty by cause", "Parcela variável por causa"), [bars]),
        scores_table(Text("Causes", "Causas"), [Field(_CAUSE, names)], causes, list(causes.values)),
        Table(Text("Causes by asset", "Causas por ativo"), fields),
    ]


def history(portfolio: Portfolio, fitted: Fitted) -> Part:
    log, observed = fitted.log, price_log(portfolio, fitted)
    ranking = np.argsort(-observed.assets[g.FORCED].value, kind="stable")
    logged, expected = observed.system[g.FORCED].value[0], forced_penalty(portfolio.assets, portfolio.tariff).sum()
    opening = Text(
        "The log has {} forced outages in {} years. At this study's tariff, before any cap, they cost {} BRL a year, "
        "and the laws fitted to them give {} BRL. The laws are in {}, which a study can read as its assets.",
        "O histórico tem {} desligamentos forçados em {} anos. Pela regra deste estudo, antes de qualquer limite, "
        "eles custam {} BRL por ano, e as leis ajustadas dão {} BRL. As leis estão em {}, que um estudo pode ler.",
    )
    paragraphs: list[Phrase] = [opening.format(log.asset.size, round(fitted.years, 1), logged, expected, FITTED_ASSETS)]
    apart = Text(
        "The fitted laws give {} BRL a year for forced outages, but those of the log cost {} BRL. Check the fit, and "
        "that every asset was observed throughout.",
        "As leis ajustadas dão {} BRL por ano em desligamentos forçados, mas os do histórico custam {} BRL. Confira o "
        "ajuste, e se todos os ativos foram observados no período inteiro.",
    )
    cautions = [] if logged / _APART <= expected <= logged * _APART else [apart.format(expected, logged)]
    if log.left_out:
        left_out = ", ".join(f"{reason} ({count})" for reason, count in log.left_out.items())
        paragraphs.append(Text("Left out of the fit: {}.", "Excluídos do ajuste: {}.").format(left_out))
    exhibits: list[Table | Chart] = [_fit_chart(fitted), _tests_table(fitted), _trend_chart(portfolio, fitted, ranking)]
    title = Text("Assets, in the log", "Ativos, no histórico")
    exhibits.append(
        scores_table(title, asset_fields(portfolio), observed.assets, list(observed.assets.values), ranking)
    )
    scores = [observed.system, observed.assets]
    if (log.cause != "").any():
        exhibits += _causes(portfolio, observed)
        scores.append(observed.causes)
    section = Section(Text("Outage history", "Histórico de desligamentos"), paragraphs, exhibits)
    return Part(scores, [section], cautions=cautions)


def uncertainty(portfolio: Portfolio, replicates: int, scores: list[Scores]) -> Part:
    system, assets = scores
    answer = Text(
        "Allowing for the shortness of the log, the mean{} lies between {} BRL and {} BRL (90 % interval).",
        "Considerando o tamanho do histórico, a média{} fica entre {} BRL e {} BRL (intervalo de 90 %).",
    )
    ends = (figure_text(*system[index].take(0)) for index in (g.PENALTY_LOW, g.PENALTY_HIGH))
    how = Text(
        "Each asset's outages were resampled {} times, its laws fitted again and the expected penalty recomputed. "
        "The errors elsewhere in this report take the fitted laws as exact. An asset with few outages is more "
        "uncertain than resampling them can show.",
        "Os desligamentos de cada ativo foram reamostrados {} vezes, suas leis reajustadas e a parcela esperada "
        "recalculada. Os demais erros deste relatório tomam as leis ajustadas como exatas. Um ativo com poucos "
        "desligamentos é mais incerto do que a reamostragem consegue mostrar.",
    )
    order = np.argsort(-assets[g.PENALTY_SD].value, kind="stable")
    tables: list[Table | Chart] = [
        scores_table(Text("Uncertainty, portfolio", "Incerteza, conjunto"), [], system, list(system.values)),
        scores_table(
            Text("Uncertainty, assets", "Incerteza, ativos"),
            asset_fields(portfolio),
            assets,
            list(assets.values),
            order,
        ),
    ]
    section = Section(Text("Uncertainty of the data", "Incerteza dos dados"), [how.format(replicates)], tables)
    return Part(
        scores,
        [section],
        [answer.format(Text(" before caps", " antes dos limites") if portfolio.regime else "", *ends)],
    )
