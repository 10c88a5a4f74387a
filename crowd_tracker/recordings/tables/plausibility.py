"""Notice tables that read well and still cannot mean what they seem to."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence

import numpy as np
from scipy.spatial import cKDTree

from crowd_tracker.errors import InputError
from crowd_tracker.recordings.tables.columns import Values, Warn
from crowd_tracker.recordings.tables.layout import DEGREES_CURE, PIXELS_CURE
from crowd_tracker.sensing.settings import SensingSettings

_SLOWEST_STEP = 20.0  # s
_FASTEST_STEP = 0.004  # s
_DAY = 86_400.0  # s
_FEW = 5
_SAMPLE = 10_000  # points of a frame
_CLOSEST = 0.002  # m between neighbours; in degrees, this is about 200 m
_WIDEST_SCENE = 0.1  # degrees
_MOST_ON_A_SQUARE_METRE = 7  # people
_SMALLEST_BODY, _WIDEST_BODY, _LARGEST_BODY = 0.2, 1.5, 3.0  # m
_WIDEST_IMAGE = 8192  # px
_LOOSE, _LONELY = 3.0, 10.0  # m between neighbours: the loosest crowd, and no crowd at all
_WALK = 0.3, 2.5  # m/s
_SPRINT = 7.0  # m/s
_UNSET = -1
_JITTER = 2.0  # Whoever ends a run within this many steps of its start has stood still.
_IF_METRES = "If they are metres, write 'x [m]' in the header"


def spacing(points: np.ndarray) -> float:
    """Return the median distance from a point to the nearest other place, or NaN with none."""
    places = np.unique(points[:_SAMPLE], axis=0)
    if len(places) < 2:
        return float("nan")
    return float(np.median(cKDTree(places).query(places, k=2)[0][:, 1]))


def check_frame_size(rows: int, settings: SensingSettings) -> None:
    """Refuse a frame that is too large, as a message is."""
    if rows > settings.max_points:
        raise InputError(
            f"a frame has more rows than sensor.max_points ({settings.max_points}); rows are one "
            "frame when they have the same time"
        )


def limited(blocks: Iterable[Values], clock: str, settings: SensingSettings) -> Iterator[Values]:
    """Stop reading as soon as the rows that follow each other make one frame too large."""
    time, run = None, 0
    for block in blocks:
        if len(times := block[clock]):
            run = run * (times[-1] == time) + int(np.sum(times == times[-1]))
            time = times[-1]
            check_frame_size(run, settings)
        yield block


def check_lengths(
    frames: Sequence[np.ndarray], times: np.ndarray, sizes: np.ndarray, warn: Warn
) -> None:
    """Name pixels and image fractions in a run of ``frames`` that begins with the fullest.

    ``sizes`` is the usual width and height of the rows' boxes, or else zeros. Only what cannot
    be people in metres is refused. What may be very sparse people gets a warning.
    """
    points, everything = frames[0], np.concatenate(frames)
    if not len(points):
        return
    apart, small_boxes = spacing(points), 0 < sizes.max() < _SMALLEST_BODY
    packed = len(points) > _MOST_ON_A_SQUARE_METRE or (
        len(points) >= _FEW and apart < _SMALLEST_BODY
    )
    if _within(everything, 1) and (packed or small_boxes):
        raise InputError(
            "x and y lie between 0 and 1, so they look like fractions of an image's pixels; "
            f"{PIXELS_CURE}. {_IF_METRES}"
        )
    in_image = _within(everything, _WIDEST_IMAGE)
    if in_image and sizes.min() > _WIDEST_BODY:
        # The sizes are pixels. Places in the same unit lie about a box's width apart, or more.
        sign = (
            f"the boxes measure {sizes[0]:g} by {sizes[1]:g} and lie {apart:.1f} apart, so x and y "
            f"look like pixels; {PIXELS_CURE}. {_IF_METRES}"
        )
        if apart > sizes.min() / 2 or (apart > _LOOSE and sizes.min() > _LARGEST_BODY):
            raise InputError(sign)
        if apart > sizes.min() / 5:
            warn(sign)
    if not apart > _LOOSE:
        return
    if in_image and len(points) >= _FEW and apart > _LONELY and not np.any(everything % 1):
        warn(
            f"x and y are whole numbers, and people would be {apart:.0f} m apart, so they look "
            f"like pixels; {PIXELS_CURE}. {_IF_METRES}, or 'x [cm]' for centimetres"
        )
    elif len(points) >= _FEW and (motion := _motion(frames, times, apart)):
        speed, drift = motion
        sign = f"people would be {apart:.0f} m apart and move at {speed:.1f} m/s, so x and y look"
        walking = _WALK[0] < speed < _WALK[1]
        if in_image and (drift > _SPRINT or (apart > _LONELY and not walking)):
            warn(f"{sign} like pixels; {PIXELS_CURE}. {_IF_METRES}, or 'x [cm]' for centimetres")
        elif apart > _LONELY and speed > _SPRINT:
            warn(f"{sign} like centimetres or millimetres; write the unit in the header: 'x [mm]'")


def check_distinct(points: np.ndarray, warn: Warn) -> None:
    """Notice that the rows of the fullest frame share one place, which is then nobody's."""
    if len(points) < _FEW or np.ptp(points, 0).any():
        return
    x, y = points[0].tolist()
    if x == y == _UNSET:
        raise InputError(
            f"x and y are {_UNSET}, which in a MOT file means that it has only boxes in pixels; "
            f"{PIXELS_CURE}"
        )
    warn(
        f"a frame's {len(points)} rows are all at {x:g}, {y:g}, which may be unset or the "
        "aircraft's place; name the people's own columns with --columns"
    )


