"""The chosen method's factors applied to the elements: the calibrated network, and the table of its changes."""

from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import pandas as pd

from gridrisk.reliability_core.calibration.feeders import scaled
from gridrisk.reliability_core.calibration.moments import Fitted
from gridrisk.reliability_core.calibration.zones import Zones
from gridrisk.reliability_core.distribution.faults import FaultAnalysis
from gridrisk.tasks.calibration.detection import Detection
from gridrisk.tasks.calibration.estimation import Rates, Repairs, Sensitivity, Tested
from gridrisk.tasks.calibration.inputs import CalibrationInputs
from gridrisk.tasks.calibration.searches import Searched, accepted_range
from gridrisk.tasks.folder import replacing
from gridrisk.tasks.indices import as_text, write_csv
from gridrisk.tasks.reading.copies import csv_bytes

NETWORK, CHANGES = "calibrated_network", "changes.csv"
# Each factor's column in the elements' table, and its field in the model.
PARAMETERS = {
    "rate": ("failure_rate_per_yr", "failure_rate"),
    "momentary": ("momentary_rate_per_yr", "momentary_rate"),
    "repair": ("repair_time_h", "repair_h"),
    "switching": ("switching_time_h", "switching_h"),
}


@dataclass
class Found:
    """What the steps that ran have found."""

    detection: Detection | None = None
    rates: Rates | None = None
    repairs: Repairs | None = None
    zones: dict[int, Zones] = field(default_factory=dict)
    sensitivity: Sensitivity | None = None
    sweep: pd.DataFrame | None = None
    searches: dict[str, Searched] = field(default_factory=dict)
    evaluation: pd.DataFrame | None = None


@dataclass(frozen=True)
class Correction:
    analysis: FaultAnalysis
    changes: pd.DataFrame


Step = tuple[str, str, np.ndarray, Fitted]  # parameter, method, elements, and their one factor


def _by_group(
    name: str, method: str, member: np.ndarray, fitted: Fitted, wanted: np.ndarray | bool = True
) -> list[Step]:
    """A factor that is undefined, or that needed a negative value, is never applied."""
    groups = np.flatnonzero(wanted & (fitted.value > 0))
    return [(name, method, np.flatnonzero(member == k), Fitted(*(part[k] for part in fitted))) for k in groups]


def _from_moments(inputs: CalibrationInputs, found: Found, name: str, tested: Tested | None) -> list[Step]:
    """Within a corrected feeder, a zone's own factor replaces the feeder's."""
    if tested is None:
        return []
    wanted = tested.detected | (inputs.study.correct == "all")
    steps = _by_group(name, "moments", inputs.member, tested.factor, wanted)
    steps += _by_group("switching", "moments", inputs.crews(), tested.factor, wanted) if name == "repair" else []
    for k, zones in found.zones.items():
        member = np.full(inputs.member.size, -1)
        for zone, elements in enumerate(zones.elements):
            member[elements] = zone
        steps += _by_group(name, "zones", member, getattr(zones, name), wanted[k] and tested.factor.value[k] > 0)
    return steps


def _steps(inputs: CalibrationInputs, found: Found) -> list[Step]:
    method = inputs.study.applied
    if method == "sensitivity" and (matched := found.sensitivity):
        crews = inputs.crews(stated=inputs.study.targets is not None)
        steps = [step for name, own in matched.factors.items() for step in _by_group(name, method, matched.member, own)]
        return steps + _by_group("switching", method, crews, matched.factors["repair"])
    if method in found.searches and found.sweep is not None:
        searched = found.searches[method]
        fitted = Fitted(*searched.factor, *accepted_range(found.sweep, len(inputs.faults)))
        return _by_group("rate", method, inputs.member, fitted, searched.steps > 0)
    return _from_moments(inputs, found, "rate", found.rates) + _from_moments(inputs, found, "repair", found.repairs)


def correct(inputs: CalibrationInputs, found: Found) -> Correction:
    elements = inputs.analysis.network.elements
    factors, rows = {name: np.ones(elements.ids.size) for name in PARAMETERS}, {}
    for name, method, members, fitted in _steps(inputs, found):
        column, before = PARAMETERS[name][0], getattr(elements, PARAMETERS[name][1])
        used = elements.failure_rate if name == "repair" else before
        for e in members[used[members] > 0]:
            factors[name][e] = fitted.value
            about = elements.ids[e], inputs.element_feeder[e], column, method
            rows[e, name] = (*about, before[e], *(before[e] * part for part in fitted), fitted.value)
    columns = [
        "element_id",
        "feeder",
        "parameter",
        "method",
        "database",
        "calibrated",
        "std_error",
        "low",
        "high",
        "factor",
    ]
    return Correction(
        scaled(inputs.analysis, **factors), pd.DataFrame([rows[key] for key in sorted(rows)], columns=columns)
    )


def _cell(value: object) -> str:
    if isinstance(value, float):
        return "" if np.isnan(value) else repr(float(value))
    return ("yes" if value else "") if isinstance(value, np.bool_) else as_text(str(value))


def write_correction(inputs: CalibrationInputs, correction: Correction, folder: Path) -> None:
    """Every column of the elements is kept, and the network's other tables are copied."""
    columns, elements = dict(inputs.element_columns), correction.analysis.network.elements
    changes, before = correction.changes, inputs.analysis.network.elements
    for column, name in PARAMETERS.values():
        if column in columns and name != "switching_h":
            columns[column] = np.where(np.isnan(columns[column]), np.nan, getattr(elements, name))
    # Only the switching times that changed, since the others may come from the study's keys or from remote control.
    retimed = elements.switching_h != before.switching_h
    if retimed.any():
        columns["switching_time_h"] = np.where(retimed, elements.switching_h, columns.get("switching_time_h", np.nan))
        if "transfer_time_h" in columns:
            factor = np.divide(elements.switching_h, before.switching_h, out=np.ones(retimed.size), where=retimed)
            columns["transfer_time_h"] = columns["transfer_time_h"] * factor
    if "origin" in columns:
        fitted = pd.Index(elements.ids).isin(changes.element_id[changes.parameter == PARAMETERS["rate"][0]])
        columns["origin"] = np.where(fitted & (columns["origin"] == "assumed"), "calibrated", columns["origin"])
    rows = zip(*(map(_cell, values) for values in columns.values()), strict=True)
    tables = inputs.other_tables | {"elements.csv": csv_bytes([list(columns), *rows])}
    (folder / NETWORK).mkdir(exist_ok=True)
    for stale in (folder / NETWORK).iterdir():  # the same network, resumed from files saved in another format
        if stale.name not in tables and stale.stem in {Path(name).stem for name in tables}:
            stale.unlink()
    for name, data in tables.items():
        with replacing(folder / NETWORK / name) as path:
            path.write_bytes(data)
    with replacing(folder / CHANGES) as path:
        write_csv(correction.changes, path)
