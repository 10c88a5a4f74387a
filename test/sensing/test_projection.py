from types import SimpleNamespace as Message

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from crowd_tracker.tracking.geometry import signed_area

DOWN = (1, 0, 0, 0)


def looking(depression, roll=0.0):
    """Return the optical frame's attitude for a camera that faces +y, in degrees."""
    return Rotation.from_euler("zx", [roll, -90 - depression], degrees=True)


def pixels(points, attitude, height):
    seen = attitude.inv().apply(np.subtract(points, (0, 0, height)))
    return 1000 * seen[..., :2] / seen[..., 2:] + (500, 400)


def mounted(rig, turn=DOWN, height=20.0, **info):
    for time in (0, 1):
        rig.transform(time, (0, 0, height), turn)
    rig.info(**info)
    return rig


@pytest.mark.parametrize("depression", [15, 30, 45, 70, 90])
@pytest.mark.parametrize("roll", [0, 35, 90, 180])
@pytest.mark.parametrize("tall", [1.2, 1.9])
def test_the_feet_are_found_from_any_angle(rig, depression, roll, tall):
    attitude, turns = looking(depression, roll), np.linspace(0, 2 * np.pi, 16)
    foot = np.array([4, 20 / np.tan(np.radians(depression)) + 3, 0])
    rings = [(0, 0.06), (0.5, 0.12), (0.8, 0.13), (1, 0.05)]
    body = foot + tall * np.array(
        [(r * np.cos(t), r * np.sin(t), z) for t in turns for z, r in rings]
    )
    outline = pixels(body, attitude, 20)
    low, high = outline.min(axis=0), outline.max(axis=0)
    (seen,) = mounted(rig, attitude.as_quat()).boxes([(*(low + high) / 2, *(high - low))])
    tolerance = 0.15 / np.sin(np.radians(depression))
    assert seen.frame.points[0] == pytest.approx(foot[:2], abs=tolerance)


@pytest.mark.parametrize("depression", [45, 60, 80])
@pytest.mark.parametrize("radius", [0.05, 0.22])
def test_a_body_of_any_breadth_is_not_placed_too_near(rig, depression, radius):
    attitude, turns = looking(depression), np.linspace(0, 2 * np.pi, 16)
    foot = np.array([4, 20 / np.tan(np.radians(depression)), 0])
    body = [(radius * np.cos(t), radius * np.sin(t), z) for t in turns for z in (0, 1.7)]
    outline = pixels(foot + body, attitude, 20)
    low, high = outline.min(axis=0), outline.max(axis=0)
    (seen,) = mounted(rig, attitude.as_quat()).boxes([(*(low + high) / 2, *(high - low))])
    assert seen.frame.points[0] == pytest.approx(foot[:2], abs=0.04)


def test_a_head_detector(make_rig):
    rig = mounted(make_rig(camera__target_height=1.6), looking(20).as_quat())
    (seen,) = rig.boxes([(*pixels([3, 50, 1.6], looking(20), 20), 5, 5)])
    assert seen.frame.points[0] == pytest.approx([3, 50])


@pytest.mark.parametrize("depression", [25, 90])
@pytest.mark.parametrize("errors", [(3, 0, 0), (0, 0.005, 0), (0, 0, 0.4)])
def test_boxes_reach_three_deviations_of_each_simulated_error(make_rig, depression, errors):
    names = ("camera__pixel_std", "camera__attitude_std", "camera__height_std")
    rig = make_rig(position_std=0, **dict(zip(names, errors, strict=True)))
    attitude, random, count = looking(depression), np.random.default_rng(0), 4000
    (seen,) = mounted(rig, attitude.as_quat()).boxes([(850, 300, 0, 0)])
    plane = (random.normal((850, 300), errors[0], (count, 2)) - (500, 400)) / 1000
    turns = Rotation.from_rotvec(random.normal(0, errors[1], (count, 3))) * attitude
    rays = turns.apply(np.c_[plane, np.ones(count)])
    places = rays[:, :2] / -rays[:, 2:] * random.normal(20, errors[2], (count, 1))
    assert seen.frame.half_widths[0] == pytest.approx(3 * places.std(axis=0), rel=0.05)


def test_the_footprint_from_above_even_in_an_empty_frame(rig):
    (seen,) = mounted(rig).boxes([])
    assert np.abs(seen.frame.footprint) == pytest.approx(np.tile([10, 8], (4, 1)))
    assert signed_area(seen.frame.footprint) == pytest.approx(320)


