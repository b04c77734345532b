"""The distribution study: feeder reliability, by formula and by simulation, and the money at risk."""

from gridrisk.flows.context import Context
from gridrisk.flows.registry import StudyKind
from gridrisk.tasks.blocks import Workplace
from gridrisk.tasks.contracts.report import report_money
from gridrisk.tasks.contracts.storing import attach_contracts, publish_contracts
from gridrisk.tasks.distribution.analytical import evaluate
from gridrisk.tasks.distribution.description import describe
from gridrisk.tasks.distribution.inputs import DistributionInputs, read_inputs
from gridrisk.tasks.distribution.report import compose
from gridrisk.tasks.distribution.simulation import prepare, simulate_years
from gridrisk.tasks.outputs import Answer
from gridrisk.tasks.reading.study_files import StudyFile
from gridrisk.tasks.settings import Inputs
from gridrisk.tasks.utility.description import check_utility
from gridrisk.tasks.utility.inputs import UtilityInputs, is_utility, of_one_network, read_utility
from gridrisk.tasks.utility.report import compose_utility
from gridrisk.tasks.utility.simulation import run_networks


def distribution(inputs: DistributionInputs, run: Context) -> Answer:
    analytical = simulated = money = None
    if "analytical" in inputs.study.methods:
        analytical = run.step("analytical", evaluate, inputs)
    if "monte_carlo" in inputs.study.methods:
        model, job = run.step("prepare kernels", prepare, inputs, run.store)
        priced, job = run.step("prepare contracts", attach_contracts, inputs, model, job)
        simulated = run.step("simulate", simulate_years, inputs, model, job, run.client, run.observer.progress)
        if priced:
            run.step("publish contracts", publish_contracts, inputs, priced, simulated.outcome.rows)
            money = run.step("assess contracts", report_money, inputs, priced, simulated)
    return run.step("compose report", compose, inputs, analytical, simulated, money)


def utility(inputs: UtilityInputs, run: Context) -> Answer:
    place = Workplace(run.store, run.client, run.observer.progress, run.observer.status)
    rolled = run.step("run networks", run_networks, inputs, place)
    return run.step("compose report", compose_utility, inputs, rolled)


def _read(source: StudyFile) -> Inputs:
    return read_utility(source) if is_utility(source) else read_inputs(of_one_network(source))


KIND = StudyKind(
    _read,
    lambda inputs: check_utility(inputs) if isinstance(inputs, UtilityInputs) else describe(inputs),
    lambda inputs, run: utility(inputs, run) if isinstance(inputs, UtilityInputs) else distribution(inputs, run),
)
