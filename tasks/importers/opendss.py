"""An OpenDSS circuit as a network: the zones of its meters, with their devices, open points and loads."""

import json
import os
import re
import subprocess
import sys
import tempfile
from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from gridrisk.tasks.extras import check_installed
from gridrisk.tasks.importers.account import Account
from gridrisk.tasks.importers.connections import connect, elements_of, unique_names
from gridrisk.tasks.importers.dss_branches import Branch, bus_name, lengths_and_rates, read_branches, walk
from gridrisk.tasks.importers.failure_data import RATE, REPAIR, check_names, read_failure_data
from gridrisk.tasks.importers.feeders import Draft, finish, live_loads
from gridrisk.tasks.importers.options import OpenDss
from gridrisk.tasks.importers.output import Imported
from gridrisk.tasks.problems import InputError, Problem, listing
from gridrisk.tasks.reading.files import Reading
from gridrisk.tasks.text import Text

MOST_SECONDS = 600
Circuit = dict[str, Any]
_PROTECTION = {"relay": "breaker", "recloser": "recloser", "fuse": "fuse"}
_HALF = re.compile(r"[-_]m?[12]$")  # how the BDGD converters name a consumer's two loads


def _described(files: Sequence[Path]) -> Circuit:
    """In a process of its own, which starts in an empty folder."""
    check_installed("dss", "opendss", "Reading an OpenDSS circuit")
    master, arguments = str(files[0]), [str(file.absolute()) for file in files]
    command = [sys.executable, "-B", "-m", "gridrisk.tasks.importers.dss_engine", *arguments]
    environment = {name: value for name, value in os.environ.items() if not name.startswith("DSS_")}
    environment["PYTHONPATH"] = os.pathsep.join(str(Path(entry).absolute()) for entry in sys.path)
    with tempfile.TemporaryDirectory(prefix="gridrisk-") as scratch:
        options: dict[str, Any] = {"cwd": scratch, "env": environment, "stdin": subprocess.DEVNULL}
        try:
            done = subprocess.run(command, capture_output=True, timeout=MOST_SECONDS, check=False, **options)
        except subprocess.TimeoutExpired:
            raise InputError(Problem(f"the circuit did not compile in {MOST_SECONDS} s", master)) from None
    if done.returncode:
        last = done.stderr.decode(errors="replace").strip().rpartition("\n")[2][:300]
        raise InputError(Problem(f"the OpenDSS engine stopped on this circuit: {last or done.returncode}", master))
    return json.loads(done.stdout)


def compile_circuit(files: Sequence[Path]) -> Circuit:
    if "problems" in (circuit := _described(files)):
        here = f"{Path.cwd()}{os.sep}"
        # A script has lines where a table has rows.
        places = (p["file"].removeprefix(here) + f", line {p['row']}" * bool(p["row"]) for p in circuit["problems"])
        raise InputError(*(Problem(p["cause"], place) for p, place in zip(circuit["problems"], places, strict=True)))
    return circuit


def _note_script(circuit: Circuit, account: Account) -> None:
    left_out = Text(
        "Only what defines the network was run. Left out: {}.", "Só foi executado o que define a rede. Omitidos: {}."
    )
    if circuit["skipped"]:
        account.dropped(left_out.format(listing(circuit["skipped"], 20)))
    account.implausible(
        Text(
            "{} [command that alters|commands that alter] the network or its loads [was|were] not run; save the "
            "altered circuit and import that.",
            "{} [comando que altera|comandos que alteram] a rede ou as cargas não [foi executado|foram executados]; "
            "salve o circuito alterado e importe-o.",
        ),
        circuit["reshaping"],
    )
    account.dropped(
        Text(
            "{} [generator or store is|generators and stores are] left out: [it keeps|they keep] no one supplied.",
            "{} [gerador ou armazenador fica|geradores e armazenadores ficam] de fora: não [mantém|mantêm] ninguém "
            "suprido.",
        ),
        [name for name in circuit["others"] if name.startswith(("generator.", "pvsystem.", "storage."))],
    )
    account.dropped(
        Text(
            "{} [file|files] of coordinates [was|were] not found.",
            "{} [arquivo|arquivos] de coordenadas não [foi achado|foram achados].",
        ),
        circuit["unplaced"],
    )
    account.repaired(
        Text(
            "{} [path|paths] of another computer [was|were] found beside the script instead.",
            "{} [caminho|caminhos] de outro computador [foi achado|foram achados] ao lado do script.",
        ),
        circuit["relocated"],
    )
    account.dropped(
        Text(
            "{} line [code carries|codes carry] failure data, which OpenDSS does not pass on to [its|their] lines, and "
            "nor does this import. Give them in --failure-data, with the code as component_type.",
            "{} [código de linha traz|códigos de linha trazem] dados de falha, que o OpenDSS não repassa às linhas, "
            "nem esta importação. Informe-os em --failure-data, com o código como component_type.",
        ),
        circuit["coded"],
    )


