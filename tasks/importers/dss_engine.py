"""The process in which the OpenDSS engine builds a circuit. It takes the files as arguments and prints JSON.

A script is a program: it can run a shell, load a library, and write files. So the engine is given none of its text,
only statements that define the network, written afresh with the properties that can do no such thing. Behind that,
the engine's shell, editor and change of folder are off, and where the system allows, no file can grow.
"""

import json
import os
import re
import sys
from collections import Counter
from contextlib import suppress
from dataclasses import asdict
from pathlib import Path
from typing import Any

from gridrisk.tasks.importers.dss_script import QUOTES, Parameter, Script, Statement, bare, completed
from gridrisk.tasks.problems import InputError, Problem, quoted, suggestion

# Marks a line's faultrate as OpenDSS's default of 0.1, and is copied by like= as that would be.
UNSET_RATE = 0.1000000123
_SERIES = ("line", "transformer", "autotrans", "reactor", "capacitor")
_CONTROLS = ("relay", "recloser", "fuse", "swtcontrol")
_DEFINED = {*_SERIES, *_CONTROLS, "vsource", "load", "energymeter", "regcontrol", "linecode", "xfmrcode"}
_DEFINED |= {"linegeometry", "linespacing", "wiredata", "cndata", "tsdata"}
# Others refer to these by name, so they exist, but empty. No other class is made.
_NAMED = {"loadshape", "growthshape", "spectrum", "tcc_curve"}
_BARRED = {("energymeter", "action"), ("relay", "debugtrace"), ("regcontrol", "debugtrace")}
_FROM_FILE = re.compile(r"=")  # in a value, as in (file=a.csv)
_ACTIONS = {"open": ("term", "cond"), "close": ("term", "cond"), "enable": (), "disable": ()}
_RESHAPING = ("reduce", "remove", "makeposseq", "rephase", "reconductor", "allocateloads", "obfuscate")


def _written(value: str) -> str:
    """A value in quotes that it cannot break out of."""
    text = bare(value)
    opener, closer = next((pair for pair in QUOTES.items() if pair[1] not in text), ("[", "]"))
    plain = re.fullmatch(r"[\w.+\-:#$%&*]+", text) and text == value
    return text if plain else f"{opener}{text.replace(closer, '')}{closer}"


