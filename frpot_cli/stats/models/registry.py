"""The event models, by the value of dependence.model. They are imported when first used."""

from collections.abc import Iterator
from pkgutil import resolve_name
from typing import Any

_PARAMETRIC = (
    "frpot_cli.stats.models.calibrated.model:CalibratedModel",
    "frpot_cli.stats.models.exact.model:ExactModel",
)
# Of several under one name, the first that suits a recipe, or recognises a file, is taken.
MODELS: dict[str, tuple[str, ...]] = {
    "brown-resnick": _PARAMETRIC,
    "extremal-t": _PARAMETRIC,
    "empirical": ("frpot_cli.stats.models.empirical.model:EmpiricalModel",),
}


def models_named(name: str) -> Iterator[Any]:
    """Subclasses of `EventModel`."""
    return map(resolve_name, MODELS[name])
