"""The calibration study: does the network's data agree with what was observed, and what would?"""

from gridrisk.flows.context import Context
from gridrisk.flows.registry import StudyKind
from gridrisk.tasks.calibration.correction import CHANGES, NETWORK, Found, correct, write_correction
from gridrisk.tasks.calibration.customers import compare
from gridrisk.tasks.calibration.description import describe
from gridrisk.tasks.calibration.detection import detect
from gridrisk.tasks.calibration.estimation import (
    at_final_times,
    estimate_rates,
    estimate_repairs,
    estimate_zones,
    match_means,
)
from gridrisk.tasks.calibration.inputs import CalibrationInputs, read_inputs
from gridrisk.tasks.calibration.report import compose
from gridrisk.tasks.calibration.sampling import Bench
from gridrisk.tasks.calibration.searches import evaluate, search_population, sweep_factors, walk_to_acceptance
from gridrisk.tasks.outputs import Answer

_SEARCHES = {"evolution_strategy": walk_to_acceptance, "self_adaptive": search_population}


def calibration(inputs: CalibrationInputs, run: Context) -> Answer:
    study, found, correction = inputs.study, Found(), None
    bench = Bench(run.store, run.client if inputs.needs_cluster else None, run.observer.progress)
    if study.runs("intrinsic_error") or study.searches:
        found.detection = run.step("intrinsic error", detect, inputs, bench)
    if study.runs("moments"):
        joint = study.min_duration_h > 0 and inputs.has_dec and study.correct == "all"
        timed = run.step("fit times", at_final_times, inputs) if joint else inputs
        found.rates = run.step("estimate rates", estimate_rates, timed)
        if inputs.has_dec:
            found.repairs = run.step("estimate repair times", estimate_repairs, timed, bench)
        if inputs.points:
            found.zones = run.step("locate by zone", estimate_zones, timed, found.rates, found.repairs)
    if study.runs("sensitivity"):
        found.sensitivity = run.step("sensitivity", match_means, inputs)
    if study.factor_sweep or study.searches:
        found.sweep = run.step("sweep factors", sweep_factors, inputs, bench)
    for method, search in _SEARCHES.items():
        if study.runs(method):
            found.searches[method] = run.step(method.replace("_", " "), search, inputs, found.detection, bench)
    if study.evaluation:
        found.evaluation = run.step("evaluate the tests", evaluate, inputs, bench)
    if study.applied:
        correction = run.step("apply factors", correct, inputs, found)
        run.step("write network", write_correction, inputs, correction, run.folder)
    analysis = correction.analysis if correction else inputs.analysis
    customers = run.step("compare customers", compare, inputs, analysis, bench) if inputs.customers else None
    return run.step("compose report", compose, inputs, found, correction, customers)


KIND = StudyKind(read_inputs, describe, calibration, (NETWORK, CHANGES))
