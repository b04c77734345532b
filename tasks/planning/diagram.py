"""The network before and after its works: as a schematic and, where the buses have positions, on a map."""

from dataclasses import replace

import numpy as np

from gridrisk.reliability_core.distribution.layout import lay_out, supply_tree
from gridrisk.reliability_core.distribution.network import Kind
from gridrisk.reliability_core.planning.design import Design
from gridrisk.tasks.distribution.coordinates import Coordinates, place_buses
from gridrisk.tasks.distribution.description import FEEDER, KIND_NAMES, SYSTEM
from gridrisk.tasks.distribution.diagram import Trace, bowed_links, polylines
from gridrisk.tasks.distribution.glossary import DIC
from gridrisk.tasks.distribution.maps import Drawing, network_map
from gridrisk.tasks.planning.cases import Case
from gridrisk.tasks.planning.glossary import case_name
from gridrisk.tasks.report.document import Chart, Phrase, Plot, heading
from gridrisk.tasks.report.plots import BLUE, GREY, HEAT, INK, label, rounded
from gridrisk.tasks.text import Text

_POINTS, _DEVICES, _SUBJECTS = 70, 60, 10  # on one drawing, and drawings of each case
_SYMBOLS = {
    Kind.BREAKER: "square",
    Kind.RECLOSER: "square-open",
    Kind.FUSE: "triangle-up-open",
    Kind.SWITCH: "x-thin-open",
}
_WORKS = Text("Works", "Obras")
_RING = {"symbol": "circle-open", "size": 19, "color": BLUE, "line": {"width": 2.5}}


def _worked(case: Case) -> tuple[np.ndarray, list[str]]:
    """The elements worked on, and the numbers of their works."""
    steps: dict[int, list[str]] = {}
    number = {name: k for k, name in enumerate(case.design.elements.ids)}
    for step, work in enumerate(case.works, 1):
        if work.element in number:
            steps.setdefault(number[work.element], []).append(str(step))
    return np.array(list(steps), int), [",".join(own) for own in steps.values()]


def _rings(case: Case, shown: np.ndarray, x: np.ndarray, y: np.ndarray) -> list[Trace]:
    """`shown`, `x` and `y` go with the elements of `_worked`."""
    elements, steps = _worked(case)
    ring = {"x": x[shown], "y": y[shown], "mode": "markers+text", "marker": _RING, "name": _WORKS, "hoverinfo": "text"}
    ring |= {
        "text": np.array(steps, object)[shown],
        "textposition": "top left",
        "textfont": {"color": BLUE, "size": 12},
    }
    return [ring | {"hovertext": [label(name) for name in case.design.elements.ids[elements[shown]]]}] * bool(
        shown.any()
    )


def _schematic(case: Case, feeder: str | None, most_dic: float, worst: np.ndarray) -> tuple[list[Trace], int]:
    design, points, e = case.design, case.design.network.load_points, case.design.elements
    site, own = design.topology.site, ((design.details.feeder == feeder) | (feeder is None)) & (design.zone >= 0)
    loads = worst[(points.feeder[worst] == feeder) | (feeder is None)][:_POINTS]
    worked = _worked(case)[0]
    devices = np.flatnonzero(own & (e.kind > Kind.SOURCE) & (e.kind < Kind.TIE))
    chief = np.isin(e.kind[devices], (Kind.BREAKER, Kind.RECLOSER)) | np.isin(devices, worked)
    devices = devices if devices.size <= _DEVICES else devices[chief]
    ends = np.append(e.from_bus[e.is_tie], e.to_bus[e.is_tie])
    ends = ends[(ends > 0) & own[design.topology.tree.parent_edge[ends]] & (design.bus_zone[ends] >= 0)][:_POINTS]
    wanted = np.concatenate([points.bus[loads], site[devices], site[worked[own[worked]]], ends])
    # In the order of the tree, so that a feeder looks the same before and after.
    wanted = wanted[
        np.argsort(
            np.argsort(np.append(design.topology.tree.order, np.flatnonzero(design.bus_zone < 0)[1:]))[wanted],
            kind="stable",
        )
    ]
    layout = lay_out(supply_tree(design.network)[1], wanted)
    x, y, (above, under) = layout.x, layout.y, layout.lines.T
    traces = [
        polylines(
            [x[above], x[above], x[under]],
            [y[above], y[under], y[under]],
            line={"color": GREY, "width": 1.5},
            showlegend=False,
        )
    ]
    traces += bowed_links(
        design.network, layout, np.flatnonzero(e.is_tie), Text("Tie (open)", "Interligação (aberta)"), "dot"
    )
    inset = 0.45 * ~e.is_tie * (x[site] > 0)  # on the line that leads to the bus
    for kind, symbol in _SYMBOLS.items():
        if (some := devices[e.kind[devices] == kind]).size:
            marks = {
                "x": x[site[some]] - inset[some],
                "y": y[site[some]],
                "mode": "markers",
                "name": KIND_NAMES[kind],
                "hoverinfo": "text",
            }
            traces.append(
                marks
                | {"marker": {"symbol": symbol, "size": 9, "color": INK}, "hovertext": [label(n) for n in e.ids[some]]}
            )
    bar = {"title": {"text": heading(DIC), "side": "right"}, "thickness": 14}
    marker = {
        "color": rounded(case.assessment.dic[loads]),
        "colorscale": HEAT,
        "cmin": 0,
        "cmax": most_dic or 1,
        "colorbar": bar,
    }
    dots = {"x": x[points.bus[loads]], "y": y[points.bus[loads]], "mode": "markers", "showlegend": False}
    dots |= {
        "marker": marker | {"size": 10, "line": {"width": 0.8, "color": "#5b6770"}},
        "hovertext": [label(n) for n in points.ids[loads]],
    }
    traces.append(dots | {"hovertemplate": "%{hovertext}: %{marker.color}<extra></extra>"})
    return traces + _rings(case, own[worked], x[site[worked]] - inset[worked], y[site[worked]]), int(np.nanmax(y))


