"""The choices that an estimator of dependence reads."""

from dataclasses import dataclass
from typing import Literal

from frpot_cli.stats.arrays import Array


@dataclass(frozen=True)
class EstimatorOptions:
    """Each field is the key of the same name in the config's `dependence` section."""

    method: str = "least-squares"
    seed: int = 1
    pairs: int = 50_000
    distance_scale: float | None = None
    selection: str = "exact"
    subsets: int | None = None
    subset_size: int | None = None
    censor_below: float | Array | Literal["location"] | None = None  # an array is (cell,)
    factor: str = "auto"
    neighbours: int = 30
    joint: bool = False
    likelihood: str = "conditional"
    exceedances_per_year: float | None = None
    integration_points: int | None = None
