"""Exact events by brute force. Nothing here uses the product's samplers."""

import numpy as np
import pytest

from frpot_cli.stats.dependence.estimators import normaliser
from frpot_cli.stats.dependence.model import Dependence
from frpot_cli.stats.dependence.parameters import ParameterSpace
from frpot_cli.stats.events.risk import combine_risks, make_risk, standardise
from frpot_cli.stats.events.sample import Sample, Selection
from frpot_cli.stats.geometry import Geometry
from frpot_cli.stats.margins.transform import Margins

BATCH = 5_000


def make_functional(name, weights, geometry):
    if name in ("max-of", "min-of"):
        halves = [weights * (np.arange(len(weights)) % 2 == side) for side in (0, 1)]
        return combine_risks(name, [make_risk("mean", h, geometry) for h in halves], [10, 10])
    if name == "standardised":
        return standardise(make_risk("max", weights, geometry), np.full(len(weights), 10.0), 2, 10)
    return make_risk(name, weights, geometry)


def unit_sum_shapes(truth, points, anchors, rng):
    """Shapes whose values at `anchors` sum to one, from the measure tilted by that sum."""
    gamma, rows = truth.between(points), np.arange(BATCH)
    anchor = rng.choice(anchors, BATCH)
    covariance = truth.kappa - gamma
    field = rng.multivariate_normal(np.zeros(len(points)), covariance, BATCH, method="cholesky")
    if truth.model == "brown-resnick":
        shapes = np.exp(field - gamma[anchor])
    else:
        dof = truth.parameters["dof"]
        change = np.sqrt(rng.chisquare(dof + 1, BATCH)) - field[rows, anchor]
        shapes = np.maximum(field + covariance[anchor] * change[:, None], 0) ** dof
    return shapes / shapes[:, anchors].sum(axis=1, keepdims=True)


class World:
    """A known model on a small grid, and events that pass a selection by rejection.

    The threshold is the risk of the location, so an event has y >= 1 somewhere in the region at
    lag 0. Proposals therefore need only cover the fields whose y sums to 1 or more there.
    """

    def __init__(
        self,
        *,
        events=600,
        model="brown-resnick",
        risk="mean",
        region=4,
        lags=(0,),
        xi=0.1,
        dry=None,
        grid=(3, 3),
        seed=1,
        **parameters,
    ):
        rng, cells = np.random.default_rng(seed), grid[0] * grid[1]
        geometry = Geometry(30.0 * np.indices(grid).reshape(2, -1).T, np.ones(cells))
        values = {"dof": 3.0} if model == "extremal-t" else {"kappa": 2.0}
        values |= {"nu": 0.5, "tau_s": 100.0, "anisotropy": 1.0}
        if len(lags) > 1:
            values |= {"tau_t": 12.0, "velocity_x": 5.0, "velocity_y": 0.0}
        self.truth = Dependence(model, "matern", values | parameters)
        self.margins = Margins(xi, rng.uniform(1.5, 2.5, cells), np.full(cells, 10.0))
        functional = make_functional(risk, 1.0 * (np.arange(cells) < region), geometry)
        threshold = float(functional.of_field(self.margins.location))
        bound = None if dry is None else np.full(cells, float(dry))
        self.selection = Selection(geometry, np.array(lags, float), functional, threshold, bound)
        kept, batches = np.empty((0, len(lags), cells)), 0
        while len(kept) < events:
            kept, batches = np.concatenate([kept, self._accepted(rng)]), batches + 1
        # Proposals cover a set whose measure is the number of cells in the region.
        self.measure = len(kept) / (batches * BATCH) * region
        self.sample = Sample(self.selection, kept[:events], np.arange(events) // 10, 10.0)

    def _accepted(self, rng):
        selection, peak = self.selection, self.selection.peak_index
        anchors = peak * len(selection.geometry) + selection.risk.cells
        y = unit_sum_shapes(self.truth, selection.points(), anchors, rng) / rng.random((BATCH, 1))
        with np.errstate(divide="ignore"):
            values = self.margins.to_data(np.log(y).reshape(BATCH, *selection.shape))
        if selection.lower_bound is not None:
            values = np.maximum(values, selection.lower_bound)
        risks = selection.risk.of_field(values)
        return values[(risks[:, peak] >= selection.threshold) & (risks.argmax(axis=1) == peak)]

    def space(self, *free, variogram="matern", **fixed):
        """The true family with all but `free` held at the truth."""
        held = {name: x for name, x in self.truth.parameters.items() if name not in free} | fixed
        return ParameterSpace.for_points(self.truth.model, variogram, held, self.selection.points())


@pytest.fixture
def few_draws(monkeypatch):
    """A quicker normaliser, for tests that evaluate it hundreds of times."""
    monkeypatch.setattr(normaliser, "MOST_DRAWS", 3_000)


@pytest.fixture(scope="session")
def world():
    return World
