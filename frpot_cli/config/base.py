"""The base of every section of the config, and the value types they share."""

from pathlib import Path
from typing import Annotated

from pydantic import AfterValidator, BaseModel, ConfigDict, ValidationInfo


class Section(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)


def _anchored(path: Path, info: ValidationInfo) -> Path:
    """Paths in a config are relative to it, and those given by --set to the working directory."""
    context = info.context or {}
    in_config = "folder" in context and path not in context.get("command_line", ())
    try:
        return (context["folder"] if in_config else Path.cwd()) / path.expanduser()
    except RuntimeError as error:
        raise ValueError(f"{path.parts[0]} is nobody's home folder") from error


OutputPath = Annotated[Path, AfterValidator(_anchored)]
InputPath = OutputPath  # a file that the stage reads: a change to it makes the outputs stale
