"""The gradient score (the paper's appendix on gradient scoring), which needs no normaliser."""

import numpy as np

from frpot_cli.errors import InputError
from frpot_cli.stats.arrays import Array
from frpot_cli.stats.dependence.densities.factors import (
    DENSE_POINTS,
    Factor,
    Neighbourhoods,
    is_sparse,
    make_factor,
)
from frpot_cli.stats.dependence.estimators.objective import WHOLE_INSTEAD
from frpot_cli.stats.dependence.estimators.observations import Observations
from frpot_cli.stats.dependence.estimators.weights import score_weights
from frpot_cli.stats.dependence.model import Dependence
from frpot_cli.stats.margins.transform import Margins

SUBSET_POINTS = 50
BLOCK_VALUES = 1 << 21
# Neighbourhoods confine the loss from a dry cell, but only among many more points than they hold.
SPARSE_IF_DRY_FROM = 100
# The share of values left out because of censored neighbours at which the user is told.
NOTABLE_LOSS = 0.05


class GradientScore:
    """A value counts only where its law given the others involves no censored value."""

    def __init__(self, data: Observations, reference: Dependence, *, local: bool) -> None:
        self.data, self.warnings = data, list(data.warnings)
        self._weight, self._slope = score_weights(data)
        self._blocks: list[tuple[Array, Factor, Array]] = []
        self.size = offered = 0
        sets = self._sets(local)
        for columns in sets:
            factor, clear = self._factor(columns, reference, local)
            weighted = self._weight[:, columns] > 0
            self._blocks.append((columns, factor, clear))
            self.size += int(np.count_nonzero(clear & weighted))
            offered += int(np.count_nonzero(weighted))
        self._report_loss(offered)
        if not local and self._blocks[0][1].kind == "vecchia":
            self.warnings.append(
                "With an extremal-t model the score's Vecchia factor can bias long-range "
                "dependence. Raise dependence.neighbours, or set dependence.method to spectral."
            )
        self.details: dict[str, float | int | str] = {
            "factor": self._blocks[0][1].kind,
            "points": len(np.unique(np.concatenate(sets))),
            "subsets": len(sets),
            "values_used": self.size,
        }

    def __call__(self, dependence: Dependence, margins: Margins) -> Array:
        z = self.data.z(margins)
        scores = np.zeros(len(z))
        for columns, factor, clear in self._blocks:
            whitening, useful = factor(dependence), np.flatnonzero(clear.any(axis=1))
            for events in np.array_split(useful, 1 + len(useful) * len(columns) // BLOCK_VALUES):
                block = np.ix_(events, columns)
                if isinstance(factor, Neighbourhoods):
                    precision = np.exp(-whitening.log_sd)
                    first, second = -whitening.innovations(z[block]) * precision, -(precision**2)
                else:
                    first, second = dependence.family.log_intensity_derivatives(whitening, z[block])
                if margins is not self.data.margins:
                    first, second = self._on_first_scale(first, second, margins, z, block)
                weight, slope = self._weight[block], self._slope[block]
                # The paper's score in y with weights y w, written in z = log y.
                terms = 2 * weight * slope * (first - 1) + weight**2 * (second + (first**2 - 1) / 2)
                scores[events] += terms.sum(axis=1, where=clear[events])
        return scores

    def _factor(self, columns: Array, reference: Dependence, local: bool) -> tuple[Factor, Array]:
        """A set's factor, and where the law that it gives a value involves no censored one."""
        options, points = self.data.options, self.data.points[columns]
        censored, kind = ~self.data.observed[:, columns], options.factor
        isolates = kind == "auto" and len(columns) > SPARSE_IF_DRY_FROM and censored.any()
        if local and (isolates or is_sparse(len(columns), kind)):
            near = Neighbourhoods(points, reference, options.neighbours, self._anchor(columns))
            return near, near.clear(censored)
        complete = np.broadcast_to(~censored.any(axis=1, keepdims=True), censored.shape)
        return make_factor(points, reference, kind, options.neighbours), complete

    def _anchor(self, columns: Array) -> int:
        """The position of a central point of the risk region at the peak, seldom censored."""
        data = self.data
        centre = data.points[data.region].mean(axis=0)
        distance = np.linalg.norm(data.points[columns, :2] - centre[:2], axis=1)
        at_peak = columns // len(data.selection.geometry) == data.selection.peak_index
        unfit = ~(at_peak & np.isin(columns, data.region))
        return int(np.lexsort([distance, (~data.observed[:, columns]).sum(axis=0), unfit])[0])

    def _on_first_scale(
        self, first: Array, second: Array, margins: Margins, z: Array, block: tuple[Array, ...]
    ) -> tuple[Array, Array]:
        """The chain rule: scores under different margins compare only on one scale of the data."""
        data, columns = self.data, block[1]
        xi, old_xi = data.at_points(margins.xi)[columns], data.at_points(data.margins.xi)[columns]
        stretch = data.at_points(data.margins.scale / margins.scale)[columns]
        stretch = stretch * np.exp(old_xi * data.z(data.margins)[block] - xi * z[block])
        bend = old_xi - xi * stretch
        return stretch * first + bend, stretch**2 * second + stretch * bend * (first - xi)

    def _sets(self, local: bool) -> list[Array]:
        data, options = self.data, self.data.options
        asked = options.subsets or options.subset_size
        # Subsets take the place of neighbourhoods where they can be dense.
        needed = not local and (not data.observed.all() or len(data.whole) > DENSE_POINTS)
        if not (asked or (needed and options.factor == "auto" and len(data.region) < DENSE_POINTS)):
            return [data.whole]
        if options.selection == "ignored":
            return list(data.subsets(np.arange(len(data.selection.geometry)), SUBSET_POINTS))
        if not len(data.outside_cells):
            self.warnings += [WHOLE_INSTEAD] if asked else []
            return [data.whole]
        # Small subsets are the more likely to hold no dry cell.
        subsets = data.subsets(data.outside_cells, SUBSET_POINTS if asked else SUBSET_POINTS // 5)
        return [np.concatenate([data.region, subset]) for subset in subsets]

    def _report_loss(self, offered: int) -> None:
        if not self.size:
            raise InputError(
                "The gradient score has nothing to fit: it needs values with no dry or censored "
                "value around them, and events above the threshold. Set dependence.method to "
                "censored or calibrated."
            )
        if (loss := 1 - self.size / offered) > NOTABLE_LOSS:
            self.warnings.append(
                f"The gradient score leaves out {loss:.0%} of the uncensored values, which depend "
                "on a dry or censored one. dependence.method: censored or calibrated uses them."
            )
