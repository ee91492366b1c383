"""Many files, each already in normal form, joined into one archive and scanned."""

from frpot_cli.io.archive.archive import Archive
from frpot_cli.io.archive.opening import open_archive

__all__ = ["Archive", "open_archive"]
