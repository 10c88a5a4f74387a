"""One page for people without ROS: live from ``server.py``, or as a file from ``report.py``.

Both turn each ``Result`` into the same JSON (``records.py``), which the scripts in ``page/`` draw.
"""
