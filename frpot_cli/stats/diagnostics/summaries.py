"""The little that the checks keep of each event, so that a catalogue can be streamed."""

from collections.abc import Iterable
from dataclasses import dataclass, fields, replace

import numpy as np

from frpot_cli.stats.arrays import Array
from frpot_cli.stats.catalogue.return_levels import footprint
from frpot_cli.stats.diagnostics.realism.texture import Texture
from frpot_cli.stats.events.on_disk import evenly, of_blocks
from frpot_cli.stats.events.sample import Sample, Selection
from frpot_cli.stats.record.severity import Severity

MAX_POINTS = 1500
MAX_CELLS = 500
MAX_LAGS = 9
BLOCK_VALUES = 2**24
FOOTPRINT_QUANTILE = 0.8
EXAMPLE_QUANTILES = (1.0, 0.95, 0.75, 0.5)
ROUNDING = 1e-4  # relative; fields are stored in single precision


@dataclass(frozen=True)
class EventSummaries:
    """Summaries of events, on the first axis. `variable` has length 1 or 2."""

    points: Array  # (event, kept lag, kept cell)
    risk: Array  # (event, lag)
    largest: Array  # (event, variable)
    area: Array  # (event, variable) share of the domain inside the footprint
    dry: Array  # (event, variable) share of values at or below the floor
    valid: Array  # (event,) finite, and an event by the study's own test
    texture: Array  # (event, measure)

    def __len__(self) -> int:
        return len(self.risk)

    def take(self, events: Array) -> "EventSummaries":
        return EventSummaries(*(getattr(self, item.name)[events] for item in fields(self)))

    @classmethod
    def join(cls, parts: list["EventSummaries"]) -> "EventSummaries":
        names = [item.name for item in fields(cls)]
        return cls(*(np.concatenate([getattr(part, name) for part in parts]) for name in names))


@dataclass(frozen=True)
class Examples:
    """Whole events to look at, one for each of the summariser's example sizes."""

    size: Array
    values: Array  # (example, lag, cell)


