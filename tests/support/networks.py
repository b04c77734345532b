"""Networks as plain rows, for the core, for the reference methods and for files."""

import csv
from pathlib import Path
from typing import NamedTuple

import numpy as np

from gridrisk.reliability_core.distribution.network import Elements, Kind, LoadPoints, Network
from gridrisk.reliability_core.laws import Law


class Part(NamedTuple):
    element_id: str
    kind: str
    from_bus: str
    to_bus: str
    failure_rate_per_yr: float = 0.0
    repair_time_h: float = 4.0
    switching_time_h: float = 1.0
    momentary_rate_per_yr: float = 0.0
    one_way: bool = False
    transfer_time_h: float | None = None
    spare_capacity_kw: float | None = None


class Point(NamedTuple):
    load_point: str
    bus: str
    customers: int = 1
    average_load_kw: float = 1.0
    feeder: str = "F"
    share_residential: float = 1.0
    share_commercial: float = 0.0
    share_industrial: float = 0.0


SOURCE = Part("S", "source", "", "s")

# s -B- a -L1- b -SW- c -L2- d, with a fused spur off b and a tie at d.
FEEDER = [
    SOURCE,
    Part("B", "breaker", "s", "a"),
    Part("L1", "line", "a", "b", 0.5, 4.0),
    Part("SW", "switch", "b", "c"),
    Part("L2", "line", "c", "d", 0.25, 6.0),
    Part("FU", "fuse", "b", "e"),
    Part("L3", "line", "e", "f", 0.125, 2.0),
    Part("T", "tie", "d", ""),
]
FEEDER_POINTS = [Point("near", "b", 100, 50.0), Point("far", "d", 40, 30.5), Point("spur", "f", 10, 8.0)]


def bridge(rate=1.0, repair_h=10.0):
    """A and B leave the source, C and D reach the load, and E joins their middles."""
    ends = {"A": ("s", "u"), "B": ("s", "v"), "C": ("u", "t"), "D": ("v", "t"), "E": ("u", "v")}
    return [SOURCE, *(Part(name, "line", *buses, rate, repair_h) for name, buses in ends.items())]


def build(parts, points, failure=None, repair=None, switching=None):
    buses = {"": 0}
    ends = np.array([[buses.setdefault(bus, len(buses)) for bus in part[2:4]] for part in parts], np.int32)
    numbers = np.array([part[4:] for part in parts], float).T.copy()
    rate, repair_h, switching_h, momentary, one_way, transfer_h, spare_kw = numbers
    elements = Elements(
        np.array([part.element_id for part in parts], object),
        np.array([Kind[part.kind.upper()] for part in parts], np.int8),
        *ends.T.copy(),
        one_way > 0,
        rate,
        momentary,
        repair_h,
        switching_h,
        *(np.full(len(parts), law, np.int32) for law in range(3)),
        None if np.isnan(transfer_h).all() else np.where(np.isnan(transfer_h), switching_h, transfer_h),
        None if np.isnan(spare_kw).all() else np.where(np.isnan(spare_kw), np.inf, spare_kw),
    )
    load_points = LoadPoints(
        np.array([point.load_point for point in points], object),
        np.array([buses[point.bus] for point in points], np.int32),
        np.array([point.feeder for point in points], object),
        np.array([point.customers for point in points], float),
        np.array([point.average_load_kw for point in points], float),
        np.array([point[5:] for point in points], float),
    )
    laws = tuple(law or Law() for law in (failure, repair, switching))
    return Network(np.array(list(buses), object), elements, load_points, laws)


def random_network(seed, size=25, loops=0, rate=1.0, repair_h=10.0):
    """Any tree of any kinds in any row order, with ties, devices that fail, and rows written backwards."""
    rng = np.random.default_rng(seed)

    def part(name, kind, a, b):
        fails = rng.random() < (0.8 if kind == "line" else 0.2)
        times = repair_h * rng.uniform(0.2, 2), repair_h * rng.choice([0.02, 0.1, 0.5])
        return Part(name, str(kind), a, b, fails * rate * rng.random(), *times, rate * (rng.random() < 0.1))

    buses = [f"b{k}" for k in range(rng.integers(1, 4))]
    parts = [part(f"S{bus}", "source", "", bus) for bus in buses]
    kinds, weights = ["line", "switch", "fuse", "breaker", "recloser"], [0.5, 0.25, 0.1, 0.1, 0.05]
    for k in range(size):
        ends = [buses[-min(rng.geometric(0.3), len(buses))], f"n{k}"]
        buses.append(ends[1])
        parts.append(part(f"E{k}", rng.choice(kinds, p=weights), *(ends if rng.random() < 0.8 else ends[::-1])))
    for k in range(rng.integers(0, 5) + loops):
        a, b = (buses[index] for index in rng.choice(len(buses), 2, replace=False))
        outside = k >= loops and rng.random() < 0.2
        parts.append(part(f"X{k}", "line" if k < loops else "tie", a, "" if outside else b))
    points = [
        Point(f"P{k}", buses[at], int(rng.integers(1, 50)), rng.uniform(1, 9), f"F{at % 2}", *np.eye(3)[at % 3])
        for k, at in enumerate(rng.integers(0, len(buses), size // 2 + 1))
    ]
    return [parts[k] for k in rng.permutation(len(parts))], points


def write_rows(path, rows):
    with Path(path).open("w", newline="", encoding="utf-8") as file:
        csv.writer(file).writerows([rows[0]._fields, *rows])


def write_study(parts=FEEDER, points=FEEDER_POINTS, folder="network", **keys):
    """Write the tables, and return a study of them."""
    Path(folder).mkdir(parents=True, exist_ok=True)
    write_rows(Path(folder, "elements.csv"), parts)
    write_rows(Path(folder, "load_points.csv"), points)
    return {"study": "distribution", "network": str(folder), **keys}


def write_network(network, folder):
    """The tables of a network that was built from arrays."""
    e, points, buses = network.elements, network.load_points, np.append("", network.buses[1:])
    hours = np.where(np.isinf(e.switching_h), None, e.switching_h)
    kinds = [Kind(kind).name.lower() for kind in e.kind]
    parts = map(Part, e.ids, kinds, buses[e.from_bus], buses[e.to_bus], e.failure_rate, e.repair_h, hours)
    write_study(list(parts), list(map(Point, points.ids, buses[points.bus], points.customers, points.load_kw)), folder)
