"""What a report holds. ``test_page.py`` opens it in a browser."""

import json
import tracemalloc

import numpy as np
import pytest

from crowd_tracker import Frame, Run
from crowd_tracker.tracking.results import DensityMap
from crowd_tracker.tracking.trust import Trust
from crowd_tracker.viewer import report as report_module
from crowd_tracker.viewer.heat import heat_record
from crowd_tracker.viewer.report import Report


@pytest.fixture
def written(tmp_path):
    def written(results):
        report, path = Report("test"), tmp_path / "report.html"
        for result in results:
            report.add(result)
        report.write(path)
        return json.loads(path.read_text("utf-8").split('id="data">')[1].split("</script>")[0])

    return written


def test_the_summary_and_the_plots_cover_the_frames_that_the_replay_lets_go(
    written, make, monkeypatch
):
    monkeypatch.setattr(report_module, "MOST_FRAMES", 10)
    data = written(make.result(at / 4, 6.5 if 37 <= at < 40 else 1.0) for at in range(100))
    summary = data["summary"]
    assert (summary["frames"], summary["danger"]) == (100, 0.75)
    assert (summary["peak"]["value"], summary["peak"]["degrees"]) == (6.5, [47.39772, 8.545656])
    assert [4 * frame["time"] for frame in data["frames"]] == [0, 16, 32, 37, 48, 64, 80, 96, 99]
    assert max(row[2] for row in data["trends"]["rows"]) == 6.5


def test_a_danger_too_brief_for_an_alert_is_listed_and_its_frame_is_kept(
    written, make, monkeypatch
):
    monkeypatch.setattr(report_module, "MOST_FRAMES", 2)
    peaks, plan = {0: 9.0, 11: 4.5, 13: 5.0, 31: 6.0, 51: 7.0, 52: 7.0, 53: 7.0}, make.plan()
    sites = (make.site(at, plan, alerts=[make.alert(53.0)] * (at >= 53)) for at in range(60))
    data = written(make.result(one.time, peaks.get(one.time, 1.0), site=one) for one in sites)
    briefs = data["summary"]["brief_dangers"]
    figures = [(one["began"], one["duration"], one["time"], one["value"]) for one in briefs]
    assert figures == [(11, 2, 13, 5), (31, 1, 31, 6)]
    assert {13, 31} <= {frame["time"] for frame in data["frames"]}


def test_the_runs_peak_is_no_lower_than_that_of_an_incident_seen_in_passing(written, make):
    site = make.site(20, make.plan(), 6.0, alerts=[make.alert(10.0, worst=6.0)])
    results = [*map(make.result, range(5)), make.result(20, 6.0, site=site)]
    assert written(results)["summary"]["peak"]["value"] == 6


def test_the_worst_moment_is_not_a_trackers_first_guess(written, make):
    peaks = {0: 9.0, 5: 3.0, 20: 8.0}  # Both high ones come just after nothing was seen.
    times = [*range(10), *range(20, 30)]
    assert (
        written(make.result(at, peaks.get(at, 1.0)) for at in times)["summary"]["peak"]["time"] == 5
    )
    assert written([make.result(0, 9.0)])["summary"]["peak"]["value"] == 9


@pytest.mark.parametrize("holding", [True, False])
def test_unseen_time_is_neither_plotted_nor_counted_as_seen(written, make, holding):
    gap = [make.held(at, 5, 5.0) for at in range(8, 20)] if holding else []
    seen = [make.result(at, 5.0) for at in (*range(6), *range(20, 23))]
    data = written([*seen[:6], *gap, *seen[6:]])
    assert data["trends"]["unseen"] == [[5, 20]]
    assert [row[0] for row in data["trends"]["rows"]] == [0, 1, 2, 3, 4, 5, 20, 21, 22]
    summary = data["summary"]
    assert (summary["frames"], summary["danger"], summary["unseen_danger"]) == (9, 7, 15)


def test_a_frozen_detector_sees_nothing_and_a_doubtful_one_is_told(written, make):
    trusts = [Trust("doubtful", "dusk")] * 4 + [Trust("stale", "frozen")] * 6
    data = written(make.result(at, trust=trust) for at, trust in enumerate(trusts))
    assert (data["summary"]["doubtful"], data["trends"]["unseen"]) == (4, [[3, 9]])


