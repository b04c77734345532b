"""What a flow body is given to work with, whether or not Prefect is running it."""

import time
from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

from gridrisk.tasks.blocks import Job, Outcome
from gridrisk.tasks.cluster import open_cluster
from gridrisk.tasks.locations import Location

if TYPE_CHECKING:
    from distributed import Client

Result = TypeVar("Result")


class Observer:
    """Told what a run is doing. This one ignores it."""

    def step(self, name: str) -> None:
        """A step has begun."""

    def progress(self, job: Job, outcome: Outcome) -> None:
        """Another block has been added."""

    def status(self, text: str) -> None:
        """How far a step has come whose length is not known, such as a search."""


@dataclass
class Session:
    """What all the parts of one run share: its cluster, its observer and its clock."""

    resources: ExitStack
    observer: Observer
    workers: int | None = None
    scheduler: str | None = None
    call: Callable[[str, Callable[[], Any]], Any] = lambda _, work: work()  # Prefect puts its tasks here
    flow_run: str | None = None
    seconds: dict[str, float] = field(default_factory=dict)

    @cached_property
    def client(self) -> "Client":
        """One cluster for the whole run, started only if a step needs it."""
        return self.step("start cluster", self.resources.enter_context, open_cluster(self.workers, self.scheduler))

    def step(self, name: str, function: Callable[..., Result], *arguments: Any) -> Result:
        """Run and time one step. Arguments travel in a closure, so that Prefect never walks or hashes them."""
        self.observer.step(name)
        start = time.perf_counter()
        result = self.call(name, lambda: function(*arguments))
        self.seconds[name] = round(self.seconds.get(name, 0.0) + time.perf_counter() - start, 3)
        return result


@dataclass(frozen=True)
class Context:
    """One study's part in a run. `folder` is always local; if `out` is not, its files are sent there at the end."""

    session: Session
    out: Location
    folder: Path
    store: Location
    label: str = ""  # sets its steps apart from those of the run's other studies

    @property
    def observer(self) -> Observer:
        return self.session.observer

    @property
    def client(self) -> "Client":
        return self.session.client

    def step(self, name: str, function: Callable[..., Result], *arguments: Any) -> Result:
        return self.session.step(f"{name} ({self.label})" if self.label else name, function, *arguments)
