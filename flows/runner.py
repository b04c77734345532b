"""Running a study of any kind, from its file to its results folder."""

import os
import platform
import time
from collections.abc import Mapping
from contextlib import ExitStack
from dataclasses import dataclass, field
from importlib.metadata import version
from pathlib import Path
from typing import TYPE_CHECKING, Any

from gridrisk import __version__
from gridrisk.flows.context import Context, Observer
from gridrisk.flows.orchestration import run_flow, server_configured
from gridrisk.flows.registry import StudyKind, kind_of
from gridrisk.reliability_core import LimitError
from gridrisk.tasks.folder import REPORT, RESULT_FILES, check_folder, claimed, write_record
from gridrisk.tasks.outputs import Answer, write_answer
from gridrisk.tasks.problems import InputError, Problem
from gridrisk.tasks.reading.study_files import StudySource, load_study
from gridrisk.tasks.settings import Inputs
from gridrisk.tasks.store import start_store, update_attributes
from gridrisk.tasks.text import Language

if TYPE_CHECKING:
    import pandas

_LIBRARIES = ("numpy", "scipy", "numba", "dask", "distributed", "zarr", "xarray", "prefect")


@dataclass(frozen=True)
class Results:
    """A finished run. It can stand for its folder wherever a path is wanted."""

    folder: Path
    indices: "pandas.DataFrame" = field(repr=False)  # the rows of indices.csv
    warnings: tuple[str, ...]

    @property
    def report(self) -> Path:
        return self.folder / REPORT

    def __fspath__(self) -> str:
        return str(self.folder)


def _check_options(out: object, workers: int | None, scheduler: str | None) -> None:
    if workers is not None and not 1 <= workers <= 1024:
        raise InputError(Problem(f"should be from 1 to 1024, not {workers}", "--workers"))
    if workers and scheduler:
        raise InputError(Problem("sizes a local cluster, so it cannot go with --scheduler", "--workers"))
    if "://" in str(out):
        raise InputError(Problem("should be a local or mounted folder, not an address", "--out"))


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


def execute(
    study: StudySource,
    out: str | os.PathLike[str] | None,
    overrides: Mapping[str, Any] | None,
    observer: Observer,
    *,
    workers: int | None,
    scheduler: str | None,
    prefect: bool | None,
    overwrite: bool,
) -> tuple[Results, Answer, Language]:
    _check_options(out, workers, scheduler)
    # Read before the folder is touched or any server started: bad input fails at once and leaves nothing.
    observer.step("read inputs")
    start = time.perf_counter()
    source = load_study(study, overrides)
    kind = kind_of(source)
    inputs = kind.read(source)
    settings, folder = inputs.study, Path("results", source.name) if out is None else Path(out).expanduser()
    record = _record(inputs, kind)
    check_folder(folder, record, overwrite=overwrite)

    with ExitStack() as cluster, ExitStack() as held:
        context = Context(folder.absolute(), cluster, observer, workers, scheduler)
        context.seconds["read inputs"] = round(time.perf_counter() - start, 3)

        def body() -> tuple[Answer, "pandas.DataFrame"]:
            if scheduler:
                _ = context.client  # an address that does not answer must not cost the folder its results
            held.enter_context(claimed(folder, record, overwrite=overwrite))
            held.callback(cluster.close)  # workers stop before the lock is let go
            start_store(context.store, settings.study, settings.language, record)
            answer = kind.flow(inputs, context)
            return answer, context.step("write results", write_answer, folder, answer, settings.language)

        try:
            if server_configured() if prefect is None else prefect:
                (answer, indices), flow_run = run_flow(settings.study, source.name, body, context)
            else:
                (answer, indices), flow_run = body(), None
        except LimitError as error:
            raise InputError(Problem(str(error), source.file)) from None
        warnings = tuple(caution.en for caution in answer.report.cautions)
        update_attributes(context.store, {"complete": True})
        ending = {"warnings": warnings, "seconds": context.seconds, "prefect_flow_run": flow_run, "status": "complete"}
        write_record(folder, {**record, **answer.facts, **ending})
    return Results(context.folder, indices, warnings), answer, settings.language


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
