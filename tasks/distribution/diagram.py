"""The network drawn as a schematic, with its load points coloured by an index."""

from collections import Counter
from typing import Any

import numpy as np

from gridrisk.reliability_core.distribution.layout import Layout, lay_out, supply_tree
from gridrisk.reliability_core.distribution.network import Network
from gridrisk.tasks.distribution import glossary as g
from gridrisk.tasks.distribution.description import FEEDER, SYSTEM
from gridrisk.tasks.distribution.inputs import DistributionInputs
from gridrisk.tasks.indices import Index, Scores
from gridrisk.tasks.report.document import Chart, Phrase, Plot, heading
from gridrisk.tasks.report.plots import GREY, HEAT, INK, PALETTE, label, rounded
from gridrisk.tasks.text import Text

# Load points that can be named on one drawing, that fit on one, and that the page holds in all.
NAMED, PER_DRAWING, IN_ALL = 80, 400, 12_000
Trace = dict[str, Any]


def polylines(xs: list[np.ndarray], ys: list[np.ndarray], **style: Any) -> Trace:
    """Many polylines as one trace, which browsers draw far faster than many."""
    gap = [np.full(xs[0].size, np.nan)]
    x, y = np.column_stack(xs + gap).ravel(), np.column_stack(ys + gap).ravel()
    return {"x": x, "y": y, "mode": "lines", "hoverinfo": "skip", **style}


def _wires(inputs: DistributionInputs, layout: Layout, bus_feeder: np.ndarray, width: float) -> list[Trace]:
    x, y, (above, below) = layout.x, layout.y, layout.lines.T
    feeders = np.unique(bus_feeder[below])
    named = 1 < (feeders >= 0).sum() <= len(PALETTE)
    traces = []
    colours = np.where(bus_feeder[below] < 0, -1, bus_feeder[below] % len(PALETTE))
    for colour in np.unique(colours):
        a, b = above[colours == colour], below[colours == colour]
        style = {"line": {"color": PALETTE[colour] if colour >= 0 else GREY, "width": width}}
        name = FEEDER + " " + label(inputs.groups.names[max(bus_feeder[b[0]], 0)])
        traces.append(
            polylines(
                [x[a], x[a], x[b]],
                [y[a], y[b], y[b]],
                **style,
                name=name,
                showlegend=bool(named and colour >= 0),
            )
        )
    sources = np.flatnonzero(x == 0)
    marker = {"symbol": "square", "size": 10, "color": INK}
    names = [label(name) for name in inputs.network.buses[sources]]
    source = {"x": x[sources], "y": y[sources], "mode": "markers", "marker": marker, "hovertext": names}
    return [*traces, source | {"hoverinfo": "text", "name": Text("Source", "Fonte")}]


def bowed_links(network: Network, layout: Layout, links: np.ndarray, name: Text, dash: str) -> list[Trace]:
    """Elements outside the tree, as a bowed line between their ends or a stub if one end is elsewhere."""
    e, x, y = network.elements, layout.x, layout.y
    a, b = e.from_bus[links], e.to_bus[links]
    a, b = np.where(np.isnan(x[a]), b, a), np.where(np.isnan(x[a]), a, b)
    links, a, b = (values[~np.isnan(x[a])] for values in (links, a, b))
    if not links.size:
        return []
    end_x, end_y = np.where(np.isnan(x[b]), x[a] + 0.4, x[b]), np.where(np.isnan(x[b]), y[a] + 0.5, y[b])
    middle_x, middle_y = (x[a] + end_x) / 2 + 0.3 * ~np.isnan(x[b]), (y[a] + end_y) / 2
    line = {"color": "#5b6770", "dash": dash, "width": 1.2, "shape": "spline"}
    marks = {"x": middle_x, "y": middle_y, "mode": "markers", "hoverinfo": "text", "showlegend": False}
    marks |= {"marker": {"symbol": "diamond-open", "color": INK, "size": 7}}
    marks |= {"hovertext": [label(name) for name in e.ids[links]]}
    return [polylines([x[a], middle_x, end_x], [y[a], middle_y, end_y], line=line, name=name), marks]


def _subjects(inputs: DistributionInputs, dic: np.ndarray) -> list[tuple[Phrase, np.ndarray]]:
    """What to draw: the whole network if it fits, then feeders from the worst, while there is room."""
    groups = inputs.groups
    subjects: list[tuple[Phrase, np.ndarray]] = [(SYSTEM, np.arange(dic.size))] if dic.size <= PER_DRAWING else []
    if subjects and len(groups.names) == 1:
        return subjects
    for feeder in np.argsort(-np.nan_to_num(groups.per_customer(dic)[:-1]), kind="stable")[:100]:
        points, name = np.flatnonzero(groups.feeder == feeder), FEEDER + " " + groups.names[feeder]
        if points.size > PER_DRAWING:
            worst = np.sort(points[np.argsort(-dic[points], kind="stable")[:NAMED]])
            subjects.append((name + Text(": worst {} load points", ": {} piores pontos").format(NAMED), worst))
        if sum(own.size for _, own in subjects) + points.size <= IN_ALL:
            subjects.append((name, points))
    return subjects


