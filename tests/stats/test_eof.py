import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from frpot_cli.errors import InputError
from frpot_cli.stats.eof import anomalies, leading_eofs


@given(st.integers(0, 10**6), st.integers(4, 60))
def test_modes_solve_the_area_weighted_eigenproblem(seed, cells):
    rng = np.random.default_rng(seed)
    values = rng.normal(1000, 1, (80, cells)) @ rng.normal(size=(cells, cells))
    area = rng.uniform(1, 5, cells)
    eofs, operator = leading_eofs(values, area, 3), np.cov(values.T, bias=True) * area
    sizes = np.sort(np.linalg.eigvals(operator).real)[::-1]
    np.testing.assert_allclose(eofs.explained, sizes[:3] / sizes.sum())
    np.testing.assert_allclose(operator @ eofs.patterns.T, eofs.patterns.T * sizes[:3], atol=1e-6)
    np.testing.assert_allclose(eofs.indices.T @ eofs.indices / 80, np.eye(3), atol=1e-9)
    np.testing.assert_allclose(eofs.indices.T @ values / 80, eofs.patterns, atol=1e-7)
    assert (eofs.patterns @ area >= 0).all()


def test_anomalies_lose_the_annual_cycle_of_a_short_season():
    fraction = np.tile(np.arange(90) / 365, 10)
    noise = np.random.default_rng(1).normal(size=(900, 2))
    cycle = 280 + np.outer(np.cos(2 * np.pi * fraction - 1), [10, 30])
    np.testing.assert_allclose(anomalies(cycle + noise, fraction), noise, atol=0.5)


@pytest.mark.parametrize("values", [np.ones((50, 40)), np.outer(np.arange(50), np.arange(40))])
def test_too_few_patterns(values):
    with pytest.raises(InputError, match="does not vary in 2"):
        leading_eofs(values, np.ones(40), 2)
