"""Block maxima: the largest value at each cell over a number of years."""

import numpy as np
from scipy import stats

from frpot_cli.errors import InputError
from frpot_cli.stats.simulation.generator import Draws, EventGenerator, FieldGenerator

BATCH_VALUES = 1 << 22
RARE = 1e-3
MOST_EVENTS = 100_000  # in one block


class EventMaxima(FieldGenerator):
    """Maxima over a Poisson number of a calibrated model's events.

    Its curves hold for events alone. On the other storms of a max-stable field, which are centred
    outside the risk region, they would give values far too high.
    """

    def __init__(self, events: EventGenerator, rate: float, years: float) -> None:
        self._events, self._expected = events, years * rate
        if self._expected > MOST_EVENTS:
            raise InputError(
                f"A block of {years:g} years holds {self._expected:,.0f} events, and the limit is "
                f"{MOST_EVENTS:,}. Lower simulate.block_maxima."
            )
        self._empty = float(np.exp(-self._expected))
        self.description = (
            f"Maxima over all lags of the events of {years:g} years ({self._expected:.3g} on "
            "average), given that there is one. They are max-stable only for long blocks."
        )
        short = (
            f"{self._empty:.1%} of blocks of {years:g} years hold no event and are left out, so "
            "the lowest maxima are missing. Use longer blocks, or a lower threshold."
        )
        self.warnings = (short,) if self._empty > RARE else ()

    def draw(self, rng: np.random.Generator, count: int) -> Draws:
        sizes = stats.poisson.ppf(rng.uniform(self._empty, 1, count), self._expected)
        ends = np.cumsum(np.maximum(sizes, 1).astype(np.int64))
        lags, cells = self._events.selection.shape
        maxima = np.full((count, cells), -np.inf, dtype=np.float32)
        batch = max(32, BATCH_VALUES // (lags * cells))
        for first in range(0, ends[-1], batch):
            block = np.searchsorted(ends, np.arange(first, min(first + batch, ends[-1])), "right")
            np.maximum.at(maxima, block, self._events.draw(rng, len(block)).values.max(axis=1))
        return Draws(maxima[:, None], count)
