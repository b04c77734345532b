"""The network model that distribution, calibration and planning studies share."""

from dataclasses import dataclass, field
from enum import IntEnum
from typing import Literal

import numpy as np

from gridrisk.reliability_core.laws import Law

CUSTOMER_CLASSES = ("residential", "commercial", "industrial")
_IF_SET = {"fingerprint": "if set"}  # so that studies which do without a field keep their identity


class Kind(IntEnum):
    """Kinds of element, ordered so that each role is a range."""

    SOURCE = 0
    BREAKER = 1
    RECLOSER = 2
    FUSE = 3
    SWITCH = 4
    TIE = 5
    LINE = 6
    TRANSFORMER = 7
    BUSBAR = 8


@dataclass(frozen=True)
class Elements:
    """Two-terminal elements, one array entry each. Rates are per year and times are means in hours.

    `switching_h` is read in one of two ways, as `Operation.switching` says: the time to restore
    supply after this element fails, or the time to operate this device (infinite if it never is).
    """

    ids: np.ndarray
    kind: np.ndarray
    from_bus: np.ndarray
    to_bus: np.ndarray
    one_way: np.ndarray
    failure_rate: np.ndarray
    momentary_rate: np.ndarray
    repair_h: np.ndarray
    switching_h: np.ndarray
    failure_law: np.ndarray  # these three index `Network.laws`
    repair_law: np.ndarray
    switching_law: np.ndarray
    transfer_h: np.ndarray | None = field(default=None, metadata=_IF_SET)  # a device's time in a back-feed
    spare_kw: np.ndarray | None = field(default=None, metadata=_IF_SET)  # what a tie can carry; may be infinite

    @property
    def protects(self) -> np.ndarray:
        return self.kind <= Kind.FUSE.value  # NumPy is slow to convert an enum

    @property
    def isolates(self) -> np.ndarray:
        return self.kind <= Kind.TIE.value

    @property
    def is_tie(self) -> np.ndarray:
        return self.kind == Kind.TIE.value

    @property
    def fails(self) -> np.ndarray:
        return (self.failure_rate > 0) | (self.momentary_rate > 0)


@dataclass(frozen=True)
class LoadPoints:
    """Customers attached to buses. `load_kw` and `shares` (of `CUSTOMER_CLASSES`) are NaN if unknown."""

    ids: np.ndarray
    bus: np.ndarray
    feeder: np.ndarray  # the name that results are grouped under
    customers: np.ndarray
    load_kw: np.ndarray
    shares: np.ndarray


@dataclass(frozen=True)
class Network:
    """Bus 0 is the ideal supply: sources start there, and ties that leave the model end there."""

    buses: np.ndarray
    elements: Elements
    load_points: LoadPoints
    laws: tuple[Law, ...] = (Law(),)


SUPPLY = 0


@dataclass(frozen=True)
class Operation:
    """How the network is run after a fault, and which interruptions count."""

    ties: Literal["network", "ideal", "none"] = "network"
    restoration: Literal["fixed", "race", "none"] = "fixed"
    switching: Literal["failed_element", "device"] = "failed_element"
    loop_faults: Literal["self_clearing", "devices"] = "self_clearing"
    min_duration_h: float = 0.0
    upstream_restoration: bool = field(default=True, metadata=_IF_SET)
