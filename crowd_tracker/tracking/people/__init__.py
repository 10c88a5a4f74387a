"""Which detections are people, and how they move.

A person lives for as long as detections keep coming, has no name or number, and leaves no path.
"""
