"""The figure of the risk series and its events."""

import numpy as np
from matplotlib.figure import Figure

from frpot_cli.io.outputs.events import Events
from frpot_cli.io.outputs.peaks import Peaks
from frpot_cli.report import style
from frpot_cli.stats.events.seasons import Season

COLUMNS = 1300  # about one a pixel
MOST_TICKS = 22


def series_figure(peaks: Peaks, events: Events) -> Figure:
    """Observed steps are laid end to end, so that summers and missing years take no room."""
    figure, ((axes,),) = style.panels(1, 1)
    sign = events.study.quantity.risk_sign
    steps, risk = len(peaks.series_risk), sign * events.sample.risk
    starts = np.arange(0, steps, -(-steps // COLUMNS))
    low, high = (ends.reduceat(peaks.series_risk, starts) for ends in (np.fmin, np.fmax))
    middle = (starts + np.append(starts[1:], steps) - 1) / 2
    trace = sign * np.column_stack([low, high]).ravel()
    axes.plot(middle.repeat(2), trace, color="#7fa6c9", linewidth=0.5)

    position = np.searchsorted(peaks.series_time, events.time)
    threshold = sign * events.sample.selection.threshold
    axes.axhline(threshold, color=style.ACCENT, linewidth=0.8, linestyle="--")
    axes.plot(position, risk, "o", color=style.ACCENT, markersize=3.5 if len(risk) < 300 else 2)
    top = int(events.sample.risk.argmax())
    side = 1 if position[top] < steps / 2 else -1
    axes.annotate(
        events.study.quantity.spell_time(events.time[top]),
        (position[top], risk[top]),
        (6 * side, 0),
        textcoords="offset points",
        ha="left" if side > 0 else "right",
        va="center",
        fontsize=8,
    )

    seasons, first = np.unique(peaks.series_season, return_index=True)
    for start, end in list(zip(first, [*first[1:], steps], strict=True))[1::2]:
        axes.axvspan(start, end, color="#f1f4f7", linewidth=0, zorder=0)
    ticks: dict[float, str] = {}
    for centre, season in zip((first + np.append(first[1:], steps)) / 2, seasons, strict=True):
        if centre >= max(ticks, default=-np.inf) + steps / MOST_TICKS:
            ticks[centre] = str(Season(season).year)
    axes.set_xticks(list(ticks), list(ticks.values()))
    axes.tick_params(axis="x", length=0)
    axes.set(
        xlim=(0, steps),
        xlabel="year in which the season starts"
        + ", member after member" * bool(events.study.quantity.members),
    )
    axes.set_ylabel(style.risk_label(events.study))
    return figure
