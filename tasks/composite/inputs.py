"""Everything a composite study reads, checked and ready to compute from."""

from dataclasses import dataclass, replace

import numpy as np

from gridrisk.reliability_core import LimitError
from gridrisk.reliability_core.composite.circuit import Circuit
from gridrisk.reliability_core.composite.convolution import varying_groups
from gridrisk.reliability_core.composite.load import Load
from gridrisk.reliability_core.composite.sequential import SPAN_YEARS
from gridrisk.reliability_core.composite.system import System
from gridrisk.tasks.composite.ac_tables import build_circuit
from gridrisk.tasks.composite.cautions import about_data, about_methods
from gridrisk.tasks.composite.load_tables import read_load, series_names
from gridrisk.tasks.composite.study import BY_LOAD_MODEL, EXACT, CompositeStudy, EnumerationKeys, WeightedScenario
from gridrisk.tasks.composite.system_tables import build_system, read_tables, scaled
from gridrisk.tasks.extras import require
from gridrisk.tasks.fingerprints import fingerprint
from gridrisk.tasks.problems import InputError, quoted
from gridrisk.tasks.reading.files import Reading
from gridrisk.tasks.reading.study_files import StudyFile
from gridrisk.tasks.reading.yaml_files import Key
from gridrisk.tasks.settings import Inputs

_ONE_CURVE = ("m1", "m2", "m3", "clustered")
_BY_AREA = ("m1_by_area", "m2_by_area", "m3_by_area")


@dataclass(frozen=True)
class Scenario:
    """A system under a load. A study without weighted scenarios has one, with no name."""

    name: str
    probability: float
    system: System
    load: Load
    circuit: Circuit | None = None


@dataclass(frozen=True)
class CompositeInputs(Inputs):
    study: CompositeStudy
    scenarios: tuple[Scenario, ...]

    @property
    def needs_cluster(self) -> bool:
        return self.study.methods != ("convolution",)


def _refuse(faults: list[tuple[Key, str]], source: StudyFile) -> None:
    if faults:
        raise InputError(*(source.problem(*fault) for fault in dict.fromkeys(faults)))


def _check_keys(study: CompositeStudy, source: StudyFile) -> None:
    """Refuse keys that contradict each other, or would otherwise be ignored."""
    faults: list[tuple[Key, str]] = []
    methods, names = set(study.methods), [scenario.name for scenario in study.weighted_scenarios]
    if (study.peak_factor and study.peak_mw) or any(s.peak_factor and s.peak_mw for s in study.weighted_scenarios):
        faults.append((("peak_mw",), "give peak_mw or peak_factor, not both"))
    if "sequential" in methods and study.simulation.stopping.most < 2 * SPAN_YEARS:
        faults.append((("simulation",), f"errors need at least {2 * SPAN_YEARS} years, as years are correlated"))
    if methods.isdisjoint(BY_LOAD_MODEL) and (idle := set(study.load_model) & {"no_transitions", *_BY_AREA}):
        cause = f"{min(idle)} is for the methods {', '.join(BY_LOAD_MODEL)}; the others follow the curves themselves"
        faults.append((("load_model",), cause))
    if study.enumeration != EnumerationKeys() and "enumeration" not in methods:
        faults.append((("enumeration",), "needs enumeration among the methods"))
    if "enumeration" in methods and study.network_model == "ac":
        faults.append((("methods",), "enumeration has too many states for the AC model; use a sampling method"))
    if names and abs((total := sum(scenario.probability for scenario in study.weighted_scenarios)) - 1) > 1e-3:
        faults.append((("weighted_scenarios",), f"the probabilities sum to {total:g}, not 1"))
    for k, name in enumerate(names):
        if name in ("base", *study.load_model, *names[:k]):
            faults.append((("weighted_scenarios", k, "name"), f"{quoted(name)} is taken"))
    _refuse(faults, source)


