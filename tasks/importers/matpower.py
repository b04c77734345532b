"""A MATPOWER case, and a side table of outage data, as a composite study."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from gridrisk.reliability_core.composite.system import BASE_MVA
from gridrisk.tasks.composite.system_tables import DC_LINK
from gridrisk.tasks.importers.account import Account
from gridrisk.tasks.importers.bulk_tables import SYSTEM, system_tables
from gridrisk.tasks.importers.matpower_case import Case, read_case
from gridrisk.tasks.importers.matpower_outages import blank_table, completed, read_outages
from gridrisk.tasks.importers.output import Imported
from gridrisk.tasks.problems import InputError, Problem
from gridrisk.tasks.reading.files import Reading
from gridrisk.tasks.text import Text

BLANK_TABLE = "outages_to_fill.csv"
_ISOLATED, _LEAST_X, _WIDEST_MVAR, _HUGE_MW = 4, 1e-4, 1e5, 9000
# The leading columns of each matrix; those named _ are not used.
_COLUMNS = {
    "bus": "bus type pd qd gs bs area _ _ base_kv _ v_max v_min",
    "gen": "bus _ _ q_max q_min _ _ status p_max p_min",
    "branch": "from_bus to_bus r x b rate_a rate_b rate_c ratio angle status",
    "dcline": "from_bus to_bus status _ _ _ _ _ _ p_min p_max",
}
_MAY_BE_INFINITE = ("q_max", "q_min", "p_min", "rate_a", "rate_b", "rate_c")

_NO_BUS = Text(
    "{} isolated [bus|buses] (type 4), with [its|their] load.",
    "{} [barra isolada|barras isoladas] (tipo 4), com sua carga.",
)
_OFF = Text(
    "{} [row|rows] of mpc.{} that [0:is|are] out of service, at an isolated bus, or from a bus to itself.",
    "{} [linha|linhas] de mpc.{} fora de serviço, em barra isolada ou de uma barra para ela mesma.",
)
_DISPATCHABLE = Text(
    "{} [row|rows] of mpc.gen that [is a dispatchable load|are dispatchable loads]: neither capacity nor firm demand.",
    "{} [linha|linhas] de mpc.gen que [é carga despachável|são cargas despacháveis]: nem capacidade, nem demanda "
    "firme.",
)
_CONDENSERS = Text(
    "{} [row|rows] of mpc.gen with no active power [is a condenser, which never fails|are condensers, which never "
    "fail].",
    "{} [linha|linhas] de mpc.gen sem potência ativa [é um compensador síncrono, que nunca falha|são compensadores "
    "síncronos, que nunca falham].",
)
_NEGATIVE = Text(
    "{} [bus|buses] with a negative load [gets|get], in its place, a unit of that size that never fails.",
    "{} [barra|barras] com carga negativa [recebe|recebem], no lugar dela, uma unidade desse porte que nunca falha.",
)
_CONDUCTANCE = Text(
    "{} [bus has its|buses have their] shunt conductance added to [its|their] load.",
    "{} [barra tem|barras têm] sua condutância somada à carga.",
)
_NO_REACTANCE = Text(
    "{} [branch|branches] with no reactance [is|are] given 0.0001 pu.",
    "{} [ramo|ramos] sem reatância [recebe|recebem] 0,0001 pu.",
)
_SHIFTS = Text("The phase [shift|shifts] of {} [branch|branches].", "[A defasagem|As defasagens] de {} [ramo|ramos].")
_UNLIMITED = Text(
    "{} [branch has|branches have] rating 0, which means unlimited: [it never overloads|they never overload].",
    "{} [ramo tem|ramos têm] capacidade 0, que significa ilimitada: nunca [fica sobrecarregado|ficam sobrecarregados].",
)
_LOW_RATINGS = Text(
    "The emergency [rating|ratings] of {} [branch, which is below its normal one|branches, which are below their "
    "normal ones].",
    "[A capacidade|As capacidades] de emergência de {} [ramo, que é menor que a normal|ramos, que são menores que as "
    "normais].",
)
_LINKS = Text(
    "{} DC [line is|lines are] lossless, and can carry [its|their] largest flow either way.",
    "{} [elo CC não tem perdas e pode|elos CC não têm perdas e podem] transmitir seu fluxo máximo nos dois sentidos.",
)
_HUGE = Text(
    "{} [unit has|units have] 9000 MW or more, which often stands for an unlimited source.",
    "{} [unidade tem|unidades têm] 9000 MW ou mais, o que costuma representar uma fonte ilimitada.",
)
_CONSTANT = Text(
    "The case's load is taken as the peak, and as lasting all year. Add a curve under the key load.",
    "A carga do caso é tomada como o pico, durante o ano todo. Acrescente uma curva na chave load.",
)


def _frame(case: Case, name: str, reading: Reading) -> pd.DataFrame:
    """A matrix's used columns, by row number."""
    names, matrix = _COLUMNS[name].split(), case.matrices.get(name)
    if matrix is None or not matrix.lines.size:
        return pd.DataFrame(columns=[*(column for column in names if column != "_"), "line"], dtype=float)
    if matrix.values.shape[1] < len(names):
        cause = f"mpc.{name} has {matrix.values.shape[1]} columns, and needs at least {len(names)}"
        raise InputError(Problem(cause, case.file, int(matrix.lines[0])))
    columns = {column: values for column, values in zip(names, matrix.values.T, strict=False) if column != "_"}
    for column, values in columns.items():
        for line in matrix.lines[np.isnan(values) if column in _MAY_BE_INFINITE else ~np.isfinite(values)]:
            reading.add("is not a finite number", case.file, int(line), column)
    return pd.DataFrame(columns | {"line": matrix.lines}, np.arange(1, matrix.lines.size + 1))


