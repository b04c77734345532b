"""Finding the best works for the budget, with the search's populations evaluated on the cluster."""

from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import partial
from itertools import chain

import numpy as np
from numpy.lib.recfunctions import structured_to_unstructured

from gridrisk.reliability_core.estimates import divide
from gridrisk.reliability_core.planning.actions import ActionError
from gridrisk.reliability_core.planning.objective import MOVE, Terrain, judge
from gridrisk.reliability_core.planning.options import Menu
from gridrisk.reliability_core.planning.placement import Outcome, Plan, Search, optimise
from gridrisk.reliability_core.planning.survey import Goal, excerpt, survey
from gridrisk.reliability_core.search import Fitness, Member, Strategy
from gridrisk.tasks.blocks import Workplace
from gridrisk.tasks.fingerprints import fingerprint
from gridrisk.tasks.locations import Location
from gridrisk.tasks.planning.base import Base
from gridrisk.tasks.planning.cases import Case, Proposal
from gridrisk.tasks.planning.compensation import Payments, name_cases, simulate_payments
from gridrisk.tasks.planning.study import BASE, OPTIMUM, Optimise, PlanningStudy
from gridrisk.tasks.planning.valuation import measure, plain
from gridrisk.tasks.search import on_cluster, recorded
from gridrisk.tasks.store import salt

MOST_WORKS = 100  # unless the study says otherwise
_FEWER_FAULTS = 0.7  # payments are far from proportional to the hours, so their slope is taken over a likely gain
_SENT_ZONES = 500_000  # plans × zones from which a batch outside the evolution is worth sending to the cluster


@dataclass(frozen=True)
class Found:
    """`finalists` are in the search's order. Where payments are simulated, those decide among them."""

    finalists: list[Case]
    frontier: list[Case]
    frontier_gains: np.ndarray  # in the objective, as the search reckons it
    greedy: Case
    leaders: np.ndarray  # the best gain in the objective, from the greedy pass through each generation to the end
    evaluated: int
    options: int


def _payment_slopes(base: Base, start: Case, study: PlanningStudy, place: Workplace) -> np.ndarray:
    """Per load point, the payments that an hour less of DIC saves."""
    everything, e = slice(None), base.design.elements
    better = base.design.changed(everything, failure_rate=e.failure_rate * _FEWER_FAULTS)
    paid = simulate_payments({BASE: base.design, "fewer_faults": better}, base, study, place).by_load_point
    return np.nan_to_num(np.maximum(divide(paid[0] - paid[1], (1 - _FEWER_FAULTS) * start.assessment.dic), 0))


def _goal(menu: Menu, base: Base, start: Case, study: PlanningStudy, keys: Optimise, place: Workplace) -> Goal:
    points, costs = base.design.network.load_points, menu.options["cost"]
    none = np.zeros(points.ids.size)
    share = points.customers / base.rules.customers
    load_kw = np.nan_to_num(points.load_kw)
    if keys.objective != "npv":
        # Of two plans that do equally well, the cheaper is to win.
        charges = 1e-9 * start.assessment.totals[keys.objective] * costs / (costs.max(initial=0) or 1)
        per_dic = {"saidi": share, "saifi": none, "ens": load_kw}[keys.objective]
        return Goal(share if keys.objective == "saifi" else none, per_dic, charges, 0.0, keys.max_in_series)
    economics = study.money
    assert economics is not None
    per_hour = load_kw * (economics.cost_per_kwh or 0.0)
    if base.contracts:
        per_hour = per_hour + _payment_slopes(base, start, study, place.within("slopes"))
    by_curve = base.rules.cost is not None and economics.cost_per_kwh is None
    per_usd = by_curve * (1.0 if study.currency == "USD" else economics.per_usd or 0.0)
    upkeep = np.array([item.upkeep for item in menu.items])[menu.options["item"]]
    years = economics.annuity
    return Goal(none, years * per_hour, costs * (1 + years * upkeep), years * per_usd, keys.max_in_series)


class _Parcel:
    """The objective as the cluster gets it: with just the part of the terrain that the plans in hand need."""

    terrain: Terrain

    def __call__(self, plans: np.ndarray, _best: list[Member]) -> list[Fitness]:
        return judge(self.terrain, plans)


