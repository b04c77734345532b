"""Compensation month by month, in multiples of a customer's monthly charge (VRC)."""

from typing import NamedTuple

import numpy as np

from gridrisk.reliability_core.compiled import hot_loop, inlined, kernel, likely
from gridrisk.reliability_core.contracts.exclusions import COUNTED, CRITICAL_DAY, EXCUSED
from gridrisk.reliability_core.contracts.payments import EDGE_GUARD
from gridrisk.reliability_core.distribution.interruptions import NOTIFIED, Interruptions, hours_of
from gridrisk.reliability_core.distribution.weather import MONTH_OF_DAY

TERMS = ("dic", "fic", "dmic", "dicri", "dise", "period")
_DICRI, _DISE, _PERIOD = 3, 4, 5
LIMITS = ("dic", "fic", "dmic", "dicri", "dise", "dic_quarter", "fic_quarter", "dic_year", "fic_year")

# Customers that share their outages and limits. A limit is infinite where there is none; a rate is
# kei over the hours in a month; `floor` is the minimum over their VRC; `weight` the sum of their VRC.
RATES = ("rate", "dicri_rate", "dise_rate")
CLASS = np.dtype([("cohort", "i8"), *((name, "f8") for name in (*LIMITS, *RATES, "floor", "weight"))], align=True)
_MONTH = np.dtype([("fic", "f8"), ("dic", "f8"), ("dmic", "f8")], align=True)
_OVER, _TERMS = 1 + EDGE_GUARD, len(TERMS)

u64 = np.uint64


class Formula(NamedTuple):
    min_duration_h: float
    excess: bool  # only what passes the limit is paid, not the whole value
    caps: tuple[float, float, float]  # of a month, a quarter and a year
    cap_total: bool  # the month's cap also holds for the sum of its terms
    net: bool  # a quarter or a year pays only what exceeds the payments within it


class Paid(NamedTuple):
    terms: np.ndarray  # by (term, class, year)
    by_month: np.ndarray  # money, by (month, year)
    counted: np.ndarray  # FIC and DIC as the rule counts them, by (index, cohort, year)


@inlined
def _due(formula: Formula, own: np.void, value: float, limit: float, rate: float, cap: float) -> float:
    amount = min(max((value - limit if formula.excess else value) * rate, own["floor"]), cap)
    return amount if value > limit * _OVER else 0.0


@inlined
def _dic_and_fic(
    formula: Formula, own: np.void, dic: float, fic: float, limits: tuple[float, float], cap: float
) -> tuple[float, float]:
    return (
        _due(formula, own, dic, limits[0], own["rate"], cap),
        _due(formula, own, fic, limits[1], own["rate"] * limits[0] / limits[1], cap),
    )


@inlined
def _month(entry: np.void, first_year: int) -> np.uint64:
    """An interruption belongs, whole, to the month in which it began."""
    return u64(12 * (entry["year"] - first_year) + MONTH_OF_DAY[min(u64(np.int64(entry["hour"] / 24)), u64(364))])


@inlined
def _step(totals: np.void, count: float, hours: float) -> None:
    totals["fic"] += count
    totals["dic"] += hours


@hot_loop
def _tally(
    formula: Formula,
    entries: np.ndarray,
    treatment: np.ndarray,
    origin: tuple[int, int],
    dmic_from_h: float,
    months: np.ndarray,
) -> None:
    """Add up the entries that count in `months`, by (month, cohort), which has one column to spare.

    A range of cohorts is two steps of FIC and DIC, summed across at the end, so its length costs nothing.
    DMIC has no such steps, but matters only past `dmic_from_h`, the lowest limit.
    """
    first_year, first = origin[0], u64(origin[1])
    shortest = formula.min_duration_h * (1 - EDGE_GUARD)
    for k in range(entries.size):
        entry = entries[k]
        if not likely(treatment[k] == COUNTED):
            continue
        row = months[_month(entry, first_year)]
        switched, waits = 1.0 * (entry["switched_h"] >= shortest), 1.0 * (entry["repair_h"] >= shortest)
        switched_h, repair_h = switched * entry["switched_h"], waits * entry["repair_h"]
        _step(row[entry["first"] - first], switched, switched_h)
        _step(row[entry["waiting"] - first], waits - switched, repair_h - switched_h)
        _step(row[entry["waiting_end"] - first], switched - waits, switched_h - repair_h)
        _step(row[entry["end"] - first], -switched, -switched_h)
        if not likely(max(switched_h, repair_h) <= dmic_from_h) and entry["cause"] != NOTIFIED:
            for cohort in range(u64(entry["first"]), u64(entry["end"])):
                hours, totals = hours_of(entry, cohort), row[cohort - first]
                totals["dmic"] = max(totals["dmic"], hours * (hours >= shortest))
    for month in range(months.shape[0]):
        row, fic, dic = months[month], 0.0, 0.0
        for cohort in range(row.size - 1):
            fic, dic = fic + row[cohort]["fic"], dic + row[cohort]["dic"]
            row[cohort]["fic"], row[cohort]["dic"] = fic, dic * (fic > 0)  # no rounding where nothing happened


