"""Sequential Monte Carlo: years of equipment histories played against the load curve.

Years run on from each other within a span. Each span starts from the long-run state, independently of the others.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from gridrisk.reliability_core import HOURS_PER_YEAR
from gridrisk.reliability_core.composite.curtailment import EFFORTS, Evaluator, NetworkModel
from gridrisk.reliability_core.composite.draws import Source, component_keys, uniforms
from gridrisk.reliability_core.composite.histories import (
    WINDOW,
    Calendar,
    Equipment,
    Scratch,
    Stretches,
    find_stretches,
)
from gridrisk.reliability_core.composite.ledger import LISTED, Book, Pieces, book_pieces
from gridrisk.reliability_core.composite.load import Load, Points, step_chain
from gridrisk.reliability_core.composite.measures import KW_PER_MW, Columns
from gridrisk.reliability_core.composite.system import summed
from gridrisk.reliability_core.estimates import Moments, moments

SPAN_YEARS = 5
_PAIRS, _YEARS = 60_000, 1000  # solved and booked at a time, so that they stay in the processor's cache
# How long past its span an interruption is followed. Each next limit is tried only where the last was too short.
_OVERRUNS_H = (200.0, 5_000.0, 100_000.0)
_BOOKED = ("lolp", "epns", "lolf", "cost", "lolf_by_load", "unsolved", "unsolved_mw", "avoidable")


@dataclass(frozen=True)
class Sequential:
    columns: Columns
    network: NetworkModel
    source: Source
    equipment: Equipment
    calendar: Calendar
    book: Book
    points: Points
    point: np.ndarray  # by (forecast, step)
    forecast: np.ndarray  # cumulative probabilities
    step_h: float
    period_h: float

    @property
    def events_per_year(self) -> float:
        components = self.columns.system.components
        return float((components.probability * components.leaving).sum() * self.year_h / HOURS_PER_YEAR)

    @property
    def year_h(self) -> float:
        """The length of a simulated year, whose results are scaled to the period."""
        return self.book.year_steps * self.step_h


def _cumulative(chances: np.ndarray) -> np.ndarray:
    passed = np.cumsum(chances, axis=-1)
    return np.divide(passed, passed[..., -1:], out=np.ones_like(passed), where=passed[..., -1:] > 0)


def sequential(
    columns: Columns, load: Load, network: NetworkModel, laws: np.ndarray, period_h: float, source: Source
) -> Sequential:
    system, components, steps = columns.system, columns.system.components, len(load.curves)
    step_h = load.step_h if steps > 1 else period_h / WINDOW**2
    cycles = period_h / (steps * step_h)
    # A year is a whole number of cycles, unless the curve covers several years.
    year_steps = steps * round(cycles) if cycles > 2 / 3 else max(round(period_h / step_h), 1)
    rate = components.leaving * step_h / HOURS_PER_YEAR
    stay = np.divide(1.0, rate, out=np.full(rate.shape, np.inf), where=rate > 0)
    entry, moves = _cumulative(components.probability), _cumulative(components.rates)
    equipment = Equipment(component_keys(system), entry, moves, stay, system.lost_mw, laws)

    chain = step_chain(load)
    point = chain.point.reshape(-1, steps)
    reserve = np.ascontiguousarray(chain.points.reserve_mw(system)[point][:, np.arange(steps + WINDOW - 1) % steps])
    least = np.ascontiguousarray(np.lib.stride_tricks.sliding_window_view(reserve, WINDOW, axis=1).min(axis=2))
    calendar = Calendar(reserve, least, network.single_node)

    buses, cost = columns.load_buses, system.buses.cost
    durations, surcharges = np.zeros(0), np.zeros((0, 0))
    if cost and cost.duration_h.size > 1:
        durations, surcharges = cost.duration_h / step_h, KW_PER_MW * (cost.per_kwh - cost.per_kwh[-1]).T[buses]
    places, areas = np.array([columns[name].start for name in _BOOKED]), 1 + system.buses.area[buses]
    book = Book(
        year_steps, SPAN_YEARS, buses, areas, columns.scopes, places, durations, np.ascontiguousarray(surcharges)
    )
    forecast = _cumulative(load.forecast[:, 1])
    return Sequential(
        columns, network, source, equipment, calendar, book, chain.points, point, forecast, step_h, period_h
    )


def _spans(model: Sequential, numbers: np.ndarray) -> np.ndarray:
    """Rows of (number, forecast, step of the curve at time 0). A span's first year starts a window after time 0."""
    forecast, place = uniforms(model.source.of("spans"), numbers, 0, 2)
    steps = model.point.shape[1]
    first = (place * steps).astype(np.int64) * bool(model.book.year_steps % steps)
    return np.column_stack([numbers, np.searchsorted(model.forecast, forecast, side="right"), (first - WINDOW) % steps])


