"""Fitting the margins: the location first, then xi and the scale by the independence likelihood."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from frpot_cli.errors import FrpotError, InputError
from frpot_cli.stats.arrays import Array
from frpot_cli.stats.margins.covariates import Covariates, fit_linear_scale
from frpot_cli.stats.margins.gpd import Excesses, fit_common_xi, fit_local_xi
from frpot_cli.stats.margins.location import locate
from frpot_cli.stats.margins.pooling import OWN_EVENTS, scale_groups
from frpot_cli.stats.margins.steps import StepTails
from frpot_cli.stats.margins.transform import Margins
from frpot_cli.stats.sample import Sample, Selection

MIN_EVENTS = 5


@dataclass(frozen=True)
class MarginRecipe:
    """All that a fit needs besides the events: `given` margins, or `tails` for all-steps."""

    given: Margins | None = None
    tails: StepTails | None = None
    scale_covariates: Covariates | None = None
    location_covariates: Covariates | None = None

    @property
    def method(self) -> str:
        if self.given is not None:
            return "given"
        return "independence" if self.tails is None else "all-steps"


@dataclass(frozen=True)
class MarginFit:
    margins: Margins
    excesses: Array  # (cell,) values above the location
    pooled: Array  # (cell,) whether the cell has too few for a scale of its own
    local_xi: Array | None = None  # (cell,), NaN where there are too few
    converged: bool = True
    details: dict[str, Any] = field(default_factory=dict)  # for margins.yaml


@dataclass(frozen=True)
class Smoother:
    """The least-squares fit of fields on the location's covariates, a variable at a time."""

    covariates: Covariates | None
    selection: Selection

    @cached_property
    def _parts(self) -> list[tuple[Array, Covariates]]:
        if self.covariates is None:
            return []
        return [(cells, self.covariates.take(cells)) for cells in variable_cells(self.selection)]

    def __call__(self, fields: Array) -> Array:
        smooth = fields.astype(float)
        for cells, covariates in self._parts:
            smooth[..., cells] = covariates.project(smooth[..., cells])
        return smooth


@dataclass(frozen=True)
class _Record:
    """Excesses in the order of their cells."""

    cell: Array
    event: Array
    value: Array
    weight: Array

    def take(self, rows: Array) -> "_Record":
        return _Record(self.cell[rows], self.event[rows], self.value[rows], self.weight[rows])

    def by_group(self, group: Array) -> Excesses:
        """Cells of one group together; groups with no excess are left out."""
        owner = group[self.cell]
        order, counts = np.argsort(owner, kind="stable"), np.bincount(owner)
        return Excesses(self.value[order], self.weight[order], counts[counts > 0])


def variable_cells(selection: Selection) -> list[Array]:
    """The cells of each variable."""
    component = selection.geometry.component
    if component is None:
        return [np.arange(len(selection.geometry))]
    return [np.flatnonzero(component == number) for number in np.unique(component)]


def xi_by_variable(margins: Margins, selection: Selection) -> float | list[float]:
    if not isinstance(margins.xi, np.ndarray):
        return float(margins.xi)
    return [float(margins.xi[cells[0]]) for cells in variable_cells(selection)]


def fit_margins(
    sample: Sample, recipe: MarginRecipe, *, seasons: Array | None = None, local: bool = False
) -> MarginFit:
    """`seasons` are those of a resample, for all-steps; `local` adds each cell's own xi."""
    selection = sample.selection
    if recipe.given is not None:
        counts = (sample.values > recipe.given.location).sum(axis=(0, 1))
        return MarginFit(recipe.given, counts, np.zeros(len(counts), dtype=bool))
    smooth = Smoother(recipe.location_covariates, selection)
    if recipe.tails is None:
        location, record, details = _event_excesses(sample, smooth)
    else:
        tails = recipe.tails if seasons is None else recipe.tails.resample(seasons)
        location, record, details = _step_excesses(tails, selection, smooth)
    return _fit_tails(location, record, selection, recipe.scale_covariates, local, details)


