"""One pass over a catalogue, to set it against the seasons of the record."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from frpot_cli.stats.arrays import Array
from frpot_cli.stats.catalogue.sparse import SparseFootprints
from frpot_cli.stats.diagnostics.record.checks import LEVELS, LOSSES, Subject
from frpot_cli.stats.diagnostics.record.curves import LevelCurve, level_curve
from frpot_cli.stats.diagnostics.record.losses import LossIndex, Portfolio
from frpot_cli.stats.diagnostics.record.maxima import RateCounter, SeasonMaxima
from frpot_cli.stats.diagnostics.record.passes import Passes
from frpot_cli.stats.geometry import Geometry, far_apart, middle_point

CURVE_CELLS = 6
ORDINALS = ("first", "second")


@dataclass(frozen=True)
class RegionalEvents:
    """What a regional study set out to describe."""

    region: Array  # (cell,) of bool
    footprints: Array  # (event, cell)
    season: Array  # (event,) position among the seasons
    share: Array  # (season,) observed

    def maxima(self, values: Array) -> SeasonMaxima:
        highest = np.full((len(self.share), values.shape[1]), -np.inf, dtype=np.float32)
        np.maximum.at(highest, self.season, values)
        return SeasonMaxima.of_whole_seasons(highest, self.share[:, None])


@dataclass(frozen=True)
class ObservedRecord:
    geometry: Geometry
    portfolios: list[Portfolio]
    index: LossIndex
    cells: SeasonMaxima
    losses: SeasonMaxima
    regional: RegionalEvents | None = None


@dataclass(frozen=True)
class RecordEvidence:
    levels: Subject
    losses: Subject
    portfolios: list[Portfolio]
    cell_curves: dict[int, LevelCurve]
    loss_curves: list[LevelCurve]  # one a portfolio
    domain_loss: Array  # (event,) of the first variable


def compare_with_record(
    record: ObservedRecord,
    footprints: Iterable[Array | SparseFootprints],
    frequency: Array,
    periods: Array,
    floor: Array | None = None,
) -> RecordEvidence:
    """`footprints` are blocks (event, cell) of the catalogue, which resolves the `periods`.

    Sparse blocks stand for the `floor` (cell,) wherever they have no entry.
    """
    regional, shown = record.regional, _curve_cells(record)
    by_cell, by_portfolio = [record.cells.varying()], [record.losses.varying()]
    if regional is not None:
        by_cell.append(regional.maxima(regional.footprints))
        by_portfolio.append(regional.maxima(record.index(regional.footprints)))
    counters, columns, start = [RateCounter(each.values, floor) for each in by_cell], [], 0
    for block in footprints:
        for counter in counters:
            counter.add(block, frequency[start : start + len(block)])
        if isinstance(block, SparseFootprints) and floor is not None:
            columns.append(np.hstack([block.columns(shown, floor), record.index.of_entries(block)]))
        elif isinstance(block, np.ndarray):
            columns.append(np.hstack([block[:, shown], record.index(block)]))
        start += len(block)
    values, losses = np.split(np.concatenate(columns), [len(shown)], axis=1)
    for maxima in by_portfolio:
        counters.append(RateCounter(maxima.values))
        counters[-1].add(losses, frequency)

    years = float(frequency.sum() / np.square(frequency).sum())
    passes = [
        Passes(maxima, counter.rates, periods, years)
        for maxima, counter in zip(by_cell + by_portfolio, counters, strict=True)
    ]

    def curve(simulated: Array, maxima: SeasonMaxima, series: int) -> LevelCurve:
        return level_curve(simulated, frequency, maxima.values[:, series], maxima.share[:, series])

    return RecordEvidence(
        _levels(record, *passes[: len(by_cell)]),
        _losses(record, *passes[len(by_cell) :]),
        record.portfolios,
        {cell: curve(values[:, at], record.cells, cell) for at, cell in enumerate(shown)},
        [curve(loss, record.losses, at) for at, loss in enumerate(losses.T)],
        losses[:, 0],
    )


def _curve_cells(record: ObservedRecord) -> list[int]:
    """The middle of the region or domain, then cells far apart, among those with long records."""
    seasons, shown = record.cells.observed.sum(axis=0), []
    for cells in record.geometry.variable_cells():
        cells = cells[seasons[cells] >= 0.5 * seasons[cells].max()]
        xy = record.geometry.xy[cells]
        inside = record.regional.region[cells] if record.regional else np.zeros(len(cells), bool)
        first = middle_point(xy, xy[inside] if inside.any() else None)
        shown += cells[far_apart(xy, [first], CURVE_CELLS)].tolist()
    return shown


def _levels(record: ObservedRecord, passes: Passes, event_passes: Passes | None = None) -> Subject:
    groups, every = {}, np.arange(len(record.geometry))
    divided = {each.variable for each in record.portfolios if each.kind == "region"}
    for portfolio in record.portfolios:
        inside, suffix = np.isin(every, portfolio.cells), _suffix(record, portfolio)
        if portfolio.kind == "domain":
            groups[f"over the domain{suffix}"] = domain = inside
        elif portfolio.kind == "region":
            groups[f"in the risk region{suffix}"] = inside
            groups[f"outside the risk region{suffix}"] = domain & ~inside
        elif portfolio.kind == "part" and portfolio.variable not in divided:
            groups[f"in {portfolio.name}{suffix}"] = inside
    region = record.regional.region if record.regional else None
    return Subject(LEVELS, "levels", "cells", groups, passes, region, event_passes)


def _losses(record: ObservedRecord, passes: Passes, event_passes: Passes | None = None) -> Subject:
    groups: dict[str, Array] = {}
    for at, portfolio in enumerate(record.portfolios):
        name = "small areas" if portfolio.kind == "small area" else portfolio.name
        name = f"for {name}{_suffix(record, portfolio)}"
        groups.setdefault(name, np.zeros(len(record.portfolios), dtype=bool))[at] = True
    region = None
    if record.regional is not None:
        region = np.array([record.regional.region[each.cells].all() for each in record.portfolios])
    return Subject(LOSSES, "losses", "portfolios", groups, passes, region, event_passes)


def _suffix(record: ObservedRecord, portfolio: Portfolio) -> str:
    several = record.geometry.component is not None
    return f" ({ORDINALS[portfolio.variable]} variable)" if several else ""
