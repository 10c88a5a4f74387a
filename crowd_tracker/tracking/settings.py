"""The tracker's parameters. The defaults suit real crowds."""

from __future__ import annotations

from dataclasses import dataclass

from crowd_tracker.parameters import Group, parameter

FILTERS = ("box", "cpf", "sir", "box_printed", "cpf_printed")


@dataclass(frozen=True)
class MotionSettings(Group):
    """How a crowd may move and change."""

    velocity_std: float = parameter(
        1.5, "Long-run spread of the centre's velocity, per axis.", "m/s", (1e-3, 100), tunable=True
    )
    velocity_time: float = parameter(
        30.0, "Time over which the velocity forgets itself.", "s", (0.01, 1e4), tunable=True
    )
    side_std: float = parameter(
        0.5, "Random change of a side in one second.", "m", (1e-3, 100), tunable=True
    )
    least_side: float = parameter(0.5, "No side is shorter than this.", "m", (0.01, 100))


@dataclass(frozen=True)
class RateSettings(Group):
    """How many detections come from a crowd, and how many are clutter."""

    source: str = parameter(
        "estimated",
        "Estimate the rates, take the two values below, or use the paper's update (printed).",
        choices=("estimated", "known", "printed"),
    )
    crowd_rate: float = parameter(
        100.0, "Detections of the crowd in a frame, when the rates are known.", "", (0.1, 1e7)
    )
    clutter_density: float = parameter(
        0.01, "False alarms in a frame, when the rates are known.", "1/m^2", (1e-9, 100)
    )
    memory: float = parameter(
        1.0, "Time over which estimated rates forget.", "s", (0.05, 1e4), tunable=True
    )
    clutter_inside: bool = parameter(
        True, "Whether false alarms also fall inside a crowd. The paper's simulator has none there."
    )


@dataclass(frozen=True)
class PriorSettings(Group):
    """A box of states that holds the crowd at the first frame, as in the paper's experiments."""

    enabled: bool = parameter(
        False, "Start one crowd in this box and never drop it. Otherwise crowds are found anywhere."
    )
    x: float = parameter(100.0, "Middle of the box in x.", "m", (-1e9, 1e9))
    y: float = parameter(100.0, "Middle of the box in y.", "m", (-1e9, 1e9))
    a: float = parameter(40.0, "Middle of the box in side a.", "m", (0.01, 1e4))
    b: float = parameter(40.0, "Middle of the box in side b.", "m", (0.01, 1e4))
    position_range: float = parameter(50.0, "Half width in x and y.", "m", (0.01, 1e5))
    velocity_range: float = parameter(10.0, "Half width in velocity.", "m/s", (0.01, 100))
    side_range: float = parameter(30.0, "Half width in the sides.", "m", (0.01, 1e4))


@dataclass(frozen=True)
class CrowdSettings(Group):
    """What counts as a crowd."""

    least_density: float = parameter(
        0.08,
        "Anything thinner is not taken for a new crowd.",
        "people/m^2",
        (1e-6, 10),
        tunable=True,
    )
    least_count: int = parameter(
        5, "Anything smaller is not taken for a new crowd.", "people", (3, 100_000), tunable=True
    )
    gap: float = parameter(
        5.0,
        "People further apart than about this are separate crowds.",
        "m",
        (1, 1000),
        tunable=True,
    )
    coast_time: float = parameter(
        30.0, "How long a crowd that is out of view is kept.", "s", (0, 3600), tunable=True
    )
    persistence: bool = parameter(
        True,
        "Tell people from clutter by their being detected in successive frames. "
        "This keeps stragglers inside the rectangle.",
    )
    detection_probability: float = parameter(
        0.9,
        "Chance that a person in view is detected. Scales the head count.",
        "",
        (0.01, 1),
        tunable=True,
    )

    @property
    def crowded(self) -> float:
        """The detections per square metre that the thinnest crowd gives."""
        return self.least_density * self.detection_probability


@dataclass(frozen=True)
class LevelSettings(Group):
    """The peak densities at which a crowd's level changes, and with it the markers' colour."""

    warning_density: float = parameter(
        2.0,
        "From this peak density on, the level is warning (amber).",
        "people/m^2",
        (0, 100),
        tunable=True,
    )
    danger_density: float = parameter(
        4.0,
        "From this peak density on, the level is danger (red).",
        "people/m^2",
        (0, 100),
        tunable=True,
    )


@dataclass(frozen=True)
class TrackerSettings(Group):
    """Everything that a ``Tracker`` can be told."""

    filter: str = parameter(
        "box", "The filter. The printed ones follow the paper to the letter.", choices=FILTERS
    )
    seed: int = parameter(0, "Seed of the filters' random numbers.", "", (0, 2**32 - 1))
    boxes: int = parameter(4, "Box particles for each crowd.", "", (1, 1024))
    particles: int = parameter(1000, "CPF or SIR particles for each crowd.", "", (4, 1_000_000))
    axis_aligned: bool = parameter(False, "Keep the rectangles along x and y, as the paper does.")
    max_crowds: int = parameter(2500, "Most crowds at once. The largest are kept.", "", (1, 10_000))
    motion: MotionSettings = MotionSettings()
    rates: RateSettings = RateSettings()
    prior: PriorSettings = PriorSettings()
    crowd: CrowdSettings = CrowdSettings()
    markers: LevelSettings = LevelSettings()
