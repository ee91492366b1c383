"""When each station observed: its codes removed, its quiet steps restored, its step made one."""

from collections import defaultdict
from dataclasses import dataclass, field

import numpy as np

from frpot_cli.config.sections.tables import TableSettings, UnsettledError
from frpot_cli.config.spelling import spell_duration
from frpot_cli.io.dates import DAY
from frpot_cli.io.tables import quiet, steps
from frpot_cli.io.tables.coding import GUST, LOST, RAIN, Coding
from frpot_cli.runtime.limits import require_memory
from frpot_cli.stats.arrays import Array
from frpot_cli.stats.events.codes import acts_as_code, find_codes

FEW, MANY = 0.1, 0.3  # shares of steps in short gaps: beyond usual losses, and beyond any
MOST = 0.5  # the share that makes a floor suspect in a variable of unknown kind
LOW, HIGH = 0.2, 0.6  # a floor, as a share of the median: of wet steps, and of strong winds
NAMED = 5  # stations in a note


@dataclass(frozen=True)
class Rules:
    name: str  # of the variable
    kind: str  # RAIN for any amount, GUST, or empty
    coding: Coding
    settings: TableSettings
    stamped: str  # start or end, if the tables or the settings say which
    by: str  # how steps combine: sum, mean, max or min
    covered: bool  # input.interval says what each value covers, whatever its spacing
    listed: bool  # the rows are yearly maxima or running totals, and stay as they are


@dataclass
class Observed:
    time: Array
    values: Array  # (time, station)
    labels: list[str]
    intervals: Array | None = None  # (station,) the steps that each value was spread over
    stamped: str = ""  # if the times were made here
    done: dict[str, dict[int, int]] = field(default_factory=lambda: defaultdict(dict))

    @property
    def notes(self) -> list[str]:
        notes = []
        for text, counts in self.done.items():
            names = [self.labels[c] for c in sorted(counts, key=lambda c: -counts[c]) if counts[c]]
            more = f" and {len(names) - NAMED} more" * (len(names) > NAMED)
            where = f" (at {', '.join(names[:NAMED])}{more})" * any(names)
            if names:
                notes.append(f"warning: {sum(counts.values()):,} {text.replace('{}', where)}")
        return notes


def observe(time: Array, values: Array, labels: list[str], rules: Rules) -> Observed:
    """`values` has LOST where one was removed, and is changed in place."""
    found, grids = Observed(time, values, labels), set()
    finest, gappy = dict[int, int](), dict[int, quiet.Signs]()
    partly: dict[int, list[int]] = {}
    for column in range(values.shape[1]):
        own = np.ascontiguousarray(values[:, column])
        if rules.settings.finds_codes:
            _remove_codes(found, column, own, rules.name)
        if rules.listed or (lengths := _lengths(time, own, rules)) is None:
            continue
        step = finest[column] = int(lengths.min())
        phases = time[np.isfinite(own)] % step
        odd = np.mean(phases != phases[0]) > 0.01
        grids |= {(step, int(phases[0])), (int(lengths.max()), int(phases[0]) + odd)}
        if (share := quiet.hidden_share(time, own, step)) > (FEW if rules.kind else MANY):
            signs = quiet.signs_of(time, own, step, share)
            if not signs.blind or (rules.kind == RAIN and signs.floor and not signs.zeros):
                gappy[column] = signs
        elif rules.kind == RAIN and (years := quiet.sparse_years(time, own, step, MANY)):
            partly[column] = years
    sparse, changed = _sparse_stations(gappy, set(finest), rules), {}
    for column, step in finest.items() if rules.settings.gaps != "missing" else ():
        if column in sparse or rules.coding.quiet:
            changed[column] = _restored(found, column, step, rules, sparse=column in sparse)
        elif column in partly:
            changed[column] = _restored(found, column, step, rules, years=partly[column])
        elif column in gappy and _is_doubtful(gappy[column], rules.kind):
            text = f"values of {rules.name}{{}} have many short gaps between them, and no zeros. If"
            text += " those steps were dry or calm, rates are too high: set input.table.gaps"
            found.done[text][column] = int(np.isfinite(values[:, column]).sum())
    # A buoy's rows may come every ten minutes, and its waves once an hour.
    sparser = bool(finest) and min(finest.values()) > steps.commonest(np.diff(time))
    if changed or ((len(grids) > 1 or sparser) and not rules.covered):
        _rebuild(found, changed, rules)
    found.values[found.values == LOST] = np.nan
    return found


