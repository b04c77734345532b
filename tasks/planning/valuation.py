"""The indices by which cases are compared, money included."""

from collections.abc import Sequence

import numpy as np

from gridrisk.reliability_core.estimates import Estimate
from gridrisk.reliability_core.planning.assessment import reduction_pct
from gridrisk.tasks.planning.cases import Case
from gridrisk.tasks.planning.compensation import Payments
from gridrisk.tasks.planning.study import PlanningStudy

Values = dict[str, Estimate | np.ndarray]


def totals(cases: Sequence[Case], index: str) -> np.ndarray:
    return np.array([case.assessment.totals[index] for case in cases])


def interruption_cost(cases: Sequence[Case], study: PlanningStudy) -> np.ndarray:
    """A year's, in the study's currency; NaN if nothing prices it."""
    economics = study.money
    if economics and economics.cost_per_kwh is not None:
        return economics.cost_per_kwh * totals(cases, "ens")
    return totals(cases, "lolc") * (1.0 if study.currency == "USD" else (economics and economics.per_usd) or np.nan)


def measure(cases: Sequence[Case], base: Case, study: PlanningStudy, payments: Payments | None = None) -> Values:
    """Without `payments`, a study with contracts has no net present value."""
    values: Values = {index: totals(cases, index) for index in ("saifi", "saidi", "ens")}
    for index in ("saifi", "saidi", "ens"):
        values[f"{index}_reduction_pct"] = reduction_pct(base.assessment.totals[index], totals(cases, index))
    values["investment"] = investment = np.array([case.investment for case in cases])
    values["interruption_cost"] = cost = interruption_cost(cases, study)
    saving = Estimate(np.zeros(len(cases)), np.full(len(cases), np.nan))
    if payments:
        values["compensation"], saving = payments.of([case.name for case in cases])
        values["compensation_saved"] = saving
    if (economics := study.money) and (payments or not study.contracts):
        upkeep = np.array([sum(work.upkeep for work in case.works) for case in cases])
        yearly = np.nan_to_num(interruption_cost([base], study) - cost) + saving.value - upkeep
        worth = economics.annuity * yearly - investment
        values["npv"] = Estimate(worth, economics.annuity * saving.std_error) if payments else worth
    return values


def step_gains(values: Values, before: Sequence[Case]) -> Values:
    """Against the case that each one follows."""
    return {
        f"{index}_step_pct": reduction_pct(totals(before, index), np.asarray(values[index]))
        for index in ("saifi", "saidi")
    }


def plain(value: Estimate | np.ndarray) -> np.ndarray:
    return value.value if isinstance(value, Estimate) else value
