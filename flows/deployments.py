"""Checking a study that is to run on a schedule, before Prefect is imported or told of it."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any
from zoneinfo import available_timezones

from gridrisk.flows.orchestration import server_configured
from gridrisk.flows.registry import kind_of
from gridrisk.flows.runner import check_options
from gridrisk.tasks.locations import given_folder
from gridrisk.tasks.problems import InputError, Problem, quoted, suggestion
from gridrisk.tasks.reading.study_files import load_study, parse_overrides


def deployment(
    study: str,
    out: str | None,
    assignments: Sequence[str],
    workers: int | None,
    scheduler: str | None,
    timezone: str,
    name: str | None,
) -> tuple[str, dict[str, Any]]:
    """The deployment's name, and parameters that mean the same from any folder."""
    check_options(workers, scheduler)
    if timezone != "UTC" and timezone not in (zones := available_timezones()):
        raise InputError(Problem(f"unknown time zone {quoted(timezone)}{suggestion(timezone, zones)}", "--timezone"))
    source = load_study(study, parse_overrides(assignments))
    kind_of(source).read(source)
    folder = (Path("results", source.name) if out is None else given_folder(out, "--out")).absolute()
    if folder.is_file():
        raise InputError(Problem("is a file; results need a folder", str(folder)))
    if not server_configured():
        cause = "a schedule needs a Prefect server; run `prefect server start`, and set this to the address it prints"
        raise InputError(Problem(cause, "PREFECT_API_URL"))
    parameters = {"study": str(Path(source.file).absolute()), "out": str(folder), "assignments": list(assignments)}
    plain = (name or source.name).translate(dict.fromkeys(map(ord, "/%&><."), "-"))  # Prefect refuses or cuts at these
    return plain, parameters | {"workers": workers, "scheduler": scheduler, "timezone": timezone}
