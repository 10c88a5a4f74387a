"""Watch a site: its plan's zones and counting lines, a forecast, and alerts.

``SiteMonitor`` in ``monitor.py`` is the way in. It reads the tracker's estimates.
"""
