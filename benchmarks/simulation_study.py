"""Bias and interval coverage of the paper's recipe and the calibrated fit, on a known model.

    python benchmarks/simulation_study.py results/study.jsonl

Each record is 35 synthetic seasons with a Poisson number of events, 70 on average. Finished
records are appended to the file, so a run that was stopped goes on where it was.
"""

import argparse
import json
import time
from collections import defaultdict
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits

from frpot_cli.config.sections.dependence import DependenceSettings
from frpot_cli.errors import FrpotError
from frpot_cli.stats.arrays import Array
from frpot_cli.stats.dependence.parameters import ParameterSpace
from frpot_cli.stats.events.resampling import level_growth, plan_resamples
from frpot_cli.stats.events.risk import make_risk
from frpot_cli.stats.events.sample import Sample, Selection
from frpot_cli.stats.geometry import Geometry
from frpot_cli.stats.margins.fit import MarginRecipe
from frpot_cli.stats.margins.transform import Margins
from frpot_cli.stats.models.exact.model import ExactModel
from frpot_cli.stats.models.fitting import fit_model
from frpot_cli.stats.models.interface import Recipe
from frpot_cli.stats.models.uncertainty import Refits, quantities, refit, summarise

SEASONS, RATE, PERIOD, SIDE, THRESHOLD = 35, 2.0, 100, 5, 24.0
CELL = SIDE**2 // 2  # the centre
METHODS = {"paper's recipe": "least-squares", "calibrated": "calibrated"}
FROM_MODEL = ("xi", "events_per_year", f"risk_level_{PERIOD}")
FLOORS = {"extremogram": None, f"cell_level_{PERIOD}": THRESHOLD}
DRAWS = {"truth": 400_000, "estimate": 10_000, "replicate": 4_000}


