"""An `anywhere` study of an ensemble's lower tail with sparse footprints, as 1.1.0 wrote it."""

import shutil
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

from frpot_cli import api


@pytest.fixture
def study(tmp_path):
    return shutil.copytree(Path(__file__).parent / "anywhere_format_2", tmp_path / "study")


def test_the_sparse_catalogue_opens_whole(frpot, study):
    catalogue = xr.load_dataset(study / "out" / "catalogue.nc")
    dense = api.to_dense(catalogue)["intensity"]
    assert dense.count() == (dense < catalogue["keep_above"]).sum() == catalogue.sizes["entry"]
    outcome = frpot("export", study / "config.yaml", "--to", "climada")
    assert outcome.status == 0, outcome.stderr


def test_the_model_keeps_its_levels(frpot, study):
    old = xr.load_dataset(study / "out" / "return_levels.nc").sel(return_period=5)
    assert frpot("simulate", study / "config.yaml", "--set", "simulate.years=1000").status == 0
    new = xr.load_dataset(study / "out" / "return_levels.nc").sel(return_period=5)
    for name in ("lower", "return_level", "upper"):
        np.testing.assert_allclose(new[name], old[name], rtol=0.15)
