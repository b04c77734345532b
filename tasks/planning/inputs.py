"""Everything a planning study reads, checked and ready to compute from."""

from dataclasses import dataclass

import numpy as np

from gridrisk.reliability_core.distribution.model import AGEING_SPAN_YEARS
from gridrisk.reliability_core.laws import Law
from gridrisk.reliability_core.planning.actions import ActionError
from gridrisk.reliability_core.planning.options import Menu
from gridrisk.tasks.fingerprints import fingerprint
from gridrisk.tasks.planning.alternatives import Alternatives, explain, read_alternatives
from gridrisk.tasks.planning.base import Base, known_feeders, read_base
from gridrisk.tasks.planning.candidates import read_menu, read_saturation
from gridrisk.tasks.planning.history import Record, read_history
from gridrisk.tasks.planning.listed import Listed, read_listed, read_unit_costs
from gridrisk.tasks.planning.saturation import Saturated, saturate
from gridrisk.tasks.planning.study import BASE, OPTIMUM, SELECTED, PlanningStudy
from gridrisk.tasks.prices import note_dear_kwh
from gridrisk.tasks.problems import InputError, listing, quoted, suggestion
from gridrisk.tasks.reading.files import Reading
from gridrisk.tasks.reading.study_files import StudyFile
from gridrisk.tasks.settings import Inputs
from gridrisk.tasks.text import Text

_WITHOUT_NETWORK = {"study", "title", "language", "assumptions", "history", "works", "feeder_indices", "unit_costs"}
_WITHOUT_NETWORK |= {"currency", "budget", "ranking", "targets", "set_customers", "load_survey"}


@dataclass(frozen=True)
class Modelled:
    """All that needs a network."""

    base: Base
    alternatives: Alternatives
    menu: Menu | None
    saturation: Saturated | None


@dataclass(frozen=True)
class PlanningInputs(Inputs):
    study: PlanningStudy
    modelled: Modelled | None
    listed: Listed | None
    history: Record | None

    @property
    def needs_cluster(self) -> bool:
        return bool(self.modelled and (self.modelled.menu or self.modelled.base.contracts))


def _check_money(study: PlanningStudy, base: Base, source: StudyFile, reading: Reading) -> None:
    economics, network = study.money, base.design.network
    for number, contract in enumerate(study.contracts):
        if contract.money != study.currency:
            cause = f"is in {contract.money} and the study in {study.currency}; give both the same currency"
            reading.problems.append(source.problem(("contracts", number), cause))
    ageing = any(network.laws[law] != Law() for law in np.unique(network.elements.failure_law))
    if study.contracts and ageing and study.simulation.stopping.most < 2 * AGEING_SPAN_YEARS:
        cause = f"with a failure law that is not exponential, errors need at least {2 * AGEING_SPAN_YEARS} years"
        reading.problems.append(source.problem(("simulation",), cause))
    if economics is None:
        return
    if economics.cost_per_kwh is not None:
        reading.warnings += note_dear_kwh(economics.cost_per_kwh, study.currency)
        if not base.has_load:
            reading.problems.append(
                source.problem(("economics", "cost_per_kwh"), "needs the load points' average_load_kw")
            )
    elif base.rules.cost is not None:
        if economics.per_usd is None and study.currency != "USD":
            cause = f"the network's cost curve is in USD, so give the {study.currency} per USD here, or a cost_per_kwh"
            reading.problems.append(source.problem(("economics", "per_usd"), cause))
    elif study.contracts:
        note = Text(
            "The net present value counts no interruption cost: there is no cost_per_kwh and no cost curve.",
            "O valor presente líquido não conta custo de interrupção: não há cost_per_kwh nem curva de custo.",
        )
        reading.warnings.append(note)
    else:
        cause = "nothing puts a price on interruptions: give economics.cost_per_kwh, a cost curve or contracts"
        reading.problems.append(source.problem(("economics",), cause))


