"""What stocks and shortfalls cost, and which results are acceptable. A price of NaN is unknown."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from gridrisk.reliability_core.estimates import Estimate
from gridrisk.reliability_core.spares.system import Plan, System

# Results by the name of their index, each over the plans or stocks compared. An error of NaN means exact.
Values = dict[str, Estimate]


def exact(values: object) -> Estimate:
    array = np.asarray(values, dtype=float)
    return Estimate(array, np.full(array.shape, np.nan))


@dataclass(frozen=True)
class Costs:
    unit_price: float
    discount_rate: float
    amortisation_months: int
    energy_price: float
    interruption_cost: float
    storage_per_year: float = 0.0
    discount_operation: bool = False

    @property
    def per_mwh(self) -> float:
        return self.energy_price + self.interruption_cost

    @property
    def known(self) -> bool:
        return not math.isnan(self.unit_price + self.discount_rate + self.per_mwh)

    @property
    def annuity(self) -> float:
        """The yearly instalment of one unit."""
        rate, years = self.discount_rate, self.amortisation_months / 12
        return self.unit_price * (rate / -math.expm1(-years * math.log1p(rate)) if rate else 1 / years)

    def charged_share(self, system: System, month: int, amortisation_months: int | None = None) -> float:
        """The present value of the instalments that fall inside the horizon, per unit of price."""
        term = amortisation_months or self.amortisation_months
        paid = min(12 * system.years - month, term)
        force = math.log1p(self.discount_rate) / 12
        if force == 0:
            return paid / term
        return math.exp(-force * (month - system.first_month)) * math.expm1(-force * paid) / math.expm1(-force * term)

    def investment(self, system: System, plan: Plan) -> float:
        return (
            math.fsum(
                units * (self.unit_price if price is None else price) * self.charged_share(system, month, term)
                for month, units, price, term in plan.purchases
            )
            + 0 * self.unit_price
        )  # unknown stays unknown for a plan that buys nothing

    def unit_investment(self, system: System) -> np.ndarray:
        """What one unit of a yearly plan costs, by year."""
        return self.unit_price * np.array([self.charged_share(system, month) for month in system.purchase_months])

    def year_weights(self, system: System) -> np.ndarray:
        """What operating costs are multiplied by: 1, or the discount to the middle of each year."""
        middle = (system.purchase_months / 12 + np.arange(1, system.years + 1)) / 2 - system.first_month / 12
        return (1 + self.discount_rate) ** -middle if self.discount_operation else np.ones(system.years)


def cost_lines(
    costs: Costs, investment: np.ndarray, energy: np.ndarray, stored: np.ndarray, mobile: np.ndarray
) -> dict:
    """The cost of weighted energies and unit-years in store. It is linear, so serves samples and means alike."""
    operation, storage = costs.per_mwh * energy, costs.storage_per_year * stored
    total = investment + operation + storage
    return {
        "interruption_cost": costs.interruption_cost * energy,
        "lost_revenue": costs.energy_price * energy,
        "operating_cost": operation,
        "storage_cost": storage,
        "total_cost": total,
        "mobile_cost": costs.per_mwh * mobile,
        "total_with_mobile": total + costs.per_mwh * mobile,
    }


def weighted_cost_of_capital(equity: float, debt: float, equity_cost: float, debt_cost: float, tax: float) -> float:
    return (equity_cost * equity + debt_cost * (1 - tax) * debt) / (equity + debt)


def scenario_risk(probabilities: np.ndarray, costs: np.ndarray) -> tuple[float, float]:
    """The expected cost over scenarios, and its standard deviation."""
    mean = float(probabilities @ costs)
    return mean, math.sqrt(probabilities @ (costs - mean) ** 2)


@dataclass(frozen=True)
class Limits:
    """The least reliability, and the most of the other indices, that are acceptable."""

    reliability: float | None = None
    unavailability: float | None = None
    frequency: float | None = None
    eens: float | None = None

    @property
    def given(self) -> dict[str, float]:
        return {name: limit for name, limit in vars(self).items() if limit is not None}

    @property
    def most_risk(self) -> dict[str, float]:
        """The limits as upper bounds, that of reliability being on the chance of a deficit."""
        return {name: 1 - limit if name == "reliability" else limit for name, limit in self.given.items()}

    def excess(self, values: Mapping[str, Estimate], errors: float = 0.0) -> dict[str, np.ndarray]:
        """By how much of each limit it is passed, with every estimate made worse by `errors` standard errors."""
        excess = {}
        for name, most in self.most_risk.items():
            value, margin = values[name].value, errors * np.nan_to_num(values[name].std_error)
            risk = 1 - value if name == "reliability" else value
            excess[name] = np.maximum((risk + margin) / most - 1, 0.0)
        return excess

    def violation(self, values: Mapping[str, Estimate], errors: float = 0.0) -> np.ndarray:
        """Zero where all limits are met, and NaN where the method does not give a limited index."""
        nothing = np.zeros(np.shape(next(iter(values.values())).value))
        if not self.given.keys() <= values.keys():
            return nothing + np.nan
        return sum(self.excess(values, errors).values(), nothing)


def ranks(values: Values, limits: Limits) -> np.ndarray:
    """From 1: those within the limits by cost, then the rest by violation. NaN if either is unknown."""
    violation = limits.violation(values)
    cost = values["total_cost"].value if "total_cost" in values else violation + np.nan
    if np.isnan(cost + violation).any():
        return np.full(cost.shape, np.nan)
    return np.argsort(np.lexsort((cost, violation))) + 1.0
