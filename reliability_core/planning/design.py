"""A network as a planner sees it: with lengths, device types and causes of failure, and edited by copying."""

from collections.abc import Mapping
from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any, TypeVar

import numpy as np

from gridrisk.reliability_core.distribution.costs import CostCurve
from gridrisk.reliability_core.distribution.network import Elements, Kind, Network, Operation
from gridrisk.reliability_core.distribution.topology import Topology, trace_network, zone_heads
from gridrisk.reliability_core.distribution.weather import Weather

CAUSES = ("conductor", "pole", "crossarm", "insulator", "surge_arrester", "vegetation", "other")
Columns = TypeVar("Columns", Elements, "Details")


@dataclass(frozen=True)
class DeviceType:
    """Its times are infinite if it is never operated. The last two describe its zone, and are NaN if unknown."""

    kind: Kind
    remote: bool = False
    isolation_h: float = np.inf
    transfer_h: float = np.inf
    rate_per_km: float = np.nan
    repair_h: float = np.nan


Types = Mapping[tuple[str, str], DeviceType]  # by name and feeder; the feeder "" stands for any other


def type_of(types: Types, name: str, feeder: str) -> DeviceType | None:
    return types.get((name, feeder)) or types.get((name, ""))


@dataclass(frozen=True)
class Rules:
    """What holds for every design of a study."""

    operation: Operation
    types: Types
    customers: float  # the divisor of DEC and FEC, which may count feeders that are not modelled
    follow_device: bool = False  # whether a line takes the rate and repair time of its zone's device type
    sectioned: bool = False  # whether a device can stand only at the head of a line, and one at most
    weather: Weather | None = None
    cost: CostCurve | None = None


@dataclass(frozen=True)
class Details:
    """What planning knows of each element beyond `Elements`."""

    row: np.ndarray  # in the user's table, or -1 for a new one
    feeder: np.ndarray
    device_type: np.ndarray  # for what is not a device, the type whose zone gave it its rate
    remote: np.ndarray
    length_km: np.ndarray
    causes: np.ndarray  # shares of its faults, by `CAUSES`; NaN if unknown
    rate_factor: np.ndarray  # what works have done to its rate and repair time, whatever zone it falls in
    repair_factor: np.ndarray
    own_rate: np.ndarray  # whether it keeps its rate, and its repair time, in any zone
    own_repair: np.ndarray


@dataclass(frozen=True)
class Design:
    network: Network
    details: Details

    @property
    def elements(self) -> Elements:
        return self.network.elements

    @cached_property
    def topology(self) -> Topology:
        return trace_network(self.network)

    @cached_property
    def bus_zone(self) -> np.ndarray:
        """Per bus, the device that heads its zone; -1 if it has no supply."""
        return self.topology.tree.parent_edge[zone_heads(self.topology, self.elements.isolates)]

    @property
    def zone(self) -> np.ndarray:
        """The same per element."""
        return self.bus_zone[self.topology.site]

    @cached_property
    def head_device(self) -> np.ndarray:
        """Per element, the device just above it if that feeds nothing else; otherwise -1."""
        e, tree = self.elements, self.topology.tree
        joined = np.bincount(
            np.concatenate([e.from_bus, e.to_bus, self.network.load_points.bus]), None, tree.parent.size
        )
        above = tree.parent[self.topology.site]
        edge = tree.parent_edge[above]
        alone = (above > 0) & (joined[above] == 2) & e.isolates[edge] & (e.kind[edge] != Kind.SOURCE)
        return np.where(alone & ~e.isolates, edge, -1)

    def _mapped(self, change: Any) -> "Design":
        def anew(columns: Columns) -> Columns:
            own = {entry.name: getattr(columns, entry.name) for entry in fields(columns)}
            return replace(
                columns, **{name: change(name, values) for name, values in own.items() if values is not None}
            )

        return Design(replace(self.network, elements=anew(self.elements)), anew(self.details))

    def changed(self, which: Any, **values: Any) -> "Design":
        """A copy in which the elements `which` have other values, named as in `Elements` and `Details`."""

        def change(name: str, column: np.ndarray) -> np.ndarray:
            if name in values:
                column = column.copy()
                column[which] = values[name]
            return column

        e = self.elements
        spelt_out = {
            "transfer_h": e.switching_h if e.transfer_h is None else e.transfer_h,
            "spare_kw": np.full(e.ids.size, np.inf) if e.spare_kw is None else e.spare_kw,
        }
        design = replace(self, network=replace(self.network, elements=replace(e, **spelt_out)))._mapped(change)
        e = design.elements
        assert e.transfer_h is not None and e.spare_kw is not None
        unused = {
            "transfer_h": (e.transfer_h == e.switching_h)[e.isolates].all(),
            "spare_kw": np.isinf(e.spare_kw).all(),
        }
        elements = replace(e, **{name: None for name in unused if unused[name]})  # type: ignore[arg-type]
        return Design(replace(design.network, elements=elements), design.details)

    def added(self, like: int, at: int | None = None, /, **values: Any) -> "Design":
        """A copy with one more element, by default last, which is as `like` but for `values`."""
        at = self.elements.ids.size if at is None else at
        grown = self._mapped(lambda _, column: np.concatenate([column[:at], column[[like]], column[at:]]))
        return grown.changed(at, row=-1, one_way=False, spare_kw=values.pop("spare_kw", np.inf), **values)

    def without(self, element: int) -> "Design":
        return self._mapped(lambda _, column: np.delete(column, element, axis=0)).changed([])

    def with_bus(self, name: str) -> "Design":
        """A copy with one more bus, last."""
        buses = np.append(self.network.buses, np.array([unused_name(name, self.network.buses)], object))
        return replace(self, network=replace(self.network, buses=buses))

    def with_points(self, **columns: np.ndarray) -> "Design":
        return replace(self, network=replace(self.network, load_points=replace(self.network.load_points, **columns)))


def unused_name(name: str, taken: Any) -> str:
    own, number = name, 1
    while own in taken:
        number += 1
        own = f"{name}_{number}"
    return own
