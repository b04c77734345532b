"""Means with standard errors, merged block by block, and the rule that stops a simulation.

Samples run down the rows of an array. Consecutive rows may be correlated within a `batch` of rows;
batches are independent, and errors come from the spread of their means.
"""

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from gridrisk.reliability_core.compiled import kernel


class Estimate(NamedTuple):
    """A value and its standard error: two numbers, or two arrays of one shape."""

    value: Any
    std_error: Any

    def scaled(self, factor: Any) -> "Estimate":
        return Estimate(self.value * factor, self.std_error * np.abs(factor))

    def take(self, columns: Any) -> "Estimate":
        return Estimate(self.value[columns], self.std_error[columns])


def divide(numerator: Any, denominator: Any) -> np.ndarray:
    """A ratio that is undefined (NaN), not zero, where its denominator is zero."""
    return numerator / np.where(np.equal(denominator, 0), np.nan, denominator)


@dataclass(frozen=True)
class Moments:
    """What the mean and standard error of each column need. `a + b` appends b's rows to a's."""

    rows: int
    total: np.ndarray
    batch: int
    batches: int
    batch_mean: np.ndarray
    batch_squares: np.ndarray  # squared deviations of the batch means from `batch_mean`, summed

    def __add__(self, other: "Moments") -> "Moments":
        batches = self.batches + other.batches
        weight = other.batches / max(batches, 1)
        shift = other.batch_mean - self.batch_mean
        squares = self.batch_squares + other.batch_squares + shift**2 * self.batches * weight
        mean = self.batch_mean + shift * weight
        return Moments(self.rows + other.rows, self.total + other.total, self.batch, batches, mean, squares)

    @property
    def estimate(self) -> Estimate:
        variance = divide(self.batch_squares, max(self.batches - 1, 0))
        return Estimate(self.total / self.rows, np.sqrt(variance * self.batch / self.rows))


@kernel
def _column_moments(columns: np.ndarray) -> np.ndarray:
    """Per column: the total, and the squared deviations from the mean."""
    rows, out = columns.shape[1], np.zeros((2, columns.shape[0]))
    # Side-by-side partial sums vectorise, yet add in the same order on every processor.
    lanes = min(128, rows // 8 + 1)
    totals, squares = np.empty(lanes), np.empty(lanes)
    for k in range(columns.shape[0] if rows else 0):
        origin = np.float64(columns[k, 0])  # or a large mean would swallow a small spread
        totals.fill(0.0)
        squares.fill(0.0)
        for first in range(0, rows, lanes):
            values = columns[k, first : first + lanes]
            for lane in range(values.size):
                deviation = np.float64(values[lane]) - origin
                totals[lane] += deviation
                squares[lane] += deviation * deviation
        total = totals.sum()
        out[0, k], out[1, k] = total + origin * rows, max(squares.sum() - total * total / rows, 0.0)
    return out


def moments(samples: np.ndarray, batch: int = 1) -> Moments:
    """Summarise (row, column) samples in float64. Column-major arrays are read without a copy."""
    columns, batches = np.ascontiguousarray(samples.T), len(samples) // batch
    total, squares = whole, _ = _column_moments(columns)
    if batch > 1:
        grouped = columns[:, : batches * batch].reshape(len(columns), batches, batch)
        whole, squares = _column_moments(grouped.mean(axis=2, dtype=float))
    return Moments(len(samples), total, batch, batches, whole / max(batches, 1), squares)


def ratio(numerator: Moments, denominator: Moments, their_sum: Moments) -> Estimate:
    """The ratio of two means, by the delta method. The spread of their sum gives the covariance."""
    x, y, both = numerator.estimate, denominator.estimate, their_sum.estimate
    value = divide(x.value, y.value)
    twice_covariance = both.std_error**2 - x.std_error**2 - y.std_error**2
    variance = x.std_error**2 - value * twice_covariance + (value * y.std_error) ** 2
    return Estimate(value, divide(np.sqrt(np.maximum(variance, 0.0)), np.abs(y.value)))


def probability(samples: Any, above: float = -math.inf, below: float = math.inf) -> Estimate:
    """P(above < X < below) from independent samples along the first axis, with its standard error."""
    values = np.asarray(samples, dtype=float)
    if values.size == 0 or np.isnan(values).any():
        raise ValueError("the samples are empty or hold NaN")
    # Stored samples are float32: round the bounds alike, or 0.1 would count as above 0.1.
    if np.array_equal(values, values.astype(np.float32)):
        above, below = float(np.float32(above)), float(np.float32(below))
    chance = ((values > above) & (values < below)).mean(axis=0)
    return Estimate(chance, np.sqrt(divide(chance * (1 - chance), len(values) - 1)))


def worst_beta(*estimates: Estimate) -> float:
    """The largest standard error over mean. Zero means are ignored; NaN if nothing else is left."""
    betas = np.concatenate([np.ravel(divide(e.std_error, np.abs(e.value))) for e in estimates])
    return math.nan if np.isnan(betas).all() else float(np.nanmax(betas))


@dataclass(frozen=True)
class Stopping:
    """Run `most` samples or, given a target `beta`, stop once it is met after at least `least`."""

    most: int
    least: int = 0
    beta: float | None = None

    def met(self, rows: int, beta: float) -> bool:
        return self.beta is not None and rows >= self.least and beta <= self.beta


@dataclass(frozen=True)
class Trace:
    """Running moments at about ten points per tenfold increase in rows, for convergence plots."""

    points: tuple[Moments, ...]
    whole: Moments

    def __add__(self, other: "Trace") -> "Trace":
        return Trace(self.points + tuple(self.whole + p for p in other.points), self.whole + other.whole)


def trace(samples: np.ndarray, first_row: int, batch: int = 1) -> Trace:
    """The part of a trace that falls in a block starting at `first_row` of the whole run."""
    marks = sorted({batch * round(10 ** (step / 10)) - first_row for step in range(10, 120)})
    points: list[Moments] = []
    start = 0
    for stop in [*(mark for mark in marks if 0 < mark < len(samples)), len(samples)]:
        piece = moments(samples[start:stop], batch)
        points.append(points[-1] + piece if points else piece)
        start = stop
    return Trace(tuple(points if len(samples) in marks else points[:-1]), points[-1])
