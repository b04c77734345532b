"""A system as the arrays that the simulation kernel reads."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from gridrisk.reliability_core.laws import EXPONENTIAL, NORMAL
from gridrisk.reliability_core.spares.system import Plan, System
from gridrisk.reliability_core.streams import stream_key


class Model(NamedTuple):
    """A `System` as arrays. Time is cut into steps, within which the year and the stock bought are fixed."""

    seed: int
    purpose: np.uint64
    months: np.ndarray  # where each step starts, and the last one ends
    year: np.ndarray  # of each step; -1 in the lead-in
    weight: np.ndarray  # of each step's operating costs
    entry: np.ndarray
    retirement: np.ndarray
    at_risk: np.ndarray  # the chance that the present unit leaves within the horizon
    current: np.ndarray
    replacement: np.ndarray
    load: np.ndarray  # by year and position
    mobile_h: np.ndarray
    rates: np.ndarray
    bounds: np.ndarray  # where each law's part of `edges` and `cumulative` starts
    edges: np.ndarray
    cumulative: np.ndarray
    lead_law: np.ndarray
    lead_least: float
    lead_scale: float
    lead_uniform: bool
    replenish: bool
    retirement_age: float
    retire_from_stock: bool


def build_model(system: System, weights: np.ndarray, seed: int, purpose: str, plans: Sequence[Plan] = ()) -> Model:
    """A model for any yearly plan, and for `plans`. Models that differ in `purpose` draw independently."""
    bought = [purchase.month for plan in plans for purchase in plan.purchases]
    months = np.unique(
        [system.first_month - system.lead_in_months, *system.purchase_months, *bought, 12 * system.years]
    )
    year = np.where(months[:-1] < system.first_month, -1, months[:-1] // 12)
    at_risk = np.ones(system.size)
    for law in np.unique(system.current):
        unretired = (system.current == law) & (system.retirement >= system.years)
        at_risk[unretired] = system.lives[law].failed_by(system.years - system.entry[unretired])
    lead, lives = system.lead_time, system.lives
    least, scale = {
        "uniform": (lead.centre - lead.spread, 2 * lead.spread),
        "exponential": (0.0, lead.centre),
        "normal": (0.0, 1.0),
    }[lead.law]
    return Model(
        seed=seed,
        purpose=stream_key(f"spares {purpose}"),
        months=months,
        year=year,
        weight=np.where(year < 0, 0.0, weights[year]),
        entry=system.entry,
        retirement=system.retirement,
        at_risk=at_risk,
        current=system.current.astype(np.int64),
        replacement=system.replacement.astype(np.int64),
        load=np.array(system.load_mw.T, float, order="C"),
        mobile_h=system.mobile_h.astype(float),
        rates=np.array([life.rate for life in lives], float),
        bounds=np.cumsum([0, *(life.edges.size for life in lives)]),
        edges=np.concatenate([life.edges for life in lives]),
        cumulative=np.concatenate([life.cumulative for life in lives]),
        lead_law=np.array([[NORMAL if lead.law == "normal" else EXPONENTIAL, lead.centre, lead.spread]], float),
        lead_least=float(least),
        lead_scale=float(scale),
        lead_uniform=lead.law == "uniform",
        replenish=system.replenish,
        retirement_age=float(system.retirement_age),
        retire_from_stock=system.retire_from_stock,
    )
