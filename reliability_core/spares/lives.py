"""Laws of a unit's life and of the lead time of a new one. All times are in years."""

import math
from dataclasses import dataclass, field, replace
from typing import Literal

import numpy as np

DAYS_PER_YEAR = 365.0


@dataclass(frozen=True)
class Life:
    """A histogram, as its distribution function at the class `edges`; with no edges, a constant `rate`."""

    rate: float = 0.0
    edges: np.ndarray = field(default_factory=lambda: np.empty(0))
    cumulative: np.ndarray = field(default_factory=lambda: np.empty(0))

    @property
    def is_exponential(self) -> bool:
        return self.edges.size == 0

    def failed_by(self, age: np.ndarray | float) -> np.ndarray:
        if self.is_exponential:
            return -np.expm1(-self.rate * np.maximum(age, 0.0))
        return np.asarray(np.interp(age, self.edges, self.cumulative))

    @property
    def mean(self) -> float:
        if self.is_exponential:
            return 1 / self.rate if self.rate else math.inf
        return float(np.diff(self.cumulative) @ (self.edges[:-1] + self.edges[1:]) / 2)

    def central_moment(self, order: int) -> float:
        """Of a histogram."""
        areas = np.diff((self.edges - self.mean) ** (order + 1)) / (order + 1)
        return float(np.diff(self.cumulative) @ (areas / np.diff(self.edges)))

    def in_progress(self) -> "Life":
        """The remaining life of the unit found in a position long after its first: density survival/mean."""
        if self.is_exponential:
            return self
        edges = np.union1d(np.linspace(0, self.edges[-1], 200), self.edges)
        surviving = 1 - self.failed_by(edges)
        return from_classes(edges[:-1], edges[1:], np.diff(edges) * (surviving[:-1] + surviving[1:]))


def from_classes(lower: np.ndarray, upper: np.ndarray, weights: np.ndarray) -> Life:
    """A histogram of ascending classes, which may have gaps between them. Weights are normalised."""
    reached = np.cumsum(weights)
    edges, first = np.unique(np.column_stack([lower, upper]), return_index=True)
    cumulative = np.column_stack([np.append(0.0, reached[:-1]), reached]).ravel()[first]
    return Life(0.0, edges, cumulative / reached[-1])


def exponential_histogram(rate: float, classes: int = 20, tail: float = 0.005) -> Life:
    """Equal classes, the last holding the tail. It understates the early failure rate, by 12 % as a rule."""
    width = -math.log(tail) / rate / classes
    edges = (math.ceil(width) if width > 1 else width) * np.arange(classes + 1.0)
    return Life(0.0, edges, np.append(Life(rate).failed_by(edges[:-1]), 1.0))


@dataclass(frozen=True)
class LeadTime:
    """Exponential; uniform within `spread` of `centre`; or normal with deviation `spread`, cut at zero."""

    law: Literal["exponential", "uniform", "normal"]
    centre: float
    spread: float = 0.0

    def capped_mean(self, cap: np.ndarray | float) -> np.ndarray:
        """E[min(lead time, cap)], which is the integral of the survival function up to `cap`."""
        cap = np.maximum(cap, 0.0)
        if self.law == "exponential":
            return -self.centre * np.expm1(-cap / self.centre)
        if self.spread == 0:
            return np.minimum(cap, self.centre)
        if self.law == "uniform":
            inside = np.clip(cap - (self.centre - self.spread), 0, 2 * self.spread)
            return np.minimum(cap, self.centre - self.spread) + inside - inside**2 / (4 * self.spread)
        from scipy.special import ndtr

        def area(z: np.ndarray | float) -> np.ndarray:
            return z * ndtr(z) + np.exp(-z * z / 2) / math.sqrt(2 * math.pi)

        top = self.centre / self.spread
        return self.spread * (area(top) - area(top - cap / self.spread)) / ndtr(top)

    @property
    def mean(self) -> float:
        return float(self.capped_mean(50 * (self.centre + self.spread)))

    def moved_to(self, centre: float) -> "LeadTime":
        """The same law about another centre, as wide as before unless that would reach below zero."""
        return replace(self, centre=centre, spread=min(self.spread, centre) if self.law == "uniform" else self.spread)
