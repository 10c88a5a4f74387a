import dataclasses

import numpy as np
import pytest

from crowd_tracker import Estimate, Frame
from crowd_tracker.errors import InputError
from crowd_tracker.messages.crowds import crowds_message, estimate_from_message
from crowd_tracker.messages.headers import header_message
from crowd_tracker.messages.measurements import measurements_message, observation_from_message
from crowd_tracker.messages.scenes import cloud_message
from crowd_tracker.sensing.pipeline import Observation

STAMP = 1_700_000_000_123_456_789


def test_an_estimate_survives_its_message(make, crowd):
    sent = crowd(sides_in_view=(True, False, True, True), covariance=np.arange(49.0).reshape(7, 7))
    message = crowds_message(make, Estimate(0.0, (sent,), 0.01), STAMP, "odom", 3.0)
    estimate = estimate_from_message(message)
    assert (estimate.time, estimate.clutter_density) == (STAMP / 10**9, 0.01)
    np.testing.assert_equal(dataclasses.asdict(estimate.crowds[0]), dataclasses.asdict(sent))


@pytest.mark.parametrize(
    "frame",
    [Frame(0, []), Frame(0, [(1, 2), (3, 4)], [(5, 6), (7, 8)], [(0, 0), (9, 0), (0, 8)])],
)
def test_an_observation_survives_its_message(make, frame):
    message = measurements_message(make, Observation(frame, STAMP, "odom", "camera", 3.0))
    back = observation_from_message(message)
    assert (back.stamp_ns, back.frame_id, back.sensor_id) == (STAMP, "odom", "camera")
    for name in ("points", "half_widths", "footprint"):
        np.testing.assert_equal(getattr(back.frame, name), getattr(frame, name))
    message.half_width_y = [1.0] * 5
    with pytest.raises(InputError, match="equally long"):
        observation_from_message(message)


@pytest.mark.parametrize(("x", "kind"), [(12.5, "<f4"), (5_654_321.123, "<f8")])
def test_a_cloud_is_single_precision_unless_that_would_blur_it(make, x, kind):
    cloud = cloud_message(make, header_message(make, STAMP, "odom"), np.array([(x, 2.0)]))
    assert cloud.data.view(kind).tolist() == [x, 2.0, 0.0]


@pytest.mark.parametrize(("name", "resets"), [("camera", 0), ("camera", 12), ("left#b", 0)])
def test_the_resets_of_the_estimator_travel_with_the_sensors_name(make, name, resets):
    message = measurements_message(
        make, Observation(Frame(0, []), 0, "map", name, 0, resets=resets)
    )
    back = observation_from_message(message)
    assert (back.sensor_id, back.resets) == (name, resets)
    assert (message.sensor_id == name) == (resets == 0)
