"""The parts of a catalogue that the tasks of a job array write."""

import json
from collections import defaultdict
from pathlib import Path
from typing import Any

import xarray as xr

from frpot_cli.errors import InputError
from frpot_cli.io.catalogue.reader import blocks_of
from frpot_cli.io.catalogue.schema import DRAWN, ENTRY
from frpot_cli.io.catalogue.store import Store
from frpot_cli.io.outputs.artefacts import open_netcdf

FOLDER = "shards"
MOST_NAMED = 10


def shard_name(shard: int, shards: int) -> str:
    return f"{FOLDER}/catalogue-{shard}-of-{shards}.nc"


def find_shards(folder: Path, lineage: dict[str, Any]) -> tuple[list[Path], list[str]]:
    """A whole set of shards made from `lineage`, in order, and the names of any others."""
    everything = sorted(folder.glob("catalogue-*-of-*.nc"))
    if not everything:
        raise InputError(f"{folder} holds no shards. Run `frpot simulate --shard I/N` first.")
    sets, foreign = defaultdict[int, dict[int, Path]](dict), []
    for path in everything:
        with open_netcdf(path) as data:
            if "shard" in data.attrs and json.loads(data.attrs["lineage"]) == lineage:
                sets[int(data.attrs["shards"])][int(data.attrs["shard"])] = path
            else:
                foreign.append(path.name)
    total = max(sets, key=lambda size: len(sets[size]) / size, default=0)
    missing = [shard for shard in range(1, total + 1) if shard not in sets[total]]
    if sets and not missing:
        paths = [sets[total][shard] for shard in range(1, total + 1)]
        return paths, [path.name for path in everything if path not in paths]
    if foreign:
        raise InputError(
            f"In {folder}, {listed(foreign)} came from another model, other simulate settings or "
            "another version of frpot. Give merge the same --set options as simulate, or delete "
            "these files and simulate them again."
        )
    raise InputError(
        f"{folder} lacks {len(missing)} of {total} shards: {listed(missing)}. Run each, as in "
        f"`frpot simulate CONFIG --shard {missing[0]}/{total}`, and merge again."
    )


def listed(items: list[str] | list[int]) -> str:
    return ", ".join(map(str, items[:MOST_NAMED])) + (", ..." if len(items) > MOST_NAMED else "")


def joined_table(paths: list[Path]) -> tuple[xr.Dataset, int]:
    """All but the drawn variables of the whole catalogue, and the proposals behind it."""
    tables, proposals, entries = [], 0, 0
    for path in paths:
        with open_netcdf(path) as data:
            proposals += int(data.attrs["proposals"])
            entries += data.sizes.get(ENTRY, 0)
            if data.sizes["event_id"]:
                names = [n for n in data if n not in DRAWN and "event_id" in data[n].dims]
                tables.append(data[names].reset_coords(drop=True).load())
    with open_netcdf(paths[-1]) as data:
        table = data.drop_vars(DRAWN, errors="ignore").load()
    del table.attrs["shard"], table.attrs["shards"]
    if "entries" in table.attrs:
        table.attrs["entries"] = entries
    if tables:
        table = table.drop_dims("event_id").assign(xr.concat(tables, "event_id").data_vars)
    return table, proposals


def copy_events(shard: Path, store: Store, written: dict[str, int]) -> None:
    """Append the next shard. `written` counts the rows of each variable."""
    with open_netcdf(shard) as data:
        for name, slab in store.slabs.items():
            for values in blocks_of(data[name]):
                slab.write(written[name], values)
                written[name] += len(values)
