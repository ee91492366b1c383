import numpy as np

from frpot_cli.stats.events.jitter import add_jitter

TIME, CELLS = 3600 * np.arange(-200, 200), np.arange(50)


def noise(seed, rows=slice(None), cells=slice(None)):
    return add_jitter(np.zeros((400, 50))[rows, cells], TIME[rows], CELLS[cells], 1.0, None, seed)


def test_noise_is_uniform_independent_and_fixed_by_seed_time_and_cell():
    first = noise(1)
    assert np.abs(np.sort(first, axis=None) - np.linspace(-0.5, 0.5, first.size)).max() < 0.012
    for other in (np.roll(first, 1, axis=0), np.roll(first, 1, axis=1), noise(2)):
        assert abs(np.corrcoef(first.ravel(), other.ravel())[0, 1]) < 0.025
    np.testing.assert_array_equal(noise(1, slice(7, 9), slice(3, None, 2)), first[7:9, 3::2])


def test_wet_stays_wet_and_dry_stays_dry():
    values = np.tile(np.float32([0, 0.01]), (400, 25))
    noisy = add_jitter(values, TIME, CELLS, 1.0, np.zeros(50, "f4"), 1)
    np.testing.assert_array_equal(np.sign(noisy), np.sign(values))
