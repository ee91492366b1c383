"""Waiting on a dask cluster: saying for what, replacing lost jobs, and knowing when to give up."""

import threading
import time
from collections.abc import Callable
from typing import Any

import distributed

from frpot_cli.config.sections.compute import ComputeSettings
from frpot_cli.errors import FrpotError, InputError
from frpot_cli.runtime.messages import note, warn
from frpot_cli.runtime.workers.remote import worker_states

KEPT = "Finished work is kept: the same command carries on from here."
POLL_SECONDS, _LONGEST_POLL = 0.5, 4
_SILENT_SECONDS = 10
_MOST_REPLACEMENTS = 3  # of each job, with no result in between


class Watcher:
    def __init__(self, settings: ComputeSettings) -> None:
        self.replace_jobs: Callable[[], Any] = lambda: None
        self._timeout, self._jobs = settings.timeout, settings.workers if settings.cluster else None
        self._refusals: list[str] = []
        self._submissions = self._submissions_at_result = self._announced = 0

    def submitted(self, refusal: str | None) -> None:
        """Called from the cluster's thread."""
        self._submissions += 1
        if refusal:
            self._refusals.append(refusal)

    def wait(self, client: distributed.Client, *futures: distributed.Future) -> bool:
        """True when the last of `futures` has ended; False if one is held by a paused worker."""
        ended, last_work, said = threading.Event(), time.monotonic(), ""
        futures[-1].add_done_callback(lambda _: ended.set())
        pause = POLL_SECONDS
        while True:
            self._tend_jobs()
            if not futures[-1].done():  # which it stops being if its result is lost
                ended.wait(pause)
                ended.clear()
            if futures[-1].done():
                self._submissions_at_result = self._submissions
                return True
            working, paused, held = client.run_on_scheduler(worker_states)
            pause = min(2 * pause, _LONGEST_POLL) if working else POLL_SECONDS
            if working:
                if any(future.key in held for future in futures):
                    return False
                last_work, said = time.monotonic(), ""
                continue
            idle, (cause, remedy) = time.monotonic() - last_work, self._diagnosis(paused)
            if idle > self._timeout:
                raise FrpotError(
                    f"There has been no worker for {self._timeout:g} s: {cause}. {remedy} {KEPT}"
                )
            if idle >= min(_SILENT_SECONDS, self._timeout / 4) and said != cause:
                said = cause
                note(
                    f"Waiting for a worker: {cause}. "
                    f"frpot gives up after {self._timeout:g} s (compute.timeout)."
                )

    def _diagnosis(self, paused: int) -> tuple[str, str]:
        if paused:
            return f"dask has paused {paused} for lack of memory", "Restart them with more."
        remedy = "Check the queue and the workers' logs, or raise compute.timeout."
        if self._jobs:
            return "the jobs are in the queue, or could not reach the scheduler", remedy
        return "none is connected to the scheduler", remedy

    def _tend_jobs(self) -> None:
        if not self._jobs:
            return
        if len(self._refusals) >= self._jobs:
            raise InputError(f"compute.cluster: every job was refused. {self._refusals[0]}")
        if self._submissions - self._submissions_at_result > (1 + _MOST_REPLACEMENTS) * self._jobs:
            raise FrpotError(
                "Job after job has ended without finishing a task. Check their logs, and raise "
                f"compute.cluster.walltime or compute.cluster.memory. {KEPT}"
            )
        if self._submissions > max(self._announced, self._jobs):
            self._announced = self._submissions
            note(f"Jobs replaced so far, as at their time limit: {self._submissions - self._jobs}")
        self.replace_jobs()

    def warn_of_refusals(self) -> None:
        if 0 < len(self._refusals) < (self._jobs or 0):
            warn(f"{len(self._refusals)} of {self._jobs} jobs were refused. {self._refusals[0]}")
