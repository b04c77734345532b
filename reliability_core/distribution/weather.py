"""Seasons and storms: one clock for the whole network, by which elements fail sooner and are mended later."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from gridrisk.reliability_core import HOURS_PER_YEAR
from gridrisk.reliability_core.compiled import inlined, kernel
from gridrisk.reliability_core.load_curves import cumulative_load
from gridrisk.reliability_core.streams import exponential, open_stream, stream_key, uniform

PURPOSE = stream_key("distribution weather")
MONTH_DAYS = np.array([31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31])
MONTH_ENDS_H = 24.0 * np.cumsum(MONTH_DAYS)
MONTH_OF_DAY = np.repeat(np.arange(12), MONTH_DAYS)

# A stretch of unchanging weather, with its factors. Storms are numbered from 1 within a span; 0 is none.
SPELL = np.dtype(
    [("end", "f8"), ("rate", "f8"), ("repair", "f8"), ("switching", "f8"), ("storm", "u4"), ("decreed", "?")],
    align=True,
)


class Storms(NamedTuple):
    """A two-state Markov chain. The factors apply to the faults that begin in a storm."""

    per_year: float = 0.0
    duration_h: float = 1.0
    rate_factor: float = 1.0
    repair_factor: float = 1.0
    switching_factor: float = 1.0
    emergency_share: float = 0.0  # of the storms, those declared an emergency


class Sky(NamedTuple):
    """`Weather` as the kernels take it."""

    seasons: np.ndarray  # per month, or empty
    storms: Storms


@dataclass(frozen=True)
class Weather:
    """`seasons` has a factor on the rates for each month. They move faults in time and add none."""

    seasons: tuple[float, ...] | None = None
    storms: Storms = Storms()  # noqa: RUF009 (a tuple)

    @property
    def monthly_factors(self) -> np.ndarray:
        factors = np.array(self.seasons or np.ones(12), float)
        return factors / np.average(factors, weights=MONTH_DAYS)

    def load_at_faults(self, factors: np.ndarray, step_h: float) -> float:
        """The mean load when a fault comes, over the year's: above 1 if faults and load peak in the same months."""
        curve = cumulative_load(factors, step_h)
        edges, energy = (
            np.append(np.arange(len(curve)) * step_h, HOURS_PER_YEAR),
            np.append(curve[:, 0], HOURS_PER_YEAR),
        )
        by_month = np.diff(np.interp(MONTH_ENDS_H, edges, energy), prepend=0.0)
        return float((by_month * self.monthly_factors).sum() / HOURS_PER_YEAR)

    @property
    def stormy(self) -> float:
        """The share of the time spent in storms."""
        return self.storms.per_year * self.storms.duration_h / HOURS_PER_YEAR

    @property
    def mean_rate_factor(self) -> float:
        return 1 + self.stormy * (self.storms.rate_factor - 1)

    @property
    def daily_variance(self) -> float:
        """The variance, from day to day, of the rate factor's mean over a day."""
        stormy, memory = self.stormy, 24 / (self.storms.duration_h * (1 - self.stormy))
        of_share = 2 * stormy * (1 - stormy) * (memory + math.expm1(-memory)) / memory**2
        square = self.mean_rate_factor**2 + (self.storms.rate_factor - 1) ** 2 * of_share
        return float(np.average(self.monthly_factors**2, weights=MONTH_DAYS) * square - self.mean_rate_factor**2)

    @property
    def sky(self) -> Sky:
        return Sky(self.monthly_factors if self.seasons else np.zeros(0), Storms(*map(float, self.storms)))


@kernel
def _storm_spells(storms: Storms, seed: int, span: int, start: float, until: float) -> list[tuple[float, int, bool]]:
    """Calm and storm in turn, from a stationary state: when each ends, the storm's number and if it is decreed."""
    state, time = open_stream(seed, PURPOSE, span, np.uint64(0)), start
    calm_h = HOURS_PER_YEAR / storms.per_year - storms.duration_h
    chance, state = uniform(state)
    turn = int(chance * HOURS_PER_YEAR < storms.per_year * storms.duration_h)  # odd turns are storms
    spells = [(0.0, 0, False) for _ in range(0)]
    while time <= until:
        length, state = exponential(state)
        chance, state = uniform(state)
        stormy = turn % 2 == 1
        time += length * (storms.duration_h if stormy else calm_h)
        spells.append((time, (turn + 1) // 2 * stormy, stormy and chance < storms.emergency_share))
        turn += 1
    return spells


@kernel
def weather_spells(sky: Sky, seed: int, span: int, start: float, until: float) -> np.ndarray:
    """A span's weather from `start` to past `until`, then one endless spell of normal weather.

    It depends on no feeder, so all meet the same storms. A later `until` only appends to it.
    """
    storms, turns = sky.storms, _storm_spells(sky.storms, seed, span, start, until)
    spells = np.zeros(len(turns) + sky.seasons.size * (int((until - start) / HOURS_PER_YEAR) + 2) + 1, SPELL)
    day = math.floor(start / 24)
    month, turn, count = 12 * (day // 365) + MONTH_OF_DAY[day % 365], 0, 0
    while count == 0 or spells[count - 1]["end"] <= until:
        spell = spells[count]
        spell["end"], spell["storm"], spell["decreed"] = turns[turn]
        spell["rate"] = storms.rate_factor if spell["storm"] else 1.0
        spell["repair"] = storms.repair_factor if spell["storm"] else 1.0
        spell["switching"] = storms.switching_factor if spell["storm"] else 1.0
        if sky.seasons.size:
            month_end = month // 12 * HOURS_PER_YEAR + MONTH_ENDS_H[month % 12]
            spell["end"], spell["rate"] = min(spell["end"], month_end), spell["rate"] * sky.seasons[month % 12]
            month += spell["end"] == month_end
        turn += spell["end"] == turns[turn][0]
        count += 1
    last = spells[count]
    last["end"], last["rate"], last["repair"], last["switching"] = np.inf, 1.0, 1.0, 1.0
    return spells[: count + 1]


@inlined
def wear_out(spells: np.ndarray | None, spell: int, time: float, life_h: float) -> tuple[float, int]:
    """When a life of `life_h` in normal weather ends, and in which spell. Weather ages an element at its rate."""
    if spells is None:
        return time + life_h, spell
    while spells[spell]["end"] <= time:
        spell += 1
    for k in range(spell, spells.size):
        worn = (spells[k]["end"] - time) * spells[k]["rate"]
        if life_h < worn:
            return time + life_h / spells[k]["rate"], k
        time = spells[k]["end"]
        life_h -= worn
    return np.inf, spell  # not reached, since the last spell is endless


@inlined
def slow_down(spells: np.ndarray | None, spell: int, fault: np.void) -> None:
    if spells is not None:
        fault["repair_h"] *= spells[spell]["repair"]
        fault["switching"] *= spells[spell]["switching"]
