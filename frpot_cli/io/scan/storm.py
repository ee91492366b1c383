"""One observed storm: each cell's most extreme value in it, for several durations."""

import tempfile
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from scipy.spatial import KDTree

from frpot_cli.config.sections.input import InputSettings
from frpot_cli.config.spelling import spell_duration
from frpot_cli.errors import InputError
from frpot_cli.io.archive import Archive, open_archive
from frpot_cli.io.formats.units import same_units
from frpot_cli.io.outputs.study import Field
from frpot_cli.io.outputs.tables import write_table
from frpot_cli.io.places.cells import positions
from frpot_cli.io.scan.footprints import step_blocks
from frpot_cli.io.tables.blocks import is_table
from frpot_cli.runtime.workers.pool import Pool
from frpot_cli.stats.arrays import Array
from frpot_cli.stats.record.footprints import FootprintRule, StepBlock


@dataclass(frozen=True)
class Storm:
    """Its steps, as they were observed: in the model's sign, but in the climate of the day."""

    blocks: list[StepBlock]  # on the cells of the record
    time: Array  # (step,)
    step: int  # seconds
    rule: FootprintRule

    def extremes(self, duration: int) -> Array:
        """(cell,) the highest running value whose middle is in the storm; NaN if none is whole."""
        found = [
            block.running(duration, total=self.rule.accumulation)[block.rows]
            for block in self.blocks
        ]
        return np.fmax.reduce(np.concatenate(found)).astype(float)


def open_storm_files(
    files: Sequence[Path], settings: InputSettings, field: Field, pool: Pool
) -> Archive:
    """Read as the record was. A table gets its stations, and its units unless it states some."""
    quantity, at = field.quantity, positions(field.layout)
    own: dict[str, Any] = {"files": [*files], "period": None}
    own["accumulation"] = quantity.accumulation  # else totals could be ranked by their means
    with tempfile.TemporaryDirectory(prefix="frpot-") as folder:
        if all(map(is_table, files)) and not settings.stations and {"id", "lon"} <= at.keys():
            own |= {"stations": Path(folder, "stations.csv"), "units": quantity.units}
            write_table(own["stations"], {role: at[role] for role in ("id", "lon", "lat")})
        return open_archive(settings.model_copy(update=own), pool)


def read_storm(
    archive: Archive, steps: Array, field: Field, rule: FootprintRule, longest: int
) -> Storm:
    """`archive` may be other files than those of the record, and hold only some of its cells."""
    ours, theirs = field.quantity, archive.quantity
    if theirs.step_hours != ours.step_hours:
        raise InputError(
            f"The storm's files have steps of {spell_duration(archive.step)}, and the record of "
            f"{spell_duration(ours.step)}. Give files with the record's step."
        )
    if not same_units(theirs.units, ours.units):
        raise InputError(
            f"The storm's files are in {theirs.units}, and the record in {ours.units}. Set "
            "input.units, which converts both."
        )
    source = _matching_cells(archive, field)
    cells, place = np.unique(archive.layout.cells[source[source >= 0]], return_inverse=True)
    blocks = []
    for block in step_blocks(steps, archive, cells, longest // 2):
        values = np.full((len(block.values), len(source)), np.nan, dtype=np.float32)
        values[:, source >= 0] = block.values[:, place]
        blocks.append(StepBlock(block.steps, block.rows, values))
    return Storm(blocks, archive.time[steps], archive.step, rule)


def _matching_cells(archive: Archive, field: Field) -> Array:
    """For each cell of the record, its position among the archive's, or -1."""
    ours, theirs = positions(field.layout), positions(archive.layout)
    variables = [
        np.zeros(len(layout.cells)) if (own := layout.geometry.component) is None else own
        for layout in (field.layout, archive.layout)
    ]
    if "id" in ours and "id" in theirs:
        known = {
            key: n for n, key in enumerate(zip(variables[1], map(str, theirs["id"]), strict=True))
        }
        source = np.array(
            [known.get(k, -1) for k in zip(variables[0], map(str, ours["id"]), strict=True)]
        )
    else:
        shared = [role for role in ("lon", "lat", "x", "y") if role in ours and role in theirs][:2]
        wanted, given = (
            np.column_stack([variable, *(at[r] % 360 if r == "lon" else at[r] for r in shared)])
            for variable, at in zip(variables, (ours, theirs), strict=True)
        )
        distance, source = KDTree(given).query(wanted)
        source[distance > 1e-3] = -1
    if (source < 0).all():
        raise InputError("The storm's files hold no cell or station of the record.")
    return source
