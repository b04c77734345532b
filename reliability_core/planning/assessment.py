"""The expected indices of a design, and the views of its fault analysis that planners use."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from gridrisk.reliability_core.distribution.analytical import (
    Outages,
    expected_indices,
    in_weather,
    list_outages,
    weighted_rows,
)
from gridrisk.reliability_core.distribution.faults import FaultAnalysis, analyse_faults
from gridrisk.reliability_core.distribution.network import SUPPLY, Kind
from gridrisk.reliability_core.distribution.topology import below, sum_below
from gridrisk.reliability_core.estimates import divide
from gridrisk.reliability_core.planning.design import Design, Rules

CELLS = ("restore", "isolate", "transfer")


@dataclass(frozen=True)
class Assessment:
    """`totals` has the system's saifi, saidi, ens and lolc; `parts` each load point's part in them."""

    design: Design
    fic: np.ndarray
    dic: np.ndarray
    parts: dict[str, np.ndarray]

    @property
    def totals(self) -> dict[str, float]:
        return {name: float(part.sum()) for name, part in self.parts.items()}

    def by_feeder(self, index: str, feeders: tuple[str, ...]) -> np.ndarray:
        number = {name: k for k, name in enumerate(feeders)}
        feeder = [number[name] for name in self.design.network.load_points.feeder]
        return np.bincount(feeder, self.parts[index], len(feeders))


def outages_of(analysis: FaultAnalysis, rules: Rules) -> Outages:
    outages = list_outages(analysis)
    return in_weather(outages, rules.weather) if rules.weather else outages


def assess(design: Design, rules: Rules) -> Assessment:
    points = design.network.load_points
    expected = expected_indices(outages_of(analyse_faults(design.network, rules.operation), rules))
    share, ens = points.customers / rules.customers, expected.dic * points.load_kw
    lolc = ens * (rules.cost.unit_cost(divide(expected.dic, expected.fic), points.shares) if rules.cost else np.nan)
    parts = {"saifi": share * expected.fic, "saidi": share * expected.dic, "ens": ens, "lolc": lolc}
    return Assessment(design, expected.fic, expected.dic, parts)


def reduction_pct(before: np.ndarray | float, after: np.ndarray | float) -> np.ndarray:
    return divide(100 * np.subtract(before, after), before)


class ZoneTable(NamedTuple):
    """The zones that hold a line or anything that fails, named by their `device`, from the source down."""

    device: np.ndarray
    length_km: np.ndarray
    fault_rate: np.ndarray
    customers: np.ndarray
    saifi: np.ndarray  # the sums of the matrix's columns
    saidi: np.ndarray


def zone_table(design: Design, rules: Rules) -> ZoneTable:
    e, points, tree, size = design.elements, design.network.load_points, design.topology.tree, design.zone.size
    zone = np.where(design.zone < 0, size, design.zone)  # one more, for what has no supply
    outages = outages_of(analyse_faults(design.network, rules.operation), rules)
    rows = weighted_rows(outages, points.customers / rules.customers)
    heads = tree.parent_edge[tree.order[1:]]
    heads = heads[np.isin(heads, zone[(e.kind == Kind.LINE) | (e.failure_rate > 0)])]

    def total(of: np.ndarray, amounts: np.ndarray) -> np.ndarray:
        return np.bincount(of, amounts, size + 1)[heads]

    faulted = zone[outages.members[:, 0]]
    return ZoneTable(
        heads,
        total(zone, np.where(e.kind == Kind.LINE, design.details.length_km, 0.0)),
        total(zone, e.failure_rate),
        total(design.bus_zone[points.bus], points.customers),
        total(faulted, rows.fic),
        total(faulted, rows.dic),
    )


class Matrix(NamedTuple):
    """By (load point, zone). `cell` indexes `CELLS`, and is -1 where there is no interruption that counts."""

    cell: np.ndarray
    fic: np.ndarray
    dic: np.ndarray


def logical_matrix(design: Design, rules: Rules, devices: np.ndarray, points: np.ndarray) -> Matrix:
    """The logical-structural matrix of some zones and load points: the fault analysis, one zone at a time."""
    e, network = design.elements, design.network
    # A momentary rate gets a line analysed without adding to any index, so zones that never fail have cells too.
    probed = replace(e, momentary_rate=e.momentary_rate + ((e.kind == Kind.LINE) & (e.repair_h > 0)))
    outages = outages_of(analyse_faults(replace(network, elements=probed), rules.operation), rules)
    column = np.full(e.ids.size, -1)
    column[devices] = np.arange(devices.size)
    column = column[design.zone[outages.members[:, 0]]]
    place = np.argsort(outages.order)[points]
    marks = np.sort(place)
    bounds = np.searchsorted(marks, outages.bounds)

    sums = np.zeros((4, points.size + 1, devices.size + 1))  # the last column gathers the zones not asked for
    for waits, durations in ((True, outages.repair), (False, outages.switching)):
        counted, excess = durations.beyond(outages.min_duration_h, inclusive=True)
        amounts = [outages.rate * counted, outages.rate * (excess + counted * outages.min_duration_h)]
        amounts += [counted > 0, (counted > 0) & (not waits)]
        for k in (1,) if waits else (0, 2):
            for total, amount in zip(sums, amounts, strict=True):
                np.add.at(total, (bounds[:, k], column), 1.0 * amount)
                np.subtract.at(total, (bounds[:, k + 1], column), 1.0 * amount)
    fic, dic, hit, switched = sums.cumsum(axis=1)[:, np.searchsorted(marks, place), :-1]
    under = below(design.topology, design.topology.site[devices], network.load_points.bus[points][:, None])
    cell = np.where(hit > 0, np.where(switched > 0, 1 + under, 0), -1)
    return Matrix(cell, np.maximum(fic, 0) * (hit > 0), np.maximum(dic, 0) * (hit > 0))


def ties_by_feeder(design: Design, feeders: tuple[str, ...]) -> np.ndarray:
    """How many ties can feed each feeder from another one, or from outside."""
    e, tree = design.elements, design.topology.tree
    feeder = np.where(tree.parent_edge >= 0, design.details.feeder[tree.parent_edge], "")
    ties = np.flatnonzero(e.is_tie)
    near, far = feeder[e.from_bus[ties]], feeder[e.to_bus[ties]]
    live = (design.bus_zone >= 0) | (np.arange(feeder.size) == SUPPLY)
    across = (near != far) & live[e.from_bus[ties]] & live[e.to_bus[ties]]
    fed = np.append(near[across & ~e.one_way[ties]], far[across])
    return np.array([(fed == name).sum() for name in feeders])


def protective_in_series(design: Design) -> np.ndarray:
    """Per bus, the breakers, reclosers and fuses above it, less any that protects no line, as a transformer's."""
    e, tree, site = design.elements, design.topology.tree, design.topology.site
    lines = sum_below(tree, np.bincount(site, e.kind == Kind.LINE, tree.parent.size))
    counted = (e.protects & (e.kind != Kind.SOURCE) & (lines[site] > 0)).tolist()
    series, parent, edge = [0] * tree.parent.size, tree.parent.tolist(), tree.parent_edge.tolist()
    for bus in tree.order[1:].tolist():
        series[bus] = series[parent[bus]] + counted[edge[bus]]
    return np.array(series)
