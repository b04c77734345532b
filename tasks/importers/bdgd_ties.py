"""Which of a BDGD's open switches are ties in the field, and where their far sides are."""

import numpy as np
import pandas as pd

from gridrisk.tasks.importers.account import Account
from gridrisk.tasks.importers.bdgd_geometry import nodes_near
from gridrisk.tasks.importers.bdgd_layers import ENDS
from gridrisk.tasks.importers.connections import joined
from gridrisk.tasks.text import Text

_IN_SUBSTATIONS, _YARD_M = ("29", "30", "33", "34"), 30.0  # by TIP_UNID; metres from a feeder's start


def _far_sides(ties: pd.DataFrame, closed: pd.DataFrame, positions: pd.DataFrame, account: Account) -> pd.DataFrame:
    """An open switch has one node that touches nothing; the nearest other node within reach takes its place."""
    meeting = pd.concat([closed.from_bus, closed.to_bus]).value_counts()
    nodes = meeting.index
    first, second = ties.from_bus.isin(nodes), ties.to_bus.isin(nodes)
    ties = ties.assign(from_bus=ties.from_bus.where(first, ties.to_bus), to_bus=ties.to_bus.where(first, ties.from_bus))
    touching = closed[closed.from_bus.isin(ties.from_bus) | closed.to_bus.isin(ties.from_bus)]
    adjacent = {*zip(touching.from_bus, touching.to_bus, strict=True)}
    adjacent |= {(b, a) for a, b in adjacent}
    loose = ties[first != second]
    near = nodes_near(loose[ENDS[:2]].to_numpy(float), positions[positions.index.isin(nodes)])
    far = []
    for own, away in zip(loose.from_bus, near, strict=True):
        # Of several nodes on one pole: a line that ends there, or else the node where most elements meet.
        others = [(round(m * 2), meeting[n] > 1, -meeting[n], n) for n, m in away.items() if (own, n) not in adjacent]
        far.append(min((entry for entry in others if entry[-1] != own), default=(None,))[-1])
    found = pd.Series(far, loose.index, object).dropna()
    ties = ties.assign(to_bus=found.reindex(ties.index).where(ties.index.isin(found.index), ties.to_bus))
    bypass = np.array([pair in adjacent for pair in zip(ties.from_bus, ties.to_bus, strict=True)], bool)
    account.dropped(
        Text(
            "{} open [switch only bypasses|switches only bypass] one element, such as a regulator.",
            "{} [chave aberta apenas contorna|chaves abertas apenas contornam] um elemento, como um regulador.",
        ),
        ties.element_id[bypass],
    )
    return ties.assign(by_position=ties.index.isin(found.index))[~bypass]


def field_ties(
    opened: pd.DataFrame, closed: pd.DataFrame, outside: pd.DataFrame, positions: pd.DataFrame, account: Account
) -> pd.DataFrame:
    """`outside` holds segments of the feeders left out: to reach one is to reach a supply that is always live."""
    ties = _far_sides(opened, joined(closed, outside), positions, account)
    own = pd.Index([*closed.from_bus, *closed.to_bus]).unique()
    beyond = pd.Index([*outside.from_bus, *outside.to_bus]).unique().difference(own)
    ties = ties.assign(**{end: ties[end].mask(ties[end].isin(beyond), "") for end in ("from_bus", "to_bus")})
    starts = positions.reindex(closed.to_bus[closed.kind == "source"].str.replace("@.*", "", regex=True)).dropna()
    in_yard = [bool(near) for near in nodes_near(ties[ENDS[:2]].to_numpy(float), starts, _YARD_M)]
    indoors = ties.code.isin(_IN_SUBSTATIONS) | np.array(in_yard, bool)
    account.dropped(
        Text(
            "{} open [switch is in a substation, and is|switches are in substations, and are] not taken as [a field "
            "tie|field ties].",
            "{} [chave aberta fica em subestação|chaves abertas ficam em subestações], e não [é tomada como "
            "interligação|são tomadas como interligações] de campo.",
        ),
        ties.element_id[indoors],
    )
    return ties[~indoors]


def note_ties(ties: pd.DataFrame, account: Account) -> None:
    account.assumed(
        Text(
            "The far side of {} [tie|ties] was found by position, within 2 m. [It carries|They carry] any load.",
            "O outro lado de {} [interligação|interligações] foi achado pela posição, a até 2 m. [Ela suporta|Elas "
            "suportam] qualquer carga.",
        ),
        ties.element_id[ties.reindex(columns=["by_position"]).by_position.eq(True)],
    )
    account.assumed(
        Text(
            "{} [tie leads to a feeder that was|ties lead to feeders that were] left out, which [is|are] taken as "
            "always live.",
            "{} [interligação leva a um alimentador não importado, tomado|interligações levam a alimentadores não "
            "importados, tomados] como sempre [energizado|energizados].",
        ),
        ties.element_id[ties.to_bus == ""],
    )