class Circuit:
    def __init__(self) -> None:
        from dss import DSS, DSSException

        DSS.AllowDOScmd = DSS.AllowEditor = DSS.AllowChangeDir = DSS.AllowForms = False
        DSS.ClearAll()
        self.engine, self.failure = DSS, DSSException
        commands = [DSS.Executive.Command(k + 1).lower() for k in range(DSS.Executive.NumCommands)]
        self.script, self.classes = Script(commands), [name.lower() for name in DSS.Classes]
        self.properties: dict[str, list[str]] = {}
        self.active = ("", "")  # the class and name of what ~ continues
        self.skipped: Counter[str] = Counter()
        self.states: list[tuple[str, str, str, bool]] = []  # a control's class, the command, its name, whether open
        self.no_switches: list[str] = []
        self.others: dict[str, None] = {}  # the objects not made
        self.coordinates: dict[str, tuple[float, float]] = {}
        self.in_degrees, self.unplaced, self.coded = False, list[str](), set[str]()

    def send(self, statement: Statement, command: str) -> None:
        try:
            self.engine.Text.Command = command
        except self.failure as error:
            cause = " ".join(str(error.args[-1]).split())[:300]
            raise statement.error(f"the circuit does not compile: {cause}") from None

    def _target(self, statement: Statement) -> tuple[str, str, list[Parameter]]:
        if not statement.parameters:
            raise statement.error(f"{statement.command} needs an object, as in Line.name")
        kind, dot, name = bare(statement.parameters[0][1]).partition(".")
        kind, name = (kind.lower(), name) if dot else (self.active[0], kind)
        if kind not in (*self.classes, "circuit"):
            hint = suggestion(kind, self.classes)
            raise statement.error(f"the circuit does not compile: unknown class {quoted(kind)}{hint}")
        return kind, name, statement.parameters[1:]

    def _assignments(self, statement: Statement, kind: str, name: str, given: list[Parameter]) -> str:
        """Every property by its full name, so that none can be reached by position or by its first letters."""
        known, place, parts = self.properties[kind], -1, []
        for key, value in given:
            found = completed(key, known) if key else known[place + 1] if place + 1 < len(known) else None
            if found is None:
                cause = f"{kind}.{name} has no property {quoted(key or value)}{suggestion(key, known)}"
                raise statement.error(f"the circuit does not compile: {cause}")
            place = known.index(found)
            if kind in _CONTROLS and found in ("action", "state", "normal"):
                # Kept from the engine, where opening a fuse corrupts memory and a switch waits for a solution.
                words = re.findall(r"[a-z]+", value.lower())
                self.states.append((kind, statement.command, name, bool(words) and all(w[0] in "ot" for w in words)))
            elif (kind, found) in _BARRED or _FROM_FILE.search(value):
                self.skipped[f"{kind}.{found}"] += 1
            elif value:
                parts.append(f"{found}={_written(value)}")
            if found == "switch" and bare(value)[:1].lower() not in "yt":
                self.no_switches.append(f"line.{name.lower()}")
            if kind == "linecode" and found in ("faultrate", "pctperm", "repair"):
                self.coded.add(name.lower())
        return " ".join(parts)

    def _define(self, statement: Statement) -> None:
        command = statement.command
        kind, name, given = (
            (*self.active, statement.parameters) if command in ("more", "m", "~") else self._target(statement)
        )
        target = _written(f'"{kind}.{name}"')
        if kind == "circuit" and command == "new":
            self.send(statement, f"new {target}")
        kind, name = self.active = ("vsource", "source") if kind == "circuit" else (kind, name)
        if command == "new" and (kind, name) != ("vsource", "source"):
            if kind in _DEFINED | _NAMED:
                self._create(statement, kind, target, given)
                return
            self.others[f"{kind}.{name.lower()}"] = None
        if kind in _DEFINED and given and (kind in self.properties or command != "batchedit"):
            verb, target = "batchedit" if command == "batchedit" else "edit", _written(f'"{kind}.{name}"')
            if verb == "edit":
                self._select(statement, kind, name)
            self.send(statement, f"{verb} {target} {self._assignments(statement, kind, name, given)}")

    def _create(self, statement: Statement, kind: str, target: str, given: list[Parameter]) -> None:
        if kind not in self.properties:
            self.properties[kind] = _property_names(self.engine, kind)
        if kind in _NAMED:
            with suppress(self.failure):  # it may be one of the engine's own
                self.engine.Text.Command = f"new {target}"
            return
        marked = f"faultrate={UNSET_RATE} " * (kind == "line")
        self.send(statement, f"new {target} {marked}{self._assignments(statement, kind, self.active[1], given)}")

    def _select(self, statement: Statement, kind: str, name: str) -> None:
        """The engine lets an edit of nothing pass in silence, and with it a misspelt name."""
        if kind not in self.properties:
            self.properties[kind] = _property_names(self.engine, kind)
        try:
            self.engine.SetActiveClass(kind)
            self.engine.ActiveClass.Name = name
            found = self.engine.ActiveClass.Name.lower() == name.lower()
        except self.failure:
            found = False
        if not found:
            raise statement.error(f"the circuit does not compile: there is no {kind}.{name}")

    def _act(self, statement: Statement) -> None:
        kind, name, given = self._target(statement)
        if kind in _DEFINED:
            if name != "*":
                self._select(statement, kind, name)
            numbers = [
                value for _, value in given[: len(_ACTIONS[statement.command])] if re.fullmatch(r"\d{1,3}", value)
            ]
            terminal = numbers or ["1"] * bool(_ACTIONS[statement.command])
            self.send(statement, " ".join([statement.command, _written(f'"{kind}.{name}"'), *terminal]))

    def _place(self, statement: Statement) -> None:
        """Coordinates only draw the map, so a file of them that is missing stops nothing."""
        if statement.command == "setbusxy":
            rows = [[bare(value) for _, value in statement.parameters]]
        else:
            try:
                rows = [re.split(r"[\s,;]+", line.strip()) for line in self.script.lines(self.script.locate(statement))]
            except InputError:
                self.unplaced += [bare(value) for _, value in statement.parameters[:1]]
                return
        self.in_degrees = statement.command == "latlongcoords"
        for row in rows:
            with suppress(ValueError, IndexError):
                x, y = float(row[1]), float(row[2])
                self.coordinates[bare(row[0]).lower()] = (y, x) if self.in_degrees else (x, y)

    def run(self, statement: Statement) -> None:
        command = statement.command
        if command in ("new", "edit", "batchedit", "more", "m", "~"):
            self._define(statement)
        elif command == "select":
            self.active = self._target(statement)[:2]
        elif command in _ACTIONS:
            self._act(statement)
        elif command in ("buscoords", "latlongcoords", "setbusxy"):
            self._place(statement)
        elif command in ("clear", "clearall"):
            self.send(statement, "clear")
            self.others.clear()
            self.states.clear()
            self.coordinates.clear()
        elif command == "set":
            if any(name[:6] == "allowd" and bare(v)[:1].lower() in "yt" for name, v in statement.parameters):
                self.send(statement, "set allowduplicates=yes")
        else:
            self.skipped[command] += 1

    def each(self, kind: str) -> Any:
        """Makes each object of a class the active one, the disabled too, and gives its name."""
        self.engine.SetActiveClass(kind)
        more = self.engine.ActiveClass.First
        while more:
            yield f"{kind}.{self.engine.ActiveClass.Name.lower()}"
            more = self.engine.ActiveClass.Next

    def _value(self, name: str) -> str:
        return self.engine.ActiveCircuit.ActiveDSSElement.Properties[name].Val.strip().lower()

    def _opened(self, controls: list[dict[str, Any]]) -> list[dict[str, Any]]:
        """The controls, each with the last state that it was given."""
        is_open = {own["name"]: False for own in controls}
        for kind, command, name, state in self.states:
            if command == "batchedit":
                with suppress(re.error):
                    chosen = re.compile(rf"{kind}\..*?(?:{name})", re.IGNORECASE)
                    is_open |= {own: state for own in is_open if chosen.match(own)}
            else:
                is_open[f"{kind}.{name.lower()}"] = state
        return [own | {"open": is_open[own["name"]]} for own in controls]

    def _branch(self, kind: str, name: str) -> dict[str, Any]:
        circuit = self.engine.ActiveCircuit
        element, data = circuit.ActiveCktElement, circuit.PDElements
        phases, buses = element.NumPhases, [bus.lower() for bus in element.BusNames]
        opened = [
            element.IsOpen(terminal, 0) and all(element.IsOpen(terminal, k + 1) for k in range(phases))
            for terminal in range(1, len(buses) + 1)
        ]
        found = {"name": name, "buses": buses, "phases": phases, "enabled": element.Enabled, "open": opened}
        found |= {"faultrate": data.FaultRate, "pctperm": data.pctPermanent, "repair": data.RepairTime}
        if kind == "line":
            found |= {"length": float(self._value("length")), "switch": self._value("switch")[:1] in "yt"}
            found |= {key: self._value(key) for key in ("units", "linecode")}
        elif kind in ("transformer", "autotrans"):
            found["kv"] = [float(kv) for kv in re.findall(r"[-+.\deE]+", self._value("kvs"))]
        return found

    def described(self) -> dict[str, Any]:
        circuit, value = self.engine.ActiveCircuit, self._value
        element = circuit.ActiveCktElement

        def listed(kind: str, *keys: str) -> list[dict[str, Any]]:
            return [
                {"name": name, "buses": element.BusNames} | {key: value(key) for key in keys}
                for name in self.each(kind)
                if element.Enabled
            ]

        return {
            "name": circuit.Name,
            "branches": [self._branch(kind, name) for kind in _SERIES for name in self.each(kind)],
            "controls": self._opened(
                [own for kind in _CONTROLS for own in listed(kind, "switchedobj", "switchedterm")]
            ),
            "sources": listed("vsource", "basekv"),
            "meters": listed("energymeter", "element", "int_rate", "int_duration"),
            "loads": listed("load", "numcust", "kw", "relweight"),
            "regulators": [own["transformer"] for own in listed("regcontrol", "transformer")],
            "code_units": {name.partition(".")[2]: value("units") for name in self.each("linecode")},
            "no_switches": self.no_switches,
            "coded": sorted(self.coded),
            "commented": self.script.commented,
            "coordinates": self.coordinates,
            "in_degrees": self.in_degrees,
            "unplaced": self.unplaced,
            "relocated": self.script.relocated,
            "skipped": [name for name in self.skipped if name not in _RESHAPING],
            "reshaping": [name for name in self.skipped if name in _RESHAPING],
            "others": list(self.others),
            "hashes": self.script.reading.hashes,
        }