def _bus_feeders(inputs: DistributionInputs, order: np.ndarray, parent: np.ndarray) -> np.ndarray:
    """Per bus, the feeder of the load points below it, or -1 if they are of several."""
    unknown = -2
    feeder = np.full(parent.size, unknown)
    feeder[inputs.network.load_points.bus] = inputs.groups.feeder
    for bus in order[:0:-1].tolist():
        own, above = feeder[bus], parent[bus]
        if own != unknown:
            feeder[above] = own if feeder[above] in (unknown, own) else -1
    for bus in order[feeder[order] == unknown]:  # a spur without load goes with what it leaves
        feeder[bus] = feeder[parent[bus]]
    return feeder


def _dots(inputs: DistributionInputs, layout: Layout, shown: np.ndarray, index: Index, values: np.ndarray) -> Trace:
    """The load points. Those on one bus stand side by side under the first one's name."""
    bus = inputs.network.load_points.bus[shown]
    names = [label(name) for name in inputs.network.load_points.ids[shown]]
    sharing, place, seen = Counter(bus.tolist()), [], Counter[int]()
    for own in bus.tolist():
        place.append(seen[own] / max(sharing[own], 4))
        seen[own] += 1
    crowded = shown.size > PER_DRAWING
    bar = {"title": {"text": heading(index), "side": "right"}, "thickness": 14, "exponentformat": "none"}
    marker = {"color": rounded(values[shown]), "colorscale": HEAT, "colorbar": bar}
    marker |= {"size": 4 if crowded else 8, "line": {"width": 0 if crowded else 0.8, "color": "#5b6770"}}
    dots = {
        "x": layout.x[bus] + 0.8 * np.array(place),
        "y": layout.y[bus],
        "marker": marker,
        "mode": "markers",
    }
    dots |= {
        "hovertext": names,
        "hovertemplate": "%{hovertext}: %{marker.color}<extra></extra>",
        "showlegend": False,
    }
    if shown.size <= NAMED and np.nanmax(layout.x) <= 20:
        marker["size"] = 12
        text = [
            "" if offset else name + "+" * (sharing[own] > 1)
            for name, own, offset in zip(names, bus.tolist(), place, strict=True)
        ]
        dots |= {"mode": "markers+text", "text": text, "textposition": "top center", "textfont": {"size": 10}}
    return dots


def network_diagram(inputs: DistributionInputs, scores: Scores, title: Text) -> Chart:
    e, points = inputs.network.elements, inputs.network.load_points
    order, parent = supply_tree(inputs.network)
    bus_feeder = _bus_feeders(inputs, order, parent)
    in_tree = (parent[e.to_bus] == e.from_bus) | (parent[e.from_bus] == e.to_bus)
    ties, closed = np.flatnonzero(e.is_tie), np.flatnonzero(~e.is_tie & ~in_tree)
    joints = np.concatenate([ends[links] for links in (ties, closed) for ends in (e.from_bus, e.to_bus)])
    joints = joints[parent[joints] >= 0]

    plots = []
    for subject, shown in _subjects(inputs, scores[g.DIC].value):
        feeders = inputs.groups.feeder[shown]
        whole = np.isin(inputs.groups.feeder, feeders).sum() == shown.size
        own = (np.isin(bus_feeder[joints], feeders) & whole) | (shown.size == points.ids.size)
        layout = lay_out(parent, np.concatenate([points.bus[shown], joints[own][:PER_DRAWING]]))
        wires = _wires(inputs, layout, bus_feeder, 1.8 if shown.size <= PER_DRAWING else 0.6)
        wires += bowed_links(inputs.network, layout, ties, Text("Tie (open)", "Interligação (aberta)"), "dot")
        wires += bowed_links(inputs.network, layout, closed, Text("Closes a loop", "Fecha uma malha"), "solid")
        frame = {
            "xaxis": {"visible": False},
            "yaxis": {"visible": False, "autorange": "reversed"},
            "hovermode": "closest",
            "height": int(np.clip(130 + 28 * np.nanmax(layout.y), 300, 860)),
            "margin": {"l": 10, "r": 10, "t": 40, "b": 10},
        }
        for index in (g.DIC, g.FIC, *([g.ENS] if inputs.has_load else [])):
            dots = _dots(inputs, layout, shown, index, scores[index].value)
            plots.append(Plot([*wires, dots], frame, (subject, index.symbol)))
    caption = Text(
        "A schematic, not a map: supply comes from the left. Drag to zoom; point at a load point for its value.",
        "Um esquema, não um mapa: a energia vem da esquerda. Arraste para ampliar; aponte um ponto para ver o valor.",
    )
    return Chart(title, plots, caption)
