"""All that is said about a frame, for the tracker node, a ground station and a bag alike."""

from __future__ import annotations

import dataclasses
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from typing import Any

from crowd_tracker.messages.crowds import CROWDS_TYPE, crowds_message
from crowd_tracker.messages.density import DENSITY_TYPE, density_message
from crowd_tracker.messages.details import DETAILS_TYPE, details_message
from crowd_tracker.messages.detections import detection_markers
from crowd_tracker.messages.geojson import GEOJSON_RATE, GEOJSON_TYPE, features, geojson_message
from crowd_tracker.messages.headers import Make
from crowd_tracker.messages.markers import CrowdMarkers
from crowd_tracker.messages.pacing import Pacer
from crowd_tracker.messages.settings import MarkerSettings
from crowd_tracker.messages.shapes import MARKERS_TYPE
from crowd_tracker.messages.views import SensorView, views_of
from crowd_tracker.sensing.pipeline import Observation
from crowd_tracker.tracking.frame import Frame
from crowd_tracker.tracking.results import Estimate

TOPICS = {
    "crowds": CROWDS_TYPE,
    "crowd_details": DETAILS_TYPE,
    "crowd_markers": MARKERS_TYPE,
    "detection_markers": MARKERS_TYPE,
    "crowd_density": DENSITY_TYPE,
    "crowd_geojson": GEOJSON_TYPE,
}

Messages = Iterator[tuple[str, Any]]


class Outputs:
    """Turns each frame and its estimate into messages on the ``TOPICS``.

    ``crowds`` and ``crowd_details`` answer every frame. The others are pictures, which are drawn at
    a rate that suits the eye. Nothing is built for a topic that is not ``wanted``.
    """

    def __init__(
        self, make: Make, settings: MarkerSettings, wanted: Callable[[str], bool] = lambda _: True
    ) -> None:
        self._make, self._wanted = make, wanted
        self._markers = CrowdMarkers(make, settings)
        self._pacers: defaultdict[str, Pacer] = defaultdict(Pacer)
        self._last: Observation | None = None

    def retune(self, settings: MarkerSettings) -> None:
        """Draw with other settings from now on."""
        self._markers.settings = settings

    def messages(
        self,
        seen: Observation,
        estimate: Estimate,
        views: Sequence[SensorView] | None = None,
        simulated: bool = False,
    ) -> Messages:
        """Yield topics and messages. Each is built when asked for, so none delays those before."""
        views = views_of(seen.frame, seen.sensor_id) if views is None else views
        self._last, place = seen, (seen.stamp_ns, seen.frame_id, seen.ground_z)
        yield "crowds", crowds_message(self._make, estimate, *place)
        if self._wanted("crowd_details"):
            yield "crowd_details", details_message(self._make, seen, estimate, views, simulated)
        yield from self._pictures(seen, estimate, views, simulated)

    def reset(self) -> list[tuple[str, Any]]:
        """Forget the past, and return the messages that wipe the pictures."""
        seen, self._last = self._last, None
        self._markers.reset()
        self._pacers.clear()
        if seen is None:
            return []
        nothing = dataclasses.replace(seen, frame=Frame(seen.frame.time, ()))
        wipes = list(self._pictures(nothing, Estimate(seen.frame.time, (), 0.0), (), False))
        self._pacers.clear()
        return wipes

    def _pictures(
        self, seen: Observation, estimate: Estimate, views: Sequence[SensorView], simulated: bool
    ) -> Messages:
        make, settings = self._make, self._markers.settings
        place = seen.stamp_ns, seen.frame_id, seen.ground_z

        def is_due(topic: str, rate: float) -> bool:
            return self._wanted(topic) and self._pacers[topic].is_due(estimate.time, rate)

        if is_due("crowd_markers", settings.rate):
            yield "crowd_markers", self._markers.draw(estimate, *place, simulated)
        if is_due("detection_markers", settings.rate):
            yield "detection_markers", detection_markers(make, seen, views, settings.lifetime)
        if is_due("crowd_density", settings.map_rate):
            yield "crowd_density", density_message(make, estimate.density_map(), *place)
        if seen.origin and is_due("crowd_geojson", GEOJSON_RATE):
            yield "crowd_geojson", geojson_message(make, features(estimate, seen.origin, simulated))


def left_out_warning(people: float, max_crowds: int) -> str:
    """Return what a node and a replay say when ``max_crowds`` bites."""
    return (
        f"{people:.0f} people are left out, as there are more crowds than max_crowds "
        f"({max_crowds}); raise it"
    )
