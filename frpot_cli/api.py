"""The Python API. Only the names in `__all__` are public; the rest of the package may change.

Each function calls what the command line calls, so the numbers are the same, and returns what the
command's file would hold.
"""

import datetime
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any
from urllib.parse import quote

import numpy as np
import pandas as pd
import xarray as xr

from frpot_cli.config import Config
from frpot_cli.config.loading import parse_settings
from frpot_cli.errors import FrpotError, InputError
from frpot_cli.io.catalogue.ragged import dense_dataset
from frpot_cli.io.catalogue.schema import COUNT, FLOOR
from frpot_cli.io.outputs.artefacts import read_document
from frpot_cli.io.outputs.record import FittedRecord
from frpot_cli.pipeline.graph import STAGES, inputs_of
from frpot_cli.pipeline.outputs import find_outputs
from frpot_cli.pipeline.run import run_pipeline
from frpot_cli.pipeline.session import open_session
from frpot_cli.runtime.environment import library_environment
from frpot_cli.runtime.limits import require_memory
from frpot_cli.runtime.messages import quiet
from frpot_cli.runtime.workers.opening import open_pool
from frpot_cli.runtime.workers.pool import Pool
from frpot_cli.stages.climate import climates
from frpot_cli.stages.fit_areas import fit_named_areas
from frpot_cli.stages.fit_tails import fit_record
from frpot_cli.stages.levels import area_levels as levels_of_areas
from frpot_cli.stages.levels import cell_levels, place_levels
from frpot_cli.stages.rank import Request, find_storm, rank_storm, without_storm

__all__ = [
    "FrpotError",
    "InputError",
    "area_levels",
    "checks",
    "design",
    "find_events",
    "fit",
    "joint",
    "levels",
    "losses",
    "rank",
    "simulate",
    "to_dense",
]

_Archive = xr.DataArray | xr.Dataset | str | Path | Sequence[str | Path]
_Date = str | int | datetime.date | np.datetime64


def levels(data: _Archive, **sections: dict[str, Any]) -> xr.Dataset:
    """Return levels with intervals, as in levels.nc. The arguments are those of `find_events`.

    With `levels={"at": ...}` they are those of the other places, as in levels_at.nc.
    """
    with _fitted(data, sections) as (config, _, fitted):
        return (place_levels if config.levels.at else cell_levels)(fitted, config)


def area_levels(data: _Archive, **sections: Any) -> xr.Dataset:
    """The levels of the means over `areas="catchments.geojson"`, as in area_levels.csv."""
    with _fitted(data, sections) as (config, pool, fitted):
        return levels_of_areas(fit_named_areas(fitted, config, pool)[0], fitted, config)


def rank(
    data: _Archive,
    date: _Date | None = None,
    *,
    until: _Date | None = None,
    files: _Archive = (),
    member: str | int | None = None,
    **sections: dict[str, Any],
) -> xr.Dataset:
    """How rare a storm was against the record `data`, as in rank.nc. See `frpot rank --help`."""
    with _fitted(data, sections) as (config, pool, fitted):
        if isinstance(files, xr.DataArray | xr.Dataset):
            _write(_as_dataset(files), path := config.output / "storm.nc")
            files = path
        paths = [*map(Path, [files] if isinstance(files, str | Path) else files)]
        request = Request(_text(date), _text(until), paths, _text(member))
        storm = find_storm(fitted, config, request, pool)
        return rank_storm(fitted, config, storm, without_storm(fitted.record, storm))


def design(data: _Archive, **sections: Any) -> xr.Dataset:
    """Design storms, as in design.nc. It needs `areas=` and `design={...}`."""
    if not sections.get("design"):
        raise InputError('design needs, say, design={"duration": "24h", "return_period": 100}.')
    return _analyse(data, {"risk": {"functional": "anywhere"}} | sections, until="design")


