"""What ``track`` reads: a table, a bag or a video's boxes, as frames."""

from __future__ import annotations

import argparse
import contextlib
import re
import sys
import tempfile
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from crowd_tracker.commands.console import progress_bar, warn
from crowd_tracker.configuration import Config
from crowd_tracker.errors import InputError
from crowd_tracker.recordings.bags.storage import BAG_SUFFIXES, is_bag
from crowd_tracker.recordings.tables.cells import seconds
from crowd_tracker.sensing.earth import Origin, parse_origin
from crowd_tracker.sensing.settings import SensingSettings

if TYPE_CHECKING:
    from crowd_tracker.recordings.flights.boxes import Boxes
    from crowd_tracker.recordings.flights.video import Video
    from crowd_tracker.sensing.pipeline import Observation

_TABLE, _BAG, _VIDEO = "table", "bag", "video"
_ANY = (_TABLE, _BAG, _VIDEO)
_FILMS = (".mp4", ".mov", ".avi", ".mkv", ".lrf")


class Recording(NamedTuple):
    """An input's frames, and what is known of them.

    Attributes:
        truth: The path of its truth, if it has one.
        ros_stamps: Whether its stamps are ROS's.
        epoch: The Unix time at the stamp 0, or 0 if the stamps are dates or have none.
        local_dates: Whether ``epoch`` plus a stamp is the time on the pilot's clock, in a zone that
            is not known, and so not UTC.
    """

    observations: Iterable[Observation]
    truth: str | None
    ros_stamps: bool
    epoch: float = 0.0
    local_dates: bool = False


def _number(text: str) -> float:
    with contextlib.suppress(ValueError):
        if abs(float(text)) < 1e11:  # which NaN is not
            return float(text)
    raise argparse.ArgumentTypeError(f"{text!r} is not a number")


def _stride(text: str) -> int:
    if not re.fullmatch(r"[1-9]\d{0,3}", text.strip()):
        raise argparse.ArgumentTypeError(f"{text!r} is not a whole number from 1 to 9999")
    return int(text)


def _time(text: str) -> float:
    with contextlib.suppress(ValueError):
        return seconds(text)
    return _number(text)


class _Flag(NamedTuple):
    name: str
    metavar: str
    kinds: tuple[str, ...]
    help: str
    type: Callable[[str], Any] = str


_INPUT_FLAGS = (
    _Flag(
        "fps", "N", (_TABLE, _VIDEO), "frame rate of a table or of boxes that count frames", float
    ),
    _Flag("columns", "NAMES", (_TABLE, _VIDEO), "a table's columns in order, as frame,id,-,x,y"),
    _Flag("topic", "T", (_BAG,), "a bag's topic of detections, when several fit"),
    _Flag("camera_info_topic", "T", (_BAG,), "a bag's CameraInfo, when several fit"),
    _Flag("pose_topic", "T", (_BAG,), "a bag's pose of the vehicle, where /tf has none"),
    _Flag("gimbal_topic", "T", (_BAG,), "a bag's attitude of the gimbal, where /tf has none"),
    _Flag("frame", "FRAME", _ANY, "the frame to track a bag in (default: sensor.frame)"),
    _Flag("origin", "LAT,LON", _ANY, "where x = y = 0 is on Earth, with x east and y north"),
    _Flag("ground_z", "METRES", _ANY, "the ground's height; for a video, above take-off", _number),
)
_VIDEO_FLAGS = (
    _Flag("flight_log", "LOG", (_VIDEO,), "the flight as CSV, subtitles, .ulg, .bin or .tlog"),
    _Flag("image_size", "WxH", (_VIDEO,), "the video's size in pixels"),
    _Flag("hfov", "DEGREES", (_VIDEO,), "its unzoomed field of view, left to right", _number),
    _Flag("calibration", "FILE", (_VIDEO,), "a ROS or OpenCV calibration, in place of those two"),
    _Flag(
        "log_start",
        "SECONDS",
        (_VIDEO,),
        "frame 1's place in the log (default: its first video)",
        _number,
    ),
    _Flag("vid_stride", "N", (_VIDEO,), "the detector's vid_stride; --fps is the video's", _stride),
    _Flag("time_offset", "SECONDS", (_VIDEO,), "added to that place", _number),
    _Flag("heading_offset", "DEGREES", (_VIDEO,), "added to the heading, clockwise", _number),
    _Flag("start_time", "TIME", (_VIDEO,), "frame 1's time in the results: seconds or ISO", _time),
)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare how the input is read."""
    several = "With several inputs, give a flag once for all, or once for each input that it fits."
    _declare(parser, "input", several, _INPUT_FLAGS)
    _declare(parser, "a video's boxes", None, _VIDEO_FLAGS)


def add_video_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare only the flags that put one video's boxes on the ground."""
    flags = [flag for flag in (*_INPUT_FLAGS, *_VIDEO_FLAGS) if _VIDEO in flag.kinds]
    unused = ("frame", "start_time")
    _declare(parser, "the video", None, [flag for flag in flags if flag.name not in unused])


