"""The largest values of each cell over all time steps, which are all that its tail fit needs."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace

import numpy as np

from frpot_cli.errors import FrpotError
from frpot_cli.stats.arrays import Array
from frpot_cli.stats.events.sample import Selection
from frpot_cli.stats.events.seasons import Seasons
from frpot_cli.stats.margins.location import Location, falling_cells, floored, locate

# Ranks kept for each one above the location, since the location moves in a resample.
RESERVE = 3
SPARE_RANKS = 20
GROWTH = 4

Blocks = Iterable[tuple[Array, Array]]  # step numbers, and their values (step, cell)


@dataclass(frozen=True)
class StepTails:
    values: Array  # (rank, cell), ascending; -inf where a cell has too few values
    step: Array  # (rank, cell) the number of each value's time step
    season: Seasons  # (step,)
    exceeds: Array  # (step,) whether the step's risk reaches the threshold

    def resample(self, seasons: Seasons) -> "StepTails":
        """The tails of a record made of these seasons, which may repeat."""
        copies = (self.season[:, None] == np.asarray(seasons)).sum(axis=1)
        repeats = copies[self.step.T]
        ends = np.cumsum(repeats.sum(axis=1))
        depth = np.diff(ends, prepend=0).min()
        if depth < 2:
            raise FrpotError("These seasons hold too few of the largest values of some cell.")
        kept = ends - np.arange(depth, 0, -1)[:, None]
        values, step = (np.repeat(a.T, repeats.ravel())[kept] for a in (self.values, self.step))
        first_copy = (np.cumsum(copies) - copies).astype(np.int32)
        season, exceeds = np.repeat(self.season, copies), np.repeat(self.exceeds, copies)
        return StepTails(values, first_copy[step], season, exceeds)

    def top(self, depth: int) -> "StepTails":
        return StepTails(self.values[-depth:], self.step[-depth:], self.season, self.exceeds)

    def locate(self, selection: Selection, smooth: Callable[[Array], Array]) -> Location | None:
        """With its rank among all steps; None if it lies below the values kept."""
        ordered = self.values[np.isfinite(self.values).all(axis=1)]
        if falling_cells(selection.risk).any():
            # One common quantile is what makes this fit free of selection, but it cannot set a
            # signed pattern's risk. Take the one passed as often as the threshold is.
            above = int(self.exceeds.sum())
            if above >= len(ordered):
                return None
            field = floored(smooth(ordered[-above - 1].astype(float)), selection)
            return Location(field, len(self.season) - above - 1)
        whole = len(ordered) < len(self.values) or len(ordered) == len(self.season)
        lowest = selection.risk.of_field(floored(smooth(ordered[0]), selection))
        if lowest >= selection.threshold and not whole:
            return None
        location = locate(ordered, selection, smooth)
        return replace(location, rank=location.rank + len(self.season) - len(ordered))


def first_depth(events: int, cells: int) -> int:
    """Ranks to try first: nearly always enough for one reading, unless the grid is large."""
    return max(2 * SPARE_RANKS, min(20 * events, 2**25 // cells))


def collect_tails(
    read: Callable[[int], Blocks],
    season: Seasons,
    selection: Selection,
    smooth: Callable[[Array], Array],
    depth: int,
) -> StepTails:
    """Stream the record from `read(depth)`; again, keeping more ranks, if those were too few."""
    while True:
        depth = min(depth, len(season))
        tails = _largest(read(depth), season, selection, depth)
        found = tails.locate(selection, smooth)
        wanted = GROWTH * depth
        if found is not None:
            wanted = int(RESERVE * (len(season) - found.rank)) + SPARE_RANKS
        if wanted <= depth or depth == len(season):
            return tails.top(wanted)
        depth = wanted


def _largest(blocks: Blocks, season: Seasons, selection: Selection, depth: int) -> StepTails:
    """Each cell's row has room for twice `depth`, and is cut back to its largest when full."""
    cells = len(selection.geometry)
    values = np.full((cells, 2 * depth), -np.inf, dtype=np.float32)
    step = np.zeros(values.shape, dtype=np.int32)
    exceeds, filled = np.zeros(len(season), dtype=bool), 0

    def keep_largest(arrange: Callable[[Array], Array]) -> None:
        for rows in np.array_split(np.arange(cells), 1 + values.size // 2**22):
            order = arrange(values[rows])[:, depth:]
            for kept in (values, step):
                kept[rows, depth:] = np.take_along_axis(kept[rows], order, axis=1)
        values[:, :depth] = -np.inf

    for steps, block in blocks:
        exceeds[steps] = selection.risk.of_field(block) >= selection.threshold
        while len(block):
            count = min(len(block), depth - filled)
            room, part = slice(filled, filled + count), block[:count]
            values[:, room], step[:, room] = (
                np.where(np.isnan(part), -np.inf, part).T,
                steps[:count],
            )
            steps, block, filled = steps[count:], block[count:], (filled + count) % depth
            if not filled:
                keep_largest(lambda rows: np.argpartition(rows, depth))
    keep_largest(np.argsort)
    return StepTails(values[:, depth:].T.copy(), step[:, depth:].T.copy(), season, exceeds)
