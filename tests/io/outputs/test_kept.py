"""The sparse factor is built once, and threads change nothing."""

import numpy as np
import pytest

from frpot_cli.io.outputs import kept
from frpot_cli.stats.dependence.model import Dependence
from frpot_cli.stats.gaussian import field
from frpot_cli.stats.resources import lending

POINTS = np.pad(np.random.default_rng(0).uniform(0, 100, (300, 2)), ((0, 0), (0, 2)))


def factor(tau_s=40, nu=1):
    model = Dependence("brown-resnick", "matern", {"kappa": 2, "nu": nu, "tau_s": tau_s})
    return field.make_field(model, POINTS, [50], factor="vecchia", neighbours=10).factor


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.setattr(kept, "WORTH_SECONDS", 0)
    monkeypatch.setattr("frpot_cli.stats.gaussian.vecchia.TASK_ROWS", 64)
    monkeypatch.setattr("frpot_cli.stats.gaussian.ordering.QUERY_ROWS", 16)
    return tmp_path / "factors"


def test_a_kept_factor_is_the_same_and_serves_only_its_own_model(folder, monkeypatch):
    plain = factor()
    with lending(2, kept.KeptArrays(folder)):
        np.testing.assert_equal(tuple(factor()), tuple(plain))
        factor(tau_s=41), factor(nu=1.1)
        assert len(list(folder.iterdir())) == 3
        monkeypatch.setattr(field, "kriging", None)
        np.testing.assert_equal(tuple(factor()), tuple(plain))


def test_a_damaged_file_is_rebuilt_and_old_ones_make_room(folder, monkeypatch):
    with lending(1, kept.KeptArrays(folder)):
        weights = factor().weights
        (path,) = folder.iterdir()
        monkeypatch.setattr(kept, "MOST_BYTES", 1.5 * path.stat().st_size)
        path.write_bytes(path.read_bytes()[:-9000])
        np.testing.assert_array_equal(factor().weights, weights)
        factor(nu=2)
    assert len(list(folder.iterdir())) == 1
