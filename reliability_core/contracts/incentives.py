"""Yearly bonuses and penalties on FIC, DIC and DMIC: the rule of 2000, PBR1, PBR2 and any other curve."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal, NamedTuple

import numpy as np

from gridrisk.reliability_core.contracts.accounts import Accounts, Series, Settlement, alike, open_accounts
from gridrisk.reliability_core.contracts.payments import Listed, Payment, banded, first_bend, pay, pay_each, through
from gridrisk.reliability_core.distribution.groups import Groups
from gridrisk.reliability_core.distribution.interruptions import FORCED, INTERRUPTION, Interruptions, by_cohort

INDICES, SIDES = ("fic", "dic", "dmic"), ("bonus", "penalty")
Basis = Literal["per_interruption", "annual_maximum", "penalty_per_interruption"]
Curve = tuple[tuple[float, float], ...]


@dataclass(frozen=True)
class IncentiveTerms:
    """Arrays are per load point. With `curves`, the standards only stretch their axes."""

    standards: np.ndarray  # (load point, index)
    hourly_bill: np.ndarray
    bonus_factor: np.ndarray
    penalty_factor: np.ndarray
    dead_band: tuple[float, float] = (0.0, 0.0)
    from_edges: bool = False
    curves: tuple[Curve, Curve, Curve] | None = None
    caps_h: tuple[float, float] = (np.inf, np.inf)  # of bonus and of penalty, per index and year
    dmic_basis: Basis = "per_interruption"
    excuse_storms: bool = False
    sweep: tuple[float, ...] = ()  # other widths of the dead band to try
    class_h: float | None = None  # the width of the classes of the binned cross-check

    @property
    def settled(self) -> list[str]:
        return [index for k, index in enumerate(INDICES) if self.curves is None or self.curves[k]]

    def payment(self, index: str, points: np.ndarray) -> Payment:
        place = INDICES.index(index)
        standards, factors = self.standards[points], (self.bonus_factor[points], self.penalty_factor[points])
        if self.curves is not None:
            return through(self.curves[place] or ((0.0, 0.0),), standards[:, place], factors)
        hours = standards[:, 1] / standards[:, 0] if index == "fic" else 1.0  # what one interruption stands for
        slopes = factors[0] * hours, factors[1] * hours
        return banded(standards[:, place], self.dead_band, slopes, from_edges=self.from_edges)


class Charge(NamedTuple):
    """One side of one index, as a series of the settlement."""

    name: str
    of: str  # the index
    pieces: np.ndarray
    cap_h: float
    each: bool  # settled for each interruption


class Verified(NamedTuple):
    """Yearly indices by (cohort, year), and enough of their interruptions for `pay_each`."""

    yearly: Series
    listed: Listed


def _tally(listed: Listed, years: int) -> Verified:
    """From a list of every interruption."""
    cohorts = listed.starts.size - 1
    cell, longest = (
        np.repeat(np.arange(cohorts) * years, np.diff(listed.starts)) + listed.year,
        np.zeros(cohorts * years),
    )
    np.maximum.at(longest, cell, listed.hours)
    sums = np.bincount(cell, minlength=longest.size), np.bincount(cell, listed.hours, longest.size), longest
    return Verified(
        {name: v.reshape(-1, years).astype(np.float32) for name, v in zip(INDICES, sums, strict=True)}, listed
    )


def _class_value(hours: np.ndarray, width: float) -> np.ndarray:
    """The middle of the class (a, b] that holds a time. No time at all is a class of its own."""
    return np.maximum(np.ceil(hours / width) - 0.5, 0).astype(hours.dtype) * width


@dataclass(frozen=True)
class Incentive:
    terms: IncentiveTerms
    accounts: Accounts
    cohort: np.ndarray  # per account
    charges: tuple[Charge, ...]
    trials: tuple[Charge, ...]  # what would be paid under other dead bands

    headline = "balance"
    loss_sign = -1.0
    parts = tuple(f"{index}_{side}" for index in INDICES for side in SIDES)

    @cached_property
    def longer_than_h(self) -> float:
        """The interruptions that it must see one by one: infinity for none, negative for all."""
        each = [charge for charge in (*self.charges, *self.trials) if charge.each]
        if self.terms.excuse_storms or (each and self.terms.class_h):
            return -1.0
        return min((first_bend(charge.pieces) for charge in each), default=np.inf)

    @staticmethod
    def totals(amounts: Series, *, of_groups: bool = False) -> Series:
        sums = {side: amounts[f"fic_{side}"] + amounts[f"dic_{side}"] + amounts[f"dmic_{side}"] for side in SIDES}
        heads = [f"{tag}{index}_" for tag in ("", "binned_") for index in INDICES if f"{tag}{index}_bonus" in amounts]
        sums |= {f"{head}balance": amounts[f"{head}bonus"] - amounts[f"{head}penalty"] for head in heads}
        if of_groups and "fic_baseline" in amounts:
            sums["baseline"] = amounts["fic_baseline"] + amounts["dic_baseline"] + amounts["dmic_baseline"]
        return sums | {"balance": sums["bonus"] - sums["penalty"]}

    def largest_bonus_h(self, most_interruptions: float) -> float:
        """A bound on one index's bonus in a year, before the cap."""
        bounds = [0.0]
        for charge in self.charges[::2]:
            low, high, intercept, slope = np.moveaxis(charge.pieces, -1, 0)
            ends = np.maximum(low, 0), np.where(np.isinf(high), np.maximum(low, 0), high)  # an endless piece is level
            peak = max((intercept + slope * end).max(initial=0.0) for end in ends)
            bounds.append(peak * (max(most_interruptions, 1) if charge.each else 1))
        return max(bounds)

    def _verify(self, yearly: Series, log: Interruptions | None) -> Verified:
        (years, cohorts), entries = yearly["fic"].shape, np.zeros(0, INTERRUPTION) if log is None else log.entries
        source, cohort, hours = by_cohort(entries, self.longer_than_h)
        order = np.argsort(cohort.astype(np.min_scalar_type(cohorts)), kind="stable")  # small integers sort fastest
        if self.terms.excuse_storms:
            order = order[((entries["storm"] == 0) | (entries["cause"] != FORCED))[source[order]]]
        listed = Listed(
            np.searchsorted(cohort[order], np.arange(cohorts + 1)), entries["year"][source[order]], hours[order]
        )
        if self.terms.excuse_storms:
            return _tally(listed, years)
        return Verified({name: np.ascontiguousarray(yearly[name].T) for name in INDICES}, listed)

    def _charge(self, charge: Charge, verified: Verified, capped: np.ndarray) -> np.ndarray:
        yearly, listed = verified
        if charge.each:
            return pay_each(charge.pieces, charge.cap_h, self.cohort, yearly["fic"], yearly["dic"], listed, capped).T
        return pay(charge.pieces, charge.cap_h, self.cohort, yearly[charge.of], capped).T

    def settle(self, yearly: Series, log: Interruptions | None) -> Settlement:
        verified, (capped, ignored) = self._verify(yearly, log), np.zeros((2, len(yearly["fic"])), bool)
        amounts = {charge.name: self._charge(charge, verified, capped) for charge in self.charges}
        amounts |= {charge.name: self._charge(charge, verified, ignored) for charge in self.trials}
        if width := self.terms.class_h:
            # Paying each sample at its class value is the sum of payment × probability over the classes.
            exact, listed = verified
            by_year = Verified(exact | {name: _class_value(exact[name], width) for name in ("dic", "dmic")}, listed)
            by_event = _tally(listed._replace(hours=_class_value(listed.hours, width)), capped.size)
            for charge in self.charges:
                amounts[f"binned_{charge.name}"] = self._charge(charge, by_event if charge.each else by_year, ignored)
        return Settlement(amounts, {"capped": capped[:, np.newaxis]})


