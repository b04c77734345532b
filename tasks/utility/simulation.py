"""Running a utility's networks on the cluster, and rolling their years up to feeders, sets and the whole."""

import math
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from itertools import groupby

import numpy as np

from gridrisk.reliability_core.distribution.model import AGEING_SPAN_YEARS
from gridrisk.reliability_core.distribution.statistics import HEADLINE
from gridrisk.reliability_core.distribution.utility import Cells, Sums, Utility, side_by_side
from gridrisk.reliability_core.estimates import moments, trace, worst_beta
from gridrisk.reliability_core.histograms import histogram
from gridrisk.tasks.blocks import Outcome, Summary, Workplace
from gridrisk.tasks.dispatch import in_order, threads
from gridrisk.tasks.distribution import glossary as g
from gridrisk.tasks.fingerprints import fingerprint
from gridrisk.tasks.indices import Scores
from gridrisk.tasks.locations import remove
from gridrisk.tasks.problems import InputError, Problem
from gridrisk.tasks.results import View, publish
from gridrisk.tasks.store import Records, Variable, declare, keep_groups, update_attributes, write_block, write_labels
from gridrisk.tasks.utility.inputs import UtilityInputs, unmatched
from gridrisk.tasks.utility.networks import Survey
from gridrisk.tasks.utility.packing import packs, round_years
from gridrisk.tasks.utility.parcels import Parcel
from gridrisk.tasks.utility.work import BLOCK_YEARS, GROUP, Done, Orders, Piece, at_load_points, do_pieces

_PREFIX = {"feeder": "", "set": "set_", "system": "system_"}


@dataclass
class Rolled:
    """All that the networks gave. Those in `failures` are in no total."""

    failures: dict[str, tuple[Problem, ...]] = field(default_factory=dict)
    surveys: dict[str, Survey] = field(default_factory=dict)
    outcome: Outcome = field(default_factory=lambda: Outcome({}))
    simulated: set[str] = field(default_factory=set)  # the networks that had years to compute
    seconds: Counter[str] = field(default_factory=Counter)
    points: list[Scores] = field(default_factory=list)
    lolc: np.ndarray | None = None  # by cell

    @property
    def problems(self) -> tuple[Problem, ...]:
        return tuple(problem for own in self.failures.values() for problem in own)

    @property
    def utility(self) -> Utility:
        return Utility(Cells.joined([survey.cells for survey in self.surveys.values()]))


def _outcomes(parcels: list[Parcel], orders: Orders, place: Workplace, rolled: Rolled) -> Iterator[tuple[Piece, Done]]:
    tasks = packs(parcels, orders.years, threads(place.client))
    number = {parcel.name: count for count, parcel in enumerate(parcels, 1)}
    for pack, (outcomes, seconds) in in_order(place.client, "networks", tasks, lambda pack: (do_pieces, orders, pack)):
        rolled.seconds.update(seconds)
        last = pack[-1]
        years = f", to year {last.first + last.years:,} of {orders.years:,}" * bool(orders.years)
        place.status(f"network {number[last.parcel.name]:,} of {len(parcels):,}{years}")
        yield from zip(pack, outcomes, strict=True)


def _records(place: Workplace, rolled: Rolled) -> Records:
    utility, variables = rolled.utility, []
    for scope, columns in utility.columns.items():
        axes = {} if scope == "system" else {scope: utility.customers[columns].size}
        for index in (g.YEARLY[name] for name in HEADLINE if all(axes.values())):
            variables.append(
                Variable(_PREFIX[scope] + index.name, axes, index.unit, f"{scope} {index.name}", "float64")
            )
    salts = {name: [survey.identity, survey.cells] for name, survey in rolled.surveys.items()}
    return Records(str(place.store), "year", BLOCK_YEARS, tuple(variables), fingerprint(networks=salts))


def _summarise(inputs: UtilityInputs, yearly: Sums, first: int, batch: int) -> Summary:
    summary: Summary = {name: moments(values, batch) for name, values in yearly.items()}
    summary["saifi+saidi"] = moments(yearly["saifi"] + yearly["saidi"], batch)
    for name in HEADLINE:
        summary[name, "histogram"] = histogram(yearly[name])
        summary[name, "trace"] = trace(yearly[name][:, -1:], first, batch)
    for tail in g.exceedances(inputs.study.risk).values():
        if tail.of in HEADLINE:
            summary[tail] = moments(yearly[tail.of].astype(np.float32) > np.float32(tail.limit), batch)
    return summary


def _gather(outcomes: Iterator[tuple[Piece, Done]], rolled: Rolled) -> Sums:
    """Note what a round's pieces found, and join the sums of the networks that are sound."""
    parts: dict[str, list[Sums]] = {}
    for piece, done in outcomes:
        name = piece.parcel.name
        if done.problems:
            rolled.failures.setdefault(name, done.problems)
        if done.survey:
            rolled.surveys[name] = done.survey
        if done.new_years:
            rolled.simulated.add(name)
        parts.setdefault(name, []).append(done.sums)
    rolled.surveys = {name: survey for name, survey in rolled.surveys.items() if name not in rolled.failures}
    whole = (parts.pop(name) for name in rolled.surveys)
    return side_by_side([{key: np.concatenate([part[key] for part in own]) for key in own[0]} for own in whole])


