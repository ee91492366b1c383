"""From stored numbers to values: each file's own packing and codes for missing data."""

import zlib
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from frpot_cli.stats.arrays import Array

UNWRITTEN = {"f4": 9.969209968386869e36, "f8": 9.969209968386869e36, "i4": -2147483647}
UNWRITTEN |= {"u4": 2**32 - 1, "i8": 2 - 2**63}
UNWRITTEN_SHORT = {"i2": -32767, "u2": 65535}  # packed values may use the whole range

PACKING_ATTRS = (
    *("scale_factor", "add_offset", "_FillValue", "missing_value", "_Unsigned"),
    *("valid_range", "valid_min", "valid_max"),
)


@dataclass(frozen=True)
class Packing:
    scale: float
    offset: float
    missing: tuple[float, ...]
    valid: tuple[float, float]  # in stored numbers
    dry: float | None  # radar's code for "nothing detected"
    dry_level: float  # the value that stands for it; NaN unless it is an amount of rain
    unsigned: bool
    whole: bool  # integers are stored

    @classmethod
    def of(cls, variable: xr.Variable) -> "Packing":
        attrs, dtype = variable.attrs, variable.dtype
        scale, offset = _number(attrs, "scale_factor", 1.0), _number(attrs, "add_offset", 0.0)
        codes = [*_numbers(attrs, "_FillValue"), *_numbers(attrs, "missing_value")]
        unwritten = UNWRITTEN | (UNWRITTEN_SHORT if not offset and "_Unsigned" not in attrs else {})
        if "_FillValue" not in attrs and dtype.str[1:] in unwritten:
            codes.append(float(unwritten[dtype.str[1:]]))
        valid = _numbers(attrs, "valid_range")[:2]
        if len(valid) < 2:
            valid = [_number(attrs, "valid_min", -np.inf), _number(attrs, "valid_max", np.inf)]
        whole = dtype.kind != "f"
        limits = [attrs[key] for key in ("valid_range", "valid_min", "valid_max") if key in attrs]
        if whole and any(np.asarray(limit).dtype.kind == "f" for limit in limits):
            valid = sorted((limit - offset) / scale for limit in valid)
        unsigned = dtype.kind == "i" and str(attrs.get("_Unsigned")).lower() == "true"
        if unsigned:
            codes = [code % 256**dtype.itemsize for code in codes]
            valid = [v % 256**dtype.itemsize if -np.inf < v < 0 else v for v in valid]
        missing = tuple({code for code in codes if np.isfinite(code)})
        dry = next(iter(_numbers(attrs, "dry_value")), None)
        level = _number(attrs, "dry_level", 0.0)
        return cls(scale, offset, missing, (valid[0], valid[1]), dry, level, unsigned, whole)

    @property
    def resolution(self) -> float:
        """How far packing may have moved two equal values apart."""
        return abs(self.scale) if self.whole and (self.scale, self.offset) != (1, 0) else 0.0

    @property
    def limits(self) -> tuple[float, float]:
        """The valid range, in the units of the values."""
        low, high = sorted(limit * self.scale + self.offset for limit in self.valid)
        return low, high

    def unpack(self, stored: Array, dtype: type = np.float32) -> Array:
        """Values, with NaN where they are missing."""
        if stored.dtype.kind in "SUOT":
            words, which = np.unique(stored.astype(str), return_inverse=True)
            return np.array([*map(number_for, words)], dtype)[which].reshape(stored.shape)
        if self.unsigned:
            stored = stored.view(stored.dtype.str.replace("i", "u"))
        with np.errstate(over="ignore", invalid="ignore"):
            if (self.scale, self.offset) == (1, 0):
                values: Array = stored.astype(dtype)
            else:
                wide = np.multiply(stored, self.scale, dtype=float)
                values = np.add(wide, self.offset, out=wide).astype(dtype)
            if not self.whole:
                values[np.isinf(values)] = np.nan
            if self.dry is not None:
                values[stored == self.dry] = self.dry_level
            for code in self.missing:
                exact = self.whole and code.is_integer() and abs(code) < 2**53
                values[stored == (int(code) if exact else code)] = np.nan
            if self.valid != (-np.inf, np.inf):
                values[(stored < self.valid[0]) | (stored > self.valid[1])] = np.nan
        return values


def number_for(word: str) -> int:
    """A number to stand for a flag that is written in characters. float32 holds it exactly."""
    return zlib.crc32(word.strip().encode()) % 2**24


def unpacked(variable: xr.Variable) -> Array:
    """All of a small variable, such as a coordinate, as float64."""
    values = Packing.of(variable).unpack(np.atleast_1d(variable.values), np.float64)
    return values.reshape(variable.shape)


def _numbers(attrs: dict[Any, Any], key: str) -> list[float]:
    try:
        return [float(value) for value in np.ravel(attrs.get(key, []))]
    except (TypeError, ValueError):
        return []


def _number(attrs: dict[Any, Any], key: str, default: float) -> float:
    return next(iter(_numbers(attrs, key)), default)