def _check_models(study: CompositeStudy, scenario: Scenario, source: StudyFile) -> None:
    faults: list[tuple[Key, str]] = []
    for model in study.load_model:
        if scenario.load.availability.size and model in ("m1", "m2", "m3", *_BY_AREA):
            faults.append((("load_model",), f"{model} knows nothing of availability series; use hourly"))
        elif scenario.load.curves.shape[1] > 1 and model in _ONE_CURVE:
            other = f"{model}_by_area or " * (model != "clustered")
            cause = f"{model} needs one curve for all buses; use hourly, {other}load.full_correlation"
            faults.append((("load_model",), cause))
    controlled = "control_variate" in study.variance_reduction and study.network_model != "single_node"
    if "convolution" in study.methods or (controlled and set(study.methods) - {*EXACT, "sequential"}):
        try:
            varying_groups(scenario.system)
        except LimitError as error:
            faults.append((("methods",), str(error)))
    _refuse(faults, source)


def _read_scenario(
    study: CompositeStudy, keys: WeightedScenario | None, source: StudyFile, reading: Reading
) -> Scenario:
    if keys:
        changes = {name: value for name, value in keys if value is not None and name not in ("name", "probability")}
        peak = {"peak_mw": None, "peak_factor": None} if keys.peak_mw or keys.peak_factor else {}
        study = study.model_copy(update=peak | changes)
    tables = read_tables(study, source, reading)
    system = build_system(tables, series_names(tables), study, source)
    load = read_load(study, system, tables, source)
    if not load.total_mw.any():
        raise InputError(source.problem(("load", "rounding"), "leaves the load at 0 throughout"))
    factor = study.peak_mw / load.total_mw.max() if study.peak_mw else study.peak_factor or 1.0
    system, load = scaled(system, factor), replace(load, peaks=load.peaks * factor)
    circuit = build_circuit(tables, system, study.ac, factor) if study.network_model == "ac" else None
    scenario = Scenario(keys.name if keys else "", keys.probability if keys else 1.0, system, load, circuit)
    _check_models(study, scenario, source)
    reading.warnings += about_data(study, system, load)
    return scenario


def _check_alike(scenarios: list[Scenario], source: StudyFile) -> None:
    def scopes(system: System) -> tuple[object, ...]:
        buses = system.buses
        return list(buses.ids[buses.peak_mw > 0]), list(buses.area_ids), buses.cost is None

    cause = "must have the same areas and load buses as the first, in the same order, and costs if it has"
    different = (k for k, other in enumerate(scenarios) if scopes(other.system) != scopes(scenarios[0].system))
    _refuse([(("weighted_scenarios", k), cause) for k in different], source)


def _identity(study: CompositeStudy, scenarios: list[Scenario]) -> str:
    """How long to run, what the files are called and how the report is worded do not make a new study."""
    keys = {"network_model", "load_model", "clusters", "period_h", "enumeration", "laws"}
    return fingerprint(
        study="composite",
        keys=study.model_dump(mode="json", include=keys, exclude_defaults=True),
        whole_ac=not study.ac.control_variate or None,
        methods=sorted(study.methods),
        variance_reduction=sorted(study.variance_reduction),
        seed=study.simulation.seed,
        scenarios=scenarios,
    )


def read_inputs(source: StudyFile) -> CompositeInputs:
    """Raises `InputError` with every problem found. Writes nothing."""
    study, reading = source.validate(CompositeStudy), Reading(hashes=dict(source.hashes))
    study = study.model_copy(update={"methods": study.methods or (study.default_method,)})
    _check_keys(study, source)
    if study.network_model == "ac":
        require("casadi", "ac", "The AC network model")
    scenarios = [_read_scenario(study, keys, source, reading) for keys in study.weighted_scenarios or [None]]
    total = np.sum([scenario.probability for scenario in scenarios])
    scenarios = [replace(scenario, probability=float(scenario.probability / total)) for scenario in scenarios]
    _check_alike(scenarios, source)
    return CompositeInputs(
        study=study,
        name=source.name,
        fingerprint=_identity(study, scenarios),
        hashes=reading.hashes,
        warnings=tuple(dict.fromkeys([*about_methods(study), *reading.warnings])),
        scenarios=tuple(scenarios),
    )
