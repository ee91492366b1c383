"""Small synthetic archives in each kind of layout."""

import numpy as np
import xarray as xr
import yaml
from scipy.ndimage import gaussian_filter

ROWS, COLUMNS, DAYS = 4, 5, 6 * 360
ROW, COLUMN = np.indices((ROWS, COLUMNS), dtype=float)
EAST, NORTH = {"units": "degrees_east"}, {"units": "degrees_north"}
# As mathtext this does not parse, and as HTML it would run.
AWKWARD = r"$\frac{ <script>alert(1)</script> & $ 風"


def _grid(x, y, x_values, y_values, x_attrs, y_attrs):
    return (y, x), {x: (x, x_values, x_attrs), y: (y, y_values, y_attrs)}


def _layout(kind):
    columns, rows = COLUMN[0], ROW[:, 0]
    if kind == "lonlat":
        return _grid("lon", "lat", columns - 2, 53 - rows, EAST, NORTH)
    if kind == "date line":
        return _grid("lon", "lat", (columns + 358) % 360 - 180, 50 + rows, EAST, NORTH)
    if kind == "projected":
        metres = {"units": "m"}
        return _grid("x", "y", 2.6e6 + 2e4 * columns, 1.2e6 + 2e4 * rows, metres, metres)
    if kind == "rotated":
        x, y = ({"units": "degrees", "standard_name": f"grid_{n}itude"} for n in ("long", "lat"))
        dims, coords = _grid("rlon", "rlat", columns - 2, rows, x, y)
        pole = {"grid_north_pole_longitude": -162.0, "grid_north_pole_latitude": 39.25}
        pole["grid_mapping_name"] = "rotated_latitude_longitude"
        return dims, coords | {"pole": ((), 0, pole)}
    lon, lat = COLUMN + 0.3 * ROW - 2, 50 + 0.7 * ROW - 0.15 * COLUMN
    dims = ("j", "i") if kind == "curvilinear" else ("station",)
    if kind == "sites":
        lon, lat = lon.ravel() + np.sin(np.arange(lon.size)) / 4, lat.ravel()
    coords = {"lon": (dims, lon, EAST), "lat": (dims, lat, NORTH)}
    if kind == "sites":
        coords["station"] = [f"{number} {AWKWARD}" for number in range(lon.size)]
    return dims, coords


def write_study(folder, kind, *, days=DAYS, **sections):
    """Daily `wind` and `rain` in a 360-day calendar, one cell masked. Returns the config's path."""
    dims, coords = _layout(kind)
    noise = np.random.default_rng(0).standard_normal((2, days, ROWS, COLUMNS))
    smooth = gaussian_filter(noise, (0.7, 0.6, 1.2, 1.2)) + 0.04 * noise
    smooth /= smooth.std()
    smooth[..., 0, 0] = np.nan
    fields = {"wind": 10 * np.exp(0.3 * smooth[0]), "rain": 5 * np.maximum(smooth[1] + 0.3, 0)}
    time = {"units": "days since 2290-01-01", "calendar": "360_day"}
    data = xr.Dataset(coords=coords | {"time": ("time", np.arange(days), time)})
    for (name, values), units in zip(fields.items(), ("m s-1", "mm"), strict=True):
        attrs = {"units": units, "long_name": f"{name} {AWKWARD}"}
        attrs |= {"grid_mapping": "pole"} if kind == "rotated" else {}
        data[name] = ("time", *dims), values.reshape(days, *map(data.sizes.get, dims)), attrs
    folder.mkdir(parents=True, exist_ok=True)
    data.to_netcdf(folder / "archive.nc")
    config = {
        "input": {"files": "archive.nc", "variable": "wind", "lower_bound": 0},
        "decluster": {"separation": "72h", "window": "48h"},
        "exceed": {"count": 60, "plots": False},
        "simulate": {"events": 1000},
        "compute": {"workers": 1},
        "output": "out",
    }
    for name, keys in sections.items():
        config[name] = config.get(name, {}) | keys
    path = folder / "config.yaml"
    path.write_text(yaml.safe_dump(config), encoding="utf-8")
    return path
