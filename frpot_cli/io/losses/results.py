"""losses.nc: a portfolio, its loss curves with their intervals, and its observed losses."""

import json
from dataclasses import asdict, dataclass, fields
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from frpot_cli.errors import InputError
from frpot_cli.io.dates import MEMBER_SPAN
from frpot_cli.io.outputs.artefacts import open_netcdf, plain, time_variable
from frpot_cli.io.outputs.events import SEASON, member_variable
from frpot_cli.io.outputs.study import Field
from frpot_cli.io.places.layout import Layout
from frpot_cli.stats.arrays import Array
from frpot_cli.stats.diagnostics.verdicts import Check
from frpot_cli.stats.events.seasons import members_of
from frpot_cli.stats.losses.book import Book, Portfolio
from frpot_cli.stats.losses.damage import Damage, DamageCurves, ExcessPower
from frpot_cli.stats.losses.history import History, periods_of
from frpot_cli.stats.losses.intervals import SOURCES, Estimates
from frpot_cli.stats.losses.years import CURVES, Cover, Measures

TITLE = "Losses of a portfolio"
ENDS = ("", "_lower", "_upper")
MEANINGS = {
    "loss": "loss, in the units of the portfolio's values",
    "lower": "lower limit of its 95% interval",
    "upper": "upper limit of its 95% interval",
    **{f"{s}{end}": f"{end[1:]} limit from the {s} alone" for s in SOURCES for end in ENDS[1:]},
    "years_needed": "simulated years at which the noise is a fifth of the other errors",
}
COMPARISONS = {
    f"{name}{end}": meaning + f", {end[1:]} 95% limit" * bool(end)
    for name, meaning in (("difference", "loss less the base's"), ("change", "relative difference"))
    for end in ENDS
}
# A catalogue of one kind of event has no years. Each is taken for a year, and the rows renamed.
EVENT_QUANTILES = {"event_q05": 20 / 19, "event_median": 2.0, "event_q95": 20.0}


def measures_dataset(
    found: list[Estimates],
    covers: list[Cover],
    views: list[str],
    measures: Measures,
    asked: Array | None,
    years: int,
) -> xr.Dataset:
    """The rows of the `asked` periods, and the whole curves. None are asked of single events."""
    if asked is None:
        names, periods = ["event_mean", *EVENT_QUANTILES], np.full(4, np.nan)
        rows = np.arange(4)
    else:
        names = ["aal", *(name for name in CURVES for _ in asked)]
        periods, at = np.append(np.nan, np.tile(asked, 4)), np.searchsorted(measures.periods, asked)
        rows = np.concatenate([[0], *(measures.rows(name).start + at for name in CURVES)])
    coords = {
        "view": ("view", np.array(views, dtype=object), {"long_name": "climate or scenario"}),
        "group": group_names(covers),
        "measure": ("row", np.array(names, dtype=object), {"long_name": "measure"}),
        "return_period": ("row", periods, {"long_name": "return period", "units": "year"}),
    }
    data, meanings = xr.Dataset(coords=coords), MEANINGS | (COMPARISONS if views[1:] else {})
    columns = np.stack([_columns(own, years, compare=len(views) > 1) for own in found], axis=2)
    for (name, meaning), values in zip(meanings.items(), columns, strict=True):
        data[name] = ("view", "group", "row"), values[..., rows], {"long_name": meaning}
    if asked is not None:
        data.coords["period"] = "period", measures.periods, {"long_name": "period", "units": "year"}
        for name in CURVES[:2]:
            for end, values in zip(ENDS, columns, strict=False):
                about = {"long_name": f"{name.upper()} curve{end.replace('_', ', ')}"}
                data[name + end] = (
                    ("view", "group", "period"),
                    values[..., measures.rows(name)],
                    about,
                )
    return data


def group_names(covers: list[Cover]) -> xr.Variable:
    names = np.array([cover.name for cover in covers], dtype=object)
    return xr.Variable("group", names, {"long_name": "the whole, a group or a layer"})


def _columns(found: Estimates, years: int, *, compare: bool) -> Array:
    own = [*found.interval(), *np.concatenate(found.sources()), found.years_needed(years)]
    return np.array([*own, *found.difference(), *found.change()] if compare else own)


def curve_of(data: xr.Dataset, name: str, group: int) -> Array:
    """(3, period) the base view's curve and its limits."""
    return np.array([data[name + end].values[0, group] for end in ENDS])


