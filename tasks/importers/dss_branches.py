"""The series elements of an OpenDSS circuit: which are open, which way they run, how long they are, how they fail."""

import math
from collections import Counter, defaultdict, deque
from dataclasses import dataclass, field
from typing import Any

from gridrisk.tasks.importers.account import Account
from gridrisk.tasks.importers.dss_engine import UNSET_RATE
from gridrisk.tasks.importers.dss_script import bare
from gridrisk.tasks.importers.failure_data import RATE, REPAIR
from gridrisk.tasks.problems import InputError, Problem, listing
from gridrisk.tasks.text import Text

KM_PER = {"mi": 1.609344, "kft": 0.3048, "km": 1, "m": 1e-3, "ft": 3.048e-4, "in": 2.54e-5, "cm": 1e-5, "mm": 1e-6}
# OpenDSS's own: faults a year for each unit of length, the percentage that is permanent, and hours of repair.
DEFAULT_RATE, DEFAULT_PERMANENT, DEFAULT_REPAIR = 0.1, 20, 3
CONNECTOR = 0.01  # a line without a unit that is no longer than this is short in any unit


def bus_name(terminal: str) -> str:
    return terminal.partition(".")[0].lower()


@dataclass
class Branch:
    """From the first terminal to another. A transformer with windings on three buses makes two."""

    name: str
    start: str
    end: str
    given: dict[str, Any]  # as the engine describes it
    is_open: bool = False
    principal: bool = True  # the one that carries the element's faults and devices
    kv: float = math.nan  # at `end`
    row: dict[str, Any] = field(default_factory=dict)

    @property
    def terminals(self) -> list[str]:
        return [bus_name(terminal) for terminal in self.given["buses"]]

    def nodes(self, bus: str) -> list[tuple[str, int]]:
        """Its phases at one of its buses."""
        listed = self.given["buses"][self.terminals.index(bus)].split(".")[1:]
        numbers = [int(node) for node in listed if node.isdecimal()]
        return [(bus, numbers[k] if k < len(numbers) else k + 1) for k in range(self.given["phases"])]


def _commented_ties(circuit: dict[str, Any], branches: list[Branch], account: Account) -> list[Branch]:
    """One converter writes an open switch as a comment. Other commented lines are only named."""
    names, joined = {own.name for own in branches}, {frozenset((own.start, own.end)) for own in branches}
    buses, ties, others = frozenset[str]().union(*joined), [], []
    for (_, target), *given in circuit["commented"]:
        name, values = bare(target).lower(), {key: bare(value).lower() for key, value in given}
        ends = [bus_name(values.get(key, "")) for key in ("bus1", "bus2")]
        if name in names or frozenset(ends) in joined or len(buses.intersection(ends)) < 2:
            continue
        names.add(name)
        if values.get("switch", "n")[:1] in "yt":
            ties.append(Branch(name, ends[0], ends[1], {"buses": ends}, is_open=True))
        else:
            others.append(name)
    account.repaired(
        Text(
            "{} [switch that is commented out joins|switches that are commented out join] two buses of the circuit, "
            "and [is taken as a tie|are taken as ties].",
            "{} [chave comentada une|chaves comentadas unem] duas barras do circuito, e [é tomada como "
            "interligação|são tomadas como interligações].",
        ),
        [tie.name for tie in ties],
    )
    account.dropped(
        Text(
            "{} [line that is commented out joins|lines that are commented out join] two buses of the circuit. If [it "
            "is a tie|they are ties], define and open [it|them].",
            "{} [linha comentada une|linhas comentadas unem] duas barras do circuito. Se [for interligação, defina-a e "
            "abra-a|forem interligações, defina-as e abra-as].",
        ),
        others,
    )
    return ties


def _dummy_ties(branches: list[Branch], loaded: set[str], account: Account) -> list[Branch]:
    """A line to 300_OPEN, where nothing else ends, stops at an open point beside bus 300."""
    ends, ties = Counter(bus for own in branches for bus in (own.start, own.end)), []
    for branch in (own for own in branches if not own.is_open):
        for bus in (branch.start, branch.end):
            real = bus.removesuffix("open").rstrip("_-")
            if bus.endswith("open") and ends[bus] == 1 and bus not in loaded and real in ends:
                ties.append(Branch(f"{branch.name}:open", bus, real, {"buses": [bus, real]}, is_open=True))
    account.repaired(
        Text(
            "{} [line ends|lines end] at a dummy bus named as open, and got a tie from there to the real one.",
            "{} [linha termina|linhas terminam] em barra fictícia de nome open, e [ganhou|ganharam] uma interligação "
            "dali à barra real.",
        ),
        [tie.name for tie in ties],
    )
    return ties


