"""Write the crowds of a whole run as one GeoJSON ``FeatureCollection``, a feature to a line."""

from __future__ import annotations

import contextlib
from collections.abc import Iterator
from typing import TextIO

from crowd_tracker.messages.geojson import GEOJSON_RATE, as_json, features
from crowd_tracker.messages.pacing import Pacer
from crowd_tracker.recordings.output import Place, text_output
from crowd_tracker.sensing.earth import Origin
from crowd_tracker.tracking.results import Estimate


class FeatureWriter:
    """Takes every estimate, and writes one a second."""

    def __init__(self, stream: TextIO) -> None:
        self._stream, self._pacer, self._separator = stream, Pacer(), "\n"

    def write(
        self, estimate: Estimate, origin: Origin, simulated: bool = False, epoch: float = 0.0
    ) -> None:
        """Add the estimate's crowds, if it is their turn. The stamp 0 is at the Unix ``epoch``."""
        if estimate.crowds and self._pacer.is_due(estimate.time, GEOJSON_RATE):
            for feature in features(estimate, origin, simulated, epoch):
                self._stream.write(self._separator + as_json(feature))
                self._separator = ",\n"


@contextlib.contextmanager
def open_geojson(path: Place) -> Iterator[FeatureWriter]:
    """Write a file that appears, whole, when the block ends without an error."""
    with text_output(path) as stream:
        stream.write('{"type":"FeatureCollection","features":[')
        yield FeatureWriter(stream)
        stream.write("\n]}\n")
