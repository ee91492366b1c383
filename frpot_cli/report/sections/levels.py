"""The sections on the record's own levels: the answers, their test, and the data behind them."""

from collections.abc import Iterator

import numpy as np
import xarray as xr

from frpot_cli.io.outputs.levels import sliding_sentence
from frpot_cli.report import style
from frpot_cli.report.answers import Answers, NamedPlace
from frpot_cli.report.figures.levels import coverage_figure, duration_name, level_curves
from frpot_cli.report.figures.maps import canvases
from frpot_cli.report.parts import PageTable, Part, Picture
from frpot_cli.stats.arrays import Array
from frpot_cli.stats.diagnostics.record.maxima import SeasonMaxima
from frpot_cli.stats.diagnostics.unseen import PERIODS, Scores
from frpot_cli.stats.events.seasons import years_of
from frpot_cli.stats.record.summary import Key

MAPPED_PERIOD, TABLED_PERIODS = 100, (2, 10, 50, 100, 200, 1000)
CURVES, COLUMNS = 9, 6


def answer_parts(answers: Answers) -> Iterator[Part]:
    field, data = answers.fitted.field, answers.levels
    quantity, periods = field.quantity, data["return_period"].values
    extreme = "maximum" if quantity.sign > 0 else "minimum"
    caption = (
        f"A year's {extreme} passes the T-year level with chance 1 / T. In brackets: 95% limits."
    )
    if not answers.chosen and field.layout.dims:
        caption += " These places are examples: name your own in validate.places or levels.at."
    yield levels_table(answers, f"Levels of {quantity.name}", caption)
    yield from level_pictures(answers, "Level against period")
    period = periods[np.abs(np.log(periods / MAPPED_PERIOD)).argmin()]
    mapped = _whole_year(data, answers).sel(return_period=period)
    mapped = mapped.isel(duration=np.unique([0, mapped.sizes["duration"] - 1]))
    for canvas in canvases(field) if len(field.layout.cells) > 1 else ():
        for hours in mapped["duration"].values:
            own = mapped.sel(duration=hours)
            maps = np.array(
                [[field.layout.read(own[n]) for n in ("lower", "return_level", "upper")]]
            )
            of = f" of {duration_name(hours)}" * ("duration" in data.dims)
            yield Picture.of(
                canvas.shared_scale(maps, [["lower limit", "level", "upper limit"]]),
                f"The {period:,g}-year level{of}{canvas.suffix}",
                "From the tails of the whole record. No seed and no catalogue moves it.",
            )


def levels_table(answers: Answers, title: str, caption: str) -> PageTable:
    data, sentences = answers.levels, [caption]
    if "duration_hours" in data.attrs:
        sentences.append(f"Levels are totals of {duration_name(data.attrs['duration_hours'])}.")
    if "climate" in data.attrs:
        sentences.append(f"The climate covariate is {data.attrs['climate']:.3g}.")
    caption = " ".join([*sentences, sliding_sentence(data), answers.rest]).strip()
    rows = [row for place in answers.places for row in _level_rows(place, _tabled_periods(data))]
    return PageTable(f"{title}, in {answers.fitted.field.quantity.units}", rows, caption)


def level_pictures(answers: Answers, title: str) -> Iterator[Picture]:
    """The places' curves, unless there is one period alone."""
    if answers.levels.sizes["return_period"] < 2:
        return
    quantity = answers.fitted.field.quantity
    curves = [
        (place.name, _whole_year(place.levels, answers), _yearly_maxima(place, answers))
        for place in answers.places[:CURVES]
    ]
    caption = (
        f"{'Over all seasons, with' if 'season' in answers.levels.dims else 'With'} 95% bands."
    )
    if any(len(maxima) for *_, maxima in curves):
        caption += " Dots are the yearly extremes of the record."
    label = style.with_units(quantity.name, quantity.units)
    yield Picture.of(level_curves(curves, label, quantity.sign), title, caption)


def _tabled_periods(levels: xr.Dataset) -> Array:
    periods = levels["return_period"].values
    usual = periods[np.isin(periods, TABLED_PERIODS)]
    return usual if len(periods) > COLUMNS and len(usual) else periods


def _whole_year(levels: xr.Dataset, answers: Answers) -> xr.Dataset:
    """The whole year's, always by duration."""
    levels = levels[["return_level", "lower", "upper"]].isel(season=0, missing_dims="ignore")
    hours = answers.fitted.record.design.duration * answers.fitted.field.quantity.step_hours
    return levels if "duration" in levels.dims else levels.expand_dims(duration=[hours])


