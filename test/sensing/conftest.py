from types import SimpleNamespace as Message

import numpy as np
import pytest

from crowd_tracker.sensing.autopilot.topics import find_topics
from crowd_tracker.sensing.drops import Drops
from crowd_tracker.sensing.pipeline import Pipeline
from crowd_tracker.sensing.settings import SensingSettings

EPOCH = 1_700_000_000


def nanoseconds(time):
    return EPOCH * 10**9 + round(time * 1e9)


def vector(values):
    return Message(**dict(zip("xyzw", values, strict=False)))


class Rig:
    """A pipeline, with short ways to send it messages. Times are seconds after ``EPOCH``."""

    def __init__(self, may_choose_frame=False, **changes):
        self.warnings, self.notes = [], []
        dotted = {name.replace("__", "."): value for name, value in changes.items()}
        # Boxes of no size mark spots on the ground here, and not heads.
        settings = SensingSettings().updated({"camera.point_height": 0.0} | dotted)
        drops = Drops(self.warnings.append, self.notes.append)
        self.pipeline = Pipeline(settings, self.warnings.append, drops, may_choose_frame)
        self.drops = self.pipeline.drops

    @staticmethod
    def header(time, frame):
        sec, nanosec = divmod(0 if time is None else nanoseconds(time), 10**9)
        return Message(stamp=Message(sec=sec, nanosec=nanosec), frame_id=frame)

    @staticmethod
    def times(observations):
        return [round((seen.stamp_ns - nanoseconds(0)) / 1e9, 6) for seen in observations]

    def send(self, type_name, time=0.0, frame="odom", now=None, **fields):
        message = Message(header=self.header(time, frame), **fields)
        received = nanoseconds(time if now is None else now)
        return self.pipeline.add_detections(message, type_name, received)

    def poses(self, time=0.0, points=((1, 2, 0),), **more):
        poses = [Message(position=vector(point)) for point in points]
        return self.send("geometry_msgs/msg/PoseArray", time, poses=poses, **more)

    def cloud(self, points, time=0.0, dtype="<f4", **more):
        data = np.asarray(points, dtype)
        size = data.itemsize
        fields = [
            Message(name=name, offset=index * size, datatype=6 + size // 4, count=1)
            for index, name in enumerate("xyz")
        ]
        layout = {"height": 1, "width": len(data), "point_step": 3 * size, "row_step": data.nbytes}
        layout |= {"fields": fields, "is_bigendian": False, "data": data.tobytes()}
        return self.send("sensor_msgs/msg/PointCloud2", time, **layout | more)

    def transform(self, time, shift, turn=(0, 0, 0, 1), child="sensor", parent="odom", now=None):
        """Send a transform, which is static when ``time`` is None."""
        transform = Message(translation=vector(shift), rotation=vector(turn))
        one = Message(header=self.header(time, parent), child_frame_id=child, transform=transform)
        received = nanoseconds((time or 0) if now is None else now)
        return self.pipeline.add_transforms(Message(transforms=[one]), time is None, received)

    def footprint(self, time, corners, frame="odom"):
        polygon = Message(points=[vector((x, y, 0)) for x, y in corners])
        message = Message(header=self.header(time, frame), polygon=polygon)
        return self.pipeline.add_footprint(message, nanoseconds(time))

    def info(self, time=0.0, focal=1000.0, **changes):
        fields = {"width": 1000, "height": 800, "binning_x": 0, "binning_y": 0}
        fields |= {"k": [focal, 0, 500, 0, focal, 400, 0, 0, 1], "d": [], "distortion_model": ""}
        fields |= {"roi": Message(x_offset=0, y_offset=0, width=0, height=0)}
        message = Message(header=self.header(time, "sensor"), **fields | changes)
        return self.pipeline.add_camera_info(message, nanoseconds(time))

    def boxes(self, boxes, time=0.0, frame="sensor", **more):
        detections = [
            Message(bbox=Message(center=Message(position=vector(box)), size_x=w, size_y=h))
            for *box, w, h in boxes
        ]
        for detection in detections:
            detection.results = []
        kind = "vision_msgs/msg/Detection2DArray"
        return self.send(kind, time, frame, detections=detections, **more)

    def follow(self, types, **named):
        """Let the pipeline find its autopilot among topics, given with their types."""
        self.pipeline.follow(find_topics(types, "/detections", **named))

    def state(self, topic, time, frame="", now=None, **fields):
        """Send one of the autopilot's messages. Tuples among the fields become vectors."""
        fields = {name: vector(one) if type(one) is tuple else one for name, one in fields.items()}
        message = Message(header=self.header(time, frame), **fields)
        return self.pipeline.add_autopilot(
            topic, message, nanoseconds(time if now is None else now)
        )

    def pose(self, topic, time, place, turn=(0, 0, 0, 1), frame="map", **more):
        pose = Message(position=vector(place), orientation=vector(turn))
        return self.state(topic, time, frame, pose=pose, **more)

    def odometry(self, time, position, q=(1, 0, 0, 0), resets=0, pose_frame=1, behind=0.0):
        """Send PX4's odometry, stamped by a clock that may be ``behind``."""
        fields = {"timestamp_sample": nanoseconds(time - behind) // 1000, "pose_frame": pose_frame}
        fields |= {"position": list(position), "q": list(q), "reset_counter": resets}
        return self.state("/fmu/out/vehicle_odometry", time, **fields)

    def fix(self, topic, time, latitude, longitude, altitude=0.0, status=0):
        place = {"latitude": latitude, "longitude": longitude, "altitude": altitude}
        return self.state(topic, time, status=Message(status=status), **place)

    def poll(self, now):
        return self.pipeline.poll(nanoseconds(now))


@pytest.fixture
def make_rig():
    return Rig


@pytest.fixture
def rig():
    return Rig()