def read_branches(circuit: dict[str, Any], account: Account) -> list[Branch]:
    opened = {own["switchedobj"] for own in circuit["controls"] if own["open"]}
    switches = {own["switchedobj"] for own in circuit["controls"] if own["name"].startswith("swtcontrol.")}
    regulators = {name.rpartition("transformer.")[2] for name in circuit["regulators"]}
    branches, disabled = [], []
    for given in circuit["branches"]:
        name, terminals = given["name"], [bus_name(terminal) for terminal in given["buses"]]
        kind, _, own_name = name.partition(".")
        if not given["enabled"] and kind != "line":
            disabled += [name] * (len(set(terminals)) > 1)
            continue
        if kind == "line":
            role = ("switch", "switch") if given["switch"] or name in switches else ("line", given["linecode"] or kind)
        elif "kv" in given:
            role = "transformer", "regulator" if own_name in regulators else "transformer"
        else:
            role = "busbar", kind
        # Shunt units and neutral reactors have both ends on one bus, and make no branch.
        for number, end in enumerate(dict.fromkeys(bus for bus in terminals if bus != terminals[0])):
            far = all(is_open for bus, is_open in zip(terminals, given["open"], strict=True) if bus == end)
            is_open = given["open"][0] or far or name in opened or not given["enabled"]
            label = name + f":{end}" * bool(number)
            row = {"element_id": label, "kind": "busbar" if number else role[0], "component_type": role[1]}
            branches.append(Branch(label, terminals[0], end, given, is_open, not number, row=row))
    account.dropped(
        Text(
            "{} disabled [element other than a line is|elements other than lines are] left out.",
            "{} [elemento desativado|elementos desativados], fora linhas, [é omitido|são omitidos].",
        ),
        disabled,
    )
    branches += _dummy_ties(branches, {bus_name(load["buses"][0]) for load in circuit["loads"]}, account)
    account.assumed(
        Text(
            "{} [line has|lines have] switch=no, and [is|are] closed as in OpenDSS. One BDGD converter writes open "
            "switches so; if [this is one, open it|these are, open them].",
            "{} [linha tem|linhas têm] switch=no, e [está fechada|estão fechadas] como no OpenDSS. Um conversor da "
            "BDGD escreve assim as chaves abertas; se for o caso, [abra-a|abra-as].",
        ),
        sorted({own.name for own in branches if not own.is_open}.intersection(circuit["no_switches"])),
    )
    closed = {frozenset((own.start, own.end)) for own in branches if not own.is_open}
    idle = [own.name for own in branches if own.is_open and frozenset((own.start, own.end)) in closed]
    account.dropped(
        Text(
            "{} open [element lies|elements lie] beside a closed one.",
            "{} [elemento aberto fica|elementos abertos ficam] ao lado de um fechado.",
        ),
        idle,
    )
    branches = [own for own in branches if not (own.is_open and frozenset((own.start, own.end)) in closed)]
    branches += _commented_ties(circuit, branches, account)
    account.assumed(
        Text(
            "{} [element is|elements are] open or disabled. [It never fails, and as a tie it carries|They never fail, "
            "and as ties they carry] any load.",
            "{} [elemento está aberto ou desativado|elementos estão abertos ou desativados]. Nunca [falha|falham] e, "
            "como [interligação, suporta|interligações, suportam] qualquer carga.",
        ),
        [own.name for own in branches if own.is_open],
    )
    return branches


class _Phases:
    """Which conductors are joined, so that phases routed apart can be told from a loop."""

    def __init__(self) -> None:
        self.parent: dict[Any, Any] = {}

    def _root(self, node: Any) -> Any:
        while (above := self.parent.get(node, node)) != node:
            self.parent[node] = node = self.parent.get(above, above)
        return node

    def feed(self, bus: str) -> None:
        self.parent |= {(bus, phase): phase for phase in (1, 2, 3)}

    def join(self, branch: Branch) -> bool:
        """Whether every one of its phases closed a loop."""
        looped = []
        for near, far in zip(branch.nodes(branch.start), branch.nodes(branch.end), strict=True):
            a, b = self._root(near), self._root(far)
            looped.append(a == b)
            if a != b and near[1] and far[1] and not (isinstance(a, int) and isinstance(b, int)):
                self.parent[a if isinstance(b, int) else b] = b if isinstance(b, int) else a
        return all(looped)


