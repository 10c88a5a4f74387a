"""Head points and density maps. The camera is 21.6 m up and looks down, so a head is 20 m away."""

import numpy as np
import pytest

IMAGE = "sensor_msgs/msg/Image"


@pytest.fixture
def camera(make_rig):
    def camera(**changes):
        rig = make_rig(**{"camera__point_height": 1.6} | changes)
        rig.transform(None, (0, 0, 21.6), (1, 0, 0, 0))
        rig.info()
        return rig

    return camera


def send(rig, values, dtype="<f4", padding=0, **changes):
    rows = np.pad(np.asarray(values), ((0, 0), (0, padding)), constant_values=99).astype(dtype)
    fields = {"height": len(rows), "width": rows.shape[1] - padding, "step": rows[0].nbytes}
    fields |= {"encoding": f"{8 * rows.itemsize}FC1", "is_bigendian": dtype[0] == ">"}
    return rig.send(IMAGE, frame="sensor", **fields | {"data": rows.tobytes()} | changes)


def group(width=100, height=80):
    """Return a map of 30 people, 4 to 6 m east of the camera and 3.2 to 4.8 m north."""
    values = np.zeros((height, width))
    values[height * 2 // 10 : height * 3 // 10, width * 7 // 10 : width * 8 // 10] = 1
    return 30 * values / values.sum()


@pytest.mark.parametrize(
    ("changes", "x"),
    [({}, 4.0), ({"camera__point_height": 0.0}, 4.32), ({"camera__target_height": 6.6}, 3.0)],
)
@pytest.mark.parametrize("point", [(700, 400), (0.7, 0.5)], ids=["pixels", "fractions"])
def test_boxes_of_no_size_are_heads_unless_the_user_says_otherwise(camera, changes, x, point):
    (seen,) = camera(**changes).boxes([(*point, 0, 0)])
    assert seen.frame.points[0] == pytest.approx((x, 0))
    assert seen.frame.distinct


@pytest.mark.parametrize("size", [(10, 10), (100, 80), (330, 70), (1000, 800)])
@pytest.mark.parametrize("layout", [("<f4", 0), (">f4", 3), ("<f8", 0)])
def test_a_map_of_any_size_keeps_its_people_and_their_place(camera, size, layout):
    (seen,) = send(camera(), group(*size), *layout)
    points, weights = seen.frame.points, seen.frame.weights
    assert not seen.frame.distinct
    assert seen.frame.trust.good
    assert weights.sum() == pytest.approx(30, rel=1e-4)
    assert points.mean(axis=0) == pytest.approx((5, 4), abs=0.05)
    assert np.ptp(points, axis=0) == pytest.approx((2, 1.6), abs=0.15)


def test_each_part_of_a_map_gets_its_share_of_the_points(camera):
    (seen,) = send(camera(), np.full((80, 100), 900 / 8000))
    counts = np.histogram2d(*seen.frame.points.T, (5, 4), [(-10, 10), (-8, 8)])[0]
    assert np.abs(counts - 45).max() <= 4  # Points at random would be off by 13.


def test_noise_about_zero_adds_nobody(camera):
    noise = np.random.default_rng(0).normal(0, 0.005, (80, 100))
    (seen,) = send(camera(), group() + noise)
    near = np.hypot(*(seen.frame.points - (5, 4)).T) < 1.5
    assert seen.frame.weights[near].sum() == pytest.approx(30, abs=1.5)
    assert seen.frame.weights[~near].sum() < 1.5
    assert seen.frame.trust.good


@pytest.mark.parametrize("lost", [10, 40], ids=["some", "all"])
def test_a_background_below_zero_that_hides_people_is_doubted(camera, lost):
    values = group() - lost / 8000
    assert "below zero" in send(camera(), values)[0].frame.trust.reason
    assert send(camera(), values - values[0, 0])[0].frame.trust.good


def test_a_map_that_is_still_scaled_for_training_is_doubted(camera):
    assert "divide out" in send(camera(), 100 * group())[0].frame.trust.cure


def test_an_empty_map_is_an_empty_frame(camera):
    (seen,) = send(camera(), np.zeros((8, 10)))
    assert not len(seen.frame.points)


def test_a_transposed_map_is_doubted(camera):
    (seen,) = send(camera(), group().T)
    assert "long side" in seen.frame.trust.reason


@pytest.mark.parametrize(
    ("values", "changes", "cause"),
    [
        (group(), {"encoding": "rgb8"}, "'rgb8', and not 32FC1"),
        (group(), {"height": 81}, "are not 81 rows"),
        (group() + np.nan, {}, "NaN"),
        (group() + 40, {}, "must be the number of people"),
        (group(), {"width": 0}, "its shape"),
    ],
)
def test_what_is_no_density_map_is_named(camera, values, changes, cause):
    rig = camera()
    assert not send(rig, values, **changes)
    assert rig.drops == {"bad_density_map": 1}
    assert cause in rig.warnings[-1]