def stretches(model: Sequential, spans: np.ndarray, end: float) -> Iterator[Stretches]:
    """The stretches that may fail, some whole spans at a time.

    A history starts just before its first year, so that an interruption under way then is told from a new one.
    """
    components, windows = len(model.equipment.stay), int(end / WINDOW) + 3
    events, done = int(2 * model.events_per_year * end / model.book.year_steps) + 4 * components + 100, 0
    while done < len(spans):
        first, cursor, risky = (np.empty(size, np.int64) for size in (components + 1, components, windows))
        times, due, exposure = (np.empty(size) for size in (events, components, windows))
        condition, state = np.empty(events, np.uint8), np.empty(components, np.uint8)
        scratch = Scratch(times, condition, first, cursor, due, state, exposure, risky)
        room = events + (_PAIRS // 16 if model.calendar.sparse else _PAIRS // 2)
        span, worst, states = np.empty(room, np.int64), np.empty(room, np.int64), np.empty((room, components), np.uint8)
        out = Stretches(span, np.empty(room), np.empty(room), worst, states)
        arguments = model.equipment, model.calendar, *model.source, spans[done:], WINDOW - 1e-6, end, scratch, out
        finished, count = find_stretches(*arguments)
        if finished:
            span[:count] += done
            yield Stretches(*(array[:count] for array in out))
        done, events = done + finished, events if finished else 2 * events


def _failed_pieces(model: Sequential, evaluate: Evaluator, spans: np.ndarray, found: Stretches) -> Iterator[Pieces]:
    """Cut the stretches at the load's steps and solve the pieces, some whole spans at a time."""
    steps, rows = model.point.shape[1], np.arange(found.span.size)
    forecast, phase = spans[found.span, 1], spans[found.span, 2]
    if evaluate.monotone and not model.calendar.sparse:
        rows = evaluate(found.states, rows, model.point[forecast, found.worst]).failed
    # A constant load needs cutting only where years end.
    size = 1 if steps > 1 else model.book.year_steps
    start, end = found.start - WINDOW, found.end - WINDOW
    first = np.floor(start / size).astype(np.int64)
    counts = (np.ceil(end / size).astype(np.int64) - first)[rows]
    before = np.cumsum(counts) - counts
    group = before[np.searchsorted(found.span[rows], found.span[rows])] // _PAIRS
    for part in np.split(np.arange(rows.size), np.flatnonzero(np.diff(group)) + 1) if rows.size else ():
        row = np.repeat(rows[part], counts[part])
        cut = np.arange(row.size) + np.repeat(first[rows[part]] - before[part] + before[part[0]], counts[part])
        step = (cut + (phase + WINDOW)[row]) % steps
        if model.calendar.sparse:
            lost = np.repeat(summed(model.equipment.lost_mw, found.states[rows[part]]), counts[part])
            short = np.flatnonzero(lost > model.calendar.reserve[forecast[row], step])
            row, cut, step = row[short], cut[short], step[short]
        failed, shed, unsolved = evaluate(found.states, row, model.point[forecast[row], step])
        row, cut = row[failed], cut[failed]
        times = np.maximum(start[row], cut * size), np.minimum(end[row], (cut + 1) * size)
        yield Pieces(found.span[row], *times, row, shed, unsolved)


def _play(model: Sequential, evaluate: Evaluator, numbers: np.ndarray, attempt: int) -> tuple[np.ndarray, np.ndarray]:
    """The totals by (year, column) and the list of interruptions of some spans, with time in steps."""
    book, spans = model.book, _spans(model, numbers)
    horizon = SPAN_YEARS * book.year_steps + math.ceil(_OVERRUNS_H[attempt] / model.step_h)
    totals, lists = np.zeros((SPAN_YEARS * numbers.size + 1, len(model.columns))), [np.zeros((0, len(LISTED)))]
    scratch = np.zeros((len(LISTED), book.scopes))
    for found in stretches(model, spans, float(WINDOW + horizon)):
        for pieces in _failed_pieces(model, evaluate, spans, found):
            listed = np.empty((pieces.span.size, len(LISTED)))
            lists.append(listed[: book_pieces(book, pieces, found.states, totals, listed, scratch)])
    listed = np.concatenate(lists)
    span, year = np.divmod(listed[:, 0].astype(np.int64), SPAN_YEARS)
    cut = np.unique(span[year * book.year_steps + listed[:, 1] + listed[:, 2] > horizon - 1e-6])
    if cut.size and attempt + 1 < len(_OVERRUNS_H):
        years = (SPAN_YEARS * cut[:, None] + np.arange(SPAN_YEARS)).ravel()
        totals[years], again = _play(model, evaluate, numbers[cut], attempt + 1)
        again[:, 0] = years[again[:, 0].astype(np.int64)]
        listed = np.concatenate([listed[~np.isin(span, cut)], again])
        listed = listed[np.argsort(listed[:, 0], kind="stable")]
    return totals[:-1], listed


def play_years(model: Sequential, evaluate: Evaluator, first: int, years: int) -> tuple[np.ndarray, np.ndarray]:
    """Each year's mean of every column, and the interruptions: year from 1, start and duration in h, MWh and MW."""
    columns = model.columns
    totals, listed = _play(model, evaluate, np.arange(first // SPAN_YEARS, math.ceil((first + years) / SPAN_YEARS)), 0)
    totals = np.multiply(totals.T, 1 / model.book.year_steps, order="C")
    for name in ("lolf", "lolf_by_load"):
        totals[columns[name]] *= HOURS_PER_YEAR / model.step_h
    listed = listed[listed[:, 0] < years] * [1, model.step_h, model.step_h, model.step_h, 1]
    listed[:, 0] += first + 1
    return columns.complete(totals)[:, :years], listed


def yearly_names(columns: Columns) -> dict[str, tuple[str, slice | int]]:
    """The arrays kept by year: the measure that each comes from, and its scopes."""
    measures = {"lole": "lolp", "eens": "epns", "lolf": "lolf"} | (
        {"lolc": "cost"} if columns.system.buses.cost else {}
    )
    scopes: dict[str, slice | int] = {"": 0, "area_": columns.areas, "bus_": columns.buses}
    return {prefix + name: (measure, scope) for prefix, scope in scopes.items() for name, measure in measures.items()}


def _span_moments(means: np.ndarray) -> Moments:
    """As `moments` with a span for a batch, which is slow for batches so short."""
    years = means.shape[1]
    by_span = sum(means[:, year : years - years % SPAN_YEARS : SPAN_YEARS] for year in range(SPAN_YEARS)) / SPAN_YEARS
    return replace(moments(np.transpose(by_span)), rows=years, total=means.sum(axis=1), batch=SPAN_YEARS)


def simulate_block(model: Sequential, room: int, first: int, years: int) -> dict[str, np.ndarray]:
    """A block's arrays. It holds as many of its interruptions as it has `room` for, and their count."""
    evaluate = model.network(model.points)
    kept = np.empty((model.columns["cost"].stop, years), np.float32)
    scale = np.full((len(kept), 1), model.period_h)
    scale[model.columns["lolf"]] /= HOURS_PER_YEAR
    lists, parts = [], []
    for start in range(0, years, _YEARS):
        means, listed = play_years(model, evaluate, first + start, min(_YEARS, years - start))
        np.multiply(means[: len(kept)], scale, out=kept[:, start : start + _YEARS])
        lists.append(listed)
        parts.append(_span_moments(means))
    names = yearly_names(model.columns).items()
    arrays = {name: kept[model.columns[measure]][scope].T for name, (measure, scope) in names}
    whole, listed, held = sum(parts[1:], parts[0]), np.concatenate(lists), np.zeros((room, len(LISTED)), order="F")
    held[: len(listed)] = listed[:room]
    arrays |= {"listed": held, "count": np.array([float(len(listed))])}
    arrays["moments"] = np.array([whole.total, whole.batch_mean, whole.batch_squares])
    return arrays | {"effort": np.array([evaluate.effort[name] for name in EFFORTS], float)}
