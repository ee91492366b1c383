import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from frpot_cli.stats.events.infill import fill_missing
from frpot_cli.stats.geometry import Geometry


@given(st.integers(0, 1000), st.floats(0.05, 0.95))
def test_each_hole_takes_the_nearest_four_of_its_own_variable(seed, share):
    rng = np.random.default_rng(seed)
    xy, component = rng.random((60, 2)), np.arange(60) // 30
    values = np.where(rng.random((3, 60)) < share, np.nan, rng.random((3, 60)))
    values[:, [0, 30]] = 0.5
    filled = fill_missing(values, Geometry(xy, np.ones(60), None, component))
    expected = values.copy()
    for row, cell in np.argwhere(np.isnan(values)):
        known = np.flatnonzero(~np.isnan(values[row]) & (component == component[cell]))
        distance = np.hypot(*(xy[known] - xy[cell]).T)
        four = np.argsort(distance)[:4]
        expected[row, cell] = np.average(values[row, known[four]], weights=1 / distance[four])
    assert filled == pytest.approx(expected)
