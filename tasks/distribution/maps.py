"""The network drawn where it stands. There are no tiles, so the page opens offline."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from gridrisk.reliability_core.distribution.network import Kind, Network
from gridrisk.tasks.distribution.coordinates import Coordinates
from gridrisk.tasks.report.document import Chart, Phrase, Plot
from gridrisk.tasks.report.plots import HEAT, INK, PALETTE, axis, label, rounded
from gridrisk.tasks.text import Text

MOST_ELEMENTS = 40_000  # over all the drawings of one chart, to keep the page small
Trace = dict[str, Any]
_FEEDER = Text("Feeder ", "Alimentador ")
_MARKS = {
    Kind.SOURCE: (Text("Source", "Fonte"), "square", 11),
    Kind.RECLOSER: (Text("Recloser", "Religador"), "square-open", 10),
    Kind.TIE: (Text("Tie (open)", "Interligação (aberta)"), "diamond-open", 8),
    Kind.SWITCH: (Text("Switch", "Chave"), "x-thin-open", 6),
    Kind.FUSE: (Text("Fuse", "Fusível"), "triangle-up-open", 6),
}


@dataclass(frozen=True)
class Drawing:
    """The elements, as arrays of one length, and where their buses stand."""

    coordinates: Coordinates
    ids: np.ndarray
    kind: np.ndarray
    from_bus: np.ndarray
    to_bus: np.ndarray
    feeder: np.ndarray

    @classmethod
    def of(cls, network: Network, feeder: np.ndarray, coordinates: Coordinates) -> "Drawing":
        e = network.elements
        return cls(coordinates, e.ids, e.kind, e.from_bus, e.to_bus, feeder)

    def at(self, buses: np.ndarray) -> Trace:
        """A trace's x and y, to about a metre."""
        points = self.coordinates.points
        decimals = 5 if self.coordinates.in_degrees else 5 - math.ceil(math.log10(np.nanmax(np.nanstd(points, axis=0))))
        x, y = points[buses].round(decimals).T
        return {"x": x, "y": y}

    def marks(self, elements: np.ndarray, name: Phrase, **marker: Any) -> Trace:
        """A marker on each of some elements."""
        bus = np.where(self.kind[elements] == Kind.TIE, self.from_bus[elements], self.to_bus[elements])
        names = [label(name) for name in self.ids[elements]]
        style = {"mode": "markers", "marker": {"color": INK} | marker, "hoverinfo": "text"}
        return self.at(bus) | style | {"hovertext": names, "name": name}

    def lines(self, elements: np.ndarray, **style: Any) -> Trace:
        """One trace, which lifts the pen, at the supply's NaN, wherever an element does not go on from the last."""
        tail, head = self.from_bus[elements], self.to_bus[elements]
        lifts = np.append(True, tail[1:] != head[:-1])[: tail.size]
        buses = np.column_stack([0 * tail, tail, head])[np.column_stack([lifts, lifts, np.ones_like(lifts)])]
        return self.at(buses) | {"mode": "lines", "hoverinfo": "skip", **style}

    def traces(self, shown: np.ndarray) -> list[Trace]:
        """The wires by feeder, then the devices. Switches and fuses are many, so they wait in the legend."""
        closed = shown & (self.kind != Kind.TIE)
        names, number = np.unique(self.feeder[closed].astype(str), return_inverse=True)
        traces = []
        for colour, name in enumerate(names[: len(PALETTE)]):
            own = np.flatnonzero(closed)[number % len(PALETTE) == colour]
            legend = {"name": _FEEDER + label(name), "showlegend": bool(name) and 1 < names.size <= len(PALETTE)}
            traces.append(self.lines(own, line={"color": PALETTE[colour], "width": 1.3}, **legend))
        ties = np.flatnonzero(shown & (self.kind == Kind.TIE))
        traces.append(self.lines(ties, line={"color": INK, "width": 1, "dash": "dot"}, showlegend=False))
        for kind, (name, symbol, size) in _MARKS.items():
            if (own := np.flatnonzero(shown & (self.kind == kind))).size:
                hidden = {"visible": "legendonly"} if kind in (Kind.SWITCH, Kind.FUSE) else {}
                traces.append(self.marks(own, name, symbol=symbol, size=size) | hidden)
        return traces

    @property
    def layout(self) -> dict[str, Any]:
        in_degrees = self.coordinates.in_degrees
        stretch = 1 / math.cos(math.radians(np.nanmean(self.coordinates.points[:, 1]))) if in_degrees else 1
        east, north = ("Longitude", "Latitude") if in_degrees else ("x", "y")
        axes = {"xaxis": axis(east, zeroline=False), "yaxis": axis(north, zeroline=False)}
        axes["yaxis"] |= {"scaleanchor": "x", "scaleratio": stretch}
        return axes | {"hovermode": "closest", "height": 680}


def _subjects(drawing: Drawing, point_feeder: np.ndarray, values: np.ndarray) -> list[tuple[Phrase, str | None]]:
    """The whole network if it fits, then the feeders from the highest value down, while there is room."""
    room, subjects = MOST_ELEMENTS, list[tuple[Phrase, str | None]]()
    if drawing.ids.size <= room:
        room -= drawing.ids.size
        subjects.append((Text("System", "Sistema"), None))
    sizes = dict(zip(*np.unique(drawing.feeder.astype(str), return_counts=True), strict=True))
    feeders = list(dict.fromkeys(point_feeder[np.argsort(-np.nan_to_num(values), kind="stable")]))
    for name in feeders if len(feeders) > 1 or not subjects else []:
        if name in sizes and (sizes[name] <= room or not subjects):
            room -= sizes[name]
            subjects.append((_FEEDER + name, name))
    return subjects


def network_map(
    title: Phrase,
    drawing: Drawing,
    point_ids: np.ndarray,
    point_bus: np.ndarray,
    point_feeder: np.ndarray,
    shades: Mapping[Text, np.ndarray],
) -> Chart:
    """The load points are coloured by each of the `shades` in turn."""
    plots, subjects = [], _subjects(drawing, point_feeder, next(iter(shades.values())))
    for subject, feeder in subjects:
        wires = drawing.traces((drawing.feeder == feeder) | (feeder is None))
        shown = np.flatnonzero((point_feeder == feeder) | (feeder is None))
        dots = drawing.at(point_bus[shown]) | {"mode": "markers", "showlegend": False}
        dots |= {"hovertext": [label(name) for name in point_ids[shown]]}
        dots |= {"hovertemplate": "%{hovertext}: %{marker.color}<extra></extra>"}
        for name, values in shades.items():
            bar = {"title": {"text": name, "side": "right"}, "thickness": 14, "exponentformat": "none"}
            marker = {"color": rounded(values[shown]), "colorscale": HEAT, "colorbar": bar}
            marker |= {"size": 8 if shown.size <= 500 else 5, "line": {"width": 0.5, "color": "#5b6770"}}
            plots.append(Plot([*wires, dots | {"marker": marker}], drawing.layout, (subject, name)))
    caption = Text(
        "Lines are straight from bus to bus. Drag to zoom; click the legend to show switches and fuses.",
        "As linhas são retas de barra a barra. Arraste para ampliar; clique na legenda para ver chaves e fusíveis.",
    )
    if subjects and subjects[0][1] is not None:
        caption += Text(
            " The network is too large to draw whole; the menu has the feeders with the highest values.",
            " A rede é grande demais para ser desenhada inteira; o menu traz os alimentadores de maiores valores.",
        )
    return Chart(title, plots, caption)
