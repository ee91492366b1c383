"""A table of places and values, or an OED location file, matched to a study's cells."""

import re
from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from frpot_cli.config.sections.losses import WHOLE, LossesSettings
from frpot_cli.errors import InputError
from frpot_cli.io.formats.earth import on_sphere
from frpot_cli.io.formats.source import abridged
from frpot_cli.io.losses.curves import labels
from frpot_cli.io.places.cells import positions, usual_spacing
from frpot_cli.io.places.layout import Layout
from frpot_cli.io.tables.small import SmallTable, read_small
from frpot_cli.stats.arrays import Array
from frpot_cli.stats.losses.book import Portfolio

REACH = 1.5  # cell diagonals, as in the exports
MOST_GROUPS = 1000
NO_GROUP = "no group"
LIKE_TERMS = {"deductible": r"deduc|(?<![a-z])ded|retention", "limit": r"(?<![a-z])lim|limit"}
OED_VALUES = ("BuildingTIV", "OtherTIV", "ContentsTIV", "BITIV")
OED_KEYS = ("PortNumber", "AccNumber", "LocNumber")
OED_OTHER_TERMS = re.compile(
    r"loc((ded|limit)[1-5]|(min|max)ded|(ded|limit)code)\w*|locparticipation|condtag", re.I
)


@dataclass(frozen=True)
class Exposure:
    portfolio: Portfolio  # of the rows that have a cell
    groups: list[str]  # the whole comes first
    matched: Array  # (row,)
    rows: dict[str, Array]  # each row of the file as it is reported: line, id, group and value
    warnings: list[str]


def read_exposure(settings: LossesSettings, layout: Layout, curves: list[str]) -> Exposure:
    """`curves` are the names of the vulnerability's, or one blank if it has no names."""
    table = read_small(settings.exposure, ("value", *OED_VALUES))
    money, warnings = _plain_terms(table) if table.has("value") else _oed_terms(table)
    groups, group = _groups(table, settings.group_by)
    curve = _curves(table, curves)
    cell, problem = _cells(table, layout, settings)
    rows, matched = {"line": table.lines}, cell >= 0
    if name := next((name for name in ("LocNumber", "id", "name") if table.has(name)), None):
        texts = table.coded(table.column(name))
        rows["id"] = texts.words[texts.codes.astype(np.intp)]
    rows |= {"group": np.array(groups, dtype=object)[group], "value": money[0]}
    if not money[0].any():
        raise InputError(f"{table.path}: every value is 0.")
    if not money[0][matched].any():
        raise InputError(
            f"{table.path}: no place of any value has {problem}. Check the positions (are the two "
            "columns swapped?), input.domain and losses.max_distance."
        )
    if not matched.all():
        lost, shown = money[0][~matched].sum(), np.flatnonzero(~matched)[:9]
        names = [f"line {table.lines[n]}" + (f" ({rows['id'][n]})" if name else "") for n in shown]
        warnings.append(
            f"{table.path.name}: {np.sum(~matched):,} of {len(cell):,} places, worth {lost:,.10g} "
            f"({lost / money[0].sum():.1%} of the value), do not have {problem} and are left out: "
            f"{', '.join(names)}{', ...' * bool(np.sum(~matched) > 9)}. They are blank in "
            "place_losses.csv."
        )
    # A group with no place left would seem to be safe.
    held = np.union1d(0, group[matched])
    if empty := [own for n, own in enumerate(groups) if n not in held]:
        warnings.append(f"These groups have no place left, and so no losses: {abridged(empty)}.")
    columns = cell, curve, np.searchsorted(held, group).astype(np.int32), *money
    portfolio = Portfolio(*(each[matched] for each in columns))
    return Exposure(portfolio, [groups[n] for n in held], matched, rows, warnings)


def _optional(table: SmallTable, name: str, blank: float = 0) -> Array:
    if not table.has(name):
        return np.full(len(table.lines), float(blank))
    return table.numbers_of(name, 0, blank=blank)


