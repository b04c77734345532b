"""The charts of the contracts."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from gridrisk.reliability_core.contracts.compensation import Compensation
from gridrisk.reliability_core.contracts.incentives import INDICES, SIDES, Incentive
from gridrisk.reliability_core.contracts.payments import pay
from gridrisk.reliability_core.estimates import Estimate
from gridrisk.tasks.contracts.assessment import Assessment, swept
from gridrisk.tasks.distribution import glossary as g
from gridrisk.tasks.distribution.description import FEEDER, LOAD_POINT, SYSTEM
from gridrisk.tasks.distribution.inputs import DistributionInputs
from gridrisk.tasks.distribution.simulation import Simulated
from gridrisk.tasks.report.document import Chart, Phrase, Plot, heading
from gridrisk.tasks.report.plots import BLUE, GREY, ORANGE, PALETTE, axis, histogram_plots, label, ranking_plot, rounded
from gridrisk.tasks.text import Text

MAX_BARS, MAX_FEEDERS, MAX_LOAD_POINTS = 15, 20, 10
MAX_MENU_PLOTS = 150  # load points times contracts, in one chart's menus
_MONTHS = list(
    map(
        Text,
        ["Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec"],
        ["jan", "fev", "mar", "abr", "mai", "jun", "jul", "ago", "set", "out", "nov", "dez"],
    )
)
_ZONES = (
    (Text("bonus", "bônus"), "rgba(76,149,108,0.10)"),
    (Text("dead band", "zona morta"), "rgba(138,148,158,0.12)"),
    (Text("penalty", "penalidade"), "rgba(217,115,13,0.10)"),
)


def by_cost(own: Assessment) -> np.ndarray:
    """Load points, from those that are owed most."""
    owed = own.index("compensation" if isinstance(own.contract, Compensation) else "penalty")
    return np.argsort(-own.results.load_points[owed].value, kind="stable")


def _menu(inputs: DistributionInputs, own: Assessment) -> list[tuple[int, Phrase]]:
    points = by_cost(own)[: max(min(MAX_MENU_PLOTS // len(inputs.contracts), MAX_LOAD_POINTS), 1)]
    return [(point, LOAD_POINT + " " + inputs.network.load_points.ids[point]) for point in points]


def _incentives(assessed: Sequence[Assessment]) -> Iterator[tuple[Assessment, Incentive]]:
    return ((own, own.contract) for own in assessed if isinstance(own.contract, Incentive))


def loss_chart(inputs: DistributionInputs, assessed: Sequence[Assessment]) -> Chart:
    plots = []
    for own in assessed:
        title = Text("Net loss in a year ({})", "Perda líquida em um ano ({})").format(own.given.keys.money)
        accounts, names, menu = own.contract.accounts, inputs.groups.names, _menu(inputs, own)
        columns, points = np.array([len(names), *range(min(len(names), MAX_FEEDERS))]), [point for point, _ in menu]
        made = histogram_plots(own.summary["group", "loss", "histogram"], columns, np.ones(columns.size), title)
        made += histogram_plots(
            own.summary["account", "loss", "histogram"], accounts.of[points], accounts.scale[points], title
        )
        subjects = [SYSTEM, *(FEEDER + " " + name for name in names[:MAX_FEEDERS]), *(name for _, name in menu)]
        plots += [replace(plot, choices=(own.name, subject)) for plot, subject in zip(made, subjects, strict=True)]
    caption = Text(
        "What the utility pays less what it earns, summed year by year. A grey bar gathers all years beyond the axis.",
        "O que a distribuidora paga menos o que recebe, somado ano a ano. Uma barra cinza reúne os anos além do eixo.",
    )
    return Chart(Text("Distribution of the yearly loss", "Distribuição da perda anual"), plots, caption)


def owed_chart(inputs: DistributionInputs, assessed: Sequence[Assessment]) -> Chart:
    plots = []
    for own in assessed:
        top, ids = by_cost(own)[:MAX_BARS], inputs.network.load_points.ids
        index = own.index("compensation" if isinstance(own.contract, Compensation) else "penalty")
        plots.append(
            ranking_plot(list(ids[top]), own.results.load_points[index].value[top], heading(index), (own.name,))
        )
    return Chart(Text("Who is owed most", "Quem tem mais a receber"), plots)


def _payment_line(contract: Incentive, index: str, point: int, top: float) -> dict[str, Any]:
    """What one value pays, from 0 to `top`, drawn through every bend."""
    payment, caps = contract.terms.payment(index, np.array([point])), contract.terms.caps_h
    bends = [0.0, top]
    for pieces, cap in zip(payment, caps, strict=True):
        for low, high, intercept, slope in pieces[0]:
            bends += [low, low * (1 + 1e-6), high, high * (1 + 1e-6), (cap - intercept) / slope if slope else 0.0]
    x = np.unique([bend for bend in bends if 0 <= bend <= top]).astype(np.float32)
    x = np.unique(np.concatenate([x, np.nextafter(x[1:], np.float32(0))]))
    only, unused = np.zeros(1, np.int64), np.zeros(x.size, bool)
    sides = [pay(pieces, float(cap), only, x[np.newaxis], unused) for pieces, cap in zip(payment, caps, strict=True)]
    y = (sides[0][0] - sides[1][0]) * contract.accounts.scale[point]
    return {
        "x": rounded(x),
        "y": rounded(y),
        "mode": "lines",
        "line": {"color": ORANGE},
        "name": Text("Payment", "Pagamento"),
    }


def _zones(contract: Incentive, index: str, point: int, top: float) -> list[dict[str, Any]]:
    """The three zones and the standard, as shapes."""
    terms, tall = contract.terms, {"yref": "paper", "y0": 0, "y1": 1}
    if terms.curves is not None:
        return []
    standard = terms.standards[point, INDICES.index(index)]
    edges = np.minimum([0, (1 - terms.dead_band[0]) * standard, (1 + terms.dead_band[1]) * standard, top], top)
    shapes = [
        tall
        | {
            "type": "rect",
            "x0": low,
            "x1": high,
            "fillcolor": colour,
            "line": {"width": 0},
            "layer": "below",
            "name": name,
            "showlegend": True,
        }
        for low, high, (name, colour) in zip(edges[:-1], edges[1:], _ZONES, strict=True)
        if low < high and (name != _ZONES[0][0] or terms.bonus_factor[point])
    ]
    line = {"type": "line", "x0": standard, "x1": standard, "line": {"color": GREY, "dash": "dash"}}
    return [*shapes, tall | line | {"name": Text("standard", "padrão"), "showlegend": True}]


def _reach(contract: Incentive, index: str, point: int, *, capped: bool) -> float:
    """A value past every edge of the curve or, if `capped`, past where its caps begin too."""
    ends = [1e-3]
    for pieces, cap in zip(contract.terms.payment(index, np.array([point])), contract.terms.caps_h, strict=True):
        for low, high, intercept, slope in pieces[0]:
            ends += [low, high, (cap - intercept) / slope if capped and slope and high == np.inf else 0.0]
    return 1.5 * max(end for end in ends if np.isfinite(end))


def _money_axis(own: Assessment, **settings: Any) -> dict[str, Any]:
    return axis(Text("Bonus less penalty ({})", "Bônus menos penalidade ({})").format(own.given.keys.money), **settings)


def payment_chart(inputs: DistributionInputs, assessed: Sequence[Assessment]) -> Chart:
    plots, views = [], (Text("Around the standard", "Em torno do padrão"), Text("Out to the cap", "Até o teto"))
    for own, contract in _incentives(assessed):
        for point, subject in _menu(inputs, own)[:2]:  # the next chart has the others, with their years
            for index in contract.terms.settled:
                near, far = (_reach(contract, index, point, capped=capped) for capped in (False, True))
                for top, view in zip(dict.fromkeys((near, far)), views, strict=False):
                    layout = {"xaxis": axis(heading(g.YEARLY[index])), "yaxis": _money_axis(own)}
                    layout |= {"shapes": _zones(contract, index, point, top), "showlegend": True}  # type: ignore[dict-item]
                    plots.append(
                        Plot(
                            [_payment_line(contract, index, point, top)],
                            layout,
                            (own.name, subject, index.upper(), view),
                        )
                    )
    return Chart(Text("Payment curves", "Curvas de pagamento"), plots)


def overlay_chart(inputs: DistributionInputs, assessed: Sequence[Assessment], simulated: Simulated) -> Chart:
    plots = []
    for own, contract in _incentives(assessed):
        menu = _menu(inputs, own)
        cohorts = simulated.model.cohort[[point for point, _ in menu]]
        for index in contract.terms.settled:
            histogram, title = simulated.outcome.summary["cohort", index, "histogram"], heading(g.YEARLY[index])
            made = histogram_plots(histogram, cohorts, np.ones(cohorts.size), title, whole=index == "fic")
            for (point, subject), plot in zip(menu, made, strict=True):
                top = max(plot.data[0]["x"][-1], _reach(contract, index, point, capped=False))
                line = _payment_line(contract, index, point, top) | {"yaxis": "y2"}
                second = _money_axis(
                    own, overlaying="y", side="right", showgrid=False, tickmode="auto", exponentformat="none"
                )
                layout = plot.layout | {"yaxis2": second, "shapes": _zones(contract, index, point, top)}
                plots.append(Plot([plot.data[0], line], layout, (own.name, subject, index.upper())))
    caption = Text(
        "The bars are the yearly index before any storm is excused; for DMIC, the year's longest interruption. "
        "A grey bar gathers all years beyond it.",
        "As barras são o índice anual antes de qualquer expurgo de tempestade; no DMIC, a maior interrupção do ano. "
        "Uma barra cinza reúne todos os anos além dela.",
    )
    return Chart(Text("Years against the payment curve", "Anos frente à curva de pagamento"), plots, caption)


def _with_errors(estimate: Estimate) -> dict[str, Any]:
    return {"y": rounded(estimate.value), "error_y": {"array": rounded(estimate.std_error), "thickness": 1, "width": 2}}


def sweep_chart(inputs: DistributionInputs, assessed: Sequence[Assessment]) -> Chart:
    plots = []
    for own, contract in _incentives(assessed):
        widths = rounded(100 * np.array(contract.terms.sweep))
        subjects = [("group", -1, SYSTEM), *(("account", point, name) for point, name in _menu(inputs, own))]
        for side in SIDES if widths.size else ():
            found = {
                (level, i): swept(contract, own.summary, level, i, side)
                for level in ("group", "account")
                for i in INDICES
            }
            layout = {"xaxis": axis(Text("Width of the dead band (%)", "Largura da zona morta (%)"))}
            layout["yaxis"] = axis(heading(own.index(side)), rangemode="tozero")
            for level, column, subject in subjects:
                lines = [
                    {"x": widths, "mode": "lines+markers", "name": index.upper(), "line": {"color": colour}}
                    | _with_errors(found[level, index].take(np.s_[:, column]))
                    for index, colour in zip(INDICES, PALETTE, strict=False)
                ]
                plots.append(Plot(lines, layout, (own.name, subject, own.index(side).symbol)))
    caption = Text(
        "Every width is priced on the same simulated years.", "Todas as larguras usam os mesmos anos simulados."
    )
    return Chart(Text("Dead-band sensitivity", "Sensibilidade à zona morta"), plots, caption)


def month_chart(assessed: Sequence[Assessment]) -> Chart:
    plots = []
    for own in assessed:
        if isinstance(own.contract, Compensation):
            bars = {"type": "bar", "x": _MONTHS, "marker": {"color": BLUE}} | _with_errors(
                own.summary["figure", "by_month"].estimate
            )
            plots.append(Plot([bars], {"yaxis": axis(label(own.given.keys.money)), "height": 320}, (own.name,)))
    caption = Text(
        "The system's expected compensation for each month, without any for quarters or years.",
        "A compensação esperada do sistema em cada mês, sem a de trimestres ou anos.",
    )
    return Chart(Text("Compensation by month", "Compensação por mês"), plots, caption)
