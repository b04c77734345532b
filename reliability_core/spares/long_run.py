"""The long-run simulation of fixed stocks, year by year, with any laws of life and lead time.

Consecutive years are correlated, so the run is made of independent spans, whose means give the errors.
Each starts with the units part-way through their lives and is warmed up until its orders have settled.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from gridrisk.reliability_core import HOURS_PER_YEAR
from gridrisk.reliability_core.estimates import Estimate, divide, moments, ratio
from gridrisk.reliability_core.histograms import histogram
from gridrisk.reliability_core.spares.costs import Costs, Values
from gridrisk.reliability_core.spares.horizon import MOBILE, PRICED_USE, play
from gridrisk.reliability_core.spares.model import Model, build_model
from gridrisk.reliability_core.spares.simulation import YEARLY, Arrays, Summary, sample_values, summarise_samples
from gridrisk.reliability_core.spares.system import System
from gridrisk.reliability_core.spares.table import with_averages

SPAN_YEARS = 200
_WARM_UP_LEAD_TIMES = 15


@dataclass(frozen=True)
class LongRun:
    model: Model
    costs: Costs
    stocks: np.ndarray
    averaged: dict[str, int]  # tallies that are kept as their span's yearly mean

    @property
    def investment(self) -> np.ndarray:
        return self.stocks * self.costs.annuity


def long_run(system: System, costs: Costs, stocks: np.ndarray, seed: int) -> LongRun:
    """Every position is in service, at its first year's load, with units of its replacement law."""
    warm_up = math.ceil(12 * _WARM_UP_LEAD_TIMES * system.lead_time.mean)
    settled = replace(
        system,
        installed=np.full(system.size, -float(warm_up)),
        load_mw=np.repeat(system.load_mw[:, :1], SPAN_YEARS, axis=1),
        lives=(*system.lives, *(life.in_progress() for life in system.lives)),
        current=system.replacement + len(system.lives),
        first_month=0,
        lead_in_months=warm_up,
    )
    wanted = (("mobile_eens", MOBILE, system.mobile_h.any()), ("unit_years_stored", PRICED_USE, costs.storage_per_year))
    averaged = {name: column for name, column, used in wanted if used}
    return LongRun(build_model(settled, np.ones(SPAN_YEARS), seed, "long run"), costs, stocks, averaged)


def simulate(run: LongRun, first: int, rows: int) -> Arrays:
    spans, steps = -(-rows // SPAN_YEARS), run.model.year.size
    shape = (spans * SPAN_YEARS, run.stocks.size)
    arrays = {name: np.zeros(shape, np.float32, order="F") for name in (*YEARLY, *run.averaged)}
    for span in range(spans):
        number, years = np.array([first // SPAN_YEARS + span]), slice(span * SPAN_YEARS, (span + 1) * SPAN_YEARS)
        free = play(run.model, number)
        for place, stock in enumerate(run.stocks):
            played = free if free.peaks.max() <= stock else play(run.model, number, np.full(steps, stock))
            for name, column in YEARLY.items():
                arrays[name][years, place] = played.yearly[0, column]
            for name, column in run.averaged.items():
                mean = played.tallies[0, column] / SPAN_YEARS
                arrays[name][years, place] = stock - mean if column == PRICED_USE else mean
    return {name: np.asfortranarray(values[:rows]) for name, values in arrays.items()}


def summarise(run: LongRun, arrays: Arrays, first: int) -> Summary:
    summary = summarise_samples(arrays, run.costs, run.investment, first, SPAN_YEARS)
    # One deficit can touch several years, so what counts as evidence is the system failures.
    summary["deficits"] = np.minimum(summary["deficits"], arrays["frequency"].sum(axis=0, dtype=float))
    up = 1 - arrays["unavailability"].astype(float) / HOURS_PER_YEAR
    summary["availability"] = moments(up, SPAN_YEARS)
    summary["availability+frequency"] = moments(up + arrays["frequency"], SPAN_YEARS)
    return summary | {"histogram": histogram(arrays["eens"])}


def estimates(run: LongRun, summary: Summary) -> Values:
    values = with_averages(sample_values(summary, run.investment), 1.0)
    values = {name: value for name, value in values.items() if not name.endswith("_per_year")}
    frequency = values["frequency"]
    values["failure_probability"] = values["unavailability"].scaled(1 / HOURS_PER_YEAR)
    values["mtbf_years"] = Estimate(divide(1.0, frequency.value), divide(frequency.std_error, frequency.value**2))
    both = summary["availability+frequency"]
    return values | {"mttf_years": ratio(summary["availability"], summary["frequency"], both)}
