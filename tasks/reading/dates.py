"""Dates and times, in ISO form or with the year last, and when day and month cannot be told apart."""

import re
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass
from datetime import date, datetime, time, timedelta
from typing import Literal, NamedTuple

from gridrisk.tasks.problems import quoted

DateOrder = Literal["day_first", "month_first"]

_MONTHS = (
    "january february march april may june july august september october november december",
    "janeiro fevereiro março abril maio junho julho agosto setembro outubro novembro dezembro",
)
_MONTH_NAMES = {
    spelling: number
    for names in _MONTHS
    for number, name in enumerate(names.split(), 1)
    for spelling in (name, name[:3])
}
_CLOCK = (
    r"(?:(?:t|,? +)(?P<hour>\d{1,2})[:h](?P<minute>\d\d)(?::(?P<second>\d\d(?:[.,]\d+)?))?"
    r" *(?P<half>[ap]m)? *(?P<zone>z|utc|[+-]\d\d(?::?\d\d)?)?)?"
)
_FORMS = [
    re.compile(form + _CLOCK, re.ASCII)
    for form in (
        r"(?P<year>\d{4})[-/.](?P<month>\d\d?)[-/.](?P<day>\d\d?)",
        r"(?P<first>\d\d?)[-/.](?P<other>\d\d?)[-/.](?P<year>\d{4})",
        r"(?P<day>\d\d?)(?:[-/ ]| de )(?P<name>[a-zç]+)\.?(?:[-/ ]| de )(?P<year>\d{4})",
        r"(?P<name>[a-zç]+)\.? (?P<day>\d\d?),? (?P<year>\d{4})",
    )
]
# Logs hold millions of times in just this form, which shows no order or zone and is quick to read.
_PLAIN = re.compile(r"\d{4}-\d\d-\d\d[ T](?:[01]\d|2[0-3]):[0-5]\d(?::[0-5]\d)?", re.ASCII)
_ISO = "write it as 2025-03-31 14:30"
YEAR, MONTH = r"(?P<year>(?:19|20|21)\d\d)", r"(?P<month>0?[1-9]|1[0-2])"
_MONTH_FORMS = [
    re.compile(form) for form in (rf"{YEAR}[-/m]{MONTH}", rf"{YEAR}(?=\d\d$){MONTH}", rf"{MONTH}[-/]{YEAR}")
]


def read_month(text: str) -> str | None:
    """A calendar month as 2024-03, from that, 03/2024, 202403, or mar/24 as a spreadsheet rewrites it."""
    if found := next(filter(None, (form.fullmatch(text.lower()) for form in _MONTH_FORMS)), None):
        return f"{found['year']}-{int(found['month']):02d}"
    found = re.fullmatch(r"([a-zç]+)\.?[-/ ]((?:19|20|21)?[0-9]{2})", text.lower())
    if not found or found[1] not in _MONTH_NAMES:
        return None
    year = int(found[2])
    return f"{year if year > 99 else year + (2000 if year < 70 else 1900)}-{_MONTH_NAMES[found[1]]:02d}"


def _parts(text: str) -> dict[str, str]:
    tidy = text.lower().replace("\u202f", " ")
    found = next(filter(None, (form.fullmatch(tidy) for form in _FORMS)), None)
    return {name: part for name, part in found.groupdict().items() if part} if found else {}


def _zone(parts: dict[str, str]) -> str:
    zone = parts.get("zone", "").replace(":", "")
    return "+0000" if zone in ("z", "utc") else zone and zone.ljust(5, "0")


class _Shown(NamedTuple):
    orders: frozenset[DateOrder]
    zones: tuple[str, ...]


def _shown(texts: Iterable[str]) -> _Shown:
    orders: set[DateOrder] = set()
    zones: dict[str, None] = {}
    for text in texts:
        if _PLAIN.fullmatch(text):
            zones[""] = None
            continue
        if not (parts := _parts(text)):
            continue
        zones[_zone(parts)] = None
        if "first" in parts and (int(parts["first"]) > 12) != (int(parts["other"]) > 12):
            orders.add("day_first" if int(parts["first"]) > 12 else "month_first")
    return _Shown(frozenset(orders), tuple(zones))


