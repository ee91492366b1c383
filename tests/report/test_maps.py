import numpy as np
import pytest

from frpot_cli.io.outputs.events import read_events
from frpot_cli.io.places.cells import positions
from frpot_cli.report import style
from frpot_cli.report.figures import maps
from tests.report.archives import write_study


def study_of(frpot, folder, kind, **sections):
    config = write_study(folder, kind, days=60, exceed={"count": 3}, **sections)
    assert [frpot(stage, config).status for stage in ("decluster", "exceed")] == [0, 0]
    return read_events(folder / "out" / "events.nc").study


def drawn(canvas, values):
    """The position of each value on the map, and the outline's edges."""
    with style.styled():
        _, ((axes,),) = canvas.figure(1, 1)
        canvas.draw(axes, values, canvas.colours(values), "")
    marks, *outline = axes.collections
    if outline:
        corners = marks.get_coordinates()
        centres = ((corners[1:, 1:] + corners[:-1, :-1]) / 2).reshape(-1, 2)
    else:
        centres = marks.get_offsets()
    shown = marks.get_array().ravel()
    order = np.argsort(shown.filled(np.inf))[: shown.count()]
    return shown[order], centres[order], outline[0].get_segments() if outline else []


@pytest.mark.parametrize(
    ("kind", "roles", "domain"),
    [
        ("lonlat", ("lon", "lat"), None),
        ("lonlat", ("lon", "lat"), {"lat": [51, 51]}),
        ("date line", ("lon", "lat"), None),
        ("projected", ("x", "y"), None),
        ("rotated", ("x", "y"), None),
        ("curvilinear", ("lon", "lat"), None),
        ("sites", ("lon", "lat"), None),
    ],
)
def test_each_cell_is_drawn_where_it_lies(frpot, tmp_path, kind, roles, domain):
    study = study_of(frpot, tmp_path, kind, input={"domain": domain})
    values = np.arange(len(study.layout.cells), dtype=float)
    shown, centres, _ = drawn(maps.Canvas(study), values)
    expected = np.column_stack([positions(study.layout)[role] for role in roles])
    assert shown.tolist() == values.tolist()
    np.testing.assert_allclose((centres - expected + 180) % 360, 180, atol=1e-3)
    assert roles[0] == "x" or np.ptp(centres[:, 0]) < 10


def test_the_risk_region_is_outlined(frpot, tmp_path):
    region = {"lon": [0, 1], "lat": [51, 51]}
    study = study_of(frpot, tmp_path, "lonlat", risk={"region": region})
    *_, edges = drawn(maps.Canvas(study), np.ones(len(study.layout.cells)))
    corners = np.concatenate(edges)
    assert len(edges) == 6
    assert [corners.min(axis=0).tolist(), corners.max(axis=0).tolist()] == [
        [-0.5, 50.5],
        [1.5, 51.5],
    ]


def test_each_variable_has_its_own_map(frpot, tmp_path):
    variables = {"variable": ["wind", "rain"]}
    study = study_of(frpot, tmp_path, "lonlat", input=variables, risk={"variable": "wind"})
    _, rain = maps.canvases(study)
    shown, *_ = drawn(rain, study.layout.geometry.component.astype(float))
    assert rain.label == "rain (mm)" and shown.tolist() == [1] * 19
