"""Maps of values by cell, on any layout."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.collections import LineCollection, QuadMesh
from matplotlib.colors import Normalize
from matplotlib.figure import Figure
from matplotlib.patheffects import withStroke
from matplotlib.ticker import MaxNLocator

from frpot_cli.io.outputs.study import Study
from frpot_cli.io.places.cells import positions
from frpot_cli.io.places.layout import COMPONENT, Layout
from frpot_cli.report import style
from frpot_cli.stats.arrays import Array
from frpot_cli.stats.diagnostics.summaries import variable_slices

NO_DATA = "#cfd4da"
TALLEST = 2.6  # inches
POLAR_SPAN = 300  # degrees of longitude; a wider curvilinear grid circles a pole


class Canvas:
    """Where one variable's cells are drawn: as a mesh on a grid, otherwise as dots."""

    def __init__(self, study: Study, variable: int = 0) -> None:
        self._layout, self._variable = study.layout, variable
        self.cells = variable_slices(study.selection)[variable]
        labels = style.variable_labels(study)
        self.label = labels[variable]
        self.suffix = f": {self.label}" if len(labels) > 1 else ""
        self.colour_map = "YlGnBu" if study.quantity.accumulation else "magma_r"
        self.x, self.y, self._aspect, self._axis_labels = _coordinates(study.layout)
        self._region = study.selection.risk.weights != 0
        # An outline of the whole domain says nothing.
        self._region &= not self._region[self.cells].all()

    def figure(self, rows: int, columns: int, *, own_bars: bool = False) -> tuple[Figure, Array]:
        """Panels in the shape of the domain, with room for one colour bar or for one each."""
        gap = (0.9 if own_bars else 0.12, 0.4)
        room = (style.WIDTH - 1.65 - gap[0] * (columns - 1)) / columns
        wide, tall = np.ptp(self.x), np.ptp(self.y) * self._aspect
        shape = float(np.clip(tall / wide, 0.4, 1.8)) if wide and tall else 0.6
        width = min(room, TALLEST / shape)
        figure, grid = style.panels(
            rows, columns, height=width * shape, gap=gap, right=0.9, panel_width=width
        )
        style.label_one_panel(grid, *self._axis_labels)
        return figure, grid

    def draw(self, axes: Axes, values: Array, colours: ScalarMappable, title: str) -> None:
        """Of `values` (cell,), this variable's are shown. The risk region is outlined."""
        options: dict[str, Any] = {"norm": colours.norm, "cmap": colours.cmap}
        if self.x.ndim == 2:
            mesh = axes.pcolormesh(self.x, self.y, self._grid(values), shading="nearest", **options)
            axes.add_collection(_outline(mesh, self._grid(self._region) == 1), autolim=False)
            axes.set_aspect(self._aspect)
        else:
            x, y, ring = self.x[self.cells], self.y[self.cells], self._region[self.cells]
            size = float(np.clip(2500 / len(x), 1, 60))
            edges = [style.OBSERVED if inside else "none" for inside in ring]
            axes.scatter(x, y, size, values[self.cells], edgecolors=edges, lw=0.7, **options)
            axes.margins(0.1)
            axes.set_aspect(self._aspect, adjustable="datalim")
        axes.set_facecolor(NO_DATA)
        axes.set_title(title, fontsize=8.5)

    def place(self, cell: int) -> str:
        """A name that is short enough for a title."""
        at = positions(self._layout)
        if "id" in at:
            return str(at["id"][cell])[:24]
        roles = ("lon", "lat") if "lon" in at else ("x", "y")
        return ", ".join(f"{role} {round(float(at[role][cell]), 3):.10g}" for role in roles)

    def colours(self, values: Array, name: str | None = None) -> ScalarMappable:
        """A scale over this variable's values (..., cell), which a lone spike cannot flatten."""
        shown = values[..., self.cells]
        shown = shown[np.isfinite(shown)]
        low, high = np.quantile(shown, [0.002, 0.998]) if shown.size else (0, 1)
        return colour_scale(name or self.colour_map, low, high)

    def shared_scale(self, fields: Array, titles: Sequence[Sequence[str]]) -> Figure:
        """Maps of `fields` (row, column, cell) on one colour scale."""
        figure, grid = self.figure(*fields.shape[:2])
        colours = self.colours(fields)
        for (row, column), axes in np.ndenumerate(grid):
            self.draw(axes, fields[row, column], colours, titles[row][column])
        colour_bar(grid[:, -1], colours, self.label)
        return figure

    def _grid(self, values: Array) -> Array:
        grids = self._layout.to_grid(values.astype(float)).reshape(-1, *self.x.shape)
        return grids[self._variable]


