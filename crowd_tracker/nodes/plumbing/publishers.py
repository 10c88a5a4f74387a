"""The output side of a node that tracks: its topics, its log, and its part of ``/diagnostics``."""

from __future__ import annotations

import contextlib
import dataclasses
import math
import time

from crowd_tracker.errors import InputError
from crowd_tracker.messages.geojson import GEOJSON_TYPE
from crowd_tracker.messages.labels import shown_level
from crowd_tracker.messages.outputs import TOPICS, Messages, Outputs
from crowd_tracker.messages.snapshot import LATCHED_TOPICS
from crowd_tracker.nodes.plumbing import wire
from crowd_tracker.nodes.plumbing.stream import StreamNode
from crowd_tracker.nodes.plumbing.topics import Outbox
from crowd_tracker.nodes.plumbing.view_frame import ViewFrame
from crowd_tracker.result import Result
from crowd_tracker.sensing.earth import geodesy
from crowd_tracker.sensing.pipeline import Observation
from crowd_tracker.site.results import SiteState
from crowd_tracker.summary import alert_news, kind_of, left_out_warning
from crowd_tracker.tracking.frame import Frame
from crowd_tracker.tracking.results import Estimate
from crowd_tracker.tracking.trust import NO_FRAMES

# Every answer matters to its readers, but an old picture is of no use to a viewer.
_ANSWERS, _ANSWERS_DEPTH, _PICTURES_DEPTH = ("crowds", "crowd_details", "crowd_status"), 64, 4
_WARN_AGAIN = 10.0  # s for which a fault must be gone before the log names it anew
_ORIGIN_WAIT = 3.0  # s by which the latched origin, which a plan needs, may follow the first frame
_NOTHING = Estimate(0.0, (), 0.0, trust=NO_FRAMES)


