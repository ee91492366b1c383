"""A fitted model: all that is needed to simulate."""

from dataclasses import dataclass, replace

import numpy as np

from frpot_cli.stats.dependence.model import Dependence
from frpot_cli.stats.events.sample import Selection
from frpot_cli.stats.margins.transform import Margins
from frpot_cli.stats.models.calibrated.maps import Calibration


@dataclass(frozen=True)
class Model:
    """A generalized r-Pareto process or, with `calibration`, a generator that is one in the tail.

    The margins of a calibrated model describe the tails of its maps at lag 0.
    """

    selection: Selection
    margins: Margins
    dependence: Dependence
    events_per_year: float
    calibration: Calibration | None = None

    def on_risk_region(self) -> "Model":
        """A generalized r-Pareto process cut down to the cells that select its events."""
        cells = self.selection.risk.cells
        owner = np.minimum(
            np.searchsorted(cells, np.arange(self.selection.shape[1])), len(cells) - 1
        )
        selection = self.selection.on_cells(cells, owner)
        return replace(self, selection=selection, margins=self.margins.take(cells))
