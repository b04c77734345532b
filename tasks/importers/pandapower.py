"""A pandapower network from its JSON, read as plain data: pandapower would build any object that a file names."""

import json
from collections import defaultdict
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from gridrisk.tasks.importers.account import Account
from gridrisk.tasks.importers.connections import connect, elements_of
from gridrisk.tasks.importers.failure_data import (
    DEVICES,
    PER_KM,
    RATE,
    REPAIR,
    SWITCHING,
    FailureData,
    check_names,
    read_failure_data,
)
from gridrisk.tasks.importers.feeders import Draft, finish, live_loads
from gridrisk.tasks.importers.options import Pandapower
from gridrisk.tasks.importers.output import Imported
from gridrisk.tasks.problems import InputError, Problem, quoted
from gridrisk.tasks.reading.files import Reading, decode
from gridrisk.tasks.text import Text

Row = dict[str, Any]
MOST_PARALLEL = 50
# Each table of branches: its kind of element, the columns of its buses, and its `et` in the table of switches.
_BRANCHES = {
    "line": ("line", ("from_bus", "to_bus"), "l"),
    "trafo": ("transformer", ("hv_bus", "lv_bus"), "t"),
    "trafo3w": ("transformer", ("hv_bus", "mv_bus", "lv_bus"), "t3"),
    "impedance": ("busbar", ("from_bus", "to_bus"), ""),
    "tcsc": ("busbar", ("from_bus", "to_bus"), ""),
}
_LOADS = {"load": ("p_mw",), "asymmetric_load": ("p_a_mw", "p_b_mw", "p_c_mw"), "motor": ("pn_mech_mw",)}
_UNUSED = ("gen", "sgen", "asymmetric_sgen", "storage", "ward", "xward", "dcline", "line_dc", "vsc", "load_dc")


class _Net:
    """The tables, each as rows by id. An id is the table's name and the row's label, which may have gaps."""

    def __init__(self, path: Path, reading: Reading) -> None:
        self.file, self.reading = str(path), reading
        if (data := reading.read(path)).startswith((b"PK", b"\x80", b"SQLite")):
            cause = "is a workbook, zip, pickle or database; save the network with pandapower.to_json"
            raise InputError(Problem(cause, self.file))
        try:
            whole = json.loads(decode(data, self.file))
            whole = json.loads(whole) if isinstance(whole, str) else whole
            content = whole.get("_object", whole)
            self.content = json.loads(content) if isinstance(content, str) else content
            found = "bus" in self.content and isinstance(self.content, dict)
        except json.JSONDecodeError as error:
            cause = (
                f"is not JSON, or is cut short: {error.msg} at line {error.lineno}; write it with pandapower.to_json"
            )
            raise InputError(Problem(cause, self.file)) from None
        except (AttributeError, TypeError, RecursionError):
            found = False
        if not found:
            raise InputError(Problem("is not a pandapower network; write one with pandapower.to_json", self.file))
        self.buses = self.table("bus")

    def table(self, name: str) -> dict[str, Row]:
        if name not in self.content:
            return {}
        try:
            frame = self.content[name].get("_object", self.content[name])
            frame = json.loads(frame) if isinstance(frame, str) else frame
            rows = (dict(zip(frame["columns"], cells, strict=True)) for cells in frame["data"])
            return {
                f"{name.removesuffix('_geodata')}.{_label(k)}": row for k, row in zip(frame["index"], rows, strict=True)
            }
        except (AttributeError, KeyError, TypeError, ValueError, RecursionError):
            raise InputError(Problem(f"the table {name} is damaged", self.file)) from None

    def number(self, name: str, row: Row, column: str, default: float = np.nan, least: float = 0) -> float:
        value = row.get(column)
        if value is None or value != value:
            return default
        if isinstance(value, int | float) and least <= value < 1e15:
            return float(value)
        self.reading.add(f"{name} has {quoted(value)} as its {column}", self.file)
        return default

    def bus(self, name: str, row: Row, column: str) -> str | None:
        """None if it is out of service."""
        bus = f"bus.{_label(row.get(column))}"
        if bus not in self.buses:
            self.reading.add(
                f"the {column} of {name} is {quoted(row.get(column))}, and there is no such bus", self.file
            )
        return bus if _in_service(self.buses.get(bus, {"in_service": False})) else None

    def extras(self, name: str, row: Row) -> Row:
        """What users may add to a table as columns of their own."""
        values: Row = {column: self.number(name, row, column) for column in (PER_KM, RATE, REPAIR, SWITCHING)}
        return values | {REPAIR: values[REPAIR] or np.nan}


