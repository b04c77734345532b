"""The list of interruptions behind the yearly indices, for rules that judge each one or each month."""

from typing import NamedTuple

import numpy as np

from gridrisk.reliability_core import HOURS_PER_YEAR
from gridrisk.reliability_core.compiled import hot_loop, inlined

FORCED, PLANNED, NOTIFIED = range(3)  # causes; the last is planned, announced and kept to

# The cohorts `first:end` lose supply together: `waiting:waiting_end` for `repair_h` and the others for
# `switched_h`. Either range may be empty. Each fault is marked as an `occurrence` once.
INTERRUPTION = np.dtype(
    [
        ("hour", "f8"),  # since New Year
        ("switched_h", "f8"),
        ("repair_h", "f8"),
        *((name, "u4") for name in ("first", "waiting", "waiting_end", "end", "year")),
        ("storm", "u4"),  # as in `weather.SPELL`
        ("decreed", "?"),
        ("cause", "u1"),
        ("occurrence", "?"),
    ],
    align=True,
)


class Log(NamedTuple):
    """Where the ledger lists what it books, if that lasts more than `longer_than_h`."""

    entries: np.ndarray
    length: np.ndarray  # one number, which goes on counting when `entries` is full
    starts: np.ndarray  # of each part's spans in turn, and the end
    causes: np.ndarray  # per failure mode
    longer_than_h: float


class Interruptions(NamedTuple):
    """A range of years' log. The entries of one part and one span lie together."""

    entries: np.ndarray
    starts: np.ndarray
    part_cohorts: np.ndarray
    span: int
    years: int


@inlined
def note(
    log: Log, time: float, bounds: tuple[int, ...], hours: tuple[float, float], cause: int, occurrence: bool
) -> None:
    """`hours` are those of the switched and of the waiting. Until `date` is called, `hour` is the span's."""
    if max(hours[0], hours[1]) > log.longer_than_h:
        entry = log.entries[np.uint64(min(log.length[0], log.entries.size - 1))]
        entry["hour"], entry["switched_h"], entry["repair_h"] = time, hours[0], hours[1]
        entry["first"], entry["waiting"], entry["waiting_end"], entry["end"] = bounds
        entry["cause"], entry["occurrence"] = cause, occurrence
        log.length[0] += 1


@hot_loop
def date(entries: np.ndarray, first_year: int, spells: np.ndarray) -> None:
    """Give one span's entries their year, and the storm in which they began. `spells` may be empty."""
    spell = 0
    for k in range(entries.size):
        entry = entries[k]
        time = entry["hour"]
        year = int(time / HOURS_PER_YEAR)
        entry["year"], entry["hour"] = first_year + year, max(time - year * HOURS_PER_YEAR, 0.0)
        entry["storm"], entry["decreed"] = 0, False
        if spells.size:
            while spells[spell]["end"] <= time:
                spell += 1
            while spell and spells[spell - 1]["end"] > time:  # merged interruptions are listed late
                spell -= 1
            entry["storm"], entry["decreed"] = spells[spell]["storm"], spells[spell]["decreed"]


@inlined
def hours_of(entry: np.void, cohort: np.uint64) -> float:
    # Unsigned, so that one comparison tests both ends.
    waits = np.uint64(cohort - np.uint64(entry["waiting"])) < np.uint64(entry["waiting_end"] - entry["waiting"])
    return entry["repair_h"] if waits else entry["switched_h"]


@hot_loop
def _spell_out(
    entries: np.ndarray, longer_than_h: float, source: np.ndarray, cohort: np.ndarray, hours: np.ndarray
) -> int:
    """Fill as many rows as there is room for, and count them all."""
    count = 0
    for k in range(entries.size):
        entry = entries[k]
        switched = entry["switched_h"] > longer_than_h
        for c in range(
            entry["first"] if switched else entry["waiting"], entry["end"] if switched else entry["waiting_end"]
        ):
            length = hours_of(entry, np.uint64(c))
            if length > longer_than_h:
                if count < hours.size:
                    source[count], cohort[count], hours[count] = k, c, length
                count += 1
    return count


def by_cohort(entries: np.ndarray, longer_than_h: float) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """One row for each cohort's interruption longer than a time: its entry, the cohort and the hours."""
    room = 4 * entries.size
    while True:
        source, cohort, hours = np.empty(room, np.int64), np.empty(room, np.int64), np.empty(room)
        count = _spell_out(entries, longer_than_h, source, cohort, hours)
        if count <= room:
            return source[:count], cohort[:count], hours[:count]
        room = count
