"""The record's own answers: what the report shows of the tails, with or without a catalogue."""

from dataclasses import dataclass
from typing import Any

import xarray as xr

from frpot_cli.io.outputs.record import FittedRecord
from frpot_cli.stats.diagnostics.unseen import Scores


@dataclass(frozen=True)
class NamedPlace:
    name: str
    levels: xr.Dataset  # those of levels.nc, at this place
    cell: int | None = None  # of the record, if it has one there


@dataclass(frozen=True)
class Answers:
    fitted: FittedRecord
    tails: dict[str, Any]  # tails.yaml
    levels: xr.Dataset
    places: list[NamedPlace]
    chosen: bool  # the user named the places
    years: Scores | None
    stations: Scores | None
    rest: str = ""  # where the places are that the page has no room for

    def document(self) -> dict[str, Any]:
        scores = {"unseen_years": self.years, "unseen_stations": self.stations}
        return {name: vars(own) for name, own in scores.items() if own}

    @property
    def limits(self) -> list[str]:
        """What not to use the levels for."""
        field, years = self.fitted.field, self.tails["record"]["years"]
        months = field.quantity.months
        place = "cell" if field.layout.geometry.grid_index is not None else "station"
        limits = [
            f"Periods far beyond the record's {years:.0f} years, without their intervals. Even "
            "those assume that rarer storms are of the kinds that were seen.",
            f"Several places at once. Each level is that of one {place}, and they are not all "
            "passed in the same storm.",
        ]
        if place == "cell":
            limits.append(
                "A point within a cell, whose extremes can be much larger than the cell's."
            )
        if len(months) < 12 and not self.fitted.record.design.yearly_maxima:
            limits.append(
                f"The whole year. Only the months {', '.join(map(str, months))} were read."
            )
        if (effect := field.transform.effect) is None:
            limits.append("Another climate. The record is taken as unchanging.")
        elif effect.extrapolates(climate := self.levels.attrs["climate"]):
            limits.append(f"A firm forecast. {effect.extrapolation('The climate', climate)}")
        return limits
