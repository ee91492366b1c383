"""How often a generator passes each level in each cell, from a weighted pilot run.

Few pilot events reach a rare level in any one cell. So the chance of passing one level, given the
one before, is drawn toward that of all cells together, as far as the counts leave it in doubt.
"""

import numpy as np
from scipy.special import expit, logit

from frpot_cli.stats.arrays import Array
from frpot_cli.stats.compiled import compiled

# Bins are even in asinh of the standardised value, which suits light and heavy tails alike.
LOWEST, BIN_WIDTH, BINS = -4.5, 0.04, 360
KNOT_STEP = 0.6  # in the logit of the chance of passing, over all cells
FEWEST_VALUES = 30  # above the last knot, over all cells
LEAST_DRIFT = 0.02**2  # variance of a cell's departure from the others, from a knot to the next


class PilotHistogram:
    """Weights of footprints, in bins of (value - location) / scale."""

    def __init__(self, location: Array, scale: Array) -> None:
        self.location, self.scale = location.astype(np.float32), scale.astype(np.float32)
        self.weights = np.zeros((len(location), BINS))
        self.squares, self.counts = np.zeros(BINS), np.zeros(BINS)

    def bins(self, footprints: Array) -> Array:
        """Of footprints (event, cell)."""
        position = (np.arcsinh((footprints - self.location) / self.scale) - LOWEST) / BIN_WIDTH
        return np.ascontiguousarray(np.clip(position, 0, BINS - 1), dtype=np.uint16)

    def add(self, bins: Array, weight: Array) -> None:
        """The events' weights sum to 1 over the run."""
        counts = np.zeros((len(bins), BINS), dtype=np.int32)
        _add(bins, weight, self.weights, counts)
        self.counts += counts.sum(axis=0)
        self.squares += weight**2 @ counts

    def quantiles(self, chance: Array) -> Array:
        """The values that an event passes with each chance (level, cell)."""
        edges, rarity = self._rarity()
        position, wanted = LOWEST + BIN_WIDTH * edges, -np.log(chance)
        found = np.empty(chance.shape)
        for cell, own in enumerate(rarity.T):
            found[:, cell] = np.interp(wanted[:, cell], own, np.sinh(position))
        # Beyond the pilot, the tail goes on as over the last few knots.
        back = max(len(edges) - 4, 0)
        slope = (position[-1] - position[back]) / np.maximum(rarity[-1] - rarity[back], 1)
        beyond = np.sinh(position[-1] + slope * np.clip(wanted - rarity[-1], 0, 20))
        return self.location + self.scale * np.where(wanted > rarity[-1], beyond, found)

    def _rarity(self) -> tuple[Array, Array]:
        """Edges of bins, and -log P(footprint > edge) as (edge, cell)."""
        above, squares, counts = (
            np.cumsum(each[..., ::-1], axis=-1)[..., ::-1]
            for each in (self.weights, self.squares, self.counts)
        )
        edges = _knots(above.mean(axis=0), counts)
        above, squares = above[:, edges].T, squares[edges]
        rarity = np.zeros(above.shape)
        departure, doubt = np.zeros((2, above.shape[1]))
        for knot in range(1, len(edges)):
            passing, departure, doubt = _passing(
                above[knot - 1 : knot + 1], squares[knot - 1 : knot + 1], departure, doubt
            )
            rarity[knot] = rarity[knot - 1] - np.log(passing)
        return edges, rarity


@compiled
def _add(bins: Array, weight: Array, weights: Array, counts: Array) -> None:
    for cell in range(bins.shape[1]):
        for event in range(len(bins)):
            weights[cell, bins[event, cell]] += weight[event]
            counts[event, bins[event, cell]] += 1


def _knots(pooled: Array, counts: Array) -> Array:
    """The edge below all values, then edges about KNOT_STEP apart while enough lie above."""
    first = int(np.flatnonzero(counts == counts[0])[-1])
    last = max(int(np.flatnonzero(counts >= min(FEWEST_VALUES, counts[0]))[-1]), first)
    step = np.floor(-logit(np.clip(pooled / pooled[0], 1e-300, 0.99)) / KNOT_STEP)
    return np.append(first, first + 1 + np.flatnonzero(np.diff(step[first : last + 1]) > 0))


def _passing(
    above: Array, squares: Array, departure: Array, doubt: Array
) -> tuple[Array, Array, Array]:
    """Each cell's chance of passing the second of two knots if it passes the first.

    One step of a Kalman filter on the cell's departure, in logits, from the pooled chance;
    `doubt` is that departure's variance. The drift is the scatter that sampling cannot explain.
    """
    reached, passed = above
    pooled = np.clip(passed.sum() / reached.sum(), 1e-4, 1 - 1e-6)
    expected = expit(logit(pooled) + departure)
    seen = reached > 0
    observed = np.divide(passed, reached, out=expected.copy(), where=seen)
    scatter = (1 - pooled) ** 2 * squares[1] + pooled**2 * (squares[0] - squares[1])
    noise = np.divide(
        max(scatter, 1e-300) / reached.sum(), reached, out=np.full(len(seen), np.inf), where=seen
    )
    slope = (expected * (1 - expected)) ** 2
    unexplained = (observed - expected)[seen] ** 2 - (noise + slope * doubt)[seen]
    doubt = doubt + max(unexplained @ reached[seen] / (slope @ reached), LEAST_DRIFT)
    gain = slope * doubt / (slope * doubt + noise)
    passing = np.clip(expected + gain * (observed - expected), 1e-4, 1 - 1e-9)
    return passing, np.clip(logit(passing) - logit(pooled), -3, 3), doubt * (1 - gain)
