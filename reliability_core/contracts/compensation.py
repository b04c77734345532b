"""Brazil's continuity rules: compensation to each customer, the sets' collective limits and the Q component."""

from dataclasses import dataclass

import numpy as np

from gridrisk.reliability_core.contracts.accounts import Accounts, Series, Settlement, alike, open_accounts
from gridrisk.reliability_core.contracts.exclusions import StormRule, Thresholds, classify, usual_occurrences
from gridrisk.reliability_core.contracts.incentives import Curve
from gridrisk.reliability_core.contracts.months import CLASS, LIMITS, RATES, TERMS, Formula, pay_months
from gridrisk.reliability_core.contracts.payments import EDGE_GUARD
from gridrisk.reliability_core.distribution.effects import runs
from gridrisk.reliability_core.distribution.groups import Groups
from gridrisk.reliability_core.distribution.interruptions import Interruptions
from gridrisk.reliability_core.distribution.model import Model


@dataclass(frozen=True)
class Customers:
    """Rows of customers alike, one at least for each load point."""

    load_point: np.ndarray
    count: np.ndarray
    vrc: np.ndarray
    collective: np.ndarray  # whether they count in DEC and FEC
    limits: np.ndarray  # (row, LIMITS)
    rates: np.ndarray  # (row, RATES)


@dataclass(frozen=True)
class Sets:
    """The areas that collective limits apply to. NaN is a limit or threshold not given."""

    names: tuple[str, ...]
    of: np.ndarray  # per load point; each holds whole feeders
    dec: np.ndarray
    fec: np.ndarray
    occurrences: np.ndarray


@dataclass(frozen=True)
class QComponent:
    """Q in %, as the sum of curves over the network's yearly DEC and FEC."""

    parcel_b: float
    dec: Curve
    fec: Curve


@dataclass(frozen=True)
class CompensationTerms:
    customers: Customers
    sets: Sets
    formula: Formula
    minimum: float
    storms: StormRule
    critical_day_deviations: float
    emergency_customer_hours: float
    q_component: QComponent | None = None


@dataclass(frozen=True)
class Compensation:
    terms: CompensationTerms
    accounts: Accounts
    classes: np.ndarray
    blend: tuple[Groups, np.ndarray, np.ndarray] | None  # accounts over (class, share) pairs, unless one each
    sets: Groups  # over cohorts
    thresholds: Thresholds

    headline = "compensation"
    loss_sign = 1.0
    longer_than_h = -1.0

    @property
    def parts(self) -> tuple[str, ...]:
        return tuple(f"{term}_compensation" for term in (TERMS if any(self.terms.formula.caps[1:]) else TERMS[:-1]))

    @staticmethod
    def totals(amounts: Series, *, of_groups: bool = False) -> Series:
        first, *others = amounts.values()
        return {"compensation": sum(others, first)}

    def _collective(self, counted: np.ndarray) -> Series:
        """Per set, and last for the whole network."""
        sets, q = self.terms.sets, self.terms.q_component
        fec, dec = (self.sets.per_customer(values.T) for values in counted)
        over = dec[:, :-1] > sets.dec * (1 + EDGE_GUARD), fec[:, :-1] > sets.fec * (1 + EDGE_GUARD)
        figures = {"dec": dec, "fec": fec, "dec_breach": over[0], "fec_breach": over[1], "breach": over[0] | over[1]}
        if q is not None:
            parts = [np.interp(x[:, -1:], *np.transpose(curve)) for x, curve in ((dec, q.dec), (fec, q.fec)) if curve]
            figures["q"] = np.sum(parts, axis=0)
            figures["revenue_change"] = -figures["q"] / 100 * q.parcel_b
        return figures

    def settle(self, yearly: Series, log: Interruptions | None) -> Settlement:
        assert log is not None
        paid = pay_months(self.terms.formula, self.classes, *classify(log, self.terms.storms, self.thresholds))
        amounts = {name: values.T for name, values in zip(self.parts, paid.terms, strict=False)}
        if self.blend is not None:
            accounts, classes, shares = self.blend
            amounts = {name: accounts.total(values.T[classes].T, shares)[:, :-1] for name, values in amounts.items()}
        return Settlement(amounts, {"by_month": paid.by_month.T, **self._collective(paid.counted)})


def _classes(terms: CompensationTerms, cohort: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The distinct classes, and each row's. VRC is only a factor, unless so small that the minimum can bind."""
    rows = terms.customers
    hours = rows.limits[:, [0, 2, 3, 4, 5, 7]]
    least = np.where(np.isinf(hours), np.inf, np.nan_to_num(hours, posinf=0) * rows.rates[:, [0, 0, 1, 2, 0, 0]]).min(
        axis=1
    )
    floor = terms.minimum / np.where(rows.vrc > 0, rows.vrc, np.inf)
    floor[floor <= (0.0 if terms.formula.excess else least)] = 0.0
    columns = np.column_stack([cohort[rows.load_point], rows.limits, rows.rates, floor])
    leaders, which = alike(columns)
    classes = np.zeros(leaders.size, CLASS)
    for name, values in zip(("cohort", *LIMITS, *RATES, "floor"), columns[leaders].T, strict=True):
        classes[name] = values
    classes["weight"] = np.bincount(which, rows.count * rows.vrc)
    return classes, which


def _mixes(rows: Customers, which: np.ndarray) -> list[tuple[tuple[int, float], ...]]:
    """Per load point, its classes with their shares of its VRC."""
    leaders, pair = alike(rows.load_point, which)
    point, classes, money = rows.load_point[leaders], which[leaders], np.bincount(pair, rows.count * rows.vrc)
    whole = np.bincount(point, money)[point]
    pairs = list(
        zip(classes.tolist(), np.divide(money, whole, out=np.ones(money.size), where=whole > 0).tolist(), strict=True)
    )
    return [tuple(pairs[start:end]) for start, end in zip(*runs(point), strict=True)]


def build_compensation(terms: CompensationTerms, model: Model, groups: Groups) -> Compensation:
    """`groups` is over load points."""
    rows, sets = terms.customers, terms.sets
    classes, which = _classes(terms, model.cohort)
    mixes = _mixes(rows, which)
    number = {mix: place for place, mix in enumerate(sorted(set(mixes)))}
    scale = np.bincount(rows.load_point, rows.count * rows.vrc)
    accounts, blend = open_accounts(np.array([number[mix] for mix in mixes]), scale, groups), None
    if any(len(mix) > 1 for mix in number):
        account, member, share = map(
            np.array, zip(*((k, *pair) for mix, k in number.items() for pair in mix), strict=True)
        )
        blend = Groups(("",) * len(number), account, share, share), member, share

    counted = np.bincount(rows.load_point, rows.count * rows.collective)
    by_set = Groups(sets.names, sets.of, counted, counted).pooled(model.cohort)
    usual = usual_occurrences(model, by_set.feeder, terms.critical_day_deviations)
    thresholds = Thresholds(
        by_set.feeder,
        np.bincount(model.cohort, groups.customers),
        np.where(np.isnan(sets.occurrences), usual, sets.occurrences),
        terms.emergency_customer_hours,
    )
    return Compensation(terms, accounts, classes, blend, by_set, thresholds)
