"""Scale and location as a constant plus a linear function of covariate fields."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from frpot_cli.errors import InputError
from frpot_cli.stats.arrays import Array
from frpot_cli.stats.margins.gpd import (
    Excesses,
    negative_log_likelihood,
    scale_equation,
    search_xi,
    xi_slope,
)


@dataclass(frozen=True)
class Covariates:
    key: str  # of the config, for messages
    names: tuple[str, ...]
    fields: Array  # (cell, covariate)

    def take(self, cells: Array) -> "Covariates":
        return Covariates(self.key, self.names, self.fields[cells])

    @cached_property
    def basis(self) -> Array:
        """Orthonormal columns that span the constant and the fields."""
        centred = self.fields - self.fields.mean(axis=0)
        size = np.abs(self.fields).max(axis=0)
        design = np.column_stack([np.ones(len(centred)), centred / np.where(size > 0, size, 1)])
        if np.linalg.matrix_rank(design, rtol=1e-7) < design.shape[1]:
            raise InputError(
                f"{self.key}: one of {', '.join(self.names)} is constant or a linear function of "
                "the others. Remove it; a constant term is always included."
            )
        return np.linalg.qr(design)[0]

    def project(self, fields: Array) -> Array:
        """The least-squares fit to fields (..., cell)."""
        return fields @ self.basis @ self.basis.T

    def coefficients(self, field: Array) -> dict[str, float]:
        """In the covariates' own units."""
        centre = self.fields.mean(axis=0)
        slopes = np.linalg.lstsq(self.fields - centre, field - field.mean())[0]
        constant = float(field.mean() - centre @ slopes)
        return {"constant": constant} | dict(zip(self.names, slopes.tolist(), strict=True))


def fit_linear_scale(
    excesses: Excesses, observed: Array, covariates: Covariates
) -> tuple[float, Array, bool]:
    """xi, the scale at every cell and whether it converged; `observed` cells have the excesses."""
    scale = np.full(len(observed), excesses.mean.mean())
    converged = True

    def slope(xi: float) -> float:
        nonlocal scale, converged
        scale, converged = _best_linear_scale(excesses, observed, covariates.basis, xi, scale)
        return float(xi_slope(excesses, xi, scale[observed]).sum())

    xi = search_xi(slope)
    slope(xi)
    return xi, scale, converged


def _best_linear_scale(
    excesses: Excesses, observed: Array, basis: Array, xi: float, scale: Array
) -> tuple[Array, bool]:
    """Newton steps, halved until the likelihood rises and every scale stays valid."""
    floor = np.zeros(len(scale))
    floor[observed] = max(-xi, 0) * excesses.largest
    if (scale <= floor).any():
        scale = scale + (1.1 * floor - scale).max()

    def cost(trial: Array) -> float:
        if (trial <= floor).any():
            return np.inf
        return float(negative_log_likelihood(excesses, xi, trial[observed]).sum())

    rows = basis[observed]
    for _ in range(100):
        a = scale[observed]
        value, fall = scale_equation(excesses, xi, a)
        score = rows.T @ ((value - excesses.total_weight) / a)
        step = np.linalg.lstsq(rows.T @ (rows * (fall / a)[:, None]), score)[0]
        if score @ step < 1e-13 * excesses.total_weight.sum():
            return scale, True
        current = cost(scale)
        trials = (scale + length * (basis @ step) for length in 0.5 ** np.arange(30))
        better = next((trial for trial in trials if cost(trial) < current), None)
        if better is None:
            break
        scale = better
    return scale, False
