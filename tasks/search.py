"""A search's evaluations: spread over the cluster, and kept in the store so that a killed search resumes."""

import pickle
import time
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from gridrisk.reliability_core.search import Fitness, Member, Objective
from gridrisk.tasks.crew import hand_out
from gridrisk.tasks.dispatch import IN_THIS_PROCESS, submit, threads
from gridrisk.tasks.locations import Location
from gridrisk.tasks.store import Arrays, Records, Variable, declare, read_block, start_group, write_block

if TYPE_CHECKING:
    from distributed import Client

BLOCK_MEMBERS = 128
_ROOM = 10**8  # members; a search's length is not known until it ends
# Members differ in cost, so more shares keep the workers more evenly busy. But one that is a task costs Dask
# milliseconds: (seconds that a share should take, most shares per thread).
_TASKS, _TURNS = (0.05, 5), (0.001, 40)

Shares = list[list[Fitness]]


def _evaluate(payload: bytes, members: np.ndarray) -> list[Fitness]:
    objective, best = pickle.loads(payload)
    return objective(members, best)


def _task_each(client: "Client", objective: Objective, best: list[Member], shares: list[np.ndarray]) -> Shares:
    payload = pickle.dumps((objective, best), protocol=4)
    return client.gather([submit(client, "members", _evaluate, payload, members) for members in shares])


def _by_the_crew(client: "Client", objective: Objective, best: list[Member], shares: list[np.ndarray]) -> Shares:
    return hand_out(client, [partial(objective, members, best) for members in shares])


def on_cluster(client: "Client", objective: Objective) -> Objective:
    """Evaluate each population as Dask tasks.

    `objective` must pickle, and a member's fitness must not depend on which others it is given with.
    The result is then the same however the population is shared out.
    """
    send, (share_s, most) = (_by_the_crew, _TURNS) if client in IN_THIS_PROCESS else (_task_each, _TASKS)
    seconds_per_member = share_s

    def spread(members: np.ndarray, best: list[Member]) -> list[Fitness]:
        nonlocal seconds_per_member
        count, start = threads(client), time.perf_counter()
        each = np.clip(seconds_per_member * len(members) / count / share_s, 1, most) if count > 1 else 1
        shares = min(len(members), count * int(each))
        found = send(client, objective, best, [members[k::shares] for k in range(shares)])
        seconds_per_member = (time.perf_counter() - start) * min(count, shares) / len(members)
        return [found[member % shares][member // shares] for member in range(len(members))]

    return spread


def _records(folder: Location, salt: str, genes: int) -> Records:
    described = {
        "step": "the generation, or later step of local search, that first met the member",
        "violation": "excess over the limits",
        "cost": "cost",
        "error": "standard error of the cost",
        "effort": "work done to evaluate the member",
    }
    variables = [Variable("genes", {"gene": genes}, "", "genes", "float64")]
    variables += [Variable(name, {}, "", meaning, "float64") for name, meaning in described.items()]
    return Records(str(folder.absolute()), "member", BLOCK_MEMBERS, tuple(variables), salt)


def _as_arrays(step: int, members: np.ndarray, fitness: list[Fitness]) -> Arrays:
    columns = dict(zip(Fitness._fields, np.array(fitness, float).T, strict=True))
    return {"genes": members, "step": np.full(len(members), float(step)), **columns}


@contextmanager
def recorded(objective: Objective, folder: Location, salt: str, genes: int) -> Iterator[Objective]:
    """An objective that answers from the store's group `folder` where it can, and adds to it where not.

    A search asks the same questions in the same order each time it runs, so the n-th set of members
    has its own blocks. `salt` names all that their fitness depends on.
    """
    records, steps, blocks = _records(folder, salt, genes), 0, 0
    start_group(folder, {})
    declare(records, _ROOM)

    def remembering(members: np.ndarray, best: list[Member]) -> list[Fitness]:
        nonlocal steps, blocks
        parts = {
            blocks + k: slice(at, at + BLOCK_MEMBERS) for k, at in enumerate(range(0, len(members), BLOCK_MEMBERS))
        }
        fitness: list[Fitness] = []
        for block, part in parts.items():
            stored = read_block(records, block, len(members[part]))
            if stored and np.array_equal(stored["genes"], members[part]):
                fitness += map(Fitness, *(stored[name].tolist() for name in Fitness._fields))
        if len(fitness) < len(members):
            fitness = objective(members, best)
            for block, part in parts.items():
                write_block(records, block, len(members[part]), _as_arrays(steps, members[part], fitness[part]))
        steps, blocks = steps + 1, blocks + len(parts)
        return fitness

    yield remembering
    declare(records, blocks * BLOCK_MEMBERS)