def _devices(circuit: Circuit) -> dict[str, list[tuple[str, str, int]]]:
    """By the element that they open: each protective device's name, kind and terminal."""
    devices = defaultdict(list)
    for control in circuit["controls"]:
        if kind := _PROTECTION.get(control["name"].partition(".")[0]):
            devices[control["switchedobj"]].append((control["name"], kind, int(control["switchedterm"])))
    return devices


def _rows(
    branches: list[Branch], banks: dict[str, list[Branch]], devices: dict[str, list[tuple[str, str, int]]], meshed: bool
) -> list[dict[str, Any]]:
    """Each branch with the rest of its bank in series, and their devices on the side of the source, as in RelCalc."""
    rows = []
    for branch in branches:
        if branch.is_open:
            about = {"element_id": branch.name, "kind": "tie", "component_type": "tie"}
            rows.append(about | {"from_bus": branch.start, "to_bus": branch.end})
            continue
        members = [branch, *banks.get(branch.name, [])]
        guards = [(own, *device) for own in members for device in devices.get(own.name, []) if own.principal]
        # On a loop power comes from both sides, so a device stays at the terminal that it names.
        far = [
            meshed and own.terminals[min(terminal, len(own.terminals)) - 1] == own.end for own, *_, terminal in guards
        ]
        parts = [{"element_id": name, "kind": kind, "component_type": kind} for _, name, kind, _ in guards]
        chain = [part for part, late in zip(parts, far, strict=True) if not late]
        chain += [*(own.row for own in members), *(part for part, late in zip(parts, far, strict=True) if late)]
        buses = [branch.start, *(f"{branch.name}:{k}" for k in range(1, len(chain))), branch.end]
        rows += [part | {"from_bus": buses[k], "to_bus": buses[k + 1]} for k, part in enumerate(chain)]
    return rows


def _zones(
    circuit: Circuit, order: list[Branch], banks: dict[str, list[Branch]], account: Account
) -> list[dict[str, Any]]:
    """A source for each meter that is below no other. Cuts its branch loose from what lies above."""
    meters, sources, inside, nested = {own["element"]: own for own in circuit["meters"]}, [], set(), []
    for branch in order:
        meter = next((meters[own.name] for own in (branch, *banks.get(branch.name, [])) if own.name in meters), None)
        if meter and branch.start in inside:
            nested.append(meter["name"])
        elif meter:
            rate, hours = float(meter["int_rate"]), float(meter["int_duration"])
            branch.start = f"{branch.start}@{meter['name']}"
            source = {"element_id": meter["name"], "feeder": meter["name"].partition(".")[2], "to_bus": branch.start}
            sources.append(source | ({RATE: rate, REPAIR: hours or np.nan} if rate > 0 else {}))
        if meter or branch.start in inside:
            inside |= {branch.start, branch.end}
    account.assumed(
        Text(
            "{} [meter lies|meters lie] below another. [Its|Their] customers feel the faults above them, which RelCalc "
            "leaves out.",
            "{} [medidor fica|medidores ficam] abaixo de outro. Seus clientes sentem as faltas a montante, que o "
            "RelCalc omite.",
        ),
        nested,
    )
    return sources


