"""Quality flags beside a variable (CF 1.11, sections 3.4 and 3.5), and which of them reject."""

import re
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from frpot_cli.io.formats.packing import number_for
from frpot_cli.stats.arrays import Array

# From the schemes of QARTOD, Argo and Copernicus Marine, IMOS, SeaDataNet, GHRSST and ARM.
REJECTING = re.compile(
    r"(?<![a-z])(bad|fail(ed|s|ure)?|suspect|suspicious|invalid|missing|erroneous|errors?|wrong"
    r"|reject(ed)?|doubtful|dubious|questionable|unreliable|unusable|implausible|spikes?|stuck"
    r"|outliers?|faulty?|malfunction|nonfunctional|worst|incorrect|out(side|_of)_(\w+_)?range"
    r"|not_(use|used|usable|valid|good|deployed))(?![a-z])"
)
CLEARED = re.compile(
    r"^(no|not)_(bad|fail|suspect|missing|err|spike|fault)|(?<![a-z])corrected"
    r"|missing_(\w+_)?(?<!not_)((in)?filled|interpolated|estimated)"
)
ABOUT_QUALITY = re.compile(r"q[ac]|qual|flag|status", re.I)


@dataclass(frozen=True)
class Flag:
    """One meaning of a flag variable."""

    variable: str
    meaning: str
    value: int | None  # None: any bit of the mask
    mask: int

    def raised(self, numbers: Array) -> Array:
        bits = np.nan_to_num(numbers).astype(np.int64) & self.mask
        return (bits != 0 if self.value is None else bits == self.value) & ~np.isnan(numbers)


def flag_variables(data: xr.Dataset, name: str) -> list[str]:
    """Those that `name` lists as ancillary, or that are named after it."""
    own = data.variables[name]
    listed = re.split(r"[\s,]+", str(own.attrs.get("ancillary_variables", "")))
    named = [f"{name}_{end}" for end in ("qc", "QC", "flag", "quality_control")] + [f"qc_{name}"]
    return [
        key
        for key in dict.fromkeys([*listed, *named])
        if (flag := data.variables.get(key)) is not None
        if set(flag.dims) <= set(own.dims) and key != name
        if {"flag_meanings", "bit_1_assessment"} & set(flag.attrs)
        or ABOUT_QUALITY.search(f"{key} {flag.attrs.get('standard_name', '')}")
    ]


def rejecting_flags(data: xr.Dataset, name: str) -> tuple[list[Flag], list[str]]:
    """The flags that reject a value of `name`, and the flag variables that explain none."""
    flags, unexplained = [], []
    for key in flag_variables(data, name):
        attrs = numbered(data.variables[key])
        stated = _cf_flags(key, attrs) or _arm_flags(key, data.attrs | attrs)
        flags += [flag for flag, rejects in stated if rejects]
        unexplained += [] if stated else [key]
    return flags, unexplained


def numbered(variable: xr.Variable) -> dict[Any, Any]:
    """Its attributes, with the flag_values of characters as the numbers that they are read as."""
    if variable.dtype.kind not in "SUOT":
        return variable.attrs
    stated = " ".join(np.ravel(variable.attrs.get("flag_values", "")).astype(str))
    return variable.attrs | {"flag_values": [*map(number_for, re.findall(r"[^\s,]+", stated))]}


def _cf_flags(key: str, attrs: dict[Any, Any]) -> list[tuple[Flag, bool]]:
    meanings, verdicts = (_words(attrs.get(f"flag_{k}", "")) for k in ("meanings", "assessments"))
    values, masks = (_integers(attrs.get(f"flag_{k}", "")) for k in ("values", "masks"))
    if not meanings or {len(values), len(masks)} - {0} != {len(meanings)}:
        return []
    return [
        (
            Flag(key, meaning, values[n] if values else None, masks[n] if masks else -1),
            _rejects(verdicts[n] if len(verdicts) == len(meanings) else meaning),
        )
        for n, meaning in enumerate(meanings)
    ]


def _arm_flags(key: str, attrs: dict[Any, Any]) -> list[tuple[Flag, bool]]:
    return [
        (Flag(key, f"bit_{bit[1]}", None, 2 ** (int(bit[1]) - 1)), _rejects(str(verdict)))
        for name, verdict in attrs.items()
        if (bit := re.fullmatch(r"(?:qc_)?bit_([1-9]\d?)_assessment", str(name)))
    ]


def _rejects(meaning: str) -> bool:
    return bool(REJECTING.search(meaning.lower())) and not CLEARED.search(meaning.lower())


def _words(stated: Any) -> list[str]:
    """Some producers write commas between meanings, and spaces within them."""
    parts = [str(part) for part in np.ravel(stated)]
    if len(parts) == 1:
        parts = parts[0].split("," if "," in parts[0] else None)
    return ["_".join(part.split()) for part in parts if part.strip()]


def _integers(stated: Any) -> list[int]:
    if np.asarray(stated).dtype.kind in "fiu":
        return [int(number) for number in np.ravel(stated)]
    return [int(digits) for digits in re.findall(r"-?\d+", str(stated))]
