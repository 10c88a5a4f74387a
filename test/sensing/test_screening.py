"""What only the image shows of a detector: doubles, a cap, repeats and people who are too small."""

from types import SimpleNamespace as Message

import numpy as np
import pytest

from crowd_tracker.evaluation.filmed import observe
from crowd_tracker.evaluation.street_scores import true_peak
from crowd_tracker.sensing.detections import read_yolo
from crowd_tracker.sensing.drops import Drops
from crowd_tracker.sensing.screening import TOO_SMALL
from crowd_tracker.sensing.settings import SensingSettings
from crowd_tracker.simulation import knots
from crowd_tracker.simulation.filming import Aim, film
from crowd_tracker.simulation.habits import with_habit
from crowd_tracker.simulation.street import street_frames
from crowd_tracker.tracking.health.cap import CAPPED
from crowd_tracker.tracking.health.doubles import DOUBLES
from crowd_tracker.tracking.health.repeats import FROZEN

CROWD = knots.spaced(25, 18, 1.0, np.random.default_rng(0))
CRUSH = knots.packed(10, 8, 6.0, np.random.default_rng(0))


def filmed(people, habit="none", flight=lambda _: Aim(), seconds=1, start=0.0, **changes):
    shots = film(street_frames(knots.marching(people, (0.3, 0), seconds, 4), 0), flight)
    settings = SensingSettings().updated({f"camera.{k}": value for k, value in changes.items()})
    return [seen.frame for seen in observe(with_habit(shots, habit, start), settings)]


def count(frames):
    return sum(len(frame.points) for frame in frames)


@pytest.mark.parametrize("habit", ["tiles", "no NMS"])
def test_the_boxes_of_one_person_are_merged(habit):
    assert 0.99 < count(filmed(CROWD, habit)) / count(filmed(CROWD)) < 1.05  # Unmerged, 1.5 and 2.


def test_doubles_that_are_told_apart_leave_no_doubt():
    assert all(one.trust.good for one in filmed(CROWD, "no NMS", lambda _: Aim(down=90)))


@pytest.mark.parametrize("down", [30, 50, 90])
def test_neighbours_in_a_crush_are_never_merged(down):
    sent = street_frames(knots.marching(CRUSH, (0.3, 0), 3, 4), 0)
    assert count(filmed(CRUSH, flight=lambda _: Aim(down=down), seconds=3)) == count(sent)


def test_merging_in_a_crush_keeps_its_peak_and_is_doubted():
    sound, merged = (filmed(CRUSH, one, lambda _: Aim(down=35))[0] for one in ("none", "no NMS"))
    assert 0.97 < true_peak(merged.points) / true_peak(sound.points) < 1.25
    assert merged.trust == DOUBLES


def test_a_cap_is_seen_although_some_boxes_are_dropped():
    frames = filmed(CROWD, "cap", seconds=3, max_range=55.0)
    assert len({len(one.points) for one in frames}) > 3
    assert frames[-1].trust == CAPPED


def test_things_of_other_classes_count_towards_a_cap_unless_they_score_too_low():
    box = Message(center=Message(x=1.0, y=2.0), size_x=3.0, size_y=4.0)
    things = [("person", 0.9), ("car", 0.9), ("car", 0.1), ("person", 0.1)]
    found = [Message(class_name=name, score=score, bbox=box) for name, score in things]
    read = read_yolo(Message(detections=found), SensingSettings(), Drops(lambda _: None))
    assert (read.boxes.shape[1], read.others) == (1, 1)


@pytest.mark.parametrize("start", [0.1, 1.0])
def test_frozen_boxes_are_seen_although_the_moving_camera_moves_them_on_the_ground(start):
    last = filmed(CROWD, "frozen", lambda time: Aim(x=3 * time), 3.5, start)[-1]
    assert (last.trust, last.blind) == (FROZEN, True)


def test_ground_where_people_are_too_small_is_unseen():
    def farthest(**changes):
        (frame, *_) = filmed(CROWD, flight=lambda _: Aim(down=30), **changes)
        assert frame.trust.good
        offsets = frame.detection_area - Aim(down=30).pose.translation[:2]
        return np.hypot(np.hypot(*offsets.T).max(), 60)

    # The focal length is 2,643 pixels.
    assert farthest(min_person_pixels=30.0) == pytest.approx(2643 * 1.7 / 30, rel=0.01)
    assert farthest(min_person_pixels=0.0) > 300


@pytest.mark.parametrize("people", [CROWD, CROWD[:1]], ids=["crowd", "hardly anybody"])
def test_a_view_that_is_too_far_is_doubted_and_loses_nobody(people):
    far, told = (
        filmed(people, flight=lambda _: Aim(height=400, down=80), min_person_pixels=pixels)[-1]
        for pixels in (12.0, 0.0)
    )
    assert (far.trust, told.trust.reason) == (TOO_SMALL, "")
    assert np.array_equal(far.points, told.points)
    assert np.array_equal(far.detection_area, told.detection_area)
