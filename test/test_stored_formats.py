"""The files in stored/ were written by releases. Every later one must open them as they are."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest
import yaml

from crowd_tracker import Estimate, Run
from crowd_tracker.configuration import live_values, load_config
from crowd_tracker.messages.density import with_density
from crowd_tracker.messages.details import views_from_message
from crowd_tracker.messages.snapshot import VIEWER_TOPICS, ResultReader
from crowd_tracker.recordings.bags.message_types import jazzy
from crowd_tracker.recordings.bags.reader import Bag
from crowd_tracker.recordings.bags.replay import replay
from crowd_tracker.recordings.bags.topics import choose_topics
from crowd_tracker.recordings.geojson import open_geojson
from crowd_tracker.recordings.tables import site as tables
from crowd_tracker.recordings.tables.estimates import read_estimates
from crowd_tracker.sensing.settings import SensingSettings

STORED = Path(__file__).with_name("stored")
DETAILED = ["details.csv", "details.mcap", "trust.csv", "site.mcap"]


@pytest.mark.parametrize("name", ["estimates.csv", "messages.mcap", *DETAILED])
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


@pytest.mark.parametrize("name", DETAILED)
def test_details(name):
    (estimate,) = read_estimates(STORED / name)
    (crowd,) = estimate.crowds
    assert (crowd.flow_x, crowd.flow_y, crowd.speed, crowd.level) == (0.75, -0.25, 1.125, "danger")
    assert (crowd.peak_density, crowd.peak_x, crowd.peak_y) == (4.5, 11, 19)
    assert (crowd.outline[3].tolist(), estimate.people_left_out) == ([10.5, 20.25], 12)


def test_the_origin_the_views_and_the_density_map():
    with Bag(STORED / "details.mcap") as bag:
        (seen,) = replay(bag, choose_topics(bag), SensingSettings())
        details, grid = (
            next(iter(bag.messages([topic]))).message
            for topic in ("/crowd_details", "/crowd_density")
        )
    assert (seen.sensor_id, seen.resets, seen.origin) == ("camera", 2, (47.3977, 8.5456, 488))
    (view,) = views_from_message(details)
    assert (view.name, view.age, view.offset, len(view.footprint)) == ("uav1", 0.25, (1.5, -2), 4)
    density = with_density(Estimate(0.0, (), 0.0), grid).density_map()
    np.testing.assert_allclose(density.values, [[0, 2, 4.5], [np.nan, 1, 3]])


@pytest.mark.parametrize(
    ("name", "count"), [("messages.mcap", 2), ("details.mcap", 5), ("site.mcap", 9)]
)
def test_the_messages_still_have_the_layout_that_was_recorded(name, count):
    with Bag(STORED / name) as bag:
        records = list(bag.messages(bag.topics))
    assert len(records) == count
    for record in records:
        message = jazzy().deserialize_cdr(record.cdr, record.type_name)
        assert repr(message) == repr(record.message)


@pytest.mark.parametrize("name", ["trust.csv", "site.mcap"])
def test_trust(name):
    (crowd,) = read_estimates(STORED / name)[0].crowds
    assert (crowd.trust.state, crowd.age, crowd.fraction_in_view) == ("doubtful", 1.5, 0.75)


def test_detailed_measurements():
    with Bag(STORED / "site.mcap") as bag:
        (seen,) = replay(bag, choose_topics(bag), SensingSettings())
    frame = seen.frame
    assert (frame.weights.tolist(), frame.shared_half_widths[1, 1]) == ([0.5, 7], 0.125)
    assert (frame.distinct, len(frame.detection_area), seen.resets) == (False, 3, 2)
    assert frame.trust == ("doubtful", "people flicker", "calibrate the detector")


@pytest.fixture
def result():
    reader = ResultReader()
    with Bag(STORED / "site.mcap") as bag:
        for topic in VIEWER_TOPICS:
            result = reader.add(topic, next(iter(bag.messages([f"/{topic}"]))).message)
    return result


@pytest.mark.parametrize("name", ["zones", "lines", "alerts", "dense_spots"])
def test_the_sites_messages_still_give_the_stored_tables(result, name):
    pytest.importorskip("pymap3d")
    columns, rows = {
        "zones": (tables.ZONE_COLUMNS, tables.zone_rows(result.site)),
        "lines": (tables.LINE_COLUMNS, tables.line_rows(result.site)),
        "alerts": (tables.ALERT_COLUMNS, tables.alert_rows(result.site.alerts, result.seen.origin)),
        "dense_spots": (tables.SPOT_COLUMNS, tables.spot_rows(result)),
    }[name]
    stored = [line.split(",") for line in (STORED / f"{name}.csv").read_text().splitlines()]
    cells = [["" if cell is None else str(cell) for cell in row] for row in [columns, *rows]]
    assert [row[: len(stored[0])] for row in cells] == stored


def test_the_map_keeps_its_features_and_their_properties(result, tmp_path):
    pytest.importorskip("pymap3d")
    with open_geojson(tmp_path / "site.geojson") as writer:
        writer.write(result)
        writer.write_alerts(result.site.alerts)
    stored, new = (json.loads((one / "site.geojson").read_text()) for one in (STORED, tmp_path))
    for before, now in zip(stored["features"], new["features"], strict=True):
        del before["properties"]["name"]  # It is worded for people.
        assert before["properties"].items() <= now["properties"].items()


def test_a_journal(tmp_path):
    run = Run(journal=shutil.copy(STORED / "journal.jsonl", tmp_path))
    alerts = [(one.id, one.name, one.end, one.acknowledged) for one in run.finish().alerts]
    assert alerts == [(1, "uav2", 1699999996, False), (2, "stage", None, True)]


def test_parameters():
    stored = yaml.safe_load((STORED / "parameters.yaml").read_text())["/**"]["ros__parameters"]
    config = load_config(STORED / "parameters.yaml")
    assert config.tracker.motion.side_std == stored["motion"]["side_std"]
    assert config.sensor.camera.pixel_std == stored["sensor"]["camera"]["pixel_std"]


def test_the_parameters_of_a_site():
    path = STORED / "site_parameters.yaml"
    config, live = load_config(path), live_values(path)
    assert (config.alerts.unseen_time, config.sensor.gimbal_frame) == (20, "airframe")
    assert (live["site"], live["web_port"]) == ("plan.geojson", "8080")
