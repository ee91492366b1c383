"""Opening a file by what it holds, whatever its name: lazily, with nothing decoded.

netCDF-C is not safe across threads, so no array here is backed by dask. Work is spread over
processes, each of which opens its own files.
"""

import bz2
import gzip
import importlib.util
import lzma
import os
import re
import shutil
import tempfile
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager
from functools import partial
from pathlib import Path
from typing import IO, Any

import netCDF4
import xarray as xr

from frpot_cli.config.sections.tables import TableSettings
from frpot_cli.errors import InputError
from frpot_cli.io.dates import TIME_UNITS
from frpot_cli.io.formats.groups import read_groups
from frpot_cli.io.formats.netcdf3 import expected_size
from frpot_cli.io.formats.odim import is_odim, read_odim
from frpot_cli.io.formats.ragged import tabulate_stations
from frpot_cli.io.formats.wrf import restate_wrf
from frpot_cli.io.tables.blocks import TABLE_ENDINGS
from frpot_cli.io.tables.readings import TimedTable
from frpot_cli.runtime.limits import require_disk

RAW: dict[str, Any] = dict.fromkeys(
    ("decode_times", "decode_timedelta", "decode_coords", "mask_and_scale", "cache"), False
)
SIGNATURES = {
    "NetCDF-3": (b"CDF\x01", b"CDF\x02", b"CDF\x05"),
    "NetCDF-4/HDF5": (b"\x89HDF\r\n\x1a\n",),
    "ZIP": (b"PK\x03\x04",),
    "gzip": (b"\x1f\x8b",),
    "bzip2": tuple(b"BZh%d1AY" % level for level in range(1, 10)),
    "xz": (b"\xfd7zXZ",),
}
FOREIGN = {
    "an HDF4 file": (b"\x0e\x03\x13\x01",),
    "a TIFF image": (b"II*\0", b"MM\0*", b"II+\0"),
    "a Parquet file": (b"PAR1",),
    "a BUFR message": (b"BUFR",),
    "an SQLite database or a GeoPackage": (b"SQLite format",),
    "an archive of 7-Zip, RAR, compress or zstd": (b"7z\xbc", b"Rar!", b"\x1f\x9d", b"(\xb5/\xfd"),
    "a file of R, MATLAB or NumPy": (b"RDX", b"X\n\0\0", b"MATLAB", b"\x93NUMPY"),
}
DAMAGE = (OSError, RuntimeError, EOFError, zipfile.BadZipFile, zlib.error, lzma.LZMAError)
CONVERT = "Convert it to NetCDF or CSV, or take it out of input.files."
AGAIN = "Download or copy it again, or take it out of input.files."
Datasets = Iterator[list[xr.Dataset]]


@contextmanager
def open_datasets(path: Path, label: str | None = None) -> Datasets:
    """The datasets in a file: one, or one for each group, member of a ZIP or GRIB variable."""
    label = label or str(path)
    with blamed_on(label), ExitStack() as stack:
        datasets = stack.enter_context(_OPENERS[file_format(path, label)](path, label))
        yield [tabulate_stations(restate_wrf(data, label), label) for data in datasets]


def stored_array(data: xr.Dataset, name: str) -> Any:
    """A variable to index by slices. For many small reads, netCDF4's own is much the faster."""
    text = data.variables[name].dtype.kind in "SUOT"  # whose characters xarray joins
    return (data.variables if text else data.encoding.get("arrays", data.variables))[name]


@contextmanager
def blamed_on(label: str) -> Iterator[None]:
    try:
        yield
    except DAMAGE as error:
        if isinstance(error, PermissionError | FileNotFoundError):
            raise InputError(f"Cannot read {label}: {error.strerror}.") from error
        if isinstance(error, NotImplementedError) or "filter" in str(error).lower():
            raise InputError(
                f"{label} is compressed in a way that cannot be unpacked here ({error}). {CONVERT}"
            ) from error
        raise InputError(f"{label} is truncated or damaged ({error}). {AGAIN}") from error
    except (ValueError, LookupError) as error:
        raise InputError(
            f"{label} is laid out in a way that frpot cannot read ({error!r}). Write the variable "
            "as CF NetCDF, or take the file out of input.files."
        ) from error


def file_format(path: Path, label: str) -> str:
    if path.is_dir():
        return "Zarr"
    with path.open("rb") as stream:
        head = stream.read(4096)
    for name, signatures in SIGNATURES.items():
        if head.startswith(signatures):
            return name
    for name, signatures in FOREIGN.items():
        if head.startswith(signatures):
            raise InputError(f"{label} is {name}, not NetCDF or a table of text. {CONVERT}")
    if head.startswith(b"version https://git-lfs"):
        raise InputError(
            f"{label} is a pointer of Git LFS, not NetCDF or a table. Run git lfs pull."
        )
    if not head:
        raise InputError(f"{label} is empty. {AGAIN}")
    text = head.lstrip(b"\xef\xbb\xbf \t\r\n")
    if text.startswith((b"<", b"{")):
        kind = "an HTML" if text.startswith(b"<") else "a JSON"
        if not re.search(rb"(?i)html|error|exception|message|denied|not found|detail", head):
            raise InputError(f"{label} is XML or JSON, which frpot does not read. {CONVERT}")
        raise InputError(f"{label} is {kind} page, not data: a server's error, perhaps. {AGAIN}")
    if path.suffix.lower() in TABLE_ENDINGS:
        return "CSV"
    if head[257:262] == b"ustar":
        raise InputError(f"{label} is a tar archive. Unpack it, and name its files in input.files.")
    if b"GRIB" in head[:128]:
        return "GRIB"
    if any(head[at:].startswith(SIGNATURES["NetCDF-4/HDF5"]) for at in (512, 1024, 2048)):
        return "NetCDF-4/HDF5"  # after a block of the producer's own
    raise InputError(
        f"{label} is not NetCDF, HDF5, GRIB, Zarr, ZIP or CSV: it begins {head[:40]!r}. {CONVERT}"
    )


