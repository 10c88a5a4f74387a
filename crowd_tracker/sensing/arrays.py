"""Read one field of all the messages in an array at once.

Our decoder (``messages/cdr``) does this straight from the bytes, and builds no object for each
message. Lists of ordinary messages, from rclpy or from a ROS 1 bag, give the same results.
"""

from __future__ import annotations

import contextlib
from operator import attrgetter
from typing import Any

import numpy as np


def column(messages: Any, *names: str) -> np.ndarray:
    """Return a new array of a field such as ``bbox.size_x``, by the first name that exists.

    Its shape is ``(N,)``, or ``(N, K)`` for an array of fixed length. Strings come as objects.

    Raises:
        AttributeError: The messages have none of these fields.
    """
    for name in names:
        with contextlib.suppress(AttributeError):
            if hasattr(messages, "column"):
                return messages.column(name)
            values = list(map(attrgetter(name), messages))
            return np.array(values, object if values and isinstance(values[0], str) else None)
    raise AttributeError(f"there is no field {' or '.join(names)}")


def nested(messages: Any, name: str) -> tuple[Any, np.ndarray]:
    """Return the arrays in a field such as ``results`` end to end, and whose each item is."""
    if hasattr(messages, "nested"):
        items, lengths = messages.nested(name)
    else:
        arrays = list(map(attrgetter(name), messages))
        items = [item for array in arrays for item in array]
        lengths = np.array([len(array) for array in arrays], int)
    return items, np.repeat(np.arange(len(lengths)), lengths)