def _event_excesses(sample: Sample, smooth: Smoother) -> tuple[Array, _Record, dict[str, Any]]:
    if len(sample) < MIN_EVENTS:
        raise InputError(
            f"Too few events to fit the margins: {len(sample)}, and at least {MIN_EVENTS} are "
            "needed. Lower the threshold in the exceed section, or set margins.method to given."
        )
    ordered = np.sort(sample.values.reshape(-1, sample.values.shape[-1]), axis=0)
    location = locate(ordered, sample.selection, smooth)
    above = sample.values > location.field
    cell, event, lag = np.nonzero(above.transpose(2, 0, 1))
    value = sample.values[event, lag, cell] - location.field[cell]
    # Each event counts once at a cell, however many of its steps are high there.
    weight = 1 / above.sum(axis=1, dtype=np.int32)[event, cell]
    details = {
        "quantile": location.rank / (len(ordered) - 1),
        "location_shift": location.shift,
        "ties": int((ordered == location.field).sum()),
    }
    return location.field, _Record(cell, event, value, weight), details


def _step_excesses(
    tails: StepTails, selection: Selection, smooth: Smoother
) -> tuple[Array, _Record, dict[str, Any]]:
    found = tails.locate(selection, smooth)
    if found is None:
        raise FrpotError("In these seasons the location falls below the values in margins.nc.")
    location, above = found
    cell, rank = np.nonzero((tails.values > location).T)
    value = tails.values[rank, cell] - location[cell]
    details = {
        "quantile": 1 - above / (len(tails.season) - 1),
        "steps": len(tails.season),
        "ties": int((tails.values == location).sum()),
    }
    return location, _Record(cell, tails.step[rank, cell], value, np.ones(len(cell))), details


def _fit_tails(
    location: Array,
    record: _Record,
    selection: Selection,
    covariates: Covariates | None,
    local: bool,
    details: dict[str, Any],
) -> MarginFit:
    size, variables = len(location), variable_cells(selection)
    counts = np.bincount(record.cell, minlength=size)
    events_at = np.rint(np.bincount(record.cell, record.weight, size))
    xi, scale, converged = np.empty(size), np.empty(size), True
    for cells in variables:
        own = record if len(variables) == 1 else record.take(np.isin(record.cell, cells))
        _require_excesses(own)
        if covariates is None:
            xi[cells], scale[cells] = _fit_free_scale(own, cells, selection, events_at)
        else:
            xi[cells], scale[cells], done = fit_linear_scale(
                own.by_group(np.arange(size)), counts[cells] > 0, covariates.take(cells)
            )
            converged &= done
    margins = Margins(float(xi[0]) if len(variables) == 1 else xi, scale, location)
    sparse = events_at < OWN_EVENTS
    local_xi = _local_xi(record, sparse) if local else None
    return MarginFit(margins, counts, sparse & (covariates is None), local_xi, converged, details)


def _require_excesses(record: _Record) -> None:
    if len(record.value) < MIN_EVENTS:
        raise InputError(
            f"Only {len(record.value)} values of a variable lie above the location, too few to "
            "fit its tail. Lower the threshold in the exceed section, or set margins.method to "
            "given."
        )


def _fit_free_scale(
    record: _Record, cells: Array, selection: Selection, events_at: Array
) -> tuple[float, Array]:
    group = np.zeros(len(events_at), dtype=int)
    group[cells] = scale_groups(
        selection.geometry.xy[cells],
        np.searchsorted(cells, record.cell),
        record.event,
        events_at[cells],
    )
    xi, scale = fit_common_xi(record.by_group(group))
    return xi, scale[group[cells]]


def _local_xi(record: _Record, sparse: Array) -> Array:
    xi = np.full(len(sparse), np.nan)
    if not sparse.all():
        own = record.take(~sparse[record.cell]) if sparse.any() else record
        xi[~sparse] = fit_local_xi(own.by_group(np.arange(len(sparse))))
    return xi
