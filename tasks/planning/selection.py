"""Choosing among the alternatives under a budget. Those on the same feeders are evaluated together."""

from collections.abc import Iterator

import numpy as np

from gridrisk.reliability_core import LimitError
from gridrisk.reliability_core.planning.actions import ActionError
from gridrisk.reliability_core.planning.ranking import Choice, select
from gridrisk.tasks.planning.alternatives import Alternatives
from gridrisk.tasks.planning.cases import Case
from gridrisk.tasks.planning.study import BASE, SELECTED
from gridrisk.tasks.problems import listing

MOST_COMBINATIONS = 5000


def feeders_touched(case: Case, before: Case, feeders: tuple[str, ...]) -> set[str]:
    """The feeders whose elements, ties or customers differ. What they all share stands for them all."""

    def rows(own: Case) -> set[tuple[object, ...]]:
        e, points, details = own.design.elements, own.design.network.load_points, own.design.details
        fed_by = details.feeder[own.design.topology.tree.parent_edge]
        far = np.where(e.is_tie & (e.to_bus > 0), fed_by[e.to_bus], details.feeder)
        spare_kw = np.full(e.ids.size, np.inf) if e.spare_kw is None else e.spare_kw
        transfer_h = e.switching_h if e.transfer_h is None else np.where(e.isolates, e.transfer_h, e.switching_h)
        columns = e.ids, e.kind, e.from_bus, e.to_bus, e.failure_rate, e.repair_h, e.switching_h, transfer_h, spare_kw
        found = set(zip(details.feeder, far, *(column.tolist() for column in columns), strict=True))
        return found | set(zip(points.feeder, points.feeder, points.ids, points.bus.tolist(), strict=True))

    touched = {str(name) for row in rows(case) ^ rows(before) for name in row[:2]}
    return touched if touched <= set(feeders) else set(feeders)


def _groups(cases: list[Case], feeders: tuple[str, ...]) -> list[list[int]]:
    groups: list[tuple[set[object], list[int]]] = []
    for number, case in enumerate(cases):
        assert case.builds_on is not None
        keys = set[object]([(case.name,), (case.builds_on.name,)]) - {(BASE,)}
        keys |= feeders_touched(case, case.builds_on, feeders)
        joined = [group for group in groups if group[0] & keys]
        groups = [group for group in groups if not group[0] & keys]
        groups.append(
            (keys.union(*(own for own, _ in joined)), sorted([number, *(k for _, own in joined for k in own)]))
        )
    return [members for _, members in groups]


def _combinations(
    cases: list[Case], left: list[int], done: Case, taken: tuple[int, ...], budget: float
) -> Iterator[tuple[Case, tuple[int, ...]]]:
    """Every affordable set of the alternatives `left` that has what each builds on, and can all be done."""
    for place, number in enumerate(left):
        case, parent = cases[number], cases[number].builds_on
        spent = done.investment + sum(work.cost for work in case.own_works)
        if spent > budget * (1 + 1e-12) or not parent or parent.name not in (BASE, *(cases[k].name for k in taken)):
            continue
        try:
            after = done.then(case.name, [work.proposal for work in case.own_works])
        except ActionError:  # two alternatives for the same thing
            continue
        yield after, (*taken, number)
        yield from _combinations(cases, left[place + 1 :], after, (*taken, number), budget)


def select_alternatives(
    alternatives: Alternatives, feeders: tuple[str, ...], budget: float, index: str
) -> tuple[Case, list[str]]:
    """The case with the greatest gain, and the alternatives whose own works it is made of."""
    base, *cases = alternatives.cases.values()
    groups = []
    for members in _groups(cases, feeders):
        choices: list[Choice] = []
        for case, taken in _combinations(cases, members, base, (), budget):
            gain = base.assessment.totals[index] - case.assessment.totals[index]
            choices += [Choice(case.investment, gain, taken)]
            if len(choices) > MOST_COMBINATIONS:
                raise LimitError(
                    f"the alternatives {listing(cases[k].name for k in members)} share feeders and combine in over "
                    f"{MOST_COMBINATIONS:,} affordable ways; join some into one, or use optimise"
                )
        groups.append([choice for choice in choices if choice.gain > 1e-12 * base.assessment.totals[index]])
    chosen = [cases[number] for number in sorted(select(groups, budget).works)]
    try:
        return base.then(SELECTED, [work.proposal for case in chosen for work in case.own_works]), [
            c.name for c in chosen
        ]
    except ActionError as error:
        raise LimitError(
            f"the best alternatives, {listing(c.name for c in chosen)}, cannot all be done: {error}"
        ) from None