def history_variables(
    history: History, covers: list[Cover], curves: xr.Dataset, field: Field
) -> dict[str, Any]:
    """A layer's yearly total comes from the listed storms."""
    groups = [cover.group for cover in covers]
    storms, largest = (
        np.column_stack([cover.of_events(own[:, cover.group]) for cover in covers])
        for own in (history.storms, history.largest)
    )
    total = history.total[:, groups]
    for number in range(history.total.shape[1], len(covers)):
        paid = np.bincount(history.storm_season, storms[:, number], len(total))
        total[:, number] = np.minimum(
            np.maximum(paid, largest[:, number]), covers[number].yearly_limit
        )
    by_storm, by_season = ("storm", "group"), ("season", "group")
    share = {"long_name": "share of the value whose cells had data"}
    found: dict[str, Any] = {
        "storm_time": time_variable("storm", history.time, field.quantity.calendar, "time"),
        "storm_loss": (by_storm, storms, {"long_name": "loss in an observed storm"}),
        "storm_reported": ("storm", history.storm_reported, share),
        "season": ("season", history.seasons.astype(np.int32), SEASON),
        "season_largest": (by_season, largest, {"long_name": "largest observed loss"}),
        "season_total": (by_season, total, {"long_name": "total observed loss"}),
        "season_reported": ("season", history.reported, share),
    }
    for name, own in member_variable("storm_member", history.time, field.quantity).items():
        found[name] = ("storm", own.values, own.attrs)
    starts = MEMBER_SPAN * members_of(history.seasons)
    for name, own in member_variable("season_member", starts, field.quantity).items():
        found[name] = ("season", own.values, own.attrs)
    periods = [
        periods_of(own, curves["period"].values, curve_of(curves, "oep", number))
        for number, own in enumerate(storms.T)
    ]
    for end, values in zip(ENDS, np.stack(periods, axis=-1), strict=True):
        about = {"long_name": f"return period{end.replace('_', ', ')}", "units": "year"}
        found[f"storm_period{end}"] = by_storm, values, about
    return found


def portfolio_dataset(
    portfolio: Portfolio, damage: Damage, covers: list[Cover], layout: Layout
) -> xr.Dataset:
    """All that is needed to price another footprint. A cell is an index of the flattened grid."""
    columns = vars(portfolio) | {"cell": layout.cells[portfolio.cell].astype(np.int32)}
    if isinstance(damage, ExcessPower):
        columns |= {"base": damage.base[portfolio.cell], "unit": damage.unit[portfolio.cell]}
        about = {"power": damage.power, "factor": damage.factor}
    else:
        about = vars(damage)
    variables = {f"place_{n}": ("place", own, {"long_name": n}) for n, own in columns.items()}
    attrs = {"damage": plain(about), "covers": [*map(asdict, covers)]}
    return xr.Dataset(variables, attrs={name: json.dumps(own) for name, own in attrs.items()})


@dataclass(frozen=True)
class ObservedLoss:
    """Arrays have a value for each of `groups`: the whole, each group and each layer."""

    groups: list[str]
    loss: Array
    return_period: Array  # by the OEP curve; infinite beyond `longest`, and NaN without a curve
    lower: Array
    upper: Array
    reported: float  # the share of the value whose cells had data; the rest lost nothing
    longest: float


def observed_loss(path: Path, footprint: Array, layout: Layout) -> ObservedLoss:
    """The loss by losses.nc of a footprint (cell,) of the layout, in the data's units and sign."""
    with open_netcdf(path) as data:
        if "place_cell" not in data:
            raise InputError(f"{path} holds no portfolio. `frpot losses` writes one.")
        covers = [Cover(**own) for own in json.loads(data.attrs["covers"])]
        portfolio = Portfolio(*(data[f"place_{own.name}"].values for own in fields(Portfolio)))
        book = Book(portfolio, _damage(data))
        values = layout.to_grid(np.asarray(footprint, dtype=float)).ravel()[None, book.cells]
        gross = book.losses(values)[0]
        loss = np.array([cover.of_events(gross[cover.group]) for cover in covers])
        rarity, longest = np.full((3, len(covers)), np.nan), np.nan
        if "oep" in data:
            longest = (periods := data["period"].values)[-1]
            for number, own in enumerate(loss):
                rarity[:, number] = periods_of(own, periods, curve_of(data, "oep", number))
    names, (period, lower, upper) = [cover.name for cover in covers], rarity
    return ObservedLoss(names, loss, period, lower, upper, book.reported(values)[0], longest)


def _damage(data: xr.Dataset) -> Damage:
    about, cell = json.loads(data.attrs["damage"]), data["place_cell"].values
    if "power" not in about:
        tables = ([*map(np.array, about[name])] for name in ("intensity", "ratio"))
        return DamageCurves(about["names"], next(tables), next(tables), about["sign"])
    base, unit = np.full((2, cell.max() + 1), np.nan)
    base[cell], unit[cell] = data["place_base"].values, data["place_unit"].values
    return ExcessPower(base, unit, **about)


def check_attribute(check: Check) -> dict[str, str]:
    return {"check": json.dumps(plain(asdict(check)))}


def read_losses(path: Path) -> tuple[xr.Dataset, Check | None]:
    """All but the places, and the check against the observed seasons."""
    with open_netcdf(path) as data:
        check = Check(**json.loads(data.attrs["check"])) if "check" in data.attrs else None
        return data.drop_dims("place").load(), check
