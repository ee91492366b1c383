"""The `uncertainty` section."""

from typing import Literal

from pydantic import Field

from frpot_cli.config.base import Section


class UncertaintySettings(Section):
    method: Literal["none", "bootstrap", "jackknife"] = Field(
        "none", description="How margins and dependence are refitted together to resamples."
    )
    unit: Literal["seasons", "events"] = Field("seasons", description="What is resampled.")
    replicates: int = Field(
        50, ge=2, le=10_000, description="Bootstrap resamples, or the most jackknife blocks."
    )
    level: float = Field(0.95, gt=0, lt=1, description="Coverage of the intervals.")
    seed: int = Field(1, ge=0, description="Seed of the resampling.")
