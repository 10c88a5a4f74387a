"""Flights over a crowd, with a gimbal that reports as each stack does. scipy makes the angles."""

import re

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from crowd_tracker.sensing.transforms import Pose
from crowd_tracker.simulation.filming import LENS, person_boxes

POSE, MAVLINK, DJI = "/mavros/local_position/pose", "/mavros/gimbal", "/psdk/gimbal_angles"
TYPES = {
    MAVLINK: "mavros_msgs/msg/GimbalDeviceAttitudeStatus",
    DJI: "geometry_msgs/msg/Vector3Stamped",
}
NED = Rotation.from_matrix([[0, 1, 0], [1, 0, 0], [0, 0, -1]])
FRD = Rotation.from_matrix(np.diag([1, -1, -1]))
OPTICAL = Rotation.from_quat([-0.5, 0.5, -0.5, 0.5])
FLAGS = {"north": 4 | 8 | 64, "nose": 4 | 8 | 32}
CROWD = np.random.default_rng(0).uniform(-1, 1, (60, 2)) @ [6, 4j]
RATE = 4  # Hz


def orbit(time):
    """Return the place as a complex number, and the yaw."""
    return 30 * np.exp(1j * (1 + time / 8)), 1 + time / 8 + np.pi / 2


def fly_past(time):
    return (-20 - 25j + 4 * time) * np.exp(2.5j), 2.9


def turn_on_the_spot(time):
    return -25 + 10j, -0.3 + 0.6 * np.sin(time / 1.5)


def hover(time):
    return 20 + 20j, 3.5


class Flight:
    """An airframe that rocks by ``rocking`` radians, with a gimbal that looks at ``aim(time)``."""

    def __init__(self, path, people=lambda time: CROWD, rocking=0.06, aim=None, height=40, seed=0):
        self.path, self.people, self.rocking, self.height = path, people, rocking, height
        self.aim = aim or (lambda time: people(time).mean())
        self.noise = np.random.default_rng(seed)

    def attitudes(self, time):
        place, yaw = self.path(time)
        tilt = self.rocking * np.array([1.5 + np.sin(1.3 * time), np.sin(2.1 * time) - 1])
        sight = self.aim(time) - place
        down = np.arctan2(self.height, abs(sight))
        return Rotation.from_euler("ZYX", [yaw, *tilt]), Rotation.from_euler(
            "ZY", [np.angle(sight), down]
        )

    def report(self, rig, time, frame, flags, topic=MAVLINK, clock=0.0):
        """Send the gimbal's angles, which are measured from ``frame`` whatever the flags say."""
        airframe, gimbal = self.attitudes(time)
        start = {
            "north": NED * FRD,
            "nose": Rotation.from_euler("z", self.path(time)[1]),
            "airframe": airframe,
        }[frame]
        turn = FRD * start.inv() * gimbal * FRD
        if topic == DJI:
            yaw, pitch, roll = turn.as_euler("ZYX")
            return rig.state(DJI, time + clock, now=time, vector=(roll, -pitch, np.pi / 2 - yaw))
        return rig.state(topic, time + clock, now=time, flags=flags, q=tuple(turn.as_quat()))

    def boxes(self, time):
        place, people = self.path(time)[0], self.people(time)
        eye = np.array([place.real, place.imag, self.height])
        shake = Rotation.from_rotvec(self.noise.normal(0, 0.002, 3))
        pose = Pose((shake * self.attitudes(time)[1] * OPTICAL).as_matrix(), eye)
        people = people[self.noise.random(len(people)) < 0.9]
        boxes = person_boxes(np.c_[people.real, people.imag], pose)
        boxes[:, :2] += self.noise.normal(0, 2, (len(boxes), 2))
        return boxes

    def fly(self, rig, report, duration=10, topic=MAVLINK):
        """Fly, with ``report(time)`` for the gimbal. Return how far off each frame's crowd is."""
        rig.follow({POSE: "geometry_msgs/msg/PoseStamped", topic: TYPES[topic]})
        rig.info(width=LENS.width, height=LENS.height, k=LENS.k)
        seen = []
        for time in np.arange(0, duration, 1 / RATE):
            place, turn = self.path(time)[0], self.attitudes(time)[0].as_quat()
            seen += rig.pose(POSE, time, (place.real, place.imag, self.height), turn)
            seen += report(time) + rig.boxes(self.boxes(time), time)
        return [
            abs((one.frame.points @ [1, 1j]).mean() - self.people(time).mean())
            for time, one in zip(rig.times(seen), seen, strict=True)
            if len(one.frame.points)
        ]


def advice(rig):
    return re.findall(r"sensor.gimbal_frame to (\w+)", " ".join(rig.warnings))


@pytest.mark.parametrize(
    ("path", "frame", "flags", "topic"),
    [
        (orbit, "airframe", 4 | 8 | 16, MAVLINK),  # PX4's servos
        (fly_past, "airframe", 4 | 8 | 32, MAVLINK),  # ArduPilot's
        (hover, "airframe", 4 | 8 | 32, MAVLINK),
        (orbit, "north", 0, MAVLINK),  # Gazebo
        (fly_past, "north", 32, MAVLINK),
        (turn_on_the_spot, "north", 32, MAVLINK),
        (turn_on_the_spot, "nose", 16, MAVLINK),
        (orbit, "nose", 0, DJI),
    ],
)
def test_the_reading_that_is_named_puts_the_crowd_in_its_place(make_rig, path, frame, flags, topic):
    flight, rig = Flight(path), make_rig(frame="map")
    errors = flight.fly(rig, lambda time: flight.report(rig, time, frame, flags, topic), 8, topic)
    assert np.median(errors) > 4
    assert advice(rig) == [frame]
    assert any("gimbal_frame" in fault for fault in rig.pipeline.faults)

    rig = make_rig(frame="map", gimbal_frame=frame)
    errors = flight.fly(rig, lambda time: flight.report(rig, time, frame, flags, topic), 8, topic)
    assert (np.median(errors) < 0.5, rig.warnings) == (True, [])


