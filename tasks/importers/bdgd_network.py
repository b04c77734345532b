"""A BDGD's medium-voltage network: segments, devices, transformers and the head of each feeder."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from gridrisk.tasks.importers.account import Account
from gridrisk.tasks.importers.bdgd_geometry import in_degrees, metres, node_positions
from gridrisk.tasks.importers.bdgd_layers import ENDS, Fields, Keep, Layers, row_names
from gridrisk.tasks.importers.bdgd_ties import field_ties, note_ties
from gridrisk.tasks.importers.connections import Connected, at_or_below, connect, elements_of, joined, unique_names
from gridrisk.tasks.problems import InputError, Problem, listing, quoted, suggestion
from gridrisk.tasks.reading.numbers import readings
from gridrisk.tasks.text import Text

_LINK, _BUSES = ("PAC_1", "PAC_2"), {"from_bus": "PAC_1", "to_bus": "PAC_2"}
_FEEDERS = Fields(("COD_ID",), ("NOME", "PAC_INI"))
_SEGMENTS = Fields((*_LINK, "CTMT", "COMP"), ("COD_ID", "TIP_INST", "ARE_LOC"), ("COMP",), shapes=True)
_SWITCHES = Fields((*_LINK, "TIP_UNID", "P_N_OPE"), ("COD_ID", "CTMT", "CAP_ELO", "TLCD", "SIT_ATIV"), shapes=True)
_REGULATORS = Fields(_LINK, ("COD_ID", "CTMT"))
_TRANSFORMERS = Fields(("COD_ID", "PAC_1"), ("PAC_2", "CTMT", "CAP_ELO"))
# By TIP_UNID: the kind of element, and its type in the table of failure data.
DEVICE_CODES = {
    **dict.fromkeys(("29", "30"), ("breaker", "breaker")),
    "32": ("recloser", "recloser"),
    **dict.fromkeys(("22", "23", "24", "25", "27"), ("fuse", "fuse")),
    **dict.fromkeys(("16", "17", "19", "20", "21", "26", "28", "31", "33", "34"), ("switch", "switch")),
    **dict.fromkeys(("35", "36"), ("switch", "sectionaliser")),
    "18": ("switch", "automatic_transfer"),
    "15": ("switch", "jumper"),
}
_BLADE = "LAM"
_YES, _OPEN = ("1", "S", "SIM", "TRUE"), ("A", "NA", "ABERTA")
_LINE_TYPES = {
    "RD_AER_URB": "overhead_urban",
    "RD_AER_RUR": "overhead_rural",
    "RD_SUBT_URB": "underground_urban",
    "RD_SUBT_RUR": "underground_rural",
}


@dataclass(frozen=True)
class Grid:
    connected: Connected
    coordinates: pd.DataFrame
    feeders: list[str]
    secondary: pd.Series  # the low-voltage bus of each transformer read, by its COD_ID
    behind: pd.Series  # the same, by its PAC_2
    nodes: pd.Index  # all that were read, live or not
    open_points: int


def read_feeders(layers: Layers, wanted: Sequence[str]) -> pd.DataFrame:
    """Those wanted, by code or failing that by name; or all."""
    feeders, file = layers.read("CTMT", _FEEDERS).drop_duplicates("COD_ID"), layers.source.name
    feeders = feeders[feeders.COD_ID != ""]
    chosen, problems = pd.Series(not wanted, feeders.index), []
    for name in wanted:
        own = name == feeders.COD_ID
        own = own if own.any() else feeders.NOME.str.casefold() == name.casefold()
        chosen |= own
        if not own.any():
            hint = suggestion(name, [*feeders.COD_ID, *feeders.NOME]) or f"; it has {listing(feeders.COD_ID, 20)}"
            if "," in name:
                hint = "; give several as a list, [A, B], or repeat --feeder"
            problems.append(Problem(f"has no feeder {quoted(name)}{hint}", file))
    if problems:
        raise InputError(*problems)
    return feeders[chosen]


def _links(rows: pd.DataFrame, layer: str, account: Account, **columns: object) -> pd.DataFrame:
    """A layer's rows as elements. A node without a name is joined to nothing."""
    ids = row_names(rows, layer)
    ends = {end: rows[pac].where(rows[pac] != "", ids + f":{pac}") for end, pac in _BUSES.items()}
    links = elements_of(rows.reindex(columns=ENDS), element_id=ids, feeder=rows.CTMT, **ends, **columns)
    again = links.duplicated(["element_id", "from_bus", "to_bus"])
    note = Text(
        "{} [row|rows] of {} [0:repeats|repeat] an earlier one.",
        "{} [linha|linhas] de {} [0:repete|repetem] uma anterior.",
    )
    account.dropped(note.format("{}", layer), links.element_id[again])
    return links[~again]


