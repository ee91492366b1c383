"""The base of every section of the config, and the value types they share."""

from pathlib import Path
from typing import Annotated

from pydantic import AfterValidator, BaseModel, ConfigDict, ValidationInfo


class Section(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)


def _beside_config(path: Path, info: ValidationInfo) -> Path:
    return (info.context or {}).get("folder", Path.cwd()) / path.expanduser()


# A file that the stage reads. A change to it makes the stage's outputs stale.
InputPath = Annotated[Path, AfterValidator(_beside_config)]