@dataclass(frozen=True)
class EventSummariser:
    """Summarises observed and simulated events alike, on a few of their points."""

    selection: Selection
    accumulation: bool
    lags: Array  # indices of the kept lags, the peak among them
    cells: Array  # indices of the kept cells
    variables: tuple[slice, ...]  # the cells of each variable
    footprint_level: Array  # (cell,)
    floor: Array  # (cell,) the lower bound; else 0 for data that are never negative; else -inf
    example_events: Array  # indices of observed events
    example_size: Array  # their severity, or else their risk
    textures: list[Texture]
    slack: float  # what rounding may take from a risk
    severity: Severity | None = None

    @classmethod
    def for_sample(
        cls, sample: Sample, *, accumulation: bool, rng: np.random.Generator
    ) -> "EventSummariser":
        selection, risk = sample.selection, sample.risk
        variables = variable_slices(selection)
        lags = spread_lags(selection, MAX_LAGS)
        each = min(MAX_CELLS, MAX_POINTS // len(lags)) // len(variables)
        indices = np.arange(len(selection.geometry))
        cells = np.concatenate([np.sort(rng.permutation(indices[v])[:each]) for v in variables])
        values = evenly(sample.values)
        parts = np.array_split(values, min(_blocks(values), len(indices)), axis=-1)
        footprints = (footprint(part, accumulation=accumulation) for part in parts)
        level = np.concatenate(
            [np.quantile(each, FOOTPRINT_QUANTILE, axis=0) for each in footprints]
        )
        floor, slack = _floor(sample, variables), ROUNDING * np.abs(risk).max()
        textures = Texture.for_events(values, selection.geometry, selection.peak_index)
        kept = lags, cells, variables
        return cls(selection, accumulation, *kept, level, floor, *_examples(risk), textures, slack)

    def by_severity(self, severity: Severity, observed: Array) -> "EventSummariser":
        """The risk of one cell says little of a storm, so examples are matched by severity."""
        events, size = _examples(observed)
        return replace(self, example_events=events, example_size=size, severity=severity)

    @property
    def peak(self) -> int:
        """The position of lag 0 among the kept lags."""
        return int(np.searchsorted(self.lags, self.selection.peak_index))

    @property
    def kept_variables(self) -> list[slice]:
        """The kept cells of each variable."""
        return [slice(*np.searchsorted(self.cells, [v.start, v.stop])) for v in self.variables]

    def common_unit(self, points: Array) -> Array:
        """(kept cell,) divisors that let two variables be scored together; 1 for one variable."""
        unit = np.ones(len(self.cells), dtype=np.float32)
        if len(self.variables) > 1:
            for cells in self.kept_variables:
                unit[cells] = points[..., cells].std() or 1
        return unit

    def points_of(self, values: Array) -> Array:
        return values[:, self.lags[:, None], self.cells].astype(np.float32, order="C")

    def summarise(self, values: Array) -> EventSummaries:
        return EventSummaries.join([*of_blocks(self._summarise, values)])

    def _summarise(self, values: Array) -> EventSummaries:
        selection = self.selection
        finite = np.isfinite(values).all(axis=(1, 2))
        if not finite.all():
            # The selection check fails such events; the others still need numbers.
            values = np.nan_to_num(values, posinf=0, neginf=0)
        risk = np.stack([selection.risk.of_field(step) for step in values.swapaxes(0, 1)], axis=1)
        highest, area = values.max(axis=1), selection.geometry.area
        inside = footprint(values, accumulation=self.accumulation) > self.footprint_level
        dry = values <= self.floor.astype(values.dtype)
        return EventSummaries(
            points=self.points_of(values),
            risk=risk,
            largest=np.column_stack([highest[:, v].max(axis=1) for v in self.variables]),
            area=np.column_stack([inside[:, v] @ area[v] / area[v].sum() for v in self.variables]),
            dry=np.column_stack([dry[..., v].mean(axis=(1, 2)) for v in self.variables]),
            valid=finite & self._selected(values, risk),
            texture=np.hstack([risk[:, :0], *(texture(values) for texture in self.textures)]),
        )

    def inspect(self, values: Array) -> tuple[EventSummaries, Examples]:
        """The summaries of a block of simulated events, and those nearest the examples in size."""
        summaries = self.summarise(values)
        size = summaries.risk[:, self.selection.peak_index]
        if self.severity is not None:
            size = self.severity(footprint(values, accumulation=self.accumulation))
        nearest = np.abs(size[:, None] - self.example_size).argmin(axis=0)
        return summaries, Examples(size[nearest], values[nearest])

    def collect(
        self, blocks: Iterable[tuple[EventSummaries, Examples]]
    ) -> tuple[EventSummaries, Examples]:
        """Join the results of `inspect`."""
        stream = iter(blocks)
        first, best = next(stream)
        parts = [first]
        for part, examples in stream:
            parts.append(part)
            nearer = abs(examples.size - self.example_size) < abs(best.size - self.example_size)
            best = replace(
                best,
                size=np.where(nearer, examples.size, best.size),
                values=np.where(nearer[:, None, None], examples.values, best.values),
            )
        return EventSummaries.join(parts), best

    def _selected(self, values: Array, risk: Array) -> Array:
        selection, slack = self.selection, self.slack
        at_peak = risk[:, selection.peak_index]
        passes = at_peak >= selection.threshold - slack
        if selection.peak_centred:
            passes &= risk.max(axis=1) <= at_peak + slack
        if selection.lower_bound is not None:
            bound = selection.lower_bound.astype(values.dtype)
            passes &= (values.min(axis=1) >= bound).all(axis=1)
        return passes


def _examples(size: Array) -> tuple[Array, Array]:
    """Events from the largest to the median, and their sizes."""
    ranks = np.unique(np.round(np.multiply(EXAMPLE_QUANTILES, len(size) - 1)).astype(int))
    shown = np.argsort(size)[ranks[::-1]]
    return shown, size[shown]


def variable_slices(selection: Selection) -> tuple[slice, ...]:
    """Slices, which unlike index arrays do not copy a block of events."""
    return tuple(slice(cells[0], cells[-1] + 1) for cells in selection.geometry.variable_cells())


def spread_lags(selection: Selection, most: int) -> Array:
    """Indices of at most `most` evenly spaced lags, the peak among them."""
    indices = np.arange(len(selection.lags))
    spaced = (indices[(indices - selection.peak_index) % step == 0] for step in indices + 1)
    return next(kept for kept in spaced if len(kept) <= most)


def _blocks(values: Array) -> int:
    return 1 + values.size // BLOCK_VALUES


def _floor(sample: Sample, variables: tuple[slice, ...]) -> Array:
    bound = sample.selection.lower_bound
    floor = np.full(sample.values.shape[-1], -np.inf) if bound is None else bound.astype(float)
    for cells in variables:
        if np.isinf(floor[cells]).all() and sample.values.min(axis=(0, 1))[cells].min() >= 0:
            floor[cells] = 0
    return floor
