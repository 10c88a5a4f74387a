"""Which sensors an answer rests on, and the ground that each of them saw."""

from crowd_tracker.result import SensorView, views_of

__all__ = ["SensorView", "views_of"]
