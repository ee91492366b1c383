"""Our files in the hands of the programs they are made for.

CLIMADA and oasislmf need environments of their own. Name their interpreters in
FRPOT_CLIMADA_PYTHON and FRPOT_OASIS_PYTHON to run those tests.
"""

import json
import os
import subprocess
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

LOAD_IN_CLIMADA = """
import json, sys
from climada.hazard import Hazard

hazard = Hazard.from_xarray_raster(sys.argv[1], "WS", "m/s", coordinate_vars={"event": "event_id"})
hazard.check()
found = {name: getattr(hazard, name) for name in ("event_id", "frequency", "date")}
found |= {"intensity": hazard.intensity.toarray(), "latitude": hazard.centroids.lat}
with open(sys.argv[2], "w") as file:
    json.dump({name: values.tolist() for name, values in found.items()}, file)
"""


def interpreter(variable):
    if variable not in os.environ:
        pytest.skip(f"{variable} is not set")
    return Path(os.environ[variable])


@pytest.mark.parametrize("layout", ["rain", "projected", "rotated", "sites"])
def test_every_netcdf_output_follows_the_cf_conventions(make_case, cf_faults, layout):
    case = make_case(layout)
    case.simulate(years=30, compression=int(layout == "sites"))
    faults = {path.name: cf_faults(path) for path in case.out.glob("*.nc")}
    names = ("peaks", "events", "margins", "model", "catalogue", "return_levels")
    assert faults == {f"{name}.nc": [] for name in names}


@pytest.mark.parametrize(
    ("layout", "settings"),
    [
        ("lonlat", {}),
        ("lonlat", {"years": 500}),
        ("projected", {"stratified": True}),
        ("rotated", {"footprints_only": True}),
        ("sites", {"compression": 1}),
        ("rain", {"years": 100}),
    ],
)
def test_climada_loads_the_catalogue_as_it_is(make_case, tmp_path, layout, settings):
    python, case = interpreter("FRPOT_CLIMADA_PYTHON"), make_case(layout)
    data, answer = case.simulate(**settings), tmp_path / "hazard.json"
    subprocess.run([python, "-c", LOAD_IN_CLIMADA, case.out / "catalogue.nc", answer], check=True)
    hazard = json.loads(answer.read_text())
    for name in {"event_id", "frequency", "date"} & set(data.variables):
        np.testing.assert_array_equal(hazard[name], data[name])
    footprints = data.intensity.fillna(0)
    np.testing.assert_array_equal(hazard["intensity"], footprints.values.reshape(-1, 12))
    latitude = data.latitude.broadcast_like(footprints[0])
    np.testing.assert_array_equal(hazard["latitude"], latitude.values.ravel())


def test_oasis_converts_the_export_to_binary_and_back(case):
    tools, folder = interpreter("FRPOT_OASIS_PYTHON").parent, case.out / "oasis"
    case.simulate(years=200)
    case.run("export", "--to", "oasis", years=200)
    manifest = case.document("oasis/manifest.yaml")
    index = ["-x", "footprint.idx"]
    for tool, name, there, back in [
        ("footprint", "footprint", [*index, "-n", "-m", str(manifest["intensity_bins"])], index),
        ("eve", "events", [], []),
        ("occurrence", "occurrence", ["-P", str(manifest["number_of_periods"])], []),
        ("periods", "periods", [], []),
    ]:
        for command in (
            [tools / "csvtobin", tool, "-i", f"{name}.csv", "-o", f"{name}.bin", *there],
            [tools / "bintocsv", tool, "-i", f"{name}.bin", "-o", "back.csv", *back],
        ):
            subprocess.run(command, cwd=folder, check=True)
        ours, theirs = (pd.read_csv(folder / f"{file}.csv") for file in (name, "back"))
        pd.testing.assert_frame_equal(theirs, ours, check_dtype=False)
