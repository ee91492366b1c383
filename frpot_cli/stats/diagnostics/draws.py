"""Drawing events from a model in blocks that are independent of who draws them."""

from dataclasses import dataclass

import numpy as np

from frpot_cli.stats.diagnostics.digest import Digest, Examples, Probe
from frpot_cli.stats.simulation.generator import Generator
from frpot_cli.stats.simulation.plan import block_size


@dataclass(frozen=True)
class Block:
    seed: np.random.SeedSequence
    count: int


def split_draws(count: int, probe: Probe, seed: np.random.SeedSequence) -> list[Block]:
    size = block_size(int(np.prod(probe.selection.shape)))
    counts = [min(size, count - start) for start in range(0, count, size)]
    return list(map(Block, seed.spawn(len(counts)), counts))


def inspect_block(shared: tuple[Generator, Probe], block: Block) -> tuple[Digest, Examples]:
    generator, probe = shared
    return probe.inspect(generator.draw(np.random.default_rng(block.seed), block.count).values)
