"""The planning study: what each alternative would gain, and the best works for a budget."""

from gridrisk.flows.context import Context
from gridrisk.flows.registry import StudyKind
from gridrisk.tasks.blocks import Workplace
from gridrisk.tasks.outputs import Answer
from gridrisk.tasks.planning.compensation import simulate_payments
from gridrisk.tasks.planning.description import describe
from gridrisk.tasks.planning.inputs import Modelled, PlanningInputs, read_inputs
from gridrisk.tasks.planning.optimisation import choose, find_works
from gridrisk.tasks.planning.report import Results, compose
from gridrisk.tasks.planning.selection import select_alternatives
from gridrisk.tasks.planning.study import BASE, OPTIMUM, SELECTED
from gridrisk.tasks.planning.writing import FILES, write_network, write_tables


def _plan(inputs: PlanningInputs, modelled: Modelled, run: Context) -> Results:
    study, base, results = inputs.study, modelled.base, Results(dict(modelled.alternatives.cases))
    place = Workplace(
        run.store, run.client if inputs.needs_cluster else None, run.observer.progress, run.observer.status
    )
    cases, start = results.cases, results.cases[BASE]
    if study.budget is not None and len(cases) > 1:
        choice = modelled.alternatives, base.feeders, study.budget, study.ranking.select_by
        cases[SELECTED], results.chosen = run.step("select alternatives", select_alternatives, *choice)
    if modelled.menu:
        results.found = run.step("optimise", find_works, modelled.menu, base, start, study, place)
    if base.contracts:
        designs = {
            case.name: case.design for case in (*cases.values(), *(results.found.finalists if results.found else ()))
        }
        results.payments = run.step("simulate payments", simulate_payments, designs, base, study, place)
    if results.found:
        cases[OPTIMUM], results.payments = run.step(
            "choose", choose, results.found, start, study, results.payments, run.store
        )
    run.step("write network", write_network, results.featured(study), base, study, run.folder)
    return results


def planning(inputs: PlanningInputs, run: Context) -> Answer:
    results = _plan(inputs, inputs.modelled, run) if inputs.modelled else Results()
    answer, tables = run.step("compose report", compose, inputs, results)
    run.step("write tables", write_tables, tables, run.folder)
    return answer


KIND = StudyKind(read_inputs, describe, planning, FILES)
