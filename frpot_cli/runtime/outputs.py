"""What a stage has left in a folder, and whether it is still whole."""

from dataclasses import dataclass
from pathlib import Path

from frpot_cli.errors import ForeignFileError, InputError, NewerFormatError
from frpot_cli.io.artefacts import Provenance, read_provenance
from frpot_cli.runtime.checksums import checksum, digest
from frpot_cli.runtime.folder import read_receipt
from frpot_cli.runtime.stages import Stage


@dataclass(frozen=True)
class Outputs:
    files: dict[str, Path]  # those that are there
    missing: tuple[str, ...]
    provenance: Provenance | None  # None if the main file is missing or unreadable
    damage: str | None


def find_outputs(folder: Path, stage: Stage) -> Outputs:
    """Raises InputError for a file that this frpot may neither read nor replace."""
    receipt = read_receipt(folder, stage.name)
    main, provenance, damage = folder / stage.files[0], None, None
    if main.exists():
        try:
            provenance = read_provenance(main, stage.name)
        except InputError as error:
            foreign = isinstance(error, ForeignFileError) and not receipt["files"]
            if foreign or isinstance(error, NewerFormatError):
                raise
            damage = f"{main.name} is damaged"
    # Files copied in from elsewhere have no receipt here.
    sums = receipt["files"] if provenance and receipt["identity"] == identity(provenance) else {}
    names = dict.fromkeys([*stage.files, *sums])
    files = {name: folder / name for name in names if (folder / name).is_file()}
    for name, path in files.items():
        if name in sums and checksum(path) != sums[name]:
            damage = f"{name} was changed or damaged after frpot wrote it"
    return Outputs(files, tuple(name for name in names if name not in files), provenance, damage)


def identity(provenance: Provenance) -> str:
    """The same for the same work, whenever and wherever it is done."""
    return digest(provenance.lineage)
