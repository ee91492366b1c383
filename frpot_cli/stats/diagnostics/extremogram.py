"""P(one point is high | another is), each point at its own quantile, over groups of pairs."""

from dataclasses import dataclass, replace
from itertools import product

import numpy as np

from frpot_cli.stats.arrays import Array
from frpot_cli.stats.dependence.model import Dependence
from frpot_cli.stats.diagnostics.summaries import EventSummariser

QUANTILE = 0.7
PAIRS_IN_GROUP = 200
FEWEST_PAIRS = 12  # so that one odd pair of cells cannot decide a check
PAIRS_OVERALL = 2000
# Shares of the pairs, nearest first: dependence changes fastest at short range.
DISTANCE_SHARES = (0.01, 0.03, 0.07, 0.15, 0.3, 0.5, 0.75, 1)
MAP_BINS = 8  # either side of no displacement
HEADINGS = {"east": 0, "north": 90, "west": 180, "south": -90}


@dataclass(frozen=True)
class Group:
    """Pairs of points alike in distance and time. Points are flat (kept lag, kept cell) indices."""

    kind: str  # "all", "distance", "variables" or a heading
    first: Array
    second: Array
    hours: float | None = None
    distance: float | None = None
    variable: int | None = None  # from 1, for pairs within one of two variables

    def describe(self) -> str:
        if self.kind == "all":
            return "over all pairs"
        if self.kind == "variables":
            return f"between the variables at {self.distance:.4g} km"
        heading = "" if self.kind == "distance" else f" to the {self.kind}"
        later = f" and {self.hours:g} h later" if self.hours else ""
        within = f" in variable {self.variable}" if self.variable else ""
        return f"at {self.distance:.4g} km{heading}{later}{within}"


class Pairs:
    """Groups of pairs drawn from the summarised points."""

    def __init__(self, summariser: EventSummariser, rng: np.random.Generator) -> None:
        self._rng, self._probe = rng, summariser
        geometry = summariser.selection.geometry.take(summariser.cells)
        self.hours = summariser.selection.lags[summariser.lags]
        self.points = geometry.points(self.hours)
        self.shift = geometry.xy[None] - geometry.xy[:, None]
        self._distance = np.linalg.norm(self.shift, axis=-1)
        component = self.points[: len(geometry), 3]
        self.alike = component[:, None] == component
        self.steps = _time_steps(len(self.hours))
        self.groups = self._make_groups() if len(self.points) > 1 else []

    def _make_groups(self) -> list[Group]:
        size = len(self.points)
        first = self._rng.integers(size, size=PAIRS_OVERALL)
        second = (first + self._rng.integers(1, size, size=PAIRS_OVERALL)) % size
        groups = [Group("all", first, second)]
        # Two variables share one range, so that their errors could cancel if pooled.
        variables = self._probe.kept_variables
        for (number, cells), step in product(enumerate(variables, 1), self.steps):
            allowed = np.zeros_like(self.alike)
            allowed[cells, cells] = True
            allowed &= ~np.eye(len(allowed), dtype=bool) | (step > 0)
            groups += [
                replace(group, variable=number if len(variables) > 1 else None)
                for group in self._by_distance("distance", allowed, step)
            ]
        groups += self._by_distance("variables", ~self.alike, 0)
        return groups + (self._by_heading() if len(self.hours) > 1 else [])

    def _by_distance(self, kind: str, allowed: Array, step: int) -> list[Group]:
        flat = np.flatnonzero(allowed)
        flat = flat[np.argsort(self._distance.flat[flat], kind="stable")]
        # Edges fall between distances, so that no two groups stand for the same one.
        distance = self._distance.flat[flat].round(3)
        groups, start = [], 0
        for share in DISTANCE_SHARES:
            wanted = int(np.ceil(share * len(flat)))
            if wanted - start >= FEWEST_PAIRS or start < wanted == len(flat):
                end = int(np.searchsorted(distance, distance[wanted - 1], side="right"))
                groups.append(self._group(kind, flat[start:end], step))
                start = end
        return groups

    def _by_heading(self) -> list[Group]:
        """Nearby pairs one step apart, which show whether storms travel the right way."""
        apart = self.alike & (self._distance > 0)
        if not apart.any():
            return []
        near = apart & (self._distance <= np.quantile(self._distance[apart], 0.4))
        angle = np.degrees(np.arctan2(self.shift[..., 1], self.shift[..., 0]))
        sectors = {name: near & ((angle - at + 45) % 360 < 90) for name, at in HEADINGS.items()}
        return [
            self._group(name, np.flatnonzero(on), 1) for name, on in sectors.items() if on.any()
        ]

    def _group(self, kind: str, cell_pairs: Array, step: int) -> Group:
        cells, starts = len(self.alike), len(self.hours) - step
        total = len(cell_pairs) * starts
        drawn = self._rng.choice(total, min(total, PAIRS_IN_GROUP), replace=False)
        pair, lag = np.divmod(drawn, starts)
        first, second = np.divmod(cell_pairs[pair], cells)
        hours = float(self.hours[step] - self.hours[0])
        distance = float(f"{self._distance[first, second].mean():.3g}")
        return Group(kind, lag * cells + first, (lag + step) * cells + second, hours, distance)

    def near_at_peak(self) -> Group | None:
        """The nearer half of the pairs of cells, at lag 0, as indices of kept cells."""
        apart = np.triu(self.alike, 1)
        if not apart.any():
            return None
        flat = np.flatnonzero(apart & (self._distance <= np.median(self._distance[apart])))
        first, second = np.divmod(self._rng.permutation(flat)[:PAIRS_OVERALL], len(self.alike))
        return Group("distance", first, second, 0.0, float(self._distance[first, second].mean()))

    def limit(self, dependence: Dependence) -> Array:
        """The model's limiting extremogram for each group, which knows nothing of selection."""
        scaled = dependence.scaled(self.points)
        apart = (np.linalg.norm(scaled[g.first] - scaled[g.second], axis=1) for g in self.groups)
        return np.array([dependence.extremogram(dependence.semivariance(h)).mean() for h in apart])


