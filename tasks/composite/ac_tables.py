"""What the AC model needs of a system's tables, beyond what the DC model does."""

from typing import TYPE_CHECKING

import numpy as np

from gridrisk.reliability_core.composite.circuit import Circuit
from gridrisk.reliability_core.composite.system import BASE_MVA, System
from gridrisk.tasks.composite.study import AcKeys
from gridrisk.tasks.reading.grids import plain_name
from gridrisk.tasks.reading.sources import has_table, read_named
from gridrisk.tasks.reading.tables import Column, Table
from gridrisk.tasks.text import Text

if TYPE_CHECKING:
    from gridrisk.tasks.composite.system_tables import Tables

_USUAL_RANGE = np.array([[0.95], [1.05]])  # of voltages and of taps
_MVAR = 1e7
_REACTIVE = [Column(f"q_{end}_mvar", "number", required=True, least=-_MVAR, most=_MVAR) for end in ("min", "max")]
AC_COLUMNS = {
    "buses": [
        Column("peak_load_mvar", "number", required=True, blanks=True, least=-_MVAR, most=_MVAR),
        Column("shunt_mvar", "number", least=-_MVAR, most=_MVAR),
        *(Column(f"v_{end}_pu", "number", least=0.3, most=2.0) for end in ("min", "max")),
    ],
    "generators": _REACTIVE,
    "branches": [
        Column("r_pu", "number", required=True, blanks=True, least=-1e4, most=1e4),
        Column("b_pu", "number", least=-1e4, most=1e4),
        *(Column(f"tap{end}_pu", "number", least=0.3, most=3.0) for end in ("", "_min", "_max")),
    ],
}
_VOLTAGES = Text(
    "{} [bus lacks|buses lack] a voltage limit, which is assumed to be 0.95 or 1.05 pu.",
    "{} [barra não tem|barras não têm] um dos limites de tensão, que se supõe ser 0,95 ou 1,05 pu.",
)
_TAPS = Text(
    "{} [transformer has|transformers have] no range of taps, which is assumed to be 0.95 to 1.05 pu.",
    "{} [transformador não tem|transformadores não têm] faixa de tapes, que se supõe ser de 0,95 a 1,05 pu.",
)


def _range(table: Table, name: str, default: np.ndarray | float = 0.0) -> np.ndarray:
    """The least and the most of each row, from the columns that `name` gives for min and max."""
    given = np.array([table[name.format(end)] for end in ("min", "max")])
    values = np.where(np.isnan(given), default, given)
    for index in np.flatnonzero(values[0] > values[1]):
        table.reject(index, name.format("min"), f"is above {name.format('max')}")
    return values


def _taps(table: Table, keys: AcKeys) -> np.ndarray:
    tap = np.nan_to_num(table["tap_pu"], nan=1.0)
    if not keys.move_taps:
        return np.array([tap, tap])
    transformer = (tap != 1) | [plain_name(kind) in ("transformer", "transformador") for kind in table["kind"]]
    if assumed := (transformer & np.isnan(table["tap_min_pu"] + table["tap_max_pu"])).sum():
        table.reading.warnings.append(_TAPS.format(assumed))
    usual = np.array([np.minimum(tap, _USUAL_RANGE[0]), np.maximum(tap, _USUAL_RANGE[1])])
    return _range(table, "tap_{}_pu", np.where(transformer, usual, tap))


def _condensers(tables: "Tables", bus_ids: np.ndarray) -> np.ndarray:
    reading, limits = tables.buses.reading, np.zeros((2, bus_ids.size))
    columns = [Column("bus_id", required=True), *_REACTIVE]
    if has_table(tables.folder, "condensers", reading) and (
        table := read_named(tables.folder, "condensers", columns, reading)
    ):
        np.add.at(limits.T, table.places("bus_id", bus_ids, "unknown bus {}"), _range(table, "q_{}_mvar").T)
    return limits


def build_circuit(tables: "Tables", system: System, keys: AcKeys, load_factor: float) -> Circuit:
    buses, lines, kept, branches = tables.buses, tables.branches, tables.branches_in, system.branches
    assert lines is not None
    buses.require("peak_load_mvar", system.buses.peak_mw > 0, "the AC model needs the reactive load; write 0 for none")
    lines.require(
        "r_pu", np.isin(np.arange(len(lines)), kept[~branches.link]), "the AC model needs it; write 0 for none"
    )
    if assumed := np.isnan(buses["v_min_pu"] + buses["v_max_pu"]).sum():
        buses.reading.warnings.append(_VOLTAGES.format(assumed))
    shunt = np.nan_to_num(buses["shunt_mvar"]) / BASE_MVA
    circuit = Circuit(
        branches.ends,
        branches.link,
        np.nan_to_num(lines["r_pu"][kept]),
        branches.reactance,
        np.nan_to_num(lines["b_pu"][kept]),
        _taps(lines, keys)[:, kept],
        _range(buses, "v_{}_pu", _USUAL_RANGE),
        np.sort([shunt, 0 * shunt if keys.switch_shunts else shunt], axis=0),
        _condensers(tables, system.buses.ids) / BASE_MVA,
        _range(tables.units, "q_{}_mvar")[:, tables.units_in] / BASE_MVA,
        np.nan_to_num(buses["peak_load_mvar"]) * load_factor / BASE_MVA,
    )
    buses.reading.raise_if_any()
    return circuit
