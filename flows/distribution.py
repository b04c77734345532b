"""The distribution study: feeder reliability, by formula and by simulation."""

from gridrisk.flows.context import Context
from gridrisk.flows.registry import StudyKind
from gridrisk.tasks.distribution.analytical import evaluate
from gridrisk.tasks.distribution.description import describe
from gridrisk.tasks.distribution.inputs import DistributionInputs, read_inputs
from gridrisk.tasks.distribution.report import compose
from gridrisk.tasks.distribution.simulation import prepare, simulate_years
from gridrisk.tasks.outputs import Answer


def distribution(inputs: DistributionInputs, run: Context) -> Answer:
    analytical = simulated = None
    if "analytical" in inputs.study.methods:
        analytical = run.step("analytical", evaluate, inputs)
    if "monte_carlo" in inputs.study.methods:
        model, job = run.step("prepare kernels", prepare, inputs, run.store)
        simulated = run.step("simulate", simulate_years, inputs, model, job, run.client, run.observer.progress)
    return run.step("compose report", compose, inputs, analytical, simulated)


KIND = StudyKind(read_inputs, describe, distribution)
