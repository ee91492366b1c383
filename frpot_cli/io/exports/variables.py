"""The variables of a catalogue, whose intensities cannot be compared or binned together."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from frpot_cli.io.catalogue import Catalogue
from frpot_cli.io.places.layout import COMPONENT
from frpot_cli.stats.arrays import Array


@dataclass(frozen=True)
class Variable:
    catalogue: Catalogue
    cells: Array
    name: str
    units: str

    def footprints(self) -> Iterator[Array]:
        """Blocks (event, cell of this variable)."""
        return (block.take(self.cells, axis=1) for block in self.catalogue.footprints())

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
