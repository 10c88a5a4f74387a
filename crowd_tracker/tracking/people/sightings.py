"""What the people of one frame look like to the later stages."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np


class PersonTracks(NamedTuple):
    """What following the people has shown. All arrays are ``(S,)``, as in ``Sightings``.

    Attributes:
        known: Which have persisted for long enough to be people for sure.
        presence: For those, the chance of being there, which is 1 when detected. 0 for the others.
        place: Where each is, from all its detections.
        velocity, velocity_variance: In m/s, and its variance for each axis.
        ambiguity: A detection's squared distance to the nearest person expected, over that to the
            second nearest. It is near 0 where the same people come again. Where detections are
            unrelated to the last frame's it is uniform up to 1, whatever their density. NaN when
            there is nothing to compare.
        crowd: The key of the crowd that each belonged to, or 0.
        previous: Each one's row in the last frame's arrays, or -1 if it is new.
    """

    known: np.ndarray
    presence: np.ndarray
    place: np.ndarray
    velocity: np.ndarray
    velocity_variance: np.ndarray
    ambiguity: np.ndarray
    crowd: np.ndarray
    previous: np.ndarray


class Sightings(NamedTuple):
    """A frame's detections, and the people who were missed in it. All arrays are ``(S,)``.

    Attributes:
        place: Where each was detected, or is expected if missed.
        noise: The standard deviation of a detection, in metres.
        detected: Which are detections of this frame.
        detection: The index of each one's detection in the frame, or -1.
        tracks: ``None`` when people are not followed.
        shared_variance: That of the error which lasts from frame to frame, as a camera's attitude
            does, in m^2. No number of frames or of people averages it away.
        wander_variance: The part of that which is seen to change over the seconds.
    """

    place: np.ndarray
    noise: np.ndarray
    detected: np.ndarray
    detection: np.ndarray
    tracks: PersonTracks | None
    shared_variance: float = 0.0
    wander_variance: float = 0.0

    @property
    def unexplained(self) -> np.ndarray:
        """Which are detections of no known person."""
        return self.detected & ~self.tracks.known if self.tracks else self.detected
