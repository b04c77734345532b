"""One method under one load model, over all of a study's scenarios."""

from gridrisk.reliability_core.composite.load import LoadModel
from gridrisk.tasks.blocks import Workplace
from gridrisk.tasks.composite.ac_correction import corrected, tightened
from gridrisk.tasks.composite.exact import by_convolution, by_enumeration
from gridrisk.tasks.composite.findings import Found, weighted
from gridrisk.tasks.composite.inputs import CompositeInputs
from gridrisk.tasks.composite.problem import Problem
from gridrisk.tasks.composite.sampling import by_sampling
from gridrisk.tasks.composite.sequential import by_sequence
from gridrisk.tasks.composite.study import CompositeStudy, Method


def run_name(study: CompositeStudy, method: str, model: LoadModel) -> str:
    """Names a run's step and its group of the store."""
    return method if model == study.load_model[0] else f"{method}_{model}"


def _assess(problem: Problem, method: Method, place: Workplace) -> Found:
    name, simulation = run_name(problem.study, method, problem.model), problem.study.simulation
    if method == "convolution":
        return by_convolution(problem)
    if method == "enumeration":
        return by_enumeration(problem, place.within(name))
    asked, ac = simulation.stopping_in("years" if method == "sequential" else "samples"), problem.scenario.circuit
    stopping = tightened(asked) if ac and not problem.solves_ac else asked
    if method == "sequential":
        found = by_sequence(problem, stopping, place if name == method else place.within(name))
    else:
        found = by_sampling(problem, method, stopping, place.within(name))
    return corrected(problem, found, asked.beta, place) if ac else found


def assess(inputs: CompositeInputs, method: Method, model: LoadModel, place: Workplace) -> list[Found]:
    """What the study as a whole gives and then, if it has weighted scenarios, what each does."""
    parts = [
        _assess(Problem(inputs, scenario, model), method, place.within(f"scenario_{k}") if scenario.name else place)
        for k, scenario in enumerate(inputs.scenarios, 1)
    ]
    if not inputs.study.weighted_scenarios:
        return parts
    return [weighted(parts, [scenario.probability for scenario in inputs.scenarios]), *parts]