def _plain_terms(table: SmallTable) -> tuple[list[Array], list[str]]:
    value, limit = table.numbers_of("value", 0), _optional(table, "limit", np.inf)
    if (unclear := (limit == 0) & (value > 0)).any():
        problem = "limit is 0, which some take for no limit and some for no cover. Leave it blank"
        raise table.fault(unclear.argmax(), f"{problem}, or remove the row")
    warnings = [
        f"{table.path.name}: the column {name} is not used. If it is the {term}, name it `{term}`."
        for term, pattern in LIKE_TERMS.items()
        for name in table.names
        if not table.has(term) and re.search(pattern, name, re.I)
    ]
    return [value, _optional(table, "deductible"), limit], warnings


def _oed_terms(table: SmallTable) -> tuple[list[Array], list[str]]:
    """The four coverages together, under the deductible and the limit of the site."""
    if table.has("LocCurrency") and len((found := labels(table, "LocCurrency"))[0]) > 1:
        problem = f"LocCurrency is {found[0][1]}, and {found[0][0]} above. Convert to one currency"
        raise table.fault(np.argmax(found[1] == 1), problem)
    if table.has("LocNumber"):
        keys = [labels(table, key)[1] for key in OED_KEYS if table.has(key)]
        order = np.lexsort(keys)
        if (again := ~np.diff(np.array(keys)[:, order]).any(axis=0)).any():
            problem = "this location is also listed above. Keep the row for the study's peril"
            raise table.fault(order[1:][again].min(), problem)
    value = np.sum([_optional(table, name) for name in OED_VALUES], axis=0)
    terms = []
    for term in ("Ded", "Limit"):
        amount, kind = (_optional(table, f"Loc{term}{part}6All") for part in ("", "Type"))
        if (other := (kind != 0) & (kind != 2) & (amount > 0)).any():
            problem = f"Loc{term}Type6All is {kind[other][0]:g}. frpot takes an amount (0) or a"
            raise table.fault(other.argmax(), f"{problem} share of the value (2); Oasis takes more")
        if (wrong := (kind == 2) & (amount > 1)).any():
            raise table.fault(wrong.argmax(), f"Loc{term}6All is a share of the value, but above 1")
        terms.append(np.where(kind == 2, amount * value, amount))
    warnings = []
    if unused := [name for name in table.names if _is_other_term(table, name)]:
        warnings.append(
            f"{table.path.name}: the losses do not allow for {abridged(unused)}. frpot applies "
            "LocDed6All and LocLimit6All, and leaves other terms to Oasis."
        )
    if table.has("LocPerilsCovered") and len(perils := labels(table, "LocPerilsCovered")[0]) > 1:
        warnings.append(
            f"{table.path.name}: every location counts, whatever its LocPerilsCovered "
            f"({abridged(perils)}). Remove those that do not cover this peril."
        )
    return [value, terms[0], np.where(terms[1] > 0, terms[1], np.inf)], warnings


def _is_other_term(table: SmallTable, name: str) -> bool:
    neutral = r"(1([.,]0*)?)?" if name.lower() == "locparticipation" else r"[0.,]*"
    if not OED_OTHER_TERMS.fullmatch(name):
        return False
    return not all(re.fullmatch(neutral, word) for word in labels(table, name)[0])


def _groups(table: SmallTable, column: str | None) -> tuple[list[str], Array]:
    column = column or next((name for name in ("group", "LocGroup") if table.has(name)), None)
    names, group = labels(table, column) if column else ([""], table.lines)
    if names in ([""], [WHOLE]):
        return [WHOLE], np.zeros(len(group), dtype=np.int32)
    if WHOLE in names:
        problem = f"`{WHOLE}` names the whole portfolio, so give this group another name"
        raise table.fault(np.argmax(group == names.index(WHOLE)), problem)
    if len(names) > MOST_GROUPS:
        raise InputError(
            f"{table.path}: {column} makes {len(names):,} groups, more than {MOST_GROUPS:,}. "
            "Set losses.group_by to a coarser column. Each place's mean loss is given anyway."
        )
    blank = NO_GROUP + " (blank)" * (NO_GROUP in names)
    return [WHOLE, *(name or blank for name in names)], group + 1


