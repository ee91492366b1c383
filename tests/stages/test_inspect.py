from tests.archives import gusts, save


def test_variables_grid_span_gaps_and_quirks(frpot, tmp_path):
    data = gusts().sortby("latitude", ascending=False).expand_dims(number=[0, 1])
    outcome = frpot(
        "inspect", save(tmp_path, data.head(time=10), data.isel(time=[9, *range(20, 40)]))
    )
    assert outcome.status == 0
    for words in (
        "2 files",
        "fg10 [m s**-1]",
        "4 x 5 cells, lon -2 to 2, lat 48 to 51",
        "2000-01-01 00:00 to 2000-01-10 18:00, 30 steps of 6h",
        "1, the longest from 2000-01-03 06:00 to 2000-01-06 00:00",
        "1 duplicate times",
        "latitudes descend",
        "number has 0, 1",
    ):
        assert words in outcome.stdout


def test_a_bad_file_does_not_hide_the_others(frpot, tmp_path):
    files = save(tmp_path, gusts(), gusts().head(latitude=2))
    (tmp_path / "part2.nc").write_text("<html>")
    outcome = frpot("inspect", files)
    assert outcome.status == 2
    assert "4 x 5 cells" in outcome.stdout and "2 x 5 cells" in outcome.stdout
    assert "different grid" in outcome.stderr and "part2.nc is an HTML page" in outcome.stderr


def test_every_real_sample(frpot, shared):
    paths = [path for path in (shared / "data" / "formats").iterdir() if path.suffix != ".grib"]
    outcome = frpot("inspect", *paths)
    assert outcome.status == 0
    assert all(path.name in outcome.stdout for path in paths)
