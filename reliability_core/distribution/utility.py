"""Networks simulated apart, whose years add up to those of feeders, customer sets and a whole utility."""

from dataclasses import dataclass, replace

import numpy as np

from gridrisk.reliability_core import HOURS_PER_YEAR
from gridrisk.reliability_core.distribution.costs import CostCurve
from gridrisk.reliability_core.distribution.groups import Groups
from gridrisk.reliability_core.distribution.model import Model
from gridrisk.reliability_core.distribution.network import LoadPoints
from gridrisk.reliability_core.distribution.statistics import Tail, cost_influence
from gridrisk.reliability_core.estimates import divide
from gridrisk.reliability_core.numbering import numbered
from gridrisk.reliability_core.streams import stream_key

Sums = dict[str | Tail, np.ndarray]  # by cell on the last axis
ABSOLUTE = ("ens", "lolc", "lolc_by_event")  # the other sums are over customers, and end as means per customer


@dataclass(frozen=True)
class _InCommonWeather(Model):
    @property
    def warm_up_h(self) -> float:
        """Storms are drawn from where the warm-up starts, so networks that are to meet the same ones start together."""
        return 5 * HOURS_PER_YEAR


def among_others(model: Model, streams: str, *, short_spans: bool = False) -> Model:
    """The model with random `streams` of its own, since ids repeat between networks, but everyone's storms."""
    if streams:
        pools = model.failures.pools.copy()
        pools["key"] ^= np.uint64(stream_key(streams))
        model = replace(model, failures=model.failures._replace(pools=pools))
    if model.weather is None or not model.weather.storms.per_year:
        return model
    return replace(_InCommonWeather(**vars(model)), ageing=model.ageing or short_spans)


@dataclass(frozen=True)
class Cells:
    """The load points of one feeder in one customer set form a cell. A cell in no set has an empty name for it."""

    feeder: np.ndarray
    set: np.ndarray
    customers: np.ndarray

    @staticmethod
    def joined(parts: "list[Cells]") -> "Cells":
        return Cells(
            *map(np.concatenate, zip(*((part.feeder, part.set, part.customers) for part in parts), strict=True))
        )


def cells_of(points: LoadPoints, feeders: np.ndarray, sets: np.ndarray) -> tuple[Cells, Groups]:
    """A network's cells, and its load points grouped by them."""
    pairs, cell = numbered(list(zip(feeders.tolist(), sets.tolist(), strict=True)))
    feeder, own_set = (np.array(names, object) for names in zip(*pairs, strict=True))
    groups = Groups(tuple(feeder), cell, points.customers, points.load_kw)
    return Cells(feeder, own_set, np.bincount(cell, points.customers)), groups


def yearly_sums(
    model: Model, cells: Groups, tails: tuple[Tail, ...], cost: CostCurve | None, arrays: dict[str, np.ndarray]
) -> Sums:
    """A block of `simulate`, summed by (year, cell). What the network has no data for is NaN."""
    # A cohort lies within a feeder, but may straddle sets.
    pairs, pair = np.unique(model.cohort * len(cells.names) + cells.feeder, return_inverse=True)
    cohort, cell = np.divmod(pairs, len(cells.names))
    pooled = Groups(cells.names, cell, np.bincount(pair, cells.customers), np.bincount(pair, cells.load_kw))

    def total(values: np.ndarray, weights: np.ndarray) -> np.ndarray:
        return pooled.total(values if cohort.size == model.cohorts else values[:, cohort], weights)[:, :-1]

    sums: Sums = {"saifi": total(arrays["fic"], pooled.customers), "saidi": total(arrays["dic"], pooled.customers)}
    sums["ens"] = total(arrays[model.energy], pooled.load_kw)
    sums["maifi"] = total(arrays["maifi"], pooled.customers) if "maifi" in arrays else 0 * sums["saifi"]
    for tail in tails:
        values, limit = arrays[tail.of], np.float32(tail.limit)
        sums[tail] = total(values >= limit if tail.inclusive else values > limit, pooled.customers)
    if cost is not None:
        means = [arrays[name].mean(axis=0, dtype=float) for name in ("fic", "dic", model.energy)]
        sums["lolc"] = total(cost_influence(model, cost, arrays, means), pooled.load_kw)
        sums["lolc_by_event"] = total(arrays["cost_per_kw"], pooled.load_kw)
    return sums


def side_by_side(parts: list[Sums]) -> Sums:
    """The sums of several networks, with their cells in a row."""
    names = dict.fromkeys(name for part in parts for name in part)
    return {
        name: np.concatenate([part[name] if name in part else np.nan * part["saifi"] for part in parts], axis=-1)
        for name in names
    }


class Utility:
    """Rolls cells up. Results have a column per feeder, then one per set, and a last one for the utility."""

    def __init__(self, cells: Cells) -> None:
        self._by_feeder, self._by_set = (
            Groups(*numbered(names.tolist()), cells.customers, cells.customers) for names in (cells.feeder, cells.set)
        )
        self._named = np.flatnonzero([name != "" for name in self._by_set.names])
        self.feeders: tuple[str, ...] = self._by_feeder.names
        self.sets: tuple[str, ...] = tuple(filter(None, self._by_set.names))
        self.customers = self.total(cells.customers)

    @property
    def columns(self) -> dict[str, slice]:
        first_set = len(self.feeders)
        return {"system": slice(-1, None), "set": slice(first_set, -1), "feeder": slice(0, first_set)}

    def total(self, values: np.ndarray) -> np.ndarray:
        feeders, sets = self._by_feeder.total(values), self._by_set.total(values)
        return np.concatenate([feeders[..., :-1], sets[..., self._named], feeders[..., -1:]], axis=-1)

    def indices(self, sums: Sums) -> Sums:
        per_customer = divide(1.0, self.customers)
        return {name: self.total(values) * (1.0 if name in ABSOLUTE else per_customer) for name, values in sums.items()}
