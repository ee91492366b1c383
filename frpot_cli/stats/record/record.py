"""A whole record, and the tails that are fitted to it once."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from frpot_cli.stats.arrays import Array
from frpot_cli.stats.events.seasons import Seasons
from frpot_cli.stats.geometry import Geometry
from frpot_cli.stats.record.fit import TailFit, fit_tails
from frpot_cli.stats.record.joint import ByDuration, join_durations, ordered, share_out
from frpot_cli.stats.record.kriging import INDEX_RATE, Places, krige_tails
from frpot_cli.stats.record.summary import Key, RecordSummary
from frpot_cli.stats.record.tails import CellTails


@dataclass(frozen=True)
class RecordDesign:
    """What a fit needs besides the summaries."""

    geometry: Geometry
    duration: int = 1  # the steps behind a footprint
    totals: bool = False  # values add up over a duration, and are not averaged
    yearly_maxima: bool = False
    covariates: Mapping[str, Array] = field(default_factory=dict)

    @property
    def places(self) -> Places:
        drift = np.reshape([*self.covariates.values()], (-1, len(self.geometry)))
        return Places(self.geometry.xy, drift.T)


@dataclass(frozen=True)
class Record:
    design: RecordDesign
    summaries: dict[Key, RecordSummary]
    fits: dict[Key, TailFit]

    @classmethod
    def fit(
        cls,
        design: RecordDesign,
        summaries: dict[Key, RecordSummary],
        spread: Callable[..., Any] = map,
    ) -> "Record":
        """`spread` works as `map` does, and may use several workers."""
        fits = dict(zip(summaries, spread(_Fitter(design), summaries.values()), strict=True))
        for months in {key.months for key in fits}:
            keys, longer = sorted(key for key in fits if key.months == months), None
            tails: ByDuration = {}
            for key in reversed(keys):
                longer = tails[key.duration] = _borrow(design, summaries[key], fits[key], longer)
            joined = join_durations(dict(sorted(tails.items())), totals=design.totals)
            fits |= {key: replace(fits[key], tails=joined[key.duration]) for key in keys}
        return cls(design, summaries, fits)

    @property
    def summary(self) -> RecordSummary:
        """That of the footprints."""
        return self.summaries[Key(self.design.duration)]

    @property
    def footprint_fit(self) -> TailFit:
        return self.fits[Key(self.design.duration)]

    @property
    def tails(self) -> CellTails:
        return self.footprint_fit.tails

    @cached_property
    def by_duration(self) -> ByDuration:
        return {key.duration: self.fits[key].tails for key in sorted(self.fits) if not key.months}

    def in_season(self, months: set[int]) -> ByDuration:
        tails = {}
        for steps, year in self.by_duration.items():
            parts = {
                k.months: f.tails for k, f in self.fits.items() if k.months and k.duration == steps
            }
            if parts:
                tails[steps] = share_out(year, parts, months)
        return ordered(tails, totals=self.design.totals)

    def at(self, places: Places, tails: ByDuration) -> ByDuration:
        """Some of this record's tails, at other places."""
        known = np.flatnonzero(self.footprint_fit.used > 0)
        sites = self.design.places.take(known)
        kriged = {
            steps: krige_tails(own.take(known), sites, places) for steps, own in tails.items()
        }
        return ordered(kriged, totals=self.design.totals)

    def take(self, cells: Array) -> "Record":
        if len(cells) == len(self.design.geometry):
            return self
        covariates = {name: values[cells] for name, values in self.design.covariates.items()}
        design = replace(
            self.design, geometry=self.design.geometry.take(cells), covariates=covariates
        )
        fits = {
            k: TailFit(f.tails.take(cells), f.used[cells], f.choices) for k, f in self.fits.items()
        }
        return Record(design, {key: own.take(cells) for key, own in self.summaries.items()}, fits)

    def refitted(self, change: Callable[[RecordSummary], RecordSummary]) -> "Record":
        """The year's tails again, after a change to each summary."""
        summaries = {key: change(own) for key, own in self.summaries.items() if not key.months}
        return Record.fit(self.design, summaries)

    def of_seasons(self, seasons: Seasons) -> "Record":
        return self.refitted(
            lambda own: own.without_seasons(~np.isin(own.seasons, seasons)[:, None])
        )

    def replicate(self, seed: int) -> "Record":
        """With plausible other tails. A resample's ties would bias the spacings."""
        drawn = {steps: own.replicate(seed) for steps, own in self.by_duration.items()}
        drawn = ordered(drawn, totals=self.design.totals)
        fits = {Key(n): replace(self.fits[Key(n)], tails=own) for n, own in drawn.items()}
        return replace(self, fits=fits)


@dataclass(frozen=True)
class _Fitter:
    design: RecordDesign

    def __call__(self, summary: RecordSummary) -> TailFit:
        design = self.design
        return fit_tails(
            summary, design.geometry, design.covariates, yearly_maxima=design.yearly_maxima
        )


def unfitted(summary: RecordSummary, fit: TailFit) -> Array:
    """(cell,) whether a cell says nothing of its extremes, as opposed to never having any."""
    return (fit.used == 0) & (summary.years < 5)


def _borrow(
    design: RecordDesign, summary: RecordSummary, fit: TailFit, longer: CellTails | None
) -> CellTails:
    """Such cells get kriged tails, guided by any levels of a `longer` duration."""
    tails, places = fit.tails, design.places
    if longer is not None:
        level = np.abs(longer.level(INDEX_RATE))
        places = Places(places.xy, np.c_[np.log(level + 0.01 * level.mean() + 1e-30), places.drift])
    for cells in design.geometry.variable_cells():
        known, wanted = cells[fit.used[cells] > 0], cells[unfitted(summary, fit)[cells]]
        if len(wanted):
            kriged = krige_tails(tails.take(known), places.take(known), places.take(wanted))
            for name in ("levels", "errors", "origin", "local"):
                getattr(tails, name)[..., wanted] = getattr(kriged, name)
    return tails