def _remove_codes(found: Observed, column: int, own: Array, name: str) -> None:
    codes = find_codes(own)
    for code, sure in [(code, acts_as_code(code, own[:, None], codes)) for code in codes]:
        doubt = f"are {code:.7g}, far from all others, and are used. If that is a code for a gap, "
        text = as_code(code) if sure else f"{doubt}list it in input.table.missing"
        found.done[f"values of {name}{{}} {text}"][column] = int(np.sum(own == code))
        if sure:
            own[own == code] = LOST
            found.values[:, column] = own


def as_code(code: float) -> str:
    return (
        f"are {code:.7g}, far from all others, and are taken as missing; input.table.missing "
        "settles which codes are"
    )


def _lengths(time: Array, values: Array, rules: Rules) -> Array | None:
    held = time[np.isfinite(values)]
    if len(held) > 1 and (
        rules.settings.tips or rules.coding.sparse or rules.settings.gaps == "zero"
    ):
        lengths = steps.own_steps(held) if not rules.settings.tips else None
        step = rules.settings.tips_step or np.gcd.reduce(np.append(np.diff(held), DAY))
        return np.array([step]) if lengths is None else lengths
    return steps.own_steps(held)


def _is_cut(signs: quiet.Signs, kind: str) -> bool:
    """A skewed variable has a steep edge of its own, so that alone is no evidence."""
    if kind == RAIN:  # no climate is wet at every step
        return signs.share > MANY
    if signs.sinks:
        return signs.steep or (kind == GUST and signs.height > 0.75)
    placed = signs.height > HIGH or (not kind and signs.height < LOW)
    return signs.floor and placed and not signs.zeros and bool(kind or signs.share > MOST)


def _is_doubtful(signs: quiet.Signs, kind: str) -> bool:
    many = signs.share > (MANY if kind else MOST)
    return kind == RAIN or (not signs.zeros and (signs.floor or many))


def _sparse_stations(gappy: dict[int, quiet.Signs], every: set[int], rules: Rules) -> set[int]:
    """Those that leave out their quiet steps."""
    if rules.settings.gaps or rules.coding.sparse or rules.settings.tips:
        return set() if rules.settings.gaps == "missing" else every
    sparse = {column for column, signs in gappy.items() if _is_cut(signs, rules.kind)}
    if rules.kind == RAIN or 2 * len(sparse) <= len(gappy):
        return sparse if rules.kind else set()
    if not rules.kind:
        share = np.median([signs.share for signs in gappy.values()])
        raise UnsettledError(
            f"{rules.name} lacks {share:.0%} of its steps, in short gaps, and has no low values, "
            "as if dry or calm steps were left out. Rates depend on it. If they were, set "
            "input.table.gaps: zero. If nothing was observed then, set it to missing.",
            {"table": {"gaps": "zero"}},
        )
    return sparse | {column for column, signs in gappy.items() if signs.steep or signs.sinks}


