"""Matching the largest values of events.

A mean agrees with the cells' curves by construction. A maximum does not: it lies far out in each
cell's tail, and it falls on some cells more than on others. Where the risk is a maximum and the
curves miss it, the radius that gives an event its risk makes every cell too wet or too dry.
"""

from collections.abc import Callable

import numpy as np

from frpot_cli.stats.arrays import Array
from frpot_cli.stats.events.risk import Risk
from frpot_cli.stats.models.calibrated import tuning


def centre_weights(risk: Risk, fields: Array) -> Array:
    """How often storms centre on each cell, from observed peaks (event, cell)."""
    values, weights = fields[:, risk.cells], np.zeros(fields.shape[1])
    top = values.max(axis=1, keepdims=True).astype(float)
    nearness = np.exp((values - top) / (top.std() or 1.0))
    shares = (nearness / nearness.sum(axis=1, keepdims=True)).mean(axis=0)
    weights[risk.cells] = (1 - tuning.EVEN_SHARE) * shares + tuning.EVEN_SHARE / len(shares)
    return weights


def best_xi_shift(
    generated: Callable[[float], Array], observed: Array, spread: float, penalty: float
) -> tuple[float, bool]:
    """The change of curvature that brings generated maxima near the observed, and if on a bound.

    `generated` gives them for any change, and `spread` is the latent standard deviation.
    """
    cap, tried = np.quantile(observed, tuning.MAXIMA_CAP), np.array(tuning.XI_SHIFTS)
    observed = np.minimum(observed, cap)
    means = np.array([np.minimum(generated(shift / spread), cap).mean() for shift in tried])
    gaps = (means - observed.mean()) / (observed.std() or 1.0)
    fine = np.linspace(tried[0], tried[-1], 241)
    best = fine[np.hypot(np.polyval(np.polyfit(tried, gaps, 3), fine), penalty * fine).argmin()]
    return float(best) / spread, best in (fine[0], fine[-1])
