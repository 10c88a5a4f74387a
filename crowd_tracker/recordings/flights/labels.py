"""Tell a folder of a detector's files from a bag."""

from crowd_tracker.recordings.flights.boxes import boxes_format as label_files

__all__ = ["label_files"]
