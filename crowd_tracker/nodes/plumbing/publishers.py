"""The output side of a node that tracks: its topics, and what it says of the crowds."""

from __future__ import annotations

import contextlib
import dataclasses
import math
from collections.abc import Sequence

from crowd_tracker.errors import InputError
from crowd_tracker.messages.geojson import GEOJSON_TYPE
from crowd_tracker.messages.outputs import TOPICS, Outputs, left_out_warning
from crowd_tracker.messages.views import SensorView
from crowd_tracker.nodes.plumbing import wire
from crowd_tracker.nodes.plumbing.stream import StreamNode
from crowd_tracker.nodes.plumbing.topics import Outbox
from crowd_tracker.sensing.earth import Origin, geodesy
from crowd_tracker.sensing.pipeline import Observation
from crowd_tracker.tracking.results import LEVELS, Crowd, Estimate

# Every answer matters to its readers, but an old picture is of no use to a viewer.
_ANSWERS, _ANSWERS_DEPTH, _PICTURES_DEPTH = ("crowds", "crowd_details"), 64, 4


class Publishers:
    """Publishes ``Outputs`` on behalf of a node."""

    def __init__(self, node: StreamNode) -> None:
        self._node = node
        self._outboxes: dict[str, Outbox] = {}
        for topic, type_name in TOPICS.items():
            depth = _ANSWERS_DEPTH if topic in _ANSWERS else _PICTURES_DEPTH
            if type_name != GEOJSON_TYPE:
                self._outboxes[topic] = Outbox(node, topic, type_name, depth)
        self._outputs = Outputs(wire.make, node.config.markers, self._is_wanted)
        self._crowds: tuple[Crowd, ...] = ()
        self._origin: Origin | None = None
        self._has_geodesy: bool | None = None
        self._left_out = self._most_left_out = self._logged_left_out = 0.0
        # It can take half a second to load, which would cost frames when an origin comes in flight.
        with contextlib.suppress(InputError):
            geodesy()

    def send(
        self, seen: Observation, estimate: Estimate, views: Sequence[SensorView] | None = None
    ) -> None:
        """Publish all that is due for a frame."""
        if seen.origin and not self._can_map():
            seen = dataclasses.replace(seen, origin=None)
        self._crowds, self._origin = estimate.crowds, seen.origin
        for topic, message in self._outputs.messages(seen, estimate, views, self._node.simulated):
            self._outboxes[topic].send(message)
            if topic == "crowds":
                self._node.note_output(seen.stamp_ns)
        self._note_left_out(estimate.people_left_out)

    def reset(self) -> None:
        """Forget the crowds, and wipe them from viewers."""
        self._crowds, self._left_out = (), 0.0
        for topic, message in self._outputs.reset():
            self._outboxes[topic].send(message)

    def retune(self) -> None:
        """Follow a change of the node's parameters."""
        self._outputs.retune(self._node.config.markers)

    def state(self) -> dict[str, object]:
        """Return the entries for ``/diagnostics``."""
        crowds, origin = self._crowds, self._origin
        coasting = sum(crowd.fraction_in_view == 0 for crowd in crowds)
        followed = "coasting" if coasting == len(crowds) else "tracking"
        peaks = [crowd.peak_density for crowd in crowds if math.isfinite(crowd.peak_density)]
        return {
            "filter": self._node.config.tracker.filter,
            "track state": followed if crowds else "searching",
            "crowds": len(crowds),
            "crowds out of view": coasting,
            "people": round(sum(crowd.count for crowd in crowds)),
            "people left out": round(self._left_out),
            "peak density (1/m^2)": f"{max(peaks):.2f}" if peaks else "",
            "crowd level": max((crowd.level for crowd in crowds), key=LEVELS.index, default=""),
            "origin": f"{origin.latitude:.7f},{origin.longitude:.7f}" if origin else "",
        }

    def complaint(self) -> str:
        """Return what has been wrong with the answers since this was last asked."""
        people, self._most_left_out = self._most_left_out, 0.0
        return self._left_out_warning(people) if people else ""

    def _is_wanted(self, topic: str) -> bool:
        return topic in self._outboxes and self._outboxes[topic].wanted

    def _can_map(self) -> bool:
        """Load what the map needs when there first is an origin, and name what is missing."""
        if self._has_geodesy is None:
            self._has_geodesy = False
            try:
                geodesy()
                self._has_geodesy = True
                outbox = Outbox(self._node, "crowd_geojson", GEOJSON_TYPE, _PICTURES_DEPTH)
                self._outboxes["crowd_geojson"] = outbox
            except InputError as error:
                self._node.warn(f"crowd_geojson is not published: {error}")
        return self._has_geodesy

    def _note_left_out(self, people: float) -> None:
        self._left_out, self._most_left_out = people, max(people, self._most_left_out)
        # The number changes with every frame, so the log has it again only when it has doubled.
        if people > 2 * self._logged_left_out:
            self._logged_left_out = people
            self._node.warn(self._left_out_warning(people))

    def _left_out_warning(self, people: float) -> str:
        return left_out_warning(people, self._node.config.tracker.max_crowds)
