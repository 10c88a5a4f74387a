"""The files in stored/ were written by version 0.1. Every release must open them as they are."""

from pathlib import Path

import pytest
import yaml

from crowd_tracker.configuration import load_config
from crowd_tracker.recordings.bags.message_types import jazzy
from crowd_tracker.recordings.bags.reader import Bag
from crowd_tracker.recordings.bags.replay import choose_topics, replay
from crowd_tracker.recordings.tables.estimates import read_estimates
from crowd_tracker.sensing.settings import SensingSettings

STORED = Path(__file__).with_name("stored")


@pytest.mark.parametrize("name", ["estimates.csv", "messages.mcap"])
def test_estimates(name):
    (estimate,) = read_estimates(STORED / name)
    (crowd,) = estimate.crowds
    state = [crowd.x, crowd.y, crowd.vx, crowd.vy, crowd.a, crowd.b, crowd.yaw]
    assert (estimate.time, crowd.id, state) == (1700000000.5, 3, [10, 20, 1, -0.5, 8, 4, 0.25])
    assert (crowd.count, crowd.density, crowd.existence) == (48, 1.5, 0.875)
    assert (crowd.lower[4], crowd.upper[4]) == (7.5, 8.75)


def test_measurements():
    with Bag(STORED / "messages.mcap") as bag:
        (seen,) = replay(bag, choose_topics(bag), SensingSettings())
    assert (seen.frame_id, seen.sensor_id, seen.ground_z) == ("odom", "camera", 1.5)
    assert seen.frame.points.tolist() == [[9, 19], [11, 21]]
    assert (seen.frame.half_widths[0, 0], len(seen.frame.footprint)) == (0.25, 4)


def test_the_messages_still_have_the_layout_that_was_recorded():
    with Bag(STORED / "messages.mcap") as bag:
        first, second = bag.messages(bag.topics)
    for record in (first, second):
        message = jazzy().deserialize_cdr(record.cdr, record.type_name)
        assert repr(message) == repr(record.message)


def test_parameters():
    stored = yaml.safe_load((STORED / "parameters.yaml").read_text())["/**"]["ros__parameters"]
    config = load_config(STORED / "parameters.yaml")
    assert config.tracker.motion.side_std == stored["motion"]["side_std"]
    assert config.sensor.camera.pixel_std == stored["sensor"]["camera"]["pixel_std"]
