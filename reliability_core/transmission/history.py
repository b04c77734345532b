"""From a log of forced outages to each asset's laws: one kind of law per family, parameters per asset."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from typing import NamedTuple

import numpy as np

from gridrisk.reliability_core.laws import LOGNORMAL, WEIBULL
from gridrisk.reliability_core.transmission import times
from gridrisk.reliability_core.transmission.assets import LONG, SHORT, UP
from gridrisk.reliability_core.transmission.estimation import NOTHING, LawRow, estimate
from gridrisk.reliability_core.transmission.goodness import Testing, Verdict, bin_edges, judge

VARIABLES = (UP, SHORT, LONG)
USUAL_LAWS = (WEIBULL, WEIBULL, LOGNORMAL)  # for a family with too few outages to test any
OWN, FAMILY, PORTFOLIO, NOT_NEEDED, MISSING = range(5)  # whose outages an estimate comes from


class Record(NamedTuple):
    """What was seen of one asset: its times by variable, and the up time still running at the end, if known."""

    ended: tuple[np.ndarray, ...]
    running: np.ndarray


@dataclass(frozen=True)
class Fitting:
    laws: tuple[int | None, ...] = (None, None, None)  # by variable; None leaves the choice to the tests
    least: int = 2  # distinct values for an asset to have an estimate of its own
    small_sample: bool = False
    short_max_min: float | None = None  # if it, rather than a label, told short outages from long
    testing: Testing = Testing()  # noqa: RUF009 (frozen)


class Choice(NamedTuple):
    """The law of one variable in one family, and the evidence for it."""

    code: int
    values: np.ndarray
    edges: np.ndarray
    verdicts: list[Verdict]


class Fit(NamedTuple):
    short_fraction: np.ndarray
    laws: np.ndarray
    basis: np.ndarray  # (asset, variable)


def record(start_h: np.ndarray, minutes: np.ndarray, short: np.ndarray, end_h: float = math.nan) -> Record:
    """From one asset's outages in order of time. The time before the first is of unknown age, and is left out."""
    restored = start_h + minutes / 60
    running = end_h - restored[-1:]
    return Record((start_h[1:] - restored[:-1], minutes[short], minutes[~short]), running[running > 0])


def pooled(records: Sequence[Record]) -> Record:
    ended = tuple(np.concatenate([r.ended[variable] for r in records]) for variable in VARIABLES)
    return Record(ended, np.concatenate([r.running for r in records]))


def lowest_chi_squared(chi2: Sequence[float]) -> int | None:
    """Which candidate to take, whether or not it passes; None if they cannot all be compared."""
    return None if len(chi2) == 0 or np.isnan(chi2).any() else int(np.argmin(chi2))


def choose_law(family: Record, variable: int, fitting: Fitting) -> Choice:
    """Candidates are fitted to the times that ended and tested on them, since neither test allows for censoring."""
    values, cut = family.ended[variable], fitting.short_max_min
    laws = [law for code in times.CODES.values() if (law := estimate(code, values))]
    edges, verdicts = NOTHING, []
    if laws:
        low, high = (cut if cut and variable == LONG else 0.0), (cut if cut and variable == SHORT else math.inf)
        edges = bin_edges(values, low, high, equal_width=fitting.testing.equal_width)
        verdicts = [judge(law, values, edges, fitting.testing) for law in laws]
    best = lowest_chi_squared([verdict.chi2 for verdict in verdicts])
    code = fitting.laws[variable]
    if code is None:
        code = USUAL_LAWS[variable] if best is None else int(verdicts[best].law[0])
    return Choice(code, values, edges, verdicts)


def families(records: Sequence[Record], family: np.ndarray) -> list[Record]:
    return [pooled([records[asset] for asset in np.flatnonzero(family == k).tolist()]) for k in range(family.max() + 1)]


def fit_assets(records: Sequence[Record], family: np.ndarray, codes: np.ndarray, fitting: Fitting) -> Fit:
    """Estimate each asset's laws, of the kinds `codes` (family, variable), from the narrowest sample that can."""
    pools = [*families(records, family), pooled(records)]

    def fitted(sample: Record, variable: int, code: int, least: int) -> LawRow | None:
        running = sample.running if variable == UP else NOTHING
        return estimate(code, sample.ended[variable], running, least=least, small_sample=fitting.small_sample)

    @cache
    def of_pool(pool: int, variable: int, code: int) -> LawRow | None:
        return fitted(pools[pool], variable, code, 2)

    count = len(records)
    fit = Fit(np.zeros(count), np.tile(times.UNUSED, (count, 3, 1)), np.full((count, 3), NOT_NEEDED))
    for asset, own in enumerate(records):
        sizes = ((r.ended[SHORT].size, r.ended[LONG].size) for r in (own, pools[family[asset]], pools[-1]))
        short, long = next((pair for pair in sizes if sum(pair)), (1, 1))
        fit.short_fraction[asset] = short / (short + long)
        for variable in (UP, *[SHORT] * (short > 0), *[LONG] * (long > 0)):
            code = codes[family[asset], variable]
            law, basis = fitted(own, variable, code, fitting.least), OWN
            if law is None:
                law, basis = of_pool(family[asset], variable, code), FAMILY
            if law is None:
                law, basis = of_pool(-1, variable, code), PORTFOLIO
            fit.laws[asset, variable], fit.basis[asset, variable] = law or times.UNUSED, basis if law else MISSING
    return fit
