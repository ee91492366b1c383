"""What each check is called, what it asks, and what to try when it fails."""

from typing import NamedTuple

from frpot_cli.stats.diagnostics.verdicts import Check


class Wording(NamedTuple):
    title: str
    section: str
    question: str
    advice: str


WORDING = {
    "record_levels": Wording(
        "Levels against the record",
        "levels",
        "Did each cell pass its return levels as often as it should?",
        "The map of the record against the levels shows where. Look for breaks in the record, and "
        "try margins.method: record.",
    ),
    "record_losses": Wording(
        "Losses against the record",
        "losses",
        "Were yearly losses as large as the catalogue's, in large and small areas?",
        "Mend the levels first. If they pass, events are too wide or too narrow: try another "
        "dependence.model.",
    ),
    "durations": Wording(
        "Depths by duration",
        "levels",
        "Do the storms have the record's levels at every duration, for cells and areas?",
        "Widen decluster.window, or add the duration to levels.durations. If only areas are off, "
        "storms are too wide or too narrow: take their depths from area_levels.csv.",
    ),
    "portfolio_losses": Wording(
        "The portfolio against the record",
        "portfolio",
        "Could the portfolio's observed years have come from its simulated ones?",
        "Mend the levels first. If the observed losses are higher, weather outside the events does "
        "damage: use risk.functional: anywhere, or a lower exceed.threshold.",
    ),
    "damage_held": Wording(
        "Damage in the events",
        "storms",
        "Do the observed events hold the record's damage, and none of it twice?",
        "Leave the threshold and decluster.rule at their defaults; for totals, shorten the window.",
    ),
    "rare_parents": Wording(
        "Parents of rare storms",
        "storms",
        "Do the rarest storms come from many observed ones?",
        "Lower dependence.fixed.likeness, raise dependence.fixed.move, or add years of data.",
    ),
    "rare_extent": Wording(
        "Extent of rare storms",
        "storms",
        "Are the severest storms as wide as the record's?",
        "Leave dependence.fixed.range and fading to be estimated.",
    ),
    "convergence": Wording(
        "Convergence",
        "model",
        "Did the fit converge, inside its bounds?",
        "Hold poorly determined parameters in dependence.fixed, or choose more events.",
    ),
    "selection": Wording(
        "Selection",
        "record",
        "Is every simulated event an event?",
        "The catalogue is damaged, or is not of this study. Simulate it again.",
    ),
    "risk": Wording(
        "Risk",
        "margins",
        "Are events as severe as observed?",
        "Check the threshold against the stability plot, and any given margins.",
    ),
    "quantile_coverage": Wording(
        "Quantile coverage",
        "margins",
        "Does each cell have the right distribution?",
        "The maps of quantiles by cell show where.",
    ),
    "local_tails": Wording(
        "Local tails",
        "margins",
        "Do the cells' tails have the right shape?",
        "See the QQ plots and the map of local ξ. Mask cells that behave differently.",
    ),
    "largest_value": Wording(
        "Largest local value",
        "storms",
        "Is an event's worst cell as bad as observed?",
        "If the extremogram passes, look for a few unusual cells, such as mountains.",
    ),
    "dry_share": Wording(
        "Dry share",
        "storms",
        "Are as many values dry or calm as observed?",
        "If values cannot be negative, set input.lower_bound: 0.",
    ),
    "extremogram": Wording(
        "Extremogram",
        "dependence",
        "Are places high together as often as observed?",
        "Free any fixed parameter, or try another semi-variogram. If the empirical model mixes up "
        "two kinds of storm, raise dependence.fixed.likeness, say to 0.95.",
    ),
    "dependence_by_intensity": Wording(
        "Dependence against intensity",
        "storms",
        "Do higher levels stay as connected as observed?",
        "A Pareto process keeps its dependence at all levels. Try a higher threshold, and treat "
        "the extent of the rarest events with care.",
    ),
    "footprint_area": Wording(
        "Footprint area",
        "storms",
        "Do events cover as much ground as observed?",
        "Mend the margins and the extremogram first, as the area follows from both.",
    ),
    "realism": Wording(
        "Realism",
        "storms",
        "Do events look like observed ones, without being copies?",
        "Leave the moves and the noise of the empirical model to be chosen from the data.",
    ),
    "risk_by_lag": Wording(
        "Risk by lag",
        "storms",
        "Do events rise and fall as fast as observed?",
        "Free tau_t and the velocities, or shorten decluster.window.",
    ),
    "counts": Wording(
        "Yearly counts",
        "record",
        "Does the number of events vary between seasons as observed?",
        "Remove simulate.counts: poisson. If successive seasons are alike, look for a trend or a "
        "break in the record, and add a `climate` section.",
    ),
    "conditional_forecast": Wording(
        "Conditional forecast",
        "skill",
        "Does part of an event help to predict the rest?",
        "The dependence is probably too strong. Do not rely on conditional ensembles.",
    ),
    "cross_validation": Wording(
        "Cross-validation",
        "skill",
        "Does the model beat history on unseen seasons?",
        "Past events predict new ones better than this model does. Try another method.",
    ),
}


def headline(checks: list[Check]) -> str:
    verdicts = [check.verdict for check in checks if check.verdict != "not-applicable"]
    failed, warned, total = verdicts.count("fail"), verdicts.count("warn"), len(verdicts)
    if failed:
        more = f", and {warned} more gave a warning" if warned else ""
        return f"{failed} of {total} checks failed{more}."
    if warned:
        return f"No check failed; {warned} of {total} gave a warning."
    return f"All {total} checks passed."
