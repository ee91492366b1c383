"""The marginal model X = b + a (Y^xi - 1) / xi, on the scale z = log Y."""

from dataclasses import dataclass

import numpy as np
from scipy.special import exprel

from frpot_cli.stats.arrays import Array
from frpot_cli.stats.record.tails import CellTails


def gp_from_log(log_pareto: Array | float, xi: Array | float) -> Array:
    """(exp(xi z) - 1) / xi, stable through xi = 0 and defined at infinite z."""
    z = np.asarray(log_pareto, dtype=float)
    with np.errstate(over="ignore", invalid="ignore", divide="ignore"):
        limit = np.where(xi * z < 0, -1 / np.asarray(xi, dtype=float), z)
        return np.where(np.isinf(z), limit, z * exprel(xi * z))


def log_from_gp(excess: Array | float, xi: Array | float) -> Array:
    """log(1 + xi x) / xi, the inverse of `gp_from_log`; infinite outside the support."""
    x = np.asarray(excess, dtype=float)
    with np.errstate(invalid="ignore", divide="ignore"):
        product = np.maximum(xi * x, -1)
        return np.where((product == 0) | np.isnan(product), x, np.log1p(product) / xi)


@dataclass(frozen=True)
class Margins:
    """Tail index, scale a and location b. Values have cells on their last axis."""

    xi: float | Array  # (cell,) only in a study of two variables, each with its own index
    scale: Array
    location: Array
    tails: CellTails | None = None  # of footprints, from the whole record

    def take(self, cells: Array) -> "Margins":
        xi = self.xi[cells] if isinstance(self.xi, np.ndarray) else self.xi
        tails = None if self.tails is None else self.tails.take(cells)
        return Margins(xi, self.scale[cells], self.location[cells], tails)

    def to_data(self, log_pareto: Array | float) -> Array:
        return self.location + self.scale * gp_from_log(log_pareto, self.xi)

    def to_log_pareto(self, values: Array | float) -> Array:
        return log_from_gp((values - self.location) / self.scale, self.xi)
