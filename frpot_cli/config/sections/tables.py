"""The `input.table` section."""

from typing import Annotated, Literal

from pydantic import BeforeValidator, Field

from frpot_cli.config.base import Section

Codes = Annotated[
    list[float | str],
    BeforeValidator(
        lambda value: value if isinstance(value, list) else [value],
        json_schema_input_type=float | str | list[float | str],
    ),
]


class TableSettings(Section):
    """What a text table may leave unclear."""

    station: str | None = Field(None, description="The column that names the station.")
    day_first: bool | None = Field(None, description="Whether 01/02/1990 is 1 February.")
    decimal: Literal[".", ","] | None = Field(None, description="The decimal mark.")
    missing: Codes | None = Field(
        None,
        description="Codes for missing values. Default: those like -999, if far from the rest.",
    )
    scale: float | None = Field(
        None, gt=0, description="Multiplies the values, in place of a producer's own factor."
    )
