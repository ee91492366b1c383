"""Events as the score and the likelihoods see them: on the scale z = log y, some censored."""

from functools import cached_property

import numpy as np

from frpot_cli.errors import InputError
from frpot_cli.stats.arrays import Array
from frpot_cli.stats.dependence.estimators.options import EstimatorOptions
from frpot_cli.stats.dependence.estimators.triggers import cell_thresholds, is_maximum
from frpot_cli.stats.events.sample import Sample
from frpot_cli.stats.margins.transform import Margins

# A cell with values under the margins' lower end is censored where y^xi is this small.
NEAR_LOWER_END = 0.02
# A fit to the whole domain takes the risk region and a sample of the rest, up to this many points.
MOST_POINTS = 12_000
MOST_DEFAULT_SUBSETS = 50
# A window's risk region cannot be split into subsets, so it is censored only up to this size.
MOST_CENSORED_REGION = 200


class Observations:
    """Arrays are (event, point). `wet` values are known; `observed` ones are also uncensored."""

    def __init__(self, sample: Sample, margins: Margins, options: EstimatorOptions) -> None:
        self.sample, self.margins, self.options = sample, margins, options
        self.selection = sample.selection
        self.points = self.selection.points()
        self.warnings: list[str] = []
        self.floor = self._floor()
        self.level = np.maximum(self._censoring_level(), self.floor)
        self.values = np.maximum(sample.values, self.floor)
        self.wet = (sample.values > self.floor).reshape(len(sample), -1)
        self.observed = self.wet & (sample.values >= self.level).reshape(len(sample), -1)
        self._z = self._transform(margins)
        self._check()

    def z(self, margins: Margins) -> Array:
        """Values that are not wet stand at their floor."""
        return self._z if margins is self.margins else self._transform(margins)

    def level_z(self, margins: Margins) -> Array:
        return self.at_points(margins.to_log_pareto(self.level))

    def at_points(self, of_cells: Array | float) -> Array:
        return np.broadcast_to(of_cells, self.selection.shape).ravel()

    def points_of(self, cells: Array) -> Array:
        """Indices of the points of cells (..., cell), with all their lags."""
        lags, count = self.selection.shape
        return np.concatenate([cells + lag * count for lag in range(lags)], axis=-1)

    @cached_property
    def region(self) -> Array:
        """The points on which the selection depends."""
        return self.points_of(self.selection.risk.cells)

    @cached_property
    def outside_cells(self) -> Array:
        return np.flatnonzero(self.selection.risk.weights == 0)

    @cached_property
    def whole(self) -> Array:
        room = max(MOST_POINTS - len(self.region), MOST_POINTS // 4) // len(self.selection.lags)
        outside = np.random.default_rng(self.options.seed).permutation(self.outside_cells)[:room]
        return np.sort(np.concatenate([self.region, self.points_of(outside)]))

    def subsets(self, cells: Array, default_points: int) -> Array:
        """Points (subset, point) of random subsets, which use every cell about equally often."""
        size = self.options.subset_size or max(default_points // len(self.selection.lags), 2)
        size = min(size, len(cells))
        per_round = len(cells) // size
        count = self.options.subsets or min(-(-len(cells) // size), MOST_DEFAULT_SUBSETS)
        if size == len(cells):
            count = 1
        rng = np.random.default_rng(self.options.seed)
        rounds = [rng.permutation(cells)[: per_round * size] for _ in range(-(-count // per_round))]
        return self.points_of(np.concatenate(rounds).reshape(-1, size)[:count])

    def _transform(self, margins: Margins) -> Array:
        return margins.to_log_pareto(self.values).reshape(len(self.values), -1)

    def _floor(self) -> Array:
        """The level at which each cell is dry, raised where the margins cannot reach so low."""
        bound, values = self.selection.lower_bound, self.sample.values
        bound = np.full(values.shape[-1], -np.inf) if bound is None else bound
        lowest = np.maximum(values.min(axis=(0, 1)), bound)
        unreachable = np.isneginf(self.margins.to_log_pareto(lowest))
        xi = np.where(unreachable, self.margins.xi, 1.0)
        near_end = self.margins.location + self.margins.scale * (NEAR_LOWER_END - 1) / xi
        floor = np.where(unreachable, near_end, bound)
        if count := np.count_nonzero((values <= floor) & (values > bound)):
            self.warnings.append(
                f"{count} values in {unreachable.sum()} cells lie near or under the lower end of "
                "the fitted margins, b - a / xi. The dependence fit treats them as left-censored."
            )
        return floor

    def _censoring_level(self) -> Array:
        level = self.options.censor_below
        if level is None:
            level = "location" if self.options.method == "censored" else -np.inf
        wanted = self.margins.location if isinstance(level, str) else level
        levels = np.broadcast_to(wanted, self.floor.shape).astype(float)
        if self.options.selection == "ignored":
            return levels
        # Censoring must not hide whether the event was selected.
        one_step = len(self.selection.lags) == 1
        if is_maximum(self.selection.risk) and (
            one_step or len(self.region) <= MOST_CENSORED_REGION
        ):
            return np.minimum(levels, cell_thresholds(self.selection))
        if not len(self.outside_cells) and np.any(levels > self.floor):
            self.warnings.append(
                "Only dry values are censored, because the risk region covers every cell and its "
                "values must be known to allow for the selection. Use a smaller risk.region, or "
                "dependence.selection: ignored to censor them at the price of a bias."
            )
        levels[self.selection.risk.cells] = -np.inf
        return levels

    def _check(self) -> None:
        if len(self.points) < 2:
            raise InputError("Dependence cannot be fitted to one point. Fix all its parameters.")
        if repeats := len(self.points) - len(np.unique(self.points, axis=0)):
            raise InputError(
                f"{repeats // len(self.selection.lags)} sites repeat another's coordinates, "
                f"so the {self.options.method} method has no density to use. Remove them, or "
                "set dependence.method to calibrated or least-squares."
            )
        if count := np.count_nonzero(np.isposinf(self._z)):
            raise InputError(
                f"{count} values lie above the upper end of the margins, b - a / xi, where the "
                "model has no density. Raise margins.xi or margins.scale, or have them fitted."
            )
        if self.options.selection == "outside" and not len(self.outside_cells):
            raise InputError(
                "dependence.selection is outside, but the risk region covers every cell. Set it "
                "to exact, or give a smaller risk.region."
            )
