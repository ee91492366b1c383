"""The units of weather archives: their spellings, and conversions between them."""

import math
import re
from dataclasses import dataclass

import numpy as np

# Symbol: (size in SI, powers of metre, second, kilogram and kelvin, other spellings).
SYMBOLS: dict[str, tuple[float, tuple[int, ...], str]] = {
    "m": (1, (1, 0, 0, 0), "meter meters metre metres"),
    "cm": (1e-2, (1, 0, 0, 0), "centimeter centimeters centimetre centimetres"),
    "mm": (1e-3, (1, 0, 0, 0), "millimeter millimeters millimetre millimetres"),
    "km": (1e3, (1, 0, 0, 0), "kilometer kilometers kilometre kilometres"),
    "ft": (0.3048, (1, 0, 0, 0), "foot feet international_foot international_feet"),
    "US_survey_foot": (1200 / 3937, (1, 0, 0, 0), "us_survey_feet ftus"),
    "inch": (0.0254, (1, 0, 0, 0), "in inches"),
    "s": (1, (0, 1, 0, 0), "sec second seconds"),
    "min": (60, (0, 1, 0, 0), "minute minutes"),
    "h": (3600, (0, 1, 0, 0), "hr hour hours"),
    "day": (86400, (0, 1, 0, 0), "d days"),
    "knot": (1852 / 3600, (1, -1, 0, 0), "knots kt kts kn"),
    "mile": (1609.344, (1, 0, 0, 0), "miles mi"),
    "kg": (1, (0, 0, 1, 0), ""),
    "Pa": (1, (-1, -2, 1, 0), "pascal pascals"),
    "hPa": (100, (-1, -2, 1, 0), "mb mbar millibar millibars"),
    "J": (1, (2, -2, 1, 0), ""),
    "W": (1, (2, -3, 1, 0), ""),
    "K": (1, (0, 0, 0, 1), "kelvin degk"),
    "degC": (
        1,
        (0, 0, 0, 1),
        "c °c celsius deg_c degree_c degrees_c degree_celsius degrees_celsius",
    ),
    "percent": (0.01, (0, 0, 0, 0), "%"),
}
_SPELLINGS = {
    spelling.lower(): symbol
    for symbol, (_, _, others) in SYMBOLS.items()
    for spelling in (symbol, *others.split())
}
_PHRASES = {
    "us survey foot": "US_survey_foot",
    "us survey feet": "US_survey_foot",
    "us-ft": "US_survey_foot",
    "mph": "mile/h",
    "kph": "km/h",
    "kmh": "km/h",
    "mps": "m/s",
    "ms-1": "m/s",
    "m of water equivalent": "m",
    "degrees celsius": "degC",
}
WATER = 1000  # kg m-3
LENGTH, SPEED = (1, 0, 0, 0), (1, -1, 0, 0)


@dataclass(frozen=True)
class Unit:
    """A mass of water on an area is held as its depth, so that kg m-2 equals mm."""

    spelling: str  # valid for UDUNITS
    size: float
    powers: tuple[int, ...]

    @property
    def zero(self) -> float:
        return 273.15 if self.spelling == "degC" else 0.0


def parse_unit(text: str) -> Unit | None:
    bare = re.sub(r"\*\*|\^|[()\[\]]", "", text.strip().lower()).replace(" per ", "/")
    size, powers, words = 1.0, np.zeros(4, dtype=int), []
    for number, side in enumerate(_PHRASES.get(bare, bare).lower().split("/")):
        for word in re.split(r"[\s.*]+", side.strip()):
            match = re.fullmatch(r"([^\d+-]+)([+-]?\d)?", word)
            if not match or match[1] not in _SPELLINGS:
                return None
            symbol, power = _SPELLINGS[match[1]], int(match[2] or 1) * (-1 if number else 1)
            size *= SYMBOLS[symbol][0] ** power
            powers += power * np.array(SYMBOLS[symbol][1])
            words.append(symbol if power == 1 else f"{symbol}{power}")
    if powers[0] == -2 and powers[2] == 1 and powers[1] >= -1:
        size, powers = size / WATER, powers + np.array([3, 0, -1, 0])
    return Unit(" ".join(words), size, tuple(powers.tolist()))


def tidy_units(text: str) -> str:
    unit = parse_unit(text)
    return unit.spelling if unit else "dBZ" if text.strip().lower() == "dbz" else "1"


def same_units(first: str, second: str) -> bool:
    factors = conversion(first, second)
    return factors is not None and math.isclose(factors[0], 1) and factors[1] == 0


def conversion(source: str, target: str, step: int | None = None) -> tuple[float, float] | None:
    """(factor, offset), or None. With `step` in seconds, rates and amounts a step convert too."""
    if source.strip() == target.strip():
        return 1.0, 0.0
    old, new = parse_unit(source), parse_unit(target)
    if old is None or new is None:
        return None
    metre, second, kilogram, kelvin = np.subtract(new.powers, old.powers).tolist()
    if metre or kilogram or kelvin or abs(second) > (step is not None):
        return None
    return old.size / new.size * float(step or 1) ** second, old.zero - new.zero