def test_a_crush_out_of_view_is_not_plotted_as_measured(written, make):
    gone = make.crowd(peak=6.0, age=10.0, fraction_in_view=0.0)
    data = written(make.result(at, crowds=[gone]) for at in range(3))
    assert data["trends"]["rows"][0] == [0, None, None]
    assert (data["summary"]["danger"], data["summary"]["unseen_danger"]) == (0, 2)


def test_the_pages_time_runs_on_when_stamps_jump_back(written, make):
    data = written(make.result(stamp) for stamp in (100, 101, 102, 5, 6))
    assert [frame["time"] for frame in data["frames"]] == [0, 1, 2, 3, 4]
    assert data["about"]["clock"]["jumps"] == [[0, 100], [3, 5]]


def test_a_real_runs_alert_is_an_incident_with_its_place(written):
    knot = np.mgrid[:6:0.4, :6:0.4].reshape(2, -1).T + (30, 20)
    noise = np.random.default_rng(0)
    frames = (Frame(at / 4, noise.normal(knot, 0.03), 0.1) for at in range(32))
    summary = written(Run().play(frames))["summary"]
    (incident,) = summary["incidents"]
    assert (incident["kind"], incident["end"]) == ("danger", None)
    assert (incident["x"], incident["y"]) == pytest.approx((33, 23), abs=3)
    assert incident["duration"] == pytest.approx(7 - incident["start"])
    assert 7 <= summary["danger"] <= 7.75


def test_an_alert_that_leaves_the_list_has_ended(written, make):
    plan = make.plan()
    sites = (make.site(at, plan, alerts=[make.alert(0.0)] * (at < 4)) for at in range(9))
    (incident,) = written(make.result(one.time, site=one) for one in sites)["summary"]["incidents"]
    assert (incident["end"], incident["duration"]) == (4, 4)


def test_huge_frames_keep_the_page_and_the_memory_small(tmp_path, make, monkeypatch):
    monkeypatch.setattr(report_module, "MOST_BYTES", 100_000)
    points, report = np.random.default_rng(0).uniform(0, 500, (50_000, 2)), Report("huge")
    tracemalloc.start()
    for at in range(40):
        result = make.result(at)
        result.seen.frame.points = points + at
        report.add(result)
    kept = tracemalloc.get_traced_memory()[0]
    tracemalloc.stop()
    report.write(tmp_path / "huge.html")
    assert (tmp_path / "huge.html").stat().st_size < 250_000
    assert kept < 3 * points.nbytes  # the last frame, and the densest


def test_a_vast_map_keeps_its_peak_and_thousands_of_crowds_their_danger(written, make):
    values = np.random.default_rng(0).uniform(0, 1, (600, 600))
    values[301, 301] = 6.0
    cells = heat_record(DensityMap(0, 0, 0.5, values))["cells"]
    assert (cells.count("E"), len(cells) < 60_000) == (1, True)  # the 30th step of 0.2
    crowds = [make.crowd(20 * id, id=id, peak=5.0 if id == 1500 else 1.0) for id in range(2000)]
    (frame,) = written([make.result(0, crowds=crowds)])["frames"]
    assert (frame["found"], frame["crowds"][0]["id"]) == (2000, 1500)


@pytest.mark.parametrize(
    "unseen", [{"fraction_in_view": 0}, {"fraction_in_view": 0.8, "peak_x": 11}]
)
def test_a_zones_time_in_danger_is_told_apart_from_its_time_out_of_view(written, make, unseen):
    def result(at):
        site = make.site(at, make.plan(), 5.0)
        zone = site.zones[0]._replace(**{"fraction_in_view": 0.5} if at < 4 else unseen)
        return make.result(at, site=site._replace(zones=(zone,)))

    data = written(map(result, range(11)))
    for totals in (data["summary"], *data["summary"]["zones"]):
        assert (totals["danger"], totals["unseen_danger"]) == (4, 6)
    assert [row[4] for row in data["trends"]["rows"]] == [5] * 4 + [None] * 7