def _label(value: Any) -> str:
    return str(int(value) if isinstance(value, float) and value.is_integer() else value)


def _in_service(row: Row) -> bool:
    return row.get("in_service") not in (False, 0)


def _switch(net: _Net, name: str, row: Row) -> Row:
    word = str(row.get("type")).lower()
    kind = (
        "tie"
        if row.get("closed") in (False, 0)
        else "breaker"
        if word == "cb"
        else word
        if word in DEVICES
        else "switch"
    )
    remote = row.get("remote_control") in (True, 1)
    return {"element_id": name, "kind": kind, "component_type": kind, "remote_control": remote} | net.extras(name, row)


def _behind(switches: list[Row], bus: str, name: str) -> tuple[list[Row], str]:
    """The switches at one end of a branch, in series from its bus; and the bus that the branch then starts at."""
    buses = [bus, *(f"{name}:{switch['element_id']}" for switch in switches)]
    # An open one goes last, so that the others stay live.
    ordered = sorted(switches, key=lambda switch: switch["kind"] == "tie")
    ordered = [own | {"kind": "switch"} if own["kind"] == "tie" and own is not ordered[-1] else own for own in ordered]
    return [own | {"from_bus": a, "to_bus": b} for own, a, b in zip(ordered, buses, buses[1:], strict=False)], buses[-1]


def _branch(net: _Net, name: str, row: Row, ends: list[str], switches: list[list[Row]]) -> list[Row]:
    kind = _BRANCHES[name.partition(".")[0]][0]
    opened = [any(switch["kind"] == "tie" for switch in own) for own in switches]
    if len(ends) == 2 and (all(opened) or not _in_service(row)):
        remote = any(switches) and all(switch["remote_control"] for own in switches for switch in own)
        tie = {"element_id": name, "kind": "tie", "component_type": "tie", "remote_control": remote}
        return [tie | {"from_bus": ends[0], "to_bus": ends[1]}]
    rows, inner = list[Row](), list[str]()
    for bus, own in zip(ends, switches, strict=True):
        devices, start = _behind(own, bus, name)
        rows, inner = rows + devices, [*inner, start]
    circuits = int(net.number(name, row, "parallel", 1, least=1))
    if circuits > MOST_PARALLEL:
        net.reading.add(f"{name} has {circuits} parallel circuits, and the limit is {MOST_PARALLEL}", net.file)
        return []
    about = {"kind": kind, "component_type": row.get("std_type") or kind} | net.extras(name, row)
    about |= {"length_km": net.number(name, row, "length_km"), "whole": name}
    star = inner[1] if len(ends) == 2 else f"{name}:star"
    names = [name, *(f"{name}/{k}" for k in range(2, circuits + 1))]
    rows += [about | {"element_id": own, "from_bus": inner[0], "to_bus": star} for own in names]
    windings = zip(("mv", "lv"), inner[1:], strict=False) if len(ends) == 3 else ()
    return rows + [
        {"element_id": f"{name}:{side}", "kind": "busbar", "from_bus": star, "to_bus": b} for side, b in windings
    ]


