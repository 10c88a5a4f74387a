"""The circling camera, flown by each stack in its own messages, with no transform of the vehicle.

The stacks' side follows their sources and uses scipy and pyproj, and none of our conversions.
"""

import csv
import dataclasses
import time

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

pytest.importorskip("pyproj")
pytest.importorskip("rosbags")
pytest.importorskip("crowd_tracker.msg", reason="the messages are not built; run scripts/test")
pytest.importorskip("geographic_msgs.msg", reason="the messages are not built; run scripts/test")
pytest.importorskip("mavros_msgs.msg", reason="the messages are not built; run scripts/test")
pytest.importorskip("px4_msgs.msg", reason="the messages are not built; run scripts/test")

import pyproj
from crowd_tracker.msg import CrowdDetailsArray, CrowdStateArray
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy
from sensor_msgs.msg import NavSatFix
from tf2_msgs.msg import TFMessage
from visualization_msgs.msg import MarkerArray

from crowd_tracker.cli import main
from crowd_tracker.evaluation.metrics import Score
from crowd_tracker.messages.crowds import estimate_from_message
from crowd_tracker.messages.headers import header_message, stamp_of
from crowd_tracker.nodes.graph import plan
from crowd_tracker.nodes.plumbing.wire import message_class
from crowd_tracker.recordings.bags.message_types import encode, make
from crowd_tracker.recordings.bags.writer import open_bag
from crowd_tracker.simulation.scenarios import make_scenario
from crowd_tracker.simulation.settings import SimulatorSettings

HOME, HOME_ALTITUDE = (61.2, 179.99), 140.0
WGS84 = pyproj.Geod(ellps="WGS84")
# The scene is 1.5 km from home and over the date line, where PX4's sphere is 5 m off.
SCENE = WGS84.fwd(HOME[1], HOME[0], 70.0, 1500.0)[1::-1]
SCENE_MAP = pyproj.Proj(proj="aeqd", lat_0=SCENE[0], lon_0=SCENE[1], ellps="WGS84")
PX4_MAP = pyproj.Proj(proj="aeqd", lat_0=HOME[0], lon_0=HOME[1], R=6371000)
NED = Rotation.from_matrix([[0, 1, 0], [1, 0, 0], [0, 0, -1]])
FRD = Rotation.from_matrix(np.diag([1, -1, -1]))

RELIABLE = QoSProfile(depth=200)
BEST_EFFORT = QoSProfile(depth=200, reliability=ReliabilityPolicy.BEST_EFFORT)
LATCHED = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
UXRCE = QoSProfile(
    depth=200,
    reliability=ReliabilityPolicy.BEST_EFFORT,
    durability=DurabilityPolicy.TRANSIENT_LOCAL,
)
STEP = 125_000_000


@dataclasses.dataclass
class Flight:
    """One instant. Attitudes are of forward-right-down axes in north-east-down."""

    stamp: int
    latitude: float
    longitude: float
    height: float
    airframe: Rotation
    gimbal: Rotation

    @classmethod
    def of(cls, shot, stamp):
        vehicle, joint = shot.links[:2]
        airframe = Rotation.from_quat(vehicle.rotation)
        gimbal = airframe * Rotation.from_quat(joint.rotation)
        place = SCENE_MAP(*vehicle.translation[:2], inverse=True)[::-1]
        return cls(stamp, *place, vehicle.translation[2], NED * airframe * FRD, NED * gimbal * FRD)

    def header(self, frame):
        return header_message(make, self.stamp, frame)

    def mavlink_gimbal(self, from_north, from_nose):
        """Return flags and a quaternion. The gimbal changes its mode every two seconds."""
        if self.stamp // (16 * STEP) % 2:
            return 4 | 8 | from_north, self.gimbal.as_quat()
        nose = Rotation.from_euler("z", self.airframe.as_euler("ZYX")[0])
        return 4 | 8 | from_nose, (nose.inv() * self.gimbal).as_quat()

    def fix(self, frame):
        place = {"latitude": self.latitude, "longitude": self.longitude}
        altitude = HOME_ALTITUDE + self.height
        return make(
            "sensor_msgs/msg/NavSatFix", header=self.header(frame), altitude=altitude, **place
        )


def geometry(name, values):
    return make(f"geometry_msgs/msg/{name}", **dict(zip("xyzw", map(float, values), strict=False)))


