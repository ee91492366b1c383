"""The interval of time that each value covers. Bounds are (record, 2) seconds since 1970."""

import numpy as np

from frpot_cli.config.spelling import spell_duration
from frpot_cli.io.dates import DAY
from frpot_cli.io.formats.source import Source
from frpot_cli.stats.arrays import Array

MONTH = 28 * DAY  # intervals from this length follow the calendar, and so differ


def commonest(values: Array, default: int = 0) -> int:
    distinct, counts = np.unique(values, return_counts=True)
    return int(distinct[np.argmax(counts)]) if len(distinct) else default


def lengths_of(bounds: Array) -> Array:
    return bounds[:, 1] - bounds[:, 0]


def gather_bounds(sources: list[Source], quirks: list[str]) -> Array | None:
    """Those of all records in turn, or None if no file has any."""
    stated = [s.bounds - s.time[:, None] for s in sources if s.bounds is not None]
    if not stated:
        return None
    usual = np.array([commonest(side) for side in np.concatenate(stated).T])
    if bare := [source.path for source in sources if source.bounds is None]:
        quirks.append(
            f"warning: {len(bare)} files, as {bare[0]}, have no time bounds; their values are "
            "taken to cover intervals like those of the others"
        )
    return np.concatenate(
        [s.time[:, None] + usual if s.bounds is None else s.bounds for s in sources]
    )


def share_starts(bounds: Array) -> bool:
    """Whether intervals grow from common starts, as those of running totals do."""
    distinct = np.unique(bounds[lengths_of(bounds) > 0], axis=0)
    same = np.diff(distinct[:, 0]) == 0
    # Two products of different lengths also share starts, but the shorter ones overlap the longer.
    return same.any() and bool((distinct[1:, 0] >= distinct[:-1, 1])[~same].all())


def close_up(bounds: Array, quirks: list[str]) -> Array:
    """Bounds that name the last sample, as 00:00 to 23:00 or 23:59:59, made to reach the next."""
    spacing, length = commonest(np.diff(np.unique(bounds[:, 0]))), commonest(lengths_of(bounds))
    short = spacing - length
    if short <= 0 or 4 * short > spacing or spacing % short or spacing >= MONTH:
        return bounds
    if short > 60:
        quirks.append(
            f"time bounds span {spell_duration(length)} of every {spell_duration(spacing)}; they "
            "are read as the first and last samples of whole steps"
        )
    return bounds + np.outer(lengths_of(bounds) == length, [0, short])


def stamp_alike(time: Array, bounds: Array, quirks: list[str]) -> Array:
    """Times that all lie at the same place in their intervals: where most of them do."""
    lengths, into = lengths_of(bounds), time - bounds[:, 0]
    if np.ptp(lengths) == 0:
        stamps = bounds[:, 0] + commonest(into)
    elif np.ptp(share := into / np.maximum(lengths, 1)) > 0.25:
        stamps = bounds[:, 0] + lengths * commonest(np.rint(2 * share)) // 2
    else:
        return time
    if moved := np.count_nonzero(stamps != time):
        quirks.append(f"{moved} times are moved within their bounds, to be stamped as the rest are")
    return stamps


def without_overlap(bounds: Array, quirks: list[str]) -> Array:
    """Which of equally long intervals to keep so that nothing is counted twice."""
    length, ends = commonest(lengths_of(bounds)), np.unique(bounds[:, 1])
    if np.ptp(lengths_of(bounds)) or (np.diff(ends) >= length).all():
        return np.ones(len(bounds), dtype=bool)
    phases, counts = np.unique(ends % length, return_counts=True)
    on_the_hour = phases[0] == 0 and 2 * counts[0] >= counts.max()
    kept = bounds[:, 1] % length == (0 if on_the_hour else phases[np.argmax(counts)])
    quirks.append(
        f"values over {spell_duration(length)} overlap; {np.sum(~kept)} of {len(kept)} are skipped "
        "so that nothing is counted twice"
    )
    return kept


def step_of(time: Array, length: int | None) -> int:
    """The usual spacing. A few scattered intervals are steps of their own length, with gaps."""
    spacing = np.diff(time)
    usual = commonest(spacing, length or DAY)
    if length is None or usual <= length or length >= MONTH:
        return usual
    return usual if np.sum(spacing == usual) > max(1, len(spacing) / 2) else length
