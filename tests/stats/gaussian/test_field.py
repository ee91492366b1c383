import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from scipy.spatial.distance import cdist

from frpot_cli.errors import InputError
from frpot_cli.stats.dependence.model import Dependence
from frpot_cli.stats.gaussian.field import make_field
from frpot_cli.stats.gaussian.normals import normal
from frpot_cli.stats.gaussian.ordering import condition, first_stage, max_min_order, nearby_first
from frpot_cli.stats.gaussian.scaled import ScaledField
from tests.known_models import grid

STORM = {"kappa": 3.5, "nu": 1.0, "alpha": 1.3, "beta": 0.5, "tau_s": 614.0, "tau_t": 23.8}
STORM |= {"anisotropy": 1.41, "angle": -4.12, "velocity_x": 51.3, "velocity_y": 14.4}


def factor_of(field, stage=0):
    """L itself, by colouring the identity in two stages."""
    size = len(field.variance)
    normals, values = np.eye(size, dtype=np.float32), np.zeros((size, size), dtype=np.float32)
    field.colour(normals, values, 0, stage)
    field.colour(normals, values, stage, size)
    return values.astype(float)


def semivariance(factor):
    covariance = factor @ factor.T
    half = np.diag(covariance) / 2
    return np.maximum(half + half[:, None] - covariance, 0)


@pytest.mark.parametrize("variogram", ["matern", "power", "power-exponential", "bernstein"])
@pytest.mark.parametrize("factor", ["dense", "vecchia"])
def test_with_every_neighbour_both_factors_are_exact(variogram, factor):
    dependence = Dependence("brown-resnick", variogram, STORM)
    points = grid(3, 4, 150).points(np.array([0.0, 6]))
    field = make_field(dependence, points, [5], factor=factor)
    lower = factor_of(field, 5)
    np.testing.assert_allclose(semivariance(lower), dependence.between(points), atol=1e-4)
    np.testing.assert_allclose(np.square(lower).sum(axis=1), field.variance, atol=1e-4)
    weights = np.random.default_rng(0).random((5, 3))
    np.testing.assert_allclose(field.loadings(weights), lower[:5, :5].T @ weights, atol=1e-4)


@pytest.mark.parametrize("variogram", ["matern", "power"])
def test_the_sparse_factor_keeps_the_extremogram_with_a_region_drawn_first(variogram):
    dependence = Dependence("brown-resnick", variogram, STORM)
    points = grid(14, 18, 90).points(np.arange(-6.0, 7, 3))
    first = first_stage(dependence.scaled(points), np.abs(points[:, :2]).max(axis=1) < 200)
    points = points[np.argsort(~first, kind="stable")]
    field = make_field(dependence, points, [first.sum()], factor="vecchia")
    approximate = dependence.extremogram(semivariance(factor_of(field, first.sum())))
    worst = np.abs(approximate - dependence.extremogram(dependence.between(points))).max()
    assert 0 < field.extremogram_error() <= worst + 1e-4 < 0.01


def test_too_few_neighbours_are_noticed_and_raised_unless_they_were_asked_for(monkeypatch):
    dependence, points = Dependence("brown-resnick", "matern", STORM), grid(20, 20).points([0])
    monkeypatch.setattr("frpot_cli.stats.gaussian.field.NEIGHBOURS", ((1, 1), (40, 40)))
    assert make_field(dependence, points, factor="vecchia").extremogram_error() < 0.01
    assert make_field(dependence, points, factor="vecchia", neighbours=1).extremogram_error() > 0.05


@given(st.integers(2, 300), st.integers(1, 12), st.floats(0, 1), st.integers(0, 99))
def test_reordering_keeps_every_neighbour_earlier_and_every_stage_whole(count, most, share, seed):
    points, stage = np.random.default_rng(seed).random((count, 3)), round(share * count)
    before = condition(points, most, stages=[stage])
    after = nearby_first(before, points, [stage])
    assert (after.neighbours < np.arange(count)[:, None]).all()
    assert sorted(after.order[:stage]) == list(range(stage))
    old, new = (
        np.append(plan.order, -1)[plan.neighbours][np.argsort(plan.order)]
        for plan in (before, after)
    )
    np.testing.assert_array_equal(old, new)


def test_sites_that_coincide_get_the_same_value():
    points = np.repeat(grid(2, 3).points([0]), 2, axis=0)
    for factor in ("dense", "vecchia"):
        lower = factor_of(
            make_field(Dependence("brown-resnick", "power", STORM), points, factor=factor)
        )
        np.testing.assert_allclose(lower[::2], lower[1::2], atol=1e-2)


def test_a_scaled_field_scales_its_factor():
    points, scale = grid(3, 4).points([0]), np.linspace(1, 9, 12)
    field = make_field(Dependence("brown-resnick", "matern", STORM), points, [4], factor="vecchia")
    expected = scale[:, None] * factor_of(field)
    np.testing.assert_allclose(factor_of(ScaledField(field, scale), 4), expected, atol=1e-4)


def test_a_dense_factor_too_large_for_memory_is_refused():
    with pytest.raises(InputError, match="40,000 points needs about 60 GiB"):
        make_field(
            Dependence("brown-resnick", "matern", STORM), np.zeros((40_000, 4)), factor="dense"
        )


@given(st.integers(2, 300), st.integers(0, 99))
def test_order_and_neighbours_match_their_definitions(count, seed):
    points = np.random.default_rng(seed).random((count, 3))
    plan = condition(points, 5)
    earlier = np.tri(count, k=-1, dtype=bool)
    distance = np.where(earlier, cdist(points[plan.order], points[plan.order]), np.inf)
    assert sorted(plan.order) == list(range(count))
    assert (np.diff(distance.min(axis=1)[1:]) < 1e-6).all()
    np.testing.assert_allclose(max_min_order(points)[1], distance.min(axis=1), atol=1e-6)
    for row in range(count):
        assert list(plan.neighbours[row, : min(row, 5)]) == list(
            distance[row].argsort()[: min(row, 5)]
        )


def test_normals_are_standard_and_independent():
    values = normal(np.random.default_rng(0), 200_001)
    assert stats.kstest(values, "norm").pvalue > 1e-3
    assert np.mean(np.abs(values) > 3) == pytest.approx(2 * stats.norm.sf(3), rel=0.15)
    # The two halves of a pass share their radii.
    assert abs(np.corrcoef(values[:16384] ** 2, values[16384:32768] ** 2)[0, 1]) < 0.03


@given(st.integers(1, 200))
def test_the_sparse_factor_treats_any_number_of_draws_alike(draws):
    dependence = Dependence("brown-resnick", "matern", STORM)
    field = make_field(dependence, grid(4, 5, 150).points(np.zeros(1)), factor="vecchia")
    normals = normal(np.random.default_rng(draws), 20, draws)
    values = np.full_like(normals, np.nan)
    field.colour(normals, values, 0, 20)
    np.testing.assert_allclose(values, factor_of(field) @ normals, atol=1e-5)


@pytest.mark.parametrize("count", [1, 7, 20_001])
def test_normals_are_those_of_box_and_muller_in_double_precision(count):
    half = (count + 1) // 2
    bits = np.random.default_rng(0).bit_generator.random_raw(half).view(np.uint32)
    radius, angle = np.sqrt(-2 * np.log((bits[:half] + 0.5) / 2**32)), bits[half:] * np.pi / 2**31
    expected = np.append(radius * np.cos(angle), radius * np.sin(angle))[:count]
    np.testing.assert_allclose(normal(np.random.default_rng(0), count), expected, atol=1e-5)
