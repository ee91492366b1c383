"""Fitting a whole model: the margins, then the dependence."""

from dataclasses import dataclass

from frpot_cli.stats.arrays import Array
from frpot_cli.stats.dependence.estimators.options import EstimatorOptions
from frpot_cli.stats.dependence.model import DependenceFit
from frpot_cli.stats.dependence.parameters import ParameterSpace
from frpot_cli.stats.events.sample import Sample
from frpot_cli.stats.margins.fit import MarginRecipe, fit_margins
from frpot_cli.stats.margins.transform import Margins
from frpot_cli.stats.models.generator import check_simulable
from frpot_cli.stats.models.model import Model


@dataclass(frozen=True)
class Recipe:
    """How to turn events into a model."""

    margins: MarginRecipe
    space: ParameterSpace
    options: EstimatorOptions

    @property
    def calibrated(self) -> bool:
        """With the margins given and every parameter fixed, the user has stated the model."""
        stated = self.margins.given is not None and not self.space.free
        return self.options.method == "calibrated" and not stated


@dataclass(frozen=True)
class Fit:
    model: Model
    dependence: DependenceFit


def fit_model(
    sample: Sample, recipe: Recipe, *, seasons: Array | None = None, start: Model | None = None
) -> Fit:
    """Fit margins and dependence. `seasons` are those of a resample; `start` speeds up a refit."""
    margins = fit_margins(sample, recipe.margins, seasons=seasons).margins
    return fit_dependence(sample, margins, recipe, start=start)


def fit_dependence(
    sample: Sample, margins: Margins, recipe: Recipe, *, start: Model | None = None
) -> Fit:
    space, options = recipe.space, recipe.options
    if recipe.calibrated:
        from frpot_cli.stats.models.calibrated.fit import calibrate

        model, outcome = calibrate(
            sample,
            margins,
            space,
            margins_method=recipe.margins.method,
            seed=options.seed,
            start=start,
        )
        return Fit(model, outcome)
    if space.free or options.joint:
        from frpot_cli.stats.dependence.estimators.estimate import estimate

        guess = None if start is None else start.dependence
        outcome, margins = estimate(sample, margins, space, options, start=guess)
    else:
        outcome = DependenceFit(space.start())
    # A resample or a joint refinement may have moved xi across 0.
    check_simulable(sample.selection, space.model, margins.xi)
    return Fit(
        Model(sample.selection, margins, outcome.dependence, sample.events_per_year), outcome
    )
