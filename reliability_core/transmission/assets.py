"""Assets that fail and are restored independently, and the tariff by which their outages are charged.

Up times are in hours and outage durations in minutes, as the trade records them.
"""

from collections.abc import Callable
from dataclasses import dataclass, field, fields
from typing import Any

import numpy as np

from gridrisk.reliability_core import HOURS_PER_YEAR
from gridrisk.reliability_core.transmission import times

MINUTES_PER_YEAR = 60 * HOURS_PER_YEAR
UP, SHORT, LONG = range(3)


@dataclass(frozen=True)
class Assets:
    ids: np.ndarray
    revenue: np.ndarray  # per year
    short_fraction: np.ndarray
    laws: np.ndarray  # (asset, UP | SHORT | LONG, the law's row)
    scheduled_h: np.ndarray  # per year

    def take(self, rows: Any) -> "Assets":
        return Assets(*(getattr(self, own.name)[rows] for own in fields(self)))

    def of_duration(self, measure: Callable[..., np.ndarray], *at: Any) -> np.ndarray:
        """A measure from `times` of an outage that may be short or long. Assets run along the last axis."""
        short, long = measure(self.laws[:, SHORT], *at), measure(self.laws[:, LONG], *at)
        return self.short_fraction * short + (1 - self.short_fraction) * long

    @property
    def outages_per_year(self) -> np.ndarray:
        return HOURS_PER_YEAR / (times.mean(self.laws[:, UP]) + self.of_duration(times.mean) / 60)

    @property
    def outage_hours(self) -> np.ndarray:
        return self.outages_per_year * self.of_duration(times.mean) / 60


@dataclass(frozen=True)
class Tariff:
    """What a minute out costs, in minutes of revenue. Factors are one number, or one per asset."""

    kf: Any
    k_tail: Any  # takes over from kf after `full_rate_min` of a forced outage
    kp: Any
    min_duration_min: float = 1.0  # shorter outages are neither charged nor counted
    full_rate_min: float = 300.0
    allowance: int | None = None  # outages in 8760 h after which each is charged for at least `floor_min`
    floor_min: float = 60.0  # at most `full_rate_min`
    free_h: Any = 0.0  # scheduled hours a year that are not charged
    restricted_h: Any = 0.0  # hours a year of capacity lost to restrictions, charged at a factor of 1
    # The first minutes of forced outage in each calendar year that are not charged.
    forced_free_min: float | None = field(default=None, metadata={"fingerprint": "if set"})

    def take(self, rows: Any) -> "Tariff":
        values = (getattr(self, own.name) for own in fields(self))
        return Tariff(*(value[rows] if isinstance(value, np.ndarray) else value for value in values))


def fixed_penalty(assets: Assets, tariff: Tariff) -> np.ndarray:
    """What scheduled outages and restrictions cost each asset, the same every year."""
    hours = tariff.kp * np.maximum(assets.scheduled_h - tariff.free_h, 0.0) + tariff.restricted_h
    return assets.revenue / HOURS_PER_YEAR * hours


def charged_minutes(
    start_h: np.ndarray, minutes: np.ndarray, tariff: Tariff, year: np.ndarray | None = None
) -> np.ndarray:
    """The minutes of revenue that each forced outage of one asset costs. They are given in order of time.

    `year` is the calendar year of each, by default counted in 8760 h from hour 0.
    """
    counted, free = minutes >= tariff.min_duration_min, np.zeros(minutes.size)
    if tariff.forced_free_min:
        year = start_h // HOURS_PER_YEAR if year is None else year
        earlier = np.cumsum(counted * minutes) - counted * minutes
        free = np.clip(tariff.forced_free_min - (earlier - earlier[np.searchsorted(year, year)]), 0.0, minutes)
    if tariff.allowance is not None:
        before: np.ndarray = np.cumsum(counted) - counted
        expired = np.searchsorted(start_h[counted], start_h - HOURS_PER_YEAR, side="right")
        minutes = np.where(before - expired >= tariff.allowance, np.maximum(minutes, tariff.floor_min), minutes)
    head = np.minimum(minutes, tariff.full_rate_min) - np.minimum(free, tariff.full_rate_min)
    return counted * (tariff.kf * head + tariff.k_tail * (minutes - free - head))
