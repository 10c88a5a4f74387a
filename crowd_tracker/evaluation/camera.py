"""How well crowds are tracked from pixel boxes: a circling UAV, and the real PETS 2009 camera.

Both go as messages through the pipeline that the measurement node runs.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator
from pathlib import Path
from types import SimpleNamespace as Message
from xml.etree import ElementTree

import numpy as np
from scipy.spatial.transform import Rotation

from crowd_tracker.errors import InputError
from crowd_tracker.evaluation.metrics import Score, pair_up, true_state
from crowd_tracker.recordings.tables.trajectories import read_trajectories
from crowd_tracker.sensing.lens import Lens
from crowd_tracker.sensing.pipeline import Pipeline
from crowd_tracker.sensing.settings import SensingSettings
from crowd_tracker.sensing.stamps import SECOND
from crowd_tracker.simulation.camera import LOOK_AWAY_TIME
from crowd_tracker.simulation.scenarios import make_scenario
from crowd_tracker.simulation.scene import Scene
from crowd_tracker.simulation.settings import SimulatorSettings
from crowd_tracker.simulation.shot import OPTICAL_FRAME, CameraShot, Link
from crowd_tracker.simulation.trajectory import recorded_moments
from crowd_tracker.tracking.frame import Frame
from crowd_tracker.tracking.settings import TrackerSettings
from crowd_tracker.tracking.tracker import Tracker

PETS_FPS = 7
LEAD_IN = 10.0  # s of full view before the camera looks away


def circling(settings: TrackerSettings, seed: int, duration: float = 150.0) -> dict[str, float]:
    """Return the metrics of ``Score`` for a flight with the crowd in view."""
    scenario = make_scenario(SimulatorSettings(scenario="camera", seed=seed, duration=duration))
    tracker, score = Tracker(settings), Score()
    for scene, frame in _seen(scenario):
        score.add(tracker.step(frame).crowds, scene.truth, scene.people)
    return score.summary()


def looking_away(settings: TrackerSettings, seed: int, start: float = 20.0) -> dict[str, float]:
    """Return what happens during the 5 s from ``start`` in which a third of the crowd is unseen.

    ``side_error`` is the largest error of either side in any frame, as a share of the true side,
    and 1 if the crowd is lost. ``flagged`` is the share of frames that call a side unseen.
    """
    end = start + LOOK_AWAY_TIME
    simulator = SimulatorSettings(scenario="camera", seed=seed, duration=end, look_away_at=start)
    tracker = Tracker(settings)
    errors, flagged = [], []
    scenes = (scene for scene in make_scenario(simulator) if scene.frame.time >= start - LEAD_IN)
    for scene, frame in _seen(scenes):
        crowds = tracker.step(frame).crowds
        if frame.time < start:
            continue
        errors.append(1.0)
        flagged.append(False)
        for crowd, true in pair_up(crowds, scene.truth):
            a, b = true_state(crowd, true)[4:]
            errors[-1] = max(abs(crowd.a / a - 1), abs(crowd.b / b - 1))
            flagged[-1] = not all(crowd.sides_in_view)
    return {
        "side_error": max(errors),
        "mean_side_error": float(np.mean(errors)),
        "flagged": float(np.mean(flagged)),
    }


def pets(settings: TrackerSettings, folder: Path) -> dict[str, float]:
    """Return the mean IoU from the PETS pixel boxes, and from their published ground points.

    The truth for both is the rectangle around the ground points: along the axes when the tracker's
    is, and otherwise the least one. It leaves out the people who have walked out of the image,
    as the default for a fixed camera does. The two figures ``with_view`` are for a tracker that is
    told the camera's footprint, and so keeps those people in its rectangle.
    """
    ground = read_trajectories(folder / "pets_s1l2_1_ground.csv")
    moments = list(recorded_moments(ground, 0.0 if settings.axis_aligned else None))
    shots = dict(pets_shots(folder))

    def mean_iou(frames: Iterable[Frame]) -> float:
        tracker, score = Tracker(settings), Score()
        for frame, moment in zip(frames, moments, strict=True):
            crowds = tracker.step(frame).crowds
            if moment.scored:
                score.add(crowds, moment.truth)
        return score.summary()["iou"]

    def from_boxes(pipeline: Pipeline) -> list[Frame]:
        return [see(pipeline, shots[round(m.time * PETS_FPS)], m.time) for m in moments]

    with_view = from_boxes(_pipeline({"camera.footprint": "always"}))
    view = with_view[0].footprint
    return {
        "boxes_iou": mean_iou(from_boxes(_pipeline())),
        "ground_iou": mean_iou(Frame(m.time, m.people) for m in moments),
        "boxes_with_view_iou": mean_iou(with_view),
        "ground_with_view_iou": mean_iou(Frame(m.time, m.people, footprint=view) for m in moments),
    }


def pets_shots(folder: Path) -> Iterator[tuple[int, CameraShot]]:
    """Yield the number and the pixel boxes of each frame of the PETS recording."""
    lens, link = tsai_camera(_xml(folder / "pets_camera.xml"))
    for frame in _xml(folder / "pets_s1l2_1_boxes.xml").iter("frame"):
        rows = [[box.attrib[name] for name in ("xc", "yc", "w", "h")] for box in frame.iter("box")]
        boxes = np.array(rows, float).reshape(-1, 4)
        yield int(frame.attrib["number"]), CameraShot(boxes, np.ones(len(boxes)), lens, (link,))


def tsai_camera(calibration: ElementTree.Element) -> tuple[Lens, Link]:
    """Return ROS's form of a calibration in Tsai's, whose lengths are millimetres.

    Tsai's one coefficient takes a bent radius to the ideal one. OpenCV's three go the other way,
    so they are fitted over the image.
    """
    tsai = {name: float(value) for part in calibration for name, value in part.attrib.items()}
    fx, fy = tsai["focal"] * tsai["sx"] / tsai["dpx"], tsai["focal"] / tsai["dpy"]
    width, height = int(tsai["width"]), int(tsai["height"])
    across, down = max(tsai["cx"], width - tsai["cx"]), max(tsai["cy"], height - tsai["cy"])
    bent = np.linspace(0.01, math.hypot(across / fx, down / fy), 100)
    ideal = bent * (1 + tsai["kappa1"] * (tsai["focal"] * bent) ** 2)
    k1, k2, k3 = np.linalg.lstsq(ideal[:, None] ** [3, 5, 7], bent - ideal, rcond=None)[0].tolist()
    matrix = (fx, 0.0, tsai["cx"], 0.0, fy, tsai["cy"], 0.0, 0.0, 1.0)
    to_world = Rotation.from_euler("xyz", [tsai["rx"], tsai["ry"], tsai["rz"]]).inv()
    position = -to_world.apply([tsai["tx"], tsai["ty"], tsai["tz"]]) / 1000
    link = Link("", OPTICAL_FRAME, tuple(position), tuple(to_world.as_quat()), static=True)
    return Lens(width, height, matrix, (k1, k2, 0.0, 0.0, k3)), link


def add_camera(pipeline: Pipeline, shot: CameraShot, now: int) -> Message:
    """Send a shot's transforms and its ``CameraInfo``, and return the header of its image."""
    stamp = Message(sec=now // SECOND, nanosec=now % SECOND)
    for link in shot.links:
        stamped = Message(
            header=Message(stamp=stamp, frame_id=link.parent or pipeline.settings.frame),
            child_frame_id=link.child,
            transform=Message(translation=_xyzw(link.translation), rotation=_xyzw(link.rotation)),
        )
        pipeline.add_transforms(Message(transforms=[stamped]), link.static, now)
    header = Message(stamp=stamp, frame_id=shot.frame_id)
    whole = Message(x_offset=0, y_offset=0, width=0, height=0)
    info = Message(header=header, binning_x=0, binning_y=0, roi=whole, **vars(shot.lens))
    pipeline.add_camera_info(info, now)
    return header


def see(pipeline: Pipeline, shot: CameraShot, time: float) -> Frame:
    """Send a shot as transforms, a ``CameraInfo`` and a ``Detection2DArray``; return its frame."""
    now = round(time * SECOND)
    header = add_camera(pipeline, shot, now)
    detections = [
        Message(
            bbox=Message(center=Message(position=_xyzw(box[:2])), size_x=box[2], size_y=box[3]),
            results=[Message(hypothesis=Message(class_id=shot.class_id, score=score))],
        )
        for box, score in zip(shot.boxes.tolist(), shot.scores.tolist(), strict=True)
    ]
    message = Message(header=header, detections=detections)
    (observation,) = pipeline.add_detections(message, "vision_msgs/msg/Detection2DArray", now)
    return observation.frame


def _seen(scenes: Iterable[Scene]) -> Iterator[tuple[Scene, Frame]]:
    pipeline = _pipeline()
    for scene in scenes:
        assert scene.shot is not None
        yield scene, see(pipeline, scene.shot, scene.frame.time)


def _pipeline(changes: dict[str, str] | None = None) -> Pipeline:
    return Pipeline(SensingSettings().updated(changes or {}), warn=lambda _: None)


def _xyzw(values: Iterable[float]) -> Message:
    return Message(**dict(zip("xyzw", values, strict=False)))


def _xml(path: Path) -> ElementTree.Element:
    try:
        return ElementTree.parse(path).getroot()
    except (OSError, ElementTree.ParseError) as error:
        raise InputError(f"cannot read {path}: {error}") from None
