"""Drawing events from a model in blocks that are independent of who draws them."""

from dataclasses import dataclass

import numpy as np

from frpot_cli.stats.catalogue.plan import block_size
from frpot_cli.stats.diagnostics.summaries import EventSummaries, EventSummariser, Examples
from frpot_cli.stats.simulation.generator import EventGenerator


@dataclass(frozen=True)
class SeededBlock:
    seed: np.random.SeedSequence
    count: int


def split_draws(
    count: int, summariser: EventSummariser, seed: np.random.SeedSequence
) -> list[SeededBlock]:
    size = block_size(int(np.prod(summariser.selection.shape)))
    counts = [min(size, count - start) for start in range(0, count, size)]
    return list(map(SeededBlock, seed.spawn(len(counts)), counts))


def inspect_block(
    shared: tuple[EventGenerator, EventSummariser], block: SeededBlock
) -> tuple[EventSummaries, Examples]:
    generator, summariser = shared
    return summariser.inspect(generator.draw(np.random.default_rng(block.seed), block.count).values)