def test_a_wrong_choice_of_the_users_is_named_too(make_rig):
    flight, rig = Flight(orbit), make_rig(frame="map", gimbal_frame="airframe")
    flight.fly(rig, lambda time: flight.report(rig, time, "nose", FLAGS["nose"]))
    assert advice(rig) == ["nose"]


def test_readings_that_a_level_flight_cannot_tell_apart_are_both_named(make_rig):
    flight, rig = Flight(orbit, rocking=0), make_rig(frame="map")
    flight.fly(rig, lambda time: flight.report(rig, time, "airframe", 16))
    assert "nose" in rig.warnings[0] and "airframe" in rig.warnings[0]


def test_px4s_servos_are_known_by_their_flags_before_anything_moves(make_rig):
    for reading, named in [("auto", ["airframe"]), ("airframe", [])]:
        flight, rig = Flight(hover), make_rig(frame="map", gimbal_frame=reading)
        flight.fly(rig, lambda time, f=flight, r=rig: f.report(r, time, "airframe", 30), 1)
        assert advice(rig) == named


def test_a_crowd_that_walks_as_a_wrong_reading_would_hold_it_still_is_let_be(make_rig):
    # The nose points south, so a yaw from north turns the picture half round.
    flight = Flight(
        lambda time: (25j + 0.6 * time, -np.pi / 2), lambda time: CROWD + 1.2 * time, rocking=0
    )
    rig = make_rig(frame="map")
    flight.fly(rig, lambda time: flight.report(rig, time, "nose", FLAGS["nose"]))
    assert rig.warnings == []


@pytest.mark.parametrize("clock", [-3.0, -0.8, -0.4, 0.3, 0.8])
def test_a_gimbals_clock_is_set_by_the_poses(make_rig, clock):
    flight, rig = Flight(orbit), make_rig(frame="map")
    errors = flight.fly(rig, lambda time: flight.report(rig, time, "north", 64, clock=clock), 4)
    assert max(errors[4:]) < 0.7
    assert [f"{clock:+.1f} s off" in text for text in rig.warnings if "clocks" in text] == [True]


def test_a_clock_that_is_set_right_is_believed_again(make_rig):
    flight, rig = Flight(orbit), make_rig(frame="map")

    def report(time):
        return flight.report(rig, time, "north", 64, clock=0.6 * (time < 2))

    assert max(flight.fly(rig, report, 15)[-8:]) < 0.7


def test_a_slow_link_is_no_wrong_clock(make_rig):
    rig = make_rig(frame="map")
    rig.follow({POSE: "geometry_msgs/msg/PoseStamped", MAVLINK: TYPES[MAVLINK]})
    rig.info()
    seen = []
    for time in np.arange(0, 4, 0.1):
        rig.boxes([(500, 400, 0, 0)], time + 0.6)
        rig.pose(POSE, time, (0, 0, 20), now=time + 0.6)
        turn = Rotation.from_euler("ZY", [time / 4, -np.pi / 4]).as_quat()
        seen += rig.state(MAVLINK, time, now=time + 0.65, flags=32, q=tuple(turn))
    bearing = np.angle(seen[-1].frame.points[0] @ [1, 1j])
    assert (bearing, rig.warnings) == (pytest.approx(-rig.times(seen)[-1] / 4), [])


@pytest.mark.parametrize(("topic", "cure"), [(DJI, "gimbal_data"), (MAVLINK, "message_id 285")])
def test_a_gimbal_that_reports_once_a_second_is_warned_of(make_rig, topic, cure):
    flight, rig = Flight(orbit), make_rig(frame="map")

    def report(time):
        return [] if time % 1 else flight.report(rig, time, "north", 64, topic)

    flight.fly(rig, report, 5, topic)
    (warning,) = rig.warnings
    assert "only 1 Hz" in warning and cure in warning


@pytest.mark.parametrize(("every", "clock", "aside"), [(0.25, 0.04, 8), (1, -700, 30j)])
def test_two_gimbals_on_one_topic_are_refused_for_as_long_as_both_send(
    make_rig, every, clock, aside
):
    flight, other, rig = Flight(orbit), Flight(orbit, aim=lambda _: aside), make_rig(frame="map")

    def report(time):
        both = time < 4 and time % every == 0
        seen = other.report(rig, time, "nose", 32, clock=clock) if both else []
        return seen + flight.report(rig, time, "north", 64)

    errors = flight.fly(rig, report)
    assert any("two gimbals share the topic" in text for text in rig.warnings)
    assert rig.drops["shared_topic"] >= 12
    assert max(errors[-12:]) < 1


def test_one_gimbal_that_is_reported_twice_or_wildly_once_is_one_gimbal(make_rig):
    flight, rig = Flight(turn_on_the_spot), make_rig(frame="map")

    def report(time):
        if time == 2:
            rig.state(MAVLINK, time - 0.1, now=time, flags=0, q=(0, 0, 0, 1))
        seen = flight.report(rig, time, "nose", 32)
        return seen + flight.report(rig, time, "north", 64, clock=0.01)

    assert (len(flight.fly(rig, report, 4)), rig.warnings) == (4 * RATE, [])
