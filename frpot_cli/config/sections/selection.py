"""The `decluster` and `exceed` sections."""

from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from frpot_cli.config.base import Section
from frpot_cli.config.spelling import parse_duration, spell_duration


def tidy_duration(value: Any) -> str:
    return spell_duration(parse_duration(str(value)))


Duration = Annotated[str, BeforeValidator(tidy_duration, json_schema_input_type=str | Literal[0])]


class DeclusterSettings(Section):
    separation: Duration = Field(
        "48h",
        description="The least time between two peaks (of one cell, under `anywhere`); 0h keeps "
        "every step.",
    )
    window: Duration = Field(
        "24h", description="The length of an event: 24h gives lags -12h to +12h; 0h, one step."
    )
    rule: Literal["highest-first", "isolated"] = Field(
        "highest-first",
        description="`highest-first` takes window maxima from the top and drops those too near one "
        "already taken; `isolated` keeps steps with nothing higher within the separation.",
    )


class ExceedSettings(Section):
    quantile: float | None = Field(
        None,
        ge=0,
        lt=1,
        description="The threshold as a quantile of the peaks. With none of quantile, threshold "
        "and count, it is 0.96 (for max-of and min-of, the threshold is 0; for anywhere, "
        "low enough for the events to hold nearly all of each cell's high peaks).",
    )
    threshold: float | None = Field(None, description="The threshold in the risk's units.")
    count: int | None = Field(None, ge=1, description="The number of largest peaks to keep.")
    plots: bool = Field(True, description="Draw the stability and mean-excess plots.")

    @model_validator(mode="after")
    def _one_rule(self) -> Self:
        given = [
            key for key in ("quantile", "threshold", "count") if getattr(self, key) is not None
        ]
        if len(given) > 1:
            raise ValueError(
                f"give only one of {' and '.join(given)}; "
                f"--set exceed.{given[0]}=null removes a key"
            )
        return self
