"""The RTS-GMLC data set as a composite study."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from gridrisk.tasks.composite.system_tables import DC_LINK
from gridrisk.tasks.importers.account import Account
from gridrisk.tasks.importers.bulk_tables import SYSTEM, system_tables
from gridrisk.tasks.importers.output import Imported
from gridrisk.tasks.problems import InputError, Problem
from gridrisk.tasks.reading.files import MEGABYTE, Reading, decode
from gridrisk.tasks.reading.grids import plain_name
from gridrisk.tasks.reading.sources import SUFFIXES
from gridrisk.tasks.reading.tables import Column, Table, read_table
from gridrisk.tasks.report.document import Section
from gridrisk.tasks.text import Text

_LOAD, _FIRM, _CONDENSER = "DAY_AHEAD_regional_Load", ("CT", "CC", "STEAM", "NUCLEAR", "HYDRO", "ROR"), "SYNC_COND"
_SERIES = {"WIND": "wind", "PV": "pv", "RTPV": "rtpv", "HYDRO": "hydro", "ROR": "hydro"}
_ENDS = {"UID": "branch_id", "From Bus": "from_bus", "To Bus": "to_bus"}
# For each file, our names for its columns of text and of numbers.
_FILES = {
    "bus": (
        {"Bus ID": "bus_id", "Area": "area"},
        {"BaseKV": "base_kv", "MW Load": "peak_load_mw", "MVAR Load": "peak_load_mvar", "MVAR Shunt B": "shunt_mvar"},
    ),
    "gen": (
        {"GEN UID": "unit_id", "Bus ID": "bus_id", "Unit Type": "technology"},
        {"PMax MW": "capacity_mw", "QMin MVAR": "q_min_mvar", "QMax MVAR": "q_max_mvar"}
        | {"MTTF Hr": "mttf_h", "MTTR Hr": "mttr_h", "FOR": "forced_outage_rate"},
    ),
    "branch": (
        _ENDS,
        {"R": "r_pu", "X": "x_pu", "B": "b_pu", "Cont Rating": "rating_normal_mva", "Tr Ratio": "tap_pu"}
        | {"LTE Rating": "rating_long_emergency_mva", "STE Rating": "rating_short_emergency_mva"}
        | {"Perm OutRate": "failure_rate_per_yr", "Duration": "mttr_h"},
    ),
    "dc_branch": (
        _ENDS,
        {"MW Load": "rating_normal_mva", "Line Outage Rate 0": "failure_rate_per_yr", "Line Outage Dur 0": "mttr_h"},
    ),
}
_SIGNED = ("MVAR Load", "MVAR Shunt B", "QMin MVAR", "QMax MVAR", "X", "B")

_NOT_FIRM = Text(
    "{} [wind or solar unit|wind and solar units], of {} MW, whose hourly output was not found; [0:its|their] capacity "
    "is not firm.",
    "{} [unidade eólica ou solar|unidades eólicas e solares], de {} MW, cuja produção horária não foi encontrada; sua "
    "capacidade não é firme.",
)
_STORING = Text(
    "{} storage, concentrating solar or other [unit|units] that the study has no model for.",
    "{} [unidade|unidades] de armazenamento, [heliotérmica ou outra, para a qual|heliotérmicas ou outras, para as "
    "quais] o estudo não tem modelo.",
)
_HYDRO = Text(
    "{} hydro [unit has|units have] no hourly output here, and [counts at its|count at their] full capacity.",
    "{} [unidade hidráulica não tem|unidades hidráulicas não têm] produção horária aqui e [conta|contam] com toda a "
    "sua capacidade.",
)
_CLIPPED = Text(
    "The series of {} [unit exceeds its capacity, and is|units exceed their capacity, and are] cut to it.",
    "[A série|As séries] de {} [unidade excede|unidades excedem] sua capacidade e [é limitada|são limitadas] a ela.",
)
_LINKS = Text(
    "{} DC [link is lossless, carries its|links are lossless, carry their] scheduled power either way, and [has only "
    "its|have only their] complete outages.",
    "{} [elo CC não tem perdas, transmite|elos CC não têm perdas, transmitem] a potência programada nos dois sentidos "
    "e [tem|têm] apenas suas falhas totais.",
)
_LEFT = Text(
    "Transient outages, scheduled maintenance and minimum outputs.",
    "Desligamentos transitórios, manutenção programada e gerações mínimas.",
)
_CREDIT = Text(
    "Data: RTS-GMLC, by DOE/NREL/ALLIANCE. Their notice must go with every copy.",
    "Dados: RTS-GMLC, de DOE/NREL/ALLIANCE. O aviso deles deve acompanhar toda cópia.",
)


def _files(source: Path) -> dict[str, Path]:
    """By plain name, the nearest to the top first. The data set keeps its series beside SourceData."""
    if not source.is_dir():
        raise InputError(Problem("should be a folder with the RTS-GMLC's bus.csv, branch.csv and gen.csv", str(source)))
    beside = source.absolute().parent / "timeseries_data_files"
    patterns = ("*", "SourceData/*", "*/SourceData/*", "timeseries_data_files/*/*", "*/timeseries_data_files/*/*")
    found = [path for pattern in patterns for path in sorted(source.glob(pattern))] + sorted(beside.glob("*/*"))
    return {plain_name(path.stem): path for path in reversed(found) if path.suffix.lower() in (*SUFFIXES, ".md")}


def _read(files: dict[str, Path], name: str, columns: list[Column], source: Path, reading: Reading) -> Table:
    if plain_name(name) not in files:
        raise InputError(Problem(f"has no {name}.csv", str(source)))
    if (table := read_table(files[plain_name(name)], columns, reading)) is None:
        raise InputError(*reading.problems)
    return table


def _frames(files: dict[str, Path], source: Path, reading: Reading) -> dict[str, pd.DataFrame]:
    frames: dict[str, pd.DataFrame] = {}
    for name, (texts, numbers) in _FILES.items():
        if name == "dc_branch" and plain_name(name) not in files:
            continue
        columns = [Column(title, required=True) for title in texts]
        columns += [Column(title, "number", required=True, least=-1e9 * (title in _SIGNED)) for title in numbers]
        table = _read(files, name, columns, source, reading)
        table.reject_duplicates(next(iter(texts)))
        frames[name] = pd.DataFrame({ours: table[theirs] for theirs, ours in (texts | numbers).items()})
        for title in (title for title in texts if "Bus" in title):
            table.places(title, frames["bus"]["bus_id"].to_numpy(), "unknown bus {}")
    reading.raise_if_any()
    return frames


def _availability(
    units: pd.DataFrame, hours: int, files: dict[str, Path], source: Path, reading: Reading, account: Account
) -> pd.DataFrame:
    """Per unit of capacity, for the units that have a column in their kind's day-ahead file."""
    shares = {}
    for kind, group in units.groupby(units["technology"].map(_SERIES), sort=False):
        if plain_name(name := f"DAY_AHEAD_{kind}") in files:
            columns = [Column("Period", "count", True), *(Column(unit, "number") for unit in group["unit_id"])]
            table = _read(files, name, columns, source, reading)
            if len(table) != hours:
                reading.add(f"has {len(table)} hours, and the load has {hours}", table.file)
            for unit, mw in zip(group["unit_id"], group["capacity_mw"], strict=True):
                if unit in table.present and mw > 0:
                    table.require(unit, np.ones(len(table), bool), "a series needs a value for every hour")
                    shares[unit] = table[unit] / mw
    reading.raise_if_any()
    account.repaired(_CLIPPED, [unit for unit, share in shares.items() if share.max() > 1 + 1e-6])
    return pd.DataFrame(shares).clip(upper=1.0).round(8)