def sweep_name(index: str, side: str, width: float) -> str:
    return f"{index}_{side}@{width!r}"


def _charges(terms: IncentiveTerms, points: np.ndarray) -> list[Charge]:
    each = terms.dmic_basis == "per_interruption", terms.dmic_basis != "annual_maximum"
    return [
        Charge(f"{index}_{side}", index, pieces, float(terms.caps_h[k]), index == "dmic" and each[k])
        for index in INDICES
        for k, (side, pieces) in enumerate(zip(SIDES, terms.payment(index, points), strict=True))
    ]


def build_incentive(terms: IncentiveTerms, cohort: np.ndarray, groups: Groups) -> Incentive:
    """`cohort` and `groups` are over load points."""
    leaders, of = alike(cohort, terms.standards, terms.bonus_factor, terms.penalty_factor)
    trials: list[Charge] = []
    if terms.curves is None and (any(terms.dead_band) or terms.bonus_factor.any()):
        # What would be paid with no contract: the same penalty, with no dead band and no bonus.
        plain = _charges(replace(terms, dead_band=(0.0, 0.0)), leaders)
        trials += [charge._replace(name=f"{charge.of}_baseline") for charge in plain[1::2]]
    for width in terms.sweep:
        swept = _charges(replace(terms, dead_band=(width, width)), leaders)
        trials += [c._replace(name=sweep_name(c.of, SIDES[k % 2], width)) for k, c in enumerate(swept)]
    accounts = open_accounts(of, terms.hourly_bill, groups)
    return Incentive(terms, accounts, cohort[leaders].astype(np.int64), tuple(_charges(terms, leaders)), tuple(trials))
