import dataclasses

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from crowd_tracker.evaluation.camera import PETS_FPS, pets_shots, see
from crowd_tracker.simulation.scenarios import make_scenario
from crowd_tracker.simulation.settings import SimulatorSettings

ADULT = {"rings": [(0, 0.15), (1.4, 0.25), (1.72, 0.08)]}
STRIDING = {"rings": [(0, 0.38), (1.5, 0.3), (1.85, 0.1)]}
CHILD = {"rings": [(0, 0.1), (0.85, 0.15), (1.1, 0.08)]}
HEAD = {"rings": [(1.5, 0.08), (1.62, 0.1), (1.72, 0.06)]}
SEATED = {"rings": [(0, 0.2), (0.8, 0.2)]}
CROSS_LEGGED = {"rings": [(0, 0.35), (0.6, 0.25), (0.85, 0.08)]}
CROWD = np.random.default_rng(0).uniform(-4, 4, (40, 2))


def faults(rig):
    return [text for text in rig.warnings if text.startswith("check the set-up")]


def film(
    rig,
    rings,
    depression=45,
    heights=(20,) * 12,
    wrong_by=0,
    scale=1,
    aside=0,
    shift=0,
    focal=1000,
    told=None,
):
    """Send the boxes of a crowd, seen from heights that are reported ``wrong_by`` some metres."""
    attitude = Rotation.from_euler("x", -90 - depression, degrees=True)
    turns = np.linspace(0, 2 * np.pi, 12)
    body = np.array([(r * np.cos(t), r * np.sin(t), z) for t in turns for z, r in rings])
    rig.info(focal=told or focal)
    for step, height in enumerate(heights):
        middle = attitude.apply([aside, aside, 1])
        feet = np.c_[CROWD - middle[:2] * height / middle[2], np.full(len(CROWD), -height)]
        seen = attitude.inv().apply((feet[:, None] + body).reshape(-1, 3))
        pixels = (focal * seen[:, :2] / seen[:, 2:] + (500, 400)).reshape(len(CROWD), -1, 2) * scale
        low, high = pixels.min(axis=1), pixels.max(axis=1)
        rig.transform(step / 4, (0, 0, height + wrong_by), attitude.as_quat())
        rig.boxes(np.c_[(low + high) / 2 + shift, high - low], step / 4)
    return faults(rig)


@pytest.mark.parametrize("body", [ADULT, STRIDING, CHILD, SEATED, CROSS_LEGGED])
@pytest.mark.parametrize("depression", [15, 45, 65, 90])
def test_no_sound_view_of_anybody_raises_a_warning(make_rig, body, depression):
    climb = np.linspace(12, 110, 30)
    assert film(make_rig(), **body, depression=depression, heights=climb) == []
    assert film(make_rig(), **body, depression=max(depression, 40), aside=-0.2) == []


@pytest.mark.parametrize(("wrong_by", "depression"), [(9, 30), (9, 50), (40, 90), (-13, 45)])
def test_a_wrong_height_is_named_with_the_ground_that_would_fit(rig, wrong_by, depression):
    (fault,) = film(rig, **ADULT, depression=depression, wrong_by=wrong_by)
    fit = float(fault.partition("sensor.ground_z of ")[2].split()[0])
    assert fit == pytest.approx(wrong_by, abs=4 if depression == 90 else 1.5)
    assert rig.pipeline.faults == [fault]
    rig.pipeline.retune(rig.pipeline.settings.updated({"ground_z": fit}))
    rig.pipeline.reset()
    film(rig, **ADULT, depression=depression, wrong_by=wrong_by)
    assert rig.pipeline.faults == []


@pytest.mark.parametrize(("zoom", "depression"), [(1.7, 30), (2, 50), (2.2, 60), (0.4, 40)])
def test_a_zoom_is_named_with_a_focal_length_that_fits(make_rig, zoom, depression):
    view = {"depression": depression, "heights": (40,) * 12, "focal": 1000 * zoom}
    (fault,) = film(make_rig(), **ADULT, **view, told=1000)
    times = float(fault.partition("focal length is about ")[2].split()[0])
    assert times == pytest.approx(zoom, rel=0.2)
    assert film(make_rig(), **ADULT, **view, told=1000 * times) == []


