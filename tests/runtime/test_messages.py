import io
import itertools
import os
import sys
from pathlib import Path

import pytest

from frpot_cli.runtime import environment, messages


class Terminal(io.StringIO):
    def isatty(self):
        return True


def test_a_log_gets_few_plain_lines(capsys, monkeypatch):
    monkeypatch.setattr(messages.time, "monotonic", itertools.count().__next__)
    with messages.progress("Simulating", 3600) as advance:
        for _ in range(3600):
            advance(1)
    out, err = capsys.readouterr()
    assert out == ""
    assert err.splitlines()[:2] == ["Simulating", "Simulating: 0%, about 3590 s left"]
    assert len(err.splitlines()) < 30


def test_a_terminal_gets_bars_and_labels_stay_text(monkeypatch):
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setattr(sys, "stderr", terminal := Terminal())
    with messages.progress("[red]files", 2) as outer, messages.progress("inner", 4):
        outer(1)
        messages.warn("look [here]")
    assert all(part in terminal.getvalue() for part in ("\x1b[", "[red]files", "look [here]"))
    assert sys.stderr is terminal


def test_a_table_is_plain_and_whole_on_any_terminal(monkeypatch):
    for name, value in {"COLUMNS": "20", "FORCE_COLOR": "1", "TERM": "dumb"}.items():
        monkeypatch.setenv(name, value)
    long = "word " * 100 + "end"
    rows = [("[red]a:smile:", 1.5, long), ("Zürich", 1000, "")]
    assert messages.table(rows, "<>") == f"  [red]a:smile:   1.5  {long}\n  Zürich         1000"
    assert messages.table([]) == ""


def test_a_closed_pipe_does_not_stop_the_work(monkeypatch):
    reader, writer = os.pipe()
    os.close(reader)
    with os.fdopen(writer, "w") as pipe:
        monkeypatch.setattr(sys, "stdout", pipe)
        messages.result("nobody reads this")
        assert os.path.samestat(os.fstat(writer), Path(os.devnull).stat())


def test_an_ascii_locale_does_not_stop_the_work(monkeypatch):
    monkeypatch.setattr(sys, "stdout", stream := io.TextIOWrapper(io.BytesIO(), "ascii"))
    messages.result("Zürich")
    assert stream.buffer.getvalue() == b"Z\\xfcrich\n"


@pytest.mark.parametrize("writable", [True, False])
def test_caches_move_only_when_they_have_nowhere_to_go(monkeypatch, tmp_path, writable):
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    monkeypatch.delenv("NUMBA_CACHE_DIR", raising=False)
    monkeypatch.setattr(os, "access", lambda *_: writable)
    before = dict(os.environ)
    with environment.library_environment():
        assert os.environ["HDF5_USE_FILE_LOCKING"] == "FALSE"
        assert ("NUMBA_CACHE_DIR" in os.environ) != writable
    assert dict(os.environ) == before


@pytest.mark.parametrize("mode", [0o700, 0o777])
def test_compiled_code_is_kept_only_where_others_cannot_write(monkeypatch, tmp_path, mode):
    monkeypatch.delenv("NUMBA_CACHE_DIR", raising=False)
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    monkeypatch.setattr(os, "access", lambda *_: False)
    (folder := tmp_path / f"frpot-cache-{os.getuid()}").mkdir()
    folder.chmod(mode)
    with environment.library_environment():
        assert (os.environ["NUMBA_CACHE_DIR"] == str(folder)) == (mode == 0o700)
