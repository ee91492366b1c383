"""Figures of the margins: their parameters, QQ plots, coverage and return levels."""

from functools import partial

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from scipy.spatial import KDTree

from frpot_cli.io.outputs.study import Study
from frpot_cli.report import style
from frpot_cli.report.figures.maps import Canvas, colour_bar, colour_scale
from frpot_cli.stats.arrays import Array
from frpot_cli.stats.diagnostics.levels import RiskLevels
from frpot_cli.stats.diagnostics.statistics import COVER_LEVELS, SampleStatistics
from frpot_cli.stats.diagnostics.summaries import EventSummaries
from frpot_cli.stats.diagnostics.verdicts import Comparison
from frpot_cli.stats.geometry import far_apart
from frpot_cli.stats.margins.transform import Margins

QQ_CELLS = 6
XI_REACH = 0.5
NOISE_REACH = 4
LONGEST_SHOWN = 1000  # years; further levels would flatten the observed ones


def parameter_maps(canvas: Canvas, margins: Margins, local_xi: Array | None) -> Figure:
    maps = [
        (values, canvas.colours(values, "viridis"), title)
        for values, title in (
            (canvas.sign * margins.location, "Location b"),
            (margins.scale, "Scale a"),
        )
    ]
    if local_xi is not None:
        common = float(np.broadcast_to(margins.xi, local_xi.shape)[canvas.cells][0])
        colours = colour_scale("RdBu_r", common - XI_REACH, common + XI_REACH)
        maps.append((local_xi, colours, f"Local ξ (common: {common:.2f})"))
    figure, (row,) = canvas.figure(1, len(maps), own_bars=True)
    for axes, (values, colours, title) in zip(row, maps, strict=True):
        canvas.draw(axes, values, colours, title)
        colour_bar([axes], colours, "" if values is local_xi else canvas.label)
    return figure


def qq_plot(axes: Axes, ordered: Comparison, title: str) -> None:
    style.band(axes, ordered.simulated, ordered.low, ordered.high)
    axes.plot(ordered.simulated, ordered.simulated, color=style.MODEL, linewidth=1)
    axes.plot(ordered.simulated, ordered.observed, "o", color=style.OBSERVED, markersize=2.5)
    axes.locator_params(nbins=5)
    axes.set_title(title)


def risk_figure(study: Study, statistics: SampleStatistics, levels: RiskLevels) -> Figure:
    figure, ((qq, curve),) = style.panels(1, 2, height=2.8)
    label = style.risk_label(study)
    qq_plot(
        qq,
        statistics.ordered(statistics.peak_risk).signed(study.quantity.risk_sign),
        "QQ plot of the risk",
    )
    qq.set(xlabel=f"simulated {label}", ylabel=f"observed {label}")
    shown = levels.periods <= max(LONGEST_SHOWN, levels.periods[0])
    if levels.band is not None:
        low, high = (limit[shown] for limit in levels.band)
        style.band(curve, levels.periods[shown], low, high, label=f"{levels.coverage:.0%} interval")
    curve.plot(levels.periods[shown], levels.level[shown], color=style.MODEL, label="model")
    curve.plot(
        levels.observed_periods, levels.observed, "o", color=style.OBSERVED, label="observed"
    )
    curve.set(xlabel="return period (years)", ylabel=label)
    style.period_axis(curve)
    curve.set_title("Return levels of the risk")
    curve.legend(loc="upper left" if study.quantity.risk_sign > 0 else "lower left")
    return figure


def cell_qq_figure(canvas: Canvas, statistics: SampleStatistics, kept: slice) -> Figure:
    """The middle of the risk region, cells far apart, and last the cell that fits worst."""
    summariser, indices = statistics.summariser, np.arange(len(statistics.summariser.cells))[kept]
    worst = int(np.square(_standardised_error(statistics)[:, kept]).sum(axis=0).argmax())
    xy = summariser.selection.geometry.xy
    middle = np.average(xy, axis=0, weights=np.abs(summariser.selection.risk.weights))
    central = int(np.square(xy[summariser.cells[kept]] - middle).sum(axis=1).argmin())
    spread = far_apart(xy[summariser.cells[kept]], [*dict.fromkeys([worst, central])], QQ_CELLS)
    chosen = indices[[*spread[1:], worst]]
    figure, used = style.wrapped_panels(len(chosen), 3, height=1.8, gap=(0.6, 0.6))
    for axes, cell in zip(used, chosen, strict=True):
        note = " (worst fit)" if cell == chosen[-1] and len(chosen) > 1 else ""
        ordered = statistics.ordered(partial(_at_peak, summariser.peak, cell))
        qq_plot(axes, ordered.signed(canvas.sign), canvas.place(summariser.cells[cell]) + note)
    corner = [axes for axes in used if axes.get_subplotspec().is_first_col()][-1]
    corner.set(xlabel=f"simulated {canvas.label}", ylabel="observed")
    return figure


def coverage_maps(canvas: Canvas, statistics: SampleStatistics, kept: slice) -> Figure:
    figure, (row,) = canvas.figure(1, len(COVER_LEVELS))
    colours = colour_scale("RdBu_r", -NOISE_REACH, NOISE_REACH)
    xy = statistics.summariser.selection.geometry.xy
    _, nearest = KDTree(xy[statistics.summariser.cells[kept]]).query(xy)
    for axes, level, error in zip(row, COVER_LEVELS, _standardised_error(statistics), strict=True):
        canvas.draw(axes, error[kept][nearest], colours, f"{level} quantile")
    colour_bar([row[-1]], colours, "simulated - observed\n(standard errors)")
    return figure


def _at_peak(peak: int, cell: int, summaries: EventSummaries) -> Array:
    return summaries.points[:, peak, cell]


def _standardised_error(statistics: SampleStatistics) -> Array:
    """(level, kept cell) at lag 0."""
    return (statistics.points.quantiles.error / statistics.quantile_scale)[
        :, statistics.summariser.peak
    ]