def needs_order(text: str) -> bool:
    """Whether a date has its year last, so that its day or its month may come first."""
    return not _PLAIN.fullmatch(text) and "first" in _parts(text)


def _in_range(moment: datetime) -> datetime:
    if not 1901 <= moment.year <= 2199:
        raise ValueError(f"the year {moment.year} is outside 1901 to 2199")
    return moment


@dataclass(frozen=True)
class Calendar:
    """How one file writes its dates. Times are read as written: those of a file share one clock."""

    order: DateOrder | None
    zone: str
    half_converted: bool

    def _day_and_month(self, parts: dict[str, str], text: str) -> tuple[int, int]:
        if "first" not in parts:
            return int(parts["day"]), int(parts.get("month") or _MONTH_NAMES.get(parts["name"], 0))
        first, other = int(parts["first"]), int(parts["other"])
        order = self.order or ("day_first" if first > 12 or first == other else None)
        if order is None:
            doubt = "is ambiguous, since its day or its month may come first"
            doubt = "has its month first, unlike other dates here" if other > 12 else doubt
            raise ValueError(
                f"{quoted(text)} {doubt}; {_ISO}, or set date_order: day_first or month_first in the study"
            )
        return (first, other) if order == "day_first" else (other, first)

    def read_text(self, text: str) -> datetime:
        if not self.zone and _PLAIN.fullmatch(text):
            with suppress(ValueError):  # the general path says what is wrong
                return _in_range(datetime.fromisoformat(text))
        if not (parts := _parts(text)):
            raise ValueError(f"{quoted(text)} is not a date with a four-digit year; {_ISO}")
        if _zone(parts) != self.zone:
            raise ValueError(f"{quoted(text)} is not in the time zone of the file's first date; use one throughout")
        day, month = self._day_and_month(parts, text)
        hour, minute = int(parts.get("hour", 0)), int(parts.get("minute", 0))
        second = float(parts.get("second", "0").replace(",", "."))
        if "half" in parts and 1 <= hour <= 12:
            hour = hour % 12 + 12 * (parts["half"] == "pm")
        elif "half" in parts or minute > 59 or second >= 60 or (hour, minute, second) > (24, 0, 0):
            raise ValueError(f"{quoted(text)} has an impossible time of day")
        try:
            midnight = datetime(int(parts["year"]), month, day)
        except ValueError:
            how = f" when read {self.order.replace('_', ' ')}" if self.order and "first" in parts else ""
            raise ValueError(f"{quoted(text)} is not a day of the calendar{how}") from None
        return _in_range(midnight) + timedelta(hours=hour, minutes=minute, seconds=round(second))

    def read_cell(self, value: object) -> datetime:
        """A worksheet's own date."""
        if not isinstance(value, date):
            raise ValueError(f"holds a time ({value}) with no date; {_ISO}")
        moment = value if isinstance(value, datetime) else datetime.combine(value, time())
        if self.half_converted and moment.day != moment.month:
            raise ValueError(
                f"the spreadsheet took this for {moment:%Y-%m-%d} but left days after the 12th as text, so it has "
                "probably swapped day and month; import the dates again as text"
            )
        return _in_range(moment + timedelta(microseconds=500_000)).replace(microsecond=0)


def calendar_of(texts: Iterable[str], cells: Iterable[object], stated: DateOrder | None) -> Calendar:
    """What a file's date `texts` and worksheet date `cells` show of how it is written, unless that is `stated`."""
    shown, days = _shown(texts), [cell.day for cell in cells if isinstance(cell, date)]
    order = stated or (next(iter(shown.orders)) if len(shown.orders) == 1 else None)
    # A spreadsheet set to the other order converts just the dates that it can misread.
    return Calendar(order, next(iter(shown.zones), ""), bool(shown.orders and days) and max(days) <= 12)
