"""The intensity of z = log y, and its derivatives, through a dense or a sparse factor."""

import numpy as np
from scipy.special import gammaln, log_ndtr

from frpot_cli.stats.arrays import Array
from frpot_cli.stats.dependence.densities.whitening import Whitening
from frpot_cli.stats.dependence.model import BROWN_RESNICK, Dependence


def log_intensity(dependence: Dependence, whitening: Whitening, z: Array) -> Array:
    """log lambda of each row of z. Less the row's sum, it is the log intensity of y."""
    if dependence.model == BROWN_RESNICK:
        densities = _log_densities(whitening, whitening.innovations(z))
        return densities.sum(axis=1) - z[:, whitening.anchor]
    dof, size, top = dependence.parameters["dof"], z.shape[1], z.max(axis=1)
    rise = (z - top[:, None]) / dof
    squares = np.square(whitening.innovations(np.exp(rise))).sum(axis=1)
    constant = gammaln((dof + size) / 2) - gammaln((dof + 1) / 2) - whitening.log_sd.sum()
    constant += (1 - size) * np.log(dof * np.sqrt(np.pi))
    return constant + rise.sum(axis=1) - (dof + size) / 2 * np.log(squares) - top


def log_intensity_by_point(whitening: Whitening, z: Array, observed: Array, used: Array) -> Array:
    """The Brown-Resnick log intensity from the `used` points' laws given their neighbours."""
    innovations = whitening.innovations(z)
    terms, censored = _log_densities(whitening, innovations), ~observed[:, whitening.owner]
    terms[censored] = log_ndtr(innovations[censored])
    return terms.sum(axis=1, where=used[:, whitening.owner]) - z[:, whitening.anchor]


def log_intensity_derivatives(
    dependence: Dependence, whitening: Whitening, z: Array
) -> tuple[Array, Array]:
    """The first and the second derivative of log lambda in each entry of z."""
    if dependence.model == BROWN_RESNICK:
        slope = -whitening.innovations(z) @ whitening.matrix
        slope[:, whitening.anchor] -= 1
        return slope, -whitening.precision_diagonal
    dof, size = dependence.parameters["dof"], z.shape[1]
    field = np.exp((z - z.max(axis=1, keepdims=True)) / dof)
    innovations = whitening.innovations(field)
    squares = np.square(innovations).sum(axis=1, keepdims=True)
    share = field * (innovations @ whitening.matrix) / squares
    bend = share + field**2 * whitening.precision_diagonal / squares - 2 * share**2
    return (1 - (dof + size) * share) / dof, -(dof + size) / dof**2 * bend


def neighbourhood_derivatives(regressions: Whitening, z: Array) -> tuple[Array, Array]:
    """The same for Brown-Resnick, from each point's law given its neighbours."""
    precision = np.exp(-regressions.log_sd)
    return -regressions.innovations(z) * precision, -(precision**2)


def _log_densities(whitening: Whitening, innovations: Array) -> Array:
    return -(innovations**2 + np.log(2 * np.pi)) / 2 - whitening.log_sd
