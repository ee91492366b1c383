"""The figure that helps to choose a threshold: stability of the tail index, and mean excess."""

from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from frpot_cli.io.outputs.study import Quantity
from frpot_cli.report import style
from frpot_cli.stats.margins.threshold import ThresholdScan

Z_95 = 1.96
XI_VIEW = 1.5


def threshold_figure(scan: ThresholdScan, *, threshold: float, quantity: Quantity) -> Figure:
    figure, ((stability, excess),) = style.panels(1, 2)
    stability.sharex(excess)
    units, sign = quantity.risk_units, quantity.risk_sign
    thresholds, threshold = sign * scan.thresholds, sign * threshold
    # An estimate with no standard error ended on its bound, and is no estimate.
    xi = np.where(np.isfinite(scan.xi_se), scan.xi, np.nan)
    for axes, estimate, error, label in (
        (stability, xi, scan.xi_se, "tail index ξ"),
        (excess, scan.mean_excess, scan.mean_excess_se, style.with_units("mean excess", units)),
    ):
        style.band(axes, thresholds, estimate - Z_95 * error, estimate + Z_95 * error)
        axes.plot(thresholds, estimate, ".-", color=style.MODEL)
        axes.axvline(threshold, color=style.ACCENT, label=f"chosen: {threshold:.4g}")
        if scan.suggestion is not None:
            suggested = f"suggested: {sign * scan.suggestion:.4g}"
            axes.axvline(sign * scan.suggestion, color=style.OBSERVED, ls=":", label=suggested)
        axes.set(xlabel=style.with_units("threshold", units), ylabel=label)
    stability.axhline(0, color=style.MUTED, linewidth=0.6)
    # The last few peaks give wild estimates, which would flatten the rest.
    stability.set_ylim(np.clip(stability.get_ylim(), -XI_VIEW, XI_VIEW))
    stability.set_title("Tail index: flat beyond a good threshold")
    excess.set_title("Mean excess: straight beyond a good threshold")
    excess.legend(frameon=True, edgecolor="none", framealpha=0.9)
    return figure


def write_threshold_figure(
    path: Path, scan: ThresholdScan, *, threshold: float, quantity: Quantity
) -> None:
    with style.styled():
        path.write_bytes(
            style.to_png(threshold_figure(scan, threshold=threshold, quantity=quantity))
        )
