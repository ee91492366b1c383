import subprocess
import sys
from pathlib import Path

import pytest
import yaml
from click.testing import CliRunner

from frpot_cli import __version__
from frpot_cli.cli import main

HEAVY = {"numpy", "pydantic", "xarray", "scipy", "dask", "rich", "yaml", "matplotlib", "numba"}


def test_help_lists_the_commands_without_a_heavy_import():
    command = [sys.executable, "-X", "importtime", "-m", "frpot_cli", "--help"]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    imported = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert "click" in imported
    assert not imported & HEAVY
    assert all(f"  {name} " in done.stdout for name in main.commands)


def test_the_citation_is_of_this_version(frpot):
    citation = yaml.safe_load((Path(__file__).parents[1] / "CITATION.cff").read_bytes())
    assert frpot("--version").stdout == f"frpot {citation['version']}\n"
    assert citation["version"] == __version__


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("run absent.yaml", "Cannot read the config absent.yaml"),
        ("simulat x.yaml", "No such command"),
        ("simulate x.yaml --shard 0/4", "I from 1 to N"),
        ("simulate x.yaml --shard 5/4", "I from 1 to N"),
        ("export x.yaml --to shapefile", "'oasis', 'csv'"),
        ("run x.yaml --strict --until exceed", "--strict"),
        ("inspect", "Missing argument"),
    ],
)
def test_bad_usage_exits_2(frpot, arguments, message):
    outcome = frpot(*arguments.split())
    assert (outcome.status, outcome.stdout) == (2, "")
    assert message in outcome.stderr


def test_shell_completion(frpot):
    assert "_FRPOT_COMPLETE=zsh_complete" in frpot("completion", "zsh").stdout
    asking = {"_FRPOT_COMPLETE": "bash_complete", "COMP_WORDS": "frpot fit-m", "COMP_CWORD": "1"}
    assert CliRunner().invoke(main, env=asking).stdout == "plain,fit-margins\n"
