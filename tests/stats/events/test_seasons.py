import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from frpot_cli.stats.events.seasons import Season, members_of, seasons_of, years_of


@given(st.lists(st.tuples(st.integers(0, 5000), st.integers(-5000, 20_000)), min_size=1))
def test_seasons_keep_their_member_and_year_and_sort_by_them(pairs):
    members, years = np.array(pairs).T
    ordered = np.sort(seasons_of(years, members))
    assert list(zip(members_of(ordered), years_of(ordered), strict=True)) == sorted(pairs)


def test_a_season_names_its_member_only_in_an_ensemble():
    assert (Season.of(1990), str(Season.of(1990))) == (1990, "1990")
    assert str(Season.of(1990, member=3)) == "1990 of member 3"
