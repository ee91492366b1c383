"""The event models, by the value of dependence.model. They are imported when first used."""

from collections.abc import Iterator, Mapping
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


def model_suiting(recipe: Any, selection: Any) -> Any:
    return next(
        kind for kind in models_named(recipe.settings["model"]) if kind.suits(recipe, selection)
    )


def model_recognising(arrays: Mapping[str, Any], labels: Mapping[str, str]) -> Any:
    return next(
        kind for kind in models_named(labels["dependence_model"]) if kind.recognises(arrays)
    )