def mavros(flight):
    twins = [
        make(
            "geometry_msgs/msg/TransformStamped",
            header=flight.header(parent),
            child_frame_id=f"{parent}_{axes}",
            transform=make("geometry_msgs/msg/Transform", rotation=geometry("Quaternion", turn)),
        )
        for parent, axes, turn in [
            ("map", "ned", NED.as_quat()),
            ("odom", "ned", NED.as_quat()),
            ("base_link", "frd", FRD.as_quat()),
        ]
    ]
    yield "/tf_static", LATCHED, make("tf2_msgs/msg/TFMessage", transforms=twins)
    home = make("geographic_msgs/msg/GeoPoint", latitude=HOME[0], longitude=HOME[1])
    origin = make(
        "geographic_msgs/msg/GeoPointStamped", header=flight.header("earth"), position=home
    )
    yield "mavros/global_position/gp_origin", LATCHED, origin
    yield "mavros/global_position/global", BEST_EFFORT, flight.fix("base_link")
    pose = make(
        "geometry_msgs/msg/Pose",
        position=geometry("Point", (*PX4_MAP(flight.longitude, flight.latitude), flight.height)),
        orientation=geometry("Quaternion", (NED * flight.airframe * FRD).as_quat()),
    )
    stamped = "geometry_msgs/msg/PoseStamped"
    yield (
        "mavros/local_position/pose",
        BEST_EFFORT,
        make(stamped, header=flight.header("map"), pose=pose),
    )
    yield (
        "mavros/global_position/gp_lp_offset",
        BEST_EFFORT,
        make(stamped, header=flight.header("earth")),
    )
    flags, turn = flight.mavlink_gimbal(from_north=16, from_nose=0)
    status = make(
        "mavros_msgs/msg/GimbalDeviceAttitudeStatus",
        header=flight.header("base_link_frd"),
        flags=flags,
        q=geometry("Quaternion", turn),
    )
    yield "mavros/gimbal_control/device/attitude_status", RELIABLE, status


def px4(flight):
    micros = flight.stamp // 1000
    east, north = PX4_MAP(flight.longitude, flight.latitude)
    reference = {"xy_global": True, "ref_lat": HOME[0], "ref_lon": HOME[1]}
    local = make("px4_msgs/msg/VehicleLocalPosition", timestamp=micros, **reference)
    yield "fmu/out/vehicle_local_position_v1", UXRCE, local
    odometry = make(
        "px4_msgs/msg/VehicleOdometry",
        timestamp=micros + 4000,
        timestamp_sample=micros,
        pose_frame=1,
        position=[north, east, -flight.height],
        q=np.roll(flight.airframe.as_quat(), 1),
        reset_counter=3,
    )
    yield "fmu/out/vehicle_odometry", UXRCE, odometry
    flags, turn = flight.mavlink_gimbal(from_north=64, from_nose=16 | 32)
    kind = "px4_msgs/msg/GimbalDeviceAttitudeStatus"
    status = make(kind, timestamp=micros, device_flags=flags, q=np.roll(turn, 1))
    yield "fmu/out/gimbal_device_attitude_status", UXRCE, status


def dji(flight):
    wrapper = "wrapper/psdk_ros2"
    for name, value in [("home_point_altitude", 97.0), ("altitude_sea_level", 97 + flight.height)]:
        yield f"{wrapper}/{name}", RELIABLE, make("std_msgs/msg/Float32", data=value)
    yield f"{wrapper}/gps_position_fused", RELIABLE, flight.fix("")
    yield f"{wrapper}/rtk_position", RELIABLE, make("sensor_msgs/msg/NavSatFix")
    attitude = make(
        "geometry_msgs/msg/QuaternionStamped",
        header=flight.header("psdk_base_link"),
        quaternion=geometry("Quaternion", (NED * flight.airframe * FRD).as_quat()),
    )
    yield f"{wrapper}/attitude", RELIABLE, attitude
    yaw, pitch, roll = flight.gimbal.as_euler("ZYX")
    angles = make(
        "geometry_msgs/msg/Vector3Stamped",
        header=flight.header("psdk_gimbal_base_link"),
        vector=geometry("Vector3", (roll, -pitch, (1.5 * np.pi - yaw) % (2 * np.pi) - np.pi)),
    )
    yield f"{wrapper}/gimbal_angles", RELIABLE, angles


def camera(flight, shot, boxes):
    header, lens = flight.header(shot.frame_id), shot.lens
    info = {"width": lens.width, "height": lens.height, "k": lens.k, "d": lens.d}
    kind = "sensor_msgs/msg/CameraInfo"
    yield (
        "camera/camera_info",
        RELIABLE,
        make(kind, header=header, distortion_model="plumb_bob", **info),
    )
    names = ("center.position.x", "center.position.y", "size_x", "size_y")
    columns = {f"bbox.{name}": values for name, values in zip(names, boxes.T, strict=True)}
    yield (
        "yolo/boxes",
        RELIABLE,
        make("vision_msgs/msg/Detection2DArray", header=header, detections=columns),
    )


