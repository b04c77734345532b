"""The logical-structural matrix as tables and pictures, and each zone's share of the indices."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from gridrisk.reliability_core.distribution.topology import below, zone_heads
from gridrisk.reliability_core.estimates import divide
from gridrisk.reliability_core.planning.assessment import CELLS, Matrix, ZoneTable, logical_matrix, zone_table
from gridrisk.tasks.distribution.description import CUSTOMERS, FEEDER, LOAD_POINT
from gridrisk.tasks.outputs import Part
from gridrisk.tasks.planning.cases import Case
from gridrisk.tasks.planning.glossary import CASE, DEVICE_TYPE, ZONE, Glossary, case_name, type_name
from gridrisk.tasks.planning.valuation import Values, plain
from gridrisk.tasks.report.document import Chart, Field, Phrase, Plot, Section, Table, heading, numbers
from gridrisk.tasks.report.plots import BLUE, ORANGE, axis, label, ranking_plot, rounded
from gridrisk.tasks.text import Text

COLUMNS = ("case", "load_point", "customers", "zone", "cell", "hours", "fic", "dic")
# Cells of one feeder's matrix, and of matrix.csv; then the zones, load points, drawings and tables of the report.
MOST_CELLS, MOST_WRITTEN, _ZONES, _POINTS, _DRAWINGS, _TABLES = 2_000_000, 500_000, 40, 60, 32, 8
_NAMES = (Text("restore", "reparo"), Text("isolate", "isolamento"), Text("transfer", "transferência"))
_COLOURS = (ORANGE, "#4c956c", BLUE)


class Block(NamedTuple):
    """One feeder's load points, and the zones whose faults reach them."""

    case: Case
    feeder: str
    points: np.ndarray
    devices: np.ndarray
    matrix: Matrix
    whole: bool


