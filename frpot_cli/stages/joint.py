"""joint: the chance that several areas pass their levels in one event."""

import numpy as np
import xarray as xr

from frpot_cli.io.outputs.areas import read_areas
from frpot_cli.io.outputs.artefacts import write_netcdf
from frpot_cli.io.outputs.levels import DURATION, PERIOD
from frpot_cli.io.outputs.model import read_model
from frpot_cli.io.outputs.tables import write_rows
from frpot_cli.runtime import messages
from frpot_cli.stages.job import Job
from frpot_cli.stages.levels import asked_steps
from frpot_cli.stats.areas.joint import Groups, observed_passes, rates_reached
from frpot_cli.stats.catalogue.depths import depths
from frpot_cli.stats.catalogue.return_levels import FEWEST_EXCEEDANCES
from frpot_cli.stats.models.mapped.pilot import pilot_run
from frpot_cli.stats.record.summary import Key

MOST_EVENTS = 50_000
COLUMNS = {
    "yearly_chance": "chance that a year has an event in which these areas pass their levels",
    "joint_period": "one over that chance, in years",
    "expected_events": "such events in a record as long as the observed one",
    "observed_events": "such events in the record",
}


def run(job: Job) -> None:
    named, stored = read_areas(job.source("areas.nc")), read_model(job.source("model.nc"))
    model, quantity = stored.model, named.field.quantity
    areas, lags = named.areas.on_cells(stored.study.layout.cells), len(model.selection.lags)
    asked = asked_steps(named, job.config)
    if (steps := [n for n in asked if n <= lags]) != asked:
        messages.note("note: durations longer than decluster.window have no joint chance")
    steps = steps or [named.record.design.duration]

    def measured(values: np.ndarray) -> np.ndarray:
        return depths(areas.means(values), steps, totals=quantity.accumulation)

    rate, rng = model.events_per_year, np.random.default_rng(0)
    blocks = [*pilot_run(model.generator(), measured, rng, rate, 2.0, MOST_EVENTS)]
    simulated = np.concatenate([found for found, _ in blocks], axis=1)
    frequency = rate * np.concatenate([weight for _, weight in blocks])
    groups, periods = Groups(areas.names), np.unique(job.config.levels.periods)
    table = np.empty((len(COLUMNS), len(groups.labels), len(steps), len(periods)))
    window = lags * quantity.step
    for row, drawn in enumerate(simulated):
        record = named.record.summaries[Key(steps[row])]
        # Each area passes at exactly its stated rate, so the model supplies the dependence alone.
        reached, tails = rates_reached(drawn, frequency), named.record.by_duration[steps[row]]
        for column, period in enumerate(periods):
            own = tails.yearly_rate(period)
            passed = reached <= own
            enough = groups.totals(passed, np.ones(len(passed))) >= FEWEST_EXCEEDANCES
            joint = np.where(enough, groups.totals(passed, frequency), np.nan)
            chance = -np.expm1(joint / own * np.log1p(-1 / period))
            seen = observed_passes(record, tails.level(own), window)
            observed = groups.totals(seen, np.ones(len(seen)))
            table[..., row, column] = chance, 1 / chance, joint * record.years.mean(), observed
    axes = {
        "areas": ("areas", groups.labels, {"long_name": "the areas that pass together"}),
        "duration": ("duration", np.array(steps) * quantity.step_hours, DURATION),
        "return_period": ("return_period", periods, PERIOD),
    }
    data = xr.Dataset(coords=axes)
    for (name, meaning), values in zip(COLUMNS.items(), table.astype(np.float32), strict=True):
        data[name] = tuple(axes), values, {"long_name": meaning, "units": "1"}
    write_netcdf(job.target("joint.nc"), data, job.provenance, title="Joint chances of the areas")
    write_rows(job.target("joint.csv"), data, [*axes], [*COLUMNS])
    messages.result(f"Joint chances of the areas: {job.config.output / 'joint.csv'}")
