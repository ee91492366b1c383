"""The settings that say how a new event differs from its parent."""

from collections.abc import Mapping
from dataclasses import dataclass

from frpot_cli.errors import InputError

LIMITS = {"move": (0, 20_000), "noise": (0, 1), "likeness": (0, 1), "fading": (0, 5)}
OF_OTHER_MODELS = (
    *("kappa", "nu", "alpha", "beta", "tau_s", "tau_t", "anisotropy", "angle"),
    *("velocity_x", "velocity_y", "dof", "cross_distance"),
)


@dataclass(frozen=True)
class Shaping:
    move: float  # km: the longest move
    noise: float  # its standard deviation, where the scores have 1
    likeness: float  # the correlation between the ranks of an event's risk and of its parent's
    fading: float  # how much less the lower parts of an event rise with its risk


def fixed_shaping(fixed: Mapping[str, float]) -> dict[str, float]:
    """Those of `dependence.fixed` that concern this model. A variogram's are passed over."""
    for name, value in fixed.items():
        if name not in LIMITS and name not in OF_OTHER_MODELS:
            raise InputError(
                f"dependence.fixed: the empirical model has no parameter {name!r}. It has "
                f"{', '.join(LIMITS)}."
            )
        low, high = LIMITS.get(name, (value, value))
        if not low <= value <= high:
            raise InputError(
                f"dependence.fixed.{name} is {value:g}. Give a value from {low:,} to {high:,}, or "
                "remove it to have it estimated."
            )
    return {name: float(value) for name, value in fixed.items() if name in LIMITS}
