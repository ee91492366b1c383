"""Ranking candidate models. All are fitted to the same terms, so that their numbers compare."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from frpot_cli.stats.arrays import Array
from frpot_cli.stats.dependence.estimators.estimate import make_objective
from frpot_cli.stats.dependence.estimators.least_squares import fit_least_squares
from frpot_cli.stats.dependence.estimators.options import EstimatorOptions
from frpot_cli.stats.dependence.estimators.search import Search
from frpot_cli.stats.dependence.estimators.start import starting_values
from frpot_cli.stats.dependence.model import DependenceFit
from frpot_cli.stats.dependence.parameters import BOUND_TOLERANCE, ParameterSpace
from frpot_cli.stats.events.sample import Sample
from frpot_cli.stats.margins.transform import Margins

Row = dict[str, float | int | str | bool | None]

NOTES = {
    "aic": "AIC is twice the negative log-likelihood plus twice the number of parameters. CLIC "
    "does not assume that a candidate is the true model.",
    "clic": "CLIC is twice the negative composite log-likelihood plus 2 tr(H^-1 J). AIC does not "
    "apply to a composite likelihood.",
    "penalised_score": "The penalised score is the summed gradient score plus tr(H^-1 J).",
    "misfit": "The misfit is that of the extremogram. It has no penalty for parameters, so prefer "
    "the simpler of two close models, and confirm the choice with validate.folds.",
}


@dataclass(frozen=True)
class Ranking:
    criterion: str  # the key of `rows` that ranks them; lower is better
    rows: list[Row]  # best first

    @property
    def note(self) -> str:
        return f"{NOTES[self.criterion]} Lower is better; values compare only within this table."


def compare(
    sample: Sample,
    margins: Margins,
    spaces: Sequence[ParameterSpace],
    options: EstimatorOptions,
    *,
    margins_method: str = "independence",
) -> Ranking:
    """Fit every candidate by `options.method`; `margins_method` matters only when calibrating."""
    if options.method in ("calibrated", "least-squares"):
        fits = [_extremogram_fit(sample, margins, s, options, margins_method) for s in spaces]
        rows = [
            _row(space, fit, len(space.free), misfit=fit.objective)
            for space, fit in zip(spaces, fits, strict=True)
        ]
        return _ranked("misfit", rows)
    starts = [starting_values(sample, space) for space in spaces]
    local = all(space.family.log_gaussian for space in spaces)
    objective = make_objective(sample, margins, options, starts[0], local=local)
    rows = []
    for space, start in zip(spaces, starts, strict=True):
        search = Search(objective, space)
        fit, _, vector = search.run(start)
        criteria = _criteria(search, vector)
        rows.append(_row(space, fit, len(vector), **criteria))
    return _ranked(next(key for key in NOTES if key in criteria), rows)


def effective_parameters(search: Search, vector: Array) -> float:
    """tr(H^-1 J), from the Hessian H of the objective and the spread J of the events' gradients.

    Parameters on a bound, and directions in which the objective is flat, do not count.
    """
    step = BOUND_TOLERANCE
    moves = step * np.eye(len(vector))[search.interior(vector)]
    if not len(moves):
        return 0.0
    centre = search.losses(vector)
    up, down = (np.array([search.losses(vector + s * m) - centre for m in moves]) for s in (1, -1))
    bends = (up + down).sum(axis=1)
    hessian = np.diag(bends)
    for i, j in combinations(range(len(moves)), 2):
        both = sum(
            (search.losses(vector + s * (moves[i] + moves[j])) - centre).sum() for s in (1, -1)
        )
        hessian[i, j] = hessian[j, i] = (both - bends[i] - bends[j]) / 2
    if not np.isfinite(hessian).all():
        return np.nan
    curvatures, directions = np.linalg.eigh(hessian)
    curved = curvatures > 1e-7 * curvatures.max()
    spread = np.var(directions.T @ (up - down) / 2, axis=1) * len(centre)
    return float((spread[curved] / curvatures[curved]).sum())


def _criteria(search: Search, vector: Array) -> dict[str, float]:
    total, penalty = float(search.losses(vector).sum()), effective_parameters(search, vector)
    if search.objective.data.options.method == "gradient-score":
        return {"score": total, "penalised_score": total + penalty}
    criteria = {"log_likelihood": -total, "clic": 2 * (total + penalty)}
    if search.objective.details["subsets"] == 1:
        criteria["aic"] = 2 * (total + len(vector))
    return criteria


def _extremogram_fit(
    sample: Sample, margins: Margins, space: ParameterSpace, options: EstimatorOptions, method: str
) -> DependenceFit:
    if options.method == "least-squares":
        return fit_least_squares(sample, margins, space, starting_values(sample, space), options)
    from frpot_cli.stats.models.calibrated.fit import calibrate

    return calibrate(sample, margins, space, margins_method=method, seed=options.seed)[0]


def _row(space: ParameterSpace, fit: DependenceFit, free: int, **criteria: float | None) -> Row:
    return {
        "model": space.model,
        "variogram": space.variogram,
        "fixed": " ".join(f"{name}={value:g}" for name, value in space.fixed.items()),
        "parameters": free,
        **{key: None if x is None or np.isnan(x) else x for key, x in criteria.items()},
        "converged": fit.converged,
        "on_bound": " ".join(fit.on_bound),
    }


def _ranked(criterion: str, rows: list[Row]) -> Ranking:
    """A candidate with no value of the criterion comes last."""
    values = np.array([row[criterion] for row in rows], dtype=float)
    return Ranking(criterion, [rows[index] for index in np.argsort(values, kind="stable")])
