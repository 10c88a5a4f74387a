"""Bring the frames of several UAVs into one: by their origins on Earth, by tf, or by name."""

from __future__ import annotations

import contextlib
import functools
from collections.abc import Mapping
from typing import Any

import numpy as np

from crowd_tracker.sensing.drops import Drops, Refusal
from crowd_tracker.sensing.earth import Origin
from crowd_tracker.sensing.pipeline import Observation
from crowd_tracker.sensing.stamps import stamp_of
from crowd_tracker.sensing.transforms import MissingTransform, Pose, TransformBuffer
from crowd_tracker.tracking.frame import Frame

_SHARED_NAMES = ("map", "world")
_STRETCH = 100.0  # m of ground over which one plane is laid on another


class CommonFrame:
    """The frame of one UAV, the ``anchor``, unless a frame or an origin is wanted.

    Attributes:
        wanted: The name that the user gave, if any.
        name, origin: The frame in use.
        transforms: What is known of tf.
        by_name: The UAVs whose last frame had neither an origin nor a transform to go by.
    """

    def __init__(self, wanted: str, wanted_origin: Origin | None, drops: Drops) -> None:
        self.anchor = self.name = ""
        self.origin: Origin | None = None
        self.transforms = TransformBuffer()
        self.by_name: set[str] = set()
        self.wanted, self._wanted_origin, self._drops = wanted, wanted_origin, drops

    def add_transforms(self, message: Any, static: bool, now_ns: int) -> None:
        """Take a ``TFMessage``."""
        for link in message.transforms:
            shift, turn = link.transform.translation, link.transform.rotation
            values = (shift.x, shift.y, shift.z, turn.x, turn.y, turn.z, turn.w)
            parent, stamp = link.header.frame_id, stamp_of(link.header) or now_ns
            # Most are an aircraft's own, whose node names their faults.
            with contextlib.suppress(Refusal):
                self.transforms.add(parent, link.child_frame_id, stamp, values, static)

    def describe(self) -> str:
        """Say which frame is in use."""
        place = " at {:.7f},{:.7f}".format(*self.origin) if self.origin else ""
        return f"crowds are tracked in the frame '{self.name}'{place}"

    def choose(self, latest: Mapping[str, Observation]) -> None:
        """Choose from the UAVs' latest observations, in order of preference.

        The anchor stays, unless it has no origin and another has.
        """
        order = sorted(latest, key=lambda name: (latest[name].origin is None, name != self.anchor))
        self.anchor = order[0]
        own, origin = latest[self.anchor].frame_id, latest[self.anchor].origin
        if self.wanted not in ("", own) and self.transforms.connected(self.wanted, own):
            self.name, self.origin = self.wanted, self._wanted_origin
        elif origin is not None:
            self.name, self.origin = self.wanted or own, self._wanted_origin or origin
        else:
            above = (one for one in self.transforms.ancestry(own) if one in _SHARED_NAMES)
            self.name = own if own == self.wanted else next(above, own)
            self.origin = self._wanted_origin

    def place(self, name: str, latest: Mapping[str, Observation], seen: Observation) -> Frame:
        """Return a UAV's frame in the common one, or raise a ``Refusal`` that says what lacks."""
        origin = latest[name].origin
        if origin is not None and self.origin is not None:
            self.by_name.discard(name)
            if origin == self.origin:
                return seen.frame
            known = np.vstack([seen.frame.points[:1], *seen.frame.footprints, (0.0, 0.0)])
            east, north = np.rint(known[0] / _STRETCH) * _STRETCH
            return _moved(seen.frame, *_between(origin, self.origin, east, north))
        self._check_namesakes(name, latest)
        if seen.frame_id != self.name and self.transforms.connected(self.name, seen.frame_id):
            self.by_name.discard(name)
            return _moved(seen.frame, *self._transform(seen))
        if seen.frame_id not in (self.name, latest[self.anchor].frame_id):
            raise Refusal(
                "no_transform",
                f"nothing relates its frame '{seen.frame_id}' to '{self.name}'; "
                "give each UAV its origin on Earth, or connect the frames on /tf",
            )
        self.by_name.add(name)
        return seen.frame

    def _check_namesakes(self, name: str, latest: Mapping[str, Observation]) -> None:
        own = latest[name]
        for other, seen in latest.items():
            if other == name or seen.frame_id != own.frame_id:
                continue
            if own.origin and seen.origin and own.origin != seen.origin:
                if name != self.anchor:
                    raise Refusal(
                        "no_transform",
                        f"its frame '{own.frame_id}' has the name of {other}'s but another origin, "
                        f"so tf cannot place it in '{self.name}'; name no frame, or rename theirs",
                    )
            elif not (own.origin and seen.origin):
                self._drops.tell(
                    f"namesakes {own.frame_id}",
                    f"the frames named '{own.frame_id}' of {other} and {name} are taken as the "
                    "same, as no origin on Earth or transform relates them. That is wrong if "
                    "each begins where its UAV took off",
                )

    def _transform(self, seen: Observation) -> tuple[np.ndarray, np.ndarray]:
        pose = self._pose_near(seen.frame_id, seen.stamp_ns)
        return pose.rotation[:2, :2], pose.translation[:2] + pose.rotation[:2, 2] * seen.ground_z

    def _pose_near(self, source: str, stamp_ns: int) -> Pose:
        """Both frames are fixed to the ground, so the nearest pose is as good as the stamp's."""
        for direction in (-1, 1):
            nearby = stamp_ns
            for _ in self.transforms.ancestry(source) + self.transforms.ancestry(self.name):
                try:
                    return self.transforms.lookup(self.name, source, nearby)
                except MissingTransform as missing:
                    nearby += direction * missing.gap_ns
        return self.transforms.lookup(self.name, source, stamp_ns)


@functools.lru_cache(maxsize=256)
def _between(
    source: Origin, target: Origin, east: float, north: float
) -> tuple[np.ndarray, np.ndarray]:
    """Return the matrix and the shift near a spot. Two norths differ, as meridians converge."""
    probes = np.array([[0, 0], [_STRETCH, 0], [0, _STRETCH]]) + (east, north)
    images = target.to_local(source.to_geodetic(probes))
    matrix = (images[1:] - images[0]).T / _STRETCH
    return matrix, images[0] - matrix @ probes[0]


def _moved(frame: Frame, matrix: np.ndarray, shift: np.ndarray) -> Frame:
    places = {name: getattr(frame, name) for name in ("points", "footprint", "detection_area")}
    errors = {name: getattr(frame, name) for name in ("half_widths", "shared_half_widths")}
    return frame.replaced(
        **{name: some @ matrix.T + shift for name, some in places.items() if some is not None},
        **{name: np.sqrt(some**2 @ matrix.T**2) for name, some in errors.items()},
    )
