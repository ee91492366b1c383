"""Fitting a dependence model to events with known margins."""

from frpot_cli.stats.dependence.estimators.least_squares import fit_least_squares
from frpot_cli.stats.dependence.estimators.objective import Objective
from frpot_cli.stats.dependence.estimators.observations import Observations
from frpot_cli.stats.dependence.estimators.options import EstimatorOptions
from frpot_cli.stats.dependence.estimators.score import GradientScore
from frpot_cli.stats.dependence.estimators.search import Search
from frpot_cli.stats.dependence.estimators.start import starting_values
from frpot_cli.stats.dependence.model import Dependence, DependenceFit
from frpot_cli.stats.dependence.parameters import ParameterSpace
from frpot_cli.stats.events.sample import Sample
from frpot_cli.stats.margins.transform import Margins


def estimate(
    sample: Sample,
    margins: Margins,
    space: ParameterSpace,
    options: EstimatorOptions,
    *,
    start: Dependence | None = None,
) -> tuple[DependenceFit, Margins]:
    """The fit, and the margins that go with it: they change only under joint refinement."""
    if not space.free and not options.joint:
        return DependenceFit(space.start()), margins
    start = starting_values(sample, space) if start is None else space.start(**start.parameters)
    if options.method == "least-squares":
        return fit_least_squares(sample, margins, space, start, options), margins
    objective = make_objective(sample, margins, options, start, local=space.family.log_gaussian)
    return Search(objective, space).run(start)[:2]


def make_objective(
    sample: Sample, margins: Margins, options: EstimatorOptions, at: Dependence, local: bool = True
) -> Objective:
    """Neighbours are chosen `at` one model. `local`: every family evaluated is log-Gaussian."""
    data = Observations(sample, margins, options)
    if options.method == "gradient-score":
        return GradientScore(data, at, local=local)
    # Only the likelihoods need numba, which is slow to import.
    from frpot_cli.stats.dependence.estimators.likelihood import Likelihood

    return Likelihood(data, at, local=local)