@contextmanager
def _netcdf(path: Path, label: str) -> Datasets:
    with netCDF4.Dataset(path) as file:
        yield read_odim(file, label) if is_odim(file) else read_groups(file, _group)


def _group(group: netCDF4.Dataset) -> xr.Dataset:
    data = xr.open_dataset(xr.backends.NetCDF4DataStore(group), **RAW)
    group.set_auto_maskandscale(False)
    data.encoding["arrays"] = group.variables
    return data


def _netcdf3(path: Path, label: str) -> AbstractContextManager[list[xr.Dataset]]:
    with path.open("rb") as stream:
        try:
            expected, size = expected_size(stream), path.stat().st_size
        except (ValueError, LookupError) as error:
            raise OSError("its header makes no sense") from error
    if size < expected:
        raise InputError(
            f"{label} is truncated: it has {size:,} bytes; its header needs {expected:,}. {AGAIN}"
        )
    return _netcdf(path, label)


@contextmanager
def _zip(path: Path, label: str) -> Datasets:
    with zipfile.ZipFile(path) as bundle, ExitStack() as stack:
        datasets = []
        for member in bundle.infolist():
            name = Path(member.filename)
            extra = name.suffix.lower() in (".json", ".png", ".pdf", ".txt", ".md", ".xml")
            extra |= name.stem.lower() in ("readme", "license", "licence")
            if not (member.is_dir() or extra or name.name.startswith(".")):
                stream, title = stack.enter_context(bundle.open(member)), f"{label} ({name})"
                datasets += stack.enter_context(_unpacked(stream, member.file_size, name, title))
        yield datasets


@contextmanager
def _compressed(opener: Callable[[Path], Any], path: Path, label: str) -> Datasets:
    with (
        opener(path) as stream,
        _unpacked(stream, path.stat().st_size, Path(path.stem), label) as datasets,
    ):
        yield datasets


@contextmanager
def _unpacked(stream: IO[bytes], size: int, name: Path, label: str) -> Datasets:
    with tempfile.TemporaryDirectory(prefix="frpot-") as folder:
        remedy = "Unpack it yourself, or set TMPDIR to a larger disk."
        require_disk(Path(folder), size, purpose=f"Unpacking {label}", remedy=remedy)
        path = Path(folder) / f"member{name.suffix}"
        with path.open("wb") as copy:
            shutil.copyfileobj(stream, copy)
        with open_datasets(path, label) as datasets:
            yield datasets


@contextmanager
def _grib(path: Path, label: str) -> Datasets:
    _require("cfgrib", "grib", label)
    import cfgrib
    from eccodes import CodesInternalError

    with path.open("rb") as stream:
        stream.seek(max(0, path.stat().st_size - 4096), os.SEEK_SET)
        if not stream.read().rstrip(b"\0\r\n\x03").endswith(b"7777"):
            raise EOFError("its last GRIB message is incomplete")
    # The index goes elsewhere: the archive may be read-only, and is not ours to write in.
    with tempfile.TemporaryDirectory(prefix="frpot-") as folder:
        options: dict[str, Any] = {"indexpath": f"{folder}/{{short_hash}}.idx", "errors": "raise"}
        options |= {"read_keys": ["stepRange", "centre"]}
        try:
            yield cfgrib.xarray_store.open_variable_datasets(str(path), options, **RAW)
        except CodesInternalError as error:
            raise OSError(str(error)) from error


@contextmanager
def _zarr(path: Path, label: str) -> Datasets:
    if not any((path / name).exists() for name in ("zarr.json", ".zgroup", ".zmetadata")):
        raise InputError(
            f"{label} is a folder, and no Zarr store. Name its files, as {label}/*.nc."
        )
    _require("zarr", "zarr", label)
    with xr.open_dataset(path, engine="zarr", consolidated=False, **RAW) as data:
        yield [data]


@contextmanager
def _table(path: Path, label: str) -> Datasets:
    """A single series among files of other kinds, or in a ZIP file of several."""
    table, datasets = TimedTable(path, TableSettings(), None), []
    for name in table.variables:
        for part in table.readings(name):
            time = ("time", part.time, {"units": TIME_UNITS, "calendar": table.calendar})
            values = ("time", part.values, {"units": part.coding.units})
            datasets.append(xr.Dataset({name: values}, {"time": time}))
    yield datasets


def _require(module: str, extra: str, label: str) -> None:
    if importlib.util.find_spec(module) is None:
        raise InputError(
            f"Reading {label} needs an extra. In frpot's checkout, run: pip install '.[{extra}]'"
        )


_OPENERS: dict[str, Callable[[Path, str], AbstractContextManager[list[xr.Dataset]]]] = {
    "NetCDF-3": _netcdf3,
    "NetCDF-4/HDF5": _netcdf,
    "ZIP": _zip,
    "gzip": partial(_compressed, gzip.open),
    "bzip2": partial(_compressed, bz2.open),
    "xz": partial(_compressed, lzma.open),
    "GRIB": _grib,
    "Zarr": _zarr,
    "CSV": _table,
}
