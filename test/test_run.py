"""A run on a knot of 6 people per m² in a zone, beside a file of people who cross a line."""

import dataclasses
import json
import math

import numpy as np
import pytest

from crowd_tracker import Frame, InputError, Run, load_config
from crowd_tracker.sensing.pipeline import Observation
from crowd_tracker.sensing.station import Combined
from crowd_tracker.tracking.fusion import Part
from crowd_tracker.tracking.trust import GOOD, Trust

pytest.importorskip("shapely")

KNOT = (np.mgrid[:10, :10].reshape(2, -1).T - 4.5) / 6**0.5 + (20, 10)
VIEW = [(0, 0), (60, 0), (60, 30), (0, 30)]
CONFIG = load_config().updated({"crowd.detection_probability": 1.0})


def frames(start, stop, **others):
    """From t = 2 on, one person a second crosses x = 45 eastwards, ten in all."""
    for time in np.arange(4 * start, 4 * stop) / 4:
        walkers = [(43.1 + min(time, 14) - row, 5 + 2 * (row % 5)) for row in range(10)]
        yield Frame(time, [*KNOT, *walkers], 0.1, VIEW, **others)


@pytest.fixture(scope="module")
def plan(tmp_path_factory):
    shapes = {
        "stage": {
            "type": "Polygon",
            "coordinates": [[[15, 5], [25, 5], [25, 15], [15, 15], [15, 5]]],
        },
        "lawn": {"type": "Polygon", "coordinates": [[[5, 20], [15, 20], [15, 28], [5, 20]]]},
        "gate": {"type": "LineString", "coordinates": [[45, 2], [45, 18]]},
    }
    features = [
        {"type": "Feature", "geometry": shape, "properties": {"name": name}}
        for name, shape in shapes.items()
    ]
    path = tmp_path_factory.mktemp("plan") / "plan.geojson"
    path.write_text(json.dumps({"type": "FeatureCollection", "features": features}))
    return path


def levels(result):
    return [zone.level for zone in result.site.zones]


def test_through_a_gap_the_answer_ages_and_nothing_turns_normal(plan):
    run = Run(CONFIG, plan)
    results = list(run.play([*frames(0, 6), *frames(60, 61)]))
    held = [result for result in results if result.held]
    assert [result.time for result in held] == (8.25 + np.arange(52)).tolist()
    assert levels(results[23]) == ["danger", "normal"]
    assert {result.estimate.trust.state for result in held} == {"stale"}
    assert "normal" not in {levels(result)[0] for result in held}
    assert levels(held[-1])[1] == "unknown"
    (spot,) = held[10].estimate.dense_spots
    assert (spot.level, spot.age, held[10].age) == ("danger", 12.5, 12.5)
    summary = run.finish()
    assert [(alert.kind, alert.name) for alert in summary.alerts][:2] == [
        ("danger", "stage"),
        ("sensor", "detector"),
    ]
    assert [alert.end for alert in summary.alerts if alert.kind == "danger"] == [None]
    assert any("no frames are arriving" in warning for warning in summary.warnings)


def test_before_the_first_frame_zones_are_unknown_and_the_sensor_is_missed(plan):
    run = Run(CONFIG, plan)
    *_, result = (run.hold(time) for time in range(100, 105))
    assert (levels(result), result.age) == (["unknown"] * 2, math.inf)
    assert [alert.kind for alert in result.site.alerts] == ["sensor"]
    assert levels(list(run.play(frames(0, 3)))[-1]) == ["danger", "normal"]


def test_a_reset_keeps_the_alerts_and_the_totals(plan):
    run = Run(CONFIG, plan)
    *_, before = run.play(frames(0, 15))
    run.reset()
    *_, after = run.play(frames(15, 18))
    assert after.estimate.crowds[0].id > before.estimate.crowds[0].id
    assert (after.site.lines[0].to_left, after.site.lines[0].to_right) == (0, 10)
    assert [(alert.id, alert.end) for alert in run.finish().alerts] == [(1, None)]


