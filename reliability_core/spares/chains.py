"""Poisson and Markov models of identical units with a constant failure rate.

The state is the number of units on order or, with no replenishment, of failures so far.
"""

import math
from collections.abc import Sequence

import numpy as np

from gridrisk.reliability_core import HOURS_PER_YEAR
from gridrisk.reliability_core.estimates import divide
from gridrisk.reliability_core.spares.costs import Costs, Values, cost_lines, exact
from gridrisk.reliability_core.spares.lives import DAYS_PER_YEAR
from gridrisk.reliability_core.spares.system import Plan, System, stock_levels
from gridrisk.reliability_core.spares.table import Expected, count_limit, plan_values, poisson_terms


def _rate(system: System) -> float:
    if system.common_rate is None:
        raise ValueError("these models need identical units with a constant failure rate")
    return system.common_rate


def poisson(system: System, stocks: np.ndarray, mission: float) -> Values:
    """The chance that each stock outlasts the mission with no replenishment."""
    from scipy.special import pdtr, pdtrc

    mean = system.size * _rate(system) * mission
    gain = poisson_terms(np.array([mean]), stocks.max() + 1)[0, stocks]
    return {"reliability": exact(pdtr(stocks, mean)), "risk": exact(pdtrc(stocks, mean)), "gain": exact(gain)}


def _transitions(system: System, stock: int, states: int) -> tuple[np.ndarray, np.ndarray]:
    """The rates of a failure and of an arrival in each state."""
    ordered = np.arange(states)
    working = np.maximum(system.size - np.maximum(ordered - stock, 0), 0)
    return _rate(system) * working, ordered * system.replenish / system.lead_time.mean


def stationary_states(system: System, stock: int) -> np.ndarray:
    """Holds for any law of lead times with this mean, as orders never queue."""
    up, down = _transitions(system, stock, system.size + stock + 1)
    with np.errstate(divide="ignore"):
        logs = np.append(0.0, np.cumsum(np.log(up[:-1]) - np.log(down[1:])))
    weights = np.exp(logs - logs.max())
    return weights / weights.sum()


def _advance(chance: np.ndarray, up: np.ndarray, down: np.ndarray, years: float) -> tuple[np.ndarray, np.ndarray]:
    """The state probabilities after `years`, and their integrals. What leaves the last state is lost.

    By uniformisation, which adds positive terms only and so keeps small probabilities accurate.
    """
    pace = max((up + down).max(), 1.0)
    jumps = poisson_terms(np.array([pace * years]), count_limit(pace * years))[0]
    beyond = np.append(np.cumsum(jumps[:0:-1])[::-1], 0.0)
    after, integral, stay = np.zeros_like(chance), np.zeros_like(chance), 1 - (up + down) / pace
    for weight, dwell in zip(jumps, beyond / pace, strict=True):
        after += weight * chance
        integral += dwell * chance
        moved = chance * stay
        moved[1:] += (chance * up)[:-1] / pace
        moved[:-1] += (chance * down)[1:] / pace
        chance = moved
    return after, integral


def _full_stock(system: System, stock: int, years: float) -> np.ndarray:
    """Certainty of nothing on order, over the states that can be reached with a chance that counts."""
    exposure = min(years, system.lead_time.mean) if system.replenish else years
    states = min(system.size + stock + 1, count_limit(system.size * _rate(system) * exposure))
    return np.eye(1, states)[0]


def _advance_unfailed(system: System, stock: int, chance: np.ndarray, years: float) -> np.ndarray:
    """The probabilities of each state with no deficit so far."""
    kept = chance[: stock + 1]
    return np.pad(_advance(kept, *_transitions(system, stock, kept.size), years)[0], (0, chance.size - kept.size))


def transient_states(system: System, stock: int, years: float) -> np.ndarray:
    """From a full stock, for exponential lead times."""
    start = _full_stock(system, stock, years)
    chance = _advance(start, *_transitions(system, stock, start.size), years)[0]
    return np.pad(chance, (0, system.size + stock + 1 - chance.size))


