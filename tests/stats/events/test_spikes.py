import numpy as np
import pytest

from frpot_cli.stats.events.spikes import find_spikes

RNG = np.random.default_rng(0)
CLEAN = {
    "wind": 10 * RNG.weibull(2, (5000, 20)),
    "one lognormal cell": RNG.lognormal(0, 1, (5000, 1)),
    "showers": RNG.pareto(5, (5000, 20)) * (RNG.random((5000, 1)) < 0.1),
    "pressure": RNG.normal(1e5, 1e3, (5000, 20)),
}


@pytest.mark.parametrize("kind", CLEAN)
def test_only_the_planted_spike_is_found(kind):
    ranges = np.column_stack([CLEAN[kind].min(axis=1), CLEAN[kind].max(axis=1)])
    assert len(find_spikes(ranges, np.inf)[0]) == 0
    ranges[7], ranges[9, 1] = np.nan, 10 * ranges.max()
    assert np.concatenate(find_spikes(ranges, np.inf)).tolist() == [9, 1]
