"""Track crowds as rectangles from a UAV's detections of people.

The names in ``__all__`` are the stable Python interface. Everything else may change.
"""

from pkgutil import extend_path

# The generated ``crowd_tracker.msg`` lives in the install space. Without this line, a checkout
# on the path would hide it.
__path__ = extend_path(__path__, __name__)

from crowd_tracker.configuration import load_config
from crowd_tracker.errors import InputError
from crowd_tracker.result import Result
from crowd_tracker.run import Run
from crowd_tracker.tracking.frame import Frame
from crowd_tracker.tracking.results import Crowd, Estimate
from crowd_tracker.tracking.settings import TrackerSettings
from crowd_tracker.tracking.tracker import Tracker

__version__ = "0.1.0"
__all__ = [
    "Crowd",
    "Estimate",
    "Frame",
    "InputError",
    "Result",
    "Run",
    "Tracker",
    "TrackerSettings",
    "load_config",
]
