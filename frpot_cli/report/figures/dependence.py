"""Figures of the extremogram."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from frpot_cli.report import style
from frpot_cli.report.figures.maps import NO_DATA, colour_bar, colour_scale
from frpot_cli.stats.arrays import Array
from frpot_cli.stats.dependence.model import Dependence
from frpot_cli.stats.diagnostics.extremogram import QUANTILE, displacement_maps
from frpot_cli.stats.diagnostics.statistics import SampleStatistics
from frpot_cli.stats.diagnostics.verdicts import Comparison


def plot_comparison(axes: Axes, x: Array, compared: Comparison) -> None:
    if len(x) == 1:
        axes.vlines(x, compared.low, compared.high, color=style.BAND, linewidth=10)
    style.band(axes, x, compared.low, compared.high)
    axes.plot(x, compared.simulated, ".-", color=style.MODEL, markersize=3, label="simulated")
    axes.plot(x, compared.observed, "o", color=style.OBSERVED, label="observed")
    axes.locator_params(nbins=5)


def distance_figure(statistics: SampleStatistics, limit_of: Dependence | None) -> Figure:
    """With `limit_of`, also that model's limiting extremogram."""
    pairs, curves = statistics.pairs, dict[str, list[int]]()
    for index, group in enumerate(pairs.groups):
        if group.kind in ("distance", "variables"):
            title = _apart(group.hours) if group.kind == "distance" else "Between variables"
            title += f", variable {group.variable}" if group.variable else ""
            curves.setdefault(title, []).append(index)
    limit = None if limit_of is None else pairs.limit(limit_of)
    figure, used = style.wrapped_panels(len(curves), 4, height=2.2, gap=(0.2, 0.75))
    for axes, (title, members) in zip(used, curves.items(), strict=True):
        distance = np.array([pairs.groups[index].distance for index in members])
        plot_comparison(axes, distance, statistics.points.extremogram[members])
        if limit is not None:
            axes.plot(distance, limit[members], ":", color=style.ACCENT, label="model's limit")
        axes.axhline(1 - QUANTILE, color=style.MUTED, linewidth=0.6, linestyle="--")
        axes.set(title=title, xlabel="distance (km)", ylim=(0, 1))
    for axes in used:
        first = axes.get_subplotspec().is_first_col()
        axes.tick_params(labelleft=first)
        axes.set_ylabel("extremogram" if first else "")
    used[0].legend(loc="lower left")
    return figure


def displacement_figure(statistics: SampleStatistics) -> Figure:
    pairs = statistics.pairs
    maps = [displacement_maps(above, pairs) for above in statistics.exceedances]
    east, north, _ = maps[0]
    shape = float(np.clip(north[-1] / east[-1], 0.4, 1.5))
    width = min(2.6, 8.2 / len(pairs.steps) - 0.12)
    rows, columns = (2, len(pairs.steps)) if len(pairs.steps) > 1 else (1, 2)
    figure, grid = style.panels(
        rows, columns, height=width * shape, gap=(0.12, 0.4), right=0.9, panel_width=width
    )
    style.label_one_panel(grid, "east (km)", "north (km)")
    colours = colour_scale("viridis", 0.2, 1)
    sources = ("Observed", "Simulated")
    for row, source, (_, _, values) in zip(grid.reshape(2, -1), sources, maps, strict=True):
        for axes, step, image in zip(row, pairs.steps, values, strict=True):
            axes.pcolormesh(east, north, image, norm=colours.norm, cmap=colours.cmap)
            axes.plot(0, 0, "+", color=style.ACCENT, markersize=7)
            axes.set_facecolor(NO_DATA)
            hours = pairs.hours[step] - pairs.hours[0]
            axes.set_title(f"{source}, {_apart(hours).lower()}", fontsize=8.5)
    colour_bar(grid[:, -1], colours, "extremogram")
    return figure


def _apart(hours: float | None) -> str:
    return f"{hours:g} h later" if hours else "Same time"
