"""Join the frames of several sensors into one stream, for one ordinary tracker.

``timeline`` puts the frames in order, ``overlap`` measures the sensors' offsets on shared ground,
``outliers`` leaves out a sensor that is far off, ``blind_spots`` doubts one that misses a crush,
and ``mosaic`` takes each piece of ground from one sensor. ``fusion`` calls them in that order.
"""

from crowd_tracker.tracking.fusion.fusion import Fusion, Part, Picture, Status

__all__ = ["Fusion", "Part", "Picture", "Status"]
