"""Reading the alternatives and the orders of works, and carrying them out."""

from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from functools import partial

from gridrisk.reliability_core.planning.actions import Action, ActionError
from gridrisk.tasks.planning.base import Base
from gridrisk.tasks.planning.cases import Case, Proposal, propose
from gridrisk.tasks.planning.entries import Blame, blame_row, columns_of, optional_table, row_as
from gridrisk.tasks.planning.study import ALL_WORKS, BASE, OPTIMUM, SELECTED, SYNONYMS, ActionKeys, PlanningStudy
from gridrisk.tasks.problems import listing, quoted, suggestion
from gridrisk.tasks.reading.files import Reading
from gridrisk.tasks.reading.study_files import StudyFile
from gridrisk.tasks.reading.tables import Column, Table, read_table

MOST_ALTERNATIVES = 500
_ACTION_COLUMNS = (*columns_of(ActionKeys, "action"), *map(Column, SYNONYMS))
_COLUMNS = (Column("alternative", required=True), Column("builds_on"), *_ACTION_COLUMNS)


@dataclass
class _Draft:
    name: str
    builds_on: str
    requires: tuple[str, ...]
    blame: Blame
    actions: list[tuple[ActionKeys | None, Blame]] = field(default_factory=list)


@dataclass(frozen=True)
class Alternatives:
    cases: dict[str, Case]  # the base first, and each after the one that it builds on
    requires: dict[str, tuple[str, ...]]
    orders: dict[str, list[Case]]  # each step is named for the alternative whose own works it adds


def _from_table(table: Table) -> list[_Draft]:
    drafts: dict[str, _Draft] = {}
    for index, (name, parent) in enumerate(zip(table["alternative"], table["builds_on"], strict=True)):
        draft = drafts.setdefault(name, _Draft(name, parent or BASE, (), blame_row(table, index)))
        if parent not in ("", draft.builds_on):
            table.reject(index, "builds_on", f"an earlier row has {name} build on {draft.builds_on}")
        keys = row_as(ActionKeys, table, index, [column.name for column in _ACTION_COLUMNS])
        draft.actions.append((keys, blame_row(table, index)))
    return [draft for draft in drafts.values() if draft.name]


def _drafts(study: PlanningStudy, source: StudyFile, reading: Reading) -> list[_Draft]:
    if study.alternatives is None:
        table = optional_table(source.path(study.network), "actions", _COLUMNS, reading)
        return _from_table(table) if table else []
    drafts = []
    for number, own in enumerate(study.alternatives):
        if own.file is None:
            key = ("alternatives", number)
            draft = _Draft(own.name, own.builds_on, own.requires, partial(source.problem, key))
            draft.actions += [
                (keys, partial(source.problem, (*key, "actions", k))) for k, keys in enumerate(own.actions)
            ]
            drafts.append(draft)
        elif table := read_table(source.path(own.file), _COLUMNS, reading):
            drafts += _from_table(table)
    return drafts


def _in_order(drafts: list[_Draft], reading: Reading) -> list[_Draft]:
    """Each after those that it needs. Reports what is unknown, repeated or in a cycle, and leaves it out."""
    named: dict[str, _Draft] = {}
    for draft in drafts:
        if draft.name in (BASE, SELECTED, OPTIMUM, ALL_WORKS):
            reading.problems.append(draft.blame(f"the name {quoted(draft.name)} is taken by the study's own results"))
        elif named.setdefault(draft.name, draft) is not draft:
            reading.problems.append(draft.blame(f"two alternatives are named {quoted(draft.name)}"))
    sound, ordered = {BASE: True}, []

    def visit(name: str, path: list[str]) -> bool:
        if name in path:
            cycle = " -> ".join([*path[path.index(name) :], name])
            reading.problems.append(named[name].blame(f"these alternatives build on one another in a cycle: {cycle}"))
            return False
        if name not in sound:
            draft, needs = named[name], (named[name].builds_on, *named[name].requires)
            for other in (unknown := [other for other in needs if other not in named and other != BASE]):
                hint = suggestion(other, [BASE, *(own for own in named if own != name)])
                reading.problems.append(draft.blame(f"{name} needs the unknown alternative {quoted(other)}{hint}"))
            sound[name] = not unknown and all(visit(other, [*path, name]) for other in needs)
            ordered.extend([draft] * sound[name])
        return sound[name]

    for name in list(named)[:MOST_ALTERNATIVES]:
        visit(name, [])
    return ordered


