"""How crowds are drawn."""

from __future__ import annotations

from dataclasses import dataclass

from crowd_tracker.parameters import Group, parameter


@dataclass(frozen=True)
class MarkerSettings(Group):
    """The look of the markers, and how often they and the density map are drawn."""

    rate: float = parameter(
        10.0, "The markers are drawn at most this often.", "Hz", (0.01, 1000), tunable=True
    )
    map_rate: float = parameter(
        2.0, "The density map is drawn at most this often.", "Hz", (0.01, 1000), tunable=True
    )
    trail_time: float = parameter(
        30.0, "How far back the trail reaches.", "s", (0, 3600), tunable=True
    )
    arrow_time: float = parameter(
        3.0, "The arrow ends where the people will be after this time.", "s", (0, 60), tunable=True
    )
    lifetime: float = parameter(
        3.0,
        "Markers vanish when no frame follows for this long; 0 keeps them.",
        "s",
        (0, 3600),
        tunable=True,
    )
