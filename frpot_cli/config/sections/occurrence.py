"""The `occurrence` section."""

from typing import Annotated, Self

from pydantic import BeforeValidator, Field, model_validator

from frpot_cli.config.base import InputPath, Section
from frpot_cli.config.places import OrBare, bare_path
from frpot_cli.config.sections.input import InputSettings

RESERVED = ("year", "cycle", "intercept")

Name = Annotated[str, Field(pattern=r"^[A-Za-z][A-Za-z0-9_]{0,39}$")]


class IndexFile(Section):
    file: InputPath = Field(description="A text or CSV file of dates and values.")
    column: str | int | None = Field(
        None,
        description="The column of values, by name or by number from 1. Default: the only one "
        "besides the date.",
    )
    missing_value: float | None = Field(
        None, description="A number that marks a missing value, besides blanks and the like of -99."
    )


class EofField(InputSettings):
    modes: list[Annotated[int, Field(ge=1, le=20)]] = Field(
        [1], min_length=1, description="Which EOFs give an index, each named as `msl_1`."
    )

    @model_validator(mode="after")
    def _one_variable(self) -> Self:
        if len(self.variables) > 1:
            raise ValueError("an EOF field has one variable; give the other an entry of its own")
        return self

    def index_names(self, name: str) -> dict[int, str]:
        return {mode: f"{name}_{mode}" for mode in self.modes}


class OccurrenceSettings(Section):
    trend: bool = Field(True, description="Regress on the year in which the season starts.")
    harmonics: int = Field(
        1, ge=0, le=6, description="Pairs of annual waves that describe the seasonal cycle."
    )
    indices: dict[
        Name,
        Annotated[IndexFile, BeforeValidator(bare_path), OrBare("string")],
    ] = Field({}, description="Daily or monthly indices by name, as `{nao: nao.csv}`.")
    eofs: dict[Name, EofField] = Field(
        {},
        description="Gridded fields by name, each with the keys of `input`, whose daily anomalies "
        "give EOF indices.",
    )

    @model_validator(mode="after")
    def _distinct_names(self) -> Self:
        names = [*RESERVED, *self.indices]
        for name, field in self.eofs.items():
            names += field.index_names(name).values()
        for name in names:
            if names.count(name) > 1:
                raise ValueError(f"another term is already named {name!r}; rename the index")
        return self
