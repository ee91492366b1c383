"""The annual summary of the occurrence model, as in the paper."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator
from scipy import stats

from frpot_cli.report import style


def occurrence_figure(document: dict[str, Any]) -> Figure:
    """Observed and modelled events, then each covariate, from the content of occurrence.yaml."""
    summary = document["seasons"]
    season, expected = np.array(summary["season"]), np.array(summary["expected"])
    figure, grid = style.panels(2 + len(summary["means"]), 1, height=1.25, gap=(0, 0.55))
    observed, modelled, *others = grid[:, 0]
    observed.bar(season, summary["observed"], color=style.OBSERVED)
    observed.set_title("Observed events")
    modelled.sharey(observed)
    low, high = stats.poisson.interval(0.95, expected)
    modelled.bar(season, high - low, bottom=low, color=style.BAND)
    modelled.hlines(expected, season - 0.4, season + 0.4, color=style.MODEL, linewidth=2)
    modelled.plot(season, summary["observed"], "o", color=style.OBSERVED, clip_on=False)
    modelled.set_title("Modelled events (line), their 95% range, and observed events (dots)")
    observed.yaxis.set_major_locator(MaxNLocator(4, integer=True))
    for axes, (name, means) in zip(others, summary["means"].items(), strict=True):
        axes.bar(season, means, color=np.where(np.array(means) < 0, style.MODEL, style.ACCENT))
        axes.axhline(0, color=style.MUTED, linewidth=0.7)
        axes.set_title(f"{name}, mean of the season (p = {document['terms'][name]['p_value']:.2g})")
    for axes in grid[:, 0]:
        axes.set_xlim(season[0] - 0.7, season[-1] + 0.7)
        axes.xaxis.set_major_locator(MaxNLocator(integer=True, steps=[1, 2, 5, 10], min_n_ticks=1))
    grid[-1, 0].set_xlabel("Year in which the season starts")
    return figure
