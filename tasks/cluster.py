"""The Dask cluster that a run's blocks go to."""

import logging
import threading
import uuid
from collections.abc import Iterator
from concurrent.futures import CancelledError
from contextlib import ExitStack, contextmanager
from typing import TYPE_CHECKING

from gridrisk.tasks.dispatch import IN_THIS_PROCESS, build
from gridrisk.tasks.locations import Location, put
from gridrisk.tasks.problems import InputError, Problem, Unreachable

if TYPE_CHECKING:
    from distributed import Client

CONNECT_TIMEOUT_S = 5

# Without Bokeh each worker fails to import Dask's dashboard, and one in another thread can meet it half imported.
_STARTING = threading.Lock()

_LOCAL = {
    # Dask watching itself would take a tenth of a core from the kernels.
    "distributed.worker.profile.enabled": False,
    "distributed.admin.system-monitor.interval": "1h",
    "distributed.admin.system-monitor.gil.enabled": False,
    "distributed.admin.tick.interval": "5s",
    "distributed.worker.memory.monitor-interval": "1h",
    "distributed.admin.tick.limit": "1h",
    "distributed.scheduler.worker-ttl": None,  # workers are our own threads, and outlive a laptop's sleep
}


@contextmanager
def open_cluster(workers: int | None = None, scheduler: str | None = None) -> Iterator["Client"]:
    """Join the cluster at `scheduler`, or start a local one with a worker per core.

    Local workers are threads: kernels release the GIL, so they run as fast as processes would, start
    at once, and cannot outlive a killed run.
    """
    import dask
    from dask.system import CPU_COUNT
    from distributed import Client, LocalCluster

    with ExitStack() as stack:
        logger = logging.getLogger("distributed")
        stack.callback(logger.setLevel, logger.level)
        logger.setLevel(logging.ERROR)
        stack.enter_context(dask.config.set({"distributed.admin.large-graph-warning-threshold": "2GB"}))
        if local := scheduler is None:
            stack.enter_context(dask.config.set(_LOCAL))
            with _STARTING:
                cluster = LocalCluster(
                    n_workers=workers or CPU_COUNT,
                    threads_per_worker=1,
                    processes=False,
                    memory_limit=0,
                    # Dask's defaults listen on every interface and look up a route to a public address.
                    host="127.0.0.1",
                    protocol="tcp",
                    dashboard_address="127.0.0.1:0",
                    worker_dashboard_address="127.0.0.1:0",
                    scheduler_kwargs={"dashboard": False},
                    silence_logs=logging.ERROR,
                )
            # A heartbeat that crosses the scheduler's closing is logged as an error, and means nothing.
            workers_log = logging.getLogger("distributed.worker")
            stack.callback(workers_log.setLevel, workers_log.level)
            scheduler = stack.enter_context(cluster).scheduler_address
            stack.callback(workers_log.setLevel, logging.CRITICAL)
        assert scheduler is not None
        try:
            client = Client(scheduler, timeout=CONNECT_TIMEOUT_S, set_as_default=False)
        except (OSError, ValueError, TypeError, RuntimeError) as error:
            hint = "; check distributed.comm.tls in Dask's configuration" * scheduler.startswith("tls")
            raise Unreachable(Problem(f"cannot reach this Dask scheduler: {error}{hint}", scheduler)) from None
        # Not `with client`, which would make it the current one for the user's own Dask work.
        stack.callback(logging.getLogger("distributed.client").setLevel, logging.getLogger("distributed.client").level)
        logging.getLogger("distributed.client").setLevel(logging.CRITICAL)  # `cluster_failures` says it in one line
        stack.callback(client.close)
        if local:
            IN_THIS_PROCESS.add(client)
        yield client


def vet_workers(client: "Client", folder: Location) -> int:
    """Name every worker that has other code, or cannot read and write `folder`. Returns how many there are."""
    expected, probe = build(), folder / f".gridrisk-{uuid.uuid4().hex}"
    name, version = str(probe), expected.split()[0]

    def fault() -> str:  # nested, so that it travels whole to a worker that lacks this module
        try:
            import gridrisk

            if gridrisk.__version__ != version:
                return f"has Gridrisk {gridrisk.__version__}, and this run has {version}"
            from gridrisk.tasks import dispatch, locations
        except ImportError as error:
            return f"cannot import Gridrisk: {error}"
        if dispatch.build() != expected:
            return f"has Gridrisk {dispatch.build()}, and this run has {expected}"
        try:
            if locations.get(locations.locate(name)) is None:
                return "cannot see the results folder; --out must be on S3, or under one path on all machines"
            locations.put(locations.locate(name), b"worker")
        except (OSError, ValueError) as error:
            return f"cannot use the results folder: {error}"
        return ""

    put(probe, b"client")
    try:
        faults = client.run(fault, on_error="return")
    finally:
        probe.unlink(missing_ok=True)
    workers = client.scheduler_info(n_workers=-1)["workers"]
    problems = []
    for address, cause in sorted(faults.items()):
        if cause and address in workers:  # one that has just left does no harm
            known_as = workers[address]["name"]
            problems.append(Problem(str(cause), f"worker {address}" + f" ({known_as})" * (known_as != address)))
    if problems:
        raise (InputError if all("Gridrisk" in problem.cause for problem in problems) else Unreachable)(*problems)
    return len(faults)


@contextmanager
def cluster_failures(scheduler: str | None) -> Iterator[None]:
    """Turn Dask's many ways of failing into one plain error."""
    try:
        yield
    except Exception as error:
        kind = type(error).__name__
        if kind == "KilledWorker":
            raise ConnectionError("workers keep dying on one task, most often for want of memory") from None
        if kind == "NoWorkerError":
            raise ConnectionError(f"the Dask scheduler at {scheduler} has no workers") from None
        cut_off = kind in ("CommClosedError", "ClosedClientError") or "Timed out trying to connect" in str(error)
        if scheduler and (cut_off or isinstance(error, CancelledError)):
            raise ConnectionError(f"lost the Dask scheduler at {scheduler}") from None
        raise
