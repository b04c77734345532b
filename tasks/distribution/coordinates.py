"""Where the buses stand, from a network's optional table `buses`."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from gridrisk.reliability_core.distribution.network import SUPPLY, Network
from gridrisk.tasks.reading.files import Reading
from gridrisk.tasks.reading.sources import has_table, read_named
from gridrisk.tasks.reading.tables import Column
from gridrisk.tasks.text import Text

TABLE = "buses"
_COLUMNS = (
    Column("bus", required=True),
    Column("longitude", "number", least=-180, most=180),
    Column("latitude", "number", least=-90, most=90),
    *(Column(name, "number", least=-1e15) for name in ("x_m", "y_m", "x", "y")),
)
_AXES = (("longitude", "latitude"), ("x_m", "y_m"), ("x", "y"))


@dataclass(frozen=True)
class Coordinates:
    """By bus: east, then north. NaN for the ideal supply and for parts of the network that have none."""

    points: np.ndarray
    in_degrees: bool


def place_buses(given: np.ndarray, from_bus: np.ndarray, to_bus: np.ndarray, in_degrees: bool) -> Coordinates | None:
    """A bus without a position stands at the nearest one that has one. None if there is too little to draw."""
    from scipy.sparse import csr_array
    from scipy.sparse.csgraph import dijkstra

    known = np.flatnonzero(np.isfinite(given).all(axis=1))
    if known.size < 2 or not np.ptp(given[known], axis=0).any():
        return None
    real = (from_bus != SUPPLY) & (to_bus != SUPPLY)
    ends = from_bus[real].astype(np.int32), to_bus[real].astype(np.int32)
    graph = csr_array((np.ones(real.sum()), ends), (len(given), len(given)))
    nearest = dijkstra(graph, False, known, return_predecessors=True, unweighted=True, min_only=True)[2]
    return Coordinates(np.where(nearest[:, None] < 0, np.nan, given[np.maximum(nearest, 0)]), in_degrees)


def read_coordinates(folder: Path, network: Network, reading: Reading) -> Coordinates | None:
    """No result depends on them, so a table that cannot be used costs the map and not the study."""
    if not has_table(folder, TABLE, reading):
        return None
    own = Reading(hashes=reading.hashes, held=reading.held)
    table, found = read_named(folder, TABLE, _COLUMNS, own), None
    if table is not None:
        if (axes := next((pair for pair in _AXES if table.present.issuperset(pair)), None)) is None:
            return None
        table.reject_duplicates("bus")
        row = {name: index for index, name in enumerate(table["bus"]) if name}
        listed = np.column_stack([table[name] for name in axes])
        given = np.vstack([listed, [np.nan, np.nan]])[[row.get(name, -1) for name in network.buses]]
        found = place_buses(given, network.elements.from_bus, network.elements.to_bus, axes == _AXES[0])
    if own.problems:
        reading.warnings.append(Text("There is no map: {}.", "Não há mapa: {}.").format(str(own.problems[0])))
    elif found is None:
        reading.warnings.append(
            Text(
                "There is no map: the table buses places fewer than two of the network's buses.",
                "Não há mapa: a tabela buses posiciona menos de duas barras da rede.",
            )
        )
    return None if own.problems else found
