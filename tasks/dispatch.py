"""Sending tasks to a cluster, and taking their results back in order."""

import hashlib
import time
import uuid
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from functools import cache
from itertools import islice
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar
from weakref import WeakKeyDictionary, WeakSet

import gridrisk
from gridrisk.tasks.problems import InputError, Problem

if TYPE_CHECKING:
    from distributed import Client, Future

Item = TypeVar("Item")
Call = tuple[Any, ...]  # a function that pickles, then its arguments

IN_THIS_PROCESS: "WeakSet[Client]" = WeakSet()  # those whose workers are our own threads

_RECOUNT_S = 1.0
_counted: "WeakKeyDictionary[Client, tuple[float, int]]" = WeakKeyDictionary()


@cache
def build() -> str:
    """The version, and a hash of the code that workers run: two checkouts of one version can differ."""
    digest = hashlib.sha256()
    for layer in ("reliability_core", "tasks"):
        folder = Path(__file__).parents[1] / layer
        for name in sorted(path.relative_to(folder).as_posix() for path in folder.rglob("*.py")):
            digest.update((folder / name).read_bytes().replace(b"\r\n", b"\n"))
    return f"{gridrisk.__version__} (build {digest.hexdigest()[:8]})"


def _checked(expected: str, function: Callable[..., Any], *arguments: Any) -> Any:
    """Workers are vetted at the start, but one can join at any time."""
    if expected != build():
        from distributed import get_worker

        cause = f"has Gridrisk {build()}, and this run has {expected}"
        raise InputError(Problem(cause, f"worker {get_worker().name}"))
    return function(*arguments)


def submit(
    client: "Client", label: str, function: Callable[..., Any], *arguments: Any, worker: str | None = None
) -> "Future":
    return client.submit(_checked, build(), function, *arguments, key=f"{label}-{uuid.uuid4().hex}", workers=worker)


def threads(client: "Client") -> int:
    """How many tasks can run at once. Asked again now and then, as workers come and go."""
    asked, count = _counted.get(client, (-_RECOUNT_S, 0))
    if time.monotonic() >= asked + _RECOUNT_S:
        _counted[client] = time.monotonic(), (count := sum(client.nthreads().values()))
    return max(count, 1)


def in_order(
    client: "Client",
    label: str,
    items: Iterable[Item],
    call: Callable[[Item], Call],
    most: Callable[[], float] = lambda: float("inf"),
) -> Iterator[tuple[Item, Any]]:
    """Each item with the result of its call, while a bounded window of later ones is under way.

    `items` is drawn from only as there is room, and `most` may narrow the window further.
    """
    queue, pending = iter(items), deque[tuple[Item, "Future"]]()
    try:
        while True:
            room = int(min(2 * threads(client) + 1, most())) - len(pending)
            pending.extend((item, submit(client, label, *call(item))) for item in islice(queue, max(room, 0)))
            if not pending:
                return
            result = pending[0][1].result()
            yield pending.popleft()[0], result
    finally:
        with suppress(Exception):  # the scheduler may be what failed
            for _, future in pending:
                future.release()
