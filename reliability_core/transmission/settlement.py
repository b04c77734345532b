"""Settling a real list of events under today's rule, into a ledger by function and calendar month."""

from collections import defaultdict
from dataclasses import dataclass
from typing import Literal, NamedTuple, get_args

import numpy as np

from gridrisk.reliability_core.calendar_steps import MONTH
from gridrisk.reliability_core.transmission.caps import Caps, apply_caps, book_two_rates, suspensions

EventKind = Literal[
    "forced",
    "urgent",
    "scheduled",
    "preventive",
    "overrun",
    "live_work_trip",
    "restriction",
    "exempt",
    "cancelled",
    "delay",
]
EVENT_KINDS: tuple[str, ...] = get_args(EventKind)
CHARGED_OUTAGES = ("forced", "urgent", "scheduled", "preventive", "overrun", "live_work_trip")
_COUNTED = ("forced", "urgent")  # against the frequency standard
_DAY = 1440.0


@dataclass(frozen=True)
class Functions:
    """The transmission functions, the units that are paid and charged."""

    ids: np.ndarray
    concessions: np.ndarray  # the name of each one's
    revenue: np.ndarray
    ko: np.ndarray
    kp: np.ndarray
    free_h: np.ndarray  # of preventive maintenance in any `free_years`
    free_years: np.ndarray
    frequency_standard: np.ndarray
    in_service: np.ndarray  # datetime64; NaT for a function past its grace

    @property
    def concession(self) -> np.ndarray:
        return np.unique(self.concessions, return_inverse=True)[1].astype(np.int64)


@dataclass(frozen=True)
class Events:
    function: np.ndarray
    start: np.ndarray  # datetime64
    minutes: np.ndarray
    kind: np.ndarray
    capacity_lost: np.ndarray  # by a restriction
    notice_days: np.ndarray  # of a cancellation
    free_min: np.ndarray  # granted to this event alone

    @property
    def end(self) -> np.ndarray:
        return self.start + np.round(60 * self.minutes).astype("m8[s]")


@dataclass(frozen=True)
class Terms:
    """The numbers of the rule that do not depend on the function."""

    min_duration_min: float
    full_rate_min: float
    urgent_ko: float
    restriction_factor: float
    overrun: tuple[float, float, float]  # multiple of Kp, for so many minutes, and the multiple after them
    forced_free_min: float  # in each calendar year
    scheduled_free_min: float
    grace_months: int
    cancellation_share: float
    cancellation_notice_days: float
    delay: tuple[float, float, float]  # days at the full payment, the last day charged, and the share between them
    delay_instalments: int
    caps: Caps


class Ledger(NamedTuple):
    """Amounts by (month, function), and each event's own charge before the caps."""

    months: np.ndarray
    gross: np.ndarray
    deducted: np.ndarray
    carried: np.ndarray
    written_off: np.ndarray
    suspended: np.ndarray
    delay: np.ndarray
    outages_12_months: np.ndarray
    event_gross: np.ndarray
    event_free_min: np.ndarray


def _months_later(moment: np.ndarray, months: int) -> np.ndarray:
    """The same day and time, or the end of a month too short to have it."""
    month = moment.astype("M8[M]")
    later = month + months * MONTH
    return np.minimum(later + (moment - month), (later + MONTH).astype(moment.dtype))


def _spared_minutes(functions: Functions, events: Events, terms: Terms) -> np.ndarray:
    """The minutes at the start of each event that nothing can charge: all of them if it is disregarded."""
    outage = np.isin(events.kind, CHARGED_OUTAGES)
    grace_end = _months_later(functions.in_service, terms.grace_months)[events.function]
    grace = np.nan_to_num((grace_end - events.start) / np.timedelta64(1, "m")) * (events.kind != "delay")
    ignored = (events.kind == "exempt") | (outage & (events.minutes < terms.min_duration_min))
    ignored |= (events.kind == "cancelled") & (events.notice_days >= terms.cancellation_notice_days)
    return np.where(ignored, events.minutes, np.clip(grace, 0.0, events.minutes))


def _free_minutes(functions: Functions, events: Events, terms: Terms, spared: np.ndarray) -> np.ndarray:
    """Spend the free hours on the events in order of time, after what each is spared or granted anyway."""
    free = np.minimum(np.maximum(spared, events.free_min), events.minutes)
    preventive: dict[int, list[tuple[np.ndarray, float]]] = defaultdict(list)  # when hours spent come back
    spent: dict[tuple[int, bool, np.datetime64], float] = defaultdict(float)
    for event in np.argsort(events.start, kind="stable"):
        function, start, kind = events.function[event], events.start[event], events.kind[event]
        if kind == "preventive":
            used = sum(minutes for back, minutes in preventive[function] if back > start)
            given = np.clip(60 * functions.free_h[function] - used, 0.0, events.minutes[event] - free[event])
            preventive[function].append((_months_later(start, round(12 * functions.free_years[function])), given))
            free[event] += given
        if kind in (*_COUNTED, "scheduled", "preventive"):
            account = function, kind in _COUNTED, start.astype("M8[Y]")
            allowed = terms.forced_free_min if kind in _COUNTED else terms.scheduled_free_min
            given = np.clip(allowed - spent[account], 0.0, events.minutes[event] - free[event])
            spent[account] += given
            free[event] += given
    return free


