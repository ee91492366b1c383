"""The climate covariate: its yearly cycle, its codes and its baseline."""

import numpy as np
import pandas as pd
import pytest

from frpot_cli.config.sections.climate import ClimateCovariate
from frpot_cli.errors import InputError
from frpot_cli.io.indices.climate import read_covariate
from tests.archives import archive

DAYS = pd.date_range("2001-01-01", "2006-12-31")


def covariate(folder, dates, values, **keys):
    pd.DataFrame({"date": DAYS, "v": 1.0}).to_csv(folder / "v.csv", index=False)
    pd.DataFrame({"date": dates, "T": values}).to_csv(folder / "g.csv", index=False)
    settings = ClimateCovariate(file=folder / "g.csv", **keys)
    return read_covariate(settings, archive(folder / "v.csv", "v"))


@pytest.mark.parametrize("every", ["MS", "D"])
def test_the_yearly_cycle_is_not_climate(tmp_path, every):
    def years(dates):
        return dates.year - 2000 + (dates.day_of_year - 1) / 365.25

    dates = pd.date_range("2000-01-01", "2006-12-31", freq=every)
    found = covariate(
        tmp_path, dates, 10 + 0.2 * years(dates) - 8 * np.cos(2 * np.pi * years(dates))
    )
    np.testing.assert_allclose(found.values, 10 + 0.2 * years(DAYS), atol=0.15)
    assert found.last - found.first == pytest.approx(1, abs=0.02)
    assert "yearly cycle" in found.notes[0]


def test_a_baseline_is_subtracted_without_its_codes(tmp_path):
    years = np.arange(1850, 2007)
    values = np.where(years == 1920, -99.99, 14 + (years - 1875) / 100)
    found = covariate(tmp_path, years, values, baseline=[1850, 1900])
    assert (found.name, found.last) == ("T above 1850-1900", pytest.approx(1.31))
    assert "-99.99" in found.notes[0]
    with pytest.raises(InputError, match=r"baseline: .* no value for 1920"):
        covariate(tmp_path, years, values, baseline=[1901, 1930])
    with pytest.raises(InputError, match=r"no value for 2006.*999"):
        covariate(tmp_path, years, np.append(values[:-1], 999))
