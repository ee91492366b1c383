"""Losses and their return periods in words, for the page and for the terminal."""

from collections.abc import Iterable, Iterator
from typing import SupportsFloat

import numpy as np
import xarray as xr

from frpot_cli.io.dates import format_time
from frpot_cli.io.losses.results import ENDS
from frpot_cli.stats.losses.intervals import SOURCES

NAMES = {
    "aal": "mean year",
    "oep": "{}-year event (OEP)",
    "aep": "{}-year total (AEP)",
    "oep_tvar": "{}-year TVaR of OEP",
    "aep_tvar": "{}-year TVaR of AEP",
    "event_mean": "mean event",
    "event_q05": "5% of events below",
    "event_median": "median event",
    "event_q95": "5% of events above",
}


def spell_loss(loss: SupportsFloat) -> str:
    """Three digits, which is more than any interval supports."""
    rounded = float(f"{float(loss):.3g}")
    return f"{rounded:,.0f}" if abs(rounded) >= 100 else f"{rounded:z.3g}"


def measure_name(row: xr.Dataset) -> str:
    return NAMES[row["measure"].item()].format(f"{float(row['return_period']):,.7g}")


def with_interval(row: xr.Dataset, name: str = "loss") -> str:
    prefix = "" if name == "loss" else f"{name}_"
    lower, upper = (spell_loss(row[prefix + end]) for end in ("lower", "upper"))
    return f"{spell_loss(row[name])} ({lower} to {upper})"


def spell_errors(row: xr.Dataset) -> dict[str, str]:
    """How far each source's own limits lie from the loss."""
    loss, found = float(row["loss"]) or np.nan, {}
    for source in SOURCES:
        lower, upper = (float(row[f"{source}_{end}"]) / loss - 1 for end in ("lower", "upper"))
        spelt = f"-{max(-lower, 0):z.0%} +{max(upper, 0):z.0%}" if np.isfinite(upper) else ""
        found[source] = spelt.replace("-0% +0%", "0%")
    return found


def spell_period(periods: Iterable[float], longest: float) -> str:
    """A period and its limits, to two digits. Nothing is known beyond the `longest`."""
    level, lower, upper = (
        f"{longest:,.0f}+" if period >= longest else f"{float(f'{period:.2g}'):,.10g}"
        for period in periods
    )
    return level if lower.endswith("+") else f"{level} ({lower} to {upper})"


def main_rows(data: xr.Dataset) -> list[int]:
    """The measures that are shown: all but the TVaR."""
    return [n for n, name in enumerate(data["measure"].values) if not name.endswith("tvar")]


def worst_storms(data: xr.Dataset, count: int) -> Iterator[dict[str, str]]:
    """The observed storms that would cost the whole portfolio most."""
    whole = data.isel(view=0, group=0)
    for number in np.argsort(-whole["storm_loss"].values)[:count]:
        storm = whole.isel(storm=number)
        row = {"time": format_time(int(storm["storm_time"]), storm["storm_time"].calendar)}
        if "storm_member" in storm:
            row["member"] = str(storm["storm_member"].item())
        periods = (float(storm[f"storm_period{end}"]) for end in ENDS)
        yield row | {
            "loss": spell_loss(storm["storm_loss"]),
            "return period, years": spell_period(periods, float(data["period"][-1])),
            "value with data": f"{float(storm['storm_reported']):.0%}",
        }
