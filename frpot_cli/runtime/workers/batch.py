"""Workers as jobs of SLURM, PBS or LSF, through dask-jobqueue."""

from collections.abc import Callable
from typing import Any

import distributed

from frpot_cli.config.sections.compute import ClusterSettings
from frpot_cli.runtime.environment import NO_HDF5_LOCKS, ONE_THREAD
from frpot_cli.runtime.signals import stop_deferred

# This puts back our handler: the import sets one that ends with status 0 on Ctrl-C.
with stop_deferred():
    import dask_jobqueue

BATCH_SYSTEMS: dict[str, tuple[Any, str]] = {
    "slurm": (dask_jobqueue.SLURMCluster, "account"),
    "pbs": (dask_jobqueue.PBSCluster, "account"),
    "lsf": (dask_jobqueue.LSFCluster, "project"),
}


def batch_cluster(settings: ClusterSettings, logs: str, refused: Callable[[str], None]) -> Any:
    """A scheduler whose jobs are each one worker with one thread. None is submitted yet."""
    kind, account_option = BATCH_SYSTEMS[settings.kind]

    class Job(kind.job_cls):  # type: ignore[name-defined]
        async def start(self) -> None:
            """dask-jobqueue would only log a refusal, and wait for the job for ever."""
            try:
                await super().start()
            except RuntimeError as error:
                self.status = distributed.Status.failed
                refused(str(error).rpartition("stderr:")[2].strip())

    exports = [f"export {name}={value}" for name, value in (ONE_THREAD | NO_HDF5_LOCKS).items()]
    options: dict[str, Any] = {account_option: settings.account, "walltime": settings.walltime}
    if settings.kind == "lsf":  # which counts in whole minutes
        hours, minutes, seconds = map(int, settings.walltime.split(":"))
        options["walltime"] = "{}:{:02}".format(*divmod(60 * hours + minutes + (seconds > 0), 60))
        options["use_stdin"] = True
    return kind(
        job_cls=Job,
        job_name="frpot",
        cores=1,
        processes=1,
        memory=settings.memory,
        queue=settings.queue,
        interface=settings.interface,
        log_directory=logs,
        job_extra_directives=list(settings.directives),
        job_script_prologue=[*settings.prologue, *exports],
        worker_extra_args=["--no-dashboard"],
        scheduler_options={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
        **options,
    )
