"""Booking the failed pieces of a history to years and interruptions."""

from typing import NamedTuple

import numpy as np

from gridrisk.reliability_core.compiled import hot_loop, inlined
from gridrisk.reliability_core.composite.system import LEAST_SHED_MW

LISTED = ("year", "start", "duration", "energy", "deepest")
_YEAR, _START, _DURATION, _ENERGY, _DEEPEST = range(len(LISTED))


class Pieces(NamedTuple):
    """Failed times, in order, each within one step of the curve and one state of the equipment."""

    span: np.ndarray
    start: np.ndarray  # in steps from the span's first year
    end: np.ndarray
    row: np.ndarray  # of the component states
    shed: np.ndarray
    unsolved: np.ndarray


class Book(NamedTuple):
    """The layout of the totals: rows as in `Columns`, by year. Times are in steps."""

    year_steps: int
    span_years: int
    load_buses: np.ndarray
    area_scope: np.ndarray  # of each load bus
    scopes: int
    rows: np.ndarray  # the first of lolp, epns, lolf, cost, lolf_by_load, unsolved, unsolved_mw and avoidable
    durations: np.ndarray  # the points of the cost curves; none if the price is flat
    surcharges: np.ndarray  # (load bus, point)


@inlined
def _price(book: Book, totals: np.ndarray, bus: int, run: np.ndarray) -> None:
    """Charge a bus's whole interruption to the year in which it began."""
    duration, points, curve = run[_DURATION], book.durations, book.surcharges[bus]
    if run[_YEAR] < 0 or duration >= points[-1]:
        return
    at = 0
    while points[at] <= duration:
        at += 1
    price = curve[at]
    if at:
        price += (curve[at - 1] - curve[at]) * (points[at] - duration) / (points[at] - points[at - 1])
    for scope in (0, book.area_scope[bus], book.scopes - book.load_buses.size + bus):
        totals[book.rows[3] + scope, int(run[_YEAR])] += price * run[_ENERGY]


@hot_loop
def book_pieces(
    book: Book, pieces: Pieces, states: np.ndarray, totals: np.ndarray, listed: np.ndarray, scratch: np.ndarray
) -> int:
    """Add to `totals` and list the system's interruptions, whose count is returned.

    Pieces that meet are one interruption, which counts in the year that it starts. Those outside the span's years
    only begin or end one.
    """
    rows, first_bus, count = book.rows, book.scopes - book.load_buses.size, 0
    shed, until, runs = scratch[:, -1], scratch[:, -2], scratch[:, : len(LISTED)]
    priced = book.scopes if book.durations.size else 0
    for scope in range(book.scopes):
        runs[scope, _YEAR] = -1
    for piece in range(pieces.span.size):
        start, length = pieces.start[piece], pieces.end[piece] - pieces.start[piece]
        new_span = piece == 0 or pieces.span[piece] != pieces.span[piece - 1]
        within = int(start) // book.year_steps
        year = pieces.span[piece] * book.span_years + within if start >= 0 and within < book.span_years else -1
        for scope in range(first_bus):
            shed[scope] = 0.0
        for bus in range(book.load_buses.size):
            shed[first_bus + bus] = pieces.shed[piece, book.load_buses[bus]]
            shed[book.area_scope[bus]] += shed[first_bus + bus]
        for scope in range(1, first_bus):
            shed[0] += shed[scope]
        begins = new_span or until[0] != start
        for scope in range(book.scopes):
            fails, run = scope == 0 or shed[scope] > LEAST_SHED_MW, runs[scope]
            if new_span:
                until[scope] = -np.inf
            if year >= 0:
                totals[rows[0] + scope, year] += length * fails
                totals[rows[1] + scope, year] += length * shed[scope]
            if fails:
                if until[scope] != start:
                    if first_bus <= scope < priced:
                        _price(book, totals, scope - first_bus, run)
                    run[_YEAR], run[_DURATION], run[_ENERGY] = year, 0.0, 0.0
                    if year >= 0:
                        totals[rows[2] + scope, year] += 1.0
                until[scope] = pieces.end[piece]
                run[_DURATION] += length
                run[_ENERGY] += length * shed[scope]
        if year >= 0:
            if begins:
                totals[rows[4], year] += start == int(start)  # equipment never changes exactly on a step
                listed[count, _YEAR], listed[count, _START] = year, start - within * book.year_steps
                listed[count, _DEEPEST] = 0.0
                count += 1
            totals[rows[5], year] += length * pieces.unsolved[piece]
            totals[rows[6], year] += length * shed[0] * pieces.unsolved[piece]
            for component in range(states.shape[1]):
                if states[pieces.row[piece], component]:
                    totals[rows[7] + component, year] += length * shed[0]
        if runs[0, _YEAR] >= 0:
            listed[count - 1, _DURATION], listed[count - 1, _ENERGY] = runs[0, _DURATION], runs[0, _ENERGY]
            listed[count - 1, _DEEPEST] = max(listed[count - 1, _DEEPEST], shed[0])
    for scope in range(first_bus, priced):
        _price(book, totals, scope - first_bus, runs[scope])
    return count