def _check_buses(case: Case, frames: dict[str, pd.DataFrame], reading: Reading) -> None:
    buses = frames["bus"]
    for row in buses[buses["bus"].duplicated() | (buses["bus"] % 1 != 0) | (buses["bus"] < 0)].itertuples():
        reading.add(f"bus number {row.bus:g} is used twice, or is not a whole number", case.file, int(row.line))
    for frame in frames.values():
        for column in frame.columns.intersection(["bus", "from_bus", "to_bus"]):
            for number, line in frame.loc[~frame[column].isin(buses["bus"]), [column, "line"]].to_numpy():
                reading.add(f"unknown bus {number:.12g}", case.file, int(line), column)


def _text(numbers: pd.Series | pd.Index) -> list[str]:
    return [f"{number:.0f}" for number in numbers]


def _in_service(frame: pd.DataFrame, name: str, buses: pd.DataFrame, account: Account) -> pd.DataFrame:
    ends = frame[["bus"] if name == "gen" else ["from_bus", "to_bus"]]
    kept = (frame["status"] > 0) & ends.isin(set(buses["bus"])).all(axis=1) & (ends.nunique(axis=1) == ends.shape[1])
    account.dropped(_OFF.format("{}", name), frame.index[~kept])
    return frame[kept]


def _buses(buses: pd.DataFrame) -> pd.DataFrame:
    columns = {"bus_id": _text(buses["bus"]), "area": _text(buses["area"]), "base_kv": buses["base_kv"]}
    columns |= {"peak_load_mw": (buses["pd"] + buses["gs"]).clip(lower=0), "peak_load_mvar": buses["qd"]}
    return pd.DataFrame(columns | {"shunt_mvar": buses["bs"], "v_min_pu": buses["v_min"], "v_max_pu": buses["v_max"]})


def _reactive(rows: pd.DataFrame) -> pd.DataFrame:
    limits = {f"{name}_mvar": rows[name].clip(-_WIDEST_MVAR, _WIDEST_MVAR) for name in ("q_min", "q_max")}
    return pd.DataFrame({"bus_id": _text(rows["bus"]), **limits}, rows.index)


def _units(rows: pd.DataFrame, buses: pd.DataFrame, outages: pd.DataFrame, account: Account) -> pd.DataFrame:
    account.implausible(_HUGE, rows.index[rows["p_max"] >= _HUGE_MW])
    units = _reactive(rows).assign(capacity_mw=rows["p_max"]).join(completed("gen", outages.loc[rows.index], account))
    units.insert(0, "unit_id", _text(rows.index))
    feeding = buses[buses["pd"] + buses["gs"] < 0]
    ids = _text(feeding["bus"])
    account.repaired(_NEGATIVE, ids)
    extra = {"unit_id": [f"load_{name}" for name in ids], "bus_id": ids, "capacity_mw": -feeding["pd"] - feeding["gs"]}
    firm = pd.DataFrame(extra | {"q_min_mvar": 0.0, "q_max_mvar": 0.0, "failure_rate_per_yr": 0.0, "origin": "assumed"})
    return pd.concat([units, firm]) if ids else units