def _loads(circuit: Circuit, halves: bool, account: Account) -> pd.DataFrame:
    given = pd.DataFrame(circuit["loads"], columns=["name", "buses", "numcust", "kw", "relweight"])
    kw = given.kw.astype(float)
    loads = pd.DataFrame({"load_point": given.name.astype(object), "bus": [bus_name(own[0]) for own in given.buses]})
    loads = loads.assign(customers=given.numcust.astype(int).clip(lower=0), average_load_kw=kw.clip(lower=0))
    whole = loads.load_point.map(lambda name: _HALF.sub("", name))
    paired = (whole != loads.load_point) & (loads.groupby([whole, loads.bus]).bus.transform("size") == 2)
    if halves:
        merged = loads.assign(load_point=whole.where(paired, loads.load_point)).groupby(
            ["load_point", "bus"], sort=False
        )
        loads = merged.agg({"customers": "max", "average_load_kw": "sum"}).reset_index()
        note = Text(
            "{} loads were joined in pairs, as one customer.", "{} cargas foram unidas aos pares, como um cliente."
        )
        account.repaired(note, given.name[paired])
    elif paired.sum() > len(loads) / 2:
        note = Text(
            "{} loads come in pairs on one bus, as the BDGD converters write each consumer. They count as two "
            "customers; --half-loads counts one. For a Brazilian feeder, import the BDGD itself.",
            "{} cargas vêm aos pares na mesma barra, como os conversores da BDGD escrevem cada consumidor. Contam como "
            "dois clientes; --half-loads conta um. Para um alimentador brasileiro, importe a própria BDGD.",
        )
        account.implausible(note, given.name[paired])
    if (loads.customers == 1).all():
        account.assumed(
            Text(
                "No load gives NumCust, so each counts as one customer, whatever its size.",
                "Nenhuma carga informa NumCust, então cada uma conta como um cliente, qualquer que seja seu porte.",
            )
        )
    account.assumed(
        Text(
            "A load's kW is taken as its average. If it is a peak, energy not supplied is overstated.",
            "O kW de cada carga é tomado como sua média. Se for um pico, a energia não suprida fica superestimada.",
        )
    )
    account.dropped(
        Text("The RelWeight of {} [load|loads] is not used.", "O RelWeight de {} [carga|cargas] não é usado."),
        given.name[given.relweight.astype(float) != 1],
    )
    account.repaired(
        Text(
            "{} negative [load counts|loads count] as 0 kW.",
            "{} [carga negativa conta|cargas negativas contam] como 0 kW.",
        ),
        given.name[kw < 0],
    )
    return loads.assign(load_point=unique_names(loads.load_point))


def _above_meters(
    branches: list[Branch], order: list[Branch], sources: list[dict[str, Any]], loads: pd.DataFrame, account: Account
) -> tuple[list[Branch], pd.DataFrame]:
    """Drop what a source reaches outside the meters' zones. A tie to there leads to a supply that is always live."""
    inside = {source["to_bus"] for source in sources}
    for branch in order:
        inside |= {branch.end} if branch.start in inside else set()
    outside = {bus for branch in order for bus in (branch.start, branch.end)} - inside
    above = [own for own in branches if own.start in outside and not (own.is_open and own.end in inside)]
    account.dropped(
        Text(
            "{} [element lies|elements lie] outside the meters' zones, as in RelCalc; --whole-circuit keeps [it|them].",
            "{} [elemento fica|elementos ficam] fora das zonas dos medidores, como no RelCalc; --whole-circuit [o|os] "
            "mantém.",
        ),
        [branch.name for branch in above],
    )
    stranded = loads.bus.isin(outside | {bus.partition("@energymeter")[0] for bus in inside} - inside)
    note = Text(
        "{} [load|loads], with {} [customer|customers], [0:lies|lie] outside the meters' zones; --whole-circuit keeps "
        "[0:it|them].",
        "{} [carga|cargas], com {} [cliente|clientes], [0:fica|ficam] fora das zonas dos medidores; --whole-circuit "
        "[0:a|as] mantém.",
    )
    account.dropped(note.format("{}", float(loads.customers[stranded].sum())), loads.load_point[stranded])
    dropped = set(map(id, above))
    kept = [branch for branch in branches if id(branch) not in dropped]
    for tie in (branch for branch in kept if branch.is_open):
        tie.start, tie.end = ("" if bus in outside else bus for bus in (tie.start, tie.end))
    return kept, loads[~stranded]


