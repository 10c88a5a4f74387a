"""A detector's boxes from a video, put on the ground by the log of the flight."""
