"""Write a whole run as one GeoJSON ``FeatureCollection``, a feature to a line."""

from __future__ import annotations

import contextlib
from collections.abc import Iterator, Sequence
from typing import TextIO

from crowd_tracker.messages.features import alert_features, crowd_features, site_features
from crowd_tracker.messages.geojson import GEOJSON_RATE, Json, as_json
from crowd_tracker.messages.pacing import Pacer
from crowd_tracker.recordings.output import Place, text_output
from crowd_tracker.result import Result
from crowd_tracker.site.results import Alert


class FeatureWriter:
    """Takes every result, and writes one a second. The stamp 0 is at the Unix time ``epoch``."""

    def __init__(self, stream: TextIO, epoch: float = 0.0) -> None:
        self._stream, self._epoch = stream, epoch
        self._pacer, self._separator = Pacer(), "\n"
        self._placed: Result | None = None

    def write(self, result: Result) -> None:
        """Add a result, if it is its turn and it has an origin."""
        estimate = result.estimate
        if result.seen.origin is None:
            return
        self._placed = result
        something = estimate.crowds or estimate.dense_spots or result.warnings
        if something and self._pacer.is_due(result.time, GEOJSON_RATE):
            self._add(crowd_features(result, self._epoch))
        if result.site_is_new:
            self._add(site_features(result, (), self._epoch))

    def write_alerts(self, alerts: Sequence[Alert]) -> None:
        """Add the run's alerts, each once."""
        if (last := self._placed) and last.seen.origin:
            self._add(alert_features(alerts, last.seen.origin, last.simulated, self._epoch))

    def _add(self, features: list[Json]) -> None:
        for feature in features:
            self._stream.write(self._separator + as_json(feature))
            self._separator = ",\n"


@contextlib.contextmanager
def open_geojson(path: Place, epoch: float = 0.0) -> Iterator[FeatureWriter]:
    """Write a file that appears, whole, when the block ends without an error."""
    with text_output(path) as stream:
        stream.write('{"type":"FeatureCollection","features":[')
        yield FeatureWriter(stream, epoch)
        stream.write("\n]}\n")
