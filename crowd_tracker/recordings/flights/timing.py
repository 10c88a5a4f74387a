"""Where a video's frames lie in its log, and what their stamps are in the results."""

from __future__ import annotations

import re
from dataclasses import dataclass

import numpy as np

from crowd_tracker.errors import InputError
from crowd_tracker.recordings.flights.boxes import Boxes
from crowd_tracker.recordings.flights.log import EARLIEST_DATE, Flight
from crowd_tracker.recordings.tables.columns import Warn
from crowd_tracker.recordings.tables.trajectories import nanoseconds

_VIDEO_SLACK = 1.0  # s by which a log's mark of recording may be off
_SHORTFALL = 2.5  # s by which boxes may end early unremarked: two such marks, and a last frame
_LOG_MARGIN = 10.0  # s that a log which marks no video may run on after one,
_PLAIN_STRIDE = 3  # unless it is at least this many times as long
_DRIFT = 0.25  # s by which a wrong frame rate may shift the last frame unremarked
_WHOLE_RATE = 0.02  # A ratio of frame rates is a stride if it is whole to this share, as 29.97 / 6,
_WHOLE_LENGTH = 0.1  # and one of lengths to this, since the last frames may have had no boxes.
# Ultralytics numbers a video's labels from 1, with no zeros in front.
_VIDEO_LABEL = re.compile(r".+_[1-9]\d*")


@dataclass(frozen=True)
class Timing:
    """What the user says of the video's time.

    Attributes:
        log_start: The seconds into the log at which the video starts, if not at its first video.
        time_offset: Seconds to add to that.
        start_time: The first frame's stamp in the results. ``None`` takes the log's date.
        stride: The ``vid_stride`` of the detector, which numbered only the frames that it read.
    """

    log_start: float | None = None
    time_offset: float = 0.0
    start_time: float | None = 0.0
    stride: int | None = None


@dataclass(frozen=True)
class Timeline:
    """The frames that a file of boxes names.

    Attributes:
        times: ``(K,)`` their seconds in the video, in the file's order. A photo that the log lacks
            has NaN.
        shift: What is added to those to give the log's times,
        first_stamp: and in nanoseconds to give stamps.
        epoch: The seconds since 1970 at the stamp 0, or 0 if the stamps are dates or have none.
        local_dates: Whether those dates are by the pilot's clock, and not UTC.
    """

    times: np.ndarray
    shift: float
    first_stamp: int
    epoch: float
    local_dates: bool


def place_frames(boxes: Boxes, flight: Flight, timing: Timing, warn: Warn) -> Timeline:
    """Place the frames by what the files and the user say, and warn where those disagree."""
    start, start_time = timing.log_start, timing.start_time
    if flight.photos:
        if start is not None or timing.time_offset or timing.stride:
            warn("--log-start, --time-offset and --vid-stride do nothing for photos")
        times, shift = _photo_times(boxes, flight, warn), 0.0
        first_stamp = _first_stamp(flight, shift, start_time, warn)
    else:
        times, length = _video_times(boxes, flight, timing.stride, warn)
        first = float(times[0])
        if (zero := _shared_clock(boxes, flight, start, warn)) is not None:
            shift = (-zero if start is None else start - first) + timing.time_offset
            first_stamp = nanoseconds(start_time) - nanoseconds(first) if start_time else 0
        else:
            shift = _video_start(boxes, times, length, flight, timing, warn) + timing.time_offset
            first_stamp = _first_stamp(flight, shift, start_time, warn)
    dated = first_stamp or np.nanmin(times) > EARLIEST_DATE
    epoch = flight.epoch + shift if flight.epoch and not dated else 0.0
    local = bool(flight.local_dates and flight.epoch and not start_time)
    return Timeline(times, shift, first_stamp, epoch, local)


def _photo_times(boxes: Boxes, flight: Flight, warn: Warn) -> np.ndarray:
    times = np.array([flight.photos.get(name.lower(), np.nan) for name in boxes.names])
    unknown = [name for name, time in zip(boxes.names, times, strict=True) if np.isnan(time)]
    if len(unknown) == len(times):
        raise InputError(
            f"the log lists photos, such as {next(iter(flight.photos))}, and the boxes name none "
            "of them; give a label file for each photo, with the photo's name"
        )
    if unknown:
        warn(
            f"{len(unknown)} of {len(times)} photos are left out, as the log has no pose for them; "
            f"the first is {unknown[0]}"
        )
    return times


