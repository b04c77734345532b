"""ANEEL's BDGD: a utility's medium-voltage network, its customers, and the interruptions that they saw."""

import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd

from gridrisk.tasks.importers.account import Account
from gridrisk.tasks.importers.archives import GIGABYTE
from gridrisk.tasks.importers.bdgd_customers import read_consumers
from gridrisk.tasks.importers.bdgd_layers import LAYERS, Fields, Layers, find_source, open_layers
from gridrisk.tasks.importers.bdgd_network import read_feeders, read_grid
from gridrisk.tasks.importers.failure_data import check_names, read_failure_data
from gridrisk.tasks.importers.feeders import Draft, finish
from gridrisk.tasks.importers.options import Bdgd
from gridrisk.tasks.importers.output import Imported
from gridrisk.tasks.problems import InputError, Problem, listing
from gridrisk.tasks.reading.files import Reading
from gridrisk.tasks.text import Text

_REQUIRED = {
    "CTMT": "feeders",
    "SSDMT": "segments",
    "UNSEMT": "switches",
    "UNTRMT": "transformers",
    "UCBT_tab": "consumers",
}
_OPTIONAL = {
    "UNREMT": Text(
        "There is no layer UNREMT. If there are regulators, all that lies beyond them is cut off.",
        "Não há a camada UNREMT. Se houver reguladores, tudo o que fica depois deles é desligado.",
    ),
    "UCMT_tab": Text(
        "There is no layer UCMT_tab, so there are no medium-voltage customers.",
        "Não há a camada UCMT_tab, então não há clientes de média tensão.",
    ),
}


def _check_layers(layers: Layers, account: Account) -> None:
    missing = [
        f"has no layer {' or '.join([layer, *LAYERS[layer]])} ({role}); it has {listing(layers.present, 12)}"
        for layer, role in _REQUIRED.items()
        if not layers.spellings(layer)
    ]
    if missing:
        raise InputError(*(Problem(cause, layers.source.name) for cause in missing))
    for layer, note in _OPTIONAL.items():
        if not layers.spellings(layer):
            account.implausible(note)


def _year(layers: Layers) -> str:
    """That of the layer BASE, or of the date in the file's name; empty if neither says."""
    for date in layers.read("BASE", Fields((), ("DAT_FNL",))).DAT_FNL:
        if found := re.search(r"20[0-9]{2}", date):
            return found[0]
    found = re.search(r"(20[0-9]{2})-12-31", Path(layers.source.name).name)
    return found[1] if found else ""


def _calibration(observed: pd.DataFrame, study: dict[str, Any]) -> dict[str, Any]:
    return {
        "study": "calibration",
        **{key: study[key] for key in ("network", "switching", "allow_high_rates") if key in study},
        "observed": "observed.csv",
        "observed_customers": "observed_customers.csv",
        "period_length": "month" if observed.period.nunique() > 1 else "year",
        "methods": ["moments"],
        "adjust": {"kind": ["line", "transformer"]},
        "times": "all",
        "correct": "all",
    }


def inspect_bdgd(sources: Sequence[Path], options: Bdgd) -> dict[str, str]:
    """Refuse what has not the layers or the feeders, reading nothing large. Returns the files' hashes."""
    source = find_source(sources, options.max_unpacked_gb * GIGABYTE)
    with open_layers(source) as layers:
        _check_layers(layers, Account())
        read_feeders(layers, options.feeders)
    return source.hashes


def read_bdgd(sources: Sequence[Path], failure_data: Path | None, options: Bdgd) -> Imported:
    """Raises `InputError` for what cannot be imported. Writes nothing but scratch files."""
    account, reading = Account(), Reading()
    data = read_failure_data(failure_data, reading)
    source = find_source(sources, options.max_unpacked_gb * GIGABYTE)
    reading.hashes |= source.hashes
    with open_layers(source) as layers:
        _check_layers(layers, account)
        grid = read_grid(layers, options.feeders, account)
        consumers = read_consumers(layers, grid, bool(options.feeders), _year(layers), account)
    ids = {*grid.connected.elements.element_id}
    # One table serves a whole utility, so with some feeders picked its other rows are no mistake.
    check_names(
        data,
        ids | set(data.own["element_id"]) if data.own and options.feeders else ids,
        {"sectionaliser", "transformer_fuse"},
    )
    name = re.sub(r"(\.gdb)?(\.zip)?$", "", Path(source.name).absolute().name, flags=re.IGNORECASE)
    title = Text("BDGD {}", "BDGD {}").format(name)
    network = grid.connected, consumers.load_points, grid.coordinates, consumers.dropped, grid.open_points
    draft = Draft(title, source.name, *network)
    imported = finish(draft, data, account, reading, allow_high_rates=options.allow_high_rates)
    observed = consumers.tables.get("observed.csv")
    studies = {} if observed is None else {"calibration.yaml": _calibration(observed, imported.study)}
    return replace(imported, tables=imported.tables | consumers.tables, studies=studies)