@hot_loop
def _pay_each(
    formula: Formula,
    entries: np.ndarray,
    treatment: np.ndarray,
    origin: tuple[int, int],
    classes: np.ndarray,
    class_starts: np.ndarray,
    on_top: np.ndarray,
) -> None:
    """Add the entries' DICRI and DISE to `on_top`, by (month, class, which of the two)."""
    for k in range(entries.size):
        if treatment[k] in (COUNTED, EXCUSED):
            continue
        entry, critical = entries[k], treatment[k] == CRITICAL_DAY
        for number in range(class_starts[entry["first"]], class_starts[entry["end"]]):
            own = classes[number]
            limit, rate = (own["dicri"], own["dicri_rate"]) if critical else (own["dise"], own["dise_rate"])
            hours = hours_of(entry, u64(own["cohort"]))
            if hours >= formula.min_duration_h * (1 - EDGE_GUARD):
                due = _due(formula, own, hours, limit, rate, formula.caps[0])
                on_top[_month(entry, origin[0]), number - class_starts[origin[1]], 0 if critical else 1] += due


@hot_loop
def _longer_periods(formula: Formula, own: np.void, months: np.ndarray, monthly: np.ndarray) -> float:
    """What a year's quarters, and the year itself, add to its months' payments."""
    added = dic_year = fic_year = paid_year = 0.0
    for quarter in range(4):
        dic = fic = paid = 0.0
        for month in range(3 * quarter, 3 * quarter + 3):
            dic, fic, paid = dic + months[month]["dic"], fic + months[month]["fic"], paid + monthly[month]
        due = max(_dic_and_fic(formula, own, dic, fic, (own["dic_quarter"], own["fic_quarter"]), formula.caps[1]))
        added += max(due - paid * formula.net, 0.0)
        dic_year, fic_year, paid_year = dic_year + dic, fic_year + fic, paid_year + paid
    due = max(_dic_and_fic(formula, own, dic_year, fic_year, (own["dic_year"], own["fic_year"]), formula.caps[2]))
    return added + max(due - (paid_year + added) * formula.net, 0.0)


@hot_loop
def _pay_class(
    formula: Formula,
    own: np.void,
    months: np.ndarray,
    on_top: np.ndarray,
    first_year: int,
    number: int,
    paid: Paid,
    monthly: np.ndarray,
) -> None:
    """Settle one class for a span. `monthly` is room for a year's payments."""
    cap, terms, cohort = formula.caps[0], paid.terms, own["cohort"]
    limits = own["dic"] * _OVER, own["fic"] * _OVER, own["dmic"] * _OVER
    for year in range(first_year, first_year + months.size // 12):
        start, fic_year, dic_year = 12 * (year - first_year), 0.0, 0.0
        for month in range(12):
            at = u64(start + month)
            dic, fic, dmic = months[at]["dic"], months[at]["fic"], months[at]["dmic"]
            dicri, dise, monthly[month] = on_top[at, 0], on_top[at, 1], 0.0
            fic_year, dic_year = fic_year + fic, dic_year + dic
            if likely((dic <= limits[0]) & (fic <= limits[1]) & (dmic <= limits[2]) & (dicri + dise == 0.0)):
                continue
            for_dic, for_fic = _dic_and_fic(formula, own, dic, fic, (own["dic"], own["fic"]), cap)
            largest = max(for_dic, for_fic, _due(formula, own, dmic, own["dmic"], own["rate"], cap))
            total = largest + dicri + dise
            kept = cap / total if formula.cap_total and total > cap else 1.0
            # A tie goes to the earlier term, whatever the rounding: a month's one interruption is its DIC and its DMIC.
            terms[(largest > for_dic * _OVER) * (1 + (largest > for_fic * _OVER)), number, year] += kept * largest
            terms[_DICRI, number, year] += kept * dicri
            terms[_DISE, number, year] += kept * dise
            monthly[month] = kept * largest
            paid.by_month[month, year] += kept * total * own["weight"]
        paid.counted[0, cohort, year], paid.counted[1, cohort, year] = fic_year, dic_year
        if min(own["dic_quarter"], own["dic_year"]) < np.inf:
            terms[_PERIOD, number, year] = _longer_periods(formula, own, months[start : start + 12], monthly)


@kernel
def pay_months(formula: Formula, classes: np.ndarray, log: Interruptions, treatment: np.ndarray) -> Paid:
    """Settle a log. `classes` is sorted by cohort, and every cohort has one at least."""
    cohorts, segment = log.part_cohorts[-1], 0
    paid = Paid(
        np.zeros((_TERMS, classes.size, log.years)), np.zeros((12, log.years)), np.zeros((2, cohorts, log.years))
    )
    class_starts = np.searchsorted(np.array([own["cohort"] for own in classes]), np.arange(cohorts + 1))
    monthly, dmic_from_h = np.zeros(12), min([own["dmic"] for own in classes])
    # A part and a span at a time, which keeps the months in the processor's cache.
    for part in range(log.part_cohorts.size - 1):
        first, end = log.part_cohorts[part], log.part_cohorts[part + 1]
        months = np.zeros((12 * log.span, end - first + 1), _MONTH)
        on_top = np.zeros((12 * log.span, class_starts[end] - class_starts[first], 2))
        for year in range(0, log.years, log.span):
            listed, used = slice(log.starts[segment], log.starts[segment + 1]), 12 * min(log.span, log.years - year)
            entries, treated = log.entries[listed], treatment[listed]
            _tally(formula, entries, treated, (year, first), dmic_from_h, months)
            reclassified = treated.sum() > 0
            if reclassified:
                _pay_each(formula, entries, treated, (year, first), classes, class_starts, on_top)
            for number in range(class_starts[first], class_starts[end]):
                own, extra = classes[number], on_top[:, number - class_starts[first]]
                _pay_class(formula, own, months[:used, own["cohort"] - first], extra, year, number, paid, monthly)
            months.view(np.float64).fill(0.0)
            if reclassified:
                on_top.fill(0.0)
            segment += 1
    return paid
