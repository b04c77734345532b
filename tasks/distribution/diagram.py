"""The network drawn as a schematic, with its load points coloured by an index."""

from typing import Any

import numpy as np

from gridrisk.reliability_core.distribution.layout import Layout, lay_out, supply_tree
from gridrisk.reliability_core.distribution.network import SUPPLY
from gridrisk.tasks.distribution import glossary as g
from gridrisk.tasks.distribution.description import FEEDER, SYSTEM
from gridrisk.tasks.distribution.inputs import DistributionInputs
from gridrisk.tasks.indices import Scores
from gridrisk.tasks.report.document import Chart, Phrase, Plot, heading
from gridrisk.tasks.report.plots import GREY, PALETTE, label, rounded
from gridrisk.tasks.text import Text

# Load points that can be named on one drawing, that fit on one, and that the page holds in all.
NAMED, PER_DRAWING, IN_ALL = 80, 400, 12_000
_SCALE = [[0, "#ffe9a8"], [0.5, "#f08a3c"], [1, "#a4161a"]]


def _path(xs: list[np.ndarray], ys: list[np.ndarray], **style: Any) -> dict[str, Any]:
    """Many polylines as one trace, which browsers draw far faster than many."""
    gap = [np.full(xs[0].size, np.nan)]
    x, y = np.column_stack(xs + gap).ravel(), np.column_stack(ys + gap).ravel()
    return {"x": x, "y": y, "mode": "lines", "hoverinfo": "skip", **style}


def _wires(
    inputs: DistributionInputs, layout: Layout, bus_feeder: np.ndarray, width: float
) -> list[dict[str, Any]]:
    x, y, (above, below) = layout.x, layout.y, layout.lines.T
    feeders = np.unique(bus_feeder[below])
    named = 1 < (feeders >= 0).sum() <= len(PALETTE)
    traces = []
    colours = np.where(bus_feeder[below] < 0, -1, bus_feeder[below] % len(PALETTE))
    for colour in np.unique(colours):
        a, b = above[colours == colour], below[colours == colour]
        style = {"line": {"color": PALETTE[colour] if colour >= 0 else GREY, "width": width}}
        name = FEEDER + " " + label(inputs.groups.names[bus_feeder[b[0]]])
        traces.append(
            _path(
                [x[a], x[a], x[b]],
                [y[a], y[b], y[b]],
                **style,
                name=name,
                showlegend=bool(named and colour >= 0),
            )
        )
    sources = np.flatnonzero(x == 0)
    marker = {"symbol": "square", "size": 10, "color": "#1d2730"}
    names = [label(name) for name in inputs.network.buses[sources]]
    source = {"x": x[sources], "y": y[sources], "mode": "markers", "marker": marker, "hovertext": names}
    return [*traces, source | {"hoverinfo": "text", "name": Text("Source", "Fonte")}]


def _links(
    inputs: DistributionInputs, layout: Layout, links: np.ndarray, name: Text, dash: str
) -> list[dict[str, Any]]:
    """Elements outside the tree, as a bowed line between their ends or a stub if one end is elsewhere."""
    e, x, y = inputs.network.elements, layout.x, layout.y
    a, b = e.from_bus[links], e.to_bus[links]
    a, b = np.where(np.isnan(x[a]), b, a), np.where(np.isnan(x[a]), a, b)
    links, a, b = (values[~np.isnan(x[a])] for values in (links, a, b))
    if not links.size:
        return []
    end_x, end_y = np.where(np.isnan(x[b]), x[a] + 0.4, x[b]), np.where(np.isnan(x[b]), y[a] + 0.5, y[b])
    middle_x, middle_y = (x[a] + end_x) / 2 + 0.3 * ~np.isnan(x[b]), (y[a] + end_y) / 2
    line = {"color": "#5b6770", "dash": dash, "width": 1.2, "shape": "spline"}
    marks = {"x": middle_x, "y": middle_y, "mode": "markers", "hoverinfo": "text", "showlegend": False}
    marks |= {"marker": {"symbol": "diamond-open", "color": "#1d2730", "size": 7}}
    marks |= {"hovertext": [label(name) for name in e.ids[links]]}
    return [_path([x[a], middle_x, end_x], [y[a], middle_y, end_y], line=line, name=name), marks]


