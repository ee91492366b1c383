import pytest


@pytest.fixture(autouse=True, scope="module")
def less_effort():
    """Shorter pilots, fewer resamples, and figures that are laid out but not painted."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("frpot_cli.stats.models.mapped.pilot.PILOT_EVENTS", (4000, 30_000))
        patch.setattr("frpot_cli.stats.models.calibrated.tuning.PILOT_EVENTS", 800)
        patch.setattr("frpot_cli.stats.diagnostics.statistics.POINT_SAMPLES", 299)
        patch.setattr("frpot_cli.report.style.to_png", lambda figure: b"")
        yield
