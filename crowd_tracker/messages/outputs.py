"""All that is said about a result, for the tracker node, a ground station and a bag alike."""

from __future__ import annotations

import dataclasses
import functools
from collections import defaultdict
from collections.abc import Callable, Iterator
from typing import Any

from crowd_tracker.messages.crowds import CROWDS_TYPE, crowds_message
from crowd_tracker.messages.density import DENSITY_TYPE, density_message
from crowd_tracker.messages.details import DETAILS_TYPE, details_message
from crowd_tracker.messages.detections import detection_markers
from crowd_tracker.messages.features import crowd_features, site_features
from crowd_tracker.messages.geojson import GEOJSON_RATE, GEOJSON_TYPE, geojson_message
from crowd_tracker.messages.headers import Make
from crowd_tracker.messages.markers import CrowdMarkers
from crowd_tracker.messages.pacing import Pacer
from crowd_tracker.messages.settings import MarkerSettings
from crowd_tracker.messages.shapes import MARKERS_TYPE
from crowd_tracker.messages.site import alerts_message, plan_message, site_message
from crowd_tracker.messages.site_markers import site_markers
from crowd_tracker.messages.snapshot import VIEWER_TOPICS, snapshot_message
from crowd_tracker.messages.status import STATUS_TYPE, status_message
from crowd_tracker.result import Result
from crowd_tracker.sensing.earth import Origin
from crowd_tracker.sensing.pipeline import Observation
from crowd_tracker.site.results import SiteState
from crowd_tracker.tracking.frame import Frame
from crowd_tracker.tracking.results import Estimate

TOPICS = {
    "crowds": CROWDS_TYPE,
    "crowd_details": DETAILS_TYPE,
    "crowd_status": STATUS_TYPE,
    "crowd_markers": MARKERS_TYPE,
    "detection_markers": MARKERS_TYPE,
    "crowd_density": DENSITY_TYPE,
    "crowd_geojson": GEOJSON_TYPE,
    "site_markers": MARKERS_TYPE,
    "site_geojson": GEOJSON_TYPE,
    **VIEWER_TOPICS,
}
_LEAST_SNAPSHOT_RATE = 1.0  # Hz. A viewer takes a longer silence for a lost link.

Messages = Iterator[tuple[str, Any]]


class Outputs:
    """Turns each result into messages on the ``TOPICS``.

    ``crowds`` and ``crowd_details`` answer every frame and nothing else, so their silence still
    tells of a lost link. Pictures are drawn at a rate that suits the eye. Nothing is built for a
    topic that is not ``wanted``, unless it is latched.
    """

    def __init__(
        self, make: Make, settings: MarkerSettings, wanted: Callable[[str], bool] = lambda _: True
    ) -> None:
        self._make, self._wanted = make, wanted
        self._markers = CrowdMarkers(make, settings)
        self._pacers: defaultdict[str, Pacer] = defaultdict(Pacer)
        self._last: Observation | None = None
        self._latched: SiteState | None = None
        self._place: tuple[str, Origin | None] = ("", None)

    def retune(self, settings: MarkerSettings) -> None:
        """Draw with other settings from now on."""
        self._markers.settings = settings

    def messages(self, result: Result) -> Messages:
        """Yield topics and messages. Each is built when asked for, so none delays those before."""
        make, seen, estimate = self._make, result.seen, result.estimate
        if result.afresh:
            self._forget()
        if not result.held:
            self._last, place = seen, (seen.stamp_ns, seen.frame_id, seen.ground_z)
            yield "crowds", crowds_message(make, estimate, *place)
            if self._wanted("crowd_details"):
                details = details_message(make, seen, estimate, result.views, result.simulated)
                yield "crowd_details", details
        if self._wanted("crowd_status"):
            yield "crowd_status", status_message(make, result)
        if result.site_is_new:
            yield from self._site(result)
        yield from self._pictures(result)

    def latched(self, site: SiteState, seen: Observation) -> Messages:
        """Yield the plan and the alerts, the first time and when they or their place change."""
        before, self._latched = self._latched, site
        place, self._place = self._place, (seen.frame_id, seen.origin)
        moved = place != self._place
        if site.plan is not (before and before.plan) or (moved and site.plan):
            yield "site_plan", plan_message(self._make, site.plan, seen)
        if before is None or site.alerts != before.alerts or (moved and site.alerts):
            yield "alerts", alerts_message(self._make, site.alerts, seen)

    def reset(self) -> list[tuple[str, Any]]:
        """Forget the past, and return the messages that wipe the crowds' pictures."""
        self._forget()
        if self._last is None:
            return []
        time = self._last.frame.time
        nothing = Result(
            dataclasses.replace(self._last, frame=Frame(time, ())), Estimate(time, (), 0)
        )
        wipes = [one for one in self._pictures(nothing) if one[0] not in VIEWER_TOPICS]
        self._pacers.clear()
        return wipes

    def _forget(self) -> None:
        self._markers.reset()
        self._pacers.clear()

    def _site(self, result: Result) -> Messages:
        make, site, seen = self._make, result.site, result.seen
        drawn = self._latched is not None and bool(self._latched.plan or self._latched.alerts)
        yield from self.latched(site, seen)
        if self._wanted("site_status") and (site.zones or site.lines or site.problem):
            yield "site_status", site_message(make, site, seen)
        if self._last is None or not (drawn or site.plan or site.alerts):
            return
        if self._wanted("site_markers"):
            yield "site_markers", site_markers(make, site, seen, self._markers.settings.lifetime)
        if seen.origin and self._wanted("site_geojson"):
            yield "site_geojson", geojson_message(make, site_features(result, site.alerts))

    def _pictures(self, result: Result) -> Messages:
        make, settings, seen = self._make, self._markers.settings, result.seen
        place = seen.stamp_ns, seen.frame_id, seen.ground_z
        density = functools.lru_cache(1)(result.estimate.density_map)

        def is_due(topic: str, rate: float) -> bool:
            return self._wanted(topic) and self._pacers[topic].is_due(result.time, rate)

        if is_due("crowd_snapshot", max(settings.map_rate, _LEAST_SNAPSHOT_RATE)):
            yield "crowd_snapshot", snapshot_message(make, result, density())
        if self._last is None:  # There is no frame to draw in yet.
            return
        if is_due("crowd_markers", settings.rate):
            yield "crowd_markers", self._markers.draw(result.estimate, *place, result.simulated)
        if is_due("detection_markers", settings.rate):
            yield "detection_markers", detection_markers(make, result, settings.lifetime)
        if is_due("crowd_density", settings.map_rate):
            yield "crowd_density", density_message(make, density(), *place)
        if seen.origin and is_due("crowd_geojson", GEOJSON_RATE):
            yield "crowd_geojson", geojson_message(make, crowd_features(result))
