"""Simulated years reduced to what the estimates need, in a form that adds up block by block."""

from dataclasses import dataclass
from typing import Any, Literal, NamedTuple

import numpy as np

from gridrisk.reliability_core.distribution.costs import CostCurve
from gridrisk.reliability_core.distribution.groups import Groups
from gridrisk.reliability_core.distribution.model import Model
from gridrisk.reliability_core.estimates import Estimate, divide, moments, trace, worst_beta
from gridrisk.reliability_core.histograms import histogram

HEADLINE = ("saifi", "saidi", "ens")
COHORT_INDICES = ("fic", "dic", "dmic")

# Keyed by (level, series) or (level, series, "histogram"); the level is "cohort" or "group".
Summary = dict[tuple[Any, ...], Any]


class Tail(NamedTuple):
    """The years in which an index exceeds `limit`, or reaches it if `inclusive`."""

    of: str
    limit: float
    inclusive: bool = False


@dataclass(frozen=True)
class Questions:
    """What is asked of the simulated years. Cohort tails roll up as shares of the customers."""

    groups: Groups  # over cohorts
    tails: tuple[Tail, ...] = ()
    cost: CostCurve | None = None


def cost_influence(model: Model, cost: CostCurve, series: dict[str, np.ndarray], means: Any) -> np.ndarray:
    """Each year's first-order part in unit cost(mean duration) × mean energy, for that product's error."""
    shares = model.rules.mixes["shares"]
    fic, dic, energy = means
    hours = np.nan_to_num(divide(dic, fic))
    pull = np.nan_to_num(divide(energy, fic)) * (cost.slope(hours) * shares).sum(axis=1)
    influence = series[model.energy] * cost.unit_cost(hours, shares).astype(np.float32)
    influence += series["dic"] * pull.astype(np.float32)
    influence -= series["fic"] * (pull * hours).astype(np.float32)
    return influence


def summarise(model: Model, questions: Questions, arrays: dict[str, np.ndarray], first_year: int) -> Summary:
    """Reduce a block of `simulate`. Feeders and the system are summed year by year."""
    groups, summary = questions.groups, Summary()

    def record(level: str, name: Any, values: np.ndarray, *, binned: bool = False) -> None:
        summary[level, name] = moments(values, model.batch)
        if binned:
            summary[level, name, "histogram"] = histogram(values)

    def record_tails(level: str, name: str, values: np.ndarray) -> None:
        for tail in questions.tails:
            if tail.of == name:
                # Both sides are rounded as the stored years are, so an index that equals its limit does.
                rounded, limit = values.astype(np.float32, copy=False), np.float32(tail.limit)
                beyond = rounded >= limit if tail.inclusive else rounded > limit
                record(level, tail, beyond)
                if level == "cohort":
                    record("group", tail, groups.per_customer(beyond))

    cohort = {name: arrays[name] for name in model.quantities}
    for name, values in cohort.items():
        record("cohort", name, values, binned=name != "cost_per_kw")
        record_tails("cohort", name, values)
    record("cohort", "fic+dic", cohort["fic"] + cohort["dic"])

    group = {
        "saifi": groups.per_customer(cohort["fic"]),
        "saidi": groups.per_customer(cohort["dic"]),
        "ens": groups.total(cohort[model.energy], groups.load_kw),
    }
    for name, values in group.items():
        record("group", name, values, binned=True)
        record_tails("group", name, values)
        summary["group", name, "trace"] = trace(values[:, -1:], first_year, model.batch)
    record("group", "saifi+saidi", group["saifi"] + group["saidi"])
    if "maifi" in cohort:
        record("group", "maifi", groups.per_customer(cohort["maifi"]))
    if questions.cost is not None:
        means = [summary["cohort", name].estimate.value for name in ("fic", "dic", model.energy)]
        influence = cost_influence(model, questions.cost, cohort, means)
        record("cohort", "lolc", influence)
        record("group", "lolc", groups.total(influence, groups.load_kw))
        record("group", "lolc_by_event", groups.total(cohort["cost_per_kw"], groups.load_kw))
    summary["cohort", "durations"] = arrays["durations"].astype(np.int64)
    return summary


def beta_reached(scope: Literal["system", "feeder", "load_point"], summary: Summary) -> float:
    """The worst relative error of SAIFI, SAIDI and ENS down to `scope`; for load points, of FIC and DIC."""
    columns = slice(-1, None) if scope == "system" else slice(None)
    watched = [summary["group", name].estimate.take(columns) for name in HEADLINE]
    if scope == "load_point":
        watched += [summary["cohort", name].estimate for name in ("fic", "dic")]
    return worst_beta(*watched)


def duration_risk(model: Model, summary: Summary, limit_h: float) -> Estimate:
    """Per cohort, the share of interruptions longer than one of the limits that the model was built with."""
    counts = summary["cohort", "durations"]
    total = counts.sum(axis=1)
    risk = divide(counts[:, model.rules.bins["edge_h"] > limit_h].sum(axis=1), total)
    return Estimate(risk, np.sqrt(divide(risk * (1 - risk), np.maximum(total - 1, 0))))
