"""The report of a planning study: the answer first, then the works, the comparison and the matrix."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from gridrisk.tasks.outputs import Answer, Part
from gridrisk.tasks.planning import comparison, field_report
from gridrisk.tasks.planning.alternatives import chain
from gridrisk.tasks.planning.cases import Case
from gridrisk.tasks.planning.compensation import Payments
from gridrisk.tasks.planning.description import NOT_CHECKED, RATES, assumed, describe
from gridrisk.tasks.planning.diagram import before_and_after, works_map
from gridrisk.tasks.planning.glossary import Glossary, case_name
from gridrisk.tasks.planning.inputs import Modelled, PlanningInputs
from gridrisk.tasks.planning.matrix import matrices
from gridrisk.tasks.planning.optimisation import Found
from gridrisk.tasks.planning.priorities import rank
from gridrisk.tasks.planning.selection import feeders_touched
from gridrisk.tasks.planning.study import BASE, OPTIMUM, SELECTED, PlanningStudy
from gridrisk.tasks.planning.summary import headline
from gridrisk.tasks.planning.valuation import measure, step_gains, totals
from gridrisk.tasks.planning.works_report import search_report, works_list
from gridrisk.tasks.planning.writing import FRONTIER, MATRIX, WORKS
from gridrisk.tasks.report.document import Chart, Section, Table
from gridrisk.tasks.text import Text


@dataclass
class Results:
    """What the steps that ran have found."""

    cases: dict[str, Case] = field(default_factory=dict)
    chosen: list[str] | None = None
    found: Found | None = None
    payments: Payments | None = None

    def featured(self, study: PlanningStudy) -> Case:
        """The case that is drawn and written: as asked, else the search's, the selection's or that of least SAIDI."""
        for name in (study.write, OPTIMUM, SELECTED):
            if name in self.cases:
                return self.cases[name]
        cases = list(self.cases.values())
        return min(cases[:0:-1] or cases, key=lambda case: case.assessment.totals["saidi"])


def _ranking(modelled: Modelled, results: Results, study: PlanningStudy) -> Part:
    start, *cases = modelled.alternatives.cases.values()
    feeders = modelled.base.feeders
    touched = np.array([np.isin(feeders, list(feeders_touched(case, start, feeders))) for case in cases])
    gains = {index: start.assessment.totals[index] - totals(cases, index) for index in ("saidi", "saifi", "ens")}
    before = {index: touched @ start.assessment.by_feeder(index, feeders) for index in ("saidi", "saifi")}
    return rank(
        [case.name for case in cases],
        gains,
        before,
        np.array([case.investment for case in cases]),
        results.chosen,
        study,
    )


def _orders(modelled: Modelled) -> dict[str, list[Case]]:
    """The study's own or, without any, each chain of alternatives."""
    cases = modelled.alternatives.cases.values()
    ends = [case for case in cases if len(chain(case)) > 1 and all(other.builds_on is not case for other in cases)]
    return modelled.alternatives.orders or {case.name: chain(case) for case in ends[:8]}


def _modelled(modelled: Modelled, results: Results, study: PlanningStudy) -> tuple[Part, dict[str, pd.DataFrame]]:
    g, base, names, cases = Glossary(study.currency), modelled.base, list(results.cases), list(results.cases.values())
    start, featured, tables = results.cases[BASE], results.featured(study), {}
    values = measure(cases, start, study, results.payments)
    values |= step_gains(values, [case.builds_on or start for case in cases])
    part = headline(names, values, featured.name, g)
    if results.found and not results.cases[OPTIMUM].works:
        part.answer.append(
            Text(
                "No work within the limits improves the objective.",
                "Nenhuma obra dentro dos limites melhora o objetivo.",
            )
        )
    saturated = modelled.saturation.steps if modelled.saturation else []
    part.cautions += assumed(base, [*cases, *saturated], modelled.menu)
    part.cautions += [NOT_CHECKED, RATES[study.rates]] if len(cases) > 1 or saturated else []

    listed, tables[WORKS] = works_list(cases[1:], study, g)
    drawings: list[Table | Chart] = [before_and_after(start, featured)]
    drawings += [works_map(start, featured, base.coordinates)] if base.coordinates and featured.works else []
    part += listed + Part(sections=[Section(Text("The network", "A rede"), [], drawings)])
    if results.found:
        searched, tables[FRONTIER] = search_report(
            results.found, results.cases[OPTIMUM], start, study, results.payments
        )
        part += searched
    builds_on = [case_name(case.builds_on.name) if case.builds_on else "" for case in cases]
    part += comparison.compare(names, values, study.targets, g, builds_on)
    if len(modelled.alternatives.cases) > 1:
        part += _ranking(modelled, results, study)
    if orders := _orders(modelled):
        part += comparison.by_order(orders, start, study, g)
    if modelled.saturation:
        part += comparison.saturation(modelled.saturation, start, study, g)
    ordered = [case for case in cases if case is not featured or case is start] + [featured] * (featured is not start)
    zones, tables[MATRIX] = matrices(ordered, g)
    part += comparison.by_feeder(ordered, base, study, g) + zones + comparison.by_load_point(ordered, g)
    part.facts |= {"rates": study.rates, "written_case": featured.name}
    if results.payments:
        part.facts |= {"seed": study.simulation.seed, "years": results.payments.years}
    return part, tables


def compose(inputs: PlanningInputs, results: Results) -> tuple[Answer, dict[str, pd.DataFrame]]:
    """Also returns the tables to write, by file name."""
    study, g = inputs.study, Glossary(inputs.study.currency)
    part, tables = _modelled(inputs.modelled, results, study) if inputs.modelled else (Part(), {})
    if inputs.listed:
        part += field_report.listed_works(inputs.listed, study)
    if inputs.history:
        part += field_report.history(inputs.history, g)
    if study.load_survey:
        part += field_report.load_survey(study, g)
    part.cautions += inputs.cautions
    title = study.title.text if study.title else Text("Works planning: ", "Planejamento de obras: ") + inputs.name
    return part.finished(title, describe(inputs)), tables
