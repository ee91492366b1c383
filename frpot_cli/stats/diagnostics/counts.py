"""Does the number of events vary between seasons as it did in the record?"""

from dataclasses import dataclass

import numpy as np

from frpot_cli.stats.arrays import Array
from frpot_cli.stats.catalogue.counts import dispersion_of
from frpot_cli.stats.catalogue.seasons import SeasonCounts
from frpot_cli.stats.diagnostics.verdicts import Check, Comparison, grade, not_applicable

NAME = "counts"
FEWEST_SEASONS, SAMPLES = 8, 1999
STATISTICS = ("dispersion", "strong_dispersion", "persistence")
DISPERSION_TOLERANCE, PERSISTENCE_TOLERANCE = 0.25, 0.3


@dataclass(frozen=True)
class CountEvidence:
    observed: SeasonCounts
    simulated: SeasonCounts


def check_counts(evidence: CountEvidence, rng: np.random.Generator) -> Check:
    observed, simulated = evidence.observed, evidence.simulated
    if (seasons := len(observed.shares)) < FEWEST_SEASONS:
        reason = f"It needs {FEWEST_SEASONS} whole seasons, and the record has {seasons}."
        return not_applicable(NAME, reason)
    drawn = rng.integers(len(simulated.shares), size=(SAMPLES, seasons))
    comparison = Comparison(
        _statistics(observed.every, observed.strong, observed.shares),
        _statistics(simulated.every[drawn], simulated.strong[drawn], np.ones(seasons)),
    )
    seen, modelled = comparison.observed, comparison.simulated
    large = comparison.beyond(np.append(DISPERSION_TOLERANCE * modelled[:2], PERSISTENCE_TOLERANCE))
    finding = (
        f"The variance of a season's count is {seen[0]:.2f} times its mean in the record, and "
        f"{modelled[0]:.2f} times in the model."
    )
    if not np.array_equal(observed.every, observed.strong):
        finding += f" For the strongest events it is {seen[1]:.2f} and {modelled[1]:.2f}."
    if large[2]:
        finding += (
            f" Successive seasons have a correlation of {seen[2]:.2f}, and none in the model."
        )
    p_value = comparison.p_value()
    measures = {name: comparison[at].summary() for at, name in enumerate(STATISTICS)}
    verdict = grade(p_value, large=bool(large.any()))
    use = "losses summed over " + ("a year" if large[:2].any() else "several years")
    return Check(NAME, verdict, finding, p_value, measures, use if verdict == "fail" else None)


def _statistics(every: Array, strong: Array, shares: Array) -> Array:
    """(..., statistic) from counts (..., season)."""
    anomaly = every - every.sum(axis=-1, keepdims=True) * shares / shares.sum()
    squares = np.maximum(np.square(anomaly).sum(axis=-1), 1e-9)
    persistence = np.sum(anomaly[..., 1:] * anomaly[..., :-1], axis=-1) / squares
    found = dispersion_of(every, shares), dispersion_of(strong, shares), persistence
    return np.stack(found, axis=-1).round(9)  # counts are whole, so rounding must not part ties
