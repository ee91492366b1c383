"""What a stage has left in a folder, and whether it is still whole."""

from dataclasses import dataclass
from pathlib import Path

from frpot_cli.errors import ForeignFileError, InputError, NewerFormatError
from frpot_cli.io.outputs.artefacts import Provenance, read_provenance
from frpot_cli.pipeline.graph import Stage
from frpot_cli.runtime.checksums import checksum
from frpot_cli.runtime.folder import read_receipt


@dataclass(frozen=True)
class Outputs:
    files: dict[str, Path]  # those that are there
    missing: tuple[str, ...]
    provenance: Provenance | None  # None if the main file is missing or unreadable
    damaged: tuple[str, ...]  # unreadable, or not as they were written


def find_outputs(folder: Path, stage: Stage) -> Outputs:
    """Raises InputError for a file that this frpot may neither read nor replace."""
    receipt = read_receipt(folder, stage.name)
    main, provenance, damaged = folder / stage.files[0], None, []
    if main.exists():
        try:
            provenance = read_provenance(main, stage.name)
        except InputError as error:
            foreign = isinstance(error, ForeignFileError) and not receipt["files"]
            if foreign or isinstance(error, NewerFormatError):
                raise
            damaged.append(main.name)
    # Files copied in from elsewhere have no receipt here.
    sums = receipt["files"] if provenance and receipt["lineage"] == provenance.lineage else {}
    names = dict.fromkeys([*stage.files, *sums])
    files = {name: folder / name for name in names if (folder / name).is_file()}
    damaged += [name for name in files if name in sums and checksum(files[name]) != sums[name]]
    missing = tuple(name for name in names if name not in files)
    return Outputs(files, missing, provenance, tuple(damaged))
