"""Booking the failed pieces of a history to years and interruptions."""

from typing import NamedTuple

import numpy as np

from gridrisk.reliability_core.compiled import hot_loop
from gridrisk.reliability_core.composite.system import LEAST_SHED_MW

LISTED = ("year", "start", "duration", "energy", "deepest")
_YEAR, _START, _DURATION, _ENERGY, _DEEPEST = range(len(LISTED))
_SHED, _UNTIL = _START, _DEEPEST  # rows of the scratch space that the others leave free


class Pieces(NamedTuple):
    """Failed times, in order, each within one step of the curve and one state of the equipment."""

    span: np.ndarray
    start: np.ndarray  # in steps from the span's first year
    end: np.ndarray
    row: np.ndarray  # of the component states
    shed: np.ndarray
    unsolved: np.ndarray


class Book(NamedTuple):
    """The layout of the totals: a row for each year, as in `Columns`. Times are in steps."""

    year_steps: int
    span_years: int
    load_buses: np.ndarray
    area_scope: np.ndarray  # of each load bus
    scopes: int
    places: np.ndarray  # the first column of lolp, epns, lolf, cost, lolf_by_load, unsolved, unsolved_mw and avoidable
    durations: np.ndarray  # the points of the cost curves; none if the price is flat
    surcharges: np.ndarray  # (load bus, point)


@hot_loop
def _price(book: Book, totals: np.ndarray, scope: int, runs: np.ndarray) -> None:
    """Charge a bus's whole interruption to the year in which it began."""
    bus, duration, points = scope - book.scopes + book.load_buses.size, runs[_DURATION, scope], book.durations
    if bus < 0 or runs[_YEAR, scope] < 0 or duration >= points[-1]:
        return
    at, curve = 0, book.surcharges[bus]
    while points[at] <= duration:
        at += 1
    price = curve[at]
    if at:
        price += (curve[at - 1] - curve[at]) * (points[at] - duration) / (points[at] - points[at - 1])
    for payer in (0, book.area_scope[bus], scope):
        totals[int(runs[_YEAR, scope]), book.places[3] + payer] += price * runs[_ENERGY, scope]


@hot_loop
def book_pieces(
    book: Book, pieces: Pieces, states: np.ndarray, totals: np.ndarray, listed: np.ndarray, runs: np.ndarray
) -> int:
    """Add to `totals`, by (year, column), and list the system's interruptions, whose count is returned.

    Pieces that meet are one interruption, which counts in the year that it starts. Those outside the span's years
    only begin or end one, and are booked to a last, spare row. `runs` is scratch space for each scope's interruption.
    """
    places, scopes, first_bus, count = book.places, book.scopes, book.scopes - book.load_buses.size, 0
    shed, until, durations, energies = runs[_SHED], runs[_UNTIL], runs[_DURATION], runs[_ENERGY]
    priced = scopes if book.durations.size else 0
    for scope in range(scopes):
        runs[_YEAR, scope] = -1
    for piece in range(pieces.span.size):
        start, end, within = pieces.start[piece], pieces.end[piece], int(pieces.start[piece] / book.year_steps)
        year = pieces.span[piece] * book.span_years + within if start >= 0 and within < book.span_years else -1
        row, length = totals[year], end - start
        for scope in range(scopes if piece == 0 or pieces.span[piece] != pieces.span[piece - 1] else 0):
            until[scope] = -np.inf
        for scope in range(first_bus):
            shed[scope] = 0.0
        whole = 0.0
        for bus in range(book.load_buses.size):
            mw = pieces.shed[piece, np.uint64(book.load_buses[bus])]
            shed[np.uint64(book.area_scope[bus])] += mw
            shed[np.uint64(first_bus + bus)], whole = mw, whole + mw
        shed[0] = whole = max(whole, 1.001 * LEAST_SHED_MW)
        if year >= 0 and until[0] != start:
            row[places[4]] += start == int(start)  # equipment never changes exactly on a step
            listed[count, _YEAR], listed[count, _START] = year, start - within * book.year_steps
            listed[count, _DEEPEST], count = 0.0, count + 1
        lolp, epns, lolf = row[places[0] :], row[places[1] :], row[places[2] :]
        for scope in range(scopes):
            epns[scope] += length * shed[scope]
            if shed[scope] > LEAST_SHED_MW:
                if until[scope] != start:
                    if priced:
                        _price(book, totals, scope, runs)
                    runs[_YEAR, scope], durations[scope], energies[scope] = year, 0.0, 0.0
                    lolf[scope] += 1.0
                until[scope] = end
                lolp[scope] += length
                durations[scope] += length
                energies[scope] += length * shed[scope]
        if pieces.unsolved[piece]:
            row[places[5]] += length
            row[places[6]] += length * whole
        state, while_out = states[pieces.row[piece]], row[places[7] :]
        for component in range(state.size):
            while_out[component] += length * whole * (state[component] > 0)
        if runs[_YEAR, 0] >= 0:
            listed[count - 1, _DURATION], listed[count - 1, _ENERGY] = durations[0], energies[0]
            listed[count - 1, _DEEPEST] = max(listed[count - 1, _DEEPEST], whole)
    for scope in range(priced):
        _price(book, totals, scope, runs)
    return count
