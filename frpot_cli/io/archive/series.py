"""Quantities computed from stored variables: amounts a step, wind speed and coarser steps."""

from collections import Counter

import numpy as np

from frpot_cli.config.spelling import spell_duration
from frpot_cli.errors import InputError
from frpot_cli.io.archive.stored import Cells, Series, StoredSeries
from frpot_cli.io.formats.slabs import take
from frpot_cli.stats.arrays import Array


def common_times(parts: list[Series], quirks: list[str]) -> Array:
    """The times that all parts have. They must share their step."""
    first, last = parts[0], parts[-1]
    if first is last:
        return first.time
    time = np.intersect1d(first.time, last.time, assume_unique=True)
    if first.step != last.step or not len(time):
        raise InputError(
            f"The two variables do not share their times: steps of {spell_duration(first.step)} "
            f"and {spell_duration(last.step)}, {len(time)} in common. Check input.files, or set "
            "input.coarsen."
        )
    if lost := len(first.time) + len(last.time) - 2 * len(time):
        quirks.append(f"warning: {lost} steps hold only one of the two variables and are left out")
    return time


class Derived(Series):
    """Computed from other series, whose times it has unless it says otherwise."""

    def __init__(self, *parts: Series) -> None:
        self.parts, self.step, self.units = parts, parts[0].step, parts[0].units
        self.reach = sum(part.reach for part in parts)
        self.quirks = [quirk for part in parts for quirk in part.quirks]
        self.time = common_times([*parts], self.quirks)

    def needs(self, times: Array) -> Array:
        return times

    def stored_series(self, times: Array) -> list[tuple[StoredSeries, Array]]:
        return [pair for part in self.parts for pair in part.stored_series(self.needs(times))]


class Amounts(Derived):
    """The amount in each step, from totals since the start of a forecast."""

    def __init__(self, totals: StoredSeries, restart: int | None) -> None:
        start = totals.start if restart is None else (totals.time - 1) // restart * restart
        if start is None:
            raise InputError(
                f"input.deaccumulate: {totals.sources[0].path} does not say when its forecasts "
                "start. Give the time between starts, as 12h for ERA-Interim or 24h for ERA5-Land."
            )
        super().__init__(totals)
        first = totals.time - start == self.step
        follows = np.append(False, (np.diff(totals.time) == self.step) & (np.diff(start) == 0))
        self.time, self._first = totals.time[first | follows], first[first | follows]
        self.reach = 2
        if lost := len(totals.time) - len(self.time):
            self.quirks.append(f"warning: {lost} totals lack the step before them and are left out")

    def needs(self, times: Array) -> Array:
        return np.union1d(times, times[~self._first[np.searchsorted(self.time, times)]] - self.step)

    def read(self, times: Array, cells: Cells, tally: Counter[str]) -> Array:
        needed, later = self.needs(times), ~self._first[np.searchsorted(self.time, times)]
        totals, at = self.parts[0].read(needed, cells, tally), np.searchsorted(needed, times)
        values = totals[at]
        values[later] -= totals[at[later] - 1]
        return values


class WindSpeed(Derived):
    def read(self, times: Array, cells: Cells, tally: Counter[str]) -> Array:
        east, north = self.parts
        return np.hypot(east.read(times, cells, tally), north.read(times, cells, Counter()))


class Ranged(Derived):
    """Missing outside a valid range."""

    def __init__(self, whole: Series, bounds: tuple[float, float]) -> None:
        super().__init__(whole)
        self.bounds = sorted(bounds)

    def read(self, times: Array, cells: Cells, tally: Counter[str]) -> Array:
        values = self.parts[0].read(times, cells, tally)
        outside = (values < self.bounds[0]) | (values > self.bounds[1])
        tally["out_of_range"] += int(outside.sum())
        return np.where(outside, np.nan, values)


class Coarsened(Derived):
    """The max, sum or mean over whole intervals, stamped at their start. Running ones overlap."""

    def __init__(
        self, fine: Series, step: int, by: str, stamped: str | None, *, running: bool
    ) -> None:
        if step < fine.step or step % fine.step:
            raise InputError(
                f"input.coarsen.step: {spell_duration(step)} is not a multiple of the archive's "
                f"step, {spell_duration(fine.step)}."
            )
        super().__init__(fine)
        self.by, self.count = by, step // fine.step
        self.step, self.reach = fine.step if running else step, self.count * fine.reach
        at_end = self.count > 1 and (stamped or ("end" if by == "sum" else "start")) == "end"
        if running:
            first = np.arange(len(fine.time) - self.count + 1)
            whole = fine.time[first + self.count - 1] - fine.time[first] == step - fine.step
            starts = fine.time[first] - at_end * fine.step
        else:
            bins, first, counts = np.unique(
                (fine.time - at_end) // step, return_index=True, return_counts=True
            )
            whole, starts = counts == self.count, bins * step
        self.time, self._first = starts[whole], first[whole]
        self.adds_up = by == "sum" and not running
        if not whole.all():
            self.quirks.append(
                f"{np.sum(~whole)} incomplete intervals of {spell_duration(step)} are left out"
            )

    def _rows(self, times: Array) -> Array:
        """(time, step within its interval) positions in the finer series."""
        return self._first[np.searchsorted(self.time, times)][:, None] + np.arange(self.count)

    def needs(self, times: Array) -> Array:
        return self.parts[0].time[np.unique(self._rows(times))]

    def read(self, times: Array, cells: Cells, tally: Counter[str]) -> Array:
        rows, within = np.unique(self._rows(times), return_inverse=True)
        fine = take(self.parts[0].read(self.parts[0].time[rows], cells, tally), within.ravel(), 0)
        return getattr(fine.reshape(len(times), self.count, -1), self.by)(axis=1)
