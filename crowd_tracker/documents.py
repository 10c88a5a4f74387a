"""Load JSON and XML within limits on their size and nesting. XML entities are never expanded.

Every error is an ``InputError`` that begins with the file's name.
"""

from __future__ import annotations

import json
import re
from pathlib import Path
from typing import Any, NoReturn
from xml.etree.ElementTree import Element, TreeBuilder
from xml.parsers import expat

import numpy as np

from crowd_tracker.errors import InputError
from crowd_tracker.text import open_text

DEEPEST = 32  # levels of nesting
# A value may take 3 bytes in a file and 100 in memory, so their number is limited too.
MOST_JSON_VALUES = 20_000_000
MOST_XML_ELEMENTS = 2_000_000
_MOST_DOCUMENTS = 2_000_000

_NOT_STRUCTURE = bytes(set(range(256)) - set(b'"[]{},'))
_BETWEEN_DOCUMENTS = re.compile(r"[\s\0\x1a\ufeff]*")
_CHUNK = 2**20  # bytes


def load_json(path: Path, megabytes: float) -> Any:
    """Return the value in a JSON file of at most so many ``megabytes``."""
    first, *more = load_json_documents(path, megabytes)
    if more:
        raise InputError(f"{path}: the file holds {len(more) + 1} JSON documents; keep one")
    return first


def load_json_documents(path: Path, megabytes: float) -> list[Any]:
    """Return the one or more values that follow each other in a file, as in JSON Lines."""
    data = _read(path, megabytes)
    _check_structure(path, data)
    text, decoder = data.decode(), json.JSONDecoder(object_pairs_hook=_unique_keys)
    del data
    documents: list[Any] = []
    position = _skip_space(text, 0)
    try:
        while position < len(text) or not documents:
            if len(documents) > _MOST_DOCUMENTS:
                raise ValueError(f"it has over {_MOST_DOCUMENTS:,} documents")
            document, position = decoder.raw_decode(text, position)
            documents.append(document)
            position = _skip_space(text, position)
    except json.JSONDecodeError as error:
        cut = error.pos >= len(text.rstrip()) or error.msg.startswith("Unterminated")
        fault = "is cut short" if cut else f"is broken at {text[error.pos :][:20]!r}: {error.msg}"
        raise InputError(f"{path}: line {error.lineno}: the JSON {fault}") from None
    except ValueError as error:
        raise InputError(f"{path}: the JSON cannot be used: {str(error)[:100]}") from None
    return documents


def load_xml(path: Path, megabytes: float) -> Element:
    """Return the root of an XML file of at most so many ``megabytes``. Tags have no prefixes."""
    data = _read(path, megabytes).strip(b" \t\n\0\x1a")
    if data.count(b"<") - data.count(b"</") > MOST_XML_ELEMENTS:
        raise InputError(f"{path}: the XML has over {MOST_XML_ELEMENTS:,} elements, the limit")
    builder, parser, depth = TreeBuilder(), expat.ParserCreate("utf-8"), 0

    def start(tag: str, attributes: dict[str, str]) -> None:
        nonlocal depth
        if (depth := depth + 1) > DEEPEST:
            raise InputError(f"{path}: the XML is nested over {DEEPEST} levels deep, the limit")
        builder.start(tag.rpartition(":")[2], attributes)

    def end(tag: str) -> None:
        nonlocal depth
        depth -= 1
        builder.end(tag.rpartition(":")[2])

    def refuse(*_: object) -> NoReturn:
        raise InputError(
            f"{path}: line {parser.CurrentLineNumber}: XML entities and default attributes are "
            "not expanded; write their values in place, and remove the DOCTYPE"
        )

    parser.buffer_text = True
    parser.StartElementHandler, parser.EndElementHandler = start, end
    parser.CharacterDataHandler = builder.data
    parser.EntityDeclHandler = parser.AttlistDeclHandler = parser.SkippedEntityHandler = refuse
    try:
        parser.Parse(data, True)
    except expat.ExpatError as error:
        cause = expat.ErrorString(error.code)
        cut = depth and cause in ("no element found", "unclosed token")
        fault = "is cut short" if cut else f"is broken: {cause}"
        raise InputError(f"{path}: line {error.lineno}: the XML {fault}") from None
    return builder.close()


def _read(path: Path, megabytes: float) -> bytes:
    """Return a file's text in UTF-8, whichever encoding it has."""
    limit = round(megabytes * 1e6)
    with open_text(path) as stream:
        # A pipe has no size, so the reading is limited too.
        if path.stat().st_size > limit or len(text := stream.read(limit + 1)) > limit:
            raise InputError(f"{path}: the file is larger than {megabytes:g} MB, the limit")
    return text.encode(errors="replace")


def _check_structure(path: Path, data: bytes) -> None:
    """Refuse JSON that is too deep or has too many values, before any of them is made."""
    marks = data.replace(b"\\\\", b"").replace(b'\\"', b"").translate(None, _NOT_STRUCTURE)
    depth = quotes = values = 0
    for start in range(0, len(marks), _CHUNK):
        part = np.frombuffer(marks[start : start + _CHUNK], np.uint8)
        counts = quotes + np.cumsum(part == ord('"'))
        part, quotes = part[counts % 2 == 0], int(counts[-1])
        opens = (part == ord("[")) | (part == ord("{"))
        steps = opens.astype(np.int8) - ((part == ord("]")) | (part == ord("}")))
        if depth + np.cumsum(steps).max(initial=0) > DEEPEST:
            raise InputError(f"{path}: the JSON is nested over {DEEPEST} levels deep, the limit")
        depth += int(steps.sum())
        values += int(opens.sum() + np.sum(part == ord(",")))
        if values > MOST_JSON_VALUES:
            raise InputError(f"{path}: the JSON has over {MOST_JSON_VALUES:,} values, the limit")


def _skip_space(text: str, position: int) -> int:
    match = _BETWEEN_DOCUMENTS.match(text, position)
    return match.end() if match else position


def _unique_keys(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    """Refuse an object that gives one key two values, of which a parser would keep the last."""
    values = dict(pairs)
    if len(values) < len(pairs):
        for key, value in pairs:
            if values[key] != value:
                raise ValueError(f"an object has the key {key[:40]!r} twice")
    return values