def walk(
    branches: list[Branch], source_kv: dict[str, float], account: Account
) -> tuple[list[Branch], dict[str, list[Branch]], bool]:
    """Turn the closed branches away from the sources.

    Returns those reached, each after the one above it; by branch, the others of its bank; and whether there are loops.
    """
    at, phases, kv = defaultdict(list), _Phases(), dict(source_kv)
    for branch in (own for own in branches if not own.is_open):
        at[branch.start].append(branch)
        at[branch.end].append(branch)
    for bus in source_kv:
        phases.feed(bus)
    order, banks, between, apart, loops = [], defaultdict(list), dict[frozenset[str], Branch](), [], []
    pending, seen = deque(source_kv), set()
    while pending:
        bus = pending.popleft()
        for branch in (own for own in at[bus] if id(own) not in seen):
            seen.add(id(branch))
            branch.start, branch.end = bus, branch.end if branch.start == bus else branch.start
            branch.kv = branch.given["kv"][branch.terminals.index(branch.end)] if "kv" in branch.given else kv[bus]
            looped, twin = phases.join(branch), between.setdefault(frozenset((bus, branch.end)), branch)
            if branch.end not in kv:
                kv[branch.end] = branch.kv
                pending.append(branch.end)
            elif looped:
                loops.append(branch.name)
            elif twin is not branch:
                banks[twin.name].append(branch)
                continue
            else:
                apart.append(branch.name)
                branch.end = f"{branch.name}:end"
            order.append(branch)
    account.repaired(
        Text(
            "{} [element joins|elements join] the same two buses as another, on other phases. They are no loops: the "
            "fault of any takes out the bank.",
            "{} [elemento une|elementos unem] as mesmas duas barras que outro, em outras fases. Não são malhas: a "
            "falta de qualquer um retira o banco.",
        ),
        [own.name for members in banks.values() for own in members],
    )
    account.repaired(
        Text(
            "{} [element brings|elements bring] other phases to a bus by another route. [It is no loop, so its|They "
            "are no loops, so their] far end is left loose, and [its|their] faults miss the customers there.",
            "{} [elemento leva|elementos levam] outras fases a uma barra por outro caminho. Não [é malha|são malhas], "
            "então sua ponta fica solta, e suas faltas não atingem os clientes dali.",
        ),
        apart,
    )
    account.implausible(
        Text(
            "{} [element closes a loop|elements close loops], so the study is meshed and will differ from RelCalc. If "
            "the feeder is radial, open [it|them]: switch=no and switch=F are closed lines.",
            "{} [elemento fecha uma malha|elementos fecham malhas], então o estudo é malhado e difere do RelCalc. Se o "
            "alimentador for radial, [abra-o|abra-os]: switch=no e switch=F são linhas fechadas.",
        ),
        loops,
    )
    return order, banks, bool(loops)


def _line_data(given: dict[str, Any], km_per_unit: float) -> dict[str, Any]:
    """A given rate is per unit of the line's own length. The default is taken per km, whatever that unit."""
    length, stated = given["length"], given["faultrate"] != UNSET_RATE
    km = math.nan if given["switch"] and math.isnan(km_per_unit) else length * km_per_unit
    row = {"length_km": km, REPAIR: given["repair"] if stated or given["repair"] != DEFAULT_REPAIR else math.nan}
    if stated:
        return row | {RATE: given["faultrate"] * given["pctperm"] / 100 * length}
    if math.isnan(km) or given["switch"] or given["pctperm"] != DEFAULT_PERMANENT:
        rate = DEFAULT_RATE * given["pctperm"] / 100 * (length if math.isnan(km) else km)
        return row | {RATE: rate, REPAIR: given["repair"], "origin": "assumed"}
    return row


