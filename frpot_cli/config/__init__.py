"""Typed settings, read from strict YAML."""

from frpot_cli.config.loading import load_config
from frpot_cli.config.root import Config

__all__ = ["Config", "load_config"]
