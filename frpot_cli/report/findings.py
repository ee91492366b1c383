"""All that a validation found, and the part of it that goes into validation.json."""

from dataclasses import dataclass
from typing import Any

from frpot_cli.io.outputs.events import Events
from frpot_cli.io.outputs.model import StoredModel
from frpot_cli.io.outputs.peaks import Peaks
from frpot_cli.stats.arrays import Array
from frpot_cli.stats.diagnostics.checks import FEW_EVENTS
from frpot_cli.stats.diagnostics.levels import RiskLevels
from frpot_cli.stats.diagnostics.statistics import SampleStatistics
from frpot_cli.stats.diagnostics.summaries import Examples
from frpot_cli.stats.diagnostics.verdicts import Check, overall


@dataclass(frozen=True)
class Findings:
    peaks: Peaks
    events: Events
    stored: StoredModel
    fit: dict[str, Any]  # model.yaml
    statistics: SampleStatistics
    examples: Examples
    not_judged: str | None  # why the events came from the model and not from the catalogue
    checks: list[Check]
    warnings: list[str]  # of the stages that made the model and the catalogue
    levels: RiskLevels
    cell_levels: tuple[Array, Array] | None  # return periods, and levels (period, cell)
    local_xi: Array | None
    occurrence: dict[str, Any] | None  # occurrence.yaml

    @property
    def basis(self) -> str:
        """Which events were compared."""
        observed, used = len(self.events.sample), len(self.statistics.observed)
        seen = f"{used:,} observed events"
        if used < observed:
            seen = f"a random {used:,} of the {observed:,} observed events"
        simulated = f"{len(self.statistics.simulated):,} events"
        source = (
            f"drawn from the model, as {self.not_judged}" if self.not_judged else "of the catalogue"
        )
        caution = " So few events can show only gross errors." if used < FEW_EVENTS else ""
        return f"Compared {seen} with {simulated} {source}.{caution}"

    def document(self) -> dict[str, Any]:
        summariser = self.statistics.summariser
        return {
            "verdict": overall(self.checks),
            "basis": {
                "description": self.basis,
                "source": "catalogue" if self.not_judged is None else "model",
                "observed_events": len(self.statistics.observed),
                "simulated_events": len(self.statistics.simulated),
                "cells": len(summariser.cells),
                "lags": summariser.selection.lags[summariser.lags],
            },
            "checks": {
                check.name: {
                    "verdict": check.verdict,
                    "finding": check.finding,
                    "p_value": check.p_value,
                    **check.measures,
                }
                for check in self.checks
            },
            "warnings": self.warnings,
            "return_levels": self.levels.rows(),
        }
