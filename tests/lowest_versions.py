"""Prints pip constraints that pin every lower bound of pyproject.toml."""

import tomllib
from pathlib import Path

if __name__ == "__main__":
    project = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text())["project"]
    extras = [group for name, group in project["optional-dependencies"].items() if name != "dev"]
    for group in (project["dependencies"], *extras):
        print(*(need.replace(">=", "==") for need in group if ">=" in need), sep="\n")
