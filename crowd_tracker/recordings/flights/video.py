"""Put a video's boxes on the ground, through the same pipeline as live ones."""

from __future__ import annotations

import dataclasses
import math
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from types import SimpleNamespace

import numpy as np
from scipy.spatial.transform import Rotation, Slerp

from crowd_tracker.errors import InputError
from crowd_tracker.recordings.flights.boxes import Boxes
from crowd_tracker.recordings.flights.camera import zoomed
from crowd_tracker.recordings.flights.log import Flight
from crowd_tracker.recordings.flights.sampling import EDGE, is_covered, longest_step
from crowd_tracker.recordings.flights.timing import Timing, place_frames
from crowd_tracker.recordings.flights.zoom import magnifications
from crowd_tracker.recordings.tables.columns import Progress, Warn, ignore
from crowd_tracker.recordings.tables.trajectories import nanoseconds
from crowd_tracker.sensing.drops import Drops
from crowd_tracker.sensing.lens import Lens, lens_from_info
from crowd_tracker.sensing.pipeline import Observation, Pipeline
from crowd_tracker.sensing.settings import SensingSettings
from crowd_tracker.sensing.stamps import SECOND
from crowd_tracker.sensing.transforms import Pose

_CAMERA = "camera_optical"
_ENU_FROM_NED = Rotation.from_matrix([[0, 1, 0], [1, 0, 0], [0, 0, -1]])
_FRD_FROM_OPTICAL = Rotation.from_matrix([[0, 0, 1], [1, 0, 0], [0, 1, 0]])

_FASTEST_FRAMES = 0.004  # s apart
_LONGEST_FILL = 60.0  # s of empty frames, by when every crowd in view has long been given up
_CORNERS = np.array([[0, 1, 0, 1], [0, 0, 1, 1]])
_NO_BOXES = np.empty((4, 0))
# What the pipeline's reasons mean to somebody who has a video and no ROS.
_REASONS = {
    "horizon_points": "boxes are left out, as they lie near or above the horizon",
    "far_points": "boxes are left out, as they lie beyond sensor.camera.max_range",
    "cut_off_points": "boxes are left out, as the feet are outside the image",
    "outside_image_points": "boxes are left out, as they lie outside the image; unless "
    "--image-size is that of the image that the boxes are in, all are misplaced",
    "camera_below_ground": "frames are left out, as the camera is on or under the ground; "
    "--ground-z gives the ground's height above the place of take-off",
}


