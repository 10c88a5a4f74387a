import numpy as np
import pytest

from crowd_tracker import Frame, InputError


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ((np.nan, []), "time must be finite"),
        ((0, [1, 2, 3]), r"shape \(M, 2\)"),
        ((0, [[1, np.inf]]), "points must be finite"),
        ((0, [[1, 2]], -1), "not negative"),
        ((0, [[1, 2]], [1, 2, 3]), "do not fit 1 points"),
        ((0, [], 0.3, [[0, 0], [1, 1]]), "at least 3 corners"),
    ],
)
def test_bad_values_are_named(arguments, cause):
    with pytest.raises(InputError, match=cause):
        Frame(*arguments)


def test_an_empty_frame_and_an_empty_footprint_are_allowed():
    frame = Frame(0, [], footprint=[])
    assert frame.points.shape == (0, 2)
    assert frame.footprint is None
