"""The `input.table` section."""

import re
from typing import Annotated, Any, Literal
from zoneinfo import available_timezones

from pydantic import BeforeValidator, Field, field_validator

from frpot_cli.config.base import Section
from frpot_cli.config.sections.selection import Duration
from frpot_cli.config.spelling import parse_duration
from frpot_cli.errors import InputError

Codes = Annotated[
    list[float | str],
    BeforeValidator(
        lambda value: value if isinstance(value, list) else [value],
        json_schema_input_type=float | str | list[float | str],
    ),
]


class UnsettledError(InputError):
    """A table can be read in two ways. `likely` holds the `input` keys for the likelier one."""

    def __init__(self, message: str, likely: dict[str, Any] | None = None) -> None:
        super().__init__(message)
        self.likely = likely or {}


def fixed_offset(text: str) -> int | None:
    """Seconds ahead of UTC in +01:00, UTC-7 or 5.5."""
    match = re.fullmatch(r"(?:UTC|GMT)? ?([-+]?)([01]?\d(?:\.\d+)?)(?::?([0-5]\d))?", text)
    if not match or float(match[2]) > 14:
        return None
    return int(f"{match[1]}1") * round(3600 * float(match[2]) + 60 * int(match[3] or 0))


class TableSettings(Section):
    """What a text table may leave unclear."""

    station: str | None = Field(None, description="The column that names the station.")
    time: str | None = Field(None, description="The column of dates, if there are several.")
    sheet: str | None = Field(None, description="The sheet of a workbook.")
    day_first: bool | None = Field(None, description="Whether 01/02/1990 is 1 February.")
    decimal: Literal[".", ","] | None = Field(None, description="The decimal mark.")
    missing: Codes | None = Field(
        None,
        description="Codes for missing values. Default: any that is repeated far from the rest.",
    )
    zero: Codes | None = Field(None, description="Codes for a dry or calm step, such as -1.")
    scale: float | None = Field(
        None, gt=0, description="Multiplies the values, in place of a producer's own factor."
    )
    reject: dict[str, Codes] = Field(
        {},
        description="Flags that mark a bad value, by their column, as `{quality: [3, 4]}`. "
        "`[]` keeps what a producer's flags in it reject.",
    )
    gaps: Literal["zero", "missing"] | None = Field(
        None,
        description="What a step without a value means. Default: zero if only wet steps or strong "
        "gusts are listed.",
    )
    tips: Duration | None = Field(
        None, description="The rows are a bucket's tips, to be added up over steps of this length."
    )
    zone: str | None = Field(
        None,
        description="The zone of the times of day: a place with daylight saving, as "
        "`Europe/Zurich`, or an offset, as `UTC+1`. Default: as the table says, or else UTC.",
    )
    stamped: Literal["start", "end"] | None = Field(
        None, description="Which end of its interval a time marks."
    )

    @property
    def finds_codes(self) -> bool:
        """Unless `missing` is empty or has numbers. Words alone say nothing of -999."""
        return self.missing is None or {*map(type, self.missing)} == {str}

    @property
    def tips_step(self) -> int:
        return parse_duration(self.tips) if self.tips else 0

    @field_validator("zone", mode="before")
    @classmethod
    def _known_zone(cls, zone: Any) -> str | None:
        if zone is None or fixed_offset(str(zone)) is not None or zone in available_timezones():
            return None if zone is None else str(zone)
        raise ValueError("write a place, as Europe/Zurich, or an offset, as UTC+1")

    @field_validator("tips")
    @classmethod
    def _some_time(cls, tips: str | None) -> str | None:
        if tips is not None and not 0 < parse_duration(tips) <= 86400:
            raise ValueError("give a step of up to a day, as 10min or 1h")
        return tips
