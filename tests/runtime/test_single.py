import shutil

import pytest


def test_a_missing_stage_is_named_with_the_command_to_run(study):
    outcome = study("fit-margins", "--set", "exceed.count=9")
    assert (outcome.status, study.ran) == (2, [])
    config = study.folder / "study.yaml"
    assert f"`frpot exceed '{config}' --set exceed.count=9`" in outcome.stderr


@pytest.mark.parametrize(
    ("command", "setting", "words"),
    [
        ("fit-margins", "exceed.count=60", "exceed.count was 50 and is now 60.\nIf you made it"),
        ("fit-margins", "exceed.count=60", "Run `frpot exceed"),
        ("simulate", "decluster.window=6h", "Run `frpot decluster"),
        ("simulate", "dependence.fixed.nu=1", "dependence.fixed.nu was null and is now 1"),
        ("simulate", "simulate.scenario={}", "Run `frpot fit-occurrence"),
        ("validate", "simulate.seed=2", "catalogue.nc is stale"),
        ("export --to csv", "simulate.seed=2", "Run `frpot simulate"),
    ],
)
def test_stale_files_are_refused(study, command, setting, words):
    study("run")
    before = study.snapshot()
    outcome = study(*command.split(), "--set", setting)
    assert (outcome.status, study.ran, study.snapshot()) == (2, [], before)
    assert words in outcome.stderr


def test_an_empty_mapping_is_a_setting_too(study):
    study("run", "--set", "simulate.scenario={}")
    assert "simulate.scenario was {} and is now null" in study("validate").stderr


def test_a_grown_archive_makes_the_model_stale(study):
    study("run")
    (study.folder / "data" / "1991.nc").write_text("another winter")
    outcome = study("simulate")
    assert outcome.status == 2
    assert "input.files have changed" in outcome.stderr


def test_the_advice_leads_on_to_the_next_stage_that_is_due(study):
    study("run")
    study("exceed", "--set", "exceed.count=60")
    outcome = study("simulate", "--set", "exceed.count=60")
    assert outcome.status == 2
    assert "Run `frpot fit-margins" in outcome.stderr


def test_a_damaged_file_is_refused(study):
    study("run")
    path = study.output / "model.nc"
    path.write_bytes(path.read_bytes()[:-3] + b"!!!")
    outcome = study("simulate")
    assert outcome.status == 2
    assert "model.nc was changed or damaged" in outcome.stderr


def test_with_the_archive_gone_a_model_still_simulates(study):
    study("run")
    shutil.rmtree(study.folder / "data")
    assert (study("simulate", "--set", "simulate.seed=2").status, study.ran) == (0, ["simulate"])
    assert study("simulate", "--set", "exceed.count=60").status == 2


def test_with_the_archive_gone_files_of_different_runs_do_not_mix(study):
    study("run")
    (study.folder / "data" / "1991.nc").write_text("another winter")
    study("run", "--until", "exceed")
    shutil.rmtree(study.folder / "data")
    outcome = study("fit-dependence")
    assert outcome.status == 2
    assert "margins.nc is stale" in outcome.stderr


def test_a_model_alone_simulates_under_any_config_and_keeps_its_own_history(study, tmp_path):
    study("run")
    fitted, study.folder = study.output, tmp_path / "colleague"
    study.output.mkdir(parents=True)
    for name in ("model.yaml", "model.nc"):
        shutil.copy(fitted / name, study.output)
    (study.folder / "study.yaml").write_text("input: {files: none.nc, variable: x}\noutput: out")
    outcome = study("simulate")
    assert outcome.status == 0
    assert "model.nc is used as it is" in outcome.stderr
    assert study.settings("catalogue.nc")["exceed"]["count"] == 50
    assert study("export", "--to", "csv").status == 0
    assert study("export", "--to", "csv", "--set", "simulate.seed=2").status == 2


def test_a_catalogue_of_an_earlier_model_is_stale_even_without_the_events(study, tmp_path):
    study("run")
    study("run", "--set", "exceed.count=60", "--output", tmp_path / "other")
    for name in ("peaks.nc", "events.nc", "margins.nc"):
        (study.output / name).unlink()
    for name in ("model.yaml", "model.nc"):
        shutil.copy(tmp_path / "other" / name, study.output)
    outcome = study("export", "--to", "csv", "--set", "exceed.count=60")
    assert outcome.status == 2
    assert "catalogue.nc is stale" in outcome.stderr