def test_without_a_plan_a_dense_spot_raises_an_alert_that_can_be_acknowledged():
    run = Run(CONFIG)
    *_, result = run.play(frames(0, 5))
    (alert,) = result.site.alerts
    assert (alert.kind, alert.x, alert.y) == (
        "danger",
        pytest.approx(20, abs=1.5),
        pytest.approx(10, abs=1.5),
    )
    assert run.acknowledge(alert.id).alerts[0].acknowledged
    with pytest.raises(InputError, match="no alert"):
        run.acknowledge(2)
    assert run.finish().warnings == []


def test_a_doubt_is_named_once_with_its_time_also_without_a_crowd():
    run, doubt = Run(), Trust("doubtful", "people are too small", "fly lower")
    for result in run.play(Frame(time, (), footprint=VIEW, trust=doubt) for time in range(3, 9)):
        assert result.warnings == ["detector is doubtful: people are too small; fly lower"]
    assert run.finish().warnings[0] == (
        "detector, first at t = 3.0 s, is doubtful: people are too small; fly lower (5.0 s in all)"
    )
    assert "fly lower" not in run.summary.warnings_after(["they are 5 pixels tall: fly lower"])[0]


def test_stills_that_come_seldom_are_no_lost_link():
    run = Run(CONFIG)
    *_, last = run.play(Frame(time, KNOT, 0.1, VIEW) for time in range(0, 60, 10))
    assert (len(last.estimate.crowds), run.finish().warnings) == (1, [])
    with pytest.raises(InputError, match="earlier"):
        run.hold(49)


def test_a_pause_with_nobody_in_view_is_no_fault_and_a_stamp_years_ahead_ends(monkeypatch):
    monkeypatch.setattr("crowd_tracker.run._MOST_HOLDS", 20)
    run = Run()
    results = list(run.play(Frame(time, ()) for time in (0, 1, 1e8)))
    assert (len(results), results[-1].time) == (23, 1e8)
    assert run.finish().warnings == ["no crowd was found in 3 frames"]


def test_a_gap_is_held_once_though_the_frame_after_it_is_refused():
    given = [
        Observation(Frame(time, ()), 0, name, "", 0.0)
        for time, name in zip((0, 5, 6), "abb", strict=True)
    ]
    assert [result.time for result in Run().play(given)] == [0, 2.5, 3.5, 4.5, 5.5, 6]


def test_at_a_station_a_doubt_of_the_whole_answer_is_named_and_a_finished_flight_is_not():
    def combined(time, names, trust=GOOD):
        seen = Observation(Frame(time, (), trust=trust), 0, "map", "", 0.0)
        parts = tuple(Part(name, None, 0.0, (0.0, 0.0)) for name in names)
        return Combined(seen, parts, False, dict.fromkeys(names, GOOD))

    run, doubt = Run(), Trust("doubtful", "it is dusk")
    assert run.step(combined(0, "ab", doubt)).warnings == [
        f"{name} is doubtful: it is dusk" for name in "ab"
    ]
    *_, last = run.play(combined(time, "c") for time in range(20, 40))
    assert (last.warnings, [one.sensor for one in last.sensors]) == ([], ["c"])
    assert [(one.name, one.end) for one in run.finish().alerts] == [("a", 30), ("b", 30)]


def test_one_frame_in_other_coordinates_is_refused_and_two_start_afresh():
    names = ["odom", "odom", "map", "odom", "map", "map", "map"]
    given = [
        Observation(frame, round(frame.time * 1e9), name, "camera", 0.0)
        for frame, name in zip(frames(0, 2), names, strict=False)
    ]
    given[-1] = dataclasses.replace(given[-1], resets=1)
    run = Run()
    answers = [(result.time, result.afresh) for result in run.play([*given, given[-1]])]
    assert answers == [(0, False), (0.25, False), (0.75, False), (1.25, True), (1.5, True)]
    said = "\n".join(run.finish().warnings)
    for words in ("from 'odom' to 'map'", "1 frame left out", "stamps repeat"):
        assert words in said
