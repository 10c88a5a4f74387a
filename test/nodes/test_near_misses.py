import pytest

from crowd_tracker.configuration import Config
from crowd_tracker.node_settings import NodeSettings
from crowd_tracker.nodes.near_misses import near_miss

NAMES = [name for name, _, _ in (*Config().entries(), *NodeSettings().entries())]


@pytest.mark.parametrize(
    ("name", "meant"),
    [
        ("inputtopic", "input_topic"),
        ("input-topic", "input_topic"),
        ("InputTopic", "input_topic"),
        ("imput_topik", "input_topic"),
        ("topic_input", "input_topic"),
        ("fitler", "filter"),
        ("max_crowd", "max_crowds"),
        ("motion.velocty_std", "motion.velocity_std"),
        ("velocity_std", "motion.velocity_std"),
        ("sensor.pixel_std", "sensor.camera.pixel_std"),
        ("tracker.filter", "filter"),
    ],
)
def test_a_slip_is_traced_to_our_name(name, meant):
    assert near_miss(name, NAMES) == meant


def test_other_peoples_names_are_left_alone():
    theirs = "robot_name robot_description speed rate frame frame_id base_frame output_topic"
    theirs += " imu_topic image_topic odom_topic ekf.frame simulator.world camera.fps x"
    assert [name for name in theirs.split() if near_miss(name, NAMES)] == []
