"""One reader for each format of flight log. A file's content tells its format.

A reader is a module with ``read(path, warn) -> Record`` and its limit, ``MEGABYTES``.
"""

from __future__ import annotations

import contextlib
import re
from pathlib import Path
from types import ModuleType

from crowd_tracker.errors import InputError
from crowd_tracker.recordings.flights.logs import (
    dataflash,
    exif,
    litchi,
    subtitles,
    table,
    tlog,
    ulog,
)
from crowd_tracker.recordings.flights.logs.record import Record
from crowd_tracker.recordings.tables.columns import Warn
from crowd_tracker.text import NotText, open_text, plain

_START = 2**15  # bytes or characters, by which a format is told
_BINARY_READERS = {".ulg": ulog, ".bin": dataflash, ".tlog": tlog}
_AS_TABLE = "convert it to a table with the columns t,lat,lon,height,yaw,pitch"
_AS_CSV = "export the flight record as CSV, as Airdata does"
_EXIFTOOL = "list the photos with: exiftool -csv -n FOLDER > photos.csv"
_OTHER_BINARIES = {
    rb".{4}(ftyp|moov|mdat)": "a video; give its .SRT file, or extract its subtitles with: "
    "ffmpeg -i VIDEO -map 0:s:0 video.srt",
    rb"\xff\xd8\xff|II\*\0|MM\0\*": f"a photo; {_EXIFTOOL}",
    rb"AUTEL_FR": f"Autel's binary flight record; give the video's subtitles, or {_AS_CSV}",
    rb".{16}BUILD|DJI_LOG_V": f"a DJI .DAT log; {_AS_CSV}",
    rb"#ROSBAG|\x89MCAP|SQLite format": "a bag or a database; a bag that has the boxes and the "
    f"poses needs no --flight-log, or else {_AS_TABLE}",
    rb"H Product:Blackbox": f"a Betaflight or INAV blackbox log; {_AS_TABLE}",
    rb"PK\x03\x04.{26}[^\0]{0,40}\.kml": f"a KMZ file, which has no camera angles; {_AS_CSV}",
}
_OTHER_TEXTS = {
    r"<gpx\b": f"a GPX track, which has no camera angles; {_AS_CSV}",
    r"<kml\b": f"a KML file, which has no camera angles; {_AS_CSV}",
    r"\A\s*<(\?xml|!doctype|[\w:]+[ >])": f"XML or HTML; {_AS_TABLE}",
    r'\A\s*\[\s*\{\s*"sourcefile"': f"exiftool's JSON; {_EXIFTOOL}",
    r'\A\s*(\[\s*)?\{\s*"': f"JSON; {_AS_TABLE}",
    r"\AFMT, *128,": "ArduPilot's log as text; give the .bin file that it was made from",
    r"\AQGC WPL": "a mission plan, and no record of a flight; give the .ulg, .bin or .tlog file",
    r"(?m)^\$G[PNLA](GGA|RMC),": f"an NMEA track, which has no camera angles; {_AS_TABLE}",
}


def read_record(path: Path, warn: Warn) -> Record:
    """Read a log of any known format, and refuse any other by its name."""
    reader = _reader(path)
    if path.stat().st_size > reader.MEGABYTES * 1e6:
        raise InputError(f"the file is larger than {reader.MEGABYTES} MB, the limit for its format")
    return reader.read(path, warn)


def _reader(path: Path) -> ModuleType:
    if path.is_dir():
        raise InputError(f"this is a folder; give a log, or {_EXIFTOOL}")
    start = b""
    with contextlib.suppress(OSError), open(path, "rb") as stream:  # open_text names the fault
        start = stream.read(_START)
    for reader in _BINARY_READERS.values():
        if reader.SIGNATURE.match(start):
            return reader
    for signature, kind in _OTHER_BINARIES.items():
        if re.match(signature, start, re.DOTALL):
            raise InputError(f"the file is {kind}")
    try:
        with open_text(path) as text_stream:
            text = plain(text_stream.read(_START))
    except NotText as error:  # such as the flight record that DJI's app keeps, named .txt
        if path.suffix.lower() in _BINARY_READERS:  # whose start may have been lost
            return _BINARY_READERS[path.suffix.lower()]
        raise InputError(f"{error}; if it is DJI's, {_AS_CSV}") from None
    if subtitles.SIGNATURE.search(text) or path.suffix.lower() == ".srt":
        return subtitles
    for pattern, kind in _OTHER_TEXTS.items():
        if re.search(pattern, text, re.IGNORECASE):
            raise InputError(f"the file is {kind}")
    return next((reader for reader in (litchi, exif) if reader.SIGNATURE.search(text)), table)
