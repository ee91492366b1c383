"""Finding a user's own `module:function` beside the config."""

import importlib
import re
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from importlib.machinery import PathFinder
from pathlib import Path


@contextmanager
def importable(folder: Path) -> Iterator[None]:
    """Modules in `folder` can be imported, and are then forgotten: a worker may outlive an edit."""
    known = set(sys.modules)
    sys.path.append(str(folder))  # last, so that a stray random.py hides nothing
    importlib.invalidate_caches()
    try:
        yield
    finally:
        sys.path.remove(str(folder))
        new = set(sys.modules) - known
        own = {name for name in new if _lies_in(folder, name)}
        for name in new:
            if name.partition(".")[0] in own:
                del sys.modules[name]


def source_file(text: str, folder: Path) -> Path | None:
    """The file behind `module:function`, if `text` has that form and the file is there."""
    if not re.fullmatch(r"[A-Za-z_][\w.]*:[A-Za-z_]\w*", text):
        return None
    *packages, module = text.partition(":")[0].split(".")
    spec = PathFinder.find_spec(module, [str(Path(top, *packages)) for top in (*sys.path, folder)])
    return Path(spec.origin) if spec and spec.origin else None


def _lies_in(folder: Path, module: str) -> bool:
    file = getattr(sys.modules[module], "__file__", None)
    return file in (str(folder / f"{module}.py"), str(folder / module / "__init__.py"))