def known_model() -> tuple[ExactModel, ParameterSpace]:
    """Brown-Resnick on 5 by 5 cells 100 km apart; the risk is the mean of the central nine."""
    index = np.indices((SIDE, SIDE)).reshape(2, -1).T
    geometry = Geometry(100.0 * index, np.ones(len(index)), index)
    region = (np.abs(index - SIDE // 2) <= 1).all(axis=1)
    selection = Selection(geometry, np.zeros(1), make_risk("mean", region, geometry), THRESHOLD)
    slope = index[:, 0] - SIDE // 2
    margins = Margins(-0.15, 3 + 0.2 * slope, THRESHOLD + slope)
    fixed = {"nu": 1.0, "anisotropy": 1.0}
    space = ParameterSpace.for_points("brown-resnick", "matern", fixed, selection.points())
    return ExactModel(selection, margins, RATE, space.start(kappa=3.5, tau_s=400.0)), space


def recipe_of(space: ParameterSpace, method: str) -> Recipe:
    settings = DependenceSettings(method=method, fixed=space.fixed)
    return Recipe(MarginRecipe(), settings.model_dump())


def from_catalogue(model: ExactModel, events: int) -> dict[str, float]:
    """The mean over pairs of P(both above | one above) at the 0.7 quantile; the cell's level."""
    values = model.simulate(events, 0)[:, 0]
    above = (values > np.quantile(values, 0.7, axis=0)).astype(float)
    conditional = above.T @ above / above.sum(axis=0)
    level = np.quantile(values[:, CELL], 1 - 1 / (PERIOD * model.events_per_year))
    pairs = ~np.eye(len(conditional), dtype=bool)
    return dict(zip(FLOORS, map(float, (conditional[pairs].mean(), level)), strict=True))


def draw_record(truth: ExactModel, number: int) -> Sample:
    counts = np.random.default_rng(number).poisson(RATE, SEASONS)
    values = truth.simulate(int(counts.sum()), number + 1)
    return Sample(truth.selection, values, np.repeat(np.arange(SEASONS), counts), float(SEASONS))


def analyse(sample: Sample, recipe: Recipe, design_options: dict, seed: int) -> dict:
    """Estimates with the intervals that `fit-dependence` writes, and the same for the catalogue."""
    model = fit_model(sample, recipe).model
    design, resamples = plan_resamples(
        sample, np.arange(SEASONS), np.ones(SEASONS), level=0.95, seed=seed, **design_options
    )
    refits = Refits.gather(design, [refit((sample, recipe, model), each) for each in resamples])
    if not refits.usable:
        raise FrpotError(refits.failures[0])
    table = summarise(model, recipe, refits, len(sample))
    each = [from_catalogue(one.model, DRAWS["replicate"]) for one in refits.replicates]
    growth = level_growth(PERIOD * model.events_per_year, len(sample))
    for name, estimate in from_catalogue(model, DRAWS["estimate"]).items():
        values = np.array([one[name] for one in each])
        lower, upper = design.interval(estimate, values, floor=FLOORS[name], growth=growth)
        table[name] = {"estimate": estimate, "lower": float(lower), "upper": float(upper)}
    return {"estimates": table, "failed_refits": len(refits.failures)}


def run_study(path: Path, records: int, design_options: dict) -> list[dict]:
    truth, space = known_model()
    lines = path.read_text().splitlines(keepends=True) if path.exists() else []
    lines = [line for line in lines if line.endswith("\n")]  # a kill may have cut the last
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text("".join(lines))
    rows = [row for row in map(json.loads, lines) if row["design"] == design_options]
    done = {(row["record"], row["recipe"]) for row in rows}
    for number in range(records):
        for name, method in METHODS.items():
            if (number, name) in done:
                continue
            recipe, start = (
                recipe_of(space, method),
                time.process_time(),
            )
            try:
                row = analyse(draw_record(truth, number), recipe, design_options, number)
            except FrpotError as error:
                row = {"error": str(error)}
            row |= {"record": number, "recipe": name, "design": design_options}
            rows.append(row | {"seconds": time.process_time() - start})
            with path.open("a") as file:
                file.write(json.dumps(rows[-1]) + "\n")
    return [row for row in rows if row["record"] < records]


def print_table(rows: list[dict]) -> None:
    truth, space = known_model()
    estimates = quantities(truth, recipe_of(space, "calibrated"))
    known = {name: estimate.value for name, estimate in estimates.items()}
    targets = {name: known[name] for name in (*FROM_MODEL, *space.free)}
    targets |= from_catalogue(truth, DRAWS["truth"])
    by_recipe = defaultdict(list)
    for row in rows:
        by_recipe[row["recipe"]].append(row)
    print(
        "| Recipe | Quantity | Truth | Bias | Median error | SD | Coverage |\n" + "|---" * 7 + "|"
    )
    for recipe, own in by_recipe.items():
        for name, target in targets.items():
            estimate, lower, upper = (
                _column(own, name, key) for key in ("estimate", "lower", "upper")
            )
            error = estimate[np.isfinite(estimate)] - target
            # A fit that failed, or gave no interval, did not cover.
            coverage = np.mean((lower <= target) & (target <= upper))
            print(
                f"| {recipe} | {name} | {target:.3g} | {error.mean():+.3g} | "
                f"{np.median(error):+.3g} | {error.std():.3g} | {coverage:.2f} |"
            )
    for recipe, own in by_recipe.items():
        print(
            f"\n{recipe}: {len(own)} records, {sum('error' in row for row in own)} failed fits, "
            f"{sum(row.get('failed_refits', 0) for row in own)} failed refits, "
            f"{sum(row['seconds'] for row in own):.0f} s of CPU"
        )


def _column(rows: list[dict], name: str, key: str) -> Array:
    return np.array([np.nan if "error" in row else row["estimates"][name][key] for row in rows])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("results", type=Path, help="where finished records are kept")
    parser.add_argument("--records", type=int, default=100)
    parser.add_argument("--method", choices=["bootstrap", "jackknife"], default="bootstrap")
    parser.add_argument("--replicates", type=int, default=20)
    options = parser.parse_args()
    design = {"method": options.method, "unit": "seasons", "replicates": options.replicates}
    with threadpool_limits(1):
        print_table(run_study(options.results, options.records, design))


if __name__ == "__main__":
    main()
