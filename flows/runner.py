"""Running a study of any kind, from its file to its results folder."""

import os
import platform
import time
from collections.abc import Callable, Mapping
from contextlib import ExitStack
from dataclasses import dataclass, field
from importlib.metadata import version
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

from gridrisk import __version__
from gridrisk.flows.context import Context, Observer, Session
from gridrisk.flows.orchestration import run_flow, run_steps, server_configured
from gridrisk.flows.registry import StudyKind, kind_of
from gridrisk.reliability_core import LimitError
from gridrisk.tasks.cluster import cluster_failures, vet_workers
from gridrisk.tasks.folder import REPORT, RESULT_FILES, check_folder, claimed, read_record, staged, write_record
from gridrisk.tasks.locations import Location, Written, given_folder
from gridrisk.tasks.outputs import Answer, write_answer
from gridrisk.tasks.problems import InputError, Problem
from gridrisk.tasks.reading.study_files import StudySource, load_study
from gridrisk.tasks.settings import Inputs
from gridrisk.tasks.store import STORE_NAME, start_store, update_attributes
from gridrisk.tasks.text import Language

if TYPE_CHECKING:
    import pandas

_LIBRARIES = ("numpy", "scipy", "numba", "dask", "distributed", "zarr", "xarray", "prefect")


@dataclass(frozen=True)
class Results:
    """A finished run. It can stand for its folder wherever a path is wanted."""

    folder: Location
    indices: "pandas.DataFrame" = field(repr=False)  # the rows of indices.csv
    warnings: tuple[str, ...]
    failures: tuple[str, ...] = ()  # why parts of the study, such as feeders with bad data, were left out

    @property
    def report(self) -> Location:
        return self.folder / REPORT

    def __fspath__(self) -> str:
        return str(self.folder)


def check_options(workers: int | None, scheduler: str | None) -> None:
    if workers is not None and not 1 <= workers <= 1024:
        raise InputError(Problem(f"should be from 1 to 1024, not {workers}", "--workers"))
    if workers and scheduler:
        raise InputError(Problem("sizes a local cluster, so it cannot go with --scheduler", "--workers"))
    if scheduler and "@" in scheduler:
        raise InputError(Problem("should hold no credentials; Dask takes them from its configuration", "--scheduler"))


def _record(inputs: Inputs, kind: StudyKind) -> dict[str, Any]:
    """What run.json can say before the run."""
    libraries = {name: version(name) for name in _LIBRARIES}
    return {
        "fingerprint": inputs.fingerprint,
        "files": [*RESULT_FILES, *kind.files],
        "study": inputs.study.model_dump(mode="json"),
        "inputs": inputs.hashes,
        "versions": {"gridrisk": __version__, "python": platform.python_version(), **libraries},
    }


def _fill(
    session: Session,
    out: Location,
    kind: StudyKind,
    inputs: Inputs,
    *,
    overwrite: bool,
    label: str = "",
    local: Path | None = None,
    vet: Callable[[], None] = lambda: None,
) -> tuple[Results, Answer]:
    """Run a study's steps into a results folder."""
    settings, record, store, earlier = inputs.study, _record(inputs, kind), out / STORE_NAME, set(session.seconds)
    with claimed(out, record, overwrite=overwrite, vet=vet), ExitStack() as work:
        if not label:
            work.callback(session.resources.close)  # workers stop before the lock is let go
        with staged(out, kind.files, local) as folder:
            run = Context(session, out, folder, store, label)
            start_store(store, settings.study, settings.language, record)
            answer = kind.flow(inputs, run)
            indices = run.step("write results", write_answer, folder, store, answer, settings.language)
        warnings, failures = tuple(caution.en for caution in answer.report.cautions), tuple(map(str, answer.failures))
        seconds = {step: taken for step, taken in session.seconds.items() if not (label and step in earlier)}
        ending = {"warnings": warnings, "seconds": seconds, "prefect_flow_run": session.flow_run}
        ending |= {"status": "partial", "failures": failures} if failures else {"status": "complete"}
        update_attributes(store, {"complete": True})
        for place in {out, local or out}:
            write_record(place, {**record, **answer.facts, **ending})
    return Results(out, indices, warnings, failures), answer


def run_within(run: Context, name: str, kind: StudyKind, inputs: Inputs) -> Answer:
    """Run a study as steps of the current flow, into the results folder `name` inside the current one.

    It resumes the same study there, and replaces another.
    """
    out, record = run.out / name, _record(inputs, kind)
    overwrite = read_record(out).get("fingerprint") != inputs.fingerprint
    check_folder(out, record, overwrite=overwrite)
    label = ", ".join(filter(None, [run.label, name]))
    return _fill(run.session, out, kind, inputs, overwrite=overwrite, label=label, local=run.folder / name)[1]


def execute(
    study: StudySource,
    out: Written | None,
    overrides: Mapping[str, Any] | None,
    observer: Observer,
    *,
    workers: int | None,
    scheduler: str | None,
    prefect: bool | Literal["steps"] | None,
    overwrite: bool,
) -> tuple[Results, Answer, Language]:
    """With `prefect="steps"`, the steps are tasks of the Prefect flow that is already running."""
    check_options(workers, scheduler)
    # Read before the folder is touched or any server started: bad input fails at once and leaves nothing.
    observer.step("read inputs")
    start = time.perf_counter()
    source = load_study(study, overrides)
    kind = kind_of(source)
    inputs = kind.read(source)
    folder = Path("results", source.name) if out is None else given_folder(out, "--out")
    check_folder(folder, _record(inputs, kind), overwrite=overwrite)

    with ExitStack() as cluster:
        session, folder = Session(cluster, observer, workers, scheduler), folder.absolute()
        session.seconds["read inputs"] = round(time.perf_counter() - start, 3)

        def vet() -> None:
            if scheduler and not session.step("check workers", vet_workers, session.client, folder):
                observer.step("wait for the cluster's first worker")

        def body() -> tuple[Results, Answer]:
            if scheduler:
                _ = session.client  # an address that does not answer leaves no folder behind
            with cluster_failures(scheduler):
                return _fill(session, folder, kind, inputs, overwrite=overwrite, vet=vet)

        try:
            if prefect == "steps":
                results, answer = run_steps(body, session, inputs.study.language)
            elif server_configured() if prefect is None else prefect:
                results, answer = run_flow(inputs, str(folder), body, session)
            else:
                results, answer = body()
        except LimitError as error:
            raise InputError(Problem(str(error), source.file)) from None
    return results, answer, inputs.study.language


def run(
    study: StudySource,
    out: str | os.PathLike[str] | None = None,
    *,
    overrides: Mapping[str, Any] | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    prefect: bool | None = None,
    overwrite: bool = False,
) -> Results:
    """Run a study given as a file, an example's name or a mapping, as `gridrisk run` does.

    `overrides` maps dotted keys to values. `prefect` defaults to whether a Prefect server is
    configured. Bad input raises `InputError`, which lists every problem found.
    """
    options: dict[str, Any] = {
        "workers": workers,
        "scheduler": scheduler,
        "prefect": prefect,
        "overwrite": overwrite,
    }
    return execute(study, out, overrides, Observer(), **options)[0]