def _run_search(
    terrain: Terrain, menu: Menu, study: PlanningStudy, keys: Optimise, place: Workplace
) -> tuple[Search, Outcome]:
    parcel, evaluated, zones = _Parcel(), 0, int(np.diff(terrain.part_devices).max(initial=0))
    spread = on_cluster(place.client, parcel)

    def objective(plans: np.ndarray, _best: list[Member], *, least_sent: int = _SENT_ZONES) -> list[Fitness]:
        nonlocal evaluated
        place.status(f"search: {(evaluated := evaluated + len(plans)):,} plans evaluated")
        if len(plans) * zones < least_sent:
            return judge(terrain, plans)
        parcel.terrain, plans = excerpt(terrain, plans)
        return spread(plans, [])

    def evolution(width: int) -> list[float]:
        arrays = [np.array(part, ndmin=1) for part in terrain]
        arrays = [structured_to_unstructured(own) if own.dtype.names else own for own in arrays]
        identity = salt(fingerprint(terrain=arrays, width=width), judge)
        with recorded(partial(objective, least_sent=0), place.store / "members", identity, width) as remembering:
            strategy = Strategy(population=keys.population, generations=keys.generations, patience=keys.patience)
            return search.evolve(strategy, study.simulation.seed, width, remembering)

    budget = np.inf if study.budget is None else study.budget
    search = Search(terrain, menu.options["cost"].copy(), budget, keys.max_works or MOST_WORKS, objective)
    return search, optimise(search, evolution, keys.frontier_points)


def _carry_out(orders: Mapping[Plan, list[int]], menu: Menu, case: Case, done: int = 0) -> Iterator[tuple[Plan, Case]]:
    """Each plan's case. Works that several begin with are done once.

    The rare plan whose open points cannot be moved one at a time is left out.
    """
    while True:
        yield from ((plan, case) for plan, order in orders.items() if len(order) == done)
        branches: dict[int, dict[Plan, list[int]]] = {}
        for plan, order in ((plan, order) for plan, order in orders.items() if len(order) > done):
            branches.setdefault(order[done], {})[plan] = order
        for number, (option, orders) in enumerate(branches.items(), 1):
            role, item, *_, cost = menu.options[option].tolist()
            try:
                after = replace(case.then("", [Proposal(menu.action(option), cost, menu.items[item])]), builds_on=None)
            except ActionError:
                if role != MOVE:
                    raise
                continue
            if number == len(branches):  # the last goes on here, so that the depth is that of the forks
                break
            yield from _carry_out(orders, menu, after, done + 1)
        else:
            return
        case, done = after, done + 1


def find_works(menu: Menu, base: Base, start: Case, study: PlanningStudy, place: Workplace) -> Found:
    keys, place = study.optimise, place.within("search")
    assert keys is not None
    search, outcome = _run_search(survey(menu, _goal(menu, base, start, study, keys, place)), menu, study, keys, place)
    plans = [*outcome.best[:1], outcome.greedy]
    if base.contracts and keys.objective == "npv":
        # The slope of the payments is rough, so the finalists also spend more, and less, than it advises.
        spends = search.cost(outcome.best[0]) * np.array([0.75, 1.3, 0.5])
        nearest = np.abs(np.subtract.outer(spends, [search.cost(plan) for plan in outcome.frontier])).argmin(axis=1)
        plans = [*outcome.best[:2], outcome.greedy, *(outcome.frontier[k] for k in nearest)]
    orders, uses = {plan: search.in_order(plan) for plan in dict.fromkeys(plans)}, Counter(chain(*outcome.frontier))
    for plan in (plan for plan in outcome.frontier if plan not in orders):
        moves = tuple(option for option in plan if menu.options["role"][option] == MOVE)
        orders[plan] = sorted({*plan} - {*moves}, key=lambda option: (-uses[option], option)) + search.in_order(moves)
    cases = dict(_carry_out(orders, menu, start))
    frontier = [plan for plan in outcome.frontier if plan in cases]
    leaders = [search.known[outcome.greedy].cost, *outcome.leaders, search.known[outcome.best[0]].cost]
    return Found(
        [
            cases[plan].renamed(f"finalist_{k}", start)
            for k, plan in enumerate(dict.fromkeys(plans), 1)
            if plan in cases
        ],
        [cases[plan] for plan in frontier],
        search.nothing - np.array([search.known[plan].cost for plan in frontier]),
        cases.get(outcome.greedy, start),
        search.nothing - np.array(leaders),
        search.evaluated,
        menu.options.size,
    )


def choose(
    found: Found, start: Case, study: PlanningStudy, payments: Payments | None, store: Location
) -> tuple[Case, Payments | None]:
    """The best finalist by the full analysis, and the payments with its column named for the optimum."""
    assert study.optimise is not None
    objective, cases = study.optimise.objective, [*found.finalists, start]
    merit = plain(measure(cases, start, study, payments if objective == "npv" else None)[objective])
    merit = merit if objective == "npv" else -merit
    best = cases[int(np.argmax(merit >= merit.max() - 1e-9 * np.abs(merit).max()))]
    if payments:
        name_cases(store, [OPTIMUM if name == best.name != BASE else name for name in payments.names])
        column = [*range(len(payments.names)), payments.names.index(best.name)]
        payments = replace(
            payments,
            names=(*payments.names, OPTIMUM),
            paid=payments.paid.take(column),
            saving=payments.saving.take(column),
        )
    return best.renamed(OPTIMUM, start), payments
