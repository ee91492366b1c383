"""The interval of a catalogue's levels: the error of the tails, and that of a finite catalogue."""

import numpy as np

from frpot_cli.stats.arrays import Array
from frpot_cli.stats.record.tails import CellTails

Z_95 = 1.96


def level_margins(tails: CellTails, periods: Array, exceedances: Array) -> tuple[Array, Array]:
    """How far (period, cell) the 95% interval reaches below and above each level.

    `exceedances` (period,) is the effective number of simulated events above the level.
    """
    rates, factor = 1 / periods[:, None], np.exp(Z_95 / np.sqrt(exceedances))[:, None]
    fitted, (lower, upper) = tails.level(rates), tails.interval(rates)
    return (
        np.hypot(fitted - lower, fitted - tails.level(rates * factor)),
        np.hypot(upper - fitted, tails.level(rates / factor) - fitted),
    )


def exceedances_above(periods: Array, risk: Array, frequency: Array) -> Array:
    """Kish's effective count of the events at or above the risk of each period."""
    weight = frequency[np.argsort(-risk)]
    total, squares = np.cumsum(weight), np.cumsum(weight**2)
    last = np.minimum(np.searchsorted(total, 1 / periods), len(total) - 1)
    return total[last] ** 2 / squares[last]
