"""From the limiting measure to the law of a model's events, by weighting proposed storms."""

import numpy as np

from frpot_cli.stats.arrays import Array
from frpot_cli.stats.dependence.model import BROWN_RESNICK
from frpot_cli.stats.simulation.calibrated import CalibratedGenerator, shape_tilt

SLOPE_STEP = 0.02
RARITIES = np.array([0.05, 1.0, 2.5, 5.0])  # -log survival of the risks in the pilot run
PILOT_EVENTS = 512
OVERSAMPLING = 10  # candidates for each member and each unit of the weights' relative variance
FEWEST_CANDIDATES = 32


class CalibratedWeight:
    """The log density of a calibrated event against the limiting measure, up to a constant.

    The generator tilts the shape, takes the radius from the law of the risk, and redraws shapes
    until one peaks at lag 0. Each of the three gives a factor.
    """

    def __init__(self, generator: CalibratedGenerator) -> None:
        self._gauge, self._law, shapes = generator.gauge, generator.law, generator.shapes
        self._dependence = shapes.dependence
        self.tilt = shape_tilt(generator.selection.risk, shapes.dependence.model)
        self._log_tries = np.zeros(len(RARITIES))
        if shapes.watched > shapes.cells:
            rng = np.random.default_rng(0)
            for place, risk in enumerate(self._law.level(np.exp(-RARITIES))):
                pilot = generator.accept(rng, PILOT_EVENTS, np.full(PILOT_EVENTS, risk))
                self._log_tries[place] = np.log(pilot.proposals)

    def __call__(self, gaussian: Array, shape: Array, radius: Array, risk: Array) -> Array:
        """`gaussian` and `shape` are (cell of the region, draw), at the peak."""
        low, high = (self._gauge.at_peak(shape, radius + s) for s in (-SLOPE_STEP, SLOPE_STEP))
        law = self._law
        with np.errstate(divide="ignore", invalid="ignore"):
            if self._dependence.model != BROWN_RESNICK:
                shape = self._dependence.parameters["dof"] * np.log(np.maximum(gaussian, 0))
            rarity = -np.log(law.survival(risk))
            density = np.log(np.maximum(high - low, 0)) - (1 + law.xi) * rarity
        tries = np.interp(rarity, RARITIES, self._log_tries)
        return np.where(np.isinf(rarity), -np.inf, self.tilt.size(shape) + radius + density + tries)


class Reservoir:
    """A sample of proposed storms in proportion to their weights, held in bounded memory.

    It is exact when the weights are equal, and otherwise tends to the law as candidates grow.
    """

    def __init__(self, size: int) -> None:
        self._size, self._keys = size, np.zeros(0)
        self._log_sum = self._log_squares = -np.inf
        self.candidates = 0
        self.arrays: list[Array] = []  # with the draws on their last axis

    @property
    def effective(self) -> float:
        """The number of equally weighted candidates that would be as good."""
        return float(np.exp(2 * self._log_sum - self._log_squares)) if self.candidates else 0.0

    @property
    def full(self) -> bool:
        if self.candidates < max(self._size, FEWEST_CANDIDATES):
            return False
        variance = self.candidates / self.effective - 1
        return self.candidates + 0.5 >= self._size * (1 + OVERSAMPLING * variance)

    def add(self, rng: np.random.Generator, log_weight: Array, arrays: list[Array]) -> None:
        chosen = np.flatnonzero(log_weight > -np.inf)
        log_weight = log_weight[chosen].astype(float)
        self.candidates += len(chosen)
        self._log_sum = np.logaddexp.reduce(log_weight, initial=self._log_sum)
        self._log_squares = np.logaddexp.reduce(2 * log_weight, initial=self._log_squares)
        # The largest of weight times a Frechet variable falls on each in proportion to weight.
        keys = np.append(self._keys, log_weight + rng.gumbel(size=len(chosen)))
        kept = np.argsort(-keys)[: self._size]
        held = self.arrays or [array[..., :0] for array in arrays]
        self._keys = keys[kept]
        self.arrays = [
            np.concatenate([old, new[..., chosen]], axis=-1)[..., kept]
            for old, new in zip(held, arrays, strict=True)
        ]
