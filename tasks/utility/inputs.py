"""Everything that a study over many networks reads. Workers check each network as they come to it."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

from gridrisk.tasks.distribution.inputs import DistributionInputs
from gridrisk.tasks.distribution.study import Selection
from gridrisk.tasks.fingerprints import fingerprint
from gridrisk.tasks.problems import InputError, Problem, quoted
from gridrisk.tasks.reading.files import Reading
from gridrisk.tasks.reading.study_files import StudyFile
from gridrisk.tasks.settings import Inputs
from gridrisk.tasks.utility.networks import SELECTIONS, Common, Match, read_parcel
from gridrisk.tasks.utility.parcels import LOAD_POINTS, Parcel, Sent, holds_networks, pack_folder
from gridrisk.tasks.utility.splitting import split_network
from gridrisk.tasks.utility.study import ManyNetworks, UtilityStudy

MOST_LISTED = 10_000  # load points, unless the study says otherwise


@dataclass(frozen=True)
class UtilityInputs(Inputs):
    study: UtilityStudy
    common: Common
    parcels: tuple[Parcel, ...]
    sample: DistributionInputs  # the first sound network

    @property
    def lists_load_points(self) -> bool:
        few = sum(parcel.rows(LOAD_POINTS) - 1 for parcel in self.parcels) <= MOST_LISTED
        return few if self.study.list_load_points is None else self.study.list_load_points


def is_utility(source: StudyFile) -> bool:
    study = source.validate(ManyNetworks)
    return study.by_feeder or holds_networks(source.path(study.network))


def of_one_network(source: StudyFile) -> StudyFile:
    return replace(
        source, values={k: v for k, v in source.values.items() if k not in ("by_feeder", "list_load_points")}
    )


def unmatched(common: Common, matches: Iterable[Match]) -> list[Problem]:
    """What the study's selections name that no network has."""
    found, problems = set(matches), []
    for key in SELECTIONS:
        for number, selection in enumerate(getattr(common.study, key)):
            names = [(column, name) for column in Selection.model_fields for name in getattr(selection, column)]
            missing = [(column, name) for column, name in names if (key, number, column, name) not in found]
            for column, name in missing:
                problems.append(common.source.problem((key, number, column), f"no element has {column} {quoted(name)}"))
            if not missing and (key, number) not in found:
                problems.append(common.source.problem((key, number), "no element matches all of these"))
    return problems


def _first_sound(common: Common, parcels: list[Parcel]) -> DistributionInputs:
    problems: dict[Problem, None] = {}
    shared = {sent.origin for sent in common.files.values()}
    for parcel in parcels:
        try:
            return read_parcel(common, parcel).inputs
        except InputError as error:
            problems |= dict.fromkeys(error.problems)
            if any(problem.file.startswith(tuple(shared)) for problem in error.problems):
                break
    raise InputError(*problems or [common.source.problem(("network",), "holds no network with load points")])


def read_utility(source: StudyFile) -> UtilityInputs:
    """Raises `InputError` if the keys or a shared file are bad, or every network is."""
    study, reading = source.validate(UtilityStudy), Reading(hashes=dict(source.hashes))
    path = source.path(study.network)
    if holds_networks(path):
        study, parcels = study.model_copy(update={"by_feeder": False}), pack_folder(path, reading)
    else:
        parcels = split_network(path, reading)
    named = [key.file for key in (study.cost, study.load_curve) if key and key.file]
    files = {name: Sent.of(source.path(name), reading.read(source.path(name))) for name in named}
    common = Common(of_one_network(source), study, files)
    # The tables are no part of the identity: a rerun is to keep the networks that have not changed.
    loose = {"title", "language", "assumptions", "network", "simulation", "methods", "list_load_points"}
    identity = fingerprint(
        utility=path.resolve().stem,
        keys=study.model_dump(mode="json", exclude_defaults=True, exclude=loose),
        methods=sorted(set(study.methods)),
        seed=study.simulation.seed,
    )
    sample = _first_sound(common, parcels)
    return UtilityInputs(
        study, source.name, identity, reading.hashes, (*reading.warnings,), common, (*parcels,), sample
    )