@pytest.mark.parametrize(
    ("when", "fixed", "height", "sent"),
    [
        (None, True, 8, False),
        (None, True, 20, True),
        (None, False, 8, True),
        ("always", True, 8, True),
        ("never", False, 20, False),
    ],
)
def test_only_a_camera_on_a_pole_sends_no_footprint(make_rig, when, fixed, height, sent):
    rig = make_rig(ground_z=400, **{"camera__footprint": when} if when else {})
    rig.transform(0, (5, 0, 0), child="odom", parent="map")
    rig.transform(None if fixed else 0, (0, 0, 400 + height), child="mount")
    rig.transform(None, (0, 0, 0), DOWN, parent="mount")
    rig.info()
    assert (rig.boxes([])[0].frame.footprint is not None) == sent


@pytest.mark.parametrize("moved", [((1, 0, 8), DOWN), ((0, 0, 8), looking(80).as_quat())])
def test_a_static_transform_that_changes_is_a_moving_camera_from_then_on(rig, moved):
    rig.info()
    sent, home = [], ((0, 0, 8), DOWN)
    for time, pose in enumerate([home, home, moved, home]):
        rig.transform(None, *pose)
        sent.append(rig.boxes([], time)[0].frame.footprint is not None)
    assert sent == [False, False, True, True]


def test_the_horizon_and_the_range_limit(make_rig):
    rig = mounted(make_rig(camera__max_range=100), looking(0).as_quat())
    (seen,) = rig.boxes([(500, row, 0, 0) for row in (100, 400, 420, 550, 700)])
    assert seen.frame.points == pytest.approx(np.array([[0, 200 / 3]]))
    assert rig.drops == {"horizon_points": 3, "far_points": 1}
    assert seen.frame.footprint[:, 1].min() == pytest.approx(50)
    assert np.hypot(*seen.frame.footprint.T).max() == pytest.approx(100)


def test_a_view_of_the_sky_is_known_to_hold_no_ground(rig):
    (seen,) = mounted(rig, looking(-60).as_quat()).boxes([])
    assert 0 < signed_area(seen.frame.footprint) < 1e-3


def test_feet_below_the_image_are_not_put_at_its_edge(rig):
    (seen,) = mounted(rig, looking(20).as_quat()).boxes([(500, 780, 20, 40), (10, 400, 20, 40)])
    assert len(seen.frame.points) == 1
    assert rig.drops == {"cut_off_points": 1}


def test_boxes_far_outside_the_image_are_dropped_and_explained(rig):
    centres = [(1020, 400), (1500, 400), (500, 1000), (-300, 400)]
    (seen,) = mounted(rig).boxes([(*centre, 0, 0) for centre in centres])
    assert len(seen.frame.points) == 1
    assert rig.drops == {"outside_image_points": 3}
    assert "CameraInfo" in rig.warnings[0]


def test_a_camera_in_a_ned_frame_is_explained(rig):
    assert mounted(rig, height=-20).boxes([]) == []
    assert "NED" in rig.warnings[0]


def test_binning_and_a_region_of_interest(rig):
    roi = Message(x_offset=100, y_offset=200, width=800, height=400)
    (seen,) = mounted(rig, binning_x=2, binning_y=4, roi=roi).boxes([(250, 25, 0, 0)])
    assert seen.frame.points[0] == pytest.approx([2, 2])
    assert signed_area(seen.frame.footprint) == pytest.approx(16 * 8)


def test_a_rectified_image_uses_p_and_no_distortion(make_rig):
    info = {
        "d": [-0.3, 0, 0, 0, 0],
        "p": [800, 0, 500, 0, 0, 800, 400, 0, 0, 0, 1, 0],
        "r": [0] * 9,
    }
    (seen,) = mounted(make_rig(camera__rectified=True), **info).boxes([(900, 400, 0, 0)])
    assert seen.frame.points[0] == pytest.approx([10, 0])


def test_the_gimbal_and_the_zoom_are_those_at_the_images_stamp(rig):
    rig.transform(None, (0, 0, 20), child="base")
    for time, depression, focal in [(0, 30, 1000), (1, 60, 4000)]:
        rig.transform(time, (0, 0, 0), looking(depression).as_quat(), parent="base")
        rig.info(time, focal)
    (seen,) = rig.boxes([(600, 400, 0, 0)], 0.5, frame="", now=1.2)
    assert seen.frame.points[0] == pytest.approx([2 * 2**0.5, 20])


def test_boxes_wait_for_their_camera_info(rig):
    rig.transform(None, (0, 0, 20), DOWN)
    assert rig.boxes([], 0) == rig.boxes([], 2) == []
    assert rig.times(rig.info(2.1)) == [2]
    assert rig.drops == {"no_camera_info": 1}


@pytest.mark.parametrize(
    "fault", [{"focal": 0}, {"focal": np.nan}, {"width": 0}, {"d": [1], "distortion_model": "fov"}]
)
def test_a_bad_camera_info_leaves_the_good_one_in_use(rig, fault):
    mounted(rig).info(0.1, **fault)
    assert rig.boxes([(600, 400, 0, 0)], 0.2)[0].frame.points[0] == pytest.approx([2, 0])
    assert rig.drops == {"bad_camera_info": 1}
