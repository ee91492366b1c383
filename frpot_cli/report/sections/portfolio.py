"""The section on the user's own portfolio, from losses.nc."""

from collections.abc import Iterator

import numpy as np
import xarray as xr

from frpot_cli.report.figures.portfolio import loss_curves
from frpot_cli.report.findings import Findings
from frpot_cli.report.money import (
    main_rows,
    measure_name,
    spell_errors,
    spell_loss,
    with_interval,
    worst_storms,
)
from frpot_cli.report.parts import PageTable, Part, Picture

SHOWN_GROUPS, DRAWN_GROUPS, SHOWN_STORMS = 20, 6, 10


def portfolio_parts(findings: Findings) -> Iterator[Part]:
    if (data := findings.losses) is None:
        return
    base, about = data.isel(view=0), data.attrs
    if "oep" in data:
        yield Picture.of(
            loss_curves(base, [("oep", 0), ("aep", 0)]),
            "The portfolio's loss curves",
            "The loss that a year's worst event, and its total, pass with chance 1 / period. The "
            "band is the 95% interval. Dots are the observed seasons, placed by their rank; the "
            "highest few may lie far from the curve by chance.",
        )
    rows = main_rows(data)
    climate = f" The climate covariate is {about['climate']:.3g}." if "climate" in about else ""
    yield PageTable(
        "Losses of the whole portfolio",
        [_with_sources(base.isel(group=0, row=row)) for row in rows],
        f"{about['places']:,} places worth {spell_loss(about['value'])}. The errors of the tails "
        "and of the storms come from the shortness of the record, and more simulated years shrink "
        "the noise alone. The vulnerability is taken as exact. losses.csv also has the TVaR."
        + climate,
    )
    if warnings := about["warnings"].splitlines():
        yield PageTable("Before you use these losses", [{"warning": own} for own in warnings])
    # The mean, and the event and the total of the period that the places' shares are of.
    gap = np.abs(data["return_period"].values - about.get("tail_period", 0))
    main = [n for n in rows if not gap[n] > np.nanmin(gap, initial=np.inf)]
    if groups := range(1, min(data.sizes["group"], SHOWN_GROUPS + 1)):
        yield PageTable(
            "Losses of groups and layers",
            [{"": data["group"].values[n]} | _cells(base.isel(group=n), main) for n in groups],
            "With 95% intervals. Means add up over groups, and rare losses do not.",
        )
    if groups and "oep" in data:
        yield Picture.of(
            loss_curves(base, [("oep", n) for n in groups[:DRAWN_GROUPS]]),
            "Loss curves of groups and layers",
            "As above, for a year's worst event.",
        )
    if data.sizes["view"] > 1:
        yield PageTable(
            "Other views",
            [
                {"": data["view"].values[n]}
                | _cells(data.isel(view=n, group=0), main, "difference")
                for n in range(1, data.sizes["view"])
            ],
            "Each view's loss less the base's. Both have the same storms and the same errors, so "
            "a difference is surer than either loss.",
        )
    if data.sizes.get("storm"):
        yield PageTable(
            "The worst observed storms",
            [*worst_storms(data, SHOWN_STORMS)],
            "What each would cost this portfolio, in the climate of the curves.",
        )


def _with_sources(row: xr.Dataset) -> dict[str, str]:
    return {"": measure_name(row), "loss (95% interval)": with_interval(row)} | spell_errors(row)


def _cells(data: xr.Dataset, rows: list[int], name: str = "loss") -> dict[str, str]:
    return {measure_name(data.isel(row=n)): with_interval(data.isel(row=n), name) for n in rows}
