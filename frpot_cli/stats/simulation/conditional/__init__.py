"""Ensembles of events that agree with known values."""

from frpot_cli.stats.simulation.conditional.generator import (
    ConditionalGenerator,
    conditional_generator,
)

__all__ = ["ConditionalGenerator", "conditional_generator"]