def _subjects(inputs: DistributionInputs, dic: np.ndarray) -> list[tuple[Phrase, np.ndarray]]:
    """What to draw: the whole network if it fits, then feeders from the worst, while there is room."""
    groups = inputs.groups
    subjects: list[tuple[Phrase, np.ndarray]] = (
        [(SYSTEM, np.arange(dic.size))] if dic.size <= PER_DRAWING else []
    )
    if subjects and len(groups.names) == 1:
        return subjects
    for feeder in np.argsort(-np.nan_to_num(groups.per_customer(dic)[:-1]), kind="stable")[:100]:
        points, name = np.flatnonzero(groups.feeder == feeder), FEEDER + " " + groups.names[feeder]
        if points.size > PER_DRAWING:
            worst = np.sort(points[np.argsort(-dic[points], kind="stable")[:NAMED]])
            subjects.append(
                (name + Text(": worst {} load points", ": {} piores pontos").format(NAMED), worst)
            )
        if sum(own.size for _, own in subjects) + points.size <= IN_ALL:
            subjects.append((name, points))
    return subjects


def network_diagram(inputs: DistributionInputs, scores: Scores) -> Chart:
    network, e = inputs.network, inputs.network.elements
    points, (order, parent) = network.load_points, supply_tree(network)
    # A bus takes the feeder of the load points below it, or -1 if they are of several.
    bus_feeder = np.full(parent.size, -2)
    bus_feeder[points.bus] = inputs.groups.feeder
    for bus in order[:0:-1].tolist():
        own, above = bus_feeder[bus], parent[bus]
        if own != -2:
            bus_feeder[above] = own if bus_feeder[above] in (-2, own) else -1
    in_tree = (parent[e.to_bus] == e.from_bus) | (parent[e.from_bus] == e.to_bus)
    ties, closed = np.flatnonzero(e.is_tie), np.flatnonzero(~e.is_tie & ~in_tree)
    joints = np.concatenate([ends[links] for links in (ties, closed) for ends in (e.from_bus, e.to_bus)])
    joints = joints[(joints != SUPPLY) & (parent[joints] >= 0)]
    joint_feeder = joints.copy()
    for _ in range(1000):  # a spur with no load on it belongs to the feeder that it leaves
        spur = bus_feeder[joint_feeder] == -2
        if not spur.any():
            break
        joint_feeder[spur] = parent[joint_feeder[spur]]

    plots = []
    for subject, shown in _subjects(inputs, scores[g.DIC].value):
        own = np.isin(bus_feeder[joint_feeder], inputs.groups.feeder[shown]) | (shown.size == points.ids.size)
        layout = lay_out(parent, np.concatenate([points.bus[shown], joints[own][:PER_DRAWING]]))
        few, bus = shown.size <= NAMED, points.bus[shown]
        wires = _wires(inputs, layout, bus_feeder, 1.8 if shown.size <= PER_DRAWING else 0.6)
        wires += _links(inputs, layout, ties, Text("Tie (open)", "Interligação (aberta)"), "dot")
        wires += _links(inputs, layout, closed, Text("Closes a loop", "Fecha uma malha"), "solid")
        hidden = {"visible": False}
        frame = {"xaxis": hidden, "yaxis": hidden | {"autorange": "reversed"}, "hovermode": "closest"}
        frame |= {
            "height": int(np.clip(130 + 26 * np.nanmax(layout.y), 300, 860)),
            "margin": {"l": 10, "r": 10, "t": 40, "b": 10},
        }
        for index in (g.DIC, g.FIC, *([g.ENS] if inputs.has_load else [])):
            marker = {
                "color": rounded(scores[index].value[shown]),
                "colorscale": _SCALE,
                "size": 12 if few else 7 if shown.size <= PER_DRAWING else 4,
            }
            marker |= {
                "colorbar": {
                    "title": {"text": heading(index), "side": "right"},
                    "thickness": 14,
                    "exponentformat": "none",
                }
            }
            marker |= {"line": {"width": 0.8 * (shown.size <= PER_DRAWING), "color": "#5b6770"}}
            dots = {
                "x": layout.x[bus],
                "y": layout.y[bus],
                "mode": "markers+text" if few else "markers",
                "marker": marker,
            }
            dots |= {
                "text": [label(name) for name in points.ids[shown]],
                "textposition": "top center",
                "textfont": {"size": 10},
            }
            dots |= {"hovertemplate": "%{text}: %{marker.color}<extra></extra>", "showlegend": False}
            plots.append(Plot([*wires, dots], frame, (subject, index.symbol)))
    caption = Text(
        "A schematic, not a map: supply comes from the left. Drag to zoom; point at a load point for its value.",
        "Um esquema, não um mapa: a energia vem da esquerda. Arraste para ampliar; aponte um ponto de carga para ver o valor.",
    )
    return Chart(Text("Network", "Rede"), plots, caption)