def _check_choices(study: PlanningStudy, base: Base, found: Alternatives, source: StudyFile, reading: Reading) -> None:
    for key in ("urban_feeders", "rural_feeders"):
        known_feeders(getattr(study, key), base.feeders, source, (key,), reading)
    if both := sorted({*study.urban_feeders} & {*study.rural_feeders}):
        reading.problems.append(source.problem(("rural_feeders",), f"{listing(both)} is among urban_feeders too"))
    uncosted = [name for name, case in found.cases.items() if any(np.isnan(work.cost) for work in case.own_works)]
    by_cost = [name for name, weight in study.ranking.weights.items() if weight and name.endswith(("million", "ment"))]
    if uncosted and (study.budget is not None or by_cost):
        cause = f"needs every work's cost, and {listing(uncosted)} has one with none; give the action a cost"
        reading.problems.append(source.problem(("ranking", "weights") if by_cost else ("budget",), cause))
    if not base.has_load and (study.ranking.select_by == "ens" or study.ranking.weights.get("ens_gain")):
        reading.problems.append(source.problem(("ranking",), "energy needs the load points' average_load_kw"))
    selects = study.budget is not None and len(found.cases) > 1
    names = [*found.cases, *[SELECTED] * selects, *[OPTIMUM] * bool(study.optimise)]
    if study.write and study.write not in names:
        hint = suggestion(study.write, names) or f"; there are {listing(names, 10)}"
        reading.problems.append(source.problem(("write",), f"unknown case {quoted(study.write)}{hint}"))


def _modelled(
    study: PlanningStudy, base: Base, unit_costs: dict[str, float], source: StudyFile, reading: Reading
) -> Modelled:
    alternatives = read_alternatives(study, base, unit_costs, source, reading)
    if not reading.problems:
        _check_choices(study, base, alternatives, source, reading)
    _check_money(study, base, source, reading)
    menu, saturation = study.optimise and read_menu(study, study.optimise, base, source, reading), None
    if study.saturation and (places := read_saturation(study.saturation, base, source, reading)):
        try:
            saturation = saturate(study.saturation, places, alternatives.cases[BASE], base.catalogue)
        except ActionError as error:
            reading.problems.append(source.problem(("saturation",), explain(error, reading)))
    return Modelled(base, alternatives, menu or None, saturation)


def _check_keys(study: PlanningStudy, source: StudyFile) -> None:
    given = study.model_dump(exclude_defaults=True).keys()
    if study.network:
        cause = "is for feeders that are not modelled; with a network, give the works as alternatives"
        wrong = [source.problem((key,), cause) for key in ("works", "feeder_indices") if key in given]
    elif given - _WITHOUT_NETWORK or not given & {"history", "works", "feeder_indices", "load_survey"}:
        wrong = [source.problem(("network",), "this key is required")]
    else:
        needs = {
            "feeder_indices": "works",
            "budget": "feeder_indices",
            "ranking": "feeder_indices",
            "targets": "feeder_indices",
        }
        wrong = [
            source.problem((key,), f"needs {needs[key]}") for key in needs if key in given and needs[key] not in given
        ]
        if study.ranking.select_by == "ens" or study.ranking.weights.get("ens_gain"):
            wrong.append(source.problem(("ranking",), "energy needs a network"))
    if wrong:
        raise InputError(*wrong)


def _identity(study: PlanningStudy, modelled: Modelled | None, listed: Listed | None, history: Record | None) -> str:
    """How long to simulate, what the files are called and how the report is worded do not make a new study."""
    files = {"network", "device_types", "history", "alternatives", "works", "feeder_indices", "catalogue", "unit_costs"}
    loose = {"title", "language", "assumptions", "simulation", "cost", *files}
    frames = [*((listed.works, listed.feeders) if listed else ()), *([history.estimates] if history else ())]
    cases = modelled.alternatives.cases.values() if modelled else ()
    return fingerprint(
        keys=study.model_dump(mode="json", exclude_defaults=True, exclude=loose),
        seed=study.simulation.seed,
        cases=[(case.name, case.design, [work.cost for work in case.works]) for case in cases],
        cost=modelled and modelled.base.rules.cost,
        items=modelled and list(modelled.base.catalogue.items.values()),
        types=modelled and sorted(modelled.base.rules.types.items()),
        ties=modelled and modelled.menu and modelled.menu.ties,
        terms=modelled and [own.terms for own in modelled.base.contracts],
        tables=[frame.to_csv() for frame in frames if frame is not None],
    )


def read_inputs(source: StudyFile) -> PlanningInputs:
    """Raises `InputError` with every problem found. Writes nothing."""
    study, reading = source.validate(PlanningStudy), Reading(hashes=dict(source.hashes))
    _check_keys(study, source)
    unit_costs, modelled, listed = read_unit_costs(study, source, reading), None, None
    if study.network:
        study, base, history = read_base(study, source, reading)
        modelled = _modelled(study, base, unit_costs, source, reading)
    else:
        history = read_history(study.history, source, reading, None) if study.history else None
        listed = read_listed(study, unit_costs, source, reading) if study.works else None
    reading.raise_if_any()

    identity = _identity(study, modelled, listed, history)
    warnings = tuple(dict.fromkeys(reading.warnings))
    return PlanningInputs(study, source.name, identity, reading.hashes, warnings, modelled, listed, history)
