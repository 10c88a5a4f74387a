"""Open text files as editors and spreadsheets save them."""

from __future__ import annotations

import codecs
import io
from pathlib import Path

from crowd_tracker.errors import InputError

# UTF-32's little-endian mark begins with UTF-16's, so it comes first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_NOT_TEXT = {
    b"PK\x03\x04": "a spreadsheet or a zip archive; save it as CSV",
    b"\xd0\xcf\x11\xe0": "a spreadsheet; save it as CSV",
    b"\x1f\x8b": "compressed with gzip; unpack it first",
}
_CONTROLS = bytes([*range(9), *range(14, 26)])
# The escapes \udcXX stand for the byte XX of a legacy code page.
_PLAIN = str.maketrans(
    dict.fromkeys("\u00a0\u2009\u202f\u3000\udca0", " ")
    | dict.fromkeys("\u2212\u2013\udc96", "-")
    | dict.fromkeys("\u201c\u201d\udc93\udc94", '"')
    | dict.fromkeys("\u2018\u2019\udc91\udc92", "'")
    | dict.fromkeys("\ufeff\u200b\u200e\u200f\x1a\x00")
    | {chr(0xFF01 + index): chr(0x21 + index) for index in range(94)}  # full-width forms
)


class NotText(InputError):
    """A file is binary, and of no kind that is known."""


def open_text(path: Path) -> io.TextIOWrapper:
    """Open a file in whichever encoding it has, with any line ends.

    Nothing in a file names its legacy code page. All of them agree on the digits and the Latin
    letters, so the other bytes are kept as surrogate escapes and no code page is guessed.
    """
    try:
        stream = open(path, "rb")  # noqa: SIM115
    except FileNotFoundError:
        raise InputError(f"{path}: no such file") from None
    except OSError as error:
        raise InputError(f"{path}: {str(error.strerror).lower()}") from None
    try:
        encoding = _encoding(stream.peek(1024)[:1024])
    except InputError as error:
        stream.close()
        raise type(error)(f"{path}: {error}") from None
    errors = "surrogateescape" if encoding == "utf-8-sig" else "replace"
    return io.TextIOWrapper(stream, encoding, errors)


def plain(text: str) -> str:
    """Replace the typographic spaces, quotes and minus signs, and drop invisible characters."""
    if text.isascii() and "\0" not in text and "\x1a" not in text:
        return text
    return text.translate(_PLAIN)


def _encoding(start: bytes) -> str:
    if not start:
        raise InputError("the file is empty")
    for mark, encoding in _MARKS:
        if start.startswith(mark):
            return encoding
    for magic, kind in _NOT_TEXT.items():
        if start.startswith(magic):
            raise InputError(f"the file is {kind}")
    even, odd = start[::2].count(0), start[1::2].count(0)
    if max(even, odd) > len(start) / 4 > 10 * min(even, odd):
        return "utf-16-be" if even > odd else "utf-16-le"
    written = start.rstrip(b"\0")  # a power loss can leave zeros at the end
    if len(written) - len(written.translate(None, _CONTROLS)) >= len(written) / 50:
        raise NotText("the file is binary, and of no kind that can be read here")
    return "utf-8-sig"
