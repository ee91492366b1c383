import numpy as np
import pytest
import xarray as xr
from scipy import stats

from frpot_cli.io.catalogue import open_catalogue
from frpot_cli.io.catalogue.return_levels import read_return_levels


def risk_law(case):
    """The closed form for a mean: generalized Pareto with scale r(a)."""
    model, summary = case.load("model.nc"), case.document("model.yaml")
    scale = float((model.scale * model.risk_weight).sum())
    return stats.genpareto(summary["margins"]["xi"], summary["threshold"], scale)


def cells_with_data(variable):
    return variable.stack(cell=["latitude", "longitude"]).dropna("cell").values


def rate(case):
    return case.document("model.yaml")["events_per_year"]


def test_a_catalogue_holds_what_the_format_promises(case):
    outcome, data = case.run("simulate"), case.load()
    assert data.field.dims == ("event_id", "lag", "latitude", "longitude")
    assert data.event_id.values.tolist() == list(range(1, 301))
    assert data.lag.values.tolist() == [-6, 0, 6]
    assert (data.field.isnull() == case.load("model.nc").scale.isnull()).all()
    xr.testing.assert_equal(data.intensity, data.field.max("lag"))
    weighted = data.field.sel(lag=0) * case.load("model.nc").risk_weight
    np.testing.assert_allclose(data.risk, weighted.sum(["latitude", "longitude"]), rtol=1e-12)
    expected = 1 / (rate(case) * risk_law(case).sf(data.risk))
    np.testing.assert_allclose(data.return_period, expected, rtol=1e-6)
    np.testing.assert_allclose(data.frequency, rate(case) / 300)
    assert data.acceptance_rate == 300 / data.proposals < 1
    assert f"acceptance rate  {data.acceptance_rate:.3g}" in outcome.stdout
    assert (data.attrs["factor"], data.extremogram_error) == ("dense", 0)


def test_the_reader_streams_the_cells_that_hold_data(case, small_blocks):
    data = case.simulate()
    with open_catalogue(case.out / "catalogue.nc") as catalogue:
        fields, footprints = list(catalogue.fields(limit=100)), list(catalogue.footprints())
    assert [len(block) for block in fields] == [40, 40, 20]
    expected = cells_with_data(data.field)
    np.testing.assert_array_equal(np.concatenate(fields), expected[:100])
    np.testing.assert_array_equal(np.concatenate(footprints), expected.max(axis=1))


def test_the_model_files_alone_are_enough(case):
    expected = case.simulate()
    for path in (case.folder / "archive.nc", *case.out.glob("*.*")):
        if path.is_file() and path.stem != "model":
            path.unlink()
    xr.testing.assert_equal(case.simulate(), expected)


def test_rain_is_totalled_and_dated_in_its_own_calendar(make_case):
    data = make_case("rain").simulate(years=200)
    np.testing.assert_allclose(data.intensity, data.field.sum("lag", skipna=False), rtol=1e-6)
    assert data.day.max() == 30
    assert data.day[data.month == 2].max() == 30


def test_years_take_precedence_over_events(case):
    outcome, data = case.run("simulate", years=2000), case.load()
    assert "simulate.events is not used" in outcome.stderr
    assert data.years == 2000
    assert (data.frequency == 1 / 2000).all()
    assert float(data.frequency.sum()) == pytest.approx(rate(case), rel=2e-3)
    assert data.year.dtype.kind == "i"
    assert 1 <= data.year.min() < data.year.max() <= 2000
    assert len(set(data.year.values)) < 2000
    assert set(data.month.values) == {12, 1, 2}
    assert 8 <= (data.risk > risk_law(case).isf(1 / (100 * rate(case)))).sum() <= 35


def test_years_without_any_event_make_an_empty_catalogue(case, monkeypatch):
    no_events = "frpot_cli.stages.catalogue.planning.yearly_counts"
    monkeypatch.setattr(no_events, lambda rng, rate, years, arrivals: np.zeros(years, int))
    for compression in (0, 1):
        data = case.simulate(years=2, compression=compression)
        assert (data.field.shape, data.years) == ((0, 3, 3, 4), 2)
    assert "no events" in case.refusal("export", "--to", "oasis", years=2, compression=1)


def test_a_return_period_and_its_risk_give_the_same_events(case):
    level = float(risk_law(case).isf(1 / (100 * rate(case))))
    case.simulate()
    by_period, by_risk = case.simulate(return_period=100), case.simulate(risk=level)
    np.testing.assert_allclose(by_period.risk, level, rtol=1e-5)
    np.testing.assert_allclose(by_period.return_period, 100, rtol=1e-3)
    xr.testing.assert_allclose(by_period, by_risk, rtol=1e-3, atol=1e-3)
    assert float(by_risk.frequency.sum()) == pytest.approx(0.01)
    assert not (case.out / "return_levels.nc").exists()


