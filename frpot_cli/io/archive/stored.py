"""One stored variable through all its files: one value for each time and cell."""

from collections import Counter
from functools import cached_property

import numpy as np

from frpot_cli.config.spelling import spell_duration
from frpot_cli.errors import InputError
from frpot_cli.io.dates import DAY, format_time
from frpot_cli.io.formats.source import Source
from frpot_cli.io.formats.units import conversion, same_units
from frpot_cli.stats.arrays import Array

Cells = tuple[Array, ...]  # the position of each cell on each axis of the files' grid


class Series:
    """Fields at known times, read on request."""

    time: Array  # ascending seconds since 1970
    step: int  # seconds
    units: str
    quirks: list[str]
    reach: int = 1  # stored fields behind each of ours

    def read(self, times: Array, cells: Cells, tally: Counter[str]) -> Array:
        """(time, cell) float32 with NaN where missing. `tally` counts what was done to them."""
        raise NotImplementedError

    def stored_series(self, times: Array) -> list[tuple["StoredSeries", Array]]:
        """The stored variables and times that `read` needs."""
        raise NotImplementedError


class StoredSeries(Series):
    """Records of the same time fill each other's missing values, final ones before preliminary.

    Two of the same standing must agree, to the precision of their packing.
    """

    def __init__(
        self, sources: list[Source], units: str | None, *, skip_starts: bool, exact_zeros: bool
    ) -> None:
        self.sources, self.exact_zeros, self.quirks = sources, exact_zeros, []
        time = np.concatenate([source.time for source in sources])
        preliminary = np.concatenate([source.preliminary for source in sources])
        order = np.lexsort([preliminary, time])
        self._starts = None
        if all(source.start is not None for source in sources):
            self._starts = np.concatenate([np.asarray(source.start) for source in sources])
            if skip_starts:  # nothing has accumulated yet
                order = order[(time != self._starts)[order]]
        order = order[self._disjoint(time[order])]
        if not len(order):
            raise InputError(f"input.deaccumulate: {sources[0].path} holds no forecast steps.")
        counts = [len(source.records) for source in sources]
        self._source = np.repeat(np.arange(len(sources)), counts)[order]
        self._record = np.concatenate([source.records for source in sources])[order]
        self._preliminary, time = preliminary[order], time[order]
        self._first = np.append(np.flatnonzero(np.diff(time, prepend=time[0] - 1)), len(time))
        self.time = time[self._first[:-1]]
        self.start = None if self._starts is None else self._starts[order][self._first[:-1]]
        stated = next((source.duration for source in sources if source.duration), None)
        steps, uses = np.unique(np.diff(self.time), return_counts=True)
        self.step = stated or (int(steps[np.argmax(uses)]) if len(steps) else DAY)
        self.units, self._factors = self._conversions(units)

    def _disjoint(self, time: Array) -> Array:
        """Which records to keep so that totals issued more often than they last do not overlap."""
        durations = {source.duration: source for source in self.sources if source.duration}
        if len(durations) > 1:
            found = " and ".join(f"{spell_duration(d)} in {s.path}" for d, s in durations.items())
            raise InputError(f"The files hold totals over different times: {found}. Use one kind.")
        duration, distinct = next(iter(durations), 1), np.unique(time) if durations else time[:1]
        if len(distinct) < 2 or np.diff(distinct).min() >= duration:
            return np.ones(len(time), dtype=bool)
        phases, counts = np.unique(distinct % duration, return_counts=True)
        on_the_hour = phases[0] == 0 and 2 * counts[0] >= counts.max()
        kept = time % duration == (0 if on_the_hour else phases[np.argmax(counts)])
        self.quirks.append(
            f"totals over {spell_duration(duration)} overlap; {np.sum(~kept)} of {len(time)} are "
            "skipped so that nothing is counted twice"
        )
        return kept

    def _conversions(self, target: str | None) -> tuple[str, list[tuple[float, float]]]:
        stated = [source for source in self.sources if "units" in source.attrs]
        units = stated[0].attrs["units"] if stated else target or ""
        if 0 < len(stated) < len(self.sources):
            self.quirks.append(f"warning: some files state no units; {units} is assumed for them")
        factors = []
        for source in self.sources:
            own = source.attrs.get("units", units)
            if target is None and not same_units(own, units):
                raise InputError(
                    f"{source.path} and {stated[0].path} have different units ({own} and {units}). "
                    "Set input.units to convert them."
                )
            factor = conversion(own, target, self.step) if target else (1.0, 0.0)
            if factor is None:
                raise InputError(f"input.units: cannot convert {own} in {source.path} to {target}.")
            factors.append(factor)
        return target or units, factors

    def stored_series(self, times: Array) -> list[tuple["StoredSeries", Array]]:
        return [(self, times)]

    def owners(self, times: Array) -> Array:
        """The source of the first record of each time."""
        return self._source[self._first[np.searchsorted(self.time, times)]]

    def holders(self, times: Array) -> list[Source]:
        """Every source with a record of one of the times."""
        return [self.sources[i] for i in np.unique(self._source[self._rows(times)[0]])]

    def repeated_among(self, times: Array) -> Array:
        """The times with two records of the same standing."""
        return times[np.isin(times, self._repeated)] if len(self._repeated) else self._repeated

    @cached_property
    def _repeated(self) -> Array:
        time = np.repeat(self.time, np.diff(self._first))
        return np.unique(time[1:][(np.diff(time) == 0) & ~np.diff(self._preliminary)])

    def _rows(self, times: Array) -> tuple[Array, Array, Array]:
        """The records of the times, the time of each, and its turn among those of that time."""
        at = np.searchsorted(self.time, times)
        counts = self._first[at + 1] - self._first[at]
        which = np.repeat(np.arange(len(times)), counts)
        turn = np.arange(len(which)) - (np.cumsum(counts) - counts)[which]
        return self._first[at][which] + turn, which, turn

    def read(self, times: Array, cells: Cells, tally: Counter[str]) -> Array:
        rows, which, turn = self._rows(times)
        records = self._read_records(rows, cells)
        if len(rows) == len(times):
            tally["preliminary"] += int(self._preliminary[rows].sum())
            return records
        values = np.full((len(times), records.shape[1]), np.nan, dtype=np.float32)
        for number in range(turn.max() + 1):
            now = np.flatnonzero(turn == number)
            for back in range(1, number + 1):
                self._check_agreement(rows, records, now, now - back)
            fills = np.isnan(values[which[now]]) & ~np.isnan(records[now])
            values[which[now]] = np.where(fills, records[now], values[which[now]])
            tally["preliminary"] += int(np.sum(fills.any(axis=1) & self._preliminary[rows[now]]))
        return values

    def _read_records(self, rows: Array, cells: Cells) -> Array:
        sources = self._source[rows]
        parts = [np.flatnonzero(sources == number) for number in np.unique(sources)]
        if len(parts) == 1:
            return self._read_source(rows, cells)
        values = np.empty((len(rows), len(cells[0]) if cells else 1), dtype=np.float32)
        for part in parts:
            values[part] = self._read_source(rows[part], cells)
        return values

    def _read_source(self, rows: Array, cells: Cells) -> Array:
        number = self._source[rows[0]]
        source, (factor, offset) = self.sources[number], self._factors[number]
        values = source.read(self._record[rows], cells)
        if self.exact_zeros and source.packing.resolution and source.packing.offset:
            # Packing moves zero a little, which would turn every dry cell wet.
            values[np.abs(values) <= 0.5001 * source.packing.resolution] = 0
        if (factor, offset) != (1, 0):
            values = (values.astype(float) * factor + offset).astype(np.float32)
        return values

    def _check_agreement(self, rows: Array, records: Array, now: Array, before: Array) -> None:
        pairs = zip(self.sources, self._factors, strict=True)
        grain = np.array([source.packing.resolution * factor for source, (factor, _) in pairs])
        these, those = self._source[rows[now]], self._source[rows[before]]
        allowed = 0.51 * (grain[these] + grain[those])[:, None] + 1e-6 * np.abs(records[now])
        differ = np.abs(records[now] - records[before]) > allowed
        differ[self._preliminary[rows[now]] != self._preliminary[rows[before]]] = False
        if differ.any():
            row, cell = np.argwhere(differ)[0]
            one, other = self.sources[those[row]], self.sources[these[row]]
            time = self.time[np.searchsorted(self._first, rows[now[row]], side="right") - 1]
            holders = one.path if one.path == other.path else f"{one.path} and {other.path}"
            advice = "Keep only one of them."
            if self.start is not None and len(one.lead) > 1:
                advice = "If forecasts overlap, choose their steps, as select: {step: [6, 12]}."
            raise InputError(
                f"Duplicate time {format_time(time, str(one.calendar))} with different values of "
                f"{one.name} ({records[before[row], cell]:.7g} and {records[now[row], cell]:.7g}) "
                f"in {holders}. {advice}"
            )
