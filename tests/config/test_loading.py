import json
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from frpot_cli.config import load_config
from frpot_cli.config.strict_yaml import parse_yaml
from frpot_cli.errors import InputError

INPUT = "input: {files: données/*.nc, variable: fg10}\n"
LAUGHS = "a0: &a0 [x, x, x, x, x, x, x, x, x]\n" + "".join(
    f"a{n}: &a{n} [{', '.join([f'*a{n - 1}'] * 9)}]\n" for n in range(1, 12)
)


@pytest.fixture
def load(tmp_path):
    def load(text, *overrides, output=None, encoding="utf-8"):
        path = tmp_path / "my study.yaml"
        path.write_bytes(text.encode(encoding))
        return load_config(path, overrides, output)

    return load


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("1e-3", 0.001),
        ("1E4", 10000.0),
        ("-.5", -0.5),
        ("0.50", 0.5),
        ("10_000", 10000),
        ("0", 0),
        ("06610", "06610"),
        ("12:30:00", "12:30:00"),
        ("NO", "NO"),
        ("2001-02-30", "2001-02-30"),
        ("false", False),
        ("~", None),
        ("a:\n\xa0\xa0b:\xa0c\xa0d", {"a": {"b": "c\xa0d"}}),
        ("{a: &x {k: 1, m: 1}, b: {<<: *x, k: 2}}", {"a": {"k": 1, "m": 1}, "b": {"k": 2, "m": 1}}),
    ],
)
def test_plain_values_mean_what_they_look_like(text, value):
    parsed = parse_yaml(text, "test")
    assert (parsed, type(parsed)) == (value, type(value))


@given(
    st.recursive(
        st.none() | st.booleans() | st.integers() | st.floats(-1e300, 1e300) | st.text("ab: #1."),
        lambda inner: st.lists(inner) | st.dictionaries(st.text("abc"), inner),
        max_leaves=10,
    )
)
def test_json_is_read_as_json_is(value):
    assert parse_yaml(json.dumps(value), "test") == value


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be"])
def test_encodings_and_line_endings(load, tmp_path, encoding):
    config = load(INPUT.replace("\n", "\r\n") + "exceed:\r\n  count: 9\r\n", encoding=encoding)
    assert config.input.files == [tmp_path / "données/*.nc"]
    assert config.exceed.count == 9


def test_leading_zeros_exponents_and_empty_headings(load):
    config = load(INPUT + "simulate: {events: 1e4, seed: 010}\nrisk:\n#  functional: max\n")
    assert (config.simulate.events, config.simulate.seed) == (10_000, 10)
    assert config.risk.functional == "mean"


def test_paths_go_by_where_they_were_written(load, tmp_path, monkeypatch):
    (work := tmp_path / "work").mkdir()
    monkeypatch.chdir(work)
    assert load(INPUT).output == tmp_path / "results" / "my study"
    assert load(INPUT + "output: out").output == tmp_path / "out"
    assert load(INPUT + "output: out", output=Path("out")).output == work / "out"
    assert load(INPUT, "output=there").output == work / "there"
    config = load(INPUT + "risk: {region: a.geojson}", "input.files=[x.nc, y*.nc]")
    assert config.input.files == [work / "x.nc", work / "y*.nc"]
    assert config.risk.region.file == tmp_path / "a.geojson"


def test_overrides_set_replace_and_remove(load):
    config = load(
        INPUT + "exceed: {threshold: 24}\ndependence: {fixed: {nu: 1}}",
        "exceed.threshold=null",
        "exceed.count=63",
        "dependence.fixed.kappa=1e-3",
        "simulate.given.event=null",
    )
    assert (config.exceed.threshold, config.exceed.count) == (None, 63)
    assert config.dependence.fixed == {"nu": 1, "kappa": 0.001}
    assert config.simulate.given is None


def test_an_override_leaves_an_aliased_twin_alone(load):
    text = "input: {files: a, variable: v, domain: &d {lon: [0, 9]}}\nrisk: {region: *d}"
    config = load(text, "risk.region.lon=[1, 2]")
    assert (config.input.domain.lon, config.risk.region.lon) == ((0, 9), (1, 2))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (INPUT + "simulte: {}", "simulte: unknown key; did you mean 'simulate'"),
        (INPUT + "simulate: {evnts: 3}", "simulate.evnts: unknown key; did you mean 'events'"),
        (INPUT + "risk: {region: {long: [0, 1]}}", "risk.region.long: .* did you mean 'lon'"),
        (INPUT + "occurrence: {indices: {nao: {file: a, colum: 1}}}", "did you mean 'column'"),
        (INPUT + "dependence: {candidates: [{modl: x}]}", r"candidates\[0\].modl: .* 'model'"),
        (INPUT + "workers: 2", "did you mean compute.workers"),
        (INPUT + "validation: {}", "did you mean 'validate'"),
        ("input: {files: a, variable: {sped: [u, v]}}", "variable.sped: .* did you mean 'speed'"),
        (INPUT + "dependence: {variogram: mattern}", "variogram: .* did you mean 'matern'"),
        (INPUT + "exceed: {count: 1}\nexceed: {}", "line 3: duplicate key 'exceed', .* line 2"),
        (INPUT + "exceed: {count: 1, count: 2}", "duplicate key 'count'"),
        (INPUT + "simulate: {events: many}", "simulate.events: should be a whole number, .*many"),
        (INPUT + "simulate: {events: true}", "simulate.events: should be a number, not true"),
        (INPUT + "exceed: {threshold: .nan}", "exceed.threshold: should be a finite number"),
        (INPUT + "exceed: 24", "exceed: should be keys and values"),
        (INPUT + "compute: {cluster: {kind: slurm}}", "compute: cluster needs workers"),
        ("input: {files: a}", "input.variable: is required"),
        ("exceed: {count: 3}", "input.files: is required"),
        ("input:\n\tfiles: a\n", "line 2: a tab"),
        ("input:\n  files: *.nc\n", "starts with \\* in quotes"),
        ("input: {files: a\nrisk: {}\n", "line 2"),
        ("input: !!python/object/apply:os.getcwd []", "could not determine a constructor"),
        ("input: !!bool maybe", "not valid YAML"),
        ("", "holds no settings"),
        ("- a", "holds no settings"),
        pytest.param("a: " + "[" * 30 + "]" * 30, "more than 20 levels", id="deep"),
        pytest.param("a: " + "[" * 600 + "]" * 600, "more than 20 levels", id="deeper"),
        pytest.param("a: &a [*a]", "more than 20 levels", id="circular"),
        pytest.param(LAUGHS, "more than 100,000 values", id="aliases"),
        pytest.param(INPUT + "#" * 2**20, "at most 1,048,576", id="large"),
    ],
)
def test_bad_configs_are_explained(load, text, message):
    with pytest.raises(InputError, match=message) as caught:
        load(text)
    assert "my study.yaml" in str(caught.value)


@pytest.mark.parametrize("override", ["simulate.events", "=3", "a..b=1", "simulate.events=[1"])
def test_bad_overrides_are_quoted(load, override):
    with pytest.raises(InputError) as caught:
        load(INPUT, override)
    assert f"--set {override}" in str(caught.value)


def test_removing_a_misspelt_key_is_not_silently_ignored(load):
    with pytest.raises(InputError, match="did you mean 'threshold'"):
        load(INPUT + "exceed: {threshold: 24}", "exceed.treshold=null")
