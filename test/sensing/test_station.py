from types import SimpleNamespace as Message

import numpy as np
import pymap3d
import pytest
from scipy.spatial import cKDTree

from crowd_tracker.sensing.drops import Drops
from crowd_tracker.sensing.earth import Origin
from crowd_tracker.sensing.pipeline import Observation
from crowd_tracker.sensing.station import Station
from crowd_tracker.simulation.walkers import scatter
from crowd_tracker.tracking.frame import Frame

PEOPLE = scatter(150, 30, 8, np.random.default_rng(0))
ELSEWHERE = np.add(PEOPLE, (0, 200))  # With no shared ground, no offset can hide a fault.
HOME = Origin(69.65, 18.95)
START_NS = 1_700_000_000_000_000_001


def run(uavs, frame="", origin=None, links=()):
    """Each UAV is a function of the tick that returns (points, frame's name, origin, resets)."""
    warnings, out = [], []
    station = Station(list(uavs), frame, origin, Drops(warnings.append))
    for link in links:
        station.common.add_transforms(*link, START_NS)
    for tick in range(30):
        stamp = START_NS + tick * 10**8
        for name, uav in reversed(uavs.items()):
            if seen := uav(tick):
                points, frame_id, place, resets = seen
                own = Frame(stamp / 1e9, points)
                seen = Observation(own, stamp, frame_id, "", 0.0, place, resets)
                station.add(name, seen, stamp / 1e9)
        out += station.combined(stamp / 1e9)
        faults = station.faults(stamp / 1e9)
    return out, faults, warnings


def steady(points, frame_id="odom", origin=None):
    return lambda _: (points, frame_id, origin, 0)


def shows(combined, *groups, within=0.01):
    points, people = combined.observation.frame.points, np.vstack(groups)
    return len(points) == len(people) and cKDTree(people).query(points)[0].max() < within


def link(parent, child, x, y, yaw, stamp_ns=0):
    turn = Message(x=0.0, y=0.0, z=np.sin(yaw / 2), w=np.cos(yaw / 2))
    stamp = Message(sec=stamp_ns // 10**9, nanosec=stamp_ns % 10**9)
    stamped = Message(
        header=Message(frame_id=parent, stamp=stamp),
        child_frame_id=child,
        transform=Message(translation=Message(x=x, y=y, z=0.0), rotation=turn),
    )
    return Message(transforms=[stamped]), not stamp_ns


def test_origins_far_apart_are_turned_as_well_as_shifted():
    away = Origin(69.66, 19.05)
    in_space = pymap3d.enu2ecef(*ELSEWHERE.T, np.zeros(len(ELSEWHERE)), *HOME)
    theirs = np.column_stack(pymap3d.ecef2enu(*in_space, *away)[:2])
    assert np.ptp(theirs - ELSEWHERE, axis=0).max() > 0.04
    out, _, warnings = run({"a": steady(PEOPLE, "odom", HOME), "b": steady(theirs, "odom", away)})
    assert shows(out[-1], PEOPLE, ELSEWHERE)
    assert [one.observation.stamp_ns for one in out] == [START_NS + k * 10**8 for k in range(30)]
    assert (out[0].observation.origin, warnings) == (HOME, [])


def test_a_given_origin_is_that_of_the_answers():
    wanted = Origin(*HOME.to_geodetic((0, 100))[0])
    out, _, _ = run({"a": steady(PEOPLE, "odom", HOME)}, origin=wanted)
    assert out[-1].observation.origin == wanted
    assert shows(out[-1], PEOPLE - (0, 100))


@pytest.mark.parametrize("stamp_ns", [0, START_NS - 10**9, START_NS + 5 * 10**9])
def test_tf_relates_frames_of_different_names(stamp_ns):
    links = [link("map", "a/odom", 10, 0, 0), link("map", "b/odom", 0, 200, np.pi / 2, stamp_ns)]
    turned = PEOPLE[:, ::-1] * (1, -1)
    uavs = {"a": steady(PEOPLE - (10, 0), "a/odom"), "b": steady(turned, "b/odom")}
    out, _, warnings = run(uavs, links=links)
    assert shows(out[-1], PEOPLE, ELSEWHERE)
    assert (out[-1].observation.frame_id, warnings) == ("map", [])
    out, _, _ = run(uavs, frame="a/odom", links=links)
    assert shows(out[-1], PEOPLE - (10, 0), ELSEWHERE - (10, 0))


def test_frames_of_one_name_are_the_same_with_one_warning():
    out, _, warnings = run({"a": steady(PEOPLE), "b": steady(ELSEWHERE)})
    assert shows(out[-1], PEOPLE, ELSEWHERE)
    assert ["taken as the same" in text for text in warnings] == [True]


def test_a_frame_that_nothing_relates_is_left_out_and_named():
    out, faults, warnings = run({"a": steady(PEOPLE), "b": steady(ELSEWHERE, "field")})
    assert shows(out[-1], PEOPLE)
    assert faults == warnings
    assert faults[0].startswith("b is left out: nothing relates its frame 'field' to 'odom'")


def test_a_wrong_origin_does_not_keep_the_frame_by_being_first():
    late = {name: (lambda tick: tick > 12 and (PEOPLE, "odom", HOME, 0)) for name in "bc"}
    out, faults, _ = run({"a": steady(PEOPLE, "odom", Origin(18.95, 69.65)), **late})
    assert out[-1].observation.origin == HOME
    assert shows(out[-1], PEOPLE)
    assert [fault[:27] for fault in faults] == ["a is left out: its position"]
    assert next(one for one in out if one.observation.origin == HOME).afresh


def test_crowds_that_were_placed_by_name_are_forgotten_when_the_origin_comes():
    away = Origin(*HOME.to_geodetic((0, 200))[0])
    uavs = {
        "a": steady(np.add(PEOPLE, (100, 0)), "odom", HOME),
        "b": lambda tick: (PEOPLE, "odom", away if tick >= 20 else None, 0),
    }
    out, _, _ = run(uavs)
    assert [one.observation.stamp_ns for one in out if one.afresh] == [START_NS + 2 * 10**9]
    assert shows(out[-1], np.add(PEOPLE, (100, 0)), ELSEWHERE)


@pytest.mark.parametrize("shared", [True, False])
def test_a_reset_of_an_estimator_is_undone_on_shared_ground_and_else_starts_afresh(shared):
    uavs = {
        "a": lambda tick: (PEOPLE + 2.0 * (tick >= 20), "odom", HOME, int(tick >= 20)),
        "b": steady(PEOPLE if shared else ELSEWHERE, "odom", HOME),
    }
    out, _, _ = run(uavs)
    assert any(one.afresh for one in out) != shared
    assert not shared or all(shows(one, PEOPLE, within=0.1) for one in out)
