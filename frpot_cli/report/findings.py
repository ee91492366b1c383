"""All that a validation found, and the part of it that goes into validation.json."""

from dataclasses import dataclass
from typing import Any

import xarray as xr

from frpot_cli.io.catalogue.return_levels import CellLevels
from frpot_cli.io.outputs.events import Events
from frpot_cli.io.outputs.model import StoredModel
from frpot_cli.io.outputs.peaks import Peaks
from frpot_cli.report.answers import Answers
from frpot_cli.stats.arrays import Array
from frpot_cli.stats.diagnostics.checks import FEW_EVENTS
from frpot_cli.stats.diagnostics.levels import RiskLevels
from frpot_cli.stats.diagnostics.record.curves import LossParents
from frpot_cli.stats.diagnostics.record.evidence import RecordEvidence
from frpot_cli.stats.diagnostics.statistics import SampleStatistics
from frpot_cli.stats.diagnostics.storms import StormGroup
from frpot_cli.stats.diagnostics.summaries import Examples
from frpot_cli.stats.diagnostics.verdicts import Check, overall


@dataclass(frozen=True)
class RecordFindings:
    evidence: RecordEvidence
    parents: LossParents | None


@dataclass(frozen=True)
class Catchments:
    answers: Answers  # its places are the areas, and its `tails` is areas.yaml
    joint: xr.Dataset | None
    design: xr.Dataset | None


@dataclass(frozen=True)
class Findings:
    peaks: Peaks
    events: Events
    stored: StoredModel
    margins: dict[str, Any]  # margins.yaml
    fit: dict[str, Any]  # model.yaml
    catalogue: dict[str, Any]  # its attributes; empty if there is none
    statistics: SampleStatistics
    examples: Examples
    not_judged: str | None  # why the events came from the model and not from the catalogue
    checks: list[Check]
    warnings: list[str]  # of the stages that made the model and the catalogue
    levels: RiskLevels
    cell_levels: CellLevels | None
    record: RecordFindings | None
    local_xi: Array | None
    occurrence: dict[str, Any] | None  # occurrence.yaml
    answers: Answers | None
    catchments: Catchments | None
    losses: xr.Dataset | None  # losses.nc
    storms: list[StormGroup]  # the severest, observed and simulated

    @property
    def regional(self) -> bool:
        return not self.stored.study.selection.risk.holds_all_weather

    @property
    def footprint_name(self) -> str:
        study = self.stored.study
        if len(study.selection.lags) == 1:
            return "value"
        extreme = "maximum" if study.quantity.sign > 0 else "minimum"
        return f"{'total' if study.quantity.accumulation else extreme} over the window"

    @property
    def not_good_for(self) -> list[str]:
        return [check.unfit_for for check in self.checks if check.unfit_for]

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
        return (
            {
                "verdict": overall(self.checks),
                "not_good_for": self.not_good_for,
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
            | self._parents()
            | (self.answers.document() if self.answers else {})
        )

    def _parents(self) -> dict[str, Any]:
        if self.record is None or (parents := self.record.parents) is None:
            return {}
        names = ("period", "events", "distinct", "effective")
        return {"loss_parents": {name: getattr(parents, name) for name in names}}
