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
