"""Designs, catalogues and searches for the tests and benchmarks of planning."""

from functools import partial
from pathlib import Path

import numpy as np

from gridrisk.reliability_core.distribution.network import Kind, Operation
from gridrisk.reliability_core.planning.applying import apply
from gridrisk.reliability_core.planning.design import CAUSES, Design, Details, DeviceType, Rules
from gridrisk.reliability_core.planning.objective import judge
from gridrisk.reliability_core.planning.options import Item, NewTie, list_options
from gridrisk.reliability_core.planning.placement import Search, optimise
from gridrisk.reliability_core.planning.survey import Goal, survey
from gridrisk.reliability_core.search import Strategy
from gridrisk.tasks.planning.inputs import read_inputs
from gridrisk.tasks.reading.study_files import load_study
from support.networks import Part, Point, build

TYPES = {
    ("recloser", ""): DeviceType(Kind.RECLOSER, True, 0.1, 0.1),
    ("switch", ""): DeviceType(Kind.SWITCH, False, 0.8, 1.0),
    ("fuse", ""): DeviceType(Kind.FUSE),
    ("tie", ""): DeviceType(Kind.TIE, False, 1.0, 1.0),
    ("automation", ""): DeviceType(Kind.SWITCH, True, 0.1, 0.1),
}
ITEMS = (
    Item("recloser", "recloser", 50),
    Item("switch", "switch", 12),
    Item("fuse", "fuse", 7),
    Item("tie", "tie", 15, 20),
    Item("automation", "automation", 23),
    Item("move", "open_point", 6),
    Item("trim", "maintain", 0, 9, factor=0.4, causes=("vegetation",)),
)


def design_of(network):
    e, size = network.elements, network.elements.ids.size
    names = np.array([Kind(kind).name.lower() for kind in e.kind], object)
    causes = np.random.default_rng(size).dirichlet(np.ones(len(CAUSES)), size)
    ones, never = np.ones(size), np.zeros(size, bool)
    feeder = np.full(size, network.load_points.feeder[0], object)
    return Design(network, Details(np.arange(size), feeder, names, never, ones, causes, ones, ones, never, never))


def rules_of(design, **operation):
    operation = Operation(**{"switching": "device", **operation})
    return Rules(operation, TYPES, design.network.load_points.customers.sum())


def random_feeders(seed, lines=6, feeders=2, devices=0.35):
    """Feeders of a few lines each, some behind a switch or a fuse, with one tie built and one to be."""
    rng, parts, points, ends = np.random.default_rng(seed), [Part("S", "source", "", "s")], [], []
    for feeder in "ABCDEFGH"[:feeders]:
        parts.append(Part(f"B{feeder}", "breaker", "s", f"{feeder}0", switching_time_h=0.1))
        for k in range(1, lines + 1):
            above, bus = f"{feeder}{max(k - rng.geometric(0.6), 0)}", f"{feeder}{k}"
            if rng.random() < devices:
                kind, hours = [("switch", 1.0), ("fuse", np.inf)][int(rng.random() < 0.25)]
                parts.append(Part(f"D{bus}", kind, above, above := f"{bus}h", switching_time_h=hours))
            parts.append(Part(f"L{bus}", "line", above, bus, rng.uniform(0.05, 1), rng.uniform(2, 6)))
            points.append(Point(f"P{bus}", bus, int(rng.integers(1, 200)), rng.uniform(10, 300)))
        ends.append(bus)
    parts.append(Part("T", "tie", ends[0], ends[-1] if feeders > 1 else ""))
    design = design_of(build(parts, points))
    return design, [NewTie(int(rng.choice(design.network.load_points.bus)), 0, rng.uniform(0, 1))]


def saidi_search(design, rules, budget, items=ITEMS, ties=(), max_works=100, max_in_series=3, allowed=True):
    menu, points = list_options(design, rules, items, allowed, ties, 0.6), design.network.load_points
    costs = menu.options["cost"]
    goal = Goal(0 * points.customers, points.customers / rules.customers, 1e-12 * costs, 0.0, max_in_series)
    terrain = survey(menu, goal)
    return menu, Search(terrain, costs, budget, max_works, partial(judge, terrain))


def run_search(search, seed=1):
    strategy = Strategy(population=64, generations=40, patience=12)
    return optimise(search, lambda width: search.evolve(strategy, seed, width, search.objective))


def carried_out(menu, plan):
    design = menu.design
    for option in plan:
        design = apply(design, menu.action(option), menu.rules).design
    return design


def every_plan(search):
    """All the affordable sets of options."""
    order = np.argsort(search.costs, kind="stable").tolist()

    def grown(plan, start, left):
        yield tuple(sorted(plan))
        for k in range(start, len(order) if len(plan) < search.max_works else 0):
            if search.costs[order[k]] > left:
                break
            yield from grown((*plan, order[k]), k + 1, left - search.costs[order[k]])

    return list(grown((), 0, search.budget))


def plain_greedy(search):
    """The better of taking the greatest gain and the greatest gain per cost, with every option tried every time."""
    values = []
    for divisors in (search.costs, np.ones(search.costs.size)):
        plan = ()
        while len(plan) < search.max_works:
            left = np.setdiff1d(np.flatnonzero(search.costs <= search.budget - search.cost(plan)), plan).astype(int)
            merit = search.gains(plan, left) / divisors[left]
            if not (merit > 0).any():
                break
            plan = tuple(sorted((*plan, int(left[merit.argmax()]))))
        values.append(search.fitness([plan])[0].cost)
    return min(values)


def exhaustive_optimum(search):
    plans = every_plan(search)
    width = max(map(len, plans)) or 1
    found = search.objective(np.array([plan + (-1,) * (width - len(plan)) for plan in plans]), [])
    return min(own.cost for own in found if not own.violation), len(plans)


TYPE_TABLE = """\
device_type,protective,can_isolate,failure_rate_per_km_year,restore_time_h,isolation_time_h,transfer_time_h
breaker,true,true,0.5,2,,
switch,false,true,0.25,4,0.5,1
switch_remote,false,true,0.25,3,0.04,0.1
recloser,true,true,0.2,2.5,,0.3
fuse,true,false,0.4,3,,
"""
SECTIONS = """section_id,parent_section_id,head_device_id,head_device_type,length_km,feeder_id
A1,,DA,breaker,2,A
A2,A1,W1,switch,4,
A3,A2,,,2,
A4,A1,F1,fuse,5,
B1,,DB,breaker,1,B
B2,B1,W2,switch,4,
"""
POINTS = "load_point_id,section_id,customers,average_load_kw\n" + "".join(
    f"P{name},{name},{count},{2 * count}\n"
    for name, count in zip(["A1", "A2", "A3", "A4", "B1", "B2"], [100, 50, 30, 20, 200, 100], strict=True)
)
TIES = "tie_id,section_id,device_type,to_section_id\nT,A3,switch,B2\n"


def write_sections(sections=SECTIONS, points=POINTS, ties=TIES, types=TYPE_TABLE, **keys):
    """Two feeders with a tie between them, and a study of those."""
    Path("network").mkdir(exist_ok=True)
    for name, text in {"sections": sections, "load_points": points, "ties": ties, "device_types": types}.items():
        Path(f"network/{name}.csv").write_text(text, encoding="utf-8")
    return {"study": "planning", "network": "network", **keys}


def read(study, overrides=None):
    return read_inputs(load_study(study, overrides))


def system(results, column="value"):
    return results.indices.query("scope == 'system'").pivot(index="case", columns="index", values=column)
