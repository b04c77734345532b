"""Piecewise-linear payments for a verified value, in hours of a load point's bill."""

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from gridrisk.reliability_core.compiled import inlined, kernel

# A value this near an edge, relatively, is on it: 0.7 × 10 is not 7, and yearly indices are float32.
EDGE_GUARD = 2.5e-7


class Payment(NamedTuple):
    """Each side is (account, piece, 4): `intercept + slope × value` for `low < value <= high`, never negative."""

    bonus: np.ndarray
    penalty: np.ndarray


class Listed(NamedTuple):
    """Single interruptions. Those of cohort c are `starts[c]:starts[c + 1]`."""

    starts: np.ndarray
    year: np.ndarray
    hours: np.ndarray


def _piece(low: np.ndarray, high: np.ndarray, intercept: np.ndarray, slope: np.ndarray) -> np.ndarray:
    return np.stack(np.broadcast_arrays(low, high, intercept, slope), axis=-1)[:, np.newaxis].astype(float)


def banded(
    standard: np.ndarray, dead_band: tuple[float, float], slopes: tuple[np.ndarray, np.ndarray], *, from_edges: bool
) -> Payment:
    """A bonus below the dead band and a penalty above it. Lines start at the standard (PBR1) or edges (PBR2)."""
    lower, upper = (1 - dead_band[0]) * standard, (1 + dead_band[1]) * standard
    start = (lower, upper) if from_edges else (standard, standard)
    endless = np.full(standard.size, np.inf)
    return Payment(
        _piece(-endless, lower * (1 - EDGE_GUARD), slopes[0] * start[0], -slopes[0]),
        _piece(upper * (1 + EDGE_GUARD), endless, -slopes[1] * start[1], slopes[1]),
    )


def through(
    points: Sequence[tuple[float, float]], stretch: np.ndarray, factors: tuple[np.ndarray, np.ndarray]
) -> Payment:
    """Straight lines through (value × `stretch`, payment), level beyond the ends. Positive payments are bonuses.

    A repeated value is a jump, and belongs to the side nearer zero, as an edge belongs to a dead band.
    """
    knots = [(-np.inf, points[0][1]), points[0]]
    for (x0, y0), (x1, y1) in pairwise(points):
        if y0 * y1 < 0 and x0 < x1:
            knots.append((x0 + (x1 - x0) * y0 / (y0 - y1), 0.0))
        knots.append((x1, y1))
    knots.append((np.inf, points[-1][1]))
    edge = {
        x0: x0 * (1 + (EDGE_GUARD if abs(y0) <= abs(y1) else -EDGE_GUARD))
        for (x0, y0), (x1, y1) in pairwise(knots)
        if x0 == x1
    }
    sides: tuple[list[np.ndarray], ...] = ([np.zeros((stretch.size, 0, 4))], [np.zeros((stretch.size, 0, 4))])
    for (x0, y0), (x1, y1) in pairwise(knots):
        if x0 < x1 and x1 > 0 and (y0 or y1):
            slope = (y1 - y0) / (x1 - x0)
            intercept, side = y0 - slope * x0 if slope else y0, int(y0 + y1 < 0)
            low, high = edge.get(x0, x0) if x0 > 0 else -np.inf, edge.get(x1, x1)
            factor = factors[side] * (-1 if side else 1)
            sides[side].append(_piece(low * stretch, high * stretch, intercept * factor, slope * factor / stretch))
    return Payment(*(np.concatenate(pieces, axis=1) for pieces in sides))


def first_bend(pieces: np.ndarray) -> float:
    """The value up to which every account's payment is one straight line."""
    edges = pieces[pieces[:, :, 2:].any(axis=2)][:, :2]
    return float(edges[edges > 0].min(initial=np.inf))


@inlined
def _line(pieces: np.ndarray, account: int, value: float) -> tuple[float, float]:
    for k in range(pieces.shape[1]):
        if pieces[account, k, 0] < value <= pieces[account, k, 1]:
            return pieces[account, k, 2], pieces[account, k, 3]
    return 0.0, 0.0


@inlined
def _close(sums: np.ndarray, cap: float, paid: np.ndarray, capped: np.ndarray) -> None:
    """Cap an account's years, which were summed in float64, and round them once, as the indices are."""
    over = 0
    for year in range(sums.size):
        over += sums[year] > cap
        paid[year] = min(max(sums[year], 0.0), cap)
    for year in range(sums.size if over else 0):
        capped[year] |= sums[year] > cap


@kernel
def pay(pieces: np.ndarray, cap: float, cohort: np.ndarray, values: np.ndarray, capped: np.ndarray) -> np.ndarray:
    """By (account, year), the payment for each of `values`, which are by (cohort, year).

    The years in which the cap changed a payment are marked in `capped`.
    """
    amounts, sums = np.empty((cohort.size, values.shape[1]), np.float32), np.zeros(values.shape[1])
    for account in range(cohort.size):
        own = values[cohort[account]]
        for k in range(pieces.shape[1]):
            low, high, intercept, slope = pieces[account, k]
            for year in range(own.size):
                value = np.float64(own[year])
                other = sums[year] if k else 0.0
                sums[year] = intercept + slope * value if (low < value) & (value <= high) else other
        _close(sums, cap, amounts[account], capped)
    return amounts


@kernel
def pay_each(
    pieces: np.ndarray,
    cap: float,
    cohort: np.ndarray,
    fic: np.ndarray,
    dic: np.ndarray,
    long: Listed,
    capped: np.ndarray,
) -> np.ndarray:
    """Like `pay`, for each interruption's duration. A year with none pays once, for 0.

    Up to the `first_bend` the sum follows from FIC and DIC, so `long` need only list the interruptions past it.
    """
    amounts, sums = np.empty((cohort.size, fic.shape[1]), np.float32), np.empty(fic.shape[1])
    for account in range(cohort.size):
        own = cohort[account]
        (intercept, slope), count, hours = _line(pieces, account, 0.0), fic[own], dic[own]
        for year in range(sums.size):
            sums[year] = intercept * max(count[year], np.float32(1)) + slope * hours[year]
        for k in range(long.starts[own], long.starts[own + 1]):
            line = _line(pieces, account, long.hours[k])
            sums[long.year[k]] += line[0] - intercept + (line[1] - slope) * long.hours[k]
        _close(sums, cap, amounts[account], capped)
    return amounts
