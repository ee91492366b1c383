"""The checks of simulated against observed events. Each is one function in `CHECKS`."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from frpot_cli.stats.arrays import Array
from frpot_cli.stats.diagnostics import extremogram
from frpot_cli.stats.diagnostics.statistics import (
    COVER_LEVELS,
    DISTRIBUTION,
    SampleStatistics,
)
from frpot_cli.stats.diagnostics.summaries import EventSummaries
from frpot_cli.stats.diagnostics.verdicts import (
    WARN_LEVEL,
    Check,
    Comparison,
    grade,
    not_applicable,
)

# Differences up to these sizes never fail, however many events show them.
LEAST_COVER = 0.9
SPREAD_TOLERANCE = 0.5  # standard deviations between observed events
EXTREMOGRAM_TOLERANCE = 0.1
TAIL_INDEX_TOLERANCE = 0.1
DRY_TOLERANCE = 0.02

COVER_SLACK = 0.01  # of the sampling noise, so that rounding cannot move a value out of its band
FEW_EVENTS = 20
HIGH_LEVEL = 0.9
INTENSITY_CURVES = ("the extremogram of near cells", "the share of the domain that is high at once")
ONE_CELL = "The domain has one cell."


def check_selection(statistics: SampleStatistics) -> Check:
    total, bad = len(statistics.simulated), int((~statistics.simulated.valid).sum())
    finding = (
        f"{bad:,} of {total:,} simulated events have missing values, or do not pass the test "
        "that chose the observed ones."
        if bad
        else f"All {total:,} simulated events pass the test that chose the observed ones."
    )
    return Check("selection", "fail" if bad else "pass", finding, None, {"invalid_events": bad})


def check_risk(statistics: SampleStatistics) -> Check:
    sign = statistics.summariser.selection.risk_sign
    return _check_summary(
        "risk", statistics, lambda summaries: sign * statistics.peak_risk(summaries)[:, None]
    )


def check_largest_value(statistics: SampleStatistics) -> Check:
    sign = statistics.summariser.selection.sign
    check = _check_summary("largest_value", statistics, lambda summaries: sign * summaries.largest)
    simulated, observed = (
        np.quantile(summaries.largest[:, 0], 0.9)
        for summaries in (statistics.simulated, statistics.observed)
    )
    check.measures["peak_q90_ratio"] = simulated / observed if observed > 0 else None
    return check


def check_footprint_area(statistics: SampleStatistics) -> Check:
    if _one_cell(statistics):
        return not_applicable("footprint_area", ONE_CELL)
    if len(statistics.observed) < FEW_EVENTS:
        return not_applicable("footprint_area", "There are too few events to set a local level.")
    return _check_summary(
        "footprint_area", statistics, lambda summaries: 100 * summaries.area, unit="%"
    )


def _check_summary(
    name: str,
    statistics: SampleStatistics,
    summary: Callable[[EventSummaries], Array],
    *,
    unit: str = "",
) -> Check:
    """Judge the distribution over events of a summary (event, variable)."""
    compared = statistics.distribution(summary)
    spread = summary(statistics.observed).std(axis=0)[:, None]
    variable, level = compared.most_unusual()
    worst = compared[variable, level]
    label = DISTRIBUTION[level] + _of_variable(variable, len(spread))
    finding = f"Over events, the {label} is {_against(worst, unit)}."
    large = bool(compared.beyond(SPREAD_TOLERANCE * spread).any())
    return _judged(name, compared, large, finding, statistics=DISTRIBUTION)


def check_risk_by_lag(statistics: SampleStatistics) -> Check:
    lags = statistics.summariser.selection.lags
    if len(lags) == 1:
        return not_applicable("risk_by_lag", "The window is one step.")
    others = np.flatnonzero(lags != 0)

    # The fall from the peak, unlike the risk itself, hardly depends on the events' severity.
    def fall(summaries: EventSummaries) -> Array:
        return statistics.peak_risk(summaries)[:, None] - summaries.risk[:, others]

    compared = statistics.means(fall)
    (worst,) = compared.most_unusual()
    finding = (
        f"The mean fall in risk from the peak to {lags[others[worst]]:+g} h is "
        f"{_against(compared[worst])}."
    )
    spread = fall(statistics.observed).std(axis=0)
    large = bool(compared.beyond(SPREAD_TOLERANCE * spread).any())
    return _judged("risk_by_lag", compared, large, finding, lags=lags[others])


def check_quantile_coverage(statistics: SampleStatistics) -> Check:
    """Coverage is reported, but the test is on squared errors, which see a few very bad cells."""
    quantiles, scale = statistics.points.quantiles, statistics.quantile_scale
    slack = COVER_SLACK * scale
    inside = (quantiles.observed >= quantiles.low - slack) & (
        quantiles.observed <= quantiles.high + slack
    )
    cover = inside.mean(axis=(1, 2))

    def misfit(values: Array) -> Array:
        return np.sqrt(np.square((values - quantiles.simulated) / scale).mean(axis=(-2, -1)))

    compared = Comparison(misfit(quantiles.observed), misfit(quantiles.samples))
    p_value = compared.p_value(upper_only=True)
    finding = (
        "The observed 0.1, 0.5 and 0.9 quantiles lie in the simulated 95% band at "
        "{:.0%}, {:.0%} and {:.0%} of points.".format(*cover)
    )
    measures = {f"cover_q{100 * q:.0f}": x for q, x in zip(COVER_LEVELS, cover, strict=True)}
    verdict = grade(p_value, large=bool(cover.min() < LEAST_COVER))
    return Check("quantile_coverage", verdict, finding, p_value, measures)


def check_local_tails(statistics: SampleStatistics) -> Check:
    compared = statistics.points.tail_index
    if not compared.observed.any():
        return not_applicable("local_tails", "There are too few distinct high values at each cell.")
    (worst,) = compared.most_unusual()
    label = _of_variable(worst, len(compared.observed))
    finding = f"The cells' mean tail index{label} is {_against(compared[worst], form='.2f')}."
    large = bool(compared.beyond(TAIL_INDEX_TOLERANCE).any())
    return _judged("local_tails", compared, large, finding)


def check_extremogram(statistics: SampleStatistics) -> Check:
    groups = statistics.pairs.groups
    if not groups:
        return not_applicable("extremogram", "The domain has one cell and the window one step.")
    compared = statistics.points.extremogram
    observed, simulated = (
        extremogram.conditional_share(flat := above.reshape(len(above), -1), flat)
        for above in statistics.exceedances
    )
    error = (simulated - observed)[~np.eye(len(observed), dtype=bool)]
    large = compared.beyond(EXTREMOGRAM_TOLERANCE)
    worst = _worst(compared, large)
    finding = (
        f"Simulated minus observed is {error.mean():+z.2f} on average. The clearest gap is "
        f"{groups[worst].describe()}: {_against(compared[worst], form='.2f')}."
    )
    return _judged(
        "extremogram",
        compared,
        bool(large.any()),
        finding,
        extremogram_bias=error.mean(),
        extremogram_rmse=np.sqrt(np.square(error).mean()),
        groups=[group.describe() for group in groups],
    )


def check_dependence_by_intensity(statistics: SampleStatistics) -> Check:
    if statistics.near_pairs is None:
        return not_applicable("dependence_by_intensity", ONE_CELL)
    levels = statistics.intensity_levels
    curves = statistics.points.by_intensity
    # The change from the lowest level, as the extremogram check judges dependence at one level.
    ends = np.flatnonzero(levels >= HIGH_LEVEL)
    compared = Comparison(
        (curves.observed[:, ends] - curves.observed[:, :1]).ravel(),
        (curves.samples[..., ends] - curves.samples[..., :1]).reshape(len(curves.samples), -1),
    )
    labels = [
        f"from the {levels[0]} to the {level} quantile, the change in {curve}"
        for curve in INTENSITY_CURVES
        for level in levels[ends]
    ]
    large = compared.beyond(EXTREMOGRAM_TOLERANCE)
    worst = _worst(compared, large)
    return _judged(
        "dependence_by_intensity",
        compared,
        bool(large.any()),
        f"{labels[worst].capitalize()} is {_against(compared[worst], form='+.2f')}.",
        statistics=labels,
        levels=levels,
        chi=curves[0].summary(),
        area=curves[1].summary(),
    )


def check_dry_share(statistics: SampleStatistics) -> Check:
    if np.isinf(statistics.summariser.floor).all():
        return not_applicable("dry_share", "There is no lower bound, and the data take both signs.")
    compared = statistics.means(lambda summaries: 100 * summaries.dry)
    gap = statistics.simulated.dry.mean(axis=0) - statistics.observed.dry.mean(axis=0)
    worst = int(np.abs(gap).argmax())
    bounded = statistics.summariser.selection.lower_bound is not None
    finding = (
        f"The share of values{_of_variable(worst, len(gap))} at or below "
        f"{'the lower bound' if bounded else 'zero'} is "
        f"{_against(compared[worst], '%', form='.1f')}."
    )
    large = bool(abs(gap[worst]) > DRY_TOLERANCE)
    check = _judged("dry_share", compared, large, finding, zero_share_gap=gap[worst])
    # With no dry value on one side, the least number on the other would seem unusual.
    return replace(check, verdict="pass") if np.abs(gap).max() < DRY_TOLERANCE / 50 else check


CHECKS = (
    check_selection,
    check_risk,
    check_quantile_coverage,
    check_local_tails,
    check_largest_value,
    check_dry_share,
    check_extremogram,
    check_dependence_by_intensity,
    check_footprint_area,
    check_risk_by_lag,
)


def run_checks(statistics: SampleStatistics) -> list[Check]:
    return [check(statistics) for check in CHECKS]


def _judged(name: str, compared: Comparison, large: bool, finding: str, **more: object) -> Check:
    p_value = compared.p_value()
    if p_value < WARN_LEVEL and not large:
        finding += " The difference is small."
    return Check(name, grade(p_value, large=large), finding, p_value, more | compared.summary())


def _worst(compared: Comparison, large: Array) -> int:
    return int(abs(compared.error * large).argmax()) if large.any() else compared.most_unusual()[0]


def _against(compared: Comparison, unit: str = "", *, form: str = "") -> str:
    # Enough decimals to tell the ends of the band apart, whatever the units.
    width = float(compared.high - compared.low) or abs(float(compared.observed)) or 1.0
    form = form or f",.{max(0, 1 - int(np.floor(np.log10(width))))}f"
    observed, simulated, low, high = (f"{x:{form}}{unit}" for x in compared.summary().values())
    return f"{observed} observed and {simulated} simulated (95% band {low} to {high})"


def _of_variable(index: int, variables: int) -> str:
    return f" of the {('first', 'second')[index]} variable" if variables > 1 else ""


def _one_cell(statistics: SampleStatistics) -> bool:
    return len(statistics.summariser.cells) == len(statistics.summariser.variables)
