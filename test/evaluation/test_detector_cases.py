import pytest

from crowd_tracker import TrackerSettings
from crowd_tracker.evaluation import detectors
from crowd_tracker.tracking.health import DetectorHealth


@pytest.mark.parametrize("kind", ["points", "maps"])
def test_a_knot_is_measured_from_points_and_from_maps(kind):
    errors = detectors.dense_output(TrackerSettings(), kind, 0)
    assert abs(errors["count"]) < 0.05
    assert abs(errors["peak"]) < 0.1
    assert errors["good"] == 1


def test_a_cap_gives_a_wrong_level_but_not_in_silence():
    scores = detectors.habit(TrackerSettings(), "cap", 0.0, 0)
    assert scores["named"] < 3
    assert (scores["right"], scores["silent"]) == (0, 0)


@pytest.mark.parametrize(
    ("sequence", "source", "least", "most"),
    [
        ("mot20_01", "labels", 0.95, 1),
        ("mot20_01", "trained", 0.95, 1),
        ("mot20_01", "stock", 0, 0.1),
        ("mot20_05", "stock", 0, 0.1),
    ],
)
def test_only_the_stock_detector_is_doubted(shared_data, sequence, source, least, most):
    health, settings = DetectorHealth(), TrackerSettings()
    frames = detectors.real_frames(shared_data / "detectors", sequence, source)
    frames = [health.screen(frame, settings) for frame in frames]
    good = [frame.trust.good for frame in frames if frame.time >= detectors.JUDGED_AFTER]
    assert least <= sum(good) / len(good) <= most


def test_a_real_warning_that_thins_out_near_the_rim_is_not_held(shared_data):
    labels = detectors.real_frames(shared_data / "detectors", "mot20_01", "labels")[:360:2]
    assert abs(detectors.real_detector(TrackerSettings(), labels, labels)["peak"]) < 0.08
