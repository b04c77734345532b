"""Reading one parcel, wherever it has been sent, as the distribution study of that network alone."""

from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

from gridrisk.reliability_core.distribution.groups import Groups
from gridrisk.reliability_core.distribution.utility import Cells, Sums, cells_of
from gridrisk.tasks.distribution.inputs import DistributionInputs, read_with_points
from gridrisk.tasks.distribution.network_tables import read_network
from gridrisk.tasks.distribution.study import Selection
from gridrisk.tasks.indices import Scores
from gridrisk.tasks.problems import InputError, Problem
from gridrisk.tasks.reading.files import Reading
from gridrisk.tasks.reading.study_files import StudyFile
from gridrisk.tasks.reading.tables import Column
from gridrisk.tasks.text import Text
from gridrisk.tasks.utility.parcels import Parcel, Sent
from gridrisk.tasks.utility.study import UtilityStudy

SELECTIONS = ("rate_multipliers", "planned_outages")
_NOWHERE = "<sent>"  # the folder of files that are only in memory

Match = tuple[Any, ...]  # (key, number) of a selection that applies, or (key, number, column, name) of a name in it


@dataclass(frozen=True)
class Common:
    """What all the networks share: the study, and the `files` that it names besides them, by the names written."""

    source: StudyFile
    study: UtilityStudy
    files: dict[str, Sent]

    def own_name(self, parcel: Parcel, name: str, *, alone: bool = False) -> str:
        """An id that is unique in the utility. A folder's networks may repeat each other's."""
        return name if self.study.by_feeder else parcel.name if alone else f"{parcel.name}/{name}"


@dataclass(frozen=True)
class Survey:
    """What is learnt of a network from reading it."""

    cells: Cells
    elements: int
    load_points: int
    warnings: tuple[Text, ...]
    matches: frozenset[Match]
    priced: bool
    identity: str
    ageing: bool = False
    expected: Sums = field(default_factory=dict)  # by the analytical method
    weakest: dict[str, str] = field(default_factory=dict)  # by feeder, the element that adds most to its SAIDI
    points: Scores | None = None


@dataclass(frozen=True)
class OneNetwork:
    inputs: DistributionInputs
    grouped: Groups  # its load points, by cell
    survey: Survey


@dataclass(frozen=True)
class _Unpacked(StudyFile):
    copies: dict[str, Path] = field(default_factory=dict)
    held: dict[Path, bytes] = field(default_factory=dict)

    def path(self, written: str) -> Path:
        return self.copies[written]


def _narrowed(common: Common, parcel: Parcel, source: _Unpacked) -> tuple[StudyFile, frozenset[Match]]:
    """The study with its selections cut down to what this network has, and what matched."""
    study, matches = common.study, set[Match]()
    if not any(getattr(study, key) for key in SELECTIONS):
        return source, frozenset()
    bare = study.model_copy(update={"rate_multipliers": (), "allow_high_rates": True})
    if (found := read_network(bare, source, reading := Reading(held=source.held))) is None:
        raise InputError(*reading.problems)
    feeders = set(found.network.load_points.feeder)
    values = dict(source.values)
    for key in SELECTIONS:
        values[key] = []
        for number, selection in enumerate(getattr(study, key)):
            chosen, kept = np.ones(len(found.element_table), bool), selection.model_dump(exclude_unset=True)
            for column in (column for column in Selection.model_fields if getattr(selection, column)):
                own = found.element_feeder if column == "feeder" else found.element_table[column]
                local = {name: name for name in set(own)}
                if column == "feeder":
                    local = {
                        common.own_name(parcel, name, alone=len(feeders) == 1): name for name in feeders & set(own)
                    }
                here = [name for name in getattr(selection, column) if name in local]
                matches.update((key, number, column, name) for name in here)
                kept[column] = [local[name] for name in here]
                chosen &= np.isin(own, kept[column])
            if chosen.any():
                matches.add((key, number))
                values[key].append(kept)
    return replace(source, values=values), frozenset(matches)


def _read(common: Common, parcel: Parcel, source: _Unpacked) -> OneNetwork:
    narrowed, matches = _narrowed(common, parcel, source)
    inputs, table = read_with_points(narrowed, Reading(held=source.held), Column("set"))
    points, feeders = inputs.network.load_points, inputs.groups.names
    names = np.array([common.own_name(parcel, name, alone=len(feeders) == 1) for name in feeders], object)
    cells, grouped = cells_of(points, names[inputs.groups.feeder], table["set"])
    sizes, priced = (inputs.network.elements.ids.size, points.ids.size), inputs.cost is not None
    return OneNetwork(inputs, grouped, Survey(cells, *sizes, inputs.warnings, matches, priced, inputs.fingerprint))


def read_parcel(common: Common, parcel: Parcel) -> OneNetwork:
    """Raises `InputError`, with the problems placed in the user's own files and rows."""
    if parcel.problems:
        raise InputError(*parcel.problems)
    network = Path(_NOWHERE, "network", Path(parcel.origin).name * ("" in parcel.files))
    copies = {
        name: Path(_NOWHERE, str(k), Path(sent.origin).name) for k, (name, sent) in enumerate(common.files.items())
    }
    placed = {network / name: sent for name, sent in parcel.files.items()}
    placed |= {copies[name]: sent for name, sent in common.files.items()}

    def at_origin(problem: Problem) -> Problem:
        for path, sent in placed.items():
            problem = sent.at_origin(problem, path)
            problem = replace(problem, cause=problem.cause.replace(str(path), sent.origin))
        if problem.file.startswith(common.source.file):
            return replace(problem, cause=f"in {parcel.name}, {problem.cause}")
        return replace(problem, file=problem.file.replace(str(network), parcel.origin))

    held = {path: sent.data for path, sent in placed.items()}
    source = _Unpacked(**vars(common.source), copies=copies | {common.study.network: network}, held=held)
    try:
        return _read(common, parcel, source)
    except InputError as error:
        raise InputError(*map(at_origin, error.problems)) from None