def _declare(
    parser: argparse.ArgumentParser, title: str, text: str | None, flags: Iterable[_Flag]
) -> None:
    # Otherwise argparse takes "--origin -33.9,151.2" and "--columns -,t,x,y" for flags.
    parser._negative_number_matcher = re.compile(r"-[\d.,]")
    add = parser.add_argument_group(title, text).add_argument
    for flag in flags:
        add(_option(flag), action="append", type=flag.type, metavar=flag.metavar, help=flag.help)


def side_files(args: argparse.Namespace) -> list[str]:
    """Return the files that are read beside the inputs, which no output may overwrite."""
    return [*(args.flight_log or ()), *(args.calibration or ())]


def read(
    index: int, args: argparse.Namespace, config: Config, stack: contextlib.ExitStack
) -> Recording:
    """Open ``args.input[index]``, which stays open for as long as the ``stack``."""
    kinds = [_kind(path, args) for path in args.input]
    own, sensor = _own_settings(args, config.sensor, kinds, index)
    reader = {_TABLE: _read_table, _BAG: _read_bag, _VIDEO: _read_video}[kinds[index]]
    return reader(args.input[index], own, sensor, stack)


def open_video(
    path: str,
    args: argparse.Namespace,
    sensor: SensingSettings,
    stack: contextlib.ExitStack,
    scores: bool = False,
) -> tuple[Boxes, Video, SensingSettings]:
    """Open one video's boxes by the flags of ``add_video_arguments``, which change the settings."""
    own, sensor = _own_settings(args, sensor, [_VIDEO], 0)
    return *_open_video(path, own, sensor, stack, scores), sensor


def _own_settings(
    args: argparse.Namespace, sensor: SensingSettings, kinds: list[str], index: int
) -> tuple[argparse.Namespace, SensingSettings]:
    """Return the flags that are meant for one input, and the settings with those applied."""
    own = argparse.Namespace(**vars(args), alone=len(kinds) == 1)
    for flag in (*_INPUT_FLAGS, *_VIDEO_FLAGS):
        setattr(own, flag.name, _own_value(flag, getattr(args, flag.name, None), kinds, index))
    changes = {"origin": own.origin, "ground_z": own.ground_z}
    return own, sensor.updated({name: one for name, one in changes.items() if one is not None})


def _option(flag: _Flag) -> str:
    return f"--{flag.name.replace('_', '-')}"


def _kind(path: str, args: argparse.Namespace) -> str:
    from crowd_tracker.recordings.flights.boxes import boxes_format

    place = Path(path)
    if not place.exists():
        raise InputError(f"{path}: no such file or folder")
    if place.suffix.lower() in _FILMS and place.is_file():
        raise InputError(
            f"{path}: run a detector on the video, and give its boxes with --flight-log"
        )
    bare = place.is_dir() and not any(file.suffix in BAG_SUFFIXES for file in place.iterdir())
    if (bare or place.is_file()) and not args.flight_log and (name := boxes_format(place)):
        raise InputError(f"{path}: these are places in an image ({name}); give --flight-log")
    if is_bag(path) and not (bare and args.flight_log):
        return _BAG
    return _VIDEO if args.flight_log else _TABLE


def _own_value(flag: _Flag, values: list[Any] | None, kinds: list[str], index: int) -> Any:
    """Return the one of a flag's values that is meant for an input."""
    fitting = [at for at, kind in enumerate(kinds) if kind in flag.kinds]
    if values and not fitting and index == 0:
        lacks = "without --flight-log" if flag.kinds == (_VIDEO,) and _TABLE in kinds else ""
        warn(f"{_option(flag)} does nothing {lacks or 'for this kind of input'}")
    if not values or index not in fitting:
        return None
    if len(values) == 1 or len(kinds) == 1:
        return values[-1]
    if len(values) != len(fitting):
        raise InputError(
            f"{_option(flag)} is given {len(values)} times for {len(fitting)} inputs that it fits; "
            "give it once, or once for each"
        )
    return values[fitting.index(index)]


