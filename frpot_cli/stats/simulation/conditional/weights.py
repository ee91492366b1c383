"""From the limiting measure to the law of a model's events, by weighting proposed storms."""

import numpy as np

from frpot_cli.stats.arrays import Array

WEIGHT_CUT_OFF = 0.01
FEWEST_EQUAL, FEWEST_UNEQUAL = 16, 300  # candidates from which to judge the weights


class Reservoir:
    """Rejection sampling in bounded memory, with a ceiling on the weights that finds itself.

    Keeping the largest values of weight / uniform is rejection under a ceiling equal to the first
    value left out. That ceiling rises with the number of candidates, and sampling goes on until
    it cuts off almost none of their weight. With equal weights it cuts off none.
    """

    def __init__(self, size: int) -> None:
        self._size, self._candidates = size, 0
        self._log_sum = self._log_squares = -np.inf
        self._held: list[Array] = []  # log keys, log weights, then the arrays added

    @property
    def effective(self) -> float:
        """The number of equally weighted candidates that would be as good."""
        return float(np.exp(2 * self._log_sum - self._log_squares)) if self._candidates else 0.0

    @property
    def full(self) -> bool:
        if self._candidates <= self._size:
            return False
        keys, weights = (np.exp(values - self._log_sum) for values in self._held[:2])
        equal = self._candidates >= FEWEST_EQUAL and self.effective > self._candidates - 1e-3
        cut_off = np.maximum(weights - keys[-1], 0).sum()
        return equal or (self._candidates >= FEWEST_UNEQUAL and cut_off <= WEIGHT_CUT_OFF)

    def add(self, rng: np.random.Generator, log_weight: Array, arrays: list[Array]) -> None:
        """Each array has the candidates on its last axis."""
        chosen = np.flatnonzero(log_weight > -np.inf)
        log_weight = log_weight[chosen].astype(float)
        self._candidates += len(chosen)
        self._log_sum = np.logaddexp.reduce(log_weight, initial=self._log_sum)
        self._log_squares = np.logaddexp.reduce(2 * log_weight, initial=self._log_squares)
        keys = log_weight + rng.standard_exponential(len(chosen))
        pool = [keys, log_weight, *(array[..., chosen] for array in arrays)]
        if self._held:
            pool = [np.concatenate(pair, axis=-1) for pair in zip(self._held, pool, strict=True)]
        kept = np.argsort(-pool[0])[: self._size + 1]
        self._held = [array[..., kept] for array in pool]

    def take(self, rng: np.random.Generator) -> list[Array]:
        """The arrays of the sample, in random order."""
        order = rng.permutation(self._size)
        return [array[..., order] for array in self._held[2:]]
