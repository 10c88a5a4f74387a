from crowd_tracker.evaluation.benchmarks.video import measure


def test_the_benchmarks_video_shows_its_crowd():
    row = measure(1)
    assert row["frames_with_the_crowd"] > 0.3
    assert row["peak_mb"] > 10
