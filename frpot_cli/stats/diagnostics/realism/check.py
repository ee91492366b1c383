"""Can a classifier tell simulated events from observed ones, and are they copies of them?"""

import numpy as np
from scipy.special import ndtr, ndtri
from scipy.stats import rankdata

from frpot_cli.stats.arrays import Array
from frpot_cli.stats.diagnostics.checks import FEW_EVENTS
from frpot_cli.stats.diagnostics.realism.texture import FEWEST_CELLS
from frpot_cli.stats.diagnostics.summaries import EventSummaries, EventSummariser
from frpot_cli.stats.diagnostics.verdicts import (
    FAIL_LEVEL,
    WARN_LEVEL,
    Check,
    Verdict,
    not_applicable,
)

NAME = "realism"
FOLDS, RIDGE = 8, 0.1
WARN_AUC, FAIL_AUC = 0.75, 0.95
WARN_COPIES, FAIL_COPIES = 0.2, 0.8
COPY_DISTANCE = 1 / 3  # of that from the observed event to the nearest other one
MOST_COMPARED = 2000


def check_realism(
    summariser: EventSummariser,
    observed: EventSummaries,
    simulated: EventSummaries,
    *,
    reuses: bool,
) -> Check:
    """Only a model that `reuses` observed shapes can fail: no other claims to give them."""
    if not summariser.textures:
        return not_applicable(NAME, f"Texture needs {FEWEST_CELLS} cells.")
    if len(observed) < FEW_EVENTS:
        return not_applicable(NAME, "There are too few events to train a classifier.")
    auc, gaps = separability(observed.texture, simulated.texture)
    # Mann and Whitney's variance, doubled because the folds share their training events.
    p_value = float(ndtr((0.5 - auc) / np.sqrt((1 / len(observed) + 1 / len(simulated)) / 6)))
    chosen = np.unique(np.linspace(0, len(simulated) - 1, MOST_COMPARED).astype(int))
    unit = summariser.common_unit(observed.points)
    copies = copy_share(observed.points / unit, simulated.points[chosen] / unit)

    meanings = [meaning for texture in summariser.textures for meaning in texture.meanings]
    telling = [*dict.fromkeys(meanings[at][int(gaps[at] < 0)] for at in np.argsort(-abs(gaps))[:2])]
    finding = (
        f"A classifier tells a simulated event from an observed one {auc:.0%} of the time (50% is "
        f"guessing), and {copies:.0%} of simulated events are near-copies."
    )
    distinct, copied = auc > WARN_AUC and p_value < WARN_LEVEL, copies > WARN_COPIES
    verdict: Verdict = "warn" if distinct or copied else "pass"
    if reuses and (copies > FAIL_COPIES or (auc > FAIL_AUC and p_value < FAIL_LEVEL)):
        verdict = "fail"
    unfit = None
    if distinct:
        finding += f" Simulated events have {' and '.join(telling)}."
        finding += "" if reuses else " For observed shapes, set dependence.model: empirical."
        unfit = "Studies of single storms, whose fine structure is unlike that of observed ones."
    elif copied:
        unfit = "Exploring new patterns, as many events repeat observed ones."
    measures = {"auc": auc, "copies": copies, "differences": telling}
    return Check(NAME, verdict, finding, p_value, measures, unfit)


def separability(observed: Array, simulated: Array) -> tuple[float, Array]:
    """The cross-validated area under the ROC curve of Fisher's discriminant, on normal scores.

    Also gives simulated less observed for each measure, in standard deviations. Folds are runs of
    events, so that the storms of a season stay together.
    """
    both = np.concatenate([observed, simulated])
    scores = ndtri((rankdata(both, axis=0) - 0.5) / len(both))
    kinds = np.split(scores, [len(observed)])
    folds = [np.arange(len(kind)) * FOLDS // len(kind) for kind in kinds]
    wins = 0.0
    for fold in range(FOLDS):
        training = [kind[own != fold] for kind, own in zip(kinds, folds, strict=True)]
        within = np.mean([np.cov(kind, rowvar=False) for kind in training], axis=0)
        gap = training[0].mean(axis=0) - training[1].mean(axis=0)
        direction = np.linalg.solve(within + RIDGE * np.eye(len(gap)), gap)
        real, drawn = (
            kind[own == fold] @ direction for kind, own in zip(kinds, folds, strict=True)
        )
        wins += (0.5 + 0.5 * np.sign(real[:, None] - drawn)).mean(axis=1).sum()
    return wins / len(observed), kinds[1].mean(axis=0) - kinds[0].mean(axis=0)


def copy_share(observed: Array, simulated: Array) -> float:
    """The share of simulated events whose pattern is nearly an observed one, at any strength."""

    def patterns(events: Array) -> Array:
        flat = events.reshape(len(events), -1)
        flat = flat - flat.mean(axis=1, keepdims=True)
        return flat / np.maximum(np.linalg.norm(flat, axis=1, keepdims=True), 1e-30)

    # Between unit vectors, half the squared distance is one less their product.
    old, new = patterns(observed), patterns(simulated)
    apart = 1 - old @ old.T
    np.fill_diagonal(apart, np.inf)
    return float((1 - new @ old.T < COPY_DISTANCE**2 * apart.min(axis=1)).any(axis=1).mean())
