import numpy as np
import pytest

from crowd_tracker.sensing.drops import Drops
from crowd_tracker.sensing.losses import Losses
from crowd_tracker.sensing.pipeline import Pipeline

GOOD, BAD = (1, 2, 0), (np.nan, 0, 0)


def verdicts(rig, sends):
    """Send one frame a second, and return what is said after each."""
    drops = Drops(rig.warnings.append)
    rig.pipeline = Pipeline(rig.pipeline.settings, rig.warnings.append, drops)
    rig.transform(None, (0, 0, 20), (1, 0, 0, 0))
    rig.info()
    losses, said = Losses(drops, 0), []
    for time, send in enumerate(sends, start=1):
        for seen in send(time):
            losses.note_frame(len(seen.frame.points))
        said.append(losses.look(time))
    return said


@pytest.mark.parametrize(
    ("frames", "warned"),
    [
        ([(0, 50)] * 4 + [(50, 50)], [0, 0, 1, 1, 0]),
        ([(1, 100)] * 3, [0, 0, 1]),
        ([(0, 50), (0, 0)] * 3 + [(0, 0)] * 3, [0, 0, 1, 1, 1, 1, 1, 1, 0]),
        ([(0, 50)] + [(0, 0)] * 5, [0] * 6),
        ([(0, 50), (0, 50), (9, 0)] * 2, [0] * 6),
        ([(6, 300)] * 4, [0] * 4),
    ],
)
def test_only_a_lasting_loss_of_nearly_all_is_a_fault(rig, frames, warned):
    sends = [lambda t, n=n: rig.poses(t, [GOOD] * n[0] + [BAD] * n[1]) for n in frames]
    assert [int("invalid_points" in text) for text in verdicts(rig, sends)] == warned


@pytest.mark.parametrize(
    ("points", "warned"),
    [([BAD] * 50, True), ([(0, 0, 0)] * 20_000, False), ([GOOD] + [(0, 0, 0)] * 500, False)],
)
def test_a_lidars_no_returns_are_no_fault(rig, points, warned):
    assert bool(verdicts(rig, [lambda time: rig.cloud(points, time)] * 4)[-1]) == warned


def test_boxes_from_a_larger_image_are_a_fault_though_some_are_kept(rig):
    boxes = [(column, 400, 10, 10) for column in range(50, 2000, 100)]
    text = verdicts(rig, [lambda time: rig.boxes(boxes, time)] * 3)[-1]
    assert "outside_image_points" in text
    assert "1000 x 800" in text
