"""Workers elsewhere: a dask.distributed scheduler, or jobs of SLURM, PBS or LSF."""

import logging
import pickle
import warnings
from collections.abc import Generator, Iterator, Sequence
from concurrent.futures import CancelledError
from contextlib import AbstractContextManager, ExitStack, closing, contextmanager, suppress
from functools import cached_property, partial
from importlib import metadata
from pathlib import Path
from typing import Any

import distributed

from frpot_cli.config import Config
from frpot_cli.config.sections.compute import ClusterSettings
from frpot_cli.errors import FrpotError, InputError
from frpot_cli.runtime.folder import PRIVATE
from frpot_cli.runtime.messages import note
from frpot_cli.runtime.user_code import code_folders
from frpot_cli.runtime.workers import tls
from frpot_cli.runtime.workers.parcels import Parcel, parcel_of
from frpot_cli.runtime.workers.pool import Pool, Task
from frpot_cli.runtime.workers.remote import work
from frpot_cli.runtime.workers.waiting import KEPT, Watcher
from frpot_cli.stats.resources import started_ahead

_CONNECT_SECONDS, _FIRST_FETCH_SECONDS = 30, 4


class ClusterPool(Pool):
    local = False

    def __init__(self, config: Config) -> None:
        self._settings, self._code = config.compute, code_folders(config)
        self._logs = config.output / "logs"
        self._parcels: Path | None = config.output / PRIVATE / "cache" / "parcels"
        self._open, self._watcher = ExitStack(), Watcher(config.compute)

    @property
    def workers(self) -> int:  # type: ignore[override]
        if self._settings.cluster and self._settings.workers:
            return self._settings.workers
        return max(len(self._client.nthreads()), 1)

    def close(self) -> None:
        self._open.close()
        self._watcher.warn_of_refusals()

    def _results(self, task: Task, items: Sequence[Any]) -> AbstractContextManager[Iterator[Any]]:
        return closing(self._stream(task, items))

    def _stream(self, task: Task, items: Sequence[Any]) -> Generator[Any, None, None]:
        """The results in order. Tasks that dask has lost or left stranded are sent again."""
        done, lost_at = 0, None
        while done < len(items):
            try:
                with self._submitted(task, items[done:]) as (shared, futures):
                    for future in futures:
                        if (outcome := self._fetch(shared, future)) is None:
                            break
                        result, messages = outcome
                        if messages:
                            note(messages.rstrip())
                        done += 1
                        yield result
            except distributed.KilledWorker as error:
                # When many jobs reach their time limit together, dask blames a sound task.
                if lost_at == done:
                    raise FrpotError(
                        "Several workers died on the same task, most often for lack of memory or "
                        f"at their time limit. Give them more. {KEPT}"
                    ) from error
                lost_at = done
            except (CancelledError, distributed.comm.CommClosedError) as error:
                raise FrpotError(f"The scheduler went away. {KEPT}") from error

    def _fetch(self, shared: Any, future: Any) -> tuple[Any, str] | None:
        """None if it must be sent again. A result may die with its worker on the way."""
        seconds = _FIRST_FETCH_SECONDS
        while self._watcher.wait(self._client, shared, future):
            with suppress(TimeoutError):
                if (outcome := future.result(timeout=seconds)) is None:
                    self._parcels = None  # a worker does not share the output folder
                return outcome
            seconds *= 2
        return None

    @contextmanager
    def _submitted(self, task: Task, items: Sequence[Any]) -> Iterator[tuple[Any, Iterator[Any]]]:
        client = self._client
        with parcel_of(task, self._parcels) as parcel:
            with warnings.catch_warnings():
                warnings.filterwarnings("ignore", "Sending large graph")
                # Scattered data would be lost with its workers; a task's result is made again.
                shared = client.submit(Parcel, parcel.packed, parcel.path, parcel.spans, pure=False)
            futures = (
                client.submit(work, shared, pickle.dumps(item), self._code, pure=False)
                for item in items
            )
            try:
                yield shared, started_ahead(futures, lambda: 2 * self.workers + 1)
            finally:
                if client.status == "running":
                    shared.cancel()  # and with it the tasks under way

    @cached_property
    def _client(self) -> distributed.Client:
        for name in ("distributed", "distributed.client"):
            logging.getLogger(name).setLevel(logging.CRITICAL)  # failures are reported below
        tls.dask_setup()
        settings, place = self._settings, self._settings.scheduler
        if settings.cluster:
            place = self._submit_jobs(settings.cluster)
        try:
            seconds = min(settings.timeout, _CONNECT_SECONDS)
            client = distributed.Client(place, timeout=seconds, set_as_default=False)
        except (OSError, RuntimeError, TypeError, ValueError) as error:
            raise InputError(
                f"compute.scheduler: no dask scheduler answers at {settings.scheduler} ({error}). "
                "The address looks like tcp://HOST:8786, or like tls://HOST:8786 with the "
                "credentials under distributed.comm.tls in dask's settings."
            ) from error
        self._open.callback(client.close)
        _require_same_frpot(client)
        return client

    def _submit_jobs(self, settings: ClusterSettings) -> Any:
        from frpot_cli.runtime.workers.batch import batch_cluster, require_batch_system

        require_batch_system(settings.kind)
        cluster = self._open.enter_context(
            batch_cluster(settings, str(self._logs), self._watcher.submitted)
        )
        # Asked for the same number again, dask-jobqueue submits a job for each that it has lost.
        self._watcher.replace_jobs = partial(cluster.scale, jobs=self.workers)
        self._watcher.replace_jobs()
        note(f"Submitting {self.workers} jobs to {settings.kind.upper()}. Logs: {self._logs}")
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
