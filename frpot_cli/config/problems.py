"""Turning pydantic's findings into lines that name the key, the value and the remedy."""

import reprlib
from collections.abc import Iterable, Iterator
from difflib import get_close_matches
from typing import Any, get_args

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from frpot_cli.config.root import Config

Key = tuple[str | int, ...]

_WORDING = {
    "model_type": "should be keys and values, as in {key: value}",
    "dict_type": "should be keys and values, as in {key: value}",
    "tuple_type": "should be a list, as in [1, 2]",
    "list_type": "should be a list, as in [1, 2]",
    "path_type": "should be a path",
    "string_type": "should be text",
    "float_parsing": "should be a number",
    "int_parsing": "should be a whole number",
    "int_from_float": "should be a whole number",
}


def describe_problems(error: ValidationError, settings: dict[str, Any]) -> list[str]:
    found = [(_key(detail, settings), detail) for detail in error.errors()]
    texts: dict[Key, list[str]] = {}
    for key, detail in found:
        # Of the forms a value may take, the one that matched deepest is the one that was meant.
        if not any(len(other) > len(key) and other[: len(key)] == key for other, _ in found):
            texts.setdefault(key, []).append(_explain(key, detail))
    return [
        ": ".join(filter(None, [dotted(key), ", or ".join(dict.fromkeys(reasons))]))
        for key, reasons in texts.items()
    ]


def misplaced_booleans(given: Any, parsed: Any, key: Key = ()) -> Iterator[str]:
    """Where pydantic has taken `true` for the number 1."""
    if isinstance(given, bool) and type(parsed) in (int, float):
        yield f"{dotted(key)}: should be a number, not {str(given).lower()}"
    elif isinstance(given, dict) and isinstance(parsed, dict):
        for name, value in given.items():
            yield from misplaced_booleans(value, parsed.get(name), (*key, name))
    elif isinstance(given, list) and isinstance(parsed, list | tuple):
        for index, pair in enumerate(zip(given, parsed, strict=False)):
            yield from misplaced_booleans(*pair, (*key, index))


def dotted(key: Key) -> str:
    return "".join(f"[{part}]" if isinstance(part, int) else f".{part}" for part in key).lstrip(".")


def _key(detail: ErrorDetails, settings: Any) -> Key:
    """The error's place in the user's own keys, without pydantic's names for a union's members."""
    key, value = [], settings
    for part in detail["loc"]:
        in_list = isinstance(value, list) and isinstance(part, int) and part < len(value)
        if in_list or (isinstance(value, dict) and part in value):
            key.append(part)
            value = value[part]
    if detail["type"] == "missing" and isinstance(value, dict):
        key.append(detail["loc"][-1])
    return tuple(key)


def _explain(key: Key, detail: ErrorDetails) -> str:
    kind, value = detail["type"], detail["input"]
    if kind == "extra_forbidden":
        return _unknown_key(key)
    if kind == "missing":
        return "has too few values" if isinstance(value, list) else "is required"
    if kind == "value_error":
        return detail["msg"].removeprefix("Value error, ")
    text = _WORDING.get(kind) or detail["msg"].removeprefix("Input ")
    text = f"{text[0].lower()}{text[1:]}, not {reprlib.repr(value)}"
    if kind == "literal_error":
        text += _suggestion(str(value), detail["ctx"]["expected"].split("'")[1::2])
    return text


def _unknown_key(key: Key) -> str:
    *parents, name = (part for part in key if isinstance(part, str))
    sections: list[type[BaseModel]] = [Config]
    for parent in parents:
        sections = [inner for outer in sections for inner in _keys(outer).get(parent, [])]
    valid = list(dict.fromkeys(known for section in sections for known in _keys(section)))
    elsewhere = [
        f"{outer}.{name}"
        for outer, inner in _keys(Config).items()
        if any(name in _keys(section) for section in inner)
    ]
    hint = _suggestion(name, valid) or (elsewhere and f"; did you mean {' or '.join(elsewhere)}?")
    return f"unknown key{hint or '.'} Valid here: {', '.join(valid)}"


def _suggestion(word: str, choices: Iterable[str]) -> str:
    close = get_close_matches(word.lower(), list(choices), n=1)
    return f"; did you mean {close[0]!r}?" if close else ""


def _keys(section: type[BaseModel]) -> dict[str, list[type[BaseModel]]]:
    """A section's keys, each with the sections that it may hold."""
    fields = section.model_fields.items()
    return {field.alias or name: _sections_in(field.annotation) for name, field in fields}


def _sections_in(annotation: Any) -> list[type[BaseModel]]:
    if inner := get_args(annotation):
        return [section for part in inner for section in _sections_in(part)]
    is_section = isinstance(annotation, type) and issubclass(annotation, BaseModel)
    return [annotation] if is_section else []
