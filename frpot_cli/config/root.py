"""The whole config."""

from pathlib import Path
from typing import Any

from pydantic import ConfigDict, Field, PrivateAttr

from frpot_cli.config.base import OutputPath, Section
from frpot_cli.config.sections.compute import ComputeSettings
from frpot_cli.config.sections.dependence import DependenceSettings
from frpot_cli.config.sections.export import ExportSettings
from frpot_cli.config.sections.input import InputSettings
from frpot_cli.config.sections.margins import MarginsSettings
from frpot_cli.config.sections.occurrence import OccurrenceSettings
from frpot_cli.config.sections.risk import RiskSettings
from frpot_cli.config.sections.selection import DeclusterSettings, ExceedSettings
from frpot_cli.config.sections.simulate import SimulateSettings
from frpot_cli.config.sections.uncertainty import UncertaintySettings
from frpot_cli.config.sections.validate import ValidateSettings


class Config(Section):
    model_config = ConfigDict(title="frpot config")

    input: InputSettings = Field(description="The archive, and the part of it that is studied.")
    risk: RiskSettings = Field(
        default_factory=RiskSettings, description="The number that says how severe a field is."
    )
    decluster: DeclusterSettings = Field(
        default_factory=DeclusterSettings, description="How the risk series is cut into peaks."
    )
    exceed: ExceedSettings = Field(
        default_factory=ExceedSettings, description="Which peaks count as events."
    )
    margins: MarginsSettings = Field(
        default_factory=MarginsSettings, description="The tail of each cell."
    )
    dependence: DependenceSettings = Field(
        default_factory=DependenceSettings, description="How cells and hours vary together."
    )
    uncertainty: UncertaintySettings = Field(
        default_factory=UncertaintySettings, description="Standard errors and intervals of the fit."
    )
    occurrence: OccurrenceSettings = Field(
        default_factory=OccurrenceSettings,
        description="When events happen. `run` fits it if this section or a scenario is there.",
    )
    simulate: SimulateSettings = Field(
        default_factory=SimulateSettings, description="The catalogue."
    )
    # BaseModel already has an attribute called validate.
    validation: ValidateSettings = Field(
        default_factory=ValidateSettings, alias="validate", description="The checks and the report."
    )
    export: ExportSettings = Field(
        default_factory=ExportSettings, description="The catalogue in the formats of other tools."
    )
    compute: ComputeSettings = Field(
        default_factory=ComputeSettings, description="Where the work runs. No result depends on it."
    )
    output: OutputPath = Field(
        default_factory=lambda: Path.cwd() / "results",
        description="The output folder. Default: results/NAME beside the config NAME.yaml.",
    )

    _folder: Path = PrivateAttr(default_factory=Path.cwd)

    def model_post_init(self, context: Any) -> None:
        self._folder = (context or {}).get("folder", self._folder)

    @property
    def folder(self) -> Path:
        """Where the config lies, and with it a user's own risk functional."""
        return self._folder

    @property
    def fits_occurrence(self) -> bool:
        return "occurrence" in self.model_fields_set or self.simulate.scenario is not None

    def section(self, key: str) -> Section:
        """A section by its key in the file."""
        return getattr(self, "validation" if key == "validate" else key)
