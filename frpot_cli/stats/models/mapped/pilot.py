"""Pilot runs of a generator, which give the cells' maps and the law of the mapped risk."""

import math
from collections.abc import Iterator

import numpy as np

from frpot_cli.stats.arrays import Array
from frpot_cli.stats.catalogue.plan import block_size, stratify
from frpot_cli.stats.catalogue.return_levels import footprint
from frpot_cli.stats.events.sample import Sample
from frpot_cli.stats.models.mapped.frequencies import PilotHistogram
from frpot_cli.stats.models.mapped.maps import CellMaps
from frpot_cli.stats.models.mapped.shares import shares_in_events
from frpot_cli.stats.record.tails import CellTails
from frpot_cli.stats.simulation.generator import EventGenerator
from frpot_cli.stats.simulation.risk_law import LAW_RARITY, TableLaw

# A pilot draws about this many values, and a number of events within these limits.
PILOT_VALUES, PILOT_EVENTS = 1e8, (4_000, 200_000)
LAW_SHARE = 0.25  # the size of the second pilot, which has one series to describe
LONGEST_PERIOD = 1e6  # years; where the pilot's last stratum starts
# Peaks more frequent than this, a year, often fall outside the events, so they are left as drawn.
HIGHEST_RATE = 1.5
HALVINGS = 25  # of the rate, from knot to knot


def fit_maps(
    generator: EventGenerator,
    sample: Sample,
    tails: CellTails,
    rng: np.random.Generator,
    *,
    totals: bool,
) -> CellMaps:
    """Maps under which each cell passes each level as often as the record's tails say."""
    selection, rate = sample.selection, sample.events_per_year
    rates = min(HIGHEST_RATE, rate / 2) * 0.5 ** np.arange(HALVINGS)
    levels = tails.level(rates[:, None])
    caught = (selection.risk.weights != 0) & selection.risk.catches_local_extremes
    event_rates = np.broadcast_to(rates[:, None], levels.shape)
    if not caught.all():
        observed = footprint(sample.values, accumulation=totals)
        shares = shares_in_events(observed, sample.years, tails, rates)
        event_rates = event_rates * np.where(caught, 1, shares)
    location = tails.level(1.0)
    scale = (tails.level(np.exp(-2.0)) - location) / 2
    varies = scale > 0
    scale = np.where(varies, scale, scale.max() or 1.0)
    histogram = PilotHistogram(location, scale)
    for values, weight in _run(generator, rng, rate, 1.0):
        histogram.add(footprint(values, accumulation=totals), weight)
    floor = np.full(len(scale), -np.inf) if selection.lower_bound is None else selection.lower_bound
    floor = floor * len(selection.lags) if totals else floor
    return CellMaps.joining(histogram.quantiles(event_rates / rate), levels, scale, floor)


def fit_law(generator: EventGenerator, rate: float, rng: np.random.Generator) -> TableLaw:
    selection = generator.selection
    batches = [
        (selection.risk.of_field(values[:, selection.peak_index]), weight)
        for values, weight in _run(generator, rng, rate, LAW_SHARE)
    ]
    risk, weight = map(np.concatenate, zip(*batches, strict=True))
    order = np.argsort(-risk)
    rarity = -np.log(np.cumsum(weight[order]) - weight[order] / 2)[::-1]
    # The last strata are wide and few, so the law runs on from those before them.
    end = min(rarity[-1], np.log(rate * LONGEST_PERIOD)) - 1
    at = np.append(np.minimum(LAW_RARITY, end), [end - 2, end])
    *levels, before, last = np.interp(at, rarity, risk[order][::-1])
    levels += (last - before) / 2 * np.maximum(LAW_RARITY - end, 0)
    levels[0] = selection.threshold
    # Levels must rise strictly for the law to have an inverse.
    return TableLaw(levels + 1e-9 * (last - selection.threshold) * LAW_RARITY, LAW_RARITY)


def _run(
    generator: EventGenerator, rng: np.random.Generator, rate: float, share: float
) -> Iterator[tuple[Array, Array]]:
    """Blocks of stratified events, with weights that sum to 1."""
    points = math.prod(generator.selection.shape)
    count = int(share * np.clip(PILOT_VALUES / points, *PILOT_EVENTS))
    chance, weight = stratify(rng, count, 1 / (rate * LONGEST_PERIOD))
    for first in range(0, count, block_size(points)):
        block = slice(first, first + block_size(points))
        yield generator.draw_strata(rng, chance[block]).values, weight[block]