def _segments(layers: Layers, keep: Keep, account: Account) -> pd.DataFrame:
    rows = layers.read("SSDMT", _SEGMENTS, keep)
    ends = metres(rows[ENDS].to_numpy(float).reshape(-1, 2)).reshape(-1, 2, 3)
    straight_m = pd.Series(np.linalg.norm(ends[:, 0] - ends[:, 1], axis=1), rows.index)
    sound = (rows.COMP >= 0) & np.isfinite(rows.COMP)
    account.repaired(
        Text(
            "{} [segment has|segments have] no length, or a negative one, and [takes|take] the distance between "
            "[its|their] ends, or 0.",
            "{} [segmento não tem|segmentos não têm] comprimento, ou o [tem|têm] negativo, e [recebe|recebem] a "
            "distância entre suas pontas, ou 0.",
        ),
        rows.COD_ID[~sound],
    )
    both = sound & (straight_m > 0)
    ratio = rows.COMP[both].sum() / straight_m[both].sum() if both.any() else 1.0
    if not 0.5 < ratio < 3 or (sound.any() and not 1 <= rows.COMP[sound].mean() <= 5000):
        note = Text(
            "COMP should be in metres, but the mean segment has {} and {} km in all are drawn.",
            "COMP deveria estar em metros, mas o segmento médio tem {} e há {} km desenhados ao todo.",
        )
        account.implausible(note.format(rows.COMP[sound].mean(), straight_m.sum(min_count=1) / 1000))
    by_area = rows.ARE_LOC.str.upper().map({"UB": "overhead_urban", "NU": "overhead_rural"})
    types = rows.TIP_INST.str.upper().map(_LINE_TYPES).astype(object)
    types = types.where(types.notna(), by_area.where(by_area.notna(), "line"))
    km = (rows.COMP.where(sound, straight_m.fillna(0)) / 1000).round(9)
    return _links(rows, "SSDMT", account, kind="line", component_type=types, length_km=km)


def _codes(texts: pd.Series) -> pd.Series:
    """A spreadsheet may have saved 22 as 22.0 or 2.2E+01."""
    values = {text: next(iter(readings(text).values()), None) for text in texts.unique()}
    return texts.map({text: text.upper() if own is None else f"{own:g}" for text, own in values.items()}).astype(object)


def _switches(layers: Layers, keep: Keep, account: Account) -> pd.DataFrame:
    rows = layers.read("UNSEMT", _SWITCHES, keep)
    account.total("devices", Text("Rows of UNSEMT", "Linhas de UNSEMT"), len(rows))
    code, state, inactive = _codes(rows.TIP_UNID), rows.P_N_OPE.str.upper(), rows.SIT_ATIV.str.upper() == "DS"
    known = code.isin(DEVICE_CODES)
    kind, types = (code.map({c: role[k] for c, role in DEVICE_CODES.items()}).where(known, "switch") for k in (0, 1))
    blade = (kind == "fuse") & (rows.CAP_ELO.str.upper() == _BLADE) & (code != "27")
    is_open = state.isin(_OPEN)
    unknown = Text(
        "{} [device has|devices have] a TIP_UNID that is not known ({}), and [0:is taken as a manual switch|are taken "
        "as manual switches].",
        "{} [dispositivo tem|dispositivos têm] TIP_UNID desconhecido ({}), e [0:é tomado como chave manual|são tomados "
        "como chaves manuais].",
    )
    (account.assumed if 2 * known.sum() >= len(known) else account.implausible)(
        unknown.format("{}", listing(sorted(set(code[~known])), 10)), rows.COD_ID[~known]
    )
    account.assumed(
        Text(
            "{} closed [cut-out carries|cut-outs carry] a solid blade (CAP_ELO LAM), so [it switches but does|they "
            "switch but do] not protect.",
            "{} [chave fusível fechada tem|chaves fusíveis fechadas têm] lâmina (CAP_ELO LAM), então [manobra mas não "
            "protege|manobram mas não protegem].",
        ),
        rows.COD_ID[blade & ~is_open],
    )
    account.implausible(
        Text(
            "{} [device has|devices have] a P_N_OPE that is neither A nor F, and [is|are] taken as closed.",
            "{} [dispositivo tem|dispositivos têm] P_N_OPE que não é A nem F, e [é tomado como fechado|são tomados "
            "como fechados].",
        ),
        rows.COD_ID[~is_open & ~state.isin(["F", "NF", "FECHADA"])],
    )
    account.assumed(
        Text(
            "{} inactive [device is|devices are] never operated: a closed one is a plain link, and an open one no tie.",
            "{} [dispositivo desativado nunca opera|dispositivos desativados nunca operam]: o fechado é uma simples "
            "ligação, e o aberto não interliga.",
        ),
        rows.COD_ID[inactive],
    )
    kind = kind.mask(blade, "switch").mask(inactive, "busbar").mask(is_open, "tie")
    types = types.where(types.isin(["sectionaliser", "automatic_transfer", "jumper"]) & ~inactive, kind)
    remote = _codes(rows.TLCD).isin(_YES) & ~inactive
    devices = _links(rows, "UNSEMT", account, kind=kind, component_type=types, remote_control=remote, code=code)
    return devices[~(inactive & is_open)[devices.index]]


