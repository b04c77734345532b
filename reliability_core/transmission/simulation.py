"""Simulated years under the 2001 rule, with any number of its variants priced on the same outages.

A variant's penalty is linear in a few sums per year: the minutes at the full rate, those after them, and the
top-up to the floor at each allowance. The kernel keeps these sums, so a variant costs a few operations per
year rather than per outage.
"""

from dataclasses import dataclass

import numpy as np

from gridrisk.reliability_core import HOURS_PER_YEAR
from gridrisk.reliability_core.compiled import hot_loop, kernel
from gridrisk.reliability_core.transmission.assets import MINUTES_PER_YEAR, Assets, Tariff, fixed_penalty
from gridrisk.reliability_core.transmission.outages import SPAN_YEARS, Process, draw_span, process

WARM_UP_YEARS = 1  # the allowance's window
_RUN_YEARS = WARM_UP_YEARS + SPAN_YEARS
_HEAD, _TAIL, _TOP_UPS = range(3)  # columns of the yearly sums; top-ups go by the number of allowances passed


@dataclass(frozen=True)
class Model:
    """The first tariff is the base case. The others differ from it in factors and allowance only."""

    assets: Assets
    source: Process
    tariffs: tuple[Tariff, ...]
    fixed: np.ndarray  # (tariff,) for the portfolio


def build_model(assets: Assets, tariffs: tuple[Tariff, ...]) -> Model:
    if len({(t.min_duration_min, t.full_rate_min, t.floor_min) for t in tariffs}) > 1:
        raise ValueError("variants priced together must share their minimum duration, full-rate time and floor")
    return Model(assets, process(assets), tariffs, np.array([fixed_penalty(assets, t).sum() for t in tariffs]))


@hot_loop
def _keep_counted(start: np.ndarray, minutes: np.ndarray, least: float) -> int:
    kept = 0
    for outage in range(start.size):
        start[kept], minutes[kept] = start[outage], minutes[outage]
        kept += minutes[outage] >= least
    return kept


@hot_loop
def _count_passed(start: np.ndarray, allowances: np.ndarray, passed: np.ndarray) -> None:
    """How many of the allowances each outage is past. Written as whole passes, which vectorise."""
    for outage in range(start.size):
        passed[outage] = 0
    for allowance in allowances:
        later, counts = start[allowance:], passed[allowance:]
        for earlier in range(later.size):
            counts[earlier] += later[earlier] - start[earlier] < HOURS_PER_YEAR


@kernel
def _price(
    source: Process,
    seed: int,
    first_span: int,
    per_minute: np.ndarray,
    fixed: np.ndarray,
    limits: tuple[float, float, float],
    base: tuple[float, float, int],
    allowances: np.ndarray,
    penalty: np.ndarray,
    sums: np.ndarray,
) -> None:
    """Fill `penalty` (asset, year) for the base case, and add to `sums`, whose rows include the warm-up years."""
    (least, full_rate, floor), (kf, k_tail, base_passed) = limits, base
    years, spans = penalty.shape[1], sums.shape[0] // _RUN_YEARS
    drawn, own = np.empty((2, 1024)), np.zeros(sums.shape[0])
    for asset in range(per_minute.size):
        # Spans follow one another on the clock: a warm-up year keeps each out of the next one's window.
        count = np.int64(0)
        for span in range(spans):
            begin = span * _RUN_YEARS * HOURS_PER_YEAR
            drawn, count = draw_span(source, asset, seed, first_span + span, begin, np.int64(_RUN_YEARS), drawn, count)
        count = _keep_counted(drawn[0, :count], drawn[1, :count], least)
        passed, rate = np.empty(count, np.int64), per_minute[asset]
        _count_passed(drawn[0, :count], allowances, passed)
        for outage in range(count):
            year, minutes = np.uint64(min(int(drawn[0, outage] / HOURS_PER_YEAR), own.size - 1)), drawn[1, outage]
            head, tail = rate * min(minutes, full_rate), rate * max(minutes - full_rate, 0.0)
            top_up = rate * max(floor - minutes, 0.0)
            sums[year, _HEAD] += head
            sums[year, _TAIL] += tail
            sums[year, np.uint64(_TOP_UPS + passed[outage])] += top_up
            own[year] += kf * (head + top_up * (passed[outage] >= base_passed)) + k_tail * tail
        for span in range(spans):
            first, kept = span * SPAN_YEARS, span * _RUN_YEARS + WARM_UP_YEARS
            for offset in range(min(SPAN_YEARS, years - first)):
                penalty[asset, np.uint64(first + offset)] = own[np.uint64(kept + offset)] + fixed[asset]
        own.fill(0.0)


def simulate(model: Model, seed: int, first: int, years: int) -> dict[str, np.ndarray]:
    """`penalty` (year, asset) in the base case and `portfolio` (year, tariff), from year `first`, a span's start."""
    assets, base, spans = model.assets, model.tariffs[0], -(-years // SPAN_YEARS)
    allowances = sorted({tariff.allowance for tariff in model.tariffs if tariff.allowance is not None})
    needed = [len(allowances) + 1 if t.allowance is None else allowances.index(t.allowance) + 1 for t in model.tariffs]
    penalty = np.empty((assets.ids.size, years), np.float32)
    sums = np.zeros((spans * _RUN_YEARS, _TOP_UPS + len(allowances) + 1))
    _price(
        model.source,
        seed,
        first // SPAN_YEARS,
        assets.revenue / MINUTES_PER_YEAR,
        fixed_penalty(assets, base),
        (float(base.min_duration_min), float(base.full_rate_min), float(base.floor_min)),
        (float(base.kf), float(base.k_tail), needed[0]),
        np.array(allowances, np.int64),
        penalty,
        sums,
    )
    columns = sums.T.reshape(-1, spans, _RUN_YEARS)[:, :, WARM_UP_YEARS:].reshape(sums.shape[1], -1)[:, :years]
    full_rate = [columns[_HEAD]]  # then with the top-ups of ever smaller allowances
    for top_ups in columns[:_TOP_UPS:-1]:
        full_rate.append(full_rate[-1] + top_ups)
    portfolio = np.empty((len(model.tariffs), years), np.float32)
    for case, tariff in enumerate(model.tariffs):
        portfolio[case] = tariff.kf * full_rate[-needed[case]] + tariff.k_tail * columns[_TAIL] + model.fixed[case]
    return {"penalty": penalty.T, "portfolio": portfolio.T}
