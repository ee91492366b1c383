"""What a calibrated model adds to its dependence parameters."""

from dataclasses import dataclass

from frpot_cli.stats.arrays import Array
from frpot_cli.stats.simulation.curves import KnotCurves
from frpot_cli.stats.simulation.risk_law import ParetoLaw


@dataclass(frozen=True)
class Calibration:
    curves: KnotCurves  # from log Y to the data, in the order of a flattened (lag, cell) array
    law: ParetoLaw  # of the risk
    release: float  # how far distant cells are freed from the risk region, from 0 to 1
    centres: Array | None = None  # (cell,) how often a local storm centres there
