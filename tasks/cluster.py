"""The Dask cluster that a run's blocks go to."""

import logging
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import TYPE_CHECKING

from gridrisk.tasks.problems import InputError, Problem

if TYPE_CHECKING:
    from distributed import Client

CONNECT_TIMEOUT_S = 10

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
        if scheduler is None:
            stack.enter_context(dask.config.set(_LOCAL))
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
        try:
            client = Client(scheduler, timeout=CONNECT_TIMEOUT_S, set_as_default=False)
        except (OSError, ValueError) as error:
            raise InputError(Problem(f"cannot reach this Dask scheduler: {error}", scheduler)) from None
        # Not `with client`, which would make it the current one for the user's own Dask work.
        stack.callback(client.close)
        yield client
