"""Which events a catalogue holds, and the blocks in which they are drawn."""

from dataclasses import dataclass

import numpy as np

from frpot_cli.stats.arrays import Array
from frpot_cli.stats.catalogue.years import Dates

# Changing any of these changes the events that a seed gives.
BLOCK_VALUES = 2**22
LARGE_BLOCK_VALUES = 2**25  # on a large grid, to share each pass over the factor among events
FEW_EVENTS, MANY_EVENTS = 64, 2048  # the sampler works on 64 events at a time
PILOT_BLOCKS = 2**31  # numbers from here on give streams that no catalogue's blocks use


@dataclass(frozen=True)
class Plan:
    """What is settled before any field is drawn."""

    frequency: Array  # (event,) per year
    rate: float  # exceedances of the threshold a year
    probability: Array | None = None  # (event,) the chance of a higher risk, if that is fixed
    risk: float | None = None  # that of every event
    dates: Dates | None = None

    def __len__(self) -> int:
        return len(self.frequency)


@dataclass(frozen=True)
class Block:
    """Consecutive events with a random stream of their own."""

    number: int
    start: int
    count: int
    model: int  # which of the parameter sets draws it
    probability: Array | None = None


def random_stream(seed: int, block: int | None = None) -> np.random.Generator:
    """The stream of a block or, without one, of the plan."""
    key = (0,) if block is None else (1, block)
    return np.random.Generator(np.random.SFC64(np.random.SeedSequence(seed, spawn_key=key)))


def stratify(rng: np.random.Generator, count: int, rarest: float) -> tuple[Array, Array]:
    """One exceedance probability from each of `count` strata, and the strata's widths.

    Half of the density of strata is even in log probability down to `rarest`, for the tail of the
    risk. Half is even in probability, because cells far from the risk region get their extremes
    from common events. The last stratum runs on to zero. Strata are shuffled, so that a run of
    events is not a run of intensities.
    """
    depth = np.linspace(0, 1, 4096)
    share = (depth + (1 - rarest**depth) / (1 - rarest)) / 2
    upper = rarest ** np.interp(np.linspace(0, 1, count), share, depth)
    width = upper - np.append(upper[1:], 0)
    order = rng.permutation(count)
    return (upper - width * rng.random(count))[order], width[order]


def block_size(points: int) -> int:
    """Events in a block. It depends on the model alone, never on workers or shards."""
    usual = BLOCK_VALUES // points // FEW_EVENTS * FEW_EVENTS
    # On a large grid: the largest power of two that fits.
    large = 2 ** max(LARGE_BLOCK_VALUES // points, 1).bit_length() // 2
    return min(max(usual, min(large, FEW_EVENTS)), MANY_EVENTS)


def split_into_blocks(plan: Plan, points: int, models: int = 1) -> list[Block]:
    """Blocks in event order, with an equal run of events for each of `models`."""
    size, blocks = block_size(points), list[Block]()
    for model in range(models):
        first, end = (len(plan) * edge // models for edge in (model, model + 1))
        for start in range(first, end, size):
            count = min(size, end - start)
            fixed = None if plan.probability is None else plan.probability[start : start + count]
            blocks.append(Block(len(blocks), start, count, model, fixed))
    return blocks


def share_of(blocks: list[Block], shard: int, shards: int) -> list[Block]:
    """The consecutive blocks of one shard, counted from 1."""
    return blocks[len(blocks) * (shard - 1) // shards : len(blocks) * shard // shards]
