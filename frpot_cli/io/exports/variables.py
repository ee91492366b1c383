"""The variables of a catalogue, whose intensities cannot be compared or binned together."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from frpot_cli.errors import InputError
from frpot_cli.io.catalogue import Catalogue
from frpot_cli.io.places.layout import COMPONENT
from frpot_cli.stats.arrays import Array
from frpot_cli.stats.catalogue.sparse import SparseFootprints


@dataclass(frozen=True)
class Variable:
    catalogue: Catalogue
    cells: Array
    name: str
    units: str
    ceiling: float | None = None  # higher intensities are left out, as harmless in a lower tail

    def entries(self) -> Iterator[SparseFootprints]:
        """Blocks of events, with cells counted among this variable's, which are consecutive."""
        first, last = int(self.cells[0]), int(self.cells[-1])
        for block in self.catalogue.entries():
            block = block.where((block.cells >= first) & (block.cells <= last))
            if self.ceiling is not None:
                block = block.where(block.values <= np.float64(self.ceiling))
            yield replace(block, cells=block.cells - first)

    @property
    def most_entries(self) -> int:
        dense = len(self.catalogue) * len(self.cells)
        return min(dense, self.catalogue.attrs.get("entries", dense))

    @property
    def harshest_omitted(self) -> float:
        """Intensities up to this, or down to it in a lower tail, may be absent."""
        floor, sign = self.catalogue.floor, self.catalogue.study.quantity.sign
        limits = [*([] if floor is None else floor[self.cells]), self.ceiling]
        return sign * float(max((sign * x for x in limits if x is not None), default=-np.inf))

    def places(self) -> dict[str, Array]:
        """Each coordinate of the layout, with one value a cell of this variable."""
        layout = self.catalogue.study.layout
        sizes = dict(zip(layout.dims, layout.shape, strict=True))
        return {
            str(name): layout.from_grid(coordinate.set_dims(sizes).values)[self.cells]
            for name, coordinate in layout.coords.variables.items()
            if coordinate.dims and set(coordinate.dims) <= set(sizes) - {COMPONENT}
        }


def variables_of(catalogue: Catalogue) -> list[Variable]:
    layout, quantity = catalogue.study.layout, catalogue.study.quantity
    if (component := layout.geometry.component) is None:
        return [Variable(catalogue, np.arange(len(layout.cells)), quantity.name, quantity.units)]
    names, units = (layout.coords[f"component_{key}"].values for key in ("name", "units"))
    return [
        Variable(catalogue, np.flatnonzero(component == n), str(names[n]), str(units[n]))
        for n in range(len(names))
    ]


def exported_variable(catalogue: Catalogue, name: str | None) -> Variable:
    """A hazard has one intensity a cell, so a compound study goes one variable at a time."""
    variables = variables_of(catalogue)
    chosen = [variable for variable in variables if name in (None, variable.name)]
    if len(chosen) != 1:
        names = ", ".join(variable.name for variable in variables)
        raise InputError(f"A hazard has one variable. Set export.variable to one of: {names}.")
    return chosen[0]
