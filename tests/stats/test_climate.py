"""The climate effect and the test for a trend, on peaks of a known law."""

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from frpot_cli.stats.climate.effect import ClimateEffect
from frpot_cli.stats.climate.estimate import SeasonPeaks, fit_slopes
from frpot_cli.stats.climate.trend import find_trend

SEASONS, WARMING = np.arange(1981, 2016), np.linspace(0, 2, 35)


def test_intervals_hold_the_true_slope_though_cells_share_their_seasons():
    rng, errors = np.random.default_rng(0), []
    covariate = np.broadcast_to(WARMING[:, None, None], (35, 20, 6))
    for _ in range(120):
        # The arrivals of a Poisson process give the ordered peaks of a Gumbel tail.
        shared, own = (
            -np.log(np.cumsum(rng.exponential(size=(35, 20, n)), axis=1)) for n in (1, 6)
        )
        values = (20 + 2 * shared + own) * np.exp(0.07 * covariate)
        peaks = SeasonPeaks(values, covariate, covariate - 1, WARMING - 1, np.ones((35, 6)))
        slope, error = fit_slopes("scale", peaks, rng.random((6, 2))).at(np.zeros((1, 2)))
        errors.append((slope[0] - 0.07) / error[0])
    assert abs(np.mean(errors)) < 0.25
    assert 0.89 <= np.mean(np.abs(errors) < 2.03) <= 0.99


def test_a_trend_is_seldom_seen_in_stormy_but_stationary_seasons():
    rng = np.random.default_rng(1)

    def found(rates):
        season = np.repeat(SEASONS, rng.poisson(rates * rng.gamma(8, 1 / 8, 35)))
        return find_trend(rng.random(len(season)), season, SEASONS, np.ones(35)) is not None

    assert np.mean([found(np.full(35, 10)) for _ in range(300)]) < 0.03
    assert np.mean([found(np.linspace(3, 20, 35)) for _ in range(50)]) > 0.8


@given(st.sampled_from(["scale", "shift"]), st.floats(-0.2, 0.2), st.floats(-4, 4))
def test_a_change_can_be_undone_and_leaves_dry_values_dry(kind, slope, change):
    effect = ClimateEffect(kind, "g", np.full(3, slope), np.zeros(3), 10, 0, 0, 0, 1)
    values, cells, bound = np.array([0.0, 2, 30]), np.arange(3), np.zeros(3)
    moved = effect.apply(values, change, cells, bound)
    assert moved[0] == 0
    np.testing.assert_allclose(effect.apply(moved, -change, cells, bound), values)
