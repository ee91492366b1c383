"""The units of space coordinates: angles become degrees, and lengths m or km."""

import re
from typing import Any

import numpy as np
import xarray as xr

from frpot_cli.errors import InputError
from frpot_cli.io.formats.packing import unpacked
from frpot_cli.io.formats.units import LENGTH, parse_unit

DEGREES = {
    r"rad(ians?)?": 180 / np.pi,
    r"micro_?rad(ians?)?": 180e-6 / np.pi,
    r"(arc|angular)_?min(utes?)?": 1 / 60,
    r"(arc|angular)_?sec(onds?)?": 1 / 3600,
    r"milli_?deg(rees?)?": 1e-3,
    r"micro_?deg(rees?)?": 1e-6,
    r"(decimal_|arc_?|angular_)?(deg(rees?)?|°)": 1.0,
}
_DIRECTION = r"_?(e|n|w|s|east|north|west|south)?"
_MULTIPLE = re.compile(r"(\d+\.?\d*(?:e[+-]?\d+)?)[\s*]*([a-df-z°].*)", re.I)


def in_usual_units(
    name: str,
    variable: xr.Variable,
    geographic: bool,
    crs: dict[str, Any] | None,
    label: str,
    quirks: list[str],
) -> xr.Variable:
    """Unpacked, with `units` of degrees, m or km; or with none, if they are not known."""
    values = unpacked(variable)
    if variable.dtype == np.float32 and variable.ndim == 1:
        # Through its shortest decimal form, so that 48.1 stays 48.1.
        values = values.astype(np.float32).astype(str).astype(float)
    stated = str(variable.attrs.get("units", "")).strip()
    if not stated and name.lower() in ("loncell", "latcell"):
        stated = "radians"  # as MPAS has them
    size, units = _size(stated)
    if geographic and units in ("m", "km"):
        raise InputError(
            f"{label}: {name} is in {stated}, so it is no longitude or latitude. Give it the "
            "standard_name projection_x_coordinate or projection_y_coordinate, and set input.crs."
        )
    height = (crs or {}).get("perspective_point_height")
    if units == "degrees" and height and not geographic:  # a satellite's scanning angles
        size, units = np.radians(size) * float(height), "m"
    if size != 1:
        values = (values * size).round(5 if variable.dtype == np.float32 else 8)
        quirks.append(f"{name} is converted from {stated} to {units}")
    attrs = {"standard_name": variable.attrs.get("standard_name"), "units": units}
    return xr.Variable(variable.dims, values, attrs)


def _size(text: str) -> tuple[float, str]:
    multiple = _MULTIPLE.fullmatch(text)
    factor, text = (float(multiple[1]), multiple[2]) if multiple else (1.0, text)
    for pattern, degrees in DEGREES.items():
        if angle := re.fullmatch(f"(?:{pattern}){_DIRECTION}", text.lower().replace(" ", "_")):
            backward = (angle.groups()[-1] or "e")[0] in "ws"
            return factor * degrees * (-1 if backward else 1), "degrees"
    if text.lower().startswith("deg"):
        return factor, "degrees"
    unit = parse_unit(text) or parse_unit(text.split("_")[0])
    if unit is None or unit.powers != LENGTH:
        return 1.0, ""
    return (factor, "km") if unit.spelling == "km" else (factor * unit.size, "m")
