"""Another generator's events, mapped cell by cell and made to pass the selection again."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from frpot_cli.stats.arrays import Array
from frpot_cli.stats.compiled import compiled
from frpot_cli.stats.models.mapped.durations import DurationMaps
from frpot_cli.stats.models.mapped.maps import CellMaps, mapped_value
from frpot_cli.stats.simulation.entries import Entries
from frpot_cli.stats.simulation.generator import Draws, EventGenerator
from frpot_cli.stats.simulation.radius import solve_offsets
from frpot_cli.stats.simulation.risk_law import RiskLaw

Maps = CellMaps | DurationMaps
MOST_GROWTH = 0.1  # that skipped cells are allowed for


class MappedGenerator(EventGenerator):
    """A field's risk is set by scaling it about `lowest` (cell,), the least observed value."""

    def __init__(self, base: EventGenerator, maps: Maps, lowest: Array, law: RiskLaw) -> None:
        self.base, self.selection, self.warnings = base, base.selection, base.warnings
        self.maps, self.lowest = maps, lowest.astype(np.float32)
        self._law = law
        risk = self.selection.risk
        ordinary = maps.ordinary
        # What float32 can resolve: the risk's change when every value moves in its last bits.
        self._precision = (
            abs(float(risk.of_field(ordinary + 1e-3 * np.abs(ordinary)) - risk.of_field(ordinary)))
            * 2e-3
        )

    @property
    def law(self) -> RiskLaw:
        return self._law

    @property
    def attributes(self) -> dict[str, Any]:
        return self.base.attributes

    def draw(self, rng: np.random.Generator, count: int, *, risk: Array | None = None) -> Draws:
        if risk is None:
            return self._mapped(self.base.draw(rng, count))
        risk = np.broadcast_to(np.asarray(risk, dtype=float), count)
        chance = np.maximum(self.law.survival(risk), 1e-12)
        return self._mapped(self.base.draw_strata(rng, chance), risk)

    def draw_strata(self, rng: np.random.Generator, probability: Array) -> Draws:
        # The strata are the base's: setting each risk afresh would undo the maps.
        return self._mapped(self.base.draw_strata(rng, probability))

    def above(
        self, level: Array, stored: Array
    ) -> Callable[[np.random.Generator, Array], Entries | None] | None:
        fields = self.selection.risk.fields
        if not (
            isinstance(self.maps, CellMaps) and self.selection.peak_centred and "scale" in fields
        ):
            return None
        selection, standard = self.selection, np.c_[fields["location"], fields["scale"]]
        stored = np.minimum(stored, standard @ [1, selection.threshold])
        levels = np.tile(self.maps.inverse(np.minimum(level, stored)), (len(selection.lags), 1))
        before_growth = stored - MOST_GROWTH * np.maximum(stored - self.lowest, 0)
        levels[selection.peak_index] = self.maps.inverse(np.minimum(level, before_growth))
        draw = self.base.above(levels, levels)
        return draw and partial(self._mapped_entries, draw, self.maps.segments, standard)

    def _mapped_entries(
        self,
        draw: Callable[..., Any],
        segments: Array,
        standard: Array,
        rng: np.random.Generator,
        probability: Array,
    ) -> Entries | None:
        """As `_mapped`. Where the risk is a maximum over cells, each growth has a closed form."""
        entries = draw(rng, probability)
        arrays = entries.counts.ravel(), entries.cells, entries.values
        risks = np.full(entries.counts.shape, -np.inf)
        _map_entries(*arrays, segments, standard, risks.ravel())
        highest = np.maximum((risks[:, 0] + risks.max(axis=1)) / 2, self.selection.threshold)
        highest, tolerance = highest[:, None], self._tolerance(highest)[:, None]
        targets = np.where(risks > highest, highest - 4 * tolerance, np.nan)
        targets[:, 0] = np.where(risks < highest, highest + tolerance, np.nan)[:, 0]
        growth = _scale_entries(*arrays, targets.ravel(), standard, self.lowest)
        return entries if growth <= MOST_GROWTH else None

    def _mapped(self, draws: Draws, risk: Array | None = None) -> Draws:
        values = np.ascontiguousarray(draws.values, dtype=np.float32)
        self.maps.apply(values)
        if risk is not None:
            growth = self._growth(values[:, self.selection.peak_index], risk)
            values[:] = self._scaled(values, growth[:, None, None])
        self._restore_selection(values, keep_peak=risk is not None)
        return replace(draws, values=values)

    def _restore_selection(self, values: Array, *, keep_peak: bool) -> None:
        """The maps differ between cells, so they may move the peak or drop it below the threshold.

        Lag 0 and any lag that passes it meet half way, which leaves the footprints' rates alone.
        """
        selection, peak = self.selection, self.selection.peak_index
        if not selection.peak_centred:
            values, peak = values[:, peak : peak + 1], 0
        risks = selection.risk.of_field(values)
        if not keep_peak:
            target = np.maximum((risks[:, peak] + risks.max(axis=1)) / 2, selection.threshold)
            low = np.flatnonzero(risks[:, peak] < target)
            values[low, peak] = self._with_risk(values[low, peak], target[low])
            risks[low, peak] = selection.risk.of_field(values[low, peak])
        event, lag = np.nonzero(risks > risks[:, peak, None])
        target = risks[event, peak] - 4 * self._tolerance(risks[event, peak])
        values[event, lag] = self._with_risk(values[event, lag], target)

    def _with_risk(self, fields: Array, target: Array) -> Array:
        return self._scaled(fields, self._growth(fields, target)[:, None])

    def _growth(self, fields: Array, target: Array) -> Array:
        """By how much each field (event, cell) must grow for its risk to just reach the target."""
        if not len(target):
            return np.zeros(0, dtype=np.float32)

        def risk_at(rows: Array, growth: Array) -> Array:
            return self.selection.risk.of_field(self._scaled(fields[rows], growth[:, None]))

        rows, start = np.arange(len(target)), np.zeros(len(target))
        return np.nan_to_num(solve_offsets(risk_at, rows, start, target, self._tolerance(target)))

    def _scaled(self, values: Array, growth: Array) -> Array:
        return np.asarray(values + np.maximum(growth, -1) * np.maximum(values - self.lowest, 0))

    def _tolerance(self, risk: Array) -> Array:
        return np.asarray(self._precision + 2e-6 * np.abs(risk))


@compiled
def _map_entries(
    counts: Array, cells: Array, values: Array, segments: Array, standard: Array, risks: Array
) -> None:
    """Map the values in place, and find the risk of each run of `counts` entries."""
    first = 0
    for run, count in enumerate(counts):
        for entry in range(first, first + count):
            cell = cells[entry]
            values[entry] = mapped_value(segments, cell, values[entry])
            risks[run] = max(risks[run], (values[entry] - standard[cell, 0]) / standard[cell, 1])
        first += count


@compiled
def _scale_entries(
    counts: Array, cells: Array, values: Array, targets: Array, standard: Array, lowest: Array
) -> float:
    """Scale each run that has a target to that risk, in place. Gives the largest growth."""
    most, end = 0.0, 0
    for run, count in enumerate(counts):
        growth, end = np.inf, end + count
        if np.isnan(targets[run]):
            continue
        for entry in range(end - count, end):
            cell = cells[entry]
            room = standard[cell, 0] + standard[cell, 1] * targets[run] - values[entry]
            growth = min(growth, room / max(values[entry] - lowest[cell], 1e-30))
        for entry in range(end - count, end):
            values[entry] += max(growth, -1) * max(values[entry] - lowest[cells[entry]], 0)
        most = max(most, growth)
    return most
