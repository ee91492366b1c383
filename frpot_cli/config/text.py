"""Text files as people save them: any byte-order mark, UTF-16, any line ending."""

import json
import warnings
from pathlib import Path

from frpot_cli.errors import InputError


def read_text(path: Path) -> str:
    """The file's text with `\\n` line endings."""
    try:
        raw = path.read_bytes()
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}.") from error
    return decode_text(raw, path)


def decode_text(raw: bytes, path: Path) -> str:
    text = _decode(raw, path)
    if "\0" in text:
        raise InputError(f"{path} is not a text file. Save it as plain text in UTF-8.")
    return text.lstrip("\ufeff").rstrip("\x1a").replace("\r\n", "\n").replace("\r", "\n")


def _decode(raw: bytes, path: Path) -> str:
    encoding = json.detect_encoding(raw)  # by a mark, or by where the zero bytes lie
    try:
        return raw.decode(encoding)
    except UnicodeDecodeError as error:
        if not encoding.startswith("utf-8"):
            raise InputError(f"{path} is not valid {encoding}. Save it as UTF-8.") from error
    if b"\0" not in raw:
        warnings.warn(
            f"{path} is not UTF-8; it is read as Windows-1252. If names look wrong, resave it.",
            stacklevel=2,
        )
    return raw.decode("cp1252", errors="replace")
