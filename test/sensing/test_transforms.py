import numpy as np
import pytest
from scipy.spatial.transform import Rotation, Slerp

from crowd_tracker.sensing import transforms
from crowd_tracker.sensing.drops import Refusal
from crowd_tracker.sensing.stamps import SECOND
from crowd_tracker.sensing.transforms import MissingTransform, TransformBuffer


def shifted(x):
    return (x, 0, 0, 0, 0, 0, 1)


def x_at(buffer, seconds):
    return buffer.lookup("odom", "base", round(seconds * SECOND)).translation[0]


def test_any_path_through_a_tree_agrees_with_scipy():
    random, buffer = np.random.default_rng(0), TransformBuffer()
    parents = {"base": "odom", "gimbal": "base", "lidar": "base", "odom": "map", "mast": "map"}
    matrices = {"map": np.eye(4)}
    for child, parent in parents.items():
        turns, shifts = Rotation.from_quat(random.normal(size=(2, 4))), random.normal(0, 9, (2, 3))
        for index in (1, 0):
            buffer.add(
                "/" + parent, child, index * SECOND, [*shifts[index], *turns[index].as_quat()]
            )
        matrices[child] = np.eye(4)
        matrices[child][:3] = np.c_[Slerp([0, 1], turns)(0.3).as_matrix(), [0.7, 0.3] @ shifts]

    def in_map(frame):
        return np.eye(4) if frame == "map" else in_map(parents[frame]) @ matrices[frame]

    for target in matrices:
        for source in matrices:
            pose = buffer.lookup(target, "/" + source, 3 * SECOND // 10)
            expected = np.linalg.inv(in_map(target)) @ in_map(source)
            assert np.c_[pose.rotation, pose.translation] == pytest.approx(expected[:3], abs=1e-9)


@pytest.mark.parametrize(
    ("parent", "child", "values", "cause"),
    [
        ("base", "odom", shifted(0), "loop"),
        ("base", "/base", shifted(0), "loop"),
        ("odom", "base", (0, 0, 0, 0, 0, 0, 0), "quaternion"),
        ("odom", "base", shifted(np.nan), "finite"),
        ("", "base", shifted(0), "name"),
    ],
)
def test_bad_transforms_are_refused_and_change_nothing(parent, child, values, cause):
    buffer = TransformBuffer()
    buffer.add("odom", "base", 0, shifted(4), static=True)
    with pytest.raises(Refusal, match=cause):
        buffer.add(parent, child, 0, values, static=True)
    assert x_at(buffer, 9) == 4


@pytest.mark.parametrize("seconds", [0.9, 10, 22.1])
def test_there_is_no_guess_before_after_or_in_a_long_gap(seconds):
    buffer = TransformBuffer()
    for time in (1, 2, 21, 22):
        buffer.add("odom", "base", time * SECOND, shifted(time))
    with pytest.raises(MissingTransform, match="'base' to 'odom'"):
        x_at(buffer, seconds)


@pytest.mark.parametrize("wild", [1, 10**6])
def test_one_wild_stamp_erases_nothing(wild):
    buffer = TransformBuffer()
    for time in (100, 101, 102, wild, 103, 104, 105, 106):
        buffer.add("odom", "base", time * SECOND, shifted(time))
    assert x_at(buffer, 100.5) == 100.5
    with pytest.raises(MissingTransform):
        x_at(buffer, 107)


def test_a_restart_forgets_the_earlier_motion():
    buffer = TransformBuffer()
    for time, x in [*((time, 0) for time in range(10)), (1, 50), (3, 70)]:
        buffer.add("odom", "base", time * SECOND, shifted(x))
    assert x_at(buffer, 2) == 60
    with pytest.raises(MissingTransform):
        x_at(buffer, 5)


@pytest.mark.parametrize("period", [0.001, 0.1])
def test_history_is_bounded_in_time_and_in_samples(period):
    buffer, count = TransformBuffer(), transforms.MOST_SAMPLES + 10
    for index in range(count):
        buffer.add("odom", "base", round(index * period * SECOND), shifted(index))
    assert x_at(buffer, (count - 100) * period) == count - 100
    with pytest.raises(MissingTransform):
        x_at(buffer, min(count * period - 31, 100) if period == 0.1 else 0)


def test_a_flood_of_frames_pushes_out_only_the_silent_moving_ones():
    buffer = TransformBuffer()
    buffer.add("odom", "base", 0, shifted(4), static=True)
    for index in range(transforms.MOST_FRAMES + 5):
        buffer.add("odom", f"tag{index}", 0, shifted(0))
    assert x_at(buffer, 0) == 4
    with pytest.raises(MissingTransform):
        buffer.lookup("odom", "tag0", 0)
