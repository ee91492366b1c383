"""Workers elsewhere: a dask.distributed scheduler, or jobs of SLURM, PBS or LSF."""

import logging
import pickle
import shutil
import threading
import time
import warnings
from collections.abc import Iterator, Sequence
from concurrent.futures import CancelledError
from contextlib import ExitStack, contextmanager
from functools import cached_property
from importlib import metadata
from typing import Any

import distributed

from frpot_cli.config import Config
from frpot_cli.config.sections.compute import ClusterSettings
from frpot_cli.errors import FrpotError, InputError
from frpot_cli.runtime.messages import note
from frpot_cli.runtime.user_code import code_folders
from frpot_cli.runtime.workers.pool import Pool, Task, started_ahead
from frpot_cli.runtime.workers.remote import Parcel, work

_CONNECT_SECONDS = 30


class ClusterPool(Pool):
    local = False

    def __init__(self, config: Config) -> None:
        self._settings, self._code = config.compute, code_folders(config)
        self._logs = config.output / "logs"
        self._open = ExitStack()
        self._refusals: list[str] = []

    @property
    def workers(self) -> int:  # type: ignore[override]
        if self._settings.cluster and self._settings.workers:
            return self._settings.workers
        return max(self._alive(), 1)

    def close(self) -> None:
        self._open.close()

    @contextmanager
    def _results(self, task: Task, items: Sequence[Any]) -> Iterator[Iterator[Any]]:
        client = self._client
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Sending large graph")
            # Scattered data would be lost with its workers; a task's result is made again.
            shared = client.submit(Parcel, pickle.dumps(task), pure=False)
        futures = (
            client.submit(work, shared, pickle.dumps(item), self._code, pure=False)
            for item in items
        )
        try:
            yield map(self._wait_for, started_ahead(futures, lambda: 2 * self.workers + 1))
        finally:
            if client.status == "running":
                shared.cancel()  # and with it the tasks under way

    def _wait_for(self, future: distributed.Future) -> Any:
        try:
            self._watch_workers(future)
            result, messages = future.result()
        except distributed.KilledWorker as error:
            raise FrpotError(
                "Several workers died on the same task, most often for lack of memory. "
                "Give them more."
            ) from error
        except (CancelledError, distributed.comm.CommClosedError) as error:
            raise FrpotError("The scheduler went away. Run the same command again.") from error
        if messages:
            note(messages.rstrip())
        return result

    def _watch_workers(self, future: distributed.Future) -> None:
        """Returns when `future` has ended, unless it is clear that nobody will work on it."""
        ended, last_seen = threading.Event(), time.monotonic()
        future.add_done_callback(lambda _: ended.set())
        while not (future.done() or ended.wait(0.5)):
            if self._alive():
                last_seen = time.monotonic()
            elif len(self._refusals) == self.workers:
                raise InputError(f"compute.cluster: every job was refused. {self._refusals[0]}")
            elif time.monotonic() - last_seen > self._settings.timeout:
                raise FrpotError(
                    f"There has been no worker for {self._settings.timeout:g} s. "
                    "Check the queue and the workers' logs, or raise compute.timeout."
                )

    def _alive(self) -> int:
        return len(self._client.nthreads())

    @cached_property
    def _client(self) -> distributed.Client:
        for name in ("distributed", "distributed.client"):
            logging.getLogger(name).setLevel(logging.CRITICAL)  # failures are reported below
        settings, place = self._settings, self._settings.scheduler
        if settings.cluster:
            place = self._submit_jobs(settings.cluster)
        try:
            seconds = min(settings.timeout, _CONNECT_SECONDS)
            client = distributed.Client(place, timeout=seconds, set_as_default=False)
        except (OSError, ValueError) as error:
            raise InputError(
                f"compute.scheduler: no dask scheduler answers at {settings.scheduler} ({error}). "
                "The address looks like tcp://HOST:8786."
            ) from error
        self._open.callback(client.close)
        _require_same_frpot(client)
        return client

    def _submit_jobs(self, settings: ClusterSettings) -> Any:
        from frpot_cli.runtime.workers.batch import BATCH_SYSTEMS, batch_cluster

        command = BATCH_SYSTEMS[settings.kind][0].job_cls.submit_command
        if not shutil.which(command):
            raise InputError(
                f"compute.cluster: {command} is not on PATH. Start frpot where jobs can be "
                "submitted, or remove compute.cluster."
            )
        try:
            cluster = batch_cluster(settings, str(self._logs), self._refusals.append)
        except (RuntimeError, ValueError) as error:
            raise InputError(f"compute.cluster: {error.__cause__ or error}") from error
        self._open.enter_context(cluster).scale(jobs=self.workers)
        note(f"Submitting {self.workers} jobs with {command}. Their logs go to {self._logs}")
        return cluster


def _require_same_frpot(client: distributed.Client) -> None:
    own = metadata.version("frpot")
    try:
        found = {client.run_on_scheduler(metadata.version, "frpot")}
        found |= set(client.run(metadata.version, "frpot").values())
    except ImportError:
        found = {"none"}
    if found != {own}:
        raise InputError(
            f"compute.scheduler: the scheduler and its workers need frpot {own}, and some have "
            f"{', '.join(found - {own})}. Start them from this environment."
        )