def _transformers(rows: pd.DataFrame, nodes: pd.Index, account: Account) -> pd.DataFrame:
    """Each behind its own fuse, and with a bus of its own for its customers."""
    first, second = rows.PAC_1.isin(nodes), rows.PAC_2.isin(nodes) & (rows.PAC_1 != rows.PAC_2)
    name, link = rows.COD_ID, rows.CAP_ELO.str.upper()
    primary = rows.PAC_2.where(second & ~first, rows.PAC_1.where(rows.PAC_1 != "", name + ":PAC_1"))
    account.assumed(
        Text(
            "{} [transformer names|transformers name] no fuse link (CAP_ELO), and [is|are] taken to have [its|their] "
            "own fuse all the same.",
            "{} [transformador não indica|transformadores não indicam] elo fusível (CAP_ELO), e supõe-se que ainda "
            "assim [tem|têm] fusível próprio.",
        ),
        name[link.isin(["", "0"])],
    )
    base, guard = rows[["CTMT"]].rename(columns={"CTMT": "feeder"}), np.where(link == _BLADE, "switch", "fuse")
    fuses = elements_of(base, element_id=name + ":" + guard, kind=guard, from_bus=primary, to_bus=name + ":mv")
    units = elements_of(base, element_id=name, kind="transformer", from_bus=name + ":mv", to_bus=name + ":lv")
    # One that steps between two medium voltages feeds more of the network.
    onward = elements_of(base, element_id=name + ":link", kind="busbar", from_bus=name + ":lv", to_bus=rows.PAC_2)
    parts = joined(units, fuses, onward[first & second])
    return parts.assign(component_type=parts.kind.replace("fuse", "transformer_fuse"))


def _head(start: str, at: dict[str, list[tuple[str, str, int]]], wired: set[str]) -> tuple[str, int | None]:
    """Where a feeder's source belongs: beyond its breaker, if that hangs off the first node as a stub.

    `at` lists each node's closed devices as (kind, other node, row); `wired` has the nodes that anything else touches.
    """

    def reach(origin: str, barred: int | None) -> set[str]:
        seen, pending = {origin}, [origin]
        while pending:
            found = {other for _, other, row in at.get(pending.pop(), []) if row != barred} - seen
            seen |= found
            pending += found
        return seen

    for node in sorted(reach(start, None)):
        for kind, other, row in at.get(node, []):
            if kind in ("breaker", "recloser") and not (beyond := reach(other, row)) & wired and start not in beyond:
                return other, row
    return start, None


