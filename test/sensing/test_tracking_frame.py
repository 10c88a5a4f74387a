import pytest


@pytest.fixture
def rig(make_rig):
    return make_rig(may_choose_frame=True)


def stream(rig, frame, start=0.0, count=15):
    """Send 10 Hz of detections, and return the frame and the x of each that comes out."""
    seen = [one for at in range(count) for one in rig.poses(start + at / 10, frame=frame)]
    return [(one.frame_id, one.frame.points[0, 0]) for one in seen]


@pytest.mark.parametrize("frame", ["map", "world", "local_origin", "uav1/odom", "/fleet/a/map"])
def test_detections_in_a_world_frame_need_no_transform_and_none_is_lost(rig, frame):
    name = frame.lstrip("/")
    assert stream(rig, frame) == [(name, 1)] * 15
    assert rig.pipeline.frame == name
    (note,) = rig.notes
    assert (f"tracked in '{name}'" in note, rig.warnings) == (True, [])


def test_the_top_of_the_sensors_tree_serves_but_not_the_earths_centre(rig):
    rig.transform(None, (4e6, 0, 5e6), child="map", parent="earth")
    rig.transform(None, (10, 0, 0), parent="map")
    assert stream(rig, "sensor") == [("map", 11)] * 15


def test_a_camera_is_placed_in_its_map(rig):
    rig.transform(None, (3, 0, 20), (1, 0, 0, 0), parent="map")
    rig.info()
    (seen,) = rig.boxes([(500, 400, 0, 0)]) + rig.poll(2)
    assert (seen.frame_id, seen.frame.points[0, 0]) == ("map", pytest.approx(3))


@pytest.mark.parametrize("frame", ["map_ned", "uav1/odom_ned", "base_link", "map/lidar", "earth"])
def test_no_other_frame_is_taken_for_the_world(rig, frame):
    assert stream(rig, frame) == []
    (warning,) = rig.warnings
    assert f"'{frame}' to 'odom'" in warning
    assert "frame:=" in warning


def test_a_chosen_frame_stays(make_rig):
    assert stream(make_rig(), "map") == []


@pytest.mark.parametrize("link", [{"parent": "odom"}, {"child": "odom", "parent": "other"}])
def test_an_odom_that_exists_is_waited_for(rig, link):
    rig.transform(None, (0, 0, 0), **link)
    assert stream(rig, "map") == []


def test_an_odom_that_comes_within_the_wait_is_used_from_the_start(rig):
    assert stream(rig, "map", count=5) == []
    seen = rig.transform(None, (5, 0, 0), child="odom", parent="map", now=0.5)
    assert ([one.frame_id for one in seen], rig.warnings) == (["odom"] * 5, [])


def test_odom_takes_over_once_it_is_connected(rig):
    stream(rig, "map")
    rig.transform(None, (0, 0, 0), child="base_link", now=1.5)
    assert stream(rig, "map", 1.5, 2) == [("map", 1)] * 2
    rig.transform(None, (5, 0, 0), child="odom", parent="map", now=1.7)
    assert stream(rig, "map", 1.7, 2) == [("odom", -4)] * 2


@pytest.mark.parametrize(("first", "second"), [("odom", "map"), ("map", "odom")])
def test_a_stray_message_changes_nothing_but_a_lasting_change_does(rig, first, second):
    seen = stream(rig, first) + stream(rig, second, 1.5, 1) + stream(rig, first, 1.6)
    assert seen == [(first, 1)] * 30
    assert stream(rig, second, 3.1, 40)[-1] == (second, 1)