@pytest.mark.parametrize("depression", [20, 45, 65, 90])
def test_heads_that_are_taken_for_people_are_named(make_rig, depression):
    (fault,) = film(make_rig(), **HEAD, depression=depression)
    assert "sensor.camera.target_height to 1.6" in fault
    assert depression > 60 or "ground_z" not in fault
    cured, climb = make_rig(camera__target_height=1.6), np.linspace(12, 110, 30)
    assert film(cured, **HEAD, depression=depression, heights=climb) == []


def test_boxes_of_no_size_raise_nothing(rig):
    assert film(rig, rings=[(1.6, 0)]) == []


@pytest.mark.parametrize("network", ["400x400", "560x480"])
def test_a_network_size_for_boxes_in_the_cameras_pixels_is_named(make_rig, network):
    (fault,) = film(make_rig(camera__network_size=network), **ADULT)
    assert "leave sensor.camera.network_size empty" in fault


@pytest.mark.parametrize("depression", [50, 60])
@pytest.mark.parametrize("scale", [(0.3, 0.52), (0.32, 0.32), (0.5, 0.5)])
def test_boxes_in_a_networks_image_are_named(make_rig, rig, depression, scale):
    found = film(rig, **ADULT, depression=depression, scale=scale)
    assert ["top left" in fault and "network_size" in fault for fault in found] == [True]
    cured = make_rig(camera__network_size=f"{1000 * scale[0]:.0f}x{800 * scale[1]:.0f}")
    assert film(cured, **ADULT, depression=depression, scale=scale) == []


@pytest.mark.parametrize(("depression", "scale"), [(35, 0.5), (45, 0.55), (45, 0.6)])
def test_in_a_wide_view_a_networks_image_is_told_from_children(make_rig, depression, scale):
    view = {"depression": depression, "focal": 600}
    found = film(make_rig(), **ADULT, **view, scale=scale)
    assert ["top left" in fault for fault in found] == [True]
    assert film(make_rig(), **CHILD, **view, aside=-0.3) == []


@pytest.mark.parametrize("depression", [30, 45, 60])
@pytest.mark.parametrize("bar", [0, 400])
def test_padding_that_is_taken_for_a_stretch_is_named(make_rig, depression, bar):
    rig = make_rig(camera__network_size="1000x1600")
    (fault,) = film(rig, **ADULT, depression=depression, shift=(0, bar))
    assert "network_fit to letterbox" in fault
    rig = make_rig(
        camera__network_size="1000x1600", camera__network_fit="letterbox" if bar else "pad"
    )
    assert film(rig, **ADULT, depression=depression, shift=(0, bar)) == []


@pytest.mark.parametrize("body", [ADULT, STRIDING, CHILD])
@pytest.mark.parametrize("depression", [30, 60, 90])
def test_a_true_stretch_raises_no_warning(make_rig, body, depression):
    rig = make_rig(camera__network_size="1000x1600")
    assert film(rig, **body, depression=depression, heights=(30,) * 12, scale=(1, 2)) == []


def test_a_principal_point_is_judged_before_any_region_of_interest(rig):
    roi = type("Roi", (), {"x_offset": 600, "y_offset": 0, "width": 400, "height": 300})
    rig.info(roi=roi)
    assert rig.warnings == []
    rig.info(1, width=1500, height=1200)
    assert "principal point (500, 400)" in rig.warnings[0]
    rig.info(2)
    assert rig.pipeline.faults == []