def _units(machines: pd.DataFrame, series: pd.DataFrame, account: Account) -> pd.DataFrame:
    ids, kind = machines["unit_id"], machines["technology"]
    follows, firm, weather = ids.isin(series.columns), kind.isin(_FIRM), kind.isin(_SERIES)
    unknown = weather & ~firm & ~follows
    account.dropped(_NOT_FIRM.format("{}", machines["capacity_mw"][unknown].sum()), ids[unknown])
    account.dropped(_STORING, ids[~weather & ~firm & (kind != _CONDENSER)])
    account.assumed(_HYDRO, ids[weather & firm & ~follows])
    return (machines.assign(availability=ids.where(follows, "")) if follows.any() else machines)[firm | follows]


def _branches(frames: dict[str, pd.DataFrame], account: Account) -> pd.DataFrame:
    lines = frames["branch"]
    lines = lines.assign(
        kind=np.where(lines["tap_pu"] != 0, "transformer", "line"), tap_pu=lines["tap_pu"].replace(0.0, 1.0)
    )
    if "dc_branch" not in frames:
        return lines
    account.assumed(_LINKS, frames["dc_branch"]["branch_id"])
    return pd.concat([lines, frames["dc_branch"].assign(kind=DC_LINK)])


def _notice(files: dict[str, Path], reading: Reading) -> list[Section]:
    """The terms of use, which a clone of the data set has in its README."""
    for path in (files[name] for name in ("notice", "readme") if name in files):
        _, heading, terms = decode(reading.read(path, MEGABYTE), str(path)).partition("DATA USE DISCLAIMER AGREEMENT")
        if heading:
            title = Text("Notice of the data's owners", "Aviso dos proprietários dos dados")
            return [Section(title, [*filter(str.strip, (heading + terms).split("\n\n"))])]
    return []


