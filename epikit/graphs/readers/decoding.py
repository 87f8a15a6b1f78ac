"""From a file's bytes to text with plain line ends."""

import bz2
import codecs
import gzip
import lzma
import re
import unicodedata
import zlib
from collections.abc import Callable
from pathlib import Path
from typing import Any, BinaryIO

from epikit import _checks

MAX_BYTES = 300_000_000
MAX_LINES = 25_000_000

_OPENERS: dict[bytes, Callable[..., Any]] = {
    rb"\x1f\x8b": gzip.open,
    rb"BZh\d1AY": bz2.open,
    rb"\xfd7zXZ": lzma.open,
}
_NOT_TEXT = {
    rb"PK\x03\x04": "an Excel workbook or a zip archive; save the sheet as CSV, or unpack it",
    rb"\xd0\xcf\x11\xe0": "an Excel workbook; save the sheet as CSV",
    rb"(?s).{257}ustar[\0 ]": "a tar archive; unpack it and read the network's own file",
}
# UTF-32 comes first because its little-endian mark begins with UTF-16's.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}


def unpacked(file: Path) -> bytes:
    """The file's content. Reading stops at the size limit, however far it would expand."""
    with file.open("rb") as stream:
        opening = stream.peek(8)
        opener = next((o for magic, o in _OPENERS.items() if re.match(magic, opening)), None)
        if opener is None:
            data = _read_to_limit(stream)
        else:
            try:
                with opener(stream) as expanded:
                    data = _read_to_limit(expanded)
            except (EOFError, OSError, zlib.error, lzma.LZMAError) as error:
                raise ValueError(f"the compressed file is cut short or damaged ({error})") from None
    for magic, what in _NOT_TEXT.items():
        if re.match(magic, data):
            raise ValueError(f"this is {what}")
    return data


def _read_to_limit(stream: BinaryIO) -> bytes:
    pieces, size = [], 0
    while piece := stream.read(1 << 20):
        pieces.append(piece)
        size += len(piece)
        if size > MAX_BYTES:
            raise ValueError(f"a file can hold at most {MAX_BYTES:,} bytes once unpacked")
    return b"".join(pieces)


def decode(data: bytes, encoding: str | None) -> tuple[str, str | None]:
    """The text, and a message for the user if its encoding had to be guessed."""
    stated = _marked_encoding(data) if encoding is None else encoding
    guess = None
    try:
        text = data.decode("utf-8" if stated is None else stated)
    except (LookupError, TypeError):
        raise ValueError(
            f"encoding must be a name such as 'cp1250'; got {_checks.shown(stated)}"
        ) from None
    except UnicodeDecodeError as error:
        if stated is not None:
            raise ValueError(
                f"byte {error.start:,} is not valid {stated}: the file is cut short, "
                "or needs another encoding="
            ) from None
        text = _decode_mixed(data)
        example = _decode_mixed(data[max(error.start - 15, 0) : error.start + 15])
        guess = (
            f"not UTF-8, so read as Western European (cp1252); if {example!r} looks wrong, "
            "pass another encoding=, such as 'cp1250' or 'mac_roman'"
        )
    text = text.replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a")  # DOS end-of-file mark
    if "\0" in text or re.search(r"[\x01-\x08\x0e-\x1a]", text[:10_000]):
        raise ValueError("this is not a text file, or it needs another encoding=")
    if text.count("\n") > MAX_LINES:
        raise ValueError(f"a file can hold at most {MAX_LINES:,} lines")
    if not text.isascii():
        # Names that look the same must be the same node.
        text = text.replace("\ufeff", "").replace("\u200b", "").replace("\xa0", " ")
        text = unicodedata.normalize("NFC", text)
    return text, guess


def _marked_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS.items():
        if data.startswith(mark):
            return encoding
    # UTF-16 with no mark shows by the zero half of every separator and line end.
    even, odd = data[:4000:2].count(0), data[1:4000:2].count(0)
    if max(even, odd) > 4 * min(even, odd) + min(len(data), 4000) / 50:
        return "utf-16-be" if even > odd else "utf-16-le"
    declared = re.match(rb"\s*<\?xml[^>]*encoding\s*=\s*[\"'](?!(?i:utf))([\w-]+)", data)
    return declared[1].decode() if declared else None


def _decode_mixed(data: bytes) -> str:
    """UTF-8 where it is valid, since joined files mix encodings, and cp1252 elsewhere."""
    escaped = {0xDC00 + byte: bytes([byte]).decode("cp1252", "replace") for byte in range(128, 256)}
    return data.decode("utf-8", "surrogateescape").translate(escaped)
