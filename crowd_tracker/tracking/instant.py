"""What every stage of one step is told."""

from __future__ import annotations

from typing import NamedTuple

from crowd_tracker.tracking.people.background import Background
from crowd_tracker.tracking.people.sightings import Sightings
from crowd_tracker.tracking.settings import TrackerSettings
from crowd_tracker.tracking.view import View


class Instant(NamedTuple):
    """One frame, once its people have been made out.

    Attributes:
        elapsed: The seconds since the last frame, or 0 for the first.
        weight: The people that a detection stands for, on average.
        earlier_view: The view of as long ago as people take to become known. Ground that has only
            just come into view is no evidence yet that a crowd ends there.
    """

    time: float
    elapsed: float
    people: Sightings
    weight: float
    view: View
    earlier_view: View
    background: Background
    settings: TrackerSettings
