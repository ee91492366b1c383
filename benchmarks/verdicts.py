"""How often `validate` fails a correct model, and how often it fails a wrong one.

    python benchmarks/verdicts.py [RECORDS]

Records of 70 events come from a known r-Pareto process on 8 by 8 cells and 3 lags. Each is judged
against its own 2,000 events of a model. No model is fitted, so none is favoured by the record.
"""

import sys
from collections import Counter

import numpy as np

from frpot_cli.stats.dependence.model import Dependence
from frpot_cli.stats.diagnostics.checks import run_checks
from frpot_cli.stats.diagnostics.statistics import SampleStatistics
from frpot_cli.stats.diagnostics.summaries import EventSummariser
from frpot_cli.stats.events.risk import make_risk
from frpot_cli.stats.events.sample import Sample, Selection
from frpot_cli.stats.geometry import Geometry
from frpot_cli.stats.margins.transform import Margins
from frpot_cli.stats.models.exact.model import ExactModel

EVENTS, SIMULATED, SIDE = 70, 2000, 8
WRONG_SHARE = 0.1  # of the records, for each wrong model
INDEX = np.indices((SIDE, SIDE)).reshape(2, -1).T
TRUTH = {"kappa": 3.5, "nu": 1.0, "tau_s": 400.0, "tau_t": 20.0, "velocity_x": 40.0}
CASES = {
    "correct": {},
    "range doubled": {"tau_s": 800.0},
    "range halved": {"tau_s": 200.0},
    "storms travel backwards": {"velocity_x": -40.0},
    "xi 0.15 for -0.15": {"xi": 0.15},
    "xi -0.45 for -0.15": {"xi": -0.45},
    "scale times 1.5": {"scale": 6.0},
    "location one scale too high in a quarter of the cells": {"shift": 4.0},
}


def make_model(
    xi: float = -0.15, scale: float = 4.0, shift: float = 0.0, **changes: float
) -> ExactModel:
    geometry = Geometry(100.0 * INDEX[:, ::-1], np.ones(len(INDEX)), INDEX)
    region = ((INDEX >= 2) & (INDEX < 6)).all(axis=1)
    risk = make_risk("mean", region, geometry)
    selection = Selection(geometry, np.array([-6.0, 0.0, 6.0]), risk, 24.0, np.zeros(len(INDEX)))
    margins = Margins(xi, np.full(len(INDEX), scale), 24 + shift * (INDEX[:, 0] < 2))
    return ExactModel(
        selection, margins, 2.0, Dependence("brown-resnick", "matern", TRUTH | changes)
    )


def judge(model: ExactModel, records: int) -> str:
    truth, candidate = make_model().generator(), model.generator()
    rng, failures, failed, warned = np.random.default_rng(1), Counter[str](), 0, 0
    for _ in range(records):
        observed = truth.draw(rng, EVENTS).values
        sample = Sample(model.selection, observed, np.arange(EVENTS) // 2, EVENTS / 2)
        summariser = EventSummariser.for_sample(sample, accumulation=False, rng=rng)
        simulated = summariser.summarise(candidate.draw(rng, SIMULATED).values)
        checks = run_checks(
            SampleStatistics(summariser, summariser.summarise(observed), simulated, rng)
        )
        verdicts = {check.verdict for check in checks}
        failed += "fail" in verdicts
        warned += "warn" in verdicts and "fail" not in verdicts
        failures.update(check.name for check in checks if check.verdict == "fail")
    leading = ", ".join(f"`{name}` {count}" for name, count in failures.most_common(3))
    return f"{records} | {failed} | {warned} | {leading}"


def main(records: int = 200) -> None:
    print("| Model | Records | Failed | Only warned | Checks that failed most |")
    print("|---|---|---|---|---|")
    for name, changes in CASES.items():
        count = max(1, round(records * WRONG_SHARE)) if changes else records
        print(f"| {name} | {judge(make_model(**changes), count)} |", flush=True)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
