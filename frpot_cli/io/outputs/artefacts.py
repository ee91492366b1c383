"""Reading and writing the NetCDF, YAML and JSON files of the output folder, with provenance."""

import json
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import netCDF4
import numpy as np
import xarray as xr
import yaml

from frpot_cli import __version__
from frpot_cli.errors import ForeignFileError, InputError, NewerFormatError
from frpot_cli.io.dates import TIME_UNITS, clock_time

FORMAT_VERSION = 3
_SAFE_LOADER = getattr(yaml, "CSafeLoader", yaml.SafeLoader)  # libyaml is ten times as fast


@dataclass(frozen=True)
class Provenance:
    """What stands behind a file: its stage, the settings, and what `run` needs to judge its age."""

    stage: str
    settings: dict[str, Any]
    lineage: dict[str, Any] = field(default_factory=dict)

    def header(self) -> dict[str, Any]:
        return {"format_version": FORMAT_VERSION, "frpot_version": __version__}

    def footer(self) -> dict[str, Any]:
        return {"settings": self.settings, "lineage": self.lineage}

    def attributes(self, title: str) -> dict[str, Any]:
        return {
            "Conventions": "CF-1.11",
            "title": title,
            "history": f"{datetime.now(UTC):%Y-%m-%dT%H:%M:%SZ} frpot {self.stage}",
            **self.header(),
            **{name: json.dumps(value) for name, value in self.footer().items()},
        }


def time_variable(dim: str, seconds: np.ndarray, calendar: str, long_name: str) -> xr.Variable:
    """Seconds since 1970 in `calendar`, the one form of time behind `io`, as a CF variable."""
    attrs = {"standard_name": "time", "long_name": long_name, "units": TIME_UNITS}
    if calendar in ("standard", "proleptic_gregorian", "julian"):
        attrs["units_metadata"] = "leap_seconds: none"
    return xr.Variable(
        dim, clock_time(np.asarray(seconds)).astype(float), attrs | {"calendar": calendar}
    )


def event_ids(first: int, count: int) -> xr.Variable:
    ids = np.arange(first, first + count, dtype=np.int32)
    return xr.Variable("event_id", ids, {"long_name": "event number", "units": "1"})


def write_netcdf(
    path: Path, data: xr.Dataset, provenance: Provenance, *, title: str, mode: str = "w"
) -> None:
    data = data.copy().assign_attrs(provenance.attributes(title))
    for name, variable in data.variables.items():
        # An input's packing would wrap values beyond its range.
        variable.encoding = {"_FillValue": None} if name in data.coords else {}
        if name in data.dims and variable.dtype.kind in "OUT":
            variable.encoding = {"dtype": "S1"}  # in CF, an axis of names must be characters
    # to_netcdf would import dask.distributed, which is slow, only to choose a lock.
    with xr.backends.NetCDF4DataStore.open(path, mode=mode, lock=False) as store:
        data.dump_to_store(store)


@contextmanager
def open_netcdf(path: Path) -> Iterator[xr.Dataset]:
    """One of our own files, lazily, with times left as seconds."""
    try:
        data = xr.open_dataset(
            path, engine="netcdf4", decode_times=False, decode_timedelta=False, cache=False
        )
    except (OSError, ValueError) as error:
        raise _unreadable(path, error) from error
    with data:
        _check_version(path, data.attrs)
        yield data


def write_document(path: Path, content: dict[str, Any], provenance: Provenance) -> None:
    """YAML or JSON, by the path's ending. Numbers that are not finite become null."""
    document = plain(provenance.header() | content | provenance.footer())
    if path.suffix == ".json":
        text = json.dumps(document, indent=2) + "\n"
    else:
        text = yaml.safe_dump(document, sort_keys=False, allow_unicode=True)
    path.write_text(text, encoding="utf-8")


def read_document(path: Path) -> dict[str, Any]:
    try:
        text = path.read_text(encoding="utf-8")
        document = json.loads(text) if path.suffix == ".json" else yaml.load(text, _SAFE_LOADER)
    except (OSError, ValueError, yaml.YAMLError) as error:
        raise _unreadable(path, error) from error
    _check_version(path, document if isinstance(document, dict) else {})
    return document


def read_attributes(path: Path) -> dict[str, Any]:
    """The global attributes of one of our own NetCDF files."""
    try:
        with netCDF4.Dataset(path) as file:
            attributes = {name: file.getncattr(name) for name in file.ncattrs()}
    except (OSError, RuntimeError, ValueError, AttributeError) as error:
        raise _unreadable(path, error) from error
    _check_version(path, attributes)
    return attributes


def read_provenance(path: Path, stage: str) -> Provenance:
    """What stands behind a NetCDF, YAML or JSON file that `stage` wrote."""
    is_netcdf = path.suffix == ".nc"
    content = read_attributes(path) if is_netcdf else read_document(path)
    try:
        parts = (content[name] for name in ("settings", "lineage"))
        return Provenance(stage, *(dict(json.loads(part) if is_netcdf else part) for part in parts))
    except (KeyError, TypeError, ValueError) as error:
        raise _unreadable(path, error) from error


def plain(value: Any) -> Any:
    """The same value in the types that YAML and JSON know."""
    if isinstance(value, np.ndarray | np.generic):
        return plain(value.tolist())
    if isinstance(value, dict):
        return {plain(key): plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    return None if isinstance(value, float) and not np.isfinite(value) else value


def _unreadable(path: Path, error: Exception) -> InputError:
    return InputError(f"Cannot read {path} ({error}). `frpot run` will write it again.")


def _check_version(path: Path, header: dict[Any, Any]) -> None:
    version = header.get("format_version")
    if not isinstance(version, int | np.integer):
        raise ForeignFileError(
            f"{path} has no format_version, so frpot did not write it. Move it away."
        )
    if version > FORMAT_VERSION:
        raise NewerFormatError(
            f"{path} has format version {version}, and this frpot reads up to {FORMAT_VERSION}. "
            "Upgrade frpot."
        )