def _ends(rows: pd.DataFrame, prefix: str = "") -> dict[str, list[str]]:
    ends = {name: _text(rows[name]) for name in ("from_bus", "to_bus")}
    return {"branch_id": [prefix + name for name in _text(rows.index)], **ends}


def _branches(rows: pd.DataFrame, base_mva: float, outages: pd.DataFrame, account: Account) -> pd.DataFrame:
    scale = BASE_MVA / base_mva
    ratings = rows[["rate_a", "rate_b", "rate_c"]]
    ratings = ratings.where((ratings > 0) & (ratings < np.inf))
    normal, flat = ratings["rate_a"], (rows["x"] * scale).abs() < 1e-6
    account.repaired(_NO_REACTANCE, rows.index[flat])
    account.dropped(_SHIFTS, rows.index[rows["angle"] != 0])
    account.assumed(_UNLIMITED, rows.index[normal.isna()])
    account.dropped(_LOW_RATINGS, rows.index[ratings.min(axis=1) < normal])
    columns = {
        "kind": np.where(rows["ratio"] != 0, "transformer", "line"),
        "r_pu": rows["r"] * scale,
        "x_pu": (rows["x"] * scale).mask(flat, _LEAST_X),
        "b_pu": rows["b"] / scale,
        "rating_normal_mva": normal,
        "rating_long_emergency_mva": ratings["rate_b"].where(ratings["rate_b"] >= normal),
        "rating_short_emergency_mva": ratings["rate_c"].where(ratings["rate_c"] >= normal),
        "tap_pu": rows["ratio"].replace(0.0, 1.0),
    }
    return pd.DataFrame(_ends(rows) | columns).join(completed("branch", outages.loc[rows.index], account))


def _links(rows: pd.DataFrame, outages: pd.DataFrame, account: Account) -> pd.DataFrame:
    account.assumed(_LINKS, rows.index)
    rating = rows[["p_min", "p_max"]].abs().max(axis=1).clip(1e-6, 1e6)
    links = pd.DataFrame(_ends(rows, "dc") | {"kind": DC_LINK, "rating_normal_mva": rating})
    return links.join(completed("dcline", outages.loc[rows.index], account))


def read_matpower(source: Path, side_table: Path | None) -> Imported:
    reading, account = Reading(), Account()
    case = read_case(source, reading)
    frames = {name: _frame(case, name, reading) for name in _COLUMNS}
    _check_buses(case, frames, reading)
    reading.raise_if_any()
    outages = read_outages(side_table, frames, reading)
    for warning in reading.warnings:
        account.implausible(warning)

    isolated = frames["bus"]["type"] == _ISOLATED
    buses = frames["bus"][~isolated]
    account.dropped(_NO_BUS, _text(frames["bus"]["bus"][isolated]))
    account.repaired(_CONDUCTANCE, _text(buses["bus"][buses["gs"] != 0]))
    machines, lines, links = (_in_service(frames[name], name, buses, account) for name in ("gen", "branch", "dcline"))
    producing, drawing = machines["p_max"] > 0, (machines["p_max"] <= 0) & (machines["p_min"] < 0)
    if not (producing.any() and len(lines) and (buses["pd"] > 0).any()):
        raise InputError(
            Problem("needs a load, a branch in service, and a unit in service with Pmax above 0", case.file)
        )
    account.dropped(_DISPATCHABLE, machines.index[drawing])
    account.assumed(_CONDENSERS, machines.index[~producing & ~drawing])
    units = _units(machines[producing], buses, outages["gen"], account)
    branches = _branches(lines, case.base_mva, outages["branch"], account)
    if len(links):
        branches = pd.concat([branches, _links(links, outages["dcline"], account)])
    account.assumed(_CONSTANT)

    tables = system_tables(account, _buses(buses), units, branches, _reactive(machines[~producing & ~drawing]))
    if side_table is None:
        tables[BLANK_TABLE] = blank_table(frames)
    study: dict[str, Any] = {
        "study": "composite",
        "system": SYSTEM,
        "network_model": "dc",
        "methods": ["non_sequential"],
    }
    study |= {
        "simulation": {"beta": 0.02, "max_samples": 10_000_000, "seed": 1},
        "assumptions": account.lines("implausible", "assumed"),
    }
    title = Text("MATPOWER case {}", "Caso MATPOWER {}").format(source.stem)
    return Imported(title, tables, study, account, reading.hashes)