def _elements(net: _Net, account: Account) -> tuple[pd.DataFrame, int]:
    rows, attached, idle = [], defaultdict(list), []
    feeds = net.table("ext_grid") | {name: row for name, row in net.table("gen").items() if row.get("slack")}
    for name, row in feeds.items():
        if (bus := net.bus(name, row, "bus")) and _in_service(row):
            rows.append({"element_id": name, "kind": "source", "to_bus": bus} | net.extras(name, row))
    if not rows:
        net.reading.add("has no ext_grid in service, so nothing is supplied", net.file)
    for name, row in net.table("switch").items():
        bus, switch = net.bus(name, row, "bus"), _switch(net, name, row)
        if row.get("et") != "b":
            attached[str(row.get("et")), _label(row.get("element")), f"bus.{_label(row.get('bus'))}"].append(switch)
        elif bus and (other := net.bus(name, row, "element")):
            rows.append(switch | {"from_bus": bus, "to_bus": other})
        else:
            idle.append(name)
    for table, (_, columns, et) in _BRANCHES.items():
        for name, row in net.table(table).items():
            switches = [attached.pop((et, name.partition(".")[2], f"bus.{_label(row.get(c))}"), []) for c in columns]
            ends = [bus for column in columns if (bus := net.bus(name, row, column))]
            if len(ends) == len(columns) and (_in_service(row) or table == "line"):
                rows += _branch(net, name, row, ends, switches)
            else:
                idle.append(name)
    for switch in (switch for own in attached.values() for switch in own):
        net.reading.add(f"the et, element and bus of {switch['element_id']} name no end of a branch", net.file)
    net.reading.raise_if_any()
    account.dropped(
        Text(
            "{} [element is|elements are] out of service, or on a bus that is.",
            "{} [elemento está|elementos estão] fora de serviço, ou em barra que está.",
        ),
        idle,
    )
    elements = elements_of(rows)
    return elements.assign(component_type=elements.component_type.astype(str)), int((elements.kind == "tie").sum())


def _loads(net: _Net, data: FailureData, account: Account) -> tuple[pd.DataFrame, list[str]]:
    """Those in service, and the ids of all."""
    rows, idle = [], []
    for table, columns in _LOADS.items():
        for name, row in net.table(table).items():
            mw = sum(net.number(name, row, column, 0, -1e15) for column in columns) * net.number(
                name, row, "scaling", 1
            )
            if _in_service(row):
                rows.append((name, net.bus(name, row, "bus") or "", net.number(name, row, "customers"), 1000 * mw))
            else:
                idle.append(name)
    net.reading.raise_if_any()
    loads = pd.DataFrame(rows, columns=["load_point", "bus", "customers", "average_load_kw"])
    customers = data.by_id(loads.load_point, "customers").fillna(loads.customers).astype(float)
    account.dropped(
        Text("{} [load is|loads are] out of service.", "{} [carga está|cargas estão] fora de serviço."), idle
    )
    account.assumed(
        Text(
            "{} [load has|loads have] no number of customers, in the file or in your table, and [counts as one|count "
            "as one each].",
            "{} [carga não tem|cargas não têm] número de clientes, no arquivo nem na sua tabela, e [conta como "
            "um|contam como um cada].",
        ),
        loads.load_point[customers.isna()],
    )
    account.repaired(
        Text(
            "{} negative [load counts|loads count] as 0 kW.",
            "{} [carga negativa conta|cargas negativas contam] como 0 kW.",
        ),
        loads.load_point[loads.average_load_kw < 0],
    )
    account.assumed(
        Text(
            "A load's p_mw times its scaling is taken as its average. Ratings are not used: a tie carries any load.",
            "O p_mw de cada carga vezes o scaling é tomado como sua média. Capacidades não são usadas: uma "
            "interligação suporta qualquer carga.",
        )
    )
    kw = loads.average_load_kw.astype(float).clip(lower=0).round(9)
    return loads.assign(customers=customers.fillna(1).round().astype(int), average_load_kw=kw), [
        *loads.load_point,
        *idle,
    ]


