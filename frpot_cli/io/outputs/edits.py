"""Noticing hand edits to a YAML summary, which the NetCDF file beside it would override."""

import math
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from frpot_cli.errors import InputError
from frpot_cli.io.outputs.artefacts import read_document


def refuse_edits(netcdf: Path, expected: dict[str, Any], *, command: str) -> None:
    """Raise InputError if the summary exists and differs from `expected` in any of its keys."""
    summary = netcdf.with_suffix(".yaml")
    if not summary.exists():
        return
    for key, found, stored in _differences(read_document(summary), expected):
        raise InputError(
            f"{summary} has {key} = {found}, but {netcdf.name} has {stored}. Editing "
            f"{summary.name} cannot change the model. State your values in the config "
            f"(dependence.fixed; margins.method: given) and run `frpot {command}`, which also "
            "restores the file."
        )


def _differences(found: Any, expected: Any, key: str = "") -> Iterator[tuple[str, Any, Any]]:
    if isinstance(expected, dict) and isinstance(found, dict):
        # An added parameter is an edit too; other sections hold more than the model's numbers.
        for name in expected | found if key.endswith(".parameters") else expected:
            yield from _differences(found.get(name), expected.get(name), f"{key}.{name}")
    elif isinstance(expected, float) and isinstance(found, int | float):
        if not math.isclose(found, expected, rel_tol=1e-9, abs_tol=1e-12):
            yield key[1:], found, expected
    elif found != expected:
        yield key[1:], found, expected