def _time_steps(lags: int) -> list[int]:
    """No step, one, and up to two longer ones."""
    return sorted({0, min(1, lags - 1), lags // 2, 3 * (lags - 1) // 4})


def group_means(above: Array, groups: list[Group]) -> Array:
    """The extremogram of each group, from `above` (..., point, event)."""
    # Sixty-four events to a word make a thousand resamples cheap.
    padded = np.zeros((*above.shape[:-1], -(-above.shape[-1] // 64) * 64), dtype=bool)
    padded[..., : above.shape[-1]] = above
    packed = np.packbits(padded).view(np.uint64).reshape(*above.shape[:-1], -1)
    words = np.ascontiguousarray(np.moveaxis(packed, (-2, -1), (0, 1)))
    share = 1 / np.maximum(np.bitwise_count(words).sum(axis=1, dtype=np.float32), 1)
    means = []
    for group in groups:
        both = np.bitwise_count(words[group.first] & words[group.second])
        means.append((both.sum(axis=1, dtype=np.uint16) * share[group.first]).mean(axis=0))
    return np.stack(means, axis=-1)


def exceedances(points: Array) -> Array:
    """1 where events (event, ...) pass their own quantile at a point."""
    return (points > np.quantile(points, QUANTILE, axis=0)).astype(np.float32)


def conditional_share(first: Array, second: Array) -> Array:
    """P(second[j] | first[i]) from exceedances (event, point)."""
    return first.T @ second / np.maximum(first.sum(axis=0), 1)[:, None]


def displacement_maps(above: Array, pairs: Pairs) -> tuple[Array, Array, Array]:
    """Bin edges east and north, and the extremogram (time step, north, east) by displacement."""
    axes = [_bin_edges(pairs.shift[..., axis], len(pairs.alike)) for axis in (0, 1)]
    east, north = pairs.shift[pairs.alike].T
    counts = np.histogram2d(north, east, bins=axes[::-1])[0]
    maps = []
    for step in pairs.steps:
        lags = range(len(pairs.hours) - step)
        share = np.mean([conditional_share(above[:, k], above[:, k + step]) for k in lags], axis=0)
        total = np.histogram2d(north, east, bins=axes[::-1], weights=share[pairs.alike])[0]
        maps.append(np.where(counts > 0, total / np.maximum(counts, 1), np.nan))
    return axes[0], axes[1], np.array(maps)


def _bin_edges(shift: Array, cells: int) -> Array:
    bins = int(np.clip(np.sqrt(cells) / 2, 1, MAP_BINS))
    reach = 0.75 * np.abs(shift).max() or 1.0
    return np.linspace(-reach, reach, 2 * bins + 2)