def _coordinates(net: _Net) -> pd.DataFrame:
    """From the column geo, or from the table that older versions have."""
    found = {}
    for name, row in [*net.table("bus_geodata").items(), *net.buses.items()]:
        with suppress(KeyError, TypeError, ValueError):
            geo = json.loads(row["geo"]) if isinstance(row.get("geo"), str) else row.get("geo")
            x, y = geo["coordinates"][:2] if geo else (row["x"], row["y"])
            found[name] = float(x), float(y)
    points = pd.DataFrame(list(found.values()), list(found), ["x", "y"], float).dropna()
    # The format does not say. A drawing's units start near 0, and no feeder spans degrees.
    spread, size = points.max() - points.min(), points.abs().max()
    on_earth = (size <= (180, 90)).all() and (spread < 2).all() and size.max() > 3
    return points.set_axis(["longitude", "latitude"], axis=1) if on_earth else points


def _note_traps(net: _Net, elements: pd.DataFrame, account: Account) -> None:
    lines = elements[elements.kind == "line"]
    if len(lines) > 2 and (lines.length_km == 1).all():
        account.implausible(
            Text(
                "Every line is 1 km long, as in a case converted from MATPOWER, so rates per km mean nothing. Give "
                "each line its failure_rate_per_yr.",
                "Toda linha tem 1 km, como em caso convertido do MATPOWER, então taxas por km nada significam. Dê a "
                "cada linha seu failure_rate_per_yr.",
            )
        )
    unused = [
        n for table in _UNUSED for n, row in net.table(table).items() if _in_service(row) and not row.get("slack")
    ]
    account.dropped(
        Text(
            "{} [generator, store, equivalent or DC element is|generators, stores, equivalents and DC elements are] "
            "left out: only an external grid supplies, and it has no limit. A bulk system needs a composite study.",
            "{} [gerador, armazenador, equivalente ou elemento CC fica|geradores, armazenadores, equivalentes e "
            "elementos CC ficam] de fora: só a rede externa supre, e sem limite. Um sistema de grande porte pede um "
            "estudo composto.",
        ),
        unused,
    )
    account.assumed(
        Text(
            "{} [impedance never fails|impedances never fail] unless your table gives [it|them] a rate, though a "
            "converted transformer may be one.",
            "{} [impedância só falha|impedâncias só falham] se sua tabela [lhe|lhes] der taxa, embora um transformador "
            "convertido possa ser uma.",
        ),
        elements.element_id[elements.element_id.str.startswith(("impedance.", "tcsc."))],
    )


def read_pandapower(files: Sequence[Path], failure_data: Path | None, options: Pandapower) -> Imported:
    """Raises `InputError` for what cannot be imported. Writes nothing."""
    account, reading = Account(), Reading()
    data, net = read_failure_data(failure_data, reading), _Net(files[0], reading)
    (elements, open_points), (loads, load_ids) = _elements(net, account), _loads(net, data, account)
    known = [name for table in (*_BRANCHES, "switch") for name in net.table(table)]
    check_names(data, {*known, *elements.element_id, *load_ids}, {*elements.component_type})
    for column in (PER_KM, RATE, REPAIR, SWITCHING):  # a row about a line holds for each of its circuits
        given = data.by_id(elements.get("whole", elements.element_id), column)
        elements[column] = given.fillna(elements[column]).astype(float)
    kind = data.by_id(elements.element_id, "kind")
    retyped = kind.notna() & elements.kind.isin(DEVICES)
    elements = elements.assign(**{name: elements[name].mask(retyped, kind) for name in ("kind", "component_type")})
    _note_traps(net, elements, account)
    connected = connect(elements, account, radial=False)
    if connected.loops:
        note = Text(
            "There [is|are] {} closed [loop|loops], parallel circuits included, so the study is meshed.",
            "Há {} [malha fechada|malhas fechadas], contando circuitos paralelos, então o estudo é malhado.",
        )
        account.assumed(note.format(connected.loops))
    points, lost = live_loads(loads, connected, account)
    name = net.content.get("name")
    title = Text("pandapower network {}", "Rede pandapower {}").format(
        name if name and isinstance(name, str) else files[0].stem
    )
    keys = {"meshed": True} if connected.loops else {}
    draft = Draft(title, net.file, connected, points, _coordinates(net), lost, open_points, keys)
    return finish(draft, data, account, reading, allow_high_rates=options.allow_high_rates)
