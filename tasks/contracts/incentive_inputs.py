"""From a yearly contract's keys, rule set and table to its terms for each load point."""

from typing import Any

import numpy as np

from gridrisk.reliability_core import HOURS_PER_YEAR
from gridrisk.reliability_core.contracts.incentives import INDICES, IncentiveTerms
from gridrisk.tasks.contracts.place import Place, reject_zeros
from gridrisk.tasks.contracts.study import BandRules, BonusRules, CurveRules, PenaltyRules
from gridrisk.tasks.problems import listing
from gridrisk.tasks.reading.tables import Column
from gridrisk.tasks.rule_sets import RuleSet
from gridrisk.tasks.text import Text

_RULE_SETS: dict[str, tuple[type[PenaltyRules], str, str]] = {
    "penalty_2000": (PenaltyRules, "penalty", "aneel_2000"),
    "pbr1": (BandRules, "pbr", "guimaraes_2006"),
    "pbr2": (BandRules, "pbr", "guimaraes_2006"),
    "piecewise": (CurveRules, "piecewise", "own_curves"),
}
_STANDARDS = [f"standard_{index}" for index in INDICES]
_PERVERSE = Text(
    "with dmic_basis: per_interruption every short interruption earns a bonus, so failing more often pays. "
    "annual_maximum and penalty_per_interruption do not have that flaw.",
    "com dmic_basis: per_interruption cada interrupção curta rende bônus, então falhar mais compensa. "
    "annual_maximum e penalty_per_interruption não têm esse defeito.",
)


def _per_load_point(place: Place, defaults: dict[str, float | None]) -> dict[str, np.ndarray] | None:
    """Each value from the contract's table or, where that is silent, from its keys. NaN if from neither."""
    values = {
        name: np.full(place.points.ids.size, np.nan if value is None else value) for name, value in defaults.items()
    }
    if place.contract.load_points is None:
        return values
    table = place.read_table(place.contract.load_points, [Column(name, "number") for name in defaults])
    if table is None:
        return None
    table.reject_duplicates("load_point")
    reject_zeros(table, [name for name in _STANDARDS if name in defaults])
    for index in np.flatnonzero(~np.isnan(table["monthly_bill"] + table["price_per_kwh"])):
        table.reject(index, "monthly_bill", "give this or price_per_kwh, not both")
    point = place.points_of(table)
    for name, own in values.items():
        given = (point >= 0) & ~np.isnan(table[name])
        own[point[given]] = table[name][given]
    return None if table.faulty else values


def _require(place: Place, values: np.ndarray, cause: str, *key: str) -> None:
    if (missing := np.isnan(values)).any():
        whom = "" if missing.all() else f" for {listing(place.points.ids[missing])}"
        place.reject(cause.format(whom), *key)


def _hourly_bill(place: Place, values: dict[str, np.ndarray]) -> np.ndarray:
    billed = ~np.isnan(values["monthly_bill"])
    price, load_kw = (np.where(billed, 0.0, column) for column in (values["price_per_kwh"], place.points.load_kw))
    _require(place, price, "a price is required{}, here or in a load_points table", "price_per_kwh")
    _require(place, load_kw, "the bill{} needs the network's average_load_kw, or a monthly_bill", "price_per_kwh")
    return np.where(billed, values["monthly_bill"] / (HOURS_PER_YEAR / 12), price * load_kw)


def _shape(place: Place, rules: PenaltyRules) -> dict[str, Any]:
    """The terms that differ from one rule to another."""
    if isinstance(rules, BandRules):
        sweep = tuple(sorted(set(place.contract.dead_band_sweep)))
        return {"dead_band": rules.dead_band, "from_edges": place.contract.rule == "pbr2", "sweep": sweep}
    if not isinstance(rules, CurveRules):
        return {}
    curves = tuple(getattr(rules.curves, index) for index in INDICES)
    if not any(curves):
        place.reject("give the points of fic, dic or dmic, as in dic: [[0, 5], [10, 0], [100, -900]]", "curves")
    if rules.curve_axis == "value" and place.contract.standards.model_dump(exclude_none=True):
        place.reject("the curves are in the indices' own units; set curve_axis: standard to use these", "standards")
    return {"curves": curves}


def read_incentive(place: Place) -> tuple[RuleSet[Any], IncentiveTerms | None]:
    contract, (model, family, default) = place.contract, _RULE_SETS[place.contract.rule]
    rule_set = place.rule_set(
        model, family, default, contract.model_dump(include={*model.model_fields}, exclude_defaults=True)
    )
    rules = rule_set.values
    shape, used = _shape(place, rules), INDICES
    if isinstance(rules, CurveRules):
        used = tuple(index for index in INDICES if getattr(rules.curves, index) and rules.curve_axis == "standard")  # type: ignore[assignment]
    defaults = {f"standard_{index}": getattr(contract.standards, index) for index in used}
    defaults |= {"price_per_kwh": contract.price_per_kwh, "monthly_bill": None, "penalty_factor": rules.penalty_factor}
    bonus_cap = None
    if isinstance(rules, BonusRules):
        defaults["bonus_factor"], bonus_cap = rules.bonus_factor, rules.bonus_cap
    if (values := _per_load_point(place, defaults)) is None:
        return rule_set, None
    for index in used:
        _require(
            place,
            values[f"standard_{index}"],
            "a standard is required{}, here or in a load_points table",
            "standards",
            index,
        )

    ones = np.ones(place.points.ids.size)
    caps = [np.inf if cap is None else cap * HOURS_PER_YEAR for cap in (bonus_cap, rules.penalty_cap)]
    terms = IncentiveTerms(
        standards=np.column_stack([values.get(name, ones) for name in _STANDARDS]),
        hourly_bill=_hourly_bill(place, values),
        bonus_factor=values.get("bonus_factor", 0 * ones),
        penalty_factor=values["penalty_factor"],
        caps_h=(caps[0], caps[1]),
        dmic_basis=rules.dmic_basis,
        excuse_storms=contract.storms == "excuse",
        class_h=contract.binned_class_h,
        **shape,
    )
    rewarded = terms.curves is None or any(amount > 0 for _, amount in terms.curves[2])
    if terms.dmic_basis == "per_interruption" and rewarded and terms.bonus_factor.any():
        place.warn(_PERVERSE)
    if terms.dead_band[1] >= 5:
        wide = Text(
            "the dead band reaches {} % above the standard; 20 % is written 0.2.",
            "a zona morta vai até {} % acima do padrão; 20 % se escreve 0.2.",
        )
        place.warn(wide.format(100 * terms.dead_band[1]))
    return rule_set, terms
