"""Small known models, and a brute-force sampler that shares no code with the product's."""

import numpy as np
from scipy import stats

from frpot_cli.stats.dependence.model import Dependence
from frpot_cli.stats.events.risk import make_risk
from frpot_cli.stats.events.sample import Selection
from frpot_cli.stats.geometry import Geometry
from frpot_cli.stats.margins.transform import Margins
from frpot_cli.stats.models.exact.model import ExactModel


def grid(rows, columns, step=100.0):
    index = np.indices((rows, columns)).reshape(2, -1).T
    return Geometry(step * index[:, ::-1], np.ones(len(index)), index)


def known_model(geometry, risk, *, xi=0.0, lags=(0,), floor=None, kind="brown-resnick", **values):
    """Uneven margins, with the threshold at r(b). `risk` is a Risk or weights of a mean."""
    cells = len(geometry)
    margins = Margins(xi, np.linspace(2, 3, cells), np.linspace(11, 9, cells))
    if isinstance(risk, np.ndarray):
        risk = make_risk("mean", risk, geometry)
    bound = None if floor is None else np.full(cells, float(floor))
    threshold = float(risk.of_field(margins.location))
    selection = Selection(geometry, np.array(lags, dtype=float), risk, threshold, bound)
    parameters = {"kappa": 3.0, "alpha": 1.5, "tau_s": 120.0, "dof": 3.0}
    if len(lags) > 1:
        parameters |= {"tau_t": 10.0, "velocity_x": 10.0}
    variogram = values.pop("variogram", "power-exponential")
    return ExactModel(selection, margins, 2.0, Dependence(kind, variogram, parameters | values))


def brute_force(model, count, seed=0, *, least=1.0):
    """Events by rejection from {sum of Y over the risk region at lag 0 >= least}."""
    selection, margins, rng = model.selection, model.margins, np.random.default_rng(seed)
    region = selection.peak_index * selection.shape[1] + selection.risk.cells
    events = []
    while sum(map(len, events)) < count:
        shapes = _spectral_functions(model, rng.choice(region, 20_000), rng)
        y = least * shapes / shapes[:, region].sum(axis=1, keepdims=True) / rng.random((20_000, 1))
        y = y.reshape(-1, *selection.shape)
        with np.errstate(divide="ignore"):
            growth = (y**margins.xi - 1) / margins.xi if margins.xi else np.log(y)
        x = margins.location + margins.scale * growth
        if selection.lower_bound is not None:
            x = np.maximum(x, selection.lower_bound)
        risk = selection.risk.of_field(x)
        peak = risk[:, selection.peak_index]
        events.append(x[(peak >= selection.threshold) & (peak >= risk.max(axis=1))])
    return np.concatenate(events)[:count]


def _spectral_functions(model, centres, rng):
    """The process seen from one point, where it is 1 (Dombry, Engelke and Oesting, 2016)."""
    gamma = model.dependence.between(model.selection.points())
    shapes = np.empty((len(centres), len(gamma)))
    for j in np.unique(centres):
        rows, zero = centres == j, np.zeros(len(gamma))
        if model.dependence.model == "brown-resnick":
            covariance = gamma[j] + gamma[j, :, None] - gamma
            shapes[rows] = np.exp(rng.multivariate_normal(-gamma[j], covariance, rows.sum()))
        else:
            rho, dof = 1 - gamma, model.dependence.parameters["dof"]
            noise = rng.multivariate_normal(zero, rho - np.outer(rho[j], rho[j]), rows.sum())
            student = rho[j] + noise / np.sqrt(rng.chisquare(dof + 1, (rows.sum(), 1)))
            shapes[rows] = np.maximum(student, 0) ** dof
    return shapes


def least_p_value(first, second):
    """Over Kolmogorov-Smirnov tests of every point, and of the spread and top of each event."""
    a, b = (x.reshape(len(x), -1).astype(float) for x in (first, second))
    a, b = (np.column_stack([x, x.std(axis=1), x.max(axis=1)]).round(3) for x in (a, b))
    return stats.ks_2samp(a, b, method="asymp").pvalue.min()
