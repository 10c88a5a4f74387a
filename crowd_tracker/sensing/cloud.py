"""Read the coordinates out of a ``PointCloud2``, whatever its layout.

Drivers get ``row_step``, ``count`` and ``is_dense`` wrong often enough that the data's own length
is trusted first. What the length does not settle is refused, because a wrong guess gives points
that look real.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from crowd_tracker.sensing.drops import Drops, Refusal
from crowd_tracker.tracking.frame import LARGEST_COORDINATE

# By the constants of sensor_msgs/PointField.
_DATATYPES = dict(enumerate(("i1", "u1", "i2", "u2", "i4", "u4", "f4", "f8", "i8", "u8"), start=1))
_SAMPLES, _FEWEST_VALUES = 64, 6
_LENGTHS = (1e-6, 1e7)  # m. From a rounding error to a UTM northing.


def decode_cloud(cloud: Any, max_points: int, drops: Drops | None = None) -> tuple[np.ndarray, int]:
    """Return the ``(3, N)`` real points, and the number of NaN, infinite and (0, 0, 0) ones.

    The points are float32 when the cloud's are, which halves the work on a large cloud.
    With ``drops`` to tell, a flag ``is_bigendian`` that the values contradict is overruled.
    """
    height, width = int(cloud.height), int(cloud.width)
    check_size(height * width, max_points)
    data = _bytes(cloud.data)
    if height * width == 0:
        if len(data):
            raise _malformed(f"width is {width} and height {height}, but data is not empty")
        return np.empty((3, 0)), 0
    layout = _point_layout(cloud)
    strides = (_row_stride(cloud, len(data)), layout.itemsize)
    view = np.ndarray((height, width), layout, data, strides=strides)
    if drops and _bytes_are_swapped(view):
        view = view.view(layout.newbyteorder())
        drops.tell(
            "byte order",
            f"a cloud's is_bigendian is {bool(cloud.is_bigendian)}, but its numbers make sense "
            "only in the other byte order, which is used. Correct the flag in its publisher",
        )
    names = layout.names or ()
    single = all(layout[name].char == "f" for name in names)
    points = np.empty((3, height, width), np.float32 if single else np.float64)
    with np.errstate(invalid="ignore", over="ignore"):  # The data may hold any bits at all.
        for row, name in zip(points, "xyz", strict=True):
            row[...] = view[name] if name in names else 0
        return _real_points(points.reshape(3, -1))


def check_size(count: int, max_points: int) -> None:
    """Refuse a message that is too large, before any work is spent on it."""
    if count > max_points:
        raise Refusal(
            "too_large", f"a message holds {count} points, and sensor.max_points is {max_points}"
        )


def _bytes_are_swapped(view: np.ndarray) -> bool:
    """Tell whether many floats are absurdly large or small, and hardly any once turned round."""
    width = view.shape[1]
    sample = view[np.divmod(np.arange(0, view.size, view.size // _SAMPLES + 1), width)]
    floats = [sample[name] for name in view.dtype.names or () if view.dtype[name].kind == "f"]

    def absurd(columns: list[np.ndarray]) -> np.ndarray:
        with np.errstate(invalid="ignore"):
            sizes = np.abs(np.concatenate([np.empty(0), *columns]))
        sizes = sizes[np.isfinite(sizes) & (sizes != 0)]
        return (sizes < _LENGTHS[0]) | (sizes > _LENGTHS[1])

    stated = absurd(floats)
    if len(stated) < _FEWEST_VALUES or stated.mean() <= 0.5:
        return False
    turned = absurd([values.byteswap() for values in floats])
    return bool(turned.sum() <= 0.05 * len(turned))


def _real_points(points: np.ndarray) -> tuple[np.ndarray, int]:
    size = np.abs(points[0])
    for row in points[1:]:
        size += np.abs(row)
    real = (size > 0) & (size <= LARGEST_COORDINATE)
    left_out = len(real) - int(np.count_nonzero(real))
    return (points.compress(real, axis=1) if left_out else points), left_out


def _bytes(data: Any) -> np.ndarray:
    if isinstance(data, (list, tuple, np.ndarray)):
        return np.ascontiguousarray(data, np.uint8)
    return np.frombuffer(data, np.uint8)


def _point_layout(cloud: Any) -> np.dtype:
    """Return the structured type of one point, with x, y and, where there is one, z."""
    step = int(cloud.point_step)
    fields = {field.name.lower(): field for field in reversed(cloud.fields)}
    if "x" not in fields or "y" not in fields:
        raise _malformed(f"fields has no x and y, only {sorted(fields)}")
    if step > len(cloud.data):
        raise _truncated(cloud, int(cloud.width) * int(cloud.height) * step)
    names = sorted({"x", "y", "z"} & set(fields), key=lambda name: fields[name].offset)
    formats, end = [], 0
    for name in names:
        field = fields[name]
        if field.datatype not in _DATATYPES:
            raise _malformed(f"field {name} has the unknown datatype {field.datatype}")
        if field.count not in (0, 1, cloud.width, int(cloud.width) * int(cloud.height)):
            raise _malformed(f"field {name} has a count of {field.count}")
        if field.offset < end:
            raise _malformed(f"the offset of field {name} lies inside another coordinate")
        formats.append(np.dtype("<>"[bool(cloud.is_bigendian)] + _DATATYPES[field.datatype]))
        end = int(field.offset) + formats[-1].itemsize
        if end > step:
            raise _malformed(f"field {name} ends at byte {end}, past a point_step of {step}")
    offsets = [int(fields[name].offset) for name in names]
    return np.dtype({"names": names, "formats": formats, "offsets": offsets, "itemsize": step})


def _row_stride(cloud: Any, length: int) -> int:
    """Return the bytes from one row to the next."""
    height, stated = int(cloud.height), int(cloud.row_step)
    packed = int(cloud.width) * int(cloud.point_step)
    if length < height * packed:
        raise _truncated(cloud, height * packed)
    if length == height * packed or height == 1:
        return packed
    equal_rows = length % height == 0
    if stated < packed:
        if equal_rows:
            return length // height
    elif length in (height * stated, (height - 1) * stated + packed):
        return stated
    elif length > height * stated and not equal_rows:
        return stated  # The rest can only be spare bytes after the last row.
    raise _malformed(
        f"row_step is {stated}, which does not fit {height} rows in {length} bytes of data; "
        "row_step is wrong or the cloud is truncated"
    )


def _malformed(cause: str) -> Refusal:
    return Refusal("malformed_cloud", f"a cloud cannot be read: {cause}")


def _truncated(cloud: Any, needed: int) -> Refusal:
    return Refusal(
        "truncated_cloud",
        f"a cloud is truncated: data has {len(cloud.data)} bytes, "
        f"and its width, height and point_step need {needed}",
    )