def joint(data: _Archive, **sections: Any) -> xr.Dataset:
    """The chances that several of `areas=` pass their levels in one event, as in joint.nc."""
    sections = {"risk": {"functional": "anywhere"}} | sections
    if not sections.get("areas") or sections["risk"].get("functional") != "anywhere":
        raise InputError("joint needs `areas`, and the risk functional `anywhere`.")
    return _analyse(data, sections, until="joint")


def losses(data: _Archive, **sections: dict[str, Any]) -> xr.Dataset:
    """A portfolio's losses with intervals, as in losses.nc. The arguments are those of `fit`.

    `losses={"exposure": ..., "vulnerability": ...}` takes files or pandas tables. The events are
    drawn and never stored. `.loss.to_dataframe()` gives the rows of losses.csv.
    """
    if not (given := sections.get("losses")):
        raise InputError('losses needs losses={"exposure": ..., "vulnerability": ...}.')
    if given.get("smaller_set"):
        raise InputError("losses.smaller_set is for the exports. Use `frpot losses`.")
    given = {"years": (sections.get("simulate") or {}).get("years") or 10_000} | given
    return _analyse(data, sections | {"losses": given}, until="losses")


def checks(data: _Archive, **sections: dict[str, Any]) -> dict[str, dict[str, Any]]:
    """Each check of a whole study by name, with its `verdict`, as in validation.json."""
    return _analyse(data, sections, until="validate")["checks"]


def find_events(data: _Archive, **sections: dict[str, Any]) -> xr.Dataset:
    """The observed events, as in events.nc.

    `data` is an xarray object, or file names or globs. Each keyword is a section of the config,
    as in `exceed={"count": 63}`. Unless `data` holds a single variable, name the one to study
    with `input={"variable": ...}`.
    """
    return _analyse(data, sections, until="exceed")


def fit(data: _Archive, **sections: dict[str, Any]) -> xr.Dataset:
    """The fitted model, as in model.nc. The arguments are those of `find_events`."""
    return _analyse(data, sections, until="fit-dependence")


def simulate(
    model: xr.Dataset, *, compute: dict[str, Any] | None = None, **settings: Any
) -> xr.Dataset:
    """A catalogue, as in catalogue.nc, from the result of `fit` or an opened model.nc.

    The keywords are the keys of the config's `simulate` section, as in `events=1000, seed=1`.
    """
    if "dependence_model" not in getattr(model, "attrs", {}):
        raise InputError("simulate takes the result of fit, or xarray.open_dataset('model.nc').")
    stage = STAGES["simulate"]
    with _workspace() as folder:
        unread = {"files": "none", "variable": "none"}
        config = _config(folder, {"input": unread, "simulate": settings, "compute": compute})
        if tuple(inputs_of(stage, config)) != stage.needs:
            raise InputError("scenario and given.event need a study's files. Use `frpot simulate`.")
        _write(model, folder / "model.nc")
        with open_session(config) as session:
            upstream = [find_outputs(folder, STAGES["fit-dependence"])]
            provenance = session.provenance(stage, upstream)
            draft = session.draft(stage.name, provenance)
            session.execute(stage.name, draft, provenance, upstream, {})
            return _load(draft.outputs / stage.files[0])


def to_dense(
    catalogue: xr.Dataset, events: Sequence[int] | None = None, *, fill: float = float("nan")
) -> xr.Dataset:
    """A catalogue made with `keep_above`, with `intensity` on the grid again.

    `events` are the event_ids to take, by default all. `fill` stands for what was not stored.
    """
    if COUNT not in getattr(catalogue, "variables", {}):
        raise InputError("to_dense takes a catalogue that was simulated with keep_above.")
    count = catalogue.sizes["event_id"] if events is None else len(events)
    size = 4 * count * catalogue[FLOOR].size
    require_memory(size, purpose="The dense catalogue", remedy="Choose fewer `events`.")
    return dense_dataset(catalogue, events, fill)