def lengths_and_rates(
    branches: list[Branch], code_units: dict[str, str], unit: str | None, master: str, account: Account
) -> None:
    """Fill in each closed branch's row."""
    named: dict[str, list[str]] = defaultdict(list)
    for branch in (own for own in branches if own.principal and not own.is_open):
        given, name = branch.given, branch.name
        if (
            min(given["faultrate"], given["pctperm"], given["repair"], given.get("length", 0)) < 0
            or given["pctperm"] > 100
        ):
            raise InputError(Problem(f"{name} has a negative length, rate or time, or a pctperm above 100", master))
        if "length" in given:
            # With no unit of its own, OpenDSS takes a line's length to be in that of its code.
            own = next((u for u in (given["units"], code_units.get(given["linecode"])) if u in KM_PER), None)
            if own is None and not given["switch"]:
                named["given unit" if unit else "no unit" if given["length"] > CONNECTOR else "connector"].append(name)
                own = unit
            branch.row |= _line_data(given, KM_PER.get(own or "", math.nan))
            if given["faultrate"] == UNSET_RATE and not given["switch"]:
                named["default"].append(name)
                named["rescaled" if own else "unitless default"] += [name] * (own != "km")
        elif given["pctperm"] or "kv" not in given:
            branch.row |= {RATE: given["faultrate"] * given["pctperm"] / 100, REPAIR: given["repair"]}
        elif branch.row["component_type"] == "transformer":
            named["never"].append(name)
        if branch.row.get(REPAIR) == 0:
            branch.row[REPAIR] = math.nan
            named["no repair"] += [name] * (branch.row.get(RATE, 1) > 0)
    if unknown := sorted(set(named["no unit"]) & set(named["unitless default"])):
        cause = f"{len(unknown)} lines have no unit of length, so their failure rate is unknown ({listing(unknown)})"
        raise InputError(Problem(f"{cause}; say which with --length-unit km, m, mi, kft or ft", master))
    for note, key, text in (
        (account.assumed, "given unit", _GIVEN_UNIT.format("{}", unit or "")),
        (account.implausible, "no unit", _NO_UNIT),
        (account.assumed, "connector", _CONNECTOR),
        (account.assumed, "default", _DEFAULT),
        (account.implausible, "rescaled", _RESCALED),
        (account.assumed, "never", _NEVER),
        (account.repaired, "no repair", _NO_REPAIR),
    ):
        note(text, named[key])


_GIVEN_UNIT = Text(
    "{} [line states|lines state] no unit of length, and [is|are] in {}.",
    "{} [linha não traz|linhas não trazem] unidade, e [está|estão] em {}.",
)
_NO_UNIT = Text(
    "{} [line states|lines state] no unit of length. [Its rate holds|Their rates hold], but the km leave [it|them] "
    "out; give the unit with --length-unit.",
    "{} [linha não traz|linhas não trazem] unidade. [Sua taxa vale|Suas taxas valem], mas os km [a|as] omitem; informe "
    "a unidade com --length-unit.",
)
_CONNECTOR = Text(
    "{} short [connector states|connectors state] no unit of length, and [is|are] left out of the km.",
    "{} [conexão curta não traz|conexões curtas não trazem] unidade de comprimento, e [fica|ficam] fora dos km.",
)
_DEFAULT = Text(
    "{} [line has|lines have] no faultrate of [its|their] own. Unless your table gives one, [it takes|they take] "
    "OpenDSS's default, per km: 0.1 faults a year, 20 % of them permanent, and 3 h of repair.",
    "{} [linha não tem|linhas não têm] faultrate próprio. Se a sua tabela não der um, [recebe|recebem] o padrão do "
    "OpenDSS, por km: 0,1 falta por ano, 20 % delas permanentes, e 3 h de reparo.",
)
_RESCALED = Text(
    "{} [line|lines] with no faultrate [is|are] not in km. OpenDSS would apply its default to each foot, metre or mile "
    "of [it|them]; here it is per km, so RelCalc will differ.",
    "{} [linha|linhas] sem faultrate não [está|estão] em km. O OpenDSS aplicaria seu padrão a cada pé, metro ou milha "
    "[dela|delas]; aqui ele é por km, então o RelCalc dará outro valor.",
)
_NEVER = Text(
    "{} [transformer has|transformers have] a pctperm of 0, OpenDSS's default, and never [fails|fail] unless your "
    "table gives [it|them] a rate.",
    "{} [transformador tem|transformadores têm] pctperm 0, o padrão do OpenDSS, e nunca [falha|falham], a menos que "
    "sua tabela [lhe|lhes] dê uma taxa.",
)
_NO_REPAIR = Text(
    "{} [element fails but has|elements fail but have] a repair time of 0, and [takes|take] that of the table of "
    "failure data.",
    "{} [elemento falha mas tem|elementos falham mas têm] tempo de reparo 0, e [recebe|recebem] o da tabela de dados "
    "de falha.",
)
