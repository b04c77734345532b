"""A fleet with its stock policy, and the plans that add to the stock.

Time is in years, and months are counted, from 1 January of the first calendar year.
"""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from gridrisk.reliability_core.spares.lives import LeadTime, Life

MAX_STOCK = 10_000


@dataclass(frozen=True)
class System:
    """Arrays are by position. `current` and `replacement` index `lives`."""

    installed: np.ndarray  # when the present unit was, or will be, installed
    load_mw: np.ndarray  # by position and calendar year
    current: np.ndarray
    replacement: np.ndarray
    mobile_h: np.ndarray  # the wait for a mobile substation after each failure
    lives: tuple[Life, ...]
    lead_time: LeadTime
    first_month: int = 0
    lead_in_months: int = 0  # simulated before the start, and not recorded
    initial_stock: int = 0
    replenish: bool = True
    retirement_age: float = math.inf
    retire_from_stock: bool = False

    @property
    def size(self) -> int:
        return self.installed.size

    @property
    def years(self) -> int:
        return self.load_mw.shape[1]

    @property
    def span(self) -> float:
        """The recorded time."""
        return self.years - self.first_month / 12

    @property
    def present(self) -> float:
        return (self.first_month - self.lead_in_months) / 12

    @property
    def entry(self) -> np.ndarray:
        """When each position's remaining life starts to run."""
        return np.maximum(self.installed, self.present)

    @property
    def retirement(self) -> np.ndarray:
        """When each present unit is due to retire; at once, if it is past the age."""
        return np.maximum(self.installed + self.retirement_age, self.entry)

    @property
    def purchase_months(self) -> np.ndarray:
        """When a yearly plan buys: at the start, then each January."""
        return np.maximum(12 * np.arange(self.years), self.first_month)

    @property
    def in_service(self) -> np.ndarray:
        return self.installed[:, None] < np.arange(1, self.years + 1)

    @property
    def mean_load(self) -> np.ndarray:
        """By year, over the positions in service."""
        return (self.load_mw * self.in_service).sum(axis=0) / np.maximum(self.in_service.sum(axis=0), 1)

    @property
    def equal_loads(self) -> bool:
        return bool(np.isclose(self.load_mw, self.mean_load, rtol=1e-9, atol=0)[self.in_service].all())

    @property
    def common_rate(self) -> float | None:
        """The failure rate, if all units are alike, in service from the start, and do not age or retire."""
        lives = [self.lives[law] for law in np.union1d(self.current, self.replacement)]
        alike = all(life.is_exponential and life.rate == lives[0].rate for life in lives) and self.equal_loads
        settled = self.retirement_age == math.inf and (self.installed <= self.present).all()
        return lives[0].rate if alike and settled else None

    def resized(self, size: int) -> "System":
        """A fleet with the same mix of ages: positions are repeated or left out evenly, in order of age."""
        order = np.argsort(self.installed, kind="stable")
        picked = np.sort(order[((np.arange(size) + 0.5) * self.size / size).astype(int)])
        names = ("installed", "load_mw", "current", "replacement", "mobile_h")
        return replace(self, **{name: getattr(self, name)[picked] for name in names})


class Purchase(NamedTuple):
    """Units that enter the stock at the start of a month, on their own terms or else the study's."""

    month: int
    units: int
    unit_price: float | None = None
    amortisation_months: int | None = None


@dataclass(frozen=True)
class Plan:
    name: str
    purchases: tuple[Purchase, ...]


def plan_name(additions: Iterable[float]) -> str:
    return " ".join(str(int(units)) for units in additions)


def yearly_plan(system: System, additions: Iterable[float]) -> Plan:
    """Years past the last one given buy nothing."""
    units = [int(count) for count in additions]
    units += [0] * (system.years - len(units))
    purchases = (Purchase(int(month), count) for month, count in zip(system.purchase_months, units, strict=True))
    return Plan(plan_name(units), tuple(purchase for purchase in purchases if purchase.units))


def stock_levels(system: System, plan: Plan, months: np.ndarray) -> np.ndarray:
    """The initial stock plus the additions so far, in each of `months`."""
    levels = np.full(months.size, system.initial_stock, np.int64)
    for purchase in plan.purchases:
        levels[months >= purchase.month] += purchase.units
    return levels
