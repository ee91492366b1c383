"""Pilot runs of a generator, which give the cells' maps and the law of the mapped risk."""

import math
from collections.abc import Callable, Iterator

import numpy as np

from frpot_cli.stats.areas.tails import Reduction
from frpot_cli.stats.arrays import Array
from frpot_cli.stats.catalogue.depths import depths
from frpot_cli.stats.catalogue.plan import block_size, stratify
from frpot_cli.stats.events.on_disk import evenly
from frpot_cli.stats.events.sample import Sample
from frpot_cli.stats.models.mapped.durations import DurationMaps
from frpot_cli.stats.models.mapped.frequencies import PilotHistogram
from frpot_cli.stats.models.mapped.maps import CellMaps
from frpot_cli.stats.models.mapped.shares import shares_in_events
from frpot_cli.stats.record.joint import ByDuration
from frpot_cli.stats.record.tails import CellTails
from frpot_cli.stats.resources import Result, each_in_threads
from frpot_cli.stats.simulation.generator import EventGenerator
from frpot_cli.stats.simulation.risk_law import LAW_LOG_PERIODS, TableLaw

# A pilot draws about this many values, and a number of events within these limits.
PILOT_VALUES, PILOT_EVENTS = 1e8, (4_000, 200_000)
LAW_SHARE = 0.25  # the size of the second pilot, which has one series to describe
LONGEST_PERIOD = 1e6  # years; where the pilot's last stratum starts
# Peaks more frequent than this, a year, often fall outside the events, so they are left as drawn.
HIGHEST_RATE = 1.5
BODY_CHANCE = 0.3  # lifts widen the body too, so this share of events is held to its observed level
HALVINGS = 25  # of the rate, from knot to knot
CORRECTED_KNOTS, LARGEST_CORRECTION = 10, 1.3
MOST_EVENTS = 20_000  # in each of the pilots that several maps need
GAINS = (2.0, 1.5)  # each correction overshoots, since a map has about half of the say


def fit_maps(
    generator: EventGenerator,
    sample: Sample,
    tails: ByDuration,
    rng: np.random.Generator,
    *,
    totals: bool,
    reduction: Reduction | None = None,
    share: float = 1.0,
    most: float = np.inf,
) -> list[CellMaps]:
    """For each duration, maps under which each cell passes each level as often as `tails` say.

    With a `reduction`, the same for its areas follow.
    """
    selection, rate = sample.selection, sample.events_per_year
    rates = min(HIGHEST_RATE, rate / 2) * 0.5 ** np.arange(HALVINGS)
    every = [*tails.items(), *(reduction.tails(tails).items() if reduction else ())]
    histograms = [_histogram(own) for _, own in every]

    def measured(values: Array) -> list[Array]:
        of_areas = depths(reduction.areas.means(values), [*tails]) if reduction else ()
        return [*depths(values, [*tails]), *of_areas] if totals else [values.max(axis=1)]

    def binned(values: Array) -> list[Array]:
        return [each.bins(found) for each, found in zip(histograms, measured(values), strict=True)]

    for found, weight in pilot_run(generator, binned, rng, rate, share, most):
        for histogram, bins in zip(histograms, found, strict=True):
            histogram.add(bins, weight)
    caught = (selection.risk.weights != 0) & selection.risk.catches_local_extremes
    seen = [] if caught.all() else measured(sample.held().values)
    bound, maps = selection.lower_bound, []
    for number, ((steps, own), histogram) in enumerate(zip(every, histograms, strict=True)):
        levels, floor = own.level(rates[:, None]), np.full(len(own.origin), -np.inf)
        chance = np.broadcast_to(rates[:, None] / rate, levels.shape)
        if seen:
            shares = shares_in_events(seen[number], sample.years, own, rates)
            chance = chance * np.where(caught, 1, shares)
        elif not totals and BODY_CHANCE * rate > 1.5 * HIGHEST_RATE:
            body = np.quantile(evenly(sample.values).max(axis=1), 1 - BODY_CHANCE, axis=0)
            levels = np.vstack([np.minimum(body, levels[0]), levels])
            chance = np.vstack([np.full(len(body), BODY_CHANCE), chance])
        if bound is not None:
            floor = steps * (
                reduction.areas.means(bound) if reduction and number >= len(tails) else bound
            )
        maps.append(CellMaps.joining(histogram.quantiles(chance), levels, histogram.scale, floor))
    return maps


