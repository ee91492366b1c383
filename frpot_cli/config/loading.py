"""From a config file and the command line's overrides to typed settings."""

from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from frpot_cli.config.problems import describe_problems, misplaced_booleans, misspelt
from frpot_cli.config.root import Config
from frpot_cli.config.strict_yaml import MAX_DEPTH, parse_yaml
from frpot_cli.config.text import read_text
from frpot_cli.errors import InputError

MAX_BYTES = 2**20
_MOST_PROBLEMS = 20


def load_config(
    path: Path | str, overrides: Iterable[str] = (), output: Path | str | None = None
) -> Config:
    """Read the config at `path`, then apply each `a.b=VALUE` of `overrides` and `output`."""
    path = Path(path)
    settings, command_line = _read(path), set()
    for override in overrides:
        key, value = _parse_override(override)
        before, settings = settings, _with_value(settings, key, value)
        if value is None and settings == before and (problem := misspelt(key)):
            raise InputError(f"--set {override}: {problem}")
        command_line |= set(map(Path, _texts(value)))
    folder = path.absolute().parent
    settings.setdefault("output", folder / "results" / path.stem)
    if output is not None:
        settings["output"] = Path(output).expanduser().absolute()
    return parse_settings(settings, str(path), {"folder": folder, "command_line": command_line})


def parse_settings(settings: dict[str, Any], origin: str, context: dict[str, Any]) -> Config:
    try:
        config = Config.model_validate({"input": {}} | settings, context=context)
        problems = [*misplaced_booleans(settings, config.model_dump(by_alias=True))]
    except ValidationError as error:
        problems = describe_problems(error, {"input": {}} | settings)
    if problems:
        separator = "\n  " if len(problems) > 1 else " "
        raise InputError(separator.join([f"{origin}:", *problems[:_MOST_PROBLEMS]]))
    return config


def _read(path: Path) -> dict[str, Any]:
    try:
        size = path.stat().st_size
    except OSError as error:
        raise InputError(
            f"Cannot read the config {path}: {error.strerror}. `frpot init FILE...` prints one."
        ) from error
    if size > MAX_BYTES:
        raise InputError(
            f"{path} has {size:,} bytes, and a config may have at most {MAX_BYTES:,} (1 MiB). "
            "If it is data, `frpot init` prints a config for it."
        )
    settings = parse_yaml(read_text(path), str(path))
    if not isinstance(settings, dict):
        raise InputError(
            f"{path} holds no settings. A config needs at least input.files and input.variable; "
            "`frpot init FILE...` prints one."
        )
    # A heading whose keys are all commented out is read as null.
    return {key: value for key, value in settings.items() if value is not None}


def _parse_override(override: str) -> tuple[list[str], Any]:
    name, equals, text = override.partition("=")
    key = name.strip().split(".")
    if not equals or not all(key) or len(key) > MAX_DEPTH:
        raise InputError(f"--set {override}: write KEY=VALUE, as in --set simulate.events=500")
    return key, parse_yaml(text, f"--set {override}")


def _with_value(settings: Any, key: list[str], value: Any) -> Any:
    """A copy with `key` set, or removed by None. In place, it would change an alias's twin too."""
    name, *rest = key
    if value is None and not (isinstance(settings, dict) and name in settings):
        return settings
    changed = dict(settings) if isinstance(settings, dict) else {}
    changed[name] = _with_value(changed.get(name), rest, value) if rest else value
    if changed[name] is None:
        del changed[name]
    return changed


def _texts(value: Any) -> Iterator[str]:
    if isinstance(value, str):
        yield value
    elif isinstance(value, dict | list):
        for item in value.values() if isinstance(value, dict) else value:
            yield from _texts(item)