def _blocks(case: Case, zones: ZoneTable) -> Iterator[Block]:
    """From the feeder with the largest part in DEC down."""
    design, points = case.design, case.design.network.load_points
    tripped = zone_heads(design.topology, design.elements.protects)[design.topology.site[zones.device]]
    feeders = tuple(dict.fromkeys(points.feeder))
    for number in np.argsort(-case.assessment.by_feeder("saidi", feeders), kind="stable"):
        own = np.flatnonzero(points.feeder == feeders[number])
        felt = np.flatnonzero(below(design.topology, tripped, np.unique(points.bus[own])[:, None]).any(axis=0))
        kept = np.sort(felt[np.argsort(-zones.saidi[felt], kind="stable")[: max(MOST_CELLS // own.size, 1)]])
        if kept.size:
            matrix = logical_matrix(design, case.rules, zones.device[kept], own)
            yield Block(case, feeders[number], own, zones.device[kept], matrix, kept.size == felt.size)


def _rows(block: Block) -> pd.DataFrame:
    points = block.case.design.network.load_points
    (cell, fic, dic) = block.matrix
    (i, j) = np.nonzero(block.matrix.cell >= 0)
    named = (
        points.ids[block.points[i]],
        points.customers[block.points[i]].astype(int),
        block.case.design.elements.ids[block.devices[j]],
    )
    cells = (
        np.array(CELLS, object)[cell[i, j]],
        *(own.round(12) for own in (divide(dic[i, j], fic[i, j]), fic[i, j], dic[i, j])),
    )
    return pd.DataFrame(dict(zip(COLUMNS, (block.case.name, *named, *cells), strict=True)))


def _excerpt(block: Block) -> Block:
    """The zones and load points that weigh most in DEC, if there are too many to show."""
    weight = block.matrix.dic * block.case.design.network.load_points.customers[block.points, None]
    rows, columns = (
        np.sort(np.argsort(-weight.sum(axis=k), kind="stable")[:most]) for k, most in ((1, _POINTS), (0, _ZONES))
    )
    matrix = Matrix(*(values[np.ix_(rows, columns)] for values in block.matrix))
    whole = block.whole and matrix.cell.size == weight.size
    return block._replace(points=block.points[rows], devices=block.devices[columns], matrix=matrix, whole=whole)


def _picture(block: Block) -> Plot:
    design, (cell, fic, dic) = block.case.design, block.matrix
    zones, points = (
        [label(name) for name in names]
        for names in (design.elements.ids[block.devices], design.network.load_points.ids[block.points])
    )
    size, data = float(np.clip(760 / len(zones) - 4, 9, 18)), list[dict[str, Any]]()
    for kind, (name, colour) in enumerate(zip(_NAMES, _COLOURS, strict=True)):
        i, j = np.nonzero(cell == kind)
        amounts = np.column_stack([rounded(own[i, j]) for own in (divide(dic, fic), fic, dic)])
        marks = {
            "x": j,
            "y": i,
            "mode": "markers",
            "name": name,
            "marker": {"symbol": "square", "size": size, "color": colour},
        }
        hover = "%{customdata[0]} h<br>FIC %{customdata[1]}<br>DIC %{customdata[2]}"
        data += [marks | {"customdata": amounts, "hovertemplate": hover}] * bool(i.size)
    across = axis(
        ZONE, tickvals=list(range(len(zones))), ticktext=zones, range=[-0.6, max(len(zones), 12) - 0.4], zeroline=False
    )
    down = axis(
        LOAD_POINT, tickvals=list(range(len(points))), ticktext=points, range=[len(points) - 0.4, -0.6], zeroline=False
    )
    layout = {
        "xaxis": across,
        "yaxis": down,
        "height": int(190 + (size + 4) * len(points)),
        "showlegend": True,
        "hovermode": "closest",
    }
    return Plot(data, layout, (case_name(block.case.name), FEEDER + " " + block.feeder))


def _table(block: Block, several: bool) -> Table:
    points, (cell, fic, dic) = block.case.design.network.load_points, block.matrix
    hours = divide(dic, fic)
    fields = [Field(LOAD_POINT, points.ids[block.points]), numbers(CUSTOMERS, points.customers[block.points])]
    for j, name in enumerate(block.case.design.elements.ids[block.devices]):
        said: list[Phrase] = [
            ""
            if kind < 0
            else _NAMES[kind]
            if np.isnan(own)
            else Text("{} {} h", "{} {} h").format(_NAMES[kind], float(f"{own:.3g}"))
            for kind, own in zip(cell[:, j], hours[:, j], strict=True)
        ]
        fields.append(Field(name, said))
    return Table(
        Text("Matrix, ", "Matriz, ") + case_name(block.case.name) + (f", {block.feeder}" if several else ""), fields
    )


def _zones(cases: Sequence[Case], tables: Sequence[ZoneTable], g: Glossary) -> Part:
    part, plots, rows, columns = Part(), list[Plot](), list[tuple[Phrase, ...]](), list[Values]()
    for case, zones in zip(cases, tables, strict=True):
        ids, details = case.design.elements.ids[zones.device], case.design.details
        values: Values = {"length_km": zones.length_km, "faults": zones.fault_rate, "customers": zones.customers}
        values |= {"saidi_contribution": zones.saidi, "saidi_share_pct": divide(100 * zones.saidi, zones.saidi.sum())}
        values |= {"saifi_contribution": zones.saifi, "saifi_share_pct": divide(100 * zones.saifi, zones.saifi.sum())}
        part.scores += g.scores("zone", ids, values, case.name)
        worst = np.argsort(-zones.saidi, kind="stable")
        if worst.size and len(plots) < _DRAWINGS:
            plots.append(
                ranking_plot(
                    ids[worst[:15]], zones.saidi[worst[:15]], heading(g["saidi_contribution"]), (case_name(case.name),)
                )
            )
        rows += [
            (case_name(case.name), ids[k], type_name(details.device_type[device]), details.feeder[device])
            for k, device in zip(worst, zones.device[worst], strict=True)
        ]
        columns.append({name: plain(own)[worst] for name, own in values.items()})
    if rows:
        fields = [
            Field(header, own)
            for header, own in zip((CASE, ZONE, DEVICE_TYPE, FEEDER), zip(*rows, strict=True), strict=True)
        ]
        fields += g.fields({name: np.concatenate([plain(own[name]) for own in columns]) for name in columns[0]})
        caption = Text(
            "A zone is named for the device at its head. Its part in an index is the sum of its column of the matrix.",
            "A zona leva o nome do dispositivo à sua entrada. Sua parcela é a soma da sua coluna da matriz.",
        )
        chart = Chart(Text("Where the hours come from", "De onde vêm as horas"), plots)
        part.sections.append(
            Section(Text("Zones", "Zonas"), [], [chart, Table(Text("Zones", "Zonas"), fields, caption)])
        )
    return part


def matrices(cases: Sequence[Case], g: Glossary) -> tuple[Part, pd.DataFrame]:
    """Also returns the filled cells. The first and the last cases have the first claim on the room."""
    tables = [zone_table(case.design, case.rules) for case in cases]
    order = list(dict.fromkeys([0, len(cases) - 1, *range(len(cases))]))
    written, shown, room, cut = dict[int, list[pd.DataFrame]](), dict[int, list[Block]](), MOST_WRITTEN, False
    for place, k in enumerate(order):
        share, written[k], shown[k] = room // (2 if place == 0 and len(order) > 1 else 1), [], []
        for block in _blocks(cases[k], tables[k]):
            rows = _rows(block)
            if place < _DRAWINGS and len(shown[k]) < max(_DRAWINGS // len(cases), 1):
                shown[k].append(_excerpt(block))
            cut |= len(rows) > share or not block.whole
            if len(rows) > share:
                break
            written[k].append(rows)
            share, room = share - len(rows), room - len(rows)
    blocks = [block for k in sorted(shown) for block in shown[k]]
    several = len({block.feeder for block in blocks}) > 1
    caption = Text(
        "How each load point gets its supply back after a fault in each zone. A cell adds the zone's faults to FIC, "
        "and those times its hours to DIC. matrix.csv lists the cells.",
        "Como cada ponto de carga é restabelecido após uma falta em cada zona. A célula soma as faltas da zona ao FIC, "
        "e essas vezes as suas horas ao DIC. matrix.csv lista as células.",
    )
    if not all(block.whole for block in blocks):
        caption += Text(
            " Only the {} zones and {} load points that weigh most are shown here.",
            " Só aparecem aqui as {} zonas e os {} pontos de carga que mais pesam.",
        ).format(_ZONES, _POINTS)
    if cut:
        caption += Text(
            " matrix.csv is too large to be whole: it has the feeders and zones that weigh most.",
            " matrix.csv é grande demais para ser completo: traz os alimentadores e zonas que mais pesam.",
        )
    tabled = blocks if len(blocks) <= _TABLES else [shown[k][0] for k in sorted(order[:_TABLES]) if shown[k]]
    pictures = [picture for block in blocks if (picture := _picture(block)).data]
    title = Text("Logical-structural matrix", "Matriz lógico-estrutural")
    exhibits: list[Table | Chart] = [
        Chart(Text("The matrix", "A matriz"), pictures, caption),
        *(_table(block, several) for block in tabled),
    ]
    part = _zones(cases, tables, g) + Part([], [Section(title, [], exhibits)])
    frames = [rows for k in sorted(written) for rows in written[k]]
    return part, pd.concat(frames, ignore_index=True) if frames else pd.DataFrame(columns=COLUMNS)
