"""The minimum-curtailment DC flow as one HiGHS model, in which every state is only a change of bounds."""

from typing import Any, NamedTuple

import numpy as np

from gridrisk.reliability_core.composite.system import BASE_MVA, Branches

_OPTIONS = {
    "output_flag": False,
    "presolve": "off",
    "solver": "simplex",
    "parallel": "off",
    "primal_feasibility_tolerance": 1e-9,
    "dual_feasibility_tolerance": 1e-9,
}


class Vertex(NamedTuple):
    """Generation by bus, load served by bus, then flows. Every optimum agrees with it on the `pinned` ones."""

    values: np.ndarray
    pinned: np.ndarray


class LinearProgram:
    """Each solve starts from the basis of the one before, so an instance serves one thread and one block."""

    def __init__(self, buses: int, branches: Branches) -> None:
        import highspy

        self._optimal, self._link = highspy.HighsModelStatus.kOptimal, branches.link
        self._highs = highs = highspy.Highs()
        for option, value in _OPTIONS.items():
            highs.setOptionValue(option, value)
        # After the flows come a slack for each angle equation, free while its branch is out, and the angles.
        count = branches.ids.size
        flows, slacks, angles = 2 * buses, 2 * buses + count, 2 * (buses + count)
        bus, branch, (start, end) = np.arange(buses), np.arange(count), branches.ends.T
        susceptance = BASE_MVA / np.where(branches.link, np.inf, branches.reactance)
        entries: list[tuple[Any, ...]] = [(bus, bus, 1.0), (bus, buses + bus, -1.0)]  # row, column, factor
        entries += [(start, flows + branch, -1.0), (end, flows + branch, 1.0)]
        entries += [(buses + branch, first + branch, 1.0) for first in (flows, slacks)]
        entries += [(buses + branch, angles + start, -susceptance), (buses + branch, angles + end, susceptance)]
        row, column, factor = map(np.concatenate, zip(*(np.broadcast_arrays(*e) for e in entries), strict=True))
        order, zeros, free = np.argsort(row, kind="stable"), np.zeros(buses + count), np.full(angles + buses, np.inf)
        highs.addVars(free.size, -free, free)
        highs.changeColsCost(buses, (buses + bus).astype(np.int32), -np.ones(buses))
        starts = np.searchsorted(row[order], np.arange(zeros.size)).astype(np.int32)
        highs.addRows(zeros.size, zeros, zeros, row.size, starts, column[order].astype(np.int32), factor[order])
        self._bounded, self._lower = np.arange(angles, dtype=np.int32), np.zeros(angles)

    def _run(self) -> bool:
        self._highs.run()
        return self._highs.getModelStatus() == self._optimal

    def curtailment(self, capacity: np.ndarray, demand: np.ndarray, ratings: np.ndarray, out: np.ndarray) -> float:
        """The least total, or NaN if the solver fails from a cold start too."""
        upper = np.concatenate([capacity, demand, np.where(out, 0.0, ratings), np.where(out | self._link, np.inf, 0.0)])
        self._lower[2 * demand.size :] = -upper[2 * demand.size :]
        self._highs.changeColsBounds(upper.size, self._bounded, self._lower, upper)
        if not self._run():
            self._highs.clearSolver()
            if not self._run():
                return np.nan
        return float(demand.sum() + self._highs.getObjectiveValue())

    def vertex(self) -> Vertex:
        """The last solution."""
        solution, kept = self._highs.getSolution(), self._bounded.size - self._link.size
        return Vertex(np.array(solution.col_value[:kept]), np.abs(solution.col_dual[:kept]) > 1e-8)
