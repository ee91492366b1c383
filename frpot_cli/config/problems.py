"""Turning pydantic's findings into lines that name the key, the value and the remedy."""

import reprlib
from collections.abc import Iterable, Iterator, Sequence
from difflib import get_close_matches
from typing import Any, get_args, get_origin

from pydantic import ValidationError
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
    text = f"{text[0].lower()}{text[1:]}, not {'empty' if value is None else reprlib.repr(value)}"
    if kind == "literal_error":
        text += _suggestion(str(value), detail["ctx"]["expected"].split("'")[1::2])
    return text


def misspelt(key: Sequence[str]) -> str | None:
    """What is wrong with a key, if no config can have it."""
    for length, name in enumerate(key):
        if (valid := _names_under(key[:length])) and name not in valid:
            return _unknown_key(tuple(key[: length + 1]))
    return None


def _unknown_key(key: Key) -> str:
    name, valid = str(key[-1]), _names_under(key[:-1])
    elsewhere = [f"{outer}.{name}" for outer in _names_under([]) if name in _names_under([outer])]
    hint = _suggestion(name, valid) or (elsewhere and f"; did you mean {' or '.join(elsewhere)}?")
    return f"unknown key{hint or '.'} Valid here: {', '.join(valid)}"


def _suggestion(word: str, choices: Iterable[str]) -> str:
    close = get_close_matches(word.lower(), list(choices), n=1)
    return f"; did you mean {close[0]!r}?" if close else ""


def _names_under(key: Sequence[str | int]) -> list[str]:
    """The keys that the value at `key` may have. None are listed where the user names them."""
    holders = [Config]
    for name in (part for part in key if isinstance(part, str)):
        holders = [inner for outer in holders for inner in _holders(_type_of(outer, name))]
    return list(dict.fromkeys(name for holder in holders for name in _fields(holder)))


def _type_of(holder: Any, name: str) -> Any:
    return get_args(holder)[1] if get_origin(holder) is dict else _fields(holder).get(name)


def _fields(holder: Any) -> dict[str, Any]:
    fields = getattr(holder, "model_fields", {}).items()
    return {field.alias or name: field.annotation for name, field in fields}


def _holders(annotation: Any) -> list[Any]:
    """The sections and mappings within unions and lists."""
    if get_origin(annotation) is not dict and (inner := get_args(annotation)):
        return [holder for part in inner for holder in _holders(part)]
    return [annotation] if get_origin(annotation) is dict or _fields(annotation) else []