def has_exact_transient(system: System) -> bool:
    return system.common_rate is not None and (system.lead_time.law == "exponential" or not system.replenish)


def mission_indices(system: System, stocks: np.ndarray, mission: float) -> Values:
    """The chances of no deficit during the mission, and of none at its end."""
    return {
        "reliability": exact(
            [_advance_unfailed(system, n, _full_stock(system, n, mission), mission).sum() for n in stocks]
        ),
        "success_probability": exact([transient_states(system, n, mission)[: n + 1].sum() for n in stocks]),
    }


def stationary_indices(system: System, costs: Costs, stocks: np.ndarray) -> Values:
    """Indices and costs per year."""
    rows = []
    for stock in stocks:
        chance = stationary_states(system, stock)
        deficit = np.arange(chance.size) - stock
        sums = chance @ (deficit <= 0), chance @ (deficit > 0), chance @ np.maximum(deficit, 0)
        rows.append((*sums, chance[stock], chance @ np.maximum(-deficit, 0), _rate(system) * (system.size - sums[2])))
    up, down, missing, brink, stored, failures = np.array(rows).T
    frequency, power = brink * system.size * _rate(system), missing * system.mean_load[0]
    mobile = failures * np.mean(system.mobile_h * system.load_mw[:, 0])
    values = {
        "availability": up,
        "failure_probability": down,
        "unavailability": HOURS_PER_YEAR * down,
        "frequency": frequency,
        "duration": divide(HOURS_PER_YEAR * down, frequency),
        "duration_days": divide(DAYS_PER_YEAR * down, frequency),
        "mttf_years": divide(up, frequency),
        "mtbf_years": divide(1.0, frequency),
        "epns": power,
        "eens": HOURS_PER_YEAR * power,
        "mobile_eens": mobile,
        "investment": stocks * costs.annuity,
    }
    values |= cost_lines(costs, values["investment"], values["eens"], stored, mobile)
    return {name: exact(value) for name, value in values.items()}


def _follow_plan(system: System, plan: Plan) -> tuple[Expected, float]:
    """A plan's expectations month by month, and its reliability."""
    months = np.arange(system.first_month, 12 * system.years)
    levels, lead_in = stock_levels(system, plan, months), system.lead_in_months / 12
    chance = _full_stock(system, levels[-1], system.span + lead_in)
    chance = _advance(chance, *_transitions(system, system.initial_stock, chance.size), lead_in)[0]
    unfailed, ordered, rows = chance, np.arange(chance.size), []
    for stock, load in zip(levels, system.mean_load[months // 12], strict=True):
        up, down = _transitions(system, stock, chance.size)
        chance, time = _advance(chance, up, down, 1 / 12)
        unfailed, deficit = _advance_unfailed(system, stock, unfailed, 1 / 12), ordered - stock
        hours, failures = HOURS_PER_YEAR * time, time @ up
        risk = hours @ (deficit > 0), time @ (up * (deficit == 0)), load * hours @ np.maximum(deficit, 0)
        rows.append((*risk, time @ np.maximum(-deficit, 0), failures, 0.0, failures * load * system.mobile_h.mean()))
    return Expected(*np.array(rows).T, chance @ (ordered <= levels[-1])), unfailed.sum()  # type: ignore[call-arg]


def markov_plans(system: System, costs: Costs, plans: Sequence[Plan]) -> tuple[Values, Values]:
    """The exact indices of plans, whole and by year, where `has_exact_transient`."""
    expected, reliability = zip(*(_follow_plan(system, plan) for plan in plans), strict=True)
    values, yearly = plan_values(system, costs, plans, expected)
    return {"reliability": exact(reliability), **values}, yearly


def ample_stock(system: System) -> int:
    """A stock past which a shortage has a chance below one in a million, in the long run."""
    demand = sum(1 / system.lives[law].mean for law in system.replacement) * system.lead_time.mean
    terms = poisson_terms(np.array([demand]), count_limit(demand))[0]
    return max(int(np.argmax(np.cumsum(terms) > 1 - 1e-6)), math.ceil(demand))