def _with_sources(closed: pd.DataFrame, feeders: pd.DataFrame, account: Account) -> pd.DataFrame:
    """Each feeder gets a source and a first bus of its own, even where several start at one busbar."""
    is_device = closed.kind.isin(["breaker", "recloser", "switch", "busbar"])
    devices: dict[str, dict[str, list[tuple[str, str, int]]]] = defaultdict(lambda: defaultdict(list))
    for row, feeder, kind, a, b in closed.loc[is_device, ["feeder", "kind", "from_bus", "to_bus"]].itertuples():
        devices[feeder][a].append((kind, b, row))
        devices[feeder][b].append((kind, a, row))
    others, heads, stubs, guessed, lost = closed[~is_device].groupby("feeder"), {}, [], list[str](), list[str]()
    for feeder, start in zip(feeders.COD_ID, feeders.PAC_INI, strict=True):
        own, at = others.get_group(feeder) if feeder in others.groups else closed[:0], devices[feeder]
        wired = {*own.from_bus, *own.to_bus}
        if start not in wired and start not in at and start not in devices[""]:
            loose = [node for node, there in at.items() if node not in wired and [k for k, *_ in there] == ["breaker"]]
            (guessed if len(loose) == 1 else lost).append(feeder)
            start = loose[0] if len(loose) == 1 else ""
        if start:
            heads[feeder], stub = _head(start, at, wired)
            stubs += [] if stub is None else [closed.element_id[stub]]
    account.repaired(
        Text(
            "{} feeder [breaker hangs|breakers hang] off the feeder's first node, so the source was put on [its|their] "
            "other side.",
            "{} [disjuntor pende|disjuntores pendem] do primeiro nó do alimentador, então a fonte foi posta do outro "
            "lado [dele|deles].",
        ),
        stubs,
    )
    account.repaired(
        Text(
            "The PAC_INI of {} [feeder|feeders] is none of [its|their] nodes, so [it starts|they start] at the loose "
            "end of [its|their] breaker.",
            "O PAC_INI de {} [alimentador|alimentadores] não é um de seus nós, então [ele começa|eles começam] na "
            "ponta solta do disjuntor.",
        ),
        guessed,
    )
    account.implausible(
        Text(
            "{} [feeder has|feeders have] no source: [its|their] PAC_INI is none of [its|their] nodes.",
            "{} [alimentador não tem|alimentadores não têm] fonte: seu PAC_INI não é um de seus nós.",
        ),
        lost,
    )
    start = pd.Series(heads, dtype=object)
    labels = pd.DataFrame({"node": [*closed.from_bus, *closed.to_bus], "feeder": np.tile(closed.feeder, 2)})
    sharing = labels[labels.node.isin(start)].drop_duplicates().node
    own_bus = start.where(~start.isin(sharing[sharing.duplicated()]), start + "@" + start.index.to_numpy(object))
    head, renamed = closed.feeder.map(start), closed.feeder.map(own_bus)
    closed = closed.assign(**{end: closed[end].mask(closed[end] == head, renamed) for end in _BUSES})
    names = start.index.to_numpy(object)
    sources = {"element_id": names + ":source", "to_bus": own_bus.to_numpy(), "feeder": names}
    return joined(elements_of(sources, kind="source", component_type="source"), closed)


