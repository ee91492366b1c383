"""Moves keep the law of the scores, and carry no pattern across a ridge."""

import numpy as np
import pytest
from scipy.spatial.distance import cdist

from frpot_cli.stats.geometry import Geometry
from frpot_cli.stats.models.empirical.moves import plan_moves
from frpot_cli.stats.models.empirical.variation import (
    Variation,
    dependence_fields,
    noise_fields,
    pack,
)

INDEX = np.argwhere(np.ones((8, 12)))
EAST = INDEX[:, 1] >= 6


@pytest.mark.parametrize("on_grid", [True, False])
def test_varied_fields_keep_their_correlation_and_the_ridge(on_grid):
    rng, xy = np.random.default_rng(0), 10.0 * INDEX[:, ::-1]
    truth = np.exp(-cdist(xy, xy) / 150) * (EAST[:, None] == EAST)
    parents = pack(rng.standard_normal((1500, 1, 96)) @ np.linalg.cholesky(truth).T)
    moves = plan_moves(
        Geometry(xy, np.ones(96), INDEX if on_grid else None), dependence_fields(parents), 25
    )
    assert np.mean(moves.target[1:] >= 0) > 0.3
    assert ((EAST[moves.target] == EAST) | (moves.target < 0)).mean() > 0.995
    variation = Variation.of(parents, moves, noise_fields(parents), None)
    scores = variation.draw(rng, *rng.integers(1500, size=(2, 4000)), 0.2)[:, 0]
    np.testing.assert_allclose(scores.std(axis=0), 1, atol=0.08)
    np.testing.assert_allclose(np.corrcoef(scores.T), truth, atol=0.12)
