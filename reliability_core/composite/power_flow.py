"""Newton-Raphson power flow of one island, with the reactive limits of its generators."""

from typing import NamedTuple

import numpy as np

from gridrisk.reliability_core.compiled import hot_loop

_MISMATCH, _MOST_ITERATIONS = 1e-9, 12


class Flow(NamedTuple):
    voltage: np.ndarray
    angle: np.ndarray
    reactive: np.ndarray  # generated
    slack: float


@hot_loop
def _eliminate(system: np.ndarray) -> None:
    """Solve the linear system whose right side is the last column, and leave the solution there."""
    size = len(system)
    for k in range(size):
        pivot = k
        for row in range(k + 1, size):
            pivot = row if abs(system[row, k]) > abs(system[pivot, k]) else pivot
        for column in range(k, size + 1 if pivot != k else 0):
            system[k, column], system[pivot, column] = system[pivot, column], system[k, column]
        above = system[k, k:]
        for row in range(k + 1, size):
            if system[row, k]:  # most are zero
                factor, below = system[row, k] / above[0], system[row, k:]
                for column in range(above.size):
                    below[column] -= factor * above[column]
    for k in range(size - 1, -1, -1):
        system[k, size] /= system[k, k]
        for row in range(k):
            system[row, size] -= system[row, k] * system[k, size]


@hot_loop
def _newton(matrix: np.ndarray, given: np.ndarray, reference: int, found: np.ndarray, system: np.ndarray) -> float:
    """Returns the slack, or NaN. It takes the place of the reference's angle among the unknowns."""
    active, share, demand, least, most = given[0], given[1], given[2], given[3], given[4]
    voltage, angle, reactive, regulating, real, imaginary = found[0], found[1], found[2], found[3], found[4], found[5]
    buses, slack, iterations = voltage.size, 0.0, 0
    while iterations < _MOST_ITERATIONS:
        worst = 0.0
        for bus in range(buses):
            real[bus], imaginary[bus] = voltage[bus] * np.cos(angle[bus]), voltage[bus] * np.sin(angle[bus])
        for bus in range(buses):
            p, q, power = system[2 * bus], system[2 * bus + 1], 0j
            for column in range(p.size):
                p[column] = q[column] = 0.0
            for other in range(buses):
                if matrix[bus, other] != 0:
                    current = matrix[bus, other] * complex(real[other], imaginary[other])
                    term = complex(real[bus], imaginary[bus]) * current.conjugate()
                    power += term
                    p[2 * other], p[2 * other + 1] = term.imag, term.real / voltage[other]
                    q[2 * other], q[2 * other + 1] = -term.real, term.imag / voltage[other]
            p[2 * bus], p[2 * bus + 1] = p[2 * bus] - power.imag, p[2 * bus + 1] + power.real / voltage[bus]
            q[2 * bus], q[2 * bus + 1] = q[2 * bus] + power.real, q[2 * bus + 1] + power.imag / voltage[bus]
            p[2 * reference], q[2 * reference] = -share[bus], 0.0
            if regulating[bus]:
                reactive[bus] = power.imag + demand[bus]
                for column in range(q.size):
                    q[column] = column == 2 * bus + 1
            p[-1], q[-1] = active[bus] + slack * share[bus] - power.real, reactive[bus] - (power.imag + demand[bus])
            worst += abs(p[-1]) + abs(q[-1])
        if not worst < 1e4:
            break
        if worst < _MISMATCH:
            for bus in range(buses):
                if regulating[bus] and not least[bus] <= reactive[bus] <= most[bus]:
                    regulating[bus], reactive[bus], iterations = 0.0, min(max(reactive[bus], least[bus]), most[bus]), -1
            if iterations >= 0:
                return slack
        else:
            _eliminate(system)
            for bus in range(buses):
                angle[bus] += system[2 * bus, -1] if bus != reference else 0.0
                voltage[bus] += system[2 * bus + 1, -1]
            slack += system[2 * reference, -1]
        iterations += 1
    return np.nan


def power_flow(
    matrix: np.ndarray,
    demand: np.ndarray,
    generation: np.ndarray,
    share: np.ndarray,
    reactive_range: np.ndarray,
    voltage: np.ndarray,
    angle: np.ndarray,
    reference: int,
) -> Flow | None:
    """None if it diverges. Each bus generates its `generation` and its `share` of the slack.

    A bus with a reactive range holds its starting `voltage` until it reaches a limit, and then stays at that limit.
    """
    (least, most), size = reactive_range, 2 * voltage.size
    given = np.array([generation - demand.real, share, demand.imag, least, most])
    found = np.array([voltage, angle, least, least < most, voltage, angle])
    slack = _newton(matrix, given, reference, found, np.empty((size, size + 1)))
    return None if np.isnan(slack) else Flow(found[0], found[1], found[2], slack)