class Aircraft:
    """Our two nodes as some launch arguments start them, and a stack that sends to them."""

    def __init__(self, graph, stack, arguments):
        self.graph, self.stack = graph, stack
        for process in plan({"input_topic": "yolo/boxes", "rviz": "false", **arguments}).processes:
            graph.start(process.executable, **process.parameters)
        self.crowds = graph.listen("crowds", CrowdStateArray)
        self.details = graph.listen("crowd_details", CrowdDetailsArray)
        self.origins = graph.listen("origin", NavSatFix, LATCHED)
        self.sent, self._publishers = [], {}
        self.stamp = time.time_ns() // STEP * STEP

    def send(self, shot, boxes):
        self.stamp += STEP
        flight = Flight.of(shot, self.stamp)
        for topic, qos, message in [*self.stack(flight), *camera(flight, shot, boxes)]:
            kind = message.__msgtype__
            if topic not in self._publishers:
                self._publishers[topic] = self.graph.publisher(topic, message_class(kind), qos)
            elif qos is LATCHED:
                continue
            self._publishers[topic].publish(bytes(encode(kind, message)))
            self.sent.append((topic, message, self.stamp))

    def stop(self, folder):
        for topic in [name for name in self._publishers if name.startswith(folder)]:
            self.graph.probe.destroy_publisher(self._publishers.pop(topic))

    def fly(self, scenes):
        def ready():
            self.send(scenes[0].shot, np.empty((0, 4)))
            time.sleep(STEP / 1e9)
            return self.crowds and self.details and np.isfinite(self.details[-1].origin_latitude)

        self.graph.until(ready, "an answer with an origin")
        for scene in scenes:
            self.send(scene.shot, scene.shot.boxes)
            for answers in (self.crowds, self.details):
                self.graph.until(lambda last=answers: stamp_of(last[-1]) == self.stamp, "an answer")
        return self.crowds[-len(scenes) :], self.details[-len(scenes) :]


@pytest.fixture(scope="module")
def scenes():
    return list(make_scenario(SimulatorSettings(scenario="camera", seed=1, duration=5)))


@pytest.fixture(scope="module")
def fleet(new_shared_graph):
    """All start together, so each also has two other vehicles' topics to pass over."""
    stacks = {mavros: {}, px4: {"pose_topic": "fmu/out/vehicle_odometry"}, dji: {}}
    return {one: Aircraft(new_shared_graph(), one, arguments) for one, arguments in stacks.items()}


@pytest.mark.parametrize("stack", [mavros, px4, dji])
def test_the_crowd_is_found_and_mapped_live_as_in_the_bag(fleet, scenes, stack, tmp_path):
    aircraft = fleet[stack]
    answers, details = aircraft.fly(scenes)

    score = Score()
    for scene, answer, detail in list(zip(scenes, answers, details, strict=True))[8:]:
        # Each crowd is put where its latitude and longitude say, so the score tests those too.
        places = [SCENE_MAP(crowd.longitude, crowd.latitude) for crowd in detail.crowds]
        crowds = zip(estimate_from_message(answer).crowds, places, strict=True)
        score.add([dataclasses.replace(one, x=x, y=y) for one, (x, y) in crowds], scene.truth)
    assert score.summary()["iou"] >= 0.85
    assert aircraft.origins[-1].header.frame_id == answers[-1].header.frame_id
    log = aircraft.graph.processes[0].log
    (found,) = [line for line in log.splitlines() if "the gimbal is taken from" in line]
    assert found.startswith("[INFO]") and f" {aircraft.graph.namespace}/" in found
    assert "check the set-up" not in log and "jumped" not in log

    with open_bag(tmp_path / "flight.mcap") as bag:
        for record in aircraft.sent:
            bag.write(*record)
    assert (
        main(["track", str(tmp_path / "flight.mcap"), "--details", "-o", f"{tmp_path}/o.csv"]) == 0
    )
    *_, row = csv.DictReader((tmp_path / "o.csv").read_text().splitlines())
    (live,) = details[-1].crowds
    apart = WGS84.inv(
        live.longitude, live.latitude, float(row["longitude"]), float(row["latitude"])
    )
    assert apart[2] < 0.25


def test_rviz_gets_a_frame_at_the_crowd_although_nothing_places_the_vehicle(fleet, scenes):
    aircraft = fleet[mavros]
    graph, links = aircraft.graph, aircraft.graph.listen("/tf_static", TFMessage, LATCHED)
    markers = graph.listen("crowd_markers", MarkerArray)
    graph.until(lambda: aircraft.fly(scenes[:8]) and markers, "markers")
    answer, name = aircraft.crowds[-1], f"{graph.namespace[1:]}/crowd_view"
    *_, view = graph.until(
        lambda: [one for sent in links for one in sent.transforms if one.child_frame_id == name]
    )
    place, crowd = view.transform.translation, estimate_from_message(answer).crowds[0]
    assert view.header.frame_id == answer.header.frame_id == "map"
    assert np.hypot(place.x - crowd.x, place.y - crowd.y) < 20 < np.hypot(crowd.x, crowd.y)


def test_a_second_vehicle_ends_the_choice_even_once_the_first_has_left(fleet, scenes):
    """This grounds the DJI, so it comes last."""
    aircraft = fleet[dji]
    aircraft.fly(scenes[:1])

    def refused(status):
        aircraft.send(scenes[0].shot, scenes[0].shot.boxes)
        return "several vehicles" in status["message"] and not status["pose topic"]

    aircraft.stack = lambda flight: [*dji(flight), *px4(flight)]
    status = aircraft.graph.status("measurement", refused)
    assert "psdk_ros2/attitude" in status["message"] and "vehicle_odometry" in status["message"]

    aircraft.stack = px4
    aircraft.stop("wrapper/")
    time.sleep(1.5)  # The node looks at the graph once a second.
    answers = len(aircraft.crowds)
    aircraft.graph.status("measurement", refused)
    assert len(aircraft.crowds) == answers
