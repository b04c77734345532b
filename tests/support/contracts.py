"""Contracts as users write them, and their results."""

import numpy as np

from gridrisk.reliability_core.distribution.interruptions import by_cohort
from gridrisk.reliability_core.distribution.simulation import simulate_with_log

PBR = {"name": "pbr", "rule": "pbr1", "standards": {"fic": 1, "dic": 3, "dmic": 2}, "price_per_kwh": 0.5}
MONTHLY = {"name": "prodist", "rule": "compensation", "voltage_class": "lv", "area": "urban", "vrc": 50}
MONTHLY["sets"] = {"dec": 4, "fec": 1}
STORMS = {"per_year": 6, "duration_h": 30, "rate_factor": 40, "repair_factor": 5, "emergency_share": 0.3}


def amounts(results, case, scope, column="value", method="monte_carlo"):
    """One contract and scope of indices.csv, by id and index."""
    rows = results.indices.query("case == @case and scope == @scope and method == @method")
    return rows.pivot(index="id", columns="index", values=column)


def logged(model, seed, years):
    """The years' arrays and whole log, in one step."""
    step = -(-years // model.span) * model.span
    ((arrays, log),) = simulate_with_log(model, seed, 0, years, step, -1.0)
    return arrays, log


def interruptions_of(log, cohort):
    """One cohort's entries, and its hours in each."""
    source, cohorts, hours = by_cohort(log.entries, -1.0)
    own = np.flatnonzero(cohorts == cohort)
    return log.entries[source[own]], hours[own]
