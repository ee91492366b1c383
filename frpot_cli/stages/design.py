"""design: storms in space and time that all have one return period for an area and a duration."""

import numpy as np

from frpot_cli.config import Config
from frpot_cli.config.sections.design import DesignSettings
from frpot_cli.config.spelling import parse_duration, spell_duration
from frpot_cli.errors import InputError
from frpot_cli.io.formats.source import abridged
from frpot_cli.io.outputs.areas import FittedAreas, read_areas
from frpot_cli.io.outputs.design import Design, design_dataset, write_design
from frpot_cli.io.outputs.model import read_model
from frpot_cli.io.outputs.record import FittedRecord, read_tails
from frpot_cli.io.outputs.study import Study
from frpot_cli.io.scan.areas import means_before
from frpot_cli.runtime import messages
from frpot_cli.runtime.limits import require_memory
from frpot_cli.stages.climate import climates, open_as_fitted
from frpot_cli.stages.fit_tails import steps_in
from frpot_cli.stages.job import Job
from frpot_cli.stages.levels import asked_steps, level_table
from frpot_cli.stats.areas.design import NEAR, PARENTS, Members, Target, design_storms
from frpot_cli.stats.areas.tails import tails_for
from frpot_cli.stats.arrays import Array
from frpot_cli.stats.record.joint import ByDuration

SHOWN = 10
COLUMNS = ("member", "parent", "parent_member", "peak", "antecedent", "rarest_period")


def run(job: Job) -> None:
    config, settings = job.config, job.config.design
    assert settings is not None
    stored, named = read_model(job.source("model.nc")), read_areas(job.source("areas.nc"))
    study, fitted = stored.study, read_tails(job.source("tails.nc"))
    target = _target(settings, study, named, fitted)
    size = 24.0 * settings.members * np.prod(study.selection.shape)
    require_memory(size, purpose="The design storms", remedy="Lower design.members.")
    members = design_storms(
        stored.model.generator(),
        stored.model.events_per_year,
        target,
        np.random.default_rng(settings.seed),
        members=settings.members,
        rarest=settings.rarest,
    )
    # Periods hold in any climate, but depths must be those of area_levels.csv.
    climate, sign = climates(config, study.field)[0], study.quantity.sign
    level, origin = _stated_level(config, named, target), target.cell_tails[1].origin
    values, origin = (sign * study.transform.to_data(x, climate) for x in (members.values, origin))
    values = sign * target.scaled(values, sign * level[0], origin)[0]
    if (bound := study.transform.bound) is not None:
        values = np.maximum(values, bound.astype(np.float32))
    before = _antecedent(job, settings, study, fitted, target, members, climate)
    warnings = _warnings(settings, members, before[..., target.area])
    for warning in warnings:
        messages.warn(warning)
    data = design_dataset(Design(study, target, members, values, before, level))
    data.attrs |= {"warnings": "\n".join(warnings)} if warnings else {}
    data.attrs |= {} if climate is None else {"climate": climate}
    columns = write_design(job.target, data, job.provenance)
    messages.result(
        f"{settings.members} storms of {level[0]:.4g} {study.quantity.units} ({level[1]:.4g} to "
        f"{level[2]:.4g}) in {settings.duration} over {target.areas.names[target.area]}, the "
        f"{settings.return_period:g}-year level: {config.output / 'design.csv'}"
    )
    names = [name for name in COLUMNS if name in columns]
    rows = [
        [f"{x:,.1f}".replace("nan", "") if isinstance(x, np.floating) else x for x in row]
        for row in zip(*(columns[name][:SHOWN] for name in names), strict=True)
    ]
    messages.result(messages.table([names, *rows], ">" * len(names)))


def _target(
    settings: DesignSettings, study: Study, named: FittedAreas, fitted: FittedRecord
) -> Target:
    names, (lags, _), quantity = named.areas.names, study.selection.shape, study.quantity
    name = names[0] if settings.area is None and len(names) == 1 else settings.area
    if name not in names:
        problem = f"there is no area {name}" if name else "name the area"
        raise InputError(f"design.area: {problem}. The areas are {abridged(list(names))}.")
    steps = steps_in(settings.duration, quantity.step, "design.duration")
    if steps > lags:
        raise InputError(
            f"design.duration: {settings.duration} is longer than an event, which lasts "
            f"{spell_duration(lags * quantity.step)}. Widen decluster.window."
        )
    if steps > max(named.record.by_duration):
        raise InputError(f"design.duration: add {settings.duration} to levels.durations.")
    if steps not in named.record.by_duration:
        messages.note(
            f"note: {settings.duration} is not in levels.durations, so it is interpolated"
        )

    def within(tails: ByDuration) -> ByDuration:
        return {n: tails_for(tails, n) for n in sorted({*tails, steps}) if n <= lags}

    cells = study.layout.cells
    tails = within(named.record.by_duration), within(fitted.on_cells(cells).by_duration)
    where = named.areas.on_cells(cells), names.index(name)
    return Target(*where, steps, settings.return_period, *tails, quantity.accumulation)


def _stated_level(config: Config, named: FittedAreas, target: Target) -> Array:
    """With its limits, in the data's sign and as `levels` corrects it."""
    steps = sorted({*asked_steps(named, config), target.steps})
    tails = {n: tails_for(named.record.by_duration, n) for n in steps}
    levels = config.levels.model_copy(update={"periods": [target.period]})
    table = level_table([tails], named.field, config.model_copy(update={"levels": levels}))
    return table.levels[:, 0, steps.index(target.steps), 0, target.area]


def _antecedent(
    job: Job,
    settings: DesignSettings,
    study: Study,
    fitted: FittedRecord,
    target: Target,
    members: Members,
    climate: float | None,
) -> Array:
    """(member, step, area) what came before each parent's window, brought to the climate."""
    step, parents = study.quantity.step, members.parent_time
    count = -(-parse_duration(settings.antecedent) // step)
    if count and np.isnan(parents).any():
        messages.note("note: only the empirical model's storms have parents, and days before them")
    if not count or np.isnan(parents).any():
        return np.empty((len(parents), 0, len(target.areas)), dtype=np.float32)
    archive = open_as_fitted(job.config, job.pool, fitted.field)
    starts = parents.astype(np.int64) + round(3600 * study.selection.lags[0])
    transform = target.areas.transform(study.transform)
    return transform.to_data(means_before(archive, target.areas, starts, count), climate)


def _warnings(settings: DesignSettings, members: Members, before: Array) -> list[str]:
    count, factor, parents = settings.members, members.factor, members.parent_time
    problems = {
        f"hold a burst that is rarer than design.rarest ({settings.rarest:g}) allows, as the model "
        "has too few others. See design_periods.csv": members.excess > 1,
        f"were scaled by more than {NEAR - 1:.0%}, as the model seldom reaches this level": (
            np.abs(np.log(factor)) > np.log(NEAR)
        ),
        "lack part of the days before, which the record does not hold": np.isnan(before).any(
            axis=1
        ),
    }
    warnings = [
        f"design: {own.sum()} of {count} storms {what}."
        for what, own in problems.items()
        if own.any()
    ]
    distinct = len(np.unique(parents, equal_nan=False))
    if distinct < min(count, PARENTS) / 2:
        warnings.append(
            f"design: the storms descend from only {distinct} observed, so vary little."
        )
    return warnings
