"""Running a flow body under Prefect, which is imported only if it is to be used."""

import os
import re
import tomllib
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

from gridrisk.flows.context import Context
from gridrisk.tasks.problems import InputError, Problem

Result = TypeVar("Result")

# Prefect's analytics are on by default and start when it is imported.
_DEFAULTS = {
    "DO_NOT_TRACK": "1",
    "PREFECT_SERVER_ANALYTICS_ENABLED": "false",
    "PREFECT_CLOUD_ENABLE_ORCHESTRATION_TELEMETRY": "false",
    "PREFECT_TELEMETRY_ENABLE_RESOURCE_METRICS": "false",
    "PREFECT_SERVER_ALLOW_EPHEMERAL_MODE": "true",
    "PREFECT_SERVER_EPHEMERAL_STARTUP_TIMEOUT_SECONDS": "300",  # the default 20 is missed on a busy machine
    "PREFECT_LOGGING_HANDLERS_CONSOLE_LEVEL": "CRITICAL",  # we report progress and errors; its server keeps the log
}


def _toml(path: Path, *keys: str) -> Any:
    try:
        found: Any = tomllib.loads(path.read_text(encoding="utf-8"))
        for key in keys:
            found = found[key]
    except (OSError, ValueError, KeyError, TypeError):
        return None
    return found


def server_configured() -> bool:
    """Whether Prefect would find a server's address, looking where it does without importing it."""
    if "PREFECT_API_URL" in os.environ:
        return bool(os.environ["PREFECT_API_URL"])
    home = Path(os.environ.get("PREFECT_HOME") or "~/.prefect").expanduser()
    profiles = Path(os.environ.get("PREFECT_PROFILES_PATH") or home / "profiles.toml")
    profile = os.environ.get("PREFECT_PROFILE") or _toml(profiles, "active") or ""
    dotenv = Path(".env").read_bytes() if os.access(".env", os.R_OK) and Path(".env").is_file() else b""
    return bool(
        re.search(rb"(?m)^\s*(export\s+)?PREFECT_API_URL[ \t]*=[ \t\"']*\w", dotenv)
        or _toml(Path("prefect.toml"), "api", "url")
        or _toml(Path("pyproject.toml"), "tool", "prefect", "api", "url")
        or _toml(profiles, "profiles", profile, "PREFECT_API_URL")
    )


def run_flow(kind: str, name: str, body: Callable[[], Result], context: Context) -> tuple[Result, str]:
    """Run `body` as a flow, with each of its steps as a task. Also returns the flow run's id."""
    for key, value in _DEFAULTS.items():
        os.environ.setdefault(key, value)
    context.observer.step("start Prefect")
    from prefect import flow, task
    from prefect.cache_policies import NO_CACHE
    from prefect.runtime import flow_run

    # Results stay out of Prefect's hands: the store, not its database, says what is done.
    def call(step: str, work: Callable[[], Any]) -> Any:
        results = []
        task(name=step, cache_policy=NO_CACHE, persist_result=False)(lambda: results.append(work()))()
        return results[0]

    finished: list[tuple[Result, str]] = []

    @flow(name=f"gridrisk-{kind}", persist_result=False)
    def study_flow(study: str, out: str) -> None:
        context.call = call
        finished.append((body(), flow_run.id))

    try:
        study_flow(name, str(context.folder))
    except RuntimeError as error:
        if "Failed to reach API" not in str(error):
            raise
        raise InputError(Problem("cannot reach the configured Prefect server", "PREFECT_API_URL")) from None
    return finished[0]
