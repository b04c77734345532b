"""How far the expected penalty could be from the truth, given that its parameters come from a finite log."""

from dataclasses import dataclass, replace

import numpy as np

from gridrisk.reliability_core.estimates import Estimate, divide
from gridrisk.reliability_core.generators import generator
from gridrisk.reliability_core.risk import value_at_risk
from gridrisk.reliability_core.transmission.assets import LONG, SHORT, UP, Assets, Tariff
from gridrisk.reliability_core.transmission.closed_form import expected_penalty
from gridrisk.reliability_core.transmission.history import MISSING, Fitting, Record, fit_assets


@dataclass(frozen=True)
class Evidence:
    """A fitted history. The kind of each law stays as it was chosen; only parameters are estimated again."""

    records: tuple[Record, ...]
    family: np.ndarray
    codes: np.ndarray
    fitting: Fitting


def _resampled(record: Record, rng: np.random.Generator) -> Record:
    """Up times are drawn with the one still running among them, and outages together with their class."""
    up, short, long = (record.ended[variable] for variable in (UP, SHORT, LONG))
    hours, minutes = np.append(up, record.running), np.append(short, long)
    periods, outages = (rng.integers(0, max(values.size, 1), values.size) for values in (hours, minutes))
    ended, is_short = periods < up.size, outages < short.size
    times = hours[periods[ended]], minutes[outages[is_short]], minutes[outages[~is_short]]
    return Record(times, hours[periods[~ended]])


def replicate(
    evidence: Evidence, assets: Assets, tariff: Tariff, seed: int, first: int, count: int
) -> dict[str, np.ndarray]:
    """The expected `penalty` (replicate, asset) from logs resampled asset by asset and fitted again."""
    penalty = np.empty((count, assets.ids.size), order="F")
    for row in range(count):
        rng = generator(seed, "transmission bootstrap", first + row)
        records = [_resampled(record, rng) for record in evidence.records]
        fit = fit_assets(records, evidence.family, evidence.codes, evidence.fitting)
        # A resample of a tiny log may hold one distinct value in all; that law then stays as first fitted.
        laws = np.where((fit.basis == MISSING)[..., np.newaxis], assets.laws, fit.laws)
        penalty[row] = expected_penalty(replace(assets, short_fraction=fit.short_fraction, laws=laws), tariff)
    return {"penalty": penalty}


def interval(replicates: np.ndarray, fitted: np.ndarray) -> tuple[Estimate, Estimate]:
    """The ends of a 90 % interval, taking the fit to err from the truth by the ratios that replicates err from it.

    Laws fitted to a few outages overstate the penalty, and replicates do so again. Their own percentiles would
    double that bias; this, the basic interval of the logarithm, takes it off.
    """
    high, low = (value_at_risk(replicates, level) for level in (0.95, 0.05))
    return high.scaled(divide(fitted, high.value) ** 2), low.scaled(divide(fitted, low.value) ** 2)


def gather(arrays: dict[str, np.ndarray], first: int) -> dict[str, list[np.ndarray]]:
    """Replicates are few, so their summary is themselves."""
    return {"penalty": [arrays["penalty"]]}