def _curves(table: SmallTable, known: list[str]) -> Array:
    names, curve = labels(table, "curve") if table.has("curve") else ([""], 0 * table.lines)
    if len(known) == 1 and names == [""]:
        return curve
    if not table.has("curve"):
        raise InputError(f"{table.path} needs a column curve, to choose among {abridged(known)}.")
    for number, name in enumerate(names):
        if name not in known and (name or len(known) > 1):
            has = f"has {abridged(known)}" if any(known) else "names no curves"
            problem = f"the curve {name} is unknown" if name else "curve is blank"
            raise table.fault(np.argmax(curve == number), f"{problem}. losses.vulnerability {has}")
    return np.array([known.index(name) if name else 0 for name in names], dtype=np.int32)[curve]


def _cells(table: SmallTable, layout: Layout, settings: LossesSettings) -> tuple[Array, str]:
    """Each row's nearest cell with data or -1, and what the latter lack."""
    own = _variable_cells(layout, settings.variable)
    at = {role: values[own] for role, values in positions(layout).items()}
    ways = [roles for roles in (("lon", "lat"), ("x", "y"), ("id",)) if roles[0] in at]
    if not ways:
        raise InputError("The archive's cells have no positions, so no place can be given one.")
    if (roles := next((roles for roles in ways if all(map(table.has, roles))), None)) is None:
        raise InputError(
            f"{table.path} needs the columns {', or '.join(map(' and '.join, ways))}, by which the "
            f"archive's cells are known. It has: {', '.join(table.names)}."
            + " For lon and lat, give the archive's projection as input.crs."
            * ("lon" not in at)
        )
    if roles == ("id",):
        names, row = labels(table, "id")
        if "" in names:
            raise table.fault(np.argmax(row == names.index("")), "id is blank")
        cells = dict(zip(at["id"].astype(str).tolist(), own, strict=True))
        return np.array([cells.get(name, -1) for name in names])[row], "a station with data"
    if roles[0] == "lon":
        ours, usual = on_sphere(at["lon"], at["lat"]), usual_spacing(layout)
        theirs = on_sphere(table.numbers_of("lon", -360, 360), table.numbers_of("lat", -90, 90))
    else:
        ours, theirs, usual = _in_kilometres(
            np.c_[at["x"], at["y"]], np.column_stack([*map(table.numbers_of, "xy")]), layout, own
        )
    reach = settings.max_distance or float(f"{REACH * usual:.3g}")
    distance, nearest = KDTree(ours).query(theirs)
    return np.where(distance <= reach, own[nearest], -1), f"a cell with data within {reach:g} km"


def _in_kilometres(
    cells: Array, places: Array, layout: Layout, own: Array
) -> tuple[Array, Array, float]:
    """Both, from the file's units, and the diagonal of a cell or the distance between sites."""
    if len(own) < 2:
        return cells, places, 1.0
    plane = layout.geometry.xy[own]
    scale = np.linalg.norm(plane.std(axis=0)) / np.linalg.norm(cells.std(axis=0))
    side = np.quantile(KDTree(plane).query(plane, [2])[0], 0.9)
    diagonal = np.hypot(side, np.median(layout.geometry.area) / side)
    return scale * cells, scale * places, side if layout.geometry.grid_index is None else diagonal


def _variable_cells(layout: Layout, name: str | None) -> Array:
    if (component := layout.geometry.component) is None:
        return np.arange(len(layout.cells))
    names = layout.coords["component_name"].values.astype(str).tolist()
    if name not in names:
        raise InputError(
            f"One variable does the damage. Set losses.variable: {' or '.join(names)}."
        )
    return np.flatnonzero(component == names.index(name))