def canvases(study: Study) -> list[Canvas]:
    return [Canvas(study, index) for index in range(len(variable_slices(study.selection)))]


def colour_scale(name: str, low: float, high: float) -> ScalarMappable:
    # Values that differ only by rounding get one colour.
    margin = 0.05 * abs(high) or 0.05 if np.isclose(low, high, rtol=1e-6, atol=0) else 0
    return ScalarMappable(Normalize(low - margin, high + margin), name)


def colour_bar(column: Sequence[Axes] | Array, colours: ScalarMappable, label: str = "") -> None:
    """A bar to the right of a column of panels."""
    figure = column[0].get_figure(root=True)
    assert figure is not None
    top, bottom, inch = (
        column[0].get_position(),
        column[-1].get_position(),
        1 / figure.get_figwidth(),
    )
    axes = figure.add_axes((top.x1 + 0.08 * inch, bottom.y0, 0.1 * inch, top.y1 - bottom.y0))
    bar = figure.colorbar(colours, cax=axes, ticks=MaxNLocator(4))
    bar.set_label(label, fontsize=8)
    axes.spines[:].set_visible(False)


def _coordinates(layout: Layout) -> tuple[Array, Array, float, tuple[str, str]]:
    """x and y (on the grid, or by cell), the aspect ratio and the axes' names."""
    dims = [dim for dim in layout.dims if dim != COMPONENT]
    coords, geographic = layout.coords, ("longitude", "latitude")
    own = (dims[1], dims[0]) if len(dims) == 2 else ()
    # Axes with no units only number the rows and columns of a curvilinear grid.
    choices = [names for names in (own, geographic) if names and all(n in coords for n in names)]
    choices.sort(key=lambda names: "units" not in coords[names[0]].attrs)
    for x_name, y_name in choices:
        sizes = dict(zip(dims, layout.shape[len(layout.shape) - len(dims) :], strict=True))
        x, y = (coords[name].variable.set_dims(sizes).values for name in (x_name, y_name))
        if x.dtype.kind not in "fiu" or not (np.isfinite(x) & np.isfinite(y)).all():
            continue
        aspect = 1.0
        if x_name == "longitude":
            x, aspect = _one_piece(x), 1 / max(np.cos(np.radians(y.mean())), 0.2)
            if coords[x_name].ndim == 2 and np.ptp(x) > POLAR_SPAN:
                continue
        if x.ndim != 2 or min(x.shape) == 1:
            x, y = (layout.from_grid(np.broadcast_to(values, layout.shape)) for values in (x, y))
        return x, y, aspect, (x_name, y_name)
    return layout.geometry.xy[:, 0], layout.geometry.xy[:, 1], 1.0, ("east (km)", "north (km)")


def _one_piece(longitude: Array) -> Array:
    """Longitudes with no jump at Greenwich or the date line."""
    choices = (longitude, longitude % 360, (longitude + 180) % 360 - 180)
    narrowest = min(choices, key=np.ptp)
    return narrowest if np.ptp(narrowest) < min(POLAR_SPAN, np.ptp(longitude) - 1) else longitude


def _outline(mesh: QuadMesh, inside: Array) -> LineCollection:
    corners, padded = np.asarray(mesh.get_coordinates()), np.pad(inside, 1)
    across = np.stack([corners[:, :-1], corners[:, 1:]], axis=2)
    along = np.stack([corners[:-1], corners[1:]], axis=2)
    edges = [
        *across[padded[1:, 1:-1] != padded[:-1, 1:-1]],
        *along[padded[1:-1, 1:] != padded[1:-1, :-1]],
    ]
    # Dark on white shows against any colour.
    halo = [withStroke(linewidth=2, foreground="white", capstyle="butt")]
    return LineCollection(edges, colors=style.OBSERVED, linewidths=0.7, path_effects=halo)