def _restored(
    found: Observed,
    column: int,
    step: int,
    rules: Rules,
    *,
    sparse: bool = True,
    years: list[int] | None = None,
) -> tuple[Array, Array, Array]:
    """The station's times, values and step, with its quiet steps and without its outages."""
    time, values, given, name = found.time, found.values[:, column], rules.settings.gaps, rules.name
    rows = np.flatnonzero(~np.isnan(values))
    if given != "zero" or len(found.labels) > 1:
        time, values = time[rows[0] : rows[-1] + 1], values[rows[0] : rows[-1] + 1]
    before = np.isfinite(values).sum()
    if sparse:
        size = 40 * int(np.ptp(time) // step) + 8 * found.values.size
        require_memory(size, purpose=f"Restoring dry steps to {name}", remedy="Use longer steps.")
        own = ~np.isnan(values) | ((time - found.time[rows[0]]) % step == 0)
        known = time[np.isfinite(values)]
        time, values = quiet.with_zeros(time[own], values[own], step)
        if years:
            values[~np.isin(quiet.years_of(time), years) & ~np.isin(time, known)] = LOST
    out, shut = quiet.outages(time, values)
    if years:
        out, shut = (each & ~np.isin(time, known) for each in (out, shut))
    values = np.where(out | shut, LOST, values)
    if sparse:
        text = f"steps of {name}{{}} have no value, and are read as dry or calm, 0, since only"
        text += " the others are listed; input.table.gaps settles it"
        found.done[text][column] = max(int(np.isfinite(values).sum() - before), 0)
    text = f"steps of {name}{{}} lie in long spells without any report, and are taken as missing"
    found.done[text][column] = int(out.sum())
    return time, values, np.array([step])


def _rebuild(found: Observed, changed: dict[int, tuple[Array, Array, Array]], rules: Rules) -> None:
    totals, stations, loose = rules.by == "sum", {}, {}
    usual = rules.stamped or ("end" if rules.kind else "start")
    for column in range(len(found.labels)):
        time, values, known = changed.get(column, (found.time, found.values[:, column], None))
        time, values = time[values > LOST], values[values > LOST]
        lengths = steps.own_steps(time, ending=usual == "end") if known is None else known
        if lengths is None or not len(time):
            loose[column] = time, values
        else:
            stations[column] = _stepped(time, values, lengths, usual, rules)
    if not stations:
        return
    finest = min(int(own.length.min()) for own in stations.values())
    for column, (time, values) in loose.items():
        if len(time):  # too few to show a step: dates are days, and other times are like the rest
            length = finest if (time % DAY).any() else DAY
            stations[column] = _stepped(time, values, np.array([length]), usual, rules)
    for column, own in list(stations.items()):
        step = steps.coarsest_step(own.length)
        stations[column], lost = steps.combined(own, step, rules.by)
        text = f"values of {rules.name}{{}} have a shorter step than the rest of their record, and"
        text += f" give way to their {rules.by} over {spell_duration(step)}"
        found.done[text][column] = int(np.sum(own.length < step))
        text = f"values of {rules.name}{{}} do not make whole steps, and are taken as missing"
        found.done[text][column] = lost
        if not len(stations[column].values):
            del stations[column]
    start, step, found.values = steps.on_one_axis(stations, len(found.labels), totals=totals)
    dated = step == DAY and not (start % DAY).any() and not rules.settings.stamped
    found.stamped = "start" if dated else usual
    found.time = start + step * (found.stamped == "end")
    found.intervals = np.ones(len(found.labels), dtype=int)
    for column, own in stations.items():
        if (length := int(own.length[0])) > step:
            # A sample, or a maximum, is also that of one of its steps. A total or a mean is not.
            if totals or (length >= DAY and rules.kind != GUST):
                found.intervals[column] = length // step
            text = f"values of {rules.name}{{}} cover {spell_duration(length)}, and are "
            text += f"{'spread' if totals else 'held'} over steps of {spell_duration(step)}"
            found.done[text][column] = len(own.values)


def _stepped(time: Array, values: Array, lengths: Array, usual: str, rules: Rules) -> steps.Stepped:
    """A day's value bears that day's date, unless the settings say otherwise."""
    lengths = np.broadcast_to(lengths, time.shape)
    dated = (lengths == DAY) & (time % DAY == 0) & (rules.settings.stamped is None)
    return steps.Stepped(time - lengths * ((usual == "end") & ~dated), lengths, values)
