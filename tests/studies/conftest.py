import pytest


@pytest.fixture(autouse=True, scope="module")
def short_pilots():
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("frpot_cli.stats.models.mapped.pilot.PILOT_EVENTS", (4000, 30_000))
        yield
