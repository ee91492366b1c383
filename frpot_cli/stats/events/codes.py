"""Missing-value codes, found by their behaviour: one value, repeated, far from the rest.

The rule is ours. If m values are tied at a sensor's cap, the others come up to it: with a tail of
scale s, the gap below the cap is about exponential with mean s / m. A gap of many times that shows
a code. Less is asked of a value that is written as codes are, such as 99.99 or -888.
An ordinary number may still be real, as a spillway's flow is, so its place in time is heard too.
"""

import re

import numpy as np

from frpot_cli.stats.arrays import Array

CODE_LIKE = re.compile(r"-9|-?(9{2,}|9{3,}\d|[67]999|(\d)\2{2,}|3276[678]|6553[45])")
HUGE = 1e15
MOST_CODES = 4  # at each end
SPELLS = 10  # in which an ordinary number must recur, unless it is very far off
NEAREST = 10  # the values next to a gap, which give the tail's scale and the rounding


def find_codes(values: Array) -> Array:
    """The distinct values of one series that stand for gaps. NaN is ignored."""
    return codes_among(*np.unique(values[np.isfinite(values)], return_counts=True))


def codes_among(distinct: Array, counts: Array) -> Array:
    """The same, from the ascending distinct values and how often each occurs."""
    coded = (np.abs(distinct) >= HUGE) | _heaps(distinct, counts)
    for sign in (-1, 1):
        outward = np.flatnonzero(~coded)[::sign]
        coded[outward[len(outward) - _outermost(distinct[outward], counts[outward], sign) :]] = True
    return distinct[coded]


def is_evident(code: float, rest: Array) -> bool:
    """Whether one that was found needs no more proof: by its digits, its sign or its size."""
    low = np.nanmin(rest)
    negative = code < 0 <= low and (low == 0 or code % 1 == 0)  # the sea may freeze at -1.8
    return bool(is_code_like(code) or negative or _distance(code, rest) > 10)


def acts_as_code(code: float, values: Array, codes: Array) -> bool:
    """Whether one of the `codes` found in (step, cell) recurs, with nothing leading up to it."""
    rest = np.where(np.isfinite(values) & ~np.isin(values, codes), values, np.nan)
    if is_evident(code, rest):
        return True
    spells, distance = spells_of(code, values), _distance(code, rest)
    often = spells >= SPELLS and code != 0  # a river may well run dry
    if distance <= (0.5 if often else 3) or spells < (SPELLS / 2 if code else 1):
        return False
    at, ordered = values == code, np.sort(rest[np.isfinite(rest)])
    beside = np.concatenate([rest[1:][at[:-1]], rest[:-1][at[1:]]])
    beside = beside[np.isfinite(beside)]
    ranks = np.searchsorted(ordered, beside) + np.searchsorted(ordered, beside, "right")
    lead = np.sum(ranks / len(ordered) - 1) / 2 * np.sign(code - ordered[0])
    return bool(lead <= max(3 * np.sqrt(len(beside) / 12), 0.25 * len(beside)))


def spells_of(code: float, values: Array) -> int:
    """A flood or a running total keeps its highest value a while, so spells count, not steps."""
    return int(np.count_nonzero(np.diff((values == code).any(axis=1).astype(int), prepend=0) > 0))


def _distance(code: float, rest: Array) -> float:
    """From the other values, in units of their range."""
    low, high = float(np.nanmin(rest)), float(np.nanmax(rest))
    return max(low - code, code - high) / (high - low) if high > low else np.inf


def is_code_like(value: float) -> bool:
    """Whether it is written as codes are: 99.9, -999, 9998, 888 or 32767."""
    return bool(CODE_LIKE.fullmatch(_digits(value)))


def _digits(value: float) -> str:
    return np.format_float_positional(np.float32(value), trim="-").replace(".", "")


def _heaps(distinct: Array, counts: Array) -> Array:
    """Nines that far outnumber all the values near them, even if some storms lie beyond."""
    heaps = np.zeros(len(distinct), dtype=bool)
    if len(distinct) > NEAREST:
        size = np.abs(distinct)
        lead = size / 10 ** np.floor(np.log10(np.maximum(size, 1)))
        for at in np.flatnonzero((counts >= 5) & (size > 90) & (lead > 9.89)):
            near = counts[np.abs(distinct - distinct[at]) <= 0.1 * size[at]].sum() - counts[at]
            within = 0 < at < len(distinct) - 1
            heaps[at] = within and counts[at] > 5 * near and is_code_like(distinct[at])
    return heaps


def _outermost(distinct: Array, counts: Array, sign: int) -> int:
    """How many of the last values are codes. They run outward: upward if `sign` is 1."""
    for number in range(min(MOST_CODES, len(distinct) - 1), 0, -1):
        rest, weights = distinct[:-number].astype(float), counts[:-number]
        pairs = zip(distinct[-number:].tolist(), counts[-number:].tolist(), strict=True)
        if all(_is_code(value, count, rest, weights, sign) for value, count in pairs):
            return number
    return 0


def _is_code(value: float, count: int, rest: Array, weights: Array, sign: int) -> bool:
    alike = is_code_like(value)
    if not alike and (count < 3 or len(rest) < NEAREST):
        return False
    gap, depth, ranks = abs(value - rest[-1]), np.abs(rest[::-1] - rest[-1]), weights[::-1].cumsum()
    if len(rest) < NEAREST:
        return gap > 3 * max(depth[-1], 3) and abs(value) > abs(rest[-1])
    rounding = np.median(np.diff(depth[:NEAREST]))
    tied = depth[:NEAREST][weights[::-1][:NEAREST] > 2]
    if len(tied) > 2:  # a few filled-in values between them do not make the rounding finer
        rounding = max(rounding, np.median(np.diff(tied)))
    if gap <= 4 * rounding / min(count, 4) ** 0.5:
        return False
    if value == 0:  # calms and dry days are weather; a pressure of 0 is not
        return gap > 3 * depth[np.searchsorted(ranks, 0.99 * ranks[-1])]
    if sign < 0 and value < 0 <= rest[-1] and (alike or rest[-1] == 0):
        return True
    reach = depth[np.searchsorted(ranks, ranks[-1] / 2)] or depth[-1]
    if count == 1:
        return gap > (1 if value <= -99 and sign < 0 else 3) * reach and len(_digits(value)) > 2
    # Values crowd below a cap, so its scale shows only over more of them than are tied at it.
    many = min(max(NEAREST, 3 * count), ranks[-1])
    nearest = depth[np.searchsorted(ranks, np.arange(1, many + 1))]
    scale = max(nearest[-1] - nearest.mean(), depth[1])
    return gap > (0.1 if alike else 0.25) * reach and count * gap > (15 if alike else 40) * scale
