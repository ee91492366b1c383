"""The climate covariate of each step of an archive, from a table by year, month or day."""

from dataclasses import dataclass

import numpy as np

from frpot_cli.config.sections.climate import ClimateCovariate
from frpot_cli.errors import InputError
from frpot_cli.io.archive.archive import Archive
from frpot_cli.io.dates import split_times
from frpot_cli.io.formats.source import abridged
from frpot_cli.io.tables.stamps import read_stamps
from frpot_cli.io.tables.table import Table, read_table
from frpot_cli.stats.arrays import Array

KEY = "climate.covariate"


@dataclass(frozen=True)
class CovariateSeries:
    name: str
    values: Array  # (step,)
    first: float  # in the record's first year
    last: float


def read_covariate(settings: ClimateCovariate, archive: Archive) -> CovariateSeries:
    table = read_table(settings.file)
    stamps = read_stamps(table)
    column = _value_column(table, settings, [*stamps.columns])
    dates = stamps.dates()
    if len(depths := {min(len(date), 3) for date in dates}) > 1:
        raise InputError(f"{table.path} mixes years, months and days. Date all rows alike.")
    values, depth = table.numbers(column), depths.pop()
    rows = _selected(table, settings) & np.isfinite(values)
    parts = np.array([(*date, 1, 1)[:3] for date in dates])[rows]
    if depth == 3 and len(np.unique(parts[:, :2], axis=0)) == len(np.unique(parts, axis=0)):
        depth = 1 if np.ptp(parts[:, 1]) == 0 else 2  # a year or month, dated by one of its days
    keys, which = np.unique(
        _keys(parts[:, 0], parts[:, 1], parts[:, 2], depth), return_inverse=True
    )
    series = np.bincount(which, values[rows]) / np.bincount(which)
    if (clash := ~np.isclose(series[which], values[rows])).any():
        raise _several_values(table, _spell(keys[which[clash.argmax()]], depth), [*stamps.columns])
    if settings.smooth > 1:
        series = smoothed(_in_years(keys), series, settings.smooth)
    wanted = _keys(*split_times(archive.time + archive.shift, archive.quantity.calendar), depth)
    if (absent := np.setdiff1d(wanted, keys)).size:
        raise InputError(
            f"{KEY}: {table.path} has no value for {abridged([_spell(k, depth) for k in absent])}. "
            "Add what is missing, or leave that time out with input.period."
        )
    by_step, years = series[np.searchsorted(keys, wanted)], _in_years(wanted)
    first, last = (
        by_step[np.abs(years - end) < 0.999].mean() for end in (years.min(), years.max())
    )
    return CovariateSeries(
        table.names[column], by_step, round(float(first), 10), round(float(last), 10)
    )


def smoothed(years: Array, values: Array, span: float) -> Array:
    """Local lines, which unlike a running mean do not lag at the ends of a rising series."""
    result, years = np.empty(len(values)), years - years.mean()
    starts, stops = (np.searchsorted(years, years + side * (span / 2 + 1e-6)) for side in (-1, 1))
    for row, near in enumerate(map(slice, starts, stops)):
        x, y = years[near] - years[near].mean(), values[near]
        result[row] = y.mean() + (x @ y) / (x @ x or 1) * (years[row] - years[near].mean())
    return result


def _keys(year: Array, month: Array, day: Array, depth: int) -> Array:
    return 10_000 * year + 100 * (month if depth > 1 else 1) + (day if depth > 2 else 1)


def _in_years(keys: Array) -> Array:
    return keys // 10_000 + (keys // 100 % 100 - 1) / 12 + (keys % 100 - 1) / 372


def _spell(key: int, depth: int) -> str:
    return "-".join([str(key // 10_000), f"{key // 100 % 100:02}", f"{key % 100:02}"][:depth])


def _value_column(table: Table, settings: ClimateCovariate, dated: list[int]) -> int:
    selected = [table.find(name) for name in settings.select]
    others = [column for column in table.numeric_columns(dated) if column not in selected]
    found = (
        table.find(settings.column) if settings.column else others[0] if len(others) == 1 else None
    )
    if found is None or found not in others:
        choices = ", ".join(table.names[column] for column in others) or "none"
        raise InputError(
            f"Set {KEY}.column to a column of values in {table.path}. It has: {choices}."
        )
    return found


def _selected(table: Table, settings: ClimateCovariate) -> Array:
    rows = np.ones(len(table.lines), dtype=bool)
    for name, wanted in settings.select.items():
        if (column := table.find(name)) is None:
            raise InputError(
                f"{KEY}.select: {table.path} has no column {name}. It has {', '.join(table.names)}."
            )
        texts = table.texts(column)
        if not (rows := rows & (np.char.lower(texts) == str(wanted).lower())).any():
            raise InputError(
                f"{KEY}.select: no row of {table.path} has {name} {wanted}. It has "
                f"{abridged([*dict.fromkeys(texts)])}."
            )
    return rows


def _several_values(table: Table, date: str, dated: list[int]) -> InputError:
    advice = "Keep one of them."
    for column in set(range(len(table.names))) - {*dated, *table.numeric_columns(dated)}:
        if len(words := [*dict.fromkeys(table.texts(column))]) > 1:
            name = table.names[column]
            advice = (
                f"Its {name} is one of {abridged(words)}: choose with "
                f"{KEY}.select: {{{name}: {words[0]}}}."
            )
    return InputError(f"{table.path} gives several values for {date}. {advice}")
