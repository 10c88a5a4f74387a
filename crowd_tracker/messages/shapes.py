"""The few kinds of RViz marker that crowds, detections, the truth and walls are drawn with."""

from __future__ import annotations

from typing import Any

import numpy as np

from crowd_tracker.messages.headers import NANOSECONDS, Make, header_message, pose_message
from crowd_tracker.site.results import ZONE_LEVELS

MARKERS_TYPE = "visualization_msgs/msg/MarkerArray"

Colour = tuple[float, float, float, float]

GREEN = (0.1, 0.8, 0.3, 1.0)
AMBER = (1.0, 0.7, 0.0, 1.0)
RED = (1.0, 0.15, 0.1, 1.0)
GREY = (0.6, 0.6, 0.65, 1.0)
WHITE = (1.0, 1.0, 1.0, 1.0)
COLOURS = dict(zip(ZONE_LEVELS, (GREEN, AMBER, RED, GREY), strict=True))

_MARKER = "visualization_msgs/msg/Marker"
_LINE_LIST, _POINTS, _TEXT = 5, 8, 9
_DELETE_ALL = 3
_POINT = np.dtype([(axis, float) for axis in "xyz"])
_LAYER = 0.05  # m. Lines at one height would flicker through each other.


class Sketch:
    """The markers of one instant, drawn in layers above the ground.

    Points are sent relative to ``middle``, a spot among them, because a viewer draws them in single
    precision, which is too coarse for UTM coordinates.
    """

    def __init__(
        self,
        make: Make,
        stamp_ns: int,
        frame_id: str,
        ground_z: float,
        middle: np.ndarray,
        lifetime: float = 0.0,
    ) -> None:
        self._make, self._ground_z, self._middle = make, ground_z, middle
        self._header = header_message(make, stamp_ns, frame_id)
        self._pose = pose_message(make, middle[0], middle[1], ground_z)
        sec, nanosec = divmod(round(lifetime * NANOSECONDS), NANOSECONDS)
        self._lifetime = make("builtin_interfaces/msg/Duration", sec=sec, nanosec=nanosec)
        self._markers: list[Any] = []

    def clear(self) -> None:
        """Remove whatever was drawn before."""
        self._markers.append(self._make(_MARKER, header=self._header, action=_DELETE_ALL))

    def lines(
        self, name: str, id: int, colour: Colour, width: float, ends: np.ndarray, layer: int = 1
    ) -> None:
        """Draw separate lines, given as ``(..., 2, 2)`` pairs of ends."""
        if ends.size:
            points = self._raised(ends, layer)
            self._add(_LINE_LIST, name, id, colour, (width, 0.0, 0.0), self._pose, points=points)

    def dots(self, name: str, colour: Colour, size: float, places: np.ndarray) -> None:
        """Draw a dot at each of ``(N, 2)`` places."""
        if places.size:
            points = self._raised(places, 1)
            self._add(_POINTS, name, 0, colour, (size, size, 0.0), self._pose, points=points)

    def text(
        self, name: str, id: int, colour: Colour, height: float, x: float, y: float, text: str
    ) -> None:
        """Draw text that faces the viewer."""
        scale = (0.3 * height, 0.0, height)  # RViz takes the width of a space from x.
        pose = pose_message(self._make, x, y, self._ground_z + height)
        self._add(_TEXT, name, id, colour, scale, pose, text=text)

    def message(self) -> Any:
        """Return all that was drawn, as a ``MarkerArray``."""
        return self._make(MARKERS_TYPE, markers=self._markers)

    def _raised(self, places: np.ndarray, layer: int) -> np.ndarray:
        points = np.full((places.size // 2, 3), layer * _LAYER)
        np.subtract(places.reshape(-1, 2), self._middle, out=points[:, :2])
        return points.view(_POINT)[:, 0].view(np.recarray)

    def _add(
        self,
        kind: int,
        name: str,
        id: int,
        colour: Colour,
        scale: tuple[float, float, float],
        pose: Any,
        **content: Any,
    ) -> None:
        (x, y, z), (r, g, b, a) = map(float, scale), colour
        marker = self._make(
            _MARKER,
            header=self._header,
            ns=name,
            id=int(id) % 2**31,
            type=kind,
            pose=pose,
            scale=self._make("geometry_msgs/msg/Vector3", x=x, y=y, z=z),
            color=self._make("std_msgs/msg/ColorRGBA", r=r, g=g, b=b, a=a),
            lifetime=self._lifetime,
            **content,
        )
        self._markers.append(marker)
