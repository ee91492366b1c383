"""Sets that are easy to draw from and that together hold every exceedance."""

from dataclasses import dataclass

import numpy as np

from frpot_cli.errors import InputError
from frpot_cli.stats.arrays import Array
from frpot_cli.stats.events.risk import BoundingSet, Risk
from frpot_cli.stats.margins.transform import Margins
from frpot_cli.stats.simulation.shapes import Tilt

TANGENTS = np.arange(-12, 30, 0.125)  # values of log Y at which a tangent is tried
FAR = 500.0


@dataclass(frozen=True)
class RiskRegion:
    """The risk region's cells: their margins and floors (-inf for none)."""

    risk: Risk
    margins: Margins
    floor: Array
    geometric: bool  # whether the family can be tilted by a geometric mean

    def data(self, latent: Array | float) -> Array:
        return np.maximum(self.margins.to_data(latent), self.floor)

    def tilts(self, level: float) -> list[Tilt]:
        """Tilts whose sets hold {risk >= level} between them."""
        bounding_sets = self.risk.bounding_sets(level)
        if bounding_sets is None:
            tilts = [_any_above(np.full(len(self.floor), self._flat_root(self.risk, level)))]
        else:
            tilts = [self._tilt(bounding_set) for bounding_set in bounding_sets]
        if any(tilt is not None and tilt.level <= -FAR for tilt in tilts):
            raise InputError(
                f"A risk of {level:g} is passed by the calmest field that the margins allow, so "
                "its exceedances are not extremes. Raise the threshold."
            )
        if all(tilt is None for tilt in tilts):
            raise InputError(
                f"The model cannot reach a risk of {level:g}: its tail index is negative, and the "
                f"risk ends at {float(self.risk(self.data(FAR))):.6g}. Ask for a lower one."
            )
        return [tilt for tilt in tilts if tilt is not None]

    def _flat_root(self, risk: Risk | Array, level: float) -> float:
        """The log Y at which a field that is the same at every cell has the given risk."""
        low, high = -FAR, FAR
        for _ in range(50):
            middle = (low + high) / 2
            values = self.data(middle)
            reached = risk(values) if isinstance(risk, Risk) else risk[risk > 0] @ values[risk > 0]
            low, high = (middle, high) if reached < level else (low, middle)
        return np.inf if high == FAR else low

    def _tilt(self, bounding_set: BoundingSet) -> Tilt | None:
        cells = np.searchsorted(self.risk.cells, bounding_set.cells)
        if bounding_set.weights is not None:
            return self._sum_above(
                np.bincount(cells, bounding_set.weights, len(self.floor)), bounding_set.level
            )
        levels = np.full(len(self.floor), np.inf if bounding_set.kind == "any" else -np.inf)
        levels[cells] = bounding_set.level
        latent = np.where(levels <= self.floor, -np.inf, self.margins.to_log_pareto(levels))
        return _any_above(latent) if bounding_set.kind == "any" else self._all_above(latent)

    def _all_above(self, latent: Array) -> Tilt | None:
        binding = np.isfinite(latent)
        if (latent == np.inf).any():
            return None
        if self.geometric and binding.any():
            return Tilt(True, binding / binding.sum(), float(latent[binding].mean()))
        return _any_above(np.where(np.arange(len(latent)) == latent.argmax(), latent, np.inf))

    def _sum_above(self, weights: Array, level: Array | float) -> Tilt | None:
        margins, negative = self.margins, weights < 0
        xi = np.broadcast_to(margins.xi, weights.shape)[weights != 0]
        smooth = self.geometric and np.isinf(self.floor).all()
        if smooth and (xi == 0).all():
            slope = weights @ margins.scale
            if slope <= 0:
                raise InputError(
                    "The pattern's weights times the scales sum to 0 or less, so a stronger storm "
                    "has no higher risk. Change the pattern's sign, or use another functional."
                )
            root = (level - weights @ margins.location) / slope
            return Tilt(True, weights * margins.scale / slope, float(root))
        # Cells of negative weight add most to the sum when they are at their lowest.
        rest = float(level - weights[negative] @ self.data(-np.inf)[negative])
        weights = np.maximum(weights, 0)
        root = self._flat_root(weights, rest)
        if not -FAR < root < FAR or (xi > 1).any():
            return _any_above(np.where(weights > 0, root, np.inf))
        if smooth and (xi <= 0).all():
            # The data are concave in log Y, so they lie below their tangent.
            slopes = weights * margins.scale * np.exp(margins.xi * root)
            return Tilt(True, slopes / slopes.sum(), root)
        return self._below_lines(weights, rest)

    def _below_lines(self, weights: Array, level: float) -> Tilt | None:
        """Bound each cell by a line in Y, its tangent raised to the floor, and take the best."""
        best = Tilt(False, weights / weights.sum(), -FAR)
        for touch in TANGENTS:
            rise = self.margins.scale * np.exp(self.margins.xi * touch)
            intercept = np.maximum(self.margins.to_data(touch) - rise, self.floor)
            slopes, room = weights * rise * np.exp(-touch), level - weights @ intercept
            if room > 0 and np.log(room / slopes.sum()) > best.level:
                best = Tilt(False, slopes / slopes.sum(), float(np.log(room / slopes.sum())))
        return best


def _any_above(latent: Array) -> Tilt | None:
    """If any Y passes its own t, the sum of Y / t passes 1. None if no cell can."""
    lowest = max(float(latent.min()), -FAR)
    if lowest == np.inf:
        return None
    weights = np.exp(lowest - np.maximum(latent, lowest))
    return Tilt(False, weights / weights.sum(), lowest - float(np.log(weights.sum())))