def _read_table(
    path: str, args: argparse.Namespace, sensor: SensingSettings, stack: contextlib.ExitStack
) -> Recording:
    """Return a table's frames."""
    from crowd_tracker.recordings.tables.trajectories import nanoseconds, read_trajectories
    from crowd_tracker.sensing.pipeline import Observation
    from crowd_tracker.tracking.frame import Frame

    with progress_bar("reading") as advance:
        table = read_trajectories(path, args.fps, warn, advance, args.columns or "", sensor)
    _tell_origin(path, table.origin, sensor, args)
    frame_id = args.frame or sensor.frame or "odom"

    def observations(advance: Callable[[float], None]) -> Iterator[Observation]:
        for index, (stamp, points) in enumerate(zip(table.times, table.points, strict=True)):
            frame = Frame(stamp, points, 3 * sensor.position_std)
            yield Observation(
                frame, nanoseconds(stamp), frame_id, "", sensor.ground_z, table.origin
            )
            advance((index + 1) / len(table.times))

    return Recording(observations(stack.enter_context(progress_bar("tracking"))), args.truth, False)


def _read_bag(
    path: str, args: argparse.Namespace, sensor: SensingSettings, stack: contextlib.ExitStack
) -> Recording:
    """Return a bag's frames."""
    from crowd_tracker.recordings.bags.reader import Bag
    from crowd_tracker.recordings.bags.replay import replay
    from crowd_tracker.recordings.bags.topics import choose_topics, truth_topics

    bag = stack.enter_context(Bag(path, warn))
    topics = choose_topics(
        bag, args.topic, args.camera_info_topic, args.pose_topic, args.gimbal_topic
    )
    advance = stack.enter_context(progress_bar("tracking"))
    truth = args.truth or (path if len(truth_topics(bag)) == 1 else None)
    return Recording(replay(bag, topics, sensor, args.frame, warn, advance), truth, True)


def _read_video(
    path: str, args: argparse.Namespace, sensor: SensingSettings, stack: contextlib.ExitStack
) -> Recording:
    """Return the frames of a video's boxes."""
    _, video = _open_video(path, args, sensor, stack)
    observations = video.observations(stack.enter_context(progress_bar("tracking")))
    timeline = video.timeline
    return Recording(observations, args.truth, False, timeline.epoch, timeline.local_dates)


def _open_video(
    path: str,
    args: argparse.Namespace,
    sensor: SensingSettings,
    stack: contextlib.ExitStack,
    scores: bool = False,
) -> tuple[Boxes, Video]:
    from crowd_tracker.recordings.flights.boxes import read_boxes
    from crowd_tracker.recordings.flights.camera import choose_camera
    from crowd_tracker.recordings.flights.log import read_flight
    from crowd_tracker.recordings.flights.timing import Timing
    from crowd_tracker.recordings.flights.video import Video

    knows_ground = args.ground_z is not None or sensor.ground_z != 0
    origin, turn = parse_origin(sensor.origin), args.heading_offset or 0.0
    flight = read_flight(Path(args.flight_log), origin, warn, sensor, turn, knows_ground)
    # A fault in the flags is named before a long file is read.
    camera = args.image_size and choose_camera(args.image_size, args.hfov, args.calibration)
    scratch = stack.enter_context(tempfile.TemporaryFile(prefix="boxes-"))  # noqa: SIM115
    with progress_bar("reading") as advance:
        rates, names, stills = (args.fps, flight.fps), args.columns or "", bool(flight.photos)
        boxes = read_boxes(
            Path(path), scratch, sensor, *rates, names, warn, advance, stills, scores
        )
    stated = "x".join(map(str, boxes.size or ()))
    camera = camera or choose_camera(stated, args.hfov, args.calibration)
    # One video keeps its own time. Several need a common clock, which their logs' dates give.
    start_time = 0.0 if args.start_time is None and args.alone else args.start_time
    timing = Timing(args.log_start, args.time_offset or 0.0, start_time, args.vid_stride)
    sensor = sensor.updated({"frame": args.frame or sensor.frame or "odom"})
    video = Video(boxes, flight, camera, timing, sensor, lambda text: warn(f"{path}: {text}"))
    _tell_origin(path, flight.origin, sensor, args)
    return boxes, video


def _tell_origin(
    path: str, origin: Origin | None, sensor: SensingSettings, args: argparse.Namespace
) -> None:
    if origin and args.alone and not sensor.origin:
        print(
            f"{path}: x and y are metres east and north of {origin.latitude},{origin.longitude}; "
            "--origin sets another place",
            file=sys.stderr,
        )
