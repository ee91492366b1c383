"""Small synthetic samples for the tests of the margins."""

import numpy as np

from frpot_cli.stats.events.risk import make_risk
from frpot_cli.stats.events.sample import Sample, Selection
from frpot_cli.stats.geometry import Geometry


def grid(rows, columns):
    index = np.indices((rows, columns)).reshape(2, -1).T
    return Geometry(10.0 * index[:, ::-1], np.ones(len(index)), index)


def mean_risk(geometry):
    return make_risk("mean", np.ones(len(geometry)), geometry)


def weather(steps, cells, *, lags=1, seed=0):
    """Positive fields that share a common factor, as neighbouring cells do."""
    rng = np.random.default_rng(seed)
    common = rng.gamma(3, size=(steps, 1, 1))
    return (common + rng.gamma(2, size=(steps, lags, cells))) * np.linspace(1, 1.5, cells)


def sample_of(values, risk, threshold, lower_bound=None):
    lags = np.arange(values.shape[1]) - values.shape[1] // 2
    selection = Selection(risk.geometry, lags, risk, threshold, lower_bound)
    return Sample(selection, values, np.arange(len(values)) % 10, 10.0)


def exceedances(values, risk, count, lower_bound=None):
    """The `count` fields of highest risk."""
    risks = risk.of_field(values[:, values.shape[1] // 2])
    threshold = float(np.sort(risks)[-count - 1 : -count + 1].mean())
    return sample_of(values[risks >= threshold], risk, threshold, lower_bound)
