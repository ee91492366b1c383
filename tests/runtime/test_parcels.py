"""Large arrays reach a cluster's workers by a file, or else with the rest."""

import os
import pickle

import numpy as np

from frpot_cli.runtime.workers.parcels import parcel_of

SHARED = {"odd": np.arange(2**20 + 3, dtype="u1"), "wide": np.asfortranarray(np.eye(500, 400))}


def arrived(parcel):
    return pickle.loads(pickle.dumps(parcel)).task


def test_large_arrays_go_by_a_file_that_is_then_removed(tmp_path):
    (stale := tmp_path / "of a killed run").touch()
    os.utime(stale, (0, 0))
    with parcel_of(SHARED, tmp_path) as parcel:
        assert len(pickle.dumps(parcel)) < 2000
        np.testing.assert_equal(found := arrived(parcel), SHARED)
        assert all(each.flags.aligned and each.flags.writeable for each in found.values())
        os.truncate(parcel.path, 2**20)
        assert arrived(parcel) is None
    assert not [*tmp_path.iterdir()]
    assert arrived(parcel) is None


def test_they_travel_with_the_rest_if_no_file_can_be_written(tmp_path):
    (tmp_path / "file").touch()
    for folder in (None, tmp_path / "file"):
        with parcel_of(SHARED, folder) as parcel:
            assert parcel.path is None
            np.testing.assert_equal(arrived(parcel), SHARED)
