"""Blocks of horizons for several plans on common random numbers, and the estimates drawn from them."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from gridrisk.reliability_core.estimates import Estimate, Moments, divide, moments, ratio, trace, worst_beta
from gridrisk.reliability_core.spares import horizon as h
from gridrisk.reliability_core.spares.costs import Costs, Values, cost_lines, exact
from gridrisk.reliability_core.spares.horizon import play, running_short
from gridrisk.reliability_core.spares.model import Model, build_model
from gridrisk.reliability_core.spares.system import Plan, System, stock_levels
from gridrisk.reliability_core.spares.table import with_averages

Arrays = dict[str, np.ndarray]
Summary = dict[Any, Any]
ENOUGH_DEFICITS = 30  # samples with a deficit; with fewer, a standard error is itself mostly noise
YEARLY = {"unavailability": h.HOURS, "frequency": h.FAILURES, "eens": h.ENERGY}


@dataclass(frozen=True)
class Comparison:
    """Plans ready to simulate. `columns` names the tallies that are worth keeping."""

    model: Model
    costs: Costs
    span: float
    levels: np.ndarray  # by plan and step
    investment: np.ndarray
    columns: dict[str, int]


def compare(system: System, costs: Costs, plans: Sequence[Plan], seed: int, purpose: str = "horizons") -> Comparison:
    model = build_model(system, costs.year_weights(system), seed, purpose, plans)
    mobile, discounted = system.mobile_h.any(), costs.discount_operation
    optional = {
        "retirements": (h.RETIREMENTS, system.retirement_age < math.inf),
        "mobile_eens": (h.MOBILE, mobile),
        "discounted_eens": (h.PRICED_ENERGY, discounted),
        "discounted_mobile_eens": (h.PRICED_MOBILE, discounted and mobile),
        "unit_years_stored": (h.PRICED_USE, costs.storage_per_year > 0),
    }
    columns = YEARLY | {"ends_in_deficit": h.ENDS_SHORT, "unit_failures": h.UNIT_FAILURES}
    columns |= {name: column for name, (column, wanted) in optional.items() if wanted}
    levels = np.array([stock_levels(system, plan, model.months[:-1]) for plan in plans])
    investment = np.array([costs.investment(system, plan) for plan in plans])
    return Comparison(model, costs, system.span, levels, investment, columns)


def unit_years_owned(model: Model, levels: np.ndarray) -> np.ndarray:
    """Weighted unit-years of spares, in the store or out of it."""
    return (levels * model.weight * np.diff(model.months) / 12).sum(axis=-1)


def simulate(comparison: Comparison, first: int, rows: int) -> Arrays:
    """Each horizon is played once with no lack of spares, and again only for the plans that run short in it."""
    model, horizons = comparison.model, np.arange(first, first + rows)
    free, yearly = play(model, horizons), []
    arrays = {name: np.empty((rows, len(comparison.levels)), np.float32, order="F") for name in comparison.columns}
    for plan, levels in enumerate(comparison.levels):
        short = running_short(free.peaks, levels)
        again = play(model, horizons[short], levels)
        yearly.append(again.yearly)
        for name, column in comparison.columns.items():
            values = free.tallies[:, column].copy()
            values[short] = again.tallies[:, column]
            arrays[name][:, plan] = unit_years_owned(model, levels) - values if column == h.PRICED_USE else values
    return arrays | {"yearly": np.array(yearly)}


def summarise_samples(arrays: Arrays, costs: Costs, investment: np.ndarray, first: int, batch: int = 1) -> Summary:
    """What horizons and the years of a long run have in common."""
    samples = {name: values for name, values in arrays.items() if name != "yearly"}
    energy = samples.get("discounted_eens", samples["eens"]).astype(float)
    nothing = np.zeros_like(samples["eens"])
    mobile = samples.get("discounted_mobile_eens", samples.get("mobile_eens", nothing))
    lines = cost_lines(costs, investment, energy, samples.get("unit_years_stored", nothing), mobile)
    samples |= lines | {"hours+failures": samples["unavailability"].astype(float) + samples["frequency"]}
    summary: Summary = {name: moments(values, batch) for name, values in samples.items()}
    summary["deficits"] = (samples["eens"] > 0).sum(axis=0)
    summary |= {("trace", k): trace(samples["eens"][:, k : k + 1], first, batch) for k in range(investment.size)}
    # Pairs of plans meet the same failures, so their difference is known far better than either cost.
    varying = np.asfortranarray(lines["total_cost"] - investment)[: len(energy) // batch * batch]
    means = varying.T.reshape(investment.size, len(energy) // batch, batch).mean(axis=2)
    summary["products"] = np.einsum("ik,jk->ij", means, means)
    return summary


def summarise(comparison: Comparison, arrays: Arrays, first: int) -> Summary:
    rows = len(arrays["eens"])
    summary = summarise_samples(arrays, comparison.costs, comparison.investment, first)
    summary["failed"] = moments(((arrays["unavailability"] > 0) | (arrays["frequency"] > 0)).astype(np.float32))
    total, squares = np.moveaxis(arrays["yearly"], 1, 0)
    summary["yearly"] = Moments(rows, total, 1, rows, total / rows, np.maximum(squares - total**2 / rows, 0.0))
    return summary


def beta_reached(summary: Summary, watched: slice = slice(None)) -> float:
    """The worst relative error of EENS; NaN, which meets no target, until each plan has had enough deficits."""
    if summary["deficits"][watched].min() < ENOUGH_DEFICITS:
        return math.nan
    return worst_beta(summary["eens"].estimate.take(watched))


def sample_values(summary: Summary, investment: np.ndarray) -> Values:
    skipped = (
        "hours+failures",
        "availability",
        "yearly",
        "failed",
        "ends_in_deficit",
        "unit_years_stored",
        "discounted",
    )
    values = {
        name: part.estimate
        for name, part in summary.items()
        if isinstance(part, Moments) and not name.startswith(skipped)
    }
    values["duration"] = ratio(summary["unavailability"], summary["frequency"], summary["hours+failures"])
    values["beta"] = exact(divide(values["eens"].std_error, values["eens"].value))
    return values | {"investment": exact(investment)}


def estimates(comparison: Comparison, summary: Summary) -> tuple[Values, Values]:
    """The plans' indices, whole and by year."""
    values = sample_values(summary, comparison.investment)
    for name, opposite in (("reliability", "failed"), ("success_probability", "ends_in_deficit")):
        chance, error = summary[opposite].estimate
        values[name] = Estimate(1 - chance, error)
    yearly = {name: summary["yearly"].estimate.take(np.s_[:, column]) for name, column in YEARLY.items()}
    return with_averages(values, comparison.span), yearly


def extra_cost(summary: Summary, investment: np.ndarray, reference: int) -> Estimate:
    """Each plan's total cost less that of the `reference` plan, with the error of the paired difference."""
    total, products = summary["total_cost"], summary["products"]
    varying = total.batch_mean - investment
    squares = np.diag(products) + products[reference, reference] - 2 * products[reference]
    spread = np.maximum(squares - total.batches * (varying - varying[reference]) ** 2, 0.0)
    error = np.sqrt(divide(spread, total.batches - 1) * total.batch / total.rows)
    return Estimate(total.estimate.value - total.estimate.value[reference], error)
