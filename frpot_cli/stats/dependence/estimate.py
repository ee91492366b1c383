"""Fitting a dependence model to events with known margins."""

from frpot_cli.stats.dependence.least_squares import fit_least_squares
from frpot_cli.stats.dependence.model import Dependence, DependenceFit
from frpot_cli.stats.dependence.options import EstimatorOptions
from frpot_cli.stats.dependence.parameters import ParameterSpace
from frpot_cli.stats.dependence.start import starting_values
from frpot_cli.stats.margins.transform import Margins
from frpot_cli.stats.sample import Sample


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
    return fit_least_squares(sample, margins, space, start, options), margins