def _analyse(data: _Archive, sections: dict[str, Any], *, until: str) -> Any:
    """What the first file of the stage `until` holds."""
    sections = sections | {"exceed": {"plots": False} | sections.get("exceed", {})}
    with _study(data, sections) as config:
        run_pipeline(config, until=until)
        if not (path := config.output / STAGES[until].files[0]).exists():
            raise InputError(
                "The data are one series, or yearly maxima. A fit needs the time steps of a grid "
                "or of a list of sites."
            )
        return _load(path) if path.suffix == ".nc" else read_document(path)


@contextmanager
def _fitted(
    data: _Archive, sections: dict[str, Any]
) -> Iterator[tuple[Config, Pool, FittedRecord]]:
    with _study(data, sections) as config, open_pool(config) as pool:
        fitted, _ = fit_record(config, pool)
        climates(config, fitted.field)  # for its warnings
        yield config, pool, fitted


@contextmanager
def _study(data: _Archive, sections: dict[str, Any]) -> Iterator[Config]:
    """An xarray object is read through a file, so that it gets the checks of any archive."""
    with _workspace() as folder:
        source: dict[str, Any] = {"files": data}
        if isinstance(data, np.ndarray | pd.DataFrame | pd.Series):
            raise InputError(
                f"The data are a {type(data).__name__}. Give an xarray object with times and "
                "positions, or the names of files, which may be station tables."
            )
        if isinstance(data, xr.DataArray | xr.Dataset):
            data = _as_dataset(data)
            source = {"files": folder / "data.nc"}
            if len(data.data_vars) == 1:
                source["variable"] = str(*data.data_vars)
        config = _config(folder, sections | {"input": source | sections.get("input", {})})
        if isinstance(data, xr.Dataset):
            _write(data, folder / "data.nc")
        yield config


@contextmanager
def _workspace() -> Iterator[Path]:
    with tempfile.TemporaryDirectory(prefix="frpot-") as folder, library_environment(), quiet():
        yield Path(folder)


def _config(folder: Path, sections: dict[str, Any]) -> Config:
    # A caller may have threads or workers of its own, so none is forked unasked.
    own = {"output": folder, "compute": sections.get("compute") or {"workers": 1}}
    return parse_settings(_as_settings(sections, folder / "settings") | own, "settings", {})


def _as_settings(value: Any, stem: Path) -> Any:
    """What a config would say: arrays become lists, and tables become files named by their key."""
    if isinstance(value, dict):
        return {
            key: _as_settings(own, stem.with_name(f"{stem.name}.{quote(str(key), safe='')}"))
            for key, own in value.items()
        }
    if isinstance(value, pd.DataFrame):
        value.to_csv(path := Path(f"{stem}.csv"), index=any(value.index.names))
        return path
    return (
        np.asarray(value).tolist() if isinstance(value, np.ndarray | np.number | range) else value
    )


def _text(value: _Date | None) -> str | None:
    """As typed on the command line, where a date with no time stands for its whole day."""
    if isinstance(value, np.datetime64):
        return str(np.datetime_as_string(value, "auto"))
    return None if value is None else str(value).removesuffix(" 00:00:00")


def _as_dataset(data: xr.DataArray | xr.Dataset) -> xr.Dataset:
    return data.to_dataset(name=data.name or "value") if isinstance(data, xr.DataArray) else data


def _write(data: xr.Dataset, path: Path) -> None:
    data = data.copy()
    for variable in data.variables.values():
        # The packing of the file that it came from would wrap values changed since.
        links = {"grid_mapping", "bounds"} & variable.encoding.keys()
        variable.encoding = {key: variable.encoding[key] for key in links}
    data.to_netcdf(path, engine="netcdf4")


def _load(path: Path) -> xr.Dataset:
    with xr.open_dataset(path, engine="netcdf4", decode_timedelta=False) as data:
        require_memory(
            data.nbytes, purpose="the result", remedy="Write it to a file with the command line."
        )
        return data.load()
