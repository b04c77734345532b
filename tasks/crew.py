"""Short calls for workers that are our own threads, without a round trip through the scheduler for each.

That trip takes some 10 ms, a good part of a generation. So each worker gets one Dask task, which takes calls from
a common queue, and ends once none has come for a moment.
"""

import threading
import uuid
from collections.abc import Callable, Sequence
from concurrent.futures import FIRST_EXCEPTION, Future, wait
from dataclasses import dataclass, field
from queue import Empty, SimpleQueue
from typing import TYPE_CHECKING, Any, TypeVar
from weakref import WeakKeyDictionary, WeakValueDictionary

from gridrisk.tasks.dispatch import submit

if TYPE_CHECKING:
    from distributed import Client

Result = TypeVar("Result")

_LINGER_S = 0.03  # longer than a search thinks between populations, and all that other tasks are kept waiting
_CHECK_S = 0.5


@dataclass
class _Crew:
    workers: list[str]
    name: str = field(default_factory=lambda: uuid.uuid4().hex)
    calls: SimpleQueue[tuple[Callable[[], Any], Future]] = field(default_factory=SimpleQueue)
    on_duty: set[str] = field(default_factory=set)
    lock: threading.Lock = field(default_factory=threading.Lock)


_OF_CLIENT: "WeakKeyDictionary[Client, _Crew]" = WeakKeyDictionary()
_NAMED: WeakValueDictionary[str, _Crew] = WeakValueDictionary()


def _serve(name: str, worker: str) -> None:
    crew = _NAMED[name]
    while True:
        try:
            call, answer = crew.calls.get(timeout=_LINGER_S)
        except Empty:
            with crew.lock:  # or a call could come as the last worker leaves
                if crew.calls.empty():
                    return crew.on_duty.remove(worker)
            continue
        if answer.set_running_or_notify_cancel():
            try:
                answer.set_result(call())
            except Exception as error:
                answer.set_exception(error)


def hand_out(client: "Client", calls: Sequence[Callable[[], Result]]) -> list[Result]:
    """The result of each call, made by whichever worker is free first."""
    from distributed import fire_and_forget

    if (crew := _OF_CLIENT.get(client)) is None:
        crew = _OF_CLIENT[client] = _Crew(list(client.nthreads()))
        _NAMED[crew.name] = crew
    answers = [Future[Result]() for _ in calls]
    try:
        with crew.lock:
            for pair in zip(calls, answers, strict=True):
                crew.calls.put(pair)
            away = set(crew.workers) - crew.on_duty
            tasks = [submit(client, "members", _serve, crew.name, worker, worker=worker) for worker in away]
            fire_and_forget(tasks)
            crew.on_duty |= away
        while True:
            done, waiting = wait(answers, _CHECK_S, FIRST_EXCEPTION)
            if not waiting or any(answer.exception() for answer in done):
                return [answer.result() for answer in answers]
            for task in tasks:
                if task.done():
                    task.result()  # raises if the cluster has failed
    finally:
        for answer in answers:
            answer.cancel()  # so that the workers stop after an error or Ctrl-C
