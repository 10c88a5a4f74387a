"""What every reader of a flight log returns.

Angles are in degrees, as aviation has them: the yaw clockwise from north, the pitch up from the
horizon, and the roll clockwise as the camera sees it.
"""

from __future__ import annotations

from dataclasses import dataclass

from crowd_tracker.recordings.tables.columns import Values


@dataclass(frozen=True)
class Record:
    """A log's rows, as columns of equal length. A missing value is NaN.

    | Column | Holds |
    |---|---|
    | ``t``, ``date`` | Seconds on the log's own clock, and since 1970 |
    | ``lat``, ``lon``, or ``x``, ``y`` | Degrees, or metres east and north |
    | ``height``, ``altitude``, ``above_sea`` | Metres above take-off, an unknown level, the sea |
    | ``heading``, ``pitch``, ``roll`` | The airframe's attitude |
    | ``gimbal_yaw``, ``gimbal_pitch``, ``gimbal_roll`` | The camera's |
    | ``from_nose`` | 1 where the gimbal's yaw counts from the nose, and not from north |
    | ``is_video``, ``frame`` | 1 while the camera records, and the number of its frame |
    | ``focal_length``, ``zoom`` | The 35 mm equivalent, and the digital zoom on top of that |

    Attributes:
        zero: The ``t`` from which ``--log-start`` counts.
        local_dates: Whether the dates are by the pilot's clock, in a zone that is not stated.
        length: The seconds of video, if the log belongs to one video and starts with it.
        photos: Each row's photo, without its folder and suffix, if the log is of photos.
        autopilot: Whether an autopilot wrote it. Its gimbal turns freely, and carries a camera of
            the user's own.
        servos: Whether the gimbal is driven by servos, and so reports the angles of its joints.
    """

    values: Values
    zero: float
    local_dates: bool = False
    length: float | None = None
    photos: tuple[str, ...] = ()
    autopilot: bool = False
    servos: bool = False