def test_a_thousand_stratified_events_cover_ten_thousand_years(case):
    data, levels = case.simulate(events=1000, stratified=True), case.load("return_levels.nc")
    assert float(data.frequency.sum()) == pytest.approx(rate(case))
    assert levels.return_period[-1] == 10_000
    found = 1 / (rate(case) * risk_law(case).sf(levels.risk_level))
    widest_stratum = 2 * np.log(100_000 * rate(case)) / 1000
    np.testing.assert_allclose(found, levels.return_period, rtol=widest_stratum)
    case.simulate(years=5000, footprints_only=True)
    plain = case.load("return_levels.nc").return_level.sel(return_period=[5, 20, 100])
    assert float(abs(levels.return_level / plain - 1).mean()) < 0.04


def test_return_levels_are_order_statistics_of_the_footprints(case, monkeypatch, small_blocks):
    monkeypatch.setattr("frpot_cli.stages.catalogue.levels.STRIPE_VALUES", 2000)
    outcome = case.run("simulate", years=100, return_levels=[10, 2, 1000, 0.01])
    assert "No return levels for 0.01, 1000 years" in outcome.stderr
    maps = read_return_levels(case.out / "return_levels.nc")
    periods, levels = maps.periods, maps.level
    ranked = np.sort(cells_with_data(case.load().intensity), axis=0)
    assert periods.tolist() == [2, 10]
    np.testing.assert_array_equal(levels, ranked[[-50, -10]])


def test_storage_options_change_no_value(case):
    whole, size = case.simulate(events=2000), (case.out / "catalogue.nc").stat().st_size
    assert not whole.field.encoding["zlib"]
    xr.testing.assert_equal(case.simulate(events=2000, compression=4), whole)
    assert (case.out / "catalogue.nc").stat().st_size < size
    assert case.load().acceptance_rate == whole.acceptance_rate
    footprints = case.simulate(events=2000, footprints_only=True)
    xr.testing.assert_equal(footprints, whole.drop_vars("field"))


def test_a_poor_sparse_factor_is_recorded_and_warned_of(case, monkeypatch):
    monkeypatch.setattr("frpot_cli.stages.catalogue.sources.EXTREMOGRAM_TOLERANCE", 1e-4)
    outcome, data = case.run("simulate", factor="vecchia", neighbours=2), case.load()
    assert (data.attrs["factor"], data.extremogram_error > 1e-4) == ("vecchia", True)
    assert "simulate.neighbours" in outcome.stderr
    assert "simulate.neighbours" in data.attrs["warnings"]


def test_a_calibrated_model_gives_the_return_periods_it_claims(case, cf_faults):
    calibrated = {"dependence__method": "calibrated", "dependence__fixed": {"nu": 1}}
    case.run("fit-dependence", **calibrated)
    data = case.simulate(events=2000, **calibrated)
    chances = 1 / (rate(case) * data.return_period.values)
    # One from each stratum, in no order.
    np.testing.assert_allclose(np.sort(chances), (np.arange(2000) + 0.5) / 2000, atol=0.6 / 2000)
    assert abs(stats.spearmanr(chances, data.event_id).statistic) < 0.1
    assert cf_faults(case.out / "model.nc") == []


def test_replicates_share_the_events(case, cf_faults):
    bootstrap = {"uncertainty__method": "bootstrap", "uncertainty__replicates": 4}
    case.run("fit-dependence", **bootstrap)
    data = case.simulate(parameters="replicates", return_period=1000, **bootstrap)
    assert np.bincount(data.replicate).tolist() == [0, 75, 75, 75, 75]
    np.testing.assert_allclose(data.return_period, 1000, rtol=0.01)
    assert cf_faults(case.out / "model.nc") == cf_faults(case.out / "catalogue.nc") == []
    levels = data.risk.values.reshape(4, 75)
    assert levels.std(axis=1).max() < 1e-3 < np.diff(np.sort(levels[:, 0])).min()


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"years": 10, "return_period": 100}, "--set simulate.years=null"),
        ({"years": 10, "stratified": True}, "unequal frequency"),
        ({"risk": 30, "return_period": 100}, "--set simulate.risk=null"),
        ({"risk": 0}, "below the threshold"),
        ({"risk": 1e200}, "beyond the reach"),
        ({"return_period": 0.1}, "passed every 0.2 years"),
        ({"stratified": True, "longest_return_period": 0.1}, "simulate.longest_return_period"),
        ({"parameters": "replicates"}, "uncertainty.method: bootstrap"),
        ({"scenario": {"nao": 1}}, "occurrence"),
        ({"scenario": {}, "block_maxima": 1}, "no meaning"),
        ({"given": {"event": 1}}, "add `until`"),
        ({"given": {"until": 0}}, "either `event`"),
    ],
)
def test_requests_without_meaning_are_refused(case, settings, message):
    assert message in case.refusal("simulate", **settings)
    assert not (case.out / "catalogue.nc").exists()


@pytest.mark.parametrize(
    ("limit", "message"), [("_free_space", "of disk space"), ("available_memory", "of memory")]
)
def test_what_cannot_fit_is_refused_with_the_estimate(case, monkeypatch, limit, message):
    monkeypatch.setattr("frpot_cli.runtime.limits._free_space", lambda _: 2**60)
    monkeypatch.setattr(f"frpot_cli.runtime.limits.{limit}", lambda *_: 2**30)
    assert f"GiB {message}" in case.refusal("simulate", events=10**9)