def read_opendss(files: Sequence[Path], failure_data: Path | None, options: OpenDss) -> Imported:
    """Raises `InputError` for what cannot be imported. Writes nothing."""
    account, reading, master = Account(), Reading(), str(files[0])
    data = read_failure_data(failure_data, reading)
    data.assume("line", failure_rate_per_km_yr=0.02, repair_time_h=3)
    data.assume("transformer", failure_rate_per_yr=0)
    circuit = compile_circuit(files)
    reading.hashes |= circuit["hashes"]
    _note_script(circuit, account)
    branches, loads = read_branches(circuit, account), _loads(circuit, options.half_loads, account)
    feeds = {bus_name(own["buses"][0]): own for own in circuit["sources"]}
    order, banks, meshed = walk(branches, {bus: float(own["basekv"]) for bus, own in feeds.items()}, account)
    lengths_and_rates(branches, circuit["code_units"], options.length_unit, master, account)
    banked = {id(own) for members in banks.values() for own in members}
    branches, customers = [own for own in branches if id(own) not in banked], float(loads.customers.sum())

    if sources := [] if options.whole_circuit else _zones(circuit, order, banks, account):
        branches, loads = _above_meters(branches, order, sources, loads, account)
    else:
        names = [circuit["name"] if own["name"] == "vsource.source" else own["name"] for own in feeds.values()]
        sources = [
            {"element_id": own["name"], "to_bus": bus, "feeder": name}
            for (bus, own), name in zip(feeds.items(), names, strict=True)
        ]
    rows = [source | {"kind": "source", "component_type": "source"} for source in sources]
    elements = elements_of(rows + _rows(branches, banks, _devices(circuit), meshed))
    elements["element_id"] = unique_names(elements.element_id)
    check_names(data, {*elements.element_id, *loads.load_point}, {*elements.component_type})
    given = data.by_id(elements.element_id, "kind")
    elements["kind"] = elements.kind.mask(given.notna() & (elements.kind == "switch"), given)
    connected = connect(elements, account, radial=False)
    points, _ = live_loads(loads, connected, account)
    lost = customers - points.customers.sum()
    points = points.assign(customers=data.by_id(points.load_point, "customers").fillna(points.customers).astype(int))

    live = connected.elements
    account.total(
        "mv_km", Text("Lines above 1 kV (km)", "Linhas acima de 1 kV (km)"), _above_1_kv(branches, banks, live)
    )
    axes = ["longitude", "latitude"] if circuit["in_degrees"] else ["x", "y"]
    coordinates = pd.DataFrame(list(circuit["coordinates"].values()), list(circuit["coordinates"]), axes, float)
    coordinates = coordinates[(coordinates != 0).any(axis=1)]  # the origin stands for no position
    title = Text("OpenDSS circuit {}", "Circuito OpenDSS {}").format(circuit["name"])
    keys = {"meshed": True} if connected.loops else {}
    draft = Draft(title, master, connected, points, coordinates, lost, sum(own.is_open for own in branches), keys)
    return finish(draft, data, account, reading, allow_high_rates=options.allow_high_rates)


def _above_1_kv(branches: list[Branch], banks: dict[str, list[Branch]], live: pd.DataFrame) -> float:
    names = [own.name for branch in branches for own in (branch, *banks.get(branch.name, [])) if branch.kv > 1]
    return round(live.length_km[live.element_id.isin(names) & (live.kind == "line")].sum(), 9)
