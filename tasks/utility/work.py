"""What a worker does for a utility: read some networks, simulate some of their years, and sum them by cell."""

import time
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache
from typing import Any, NamedTuple, TypeVar

import numpy as np

from gridrisk.reliability_core import LimitError
from gridrisk.reliability_core.compiled import source_digest
from gridrisk.reliability_core.distribution.model import Model
from gridrisk.reliability_core.distribution.statistics import Tail
from gridrisk.reliability_core.distribution.utility import Sums, among_others, yearly_sums
from gridrisk.tasks.blocks import Job, block_rows, stored_or_new
from gridrisk.tasks.distribution import glossary as g
from gridrisk.tasks.distribution.analytical import evaluate
from gridrisk.tasks.distribution.simulation import estimates, job_of, model_of, publish_years
from gridrisk.tasks.distribution.study import Risk
from gridrisk.tasks.indices import Scores
from gridrisk.tasks.locations import Location
from gridrisk.tasks.problems import InputError, Problem
from gridrisk.tasks.store import check_shared, declare
from gridrisk.tasks.utility.networks import Common, Survey, read_parcel
from gridrisk.tasks.utility.parcels import ELEMENTS, LOAD_POINTS, Parcel

Result = TypeVar("Result")

GROUP = "networks"
BLOCK_YEARS = 1000  # of the totals; each network's own blocks divide it


@dataclass(frozen=True)
class Orders:
    common: Common
    store: Location
    years: int  # none for the analytical method alone
    lists_load_points: bool
    short_spans: bool = False


class Piece(NamedTuple):
    parcel: Parcel
    first: int
    years: int


@dataclass(frozen=True)
class Done:
    """A piece's outcome. The network's first piece brings its `survey`."""

    problems: tuple[Problem, ...] = ()
    survey: Survey | None = None
    sums: Sums = field(default_factory=dict)
    new_years: int = 0


def block_years(parcel: Parcel) -> int:
    """From the size of its tables, so that pieces can be cut before it is read."""
    return min(block_rows(parcel.rows(LOAD_POINTS), parcel.rows(ELEMENTS) / 50, 50), BLOCK_YEARS)


@contextmanager
def _timed(seconds: Counter[str], what: str) -> Iterator[None]:
    start = time.perf_counter()
    yield
    seconds[what] += time.perf_counter() - start  # type: ignore[assignment]


class _Network:
    def __init__(self, orders: Orders, parcel: Parcel) -> None:
        self.orders, self.parcel, self.read = orders, parcel, read_parcel(orders.common, parcel)
        self.inputs = self.read.inputs
        self.streams = "" if orders.common.study.by_feeder else parcel.name

    @cached_property
    def model(self) -> Model:
        return among_others(model_of(self.inputs), self.streams, short_spans=self.orders.short_spans)

    @cached_property
    def job(self) -> Job:
        job = job_of(self.inputs, self.model, self.orders.store / GROUP / self.parcel.group)
        salt = f"{job.records.salt} {self.streams} {self.model.span} {source_digest(among_others.__module__)}"
        return replace(job, records=replace(job.records, block_rows=block_years(self.parcel), salt=salt))

    def blocks(self, first: int, years: int) -> Iterator[tuple[int, int]]:
        size = self.job.records.block_rows
        return ((start // size, min(size, first + years - start)) for start in range(first, first + years, size))

    def named(self, points: Scores) -> Scores:
        return replace(points, ids=[self.orders.common.own_name(self.parcel, name) for name in points.ids])

    def by_cell(self, values: np.ndarray) -> np.ndarray:
        return np.bincount(self.read.grouped.feeder, values)

    def survey(self) -> Survey:
        inputs, network, survey = self.inputs, self.inputs.network, self.read.survey
        if self.orders.years:
            survey = replace(survey, identity=self.job.records.salt, ageing=self.model.ageing)
        if "analytical" not in inputs.study.methods:
            return survey
        analytical, customers = evaluate(inputs), network.load_points.customers
        points = analytical.indices.load_points
        weights = {"saifi": (g.FIC, customers), "saidi": (g.DIC, customers), "maifi": (g.MAIFI, customers)}
        expected: Sums = {name: self.by_cell(points[i].value * weight) for name, (i, weight) in weights.items()}
        expected |= {index.name: self.by_cell(points[index].value) for index in (g.ENS, g.LOLC)}
        feeders, weakest = inputs.groups.names, dict[str, str]()
        for element in analytical.ranked.tolist():
            if (feeder := inputs.element_feeder[element]) in feeders:
                name = self.orders.common.own_name(self.parcel, feeder, alone=len(feeders) == 1)
                weakest.setdefault(name, network.elements.ids[element])
            if len(weakest) == len(feeders):
                break
        listed = self.named(points) if self.orders.lists_load_points else None
        return replace(survey, expected=expected, weakest=weakest, points=listed)


@lru_cache(maxsize=4)
def _tails(risk: Risk) -> tuple[Tail, ...]:
    return tuple(g.customer_shares(risk).values())


def _do(network: _Network, piece: Piece, seconds: Counter[str]) -> Done:
    inputs, parts, new_years = network.inputs, [], 0
    with _timed(seconds, "analysis"):
        survey = network.survey() if piece.first == 0 else None
        if not piece.years:
            return Done((), survey)
        job = network.job
    with _timed(seconds, "kernels and storage"):
        if survey:
            declare(job.records, network.orders.years)
            publish_years(inputs, network.model, job, network.orders.years)
        for block, rows in network.blocks(piece.first, piece.years):
            arrays, reused = stored_or_new(job, block, rows)
            parts.append(
                yearly_sums(network.model, network.read.grouped, _tails(inputs.study.risk), inputs.cost, arrays)
            )
            new_years += 0 if reused else rows
    return Done((), survey, {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}, new_years)


def _or_problems(parcel: Parcel, work: Callable[..., Result], *arguments: Any) -> Result | Done:
    """Bad data is an outcome."""
    try:
        return work(*arguments)
    except InputError as error:
        return Done(error.problems)
    except LimitError as error:
        return Done((Problem(f"in {parcel.name}, {error}", parcel.origin),))


def do_pieces(orders: Orders, pieces: list[Piece]) -> tuple[list[Done], Counter[str]]:
    """Each piece's outcome, and the seconds spent on each kind of work."""
    check_shared(orders.store / GROUP)
    parcels, seconds = {piece.parcel.name: piece.parcel for piece in pieces}, Counter[str]()
    with _timed(seconds, "reading"):  # all first, since a simulation pushes the reader out of the processor's caches
        networks = {name: _or_problems(parcel, _Network, orders, parcel) for name, parcel in parcels.items()}
    return [
        network
        if isinstance(network := networks[piece.parcel.name], Done)
        else _or_problems(piece.parcel, _do, network, piece, seconds)
        for piece in pieces
    ], seconds


def at_load_points(orders: Orders, parcel: Parcel) -> tuple[Scores | None, np.ndarray]:
    """From the stored years: the load points' results if they are to be listed, and the cells' interruption cost."""
    network, total = _Network(orders, parcel), None
    for block, rows in network.blocks(0, orders.years):
        summary = network.job.summarise(stored_or_new(network.job, block, rows)[0], block * block_years(parcel))
        total = summary if total is None else {key: total[key] + part for key, part in summary.items()}
    assert total is not None
    points = estimates(network.inputs, network.model, total).load_points
    return network.named(points) if orders.lists_load_points else None, network.by_cell(points[g.LOLC].value)
