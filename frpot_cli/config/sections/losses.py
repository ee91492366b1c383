"""The `losses` section."""

from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from frpot_cli.config.base import InputPath, Section
from frpot_cli.config.sections.levels import Periods
from frpot_cli.config.sections.simulate import MAX_YEARS

WHOLE, BASE = "all", "base"


def _as_text(value: Any) -> Any:
    """YAML reads a name such as 2050 as a number."""
    return str(value) if type(value) in (int, float) else value


Name = Annotated[str, BeforeValidator(_as_text), Field(min_length=1)]


class ExcessSettings(Section):
    quantile: float | None = Field(
        None,
        gt=0,
        lt=1,
        description="Damage starts at this quantile of all of a cell's steps, as 0.98, or 0.02 in "
        "a lower tail. For an accumulation, of its totals over the window.",
    )
    return_period: float | None = Field(
        None, gt=1, le=1e4, description="Or at each cell's level of this many years."
    )
    level: float | None = Field(None, description="Or at this intensity, in every cell.")
    excess: Literal["relative", "absolute"] = Field(
        "relative", description="The excess as a share of where it starts, or in the data's units."
    )
    power: float = Field(3, gt=0, le=20, description="The power of the excess.")
    factor: float = Field(
        1, gt=0, description="Turns that into a damage ratio, which is held at 1 at most."
    )

    @model_validator(mode="after")
    def _one_start(self) -> Self:
        if [self.quantile, self.return_period, self.level].count(None) != 2:
            raise ValueError("give one of `quantile`, `return_period` and `level`")
        return self


class LayerSettings(Section):
    attachment: float = Field(ge=0, description="The layer pays an event's loss above this.")
    limit: float | None = Field(None, gt=0, description="And at most this much for one event.")
    reinstatements: int | None = Field(
        None,
        ge=0,
        description="In a year it pays at most the limit, and as many limits again. If unset, "
        "there is no end to them.",
    )
    group: Name = Field(WHOLE, description="The group whose loss it covers.")

    @model_validator(mode="after")
    def _limit_to_reinstate(self) -> Self:
        if self.reinstatements is not None and self.limit is None:
            raise ValueError("`reinstatements` needs a `limit`")
        return self


class ViewSettings(Section):
    climate: float | None = Field(None, description="As simulate.climate, which is the default.")
    scenario: dict[str, float] | None = Field(
        None, description="As simulate.scenario, which is the default."
    )


class LossesSettings(Section):
    exposure: InputPath = Field(
        description="A CSV or workbook with lon and lat (or x and y, or id) and value, and perhaps "
        "group, curve, deductible and limit. Or an OED location file.",
    )
    vulnerability: InputPath | ExcessSettings = Field(
        description="A table with intensity and damage_ratio, and perhaps curve. Or a power of the "
        "excess, as `{quantile: 0.98, power: 3}`.",
    )
    group_by: Name | None = Field(
        None, description="The column that names the groups. Default: group or LocGroup, if there."
    )
    periods: Periods | None = Field(
        None,
        description="Return periods T in years. A year's loss is passed with chance 1/T. If unset, "
        "those of 2, 5, 10, 20, ... 1,000 that five simulated years reach.",
    )
    tail_period: float | None = Field(
        None,
        gt=1,
        description="Each place gets its share of the AEP's TVaR at this period. Default: 200 "
        "years, or less if the years are few.",
    )
    layers: dict[Name, LayerSettings] = Field({}, description="Excess-of-loss layers, by name.")
    views: dict[Name, ViewSettings] = Field(
        {}, description="Other climates and scenarios to compare with, by name."
    )
    years: int | None = Field(
        None,
        ge=10,
        le=MAX_YEARS,
        description="Draw this many years and store no footprint, even if there is a catalogue.",
    )
    replicates: int = Field(
        400,
        ge=40,
        le=10_000,
        description="Of the tails, for the intervals. The storms get a quarter as many.",
    )
    smaller_set: int | None = Field(
        None, ge=10, description="Choose this many of the catalogue's events for the exports."
    )
    variable: str | None = Field(None, description="Which of two variables does the damage.")
    max_distance: float | None = Field(
        None,
        gt=0,
        description="How far, in km, a place may lie from a cell with data. Default: one and a "
        "half cell diagonals or distances between sites.",
    )

    @model_validator(mode="after")
    def _meaningful(self) -> Self:
        if BASE in self.views:
            raise ValueError(f"`{BASE}` is always given, so choose another name for a view")
        if self.smaller_set and self.years:
            raise ValueError("`smaller_set` is chosen from the catalogue, so remove `years`")
        return self
