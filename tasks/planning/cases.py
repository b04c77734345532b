"""Designs with the costed works that led to them."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from gridrisk.reliability_core.planning.actions import Action, ActionError
from gridrisk.reliability_core.planning.applying import apply
from gridrisk.reliability_core.planning.assessment import Assessment, assess
from gridrisk.reliability_core.planning.design import Design, Rules
from gridrisk.reliability_core.planning.options import Item
from gridrisk.tasks.planning.device_types import Catalogue


@dataclass(frozen=True)
class Proposal:
    """An action, and what its cost comes from: a stated sum, or a catalogue's item and a conductor's cost per km."""

    action: Action
    cost: float | None = None
    item: Item | None = None
    per_km: float | None = None
    conductor: str = ""


@dataclass(frozen=True)
class Work:
    proposal: Proposal
    element: str  # what it leaves in the network or works on
    feeder: str
    length_km: float
    cost: float  # NaN if nothing says

    @property
    def upkeep(self) -> float:
        return self.cost * self.proposal.item.upkeep if self.proposal.item else 0.0


@dataclass(frozen=True)
class Case:
    name: str
    design: Design
    rules: Rules
    works: tuple[Work, ...] = ()  # all since the base
    builds_on: "Case | None" = None

    @cached_property
    def assessment(self) -> Assessment:
        return assess(self.design, self.rules)

    @property
    def investment(self) -> float:
        return float(sum(work.cost for work in self.works))

    @property
    def own_works(self) -> tuple[Work, ...]:
        return self.works[len(self.builds_on.works) if self.builds_on else 0 :]

    def then(self, name: str, proposals: Iterable[Proposal]) -> "Case":
        """This case after more works. Raises `ActionError`."""
        design, works = self.design, list(self.works)
        for proposal in proposals:
            after, length_km = apply(design, proposal.action, self.rules)
            works.append(
                Work(proposal, *_subject(design, after, proposal.action), length_km, _cost(proposal, length_km))
            )
            design = after
        return Case(name, design, self.rules, tuple(works), self)

    def renamed(self, name: str, builds_on: "Case") -> "Case":
        return replace(self, name=name, builds_on=builds_on)


def _subject(before: Design, after: Design, action: Action) -> tuple[str, str]:
    ids, named = after.elements.ids, [action.device_id, *action.element_id]
    if action.action == "move_open_point":
        named.reverse()
    if ids.size > before.elements.ids.size:
        new = np.argmax(np.append(ids[:-1] != before.elements.ids, True))
        return ids[new], after.details.feeder[new]
    for design, name in ((design, name) for name in named if name for design in (after, before)):
        if (found := np.flatnonzero(design.elements.ids == name)).size:
            return name, (before if ids.size == before.zone.size else design).details.feeder[found[0]]
    return action.load_point or "", ", ".join(action.feeder)


def _cost(proposal: Proposal, length_km: float) -> float:
    item, per_km = proposal.item, proposal.per_km
    if proposal.cost is not None:
        return proposal.cost
    if per_km is not None and np.isnan(length_km):
        raise ActionError("a conductor is costed by length, so give the lines or the action a length_km")
    if item is None and (per_km is None or proposal.action.device_type):
        return np.nan
    per_km = item.cost_per_km if item and per_km is None else per_km
    return float((item.cost if item else 0.0) + (per_km * length_km if per_km else 0.0))


def propose(
    action: Action, catalogue: Catalogue, cost: float | None, conductor: str | None, unit_costs: Mapping[str, float]
) -> Proposal:
    """Where an action names no type, it takes the catalogue's first item of the right kind."""
    kind = {"automate": "automation", "add_tie": "tie", "move_open_point": "open_point"}.get(action.action)
    item = catalogue.items.get(action.device_type or "")
    if kind and action.device_type is None:
        fitting = (own for own in catalogue.items.values() if own.kind == kind)
        item = min(fitting, key=lambda own: own.cost, default=None)
        usual = {"automation": "automation", "tie": "tie_manual"}.get(kind)
        action = replace(action, device_type=usual and (item.name if item else usual))
    if item and action.action == "add_tie" and action.spare_capacity_kw is None:
        action = replace(action, spare_capacity_kw=item.spare_capacity_kw)
    return Proposal(action, cost, item, unit_costs[conductor] if conductor else None, conductor or "")
