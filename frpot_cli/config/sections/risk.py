"""The `risk` section."""

import difflib
import re
from pathlib import Path
from typing import Any, Self

from pydantic import Field, ValidationInfo, field_validator, model_validator

from frpot_cli.config.base import InputPath, Section
from frpot_cli.config.places import AnyField, AnyPoint, AnyRegion

SIMPLE = (
    *("mean", "anywhere", "total", "site", "max", "min"),
    *("mean-square", "widespread", "projection"),
)
COMBINED = ("max-of", "min-of")
_FUNCTION = re.compile(r"([^\W\d]\w*(?:\.\w+)*):\w+")
# The functionals that each optional key has a meaning for.
_KEYS = {
    "site": ("site",),
    "band": ("widespread",),
    "pattern": ("projection",),
    "eof": ("projection",),
    "weights": ("mean", "total", "mean-square", "widespread", "module:function"),
    "module": ("module:function",),
    "parts": COMBINED,
    "variable": (*SIMPLE, "module:function"),
}


class Functional(Section):
    functional: str = Field(
        "mean",
        description=f"One of {', '.join(SIMPLE + COMBINED)}, or your own `module:function`.",
    )
    region: AnyRegion | None = Field(None, description="Where it applies. Default: the domain.")
    variable: str | None = Field(None, description="Which of two input variables it applies to.")
    weights: AnyField | None = Field(None, description="A weight for each cell, such as exposure.")
    area_weighted: bool | None = Field(
        None,
        description="Multiply weights by cell area. Default: true unless a file gives the weights "
        "or the pattern.",
    )
    site: AnyPoint | None = Field(None, description="For `site`: a position or a station's id.")
    band: int = Field(0, ge=0, le=16, description="For `widespread`: the highest wavenumber kept.")
    pattern: AnyField | None = Field(None, description="For `projection`: the pattern.")
    eof: int | None = Field(
        None, ge=1, le=50, description="For `projection`: the number of an EOF of the archive."
    )
    module: InputPath | None = Field(
        None, description="For `module:function`: its file. Default: module.py beside the config."
    )

    @model_validator(mode="before")
    @classmethod
    def _module_beside_config(cls, keys: Any, info: ValidationInfo) -> Any:
        match = isinstance(keys, dict) and _FUNCTION.fullmatch(str(keys.get("functional")))
        if match and keys.get("module") is None:
            name = match[1].replace(".", "/") + ".py"
            if ((info.context or {}).get("folder", Path.cwd()) / name).is_file():
                return keys | {"module": name}
        return keys

    @field_validator("functional")
    @classmethod
    def _known(cls, name: str) -> str:
        names = SIMPLE + COMBINED
        if name not in names and not _FUNCTION.fullmatch(name):
            hint = "".join(f"did you mean {n}? " for n in difflib.get_close_matches(name, names, 1))
            raise ValueError(f"unknown {name!r}; {hint}Use {', '.join(names)} or module:function")
        return name

    @model_validator(mode="after")
    def _keys_fit(self) -> Self:
        kind = "module:function" if ":" in self.functional else self.functional
        for key, kinds in _KEYS.items():
            if getattr(self, key, None) and kind not in kinds:
                raise ValueError(f"{key} has no meaning for {kind}, only for {', '.join(kinds)}")
        if kind == "projection" and (self.pattern is None) == (self.eof is None):
            raise ValueError("projection needs either pattern or eof")
        if kind in COMBINED and self.region:
            raise ValueError(f"give each part of {kind} its own region")
        if kind in COMBINED and len(getattr(self, "parts", [])) < 2:
            raise ValueError(f"{kind} needs two or more parts, none of them max-of or min-of")
        return self


class Part(Functional):
    threshold: float = Field(description="This part's own threshold, which is subtracted from it.")

    @field_validator("functional")
    @classmethod
    def _regional(cls, name: str) -> str:
        if name == "anywhere":
            raise ValueError("anywhere cannot be a part; use it alone, or use max here")
        return name


class RiskSettings(Functional):
    parts: list[Part] = Field([], description="For `max-of` and `min-of`: the thresholded risks.")
