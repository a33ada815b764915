"""Reading text as editors, Windows and spreadsheets save it."""

import codecs
import gzip
import io
import os
import re
import sys
import zlib
from pathlib import Path

from permdb.errors import PermdbError
from permdb.files import is_duckdb_file

MAX_BYTES = 200_000_000  # a larger input is refused, whether before or after it is unzipped
_GZIP_SIGNATURE = b"\x1f\x8b"
_ZIP_SIGNATURE = b"PK\3\4"  # a spreadsheet's own file is a zip archive
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def _detect_encoding(data: bytes) -> str:
    """Tell UTF-32 and UTF-16 by a byte-order mark, or UTF-16 by its zero bytes. All else is UTF-8."""
    for mark, encoding in _BYTE_ORDER_MARKS:
        if data.startswith(mark):
            return encoding
    head = data[:4096]
    if head.count(0) > len(head) // 4:  # UTF-16 without its mark: every other byte of ASCII text is zero
        return "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    return "utf-8"


def read_bytes(path: Path) -> bytes:
    """Return the bytes of a file, unzipped if it is gzipped. The path `-` means standard input."""
    try:
        source = Path(os.path.expanduser(path))
        is_stdin = str(path) == "-"
        # To open and close a database here could drop this process's lock on it.
        if not is_stdin and source.is_file() and is_duckdb_file(source):
            raise PermdbError(f"{path} is a database, not a text file")
        with sys.stdin.buffer if is_stdin else source.open("rb") as file:
            data = file.read(MAX_BYTES + 1)
        if data.startswith(_GZIP_SIGNATURE):
            with gzip.open(io.BytesIO(data)) as unzipped:
                data = unzipped.read(MAX_BYTES + 1)
    except (OSError, ValueError, EOFError, zlib.error) as error:
        raise PermdbError(f"cannot read {path}: {getattr(error, 'strerror', None) or error}") from error
    if len(data) > MAX_BYTES:
        raise PermdbError(f"{path} is larger than the limit of {MAX_BYTES // 1_000_000} MB")
    return data


def decode_text(data: bytes, path: Path, strict: bool = False) -> str:
    """Decode the bytes of a file in the encoding that they seem to have, and refuse a binary file.

    A byte that does not decode is an error if `strict`, and otherwise becomes U+FFFD.
    """
    try:
        text = data.decode(_detect_encoding(data), errors="strict" if strict else "replace")
    except UnicodeDecodeError as error:
        raise PermdbError(f"the input is not UTF-8, at byte {error.start + 1}; save it as UTF-8") from None
    if "\0" in text or data.startswith(_ZIP_SIGNATURE):
        raise PermdbError(f"{path} is not a text file; save it as CSV or plain text")
    return text.lstrip("\ufeff")


def read_text(path: Path, strict: bool = False) -> str:
    """Read and decode a text file. With `strict`, a byte that does not decode is an error."""
    return decode_text(read_bytes(path), path, strict)


def clean_text(text: str) -> str:
    """Replace unusual line ends and spaces by plain ones, and remove invisible characters."""
    if "\r" in text:
        text = re.sub(r"\r*\n|\r", "\n", text)
    if not text.isascii():
        text = re.sub("[\xa0\u202f\u2009]", " ", re.sub("[\ufeff\u200b]", "", text))
    return text.replace("\x1a", "")


def read_clean_text(path: Path) -> str:
    """Read a text file of data, with plain line ends and spaces and no invisible characters.

    Bytes that do not decode are let through: the data is ASCII in every code page, so they do no harm in a
    title, and a line of data that has one is refused later.
    """
    return clean_text(read_text(path))
