"""The sections after `input`, as they suit an archive's step, length and variable."""

import numpy as np

from frpot_cli.config.spelling import spell_duration
from frpot_cli.io.archive import Archive
from frpot_cli.io.archive.seasons import is_irregular
from frpot_cli.io.dates import DAY, HOUR
from frpot_cli.runtime.messages import warn
from frpot_cli.stages.starter.entries import Entry, Sections
from frpot_cli.stages.starter.extent import FEWEST_YEARS, MOST_CELLS, box

WANTED_EVENTS = 60
PERIODS: Entry = ("periods", [2, 10, 100], "in years")
SLOW = ("temperature", "flow")  # their spells last for days
DURATIONS = (600, HOUR, 6 * HOUR, DAY, 3 * DAY, 5 * DAY)


def study_sections(archive: Archive, kind: str) -> Sections:
    """`kind` is rain, wind, temperature, flow or other."""
    step, steps, cells = archive.step, len(archive.time), len(archive.layout.cells)
    separation = DAY if steps * step <= 200 * DAY else (5 if kind in SLOW else 2) * DAY
    peaks = steps * step / max(1.6 * separation, step)
    if is_irregular(archive.time, step):
        warn(f"The {steps:,} times are uneven, and are taken as all the storms of their years.")
    elif peaks < 2 * WANTED_EVENTS:
        warn(f"The archive has only {steps:,} steps. A sound fit needs years of them.")
    anywhere = peaks >= 2 * WANTED_EVENTS and cells > 1
    anywhere &= archive.season_years.sum() >= FEWEST_YEARS
    window, reason = _window(archive, kind, anywhere=anywhere)
    decluster: list[Entry] = [
        (
            "separation",
            spell_duration(max(separation, window)),
            "between peaks; 0h keeps all steps",
        ),
        ("window", spell_duration(window), f"centred on the peak; {reason}"),
    ]
    bounds = box(archive, min(cells, MOST_CELLS) // 4 + 1)
    region: list[Entry] = [("# region", bounds, "or a GeoJSON file or a mask")] if bounds else []
    seed = ("seed", 1, "fixes the catalogue")
    if anywhere:
        return {
            "risk": [
                (
                    "functional",
                    "anywhere",
                    "return levels at every place, and any portfolio's losses",
                ),
                ("# functional", "mean", "instead, if only the storms of one region matter"),
                *region,
            ],
            "decluster": decluster,
            "simulate": [
                ("years", 1000, "of the catalogue; the levels do not depend on it"),
                ("footprints_only", True, "false also keeps every step of every event"),
                seed,
            ],
        } | _offers(archive, kind, window, anywhere=True)
    quantile = round(float(np.clip(1 - WANTED_EVENTS / peaks, 0.5, 0.96)), 2)
    reason = f"area-weighted; for maps of levels, use anywhere, with {FEWEST_YEARS} years or more"
    return {
        "risk": [("functional", "mean", reason), *region],
        "decluster": decluster,
        "exceed": [("quantile", quantile, "of the peaks; or threshold, or count")],
        "uncertainty": [("method", "none", "bootstrap gives intervals, at the cost of 50 fits")],
        "simulate": [("events", 1000, "or years"), seed],
    } | _offers(archive, kind, window, anywhere=False)


def _window(archive: Archive, kind: str, *, anywhere: bool) -> tuple[int, str]:
    """About a day. The parametric models of a regional study slow down with every lag."""
    step, amounts = archive.step, archive.quantity.accumulation or kind == "rain"
    if len(archive.time) < 50 or is_irregular(archive.time, step) or (amounts and not anywhere):
        return 0, "0h is one step"
    if step == DAY and kind == "wind" and anywhere:
        return 2 * DAY, "a storm can span two dates"
    if not (half := min(12 if anywhere else 4, 12 * HOUR // step)):
        return 0, f"0h is one step, and {spell_duration(2 * step)} is three"
    if amounts:
        total = spell_duration((2 * half + 1) * step)
        return (
            2 * half * step,
            f"footprints and levels are of {total}, unless levels.durations is set",
        )
    return 2 * half * step, "a footprint is the extreme within it"


def _offers(archive: Archive, kind: str, window: int, *, anywhere: bool) -> Sections:
    step = archive.step
    if is_irregular(archive.time, step):
        return {"# levels": [PERIODS]}
    durations = sorted({step, *(length for length in DURATIONS if length % step == 0)})
    durations = [d for d in durations if d <= (DAY if step < DAY and kind not in SLOW else 5 * DAY)]
    meaning = (
        "running totals" if kind == "rain" or archive.quantity.accumulation else "running means"
    )
    asked = ("durations", [*map(spell_duration, durations or [step])], meaning)
    offers = {"# levels": [PERIODS, asked]}
    if not archive.layout.dims:
        return offers
    offers["# areas"] = [
        ("file", "catchments.geojson", "named polygons, for levels of their means")
    ]
    if anywhere:
        longest = max(d for d in (step, *durations) if d <= window + step)
        offers["# design"] = [
            ("area", "NAME", "one of the areas"),
            ("duration", spell_duration(longest), "up to decluster.window"),
            ("return_period", 100, "in years"),
        ]
    offers["# losses"] = [
        ("exposure", "portfolio.csv", "lon, lat, value"),
        ("vulnerability", "curve.csv", "intensity, damage_ratio"),
    ]
    return offers
