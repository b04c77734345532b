"""The long-run mean penalty of each asset, before any cap, by renewal theory."""

import numpy as np

from gridrisk.reliability_core import HOURS_PER_YEAR
from gridrisk.reliability_core.transmission import times
from gridrisk.reliability_core.transmission.assets import MINUTES_PER_YEAR, UP, Assets, Tariff, fixed_penalty

_FIRST_STEPS, _MOST_STEPS, _TOLERANCE = 128, 1 << 16, 2e-6
_FREE_STEPS, _NEGLIGIBLE = 1024, 1e-8
_LATTICE_VALUES = 1 << 18  # handled at a time, whatever the number of assets


def _lattice(limited: np.ndarray, mass: np.ndarray | float, step: float) -> np.ndarray:
    """Probabilities at whole steps that keep a law's mean, from E[min(X, x)] at those steps."""
    beyond = np.diff(limited, axis=0) / step
    return -np.diff(beyond, axis=0, prepend=np.broadcast_to(mass, beyond[:1].shape))


def _split_means(assets: Assets, min_duration: float, minutes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """E[min(D, x)] at a column of `minutes`, in two parts: from the outages that count, and from those ignored."""
    counted = assets.of_duration(times.reaching, min_duration)
    clipped, places = np.unique(np.minimum(minutes[:, 0], min_duration), return_inverse=True)
    ignored = (assets.of_duration(times.limited_mean, clipped[:, np.newaxis]) - np.outer(clipped, counted))[places]
    return assets.of_duration(times.limited_mean, minutes) - ignored, ignored


def _damping(steps: int) -> np.ndarray:
    """Without it, sums longer than a transform would wrap round into the lattice."""
    return 1e-3 ** (np.arange(steps + 1) / steps)[:, np.newaxis]


def _transform(lattice: np.ndarray) -> np.ndarray:
    return np.fft.rfft(lattice * _damping(len(lattice) - 1), 4 * (len(lattice) - 1), axis=0)


def _inverse(transform: np.ndarray) -> np.ndarray:
    steps = len(transform) // 2
    return np.fft.irfft(transform, axis=0)[: steps + 1] / _damping(steps)


def _cycle(assets: Assets, min_duration: float, steps: int) -> tuple[np.ndarray, np.ndarray]:
    """Transforms, over a year's lattice, of a counted outage and of the rest until the next.

    The first is weighted by the chance that an outage counts and the second by its inverse, so their product is a law.
    """
    step = HOURS_PER_YEAR / steps
    hours = step * np.arange(steps + 2)[:, np.newaxis]
    counted = assets.of_duration(times.reaching, min_duration)
    kept, ignored = _split_means(assets, min_duration, 60 * hours)
    up = _transform(_lattice(times.limited_mean(assets.laws[:, UP], hours), 1.0, step))
    outage, blip = _transform(_lattice(kept / 60, counted, step)), _transform(_lattice(ignored / 60, 1 - counted, step))
    return outage, up / (1 - blip * up)  # an up time, and any number of ignored cycles


def _chance_on_lattice(assets: Assets, min_duration: float, allowance: int, steps: int) -> np.ndarray:
    outage, rest = _cycle(assets, min_duration, steps)
    total = _inverse((outage * rest) ** allowance)
    return np.clip(total[:-1].sum(axis=0) + total[-1] / 2, 0.0, 1.0)


def _in_parts(rows: np.ndarray, steps: int) -> list[np.ndarray]:
    return np.array_split(rows, -(-rows.size * steps // _LATTICE_VALUES))


def chance_past_allowance(assets: Assets, min_duration: float, allowance: int) -> np.ndarray:
    """The probability that an outage follows at least `allowance` counted ones in 8760 h.

    That is the chance that so many gaps between counted outages fit in a year. The gaps are convolved on a
    lattice, which is refined until the answer stands still.
    """
    chance, unsettled = np.ones(assets.ids.size), np.arange(assets.ids.size if allowance else 0)
    steps = _FIRST_STEPS
    while unsettled.size and steps <= _MOST_STEPS:
        parts = _in_parts(unsettled, steps)
        finer = np.concatenate([_chance_on_lattice(assets.take(p), min_duration, allowance, steps) for p in parts])
        moved = (np.abs(finer - chance[unsettled]) > _TOLERANCE) | (steps == _FIRST_STEPS)
        chance[unsettled] = finer
        unsettled, steps = unsettled[moved], 2 * steps
    return chance


def _forgiven(assets: Assets, tariff: Tariff, free_min: float) -> np.ndarray:
    """The minutes of revenue that `free_min` free minutes save in a year.

    Each outage of the year in turn gets what the earlier ones left, provided that it starts before the year ends.
    Their durations decide both, so the sum runs over a lattice of the minutes that they spent.
    """
    least, steps, hours = tariff.min_duration_min, _FREE_STEPS, HOURS_PER_YEAR / _FREE_STEPS
    counted, step = assets.of_duration(times.reaching, least), min(free_min, MINUTES_PER_YEAR) / steps
    spent = step * np.arange(steps + 2)[:, np.newaxis]
    duration = _transform(_lattice(_split_means(assets, least, spent)[0], counted, step))
    left = np.maximum(free_min - spent[:-1], 0.0)
    head, whole = (_split_means(assets, least, x)[0] for x in (np.minimum(left, tariff.full_rate_min), left))
    saved = tariff.kf * head + tariff.k_tail * (whole - head)

    # The wait from New Year for the first outage has the density of a cycle's chance of lasting longer.
    outage, rest = _cycle(assets, least, steps)
    integral = _transform(np.append(0.5, np.ones(steps))[:, np.newaxis])  # by trapezia
    wait = _transform(_inverse(assets.outages_per_year / steps * (1 - outage * rest) * integral**2))
    place, part = np.divmod(np.maximum(steps - spent[:-1, 0] / 60 / hours, 0.0), 1)
    below, above, part = place.astype(int), np.minimum(place.astype(int) + 1, steps), part[:, np.newaxis]

    # Each factor is kept a law, since one alone would overflow where few outages count.
    rest, duration = rest * counted, duration / np.where(counted > _NEGLIGIBLE, counted, np.inf)
    total, earlier = np.zeros(assets.ids.size), np.ones_like(duration)
    while True:
        started = _inverse(wait)
        term = (_inverse(earlier) * (started[below] * (1 - part) + started[above] * part) * saved).sum(axis=0)
        total += term
        if not (term > _NEGLIGIBLE * np.abs(total)).any():
            return total
        wait, earlier = wait * rest, earlier * duration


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
    penalty = assets.revenue / MINUTES_PER_YEAR * assets.outages_per_year * minutes
    if free_min := tariff.forced_free_min:
        parts = _in_parts(np.arange(penalty.size), _FREE_STEPS)
        saved = np.concatenate([_forgiven(assets.take(part), tariff.take(part), free_min) for part in parts])
        penalty = np.maximum(penalty - assets.revenue / MINUTES_PER_YEAR * saved, 0.0)
    return penalty


def expected_penalty(assets: Assets, tariff: Tariff) -> np.ndarray:
    return forced_penalty(assets, tariff) + fixed_penalty(assets, tariff)
