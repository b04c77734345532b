"""The spares study: how many spare units to hold, and in which years to buy them."""

from gridrisk.flows.context import Context
from gridrisk.flows.registry import StudyKind
from gridrisk.tasks.blocks import Workplace
from gridrisk.tasks.outputs import Answer
from gridrisk.tasks.spares.description import describe
from gridrisk.tasks.spares.evaluation import evaluate_plans, evaluate_stocks
from gridrisk.tasks.spares.inputs import SparesInputs, read_inputs
from gridrisk.tasks.spares.optimisation import optimise
from gridrisk.tasks.spares.report import compose
from gridrisk.tasks.spares.sensitivity import vary


def spares(inputs: SparesInputs, run: Context) -> Answer:
    place = Workplace(
        run.store, run.client if inputs.needs_cluster else None, run.observer.progress, run.observer.status
    )
    stocks = found = plans = sensitivities = None
    if inputs.stock_methods:
        stocks = run.step("evaluate stocks", evaluate_stocks, inputs, place)
    if inputs.goal:
        found = run.step("optimise", optimise, inputs.goal, place)
    if inputs.plan_methods:
        plans = run.step("evaluate plans", evaluate_plans, inputs, found, place)
    if inputs.variations:
        sensitivities = run.step("sensitivity", vary, inputs, plans, place)
    return run.step("compose report", compose, inputs, stocks, plans, found, sensitivities)


KIND = StudyKind(read_inputs, describe, spares)
