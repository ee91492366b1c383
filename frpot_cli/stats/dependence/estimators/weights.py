"""Weights of the gradient score. They vanish on every boundary of the selection."""

import numpy as np

from frpot_cli.stats.arrays import Array
from frpot_cli.stats.dependence.estimators.observations import Observations
from frpot_cli.stats.events.risk import Max, Min, Risk
from frpot_cli.stats.events.sample import Sample

BLOCK_VALUES = 1 << 20


def score_weights(data: Observations) -> tuple[Array, Array]:
    """w and dw/dz, each (event, point), where a point's weight is differentiated in its own z."""
    margins, z = data.margins, data.z(data.margins)
    weight, slope = _selection_weights(data)
    slope *= data.at_points(margins.scale) * np.exp(data.at_points(margins.xi) * z)
    taper, taper_slope = _taper(z - data.level_z(margins), 1.0)
    slope = slope * taper + weight * taper_slope
    return weight * taper, slope


def peak_margins(sample: Sample) -> tuple[Array, Array]:
    """By how much each event's risk at the peak passes the runner-up, and at which lag that is."""
    peak = sample.selection.peak_index
    risks = sample.selection.risk.of_field(sample.values)
    gaps = risks[:, peak, None] - risks
    gaps[:, peak] = np.inf
    return gaps.min(axis=1), gaps.argmin(axis=1)


def typical(gaps: Array) -> float:
    """The median of the positive values."""
    return float(np.median(gaps[gaps > 0])) if np.any(gaps > 0) else 1.0


def risk_gradient(risk: Risk, values: Array) -> Array:
    """The derivative of the risk in each of values (event, cell of the region)."""
    if risk.linear:
        return np.broadcast_to(risk.region_weights, values.shape)
    if isinstance(risk, Max | Min):
        ties = values == risk(values)[:, None]
        return ties / ties.sum(axis=1, keepdims=True)
    gradient, size = np.empty(values.shape), values.shape[1]
    step, block = 1e-6 * (np.abs(values).max() or 1.0), max(BLOCK_VALUES // size, 1)
    for event, row in enumerate(values):
        for first in range(0, size, block):
            nudged = row + step * np.eye(min(block, size - first), size, first)
            gradient[event, first : first + block] = (risk(nudged) - risk(row[None])) / step
    return gradient


def _taper(distance: Array, scale: float) -> tuple[Array, Array]:
    """1 - exp(-distance / scale) inside the boundary and 0 beyond, with its derivative."""
    decay = np.exp(-np.maximum(distance, 0) / scale)
    return 1 - decay, decay / scale * (distance > 0)


def _selection_weights(data: Observations) -> tuple[Array, Array]:
    """w and dw/dx. Points outside the region cannot cross a boundary, so their weight is 1."""
    sample, selection, mode = data.sample, data.selection, data.options.selection
    cells, peak, events = selection.risk.cells, selection.peak_index, np.arange(len(sample))
    weight, slope = np.ones(sample.values.shape), np.zeros(sample.values.shape)
    if mode == "outside":
        weight[..., cells] = 0
        return weight.reshape(len(sample), -1), slope.reshape(len(sample), -1)

    def gradient_at(lags: Array | int) -> Array:
        return risk_gradient(selection.risk, sample.values[events, lags][:, cells].astype(float))

    common, at_peak = _taper(sample.risk - selection.threshold, _risk_scale(data))
    if mode == "exact" and selection.peak_centred and len(selection.lags) > 1:
        gaps, runner_up = peak_margins(sample)
        ahead, ahead_slope = _taper(gaps, typical(gaps))
        by_gap = common * ahead_slope
        rival = -by_gap[:, None] * gradient_at(runner_up)
        slope[events[:, None], runner_up[:, None], cells] = rival
        common, at_peak = common * ahead, at_peak * ahead + by_gap
    slope[:, peak, cells] = at_peak[:, None] * gradient_at(peak)
    weight[..., cells if mode == "exact" else slice(None)] = common[:, None, None]
    return weight.reshape(len(sample), -1), slope.reshape(len(sample), -1)


def _risk_scale(data: Observations) -> float:
    """The scale of the risk's excesses: the model's for a linear risk, else the events' own."""
    risk, threshold, margins = data.selection.risk, data.selection.threshold, data.margins
    if risk.linear:
        growth = margins.scale - margins.xi * margins.location
        scale = float(risk.of_field(growth) + np.mean(margins.xi) * threshold)
        if scale > 0:
            return scale
    return typical(data.sample.risk - threshold) / np.log(2)
