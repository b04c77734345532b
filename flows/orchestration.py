"""Running a flow body under Prefect, which is imported only if it is to be used."""

import os
import re
import tomllib
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any

from gridrisk.flows.context import Session
from gridrisk.tasks.outputs import Answer
from gridrisk.tasks.problems import Problem, Unreachable
from gridrisk.tasks.report.document import Phrase
from gridrisk.tasks.settings import Inputs
from gridrisk.tasks.text import Language, localise, number

if TYPE_CHECKING:
    from gridrisk.flows.runner import Results

Finished = tuple["Results", Answer]
_MOST_NOTES = 30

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


def configure_prefect() -> None:
    """Call before importing it."""
    for key, value in _DEFAULTS.items():
        os.environ.setdefault(key, value)


def no_server() -> Unreachable:
    return Unreachable(Problem("cannot reach the configured Prefect server", "PREFECT_API_URL"))


def _markdown(results: "Results", answer: Answer, language: Language) -> str:
    def plain(phrase: Phrase) -> str:  # the user's ids stay text
        return re.sub(r"([\\`*_\[\]<>|#!~&])", r"\\\1", " ".join(localise(phrase, language).split()))

    report = answer.report
    lines = [f"## {plain(report.title)}", *(f"\n{plain(line)}" for line in report.answer)]
    lines += ["", "| | | | |", "|-|-:|-|-|"]
    for f in report.figures:
        lines.append(f"| {' | '.join(map(plain, (f.label, number(f.value, f.std_error, language), f.unit, f.note)))} |")
    notes: list[Phrase] = [*report.cautions[:_MOST_NOTES], *results.failures[:_MOST_NOTES]]
    return "\n".join([*lines, "", *(f"- {plain(note)}" for note in notes), "", plain(str(results.report))])


def run_steps(body: Callable[[], Finished], session: Session, language: Language) -> Finished:
    """Run `body` in the current flow, with each of its steps as a task, and leave its summary as an artifact."""
    from prefect import task
    from prefect.artifacts import create_markdown_artifact
    from prefect.cache_policies import NO_CACHE
    from prefect.runtime import flow_run

    # Results stay out of Prefect's hands: the store, not its database, says what is done.
    def call(step: str, work: Callable[[], Any]) -> Any:
        results = []
        task(name=step, cache_policy=NO_CACHE, persist_result=False)(lambda: results.append(work()))()
        return results[0]

    session.call, session.flow_run = call, flow_run.id
    finished = body()
    create_markdown_artifact(_markdown(*finished, language), key="gridrisk-summary")
    return finished


def run_flow(inputs: Inputs, out: str, body: Callable[[], Finished], session: Session) -> Finished:
    """Run `body` as a flow of its own."""
    configure_prefect()
    session.observer.step("start Prefect")
    from prefect import flow

    finished: list[Finished] = []

    @flow(name=f"gridrisk-{inputs.study.study}", persist_result=False)
    def study_flow(study: str, out: str) -> None:
        finished.append(run_steps(body, session, inputs.study.language))

    try:
        study_flow(inputs.name, out)
    except RuntimeError as error:
        if "Failed to reach API" not in str(error):
            raise
        raise no_server() from None
    return finished[0]
