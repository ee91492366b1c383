"""A study whose stages are toys, so that the runner can be tried many times over."""

import json
import multiprocessing
import sys
from functools import partial
from types import SimpleNamespace

import pytest
import xarray as xr

from frpot_cli.io.outputs.artefacts import read_document, write_document, write_netcdf
from frpot_cli.pipeline.graph import STAGES

CONFIG = """
input: {files: data/*.nc, variable: wind}
exceed: {count: 50}
compute: {workers: 1}
output: out
"""


class ToyStudy:
    def __init__(self, folder, frpot):
        self.folder, self._frpot = folder, frpot
        self.ran, self.during, self.dims, self.failed_checks = [], {}, ["site"], []
        (folder / "data").mkdir(parents=True)
        (folder / "data" / "1990.nc").write_text("one winter")
        (folder / "study.yaml").write_text(CONFIG)

    @property
    def output(self):
        return self.folder / "out"

    def __call__(self, command, *arguments):
        self.ran = []
        return self._frpot(command, self.folder / "study.yaml", *arguments)

    def start(self, command, *arguments, before=lambda: None):
        """The command in a process of its own."""

        def work():
            before()
            sys.exit(self(command, *arguments).status)

        process = multiprocessing.get_context("fork").Process(target=work, daemon=True)
        process.start()
        return process

    def snapshot(self):
        return {path.name: path.read_bytes() for path in self.output.glob("*.*") if path.is_file()}

    def event_counts(self):
        """The `exceed.count` behind each output that depends on it."""
        names = {name for name in self.snapshot() if name != "peaks.nc"}
        return {name: self.settings(name)["exceed"]["count"] for name in names}

    def settings(self, name):
        path = self.output / name
        if path.suffix == ".nc":
            return json.loads(xr.load_dataset(path).attrs["settings"])
        return (
            json.loads(path.read_text())
            if name == "report.html"
            else read_document(path)["settings"]
        )

    def stage(self, stage, job):
        self.ran.append(stage.name)
        for earlier in stage.needs:
            assert job.source(STAGES[earlier].files[0]).is_file()
        shard = job.options.get("shard")
        for name in [f"shards/{shard[0]}.nc"] if shard else stage.files:
            if name.endswith(".nc"):
                data = xr.Dataset(attrs={"space": json.dumps({"dims": self.dims})})
                write_netcdf(job.target(name), data, job.provenance, title="toy")
            elif name == "report.html":
                job.target(name).write_text(json.dumps(job.provenance.settings))
            else:
                write_document(job.target(name), {"xi": 0.1}, job.provenance)
        self.during.get(stage.name, lambda job: None)(job)


@pytest.fixture
def study(tmp_path, frpot, monkeypatch):
    toy = ToyStudy(tmp_path / "études [1]", frpot)
    for command, stage in (STAGES | {"merge": STAGES["simulate"]}).items():
        module = SimpleNamespace(
            run=partial(toy.stage, stage), failed_checks=lambda _: toy.failed_checks
        )
        monkeypatch.setitem(sys.modules, f"frpot_cli.stages.{command.replace('-', '_')}", module)
    return toy
