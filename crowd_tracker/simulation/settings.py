"""The simulator's parameters."""

from __future__ import annotations

from dataclasses import dataclass

from crowd_tracker.parameters import Group, parameter

SCENARIOS = (
    "rectangular",
    "social_force",
    "bottleneck",
    "camera",
    "festival",
    "column",
    "crowds",
    "appearing",
    "group",
    "many",
    "clutter",
    "gate",
    "fleet",
    "trajectory",
    "bag",
)
_OWN = " Negative takes the scenario's own value."


@dataclass(frozen=True)
class SimulatorSettings(Group):
    """What is simulated, and how well it is seen."""

    scenario: str = parameter("social_force", "What to simulate or play.", choices=SCENARIOS)
    seed: int = parameter(0, "Seed of the people and the sensor.", "", (0, 2**32 - 1))
    duration: float = parameter(
        0.0,
        "How long to run. With 0, the node never stops and a file gets the scenario once.",
        "s",
        (0, 1e9),
    )
    file: str = parameter("", "The recording that the trajectory or bag scenario plays.")
    topic: str = parameter("", "The topic of detections in the bag, when several would fit.")
    fps: float = parameter(
        0.0, "Frame rate of a trajectory file that does not state it.", "Hz", (0, 1e4)
    )
    rate: float = parameter(8.0, "Frames that the sensor takes in a second.", "Hz", (0.1, 1000))
    detection_probability: float = parameter(
        -1.0, "Chance that a person is detected." + _OWN, "", (-1, 1)
    )
    position_std: float = parameter(0.1, "Error of a detection, per axis.", "m", (0, 100))
    clutter_density: float = parameter(-1.0, "False alarms in a frame." + _OWN, "1/m^2", (-1, 100))
    people: int = parameter(
        100, "People in each crowd of the rectangular and many scenarios.", "", (1, 2_000_000)
    )
    crowds: int = parameter(10, "Crowds in the many scenario.", "", (1, 1000))
    look_away_at: float = parameter(
        -1.0,
        "When the camera scenario loses a third of the crowd from view for 5 s. Negative is never.",
        "s",
        (-1, 1e9),
    )
    truth: str = parameter(
        "street",
        "How the true rectangle around the people is turned. Without a street, that choice "
        "gives the least area, and for a trajectory file the map's axes.",
        choices=("street", "axis_aligned", "least_area"),
    )
