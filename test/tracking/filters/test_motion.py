import numpy as np
import pytest
from scipy.linalg import expm

from crowd_tracker.tracking.filters.motion import transition
from crowd_tracker.tracking.settings import MotionSettings

MOTION = MotionSettings(velocity_std=10.0, velocity_time=15.0, side_std=2.0)


@pytest.mark.parametrize("step", [1e-3, 0.014, 0.016, 0.125, 30.0])
def test_matches_the_continuous_model_by_van_loans_method(step):
    drift = np.array([[0, 1], [0, -1 / 15]])
    block = np.block([[-drift, np.diag([0, 2 * 100 / 15])], [np.zeros((2, 2)), drift.T]])
    exponential = expm(block * step)
    expected = exponential[2:, 2:].T
    matrix, noise = transition(MOTION, step)
    np.testing.assert_allclose(matrix[:2, :2], expected, atol=1e-12)
    np.testing.assert_allclose(noise[:2, :2], expected @ exponential[:2, 2:], rtol=1e-6)
    assert noise[2, 2] == pytest.approx(4 * step)


def test_noise_stays_positive_definite_for_a_tiny_step():
    assert np.linalg.det(transition(MOTION, 1e-7)[1][:2, :2]) > 0
