"""YAML without its traps: the plain values of YAML 1.2, no repeated keys, and bounded size."""

import re
from typing import Any, ClassVar

import yaml

from frpot_cli.errors import InputError

MAX_DEPTH = 20
MAX_VALUES = 100_000  # counted with aliases expanded

_TAG = "tag:yaml.org,2002:"
_DIGITS = r"(?!0\d)\d+(?:_\d+)*"  # 06610 stays text: it may be a station, or else is read as 6610
# PyYAML's own rules read 1e-3 as text, 010 as 8, 1:30 as 90, NO as false, and fail on 02-30.
_PLAIN_VALUES = {
    "null": r"~|null|Null|NULL|",
    "bool": r"true|True|TRUE|false|False|FALSE",
    "int": rf"[-+]?{_DIGITS}",
    "float": rf"[-+]?(?:{_DIGITS}\.?\d*|\.\d+)(?:[eE][-+]?\d+)?|[-+]?\.(?:inf|Inf|INF|nan|NaN|NAN)",
    "merge": r"<<",
}


class _Loader(yaml.SafeLoader):
    yaml_implicit_resolvers: ClassVar = {  # type: ignore[misc]
        None: [(_TAG + tag, re.compile(rf"(?:{form})\Z")) for tag, form in _PLAIN_VALUES.items()]
    }


_Loader.add_constructor(_TAG + "int", lambda _, node: int(node.value))


def parse_yaml(text: str, origin: str) -> Any:
    """The value that `text` holds. `origin` names it in errors."""
    # Text pasted from a web page has no-break spaces where YAML needs plain ones.
    text = re.sub(r"(?m)(^|:)[ \xa0]+", lambda gap: gap[0].replace("\xa0", " "), text)
    try:
        loader = _Loader(text)
        root = loader.get_single_node()
        if root is None:
            return None
        _check_tree(root)
        return loader.construct_document(root)
    except yaml.MarkedYAMLError as error:
        raise InputError(_describe(error, text, origin)) from error
    except RecursionError as error:
        raise InputError(f"{origin} is nested more than {MAX_DEPTH} levels deep.") from error
    except (yaml.YAMLError, ValueError, LookupError, AttributeError, TypeError) as error:
        raise InputError(f"{origin} is not valid YAML: {' '.join(str(error).split())}") from error


def _check_tree(root: yaml.Node) -> None:
    stack, seen = [(root, 1)], 1
    while stack:
        node, depth = stack.pop()
        if depth > MAX_DEPTH:
            raise _refusal(node, f"nested more than {MAX_DEPTH} levels deep")
        if isinstance(node, yaml.ScalarNode):
            continue
        children = node.value
        if isinstance(node, yaml.MappingNode):
            _check_keys(node)
            children = [part for pair in node.value for part in pair]
        seen += len(children)
        if seen > MAX_VALUES:
            raise _refusal(node, f"more than {MAX_VALUES:,} values, with aliases expanded")
        stack += [(child, depth + 1) for child in children]


def _check_keys(mapping: yaml.MappingNode) -> None:
    lines: dict[str, int] = {}
    for key, _ in mapping.value:
        if not isinstance(key, yaml.ScalarNode):
            raise _refusal(key, "a key must be a plain name")
        if key.value in lines:
            raise _refusal(
                key, f"duplicate key {key.value!r}, also on line {lines[key.value]}; keep one"
            )
        lines[key.value] = key.start_mark.line + 1


def _refusal(node: yaml.Node, problem: str) -> yaml.MarkedYAMLError:
    return yaml.MarkedYAMLError(problem=problem, problem_mark=node.start_mark)


def _describe(error: yaml.MarkedYAMLError, text: str, origin: str) -> str:
    problem, mark = error.problem or "not valid YAML", error.problem_mark
    if "\\t" in problem:
        problem = "a tab, where YAML allows only spaces"
    elif "alias" in f"{error.context} {problem}":
        problem += "; put a pattern that starts with * in quotes"
    elif "escape" in problem:
        problem += "; put a path with backslashes in single quotes"
    elif error.context and error.context_mark:
        problem += f" ({error.context} from line {error.context_mark.line + 1})"
    lines = text.splitlines()
    if mark is None or len(lines) < 2:
        return f"{origin}: {problem}."
    quoted = "".join(f"\n  {line.strip()[:120]}" for line in lines[mark.line : mark.line + 1])
    return f"{origin}, line {mark.line + 1}: {problem}.{quoted}"
