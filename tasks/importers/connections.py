"""From elements as a file lists them to a network that a study accepts: oriented, with no islands or stray ties."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components, depth_first_order, minimum_spanning_tree, shortest_path

from gridrisk.tasks.importers.account import Account
from gridrisk.tasks.text import Text

_BLANK = {"from_bus": "", "to_bus": "", "feeder": "", "component_type": "", "length_km": np.nan}
# Of the elements on a loop, the one that ranks highest is opened.
_OPENS_FIRST = {"busbar": 5, "switch": 4, "fuse": 3, "recloser": 2, "breaker": 1}
_SUPPLY = 0


def elements_of(rows: Any, **columns: Any) -> pd.DataFrame:
    """Elements from records or columns, with every column that the later steps use."""
    frame = pd.DataFrame(rows).assign(**columns)
    wanted = {"element_id": "", "kind": "", **_BLANK, "remote_control": False}
    frame = frame.assign(**{name: blank for name, blank in wanted.items() if name not in frame})
    for name, blank in wanted.items():
        frame[name] = frame[name].where(frame[name].notna(), blank).astype(object if blank == "" else type(blank))
    return frame


def joined(*parts: pd.DataFrame) -> pd.DataFrame:
    return pd.concat([part for part in parts if len(part)] or parts[:1], ignore_index=True)


def unique_names(names: pd.Series) -> pd.Series:
    """A name that comes again gets a number."""
    while (again := names.groupby(names.to_numpy()).cumcount()).any():
        names = names.where(again == 0, names + "~" + (again + 1).astype(str))
    return names


@dataclass(frozen=True)
class Connected:
    """The closed elements, each after the one that feeds it and running away from the source; then the ties."""

    elements: pd.DataFrame
    feeder: pd.Series  # of each live bus
    above: np.ndarray  # per element, the row of the one that feeds it, or -1
    islands: int
    loops: int


def _graph(tail: np.ndarray, head: np.ndarray, size: int, weights: Any = 1.0) -> csr_array:
    return csr_array((weights * np.ones(tail.size), (tail.astype(np.int32), head.astype(np.int32))), (size, size))


def _numbered(elements: pd.DataFrame) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    codes, names = pd.factorize(np.concatenate([[""], elements.from_bus, elements.to_bus]).astype(object))
    return codes[1 : len(elements) + 1], codes[len(elements) + 1 :], np.asarray(names, object)


def _closing(elements: pd.DataFrame, tail: np.ndarray, head: np.ndarray, size: int) -> np.ndarray:
    """Which elements to open: where two feeders meet if they do, a switch before a line, and far from the source."""
    depth = shortest_path(_graph(tail, head, size), "D", directed=False, unweighted=True, indices=_SUPPLY)
    label = pd.factorize(elements.feeder)[0]
    low, high = np.full(size, label.size), np.full(size, -1)
    for ends in (tail, head):
        np.minimum.at(low, ends, label)
        np.maximum.at(high, ends, label)
    meeting = (low != high)[tail] | (low != high)[head]
    kind = elements.kind.map(_OPENS_FIRST).fillna(0).to_numpy()
    order = np.lexsort((depth[tail] + depth[head], kind, meeting, tail != _SUPPLY))
    pairs = np.sort(np.column_stack([tail, head])[order], axis=1)
    first = np.unique(pairs[:, 0] * size + pairs[:, 1], return_index=True)[1]
    kept = minimum_spanning_tree(_graph(pairs[first, 0], pairs[first, 1], size, first + 1.0)).data.astype(int) - 1
    return ~np.isin(np.arange(tail.size), order[kept])


def _open_loops(closed: pd.DataFrame, account: Account) -> tuple[pd.DataFrame, pd.DataFrame]:
    """A device on a loop becomes a tie. A line stays, and still fails, but its far end is left loose."""
    tail, head, names = _numbered(closed)
    closing = _closing(closed, tail, head, names.size)
    account.repaired(
        Text(
            "{} closed [loop was opened at this element|loops were opened at these elements]; move an open point if it "
            "belongs elsewhere.",
            "{} [malha fechada foi aberta neste elemento|malhas fechadas foram abertas nestes elementos]; mova o ponto "
            "aberto se o lugar for outro.",
        ),
        closed.element_id[closing],
    )
    rest, opened = closed[~closing], closed[closing & (closed.kind != "busbar")]
    device = opened.kind.isin(_OPENS_FIRST)
    lines = opened[~device]
    at_home = pd.MultiIndex.from_arrays([np.concatenate([rest.from_bus, rest.to_bus]), np.tile(rest.feeder, 2)])
    start = lines.from_bus.where(pd.MultiIndex.from_arrays([lines.from_bus, lines.feeder]).isin(at_home), lines.to_bus)
    loose = lines.assign(from_bus=start, to_bus=lines.element_id + ":open")
    return joined(rest, loose), opened[device].assign(kind="tie")


def _oriented(closed: pd.DataFrame) -> tuple[pd.DataFrame, pd.Series, np.ndarray]:
    tail, head, names = _numbered(closed)
    order, parent = depth_first_order(_graph(tail, head, names.size), _SUPPLY, directed=False)
    rank = np.argsort(order)
    turned = rank[tail] > rank[head]
    tail, head = np.where(turned, head, tail), np.where(turned, tail, head)
    rows = np.lexsort((parent[head] != tail, rank[head]))
    closed, tail, head = closed.iloc[rows].reset_index(drop=True), tail[rows], head[rows]
    feeding = np.full(names.size, -1)
    feeding[head[::-1]] = np.arange(head.size)[::-1]
    # A source's subtree is an unbroken run of the order.
    starts = np.maximum.accumulate(np.where(parent[order] == _SUPPLY, np.arange(order.size), 0))
    feeder = pd.Series(closed.feeder.to_numpy()[feeding[order[starts]]], names[order]).iloc[1:]
    closed = closed.assign(from_bus=names[tail], to_bus=names[head], feeder=feeder[names[head]].to_numpy())
    return closed, feeder, feeding[tail]


def _live_ties(ties: pd.DataFrame, feeder: pd.Series, account: Account) -> pd.DataFrame:
    """An empty end is a supply outside the network."""
    near = ties.from_bus.isin(feeder.index)
    ties = ties.assign(from_bus=ties.from_bus.where(near, ties.to_bus), to_bus=ties.to_bus.where(near, ties.from_bus))
    live = ties.from_bus.isin(feeder.index) & (ties.to_bus.isin(feeder.index) | (ties.to_bus == ""))
    account.dropped(
        Text(
            "{} open [point does|points do] not join two live parts of the network, so [it is no tie|they are no "
            "ties].",
            "{} [ponto aberto não une|pontos abertos não unem] duas partes energizadas da rede, e por isso não [é "
            "interligação|são interligações].",
        ),
        ties.element_id[~live],
    )
    return ties[live].assign(feeder=feeder[ties.from_bus[live]].to_numpy())


def connect(elements: pd.DataFrame, account: Account, *, radial: bool) -> Connected:
    """There must be a source. Every element takes the feeder of its source. Loops stay closed unless `radial`."""
    null = elements.from_bus == elements.to_bus
    account.dropped(
        Text(
            "{} [element has|elements have] both ends on one bus.",
            "{} [elemento tem|elementos têm] as duas pontas na mesma barra.",
        ),
        elements.element_id[null],
    )
    ties, closed = elements[~null & (elements.kind == "tie")], elements[~null & (elements.kind != "tie")]
    tail, head, names = _numbered(closed)
    pieces, piece = connected_components(_graph(tail, head, names.size), directed=False)
    live = piece[tail] == piece[_SUPPLY]
    note = Text(
        "{} [element lies|elements lie] in {} [island|islands], of {} km in all, that no closed path joins to a "
        "source.",
        "{} [elemento está|elementos estão] em {} [ilha|ilhas], de {} km ao todo, que nenhum caminho fechado une a uma "
        "fonte.",
    )
    account.dropped(note.format("{}", pieces - 1, closed.length_km[~live].sum()), closed.element_id[~live])
    if closed.length_km[~live].sum() > 0.05 * closed.length_km.sum():
        account.implausible(
            Text("Over 5 % of the lines reach no source.", "Mais de 5 % das linhas não chegam a fonte alguma.")
        )
    closed, loops = closed[live], int(live.sum() - (piece == piece[_SUPPLY]).sum() + 1)
    if loops and radial:
        closed, opened = _open_loops(closed, account)
        ties = joined(ties, opened)
    closed, feeder, above = _oriented(closed)
    ties = _live_ties(ties, feeder, account)
    return Connected(joined(closed, ties), feeder, np.append(above, np.full(len(ties), -1)), pieces - 1, loops)


def at_or_below(connected: Connected, marked: np.ndarray) -> np.ndarray:
    """Per element, whether it is marked or is fed through one that is."""
    found, above = np.append(marked, False), np.append(connected.above, -1)
    while (above >= 0).any():
        found, above = found | found[above], above[above]
    return found[:-1]
