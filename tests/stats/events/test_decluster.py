import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from frpot_cli.stats.events.decluster import find_peaks, unbroken

SERIES = st.lists(st.tuples(st.integers(1, 4), st.integers(0, 6)), min_size=1, max_size=60)


@given(SERIES, st.integers(1, 12), st.integers(0, 12))
def test_peaks_match_the_rule_applied_by_brute_force(series, separation, reach):
    gaps, risk = np.array(series).T
    time, taken = gaps.cumsum(), []
    for step in sorted(range(len(time)), key=lambda step: -risk[step]):
        highest = risk[step] == risk[abs(time - time[step]) <= reach].max()
        if highest and all(abs(time[step] - time[other]) >= separation for other in taken):
            taken.append(step)
    assert find_peaks(time, risk, separation=separation, reach=reach).tolist() == sorted(taken)


@given(st.lists(st.booleans(), max_size=30), st.integers(0, 5), st.booleans())
def test_unbroken_windows(breaks, half, ends):
    steps = len(breaks) + 1
    expected = [
        not any(breaks[max(i - half, 0) : i + half]) and (half <= i < steps - half or not ends)
        for i in range(steps)
    ]
    assert unbroken(np.array(breaks, dtype=bool), half, ends=ends).tolist() == expected
