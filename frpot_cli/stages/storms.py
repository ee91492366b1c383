"""The events of an `anywhere` study, which come from each cell's own peaks in the record."""

from dataclasses import dataclass

import numpy as np

from frpot_cli.io.dates import HOUR
from frpot_cli.io.outputs.peaks import Peaks
from frpot_cli.io.outputs.record import FittedRecord
from frpot_cli.io.scan.risk_series import RiskSeries
from frpot_cli.stats.arrays import Array
from frpot_cli.stats.events.seasons import Seasons
from frpot_cli.stats.record.footprints import FootprintRule
from frpot_cli.stats.record.record import Record
from frpot_cli.stats.record.severity import Severity, periods_in_record
from frpot_cli.stats.record.storms import CellPeaks, Ownership, detected_shares, find_storms
from frpot_cli.stats.record.summary import Key, RecordSummary

# A little below each cell's one-year level, so that the maps onto the tails hold from there on.
LOCAL_THRESHOLD = -0.5
LEFT_OUT = 0.03  # of the cells' peaks above it


@dataclass(frozen=True)
class Storms:
    summary: RecordSummary  # of single steps, in the risk region
    peaks: CellPeaks
    summits: Array  # (storm,) positions among the peaks
    storm: Array  # (peak,)

    @classmethod
    def of(cls, record: Record, rule: FootprintRule, step: int) -> "Storms":
        """Totals add up a window as it was observed, so their storms do not spread beyond it."""
        summary = record.summaries[Key(1)]
        peaks = CellPeaks.of(summary, record.by_duration[1])
        reach = 0 if rule.accumulation else rule.reach(1)
        xy = record.design.geometry.xy
        return cls(summary, peaks, *find_storms(peaks, xy, step=step, half=rule.half, reach=reach))

    @property
    def time(self) -> Array:
        return self.peaks.time_of(self.summits)

    @property
    def risk(self) -> Array:
        return self.peaks.score[self.summits]

    @property
    def ownership(self) -> Ownership:
        peaks = self.peaks
        held = peaks.value > peaks.base[peaks.cell]
        held[self.summits] = True
        hours = ((peaks.time_of(held) - self.time[self.storm[held]]) / HOUR).astype(np.float32)
        return Ownership(self.storm[held], peaks.cell[held], hours, peaks.value[held], peaks.base)

    def detected(self, level: float, seasons: Seasons) -> Array:
        """The share of the full network's storms above `level` that each season would show."""
        summary = self.summary
        fullest = np.maximum(summary.shares.max(axis=1), 1e-9)
        season = summary.step_season[np.searchsorted(summary.time, self.time)]
        hit = np.bincount(self.storm[self.peaks.score >= level], minlength=len(self.summits))
        shares = detected_shares(summary.shares.sum(axis=1, dtype=float) / fullest, season, hit)
        return np.clip(shares[np.searchsorted(summary.seasons, seasons)], 1e-3, 1)


def local_threshold(peaks: Peaks) -> float:
    """On a wide domain most passes of that level come with strong storms, so the rest may go."""
    if (owned := peaks.ownership) is None:
        return min(LOCAL_THRESHOLD, peaks.needed_risk or 0.0)
    location, scale = (peaks.study.selection.risk.fields[key] for key in ("location", "scale"))
    passes = owned.value >= (location + LOCAL_THRESHOLD * scale)[owned.cell]
    risk = peaks.risk[owned.event[passes]]
    return float(np.quantile(risk, LEFT_OUT, method="lower")) if len(risk) else LOCAL_THRESHOLD


def risk_holding_totals(record: Record, time: Array, risk: Array) -> float | None:
    """The threshold on these peaks of the risk that leaves out little of the totals' damage.

    Long, steady rain has no high step, so it may lie far below the usual one.
    """
    totals = CellPeaks.of(record.summary, record.tails)
    damage = _damage(totals, Severity.of(record.tails, record.design.geometry.area))
    if not damage.any():
        return None
    nearest = np.searchsorted((time[1:] + time[:-1]) / 2, totals.axis)[totals.step]
    return float(np.quantile(risk[nearest], LEFT_OUT, weights=damage, method="inverted_cdf"))


def _damage(peaks: CellPeaks, severity: Severity) -> Array:
    excess = np.maximum(peaks.value - severity.base[peaks.cell], 0)
    return np.asarray(severity.weights[peaks.cell] * excess**2)


def in_risk_region(fitted: FittedRecord, series: RiskSeries) -> tuple[Record, Array]:
    """The record of the risk region's cells, and their positions in the series' layout."""
    region = series.risk.cells
    _, own, found = np.intersect1d(
        fitted.field.layout.cells, series.layout.cells[region], return_indices=True
    )
    return fitted.record.take(own), region[found]


def record_periods(record: Record, rule: FootprintRule, step: int, found: Array) -> Array:
    """The return periods of severities, among the storms of the record."""
    severity, summary = Severity.of(record.tails, record.design.geometry.area), record.summary
    peaks = CellPeaks.of(summary, record.tails)
    xy, reach = record.design.geometry.xy, rule.reach(rule.duration)
    storm = find_storms(peaks, xy, step=step, half=rule.half, reach=reach)[1]
    observed = np.bincount(storm, _damage(peaks, severity))
    years = float(np.average(summary.years, weights=record.design.geometry.area))
    return periods_in_record(found, observed, years)