def _property_names(engine: Any, kind: str) -> list[str]:
    """In the order of their positions, from an object in an engine of its own."""
    other = engine.NewContext()
    other.AllowDOScmd = other.AllowEditor = other.AllowChangeDir = False
    other.Text.Command = "new circuit.names"
    with suppress(Exception):  # a control wants something to control, but is made all the same
        other.Text.Command = f"new {kind}.names"
    other.SetActiveClass(kind)
    _ = other.ActiveClass.First
    return [name.lower() for name in other.ActiveCircuit.ActiveDSSElement.AllPropertyNames]


def build(files: list[str]) -> dict[str, Any]:
    circuit = Circuit()
    try:
        for file in files:
            for statement in circuit.script.statements(Path(file)):
                circuit.run(statement)
        if not circuit.engine.NumCircuits:
            raise InputError(
                Problem("defines no circuit; name the master file, which has New Circuit, first", files[0])
            )
        return circuit.described()
    except InputError as error:
        return {"problems": [asdict(problem) for problem in error.problems]}


def main() -> None:
    answer = os.fdopen(os.dup(1), "w", encoding="ascii")
    os.dup2(2, 1)  # the engine prints too
    with suppress(ImportError):
        import resource

        resource.setrlimit(resource.RLIMIT_FSIZE, (0, 0))
        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
    json.dump(build(sys.argv[1:]), answer)
    answer.flush()
    os._exit(0)  # freeing a large circuit takes as long as building it


if __name__ == "__main__":
    main()
