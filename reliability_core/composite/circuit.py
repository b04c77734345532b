"""The alternating-current network: its data, one state of it, and the check of an operating point.

Powers are per unit. A branch is a π section behind an ideal transformer at its from end.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

TOLERANCE = 1e-6


@dataclass(frozen=True)
class Circuit:
    """Arrays named `..._range` have a row of least and a row of most values."""

    ends: np.ndarray
    link: np.ndarray
    resistance: np.ndarray
    reactance: np.ndarray
    charging: np.ndarray
    tap_range: np.ndarray
    voltage_range: np.ndarray
    shunt_range: np.ndarray  # the susceptance at each bus
    condenser_range: np.ndarray  # by bus
    reactive_range: np.ndarray  # by unit
    reactive_peak: np.ndarray

    @property
    def series(self) -> np.ndarray:
        """Each branch's series admittance, and 0 for a link."""
        return ~self.link / np.where(self.link, 1.0, self.resistance + 1j * self.reactance)


class Island(NamedTuple):
    """What is to be solved. All is zero at buses outside it, and so is the rating of a branch not in service in it."""

    live: np.ndarray
    references: np.ndarray  # a bus of each part that alternating current holds together
    capacity: np.ndarray
    reactive_range: np.ndarray
    demand: np.ndarray  # complex
    ratings: np.ndarray


class Operation(NamedTuple):
    """An operating point. Shedding is of active power, and takes reactive power with it in proportion."""

    angle: np.ndarray
    voltage: np.ndarray
    active: np.ndarray
    reactive: np.ndarray
    shed: np.ndarray
    shunt: np.ndarray
    tap: np.ndarray
    transfer: np.ndarray  # by branch: the flow of a link


def two_ports(circuit: Circuit, tap: np.ndarray, in_service: np.ndarray) -> np.ndarray:
    """By (end, end, branch): the admittances that give the current into a branch from the voltages at its ends."""
    series = circuit.series * in_service
    own = series + 0.5j * circuit.charging * (in_service & ~circuit.link)
    return np.array([[own / tap**2, -series / tap], [-series / tap, own]])


def admittance(circuit: Circuit, ports: np.ndarray, shunt: np.ndarray) -> np.ndarray:
    matrix, ends = np.diag(1j * shunt), circuit.ends.T
    np.add.at(matrix, (ends[:, None], ends[None, :]), ports)
    return matrix


def branch_powers(circuit: Circuit, ports: np.ndarray, phasors: np.ndarray) -> np.ndarray:
    """The complex power into each branch, by (end, branch)."""
    at_ends = phasors[circuit.ends.T]
    return at_ends * (ports * at_ends).sum(axis=1).conj()


def breach(circuit: Circuit, island: Island, point: Operation) -> float:
    """The most by which an operating point misses an equation or a limit."""
    live, ports = island.live, two_ports(circuit, point.tap, island.ratings > 0)
    powers = branch_powers(circuit, ports, point.voltage * np.exp(1j * point.angle))
    powers += np.outer([1, -1], point.transfer * circuit.link)
    served = island.demand * (1 - point.shed / np.where(island.demand.real > 0, island.demand.real, 1.0))
    balance = point.active + 1j * (point.reactive + point.shunt * point.voltage**2) - served
    np.subtract.at(balance, circuit.ends.T, powers)
    ranges = (
        (point.voltage[live], circuit.voltage_range[:, live]),
        (point.shunt[live], circuit.shunt_range[:, live]),
        (point.tap, circuit.tap_range),
        (point.active, (0.0, island.capacity)),
        (point.reactive, island.reactive_range),
        (point.shed, (0.0, island.demand.real)),
        (np.abs(powers), (0.0, island.ratings)),
        (np.abs(balance[live]), (0.0, 0.0)),
    )
    worst = np.max([np.max(np.maximum(least - values, values - most), initial=0.0) for values, (least, most) in ranges])
    return float(np.nan_to_num(worst, nan=np.inf))