def explain(error: ActionError, reading: Reading) -> str:
    return f"{error}{reading.suggest(error.name, set(error.known) - {''}) if error.name else ''}"


def _proposal(keys: ActionKeys, base: Base, unit_costs: Mapping[str, float]) -> Proposal:
    if keys.conductor and keys.conductor not in unit_costs:
        hint = "" if unit_costs else ", as the study has no unit_costs"
        raise ActionError(f"unknown conductor {quoted(keys.conductor)}{hint}", keys.conductor, unit_costs)
    if keys.switching_time_h is not None and base.rules.operation.switching != "device":
        raise ActionError("a device's own switching_time_h counts only with switching: device")
    action = Action(**{entry.name: getattr(keys, entry.name) for entry in fields(Action)})
    return propose(action, base.catalogue, keys.cost, keys.conductor, unit_costs)


def _carry_out(draft: _Draft, case: Case, base: Base, unit_costs: Mapping[str, float], reading: Reading) -> Case | None:
    after = case
    for keys, blame in draft.actions:
        if keys is None:
            return None
        try:
            after = after.then(draft.name, [_proposal(keys, base, unit_costs)])
        except ActionError as error:
            subject = "".join(
                f" {name}" for name in (keys.element_id or [keys.device_id or keys.load_point])[:1] if name
            )
            reading.problems.append(blame(f"{keys.action}{subject} in {draft.name}: {explain(error, reading)}"))
            return None
    return after.renamed(draft.name, case)


def chain(case: Case) -> list[Case]:
    """The alternatives that lead to this one, itself last."""
    return [*chain(case.builds_on), case] if case.builds_on else []


def _order(number: int, works: tuple[str, ...], found: Alternatives, source: StudyFile, reading: Reading) -> list[Case]:
    steps = [found.cases[BASE]]
    for k, name in enumerate(works):
        if name not in found.requires:
            cause = f"unknown alternative {quoted(name)}{suggestion(name, found.requires)}"
        elif name in works[:k]:
            cause = f"{name} comes twice"
        elif missing := [other for other in found.requires[name] if other not in (BASE, *works[:k])]:
            cause = f"{name} requires {listing(missing)} to come before it"
        else:
            try:
                steps.append(steps[-1].then(name, [work.proposal for work in found.cases[name].own_works]))
                continue
            except ActionError as error:
                cause = f"{name} cannot be done at this point: {error}"
        reading.problems.append(source.problem(("orders", number, "works", k), cause))
        break
    return steps[1:]


def read_alternatives(
    study: PlanningStudy, base: Base, unit_costs: Mapping[str, float], source: StudyFile, reading: Reading
) -> Alternatives:
    known, drafts = len(reading.problems), _drafts(study, source, reading)
    if len(drafts) > MOST_ALTERNATIVES:
        reading.problems.append(
            drafts[-1].blame(f"there are {len(drafts)} alternatives; the limit is {MOST_ALTERNATIVES}")
        )
    found = Alternatives({BASE: Case(BASE, base.design, base.rules)}, {}, {})
    for draft in _in_order(drafts, reading):
        if (parent := found.cases.get(draft.builds_on)) is None:
            continue
        if missing := [name for name in draft.requires if name not in (BASE, *(own.name for own in chain(parent)))]:
            reading.problems.append(draft.blame(f"{draft.name} requires {listing(missing)}, but does not build on it"))
        elif case := _carry_out(draft, parent, base, unit_costs, reading):
            found.cases[draft.name], found.requires[draft.name] = case, draft.requires
    for number, order in enumerate(study.orders if len(reading.problems) == known else ()):
        if order.name in found.orders:
            reading.problems.append(source.problem(("orders", number), f"two orders are named {quoted(order.name)}"))
        found.orders[order.name] = _order(number, order.works, found, source, reading)
    return found
