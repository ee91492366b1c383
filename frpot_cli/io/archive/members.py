"""The members of an ensemble, laid one after another in time so that each counts as more years."""

import re
from collections import defaultdict
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from frpot_cli.config.sections.input import InputSettings
from frpot_cli.errors import InputError
from frpot_cli.io.dates import DAY, MEMBER_SPAN
from frpot_cli.io.formats.source import Source, describe, labels_of, match_name, same_label
from frpot_cli.stats.arrays import Array

PLACEHOLDER = "{member}"
SAME_WEATHER = 2 * DAY  # up to this lead, a forecast carries on where the one before it ends
Label = int | str


def member_sources(
    path: Path, part: int, data: xr.Dataset, name: str, settings: InputSettings
) -> list[Source]:
    """A source for each member that the dataset holds, or one if the study has no members."""
    select: dict[str, Any] = dict(settings.select)
    if (key := settings.members) is None:
        return [describe(path, part, data, name, select, settings)]
    dims = data.variables[name].dims
    spelled = match_name(key, [*map(str, (*data.variables, *data.dims))])
    labels = labels_of(data, spelled) if spelled else [_file_label(path, data, key)]
    wanted = select.pop(match_name(key, [*select]) or key, None)
    kept = [
        label
        for label in dict.fromkeys(labels)
        if wanted is None or any(same_label(label, each) for each in np.ravel(wanted))
    ]
    axis = str(data[spelled].dims[0]) if spelled and data[spelled].ndim == 1 else None
    if axis and axis in dims and kept and len(set(labels)) == len(labels):
        first = describe(
            path, part, data, name, select | {axis: labels_of(data, axis)[0]}, settings
        )
        if axis in first.fixed:
            return [
                replace(first, fixed=first.fixed | {axis: labels.index(n)}, member=_tidy(n))
                for n in kept
            ]
    sources = []
    for label in kept:
        own = select | ({spelled: label} if spelled else {})
        sources.append(
            replace(describe(path, part, data, name, own, settings), member=_tidy(label))
        )
    return sources


def _file_label(path: Path, data: xr.Dataset, key: str) -> Any:
    if PLACEHOLDER in key:
        pattern = re.escape(key).replace(re.escape(PLACEHOLDER), "([^/]+?)", 1)
        pattern = pattern.replace(re.escape(PLACEHOLDER), r"\1").replace(r"\*", "[^/]*?")
        if found := re.search(f"(?:^|/){pattern}$", path.absolute().as_posix()):
            return found[1]
        raise InputError(f"input.members: the path {path} does not end as {key} does.")
    if attribute := match_name(key, [*map(str, data.attrs)]):
        return np.ravel(data.attrs[attribute])[0].item()
    raise InputError(
        f"input.members: {path} has no dimension, coordinate or global attribute {key}. Its "
        f"dimensions are {', '.join(map(str, data.dims))}. If only its name tells the member, give "
        f"a pattern for that, as 'tas_{PLACEHOLDER}_*.nc'."
    )


def _tidy(label: Any) -> Label:
    if isinstance(label, float | int) and label == round(label):
        return int(label)
    return str(label).strip()


def lay_out_members(
    sources: dict[str, list[Source]], quirks: list[str]
) -> tuple[dict[str, list[Source]], tuple[Label, ...]]:
    """Sources whose times tell their run, and the label of each run's member.

    A run is a member, or those of its forecasts that neither overlap nor touch.
    """
    held: dict[Any, list[Source]] = defaultdict(list)
    for source in (source for group in sources.values() for source in group):
        held[source.member].append(source)
    if None in held:
        return sources, ()
    labels, moved = list[Label](), {}
    for label in sorted(held, key=_natural):
        starts, runs = _runs(held[label])
        for source in held[label]:
            run = runs[
                0 if source.start is None else np.searchsorted(starts, source.start) % len(runs)
            ]
            moved[source] = source.later_by(MEMBER_SPAN * (len(labels) + 1 + run))
        labels += [label] * (int(runs.max()) + 1)
    if len(held) == 1:
        quirks.append(f"warning: input.members finds only one member, {labels[0]}")
    apart = f", whose forecasts make {len(labels)} separate runs" * (len(labels) > len(held))
    quirks.append(f"{len(held)} ensemble members{apart}; each counts as more years")
    joined = {
        name: sorted((moved[source] for source in group), key=lambda source: source.time.min())
        for name, group in sources.items()
    }
    return joined, tuple(labels)


def _natural(label: Label) -> list[str]:
    """A key that puts r2 before r10."""
    return [word.zfill(12) if word.isdigit() else word for word in re.split(r"(\d+)", str(label))]


def _runs(sources: list[Source]) -> tuple[Array, Array]:
    """The starts of one member's forecasts, and the run of each."""
    if any(source.start is None for source in sources):
        return np.zeros(1, dtype=np.int64), np.zeros(1, dtype=np.int64)
    time = np.concatenate([source.time for source in sources])
    start = np.concatenate([np.asarray(source.start) for source in sources])
    starts, which = np.unique(start, return_inverse=True)
    first, last = np.full(len(starts), time.max()), np.full(len(starts), time.min())
    np.minimum.at(first, which, time)
    np.maximum.at(last, which, time)
    step = np.diff(np.unique(time - start)).min(initial=np.ptp(time - start))
    pause = 0 if (time - start).max() <= SAME_WEATHER else step
    runs, ends = np.zeros(len(starts), dtype=np.int64), list[int]()
    for number in range(len(starts)):
        run = next((i for i, end in enumerate(ends) if end + pause < first[number]), len(ends))
        ends[run : run + 1], runs[number] = [last[number]], run
    return starts, runs
