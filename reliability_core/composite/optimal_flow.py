"""The minimum-curtailment AC optimal power flow, as one IPOPT model in which every state is parameters and bounds."""

import pickle
import threading
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from gridrisk.reliability_core.composite.circuit import TOLERANCE, Circuit, Island, Operation, breach

# The BLAS in CasADi's wheel is built for one thread, so the threads of a process take turns at IPOPT.
_TURN = threading.Lock()
_OPTIONS = {
    "print_level": 0,
    "sb": "yes",
    "tol": 1e-7,
    "constr_viol_tol": 1e-8,
    "compl_inf_tol": 1e-8,
    "bound_relax_factor": 0.0,
    "max_iter": 150,
    "mumps_mem_percent": 100,
    "min_refinement_steps": 0,
}
_STARTS: dict[str, dict[str, Any]] = {
    "warm": {"warm_start_init_point": "yes", "mu_strategy": "adaptive", "max_iter": 40}
    | {"warm_start_bound_push": 1e-2, "warm_start_slack_bound_push": 1e-2, "warm_start_mult_bound_push": 1e-3},
    "cold": {"mu_strategy": "adaptive", "max_iter": 80},
    "careful": {"min_refinement_steps": 1, "mu_init": 1.0},
}


class Optimum(NamedTuple):
    point: Operation
    multipliers: tuple[np.ndarray, np.ndarray]  # of the bounds and of the constraints


def _program(circuit: Circuit) -> dict[str, Any]:
    import casadi

    buses, branches = circuit.reactive_peak.size, circuit.link.size
    x = Operation(
        *(casadi.SX.sym(name, branches if name in ("tap", "transfer") else buses) for name in Operation._fields)
    )
    active, reactive, ratio, served = (casadi.SX.sym("p", size) for size in (buses, buses, buses, branches))
    start, end = (
        casadi.DM(casadi.Sparsity.triplet(buses, branches, side.tolist(), list(range(branches))), 1.0)
        for side in circuit.ends.T
    )
    g, b = served * circuit.series.real, served * circuit.series.imag
    own = b + served * (circuit.charging / 2 * ~circuit.link)
    near, far, apart = start.T @ x.voltage / x.tap, end.T @ x.voltage, (start - end).T @ x.angle
    cosine, sine, transfer = (
        near * far * casadi.cos(apart),
        near * far * casadi.sin(apart),
        x.transfer * (1.0 * circuit.link),
    )
    p = g * (near**2 - cosine) - b * sine, g * (far**2 - cosine) + b * sine
    q = b * cosine - g * sine - own * near**2, b * cosine + g * sine - own * far**2
    constraints = (
        x.active + x.shed - active - start @ (p[0] + transfer) - end @ (p[1] - transfer),
        x.reactive + ratio * x.shed + x.shunt * x.voltage**2 - reactive - start @ q[0] - end @ q[1],
        *(p[side] ** 2 + q[side] ** 2 for side in (0, 1)),
    )
    parts = {"x": x, "p": (active, reactive, ratio, served), "g": constraints}
    return {name: casadi.vertcat(*part) for name, part in parts.items()} | {"f": casadi.sum1(x.shed)}


@lru_cache(maxsize=6)
def _solver(circuit: bytes, start: str) -> Any:
    """It keeps nothing from one solve to the next, so all the blocks of a process can share it."""
    import casadi

    options = {
        "ipopt": _OPTIONS | _STARTS[start],
        "print_time": False,
        "show_eval_warnings": False,
        "calc_lam_p": False,
    }
    return casadi.nlpsol("curtailment", "ipopt", _program(pickle.loads(circuit)), options)


def _bounds(circuit: Circuit, island: Island) -> np.ndarray:
    """The least and most of every variable. What lies outside the island is held still."""
    live, served, zeros = island.live, island.ratings > 0, np.zeros(island.live.size)
    swing = np.where(live, np.inf, 0.0)
    swing[island.references] = 0.0
    carried = np.where(circuit.link, island.ratings, 0.0)
    ranges = Operation(
        np.array([-swing, swing]),
        np.where(live, circuit.voltage_range, 1.0),
        np.array([zeros, island.capacity]),
        island.reactive_range,
        np.array([zeros, island.demand.real]),
        circuit.shunt_range * live,
        np.where(served, circuit.tap_range, circuit.tap_range[0]),
        np.array([-carried, carried]),
    )
    return np.hstack(ranges)


class OptimalFlow:
    def __init__(self, circuit: Circuit) -> None:
        self._circuit, self._key = circuit, pickle.dumps(circuit)
        self._cuts = np.cumsum([circuit.reactive_peak.size] * 6 + [circuit.link.size])

    def __call__(self, island: Island, near: Optimum | None = None) -> Optimum | None:
        """The least shedding, started from a `near` solution if there is one and then afresh. None if none is found.

        An answer counts only if it also passes `breach`, which shares no code with the model.
        """
        circuit, demand, served = self._circuit, island.demand, island.ratings > 0
        lower, upper = _bounds(circuit, island)
        ratio = demand.imag / np.where(demand.real > 0, demand.real, np.inf)
        balanced, limits = (
            np.tile(np.where(island.live, 0.0, np.inf), 2),
            np.tile(np.where(served, island.ratings, np.inf), 2),
        )
        given = {"p": np.concatenate([demand.real, demand.imag, ratio, served]), "lbx": lower, "ubx": upper}
        given |= {"lbg": np.append(-balanced, np.full(limits.size, -np.inf)), "ubg": np.append(balanced, limits**2)}
        flat = (lower.clip(-1e3) + upper.clip(max=1e3)) / 2
        starts: dict[str, dict[str, np.ndarray]] = {"cold": {"x0": flat}, "careful": {"x0": flat}}
        if near:
            warm = {"x0": np.concatenate(near.point), "lam_x0": near.multipliers[0], "lam_g0": near.multipliers[1]}
            starts = {"warm": warm} | starts
        for name, start in starts.items():
            with _TURN:
                solver = _solver(self._key, name)
                found = {key: value.full().ravel() for key, value in solver(**given, **start).items()}
                solved = solver.stats()["success"]
            point = Operation(*np.split(found["x"], self._cuts))
            if solved and breach(circuit, island, point) < TOLERANCE:
                return Optimum(point, (found["lam_x"], found["lam_g"]))
        return None
