"""model.nc, which holds the whole model and its replicates, and its summary in model.yaml."""

import json
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

import xarray as xr

from frpot_cli.io.outputs.artefacts import Provenance, open_netcdf, write_netcdf
from frpot_cli.io.outputs.calibration import calibration_dataset, calibration_from_dataset
from frpot_cli.io.outputs.edits import refuse_edits
from frpot_cli.io.outputs.margins import margins_dataset, margins_from_dataset
from frpot_cli.io.outputs.study import Study
from frpot_cli.stats.dependence.model import Dependence
from frpot_cli.stats.events.resampling import Design
from frpot_cli.stats.margins.fit import xi_by_variable
from frpot_cli.stats.models.model import Model

PARAMETER, REPLICATE = "dependence_", "replicate_"
UNITS = {
    "tau_s": "km",
    "tau_t": "h",
    "angle": "degree",
    "velocity_x": "km h-1",
    "velocity_y": "km h-1",
}


@dataclass(frozen=True)
class StoredModel:
    study: Study
    model: Model
    replicates: tuple[Model, ...] = ()
    design: Design | None = None  # turns the replicates' spread into intervals

    @property
    def uncertainty(self) -> str:
        """none, bootstrap or jackknife. Only bootstrap replicates are plausible models."""
        return "none" if self.design is None else self.design.method


def model_dataset(stored: StoredModel) -> xr.Dataset:
    study, dependence = stored.study, stored.model.dependence
    data = study.to_dataset().assign(_variables(stored.model, study).data_vars)
    data.attrs |= {"dependence_model": dependence.model, "variogram": dependence.variogram}
    if stored.design is None:
        return data
    data.attrs["uncertainty"] = json.dumps(asdict(stored.design))
    each = [_variables(replicate, study) for replicate in stored.replicates]
    for name in each[0].data_vars:
        stacked = xr.Variable.concat([one[name].variable for one in each], dim="replicate")
        data[f"{REPLICATE}{name}"] = stacked
    return data


def model_from_dataset(data: xr.Dataset) -> StoredModel:
    study = Study.from_dataset(data)
    model = _model(data, data.attrs, study)
    if "uncertainty" not in data.attrs:
        return StoredModel(study, model)
    stacked = xr.Dataset(
        {
            str(name).removeprefix(REPLICATE): variable.load()
            for name, variable in data.variables.items()
            if "replicate" in variable.dims
        }
    )
    replicates = tuple(
        _model(stacked.isel(replicate=number), data.attrs, study)
        for number in range(stacked.sizes["replicate"])
    )
    return StoredModel(study, model, replicates, Design(**json.loads(data.attrs["uncertainty"])))


def write_model(path: Path, stored: StoredModel, provenance: Provenance) -> None:
    write_netcdf(path, model_dataset(stored), provenance, title="Fitted model")


def read_model(path: Path) -> StoredModel:
    """model.nc is enough. A model.yaml beside it must agree, so that no edit goes unnoticed."""
    with open_netcdf(path) as data:
        stored = model_from_dataset(data)
    refuse_edits(path, describe(stored.model), command="fit-dependence")
    return stored


def describe(model: Model) -> dict[str, Any]:
    """The numbers of model.yaml that define the model."""
    dependence = model.dependence
    section: dict[str, Any] = {
        "model": dependence.model,
        "variogram": dependence.variogram,
        "parameters": {name: float(value) for name, value in dependence.parameters.items()},
    }
    if "velocity_x" in dependence.parameters:
        section["ground_velocity"] = dict(
            zip("xy", dependence.ground_velocity.tolist(), strict=True)
        )
    return {
        "threshold": float(model.selection.threshold),
        "events_per_year": float(model.events_per_year),
        "margins": {"xi": xi_by_variable(model.margins, model.selection)},
        "dependence": section,
    }


def _variables(model: Model, study: Study) -> xr.Dataset:
    data = margins_dataset(model.margins, study)
    rate = {"long_name": "events in a season-year", "units": "1"}
    data["events_per_year"] = xr.Variable((), float(model.events_per_year), rate)
    for name, value in model.dependence.parameters.items():
        attrs = {"long_name": f"dependence parameter {name}", "units": UNITS.get(name, "1")}
        data[PARAMETER + name] = xr.Variable((), float(value), attrs)
    if model.calibration is None:
        return data
    return data.assign(calibration_dataset(model.calibration, study.layout).data_vars)


def _model(data: xr.Dataset, attrs: dict[Any, Any], study: Study) -> Model:
    parameters = {
        str(name).removeprefix(PARAMETER): float(data[name])
        for name in data.data_vars
        if str(name).startswith(PARAMETER)
    }
    return Model(
        study.selection,
        margins_from_dataset(data, study.layout),
        Dependence(attrs["dependence_model"], attrs["variogram"], parameters),
        float(data["events_per_year"]),
        calibration_from_dataset(data, study.layout),
    )
