"""One crowd, as several detectors and set-ups send it: 6.0 x 4.8 m, walking east to (22.75, 10)."""

import functools
import itertools
import math

import numpy as np
import pytest

pytest.importorskip("rosbags")

from crowd_tracker.cli import main
from crowd_tracker.recordings.bags.reader import Bag
from crowd_tracker.recordings.bags.replay import replay
from crowd_tracker.recordings.bags.topics import choose_topics
from crowd_tracker.recordings.tables.estimates import read_estimates
from crowd_tracker.sensing.settings import SensingSettings


@pytest.mark.parametrize(
    ("name", "setting", "said"),
    [
        ("ok_camera.mcap", "", ""),
        ("normalised_boxes.mcap", "", ""),
        ("depthai_spatial.mcap", "", ""),
        ("foxy_2d_db3", "", ""),
        ("k_zero_p_good.mcap", "", ""),
        ("pose_no_tf.mcap", "", "note: the pose is taken from /mavros/local_position/pose"),
        ("blank_frame_id.mcap", "", "no frame_id"),
        ("false_bigendian.mcap", "", "is_bigendian"),
        ("depthai_416_boxes.mcap", "sensor.camera.network_size: 416x416", ""),
        ("origin_8m_low.mcap", "sensor.ground_z: 8", ""),
    ],
)
def test_the_true_crowd_is_found(shared_data, tmp_path, capsys, name, setting, said):
    out, config = tmp_path / "out.csv", tmp_path / "config.yaml"
    config.write_text(setting)
    flags = ["--config", str(config)] if setting else []
    assert main(["track", str(shared_data / "field" / name), "-o", str(out), *flags]) == 0
    (crowd,) = read_estimates(out)[-1].crowds
    assert (crowd.x, crowd.y, crowd.vx) == pytest.approx((22.75, 10, 1), abs=0.3)
    assert sorted((crowd.a, crowd.b)) == pytest.approx([4.8, 6], abs=0.6)
    warnings = capsys.readouterr().err
    assert said in warnings
    assert ("warning" in warnings) == bool(said and not said.startswith("note"))


@pytest.mark.parametrize(
    ("name", "said"),
    [
        ("depthai_416_boxes.mcap", "give its size as sensor.camera.network_size"),
        ("origin_8m_low.mcap", "A sensor.ground_z of 8."),
        ("gz_default_k.mcap", "principal point (160, 120)"),
    ],
)
def test_a_wrong_set_up_is_named(shared_data, tmp_path, capsys, name, said):
    assert main(["track", str(shared_data / "field" / name), "-o", str(tmp_path / "o.csv")]) == 0
    warnings = capsys.readouterr().err
    assert said in warnings
    assert warnings.count("warning: check the set-up") == 1


@functools.cache
def flown(path, **settings):
    """Return the middle of the people in each frame of a bag's first 7 s, and the warnings."""
    warnings = []
    with Bag(path, warnings.append) as bag:
        seen = replay(bag, choose_topics(bag), SensingSettings(**settings), warn=warnings.append)
        return [np.median(one.frame.points, 0) for one in itertools.islice(seen, 56)], warnings


@pytest.mark.parametrize(("name", "reading"), [("px4_servo", "airframe"), ("px4_gazebo", "north")])
def test_a_gimbals_wrong_flags_are_named_and_cured(shared_data, name, reading):
    folder = shared_data / "field/gimbals"
    true, warnings = flown(folder / "honest.mcap")
    assert warnings == []
    (warning,) = flown(folder / f"{name}.mcap")[1]
    assert warning.endswith(f"set sensor.gimbal_frame to {reading}")
    cured, warnings = flown(folder / f"{name}.mcap", gimbal_frame=reading)
    assert (np.allclose(cured, true, atol=0.01), warnings) == (True, [])


def test_a_bag_with_two_gimbals_on_one_topic_is_refused(shared_data, tmp_path, capsys):
    bag, out = shared_data / "field/gimbals/two_gimbals.mcap", tmp_path / "out.csv"
    assert main(["track", str(bag), "-o", str(out)]) != 0
    assert "two gimbals share the topic" in capsys.readouterr().err
    assert not out.exists()


def test_ardupilots_own_pose_is_accepted(shared_data):
    folder = shared_data / "field/gimbals"
    places, warnings = flown(folder / "ardupilot_dds.mcap", mount="0,57,90")
    true = flown(folder / "honest.mcap")[0]
    assert (np.median(list(map(math.dist, places, true))) < 9, warnings) == (True, [])
