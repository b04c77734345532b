"""Any study as a Prefect deployment. Prefect imports this module by name for each scheduled run."""

from collections.abc import Sequence
from datetime import UTC
from typing import Any
from zoneinfo import ZoneInfo

from gridrisk.flows.orchestration import configure_prefect, no_server

configure_prefect()

from prefect import flow, task  # noqa: E402
from prefect.cache_policies import NO_CACHE  # noqa: E402
from prefect.client.orchestration import get_client  # noqa: E402
from prefect.deployments.runner import EntrypointType  # noqa: E402
from prefect.runtime import flow_run  # noqa: E402
from prefect.schedules import Cron  # noqa: E402
from prefect.states import Failed, State  # noqa: E402

from gridrisk.flows.context import Observer  # noqa: E402
from gridrisk.flows.runner import execute  # noqa: E402
from gridrisk.tasks.problems import InputError, Problem, Unreachable, listing, quoted  # noqa: E402
from gridrisk.tasks.reading.study_files import parse_overrides  # noqa: E402


def _may_pass(_task: Any, _run: Any, state: State) -> bool:
    return isinstance(state.data, Unreachable) or not isinstance(state.data, InputError)


@flow(name="gridrisk", persist_result=False)
def scheduled_study(
    study: str,
    out: str,
    assignments: Sequence[str] = (),
    workers: int | None = None,
    scheduler: str | None = None,
    timezone: str = "UTC",
    retries: int = 3,
    retry_delay_s: float = 300,
) -> State | None:
    """Run a study into a folder of `out` that is named after the time it was due. A retry resumes it."""
    due = flow_run.scheduled_start_time.astimezone(UTC if timezone == "UTC" else ZoneInfo(timezone))
    folder = f"{out.rstrip('/')}/{due:%Y-%m-%dT%H%M%S}"

    # A task, as a flow's own retries cannot tell one failure from another.
    @task(
        name="run study",
        cache_policy=NO_CACHE,
        persist_result=False,
        retries=retries,
        retry_delay_seconds=retry_delay_s,
        retry_condition_fn=_may_pass,
    )
    def run_study() -> tuple[str, ...]:
        options: dict[str, Any] = {"workers": workers, "scheduler": scheduler, "prefect": "steps", "overwrite": False}
        return execute(study, folder, parse_overrides(assignments), Observer(), **options)[0].failures

    failures = run_study()
    return Failed(name="Partial", message=f"Done, but for: {listing(failures)}") if failures else None


def serve_study(name: str, cron: str, parameters: dict[str, Any]) -> None:
    """Create or update the deployment, and carry out its runs, one at a time, until stopped."""
    try:
        schedule = Cron(cron, timezone=parameters["timezone"])
    except ValueError:
        cause = f"{quoted(cron)} is not a cron expression; '0 3 1 * *' is 03:00 on the first of each month"
        raise InputError(Problem(cause, "--cron")) from None
    with get_client(sync_client=True) as client:
        if client.api_healthcheck() is not None:
            raise no_server()
    scheduled_study.serve(
        name=name,
        schedule=schedule,
        parameters=parameters,
        limit=1,
        entrypoint_type=EntrypointType.MODULE_PATH,  # the default is a path from the current folder
    )
