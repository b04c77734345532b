"""The files that a planning study leaves beside the usual ones, among them a network that other studies read."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import yaml

from gridrisk.reliability_core.distribution.network import Kind
from gridrisk.reliability_core.planning.design import CAUSES, Design
from gridrisk.tasks.distribution.network_tables import KINDS, TIMES
from gridrisk.tasks.folder import replacing
from gridrisk.tasks.indices import as_text, write_csv
from gridrisk.tasks.planning.base import Base
from gridrisk.tasks.planning.cases import Case
from gridrisk.tasks.planning.study import PlanningStudy
from gridrisk.tasks.reading.copies import csv_bytes

NETWORK, WORKS, FRONTIER, MATRIX = FILES = "planned_network", "works.csv", "frontier.csv", "matrix.csv"
_OPERATION = {"ties", "restoration", "switching", "upstream_restoration", "laws", "min_duration_h", "allow_high_rates"}


def _cell(value: object) -> str:
    if isinstance(value, float):
        return np.format_float_positional(value, trim="-") if np.isfinite(value) else ""
    return ("yes" if value else "") if isinstance(value, bool | np.bool_) else as_text(str(value))


def _table(columns: Mapping[str, Any]) -> bytes:
    return csv_bytes([list(columns), *zip(*(map(_cell, values) for values in columns.values()), strict=True)])


def _times(design: Design, old: dict[str, np.ndarray]) -> dict[str, Any]:
    """With device times. A remote device keeps its time by hand, and each has its own so that no key is needed."""
    e, remote = design.elements, design.details.remote
    by_hand = pd.to_numeric(
        pd.Series(old.get("switching_time_h", np.nan), range(remote.size)), errors="coerce"
    ).to_numpy(float)
    kept = ~e.isolates | (remote & np.isfinite(by_hand))
    differs = (
        np.full(remote.size, np.nan)
        if e.transfer_h is None
        else np.where(e.transfer_h == e.switching_h, np.nan, e.transfer_h)
    )
    return {
        "switching_time_h": np.where(kept, by_hand, e.switching_h),
        "remote_time_h": np.where(remote, e.switching_h, np.nan),
        "transfer_time_h": np.where(e.isolates, differs, np.nan),
    }


def _elements(design: Design, base: Base) -> dict[str, Any]:
    """The user's own columns, with the model's values put over those that it holds."""
    e, details, network, row = design.elements, design.details, design.network, design.details.row
    new, was = row < 0, base.design
    old = {
        name: np.where(new, "", np.array(list(values), object)[row]) for name, values in base.written.elements.items()
    }
    retyped = e.isolates & (new | (details.device_type != was.details.device_type[row]))
    fails = (e.failure_rate > 0) | (e.kind >= Kind.LINE)
    columns: dict[str, Any] = {
        "element_id": e.ids,
        "kind": np.array(KINDS, object)[e.kind],
        "from_bus": network.buses[e.from_bus],
        "to_bus": network.buses[e.to_bus],
        "failure_rate_per_yr": np.where(fails, e.failure_rate, np.nan),
        "repair_time_h": np.where(e.repair_h > 0, e.repair_h, np.nan),
        "switching_time_h": np.where((e.failure_rate > 0) | (e.switching_h > 0), e.switching_h, np.nan),
        "momentary_rate_per_yr": np.where(e.momentary_rate > 0, e.momentary_rate, np.nan),
        "remote_control": details.remote,
        "spare_capacity_kw": np.full(row.size, np.nan) if e.spare_kw is None else e.spare_kw,
        "length_km": details.length_km,
        "one_way": e.one_way,
        "feeder": details.feeder,
        "component_type": np.where(retyped, details.device_type, old.get("component_type", "")),
    }
    columns |= _times(design, old) if base.rules.operation.switching == "device" else {}
    columns |= {
        f"cause_{cause}": np.where(fails, own, np.nan) for cause, own in zip(CAUSES, details.causes.T, strict=True)
    }
    for time in TIMES:  # a new line has the laws of the one that it copied
        laws = [network.laws[law] for law in getattr(e, f"{time}_law")]
        for name, values in (
            (f"{time}_law", [law.family for law in laws]),
            (f"{time}_cv", [law.cv or np.nan for law in laws]),
        ):
            columns |= (
                {name: np.where(new & fails, np.array(values, object), old[name])}
                if f"{time}_law" in old and name in old
                else {}
            )
    columns |= {"origin": np.where(new | retyped, "planned", old["origin"])} if "origin" in old else {}
    return old | {name: values for name, values in columns.items() if name in old or any(map(_cell, values))}


def _study(study: PlanningStudy, case: Case) -> bytes:
    keys = study.model_dump(mode="json", exclude_defaults=True, include={*_OPERATION, "seasons", "storms", "language"})
    whole = {"study": "distribution", "title": case.name, "network": ".", **keys}
    return yaml.safe_dump(whole, sort_keys=False, allow_unicode=True).encode()


def write_network(case: Case, base: Base, study: PlanningStudy, folder: Path) -> None:
    """Columns and tables that planning does not read are kept. Its study.yaml runs it as planning did."""
    network = case.design.network
    points = base.written.load_points | {
        "bus": network.buses[network.load_points.bus],
        "feeder": network.load_points.feeder,
    }
    files = base.written.others | {
        "elements.csv": _table(_elements(case.design, base)),
        "load_points.csv": _table(points),
    }
    (folder / NETWORK).mkdir(exist_ok=True)
    for stale in (folder / NETWORK).iterdir():  # the same network, resumed from files saved in another format
        if stale.name not in files and stale.stem in {Path(name).stem for name in files}:
            stale.unlink()
    for name, data in (files | {"study.yaml": _study(study, case)}).items():
        with replacing(folder / NETWORK / name) as path:
            path.write_bytes(data)


def write_tables(tables: Mapping[str, pd.DataFrame], folder: Path) -> None:
    """A table that an earlier run left, and this one does not write, would pass for this one's."""
    for name in (WORKS, FRONTIER, MATRIX):
        if name not in tables:
            (folder / name).unlink(missing_ok=True)
            continue
        with replacing(folder / name) as path:
            write_csv(tables[name], path)
