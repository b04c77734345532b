"""The transmission study: the revenue lost to outages, expected, simulated and settled."""

from gridrisk.flows.context import Context
from gridrisk.flows.registry import StudyKind
from gridrisk.tasks.outputs import Answer
from gridrisk.tasks.transmission.analytical import evaluate
from gridrisk.tasks.transmission.description import describe
from gridrisk.tasks.transmission.fit_outputs import FITTED_ASSETS, write_fitted_assets
from gridrisk.tasks.transmission.inputs import TransmissionInputs, read_inputs
from gridrisk.tasks.transmission.ledger import LEDGER, settle_events
from gridrisk.tasks.transmission.report import compose
from gridrisk.tasks.transmission.simulation import prepare, simulate_years
from gridrisk.tasks.transmission.uncertainty import resample


def transmission(inputs: TransmissionInputs, run: Context) -> Answer:
    study, portfolio, progress = inputs.study, inputs.portfolio, run.observer.progress
    analytical = simulated = replicates = ledger = None
    if portfolio and portfolio.fitted:
        run.step("write fitted assets", write_fitted_assets, portfolio, run.folder)
    if portfolio and "analytical" in study.methods:
        analytical = run.step("analytical", evaluate, portfolio)
    if portfolio and "monte_carlo" in study.methods:
        job = run.step("prepare kernels", prepare, inputs, run.store)
        simulated = run.step("simulate", simulate_years, inputs, job, run.client, progress)
    if study.history and study.history.bootstrap:
        replicates = run.step("bootstrap", resample, inputs, run.store, run.client, progress)
    if inputs.claims:
        ledger = run.step("settle", settle_events, inputs, run.folder)
    return run.step("compose report", compose, inputs, analytical, simulated, replicates, ledger)


KIND = StudyKind(read_inputs, describe, transmission, files=(FITTED_ASSETS, LEDGER))
