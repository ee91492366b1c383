import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from frpot_cli.stats.catalogue.return_levels import footprint, resolvable, return_levels


@given(st.integers(0, 1000), st.booleans())
def test_levels_match_their_definition(seed, equal):
    rng, periods = np.random.default_rng(seed), np.array([1.0, 2, 5, 10])
    values = rng.gamma(1, 3, (4, 150)).round()  # with ties
    frequency = np.full(150, 0.01) if equal else rng.uniform(0.005, 0.02, 150)
    expected = [
        [max(x for x in row if frequency[row >= x].sum() >= 1 / period - 1e-12) for row in values]
        for period in periods
    ]
    np.testing.assert_array_equal(return_levels(values, frequency, periods), expected)


def test_periods_are_resolvable_from_the_spacing_of_events_to_a_fifth_of_the_years():
    periods, risk = np.array([4.9, 5, 200, 250]), np.random.default_rng(0).random(200)
    assert resolvable(periods, risk, np.full(200, 1e-3)).tolist() == [False, True, True, False]
    assert not resolvable(periods, risk[:0], risk[:0]).any()


def test_a_footprint_is_the_maximum_or_the_total():
    values = np.array([[[1.0, 5], [3, 2]]])
    assert footprint(values, accumulation=False).tolist() == [[3, 5]]
    assert footprint(values, accumulation=True).tolist() == [[4, 7]]
