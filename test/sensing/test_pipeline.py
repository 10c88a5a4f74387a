from types import SimpleNamespace as Message

import numpy as np
import pytest

from crowd_tracker.sensing.detections import READERS

SQUARE = [(0, 0), (4, 0), (4, 4), (0, 4)]


def xs(observations):
    return [seen.frame.points[0, 0] for seen in observations]


def test_a_message_waits_for_its_transform_and_keeps_utm_precision(rig):
    rig.transform(0, (500_000, 5_400_000, 0))
    assert rig.cloud([[1.25, 2, 0]], 0.05, frame="/sensor") == []
    (seen,) = rig.transform(0.1, (500_000.02, 5_400_000, 0))
    assert seen.frame.points[0] == pytest.approx([500_001.26, 5_400_002], abs=1e-6)
    assert seen.frame.half_widths[0] == pytest.approx([0.3, 0.3])
    assert (seen.frame_id, seen.sensor_id, rig.warnings) == ("odom", "sensor", [])


def test_without_a_transform_both_frames_are_named_once(rig):
    for time in range(5):
        assert rig.poses(time, frame="sensor") == []
    assert rig.poll(9) == []
    assert rig.drops == {"no_transform": 5}
    (warning,) = rig.warnings
    assert "'sensor' to 'odom'" in warning


def test_the_line_is_bounded_when_the_clock_stands_still(rig):
    for index in range(400):
        rig.poses(index / 100, frame="sensor", now=0)
    assert rig.drops["no_transform"] > 100


def test_an_empty_tracking_frame_means_the_sensors_own(make_rig):
    rig = make_rig(frame="")
    assert rig.poses(0, frame="/laser")[0].frame_id == "laser"
    assert rig.poses(0.1, frame="radar") == []


def test_a_blank_frame_id_is_the_tracking_frame_where_there_is_no_other(rig):
    assert rig.poses(0, frame="") == []
    assert [seen.frame_id for seen in rig.poll(1.5) + rig.poses(1.6, frame="")] == ["odom"] * 2
    (warning,) = rig.warnings
    assert "no frame_id" in warning


def test_a_blank_frame_id_is_not_guessed_among_transforms_but_can_be_given(make_rig):
    rig, told = make_rig(), make_rig(source_frame="sensor")
    for one in (rig, told):
        one.transform(None, (10, 0, 0))
    assert rig.poses(frame="") + rig.poll(2) == []
    assert rig.drops == {"no_frame_id": 1}
    assert "sensor.source_frame" in rig.warnings[0]
    assert xs(told.poses(frame="")) == [11]


def test_empty_frames_are_frames(rig):
    seen = rig.poses(0, []) + rig.poses(1, [], frame="") + rig.cloud([], 2, fields=[], point_step=0)
    assert [one.frame.points.shape for one in seen] == [(0, 2)] * 3


@pytest.mark.parametrize("transforms_first", [True, False])
def test_a_restarted_bag_uses_its_new_transforms_and_the_old_static_ones(rig, transforms_first):
    rig.transform(None, (100, 0, 0), child="sensor", parent="base")
    seen = []
    for index in range(100):
        time, lap, now = index % 50 / 10, index // 50, index / 10
        if transforms_first:
            seen += rig.transform(time, (10 * lap, 0, 0), child="base", now=now)
        seen += rig.poses(time, frame="sensor", now=now)
        if not transforms_first:
            seen += rig.transform(time, (10 * lap, 0, 0), child="base", now=now)
    assert xs(seen) == [101] * 50 + [111] * 50
    assert not rig.drops


def test_a_sensor_on_its_own_clock_is_placed_by_the_receive_time(rig):
    seen = []
    for index in range(1, 4):
        seen += rig.transform(index - 0.1, (index - 0.1, 0, 0))
        seen += rig.poses(index - 1e6, frame="sensor", now=index)
        seen += rig.transform(index + 0.1, (index + 0.1, 0, 0))
    assert xs(seen) == pytest.approx([2, 3, 4])
    assert rig.times(seen) == [1 - 1e6, 2 - 1e6, 3 - 1e6]
    (warning,) = rig.warnings
    assert "1000000.0 s behind" in warning


def test_a_reset_forgets_time_and_motion_but_not_static_transforms(rig):
    rig.transform(None, (1, 0, 0))
    rig.transform(5, (1, 0, 0), child="moving")
    rig.poses(5, frame="sensor")
    rig.pipeline.reset()
    assert xs(rig.poses(4.9, frame="sensor")) == [2]
    assert rig.poses(5, frame="moving") == []


def test_retuning_applies_to_the_next_frame(rig):
    rig.pipeline.retune(rig.pipeline.settings.updated({"position_std": 1}))
    assert rig.poses()[0].frame.half_widths.tolist() == [[3, 3]]


def test_the_order_of_arrival_does_not_change_the_result(make_rig):
    def run(random):
        rig, seen = make_rig(), []
        for time in range(20):
            sends = [
                (rig.footprint, (time, np.add(SQUARE, time))),
                (rig.transform, (time, (time, 0, 0))),
                (lambda time, rig=rig: rig.poses(time, frame="sensor"), (time,)),
            ]
            for index in random.permutation(3) if random and time >= 2 else range(3):
                seen += sends[index][0](*sends[index][1])
        return [(one.frame.points.tolist(), one.frame.footprint.tolist()) for one in seen]

    in_order = run(None)
    assert len(in_order) == 20
    assert run(np.random.default_rng(0)) == in_order


def test_a_footprint_moves_with_its_frame_until_it_is_withdrawn(rig):
    rig.footprint(0, [(1, 1), *SQUARE[::-1]], frame="sensor")
    for time in range(4):
        rig.transform(time, (time, 0, 0))
        assert rig.poses(time)[0].frame.footprint.tolist() == np.add(SQUARE, (time, 0)).tolist()
    rig.footprint(3.5, [(np.nan, 0), *SQUARE])
    rig.footprint(4, [])
    assert rig.poses(4)[0].frame.footprint is None
    assert rig.drops == {"bad_footprint": 1}


def test_nothing_raises_on_a_message_of_the_wrong_shape(rig):
    pipeline, junk = rig.pipeline, Message(header=None)
    for type_name in (*READERS, "std_msgs/msg/String"):
        pipeline.add_detections(junk, type_name, 1)
    pipeline.add_transforms(junk, False, 1)
    pipeline.add_camera_info(junk, 1)
    pipeline.add_footprint(junk, 1)
    assert rig.drops == {"malformed": len(READERS) + 3, "wrong_type": 1}
    assert len(rig.poses()) == 1