def _factors(functions: Functions, events: Events, terms: Terms, event: int) -> tuple[float, float, float]:
    """An event's factor at first, the minutes for which it holds, and its factor after them."""
    ko, kp = functions.ko[events.function[event]], functions.kp[events.function[event]]
    match events.kind[event]:
        case "forced":
            return ko, terms.full_rate_min, kp
        case "urgent":
            return terms.urgent_ko, terms.full_rate_min, kp
        case "overrun":
            return terms.overrun[0] * kp, terms.overrun[1], terms.overrun[2] * kp
        case "restriction":
            return 0.0, 0.0, terms.restriction_factor * events.capacity_lost[event]
        case "cancelled":
            return 0.0, 0.0, terms.cancellation_share * kp
        case "delay":
            return 1.0, terms.delay[0] * _DAY, terms.delay[2]
    return 0.0, 0.0, kp


def _unbroken(function: np.ndarray, start: np.ndarray, end: np.ndarray) -> np.ndarray:
    """Rows of function, start and end, joining outages that follow on, as an overrun does its scheduled outage."""
    rows: list[list[float]] = []
    for event in np.lexsort((start, function)):
        if rows and rows[-1][0] == function[event] and start[event] <= rows[-1][2] + 1 / 60:
            rows[-1][2] = max(rows[-1][2], end[event])
        else:
            rows.append([function[event], start[event], end[event]])
    return np.array(rows, float).reshape(-1, 3)


def settle(functions: Functions, events: Events, terms: Terms, last_month: np.datetime64) -> Ledger:
    """The ledger from January of the first event's year to `last_month`."""
    january = events.start.min().astype("M8[Y]").astype("M8[M]")
    # Events are booked whole, so that each shows its full charge even if it runs past the last month.
    calendar = np.arange(january, max(last_month, events.end.max().astype("M8[M]")) + 2 * MONTH, MONTH)
    edges = (calendar.astype("M8[m]") - january.astype("M8[m]")).astype(float)
    start = (events.start - january) / np.timedelta64(1, "m")
    first = np.searchsorted(edges, start, side="right") - 1
    spared = _spared_minutes(functions, events, terms)
    free = _free_minutes(functions, events, terms, spared)

    gross, delay, counts = np.zeros((3, calendar.size - 1, functions.ids.size))
    event_gross = np.zeros(start.size)
    for event, function in enumerate(events.function):
        late, payment = events.kind[event] == "delay", functions.revenue[function] / 12
        minutes = min(events.minutes[event], terms.delay[1] * _DAY) if late else events.minutes[event]
        early, early_min, later = _factors(functions, events, terms, event)
        amounts, rates = np.zeros(len(gross)), (early * payment, float(early_min), later * payment)
        book_two_rates(amounts, edges, first[event], (start[event], float(minutes), free[event]), rates)
        event_gross[event] = amounts.sum()
        if late:  # repaid in equal parts from the month in which the function enters service
            entered = np.searchsorted(edges, start[event] + events.minutes[event], side="right") - 1
            delay[entered : entered + terms.delay_instalments, function] += amounts.sum() / terms.delay_instalments
        else:
            gross[:, function] += amounts
        counts[first[event], function] += events.kind[event] in _COUNTED and spared[event] < events.minutes[event]

    months = calendar[calendar <= last_month]
    gross, delay, counts = gross[: months.size], delay[: months.size], counts[: months.size].cumsum(axis=0)
    accounts = apply_caps(gross, functions.revenue, functions.concession, terms.caps)
    out = np.isin(events.kind, CHARGED_OUTAGES) & (spared < events.minutes)
    outages = _unbroken(events.function[out], (start + spared)[out], (start + events.minutes)[out])
    outages = outages[outages[:, 2] - outages[:, 1] > terms.caps.suspension_min]
    suspended = suspensions(outages, edges[: months.size + 1], functions.revenue, accounts, terms.caps).T
    counts[12:] -= counts[:-12].copy()
    deducted, carried, written_off, _ = accounts
    return Ledger(months, gross, deducted, carried, written_off, suspended, delay, counts, event_gross, free)