def fit_duration_maps(
    base: EventGenerator,
    sample: Sample,
    tails: ByDuration,
    seed: int,
    reduction: Reduction | None,
    mapped: Callable[[DurationMaps], EventGenerator],
) -> DurationMaps:
    """Several maps share each value, so none has quite its way. Further pilots make up for that."""

    def pilot(generator: EventGenerator, share: float) -> list[CellMaps]:
        rng = np.random.default_rng(seed)
        return fit_maps(
            generator,
            sample,
            tails,
            rng,
            totals=True,
            reduction=reduction,
            share=share,
            most=MOST_EVENTS,
        )

    def joined(found: list[CellMaps]) -> DurationMaps:
        own, of_areas = tuple(found[: len(tails)]), tuple(found[len(tails) :])
        return DurationMaps(tuple(tails), own, reduction.areas if reduction else None, of_areas)

    found = pilot(base, 1.0)
    for gain in () if joined(found).exact else GAINS:
        left = pilot(mapped(joined(found)), 1.0 if reduction else LAW_SHARE)
        found = [
            _corrected(own, rest, gain, pooled=number < len(tails))
            for number, (own, rest) in enumerate(zip(found, left, strict=True))
        ]
    return joined(found)


def _corrected(maps: CellMaps, left: CellMaps, gain: float, *, pooled: bool) -> CellMaps:
    """Cells share one correction, since a pilot's noise would show as grain in every storm."""
    ratio = np.divide(
        left.outputs, left.inputs, out=np.ones_like(left.inputs), where=left.inputs > 0
    )
    ratio = np.median(ratio, axis=1, keepdims=True) if pooled else ratio
    ratio[CORRECTED_KNOTS:] = ratio[CORRECTED_KNOTS]
    ratio = ratio.clip(1 / LARGEST_CORRECTION, LARGEST_CORRECTION) ** gain
    return CellMaps(maps.inputs, np.maximum.accumulate(maps.outputs * ratio))


def _histogram(tails: CellTails) -> PilotHistogram:
    location = tails.level(1.0)
    scale = (tails.level(np.exp(-2.0)) - location) / 2
    return PilotHistogram(location, np.where(scale > 0, scale, scale.max() or 1.0))


def fit_law(generator: EventGenerator, rate: float, rng: np.random.Generator) -> TableLaw:
    selection = generator.selection

    def at_peak(values: Array) -> Array:
        return selection.risk.of_field(values[:, selection.peak_index])

    batches = pilot_run(generator, at_peak, rng, rate, LAW_SHARE)
    risk, weight = map(np.concatenate, zip(*batches, strict=True))
    order = np.argsort(-risk)
    rarity = -np.log(np.cumsum(weight[order]) - weight[order] / 2)[::-1]
    # The last strata are wide and few, so the law runs on from those before them.
    end = min(rarity[-1], np.log(rate * LONGEST_PERIOD)) - 1
    at = np.append(np.minimum(LAW_LOG_PERIODS, end), [end - 2, end])
    *levels, before, last = np.interp(at, rarity, risk[order][::-1])
    levels += (last - before) / 2 * np.maximum(LAW_LOG_PERIODS - end, 0)
    levels[0] = selection.threshold
    # Levels must rise strictly for the law to have an inverse.
    return TableLaw(levels + 1e-9 * (last - selection.threshold) * LAW_LOG_PERIODS, LAW_LOG_PERIODS)


def pilot_run(
    generator: EventGenerator,
    measure: Callable[[Array], Result],
    rng: np.random.Generator,
    rate: float,
    share: float = 1.0,
    most: float = np.inf,
) -> Iterator[tuple[Result, Array]]:
    """The measure of blocks of stratified events, with weights that sum to 1."""
    points = math.prod(generator.selection.shape)
    count = int(min(share * np.clip(PILOT_VALUES / points, *PILOT_EVENTS), most))
    chance, weight = stratify(rng, count, 1 / (rate * LONGEST_PERIOD))
    blocks = [
        slice(first, first + block_size(points)) for first in range(0, count, block_size(points))
    ]

    def draw(task: tuple[slice, np.random.Generator]) -> tuple[Result, Array]:
        block, own = task
        return measure(generator.draw_strata(own, chance[block]).values), weight[block]

    return each_in_threads(draw, zip(blocks, rng.spawn(len(blocks)), strict=True))
