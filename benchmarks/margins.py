"""One-thread CPU time and peak memory of the marginal fit on large synthetic grids.

python benchmarks/margins.py independence    # 70 one-step events on 710 by 640 cells
python benchmarks/margins.py all-steps       # 10,000 steps on 150 by 200 cells
python benchmarks/margins.py bias            # of xi, against the excesses in a cell
"""

import argparse
import resource
import time

import numpy as np
from threadpoolctl import threadpool_limits

from frpot_cli.stats.events.risk import make_risk
from frpot_cli.stats.events.sample import Sample, Selection
from frpot_cli.stats.geometry import Geometry
from frpot_cli.stats.margins.fit import MarginFit, MarginRecipe, Smoother, fit_margins
from frpot_cli.stats.margins.gpd import Excesses, fit_common_xi
from frpot_cli.stats.margins.steps import Blocks, collect_tails, first_depth

EVENTS, STEPS = 70, 10_000


def exponential_sample(rows: int, columns: int, quantile: float) -> Sample:
    """Unit exponential values, whose xi is 0, with the location near their `quantile`."""
    index = np.indices((rows, columns)).reshape(2, -1).T
    geometry = Geometry(index.astype(float), np.ones(len(index)), index)
    risk = make_risk("mean", geometry.area, geometry)
    selection = Selection(geometry, np.zeros(1), risk, -np.log1p(-quantile))
    values = np.random.default_rng(0).standard_exponential((EVENTS, 1, len(index)), np.float32)
    return Sample(selection, values, np.zeros(EVENTS), 1.0)


def independence() -> MarginFit:
    return fit_margins(exponential_sample(710, 640, 0.7), MarginRecipe(), local=True)


def all_steps() -> MarginFit:
    sample = exponential_sample(150, 200, 0.975)
    selection, cells = sample.selection, sample.values.shape[-1]

    def read(depth: int) -> Blocks:
        rng = np.random.default_rng(1)
        for steps in np.array_split(np.arange(STEPS), 100):
            yield steps, rng.standard_exponential((len(steps), cells), np.float32)

    smooth, depth = Smoother(None, selection), first_depth(EVENTS, cells)
    tails = collect_tails(read, np.zeros(STEPS), selection, smooth, depth)
    return fit_margins(sample, MarginRecipe(tails=tails), local=True)


def print_bias(cells: int = 5000) -> None:
    for count in (10, 20, 50, 200):
        values = np.random.default_rng(0).exponential(size=count * cells)
        xi, _ = fit_common_xi(Excesses(values, np.ones(len(values)), np.full(cells, count)))
        print(f"{count} excesses a cell: xi {xi:+.3f}")


def main() -> None:
    fits = {"independence": independence, "all-steps": all_steps}
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("case", choices=[*fits, "bias"])
    case = parser.parse_args().case
    if case == "bias":
        return print_bias()
    with threadpool_limits(1):
        start = time.process_time()
        fit = fits[case]()
    memory = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20
    print(f"xi {fit.margins.xi:+.3f}, {time.process_time() - start:.1f} s, {memory:.2f} GiB")


if __name__ == "__main__":
    main()
