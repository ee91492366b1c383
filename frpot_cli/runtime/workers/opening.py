"""The pool that the `compute` section asks for."""

from contextlib import closing
from importlib.util import find_spec

from frpot_cli.config import Config
from frpot_cli.errors import InputError
from frpot_cli.runtime.limits import available_cores
from frpot_cli.runtime.workers.pool import Pool
from frpot_cli.runtime.workers.processes import ProcessPool


def open_pool(config: Config) -> closing[Pool]:
    """Workers start when there is work for them."""
    settings = config.compute
    if not (settings.scheduler or settings.cluster):
        return closing(ProcessPool(settings.workers or available_cores()))
    if not find_spec("dask_jobqueue" if settings.cluster else "distributed"):
        raise InputError(
            "compute.scheduler and compute.cluster need the cluster extra. "
            "In frpot's checkout, run: pip install '.[cluster]'"
        )
    from frpot_cli.runtime.workers.cluster import ClusterPool

    return closing(ClusterPool(config))
