"""Which interruptions leave DIC, FIC and DMIC, and where they go instead."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from gridrisk.reliability_core import HOURS_PER_YEAR
from gridrisk.reliability_core.distribution.interruptions import FORCED, INTERRUPTION, Interruptions, by_cohort
from gridrisk.reliability_core.distribution.model import Model
from gridrisk.reliability_core.distribution.weather import Weather

COUNTED, CRITICAL_DAY, EMERGENCY, EXCUSED = range(4)
StormRule = Literal["reclassify", "thresholds", "excuse", "count"]


@dataclass(frozen=True)
class Thresholds:
    """What makes a critical day of a set, and an emergency of a storm."""

    set_of: np.ndarray  # per cohort
    customers: np.ndarray  # per cohort
    occurrences: np.ndarray  # per set: a day with more is critical
    customer_hours: float


def usual_occurrences(model: Model, set_of: np.ndarray, deviations: float) -> np.ndarray:
    """Per set, the long-run mean of a day's faults plus so many standard deviations."""
    modes, weather = model.failures.modes, model.weather or Weather()
    modes = modes[(model.causes == FORCED) & (modes["repair_h"] > 0) & (modes["first_row"] < modes["end_row"])]
    where = set_of[model.rows["first"][modes["first_row"]]]
    daily = np.bincount(where, 24 / (modes["up_h"] + modes["repair_h"]), set_of.max() + 1)
    mean = daily * weather.mean_rate_factor
    return mean + deviations * np.sqrt(mean + daily**2 * weather.daily_variance)


def _days(entries: np.ndarray) -> np.ndarray:
    return entries["year"].astype(np.int64) * round(HOURS_PER_YEAR / 24) + (entries["hour"] // 24).astype(np.int64)


def _by_thresholds(log: Interruptions, limits: Thresholds) -> tuple[Interruptions, np.ndarray, np.ndarray]:
    """The log with an entry per cohort, as sets differ on a day; and which are critical, which emergencies."""
    sets = limits.occurrences.size
    faults = log.entries[log.entries["occurrence"] & (log.entries["cause"] == FORCED)]
    set_days, counts = np.unique(_days(faults) * sets + limits.set_of[faults["first"]], return_counts=True)
    source, cohort, hours = by_cohort(log.entries, -1.0)
    single = np.zeros(source.size, INTERRUPTION)
    for name in ("hour", "year", "storm", "decreed", "cause"):
        single[name] = log.entries[name][source]
    single["first"] = single["waiting"] = cohort
    single["end"] = single["waiting_end"] = cohort + 1
    single["repair_h"] = hours
    critical = np.isin(
        _days(single) * sets + limits.set_of[cohort], set_days[counts > limits.occurrences[set_days % sets]]
    )

    storm = (single["year"] // log.span).astype(np.int64) * (int(single["storm"].max(initial=0)) + 1) + single["storm"]
    lost = np.bincount(storm, hours * limits.customers[cohort] * (single["cause"] == FORCED))
    emergency = single["decreed"] | ((single["storm"] > 0) & (lost[storm] > limits.customer_hours))
    return log._replace(entries=single, starts=np.searchsorted(source, log.starts)), critical, emergency


def classify(log: Interruptions, rule: StormRule, thresholds: Thresholds) -> tuple[Interruptions, np.ndarray]:
    """The log, perhaps in finer entries, and how each is treated. Planned outages always count."""
    if rule == "count":
        return log, np.full(log.entries.size, COUNTED, np.uint8)
    if rule == "thresholds":
        log, critical, emergency = _by_thresholds(log, thresholds)
    else:
        critical, emergency = log.entries["storm"] > 0, log.entries["decreed"]
    treatment = critical * EXCUSED if rule == "excuse" else np.where(emergency, EMERGENCY, critical * CRITICAL_DAY)
    return log, np.where(log.entries["cause"] == FORCED, treatment, COUNTED).astype(np.uint8)