def _neighbours(layers: Layers, feeders: list[str], placed: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The segments and the open switches of the feeders left out, as far as they touch those imported."""
    nodes, low, high = placed.index, placed.min().to_numpy(float), placed.max().to_numpy(float)
    margin, parts = 1e-4 if in_degrees(placed.to_numpy(float)) else 10.0, []
    others: Keep = ("CTMT", lambda names: ~names.isin(feeders))
    for layer, fields in (("SSDMT", replace(_SEGMENTS, texts=("COD_ID",))), ("UNSEMT", _SWITCHES)):
        near = []
        for piece in layers.pieces(layer, fields, others):
            ends = piece.reindex(columns=ENDS).to_numpy(float).reshape(-1, 2, 2)
            inside = ((ends >= low - margin) & (ends <= high + margin)).all(axis=2).any(axis=1)
            near.append(piece[inside | piece.PAC_1.isin(nodes) | piece.PAC_2.isin(nodes)])
        rows = pd.concat(near) if near else pd.DataFrame()
        parts.append(rows.reindex(columns=fields.names, fill_value="").astype(object).join(rows.reindex(columns=ENDS)))
    segments, switches = parts
    usable = switches.P_N_OPE.str.upper().isin(_OPEN) & (switches.SIT_ATIV.str.upper() != "DS")
    switches = switches[usable & (switches.CTMT != "")]
    about = {"kind": "tie", "component_type": "tie", "code": _codes(switches.TIP_UNID)}
    about["remote_control"] = _codes(switches.TLCD).isin(_YES)
    return _links(segments, "SSDMT", Account()), _links(switches, "UNSEMT", Account(), **about)


def _with_sectionalisers(connected: Connected, account: Account) -> Connected:
    """Behind a recloser one opens by itself, and those above it see no sustained interruption."""
    elements = connected.elements
    reclosed = at_or_below(connected, (elements.kind == "recloser").to_numpy())
    automatic = (elements.component_type == "sectionaliser") & (elements.kind == "switch") & reclosed
    account.assumed(
        Text(
            "{} [sectionaliser stands|sectionalisers stand] behind a recloser, and [clears|clear] faults as a recloser "
            "would.",
            "{} [seccionalizador fica|seccionalizadores ficam] atrás de um religador, e [elimina|eliminam] faltas como "
            "um religador o faria.",
        ),
        elements.element_id[automatic],
    )
    return replace(connected, elements=elements.assign(kind=elements.kind.mask(automatic, "recloser")))


def read_grid(layers: Layers, wanted: Sequence[str], account: Account) -> Grid:
    feeders = read_feeders(layers, wanted)
    names = feeders.COD_ID.tolist()
    keep: Keep = ("CTMT", lambda labels: labels.isin(names)) if wanted else None
    unlabelled_too: Keep = ("CTMT", lambda labels: labels.isin([*names, ""])) if wanted else None  # as in substations
    segments, devices = _segments(layers, keep, account), _switches(layers, unlabelled_too, account)
    regulators = layers.read("UNREMT", _REGULATORS, keep)
    series = _links(regulators, "UNREMT", account, kind="transformer", component_type="regulator")
    units = layers.read("UNTRMT", _TRANSFORMERS, keep)
    account.dropped(
        Text(
            "{} [row|rows] of UNTRMT [repeats|repeat] an earlier COD_ID.",
            "{} [linha|linhas] de UNTRMT [repete|repetem] um COD_ID anterior.",
        ),
        units.COD_ID[units.duplicated("COD_ID")],
    )
    units = units[units.COD_ID != ""].drop_duplicates("COD_ID")

    opened, closed = devices[devices.kind == "tie"], joined(segments, devices[devices.kind != "tie"], series)
    positions = node_positions(closed)
    if positions.empty and len(opened):
        account.implausible(
            Text(
                "There is no geometry, so there is no map, and only ties that name both their nodes are found.",
                "Não há geometria: não há mapa, e só são achadas as interligações que nomeiam seus dois nós.",
            )
        )
    nodes = pd.Index([*closed.from_bus, *closed.to_bus]).unique()
    closed = _with_sources(joined(closed, _transformers(units, nodes, account)), feeders, account)
    if not (closed.kind == "source").any():
        cause = "no feeder has a source: CTMT's PAC_INI should name a node of SSDMT or UNSEMT"
        raise InputError(Problem(cause, layers.source.name))
    outside, theirs = _neighbours(layers, names, positions.reindex(nodes)) if wanted else (closed[:0], opened[:0])
    positions = node_positions(joined(closed, outside)) if len(outside) else positions
    ties = field_ties(opened, closed, outside, positions, account)
    if len(theirs):  # their own account is that of their own feeder
        theirs = field_ties(theirs, closed, outside, positions, Account())
        reaching = theirs.from_bus.isin(nodes) | theirs.to_bus.isin(nodes)
        ties = joined(ties, theirs[reaching & ((theirs.from_bus == "") | (theirs.to_bus == ""))])
    elements = joined(ties, closed).drop(columns=ENDS)
    renamed = unique_names(elements.element_id)
    account.repaired(
        Text(
            "{} [element shares its|elements share their] COD_ID with another, and got a number after it.",
            "{} [elemento tem|elementos têm] o mesmo COD_ID que outro, e [recebeu|receberam] um número depois dele.",
        ),
        renamed[renamed != elements.element_id],
    )
    connected = _with_sectionalisers(connect(elements.assign(element_id=renamed), account, radial=True), account)
    note_ties(connected.elements[connected.elements.kind == "tie"], account)
    label = connected.elements.element_id.map(elements.feeder.set_axis(renamed))
    account.repaired(
        Text(
            "{} [element is|elements are] fed by another feeder than [its|their] CTMT says, and [goes|go] with the one "
            "that feeds [it|them].",
            "{} [elemento é suprido|elementos são supridos] por outro alimentador que não o do seu CTMT, e [fica com o "
            "que o|ficam com o que os] supre.",
        ),
        connected.elements.element_id[(label != connected.elements.feeder) & (label != "") & (connected.above >= 0)],
    )
    axes = ["longitude", "latitude"] if in_degrees(positions.to_numpy(float)) else ["x", "y"]
    secondary = units.COD_ID + ":lv"
    behind = secondary.set_axis(units.PAC_2)[((units.PAC_2 != "") & ~units.duplicated("PAC_2")).to_numpy()]
    placed = positions.set_axis(axes, axis=1).round(8)
    return Grid(connected, placed, names, secondary.set_axis(units.COD_ID), behind, nodes, len(opened))