class Publishers:
    """Publishes ``Outputs`` on behalf of a node, beginning with the alerts of ``site``."""

    def __init__(self, node: StreamNode, site: SiteState) -> None:
        self._node = node
        self._outboxes: dict[str, Outbox] = {}
        self._offer([topic for topic in TOPICS if TOPICS[topic] != GEOJSON_TYPE])
        self._outputs = Outputs(wire.make, node.config.markers, self._is_wanted)
        self._last = Result(Observation(Frame(0.0, ()), 0, "", "", 0.0), _NOTHING, site)
        self._view = ViewFrame(node)
        self._has_geodesy: bool | None = None
        self._most_left_out = self._logged_left_out = 0.0
        self._faults: dict[str, float] = {}
        self._lost: set[str] = set()
        self._first_frame = math.inf
        # It can take half a second to load, which would cost frames when an origin comes in flight.
        with contextlib.suppress(InputError):
            geodesy()
        self._publish(self._outputs.latched(site, self._last.seen))

    def send(self, result: Result) -> None:
        """Publish and log all that is due for a result."""
        if result.seen.origin and not self._can_map():
            result = dataclasses.replace(result, seen=dataclasses.replace(result.seen, origin=None))
        self._last = result
        if result.site_is_new:
            self._log_alerts(result.site)
        self._publish(self._outputs.messages(result))
        if not result.held and self._is_wanted("crowd_markers"):
            self._view.follow(result.seen, result.estimate.crowds)
        self._log_faults(result)

    def send_site(self, site: SiteState) -> None:
        """Publish and log what has changed between two results."""
        self._last = dataclasses.replace(self._last, site=site)
        self._log_alerts(site)
        self._publish(self._outputs.latched(site, self._last.seen))

    def reset(self) -> None:
        """Forget the crowds, and wipe them from viewers."""
        self._last = dataclasses.replace(self._last, estimate=_NOTHING)
        self._publish(iter(self._outputs.reset()))

    def retune(self) -> None:
        """Follow a change of the node's parameters."""
        self._outputs.retune(self._node.config.markers)

    def state(self) -> dict[str, object]:
        """Return the entries for ``/diagnostics``."""
        estimate, site, origin = self._last.estimate, self._last.site, self._last.seen.origin
        crowds, spots = estimate.crowds, estimate.dense_spots
        coasting = sum(crowd.fraction_in_view == 0 for crowd in crowds)
        followed = "coasting" if coasting == len(crowds) else "tracking"
        peaks = [crowd.peak_density for crowd in crowds if math.isfinite(crowd.peak_density)]
        peaks += [spot.density for spot in spots]
        levels = {*map(shown_level, crowds), *map(shown_level, spots)}
        level = next((one for one in ("danger", "warning") if one in levels), "")
        return {
            "filter": self._node.config.tracker.filter,
            "track state": followed if crowds else "searching",
            "crowds": len(crowds),
            "crowds out of view": coasting,
            "people": round(sum(crowd.count for crowd in crowds)),
            "people left out": round(estimate.people_left_out),
            "peak density (1/m^2)": f"{max(peaks):.2f}" if peaks else "",
            "crowd level": "normal" if levels == {"normal"} else level,
            "dense spots": len(spots),
            "trust": estimate.trust.state,
            "trust reason": estimate.trust.reason,
            "alerts": len(site.alerts),
            "origin": f"{origin.latitude:.7f},{origin.longitude:.7f}" if origin else "",
        }

    def complaint(self) -> str:
        """Return what is wrong with the answers, or has been since this was last asked."""
        people, self._most_left_out = self._most_left_out, 0.0
        return "; ".join([*self._last.warnings, *[self._left_out_warning(people)] * bool(people)])

    def _offer(self, topics: list[str]) -> None:
        for topic in topics:
            latched = topic in LATCHED_TOPICS
            depth = 1 if latched else _ANSWERS_DEPTH if topic in _ANSWERS else _PICTURES_DEPTH
            self._outboxes[topic] = Outbox(self._node, topic, TOPICS[topic], depth, latched)

    def _publish(self, messages: Messages) -> None:
        for topic, message in messages:
            self._outboxes[topic].send(message)
            if topic == "crowds":
                self._node.note_output(self._last.seen.stamp_ns)

    def _is_wanted(self, topic: str) -> bool:
        return topic in self._outboxes and self._outboxes[topic].wanted

    def _can_map(self) -> bool:
        """Load what the map needs when there first is an origin, and name what is missing."""
        if self._has_geodesy is None:
            self._has_geodesy = False
            try:
                geodesy()
                self._has_geodesy = True
                self._offer([topic for topic in TOPICS if TOPICS[topic] == GEOJSON_TYPE])
            except InputError as error:
                self._node.warn(f"crowd_geojson is not published: {error}")
        return self._has_geodesy

    def _log_alerts(self, site: SiteState) -> None:
        for alert in site.changes:
            is_new = alert.end is None and not alert.acknowledged
            (self._node.warn if is_new else self._node.inform)(alert_news(alert))

    def _log_faults(self, result: Result) -> None:
        now = time.monotonic()
        if not result.held:
            self._first_frame = min(self._first_frame, now)
        origin_may_come = not result.seen.origin and now - self._first_frame < _ORIGIN_WAIT
        for sentence in result.warnings:
            if origin_may_come and sentence == result.site.problem:
                continue
            if now - self._faults.get(kind_of(sentence), -math.inf) > _WARN_AGAIN:
                self._node.warn(sentence)
                self._lost |= {one.sensor for one in result.sensors if not one.trust.good}
            self._faults[kind_of(sentence)] = now
        for name in self._lost & {one.sensor for one in result.sensors if one.trust.good}:
            self._lost.remove(name)
            self._node.inform(f"{name} is good now")
        people = result.estimate.people_left_out
        self._most_left_out = max(people, self._most_left_out)
        # The number changes with every frame, so the log has it again only when it has doubled.
        if people > 2 * self._logged_left_out:
            self._logged_left_out = people
            self._node.warn(self._left_out_warning(people))

    def _left_out_warning(self, people: float) -> str:
        return left_out_warning(people, self._node.config.tracker.max_crowds)
