"""The saturation study: one device after another, until the next is not worth having."""

from dataclasses import dataclass, replace
from functools import partial
from typing import Literal

import numpy as np

from gridrisk.reliability_core.planning.actions import Action
from gridrisk.reliability_core.planning.assessment import protective_in_series, reduction_pct
from gridrisk.reliability_core.planning.objective import ADD, judge
from gridrisk.reliability_core.planning.options import Menu
from gridrisk.reliability_core.planning.placement import Search
from gridrisk.reliability_core.planning.survey import Goal, survey
from gridrisk.tasks.planning.cases import Case, Proposal
from gridrisk.tasks.planning.device_types import Catalogue
from gridrisk.tasks.planning.study import Saturation

Stop = Literal["min_gain_pct", "budget", "max_in_series", "max_devices", "places"]


@dataclass(frozen=True)
class Saturated:
    steps: list[Case]  # each is named for its place
    stop: Stop


def _best_first(keys: Saturation, menu: Menu) -> tuple[list[Action], Stop]:
    """The greedy order of the places, judged with the rates staying on the lines."""
    menu = replace(menu, options=menu.options[menu.options["role"] == ADD])
    customers, size = menu.design.network.load_points.customers, menu.options.size
    terrain = survey(menu, Goal(0 * customers, customers, np.zeros(size), max_in_series=keys.max_in_series))
    search = Search(terrain, np.ones(size), np.inf, keys.max_devices + 1, partial(judge, terrain))
    taken = search.greedy()
    barred = np.isinf(search.gains(tuple(sorted(taken)), np.setdiff1d(np.arange(size), taken))).any()
    return [menu.action(option) for option in taken], "max_in_series" if barred else "places"


def saturate(keys: Saturation, menu: Menu, base: Case, catalogue: Catalogue) -> Saturated:
    """Raises `ActionError` if one of the places given in order cannot take the device."""
    actions: list[Action] = [Action("add_device", (name,), device_type=keys.device_type) for name in keys.places]
    stop: Stop = "places"
    if not keys.in_order:
        actions, stop = _best_first(keys, menu)
    steps, series = [base], protective_in_series(base.design)
    for action in actions:
        if len(steps) > keys.max_devices:
            return Saturated(steps[1:], "max_devices")
        case = steps[-1].then(action.element_id[0], [Proposal(action, item=catalogue.items.get(keys.device_type))])
        before, after = (own.assessment.totals["saidi"] for own in (steps[-1], case))
        longer = protective_in_series(case.design)[: series.size]
        if ((longer > keys.max_in_series) & (longer > series)).any():
            return Saturated(steps[1:], "max_in_series")
        if keys.budget is not None and case.investment > keys.budget:
            return Saturated(steps[1:], "budget")
        if not reduction_pct(before, after) >= keys.min_gain_pct:
            return Saturated(steps[1:], "min_gain_pct")
        steps.append(case)
    return Saturated(steps[1:], stop)
