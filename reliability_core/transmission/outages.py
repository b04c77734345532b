"""Drawing each asset's forced outages: up times and durations in turn, along one clock.

Years come in spans. A span starts from the stationary state, then runs some years that are thrown away to fill
the rule's memory, so spans are independent and alike, and can be shared among workers without bias.
"""

import math
from typing import NamedTuple

import numpy as np

from gridrisk.reliability_core import HOURS_PER_YEAR
from gridrisk.reliability_core.compiled import hot_loop, inlined, kernel
from gridrisk.reliability_core.laws import LOGNORMAL, draw_in_progress
from gridrisk.reliability_core.streams import State, exponential, normal, open_stream, stream_key, uniform
from gridrisk.reliability_core.transmission import times
from gridrisk.reliability_core.transmission.assets import LONG, SHORT, UP, Assets

SPAN_YEARS = 25
_PURPOSE = stream_key("transmission outages")


class Process(NamedTuple):
    """What the kernels need of the assets."""

    keys: np.ndarray
    laws: np.ndarray
    short_fraction: np.ndarray
    down: np.ndarray  # (asset, 2): the chance of being in a short outage at a given instant, and in any


def process(assets: Assets) -> Process:
    cycle_min = 60 * times.mean(assets.laws[:, UP]) + assets.of_duration(times.mean)
    short = assets.short_fraction * times.mean(assets.laws[:, SHORT])
    down = np.column_stack([short / cycle_min, assets.of_duration(times.mean) / cycle_min])
    keys = np.array([stream_key(name) for name in assets.ids], np.uint64)
    return Process(keys, np.ascontiguousarray(assets.laws, float), np.array(assets.short_fraction, float), down)


@inlined
def _log_form(laws: np.ndarray, which: int) -> tuple[bool, float, float]:
    """Every law here is exp(location + spread * z), for z normal or the logarithm of an exponential."""
    if laws[which, 0] == LOGNORMAL:
        return True, laws[which, 1], laws[which, 2]
    return False, math.log(laws[which, 2]), 1.0 / laws[which, 1]


@inlined
def _draw(state: State, law: tuple[bool, float, float]) -> tuple[float, State]:
    """As `laws.draw`, but a logarithm and an exponential cost less than its power and its call."""
    lognormal, location, spread = law
    if lognormal:
        z, state = normal(state)
    else:
        z, state = exponential(state)
        z = math.log(z)
    return math.exp(location + spread * z), state


@hot_loop
def _fill(
    state: State, laws: np.ndarray, short_fraction: float, clock: float, end: float, out: np.ndarray, used: int
) -> int:
    """Append the outages from one at `clock` until `end`. Returns how many `out` then holds; -1 if it is full."""
    up, short, long = _log_form(laws, UP), _log_form(laws, SHORT), _log_form(laws, LONG)
    while clock < end:
        if used == out.shape[1]:
            return -1
        which, state = uniform(state)
        minutes, state = _draw(state, short if which < short_fraction else long)
        hours, state = _draw(state, up)
        out[0, used], out[1, used] = clock, minutes
        clock += minutes * (1 / 60) + hours
        used += 1
    return used


@kernel
def draw_span(
    source: Process, asset: int, seed: int, span: int, begin: float, years: int, out: np.ndarray, used: int
) -> tuple[np.ndarray, int]:
    """Append to `out`, rows of start hours and of minutes, the outages that start in `years` from hour `begin`.

    Returns `out`, or a larger array if it was too small, and the number of outages in it.
    """
    laws = source.laws[asset]
    where, state = uniform(open_stream(seed, _PURPOSE, span, source.keys[asset]))
    kind = SHORT if where < source.down[asset, 0] else LONG if where < source.down[asset, 1] else UP
    age, length, state = draw_in_progress(state, laws, kind)
    wait = length - age
    if kind != UP:
        hours, state = _draw(state, _log_form(laws, UP))
        wait = wait / 60 + hours
    while True:
        end = begin + years * HOURS_PER_YEAR
        count = _fill(state, laws, source.short_fraction[asset], begin + wait, end, out, used)
        if count >= 0:
            return out, count
        larger = np.empty((2, 2 * out.shape[1]))
        for outage in range(used):
            larger[0, outage], larger[1, outage] = out[0, outage], out[1, outage]
        out = larger


def outages_of(source: Process, asset: int, seed: int, span: int, warm_up: int) -> tuple[np.ndarray, np.ndarray]:
    """One span's outages again, as starts in hours, negative in the years thrown away, and minutes."""
    out, count = draw_span(source, asset, seed, span, 0.0, warm_up + SPAN_YEARS, np.empty((2, 64)), 0)
    return out[0, :count] - warm_up * HOURS_PER_YEAR, out[1, :count]