def read_rts_gmlc(source: Path) -> Imported:
    reading, account, files = Reading(), Account(), _files(source)
    frames = _frames(files, source, reading)
    buses, machines = frames["bus"], frames["gen"].assign(technology=frames["gen"]["technology"].str.upper())
    areas = {area: f"area_{area}_mw" for area in buses["area"][buses["peak_load_mw"] > 0]}
    demand = _read(files, _LOAD, [Column(area, "number", required=True) for area in areas], source, reading)
    series = _availability(machines, len(demand), files, source, reading, account)
    condensers = machines.loc[machines["technology"] == _CONDENSER, ["bus_id", "q_min_mvar", "q_max_mvar"]]
    tables = system_tables(account, buses, _units(machines, series, account), _branches(frames, account), condensers)
    hour = np.arange(1, len(demand) + 1)
    tables["load.csv"] = pd.DataFrame({"hour": hour} | {column: demand[area] for area, column in areas.items()})
    peak = Text("Coincident peak (MW)", "Pico coincidente (MW)")
    account.total("coincident_peak_mw", peak, np.sum([demand[area] for area in areas], axis=0).max())
    account.dropped(_LEFT)

    study: dict[str, Any] = {"study": "composite", "system": SYSTEM, "network_model": "dc"}
    study["load"] = {"file": "load.csv", "areas": areas, "unit": "mw"}
    if len(series.columns):
        tables["availability.csv"] = pd.concat([pd.DataFrame({"hour": hour}), series], axis=1)
        study["availability"] = {"file": "availability.csv", "unit": "pu"}
    # Hydro units that both follow a series and fail have too many joint states for a convolution.
    study["methods"] = ["convolution"] * series.empty + ["non_sequential"]
    study |= {"variance_reduction": ["importance_sampling"], "simulation": {"beta": 0.02, "seed": 1}}
    notice = _notice(files, reading)
    study["assumptions"] = [_CREDIT, *account.lines("implausible", "dropped", "assumed")]
    return Imported(Text("RTS-GMLC", "RTS-GMLC"), tables, study, account, reading.hashes, notice)
