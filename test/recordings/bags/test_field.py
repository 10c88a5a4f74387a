"""One crowd, as several detectors and set-ups send it: 6.0 x 4.8 m, walking east to (22.75, 10)."""

import pytest

pytest.importorskip("rosbags")

from crowd_tracker.cli import main
from crowd_tracker.recordings.tables.estimates import read_estimates


@pytest.mark.parametrize(
    ("name", "setting", "said"),
    [
        ("ok_camera.mcap", "", ""),
        ("normalised_boxes.mcap", "", ""),
        ("depthai_spatial.mcap", "", ""),
        ("foxy_2d_db3", "", ""),
        ("k_zero_p_good.mcap", "", ""),
        ("pose_no_tf.mcap", "", "positions are in 'map'"),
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
    assert name == "pose_no_tf.mcap" or ("warning" in warnings) == bool(said)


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
    assert warnings.count("check the set-up") == 1
