"""Contracts priced on the simulated years: what is kept of a block, and what its estimates need."""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from gridrisk.reliability_core.contracts.accounts import Series
from gridrisk.reliability_core.contracts.compensation import Compensation
from gridrisk.reliability_core.contracts.incentives import INDICES, Incentive
from gridrisk.reliability_core.distribution.interruptions import Interruptions
from gridrisk.reliability_core.distribution.model import Model
from gridrisk.reliability_core.distribution.simulation import simulate, simulate_with_log
from gridrisk.reliability_core.distribution.statistics import Summary
from gridrisk.reliability_core.estimates import Moments, moments
from gridrisk.reliability_core.histograms import histogram

Contract = Incentive | Compensation
Layout = tuple[tuple[tuple[str, str], int], ...]  # each (level, series) and its columns
Arrays = dict[str, np.ndarray]

_STEP_VALUES = 400_000  # few enough that a step's arrays stay in the cache, enough to hide Python's overhead
_SUMS = ("total", "batch_mean", "batch_squares")


@dataclass(frozen=True)
class Priced:
    """Some years of one contract. A series' level is "account", "group" or "figure"."""

    yearly: Series  # what is kept of each year
    sums: Moments  # of every series, side by side
    layout: Layout


def _side_by_side(parts: list[Moments]) -> Moments:
    joined = {name: np.concatenate([getattr(part, name) for part in parts]) for name in _SUMS}
    return replace(parts[0], **joined)  # type: ignore[arg-type]


def price(contract: Contract, yearly: Series, log: Interruptions | None, batch: int) -> Priced:
    amounts, figures = contract.settle(yearly, log)
    by_feeder = {name: contract.accounts.by_feeder(values) for name, values in amounts.items()}
    levels = {
        "account": amounts | contract.totals(amounts),
        "group": by_feeder | contract.totals(by_feeder, of_groups=True),
    }
    kept = {f"per_{level}": series[contract.headline] for level, series in levels.items()}
    kept[f"system_{contract.headline}"] = kept["per_group"][:, -1]
    kept["system_parts"] = np.array([by_feeder[name][:, -1] for name in contract.parts]).T
    kept |= {name: figures[name][:, :-1] for name in ("dec", "fec") if name in figures}
    kept |= {name: figures[name][:, 0] for name in ("revenue_change",) if name in figures}
    levels["figure"] = figures
    layout = tuple(((level, name), values.shape[1]) for level in levels for name, values in levels[level].items())
    return Priced(kept, _side_by_side([moments(levels[level][name], batch) for (level, name), _ in layout]), layout)


def _steps(
    model: Model, seed: int, first_year: int, years: int, longer_than_h: float, stored: Arrays | None
) -> Iterator[tuple[Arrays, Interruptions | None]]:
    # The step follows from the network alone, so that no contract's sums depend on which others are priced.
    step = model.span * max(int(_STEP_VALUES / max(model.faults_per_year, model.cohort.size) / model.span), 1)
    if longer_than_h < math.inf:
        yield from simulate_with_log(model, seed, first_year, years, step, longer_than_h)
        return
    for done in range(0, years, step):
        if stored is None:
            yield simulate(model, seed, first_year + done, min(step, years - done)), None
        else:
            yield {name: stored[name][done : done + step] for name in INDICES}, None


def _gather(block: Arrays, step: Series, names: Iterable[str], done: int, years: int) -> None:
    for name in names:
        if name not in block:
            block[name] = np.empty((years, *step[name].shape[1:]), np.float32, order="F")
        block[name][done : done + len(step[name])] = step[name]


def price_years(
    model: Model, seed: int, first_year: int, years: int, contracts: Sequence[Contract], stored: Arrays | None = None
) -> tuple[Arrays, list[Arrays]]:
    """A block of `simulate`, and of each contract priced on it, in one pass over the outages.

    Given the `stored` block, the outages are replayed only if a contract must see them one by one.
    """
    longer_than_h = min((contract.longer_than_h for contract in contracts), default=math.inf)
    base, blocks, done = stored or {}, [Arrays() for _ in contracts], 0
    sums: dict[int, Moments] = {}
    for yearly, log in _steps(model, seed, first_year, years, longer_than_h, stored):
        if stored is None:
            _gather(base, yearly, model.quantities, done, years)
            base["durations"] = yearly["durations"] + base.get("durations", 0)
        for k, contract in enumerate(contracts):
            priced = price(contract, yearly, log, model.batch)
            _gather(blocks[k], priced.yearly, priced.yearly, done, years)
            sums[k] = sums[k] + priced.sums if done else priced.sums
        done += len(yearly["fic"])
    for block, total in zip(blocks, sums.values(), strict=True):
        block["moments"] = np.array([getattr(total, name) for name in _SUMS])
    return base, blocks


def summarise_amounts(contract: Contract, layout: Layout, batch: int, block: Arrays) -> Summary:
    """Reduce a contract's block of `price_years`. A loss is a year's cost to the utility."""
    years, summary = len(block["per_account"]), Summary()
    ends = np.cumsum([columns for _, columns in layout])
    for (key, _), (total, mean, squares) in zip(layout, np.split(block["moments"], ends[:-1], axis=1), strict=True):
        summary[key] = Moments(years, total, batch, years // batch, mean, squares)
    for level in ("account", "group"):
        amounts = block[f"per_{level}"]
        loss = amounts if contract.loss_sign > 0 else 0 - amounts  # not -amounts, whose zeros would be negative
        summary[level, "loss"], summary[level, "loss", "histogram"] = moments(loss > 0, batch), histogram(loss)
    summary["system", "losses"] = (loss[:, -1].copy(),)  # tuples add by joining: the one series kept whole
    return summary
