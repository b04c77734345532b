"""Stored samples as a labelled, lazy dataset, however compactly they are kept."""

from dataclasses import asdict, dataclass
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from gridrisk.tasks.locations import Location, Written, names_in
from gridrisk.tasks.problems import InputError, Problem, listing, quoted, suggestion
from gridrisk.tasks.store import (
    Records,
    Variable,
    damaged,
    find_store,
    read_attributes,
    read_labelled,
    read_labels,
    read_variable,
    update_attributes,
)

if TYPE_CHECKING:
    import xarray


@dataclass(frozen=True)
class View:
    """A variable as users see it: `source`, its columns picked by the label `columns`, times `factor`."""

    name: str
    source: str
    unit: str
    long_name: str
    columns: str | None = None
    factor: str | None = None


def publish(records: Records, rows: int, labels: list[str], views: list[View]) -> None:
    """Record in the group how `open_results` is to present it."""
    layout = {
        "dimension": records.dimension,
        "rows": rows,
        "block_rows": records.block_rows,
        "salt": records.salt,
        "variables": [asdict(variable) for variable in records.variables],
        "labels": labels,
        "views": [asdict(view) for view in views],
    }
    update_attributes(records.folder, {"records": layout})


def _sealed_block(records: Records, variable: Variable, rows: int, block_id: tuple[int, ...]) -> np.ndarray:
    first = block_id[0] * records.block_rows
    count = min(records.block_rows, rows - first)
    values = read_variable(records, variable, block_id[0], count)
    if values is None:
        what = f"{variable.name} of {records.dimension}s {first + 1} to {first + count}"
        raise damaged(records.folder, what)
    return values.astype(float)


def _groups(store: Location) -> list[str]:
    inner = [f"{outer}/{name}" for outer in names_in(store) if outer != "blocks" for name in names_in(store / outer)]
    return [name for name in inner if (store / name / "blocks").is_dir()]


def _named_groups(attributes: dict[str, Any]) -> dict[str, str]:
    networks = {f"networks/{name}": place for name, place in attributes.get("networks", {}).items()}
    return attributes.get("variants", {}) | networks


def _group(store: Location, named: dict[str, str], group: str) -> Location:
    """Where a group is. Variants and networks go by their own names, and a variant may hold networks."""
    name = max((name for name in named if f"{group}/".startswith(f"{name}/")), key=len, default=None)
    if name is None:
        return store / group
    inner = store / named[name]
    return _group(inner, _named_groups(read_attributes(inner)), group.removeprefix(name).lstrip("/"))


def open_results(directory: Written, group: str = "") -> "xarray.Dataset":
    """The per-year arrays of a finished run, labelled and with units. Nothing is read until used.

    Each chunk is checked as it is read: a damaged one raises `InputError`, and never turns into numbers.
    """
    import dask.array
    import xarray

    store, attributes = find_store(directory)
    variants = {"base": ".", **_named_groups(attributes)}
    folder = _group(store, variants, group)
    about = {key: attributes[key] for key in ("study", "format_version", "gridrisk_version")}
    if group and not folder.is_dir():
        known = [*variants, *(name for name in _groups(store) if name not in variants.values())]
        hint = suggestion(group, known) or f"; it has: {listing(known, 20)}"
        raise InputError(Problem(f"the store has no group {quoted(group)}{hint}", str(store.parent)))
    own = read_attributes(folder)
    about, layout = about | own.get("about", {}), own.get("records")
    if layout is None:  # the study simulated nothing
        return xarray.Dataset(attrs=about)

    variables = {entry["name"]: Variable(**entry) for entry in layout["variables"]}
    rows, block_rows, dimension = layout["rows"], layout["block_rows"], layout["dimension"]
    records = Records(str(folder), dimension, block_rows, tuple(variables.values()), layout["salt"])
    coordinates = {dimension: xarray.Variable(dimension, np.arange(1, rows + 1))}
    for name in layout["labels"]:
        coordinates[name] = xarray.Variable(*read_labelled(folder, name))

    data = {}
    for view in (View(**entry) for entry in layout["views"]):
        variable = variables[view.source]
        shape = (rows, *variable.axes.values())
        chunks = dask.array.core.normalize_chunks((block_rows, *shape[1:]), shape)
        read = partial(_sealed_block, records, variable, rows)
        lazy = dask.array.map_blocks(read, chunks=chunks, meta=np.empty((0,) * len(shape)))
        dimensions = (dimension, *variable.axes)
        if view.columns:
            along, columns, _ = read_labelled(folder, view.columns)
            lazy, dimensions = lazy[:, columns], (dimension, *along)
        if view.factor:
            lazy = lazy * read_labels(folder, view.factor)
        data[view.name] = (dimensions, lazy, {"units": view.unit, "long_name": view.long_name})
    return xarray.Dataset(data, coordinates, about)