def _subjects(before: Case, after: Case) -> list[tuple[Phrase, str | None]]:
    """The whole network if it fits, then the feeders that gain most."""
    points = before.design.network.load_points
    feeders = tuple(
        name for name in dict.fromkeys(points.feeder) if name in set(after.design.network.load_points.feeder)
    )
    every = tuple(dict.fromkeys(points.feeder))
    gains = dict(
        zip(
            every, before.assessment.by_feeder("saidi", every) - after.assessment.by_feeder("saidi", every), strict=True
        )
    )
    whole: list[tuple[Phrase, str | None]] = [(SYSTEM, None)] * (points.ids.size <= _POINTS or len(every) == 1)
    return whole + [
        (FEEDER + " " + name, name)
        for name in sorted(feeders, key=lambda name: -gains[name])[: _SUBJECTS * (len(every) > 1)]
    ]


def before_and_after(before: Case, after: Case) -> Chart:
    cases, points = ((after, before) if after.works else (before,)), before.design.network.load_points
    worst = np.argsort(-before.assessment.parts["saidi"], kind="stable")
    plots = []
    for subject, feeder in _subjects(before, after):
        most = max(
            case.assessment.dic[(case.design.network.load_points.feeder == feeder) | (feeder is None)].max()
            for case in cases
        )
        drawn = [_schematic(case, feeder, most, worst) for case in cases[::-1]]
        data: list[Trace] = []
        layout: Trace = {"hovermode": "closest", "margin": {"l": 10, "r": 10, "t": 70, "b": 10}, "annotations": []}
        layout |= {
            "height": int(np.clip(150 + 24 * max(rows for _, rows in drawn), 320, 900)),
            "legend": {"orientation": "h", "y": 1.06, "yanchor": "bottom"},
        }
        named: set[Phrase] = set()
        for side, ((traces, _), case) in enumerate(zip(drawn, cases[::-1], strict=True)):
            tag, span = "2" * side, [side / len(cases) + 0.02 * side, (side + 1) / len(cases) - 0.02 * (1 - side)]
            layout |= {
                f"xaxis{tag}": {"visible": False, "domain": span},
                f"yaxis{tag}": {"visible": False, "autorange": "reversed", "anchor": f"x{tag}"},
            }
            name = case_name(case.name)
            title = {
                "text": label(name) if isinstance(name, str) else name,
                "x": span[0],
                "y": 1,
                "xanchor": "left",
                "yanchor": "bottom",
            }
            layout["annotations"].append(
                title | {"xref": "paper", "yref": "paper", "showarrow": False, "font": {"size": 15}}
            )
            for trace in traces:
                again = {"showlegend": False} if trace.get("name") in named else {}
                named.add(trace.get("name", ""))
                if side and "colorbar" in trace.get("marker", {}):  # both sides share one scale
                    trace["marker"]["showscale"] = False
                data.append(trace | again | {"xaxis": f"x{tag}", "yaxis": f"y{tag}"})
        plots.append(Plot(data, layout, (subject,)))
    caption = Text(
        "A schematic: supply comes from the left, and load points are coloured by DIC. Works are ringed and numbered.",
        "Um esquema: a energia vem da esquerda, e a cor dos pontos de carga é o DIC. As obras têm um anel e um número.",
    )
    if points.ids.size > _POINTS or before.design.elements.isolates.sum() > _DEVICES:
        caption += Text(
            " A large drawing keeps the load points that weigh most, and leaves out the other switches and fuses.",
            " Um desenho grande mantém os pontos de carga que mais pesam, e omite as demais chaves e fusíveis.",
        )
    return Chart(
        Text("The network, before and after", "A rede, antes e depois")
        if after.works
        else Text("The network", "A rede"),
        plots,
        caption,
    )


def _placed(design: Design, coordinates: Coordinates) -> Coordinates:
    added = np.full((design.network.buses.size - len(coordinates.points), 2), np.nan)
    e = design.elements
    return (
        place_buses(np.vstack([coordinates.points, added]), e.from_bus, e.to_bus, coordinates.in_degrees) or coordinates
    )


def works_map(before: Case, after: Case, coordinates: Coordinates) -> Chart:
    design, points = after.design, after.design.network.load_points
    drawing = Drawing.of(design.network, design.details.feeder, _placed(design, coordinates))
    shades = {Text("Fall in DIC (h/yr)", "Queda do DIC (h/ano)"): before.assessment.dic - after.assessment.dic}
    shades |= {heading(DIC) + ", " + case_name(case.name): case.assessment.dic for case in (before, after)}
    chart = network_map(
        Text("The works on the map", "As obras no mapa"), drawing, points.ids, points.bus, points.feeder, shades
    )
    worked = _worked(after)[0]
    at = drawing.at(design.topology.site[worked])
    feeders = {FEEDER + " " + name: name for name in set(points.feeder)}

    def ringed(plot: Plot) -> Plot:
        feeder = feeders.get(plot.choices[0])
        shown = (design.details.feeder[worked] == feeder) | (feeder is None)
        return replace(plot, data=[*plot.data, *_rings(after, shown, at["x"], at["y"])])

    return replace(chart, plots=[ringed(plot) for plot in chart.plots])
