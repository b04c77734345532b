"""Finding the best works for the budget, with the search's populations evaluated on the cluster."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from gridrisk.reliability_core.compiled import source_digest
from gridrisk.reliability_core.estimates import divide
from gridrisk.reliability_core.planning.actions import ActionError
from gridrisk.reliability_core.planning.objective import MOVE, judge
from gridrisk.reliability_core.planning.options import Menu
from gridrisk.reliability_core.planning.placement import Plan, Search, optimise
from gridrisk.reliability_core.planning.survey import Goal, survey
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
_FINALISTS = 6


@dataclass(frozen=True)
class Found:
    """`finalists` are in the search's order. Where payments are simulated, those decide among them."""

    finalists: list[Case]
    frontier: list[Case]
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


def _built(plan: Plan, name: str, menu: Menu, search: Search, start: Case, *, ranked: bool) -> Case | None:
    """None for the rare plan whose open points cannot be moved one at a time."""
    ordered = search.in_order(plan) if ranked or (menu.options["role"][list(plan)] == MOVE).sum() > 1 else plan
    items, costs = menu.options["item"], menu.options["cost"]
    try:
        return start.then(name, [Proposal(menu.action(k), float(costs[k]), menu.items[items[k]]) for k in ordered])
    except ActionError:
        if (menu.options["role"][list(plan)] == MOVE).sum() > 1:
            return None
        raise


def find_works(menu: Menu, base: Base, start: Case, study: PlanningStudy, place: Workplace) -> Found:
    keys, place = study.optimise, place.within("search")
    assert keys is not None
    terrain = survey(menu, _goal(menu, base, start, study, keys, place))
    here, counts = partial(judge, terrain), [0]
    spread, zones = on_cluster(place.client, here), int(np.diff(terrain.part_devices).max(initial=0))

    def objective(plans: np.ndarray, best: list[Member]) -> list[Fitness]:
        counts.append(counts[-1] + len(plans))
        place.status(f"search: {counts[-1]:,} plans evaluated")
        return (spread if len(plans) * zones > _SENT_ZONES else here)(plans, best)

    budget = np.inf if study.budget is None else study.budget
    search = Search(terrain, menu.options["cost"].copy(), budget, keys.max_works or MOST_WORKS, objective)
    strategy = Strategy(population=keys.population, generations=keys.generations, patience=keys.patience)
    identity = fingerprint(
        terrain=[
            part.tobytes().hex() if isinstance(part, np.ndarray) and part.dtype.names else part for part in terrain
        ],
        search=source_digest(optimise.__module__),
    )

    def evolution(width: int) -> list[float]:
        with recorded(spread, place.store / "members", salt(f"{identity} {width}", judge), width) as remembering:
            return search.evolve(strategy, study.simulation.seed, width, remembering)

    outcome = optimise(search, evolution, keys.frontier_points)
    plans = [*outcome.best[:1], outcome.greedy]
    if base.contracts and keys.objective == "npv":
        # The slope of the payments is rough, so the finalists also spend more, and less, than it advises.
        spend = search.cost(outcome.best[0])
        nearest = (
            min(outcome.frontier, key=lambda own: abs(search.cost(own) - share * spend)) for share in (0.75, 1.3, 0.5)
        )
        plans = [*outcome.best[:2], outcome.greedy, *nearest]
    plans = list(dict.fromkeys(plans))[:_FINALISTS]
    built = partial(_built, menu=menu, search=search, start=start)
    finalists = {plan: built(plan, f"finalist_{k}", ranked=True) for k, plan in enumerate(plans, 1)}
    frontier = [finalists.get(plan) or built(plan, "", ranked=False) for plan in outcome.frontier]
    leaders = [search.known[outcome.greedy].cost, *outcome.leaders, search.known[outcome.best[0]].cost]
    return Found(
        [case for case in finalists.values() if case],
        [case for case in frontier if case],
        finalists[outcome.greedy] or start,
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
