"""What `frpot losses` prints."""

from collections.abc import Iterator

import numpy as np
import xarray as xr

from frpot_cli.report.money import (
    main_rows,
    measure_name,
    spell_errors,
    spell_loss,
    with_interval,
    worst_storms,
)
from frpot_cli.runtime.messages import table
from frpot_cli.stats.losses.intervals import SOURCES

SHOWN_GROUPS, SHOWN_STORMS = 12, 3


def describe(data: xr.Dataset) -> Iterator[str]:
    whole, about = data.isel(view=0, group=0), data.attrs
    rows = main_rows(data)
    basis = f"{about['years']:,} years" if "oep" in data else f"{about['events']:,} events"
    basis += f", in the climate {about['climate']:.3g}" if "climate" in about else ""
    places = f"{about['places']:,} place{'s' * int(about['places'] != 1)}"
    yield f"Losses of {places} worth {spell_loss(about['value'])}, from {basis}"
    lines: list[tuple[str, ...]] = [("", "loss", "95% interval", *SOURCES)]
    for row in (whole.isel(row=row) for row in rows):
        ends = f"{spell_loss(row['lower'])} to {spell_loss(row['upper'])}"
        lines.append(
            (measure_name(row), spell_loss(row["loss"]), ends, *spell_errors(row).values())
        )
    yield table(lines, "<>>>>>")
    if needed := np.nan_to_num(whole["years_needed"].values[rows]).max():
        yield f"More years shrink the noise alone. It is small from about {needed:,.0f} years on."
    if len(rest := data["group"].values[1:]):
        yield "Mean of each group and layer"
        means = (data.isel(view=0, row=0, group=n + 1) for n in range(len(rest[:SHOWN_GROUPS])))
        yield table((name, with_interval(own)) for name, own in zip(rest, means, strict=False))
    if data.sizes["view"] > 1:
        yield "Mean in each other view, and its difference from the base"
        views = (data.isel(view=n, row=0, group=0) for n in range(1, data.sizes["view"]))
        yield table(
            (own["view"].item(), with_interval(own), with_interval(own, "difference"))
            for own in views
        )
    if data.sizes.get("storm"):
        storms = [*worst_storms(data, SHOWN_STORMS)]
        yield "Worst observed storms"
        yield table([[*storms[0]], *([*storm.values()] for storm in storms)])
