"""Making a user's own `module:function` importable."""

import importlib
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from frpot_cli.config import Config


def code_folders(config: Config) -> list[str]:
    """The folders above the modules that the risk names, and the config's own."""
    risks = [config.risk, *config.risk.parts]
    folders = [r.module.parents[r.functional.count(".")] for r in risks if r.module]
    return [str(folder) for folder in dict.fromkeys([*folders, config.folder])]


@contextmanager
def importable(folders: Sequence[str]) -> Iterator[None]:
    """Modules in `folders` can be imported, then are forgotten: workers outlive edits."""
    known = set(sys.modules)
    added = [folder for folder in folders if folder not in sys.path]
    sys.path += added  # last, so that a stray random.py hides nothing
    importlib.invalidate_caches()
    try:
        yield
    finally:
        sys.path[:] = [folder for folder in sys.path if folder not in added]
        new = set(sys.modules) - known
        own = {name for name in new for folder in added if _lies_in(Path(folder), name)}
        for name in new:
            if name.partition(".")[0] in own:
                del sys.modules[name]


def _lies_in(folder: Path, name: str) -> bool:
    spec = getattr(sys.modules[name], "__spec__", None)
    places = [spec.origin, *(spec.submodule_search_locations or ())] if spec else []
    return str(folder / f"{name}.py") in places or str(folder / name) in places
