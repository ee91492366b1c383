"""A loss index that suits any variable, and portfolios to sum it over."""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array
from scipy.spatial import KDTree

from frpot_cli.stats.arrays import Array
from frpot_cli.stats.catalogue.sparse import SparseFootprints
from frpot_cli.stats.geometry import Geometry, far_apart, middle_point

DAMAGING_A_YEAR = 4  # peaks that pass a cell's base
SMALL_AREAS, SMALL_SHARE = 8, 0.03  # of the cells, in each
FEWEST_TO_DIVIDE = 8  # cells
LEAST_REPORTING = 0.75  # of a portfolio's weight, for its loss to be known
QUARTERS = {
    "north-west": (False, True),
    "north-east": (True, True),
    "south-west": (False, False),
    "south-east": (True, False),
}


@dataclass(frozen=True)
class Portfolio:
    kind: str  # "domain", "region", "part" or "small area"
    name: str
    variable: int
    cells: Array  # a small area's centre comes first


def make_portfolios(geometry: Geometry, region: Array | None) -> list[Portfolio]:
    """For each variable: the domain, any risk region, the quarters and some small areas."""
    made = []
    for variable, cells in enumerate(geometry.variable_cells()):
        made.append(Portfolio("domain", "the domain", variable, cells))
        if region is not None and 0 < region[cells].sum() < len(cells):
            made.append(Portfolio("region", "the risk region", variable, cells[region[cells]]))
        if len(cells) < FEWEST_TO_DIVIDE:
            continue
        xy = geometry.xy[cells]
        beyond = xy > np.median(xy, axis=0)
        for name, side in QUARTERS.items():
            if (inside := (beyond == side).all(axis=1)).any():
                made.append(Portfolio("part", f"the {name}", variable, cells[inside]))
        centres = far_apart(xy, [middle_point(xy)], SMALL_AREAS)
        nearest = KDTree(xy).query(xy[centres], max(2, round(SMALL_SHARE * len(cells))))[1]
        made += [
            Portfolio("small area", f"small area {number}", variable, cells[near])
            for number, near in enumerate(nearest, 1)
        ]
    return made


@dataclass(frozen=True)
class LossIndex:
    """The mean over a portfolio's area of (max(x - base, 0) / unit)^2, for footprints x.

    Base and unit come from each cell's own climate, as in Klawa and Ulbrich's (2003) storm index.
    Unlike theirs, it keeps its value when the data are shifted, as from kelvin to Celsius.
    """

    base: Array  # (cell,) passed DAMAGING_A_YEAR times a year
    unit: Array  # (cell,) the mean excess over it; infinite where the base is never passed
    weights: Array  # (cell, portfolio)

    @classmethod
    def over(
        cls, portfolios: list[Portfolio], area: Array, peaks: Array, years: Array
    ) -> "LossIndex":
        """`peaks` (rank, cell) are each cell's own in its `years`: descending, and then NaN."""
        weights = np.zeros((len(area), len(portfolios)), dtype=np.float32)
        for column, portfolio in enumerate(portfolios):
            weights[portfolio.cells, column] = area[portfolio.cells] / area[portfolio.cells].sum()
        count = np.minimum(np.ceil(DAMAGING_A_YEAR * years), np.isfinite(peaks).sum(axis=0) - 1)
        count = np.maximum(count, 0).astype(int)
        base = peaks[count, np.arange(len(area))]
        mean_excess = np.fmax(peaks[: count.max()] - base, 0).sum(axis=0) / np.maximum(count, 1)
        unit = np.where(mean_excess > 0, mean_excess, np.inf)
        return cls(np.nan_to_num(base).astype(np.float32), unit.astype(np.float32), weights)

    def __call__(self, footprints: Array) -> Array:
        """(event, cell) to (event, portfolio). Cells that report stand in for those that do not."""
        damage = np.square(np.fmax(footprints - self.base, 0) / self.unit)
        missing = np.isnan(footprints)
        if not missing.any():
            return damage @ self.weights
        reporting = ~missing @ self.weights
        return damage @ self.weights / np.where(reporting >= LEAST_REPORTING, reporting, np.nan)

    def of_entries(self, block: SparseFootprints) -> Array:
        """The same, where cells without an entry do no damage."""
        damage = np.square(
            np.fmax(block.values - self.base[block.cells], 0) / self.unit[block.cells]
        )
        rows, shape = np.append(0, np.cumsum(block.counts)), (len(block), len(self.base))
        return csr_array((damage, block.cells, rows), shape) @ self.weights
