"""Everything a calibration study reads, checked and ready to compute from."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from gridrisk.reliability_core import LimitError
from gridrisk.reliability_core.calibration.feeders import FeederFaults, all_feeder_faults, feeder_faults, owners
from gridrisk.reliability_core.calibration.trials import Rules
from gridrisk.reliability_core.distribution.faults import FaultAnalysis, analyse_faults
from gridrisk.reliability_core.distribution.groups import Groups, group_by_feeder
from gridrisk.reliability_core.laws import Law
from gridrisk.tasks.calibration.checks import check_keys, check_record
from gridrisk.tasks.calibration.observations import (
    FEEDER_COLUMNS,
    POINT_COLUMNS,
    CustomerYears,
    Observations,
    read_customers,
    read_observations,
)
from gridrisk.tasks.calibration.study import CalibrationStudy
from gridrisk.tasks.distribution.network_tables import ELEMENT_COLUMNS, NetworkInput, read_network, select_elements
from gridrisk.tasks.fingerprints import fingerprint
from gridrisk.tasks.importers.output import unused_edits
from gridrisk.tasks.problems import InputError, listing, quoted
from gridrisk.tasks.reading.copies import all_columns, other_tables
from gridrisk.tasks.reading.files import Reading
from gridrisk.tasks.reading.study_files import StudyFile
from gridrisk.tasks.settings import Inputs
from gridrisk.tasks.text import Text

MAX_POINTS_PER_FEEDER, LEAST_PERIODS = 500, 1000


@dataclass(frozen=True)
class CalibrationInputs(Inputs):
    """Results by feeder follow the order of `feeders`, which holds only the observed ones."""

    study: CalibrationStudy
    analysis: FaultAnalysis
    groups: Groups
    element_feeder: np.ndarray
    chosen: np.ndarray  # per element, whether `adjust` selects it
    member: np.ndarray  # per element, the observed feeder whose factor it takes, or -1
    operated: np.ndarray  # the same, for the elements whose switching time takes the repair factor
    feeders: Observations
    points: Observations | None
    customers: CustomerYears | None
    faults: list[FeederFaults]
    experiments: list[tuple[int, FeederFaults]]  # the feeder of each, among all the network's
    rules: Rules
    element_columns: dict[str, Any]
    other_tables: dict[str, bytes]

    @property
    def has_dec(self) -> bool:
        return not np.isnan(self.feeders.values["dec"]).all()

    def crews(self, *, stated: bool = False) -> np.ndarray:
        """Per element, the group whose repair factor its switching time takes, or -1. Stated targets make one group."""
        return (
            np.minimum(self.operated, 0)
            if stated
            else np.where(self.operated < self.feeders.ids.size, self.operated, -1)
        )

    @property
    def needs_cluster(self) -> bool:
        study = self.study
        repeated = study.searches or study.factor_sweep or study.evaluation or self.customers
        return bool(repeated or study.runs("intrinsic_error") or (study.runs("moments") and self.has_dec))


def _analyse(found: NetworkInput, study: CalibrationStudy, source: StudyFile) -> FaultAnalysis:
    try:
        analysis = analyse_faults(found.network, study.operation)
    except LimitError as error:
        raise InputError(source.problem(("network",), str(error))) from None
    if analysis.mesh is not None:
        cause = "calibration needs a radial network, since with closed loops FEC is not linear in the rates"
        raise InputError(source.problem(("meshed",), cause))
    return analysis


def _experiments(
    found: NetworkInput, analysis: FaultAnalysis, groups: Groups, study: CalibrationStudy, source: StudyFile
) -> list[tuple[int, FeederFaults]]:
    owner, experiments, problems = owners(analysis, groups), [], found.element_table.reading.problems
    for number, case in enumerate(study.evaluation):
        key = ("evaluation", number)
        altered = select_elements(found.element_table, found.element_feeder, case.resolved, source, key)
        feeders = np.unique(owner[altered & (owner >= 0)])
        if feeders.size == 1 and (faults := feeder_faults(analysis, groups, feeders[0], altered)).adjustable.any():
            experiments.append((int(feeders[0]), faults))
        elif altered.any():
            problems.append(
                source.problem(key, "select elements that fail, all on one feeder; the key `feeder` names it")
            )
    return experiments


def _check_points(
    points: Observations, feeders: Observations, groups: Groups, source: StudyFile, reading: Reading
) -> None:
    key, feeder = ("observed_load_points",), groups.feeder[points.members]
    if points.period_years != feeders.period_years:
        reading.problems.append(source.problem(key, "its periods and those of `observed` differ in length"))
    if (unobserved := np.setdiff1d(feeder, feeders.members)).size:
        cause = f"has load points of feeders that are not in `observed`: {listing(groups.names[k] for k in unobserved)}"
        reading.problems.append(source.problem(key, cause))
    if (counts := np.bincount(feeder)).max() > MAX_POINTS_PER_FEEDER:
        cause = f"has {counts.max()} load points of feeder {quoted(groups.names[counts.argmax()])}"
        reading.problems.append(source.problem(key, f"{cause}; the limit is {MAX_POINTS_PER_FEEDER}"))


def _model_notes(analysis: FaultAnalysis, study: CalibrationStudy, shared: np.ndarray, ageing: bool) -> list[Text]:
    notes = []
    if shared.any() and study.observed:
        note = Text(
            "{} [interrupts|interrupt] more than one feeder, so no feeder's factor applies to [it|them].",
            "{} [interrompe|interrompem] mais de um alimentador, então o fator de nenhum deles se aplica.",
        )
        notes.append(note.format(listing(analysis.network.elements.ids[shared])))
    if ageing:
        notes.append(
            Text(
                "Some failure laws are not exponential, but the mean test and all errors take faults as a Poisson "
                "stream.",
                "Algumas leis de falha não são exponenciais, mas o teste da média e os erros supõem falhas de Poisson.",
            )
        )
    if study.rate_multipliers and study.applied:
        notes.append(
            Text(
                "The calibrated network includes this study's rate_multipliers; do not apply them to it again.",
                "A rede calibrada já inclui os rate_multipliers deste estudo; não os aplique a ela de novo.",
            )
        )
    return notes


def _operated(
    found: NetworkInput, study: CalibrationStudy, observed: np.ndarray, chosen: np.ndarray, member: np.ndarray
) -> np.ndarray:
    """With `times: all`: the adjustable elements or, with device times, their feeders' devices that need a crew.

    An element that belongs to no observed feeder is numbered past them, for only the system's targets to reach.
    """
    elements, place = found.network.elements, {name: k for k, name in enumerate(observed)}
    timed = (study.times == "all") & np.isfinite(elements.switching_h) & (elements.switching_h > 0)
    if study.switching != "device":
        return np.where(timed & chosen, np.where(member < 0, observed.size, member), -1)
    adjusted = set(found.element_feeder[chosen])
    manual = timed & elements.isolates & ~found.element_table["remote_control"]
    own = [place.get(name, observed.size) if name in adjusted else -1 for name in found.element_feeder]
    return np.where(manual, own, -1)


def _nothing_observed(study: CalibrationStudy) -> Observations:
    values = {column.name: np.zeros((0, 0)) for column in FEEDER_COLUMNS[2:]}
    return Observations(
        np.zeros(0, object), np.zeros(0, int), (), 1 / 12 if study.period_length == "month" else 1.0, values
    )


def read_inputs(source: StudyFile) -> CalibrationInputs:
    """Raises `InputError` with every problem found. Writes nothing."""
    study, reading = source.validate(CalibrationStudy), Reading(hashes=dict(source.hashes))
    check_keys(study, source, reading)
    if study.stopping.most < LEAST_PERIODS:
        reading.problems.append(source.problem(("simulation",), f"the classes need at least {LEAST_PERIODS} years"))
    found = read_network(study, source, reading)
    load_points = found.network.load_points if found else None
    groups = group_by_feeder(replace(load_points, load_kw=np.nan_to_num(load_points.load_kw))) if load_points else None
    feeders, points, customers = None, None, None
    if study.observed:
        feeders = read_observations(
            source.path(study.observed), FEEDER_COLUMNS, groups.names if groups else None, study, reading
        )
    if study.observed_load_points:
        known = list(load_points.ids) if load_points else None
        points = read_observations(source.path(study.observed_load_points), POINT_COLUMNS, known, study, reading)
    if study.observed_customers:
        served = dict(zip(groups.names, groups.total(groups.customers), strict=False)) if groups else {}
        customers = read_customers(source.path(study.observed_customers), served, study, reading)
    reading.raise_if_any()
    assert found is not None and groups is not None

    analysis, elements, feeders = (
        _analyse(found, study, source),
        found.network.elements,
        feeders or _nothing_observed(study),
    )
    chosen = select_elements(found.element_table, found.element_feeder, study.adjust.resolved, source, ("adjust",))
    experiments = _experiments(found, analysis, groups, study, source)
    reading.raise_if_any()
    owner, place = owners(analysis, groups), np.full(len(groups.names) + 1, -1)
    place[feeders.members] = np.arange(feeders.members.size)
    member = np.where(chosen, place[owner], -1)
    faults = all_feeder_faults(analysis, groups, feeders.members, member)
    if study.observed:
        check_record(study, feeders, faults, source, reading)
    if points:
        _check_points(points, feeders, groups, source, reading)
    reading.raise_if_any()

    ageing = any(found.network.laws[law] != Law() for law in np.unique(elements.failure_law))
    shared = chosen & (owner < 0) & np.isin(np.arange(chosen.size), analysis.effects.element)
    reading.warnings += _model_notes(analysis, study, shared, ageing) + unused_edits(source.path(study.network))
    chronological, path = ageing or study.factor_model == "chronological", source.path(study.network)
    loose = {"title", "language", "assumptions", "network", "observed", "observed_load_points", "simulation", "methods"}
    loose |= {"observed_customers"}
    identity = fingerprint(
        keys=study.model_dump(mode="json", exclude_defaults=True, exclude=loose),
        methods=sorted(set(study.methods)),
        seed=study.simulation.seed,
        network=found.network,
        adjustable=chosen,
        feeders=feeders,
        points=points,
        customers=customers,
    )
    return CalibrationInputs(
        study=study,
        name=source.name,
        fingerprint=identity,
        hashes=reading.hashes,
        warnings=tuple(reading.warnings),
        analysis=analysis,
        groups=groups,
        element_feeder=found.element_feeder,
        chosen=chosen,
        member=member,
        operated=_operated(found, study, feeders.ids, chosen, member),
        feeders=feeders,
        points=points,
        customers=customers,
        faults=faults,
        experiments=experiments,
        rules=Rules(feeders.period_years, study.confidence, study.resamples, study.simulation.seed, chronological),
        element_columns=all_columns(path, "elements", ELEMENT_COLUMNS, found.element_table),
        other_tables=other_tables(path, but="elements"),
    )
