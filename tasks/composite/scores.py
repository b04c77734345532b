"""From what a method found to the rows of indices.csv."""

from dataclasses import dataclass, replace
from itertools import product
from typing import Any

import numpy as np

from gridrisk.reliability_core import HOURS_PER_YEAR
from gridrisk.reliability_core.composite.ac_correction import CAUSES
from gridrisk.reliability_core.estimates import Estimate, Moments, ratio
from gridrisk.tasks.composite import glossary as g
from gridrisk.tasks.composite.cautions import WITHOUT_DURATIONS, is_biased
from gridrisk.tasks.composite.findings import Found
from gridrisk.tasks.composite.study import BY_LOAD_MODEL, EXACT, CompositeStudy
from gridrisk.tasks.indices import Index, Scores
from gridrisk.tasks.text import Text


@dataclass(frozen=True)
class Scored:
    found: Found
    method: Text
    load_model: Text
    biased: bool
    scopes: dict[str, Scores]

    @property
    def label(self) -> Text:
        en, pt = (text[0].upper() + text[1:] for text in (self.method.en, self.method.pt))
        return Text(en, pt) + ", " + self.load_model

    def __getitem__(self, index: Index) -> Estimate:
        """Of the system, as two numbers; undefined if this method lacks the index."""
        system = self.scopes["system"]
        return system[index].take(0) if index in system.values else Estimate(np.nan, np.nan)


def _ratio(*estimates: Estimate) -> Estimate:
    """Of a numerator, a denominator and their sum. Undefined unless the denominator is above zero."""
    found = ratio(*(Moments(2, 2 * value, 1, 2, value, 2 * error**2) for value, error in estimates))
    return Estimate(np.where(estimates[1].value > 0, found.value, np.nan), found.std_error)


def _without_idle_frequency(found: Found) -> Found:
    """Where every state fails, no interruption ever begins: the frequency's terms cancel but for noise."""
    values = dict(found.values)
    endless = np.abs(values["lolp"].value + (values["left_out"].value if "left_out" in values else 0.0) - 1) < 1e-9
    values["lolf"] = Estimate(np.where(endless, 0.0, values["lolf"].value), values["lolf"].std_error)
    return replace(found, values=values)


def _by_scope(found: Found, study: CompositeStudy) -> dict[Index, Estimate]:
    lolp, epns, lolf = (found.values[name] for name in ("lolp", "epns", "lolf"))
    period, cost = study.period_h, found.columns.system.buses.cost
    values = {g.LOLP: lolp, g.LOLE: lolp.scaled(period), g.EPNS: epns, g.EENS: epns.scaled(period)}
    values[g.LOLF] = lolf.scaled(period / HOURS_PER_YEAR)
    values[g.LOLD] = _ratio(lolp, lolf, found.values["lolp+lolf"]).scaled(HOURS_PER_YEAR)
    if cost and not (cost.duration_h.size > 1 and found.method in WITHOUT_DURATIONS):
        values[g.cost_index(study.currency)] = found.values["cost"].scaled(period)
    return values


def _of_system_alone(found: Found, study: CompositeStudy) -> dict[Index, Estimate]:
    values, period = found.values, study.period_h
    lolp, lolf = values["lolp"].take([0]), values["lolf"].take([0])
    own = {g.LOAD_SHARE: _ratio(values["lolf_by_load"], lolf, values["lolf_by_load+lolf"]).scaled(100.0)}
    if "daily_peak_risk" in values:
        own[g.LOLE_DAYS] = values["daily_peak_risk"].scaled(period / 24)
    if left_out := values.get("left_out"):
        own |= {g.LEFT_OUT: left_out, g.LOLP_UPPER: Estimate(lolp.value + left_out.value, lolp.std_error)}
    if causes := values.get("ac_causes"):
        for k, (index, cause) in enumerate(product((g.LOLE, g.EENS), CAUSES)):
            own[g.added_by(index, cause)] = causes.take([k]).scaled(period)
    if causes or values["unsolved"].value[0] > 0:
        own |= {g.UNSOLVED: values["unsolved"], g.LOLP_LOWER: values["solved"]}
        own[g.EENS_LOWER] = values["solved_mw"].scaled(period)
    return own


def case_of(found: Found, study: CompositeStudy) -> str:
    parts = [found.model] * (found.model != study.load_model[0]) + [found.scenario] * bool(found.scenario)
    return " / ".join(parts) or "base"


def scored(found: Found, study: CompositeStudy) -> Scored:
    found = _without_idle_frequency(found)
    columns, buses, values = found.columns, found.columns.system.buses, _by_scope(found, study)

    def scores(scope: str, ids: Any, estimates: dict[Index, Estimate]) -> Scores:
        kept: dict[Index, Any] = {k: v.value if found.method in EXACT else v for k, v in estimates.items()}
        return Scores(found.method, scope, ids, kept, case_of(found, study))

    def of(rows: Any) -> dict[Index, Estimate]:
        return {index: value.take(rows) for index, value in values.items()}

    parts = [
        scores("system", [""], of([0]) | _of_system_alone(found, study)),
        scores("area", buses.area_ids, of(columns.areas)),
        scores("bus", buses.ids[columns.load_buses], of(columns.buses)),
    ]
    kinds, _, ids = np.array([name.partition(" ") for name in found.components], object).T
    for kind in g.KINDS:
        if (rows := kinds == kind).any() and not (kind == "branch" and found.method == "convolution"):
            parts.append(
                scores(kind, ids[rows], {g.AVOIDABLE: found.values["avoidable"].take(rows).scaled(study.period_h)})
            )
    model = found.model if found.method in BY_LOAD_MODEL or found.model in ("constant", "clustered") else "hourly"
    if model == "hourly" and not (study.load or study.availability or study.weighted_scenarios):
        model = "constant"
    method, scopes = g.METHODS[found.method], {part.scope: part for part in parts}
    if found.method == "convolution" and study.network_model != "single_node":
        method += Text(" (single node)", " (barra única)")
    biased = is_biased(study, model)
    flag = Text(" (biased)", " (com viés)") if biased else ""
    return Scored(found, method, g.LOAD_MODELS[model] + flag, biased, scopes)
