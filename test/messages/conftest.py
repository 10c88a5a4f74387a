import dataclasses
from types import SimpleNamespace

import numpy as np
import pytest

from crowd_tracker import Crowd


@pytest.fixture
def make():
    """Makes messages that hold only the fields they were given."""
    return lambda type_name, /, **fields: SimpleNamespace(**fields)


@pytest.fixture
def crowd():
    """Makes crowds of 20 by 10 m at (100, 50), with centre and sides known to 0.3 and 0.8 m."""
    state, std = np.array([100.0, 50, 1, 0, 20, 10, 0]), np.array([0.3, 0.3, 1, 1, 0.8, 0.8, 0.1])
    usual = Crowd(3, *state, state - 2 * std, state + 2 * std, np.diag(std**2), 120.4, 5, 0.6, 0.9)
    return lambda **changes: dataclasses.replace(usual, **changes)


@pytest.fixture
def dense(crowd):
    """Makes such crowds in danger: L-shaped, flowing south, and densest at (104, 52)."""
    outline = np.array([(90.0, 45), (110, 45), (110, 55), (100, 55), (100, 50), (90, 50)])
    measures = {"flow_x": 0.0, "flow_y": -1.0, "speed": 1.2, "level": "danger"}
    peak = {"peak_density": 4.6, "peak_x": 104.0, "peak_y": 52.0}
    return lambda **changes: crowd(
        **measures | peak | {"_trace_outline": lambda: outline} | changes
    )
