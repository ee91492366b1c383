"""A season of the record: the unit of rates, resamples, folds and the occurrence model."""

import numpy as np

from frpot_cli.stats.arrays import Array

MEMBER_STEP = 100_000
EARLIEST_YEAR = -10_000
MEANING = f"year in which the season starts, plus {MEMBER_STEP} times any ensemble member's number"

# Arrays hold each `Season` as its integer, which sorts by member and then by year.
Seasons = Array


class Season(int):
    """A season of one ensemble member. Members count from 1; a single record has member 0."""

    @classmethod
    def of(cls, year: int, member: int = 0) -> "Season":
        return cls(seasons_of(year, member))

    @property
    def year(self) -> int:
        return int(years_of(self))

    @property
    def member(self) -> int:
        return int(members_of(self))

    def __str__(self) -> str:
        return f"{self.year} of member {self.member}" if self.member else str(self.year)


def seasons_of(years: Array | int, members: Array | int = 0) -> Seasons:
    return np.asarray(years, dtype=np.int64) + MEMBER_STEP * np.asarray(members, dtype=np.int64)


def members_of(seasons: Seasons | Season) -> Array:
    return (np.asarray(seasons, dtype=np.int64) - EARLIEST_YEAR) // MEMBER_STEP


def years_of(seasons: Seasons | Season) -> Array:
    """The year in which each season starts."""
    return np.asarray(seasons) - MEMBER_STEP * members_of(seasons)
