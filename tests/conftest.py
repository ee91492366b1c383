"""Fixtures shared by all tests."""

import gc
import os
import sys
from functools import lru_cache
from pathlib import Path
from typing import NamedTuple

import pytest
from click.testing import CliRunner
from hypothesis import settings
from threadpoolctl import ThreadpoolController

from frpot_cli.cli import main
from frpot_cli.runtime.environment import ONE_THREAD

os.environ.update(ONE_THREAD)  # as on the command line, and before numpy loads
gc.set_threshold(100_000)  # as on the command line too

settings.register_profile("quick", max_examples=25, deadline=None, derandomize=True, database=None)
settings.load_profile("quick")


@pytest.fixture(scope="session")
def shared():
    """The folder of real data and cases beside the checkout."""
    folder = Path(__file__).resolve().parents[2] / "shared"
    if not (folder / "data").is_dir():
        pytest.skip("the real data are not beside this checkout")
    return folder


@pytest.fixture(scope="session", autouse=True)
def short_pilots():
    """On the tests' small grids, pilot runs of full length would take most of the time."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("frpot_cli.stats.models.mapped.pilot.PILOT_EVENTS", (4000, 40_000))
        yield


@pytest.fixture(scope="session", autouse=True)
def less_overhead():
    """Workers start only if asked for, figures have few pixels, and BLAS is looked for seldom."""
    from frpot_cli.report.style import SETTINGS

    libraries = lru_cache(1)(lambda _: ThreadpoolController())
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("frpot_cli.runtime.workers.opening.available_cores", lambda: 1)
        patch.setitem(SETTINGS, "savefig.dpi", 30)
        for module in ("pipeline.session", "runtime.workers.pool"):
            patch.setattr(
                f"frpot_cli.{module}.threadpool_limits",
                lambda limit: libraries(len(sys.modules)).limit(limits=limit),
            )
        yield


class Outcome(NamedTuple):
    status: int
    stdout: str
    stderr: str


@pytest.fixture(scope="session")
def frpot():
    """Runs the command in this process. A fault in frpot raises, with its traceback."""

    def run(*args):
        runner = CliRunner(env={"FRPOT_DEBUG": "1"}, catch_exceptions=False)
        outcome = runner.invoke(main, [str(arg) for arg in args])
        return Outcome(outcome.exit_code, outcome.stdout, outcome.stderr)

    return run


def pytest_collection_modifyitems(items):
    """Whole studies go first, so that no worker is left to finish one alone."""
    slow = ("test_tutorials", "studies", "test_fidelity", "test_end_to_end", "stages")
    items.sort(key=lambda item: not any(name in item.nodeid.partition("::")[0] for name in slow))
