"""Put a video's boxes on the ground, through the same pipeline as live ones."""

from __future__ import annotations

import dataclasses
import math
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from types import SimpleNamespace

import numpy as np
from scipy.spatial.transform import Rotation, Slerp

from crowd_tracker.errors import InputError
from crowd_tracker.recordings.flights.boxes import Boxes
from crowd_tracker.recordings.flights.log import EARLIEST_DATE, Flight
from crowd_tracker.recordings.tables.columns import Progress, Warn, ignore
from crowd_tracker.recordings.tables.trajectories import nanoseconds
from crowd_tracker.sensing.drops import Drops
from crowd_tracker.sensing.lens import lens_from_info
from crowd_tracker.sensing.pipeline import Observation, Pipeline
from crowd_tracker.sensing.settings import SensingSettings
from crowd_tracker.sensing.stamps import SECOND

_CAMERA = "camera_optical"
_ENU_FROM_NED = Rotation.from_matrix([[0, 1, 0], [1, 0, 0], [0, 0, -1]])
_FRD_FROM_OPTICAL = Rotation.from_matrix([[0, 0, 1], [1, 0, 0], [0, 1, 0]])

_EDGE = 0.05  # s. A frame so near to a row of the log has that row's pose, even with none beyond.
_SHORTEST_GAP = 1.0  # s. Over less, an aircraft keeps near enough to a straight line.
_GAP_STEPS = 2.5  # In a slower log, a gap is this many of its usual steps.
_FASTEST_FRAMES = 0.004  # s apart
_LONGEST_FILL = 60.0  # s of empty frames, by when every crowd in view has long been given up
_VIDEO_SLACK = 1.0  # s by which a log's mark of recording may be off
_DRIFT = 0.25  # s by which a wrong frame rate may shift the last frame unremarked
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


@dataclass(frozen=True)
class Corrections:
    """How a video lies in its log.

    Attributes:
        log_start: The seconds into the log at which the video starts, if not at its first video.
        time_offset: Seconds to add to that.
        heading_offset: Degrees to add to the camera's heading, clockwise.
        start_time: The first frame's stamp in the results. ``None`` takes the log's date.
    """

    log_start: float | None = None
    time_offset: float = 0.0
    heading_offset: float = 0.0
    start_time: float | None = 0.0