def _video_times(
    boxes: Boxes, flight: Flight, stride: int | None, warn: Warn
) -> tuple[np.ndarray, float]:
    """Return the frames' times, and the seconds of video that the boxes cover.

    A detector with a stride reads the last of every so many frames: label n is frame n x stride.
    """
    times = boxes.times
    step = float(np.median(np.diff(times))) if len(times) > 1 else 0.0
    length = boxes.length or float(times[-1]) + step
    if not boxes.rate:
        if stride:
            warn("--vid-stride does nothing, as the boxes have times")
        return times, length
    rate, lead = boxes.rate, 0.0
    if stride:
        times, length, lead = times * stride, length * stride, (stride - 1) / rate
    elif flight.fps and _are_video_labels(boxes):
        # --fps may have been divided by a stride. But a copy of the video at that rate has such
        # labels too, and starts with frame 1; where the two hardly differ, that reading stands.
        rate *= _whole(flight.fps / rate, _WHOLE_RATE) or 1
        lead = 1 / boxes.rate - 1 / rate
        lead = lead if lead > _DRIFT else 0.0
    if flight.fps and abs(rate / flight.fps - 1) * np.ptp(flight.times) > _DRIFT:
        divided = f", which the stride makes {flight.fps * boxes.rate / rate:.3f}"
        warn(
            f"--fps {boxes.rate:g} is used, though the log counts {flight.fps:.2f} frames a "
            f"second{divided * (rate != boxes.rate)}"
        )
    return times + lead, length


def _are_video_labels(boxes: Boxes) -> bool:
    return bool(boxes.names and boxes.kind != "maps" and _VIDEO_LABEL.fullmatch(boxes.names[0]))


def _whole(ratio: float, tolerance: float) -> int | None:
    """Return the whole number from 2 up that a ratio is near to."""
    return round(ratio) if round(ratio) > 1 and abs(ratio / round(ratio) - 1) <= tolerance else None


def _first_stamp(flight: Flight, shift: float, start_time: float | None, warn: Warn) -> int:
    if start_time is None and flight.epoch is None:
        warn("the log has no dates, so its video starts at 0 s; --start-time sets that")
    elif start_time is None and flight.epoch:
        start_time = round(flight.epoch + shift, 3)
        if flight.local_dates:
            warn(
                "the log's dates are local, so they meet only those of the same zone; "
                "--start-time corrects that"
            )
    return nanoseconds(start_time or 0)


def _shared_clock(
    boxes: Boxes, flight: Flight, log_start: float | None, warn: Warn
) -> float | None:
    """Return the log's start on the boxes' clock, unless that counts from the video's start."""
    first = float(boxes.times[0])
    if boxes.counted:
        return None
    if first > EARLIEST_DATE:
        return flight.epoch or 0.0
    within = flight.zero - _VIDEO_SLACK <= first <= flight.zero + flight.times[-1]
    if not (flight.zero and within) or flight.videos or log_start is not None:
        return None
    warn(
        "the times are taken to be on the log's own clock; if they count from the start of "
        "the video, give --log-start"
    )
    return flight.zero


def _video_start(
    boxes: Boxes, times: np.ndarray, length: float, flight: Flight, timing: Timing, warn: Warn
) -> float:
    """Return the video's place in the log, and warn if the two differ in length."""
    videos = flight.videos or [(0.0, flight.length or float(flight.times[-1]))]
    start, end = min(videos, key=lambda one: abs(one[0] - (timing.log_start or 0)))
    chosen, marked = timing.log_start is not None, bool(flight.videos or flight.length)
    if len(videos) > 1 and not chosen:
        warn(_several_videos(videos, length))
    recording = "video" if marked else "log"
    spans = f"the boxes last {length:.1f} s, and the {recording} {end - start:.1f} s"
    if flight.videos and not chosen and times[-1] > end - start + _VIDEO_SLACK:
        warn(f"{spans}; check --fps and --log-start")

    shortfall, cures = end - start - length, []
    may_stride = boxes.rate and not timing.stride and (marked or _are_video_labels(boxes))
    if may_stride and abs((timing.log_start or start) - start) <= _VIDEO_SLACK:
        stride = _whole((end - start) / max(length, _DRIFT), _WHOLE_LENGTH)
        unmarked = _SHORTFALL if (stride or 1) >= _PLAIN_STRIDE else _LOG_MARGIN
        if stride and shortfall > (_VIDEO_SLACK if marked else unmarked):
            cures.append(f"if they were made with vid_stride={stride}, give --vid-stride {stride}")
        elif marked and not chosen and shortfall > _SHORTFALL:
            cures.append("if they were made with a vid_stride, give it as --vid-stride")
    if not chosen and shortfall > _SHORTFALL:
        if flight.videos:
            last_file = f"--log-start {round(end - length, 1):g}"
            cures.append(f"if they are of the last file of a split recording, give {last_file}")
        elif flight.length or flight.autopilot:
            cures.append("if they start later, give that time as --log-start")
    if cures:
        warn(
            f"{spans}, so they are shorter than the recording. They are taken to start with it, "
            "and nothing is known of the rest; " + "; ".join(cures)
        )
    return start if timing.log_start is None else timing.log_start


def _several_videos(videos: list[tuple[float, float]], length: float) -> str:
    starts = ", ".join(f"{start:.1f}" for start, _ in videos[:20])
    alike = [start for start, end in videos if abs(end - start - length) <= _SHORTFALL]
    cure = "--log-start picks another"
    if len(alike) == 1 and alike[0] != videos[0][0]:
        cure = f"--log-start {alike[0]:.1f} picks the one that is as long as the boxes"
    return (
        f"the log has {len(videos)} videos, which start at {starts} s. The first is taken; {cure}"
    )
