"""Matching the largest values of events.

A mean agrees with the cells' curves by construction. A maximum does not: it lies far out in each
cell's tail, and it falls on some cells more than on others. Where the risk is a maximum and the
curves miss it, the radius that gives an event its risk makes every cell too wet or too dry.
"""

from collections.abc import Callable

import numpy as np

from frpot_cli.stats.arrays import Array
from frpot_cli.stats.events.risk import Risk

EVEN_SHARE = 0.05
CAP_LEVEL = 0.97
BENDS = np.array([-0.4, 0.0, 0.4, 0.8])  # changes of curvature, times the latent spread
TOLERATED_GAP = 0.1  # in standard deviations of the observed maxima
RISK_BEND, FIELD_BEND = 0.3, 0.1  # what such a gap is worth, when the maximum is the risk or not


def centre_weights(risk: Risk, fields: Array) -> Array:
    """How often storms centre on each cell, from observed peaks (event, cell)."""
    values, weights = fields[:, risk.cells], np.zeros(fields.shape[1])
    top = values.max(axis=1, keepdims=True).astype(float)
    nearness = np.exp((values - top) / (top.std() or 1.0))
    shares = (nearness / nearness.sum(axis=1, keepdims=True)).mean(axis=0)
    weights[risk.cells] = (1 - EVEN_SHARE) * shares + EVEN_SHARE / len(shares)
    return weights


def best_bend(
    generated: Callable[[float], Array], observed: Array, spread: float, tolerated: float
) -> float:
    """The change of curvature that brings the generated maxima near the observed ones.

    `generated` gives them for any change, and `spread` is the latent standard deviation.
    """
    # Capped, so that one freak event cannot bend every cell's tail.
    cap = np.quantile(observed, CAP_LEVEL)
    observed = np.minimum(observed, cap)
    means = np.array([np.minimum(generated(bend / spread), cap).mean() for bend in BENDS])
    gaps = (means - observed.mean()) / (observed.std() or 1.0) / TOLERATED_GAP
    fine = np.linspace(BENDS[0], BENDS[-1], 241)
    cost = np.polyval(np.polyfit(BENDS, gaps, 3), fine) ** 2 + (fine / tolerated) ** 2
    return float(fine[np.argmin(cost)]) / spread
