import numpy as np
import pytest

from crowd_tracker import Frame
from crowd_tracker.evaluation import peers
from crowd_tracker.simulation.scene import TrueCrowd
from crowd_tracker.tracking.settings import MotionSettings


def test_a_missing_peer_is_named_with_its_cure():
    assert peers.missing("numpy", "It") == ""
    assert "pip install no_such_peer" in peers.missing("no_such_peer", "It")


def test_ggiws_extent_is_read_as_the_sides_of_a_uniform_rectangle():
    pytest.importorskip("pyrecest")
    random, start = np.random.default_rng(0), TrueCrowd(1, 1, 0, 0, 0, 36, 24, 0, 400)
    tracker = peers.GatedGgiw(peers.GgiwTuning(3, 0.8, 0, 1), start, MotionSettings(), 0.125)
    for step in range(30):
        points = np.r_[random.uniform((-20, -10), (20, 10), (400, 2)), [[90, 90]] * 50]
        (crowd,) = tracker.step(Frame(step / 8, points)).crowds
    assert (crowd.x, crowd.y, crowd.a, crowd.b) == pytest.approx((0, 0, 40, 20), abs=0.8)
    for step in range(300):
        (crowd,) = tracker.step(Frame(4 + step / 8, [])).crowds
    assert crowd.a == pytest.approx(40, abs=0.8)


@pytest.mark.parametrize(("largest_only", "side"), [(True, 4), (False, 22)])
def test_dbscan_boxes_its_clusters_and_not_the_noise(largest_only, side):
    pytest.importorskip("sklearn")
    points = [[x, 0] for x in (0, 1, 2, 3, 4, 20, 21, 22, 50)]
    (crowd,) = peers.Dbscan(1.1, 3, largest_only).step(Frame(0, points)).crowds
    assert crowd.a == side


def test_the_kalman_peer_confirms_follows_and_ends_a_track():
    tracker = peers.DbscanKalman(peers.Dbscan(2, 3), peers.KalmanTuning(8, 0.2, 0.3))
    reported = []
    for step in range(45):
        # The same rectangle, described with its sides swapped in every other frame.
        shape = (10, 4, 0) if step % 2 else (4, 10, np.pi / 2)
        found = [TrueCrowd(0, step / 8, 0, 0, 0, *shape, 30), TrueCrowd(0, 40, 0, 0, 0, 1, 1, 0, 3)]
        reported.append(tracker.follow(step / 8, found if step < 40 else []).crowds)
    assert [len(crowds) for crowds in reported] == [0] * 2 + [1] * 40 + [0] * 3
    (crowd,) = reported[39]
    assert (crowd.id, crowd.vx, crowd.a, crowd.b) == pytest.approx((1, 1, 4, 10), abs=0.05)