def check_degrees(points: np.ndarray) -> None:
    """Refuse a frame whose points lie so close together that they must be in degrees."""
    if len(points) < _FEW or np.abs(points).max() > 360:
        return
    if np.ptp(points, 0).min() < _WIDEST_SCENE and spacing(points) < _CLOSEST:
        x, y = points[0].tolist()
        raise InputError(
            f"the detections around {x:g}, {y:g} are millimetres apart, so x and y look like "
            f"degrees; {DEGREES_CURE}"
        )


def _within(points: np.ndarray, side: float) -> bool:
    """Tell whether points fit an image, but for the boxes that stick out over its edge."""
    return bool(np.mean((points >= 0) & (points <= side)) > 0.95)


def _motion(
    frames: Sequence[np.ndarray], times: np.ndarray, apart: float
) -> tuple[float, float] | None:
    """Return the points' usual speed and that of them all together, or nothing for mere clutter."""
    lengths, shifts = [], []
    for before, after, step in zip(frames, frames[1:], np.abs(np.diff(times)), strict=False):
        if len(before) and len(after):
            distances, nearest = cKDTree(after[:_SAMPLE]).query(before[:_SAMPLE])
            lengths.append((np.median(distances), step))
            shifts.append(np.median(after[nearest] - before[:_SAMPLE], axis=0))
    if not lengths:
        return None
    length, duration = np.mean(lengths, axis=0)
    # Between unrelated frames, the nearest point is about as far as a neighbour.
    if length > apart / 2:
        return None
    speed, drift = length / duration, float(np.linalg.norm(np.mean(shifts, axis=0)) / duration)
    if speed < _WALK[1] and len(lengths) >= _FEW and len(frames[-1]):
        # A detector's jitter on the spot has a walker's speed, but leads nowhere.
        way = np.median(cKDTree(frames[-1][:_SAMPLE]).query(frames[0][:_SAMPLE])[0])
        speed = 0.0 if way < _JITTER * length < apart / _FEW else speed
    return speed, drift


def check_times(times: np.ndarray, rows: int, warn: Warn) -> None:
    """Warn of distinct stamps that are unlike a sensor's, in a table with so many ``rows``."""
    if len(times) < _FEW:
        return
    steps = np.diff(times)
    step = float(np.median(steps[:100_000]))
    if step > _SLOWEST_STEP:
        warn(f"frames are {step:g} s apart; if the times are in ms, write 't [ms]' in the header")
    elif step < _FASTEST_STEP and rows < 3 * len(times):
        warn("nearly every row has a time of its own; the rows of one frame must share theirs")
    elif times[0] >= 0 and times[-1] <= _DAY and steps.max() > _DAY / 2:
        warn("the times seem to pass midnight; write the date and the time in one ISO column")