def _add_years(inputs: UtilityInputs, place: Workplace, rolled: Rolled, sums: Sums, total: Summary, first: int) -> None:
    """Roll a round up, store it and add it to `total`, in blocks that do not depend on the round's length."""
    utility, records = rolled.utility, _records(place, rolled)
    batch = AGEING_SPAN_YEARS if any(survey.ageing for survey in rolled.surveys.values()) else 1
    for start in range(0, len(sums["saifi"]), BLOCK_YEARS):
        yearly = utility.indices({name: values[start : start + BLOCK_YEARS] for name, values in sums.items()})
        arrays = {
            _PREFIX[scope] + name: yearly[name][:, -1 if scope == "system" else columns]
            for scope, columns in utility.columns.items()
            for name in HEADLINE
        }
        write_block(records, (first + start) // BLOCK_YEARS, len(yearly["saifi"]), arrays)
        summary = _summarise(inputs, yearly, first + start, batch)
        total.update({key: total[key] + part if key in total else part for key, part in summary.items()})


def _pass(inputs: UtilityInputs, orders: Orders, place: Workplace, rolled: Rolled) -> Orders | None:
    """Go through the years once. Returns the orders to start again with, if what turned up calls for that."""
    parcels = [parcel for parcel in inputs.parcels if parcel.name not in rolled.failures]
    rolled.surveys, total, length = {}, Summary(), round_years(parcels)
    for number, outcomes in groupby(_outcomes(parcels, orders, place, rolled), lambda pair: pair[0].first // length):
        failed, sums = len(rolled.failures), _gather(outcomes, rolled)
        missing = unmatched(inputs.common, (match for own in rolled.surveys.values() for match in own.matches))
        if not rolled.surveys or (missing and not rolled.failures):
            raise InputError(*rolled.problems or missing)
        if number and len(rolled.failures) > failed:
            return orders  # its earlier years are in the totals
        if inputs.study.storms and len({survey.ageing for survey in rolled.surveys.values()}) > 1:
            return replace(orders, short_spans=True)  # storms are drawn span by span
        if not orders.years:
            return None
        _add_years(inputs, place, rolled, sums, total, number * length)
    keys = inputs.study.simulation
    watched = slice(-1, None) if keys.monitor == "system" else slice(None)
    beta = worst_beta(*(total[name].estimate.take(watched) for name in HEADLINE))
    reused = 0 if rolled.simulated else orders.years
    rolled.outcome = Outcome(total, orders.years, beta, keys.stopping.met(orders.years, beta), reused)
    return None


def _more_years(inputs: UtilityInputs, outcome: Outcome) -> int:
    """The years that a target seems to need, or 0 if the run is over."""
    stopping = inputs.study.simulation.stopping
    if stopping.beta is None or outcome.converged or not 0 < outcome.rows < stopping.most:
        return 0
    factor = 1.1 * (outcome.beta / stopping.beta) ** 2 if math.isfinite(outcome.beta) else 4
    return min(BLOCK_YEARS * math.ceil(outcome.rows * factor / BLOCK_YEARS), stopping.most)


def _publish(place: Workplace, rolled: Rolled, sound: list[Parcel]) -> None:
    utility, records, years = rolled.utility, _records(place, rolled), rolled.outcome.rows
    labels = {"feeder": ("feeder", np.array(utility.feeders, object))}
    labels["customers"] = "feeder", utility.customers[utility.columns["feeder"]]
    if utility.sets:
        labels["set"] = "set", np.array(utility.sets, object)
    else:
        for name in ("set", *(f"set_{name}" for name in HEADLINE)):  # of a run on earlier tables
            remove(place.store / name)
    for name, (dimension, values) in labels.items():
        write_labels(place.store, name, dimension, values)
    declare(records, years)
    publish(records, years, list(labels), [View(v.name, v.name, v.unit, v.long_name) for v in records.variables])
    update_attributes(place.store, {GROUP: {parcel.name: f"{GROUP}/{parcel.group}" for parcel in sound}})


def run_networks(inputs: UtilityInputs, place: Workplace) -> Rolled:
    stopping, rolled = inputs.study.simulation.stopping, Rolled()
    years = stopping.most if stopping.beta is None else min(max(stopping.least, 2 * AGEING_SPAN_YEARS), stopping.most)
    orders = Orders(
        inputs.common, place.store, years * ("monte_carlo" in inputs.study.methods), inputs.lists_load_points
    )
    keep_groups(place.store / GROUP, {parcel.group for parcel in inputs.parcels})
    while True:
        if changed := _pass(inputs, orders, place, rolled):
            orders = changed
        elif more := _more_years(inputs, rolled.outcome):
            orders = replace(orders, years=more)
        else:
            break
    if not orders.years:
        return rolled
    _publish(place, rolled, sound := [parcel for parcel in inputs.parcels if parcel.name in rolled.surveys])
    if orders.lists_load_points or any(survey.priced for survey in rolled.surveys.values()):
        found = [own for _, own in in_order(place.client, "points", sound, lambda own: (at_load_points, orders, own))]
        rolled.points = [points for points, _ in found if points]
        rolled.lolc = np.concatenate([lolc for _, lolc in found])
    return rolled
