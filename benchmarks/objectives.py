"""One-thread CPU time of one evaluation of the score and of the censored likelihood.

    python benchmarks/objectives.py

There are 63 synthetic Brown-Resnick events on random sites in a square of side 100, with
semi-variogram h / 40. A time is the median of fresh runs from events to value, so it includes
set-up; imports and compilation come before. The exit status is 1 if a target is missed.
"""

import sys
import time
from dataclasses import replace

import numpy as np
from threadpoolctl import threadpool_limits

from frpot_cli.stats.arrays import Array
from frpot_cli.stats.dependence.estimators.estimate import make_objective
from frpot_cli.stats.dependence.estimators.options import EstimatorOptions
from frpot_cli.stats.dependence.model import Dependence
from frpot_cli.stats.events.risk import make_risk
from frpot_cli.stats.events.sample import Sample, Selection
from frpot_cli.stats.geometry import Geometry
from frpot_cli.stats.margins.transform import Margins

EVENTS = 63
MODEL = Dependence("brown-resnick", "power", {"tau_s": 40.0, "alpha": 1.0})
# Sites, options, most seconds, and the most Monte Carlo sd of the summed log-likelihood.
CASES = [
    (605, EstimatorOptions("gradient-score", factor="dense"), 0.1, None),
    (2000, EstimatorOptions("gradient-score", factor="dense"), 1.0, None),
    (2000, EstimatorOptions("gradient-score", factor="vecchia"), 1.0, None),
    (30, EstimatorOptions("censored", integration_points=8192), 0.2, 0.01),
    (100, EstimatorOptions("censored", integration_points=4096), 2.0, 0.05),
]


def synthetic_sample(sites: int, functional: str) -> Sample:
    """Events whose mean or maximum passes 1, with unit Pareto margins."""
    rng, ones = np.random.default_rng(sites), np.ones(sites)
    geometry = Geometry(rng.uniform(0, 100, (sites, 2)), ones)
    selection = Selection(geometry, np.zeros(1), make_risk(functional, ones, geometry), 1.0)
    gamma = MODEL.between(selection.points())
    lower = np.linalg.cholesky(gamma[:1] + gamma[:, :1] - gamma + 1)
    events: list[Array] = []
    while len(events) < EVENTS:
        shape = np.exp(lower @ rng.standard_normal(sites) - gamma[rng.integers(sites)])
        field = shape / shape.sum() / rng.random() * (sites if functional == "mean" else 1)
        if selection.risk.of_field(field) >= 1:
            events.append(field)
    return Sample(selection, np.array(events)[:, None], np.zeros(EVENTS), 1.0)


def evaluate(sample: Sample, options: EstimatorOptions) -> tuple[float, float]:
    """CPU seconds and the objective."""
    ones = np.ones(sample.values.shape[-1])
    margins, started = Margins(1.0, ones, ones), time.process_time()
    objective = make_objective(sample, margins, options, MODEL)
    value = objective(MODEL, margins).sum()
    seconds = time.process_time() - started
    if objective.details["subsets"] != 1:
        raise RuntimeError("the benchmark must time the whole domain, not a composite")
    return seconds, value


def main() -> int:
    print("| Objective | Factor | Sites | CPU s | Target | Monte Carlo sd | Target |")
    print("|---|---|---|---|---|---|---|")
    missed = False
    for sites, options, most_seconds, most_sd in CASES:
        sample = synthetic_sample(sites, "max" if most_sd else "mean")
        evaluate(sample, options)
        with threadpool_limits(1):
            seeds = range(20 if most_sd else 5)
            runs = np.array([evaluate(sample, replace(options, seed=seed)) for seed in seeds])
        seconds, sd = np.median(runs[:, 0]), runs[:, 1].std(ddof=1)
        missed |= seconds > most_seconds or sd > (most_sd or np.inf)
        error = f"{sd:.4f} | {most_sd}" if most_sd else "- | -"
        factor = "dense" if most_sd else options.factor
        print(
            f"| {options.method} | {factor} | {sites} | {seconds:.3f} | {most_seconds} | {error} |"
        )
    return int(missed)


if __name__ == "__main__":
    sys.exit(main())
