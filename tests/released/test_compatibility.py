"""What a release promised: its names, and the files that it wrote.

`names.txt` lists commands, flags, config keys and the API. Each `format_N` folder holds a config
and the outputs that a release made from a small synthetic archive.
"""

import inspect
import shutil
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

from frpot_cli import api
from frpot_cli.cli import main
from frpot_cli.config.schema import config_schema

HERE = Path(__file__).parent


def config_keys(node, sections, prefix):
    if isinstance(node, list):
        return {key for item in node for key in config_keys(item, sections, prefix)}
    if not isinstance(node, dict):
        return set()
    if "$ref" in node:
        return config_keys(sections[node["$ref"].rpartition("/")[2]], sections, prefix)
    keys = set()
    for name, inner in node.get("properties", {}).items():
        keys |= {prefix + name, *config_keys(inner, sections, f"{prefix}{name}.")}
    nested = [node.get(kind) for kind in ("anyOf", "items", "additionalProperties")]
    return keys | config_keys(nested, sections, prefix)


def public_names():
    schema = config_schema()
    names = config_keys(schema, schema["$defs"], "config ")
    for name, command in main.commands.items():
        flags = [flag for option in command.params for flag in option.opts]
        names |= {f"frpot {name}", *(f"frpot {name} {flag}" for flag in flags)}
    for name in api.__all__:
        item = getattr(api, name)
        arguments = inspect.signature(item).parameters if inspect.isfunction(item) else ()
        names |= {f"api {name}", *(f"api {name} {argument}" for argument in arguments)}
    return names


def test_no_released_name_is_gone():
    assert set((HERE / "names.txt").read_text().splitlines()) - public_names() == set()


@pytest.fixture(params=sorted(path.name for path in HERE.glob("format_*")))
def study(request, tmp_path):
    return shutil.copytree(HERE / request.param, tmp_path / "study")


@pytest.mark.parametrize(
    "command", ["fit-occurrence", "fit-margins", "fit-dependence", "validate", "export --to oasis"]
)
def test_every_stage_reads_released_files(frpot, study, command):
    outcome = frpot(*command.split(), study / "config.yaml")
    assert outcome.status == 0, outcome.stderr


def test_a_released_model_keeps_its_law(frpot, study):
    old = xr.load_dataset(study / "out" / "catalogue.nc")
    assert frpot("simulate", study / "config.yaml").status == 0
    new = xr.load_dataset(study / "out" / "catalogue.nc")
    assert float(new.frequency.sum()) == pytest.approx(float(old.frequency.sum()), rel=0.01)
    levels = [0.1, 0.5, 0.9]
    for name, tolerance in (("risk", 0.01), ("intensity", 0.1)):
        found, expected = (
            data[name].quantile(levels, "event_id", skipna=False) for data in (new, old)
        )
        np.testing.assert_allclose(found, expected, rtol=tolerance)
