"""The few kinds of RViz marker that crowds, the truth and walls are drawn with."""

from __future__ import annotations

from typing import Any

import numpy as np

from crowd_tracker.messages.headers import NANOSECONDS, Make, header_message

MARKERS_TYPE = "visualization_msgs/msg/MarkerArray"

Colour = tuple[float, float, float, float]
Place = tuple[float, float, float]

_MARKER = "visualization_msgs/msg/Marker"
_ARROW, _LINE_STRIP, _LINE_LIST, _TEXT = 0, 4, 5, 9
_DELETE_ALL = 3
_EDGES = [0, 1, 1, 2, 2, 3, 3, 0]


def edges(corners: np.ndarray) -> np.ndarray:
    """Return the ``(4, 2, 2)`` sides of a rectangle, given its corners."""
    return corners[_EDGES].reshape(4, 2, 2)


class Sketch:
    """The markers of one instant.

    Points are given relative to a ``place``, because a viewer draws them in single precision,
    which is too coarse for UTM coordinates.
    """

    def __init__(self, make: Make, stamp_ns: int, frame_id: str, lifetime: float = 0.0) -> None:
        self._make = make
        self._header = header_message(make, stamp_ns, frame_id)
        sec, nanosec = divmod(round(lifetime * NANOSECONDS), NANOSECONDS)
        self._lifetime = make("builtin_interfaces/msg/Duration", sec=sec, nanosec=nanosec)
        self._upright = make("geometry_msgs/msg/Quaternion", x=0.0, y=0.0, z=0.0, w=1.0)
        self._markers: list[Any] = []

    def clear(self) -> None:
        """Remove whatever was drawn before."""
        self._markers.append(self._make(_MARKER, header=self._header, action=_DELETE_ALL))

    def lines(
        self, name: str, id: int, place: Place, colour: Colour, width: float, ends: np.ndarray
    ) -> None:
        """Draw separate lines, given as ``(N, 2, 2)`` pairs of ends."""
        if len(ends):
            self._add(_LINE_LIST, name, id, place, colour, (width, 0.0, 0.0), ends)

    def path(
        self, name: str, id: int, place: Place, colour: Colour, width: float, points: np.ndarray
    ) -> None:
        """Draw one line through ``(N, 2)`` points."""
        if len(points) > 1:
            self._add(_LINE_STRIP, name, id, place, colour, (width, 0.0, 0.0), points)

    def arrow(
        self, name: str, id: int, place: Place, colour: Colour, width: float, tip: np.ndarray
    ) -> None:
        """Draw an arrow from ``place``, unless it would be no longer than it is wide."""
        length = float(np.hypot(*tip))
        if length > width:
            scale = (width, 2.5 * width, min(4 * width, length / 2))
            self._add(_ARROW, name, id, place, colour, scale, np.array([(0.0, 0.0), tip]))

    def text(
        self, name: str, id: int, place: Place, colour: Colour, height: float, text: str
    ) -> None:
        """Draw text that faces the viewer."""
        scale = (0.3 * height, 0.0, height)  # RViz takes the width of a space from x.
        self._add(_TEXT, name, id, place, colour, scale, np.empty((0, 2)), text)

    def message(self) -> Any:
        """Return all that was drawn, as a ``MarkerArray``."""
        return self._make(MARKERS_TYPE, markers=self._markers)

    def _add(
        self,
        kind: int,
        name: str,
        id: int,
        place: Place,
        colour: Colour,
        scale: Place,
        points: np.ndarray,
        text: str = "",
    ) -> None:
        make = self._make
        position = make("geometry_msgs/msg/Point", **_named("xyz", place))
        marker = make(
            _MARKER,
            header=self._header,
            ns=name,
            id=int(id) % 2**31,
            type=kind,
            pose=make("geometry_msgs/msg/Pose", position=position, orientation=self._upright),
            scale=make("geometry_msgs/msg/Vector3", **_named("xyz", scale)),
            color=make("std_msgs/msg/ColorRGBA", **_named("rgba", colour)),
            lifetime=self._lifetime,
            points=[
                make("geometry_msgs/msg/Point", x=x, y=y, z=0.0)
                for x, y in points.reshape(-1, 2).tolist()
            ],
            text=text,
        )
        self._markers.append(marker)


def _named(names: str, values: tuple[float, ...]) -> dict[str, float]:
    return {name: float(value) for name, value in zip(names, values, strict=True)}
