"""The `record` section of margins.yaml: the choices behind the tails, and suspect records."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from frpot_cli.io.outputs.study import Study
from frpot_cli.io.places.cells import name_cell
from frpot_cli.stats.arrays import Array
from frpot_cli.stats.events.seasons import Season
from frpot_cli.stats.record.fit import TailFit
from frpot_cli.stats.record.summary import RecordSummary
from frpot_cli.stats.record.suspects import find_breaks, unlikely_peaks, wild_peaks, without

SHOWN, LISTED = 5, 200
FEW_PEAKS, FEW_YEARS = 10, 5


def summarise_tails(
    fit: TailFit, record: RecordSummary, study: Study
) -> tuple[dict[str, Any], list[str]]:
    """The section, and its warnings."""
    xi = fit.tails.xi[fit.peaks > 0]
    section = {
        "years": float(np.median(record.years)),
        "xi": dict(zip(("min", "median", "max"), np.quantile(xi, [0, 0.5, 1]), strict=True)),
        "cells_with_few_peaks": int(np.sum(fit.peaks < FEW_PEAKS)),
    }
    section |= fit.choices[0] if len(fit.choices) == 1 else {"variables": fit.choices}
    section |= _suspects(fit, record, study)
    warnings = list(_warnings(section, fit))
    if section["breaks"] and study.climate is not None and study.climate.estimated:
        warnings.append(
            "New instruments and moves can pass for the climate effect, and these stations have "
            "breaks. Do not trust the effect or another climate's levels: use homogenised records, "
            "or give climate.per_unit."
        )
    return section, warnings


def tails_headline(section: dict[str, Any]) -> str:
    xi, lines = section["xi"], []
    for chosen in section.get("variables", [section]):
        kept = {name: shares["own"] for name, shares in chosen["pooling"].items()}
        lines.append(
            f"  threshold: about {chosen['threshold_peaks_per_year']:.2g} peaks a year; a cell "
            f"keeps {kept['scale']:.0%} of its own departure in scale, {kept['shape']:.0%} in shape"
        )
    title = f"Tails from {section['years']:.1f} years: xi {xi['min']:.3f} to {xi['max']:.3f}"
    return "\n".join([title, *lines])


def _suspects(fit: TailFit, record: RecordSummary, study: Study) -> dict[str, Any]:
    layout, geometry = study.layout, study.layout.geometry

    def peaks(summary: RecordSummary, marked: Array) -> list[dict[str, Any]]:
        return [
            {
                "cell": name_cell(layout, layout.cells[cell]),
                "time": study.quantity.spell_time(summary.time[step]),
                "value": float(f"{study.quantity.sign * summary.peaks[rank, cell]:.6g}"),
            }
            for rank, cell in np.argwhere(marked)[:LISTED]
            for step in [summary.peak_step[rank, cell]]
        ]

    wild = wild_peaks(record, geometry.xy)
    found: dict[str, Any] = {"wild_count": int(wild.sum()), "wild": peaks(record, wild)}
    if geometry.grid_index is not None or geometry.component is not None:
        return found | {"unlikely": [], "breaks": []}
    record = without(record, wild)
    found["unlikely"] = peaks(record, unlikely_peaks(record, fit.tails, geometry.xy))
    found["breaks"] = [
        {
            "cell": name_cell(layout, layout.cells[each.cell]),
            "season": str(Season(record.seasons[each.season])),
            "shift": float(f"{study.quantity.sign * each.shift:.2g}"),
        }
        for each in find_breaks(record, geometry.xy)
    ]
    return found


def _some(section: dict[str, Any], key: str, wording: str) -> str:
    named = "; ".join(wording.format(**entry) for entry in section[key][:SHOWN])
    return named + f"; see record.{key} in margins.yaml" * (len(section[key]) > SHOWN)


def _warnings(section: dict[str, Any], fit: TailFit) -> Iterator[str]:
    peak = "{value:g} on {time} at {cell}"
    if section["wild"]:
        yield (
            f"Wild values, far beyond any tail and shared by no neighbour, are left out of the "
            f"tails ({section['wild_count']:,}): {_some(section, 'wild', peak)}. They still count "
            "as events; input.valid_range would drop them."
        )
    if section["unlikely"]:
        yield (
            "Some values are too high for their station's tail, and no neighbour shares them: "
            f"{_some(section, 'unlikely', peak)}. They are used; if they are wild, drop them with "
            "input.valid_range or input.exclude."
        )
    if section["breaks"]:
        named = _some(section, "breaks", "{cell}, by {shift:+g} from {season}")
        yield (
            f"The mean of {len(section['breaks'])} of {len(fit.peaks)} records has a break, as "
            f"after a move or a new instrument: {named}. Their levels mix both periods; see "
            "input.exclude and input.period."
        )
    if few := section["cells_with_few_peaks"]:
        yield (
            f"{few:,} of {len(fit.peaks):,} cells have fewer than {FEW_PEAKS} peaks in the whole "
            f"record, so their tails are mostly borrowed. The {np.sum(fit.peaks == 0):,} with none "
            "stay at their lowest value."
        )
    if section["years"] < FEW_YEARS:
        yield (
            f"{section['years']:.1f} years cannot show how much years differ, so the intervals of "
            "the levels may be too narrow."
        )
