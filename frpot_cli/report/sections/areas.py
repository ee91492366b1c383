"""The sections on the named areas and on the design storms."""

from collections.abc import Iterator

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

from frpot_cli.io.outputs.design import member_columns
from frpot_cli.report import style
from frpot_cli.report.figures.levels import duration_name
from frpot_cli.report.findings import Catchments, Findings
from frpot_cli.report.parts import PageTable, Part, Picture
from frpot_cli.report.sections.levels import level_pictures, levels_table

SHOWN = ("member", "parent", "depth", "peak", "antecedent", "rarest_")
MEMBERS, GROUPS, JOINT_PERIODS = 12, 15, (2, 10, 100)


def area_parts(catchments: Catchments | None) -> Iterator[Part]:
    if catchments is None:
        return
    answers = catchments.answers
    caption = "Of the mean over each area, with 95% limits. area_levels.csv has them all."
    yield levels_table(answers, "Levels of the areas", caption)
    yield from level_pictures(answers, "Curves of the areas")
    rows = [
        {"area": name, "km²": own["size"], "cells": own["cells"]}
        | {"covered": f"{own['covered']:.0%}", "years": f"{own['years']:.1f}"}
        for name, own in answers.tails["areas"].items()
    ]
    yield PageTable("How the data cover them", rows, _sentences(answers.tails["warnings"]))
    if catchments.joint is not None and len(answers.places) > 1:
        yield _joint_table(catchments.joint)


def _sentences(warnings: list[str]) -> str:
    """Without the name of the section, with which each warning begins."""
    texts = (warning.partition(": ")[2] for warning in warnings)
    return " ".join(text[:1].upper() + text[1:] for text in texts)


def _joint_table(data: xr.Dataset) -> PageTable:
    data = data.isel(duration=-1, areas=slice(-GROUPS, None))
    periods = data["return_period"].values
    periods = np.unique(periods[np.abs(np.log(periods / np.c_[[*JOINT_PERIODS]])).argmin(axis=1)])
    rows = []
    for name in data["areas"].values:
        own, row = data.sel(areas=name), {"areas": str(name)}
        for period in periods:
            years = float(own["joint_period"].sel(return_period=period))
            spelt = "too rare to say" if np.isnan(years) else f"{float(f'{years:.3g}'):,.10g}"
            row[f"{period:,g}-year levels"] = spelt
        first = own.sel(return_period=periods[0])
        counts = f"{float(first['observed_events']):.0f} ({float(first['expected_events']):.1f})"
        rows.append(row | {f"seen at {periods[0]:g} years (expected)": counts})
    caption = (
        f"The return period, in years, of an event in which these areas all pass their own levels "
        f"for {duration_name(float(data['duration']))}. joint.csv has every duration."
    )
    return PageTable("Areas together", rows, caption)


def design_parts(findings: Findings) -> Iterator[Part]:
    if findings.catchments is None or (data := findings.catchments.design) is None:
        return
    about, units = data.attrs, data["area_mean"].units
    caption = (
        f"Each has the {about['design_period']:g}-year level of {about['design_area']}, "
        f"{about['design_level'][0]:.4g} {units} in {duration_name(about['design_hours'])}, in the "
        "shaded steps."
    )
    if data.sizes["member"] > MEMBERS:
        caption += f" These are the first {MEMBERS} of {data.sizes['member']}."
    totals = findings.stored.study.quantity.accumulation
    title = "Design hyetographs" if totals else "The course of each design storm"
    yield Picture.of(_courses(data, totals=totals), title, caption)
    columns = member_columns(data.isel(member=slice(MEMBERS)))
    names = [name for name in columns if name.startswith(SHOWN)]
    rows = [
        {name.replace("_", " "): columns[name][row].item() for name in names}
        for row in range(len(columns["member"]))
    ]
    caption = (
        "The peak is one step's. The antecedent is what came in the days before the observed "
        "parent. The rarest periods are of any duration: for the area and those within it, and "
        f"for its cells. {_sentences(about.get('warnings', '').splitlines())}"
    )
    yield PageTable(f"The storms, in {units} and years", rows, caption)


def _courses(data: xr.Dataset, *, totals: bool) -> Figure:
    """Totals are bars from 0, and other values a line of steps."""
    series = data["area_mean"].sel(area=data.attrs["design_area"])[:MEMBERS]
    figure, used = style.wrapped_panels(len(series), 4, height=1.3, gap=(0.45, 0.6))
    lags, hours = data["lag"].values, data.attrs["design_hours"]
    step = lags[1] - lags[0] if len(lags) > 1 else hours
    low, high = float(series.min()), float(series.max())
    low = min(low, 0) if totals else low - 0.1 * (high - low)
    for axes, values, start in zip(used, series, data["burst_start"].values, strict=False):
        axes.axvspan(start, start + hours, color=style.BAND, linewidth=0)
        edges = np.append(lags, lags[-1] + step)
        axes.stairs(
            values.values,
            edges,
            baseline=low if totals else None,
            fill=totals,
            color=style.MODEL,
            lw=0 if totals else 1.5,
        )
        axes.set(
            title=f"Member {int(values['member'])}", ylim=(low, high + 0.05 * (high - low) + 1e-9)
        )
        axes.locator_params(nbins=5)
    style.label_corner(used, "hours from the peak", series.units + " in a step" * totals)
    return figure