class Video:
    """The frames of one video. ``camera`` has the fields of a ``CameraInfo``, with no zoom.

    Attributes:
        timeline: Where the frames lie in the log, and on the results' clock.
        scale: ``(4, 1)`` what takes the file's boxes to the camera's pixels.
    """

    def __init__(
        self,
        boxes: Boxes,
        flight: Flight,
        camera: SimpleNamespace,
        timing: Timing,
        settings: SensingSettings,
        warn: Warn,
    ) -> None:
        self._boxes, self._flight, self._camera, self._warn = boxes, flight, camera, warn
        # The flight's angles are the camera's own already.
        self._settings = dataclasses.replace(settings, mount="", gimbal_frame="auto")
        lens = lens_from_info(camera, settings.camera.rectified)
        self.scale = self._pixels_per_unit(np.array([lens.width, lens.height]))
        turns = Rotation.from_euler("ZYX", flight.angles, degrees=True)
        # Unlike its angles, the rotation is smooth through north and straight down.
        self._attitude = Slerp(flight.times, _ENU_FROM_NED * turns * _FRD_FROM_OPTICAL)
        self._longest_step = longest_step(flight.times)
        self.timeline = place_frames(boxes, flight, timing, warn)
        times = self.timeline.times + self.timeline.shift
        self._covered = ~np.isnan(times) if flight.photos else self._coverage(times)
        focal_share = lens.k[0] / max(lens.width, lens.height)
        self._zooms = magnifications(flight, float(times[self._covered].min()), focal_share)

    def view(self, time: float) -> tuple[Lens, Pose] | None:
        """Return the lens and its pose at one of the ``Boxes.times``, if the log has them."""
        index = int(np.abs(self._boxes.times - time).argmin())
        if not self._covered[index]:
            return None
        time = float(self.timeline.times[index])
        position, attitude = self._pose(time)
        lens = lens_from_info(self._camera_at(time), self._settings.camera.rectified)
        return lens, Pose(attitude.as_matrix(), position)

    def observations(self, progress: Progress = ignore) -> Iterator[Observation]:
        """Yield the frames on the ground, and then say what was left out."""
        drops = _VideoDrops(self._warn, self._camera)
        pipeline = Pipeline(self._settings, self._warn, drops)
        zooms = np.ptp(self._zooms) > 0
        seen: Counter[str] = Counter()
        for time, found in self._frames(progress):
            stamp = self.timeline.first_stamp + nanoseconds(time)
            if zooms or not seen["frames"]:
                info = SimpleNamespace(
                    header=_header(stamp, _CAMERA), **vars(self._camera_at(time))
                )
                pipeline.add_camera_info(info, stamp)
                lens = lens_from_info(info, self._settings.camera.rectified)
                corners = lens.rays(_CORNERS * [[lens.width], [lens.height]])
            position, attitude = self._pose(time)
            seen["horizon"] += bool(np.any(attitude.as_matrix()[2] @ corners >= 0))
            seen["frames"] += 1
            pipeline.add_transforms(self._transform(stamp, position, attitude), False, stamp)
            if self._boxes.kind == "maps":
                placed = pipeline.add_density_map(found, stamp, _CAMERA, stamp)
            else:
                placed = pipeline.add_boxes(found * self.scale, stamp, _CAMERA, stamp)
            for observation in placed:
                seen["used"] += 1
                yield dataclasses.replace(observation, origin=self._flight.origin)
        left_out = [
            f"{count} {_REASONS[why]}" for why, count in drops.counts.items() if why in _REASONS
        ]
        if not seen["used"]:
            raise InputError("; ".join(["no frame of the video can be used", *left_out]))
        if seen["horizon"]:
            self._warn(
                f"{seen['horizon']} of {seen['frames']} frames show the horizon; people far off in "
                "them are placed poorly or not at all, so tilt the camera down"
            )
        for text in left_out:
            self._warn(text)

    def _pixels_per_unit(self, size: np.ndarray) -> np.ndarray:
        """Return the ``(4, 1)`` factors that take the file's boxes to the camera's pixels."""
        boxes, factors, shown = self._boxes, np.ones(2), "x".join(map(str, size))
        if boxes.in_fractions:
            factors = size
        elif self._settings.camera.network_size:
            pass  # The pipeline takes them there.
        elif boxes.size and tuple(size) != boxes.size:
            factors = size / boxes.size
            self._warn(
                f"the file says that its images have {boxes.size[0]}x{boxes.size[1]} pixels, so "
                f"its boxes are scaled to the camera's {shown}; check --image-size"
            )
        elif not boxes.size and np.all(2 * boxes.reach < size):
            self._warn(
                f"every box lies in the top left quarter of {shown}; if the detector read a "
                "smaller copy of the video, give that one's size as --image-size"
                + "; if x and y are metres, leave out --flight-log"
                * (boxes.kind == "points")
            )
        return np.tile(factors, 2)[:, None]

    def _coverage(self, times: np.ndarray) -> np.ndarray:
        """Return which of the file's frames have a pose, and say how many have none."""
        rows = self._flight.times
        covered = is_covered(rows, times, self._longest_step)
        outside = (times < rows[0] - EDGE) | (times > rows[-1] + EDGE)
        spans = (
            f"the frames fall at {times[0]:.1f} to {times[-1]:.1f} s of the log, which has poses "
            f"from {rows[0]:.1f} to {rows[-1]:.1f} s"
        )
        if not covered.any():
            where = "outside the log" if outside.all() else "outside the log or in its gaps"
            raise InputError(f"every frame is {where}: {spans}; check --fps and --log-start")
        if outside.any():
            self._warn(
                f"{outside.sum()} of {len(times)} frames are outside the log, and left out: {spans}"
            )
        if in_gaps := int(np.sum(~covered & ~outside)):
            self._warn(
                f"{in_gaps} of {len(times)} frames are in gaps of the log, and left out; the first "
                f"is {times[~covered & ~outside][0]:.1f} s into it"
            )
        return covered

    def _frames(self, progress: Progress) -> Iterator[tuple[float, np.ndarray]]:
        """Yield the frames that have a pose, with the empty ones that the file passes over.

        A detector may look at every fifth frame only, so the file's usual step is the frames' own.
        A missing map or photo was not looked at, and nothing is known after the file's last frame.
        """
        times, last = self.timeline.times, None
        frames: Iterable[tuple[float, np.ndarray, bool]]
        frames = zip(times.tolist(), self._boxes.frames, self._covered, strict=True)
        # A camera's photo numbers may start again.
        if np.any(np.diff(times[self._covered]) < 0):
            frames = sorted((one for one in frames if one[2]), key=lambda one: one[0])
        fills = self._boxes.kind != "maps" and not self._flight.photos and len(times) > 1
        step = max(float(np.median(np.diff(times))), _FASTEST_FRAMES) if fills else 0
        for done, (time, found, covered) in enumerate(frames, 1):
            if fills and last is not None and (steps := round((time - last) / step)) > 1:
                passed = np.arange(1, min(steps, math.ceil(_LONGEST_FILL / step)))
                empty = last + passed * (time - last) / steps
                posed = is_covered(
                    self._flight.times, empty + self.timeline.shift, self._longest_step
                )
                yield from ((one, _NO_BOXES) for one in empty[posed].tolist())
            if covered:
                yield time, found
            last = time
            progress(done / len(times))

    def _pose(self, time: float) -> tuple[np.ndarray, Rotation]:
        """Return the optical frame's place and rotation, at a time in the video."""
        rows, positions = self._flight.times, self._flight.positions
        time = min(max(time + self.timeline.shift, rows[0]), rows[-1])
        after = min(max(int(np.searchsorted(rows, time)), 1), len(rows) - 1)
        share = (time - rows[after - 1]) / (rows[after] - rows[after - 1])
        return (1 - share) * positions[after - 1] + share * positions[after], self._attitude(time)

    def _camera_at(self, time: float) -> SimpleNamespace:
        """Return the camera with its zoom, at a time in the video."""
        factor = float(np.interp(time + self.timeline.shift, self._flight.times, self._zooms))
        return self._camera if factor == 1 else zoomed(self._camera, factor)

    def _transform(self, stamp: int, position: np.ndarray, attitude: Rotation) -> SimpleNamespace:
        shift = SimpleNamespace(**dict(zip("xyz", position.tolist(), strict=True)))
        turn = SimpleNamespace(**dict(zip("xyzw", attitude.as_quat().tolist(), strict=True)))
        return SimpleNamespace(
            header=_header(stamp, self._settings.frame),
            child_frame_id=_CAMERA,
            transform=SimpleNamespace(translation=shift, rotation=turn),
        )


