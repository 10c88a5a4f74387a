"""The parameters of a site's zones and alerts."""

from __future__ import annotations

from dataclasses import dataclass

from crowd_tracker.parameters import Group, parameter


@dataclass(frozen=True)
class SiteSettings(Group):
    """When a zone is unknown, and when an alert starts and ends."""

    unseen_time: float = parameter(
        30.0, "A zone that is out of view for this long is unknown.", "s", (1, 3600), tunable=True
    )
    least_seen: float = parameter(
        0.9, "A zone is never normal with less than this share seen.", "", (0.01, 1), tunable=True
    )
    alert_delay: float = parameter(
        2.0, "An alert starts when its cause has lasted this long.", "s", (0, 600), tunable=True
    )
    clear_time: float = parameter(
        10.0,
        "An alert ends when its cause is seen to be gone for this long.",
        "s",
        (0, 3600),
        tunable=True,
    )
    forecast_time: float = parameter(
        120.0,
        "How far ahead a forecast looks; 0 turns forecasts off.",
        "s",
        (0, 600),
        tunable=True,
    )
