"""The long-run mean penalty of each asset, before any cap, by renewal theory."""

import numpy as np

from gridrisk.reliability_core import HOURS_PER_YEAR
from gridrisk.reliability_core.transmission import times
from gridrisk.reliability_core.transmission.assets import MINUTES_PER_YEAR, UP, Assets, Tariff, fixed_penalty

_FIRST_STEPS, _MOST_STEPS, _TOLERANCE = 128, 1 << 16, 2e-6
_LATTICE_VALUES = 1 << 18  # handled at a time, whatever the number of assets


def _lattice(limited: np.ndarray, mass: np.ndarray | float, step: float) -> np.ndarray:
    """Probabilities at whole steps that keep a law's mean, from E[min(X, x)] at those steps."""
    beyond = np.diff(limited, axis=0) / step
    return -np.diff(beyond, axis=0, prepend=np.broadcast_to(mass, beyond[:1].shape))


def _chance_on_lattice(assets: Assets, min_duration: float, allowance: int, steps: int) -> np.ndarray:
    step = HOURS_PER_YEAR / steps
    hours = step * np.arange(steps + 2)[:, np.newaxis]
    counted = assets.of_duration(times.reaching, min_duration)
    clipped, places = np.unique(np.minimum(60 * hours[:, 0], min_duration), return_inverse=True)
    ignored = (assets.of_duration(times.limited_mean, clipped[:, np.newaxis]) - np.outer(clipped, counted))[places]
    lattices = (
        _lattice(times.limited_mean(assets.laws[:, UP], hours), 1.0, step),
        _lattice((assets.of_duration(times.limited_mean, 60 * hours) - ignored) / 60, counted, step),
        _lattice(ignored / 60, 1 - counted, step),
    )
    # Damped, or sums longer than the transform would wrap round into the year.
    damping = 1e-3 ** (np.arange(steps + 1) / steps)[:, np.newaxis]
    up, outage, blip = (np.fft.rfft(lattice * damping, 4 * steps, axis=0) for lattice in lattices)
    # From one counted outage to the next: its own duration, an up time, and any number of ignored cycles.
    gap = outage * up / (1 - blip * up)
    total = np.fft.irfft(gap**allowance, axis=0)[: steps + 1] / damping
    return np.clip(total[:-1].sum(axis=0) + total[-1] / 2, 0.0, 1.0)


def chance_past_allowance(assets: Assets, min_duration: float, allowance: int) -> np.ndarray:
    """The probability that an outage follows at least `allowance` counted ones in 8760 h.

    That is the chance that so many gaps between counted outages fit in a year. The gaps are convolved on a
    lattice, which is refined until the answer stands still.
    """
    chance, unsettled = np.ones(assets.ids.size), np.arange(assets.ids.size if allowance else 0)
    steps = _FIRST_STEPS
    while unsettled.size and steps <= _MOST_STEPS:
        parts = np.array_split(unsettled, -(-unsettled.size * steps // _LATTICE_VALUES))
        finer = np.concatenate([_chance_on_lattice(assets.take(p), min_duration, allowance, steps) for p in parts])
        moved = (np.abs(finer - chance[unsettled]) > _TOLERANCE) | (steps == _FIRST_STEPS)
        chance[unsettled] = finer
        unsettled, steps = unsettled[moved], 2 * steps
    return chance


def forced_penalty(assets: Assets, tariff: Tariff) -> np.ndarray:
    least = tariff.min_duration_min
    ignored, counted = assets.of_duration(times.mean_below, least), assets.of_duration(times.reaching, least)
    limited = assets.of_duration(times.limited_mean, tariff.full_rate_min)
    head, tail = limited - ignored, assets.of_duration(times.mean) - limited
    if tariff.allowance is not None and tariff.floor_min > least:
        # Whether an outage is past the allowance depends on earlier ones alone, never on its own duration.
        top_up = tariff.floor_min * counted - (assets.of_duration(times.limited_mean, tariff.floor_min) - ignored)
        head = head + top_up * chance_past_allowance(assets, least, tariff.allowance)
    minutes = tariff.kf * np.maximum(head, 0.0) + tariff.k_tail * np.maximum(tail, 0.0)
    return assets.revenue / MINUTES_PER_YEAR * assets.outages_per_year * minutes


def expected_penalty(assets: Assets, tariff: Tariff) -> np.ndarray:
    return forced_penalty(assets, tariff) + fixed_penalty(assets, tariff)