class _VideoDrops(Drops):
    """Names the flags that cure a fault, and leaves ``_REASONS`` for the end, with their counts."""

    def __init__(self, warn: Warn, camera: SimpleNamespace) -> None:
        super().__init__(warn)
        self._lens = lens_from_info(camera)

    def tell(self, subject: str, text: str) -> None:
        if subject == "set-up swing":  # whose own cure is about transforms
            text = (
                f"{text.partition('. ')[0]}. If the log's gimbal yaw is from the nose or from "
                "north, set sensor.gimbal_frame to nose or north in --config. Or check --log-start"
            )
        elif zoom := re.search(r"focal length is about (\d+\.\d+) times", text):
            half = math.atan2(self._lens.width / 2, self._lens.k[0] * float(zoom[1]))
            text += (
                f". For a video, that zoom is roughly --hfov {2 * math.degrees(half):.0f}, though "
                "the camera's own figure is better, and the ground is --ground-z; also check "
                "--image-size and --log-start"
            )
        elif subject.startswith("set-up") and "sensor." in text:
            text += ". Parameters go in a file that is given as --config"
        if subject not in _REASONS:
            super().tell(subject, text)


def _header(stamp: int, frame_id: str) -> SimpleNamespace:
    seconds, rest = divmod(stamp, SECOND)
    return SimpleNamespace(stamp=SimpleNamespace(sec=seconds, nanosec=rest), frame_id=frame_id)
