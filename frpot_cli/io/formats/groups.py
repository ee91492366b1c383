"""Variables in the groups of a NetCDF-4 or HDF5 file, as IMERG's are."""

from collections import Counter
from collections.abc import Callable, Iterator

import netCDF4
import xarray as xr

from frpot_cli.io.formats.axes import role_of
from frpot_cli.io.formats.times import is_time


def read_groups(
    file: netCDF4.Dataset, read: Callable[[netCDF4.Dataset], xr.Dataset]
) -> list[xr.Dataset]:
    """A dataset for each group. A name that several groups use is given with its path."""
    if not file.groups:
        return [read(file)]
    groups = {g.path.rstrip("/") + "/": read(g) for g in _walk(file) if g.variables}
    lent = {path: _coordinates(data) for path, data in groups.items()}
    uses = Counter(n for path, data in groups.items() for n in data if n not in lent[path])
    datasets = []
    for path, data in groups.items():
        names = {n: f"{path[1:]}{n}" for n in data if uses[n] > 1 and n not in lent[path]}
        arrays = {names.get(n, n): array for n, array in data.encoding["arrays"].items()}
        whole = data.rename_vars(names).assign_attrs(file.__dict__ | data.attrs)
        # As CF searches: the nearest group above first, and then those to the side.
        for other in sorted(groups, key=lambda p: (not path.startswith(p), -len(p))):
            for name, variable in lent[other].items():
                fits = all(whole.sizes.get(d, n) == n for d, n in variable.sizes.items())
                if fits and name not in whole.variables:
                    whole = whole.assign_coords({name: variable})
        whole.encoding = {"arrays": arrays}
        datasets.append(whole)
    return datasets


def _walk(group: netCDF4.Dataset) -> Iterator[netCDF4.Dataset]:
    yield group
    for child in group.groups.values():
        yield from _walk(child)


def _coordinates(data: xr.Dataset) -> dict[str, xr.Variable]:
    bounds = {variable.attrs.get("bounds") for variable in data.variables.values()}
    return {
        name: variable
        for name, variable in ((str(key), item) for key, item in data.variables.items())
        if name in data.dims
        or name in bounds
        or not variable.ndim
        or "cf_role" in variable.attrs
        or (variable.ndim < 3 and (role_of(name, variable) or is_time(name, variable)))
    }