def _level_rows(place: NamedPlace, periods: Array) -> Iterator[dict[str, str]]:
    table = place.levels[["return_level", "lower", "upper"]].sel(return_period=periods)
    dims = [dim for dim in ("season", "duration") if dim in table.dims]
    values = table.to_array().transpose(*dims, "return_period", "variable").values
    for index in np.ndindex(values.shape[:-2]):
        row = {"place": place.name * (not any(index))}
        for dim, at in zip(dims, index, strict=True):
            label = table[dim].values[at]
            row[dim] = duration_name(label) if dim == "duration" else str(label)
        # Decimals follow the width of the intervals, so that temperatures in kelvin keep theirs.
        width = np.nanmin(values[index][:, 2] - values[index][:, 1])
        digits = int(np.clip(np.ceil(-np.log10(width / 5)), 0, 8)) if width > 0 else 1
        yield row | {
            f"{period:,g} years": "{1:z.{0}f} ({2:z.{0}f}\u00a0to\u00a0{3:z.{0}f})".format(
                digits, *own
            )
            for period, own in zip(periods, values[index], strict=True)
        }


def _yearly_maxima(place: NamedPlace, answers: Answers) -> list[Array]:
    if place.cell is None:
        return []
    field, found = answers.fitted.field, []
    transform, climate = (
        field.transform.take(np.array([place.cell])),
        answers.levels.attrs.get("climate"),
    )
    for hours in _whole_year(place.levels, answers)["duration"].values:
        summary = answers.fitted.record.summaries[Key(round(hours / field.quantity.step_hours))]
        own = SeasonMaxima.of_whole_seasons(summary.maxima, summary.shares).values[:, place.cell]
        found.append(transform.to_data(own[~np.isnan(own), None], climate)[:, 0])
    return found


def unseen_parts(answers: Answers) -> Iterator[Part]:
    reading = (
        "The score is the quantile score of the 5- to 100-year levels over that of the last "
        "method, so lower is better. Most of a score is chance, so even 2% is a real gain. The "
        "other columns give how often the hidden extremes passed the levels, over how often they "
        "should. At long periods that is above 1 for any fit to few years."
    )
    if years := answers.years:
        how = (
            f"Each method was fitted to alternate years at {years.cells:,} places, and scored on "
            f"{years.maxima:,} other yearly extremes, both ways round. "
        )
        yield PageTable("On unseen years", _score_rows(years), _verdict(years) + how + reading)
    if stations := answers.stations:
        how = "Each fifth of the stations was hidden in turn, and treated as ungauged. "
        yield PageTable(
            "At unseen stations",
            _score_rows(stations),
            _verdict(stations) + how + reading * (not years),
        )


def _verdict(scores: Scores) -> str:
    (_, ours), *rivals = scores.ratio.items()
    name, best = min(rivals, key=lambda rival: rival[1])
    if abs(ours / best - 1) < 0.01:
        return f"frpot did as well as {name}. "
    return (
        f"frpot did {abs(ours / best - 1):.0%} {'better' if ours < best else 'worse'} than {name}. "
    )


def _score_rows(scores: Scores) -> list[dict[str, str]]:
    return [
        {"method": name, "score": f"{ratio:.3f}"}
        | {f"{p:g} years": f"{n:.2f}" for p, n in zip(PERIODS, scores.passes[name], strict=True)}
        for name, ratio in scores.ratio.items()
    ]


def data_parts(answers: Answers) -> Iterator[Part]:
    summary, on_grid = (
        answers.fitted.record.summary,
        answers.fitted.field.layout.geometry.grid_index,
    )
    if summary.shares.min() < 0.95:
        what = "stations" if on_grid is None else "cells"
        yield Picture.of(
            coverage_figure(summary.shares, years_of(summary.seasons), what),
            "Who observed when",
            "The share of each season that was observed, with stormy months counting for more. "
            "Every rate is over this time.",
        )
    rows = [{"note": note.removeprefix("warning: ")} for note in answers.tails["input_notes"]]
    rows += [
        {"note": "{value:g} on {time} at {cell} is left out of the tails as wild".format(**each)}
        for each in answers.tails["record"]["wild"][:20]
    ]
    if rows:
        yield PageTable("How the files were read, and what was removed", rows)