def turning(rig, factor, people, view=np.inf):
    """Send people in the body's frame, whose yaw is reported as ``factor`` times the true one."""
    noise = np.random.default_rng(1)
    for time in np.arange(0, 8, 0.125):
        yaw = 0.3 * time
        local = (people @ [1, 1j] + time - 3j * time) * np.exp(-1j * yaw)
        local = local[(np.abs(local.real) < view) & (np.abs(local.imag) < view / 2)]
        local = local[noise.random(len(local)) < 0.9]
        points = noise.normal(np.c_[local.real, local.imag, np.zeros(len(local))], 0.07)
        turn = Rotation.from_euler("z", factor * yaw).as_quat()
        rig.transform(time, (0, 3 * time, 20), turn, child="base_link")
        rig.poses(time, points, frame="base_link")
    return faults(rig)


@pytest.mark.parametrize(("factor", "cause"), [(-1, "wrong sign"), (0.5, "left out")])
def test_a_crowd_that_swings_round_is_named(rig, factor, cause):
    (fault,) = turning(rig, factor, CROWD + (20, 0))
    assert cause in fault


def test_people_in_the_vehicles_frame_that_name_a_fixed_one(rig):
    for time in np.arange(0, 6, 0.25):
        turn = Rotation.from_euler("z", 0.4 * time)
        rig.transform(time, (0, 0, 20), turn.as_quat(), child="base_link")
        rig.poses(time, turn.inv().apply(np.c_[CROWD, np.zeros(len(CROWD))]))
    assert "not name a fixed one" in faults(rig)[0]


@pytest.mark.parametrize("count", [300, 2000, 20_000])
def test_a_crowd_that_fills_a_turning_view_does_not_swing(rig, count):
    people = np.random.default_rng(2).uniform(-40, 40, (count, 2))
    assert turning(rig, 1, people, view=10) == []


@pytest.mark.parametrize(
    ("scale", "offset", "unit"),
    [
        (1e-5, (8.54, 47.39), "degrees"),
        (0, (0, 0), "unset"),
        (0.03, (0.4, 0.5), "fractions"),
        (35, (640, 360), "pixels"),
        (1000, (0, 0), "millimetres"),
        (1, (0, 0), None),
        (1, (465e3, 5249e3), None),
    ],
)
def test_other_units_are_named(rig, scale, offset, unit):
    for time in np.arange(0, 3, 0.25):
        rig.poses(time, np.c_[(CROWD + (time / 2, 0)) * scale + offset, np.zeros(len(CROWD))])
    assert [unit in fault for fault in faults(rig)] == ([True] if unit else [])


def test_few_people_far_apart_and_pure_clutter_are_metres(make_rig):
    noise, walkers, clutter = np.random.default_rng(3), make_rig(), make_rig()
    for time in np.arange(0, 10, 0.25):
        places = noise.normal(20 * CROWD + 100 + 1.5 * time, 0.3)
        walkers.poses(time, np.c_[places, np.zeros(len(CROWD))])
        clutter.poses(time, noise.uniform(0, (500, 500, 0), (20, 3)))
    assert walkers.warnings == clutter.warnings == []


def test_the_circling_camera_raises_a_warning_only_with_its_yaw_counted_twice(make_rig):
    sound, wrong = make_rig(), make_rig()
    for scene in make_scenario(SimulatorSettings(scenario="camera", duration=20, look_away_at=14)):
        see(sound.pipeline, scene.shot, scene.frame.time)
        vehicle, joint, optical = scene.shot.links
        airframe = Rotation.from_quat(vehicle.rotation)
        twice = Rotation.from_euler("z", airframe.as_euler("ZYX")[0]) * airframe
        turn = (airframe.inv() * twice * Rotation.from_quat(joint.rotation)).as_quat()
        links = (vehicle, dataclasses.replace(joint, rotation=tuple(turn)), optical)
        see(wrong.pipeline, dataclasses.replace(scene.shot, links=links), scene.frame.time)
    assert faults(sound) == []
    assert ["counted twice" in fault for fault in faults(wrong)] == [True]


def test_pets_raises_no_warning(rig, shared_data):
    for number, shot in pets_shots(shared_data / "crowds"):
        see(rig.pipeline, shot, number / PETS_FPS)
    assert faults(rig) == []