class Video:
    """The frames of one video. ``camera`` has the fields of a ``CameraInfo``.

    Attributes:
        epoch: The Unix time at the stamp 0, if stamps are the video's own and the log has UTC.
    """

    def __init__(
        self,
        boxes: Boxes,
        flight: Flight,
        camera: SimpleNamespace,
        corrections: Corrections,
        settings: SensingSettings,
        warn: Warn,
    ) -> None:
        self._boxes, self._flight, self._camera, self._warn = boxes, flight, camera, warn
        self._settings = settings
        lens = lens_from_info(camera, settings.camera.rectified)
        self._size = np.array([[lens.width], [lens.height]] * 2) if boxes.in_fractions else 1
        self._corners = lens.rays(
            np.array([[0, 1, 0, 1], [0, 0, 1, 1]]) * [[lens.width], [lens.height]]
        )
        turns = Rotation.from_euler(
            "ZYX", flight.angles + [corrections.heading_offset, 0, 0], degrees=True
        )
        # Unlike its angles, the rotation is smooth through north and straight down.
        self._attitude = Slerp(flight.times, _ENU_FROM_NED * turns * _FRD_FROM_OPTICAL)
        self._shift, self._first_stamp = self._clocks(corrections)
        self._covered = self._coverage(boxes.times + self._shift)
        dated = self._first_stamp or boxes.times[0] > EARLIEST_DATE
        self.epoch = 0.0
        if flight.epoch and not (dated or flight.local_dates):
            self.epoch = flight.epoch + self._shift
        if not boxes.in_fractions and np.all(2 * boxes.reach < (lens.width, lens.height)):
            warn(
                f"every box lies in the top left quarter of {lens.width}x{lens.height}; if the "
                "detector read a smaller copy of the video, give that one's size as --image-size"
            )

    def observations(self, progress: Progress = ignore) -> Iterator[Observation]:
        """Yield the frames on the ground, and then say what was left out."""
        drops = _VideoDrops(self._warn)
        pipeline = Pipeline(self._settings, self._warn, drops)
        pipeline.add_camera_info(
            SimpleNamespace(header=_header(0, _CAMERA), **vars(self._camera)), 0
        )
        seen: Counter[str] = Counter()
        for time, boxes in self._frames(progress):
            stamp = self._first_stamp + nanoseconds(time)
            position, attitude = self._pose(time + self._shift)
            seen["horizon"] += bool(np.any(attitude.as_matrix()[2] @ self._corners >= 0))
            seen["frames"] += 1
            pipeline.add_transforms(self._transform(stamp, position, attitude), False, stamp)
            for observation in pipeline.add_boxes(boxes * self._size, stamp, _CAMERA, stamp):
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

    def _clocks(self, corrections: Corrections) -> tuple[float, int]:
        """Return what takes the boxes' times to the log's, and what takes them to stamps."""
        first = float(self._boxes.times[0])
        start, start_time = corrections.log_start, corrections.start_time
        if (zero := self._shared_clock(first, start)) is not None:
            shift = -zero if start is None else start - first
            moved = nanoseconds(start_time) - nanoseconds(first) if start_time else 0
            return shift + corrections.time_offset, moved
        shift = (self._first_video() if start is None else start) + corrections.time_offset
        if start_time is None and self._flight.epoch is None:
            self._warn("the log has no dates, so its video starts at 0 s; --start-time sets that")
        elif start_time is None and self._flight.epoch:
            start_time = round(self._flight.epoch + shift, 3)
            if self._flight.local_dates:
                self._warn(
                    "the log's dates are local, and are taken for UTC; --start-time corrects that"
                )
        return shift, nanoseconds(start_time or 0)

    def _shared_clock(self, first: float, log_start: float | None) -> float | None:
        """Return the log's start on the boxes' clock, unless that counts from the video's start."""
        flight = self._flight
        if self._boxes.counted:
            return None
        if first > EARLIEST_DATE:
            return flight.epoch or 0.0
        within = flight.zero - _VIDEO_SLACK <= first <= flight.zero + flight.times[-1]
        if not (flight.zero and within) or flight.videos or log_start is not None:
            return None
        self._warn(
            "the times are taken to be on the log's own clock; if they count from the start of "
            "the video, give --log-start"
        )
        return flight.zero

    def _first_video(self) -> float:
        videos = self._flight.videos
        if not videos:
            return 0.0
        (start, end), length = videos[0], self._boxes.times[-1]
        if len(videos) > 1:
            starts = ", ".join(f"{one:.1f}" for one, _ in videos[:20])
            self._warn(
                f"the log has {len(videos)} videos, which start at {starts} s. The first is taken; "
                "--log-start picks another"
            )
        if length > end - start + _VIDEO_SLACK:
            self._warn(
                f"the boxes last {length:.1f} s, and the log's video only {end - start:.1f} s; "
                "check --fps and --log-start"
            )
        return start

    def _coverage(self, times: np.ndarray) -> np.ndarray:
        """Return which of the file's frames have a pose, and say how many have none."""
        rows = self._flight.times
        self._longest_step = max(_SHORTEST_GAP, _GAP_STEPS * float(np.median(np.diff(rows))))
        covered = self._has_pose(times)
        outside = (times < rows[0] - _EDGE) | (times > rows[-1] + _EDGE)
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

    def _has_pose(self, times: np.ndarray) -> np.ndarray:
        rows = self._flight.times
        after = np.searchsorted(rows, times).clip(1, len(rows) - 1)
        since, until = times - rows[after - 1], rows[after] - times
        between = (since >= 0) & (until >= 0) & (since + until <= self._longest_step)
        return between | (np.minimum(np.abs(since), np.abs(until)) <= _EDGE)

    def _frames(self, progress: Progress) -> Iterator[tuple[float, np.ndarray]]:
        """Yield the frames that have a pose, with the empty ones that the file passes over.

        A detector may look at every fifth frame only, so the file's usual step is the frames' own.
        """
        times, last = self._boxes.times, None
        step = max(float(np.median(np.diff(times))) if len(times) > 1 else 0, _FASTEST_FRAMES)
        frames = zip(self._boxes.frames, times.tolist(), self._covered, strict=True)
        for done, (boxes, time, covered) in enumerate(frames, 1):
            if last is not None and (steps := round((time - last) / step)) > 1:
                passed = np.arange(1, min(steps, math.ceil(_LONGEST_FILL / step)))
                empty = last + passed * (time - last) / steps
                yield from (
                    (one, _NO_BOXES) for one in empty[self._has_pose(empty + self._shift)].tolist()
                )
            if covered:
                yield time, boxes
            last = time
            progress(done / len(times))

    def _pose(self, time: float) -> tuple[np.ndarray, Rotation]:
        rows, positions = self._flight.times, self._flight.positions
        after = min(max(int(np.searchsorted(rows, time)), 1), len(rows) - 1)
        time = min(max(time, rows[0]), rows[-1])
        share = (time - rows[after - 1]) / (rows[after] - rows[after - 1])
        return (1 - share) * positions[after - 1] + share * positions[after], self._attitude(time)

    def _transform(self, stamp: int, position: np.ndarray, attitude: Rotation) -> SimpleNamespace:
        shift = SimpleNamespace(**dict(zip("xyz", position.tolist(), strict=True)))
        turn = SimpleNamespace(**dict(zip("xyzw", attitude.as_quat().tolist(), strict=True)))
        return SimpleNamespace(
            header=_header(stamp, self._settings.frame),
            child_frame_id=_CAMERA,
            transform=SimpleNamespace(translation=shift, rotation=turn),
        )


def check_frame_rate(fps: float | None, flight: Flight, warn: Warn) -> None:
    """Warn if ``--fps`` drifts against the frames that the log counts, as 30 does from 29.97."""
    if fps and flight.fps and abs(fps / flight.fps - 1) * np.ptp(flight.times) > _DRIFT:
        warn(f"--fps {fps:g} is used, though the log counts {flight.fps:.2f} frames a second")


class _VideoDrops(Drops):
    """Names the flags that cure a fault, and leaves ``_REASONS`` for the end, with their counts."""

    def tell(self, subject: str, text: str) -> None:
        if subject.startswith("set-up"):
            text += ". For a video, check --ground-z, --hfov, --image-size and --log-start"
        if subject not in _REASONS:
            super().tell(subject, text)


def _header(stamp: int, frame_id: str) -> SimpleNamespace:
    seconds, rest = divmod(stamp, SECOND)
    return SimpleNamespace(stamp=SimpleNamespace(sec=seconds, nanosec=rest), frame_id=frame_id)
