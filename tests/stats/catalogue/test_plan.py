import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from frpot_cli.stats.catalogue.plan import (
    Plan,
    block_size,
    random_stream,
    share_of,
    split_into_blocks,
    stratify,
)


@given(st.integers(0, 20_000), st.integers(1, 50_000), st.integers(1, 7), st.integers(1, 9))
def test_shards_hold_each_event_once_and_in_order(events, points, models, shards):
    plan = Plan(np.ones(events), 1.0, probability=np.arange(events))
    blocks = split_into_blocks(plan, points, models)
    joined = [block for shard in range(shards) for block in share_of(blocks, shard + 1, shards)]
    assert [block.number for block in joined] == list(range(len(blocks)))
    covered = [event for b in joined for event in range(b.start, b.start + b.count)]
    assert covered == [event for block in joined for event in block.probability]
    assert covered == list(range(events))
    shares = [sum(b.count for b in blocks if b.model == model) for model in range(models)]
    assert max(shares) - min(shares) <= 1


@pytest.mark.parametrize("points", [1, 5445, 270_000, 710 * 640, 10**8])
def test_blocks_stay_small(points):
    assert 1 <= block_size(points) <= max(2**25 // points, 1)


def test_streams_differ_by_seed_and_by_block():
    keys = [(seed, block) for seed in (0, 1, 2**70) for block in (None, 0, 1)]
    assert len({random_stream(*key).random() for key in keys}) == len(keys)


@given(st.integers(1, 500), st.floats(1e-8, 0.5))
def test_strata_tile_the_unit_interval(count, rarest):
    probability, width = stratify(np.random.default_rng(count), count, rarest)
    order = np.argsort(probability)
    upper = np.cumsum(width[order])
    assert upper[-1] == pytest.approx(1)
    assert np.all(probability[order] <= upper * (1 + 1e-12))
    assert np.all(probability[order] > upper - width[order])


def test_few_strata_give_unbiased_chances():
    rng, levels = np.random.default_rng(0), np.array([0.5, 0.03, 2e-5])
    draws = [stratify(rng, 6, 1e-4) for _ in range(4000)]
    chances = np.mean([width @ (chance[:, None] < levels) for chance, width in draws], axis=0)
    np.testing.assert_allclose(chances, levels, rtol=0.1)
