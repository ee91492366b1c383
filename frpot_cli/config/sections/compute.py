"""The `compute` section. It never changes a result, so it never makes one stale."""

from typing import Literal, Self

from pydantic import Field, model_validator

from frpot_cli.config.base import Section


class ClusterSettings(Section):
    kind: Literal["slurm", "pbs", "lsf"] = Field(description="The batch system.")
    memory: str = Field(
        "4GB",
        pattern=r"^\d+(\.\d+)? ?[MGT]i?B$",
        description="Memory of each job, such as 4GB. A job is one worker on one core.",
    )
    walltime: str = Field(
        "01:00:00", pattern=r"^\d+:[0-5]\d:[0-5]\d$", description="Time limit of each job, H:MM:SS."
    )
    queue: str | None = Field(None, description="The queue or partition.")
    account: str | None = Field(None, description="The account or project to charge.")
    interface: str | None = Field(
        None, description="Network interface between the nodes, such as ib0."
    )
    directives: tuple[str, ...] = Field(
        (), description="More options for the job script's header, such as --qos=long."
    )
    prologue: tuple[str, ...] = Field(
        (), description="Shell lines that run before the worker starts, such as module loads."
    )
    tls: bool = Field(
        True, description="Admit only this run's own jobs to the scheduler, and encrypt their data."
    )


class ComputeSettings(Section):
    workers: int | None = Field(
        None,
        ge=1,
        le=4096,
        description="Local processes, or jobs of `cluster`. Default: the cores this job was given.",
    )
    scheduler: str | None = Field(
        None, description="Address of a running dask.distributed scheduler to use instead."
    )
    cluster: ClusterSettings | None = Field(
        None, description="Start the workers as jobs of a batch system instead."
    )
    timeout: float = Field(
        3600,
        gt=0,
        description="Seconds to wait while a scheduler or cluster has no worker that can work.",
    )

    @model_validator(mode="after")
    def _one_place(self) -> Self:
        if self.scheduler and self.cluster:
            raise ValueError("give scheduler or cluster, not both")
        if self.cluster and not self.workers:
            raise ValueError("cluster needs workers, the number of jobs to submit")
        return self
