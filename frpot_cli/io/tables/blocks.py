"""The text of a table in blocks of whole lines, from a plain, gzip or ZIP file."""

import gzip
import json
import re
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import ExitStack
from pathlib import Path
from typing import Any

from frpot_cli.config.text import decode_text
from frpot_cli.errors import InputError
from frpot_cli.io.tables.workbooks import is_workbook
from frpot_cli.runtime.limits import in_units, require_memory

TABLE_ENDINGS = (
    *(".csv", ".tsv", ".psv", ".txt", ".ascii", ".dat", ".tab"),
    *(".rdb", ".dly", ".op", ".day"),
)
# What producers send along with their tables.
PAPERS = re.compile(
    r"(?i)(readme.*|elements|sources|metadata|date_timestamp|.*_note)\.txt"
    r"|metadaten_.*|.*_capability\.csv"
)
LIMIT = 2 * 1024**3  # bytes of text, in all the tables of a study
MEMORY_PER_BYTE = 3
BLOCK = 2**23
COMPARED = 60  # rows, with which a last one without a line end is compared


def table_member(path: Path) -> str | None:
    """The one table in a ZIP file. DWD's also hold metadata, in tables of their own."""
    with zipfile.ZipFile(path) as bundle:
        files = [Path(item.filename) for item in bundle.infolist() if not item.is_dir()]
    files = [file for file in files if not (file.name[0] == "." or PAPERS.fullmatch(file.name))]
    files = [file for file in files if file.name.startswith("produkt_")] or files
    is_one = len(files) == 1 and files[0].suffix.lower() in TABLE_ENDINGS
    return files[0].as_posix() if is_one else None


def is_table(path: Path) -> bool:
    if path.suffix.lower() == ".zip":
        return zipfile.is_zipfile(path) and table_member(path) is not None
    ending = Path(path.name.lower().removesuffix(".gz")).suffix
    return ending in TABLE_ENDINGS or is_workbook(path)


def require_room(paths: list[Path], size: int | None = None) -> None:
    """Refuses at once what is too large to be held in memory."""
    size = sum(path.stat().st_size for path in paths) if size is None else size
    label = f"{paths[0]}" + (f" and {len(paths) - 1} more tables" if len(paths) > 1 else "")
    remedy = "Keep only the columns and stations that you need, or convert them to NetCDF."
    if size > LIMIT:
        raise InputError(
            f"{label}: {in_units(size)} of text is beyond the limit of {in_units(LIMIT)}. {remedy}"
        )
    require_memory(MEMORY_PER_BYTE * size, purpose=f"Reading {label}", remedy=remedy)


def text_blocks(path: Path, size: int = BLOCK) -> Iterator[str]:
    try:
        require_room([path])
        with ExitStack() as stack:
            stream, total = _open(path, stack), 0
            while raw := stream.read(size):
                if not total and not json.detect_encoding(raw).startswith("utf-8"):
                    raw += stream.read()
                raw += stream.readline()
                for _ in range(20):  # a quoted cell may span lines
                    if b'"' not in raw or not raw.count(b'"') % 2:
                        break
                    raw += stream.readline()
                if (total := total + len(raw)) > LIMIT:
                    require_room([path], total)
                yield decode_text(raw, path)
    except (OSError, EOFError, zipfile.BadZipFile, zlib.error) as error:
        cause = getattr(error, "strerror", None) or f"it is truncated or damaged ({error})"
        raise InputError(f"Cannot read {path}: {cause}.") from error


def is_cut_short(text: str, delimiter: str) -> bool:
    """Whether the last row has no line end, and fewer cells or decimals than any row before it."""
    if text.endswith("\n"):
        return False
    *above, last = (
        line.split(None if delimiter == " " else delimiter)
        for line in re.sub(r'"[^"\n]*"', "q", text[-(2**20) :]).rsplit("\n", COMPARED + 1)[1:]
        or [""]
    )
    above = [cells for cells in above if len(cells) > 1]
    if len(above) < 2 or not re.match(r"[^#`]*\d", "".join(last[:3])):
        return False
    if len(last) < min(map(len, above)):
        return True
    widths = {len(cells[-1]) for cells in above}
    if len(widths) == 1 and above[-1][-1].startswith(" ") and len(last[-1]) < min(widths):
        return len(above) >= COMPARED / 2  # in a padded column
    ends = [cells[-1].strip() for cells in (*above, last) if cells[-1].strip()]
    *usual, own = (len(re.sub(r"^-?\d*[.,]?", "", end)) for end in ends or [""])
    numbers = last[-1].strip() and all(re.fullmatch(r"-?[\d.,]*", end) for end in ends)
    return bool(numbers) and len(usual) >= COMPARED / 2 and own < min(usual)


def _open(path: Path, stack: ExitStack) -> Any:
    if path.suffix.lower() == ".zip" and (member := table_member(path)):
        bundle = stack.enter_context(zipfile.ZipFile(path))
        require_room([path], bundle.getinfo(member).file_size)
        return stack.enter_context(bundle.open(member))
    return stack.enter_context(gzip.open(path) if path.suffix.lower() == ".gz" else path.open("rb"))
