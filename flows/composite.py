"""The composite study: how often generation and transmission together fail to meet the load."""

from gridrisk.flows.context import Context
from gridrisk.flows.registry import StudyKind
from gridrisk.tasks.blocks import Workplace
from gridrisk.tasks.composite.description import describe
from gridrisk.tasks.composite.inputs import CompositeInputs, read_inputs
from gridrisk.tasks.composite.methods import assess, run_name
from gridrisk.tasks.composite.report import compose
from gridrisk.tasks.outputs import Answer


def composite(inputs: CompositeInputs, run: Context) -> Answer:
    place = Workplace(run.store, run.client if inputs.needs_cluster else None, run.observer.progress)
    findings = [
        run.step(run_name(inputs.study, method, model), assess, inputs, method, model, place)
        for method, model in inputs.study.runs
    ]
    return run.step("compose report", compose, inputs, findings)


KIND = StudyKind(read_inputs, describe, composite)
