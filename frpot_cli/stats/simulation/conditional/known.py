"""Known values on the latent scale."""

from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np

from frpot_cli.errors import InputError
from frpot_cli.stats.arrays import ROUNDING, Array
from frpot_cli.stats.dependence.model import Dependence
from frpot_cli.stats.events.sample import Selection
from frpot_cli.stats.margins.transform import Margins
from frpot_cli.stats.simulation.sampler import Generator

FAR = 1e6  # far cells of a calibrated model lie thousands below 0
DRY_SHARE = 1e-3  # of the scale: a calibrated curve this near its floor has reached it


class LatentModel(Protocol):
    """An event model that maps a latent Gaussian field to the data, point by point."""

    selection: Selection
    margins: Margins
    dependence: Dependence

    def generator(self) -> Generator: ...

    def to_latent(self, points: Array, values: Array, floor: Array) -> tuple[Array, Array, Array]:
        """log Y, the level up to which values are dry, and any atom at the lower end."""

    def event_weight(self, events: Any) -> Any:
        """The log density of its events against the limiting measure, or None if that is 0."""


@dataclass(frozen=True)
class Known:
    values: Array  # (known point,)
    latent: Array  # log Y, or its upper limit where dry
    dry: Array
    dry_level: Array  # values up to this are dry
    outside: int  # how many values the model cannot give


def on_latent_scale(model: LatentModel, points: Array, values: Array) -> Known:
    """`points` index a flattened (lag, cell) array."""
    cells, bound = points % model.selection.shape[1], model.selection.lower_bound
    floor = np.full(len(cells), -np.inf) if bound is None else bound[cells]
    scale = model.margins.scale[cells]
    _check_possible(values, floor, scale)
    latent, level, end = model.to_latent(points, values, floor)
    dry, slack = values <= level, ROUNDING * (np.abs(values) + scale)
    inside = (np.abs(latent) < FAR / 2) | (dry & np.isfinite(end) & (latent < 0))
    finite = latent[inside & np.isfinite(latent)]
    if not dry.all():
        if not (inside & ~dry).any():
            raise InputError(
                "Every known value lies outside the range that the model can give. Check their "
                "units, or refit with a lower threshold."
            )
        latent = np.where(inside, latent, np.clip(latent, finite.min(), finite.max()))
    return Known(values, latent, dry, level, int(np.sum(~inside | (values < end - slack))))


def _check_possible(values: Array, floor: Array, scale: Array) -> None:
    wrong = np.isinf(values) | (values < floor - DRY_SHARE * scale)
    if wrong.any():
        raise InputError(
            f"{wrong.sum():,} known values, such as {values[wrong][0]:g}, are infinite or below "
            "input.lower_bound. If they mark gaps, leave them out."
        )
